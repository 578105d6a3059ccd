"""The picture of a finite-state machine."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ctxtree._plot import new_figure
from ctxtree.counters._checks import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LABELLED = 32


def draw(next_state: NDArray[np.uint16], estimates: Floats) -> "Figure":
    """Place each state by its distance from the start and its log-odds."""
    figure = new_figure(9, 6)
    axes = figure.subplots()
    states = len(estimates)
    labelled = states <= _MOST_LABELLED
    places = np.column_stack([_distances(next_state), np.log2(estimates / (1 - estimates))])
    for bit, colour in enumerate(["tab:blue", "tab:orange"]):
        (_curved_arrows if labelled else _straight_arrows)(
            axes, places, places[next_state[:, bit]], colour
        )
        stays = next_state[:, bit] == np.arange(states)
        axes.scatter(
            places[stays, 0], places[stays, 1], s=160, facecolors="none", edgecolors=colour
        )
        axes.plot([], [], color=colour, label=f"after a {bit}")
    axes.scatter([], [], s=100, facecolors="none", edgecolors="grey", label="stays")
    axes.scatter(places[:, 0], places[:, 1], s=16 if labelled else 4, color="black", zorder=3)
    for state, (x, y) in enumerate(places if labelled else places[:1]):
        axes.annotate(str(state), (x, y), xytext=(-4, 8), textcoords="offset points", fontsize=9)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.set_xlabel("fewest bits from the start")
    axes.set_ylabel("estimate, as log2(P(1) / P(0))")
    axes.set_title(f"FSM of {states} states")
    axes.legend(loc="upper left")
    return figure


def _curved_arrows(axes: "Axes", starts: Floats, ends: Floats, colour: str) -> None:
    """Curves keep a transition clear of the one that leads back."""
    style = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.1", "color": colour, "shrinkB": 4}
    for start, end in zip(starts, ends, strict=True):
        axes.annotate("", end, start, arrowprops=style)


def _straight_arrows(axes: "Axes", starts: Floats, ends: Floats, colour: str) -> None:
    moving = (starts != ends).any(axis=1)
    style: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.0015}
    style |= {"headwidth": 5, "headlength": 8, "alpha": min(0.8, 6 / len(starts) ** 0.5)}
    axes.quiver(*starts[moving].T, *(ends - starts)[moving].T, color=colour, **style)


def _distances(next_state: NDArray[np.uint16]) -> NDArray[np.int64]:
    """The fewest bits that lead to each state; -1 where none do."""
    distances = np.full(len(next_state), -1)
    distances[0] = 0
    queue = [0]
    for state in queue:
        for target in next_state[state].tolist():
            if distances[target] < 0:
                distances[target] = distances[state] + 1
                queue.append(target)
    return distances
