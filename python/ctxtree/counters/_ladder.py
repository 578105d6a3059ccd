"""One counter of each rung, measured side by side."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ctxtree._plot import new_figure
from ctxtree.counters._base import Counter
from ctxtree.counters._combined import MultiSSE
from ctxtree.counters._data import ContextBits
from ctxtree.counters._delayed import SSE, Contextual, Delayed, TwoPointSSE
from ctxtree.counters._fsm import quantize
from ctxtree.counters._optimize import optimize
from ctxtree.counters._simple import Counts, DecayedCounts, Linear

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RUNGS = 9


@dataclass(frozen=True)
class Measurement:
    rung: int
    name: str
    bits_per_byte: float
    state_bits: int
    megabytes_per_second: float
    counter: str


def _ladder(training: ContextBits | None) -> Iterator[Counter]:
    """The rungs in order, fitted if there is data to fit them to."""

    def fitted(counter: Counter) -> Counter:
        return counter if training is None else optimize(counter, training)

    yield fitted(Counts())
    yield (decayed := fitted(DecayedCounts()))
    yield from map(fitted, [Linear(), Delayed(), TwoPointSSE(), SSE()])
    yield fitted(Contextual(adaptation=1 / 64))
    yield fitted(quantize(decayed, 256, training).replace(learning_rate=1 / 256))
    yield fitted(MultiSSE([DecayedCounts(1 / 64), Linear(1 / 4, precision=8)]))


def measure(data: ContextBits, training: ContextBits | None) -> Iterator[Measurement]:
    size = len(data) // 8
    for rung, counter in enumerate(_ladder(training), 1):
        start = time.perf_counter()
        length = counter.code_length(data)
        speed = size / 1e6 / max(time.perf_counter() - start, 1e-9)
        name = type(counter).__name__
        yield Measurement(rung, name, length / size, counter.state_bits, speed, repr(counter))


def plot(rows: Sequence[Measurement], title: str) -> "Figure":
    figure = new_figure(9, 4.2)
    figure.suptitle(title, parse_math=False)
    names = [f"{row.rung}. {row.name}" for row in rows]
    columns = [
        ("bits per byte", "%.3f", [row.bits_per_byte for row in rows]),
        ("bits of state", "%d", [row.state_bits for row in rows]),
        ("MB/s", "%.1f", [row.megabytes_per_second for row in rows]),
    ]
    panels = figure.subplots(
        1, 3, sharey=True, width_ratios=[2, 1, 1], gridspec_kw={"wspace": 0.08}
    )
    for axes, (label, style, values) in zip(panels, columns, strict=True):
        axes.bar_label(axes.barh(names, values), fmt=style, padding=3)
        axes.set_xlabel(label)
        axes.margins(x=0.25)
    panels[0].invert_yaxis()
    return figure
