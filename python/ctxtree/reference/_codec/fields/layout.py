"""The graph of fields and links that the rows of a row group walk through."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.floats import Float
from ctxtree.reference._codec.fields.notation import Notation, Unsigned, read_notation
from ctxtree.reference._codec.fields.strings import read_line
from ctxtree.reference._codec.reader import Reader

MAX_FIELDS = 4096
MAX_LINKS = 1 << 18
MAX_VISITS = 5 << 20
VISITS_PER_BYTE = 3


class Form(IntEnum):
    """What a visit to a field writes."""

    #: Nothing. A row starts here.
    EMPTY = 0
    STRINGS = 1
    #: As many of the row group's bases as the value says.
    BASES = 2
    #: The same, of its qualities.
    QUALITIES = 3
    #: The row's first line again, less its first byte, as on the third line of some FASTQ.
    REPEATED_HEADER = 4
    #: A number in the field's notation, or a string.
    NUMBERS = 5


class Link(NamedTuple):
    literal: bytes
    target: int


@dataclass(frozen=True)
class Field:
    form: Form
    notation: Notation | None
    visits: int
    links: list[Link]
    #: Where its two columns lie among the cells. Each is empty, or has a cell for every visit.
    values: range
    choices: range


class Visit(NamedTuple):
    #: The field's number.
    number: int
    field: Field
    #: How often the field was visited before, which is the place in its columns.
    position: int

    def link(self, cells: Sequence[int]) -> Link:
        """The link by which the walk goes on."""
        choice = cells[self.field.choices[self.position]] if self.field.choices else 0
        require(0 <= choice < len(self.field.links))
        return self.field.links[choice]


@dataclass(frozen=True)
class Layout:
    fields: list[Field]

    @property
    def visits(self) -> int:
        return sum(field.visits for field in self.fields)

    @property
    def cell_count(self) -> int:
        return self.fields[-1].choices.stop

    @property
    def has_additions(self) -> bool:
        """Whether it has a notation that ids 8, 9 and 12 refuse."""
        styles = (field.notation.style for field in self.fields if field.notation)
        return any(isinstance(style, Unsigned | Float) for style in styles)

    def columns(self) -> list[range]:
        """Two for each field, empty ones too, in the order of the cells."""
        return [column for field in self.fields for column in (field.values, field.choices)]

    def run_lengths(self, form: Form, cells: Sequence[int]) -> list[int]:
        """The values of all fields of bases, or of qualities, field after field."""
        lengths = [cells[at] for field in self.fields if field.form == form for at in field.values]
        require(all(length >= 0 for length in lengths))
        return lengths

    def walk(self, cells: Sequence[int]) -> Iterator[Visit]:
        """Every visit in turn. A caller may set a visit's cells before it asks for the next."""
        positions = [0] * len(self.fields)
        number = 0
        while positions[number] < self.fields[number].visits:
            visit = Visit(number, self.fields[number], positions[number])
            positions[number] += 1
            yield visit
            number = visit.link(cells).target
        require(number == 0 and sum(positions) == self.visits)


def read_layout(description: Reader, text: Reader, length: int) -> Layout:
    """The layout of a row group of `length` bytes. Its literals are the first lines of `text`."""
    count = description.number(MAX_FIELDS)
    require(count > 0)
    forms = [read_form(description) for _ in range(count)]
    all_visits = [description.number() for _ in range(count)]
    require(sum(all_visits) <= min(VISITS_PER_BYTE * length, MAX_VISITS))

    fields: list[Field] = []
    next_cell, link_room = 0, MAX_LINKS
    for (form, notation), visits in zip(forms, all_visits, strict=True):
        links = []
        for _ in range(description.number(link_room)):
            named = description.number()
            target = named - 1 if named else len(fields) + 1
            require(target < count)
            links.append(Link(read_line(text), target))
        require(links)
        has_values = form not in (Form.EMPTY, Form.REPEATED_HEADER)
        values = range(next_cell, next_cell + (visits if has_values else 0))
        choices = range(values.stop, values.stop + (visits if len(links) > 1 else 0))
        fields.append(Field(form, notation, visits, links, values, choices))
        next_cell, link_room = choices.stop, link_room - len(links)
    require(sum(len(link.literal) for field in fields for link in field.links) <= length)
    return Layout(fields)


def read_form(description: Reader) -> tuple[Form, Notation | None]:
    form = Form(description.number(max(Form)))
    return form, read_notation(description) if form == Form.NUMBERS else None
