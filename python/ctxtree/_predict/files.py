"""Runs a model over a text file, in memory that does not follow the file's length."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctxtree._alphabet import Alphabet, AlphabetLike
from ctxtree._arguments import Floats, check_depth
from ctxtree._native.tree import Meter
from ctxtree._predict.ctw import CTW
from ctxtree._predict.models import Predictor
from ctxtree._predict.text import FileName, Stretch, TextFile, Unknown, open_text


@dataclass(frozen=True)
class Rate:
    symbols: int
    alphabet_size: int
    dropped: int
    ideal_bits: float
    coded_bits: int

    @property
    def bits_per_symbol(self) -> float:
        return self.coded_bits / self.symbols if self.symbols else 0.0

    @property
    def ratio(self) -> float:
        """Coded bits over n·log2(M); 0 where there was nothing to code."""
        return self.bits_per_symbol / math.log2(self.alphabet_size) if self.coded_bits else 0.0

    def __str__(self) -> str:
        return (
            f"{self.symbols} symbols over an alphabet of {self.alphabet_size}, coded in "
            f"{self.coded_bits} bits\n"
            f"{self.bits_per_symbol:.4f} bits/symbol, ratio {self.ratio:.4f}"
        )


@dataclass(frozen=True)
class Profile:
    """For each window: its first symbol's position and line, its length, and its mean cost."""

    starts: NDArray[np.int64]
    lines: NDArray[np.int64]
    lengths: NDArray[np.int64]
    bits_per_symbol: Floats


def with_progress(text: TextFile, show: bool) -> Iterator[Stretch]:
    """Yield the file's symbols; a long run on a terminal shows a progress bar."""
    if not show:
        yield from text.stretches()
        return
    from tqdm import tqdm

    with tqdm(
        total=text.size(), unit="B", unit_scale=True, delay=1, leave=False, disable=None
    ) as bar:
        for stretch in text.stretches():
            yield stretch
            bar.update(text.tell() - bar.n)


def measure(model: Predictor, text: TextFile, progress: bool = False) -> Rate:
    """Teach a new model the file, and count the bits that the arithmetic coder writes."""
    meter = Meter()
    pieces = with_progress(text, progress)
    ideal = math.fsum(model._model.stream(each.columns, meter=meter) for each in pieces)
    return Rate(model.symbols_seen, len(text.alphabet), text.dropped, ideal, meter.bits())


def fit(text: TextFile, depth: int, alpha: float, stop_prior: float, progress: bool) -> CTW:
    """Return CTW taught the file, whose first `depth` symbols are context only."""
    model, context = None, np.zeros(0, np.uint32)
    for columns, _ in with_progress(text, progress):
        if model is None:
            context, columns = np.split(np.concatenate([context, columns]), [depth])
            if not len(columns):
                continue
            past = text.alphabet.sequence(context)
            model = CTW(text.alphabet, depth, alpha=alpha, stop_prior=stop_prior, context=past)
        model._model.stream(columns)
    if model is None:
        raise ValueError(
            f"the data is shorter than the depth allows: {text.name} has {len(context)} symbols, "
            f"and depth {depth} needs at least {depth + 1}"
        )
    return model


def profile(model: Predictor, text: TextFile, window: int, progress: bool) -> Profile:
    """Teach a new model the file, and average the symbols' costs over each `window` of them."""
    sums: list[float] = []
    lines: list[int] = []
    for stretch in with_progress(text, progress):
        first = -model.symbols_seen % window  # Where a window next starts.
        costs = np.empty(len(stretch.columns))
        model._model.stream(stretch.columns, costs=costs)
        if first:
            sums[-1] += costs[:first].sum()
        if first < len(costs):
            sums += np.add.reduceat(costs, np.arange(first, len(costs), window)).tolist()
            lines += stretch.lines[first::window].tolist()
    starts = np.arange(0, model.symbols_seen, window)
    lengths = np.minimum(window, model.symbols_seen - starts)
    return Profile(starts, np.array(lines, np.int64), lengths, np.array(sums) / lengths)


def compress_with_CTW(
    filename: FileName,
    char_to_index: AlphabetLike | None = None,
    max_depth: int = 5,
    verbose: bool = False,
    *,
    encoding: str | None = None,
    unknown: Unknown = "error",
) -> float:
    """Return a text file's compression ratio under CTW: coded bits / (n·log2 M).

    The default alphabet is the file's own characters. A symbol outside a given one is an error,
    unless `unknown="drop"`, which warns of how many were left out. Nothing is written.
    """
    depth = check_depth("max_depth", max_depth)
    alphabet = None if char_to_index is None else Alphabet(char_to_index, "char_to_index")
    with open_text(filename, alphabet, encoding, unknown) as text:
        rate = measure(CTW(text.alphabet, depth), text, verbose)
    text.warn_of_dropped()
    if verbose:
        print(f"{text.name}: {rate}")
    return rate.ratio
