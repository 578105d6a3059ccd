"""Reads one column after another, each in the coding that the writer found smallest."""

from collections import defaultdict
from enum import IntEnum

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.quick.records.echoes import ECHO_SYMBOLS, FRESH, append_echoes
from ctxtree.reference._codec.quick.records.formula import Formula
from ctxtree.reference._codec.quick.records.neighbours import (
    NEIGHBOUR,
    Neighbour,
    Symbols,
    read_symbols,
)
from ctxtree.reference._codec.quick.records.values import SIZED_SYMBOLS, LooseCells, SizedCells
from ctxtree.reference._codec.quick.static_tree.message import Message

#: Topics.
CODING, ALPHABET = 2, 3

MAX_NEIGHBOURS = 24
MAX_LIST = 1 << 12


class Coding(IntEnum):
    #: One cell, in the notes.
    CONSTANT = 0
    #: Every cell in the notes.
    LOOSE = 1
    #: A formula, a symbol for each cell, and a list of the errors that those stand for.
    LISTED = 2
    #: A formula, and for each error a symbol that tells its size.
    SIZED = 3
    #: For each cell, where its value stood before; then the fresh values as a column.
    ECHOED = 4


class ColumnReader:
    def __init__(self, message: Message) -> None:
        self.message = message
        self.loose, self.sized = LooseCells(message), SizedCells(message.bits)
        #: Of all columns so far, end to end.
        self.cells: list[int] = []
        #: For each length, its latest columns that have symbols, the latest first.
        self.neighbours: defaultdict[int, list[Neighbour]] = defaultdict(list)

    def read(self, length: int) -> None:
        neighbours = self.neighbours[length]
        coding = self.message.notes.take(CODING, Coding.ECHOED)
        symbols: Symbols | None
        if coding == Coding.ECHOED:
            symbols = self.read_echoed(length, neighbours)
        else:
            column, symbols = self.read_values(coding, length, neighbours)
            self.cells += column
        if symbols:
            neighbours.insert(0, Neighbour(self.cells[-length:], symbols))
            del neighbours[MAX_NEIGHBOURS:]

    def read_echoed(self, length: int, neighbours: list[Neighbour]) -> Symbols:
        key = self.message.notes.take(NEIGHBOUR, len(neighbours))
        symbols = read_symbols(self.message, length, ECHO_SYMBOLS, neighbours)
        coding = self.message.notes.take(CODING, Coding.SIZED)
        fresh, _ = self.read_values(coding, symbols.rows.count(FRESH), [])
        keys = neighbours[key - 1].cells if key else None
        append_echoes(self.cells, symbols.rows, fresh, keys, self.message.bits)
        return symbols

    def read_values(
        self, coding: int, length: int, neighbours: list[Neighbour]
    ) -> tuple[list[int], Symbols | None]:
        if coding == Coding.CONSTANT:
            return self.loose.read(1) * length, None
        if coding == Coding.LOOSE:
            return self.loose.read(length), None
        formula = Formula(self.message.notes, neighbours)
        most = min(max(length // 2, 1), MAX_LIST) if coding == Coding.LISTED else SIZED_SYMBOLS
        alphabet = self.message.notes.take(ALPHABET, most)
        require(alphabet > 0)
        symbols = read_symbols(self.message, length, alphabet, neighbours)
        if coding == Coding.LISTED:
            listed = self.loose.read(alphabet)
            errors = [listed[symbol] for symbol in symbols.rows]
        else:
            errors = [self.sized.read(symbol) for symbol in symbols.rows]
        return formula.restore(errors), symbols
