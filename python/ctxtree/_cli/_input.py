"""The options that the subcommands over a text file share."""

import argparse
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ctxtree._predict.models import Predictor
    from ctxtree._predict.text import TextFile

DEFAULT_DEPTH = 5
# The options that each model takes.
_MODELS = {
    "ctw": ("depth", "alpha", "stop_prior"),
    "markov": ("depth", "alpha"),
    "kt": (),
    "laplace": (),
    "lz78": (),
}


def typed_symbols(argument: str) -> str:
    """Spell symbols from the command line as a file's are spelled."""
    try:
        # Under an ASCII locale, the bytes of other characters arrive as surrogates.
        argument = argument.encode("utf-8", "surrogateescape").decode()
    except UnicodeError:
        raise argparse.ArgumentTypeError(f"{argument!a} is not valid UTF-8") from None
    return unicodedata.normalize("NFC", argument)


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a text or FASTA file, or - for standard input"
    )
    parser.add_argument(
        "--alphabet",
        type=typed_symbols,
        metavar="CHARS",
        help="the symbols, such as ACGT (default: those in the file)",
    )
    parser.add_argument(
        "--unknown",
        choices=["error", "drop"],
        default="error",
        help="what to do with a symbol outside the alphabet (default: error)",
    )
    parser.add_argument("--encoding", help="of a file without a byte-order mark (default: UTF-8)")


def add_model_options(parser: argparse.ArgumentParser, *, any_model: bool = True) -> None:
    if any_model:
        parser.add_argument(
            "--model", type=str.lower, choices=_MODELS, default="ctw", help="(default: ctw)"
        )
    parser.add_argument(
        "--depth", type=int, metavar="D", help=f"the longest context (default: {DEFAULT_DEPTH})"
    )
    parser.add_argument("--alpha", type=float, metavar="A", help="the pseudo-count (default: 0.5)")
    parser.add_argument(
        "--stop-prior",
        type=float,
        metavar="G",
        help="prior chance that a node is a leaf (default: 0.5)",
    )


def tree_settings(args: argparse.Namespace) -> tuple[int, float, float]:
    """Return the depth, α and the stop prior."""
    from ctxtree._arguments import check_alpha, check_depth, check_fraction

    return (
        check_depth("--depth", DEFAULT_DEPTH if args.depth is None else args.depth),
        check_alpha(0.5 if args.alpha is None else args.alpha),
        check_fraction("--stop-prior", 0.5 if args.stop_prior is None else args.stop_prior),
    )


def new_model(args: argparse.Namespace, text: "TextFile") -> "Predictor":
    from ctxtree._predict import CTW, LZ78, Markov

    for option in _MODELS["ctw"]:
        if getattr(args, option) is not None and option not in _MODELS[args.model]:
            warnings.warn(
                f"--{option.replace('_', '-')} has no effect on --model {args.model}", stacklevel=1
            )
    depth, alpha, stop_prior = tree_settings(args)
    match args.model:
        case "ctw":
            return CTW(text.alphabet, depth, alpha=alpha, stop_prior=stop_prior)
        case "markov":
            return Markov(text.alphabet, depth, alpha=alpha)
        case "lz78":
            return LZ78(text.alphabet)
        case _:
            return Markov(text.alphabet, alpha=0.5 if args.model == "kt" else 1.0)


@contextmanager
def open_file(args: argparse.Namespace) -> Iterator["TextFile"]:
    """Open FILE, and afterwards report the symbols that were dropped."""
    from ctxtree._alphabet import Alphabet
    from ctxtree._predict.text import open_text

    alphabet = None if args.alphabet is None else Alphabet(args.alphabet, "--alphabet")
    file = sys.stdin.buffer if args.file == "-" else args.file
    with open_text(file, alphabet, args.encoding, args.unknown) as text:
        if alphabet is None and text.looks_like_fasta():
            warnings.warn(
                f"{text.name} looks like FASTA, but its headers and line ends count as symbols "
                "unless you pass --alphabet, such as ACGT or ACGTN",
                stacklevel=1,
            )
        yield text
    text.warn_of_dropped()
