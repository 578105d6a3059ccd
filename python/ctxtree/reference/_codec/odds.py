"""Predictions as sums of log-odds, for side values and the sorted column.

Each context owns one term of the sum, and learns by moving it a share of the prediction's error.
That is logistic regression on one-hot contexts, and needs no mixer. Here log-odds are logarithms
to base 2, in 2^-16.
"""

import math

from ctxtree.reference._codec.fixed_point import GOLDEN_RATIO, U16, U64
from ctxtree.reference._codec.range_coder import Coder

STEPS = 2048
STEP = 1 << 10
STEPS_PER_NAT = 92

CHANCES = [
    min(max(round(65536 / (1 + math.exp((STEPS / 2 - 0.5 - step) / STEPS_PER_NAT))), 1), U16)
    for step in range(STEPS)
]
"""The logistic function. No value is so near a tie that the precision of `exp` matters."""


def decide(coder: Coder, log_odds: int) -> tuple[int, int]:
    """Read a bit. Return it, and the *error*: the bit less its chance, in 2^-16."""
    wrapped = (log_odds + STEPS // 2 * STEP + 2**31) % 2**32 - 2**31
    chance = CHANCES[min(max(wrapped // STEP, 0), STEPS - 1)]
    bit = coder.code(0, chance)
    return bit, (bit << 16) - chance


def log2(number: int) -> int:
    """The logarithm in 2^-16, to within 0.01: a parabola between each two powers of two."""
    whole = number.bit_length() - 1
    fraction = (number << 16 >> whole) & U16
    return (whole << 16) + fraction + (fraction * (65536 - fraction) * 89 >> 24)


def place_of(key: int, bits: int) -> int:
    """Fibonacci hashing, into a table of 2^`bits` places."""
    return (key * GOLDEN_RATIO & U64) >> (64 - bits)
