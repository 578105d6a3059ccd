"""What every model can do, and the two models that do no more: Markov and LZ78."""

import copy
import reprlib
import sys
from typing import Any, Self

import numpy as np

from ctxtree._alphabet import Alphabet, AlphabetLike, Columns, Symbols
from ctxtree._arguments import Floats, Seed, check_alpha, check_depth, check_integer, check_seed
from ctxtree._native import tree as native
from ctxtree._pickles import seal, unseal
from ctxtree._predict.memory import allocate

_NO_SYMBOLS: Columns = np.zeros(0, np.uint32)


class Learner:
    """A native model with its alphabet and settings; it can be copied and pickled."""

    def __init__(self, alphabet: Alphabet, model: native.Model, **settings: Any) -> None:
        self._alphabet = alphabet
        self._model = model
        self._settings = settings

    @property
    def alphabet(self) -> tuple[Any, ...]:
        """The symbols, in the order of the columns."""
        return self._alphabet.symbols

    @property
    def symbols_seen(self) -> int:
        """How many symbols the model has learned."""
        return self._model.seen()

    def copy(self) -> Self:
        """Return a model in the same state, which learns on its own."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _model=self._model.copy())
        return twin

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = self.copy()
        vars(twin).update(copy.deepcopy(self._added_attributes(), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {**seal(**self._fields()), "attributes": self._added_attributes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore(unseal(state, self))
        vars(self).update(state["attributes"])

    def _fields(self) -> dict[str, Any]:
        alphabet = (self._alphabet.symbols, self._alphabet.kind)
        return {"alphabet": alphabet, "settings": self._settings, "model": self._model.save()}

    def _restore(self, fields: dict[str, Any]) -> None:
        alphabet, model = Alphabet.restore(*fields["alphabet"]), native.Model.load(fields["model"])
        Learner.__init__(self, alphabet, model, **fields["settings"])

    def __repr__(self) -> str:
        settings = "".join(f", {name}={reprlib.repr(v)}" for name, v in self._settings.items())
        call = f"{type(self).__name__}({self._alphabet!r}{settings})"
        return f"<{call} after {self.symbols_seen} symbols>"

    def _added_attributes(self) -> dict[str, Any]:
        """What a user or a subclass has set."""
        own = ("_alphabet", "_model", "_settings", "_side")
        return {name: value for name, value in vars(self).items() if name not in own}

    def _costs(self, columns: Columns, side: Columns | None = None) -> Floats:
        costs = allocate((len(columns),), "take the sequence in pieces, with update() after each")
        self._model.score(columns, keep=False, side=side, costs=costs)
        return costs


class Predictor(Learner):
    """A sequential predictor. Only `update` changes it, and only when it succeeds."""

    def update(self, sequence: Symbols) -> float:
        """Learn `sequence`, and return the bits that it cost."""
        return self._model.score(self._alphabet.columns(sequence), keep=True)

    def predict(self) -> Floats:
        """Return the distribution of the next symbol, in the order of `alphabet`."""
        row = np.empty(len(self._alphabet))
        self._model.predict_along(_NO_SYMBOLS, row)
        return row

    def code_length(self, sequence: Symbols) -> float:
        """Return the bits that `sequence` would cost, adapting on the way."""
        return self._model.score(self._alphabet.columns(sequence), keep=False)

    def surprise(self, sequence: Symbols) -> Floats:
        """Return the bits that each symbol would cost, adapting on the way."""
        return self._costs(self._alphabet.columns(sequence))

    def encode(self, sequence: Symbols) -> bytes:
        """Return `sequence` as bytes that a model in this same state decodes, on any machine."""
        return self._model.encode(self._alphabet.columns(sequence), self._alphabet.digest)

    def decode(self, data: bytes | bytearray | memoryview, *, max_length: int | None = None) -> Any:
        """Return the sequence that `encode` turned into `data`.

        Raises ValueError if `data` is damaged, comes from a different model, or holds more than
        `max_length` symbols.
        """
        try:
            data = memoryview(data).tobytes()
        except TypeError:
            raise TypeError(f"data must be bytes, not {reprlib.repr(data)}") from None
        most = 1 << 32
        if max_length is not None:
            most = min(most, check_integer("max_length", max_length))
        return self._alphabet.sequence(self._model.decode(data, self._alphabet.digest, most))

    def sample(self, n: int, seed: Seed = None) -> Any:
        """Draw the next `n` symbols, each given those before it."""
        n, generator = check_integer("n", n, 0, sys.maxsize), check_seed(seed)
        uniforms = allocate((n,), "draw a smaller n at a time, and update() a copy with each piece")
        return self._alphabet.sequence(self._model.sample(generator.random(out=uniforms)))

    def _distributions(self, string: Symbols) -> Floats:
        """The result of a `prob_*` function."""
        columns = self._alphabet.columns(string, "string")
        rows = allocate(
            (len(columns) + 1, len(self._alphabet)),
            f"ctxtree.{type(self).__name__} streams the same predictions through its update(), "
            "predict(), code_length() and encode()",
        )
        self._model.predict_along(columns, rows.reshape(-1))
        return rows


class Markov(Predictor):
    """Add-α with one table of counts for each context of `order` symbols.

    α = 1/2 is the Krichevsky-Trofimov estimate, and α = 1 is Laplace's. `context` gives the
    `order` symbols before the first, oldest first; the default repeats the alphabet's first.
    """

    def __init__(
        self,
        alphabet: AlphabetLike,
        order: int = 0,
        *,
        alpha: float = 0.5,
        context: Symbols | None = None,
    ) -> None:
        abc, order, alpha = Alphabet.of(alphabet), check_depth("order", order), check_alpha(alpha)
        past = abc.context(context, order, "context")
        # A tree that never stops early always predicts from its full depth.
        model = native.Model.ctw(len(abc), len(abc), past, alpha, stop_prior=0.0)
        super().__init__(abc, model, order=order, alpha=alpha)

    @property
    def order(self) -> int:
        return int(self._settings["order"])

    @property
    def alpha(self) -> float:
        return float(self._settings["alpha"])


class LZ78(Predictor):
    """The LZ78 probability assignment, which has no parameters."""

    def __init__(self, alphabet: AlphabetLike) -> None:
        abc = Alphabet.of(alphabet)
        super().__init__(abc, native.Model.lz78(len(abc)))
