from typing import Final, final

CHECK_LENGTH: int
MAX_BLOCK_SIZE: int
MAX_HEADER_LENGTH: int
MAX_SOLE_PAYLOAD_LENGTH: int
MIN_SECTION_LENGTH: int
MIN_SHORT_FRAME_LENGTH: int

class CtzError(Exception):
    """The data is damaged, truncated or not a .ctz archive, or it exceeds a limit."""

# Only `read_header` and `Listing` raise these three.
class ForeignError(CtzError):
    """The bytes do not start as a section does."""

class DamagedHeaderError(CtzError): ...

class TruncatedError(CtzError):
    """More bytes could still make it whole."""

@final
class Section:
    """A block or an index, as its header describes it."""

    position: Final[int]
    """Where it starts in the archive."""
    length: Final[int]
    """The bytes that it takes in the archive."""
    is_block: Final[bool]
    version: Final[int]
    ends_early: Final[bool | None]
    """Whether a block was cut by a sync or by the end of the data; None in version 1."""
    index_body_length: Final[int | None]
    """The bytes after the header of an index of version 2."""
    model: Final[str | None]
    """The name of a block's model; None for an index."""
    size: Final[int]
    """The bytes that it decodes to."""
    dictionary_id: Final[int | None]
    """Of the dictionary that it needs."""
    steps: Final[list[str]]
    """The names of those that wrap its model, from the data inwards."""
    has_far_copies: Final[bool]
    window: Final[int]
    """How much of its frame's data a reader must keep."""
    reach: Final[int]
    """How much of the data before it this block needs."""
    reference_id: Final[tuple[int, int] | None]
    """The size and the CRC of the reference that it needs."""
    offset: Final[int]
    """The bytes of data before it in its frame."""
    start: Final[int]
    """The bytes of data before it in the archive, if a `Walker` found it."""
    ends_frame: Final[bool]
    memory: Final[int]
    """The most memory that decoding takes, with the section and its output."""
    def content(self, head: bytes) -> str | None:
        """The kind of record that a block's model found, from the section's first bytes."""

def read_header(head: bytes, position: int) -> Section:
    """Describe a section apart from its frame. An index's length is then its header's alone."""

def find_sections(data: bytes, position: int, dictionary_id: int | None) -> list[Section]:
    """What `read_header` finds at each place in `data`, which starts at `position`.

    A short frame counts only if it names this dictionary.
    """

def stored_overhead(size: int, offset: int, version: int) -> int | None:
    """What the section of a stored block adds to its data, if there can be such a block."""

def was_stored_block(head: bytes, length: int) -> bool:
    """Whether a damaged header was that of a stored sole block whose section has this length."""
