"""The Poisson distribution and process, with minimum message length estimates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ctxtree.codes._integers import Integer, IntegerArray, Integers, as_integer, is_scalar
from ctxtree.mml._distribution import Distribution, Samples
from ctxtree.mml._numeric import (
    LN2,
    ROUNDING_NATS,
    Floats,
    as_floats,
    as_positive,
    stirling_remainder,
)
from ctxtree.mml._priors import Rissanen


def _stated_priors(rate: float) -> Iterator[tuple[float, float]]:
    """Yield the prior means 2^k, k ≥ 0, that could suit `rate`, each with the bits to state it."""
    octave = max(0, math.floor(math.log2(rate)))
    for power in range(max(0, octave - 2), min(octave + 3, 1024)):
        yield 2.0**power, Rissanen().code_length(power + 1)


class _Events(Distribution):
    """Counts of events that come at `rate` for `_time`."""

    rate: float
    """The expected number of events in a unit of time."""
    prior_mean: float | None
    """The mean of the prior on the rate, or None if a message states it."""

    _least = 0
    # How many counts `fit` was given.
    _fitted_to = 1

    @property
    def _time(self) -> float:
        return 1.0

    def __post_init__(self) -> None:
        self._set(rate=as_positive(self.rate, "rate"))
        if self.prior_mean is not None:
            self._set(prior_mean=as_positive(self.prior_mean, "prior_mean"))
        as_positive(self.mean, "rate times time")

    @classmethod
    def _fit(cls, data: Integer | Integers, prior_mean: float | None, **fields: float) -> Self:
        counts = cls._observations([data] if is_scalar(data) else data)  # type: ignore[arg-type,list-item]
        rate = cls._estimate(counts, fields.get("time", 1.0), prior_mean)
        fitted = cls(rate, prior_mean=prior_mean, **fields)  # type: ignore[call-arg]
        fitted._set(_fitted_to=len(counts))
        return fitted

    @staticmethod
    def _estimate(counts: IntegerArray, time: float, prior_mean: float | None) -> float:
        events, time = float(as_floats(counts).sum()) + 0.5, time * len(counts)
        if prior_mean is not None:
            return events / (time + 1 / as_positive(prior_mean, "prior_mean"))

        def nats(prior: tuple[float, float]) -> float:
            """Return the part of the least message that depends on the prior."""
            mean, bits = prior
            return bits * LN2 + math.log(mean) + events * math.log1p(1 / (mean * time))

        return events / (time + 1 / min(_stated_priors(events / time), key=nats)[0])

    @property
    def mean(self) -> float:
        return self.rate * self._time

    @property
    def variance(self) -> float:
        """The variance, which equals the mean."""
        return self.mean

    @property
    def mode(self) -> int:
        """The likeliest count. At a whole mean, the count below it is as likely."""
        return math.floor(self.mean)

    def uncertainty(self, observations: int | None = None) -> float:
        """Return the width of the uncertainty region: rates that the data cannot tell apart.

        `observations` is by default the number of counts that `fit` was given, or else 1.
        """
        if observations is None:
            observations = self._fitted_to
        time = as_integer(observations, 1, "observations") * self._time
        return math.sqrt(12 * self.rate / time)

    def _bits(self, values: IntegerArray) -> Floats:
        n, mean = as_floats(values), self.mean
        excess = n - mean
        # Near the mean the two terms below nearly cancel, so the logarithm needs every digit.
        near = np.abs(excess) < mean / 2
        log_ratio = np.where(
            near,
            np.log1p(np.where(near, excess, 0) / mean),
            np.log(np.maximum(n, 1)) - math.log(mean),
        )
        return (n * log_ratio - excess + stirling_remainder(n)) / LN2

    def _draw(self, size: int, rng: np.random.Generator) -> Samples:
        return rng.poisson(self.mean, size)

    def _parameter_bits(self, observations: int) -> float:
        priors = _stated_priors(self.rate) if self.prior_mean is None else [(self.prior_mean, 0.0)]
        prior = min(bits * LN2 + math.log(mean) + self.rate / mean for mean, bits in priors)
        log_fisher = math.log(observations * self._time) - math.log(self.rate)
        return (prior + log_fisher / 2 + ROUNDING_NATS) / LN2


@dataclass(frozen=True)
class Poisson(_Events):
    """P(n) = e^(-rate)·rate^n / n! for n ≥ 0.

    A message states the rate under an exponential prior with `prior_mean`. Without one, it
    first states the power of two that serves best as that mean.
    """

    rate: float
    prior_mean: float | None = field(default=None, kw_only=True)

    @classmethod
    def fit(cls, data: Integer | Integers, *, prior_mean: float | None = None) -> Self:
        """Return the estimate for one count or N of them: (sum + 1/2) / (N + 1/prior_mean)."""
        return cls._fit(data, prior_mean)


@dataclass(frozen=True)
class PoissonProcess(_Events):
    """The number of events in `time`, when they come at `rate`. `prior_mean` is as in `Poisson`."""

    rate: float
    time: float = 1.0
    """How long each count is observed."""
    prior_mean: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._set(time=as_positive(self.time, "time"))
        super().__post_init__()

    @property
    def _time(self) -> float:
        return self.time

    @classmethod
    def fit(
        cls, data: Integer | Integers, time: float = 1.0, *, prior_mean: float | None = None
    ) -> Self:
        """Return the estimate for N counts of `time`: (sum + 1/2) / (N·time + 1/prior_mean)."""
        return cls._fit(data, prior_mean, time=as_positive(time, "time"))
