"""What a model tells the engine of its symbols.

A symbol is reached along a *route* through a few *forks*, each a choice among 16 *leaves*.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ctxtree.reference._codec.mixing.features import Features


@dataclass(frozen=True)
class Symbol:
    value: int


@dataclass(frozen=True)
class Fork:
    number: int


Target: TypeAlias = Symbol | Fork
"""Where a leaf leads."""


class Language(ABC):
    """Forks are given by their numbers."""

    first_fork: int
    """Where every route starts."""
    features: Features
    width = 1
    """The bytes that a symbol takes."""

    @abstractmethod
    def leaf(self, fork: int, symbol: int) -> int | None:
        """The leaf that `symbol` takes, if its route passes this fork."""

    @abstractmethod
    def target(self, fork: int, leaf: int) -> Target: ...

    @abstractmethod
    def advance(self, past: Sequence[int]) -> None:
        """Bring the features up to the last symbol of `past`."""

    def prior(self, fork: int, node: int) -> int:
        """A node's log-odds at the start of the block, before any context is asked."""
        return 0

    def advice(self, fork: int, node: int) -> int | None:
        """Log-odds from outside the engine, which the mixer then corrects."""
        return None
