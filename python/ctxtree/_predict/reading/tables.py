"""Reads one column of a table, as one sequence or grouped by another column."""

import csv
import re
import reprlib
import unicodedata
import warnings
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ctxtree._alphabet import code_points
from ctxtree._predict.reading.decoding import Text
from ctxtree._predict.reading.source import Integers, Request, counted
from ctxtree._predict.reading.values import NUMBER, Listed, Values, numbering, warn_of_lookalikes

# A space comes last, as it also lies inside values.
_DELIMITERS = ",;\t| "
# The header is looked for in so many rows.
_HEAD_ROWS = 100
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


@dataclass(frozen=True)
class Shape:
    """A table's delimiter, and its first whole row, which may be a header."""

    delimiter: str
    line: int
    cells: list[str]


def _rows(lines: Iterable[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, each with the line on which it starts."""
    # Tab-separated files seldom escape their quotes.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=delimiter != "\t")
    line = 1
    try:
        for row in reader:
            if any(map(str.strip, row)) and not row[0].startswith("```"):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{name}, line {line}: {error}; is a quote misplaced?") from None


def _head_rows(head: str, delimiter: str) -> list[Shape]:
    """Each line is parsed alone, so that a stray quote in a title hides nothing."""
    parsed = (
        csv.reader([line], delimiter=delimiter, skipinitialspace=True) for line in head.split("\n")
    )
    rows = enumerate(([cell.strip() for cell in next(reader)] for reader in parsed), 1)
    shapes = (Shape(delimiter, *row) for row in rows if any(row[1]) and row[1][0][:3] != "```")
    return list(islice(shapes, _HEAD_ROWS))


def _filled(shape: Shape) -> int:
    return sum(map(bool, shape.cells))


def guess_shape(head: str, delimiters: str = _DELIMITERS) -> Shape | None:
    """The shape of a text in which nearly all rows have the same number of cells, above 1."""
    found: list[Shape] = []
    for delimiter in delimiters:
        rows = _head_rows(head, delimiter)
        if len(rows) > 1 and not (found and delimiter == " "):
            width, count = Counter(len(row.cells) for row in rows).most_common(1)[0]
            whole = [row for row in rows if len(row.cells) == width]
            fullest = max(map(_filled, whole))
            if count >= 0.8 * len(rows) and fullest > 1:
                # A title fills only a cell or two.
                found.append(next(row for row in whole if 2 * _filled(row) > fullest))
    return max(found, key=_filled, default=None)


def _key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip().lstrip("# ")


def _named_header(head: str, names: list[str]) -> Shape | None:
    """The first of the fullest rows that hold all these names."""
    found: list[Shape] = []
    for delimiter in _DELIMITERS:
        if not (found and delimiter == " "):
            rows = _head_rows(head, delimiter)
            found += (row for row in rows if set(map(_key, names)) <= set(map(_key, row.cells)))
    return max(found, key=_filled, default=None)


def _index(shape: Shape, wanted: str | int, name: str) -> int:
    if isinstance(wanted, int):
        if wanted >= len(shape.cells):
            columns = counted(len(shape.cells), "column")
            raise ValueError(f"{name} has {columns}, numbered from 0, and so no column {wanted}")
        return wanted
    alike = [index for index, cell in enumerate(shape.cells) if _key(cell) == _key(wanted)]
    matches = [index for index in alike if shape.cells[index] == wanted] or alike
    if len(matches) > 1:
        raise ValueError(f"{name} has several columns named {wanted!r}; choose from {matches}")
    return matches[0]


def _find_shape(text: Text, wanted: list[str | int]) -> tuple[Shape, list[int], bool]:
    """The table's shape, the wanted columns' indices, and whether a name proves the header."""
    head = text.head()
    guess = guess_shape(head) or next(iter(_head_rows(head, ",")), None)
    if guess is None:
        raise ValueError(f"{text.name} is empty, and so has no column {wanted[0]!r}")
    # Digits are a column's number, unless the header has them as a name.
    as_numbers = [int(each) if str(each).isdecimal() else each for each in wanted]
    has_words = not all(NUMBER.fullmatch(cell) for cell in guess.cells if cell)
    wanted = [
        a if has_words and a in guess.cells else b for a, b in zip(wanted, as_numbers, strict=True)
    ]
    names = [each for each in wanted if isinstance(each, str)]
    shape = _named_header(head, names) if names else guess
    if shape is None:
        absent = next((each for each in names if not _named_header(head, [each])), names[-1])
        raise ValueError(f"{text.name} has no column {absent!r}; {columns_of(guess)}")
    return shape, [_index(shape, each, text.name) for each in wanted], bool(names)


def columns_of(shape: Shape) -> str:
    shown = ", ".join(map(reprlib.repr, shape.cells[:30]))
    return f"line {shape.line} has {shown}{', …' if len(shape.cells) > 30 else ''}"


def _data_rows(text: Text, shape: Shape, has_header: bool) -> Iterator[tuple[int, list[str]]]:
    """The rows from the shape's on, but for headers, which joined files repeat, and a total."""
    # Lines above the table are blanked, as a title may hold a stray quote.
    lines = (line if at >= shape.line else "\n" for at, line in enumerate(text.lines(), 1))
    width, total = len(shape.cells), None
    for line, row in _rows(lines, shape.delimiter, text.name):
        first = row[0].strip()
        if has_header and first == shape.cells[0] and list(map(str.strip, row)) == shape.cells:
            continue
        if len(row) > width and any(map(str.strip, row[width:])):
            raise ValueError(
                f"{text.name}, line {line}: the row has {len(row)} cells, where line {shape.line} "
                f"has {width}; put quotes around a value that holds {shape.delimiter!r}"
            )
        if total:
            yield total
        total = (line, row) if _TOTAL.fullmatch(first) and width > 1 else None
        if not total:
            yield line, row
    if total:
        warnings.warn(f"{text.name}, line {total[0]}: left out a row of totals", stacklevel=2)


def read_table(text: Text, request: Request) -> Listed:
    wanted = [each for each in (request.column, request.group) if each is not None]
    shape, (column, *group), has_header = _find_shape(text, wanted)
    texts, groups = numbering(), numbering()
    cells = array("q")  # For each row: its line, its text and its group.
    for line, row in _data_rows(text, shape, has_header):
        row += [""] * (len(shape.cells) - len(row))
        value, key = row[column].strip(), row[group[0]].strip() if group else "1"
        if value and not key:
            raise ValueError(f"{text.name}, line {line}: column {request.group!r} is empty")
        if key:  # A row with neither, such as one of units, is of no concern.
            cells.extend((line, texts[value], groups[key]))
    rows, spelled, names = np.array(cells, np.int64).reshape(-1, 3), list(texts), list(groups)

    reading = f"{{}} in column {request.column!r}"
    if not has_header and _starts_with_header(rows[:, 1], spelled):
        reading += f" (headed {spelled[0]!r})"
        rows, spelled = rows[1:] - np.array([0, 1, 0], np.int64), spelled[1:]
    if not len(rows):
        raise ValueError(f"{text.name} has no rows below its header")
    if group:
        reading += f", grouped by {request.group!r}"
        warn_of_lookalikes(text.name, names)
    lines, indices, members = rows[np.argsort(rows[:, 2], kind="stable")].T
    starts = np.flatnonzero(np.diff(members, prepend=-1))
    names = [names[member] for member in members[starts]]

    if request.symbols == "characters":
        if not group:
            starts, names = np.arange(len(lines)), list(map(str, lines.tolist()))
        lengths = np.array(list(map(len, spelled)))[indices]
        points = code_points("".join(spelled[index] for index in indices))
        distinct, indices = np.unique(points, return_inverse=True)
        spelled, starts = list(map(chr, distinct)), (np.cumsum(lengths) - lengths)[starts]
        lines = np.repeat(lines, lengths)
    values = Values(text.name, spelled, indices, lines, starts.tolist(), names)
    return Listed(values, request, f"{reading}, {counted(len(names), 'sequence')}")


def _starts_with_header(indices: Integers, texts: list[str]) -> bool:
    """Whether the first value is a word that never comes again, among numbers or repeats."""
    if len(indices) < 2 or NUMBER.fullmatch(texts[0]) or not indices[1:].all():
        return False
    return bool(NUMBER.fullmatch(texts[1])) or len(texts) < len(indices)
