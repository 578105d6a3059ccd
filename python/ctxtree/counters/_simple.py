"""Rungs 1 to 3, which need no tables."""

import math
from dataclasses import KW_ONLY, dataclass

from ctxtree._native.counter import Core
from ctxtree.counters import _checks
from ctxtree.counters._base import Counter

_GREATEST_COUNT = 2**32 - 1
# An estimate that stalls at this chance costs up to 0.02 bit a bit.
_TOLERABLE_STALL = 1 / 64
# With so many bits beyond those of the rate, rounding costs next to nothing.
_SPARE_BITS = 12


def doubt_precision(rate: float, precision: int) -> str | None:
    """A step of less than half a unit is rounded away, so a slow estimate stalls short of a bit."""
    if (stall := 2.0 ** -(precision + 1) / rate) <= _TOLERABLE_STALL:
        return None
    wanted = min(math.ceil(-math.log2(rate)) + _SPARE_BITS, 32)
    effect = (
        f"its estimate stalls about {stall:.2g} from 0 and 1" if stall < 0.5 else "it barely learns"
    )
    cure = f"precision={wanted}, or a higher rate" if wanted > precision else "a higher rate"
    return (
        f"a counter of precision {precision} rounds away the steps of rate {rate:.3g}, so "
        f"{effect}; pass {cure}"
    )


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
        return super()._checked() | {"alpha": _checks.positive("alpha", self.alpha)}

    def _doubt(self) -> str | None:
        return doubt_precision(self.rate, self.precision)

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

    def _doubt(self) -> str | None:
        return doubt_precision(self.rate, self.precision)

    def _build(self) -> Core:
        return Core.linear(self.rate, self.precision)

    @property
    def state_bits(self) -> int:
        return self.precision
