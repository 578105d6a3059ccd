from typing import final

CHECK_LENGTH: int
MAGIC: bytes
MAX_BLOCK_SIZE: int
MAX_HEADER_LENGTH: int
MIN_RECORD_LENGTH: int

class CtzError(Exception):
    """The data is damaged, truncated or not a .ctz archive, or it exceeds a limit."""

@final
class Cancel:
    def set(self) -> None:
        """Make the call that holds this object raise InterruptedError soon."""
    @property
    def progress(self) -> float:
        """How far that call has come, from 0 to 1."""

@final
class Record:
    @property
    def position(self) -> int:
        """Where the record starts in the archive."""
    @property
    def length(self) -> int:
        """The bytes that it takes in the archive."""
    @property
    def model(self) -> str | None:
        """The name of a block's model; None for an index."""
    @property
    def size(self) -> int:
        """The bytes that it decodes to."""
    @property
    def offset(self) -> int:
        """The bytes of data before it in its frame."""
    @property
    def ends_frame(self) -> bool: ...
    @property
    def memory(self) -> int:
        """The most memory that decoding takes, with the record and its output."""

@final
class Walker:
    def peek(self, head: bytes) -> Record | None:
        """Describe the next record from its first bytes; None if they are too few."""
    def advance(self, record: Record, tail: bytes) -> None:
        """Move past it, given the whole of an index or at least the checksum of a block."""
    def finish(self, leftover: int) -> None:
        """Raise unless the input may end here, `leftover` bytes into a record."""

@final
class Index:
    def add(self, record: bytes) -> None: ...
    def push(self, size: int, length: int, check: bytes) -> None:
        """Like `add`, from the block's entry."""
    def finish(self) -> bytes | None:
        """The record that ends the frame; None after a sole block, which ends it itself."""

def read_header(head: bytes, position: int) -> Record:
    """Describe a record apart from its frame. An index's length is then its header's alone."""

def stored_header(size: int, offset: int | None) -> bytes:
    """The header that a stored block would have."""

def encode_block(block: bytes, level: int, offset: int | None, cancel: Cancel) -> bytes:
    """The record of a block at `offset` in its frame, or of a sole block."""

def decode_block(record: bytes, position: int, cancel: Cancel) -> bytes:
    """The verified bytes of a block; `position` goes into error messages."""

def default_block_size(level: int) -> int: ...
def encoder_memory(level: int, size: int) -> int:
    """The most memory that encoding takes, with the block and its record."""

def available_cores() -> int:
    """The cores that affinity and a container's quota leave to this process."""

def available_memory() -> int | None:
    """The least that the machine, a container and `ulimit` leave, without swapping."""

def simd_path() -> str:
    """The name of the kernels that the models run on."""
