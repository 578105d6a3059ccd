"""The result of `decompress`, whose blocks are decoded in their places."""

from __future__ import annotations

from typing import Any, NamedTuple

from ctxtree._native import block as native
from ctxtree._native.frame import Section


class Output(NamedTuple):
    data: bytes
    rooms: dict[int, native.Room]
    """By the positions of their blocks in the archive."""

    @classmethod
    def of(cls, blocks: list[Section]) -> Output | None:
        try:
            data, rooms = native.rooms([block.size for block in blocks])
        except MemoryError:  # The sizes may be forged, which decoding will show.
            return None
        return cls(data, {block.position: room for block, room in zip(blocks, rooms, strict=True)})

    def decode(self, section: Any, position: int, *arguments: Any, **keywords: Any) -> bytes:
        return native.decode_into(self.rooms[position], section, position, *arguments, **keywords)

    def decoded(self, block: Section) -> memoryview:
        return memoryview(self.data)[block.start : block.start + block.size]
