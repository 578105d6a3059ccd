"""The state that pickles hold: plain values, under a version and a checksum."""

import zlib
from typing import Any

from ctxtree._alphabet import spell_symbol

_VERSION = 1


def seal(**fields: Any) -> dict[str, Any]:
    """Return what `__getstate__` gives. Callers may add keys, which the checksum leaves out."""
    return {"version": _VERSION, "fields": fields, "check": _checksum(fields, 0)}


def unseal(state: Any, what: object) -> dict[str, Any]:
    """Return the fields that `seal` was given, which are to be restored into `what`."""
    name = type(what).__name__
    version = state.get("version") if isinstance(state, dict) else None
    if isinstance(version, int) and version > _VERSION:
        raise ValueError(f"a {name} pickled in format {version} needs a newer ctxtree")
    if version != _VERSION or state.get("check") != _checksum(state.get("fields"), 0):
        raise ValueError(f"the pickled {name} is damaged: it fails its check")
    return dict(state["fields"])


def _checksum(value: object, before: int) -> int:
    """Part of the format. It follows the values, and so is the same in every pickle protocol."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        before = zlib.crc32(b"l%d:" % len(value), before)
        for item in value:
            before = _checksum(item, before)
        return before
    # Bytes can be large, and spelling would copy them.
    return zlib.crc32(value if isinstance(value, bytes) else spell_symbol(value), before)
