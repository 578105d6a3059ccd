"""Prediction with a side sequence."""

from typing import Any

import numpy as np

from ctxtree._alphabet import Alphabet, AlphabetLike, Columns, Symbols
from ctxtree._arguments import MAX_DEPTH, Floats, check_alpha, check_fraction, check_integer
from ctxtree._native import tree as native
from ctxtree._predict.models import Learner

# Each step back adds a symbol of both sequences to the context.
_MAX_STEPS = (MAX_DEPTH - 1) // 2


class SideCTW(Learner):
    """CTW that predicts y[t] from its own past and from a side sequence x, up to and with x[t].

    Its contexts are x[t], y[t-1], x[t-1], …, y[t-depth], x[t-depth], and a tree may stop after
    any of them. Before they begin, both sequences repeat their alphabet's first symbol.
    """

    def __init__(
        self,
        alphabet: AlphabetLike,
        side_alphabet: AlphabetLike,
        depth: int = 3,
        *,
        alpha: float = 0.5,
        stop_prior: float = 0.5,
    ) -> None:
        abc, self._side = Alphabet(alphabet), Alphabet(side_alphabet, "side_alphabet")
        depth, alpha = check_integer("depth", depth, 0, _MAX_STEPS), check_alpha(alpha)
        stop_prior = check_fraction("stop_prior", stop_prior)
        past = np.zeros(2 * depth + 1, np.uint32)
        model = native.Learner.ctw(
            len(abc), max(len(abc), len(self._side)), past, alpha, stop_prior
        )
        super().__init__(abc, model, depth=depth, alpha=alpha, stop_prior=stop_prior)

    def update(self, sequence: Symbols, side: Symbols) -> float:
        """Learn `sequence` beside `side`, and return the bits that `sequence` cost."""
        columns, side_columns = self._pair(sequence, side)
        return self._model.score(columns, keep=True, side=side_columns)

    def predict(self, side_symbol: Any) -> Floats:
        """Return the distribution of the next symbol, given the next side symbol."""
        row = np.empty(len(self._alphabet))
        self._model.predict_beside(int(self._side.columns([side_symbol], "[side_symbol]")[0]), row)
        return row

    def code_length(self, sequence: Symbols, side: Symbols) -> float:
        """Return the bits that `sequence` would cost beside `side`, adapting on the way."""
        columns, side_columns = self._pair(sequence, side)
        return self._model.score(columns, keep=False, side=side_columns)

    def surprise(self, sequence: Symbols, side: Symbols) -> Floats:
        """Return the bits that each symbol would cost, adapting on the way."""
        return self._costs(*self._pair(sequence, side))

    def _fields(self) -> dict[str, Any]:
        return {**super()._fields(), "side_alphabet": (self._side.symbols, self._side.kind)}

    def _restore(self, fields: dict[str, Any]) -> None:
        super()._restore(fields)
        self._side = Alphabet.restore(*fields["side_alphabet"])

    def _pair(self, sequence: Symbols, side: Symbols) -> tuple[Columns, Columns]:
        columns, side_columns = self._alphabet.columns(sequence), self._side.columns(side, "side")
        check_equal_lengths(sequence=len(columns), side=len(side_columns))
        return columns, side_columns


def check_equal_lengths(**lengths: int) -> None:
    if len(set(lengths.values())) > 1:
        found = " and ".join(f"{name} has {length} symbols" for name, length in lengths.items())
        raise ValueError(
            f"the sequences are of unequal length: {found}; they must be the same length"
        )
