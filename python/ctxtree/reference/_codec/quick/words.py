"""Text as tokens: a tree over the common ones, and over groups of the rarer ones."""

from collections import defaultdict
from collections.abc import Iterator

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.quick.lexicon import (
    COMMON,
    GROUPS,
    ROLES,
    TIERS,
    Spacing,
    Token,
    read_lexicon,
)
from ctxtree.reference._codec.quick.repeats import read_bytes, repeat
from ctxtree.reference._codec.quick.static_tree.bits import Bins
from ctxtree.reference._codec.quick.static_tree.message import Message, by_last
from ctxtree.reference._codec.quick.static_tree.tree import Shape

#: The symbols of a text are the groups, then this, then the common tokens.
PHRASE = GROUPS
MAX_SYMBOLS = 1024
#: A symbol's role stands for it as a second context. A group's is its number, up to this.
LAST_GROUP_ROLE = 19
PHRASE_ROLE = 20

RECENCY = Bins(2, 0)
PICK_SHAPE = Shape(TIERS + RECENCY.symbols(10), GROUPS, ROLES)

MIN_PHRASE = 2
DISTANCES, LENGTHS = Bins(3, 2), Bins(4, 1)
DISTANCE_SHAPE = Shape(DISTANCES.symbols(24), DISTANCES.symbols(24))
LENGTH_SHAPE = Shape(LENGTHS.symbols(24), DISTANCES.symbols(24))


def read_text(message: Message, length: int) -> bytes:
    return read_words(message, length) if message.flag() else read_bytes(message, length)


def read_words(message: Message, length: int) -> bytes:
    text = spell(read_tokens(message, read_lexicon(message, length), length // 2))
    require(len(text) == length)
    return text


def read_tokens(message: Message, lexicon: list[Token], most: int) -> list[Token]:
    common = sorted((token for token in lexicon if token.group == COMMON), key=lambda t: -t.tier)
    roles = [min(group, LAST_GROUP_ROLE) for group in range(GROUPS)]
    roles += [PHRASE_ROLE, *(token.tier for token in common)]
    require(len(roles) <= MAX_SYMBOLS)

    token_count = message.count(most)
    shape = Shape(len(roles), len(roles), ROLES)
    symbol_count = message.count(token_count)
    symbols = message.stream(symbol_count, shape, lambda _, last, second: (last, roles[second]))
    picked = iter(read_picks(message, symbols, roles, lexicon))
    phrases = read_phrases(message, symbols.count(PHRASE))

    tokens: list[Token] = []
    for symbol in symbols:
        if symbol == PHRASE:
            distance, count = next(phrases)
            require(len(tokens) + count <= token_count)
            repeat(tokens, distance, count)
        else:
            tokens.append(next(picked) if symbol < GROUPS else common[symbol - PHRASE - 1])
    require(len(tokens) == token_count)
    return tokens


def read_picks(
    message: Message, symbols: list[int], roles: list[int], lexicon: list[Token]
) -> list[Token]:
    """The token of each group among `symbols`: one of a tier, or one that it had a while ago."""
    vocabulary = defaultdict(list)
    for token in lexicon:
        vocabulary[token.group, token.tier].append(token)
    pairs = zip(symbols, [0, *symbols], strict=False)
    contexts = [(group, roles[before]) for group, before in pairs if group < GROUPS]
    picks = message.stream(len(contexts), PICK_SHAPE, lambda at, *_: contexts[at])

    picked = []
    earlier: list[list[Token]] = [[] for _ in range(GROUPS)]
    for (group, _), pick in zip(contexts, picks, strict=True):
        if pick < TIERS:
            bucket = vocabulary[group, pick]
            require(bucket)
            token = bucket[message.bits.choose(len(bucket))]
        else:
            gap = RECENCY.number(pick - TIERS, message.bits)
            require(gap < len(earlier[group]), "a token is picked again before its first pick")
            token = earlier[group][-1 - gap]
        earlier[group].append(token)
        picked.append(token)
    return picked


def read_phrases(message: Message, count: int) -> Iterator[tuple[int, int]]:
    """The distance and the length of each, in tokens."""
    distances = message.stream(count, DISTANCE_SHAPE, by_last)
    lengths = message.stream(count, LENGTH_SHAPE, lambda at, *_: (distances[at], 0))
    for distance_symbol, length_symbol in zip(distances, lengths, strict=True):
        distance = DISTANCES.number(distance_symbol, message.bits) + 1
        yield distance, LENGTHS.number(length_symbol, message.bits) + MIN_PHRASE


def spell(tokens: list[Token]) -> bytes:
    text, previous = bytearray(), Spacing.PLAIN
    for token in tokens:
        if previous == Spacing.WORD and token.spacing != Spacing.PLAIN:
            text += b" "
        text += token.spelling
        previous = token.spacing
    return bytes(text)
