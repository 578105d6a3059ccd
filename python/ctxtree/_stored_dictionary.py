"""A dictionary as text, in the metadata of an array, so that a reader needs nothing else."""

import base64
from functools import lru_cache

from ctxtree._compression.dictionary import Dictionary, loaded
from ctxtree._native.frame import CtzError


def to_text(dictionary: Dictionary) -> str:
    return base64.b64encode(dictionary.to_bytes()).decode()


def checked(dictionary: Dictionary | str | None) -> Dictionary | None:
    """A codec's argument, which is text where it comes from metadata."""
    if isinstance(dictionary, str):
        return _from_text(dictionary)
    loaded(dictionary)
    return dictionary


# A codec is built again whenever its array is opened.
@lru_cache(maxsize=4)
def _from_text(text: str) -> Dictionary:
    try:
        return Dictionary(base64.b64decode(text, validate=True))
    except ValueError:
        raise CtzError("not a ctxtree dictionary, nor one in base64") from None
