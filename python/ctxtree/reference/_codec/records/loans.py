"""A string may repeat another value of its row. A *mark* in its line then stands for that."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.cells import is_string, string_cell
from ctxtree.reference._codec.fields.join import spell
from ctxtree.reference._codec.fields.layout import Layout
from ctxtree.reference._codec.reader import Reader

MAX_LOANS, MAX_TRIM = 4, 255
MARK = re.compile(rb"([\x01-\x04])")


class Loan(NamedTuple):
    """The latest value of the field `lender`, without some bytes at its start and at its end."""

    lender: int
    start: int
    end: int


def read_loans(description: Reader, fields: int) -> list[Loan]:
    number = description.number
    count = number(MAX_LOANS)
    return [Loan(number(fields - 1), number(MAX_TRIM), number(MAX_TRIM)) for _ in range(count)]


def repay(
    lines: Sequence[bytes],
    loans: Mapping[int, Sequence[Loan]],
    layout: Layout,
    cells: Sequence[int],
    room: int,
) -> list[bytes]:
    """The strings of these lines, with at most `room` bytes. `loans` has the fields that borrow."""
    strings: list[bytes] = []
    latest: dict[int, int] = {}

    def lent(mark: bytes, own: Sequence[Loan]) -> bytes:
        require(mark[0] <= len(own) and own[mark[0] - 1].lender in latest)
        lender, start, end = own[mark[0] - 1]
        require(is_string(latest[lender]) or layout.fields[lender].notation)
        text = spell(latest[lender], layout.fields[lender], strings)
        require(start + end < len(text))
        return text[start : len(text) - end]

    for number, field, turn in layout.walk(cells):
        if not field.values:
            continue
        value = cells[field.values[turn]]
        if value == string_cell(len(strings)):
            line, string = lines[len(strings)], bytearray()
            # Marks stand at the odd places.
            for place, part in enumerate(MARK.split(line) if number in loans else [line]):
                string += lent(part, loans[number]) if place % 2 else part
                require(len(string) <= room)
            room -= len(string)
            strings.append(bytes(string))
        latest[number] = value
    return strings
