"""Turns a payload into a block: first its vocabulary, then its symbols."""

from collections.abc import Sequence
from itertools import accumulate

from ctxtree.reference._codec.bisection import WEIGHT_BITS
from ctxtree.reference._codec.mixing import Config, Frontend, Pass, Target
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.side import Field, Side
from ctxtree.reference._codec.vocabulary import NONE, Entry, read_vocabulary, spell
from ctxtree.reference._codec.word_model.binarization import Binarization
from ctxtree.reference._codec.word_model.configs import (
    DEFAULT_MARKUP,
    DEFAULT_PROSE,
    STRONGEST_PROSE,
)
from ctxtree.reference._codec.word_model.history import History


def decode(payload: bytes, length: int, spaces_only_ascii: bool = False) -> bytes:
    decoder = Decoder(payload)
    is_prose = decoder.code_plain(0, 1)
    return read_block(
        decoder, DEFAULT_PROSE if is_prose else DEFAULT_MARKUP, length, spaces_only_ascii
    )


def decode_characters(payload: bytes, length: int) -> bytes:
    return decode(payload, length, spaces_only_ascii=True)


def decode_strongest(payload: bytes, length: int) -> bytes:
    return read_block(Decoder(payload), STRONGEST_PROSE, length, spaces_only_ascii=False)


def read_block(decoder: Decoder, config: Config, length: int, spaces_only_ascii: bool) -> bytes:
    side = Side(decoder, length)
    vocabulary = read_vocabulary(side, length)
    count = side.below(length + 1)
    weights = [read_weight(side, entry) for entry in vocabulary]
    symbols = Pass(decoder, config, Words(vocabulary, weights), count).decode()
    return spell(vocabulary, symbols, length, spaces_only_ascii)


def read_weight(side: Side, entry: Entry) -> int:
    """About how often the symbol occurs."""
    word_class = NONE if entry.word_class is None else entry.word_class
    form = 2 * len(entry.text) + (entry.word_class is None)
    return 1 << side.value(Field.WEIGHT, [word_class, form], WEIGHT_BITS)


class Words(Frontend):
    first_nibble = 0
    features: History
    width = 2

    def __init__(self, vocabulary: Sequence[Entry], weights: Sequence[int]) -> None:
        self.binarization = Binarization([0, *accumulate(weights)])
        self.features = History(vocabulary)

    def leaf(self, nibble: int, symbol: int) -> int | None:
        leaves = self.binarization.splits[nibble].leaves
        return next((leaf for leaf, symbols in enumerate(leaves) if symbol in symbols), None)

    def target(self, nibble: int, leaf: int) -> Target:
        return self.binarization.splits[nibble].targets[leaf]

    def advance(self, past: Sequence[int]) -> None:
        self.features.advance(past[-1])

    def prior(self, nibble: int, node: int) -> int:
        return self.binarization.splits[nibble].priors[node]
