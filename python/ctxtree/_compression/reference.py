"""The file that `reference=` and `--patch-from` name."""

from __future__ import annotations

from typing import Any

from ctxtree._compression.buffers import BufferSource
from ctxtree._native.copies import checksum
from ctxtree._native.frame import CtzError, Section


class Reference:
    def __init__(self, data: Any, name: str = "the one given") -> None:
        """Any buffer but `bytes` is copied, since it could change."""
        if type(data) is not bytes:
            try:
                with BufferSource(data) as source:
                    data = bytes(source.read(source.size))
            except TypeError:
                raise TypeError(
                    f"reference must be the bytes of a file, not {type(data).__name__}"
                ) from None
        self.data: bytes = data
        self.name = name
        self.id = len(data), checksum(data)


def check_reference(section: Section, given: Reference | None) -> None:
    if (needed := section.reference_id) is None or (given is not None and given.id == needed):
        return
    cause = f"the archive needs a reference of {_spelled(needed)}"
    if given is None:
        raise CtzError(f"{cause}; pass it as reference=, or to ctz with --patch-from")
    raise CtzError(f"{cause}, but {given.name} has {_spelled(given.id)}")


def _spelled(identity: tuple[int, int]) -> str:
    return "{} bytes with CRC-32 {:08x}".format(*identity)
