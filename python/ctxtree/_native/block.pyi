from typing import final

from ctxtree._compression.arrays import Array
from ctxtree._compression.encoding import Linked, Member
from ctxtree._native.dictionary import Loaded

@final
class Cancel:
    def set(self) -> None:
        """Make the call that holds this object raise InterruptedError soon."""
    @property
    def progress(self) -> float:
        """How far that call has come, from 0 to 1."""

def encode_block(
    block: bytes | memoryview,
    level: int,
    member: Member | None,
    is_low_on_memory: bool,
    cancel: Cancel | None = None,
    dictionary: Loaded | None = None,
    linked: Linked | None = None,
    arrays: list[Array] = ...,
) -> tuple[bytes, bytes]:
    """The section of a block, and its facts for the index. Without `member`, it is all its frame.

    A view must be one of `bytes`, which no other thread can change. If `is_low_on_memory`, the
    block goes to a model of the first release, which needs less memory.
    """

def decode_block(
    section: bytes | memoryview,
    position: int,
    cancel: Cancel | None = None,
    dictionary: Loaded | None = None,
) -> bytes:
    """The verified bytes of a block; `position` goes into error messages."""

@final
class Room:
    """The place of one block in the data of many."""

def rooms(sizes: list[int]) -> tuple[bytes, list[Room]]:
    """New bytes, cut into rooms of these sizes. Nothing may read them until all are filled."""

def decode_into(
    room: Room,
    section: bytes | memoryview,
    position: int,
    cancel: Cancel | None = None,
    dictionary: Loaded | None = None,
) -> bytes:
    """Fill the room with the verified bytes of a block, and return none of them."""

def decode_with_facts(
    section: bytes | memoryview,
    position: int,
    cancel: Cancel | None = None,
    dictionary: Loaded | None = None,
) -> tuple[bytes, bytes]:
    """The bytes of a block, and what an index may say of it."""

def decode_kept(section: bytes | memoryview, position: int, cancel: Cancel | None = None) -> bytes:
    """What the far copies of a block leave, for `Window.restore`."""

def model_input_bound(block: bytes | memoryview) -> int:
    """The most bytes that a model is given: UTF-16 may grow on its way to UTF-8."""

def find_payload(section: bytes | memoryview, position: int) -> tuple[int, int, int, bool]:
    """A block's model id, its payload's start and end, and whether a check could verify that."""

def encode_records(records: list[bytes], cancel: Cancel, dictionary: Loaded) -> list[bytes]: ...
def decode_records(
    archives: list[bytes], most: int, cancel: Cancel, dictionary: Loaded
) -> list[bytes | None]:
    """What `Loaded.decode` gives for each."""

def default_block_size(level: int) -> int: ...
def encoder_memory(
    level: int, size: int, has_dictionary: bool = False, is_low_on_memory: bool = False
) -> int:
    """The most memory that encoding takes, with the block and its section."""
