"""A mixture of predictors, by Bayes' rule or by switching (Herbster, Warmuth 1998).

Choose it when you do not know which model suits the data, or when that changes along the way.

>>> from ctxtree import Markov
>>> mixture = Mixture([Markov("ab", 0), Markov("ab", 1)])
>>> round(mixture.update("ab" * 10), 1), mixture.weights.round(3)
(10.4, array([0., 1.]))
"""

import copy
import math
import reprlib
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from ctxtree._arguments import Floats, check_real
from ctxtree._pickles import seal, unseal
from ctxtree._predict.predictor import Predictor, alphabet_of, distribution

# A weight below 2 to this power predicts as if it were that, so that its model's chance for a
# symbol which the others rule out is not rounded away.
_LEAST_EXPONENT = -512


class Mixture(Predictor):
    """Joins predictors, the built-in ones or your own, by weighting each with its success so far.

    The weights start equal, and each symbol multiplies them by the probability that their models
    gave it. So K models together cost at most log2 K bits more than the best of them.

    Args:
        models: Predictors over the same alphabet. The mixture works on copies of them.
        switch_rate: The share of each weight that then goes evenly to the other models (Herbster,
            Warmuth 1998). It lets the mixture follow whichever is best in each stretch. Choose
            about one over the length of a stretch.
    """

    def __init__(self, models: Iterable[Predictor], *, switch_rate: float = 0.0) -> None:
        members = _check_models(models)
        check_real("switch_rate", switch_rate)
        if not 0 <= float(switch_rate) < 1:
            raise ValueError(f"switch_rate must be at least 0 and below 1, not {switch_rate}")
        super().__init__(alphabet_of(members[0]))
        self._models: tuple[Predictor, ...] = tuple(model.copy() for model in members)
        self._switch_rate: float = float(switch_rate)
        # Each is a mantissa and an exponent, since a model can fall any number of bits behind and
        # come back. Logarithms would not round alike on every machine.
        self._weights: list[tuple[float, int]] = [math.frexp(1.0)] * len(members)
        # The models' predictions, if they have been asked since the last symbol.
        self._rows: list[Floats] | None = None

    @property
    def models(self) -> tuple[Predictor, ...]:
        """The mixture's own copies of the models, with what they have learned in it."""
        return self._models

    @property
    def switch_rate(self) -> float:
        """The share of each weight that goes to the other models after each symbol."""
        return self._switch_rate

    @property
    def weights(self) -> Floats:
        """Each model's share in the next prediction."""
        return np.array(self._shares(-math.inf))

    def predict(self) -> Floats:
        """Return the distribution of the next symbol, in the order of `alphabet`."""
        row = np.zeros(len(self._alphabet))
        for share, each in zip(self._shares(_LEAST_EXPONENT), self._predictions(), strict=True):
            row += share * each
        return row

    def observe(self, symbol: Any) -> None:
        """Weigh the models by their chances for `symbol`, and have each observe it."""
        column = self._alphabet.column(symbol)
        chances = [math.frexp(row[column]) for row in self._predictions()]
        self._rows = None
        for model in self._models:
            model.observe(symbol)
        weights = [_product(*pair) for pair in zip(self._weights, chances, strict=True)]
        # A symbol that every model ruled out tells nothing about them.
        if any(mantissa for mantissa, _ in weights):
            self._weights = weights
        if (rate := self._switch_rate) and (others := len(weights) - 1):
            shares = self._shares(-math.inf)
            self._weights = [math.frexp((1 - rate) * w + rate * (1 - w) / others) for w in shares]

    def copy(self) -> Self:
        """Return a mixture in the same state, with a `copy` of each model."""
        twin = object.__new__(type(self))
        added = {name: value for name, value in vars(self).items() if name != "_models"}
        vars(twin).update(copy.deepcopy(added))
        twin._models = tuple(model.copy() for model in self._models)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()

    def __copy__(self) -> Self:
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        own = ("_alphabet", "_models", "_switch_rate", "_weights", "_rows")
        added = {name: value for name, value in vars(self).items() if name not in own}
        sealed = seal(switch_rate=self._switch_rate, weights=self._weights)
        return {**sealed, "models": self._models, "attributes": added}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unseal(state, self)
        self._models, self._rows = state["models"], None
        self._alphabet = alphabet_of(self._models[0])
        self._switch_rate, self._weights = fields["switch_rate"], fields["weights"]
        vars(self).update(state["attributes"])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self._models)}, switch_rate={self._switch_rate})"

    def _predictions(self) -> list[Floats]:
        if self._rows is None:
            self._rows = [distribution(model) for model in self._models]
        return self._rows

    def _shares(self, least_exponent: float) -> list[float]:
        top = max(exponent for mantissa, exponent in self._weights if mantissa)
        weights = [math.ldexp(m, int(max(e - top, least_exponent))) for m, e in self._weights]
        total = math.fsum(weights)
        return [weight / total for weight in weights]


def _product(first: tuple[float, int], second: tuple[float, int]) -> tuple[float, int]:
    mantissa, exponent = math.frexp(first[0] * second[0])
    return mantissa, exponent + first[1] + second[1]


def _check_models(models: Iterable[Predictor]) -> list[Predictor]:
    if not isinstance(models, Iterable):
        raise TypeError(f"models must be a list of predictors, not {reprlib.repr(models)}")
    if not (members := list(models)):
        raise ValueError("models is empty; a mixture needs at least one")
    for index, model in enumerate(members):
        if not isinstance(model, Predictor):
            raise TypeError(f"models[{index}] is {reprlib.repr(model)}, not a ctxtree.Predictor")
        if model.alphabet != members[0].alphabet:
            raise ValueError(
                f"models[{index}] has the alphabet {alphabet_of(model)!r}, and models[0] has "
                f"{alphabet_of(members[0])!r}; they need the same symbols in the same order"
            )
    return members
