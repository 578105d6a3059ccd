"""Three codes for a sequence of independent symbols: adaptive, combinatorial and two-part."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from ctxtree import _alphabet
from ctxtree._alphabet import Alphabet, AlphabetLike, Columns, Symbols
from ctxtree._predict import Markov
from ctxtree.codes._integers import Integers, as_sequence
from ctxtree.mml._numeric import LN2, as_floats, stirling_remainder

Counts: TypeAlias = Integers | Mapping[Any, int]

# What stating a parameter adds to the adaptive code.
_PARAMETER_NATS = math.log(math.pi * math.e / 6) / 2
# The longest denominator of an exact probability; it takes seconds to multiply out.
_MAX_EXACT_BITS = 1 << 20


@dataclass(frozen=True)
class TwoPartCode:
    """A message that states an estimate of the symbols' probabilities, then the data given it."""

    estimate: tuple[float, ...]
    """For each symbol, (count + 1/2) / (n + M/2)."""
    parameter_length: float
    """The bits that state the estimate."""
    data_length: float
    """The bits of the data, given the estimate."""

    @property
    def length(self) -> float:
        """The bits of both parts."""
        return self.parameter_length + self.data_length


def adaptive_factors(sequence: Symbols, alphabet: AlphabetLike | None = None) -> list[Fraction]:
    """Return the probability that the adaptive (add-1) code gives each symbol in turn."""
    columns, size = _columns(sequence, alphabet)
    seen = [1] * size
    factors = []
    for total, column in enumerate(columns.tolist(), size):
        factors.append(Fraction(seen[column], total))
        seen[column] += 1
    return factors


def adaptive_probability(
    sequence: Symbols | None = None,
    alphabet: AlphabetLike | None = None,
    *,
    counts: Counts | None = None,
) -> Fraction:
    """Return the product of the adaptive factors, exactly."""
    found = _counts(sequence, alphabet, counts)
    if (bits := adaptive_length(counts=found)) > _MAX_EXACT_BITS:
        raise ValueError(
            f"the fraction would take {bits:.0f} bits, past the limit of {_MAX_EXACT_BITS}; "
            "adaptive_length() gives its logarithm"
        )
    total, arrangements = len(found) - 1, 1
    for count in found:
        total += count
        arrangements *= math.comb(total, count)
    return Fraction(1, arrangements)


def adaptive_length(
    sequence: Symbols | None = None,
    alphabet: AlphabetLike | None = None,
    *,
    counts: Counts | None = None,
) -> float:
    """Return the bits in the adaptive code: log((n + M - 1)! / ((M - 1)!·∏ count!))."""
    found = _counts(sequence, alphabet, counts)
    return _log_arrangements([*found, len(found) - 1]) / LN2


def combinatorial_length(
    sequence: Symbols | None = None,
    alphabet: AlphabetLike | None = None,
    *,
    counts: Counts | None = None,
) -> float:
    """Return the bits to send the counts, then which arrangement of them the sequence is."""
    found = _counts(sequence, alphabet, counts)
    return (_log_arrangements([sum(found), len(found) - 1]) + _log_arrangements(found)) / LN2


def two_part_code(
    sequence: Symbols | None = None,
    alphabet: AlphabetLike | None = None,
    *,
    counts: Counts | None = None,
) -> TwoPartCode:
    """Return the minimum message length code, whose estimate is (count + 1/2) / (n + M/2)."""
    found = _counts(sequence, alphabet, counts)
    n, free = sum(found), len(found) - 1
    halves = 2 * n + len(found)
    data = math.fsum(count * _log_ratio(halves, 2 * count + 1) for count in found)
    # The adaptive length minus `data`, with their large terms cancelled on paper.
    excess = (
        n * _log_ratio(2 * (n + free), halves)
        + math.fsum(count * _log_ratio(2 * count + 1, 2 * count) for count in found if count)
        + (free * _log_ratio(n + free, free) if free else 0.0)
        + _remainder([*found, free])
        if n
        else 0.0
    )
    estimate = tuple((2 * count + 1) / halves for count in found)
    return TwoPartCode(estimate, (excess + free * _PARAMETER_NATS) / LN2, data / LN2)


def two_part_length(
    sequence: Symbols | None = None,
    alphabet: AlphabetLike | None = None,
    *,
    counts: Counts | None = None,
) -> float:
    """Return the bits in both parts of `two_part_code`."""
    return two_part_code(sequence, alphabet, counts=counts).length


def adaptive_encode(sequence: Symbols, alphabet: AlphabetLike) -> bytes:
    """Return the sequence in the adaptive code, written by the range coder."""
    return Markov(alphabet, 0, alpha=1.0).encode(sequence)


def adaptive_decode(data: bytes, alphabet: AlphabetLike, *, max_length: int | None = None) -> Any:
    """Return the sequence that `adaptive_encode` was given, unless it is past `max_length`."""
    return Markov(alphabet, 0, alpha=1.0).decode(data, max_length=max_length)


def _log_ratio(top: int, bottom: int) -> float:
    """Return ln(top / bottom), to full precision when the two are close."""
    return math.log1p((top - bottom) / bottom)


def _remainder(counts: Sequence[int]) -> float:
    return float(stirling_remainder(sum(counts)) - stirling_remainder(counts).sum())


def _log_arrangements(counts: Sequence[int]) -> float:
    """Return the natural log of a multinomial coefficient."""
    n = sum(counts)
    entropy = math.fsum(count * _log_ratio(n, count) for count in counts if count)
    return entropy + _remainder(counts)


def _counts(
    sequence: Symbols | None, alphabet: AlphabetLike | None, counts: Counts | None
) -> list[int]:
    if counts is None and sequence is not None:
        columns, size = _columns(sequence, alphabet)
        return [int(count) for count in np.bincount(columns, minlength=size)]
    if counts is None or sequence is not None or alphabet is not None:
        raise TypeError("pass either a sequence, with or without its alphabet, or counts=")
    values = as_sequence(counts.values() if isinstance(counts, Mapping) else counts, 0)
    if not values.size:
        raise ValueError("counts is empty; it needs a count for each symbol of the alphabet")
    as_floats(values)
    return [int(count) for count in values]


def _columns(sequence: Symbols, alphabet: AlphabetLike | None) -> tuple[Columns, int]:
    """Return each symbol's column, and the alphabet's size."""
    symbols = _alphabet.as_sequence(sequence, "sequence")
    known = Alphabet(symbols, "sequence") if alphabet is None else Alphabet(alphabet)
    return known.columns(symbols), len(known)
