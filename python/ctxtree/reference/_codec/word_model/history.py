"""The features of a sequence of words."""

from collections.abc import Sequence
from typing import NamedTuple

from ctxtree.reference._codec.fixed_point import U64
from ctxtree.reference._codec.mixing.features import WORD_FACTOR, Features, pushed
from ctxtree.reference._codec.vocabulary import CLASS_BITS, Entry, Kind


class Traits(NamedTuple):
    """What the features take from a symbol."""

    entry: Entry
    word_class: int
    """Its class; or, for a rare symbol, a number above the classes for its kind and ending."""
    kind: int
    """Stands for it in the feature "kinds"."""
    hash: int
    """Of its bytes, case folded."""


def traits_of(entry: Entry) -> Traits:
    rare = 1 << CLASS_BITS | entry.kind << 5 | entry.text[-1] % 32
    folded = 0
    for byte in entry.text.lower():
        folded = extended(folded, byte)
    first = entry.text[:1]
    if first.isupper():
        kind = ord("A")
    elif first.isdigit():
        kind = ord("0")
    elif entry.of_letters:
        kind = ord("a")
    else:
        kind = 128 | folded >> 57 if entry.is_word else ord(first)
    return Traits(entry, rare if entry.word_class is None else entry.word_class, kind, folded >> 32)


def extended(hashed: int, item: int) -> int:
    return (hashed + item + 1) * WORD_FACTOR & U64


class History(Features):
    symbols = 0
    """The last four symbols."""
    shape = 0
    """The classes of the last eight."""
    words = 0
    """The last four symbols of letters."""
    word_classes = 0
    """The classes of the last eight of those."""
    marks = 0
    """The last four symbols that were not of letters."""
    kinds = 0
    """The kinds of the last symbols, with each run of one kind as one."""
    word = 0
    """A hash of the last symbol, or of the letters so far of a word that is spelled out."""
    column = 0
    """About how many bytes the line has so far, up to 255."""

    def __init__(self, vocabulary: Sequence[Entry]) -> None:
        self._traits = [traits_of(entry) for entry in vocabulary]
        self._is_spelling = False

    def advance(self, symbol: int) -> None:
        entry, word_class, kind, hashed = self._traits[symbol]
        self.symbols = pushed(self.symbols, symbol, 16)
        self.shape = pushed(self.shape, word_class)
        if entry.of_letters:
            self.words = pushed(self.words, symbol, 16)
            self.word_classes = pushed(self.word_classes, word_class)
        else:
            self.marks = pushed(self.marks, symbol, 16)
        if kind != self.kinds & 0xFF:
            self.kinds = pushed(self.kinds, kind)

        is_letter = entry.kind == Kind.LETTER
        self.word = extended(self.word if is_letter and self._is_spelling else 0, hashed)
        self._is_spelling = is_letter

        _, line_end, last_line = entry.text.rpartition(b"\n")
        if line_end and not entry.of_letters:
            self.column = 0
        space = entry.of_letters and entry.is_word
        self.column = min(self.column + len(last_line) + space, 255)
