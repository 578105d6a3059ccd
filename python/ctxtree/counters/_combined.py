"""Counters made of counters. They take their inputs' parameters, not what those have learned."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from ctxtree._native.counter import MAX_INPUTS, Core
from ctxtree.counters import _checks
from ctxtree.counters._base import Counter, check_counter

_MAX_GRID = 2**22


def _fastest_learning(counters: Sequence[Counter]) -> float | None:
    return max(filter(None, (counter._learning_rate() for counter in counters)), default=None)


@dataclass(frozen=True, eq=False, repr=False)
class Mix(Counter):
    """A fixed linear mix of two counters, of a counter with 1/2, or both.

    `weight` is the share of `first` between the counters, and `half` that of 1/2 in the result.
    """

    _tunable = ("weight", "half")

    first: Counter
    """A counter. Only its parameters are taken, not what it has learned."""
    second: Counter | None = None
    """Another, or None."""
    _: KW_ONLY
    weight: float = 0.5
    """The share of `first` between the two counters."""
    half: float | None = None
    """The share of 1/2 in the result, or None."""

    def _checked(self) -> dict[str, object]:
        check_counter("first", self.first)
        if self.second is not None:
            check_counter("second", self.second)
        elif self.half is None:
            raise ValueError("a mix needs a second counter, or half= for a share of 1/2")
        return super()._checked()

    @property
    def inputs(self) -> tuple[Counter, ...]:
        """The one or two counters."""
        return (self.first,) if self.second is None else (self.first, self.second)

    def _build(self) -> Core:
        return Core.mix([part._build() for part in self.inputs], self.weight, self.half or 0.0)

    def _learning_rate(self) -> float | None:
        return _fastest_learning(self.inputs)

    @property
    def state_bits(self) -> int:
        return sum(part.state_bits for part in self.inputs)


@dataclass(frozen=True, eq=False, repr=False)
class MultiSSE(Counter):
    """Rung 9: one interpolated table over the predictions of two to six counters.

    The table has `points` evenly spaced points along each input, and starts as their mean.
    """

    _tunable = ("learning_rate",)

    inputs: Sequence[Counter]
    """The counters. Only their parameters are taken, not what they have learned."""
    _: KW_ONLY
    points: int = 8
    """The points of the table along each input."""
    learning_rate: float | None = 1 / 64
    """How fast the table learns. None freezes it."""

    def _checked(self) -> dict[str, object]:
        if not isinstance(self.inputs, Sequence):
            raise TypeError(f"inputs must be a list of counters, not {self.inputs!r}")
        count = _checks.integer("the number of inputs", len(self.inputs), 2, MAX_INPUTS)
        most_points = int((_MAX_GRID + 0.5) ** (1 / count))
        return super()._checked() | {
            "inputs": tuple(check_counter("each input", part) for part in self.inputs),
            "points": _checks.integer("points", self.points, 2, most_points),
        }

    def _build(self) -> Core:
        inputs = [part._build() for part in self.inputs]
        return Core.multi_sse(inputs, self.points, self.learning_rate or 0.0)

    def _learning_rate(self) -> float | None:
        return self.learning_rate or _fastest_learning(self.inputs)

    @property
    def state_bits(self) -> int:
        return sum(part.state_bits for part in self.inputs)
