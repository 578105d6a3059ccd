from typing import final

from ctxtree._native.block import Room

@final
class Matcher:
    """Finds what each block of a frame repeats of the reference and of the blocks before it."""

    def __new__(cls, window: int, reference: bytes | None, level: int) -> Matcher: ...
    def search(self, block: bytes | memoryview) -> tuple[int, bytes, bytes] | None:
        """How far back the copies reach, their code, and the bytes that they leave."""
    def keep(self, block: bytes | memoryview) -> None:
        """Move past the block that was searched."""

@final
class Window:
    """Holds blocks of one frame, without copying them."""

    def add(self, offset: int, block: bytes | memoryview, window: int) -> None:
        """Take a block after all others, and drop those that have left the window."""
    def block_at(self, offset: int) -> bytes | None: ...
    def restore(
        self,
        section: bytes | memoryview,
        position: int,
        kept: bytes,
        reference: bytes,
        wants_facts: bool,
    ) -> tuple[bytes, bytes]:
        """The verified bytes of a block that has far copies, and its facts if they are wanted."""
    def restore_into(
        self, room: Room, section: bytes | memoryview, position: int, kept: bytes, reference: bytes
    ) -> None: ...

@final
class FarRepeats:
    """Estimates from a sample how much of a frame repeats its earlier blocks."""

    def add(self, block: bytes | memoryview) -> None: ...
    @property
    def repeated(self) -> int:
        """In bytes."""

def checksum(data: bytes) -> int: ...
