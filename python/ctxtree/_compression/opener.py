"""`open`."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Literal, TypeAlias, TypedDict, Unpack, overload

from ctxtree._compression.file import BINARY_MODES, CtzFile
from ctxtree._compression.options import DEFAULT_LEVEL
from ctxtree._compression.text_reading import TextReader
from ctxtree._compression.text_writing import TextTarget, TextWriter

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer

    from ctxtree._compression.dictionary import Dictionary
    from ctxtree._compression.file import File

    _BinaryMode: TypeAlias = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]

    class _Options(TypedDict, total=False):
        level: int
        threads: int
        block_size: int | None
        memlimit: int | None
        executor: Executor | None
        dictionary: Dictionary | None
        long: int
        reference: ReadableBuffer | None

    class _TextOptions(_Options, total=False):
        encoding: str | None
        errors: str | None
        newline: str | None


@overload
def open(
    file: File,
    mode: _BinaryMode = "rb",
    *,
    encoding: None = None,
    errors: None = None,
    newline: None = None,
    **options: Unpack[_Options],
) -> CtzFile: ...


@overload
def open(file: File, mode: Literal["rt"], **options: Unpack[_TextOptions]) -> io.TextIOWrapper: ...


@overload
def open(
    file: File, mode: Literal["wt", "xt", "at"], **options: Unpack[_TextOptions]
) -> TextWriter: ...


@overload
def open(file: File, mode: str, **options: Unpack[_TextOptions]) -> CtzFile | io.TextIOWrapper: ...


def open(
    file: File,
    mode: str = "rb",
    *,
    level: int = DEFAULT_LEVEL,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    threads: int = 0,
    block_size: int | None = None,
    memlimit: int | None = None,
    executor: Executor | None = None,
    dictionary: Dictionary | None = None,
    long: int = False,
    reference: ReadableBuffer | None = None,
) -> CtzFile | io.TextIOWrapper:
    """Open a .ctz archive, like `lzma.open`.

    `mode` is "r", "w", "x" or "a", then "b" (the default) for a `CtzFile`, or "t" for text with
    `encoding`, `errors` and `newline` as in the built-in `open`. See `CtzFile` for the rest.
    """
    if not isinstance(mode, str):
        raise TypeError(f"mode must be a string, not {type(mode).__name__}")
    if mode not in BINARY_MODES and mode.replace("t", "", 1) not in ("r", "w", "x", "a"):
        raise ValueError(f"mode must be r, w, x or a, then b, t or nothing, not {mode!r}")
    access = mode.strip("bt")
    if "t" in mode:
        encoding = io.text_encoding(encoding)
        # A trial, so that a misspelt encoding does not cost the file its contents.
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    else:
        for name, value in ("encoding", encoding), ("errors", errors), ("newline", newline):
            if value is not None:
                raise ValueError(f"{name} needs a text mode, such as {access + 't'!r}")
    kind = TextTarget if "t" in mode and access != "r" else CtzFile
    binary = kind(
        file,
        access,
        level=level,
        threads=threads,
        block_size=block_size,
        memlimit=memlimit,
        executor=executor,
        dictionary=dictionary,
        long=long,
        reference=reference,
    )
    if isinstance(binary, TextTarget):
        return binary.text_layer(encoding, errors, newline)
    return TextReader(binary, encoding, errors, newline) if "t" in mode else binary
