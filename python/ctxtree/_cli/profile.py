"""`ctxtree profile`: where in a file a model is surprised."""

import argparse
import os
from typing import TYPE_CHECKING

from ctxtree._cli._input import add_file_options, add_model_options, new_model, open_file
from ctxtree._cli._output import (
    Subparsers,
    add_json_option,
    add_plot_option,
    print_json,
    print_table,
)
from ctxtree._plot import PLAIN_TEXT, new_figure, visible

if TYPE_CHECKING:
    from ctxtree._predict.files import Profile

# The most windows when the user names no size.
_PRINTED_WINDOWS, _PLOTTED_WINDOWS = 50, 1000
_SHORTEST_WINDOW = 10
_BAR_WIDTH = 40


def register(subparsers: Subparsers) -> None:
    summary = "print or plot the bits per symbol along a text file"
    parser = subparsers.add_parser("profile", help=summary, description=summary)
    add_file_options(parser)
    add_model_options(parser)
    parser.add_argument(
        "--window",
        type=int,
        metavar="N",
        help=f"symbols in a window (default: a round number that makes up to {_PRINTED_WINDOWS} "
        f"windows, or {_PLOTTED_WINDOWS} in a plot)",
    )
    add_plot_option(parser, "the windows, in place of the table,")
    add_json_option(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from ctxtree._arguments import check_integer
    from ctxtree._predict import files

    with open_file(args) as text:
        model = new_model(args, text)
        symbols = sum(len(stretch.columns) for stretch in text.stretches())
        depth = getattr(model, "depth", getattr(model, "order", 0))
        if symbols < depth:
            raise ValueError(
                f"the data is shorter than the depth: {text.name} has {symbols} symbols "
                f"at depth {depth}"
            )
        if args.window is None:
            window = _round_window(symbols / (_PLOTTED_WINDOWS if args.plot else _PRINTED_WINDOWS))
        else:
            window = check_integer("--window", args.window, 1, 1 << 32)
        profile = files.profile(model, text, window, progress=True)
    mean = float(profile.bits_per_symbol @ profile.lengths) / max(symbols, 1)
    if args.plot:
        _plot(profile, mean, window, os.path.basename(text.name), args.plot)

    windows = list(
        zip(profile.starts, profile.lines, profile.lengths, profile.bits_per_symbol, strict=True)
    )
    if args.json:
        names = ("start", "line", "symbols", "bits_per_symbol")
        figures = {
            "symbols": symbols,
            "dropped": text.dropped,
            "bits_per_symbol": mean,
            "window": window,
        }
        print_json(
            {**figures, "windows": [dict(zip(names, each, strict=True)) for each in windows]}
        )
        return
    print(f"{symbols} symbols at {mean:.4f} bits/symbol, in windows of {window}")
    if not args.plot:
        scale = _BAR_WIDTH / profile.bits_per_symbol.max(initial=1e-9)
        rows = (
            (start, line, f"{bits:.4f}", ("#" * round(bits * scale)).ljust(_BAR_WIDTH))
            for start, line, _, bits in windows
        )
        print_table(["start", "line", "bits/symbol", ""], rows)


def _round_window(least: float) -> int:
    """The smallest of 10, 20, 50, 100… that is at least this."""
    sizes = (_SHORTEST_WINDOW * digit * 10**power for power in range(10) for digit in (1, 2, 5))
    return next(int(size) for size in sizes if size >= least)


def _plot(profile: "Profile", mean: float, window: int, name: str, path: str) -> None:
    figure = new_figure(9.0, 3.6)
    axes = figure.subplots()
    edges = [*profile.starts, profile.lengths.sum()]
    axes.stairs(profile.bits_per_symbol, edges, baseline=None, linewidth=0.9)
    axes.axhline(mean, color="0.4", linestyle="--", linewidth=0.9, label=f"mean {mean:.3f}")
    axes.set(xlabel="position, in symbols", ylabel="bits per symbol", xlim=(0, max(edges[-1], 1)))
    axes.set_ylim(0, 1.15 * profile.bits_per_symbol.max(initial=0.1))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_title(f"{visible(name)}, in windows of {window:,}", **PLAIN_TEXT)
    axes.legend(frameon=False, loc="upper right")
    figure.savefig(path)
