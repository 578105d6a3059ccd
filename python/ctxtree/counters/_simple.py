"""Rungs 1 to 3, which need no tables."""

from dataclasses import KW_ONLY, dataclass

from ctxtree._native.counter import Core
from ctxtree.counters import _checks
from ctxtree.counters._base import Counter

_GREATEST_COUNT = 2**32 - 1


def check_precision(precision: int) -> int:
    return _checks.integer("precision", precision, 2, 32)


@dataclass(frozen=True, eq=False, repr=False)
class Counts(Counter):
    """Rung 1: (ones + alpha) / (zeros + ones + 2 alpha).

    When a count passes `limit`, both are halved and rounded down. With `alpha=0` it is the plain
    frequency, kept just short of 0 and 1, and 1/2 before the first bit.
    """

    _tunable = ("alpha",)

    alpha: float = 0.5
    """The pseudo-count that each bit starts with."""
    _: KW_ONLY
    limit: int = _GREATEST_COUNT
    """The count past which both are halved."""

    def _checked(self) -> dict[str, object]:
        return {
            "alpha": _checks.positive("alpha", self.alpha, or_zero=True),
            "limit": _checks.integer("limit", self.limit, 1, _GREATEST_COUNT),
        }

    def _build(self) -> Core:
        return Core.counts(self.alpha, self.limit)

    @property
    def state_bits(self) -> int:
        return 2 * self.limit.bit_length()


@dataclass(frozen=True, eq=False, repr=False)
class DecayedCounts(Counter):
    """Rung 2: both counts shrink by 1 - rate, then the seen bit's grows by rate.

    Each count starts at alpha * rate and is held in `precision` bits.
    """

    _tunable = ("rate", "alpha")

    rate: float = 1 / 16
    """The share of each count that is forgotten at every bit."""
    _: KW_ONLY
    alpha: float = 0.5
    """Each count starts at this times `rate`."""
    precision: int = 12
    """The bits, 2 to 32, to which each count is rounded."""

    def _checked(self) -> dict[str, object]:
        return {
            "rate": _checks.fraction("rate", self.rate),
            "alpha": _checks.positive("alpha", self.alpha),
            "precision": check_precision(self.precision),
        }

    def _build(self) -> Core:
        return Core.decayed_counts(self.rate, self.alpha, self.precision)

    @property
    def state_bits(self) -> int:
        return 2 * self.precision


@dataclass(frozen=True, eq=False, repr=False)
class Linear(Counter):
    """Rung 3: a probability of `precision` bits that moves toward each bit by the share `rate`."""

    _tunable = ("rate",)

    rate: float = 1 / 16
    """The share of the way by which the estimate moves toward each bit."""
    _: KW_ONLY
    precision: int = 16
    """The bits, 2 to 32, to which the state is rounded."""

    def _checked(self) -> dict[str, object]:
        return {
            "rate": _checks.fraction("rate", self.rate),
            "precision": check_precision(self.precision),
        }

    def _build(self) -> Core:
        return Core.linear(self.rate, self.precision)

    @property
    def state_bits(self) -> int:
        return self.precision
