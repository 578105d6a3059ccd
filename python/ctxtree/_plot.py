"""Access to matplotlib, which is an optional extra."""

import os
from typing import TYPE_CHECKING, Any

from ctxtree._extras import missing_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Text properties under which a dollar sign or a backslash is only a character.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def visible(symbol: object) -> str:
    """Spell a symbol or a name; one with spaces or control characters is quoted and escaped."""
    text = symbol if isinstance(symbol, str) else repr(symbol)
    is_plain = text.isprintable() and text != "" and not (text is symbol and " " in text)
    return text if is_plain else repr(text)


def new_figure(width: float = 7.0, height: float = 4.5) -> "Figure":
    """Return an empty figure, sized in inches, that needs no display."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise missing_extra("plots need matplotlib", "plot") from error
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def save(figure: "Figure", path: str | os.PathLike[str] | None) -> "Figure":
    """Write the figure to `path`, if there is one, and return it."""
    if path is not None:
        figure.savefig(path)
    return figure
