"""A plot of word length against n."""

import math
from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING

from ctxtree._plot import new_figure
from ctxtree.codes._catalog import CODES
from ctxtree.codes._code import Code
from ctxtree.codes._integers import as_integer, describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Room for the axis's margins and ticks within the range of a float.
_MAX_WIDTH = 512
_POINTS = 1500


def plot_lengths(largest: int = 10**9, codes: Iterable[Code] | None = None) -> "Figure":
    """Return a figure of the codes' lengths for n from 1 to `largest`; all codes by default."""
    largest = as_integer(largest, 2, "largest")
    if largest.bit_length() > _MAX_WIDTH:
        raise ValueError(f"the plot ends below 2**{_MAX_WIDTH}, not at {describe(largest)}")
    codes = list(CODES.values() if codes is None else codes)
    for code in codes:
        if not isinstance(code, Code):
            raise TypeError(f"expected codes such as ctxtree.codes.wallace, not {code!r:.60}")
    octaves = math.log2(largest)
    points = sorted({round(2 ** (octaves * step / _POINTS)) for step in range(_POINTS + 1)})
    positions = [float(n) for n in points]

    figure = new_figure(7.5, 5.0)
    axes = figure.subplots()
    # Some curves coincide, wholly or in part; dashes let both show.
    for code, style in zip(codes, cycle(["-", "--"]), strict=False):
        lengths = [float(length) for length in code.length(points)]
        axes.step(positions, lengths, style, where="post", label=code.name, linewidth=1.4)
    axes.plot([1, 2**octaves], [0, octaves], ":", color="gray", label="log₂ n")
    axes.set(xscale="log", xlim=(1, 2**octaves), ylim=(0, 2 * octaves + 8))
    axes.set(xlabel="n", ylabel="bits in the word", title="Lengths of codes for integers")
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right", ncols=2, fontsize="small")
    return figure
