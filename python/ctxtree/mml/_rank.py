"""Chooses among codes and distributions by total message length."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from ctxtree.codes import CODES, Code
from ctxtree.codes._integers import IntegerArray, Integers, as_integer, as_sequence
from ctxtree.mml._distribution import Distribution
from ctxtree.mml._geometric import Geometric, GeometricMixture
from ctxtree.mml._numeric import fits_floats
from ctxtree.mml._poisson import Poisson
from ctxtree.mml._priors import InverseQuadratic, Rissanen, Uniform


@dataclass(frozen=True)
class Candidate:
    """A code, or a fitted distribution, with the bits that it takes for `integers + offset`."""

    name: str
    """The name of the code or of the distribution."""
    model: Code | Distribution
    """The code, or the fitted distribution."""
    offset: int
    """1 if each integer was coded plus 1, since the model cannot code 0; else 0."""
    parameter_length: float
    """The bits that state the parameters."""
    data_length: float
    """The bits of the integers, given the parameters."""

    @property
    def length(self) -> float:
        """The bits of both parts."""
        return self.parameter_length + self.data_length

    def __str__(self) -> str:
        return (
            f"{self.name:<17}{self.length:>12.1f} bits ({self.parameter_length:.1f} for parameters)"
        )


def rank(integers: Integers, *, start: int = 1) -> list[Candidate]:
    """Return every code and distribution, the shortest total message first.

    Pass `start=0` if the integers can be 0: models that start at 1 then get each one plus 1.
    `PoissonProcess` is left out, since at time 1 it is `Poisson`.
    """
    if as_integer(start, 0, "start") > 1:
        raise ValueError(f"start must be 0 or 1, not {start}")
    values = as_sequence(integers, 0)
    if not values.size:
        raise ValueError("the data is empty; at least one integer is needed")
    if values.min() < start:
        raise ValueError(f"position {values.argmin()} holds 0; pass start=0 to allow zeros")
    offset = 1 - start
    positive = _plus_one(values) if offset else values

    candidates = [
        Candidate(name, code, offset, 0.0, _total(code.length(positive)))
        for name, code in CODES.items()
    ]
    distributions = [Uniform.fit(values), InverseQuadratic(), Rissanen()]
    if fits_floats(positive):
        distributions += [
            Geometric.fit(positive),
            GeometricMixture.fit(positive),
            Poisson.fit(values),
        ]
    for model in distributions:
        shift, data = (offset, positive) if model._least else (0, values)
        lengths = model.parameter_length(len(data)), float(model.code_length(data).sum())
        candidates.append(Candidate(type(model).__name__, model, shift, *lengths))
    return sorted(candidates, key=lambda candidate: candidate.length)


def _plus_one(values: IntegerArray) -> IntegerArray:
    would_wrap = values.max() == np.iinfo(np.uint64).max
    return np.asarray((values.astype(object) if would_wrap else values) + 1)


def _total(lengths: IntegerArray) -> float:
    if lengths.dtype != object:
        return float(lengths.sum(dtype=np.float64))
    total = lengths.sum()
    return float(total) if total <= sys.float_info.max else math.inf
