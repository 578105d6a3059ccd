"""The interface that distributions on integers share."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from ctxtree._arguments import Seed, check_seed
from ctxtree.codes._integers import (
    Integer,
    IntegerArray,
    Integers,
    as_integer,
    as_integers,
    as_sequence,
    is_scalar,
)
from ctxtree.mml._numeric import Floats

Samples: TypeAlias = NDArray[np.int64]


class Distribution(ABC):
    """A probability distribution on integers. Lengths are in bits."""

    _least: ClassVar[int] = 1

    @property
    @abstractmethod
    def mean(self) -> float:
        """The expected value, which may be infinite."""

    @abstractmethod
    def _bits(self, values: IntegerArray) -> Floats: ...

    @abstractmethod
    def _draw(self, size: int, rng: np.random.Generator) -> Samples: ...

    def _parameter_bits(self, observations: int) -> float:
        return 0.0

    def _set(self, **fields: object) -> None:
        """Store checked parameters in a frozen dataclass."""
        vars(self).update(fields)

    @classmethod
    def _observations(cls, data: Integers) -> IntegerArray:
        values = as_sequence(data, cls._least)
        if not values.size:
            raise ValueError("the data is empty; at least one integer is needed")
        return values

    @overload
    def code_length(self, n: Integer) -> float: ...
    @overload
    def code_length(self, n: Integers) -> Floats: ...
    def code_length(self, n: Any) -> Any:
        """Return -log2 of the probability of `n`, or of each of many."""
        scalar = is_scalar(n)
        values = as_integers([as_integer(n, self._least)] if scalar else n, self._least)
        bits = self._bits(values) + 0.0  # Turns -0.0 into 0.0.
        return float(bits[0]) if scalar else bits

    @overload
    def probability(self, n: Integer) -> float: ...
    @overload
    def probability(self, n: Integers) -> Floats: ...
    def probability(self, n: Any) -> Any:
        """Return the probability of `n`, or of each of many."""
        return 2.0 ** -self.code_length(n)

    def sample(self, size: int, seed: Seed = None) -> Samples:
        """Return `size` independent draws; the same seed gives the same draws."""
        return self._draw(as_integer(size, 0, "size"), check_seed(seed))

    def parameter_length(self, observations: int) -> float:
        """Return the bits that state the parameters as precisely as so many observations merit."""
        return self._parameter_bits(as_integer(observations, 1, "observations"))

    def message_length(self, data: Integer | Integers) -> float:
        """Return the bits in a two-part message: the parameters, then the data given them."""
        values = self._observations([data] if is_scalar(data) else data)  # type: ignore[arg-type,list-item]
        return self._parameter_bits(len(values)) + float(self._bits(values).sum())
