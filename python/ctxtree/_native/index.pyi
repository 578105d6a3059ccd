from typing import Final, final

from ctxtree._native.frame import Section

@final
class Walker:
    @property
    def position(self) -> int:
        """The bytes of the archive that are behind it."""
    @property
    def frame_position(self) -> int:
        """Where the open frame starts, or else the next one."""
    @property
    def data_size(self) -> int:
        """The bytes of data behind it."""
    def pass_padding(self, head: bytes) -> int:
        """Move past the zeros that start `head`, if a whole frame is behind, and count them."""
    def peek(self, head: bytes) -> Section | None:
        """Describe the next section from its first bytes; None if they are too few."""
    def advance(self, section: Section, tail: bytes) -> Listing | None:
        """Move past it, given the whole of an index or at least the last check of a block."""
    def pass_frame(self, listing: Listing) -> None:
        """Move past the rest of the frame, on the word of its index."""
    def finish(self, leftover: int) -> None:
        """Raise unless the input may end here, `leftover` bytes into a section."""

@final
class Entry:
    """A block, as an index lists it. Entries can be compared and hashed."""

    def __new__(cls, size: int, length: int, check: bytes) -> Entry: ...
    @property
    def size(self) -> int: ...
    @property
    def length(self) -> int: ...

@final
class FrameIndex:
    """An index that is being written. `facts` are as `encode_block` gives them."""

    def add(self, section: bytes, facts: bytes) -> None: ...
    def push(self, entry: Entry, facts: bytes) -> None: ...
    def finish(self) -> bytes:
        """The section that ends the frame; empty after a sole block, which ends it itself."""

@final
class Listing:
    """An index that has been read, and passed its checks."""

    def __new__(cls, bytes: bytes) -> Listing:
        """The index that starts the bytes."""
    @staticmethod
    def length_from_end(tail: bytes) -> int | None:
        """If an index of version 2 seems to end `tail`, how many bytes `from_end` needs."""
    @staticmethod
    def from_end(tail: bytes) -> Listing | None:
        """The intact index that ends `tail`. It has its tagged facts only if all of it is there."""
    @property
    def length(self) -> int:
        """Of its own section."""
    @property
    def blocks_length(self) -> int:
        """Of the sections that it lists."""
    @property
    def has_tagged_facts(self) -> bool:
        """Whether the section has any, even if they were not read."""
    def entries(self) -> list[Entry]: ...
    def fact(self, number: int, tag: int) -> bytes | None: ...
    def agrees_with(self, number: int, found: bytes) -> bool:
        """Whether it says of a block what `decode_with_facts` found."""

@final
class Block:
    """What a `BlockTable` knew of a block when it was asked."""

    number: Final[int]
    position: Final[int]
    """Of its section in the archive."""
    length: Final[int]
    """Of its section."""
    start: Final[int]
    """Of its data in the archive's data."""
    size: Final[int]
    """Of its data."""
    line_feeds: Final[int | None]
    """None until it is counted, unless it `is_indexed`."""
    ends_line: Final[bool | None]
    ends_record: Final[bool]
    """Whether an index says that it ends with a line feed which ends a record."""
    starts_frame: Final[bool]
    is_indexed: Final[bool]
    """Whether an index of version 2 lists it."""
    def section(self, head: bytes) -> Section:
        """Read its header, and raise unless that and, if `head` has it, its check are as listed."""

@final
class BlockTable:
    """The blocks of an archive from its start on, numbered through all frames."""

    def __len__(self) -> int: ...
    def __getitem__(self, number: int, /) -> Block: ...
    @property
    def size(self) -> int:
        """The bytes of data in all of them."""
    @property
    def counted(self) -> int:
        """The number of the first block whose lines are not known."""
    def add(self, section: Section) -> None: ...
    def add_frame(self, position: int, listing: Listing) -> int:
        """Take the frame that starts there, and return the number of its first block."""
    def find(self, offset: int) -> int:
        """The number of the block that holds this byte of the data; past the end, their count."""
    def count(self, block: Block, data: bytes) -> None:
        """Note the lines of a block that was decoded, or verify those that an index gave."""
    def line_feeds_before(self, number: int) -> int | None: ...
    def find_line_feed(self, count: int) -> int:
        """The number of the first block by whose end there are so many; at most `counted`."""

def version_1_length(entries: list[Entry]) -> int:
    """Of the index that would list them."""
