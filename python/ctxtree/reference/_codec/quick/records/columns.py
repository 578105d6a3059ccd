"""Reads one column after another, each in the coding that the writer found smallest."""

from enum import IntEnum

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.cells import is_string, wrap
from ctxtree.reference._codec.quick.records.lookbacks import FRESH, LOOKBACK_SYMBOLS, read_lookbacks
from ctxtree.reference._codec.quick.records.predictor import Predictor
from ctxtree.reference._codec.quick.records.references import REFERENCE, Column, pick
from ctxtree.reference._codec.quick.records.symbols import read_symbols
from ctxtree.reference._codec.quick.records.values import BINNED_SYMBOLS, BinnedCells, InlineCells
from ctxtree.reference._codec.quick.static_tree.message import Message

#: Side contexts.
CODING, ALPHABET = 2, 3

#: How many reference columns a column has in model 9, and in model 13.
QUICK_REACH, COLUMNS_REACH = 24, 64
MAX_LIST = 1 << 12


class Coding(IntEnum):
    #: One cell, in the side information.
    CONSTANT = 0
    #: Every cell in the side information.
    INLINE = 1
    #: A predictor, a symbol for each cell, and a list of the residuals that those stand for.
    DICTIONARY = 2
    #: A predictor, and for each residual a symbol that tells its size.
    BINNED = 3
    #: For each cell, where its value stood before; then the fresh values as a column.
    LOOKBACK = 4
    #: A distance; then as a column, each cell less the one that far before it.
    LAGGED = 5


class ColumnReader:
    """Reads the columns of one message."""

    def __init__(self, message: Message, earlier: list[Column], has_parts: bool) -> None:
        self.message, self.earlier, self.has_parts = message, earlier, has_parts
        self.inline, self.binned = InlineCells(message), BinnedCells(message.bits)

    def read(self, length: int) -> None:
        references = [column for column in reversed(self.earlier) if len(column.cells) == length]
        if self.has_parts:
            references = references[:COLUMNS_REACH]
        else:
            references = [column for column in references if column.symbols][:QUICK_REACH]
        coding = self.message.side_info.take(CODING, max(Coding) - (not self.has_parts))
        if coding == Coding.LAGGED:
            self.earlier.append(self.read_lagged(length, references))
        elif coding == Coding.LOOKBACK:
            self.earlier.append(self.read_lookback(length, references))
        else:
            self.earlier.append(self.read_values(coding, length, references))

    def read_lagged(self, length: int, references: list[Column]) -> Column:
        lag = 1 + self.message.count(length - 1)
        coding = self.message.side_info.take(CODING, Coding.BINNED)
        residuals = self.read_values(coding, length, references)
        cells = list(residuals.cells)
        for row in range(lag, length):
            residual, base = cells[row], cells[row - lag]
            if is_string(base):  # It has no differences, so it trades places with 0.
                cells[row] = {0: base, base: 0}.get(residual, residual)
            elif not is_string(residual):
                cells[row] = wrap(base + residual)
        return residuals._replace(cells=cells)

    def read_lookback(self, length: int, references: list[Column]) -> Column:
        key = self.message.side_info.take(REFERENCE, len(references))
        keys = pick(references, key - 1).cells if key else None
        symbols = read_symbols(self.message, length, LOOKBACK_SYMBOLS, references, self.has_parts)
        coding = self.message.side_info.take(CODING, Coding.BINNED)
        fresh = self.read_values(coding, symbols.rows.count(FRESH), []).cells
        cells = read_lookbacks(self.earlier, symbols.rows, fresh, keys, self.message.bits)
        return Column(cells, symbols)

    def read_values(self, coding: int, length: int, references: list[Column]) -> Column:
        if coding == Coding.CONSTANT:
            return Column(self.inline.read(1) * length, None)
        if coding == Coding.INLINE:
            return Column(self.inline.read(length), None)
        predictor = Predictor(self.message.side_info, references)
        most = min(max(length // 2, 1), MAX_LIST) if coding == Coding.DICTIONARY else BINNED_SYMBOLS
        alphabet = self.message.side_info.take(ALPHABET, most)
        require(alphabet > 0)
        symbols = read_symbols(self.message, length, alphabet, references, self.has_parts)
        if coding == Coding.DICTIONARY:
            dictionary_coded = self.inline.read(alphabet)
            residuals = [dictionary_coded[symbol] for symbol in symbols.rows]
        else:
            residuals = [self.binned.read(symbol) for symbol in symbols.rows]
        return Column(predictor.restore(residuals), symbols)
