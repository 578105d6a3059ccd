"""Rung 8: finite-state machines, and the quantizer that makes them."""

import json
import os
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from ctxtree import _plot
from ctxtree._native import counter as native
from ctxtree.counters import _checks
from ctxtree.counters._base import Counter, check_counter
from ctxtree.counters._checks import Floats
from ctxtree.counters._data import Data, built_in, pack
from ctxtree.counters._diagram import draw

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_STATES = 16384
_FORMAT = "ctxtree-fsm"
_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class FSM(Counter):
    """Rung 8: a finite-state machine that starts in state 0.

    `next_state[state, bit]` is the state after a bit, and `estimates[state]` the probability of
    a 1. With a `learning_rate`, each estimate starts there and follows the bits seen in its state.
    """

    _tunable = ("learning_rate",)

    next_state: NDArray[np.uint16]
    """A row for each state: the state after a 0, and after a 1."""
    estimates: Floats
    """The probability of a 1 in each state, before any learning."""
    _: KW_ONLY
    learning_rate: float | None = None
    """How fast the estimates learn. None freezes them."""

    def _checked(self) -> dict[str, object]:
        targets = _checks.numbers("next_state", self.next_state)
        if targets.ndim != 2 or targets.shape[1] != 2:
            raise ValueError(f"next_state must have shape (states, 2), not {targets.shape}")
        states = _checks.integer("the number of states", len(targets), 1, _MAX_STATES)
        rule = f"must be a state from 0 to {states - 1}"
        _checks.require("next_state", targets, (targets >= 0) & (targets < states), rule)
        next_state = targets.astype(np.uint16)
        _checks.require("next_state", targets, next_state == targets, rule)
        next_state.flags.writeable = False
        estimates = _checks.table("estimates", self.estimates, (states,))
        return super()._checked() | {"next_state": next_state, "estimates": estimates}

    def _build(self) -> native.Core:
        tables = self.next_state.tolist(), self.estimates.tolist()
        return native.Core.fsm(*tables, self.learning_rate or 0.0)

    @property
    def states(self) -> int:
        """The number of states."""
        return len(self.estimates)

    @property
    def state(self) -> int:
        """The present state."""
        return self._core.state[0]

    @property
    def state_bits(self) -> int:
        return (self.states - 1).bit_length()

    def mean_bits_seen(self, data: Data | None = None) -> Floats:
        """For each state, how many bits a context has seen on average when it predicts there.

        Without `data`, the quantizer's built-in sequences serve. An unused state gets NaN.
        """
        zeros, ones, ages = self._usage(data)
        visits = zeros + ones
        means: Floats = ages / np.where(visits > 0, visits, np.nan)
        return means

    def _usage(self, data: Data | None) -> Floats:
        """Three rows: each state's zeros, its ones, and the sum of their contexts' ages."""
        packed = built_in() if data is None else pack(data)
        return np.array(native.usage(self.next_state.tolist(), packed)).T

    def to_json(self) -> str:
        """The machine as JSON, with its estimates as learned so far."""
        document = {
            "format": _FORMAT,
            "version": _VERSION,
            "learning_rate": self.learning_rate,
            "next_state": self.next_state.tolist(),
            "estimates": self._core.tables[0],
        }
        return json.dumps(document) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """The machine that `to_json` described, in state 0."""
        try:
            document = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"not JSON: {error}") from None
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise ValueError(f'not an FSM: it lacks "format": "{_FORMAT}"')
        if (version := document.get("version")) != _VERSION:
            raise ValueError(f"FSM version {version!r} is unknown; this ctxtree reads {_VERSION}")
        try:
            tables = document["next_state"], document["estimates"]
            return cls(*tables, learning_rate=document.get("learning_rate"))
        except KeyError as error:
            raise ValueError(f"the FSM lacks {error}") from None
        except TypeError as error:
            raise ValueError(str(error)) from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_json()` to a file."""
        Path(path).write_bytes(self.to_json().encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The machine in a file that `save` wrote, in state 0."""
        try:
            return cls.from_json(Path(path).read_bytes())
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the states and transitions, and save the figure if `path` is given."""
        return _plot.save(draw(self.next_state, np.array(self._core.tables[0])), path)


def quantize(counter: Counter, states: int = 256, data: Data | None = None) -> FSM:
    """An FSM of at most `states` states that predicts like `counter` from its start.

    A counter that has no more states than that is copied exactly. Otherwise:

    1. The counter runs over a sample of `data`, of about two million bits at most. Synthetic
       sequences join at 1/64 of the weight, for transitions that `data` never takes. Without
       `data` they serve alone, and favour short histories if `states` is 64 or less.
    2. Each state that it reaches is described by its forecast of the next four bits, and these
       are clustered by Kullback-Leibler divergence.
    3. Each transition leads to the cluster nearest to where the counter goes, but never back
       toward its source if a step onward exists, since such a loop would trap long runs.
    4. The machine runs beside the counter while states are dropped, split and rewired.

    States are numbered breadth first from the start, 0. From 8 states up nothing leads back to it,
    except in an exact copy. If the counter's tables learn, a copy of them first learns `data`, and
    the machine's estimates learn too. The result is the same on every machine.
    """
    check_counter("counter", counter)
    states = _checks.integer("states", states, 2, _MAX_STATES)
    packed = None if data is None else pack(data)
    if packed is not None and not len(packed.bits):
        raise ValueError("data holds no bits; pass None to use the built-in sequences")
    core = counter._build()
    core.tables = counter._core.tables
    if packed is not None and counter._learning_rate():
        core.run(packed, np.empty(len(packed.bits)))
    next_state, estimates = core.quantize(states, packed)
    return FSM(np.array(next_state), np.array(estimates), learning_rate=counter._learning_rate())
