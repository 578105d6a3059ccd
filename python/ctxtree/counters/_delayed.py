"""Rungs 4 to 7, in which the newest bits wait in a queue."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from ctxtree._native.counter import Core
from ctxtree.counters import _checks
from ctxtree.counters._base import Counter
from ctxtree.counters._checks import Floats
from ctxtree.counters._simple import doubt_precision

_MAX_DELAY = 12
_MAX_POINTS = 1024

# How near a default table comes to 0 or 1.
MARGIN = 2.0**-16


@dataclass(frozen=True, eq=False, repr=False)
class Queued(Counter):
    """The parameters that rungs 4 to 7 share; `Delayed` describes them."""

    _tunable = ("rate", "learning_rate")

    rate: float = 1 / 16
    """The rate of the linear counter."""
    _: KW_ONLY
    delay: int = 3
    """The length of the queue."""
    precision: int = 16
    """The bits, 2 to 32, to which the linear counter is rounded."""
    learning_rate: float | None = 1 / 256
    """How fast the shared tables learn. None freezes them."""
    early: ArrayLike | None = None
    """The predictions until the queue is full; None for the default."""
    ends: ArrayLike | None = None
    """The pair (p0, p1) for each value of the queue; None for the default."""

    def _checked(self) -> dict[str, object]:
        delay = _checks.integer("delay", self.delay, 0, _MAX_DELAY)
        checked = super()._checked() | {"delay": delay}
        if self.early is not None:
            checked["early"] = _checks.table("early", self.early, (2**delay - 1,))
        if self.ends is not None:
            checked["ends"] = _checks.table("ends", self.ends, (2**delay, 2))
        return checked

    def _doubt(self) -> str | None:
        return doubt_precision(self.rate, self.precision)

    @property
    def state_bits(self) -> int:
        return self.precision + self.delay + 1

    def _tables(self) -> dict[str, Floats]:
        """The tables as they start, with defaults for those not given."""
        size = (2, 2**self.delay)
        defaults = {
            "early": _counted_estimates(self.delay),
            "ends": _linear_ends(self.delay, self.rate),
            "rates": np.full(size, self.rate),
            "targets": np.repeat([0.0, 1.0], size[1]).reshape(size),
        }
        given = {name: getattr(self, name, None) for name in defaults}
        return defaults | {name: table for name, table in given.items() if table is not None}

    def _lines(
        self, tables: dict[str, Floats] | None = None
    ) -> tuple[int, int, float, list[float], list[list[float]]]:
        tables = tables or self._tables()
        # Interpolating between ends nearer than this to 0 or 1 could round to certainty.
        early, ends = tables["early"].tolist(), tables["ends"].clip(2.0**-32, 1 - 2.0**-32).tolist()
        return self.delay, self.precision, self.learning_rate or 0.0, early, ends


def _counted_estimates(delay: int) -> Floats:
    """The Krichevsky-Trofimov estimate after each history shorter than `delay`."""
    marked = range(1, 2**delay)
    return np.array([(history.bit_count() - 0.5) / history.bit_length() for history in marked])


def _linear_ends(delay: int, rate: float) -> Floats:
    """Where a linear counter would go from 0 and from 1 on learning each queue."""
    ends = np.array([[0.0, 1.0]])
    for _ in range(delay):
        ends = np.stack([ends + rate * (bit - ends) for bit in (0, 1)], axis=1).reshape(-1, 2)
    return ends.clip(MARGIN, 1 - MARGIN)


@dataclass(frozen=True, eq=False, repr=False)
class Delayed(Queued):
    """Rung 4: the newest `delay` bits wait in a queue, and a linear counter learns the rest.

    Until the queue is full, the prediction is `early[2**len(bits) - 1 + value(bits)]`, a table
    that learns at `learning_rate` (None freezes it). After that it is p0 (1 - pd) + p1 pd, where
    pd is the linear counter and (p0, p1) is `ends[value(queue)]`; the newest bit is the lowest.
    By default `early` counts bits, and `ends` do what the linear counter would have done.
    """

    def _build(self) -> Core:
        return Core.delayed(self._lines(), self.rate, False)


@dataclass(frozen=True, eq=False, repr=False)
class TwoPointSSE(Queued):
    """Rung 5: as `Delayed`, but p0 and p1 learn too."""

    def _build(self) -> Core:
        return Core.delayed(self._lines(), self.rate, True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SSE(Queued):
    """Rung 6: as `TwoPointSSE`, but each queue maps pd through `points` evenly spaced points."""

    points: int = 8
    """The points in the map of each queue. With two, this is `TwoPointSSE`."""

    def _checked(self) -> dict[str, object]:
        points = _checks.integer("points", self.points, 2, _MAX_POINTS)
        return super()._checked() | {"points": points}

    def _build(self) -> Core:
        return Core.sse(self._lines(), self.rate, self.points)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Contextual(Queued):
    """Rung 7: as `TwoPointSSE`, but pd moves at a rate and toward a target that the bits choose.

    `rates` and `targets` are indexed by the leaving bit and the value of the queue that stays.
    They default to `rate` and to the leaving bit; `optimize` fits them. With `adaptation`, they
    also take a gradient step of that size on every bit.
    """

    _tunable = ("learning_rate", "adaptation")

    rates: ArrayLike | None = None
    """The rate for each leaving bit and queue; None for the default."""
    targets: ArrayLike | None = None
    """The target for each leaving bit and queue; None for the default."""
    adaptation: float | None = None
    """The size of the gradient step on `rates` and `targets`. None freezes them."""

    def _checked(self) -> dict[str, object]:
        checked = super()._checked()
        shape = (2, 2**self.delay)
        if self.rates is not None:
            checked["rates"] = _checks.table("rates", self.rates, shape)
        if self.targets is not None:
            checked["targets"] = _checks.table("targets", self.targets, shape, closed=True)
        return checked

    def _doubt(self) -> str | None:
        # In a table, one slow rate may be meant to hold the estimate still.
        return doubt_precision(float(self._tables()["rates"].max()), self.precision)

    def _build(self) -> Core:
        tables = self._tables()
        rates, targets = tables["rates"].ravel().tolist(), tables["targets"].ravel().tolist()
        return Core.contextual(self._lines(tables), rates, targets, self.adaptation or 0.0)

    @property
    def state_bits(self) -> int:
        # Adapting needs the bit that last left the queue.
        return super().state_bits + (self.adaptation is not None)
