"""Distributions that assume little: uniform, and two with heavy tails."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self, overload

import numpy as np

from ctxtree._arguments import check_unmasked
from ctxtree.codes._integers import Integer, IntegerArray, Integers, as_integer, describe
from ctxtree.mml._distribution import Distribution, Samples
from ctxtree.mml._numeric import LN2, Floats, log2

_RISSANEN_CONSTANT = 2.865
# Up to this integer, Rissanen's prior is sampled from a table. It is 2^2^2^2, where the
# fourth logarithm joins the length.
_TABLE_END = 1 << 16
# Floats hold every integer below this.
_SAMPLE_END = 1 << 53


@dataclass(frozen=True)
class InverseQuadratic(Distribution):
    """P(n) = 1 / (n(n + 1)) for n ≥ 1: proper, with an infinite mean."""

    @property
    def mean(self) -> float:
        return math.inf

    def _bits(self, values: IntegerArray) -> Floats:
        logs = log2(values)
        return 2 * logs + np.log1p(np.exp2(-logs)) / LN2

    def _draw(self, size: int, rng: np.random.Generator) -> Samples:
        # The chance of n or more is 1/n.
        return (1 / (1 - rng.random(size))).astype(np.int64)


@dataclass(frozen=True)
class Rissanen(Distribution):
    """Rissanen's universal prior: log 2.865 + log n + log log n + … bits, positive terms only.

    The constant is rounded, so the probabilities sum to 1.00002. About 16% of the mass lies past
    `2**53`; samples come from the rest.
    """

    @property
    def mean(self) -> float:
        return math.inf

    @overload
    def code_length(self, n: Integer | float) -> float: ...
    @overload
    def code_length(self, n: Integers | Iterable[float]) -> Floats: ...
    def code_length(self, n: Any) -> Any:
        """Return the length at `n`, or at each of many. It is defined for reals from 1 up."""
        n = list(n) if isinstance(n, Iterator) else n
        values = np.asarray(check_unmasked("n", n))
        if values.dtype.kind != "f":
            return super().code_length(n)
        if len(wrong := values[~(np.isfinite(values) & (values >= 1))]):
            raise ValueError(f"n must be finite and 1 or more, not {wrong[0]}")
        bits = self._bits(np.atleast_1d(values))
        return bits if values.ndim else float(bits[0])

    def _bits(self, values: IntegerArray) -> Floats:
        term = log2(values)
        bits: Floats = term + math.log2(_RISSANEN_CONSTANT)
        while term.any():
            term = np.log2(np.maximum(term, 1))
            bits += term
        return bits

    def _draw(self, size: int, rng: np.random.Generator) -> Samples:
        table = np.cumsum(self.probability(np.arange(1, _TABLE_END + 1)))
        # Past the table, the density is a constant times the derivative of the fifth logarithm.
        density = LN2**5 / _RISSANEN_CONSTANT
        fifth_log = float(_SAMPLE_END)
        for _ in range(5):
            fifth_log = math.log2(fifth_log)
        mass = rng.random(size) * (table[-1] + density * fifth_log)
        tail = np.maximum(mass - table[-1], 0) / density
        for _ in range(5):
            tail = np.exp2(tail)
        head = np.searchsorted(table, mass, side="right") + 1
        return np.asarray(np.where(head <= _TABLE_END, head, np.ceil(tail)), np.int64)


@dataclass(frozen=True)
class Uniform(Distribution):
    """Equal probability for the `size` integers from `start` up, and none for others.

    A message states `size`, and `start + 1`, under Rissanen's prior.
    """

    size: int
    """How many integers are possible."""
    start: int = 1
    """The least of them."""

    _least = 0

    def __post_init__(self) -> None:
        self._set(size=as_integer(self.size, 1, "size"), start=as_integer(self.start, 0, "start"))

    @classmethod
    def fit(cls, data: Integers) -> Self:
        """Return the narrowest distribution that covers the data."""
        values = cls._observations(data)
        start = int(values.min())
        return cls(int(values.max()) - start + 1, start)

    @property
    def mean(self) -> float:
        return self.start + (self.size - 1) / 2

    def _bits(self, values: IntegerArray) -> Floats:
        inside = (values >= self.start) & (values < self.start + self.size)
        return np.where(inside, math.log2(self.size), math.inf)

    def _draw(self, size: int, rng: np.random.Generator) -> Samples:
        last = self.start + self.size - 1
        if last > np.iinfo(np.int64).max:
            raise ValueError(f"samples are 64-bit integers, which cannot reach {describe(last)}")
        return rng.integers(self.start, last, size, endpoint=True)

    def _parameter_bits(self, observations: int) -> float:
        return float(Rissanen().code_length([self.size, self.start + 1]).sum())
