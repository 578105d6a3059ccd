"""The geometric distribution and its mixtures, with minimum message length estimates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ctxtree.codes._integers import IntegerArray, Integers, as_integer, is_scalar
from ctxtree.mml._distribution import Distribution, Samples
from ctxtree.mml._numeric import LN2, ROUNDING_NATS, Floats, as_floats, as_positive

# A fit pools values that lie within 1/64 of an octave, so that a step's time does not grow
# with the data. Values below 90 stay apart.
_BINS_PER_OCTAVE = 64
_MAX_STEPS = 500
_CONVERGED_NATS = 1e-4
# How far, as a factor of the mean, the halves of a split component start from it.
_SPLIT = 2.5
# A search ends when this many more components in a row have brought no shorter message.
_PATIENCE = 2
# With a smaller p, a draw could pass 64 bits.
_LEAST_SAMPLED_P = 1e-17


def _log_probability(n: Floats, p: float) -> Floats:
    if p == 1:
        return np.where(n == 1, 0.0, -np.inf)
    return (n - 1) * math.log1p(-p) + math.log(p)


def _parameter_nats(p: float, observations: float) -> float:
    """Return the cost of p under a uniform prior; its Fisher information is N / (p²(1 - p))."""
    if p == 1:
        return math.inf
    return (math.log(observations) - math.log1p(-p)) / 2 - math.log(p) + ROUNDING_NATS


def _draw(p: float | Floats, size: int, rng: np.random.Generator) -> Samples:
    if np.any(p < _LEAST_SAMPLED_P):
        raise ValueError(f"samples are 64-bit integers, which p = {np.min(p)} would overflow")
    return rng.geometric(p, size)


@dataclass(frozen=True)
class Geometric(Distribution):
    """P(n) = (1 - p)^(n - 1)·p for n ≥ 1. A message states p under a uniform prior."""

    p: float
    """The probability of 1."""

    def __post_init__(self) -> None:
        self._set(p=as_positive(self.p, "p", most=1))

    @classmethod
    def fit(cls, data: Integers) -> Self:
        """Return the estimate for N observations: p = (N + 1) / (sum + 3/2)."""
        values = as_floats(cls._observations(data))
        return cls((len(values) + 1) / (values.sum() + 1.5))

    @property
    def mean(self) -> float:
        return 1 / self.p

    def _bits(self, values: IntegerArray) -> Floats:
        return -_log_probability(as_floats(values), self.p) / LN2

    def _draw(self, size: int, rng: np.random.Generator) -> Samples:
        return _draw(self.p, size, rng)

    def _parameter_bits(self, observations: int) -> float:
        return _parameter_nats(self.p, observations) / LN2


@dataclass(frozen=True)
class GeometricMixture(Distribution):
    """A draw from `Geometric(ps[i])` with probability `weights[i]`.

    A message states the number of components in unary, then the weights and each p under
    uniform priors.
    """

    weights: Sequence[float]
    """The probability of each component."""
    ps: Sequence[float]
    """The p of each component."""

    def __post_init__(self) -> None:
        if is_scalar(self.weights) or is_scalar(self.ps):
            raise TypeError("weights and ps must be sequences, with a number for each component")
        weights = tuple(as_positive(w, f"weights[{i}]", 1) for i, w in enumerate(self.weights))
        ps = tuple(as_positive(p, f"ps[{i}]", 1) for i, p in enumerate(self.ps))
        if len(weights) != len(ps):
            raise ValueError(f"{len(weights)} weights do not match {len(ps)} values of p")
        if not math.isclose(math.fsum(weights), 1):
            raise ValueError(f"the weights must sum to 1, not to {math.fsum(weights)}")
        self._set(weights=weights, ps=ps)

    @classmethod
    def fit(cls, data: Integers, *, max_components: int = 8) -> Self:
        """Return the mixture with the shortest message that EM finds, smallest mean first."""
        max_components = as_integer(max_components, 1, "max_components")
        histogram = _Histogram(as_floats(cls._observations(data)))
        best = latest = histogram.refine(*histogram.quantile_start(1))
        for components in range(2, max_components + 1):
            if components > len(best.ps) + _PATIENCE:
                break
            starts = [histogram.quantile_start(components), *_splits(latest)]
            latest = min((histogram.refine(*start) for start in starts), key=histogram.nats)
            best = min(best, latest, key=histogram.nats)
        return cls(best.weights, best.ps)

    @property
    def components(self) -> tuple[Geometric, ...]:
        """Each component as a `Geometric`."""
        return tuple(Geometric(p) for p in self.ps)

    @property
    def mean(self) -> float:
        return math.fsum(weight / p for weight, p in zip(self.weights, self.ps, strict=True))

    def _log_probability(self, n: Floats) -> Floats:
        total = np.full(n.shape, -np.inf)
        for weight, p in zip(self.weights, self.ps, strict=True):
            total = np.logaddexp(total, math.log(weight) + _log_probability(n, p))
        return total

    def _bits(self, values: IntegerArray) -> Floats:
        return -self._log_probability(as_floats(values)) / LN2

    def _draw(self, size: int, rng: np.random.Generator) -> Samples:
        return _draw(rng.choice(self.ps, size, p=self.weights), size, rng)

    def _parameter_bits(self, observations: int) -> float:
        k = len(self.ps)
        # The approximation falls below zero on little data, where it would pay for components
        # that explain nothing; so each part is held at zero or more.
        components = sum(
            max(0.0, _parameter_nats(p, weight * observations))
            for weight, p in zip(self.weights, self.ps, strict=True)
        )
        log_fisher = (k - 1) * math.log(observations) - sum(map(math.log, self.weights))
        weights = log_fisher / 2 + (k - 1) * ROUNDING_NATS - math.lgamma(k)
        any_order = math.lgamma(k + 1)
        return k + (components + max(0.0, weights - any_order)) / LN2


def _splits(mixture: GeometricMixture) -> Iterator[tuple[Floats, Floats]]:
    """Yield the weights and ps of the mixture with each of its components in turn cut in two."""
    for index, p in enumerate(mixture.ps):
        weights, ps = np.array([*mixture.weights, 0]), np.array([*mixture.ps, p / _SPLIT])
        weights[[index, -1]] = weights[index] / 2
        ps[index] = min(p * _SPLIT, (p + 1) / 2)
        yield weights, ps


class _Histogram:
    """Observations pooled into bins, each with its count and mean, and EM over them."""

    def __init__(self, values: Floats) -> None:
        bins = (np.log2(values) * _BINS_PER_OCTAVE).astype(np.intp)
        counts = np.bincount(bins)
        self.counts = counts[counts > 0].astype(np.float64)
        self.means = np.bincount(bins, values)[counts > 0] / self.counts
        self.size = len(values)

    def nats(self, mixture: GeometricMixture) -> float:
        data = -float(self.counts @ mixture._log_probability(self.means))
        return mixture.parameter_length(self.size) * LN2 + data

    def quantile_start(self, components: int) -> tuple[Floats, Floats]:
        ranks = (np.arange(components) + 0.5) / components * self.size
        means = self.means[np.searchsorted(np.cumsum(self.counts), ranks)]
        return np.full(components, 1 / components), 1 / (means + 0.5)

    def refine(self, weights: Floats, ps: Floats) -> GeometricMixture:
        previous = math.inf
        for _ in range(_MAX_STEPS):
            joint = np.outer(np.log1p(-ps), self.means - 1) + np.log(weights * ps)[:, None]
            peak = joint.max(axis=0)
            shares = np.exp(joint - peak)
            total = shares.sum(axis=0)
            shares *= self.counts / total
            members = shares.sum(axis=1)
            weights = (members + 0.5) / (self.size + len(ps) / 2)
            ps = (members + 1) / (shares @ self.means + 1.5)
            nats = -self.counts @ (peak + np.log(total))
            if abs(previous - nats) < _CONVERGED_NATS:
                break
            previous = nats
        order = np.argsort(-ps)
        return GeometricMixture(weights[order].tolist(), ps[order].tolist())
