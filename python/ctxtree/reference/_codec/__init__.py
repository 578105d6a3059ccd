"""Level 5's byte model and the frame around it: an executable definition of the format.

A good order to read it in:

1. `frame` cuts data into blocks, the `survey` says what each is, and `screen` tells which are not
   worth modelling.
2. `model` codes a block with the `range_coder`: first a `header`, then each byte, after the `x86`
   filter, as a few choices among 16 along its `routes`.
3. `predictor` gives the chance of each bit of such a choice. Contexts made of `features` find
   their `counters` in the `slots`, `weighting` joins the nested ones, and the `mixer` adds them
   all to the guess of a `repeat`, in the arithmetic of `fixed_point`.
4. `profiles` holds the contexts and every fitted number.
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
    finds a block that suits another model. It gives the DNA model a block of nucleotides, bare
    or FASTA, of any length, and the word model a block of 1 MiB or more of text whose
    words recur. `ctxtree.decompress` reads the result in every case.
    """
    block_size = frame.DEFAULT_BLOCK_SIZE if block_size is None else operator.index(block_size)
    if not 1 <= block_size <= MAX_BLOCK_SIZE:
        raise ValueError(f"block_size must be from 1 to {MAX_BLOCK_SIZE}, not {block_size}")
    return frame.write(memoryview(data).tobytes(), block_size)


def decompress(
    data: ReadableBuffer, *, dictionary: Dictionary | ReadableBuffer | None = None
) -> bytes:
    """Return the contents of a .ctz archive, or of several written end to end.

    An archive that was made with a `dictionary` needs the same one: a `ctxtree.Dictionary`, or the
    bytes of its file, which serve without the extension. Raises `ctxtree.CtzError` if the archive
    or the dictionary is damaged, truncated or foreign.
    """
    try:
        loaded = None if dictionary is None else trained.load(_file_of(dictionary))
        return frame.read(memoryview(data).tobytes(), loaded)
    except Unreadable as error:
        # Callers catch one class for both codecs. Nothing else here needs the rest of the package.
        from ctxtree import CtzError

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
