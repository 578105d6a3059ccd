"""What every rung of the ladder can do."""

import dataclasses
import math
import warnings
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from ctxtree._native.counter import Core
from ctxtree._pickles import seal, unseal
from ctxtree.counters._checks import RULES, Floats
from ctxtree.counters._data import Data, pack


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Counter(ABC):
    """An estimator of the next bit in one context.

    Its parameters are read-only attributes. What it learns lies in the state of its context
    and, from rung 4 up, in tables that all contexts share.
    """

    # The numbers that `optimize` searches, each a fraction, a positive number or unused.
    _tunable: ClassVar[tuple[str, ...]] = ()

    _core: Core = dataclasses.field(init=False)

    def __post_init__(self) -> None:
        self._adopt({})
        if doubt := self._doubt():
            warnings.warn(doubt, stacklevel=3)

    def _adopt(self, parameters: dict[str, Any]) -> None:
        """Take these parameters, check them all, and start afresh."""
        self.__dict__.update(parameters)
        self.__dict__.update(self._checked())
        self.reset()

    def _doubt(self) -> str | None:
        """What is wrong with parameters that are each valid."""
        return None

    def _checked(self) -> dict[str, object]:
        """The parameters, each in its stored form. These are those that every rung checks alike."""
        given = self._parameters().items()
        return {name: RULES[name](name, value) for name, value in given if name in RULES}

    @abstractmethod
    def _build(self) -> Core: ...

    @property
    @abstractmethod
    def state_bits(self) -> int:
        """The bits that one context's state needs."""

    def predict(self) -> float:
        """The probability that the next bit is 1; never 0 or 1."""
        return self._core.predict()

    def update(self, bit: int) -> float:
        """Learn one bit, and return what it cost in bits."""
        if np.ndim(bit) != 0 or bit not in (0, 1):
            raise ValueError(f"bit must be 0 or 1, not {bit!r}")
        prediction = self._core.step(bool(bit))
        return -math.log2(prediction if bit else 1 - prediction)

    def run(self, data: Data) -> Floats:
        """Learn all of `data`, and return the prediction that was made before each bit.

        If `data` has contexts or several sequences, each starts from the present state, and
        only the shared tables keep what was learned.
        """
        packed = pack(data)
        predictions = np.empty(len(packed.bits))
        self._core.run(packed, predictions)
        return predictions

    def code_length(self, data: Data) -> float:
        """The bits that `data` costs, adapting on the way, leaving the counter as it was."""
        return self._core.code_length(pack(data))

    def reset(self) -> None:
        """Forget every bit seen."""
        object.__setattr__(self, "_core", self._build())

    def replace(self, **parameters: Any) -> Self:
        """A counter that has seen nothing, with these parameters changed."""
        if unknown := parameters.keys() - self._parameters().keys():
            raise TypeError(f"{type(self).__name__} has no parameter {min(unknown)!r}")
        varied = self._varied(**parameters)
        if (doubt := varied._doubt()) and doubt != self._doubt():
            warnings.warn(doubt, stacklevel=2)
        return varied

    def _varied(self, **parameters: Any) -> Self:
        """As `replace`, for a search whose trials the data will judge."""
        varied = object.__new__(type(self))
        varied._adopt(self._parameters() | parameters)
        return varied

    def _parameters(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.init}

    def _learning_rate(self) -> float | None:
        """How fast the shared tables learn, if any do."""
        return getattr(self, "learning_rate", None)

    def __getstate__(self) -> dict[str, Any]:
        parameters = {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in self._parameters().items()
        }
        tables = [np.array(table, "<f8").tobytes() for table in self._core.tables]
        return seal(parameters=parameters, state=self._core.state, tables=tables)

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unseal(state, self)
        self._adopt(fields["parameters"])
        self._core.state = fields["state"]
        self._core.tables = [np.frombuffer(table, "<f8").tolist() for table in fields["tables"]]

    def __repr__(self) -> str:
        shown = (
            f"{name}={_describe(value)}"
            for name, value in self._parameters().items()
            if value is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def _describe(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"<{'x'.join(map(str, value.shape))} table>"
    return f"{value:.4g}" if isinstance(value, float) else repr(value)


def check_counter(name: str, value: object) -> Counter:
    if not isinstance(value, Counter):
        raise TypeError(f"{name} must be a counter such as Linear(), not {value!r}")
    return value
