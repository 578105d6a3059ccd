"""Reads a text file in pieces that are the same however the file was saved."""

import codecs
import io
import os
import re
import unicodedata
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import IO, Literal

PIECE_CHARACTERS = 1 << 18
_HEAD_CHARACTERS = 1 << 16

# UTF-32's marks come first, as one of them starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Too short a mark to tell such an archive from text, but UTF-8 never has it.
_SHORT_FRAME_MARKER = b"\xc1"
# A byte that cannot be decoded becomes a lone surrogate, so that its line and column are known.
_MARK_BAD_BYTE = "ctxtree.mark_bad_byte"
_FIRST_MARKER = 0xDC00
_BAD = re.compile("[\udc00-\udcff]")
_BAD_OR_NUL = re.compile("[\0\udc00-\udcff]")


def _mark_bad_byte(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return chr(_FIRST_MARKER + error.object[error.start]), error.end


codecs.register_error(_MARK_BAD_BYTE, _mark_bad_byte)


@dataclass(frozen=True)
class Piece:
    """Some text, with the line and column of its first character, counted from 1."""

    text: str
    line: int
    column: int

    def position(self, index: int) -> tuple[int, int]:
        line_start = self.text.rfind("\n", 0, index) + 1
        column = index - line_start + (1 if line_start else self.column)
        return self.line + self.text.count("\n", 0, index), column

    def where(self, name: str, index: int) -> str:
        line, column = self.position(index)
        return f"{name}, line {line}, column {column}"


@dataclass(frozen=True)
class Text:
    """A seekable file of text, which can be read from its start again and again."""

    file: IO[bytes]
    name: str
    encoding: str | None
    form: Literal["NFC", "NFD"]

    def pieces(self) -> Generator[Piece, None, None]:
        return read_pieces(self.file, self.name, self.encoding, self.form)

    def lines(self) -> Iterator[str]:
        """Yield whole lines, with their ends."""
        held: list[str] = []
        for piece in self.pieces():
            *whole, rest = piece.text.split("\n")
            for line in whole:
                yield "".join([*held, line, "\n"]) if held else line + "\n"
                held.clear()
            held.append(rest)
        if last := "".join(held):
            yield last

    def head(self) -> str:
        """The text's start, less a last line or word that is cut short."""
        text = ""
        with closing(self.pieces()) as pieces:
            for piece in pieces:
                text += piece.text
                if len(text) > _HEAD_CHARACTERS:
                    text = text[:_HEAD_CHARACTERS]
                    half = len(text) // 2
                    ends = (text.rfind(end, half) for end in "\n,; \t")
                    return text[: next((end for end in ends if end >= 0), len(text))]
        return text

    def share_read(self) -> float:
        return self.file.tell() / max(os.fstat(self.file.fileno()).st_size, 1)


def check_encoding(encoding: str | None) -> None:
    if not isinstance(encoding, str | None):
        raise TypeError(f"encoding must be a str, not {encoding!r}")
    try:
        io.TextIOWrapper(io.BytesIO(), encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding {encoding!r} is not a known text encoding") from None


def read_pieces(
    file: IO[bytes], name: str, encoding: str | None, form: Literal["NFC", "NFD"]
) -> Generator[Piece, None, None]:
    """Yield a seekable file's text, with line ends as \\n and accents in the given form.

    A byte-order mark decides the encoding; without one it is `encoding`, or else UTF-8.
    """
    file.seek(0)
    head = file.read(4)
    file.seek(0)
    marked = next((codec for mark, codec in _MARKS.items() if head.startswith(mark)), None)
    codec = marked or encoding or "utf-8"
    # UTF-16 without a mark would pass for UTF-8 full of NULs.
    trouble = _BAD if marked or encoding else _BAD_OR_NUL

    reader = io.TextIOWrapper(file, codec, _MARK_BAD_BYTE)
    line, column, held = 1, 1, ""
    try:
        while text := held + (more := _read(reader, name)):
            cut = _last_starter(text) if more else len(text)
            piece, held = Piece(unicodedata.normalize(form, text[:cut]), line, column), text[cut:]
            if found := trouble.search(piece.text):
                cause = _explain(found.group(), codec, marked is not None)
                if not encoding and head.startswith(_SHORT_FRAME_MARKER):
                    cause += "; or, if it is an archive made with a dictionary, pipe in ctz -dc -D"
                raise ValueError(f"{piece.where(name, found.start())}: {cause}")
            if piece.text:
                yield piece
            line, column = piece.position(len(piece.text))
    finally:
        if not file.closed:
            reader.detach()


def _read(reader: IO[str], name: str) -> str:
    try:
        return reader.read(PIECE_CHARACTERS)
    except UnicodeError as error:  # "utf-16" and "utf-32" insist on a mark.
        raise ValueError(f"{name}: {error}; name the byte order, as in utf-16-le") from None


def _last_starter(text: str) -> int:
    """The index of the last character that cannot join the one before it."""
    for index in range(len(text) - 1, 0, -1):
        is_hangul_ending = "\u1160" <= text[index] <= "\u11ff"
        if not (unicodedata.category(text[index]).startswith("M") or is_hangul_ending):
            return index
    return 0


def _explain(character: str, codec: str, marked: bool) -> str:
    option = "name its encoding with encoding= or --encoding"
    if character == "\0":
        return (
            "a NUL byte, so this is not UTF-8 text: it is binary, or UTF-16 without a byte-order "
            f"mark; {option}, such as utf-16-le"
        )
    byte = ord(character) - _FIRST_MARKER
    cause = f"byte 0x{byte:02X} is not valid {codec.removesuffix('-sig').upper()}"
    if marked:
        return f"{cause}, which the file's byte-order mark declares; the file is damaged"
    return f"{cause}; {option}, such as cp1252 or latin-1"
