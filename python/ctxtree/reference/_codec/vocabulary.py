"""What a block's symbols stand for: the bytes that occur in it, and its frequent words.

A *word* is a whole run of letters, or of other bytes. Digits and all bytes outside ASCII count as
letters, which keeps UTF-8 words whole.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.side import Field, Side

MAX_WORDS = 65535 - 256
MAX_WORD_LENGTH = 63
CLASS_BITS = 7
RANKED_ENDING = 8

# Contexts that stand where a byte or a class would.
NONE = 256
NOT_FIRST = 257


class Kind(IntEnum):
    MARKS = 0
    LETTER = 1
    WORD = 2
    CAPITALIZED_WORD = 3


class Entry(NamedTuple):
    text: bytes
    is_word: bool
    word_class: int | None = None
    """Frequent symbols that have like neighbours share a class. Rare ones have none."""

    @property
    def of_letters(self) -> bool:
        return self.text[0] >= 0x80 or self.text[:1].isalnum()

    @property
    def kind(self) -> Kind:
        if not self.of_letters:
            return Kind.MARKS
        if not self.is_word:
            return Kind.LETTER
        return Kind.CAPITALIZED_WORD if self.text[:1].isupper() else Kind.WORD


def read_vocabulary(side: Side, block_length: int) -> list[Entry]:
    """The entry of each symbol, from symbol 0 on."""
    entries = [Entry(bytes([byte]), is_word=False) for byte in read_bytes(side)]
    count = side.number(Field.COUNT)
    require(count <= MAX_WORDS and count + len(entries) > 0, "its vocabulary has a wrong size")
    if count == 0:
        return entries
    room = block_length - len(entries)
    for word in read_words(side, count):
        room -= len(word)
        require(room >= 0, "its vocabulary is longer than its data")
        entries.append(Entry(word, is_word=True))
    return sorted(with_classes(side, entries), key=rank)


def read_bytes(side: Side) -> Iterator[int]:
    is_present = False
    for byte in range(256):
        if is_present := side.flag(Field.PRESENT, [is_present, byte // 32]):
            yield byte


def read_words(side: Side, count: int) -> Iterator[bytes]:
    """They come in order, so each is the start of the one before and some more letters."""
    word, shared = b"", 0
    for _ in range(count):
        shared = side.value(Field.SHARED, [shared, len(word), endings(word)[1]], 6)
        # The first new letter follows, in the alphabet, the one that it replaces.
        replaced = word[shared] if shared < len(word) else NONE
        word, has_ended = word[:shared], False
        while not has_ended:
            word += bytes([side.value(Field.LETTER, [replaced, *endings(word)], 8)])
            contexts = [len(word) << 8 | shared, *endings(word)]
            has_ended = len(word) >= MAX_WORD_LENGTH or side.flag(Field.ENDS, contexts)
            replaced = NOT_FIRST
        yield word


def endings(word: bytes) -> list[int]:
    return [int.from_bytes(word[-length:], "big") for length in (1, 2, 3)]


def with_classes(side: Side, entries: Iterable[Entry]) -> Iterator[Entry]:
    last = NONE
    for entry in entries:
        ending = int.from_bytes(bytes([entry.kind]) + entry.text[::-1][:2], "big")
        if side.flag(Field.CLASSED, [entry.kind << 8 | len(entry.text), ending]):
            last = side.value(Field.CLASS, [entry.kind, ending, last], CLASS_BITS)
            yield entry._replace(word_class=last)
        else:
            last = NONE
            yield entry


def rank(entry: Entry) -> tuple[int, int, bytes]:
    """Symbols that are used alike become neighbours, and words that end alike are used alike."""
    ending = entry.text[::-1][:RANKED_ENDING].ljust(RANKED_ENDING, b"\0")
    return NONE if entry.word_class is None else entry.word_class, entry.kind, ending


def spell(
    vocabulary: Sequence[Entry],
    symbols: Iterable[int],
    length: int,
    spaces_only_ascii: bool = False,
) -> bytes:
    """A space is implied between two symbols of letters, unless both are single bytes."""
    block = bytearray()
    last = None
    for symbol in symbols:
        entry = vocabulary[symbol]
        is_spaced = entry.of_letters and not (spaces_only_ascii and entry.text[0] >= 0x80)
        if last and is_spaced and (last.is_word or entry.is_word):
            block += b" "
        block += entry.text
        require(len(block) <= length, "its symbols spell too many bytes")
        last = entry if is_spaced else None
    require(len(block) == length, "its symbols spell too few bytes")
    return bytes(block)
