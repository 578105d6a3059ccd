"""Turns a text file into symbols of an alphabet, a piece at a time."""

import os
import re
import shutil
import tempfile
import unicodedata
import warnings
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import IO, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ctxtree._alphabet import Alphabet, AlphabetLike, Columns, code_points
from ctxtree._predict.decoding import Piece, check_encoding, read_pieces

FileName: TypeAlias = str | bytes | os.PathLike[str]
Unknown: TypeAlias = Literal["error", "drop"]

# What a character can be, other than a column.
_UNKNOWN, _SKIPPED, _LINE_END = -1, -2, -3
_CODE_POINTS = 0x110000
_NUCLEOTIDE_CODES = set("ACGTURYSWKMBDHVN-.*\n")
_FASTA_HEADER = re.compile(r"^>.*\n?", re.MULTILINE)


class Stretch(NamedTuple):
    """Consecutive symbols, with the line that each stands on."""

    columns: Columns
    lines: NDArray[np.int64]


class TextFile:
    """A file's symbols, which can be read more than once. `open_text` makes one."""

    def __init__(
        self,
        file: IO[bytes],
        name: str,
        alphabet: Alphabet | None,
        encoding: str | None,
        unknown: Unknown,
    ) -> None:
        self.name = name
        self.dropped = 0
        self._file, self._encoding, self._unknown = file, encoding, unknown
        self._form = _normal_form(alphabet)
        self.alphabet = alphabet or self._find_alphabet()
        self._skips_headers = alphabet is not None and _is_dna(alphabet)
        self._table = _character_table(self.alphabet, self._form)

    def size(self) -> int:
        """The file's length in bytes."""
        return os.fstat(self._file.fileno()).st_size

    def tell(self) -> int:
        """The bytes read so far."""
        return self._file.tell()

    def stretches(self) -> Iterator[Stretch]:
        """Yield the symbols from the start, counting in `dropped` the unknown ones left out."""
        self.dropped = 0
        space = self.alphabet.column_of.get(" ")
        # Line ends that will count as spaces if more text follows; None until the text begins.
        waiting: NDArray[np.int64] | None = None
        for piece, codes in self._classified():
            is_line_end = code_points(piece.text) == ord("\n")
            lines = piece.line + np.cumsum(is_line_end) - is_line_end
            kept = codes >= 0
            if space is not None and "\n" not in self.alphabet.column_of:
                ends, solid = np.flatnonzero(codes == _LINE_END), np.flatnonzero(kept)
                if not len(solid):
                    waiting = None if waiting is None else np.concatenate([waiting, lines[ends]])
                    continue
                if waiting is None:
                    ends = ends[ends > solid[0]]
                elif len(waiting):
                    yield Stretch(np.full(len(waiting), space, np.uint32), waiting)
                inside, waiting = ends[ends < solid[-1]], lines[ends[ends > solid[-1]]]
                codes[inside], kept[inside] = space, True
            yield Stretch(codes[kept].astype(np.uint32), lines[kept])

    def looks_like_fasta(self) -> bool:
        with closing(self._pieces()) as pieces:
            start = next((piece.text for piece in pieces), "")
        return re.match(r">.*\n[ACGTUN]{10}", start, re.IGNORECASE) is not None

    def warn_of_dropped(self) -> None:
        if self.dropped:
            symbols = "symbol that is" if self.dropped == 1 else "symbols that are"
            message = f"{self.name}: dropped {self.dropped} {symbols} not in the alphabet"
            warnings.warn(message, stacklevel=3)

    def _pieces(self) -> Generator[Piece, None, None]:
        return read_pieces(self._file, self.name, self._encoding, self._form)

    def _classified(self) -> Iterator[tuple[Piece, NDArray[np.int32]]]:
        """Yield each piece with its characters' entries in the table, FASTA headers skipped."""
        line_lead = "\n"  # The first character of the unfinished line, if it has one.
        for piece in self._pieces():
            codes = self._table[code_points(piece.text)]
            if self._skips_headers:
                text = line_lead + piece.text
                for header in _FASTA_HEADER.finditer(text) if ">" in text else ():
                    codes[max(header.start() - 1, 0) : header.end() - 1] = _SKIPPED
                line_lead = text[text.rfind("\n") + 1 :][:1] or "\n"
            strangers = np.flatnonzero(codes == _UNKNOWN)
            if len(strangers) and self._unknown == "error":
                index = int(strangers[0])
                raise ValueError(
                    f"{piece.where(self.name, index)}: {piece.text[index]!r} is not in the "
                    'alphabet; add it, or pass unknown="drop" (--unknown drop)'
                )
            self.dropped += len(strangers)
            yield piece, codes

    def _find_alphabet(self) -> Alphabet:
        """Every character of the file; but line ends only if one lies inside the text."""
        found = np.zeros(_CODE_POINTS, bool)
        lines_of_text: set[int] = set()
        for piece in self._pieces():
            found[code_points(piece.text)] = True
            if len(lines_of_text) < 2 and (inner := piece.text.strip("\n")):
                first = piece.position(piece.text.index(inner[0]))[0]
                lines_of_text |= {first, first + inner.count("\n")}
        found[ord("\n")] = len(lines_of_text) > 1
        # A file without text still needs one symbol.
        return Alphabet([chr(point) for point in np.flatnonzero(found)] or " ")


def _is_dna(alphabet: Alphabet) -> bool:
    letters = {symbol.upper() for symbol in alphabet.symbols}
    return set("ACG") < letters <= _NUCLEOTIDE_CODES and not letters.isdisjoint("TU")


def _normal_form(alphabet: Alphabet | None) -> Literal["NFC", "NFD"]:
    """Accents are composed, unless the alphabet has them only as separate marks."""
    symbols = alphabet.symbols if alphabet else ()
    is_decomposed = all(unicodedata.is_normalized("NFD", symbol) for symbol in symbols)
    return "NFD" if is_decomposed and any(map(unicodedata.combining, symbols)) else "NFC"


def _character_table(alphabet: Alphabet, form: Literal["NFC", "NFD"]) -> NDArray[np.int32]:
    """Give each code point its column. Closer matches are written later, and so win."""
    table = np.full(_CODE_POINTS, _UNKNOWN, np.int32)
    table[ord("\n")] = _LINE_END
    symbols = alphabet.symbols
    normal = [unicodedata.normalize(form, symbol) for symbol in symbols]
    spellings = [normal, list(symbols)]
    if not (any(map(str.islower, symbols)) and any(map(str.isupper, symbols))):
        spellings.insert(0, [symbol.swapcase() for symbol in normal])
    for spelling in spellings:
        for column, character in enumerate(spelling):
            if len(character) == 1:
                table[ord(character)] = column
    return table


@contextmanager
def open_text(
    file: FileName | IO[bytes], alphabet: Alphabet | None, encoding: str | None, unknown: Unknown
) -> Iterator[TextFile]:
    """Open a path, or a binary stream such as standard input."""
    check_encoding(encoding)
    if unknown not in ("error", "drop"):
        raise ValueError(f'unknown must be "error" or "drop", not {unknown!r}')
    if alphabet is not None and alphabet.kind != "str":
        raise TypeError(f"a text file's alphabet must hold single characters, not {alphabet!r}")
    with ExitStack() as stack:
        stream: IO[bytes]
        if isinstance(file, str | bytes | os.PathLike):
            name, stream = os.fsdecode(file), stack.enter_context(open(file, "rb"))
        elif hasattr(file, "readinto"):
            name, stream = str(getattr(file, "name", "<stream>")), file
        else:
            raise TypeError(f"filename must be a path or a binary file, not {file!r}")
        if stream is file or not stream.seekable():
            spool = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, spool)
            spool.flush()
            stream = spool
        yield TextFile(stream, name, alphabet, encoding, unknown)


def read_text(
    filename: FileName,
    alphabet: AlphabetLike | None = None,
    *,
    encoding: str | None = None,
    unknown: Unknown = "error",
) -> str:
    """Return a text or FASTA file's symbols, read by the same rules as `compress_with_CTW`."""
    abc = None if alphabet is None else Alphabet(alphabet)
    with open_text(filename, abc, encoding, unknown) as text:
        symbols = "".join(text.alphabet.sequence(each.columns) for each in text.stretches())
    text.warn_of_dropped()
    return symbols
