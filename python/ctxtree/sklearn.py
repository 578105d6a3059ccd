"""A classifier of sequences for scikit-learn."""

import math
import warnings
from collections.abc import Iterable, Sized
from itertools import chain
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctxtree._alphabet import Alphabet, AlphabetLike, Symbols, as_sequence, as_sequences, is_missing
from ctxtree._arguments import Floats
from ctxtree._extras import missing_extra
from ctxtree._predict import CTW, BackoffCTW
from ctxtree._predict.segmentation import log_sum

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils import Tags
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, column_or_1d
except ImportError as error:
    raise missing_extra("ctxtree.sklearn needs scikit-learn 1.6 or later", "sklearn") from error

__all__ = ["ContextTreeClassifier"]


class ContextTreeClassifier(ClassifierMixin, BaseEstimator):
    """Learns a model of each class, and gives a sequence to the class that explains it best.

    X is a list or `Series` of sequences of any lengths, a 2-D array of rows, or a table whose one
    column holds the sequences. It passes scikit-learn's estimator checks, but for those on a fixed
    number of features.

    Args:
        depth: The length of the longest context.
        model: "ctw" for `CTW`, or "backoff" for `BackoffCTW`, which suits large alphabets.
        alpha: As in `CTW`; "backoff" ignores it.
        stop_prior: As in `CTW`; "backoff" ignores it.
        alphabet: By default the symbols of the training sequences. Other symbols say nothing of the
            class, and are passed over in prediction.

    Attributes:
        classes_ (ndarray): After `fit`, the classes.
        models_ (list): The model of each.
        class_log_prior_ (ndarray): The natural logarithm of each one's share of the training
            sequences.
    """

    def __init__(
        self,
        depth: int = 5,
        *,
        model: Literal["ctw", "backoff"] = "ctw",
        alpha: float = 0.5,
        stop_prior: float = 0.5,
        alphabet: AlphabetLike | None = None,
    ) -> None:
        self.depth = depth
        self.model = model
        self.alpha = alpha
        self.stop_prior = stop_prior
        self.alphabet = alphabet

    def fit(self, X: Iterable[Symbols], y: ArrayLike) -> Self:
        """Learn each sequence of `X`, from its own start, into the model of its class in `y`."""
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None"
            )
        sequences, labels = _sequences(X), column_or_1d(y, warn=True)
        if len(sequences) != len(labels):
            raise ValueError(f"X has {len(sequences)} sequences, but y has {len(labels)} labels")
        if not sequences:
            raise ValueError("X is empty; at least one sequence is needed")
        check_classification_targets(labels)
        if self.alphabet is None:
            alphabet = Alphabet(chain.from_iterable(sequences), "X")
        else:
            alphabet = Alphabet(self.alphabet)
            alphabet.joined(sequences, "X")  # An error names the place in X, and not in a class.
        classes, members, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        models = [self._new_model(alphabet) for _ in classes]
        for index, model in enumerate(models):
            model.update_many([sequences[row] for row in np.flatnonzero(members == index)])
        self.classes_, self.models_ = classes, models
        self.class_log_prior_ = np.log(sizes / len(labels))
        return self

    def predict(self, X: Iterable[Symbols]) -> NDArray[Any]:
        """Return the most probable class of each sequence."""
        likeliest = self.predict_log_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def predict_proba(self, X: Iterable[Symbols]) -> Floats:
        """Return the probabilities of the classes: a row a sequence, a column a class."""
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: Iterable[Symbols]) -> Floats:
        """Return the natural logarithms of `predict_proba`."""
        check_is_fitted(self)
        sequences = _known_symbols(_sequences(X), set(self.models_[0].alphabet))
        bits = np.column_stack([model._scores(sequences) for model in self.models_])
        joint: Floats = self.class_log_prior_ - math.log(2) * bits
        return joint - log_sum(joint, axis=1)[:, None]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.one_d_array = tags.input_tags.string = tags.input_tags.categorical = True
        return tags

    def _new_model(self, alphabet: Alphabet) -> CTW | BackoffCTW:
        if self.model == "ctw":
            return CTW(alphabet, self.depth, alpha=self.alpha, stop_prior=self.stop_prior)
        if self.model == "backoff":
            return BackoffCTW(alphabet, self.depth)
        raise ValueError(f'model must be "ctw" or "backoff", not {self.model!r}')


def _sequences(X: Iterable[Symbols]) -> list[Any]:
    if hasattr(X, "nnz"):
        raise TypeError("X must be a list of sequences; sparse input is not supported")
    if hasattr(X, "__array__") and not isinstance(X, np.ndarray):
        X = np.asarray(X)
    if isinstance(X, np.ndarray) and X.dtype.kind == "f" and not np.isfinite(X).all():
        raise ValueError("X holds NaN or infinity; pass sequences of unequal length as a list")
    rows = [as_sequence(row, f"X[{index}]") for index, row in enumerate(as_sequences(X, "X"))]
    # A table's one column, as a ColumnTransformer hands it over, holds the sequences themselves.
    if getattr(X, "shape", ())[1:] == (1,) and all(isinstance(row[0], Sized) for row in rows):
        return [row[0] for row in rows]
    return [row.tolist() if isinstance(row, np.ndarray) else row for row in rows]


def _known_symbols(sequences: list[Any], known: set[Any]) -> list[Any]:
    found = set(chain.from_iterable(sequences))
    for symbol in filter(is_missing, found):
        raise ValueError(f"X holds {symbol}; a missing value is no symbol")
    if found <= known:
        return sequences
    if found.isdisjoint(known):
        warnings.warn(
            f"X holds none of the symbols that were learned, such as {next(iter(known))!r}, so the "
            "classes get their priors",
            stacklevel=4,
        )
    return [[symbol for symbol in sequence if symbol in known] for sequence in sequences]
