"""The vocabulary of a text: each token's spelling, and its place among the model's symbols."""

from enum import IntEnum
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.quick.static_tree.message import Message, by_last_two
from ctxtree.reference._codec.quick.static_tree.tree import Shape

MAX_VOCABULARY = 1 << 19
MAX_SPELLING = 15

GROUPS = 64
TIERS = 16
ROLES = 64
#: The group of the tokens that are symbols by themselves. Their tier is their role.
COMMON = GROUPS


class Spacing(IntEnum):
    """The letter that ends a spelling. A space parts a word from a word or stem after it."""

    PLAIN = 256
    #: The start of a word that is too long for one token.
    STEM = 257
    WORD = 258


LENGTHS = MAX_SPELLING + 1
KEPT_SHAPE = Shape(LENGTHS, LENGTHS, LENGTHS)
LETTER_SHAPE = Shape(Spacing.WORD + 1, Spacing.WORD + 1, 33)
GROUP_SHAPE = Shape(GROUPS + 1, 512, 32)
TIER_SHAPE = Shape(ROLES, GROUPS + 1, LENGTHS)


class Token(NamedTuple):
    spelling: bytes
    spacing: Spacing
    #: Shared by tokens that end alike.
    group: int
    #: Shared by tokens that are about as common.
    tier: int


def read_lexicon(message: Message, length: int) -> list[Token]:
    """The tokens of a text of `length` bytes."""
    return read_places(message, *read_spellings(message, length))


def read_places(message: Message, spellings: list[bytes], joints: list[Spacing]) -> list[Token]:
    count = len(spellings)
    groups = message.stream(count, GROUP_SHAPE, lambda at, *_: group_contexts(spellings[at]))
    tiers = message.stream(count, TIER_SHAPE, lambda at, *_: (groups[at], len(spellings[at])))
    tokens = list(map(Token, spellings, joints, groups, tiers))
    require(all(token.group == COMMON or token.tier < TIERS for token in tokens))
    return tokens


def read_spellings(message: Message, length: int) -> tuple[list[bytes], list[Spacing]]:
    """Sorted spellings share their starts, so each keeps some bytes of the one before."""
    count = message.count(min(length, MAX_VOCABULARY))
    letter_count = message.count(min(length + count, LENGTHS * count))
    kept = message.stream(count, KEPT_SHAPE, by_last_two)
    letters = message.stream(letter_count, LETTER_SHAPE, letter_contexts)
    ends = [at for at, letter in enumerate(letters) if letter >= Spacing.PLAIN]
    require(len(ends) == count)
    spellings, spelling, start = [], b"", 0
    for shared, end in zip(kept, ends, strict=True):
        require(shared <= len(spelling) and shared + end - start <= MAX_SPELLING)
        spelling, start = spelling[:shared] + bytes(letters[start:end]), end + 1
        spellings.append(spelling)
    require(start == letter_count)
    return spellings, [Spacing(letters[end]) for end in ends]


def letter_contexts(at: int, last: int, second: int) -> tuple[int, int]:
    return last, second % 32 if second < Spacing.PLAIN else 32


def group_contexts(spelling: bytes) -> tuple[int, int]:
    second, last = spelling.rjust(2, b"\0")[-2:]
    return last + 256 * starts_like_a_name(spelling), second % 32


def starts_like_a_name(spelling: bytes) -> bool:
    """With a digit, most signs, or a Latin, Greek or Cyrillic capital in UTF-8."""
    return (
        b"\0" <= spelling < b"\x60"
        or b"\xce\0" <= spelling < b"\xce\xac"
        or b"\xd0\0" <= spelling < b"\xd0\xb0"
    )
