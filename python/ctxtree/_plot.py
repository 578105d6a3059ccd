"""Access to matplotlib, which is an optional extra."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float = 7.0, height: float = 4.5) -> "Figure":
    """Return an empty figure, sized in inches, that needs no display."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError(
            "plots need matplotlib: install ctxtree with its 'plot' extra, "
            'as in pip install ".[plot]"'
        ) from error
    return Figure(figsize=(width, height), dpi=110, layout="constrained")
