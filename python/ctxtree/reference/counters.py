"""The counter ladder in plain Python: the twins of the classes in `ctxtree.counters`.

A counter is three rules about the state of a context: what it predicts, what the shared tables
learn from the bit that follows it, and which state comes next.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

__all__ = [
    "FSM",
    "SSE",
    "Contextual",
    "Counter",
    "Counts",
    "DecayedCounts",
    "Delayed",
    "Linear",
    "Mix",
    "MultiSSE",
    "TwoPointSSE",
]

_RATE_BITS = 30


def _clamp(probability: float, margin: float = 2.0**-32) -> float:
    return min(max(probability, margin), 1 - margin)


def _nudge(table: list[float], index: int, change: float) -> None:
    """Move a learned probability, short of certainty."""
    table[index] = _clamp(table[index] + change, 2.0**-16)


def _between(low: float, high: float, share: float) -> float:
    return low * (1 - share) + high * share


def _units(number: float, bits: int) -> int:
    """The nearest multiple of 2**-bits, other than 0 and 1."""
    return min(max(int(number * 2**bits + 0.5), 1), (1 << bits) - 1)


def _move(units: int, rate: float, target: float, bits: int) -> int:
    """Go the share `rate` of the way to `target`, and round to a whole unit."""
    change = _units(rate, _RATE_BITS) * (_units(target, bits) - units)
    return units + ((change + (1 << _RATE_BITS - 1)) >> _RATE_BITS)


def _locate(probability: float, points: int) -> tuple[int, float]:
    """Of evenly spaced points, the one below `probability`, and the share of the way on."""
    position = probability * (points - 1)
    below = min(int(position), points - 2)
    return below, position - below


def _fraction(name: str, value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value}")
    return float(value)


def _rate_or_zero(name: str, value: float | None) -> float:
    return 0.0 if value is None else _fraction(name, value)


def _cost(prediction: float, bit: int) -> float:
    return -math.log2(prediction if bit else 1 - prediction)


class Counter(ABC):
    """An estimator of the next bit in one context."""

    _state: Any

    @abstractmethod
    def _predict(self, state: Any) -> float: ...

    def _learn(self, state: Any, bit: int) -> None:  # noqa: B027
        """Only some rungs have shared tables."""

    @abstractmethod
    def _next(self, state: Any, bit: int) -> Any: ...

    def _step(self, state: Any, bit: int) -> Any:
        if bit not in (0, 1):
            raise ValueError(f"bit must be 0 or 1, not {bit!r}")
        self._learn(state, int(bit))
        return self._next(state, int(bit))

    def predict(self) -> float:
        """The probability that the next bit is 1."""
        return self._predict(self._state)

    def update(self, bit: int) -> float:
        """Learn one bit, and return what it cost in bits."""
        prediction = self.predict()
        self._state = self._step(self._state, bit)
        return _cost(prediction, bit)

    def run(self, bits: Iterable[int], contexts: Iterable[Hashable] | None = None) -> list[float]:
        """Learn `bits`, and return the prediction before each. Each context has its own state."""
        predictions = []
        if contexts is None:
            for bit in bits:
                predictions.append(self.predict())
                self.update(bit)
        else:
            states: dict[Hashable, Any] = {}
            for bit, context in zip(bits, contexts, strict=True):
                state = states.get(context, self._state)
                predictions.append(self._predict(state))
                states[context] = self._step(state, bit)
        return predictions

    def code_length(self, bits: Sequence[int], contexts: Iterable[Hashable] | None = None) -> float:
        """The cost of `bits`, leaving the counter as it was."""
        return math.fsum(map(_cost, deepcopy(self).run(bits, contexts), bits))


class Counts(Counter):
    """Rung 1. The state is the number of zeros and of ones."""

    def __init__(self, alpha: float = 0.5, *, limit: int = 2**32 - 1) -> None:
        if not alpha >= 0:
            raise ValueError(f"alpha must be 0 or more, not {alpha}")
        self._alpha, self._limit = alpha, limit
        self._state = (0, 0)

    def _predict(self, state: tuple[int, int]) -> float:
        zeros, ones = state[0] + self._alpha, state[1] + self._alpha
        return _clamp(ones / (zeros + ones)) if zeros + ones else 0.5

    def _next(self, state: tuple[int, int], bit: int) -> tuple[int, int]:
        zeros, ones = state[0] + 1 - bit, state[1] + bit
        return (zeros // 2, ones // 2) if max(zeros, ones) > self._limit else (zeros, ones)


class DecayedCounts(Counter):
    """Rung 2. Shrinking by 1 - rate and growing by rate is a move toward 1; shrinking, toward 0."""

    def __init__(self, rate: float = 1 / 16, *, alpha: float = 0.5, precision: int = 12) -> None:
        self._rate, self._precision = _fraction("rate", rate), precision
        self._state = (_units(alpha * rate, precision),) * 2

    def _predict(self, state: tuple[int, int]) -> float:
        zeros, ones = state
        return ones / (zeros + ones)

    def _next(self, state: tuple[int, int], bit: int) -> tuple[int, int]:
        zeros, ones = state
        return (
            _move(zeros, self._rate, 1 - bit, self._precision),
            _move(ones, self._rate, bit, self._precision),
        )


class Linear(Counter):
    """Rung 3. The state is the probability, in units of 2**-precision."""

    def __init__(self, rate: float = 1 / 16, *, precision: int = 16) -> None:
        self._rate, self._precision = _fraction("rate", rate), precision
        self._state = _units(0.5, precision)

    def _predict(self, state: int) -> float:
        return state / (1 << self._precision)

    def _next(self, state: int, bit: int) -> int:
        return _move(state, self._rate, bit, self._precision)


class _Waiting(NamedTuple):
    queue: tuple[int, ...]  # oldest first
    units: int  # the linear counter behind the queue
    left: int | None  # the bit that last left the queue


def _value(bits: Iterable[int]) -> int:
    return sum(bit << place for place, bit in enumerate(reversed(tuple(bits))))


def _histories(length: int) -> Iterable[tuple[int, ...]]:
    return itertools.product((0, 1), repeat=length)


class Delayed(Counter):
    """Rung 4. The linear counter learns only the bit that leaves a queue."""

    def __init__(
        self,
        rate: float = 1 / 16,
        *,
        delay: int = 3,
        precision: int = 16,
        learning_rate: float | None = 1 / 256,
        early: Iterable[float] | None = None,
        ends: Iterable[Iterable[float]] | None = None,
    ) -> None:
        self._rate, self._delay, self._precision = _fraction("rate", rate), delay, precision
        self._learning_rate = _rate_or_zero("learning_rate", learning_rate)
        if early is None:
            early = [(sum(bits) + 0.5) / (n + 1) for n in range(delay) for bits in _histories(n)]
        if ends is None:
            ends = [[self._after(end, bits) for end in (0, 1)] for bits in _histories(delay)]
        self._early = [_fraction("an early estimate", estimate) for estimate in early]
        self._curves = [[_clamp(_fraction("an end", end)) for end in pair] for pair in ends]
        self._state = _Waiting((), _units(0.5, precision), None)

    def _after(self, probability: float, bits: Iterable[int]) -> float:
        for bit in bits:
            probability += self._rate * (bit - probability)
        return _clamp(probability, 2.0**-16)

    def _delayed(self, state: _Waiting) -> float:
        return state.units / (1 << self._precision)

    def _predict(self, state: _Waiting) -> float:
        if len(state.queue) < self._delay:
            return self._early[_value((1, *state.queue)) - 1]
        return self._map(self._curves[_value(state.queue)], self._delayed(state))

    def _map(self, curve: list[float], delayed: float) -> float:
        return _between(curve[0], curve[1], delayed)

    def _learn(self, state: _Waiting, bit: int) -> None:
        if not self._learning_rate:
            return
        change = self._learning_rate * (bit - self._predict(state))
        if len(state.queue) < self._delay:
            _nudge(self._early, _value((1, *state.queue)) - 1, change)
        else:
            self._bend(self._curves[_value(state.queue)], self._delayed(state), change)

    def _bend(self, curve: list[float], delayed: float, change: float) -> None:
        """On this rung p0 and p1 are fixed."""

    def _next(self, state: _Waiting, bit: int) -> _Waiting:
        bits = (*state.queue, bit)
        if len(bits) <= self._delay:
            return state._replace(queue=bits)
        rate, target = self._rate_and_target(bits)
        return _Waiting(bits[1:], _move(state.units, rate, target, self._precision), bits[0])

    def _rate_and_target(self, bits: tuple[int, ...]) -> tuple[float, float]:
        return self._rate, bits[0]


class TwoPointSSE(Delayed):
    """Rung 5. Each of p0 and p1 takes its share of the error."""

    def _bend(self, curve: list[float], delayed: float, change: float) -> None:
        _nudge(curve, 0, change * (1 - delayed))
        _nudge(curve, 1, change * delayed)


class SSE(Delayed):
    """Rung 6. The two points on either side of the delayed probability predict and learn."""

    def __init__(self, rate: float = 1 / 16, *, points: int = 8, **options: Any) -> None:
        super().__init__(rate, **options)
        shares = [point / (points - 1) for point in range(points)]
        self._curves = [[_between(p0, p1, share) for share in shares] for p0, p1 in self._curves]

    def _map(self, curve: list[float], delayed: float) -> float:
        below, share = _locate(delayed, len(curve))
        return _between(curve[below], curve[below + 1], share)

    def _bend(self, curve: list[float], delayed: float, change: float) -> None:
        below, share = _locate(delayed, len(curve))
        _nudge(curve, below, change * (1 - share))
        _nudge(curve, below + 1, change * share)


class Contextual(TwoPointSSE):
    """Rung 7. The leaving bit and the queue choose the rate and the target."""

    def __init__(
        self,
        rate: float = 1 / 16,
        *,
        rates: Iterable[Iterable[float]] | None = None,
        targets: Iterable[Iterable[float]] | None = None,
        adaptation: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(rate, **options)
        if rates is None:
            rates = [[rate] * 2**self._delay] * 2
        if targets is None:
            targets = [[bit] * 2**self._delay for bit in (0, 1)]
        self._rates = [_fraction("a rate", entry) for row in rates for entry in row]
        self._targets = [float(entry) for row in targets for entry in row]
        self._adaptation = _rate_or_zero("adaptation", adaptation)

    def _rate_and_target(self, bits: tuple[int, ...]) -> tuple[float, float]:
        return self._rates[_value(bits)], self._targets[_value(bits)]

    def _learn(self, state: _Waiting, bit: int) -> None:
        if self._adaptation and state.left is not None:
            self._adapt(state, _value((state.left, *state.queue)), bit)
        super()._learn(state, bit)

    def _adapt(self, state: _Waiting, window: int, bit: int) -> None:
        """Descend this bit's cost along the last step's target, and the log-odds of its rate."""
        p0, p1 = self._curves[_value(state.queue)]
        prediction = self._predict(state)
        rate, target = self._rates[window], self._targets[window]
        cost_slope = 1 / (1 - bit - prediction)
        descent = -self._adaptation * cost_slope * (p1 - p0) * rate
        log_odds_change = min(max(descent * (target - self._delayed(state)), -0.5), 0.5)
        _nudge(self._rates, window, log_odds_change * rate * (1 - rate))
        _nudge(self._targets, window, descent * prediction * (1 - prediction))


class FSM(Counter):
    """Rung 8. The state is a row of two tables."""

    def __init__(
        self,
        next_state: Iterable[Iterable[int]],
        estimates: Iterable[float],
        *,
        learning_rate: float | None = None,
    ) -> None:
        self._next_state = [[int(state) for state in row] for row in next_state]
        self._estimates = [_fraction("an estimate", estimate) for estimate in estimates]
        for state in itertools.chain(*self._next_state):
            if not 0 <= state < len(self._estimates):
                raise ValueError(f"a transition leads to state {state}, which does not exist")
        self._learning_rate = _rate_or_zero("learning_rate", learning_rate)
        self._state = 0

    def _predict(self, state: int) -> float:
        return self._estimates[state]

    def _learn(self, state: int, bit: int) -> None:
        if self._learning_rate:
            _nudge(self._estimates, state, self._learning_rate * (bit - self._estimates[state]))

    def _next(self, state: int, bit: int) -> int:
        return self._next_state[state][bit]


class _Combined(Counter):
    """The state is one state for each input. The inputs should have seen nothing."""

    def __init__(self, inputs: Iterable[Counter]) -> None:
        self._inputs = [deepcopy(counter) for counter in inputs]
        self._state = [counter._state for counter in self._inputs]

    def _predictions(self, state: list[Any]) -> list[float]:
        return [counter._predict(part) for counter, part in zip(self._inputs, state, strict=True)]

    def _learn(self, state: list[Any], bit: int) -> None:
        for counter, part in zip(self._inputs, state, strict=True):
            counter._learn(part, bit)

    def _next(self, state: list[Any], bit: int) -> list[Any]:
        return [counter._next(part, bit) for counter, part in zip(self._inputs, state, strict=True)]


class Mix(_Combined):
    """A fixed mix of two counters, of a counter with 1/2, or both."""

    def __init__(
        self,
        first: Counter,
        second: Counter | None = None,
        *,
        weight: float = 0.5,
        half: float | None = None,
    ) -> None:
        super().__init__([first] if second is None else [first, second])
        self._weight, self._half = _fraction("weight", weight), _rate_or_zero("half", half)

    def _predict(self, state: list[Any]) -> float:
        first, *second = self._predictions(state)
        mixed = _between(second[0], first, self._weight) if second else first
        return _clamp(_between(mixed, 0.5, self._half))


class MultiSSE(_Combined):
    """Rung 9. The grid points around the inputs' predictions predict and learn."""

    def __init__(
        self, inputs: Iterable[Counter], *, points: int = 8, learning_rate: float | None = 1 / 64
    ) -> None:
        super().__init__(inputs)
        self._points, self._learning_rate = points, _rate_or_zero("learning_rate", learning_rate)
        places = itertools.product(range(points), repeat=len(self._inputs))
        self._grid = [sum(place) / (len(place) * (points - 1)) for place in places]

    def _corners(self, state: list[Any]) -> list[tuple[int, float]]:
        """The index and the weight of each grid point around the predictions."""
        corners = [(0, 1.0)]
        for prediction in self._predictions(state):
            below, share = _locate(prediction, self._points)
            corners = [
                (index * self._points + point, weight * part)
                for point, part in [(below, 1 - share), (below + 1, share)]
                for index, weight in corners
            ]
        return corners

    def _predict(self, state: list[Any]) -> float:
        return _clamp(sum(self._grid[index] * weight for index, weight in self._corners(state)))

    def _learn(self, state: list[Any], bit: int) -> None:
        if self._learning_rate:
            change = self._learning_rate * (bit - self._predict(state))
            for index, weight in self._corners(state):
                _nudge(self._grid, index, change * weight)
        super()._learn(state, bit)
