"""A decoder of every model, and an encoder of one: an executable definition of `docs/format/`.

A good order to read it in, of which each subpackage goes on in its own docstring:

1. `frame` walks through an archive, and reads each section's `header` with a `reader`. `models`
   finds the decoder of a payload by the model's number in `ids`. An `index` ends several blocks.
2. `quick` is level 1, and `fields` puts its tables, logs and reads together again.
3. All other models make decisions with the `range_coder`. `sorted_model` has the simplest ones,
   as sums of `odds`. It shares its `side` values, `vocabulary` and `bisection` with the word model.
4. `mixing` is the engine of `byte_model` and `word_model`, in the arithmetic of `fixed_point`.
5. `dna` is for nucleotides.
6. `records` predicts `fields` from one another, and hands its text to those models as `nested`
   streams.
7. `trained` has the two models that use a dictionary.
8. `steps` may wrap any model: UTF-16, and `copies` of earlier data.
"""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Any

from ctxtree.reference._codec import frame, trained
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.header import MAX_BLOCK_SIZE

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from ctxtree import Dictionary


def compress(data: ReadableBuffer, *, block_size: int | None = None) -> bytes:
    """Return `data` as a .ctz archive, coded by level 5's byte model at about 2 kB a second.

    These are the bytes that `ctxtree.compress(data, block_size=block_size)` gives, unless it
    finds a block that suits another model, such as nucleotides, records, or a megabyte of text.
    `ctxtree.decompress` reads the result in every case.
    """
    block_size = frame.DEFAULT_BLOCK_SIZE if block_size is None else operator.index(block_size)
    if not 1 <= block_size <= MAX_BLOCK_SIZE:
        raise ValueError(f"block_size must be from 1 to {MAX_BLOCK_SIZE}, not {block_size}")
    return frame.write(memoryview(data).tobytes(), block_size)


def decompress(
    data: ReadableBuffer,
    *,
    dictionary: Dictionary | ReadableBuffer | None = None,
    reference: ReadableBuffer | None = None,
) -> bytes:
    """Return the contents of a .ctz archive, or of several written end to end.

    It reads every model of every level, without the extension. That is slow: the byte models of
    levels 4 to 9 give a few kB a second at most, and levels 1 to 3 are much quicker.

    An archive that was made with a `dictionary` needs the same one: a `ctxtree.Dictionary`, or the
    bytes of its file, which serve without the extension. Likewise for a `reference`. Raises
    `ctxtree.CtzError` if the archive or the dictionary is damaged, truncated or foreign.
    """
    try:
        loaded = None if dictionary is None else trained.load(_file_of(dictionary))
        earlier = None if reference is None else memoryview(reference).tobytes()
        return frame.read(memoryview(data).tobytes(), loaded, earlier)
    except Unreadable as error:
        try:  # Callers catch one class for both codecs.
            from ctxtree import CtzError
        except ImportError:
            raise error from None
        raise CtzError(str(error)) from None


def _file_of(dictionary: Any) -> bytes:
    # To name the class would import the extension.
    if hasattr(dictionary, "id") and hasattr(dictionary, "to_bytes"):
        return bytes(dictionary.to_bytes())
    try:
        return memoryview(dictionary).tobytes()
    except TypeError:
        raise TypeError(
            "dictionary must be a ctxtree.Dictionary or the bytes of its file, "
            f"not {type(dictionary).__name__}"
        ) from None
