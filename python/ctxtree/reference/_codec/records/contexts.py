"""The contexts of a column, or of the qualities, and the mixers that belong to them."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from ctxtree.reference._codec.reader import Reader
from ctxtree.reference._codec.records.hashing import extend
from ctxtree.reference._codec.records.mixer import Mixer

#: The most contexts after the root, and the most of those that are nested.
MAX_CONTEXTS, MAX_DEPTH = 15, 4
#: The kinds of decision, each of which has a mixer.
STAGES = 6

Term = TypeVar("Term")


class Contexts(Generic[Term]):
    """Context 0 is the *root*. Each other is an earlier one, its *parent*, and one more term."""

    def __init__(self, parents: list[int], terms: list[Term]) -> None:
        self.parents, self.terms = parents, terms
        #: So many after the root each extend the one before. With the root they form the tree.
        self.depth = 0
        while self.depth < min(len(parents), MAX_DEPTH) and parents[self.depth] == self.depth:
            self.depth += 1
        self.mixers = [Mixer(1 + len(parents)) for _ in range(STAGES if parents else 0)]

    def hashes(self, root: int, values: Iterable[int]) -> list[int]:
        """Of every context, given the value of each term."""
        hashes = [root]
        for place, (parent, value) in enumerate(zip(self.parents, values, strict=True)):
            hashes.append(extend(hashes[parent] + (place << 48), value))
        return hashes


def read_contexts(description: Reader, read_term: Callable[[], Term]) -> Contexts[Term]:
    parents, terms = [], []
    for place in range(description.number(MAX_CONTEXTS)):
        parents.append(description.number(place))
        terms.append(read_term())
    return Contexts(parents, terms)
