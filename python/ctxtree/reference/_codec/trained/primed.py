"""The primed model, for a whole file: the byte model's engine, advised by the dictionary's tree."""

from collections.abc import Sequence
from dataclasses import replace

from ctxtree.reference._codec.byte_model.history import History
from ctxtree.reference._codec.byte_model.profiles import DEFAULT_TEXT
from ctxtree.reference._codec.mixing import Fork, Language, Pass, Target
from ctxtree.reference._codec.mixing.features import NOTHING, Term, last
from ctxtree.reference._codec.mixing.profile import Source
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.trained.tree import FIRST_FORK, Tree

PROFILE = replace(
    DEFAULT_TEXT,
    contexts=(
        Source(last(2, "symbols"), NOTHING, 0, 2, 2048),
        Source(last(4, "symbols"), NOTHING, 12, 2, 16384),
        Source(Term("word"), NOTHING, 12, 26, 12288),
        Source(last(5, "shape"), NOTHING, 8, 4, 4096),
        Source(Term("word"), Term("last_word"), 12, 4, 32768),
    ),
    tree_weight=0,
    estimate_weight=0,
    trust=100,
)
"""Level 5 for text, with the pair of words, and less first trust in what the block has shown."""


def decode(decoder: Decoder, length: int, tree: Tree) -> bytes:
    return bytes(Pass(decoder, PROFILE, AdvisedBytes(tree, length), length).decode())


class AdvisedBytes(Language):
    first_fork = FIRST_FORK
    features: History

    def __init__(self, tree: Tree, length: int) -> None:
        self.tree = tree
        self.features = History(length)
        self.tree_history = tree.history(length)
        self.advised: dict[int, list[int]] = {}  # By fork, for the next byte.

        # A fork leads only to later ones, so their bytes are known by then.
        self.leaves: list[dict[int, int]] = [{} for _ in tree.targets]
        for fork, targets in reversed(list(enumerate(tree.targets))):
            for leaf, target in enumerate(targets):
                below = self.leaves[target.number] if isinstance(target, Fork) else [target.value]
                self.leaves[fork] |= dict.fromkeys(below, leaf)

    def leaf(self, fork: int, symbol: int) -> int | None:
        return self.leaves[fork].get(symbol)

    def target(self, fork: int, leaf: int) -> Target:
        return self.tree.targets[fork][leaf]

    def advance(self, past: Sequence[int]) -> None:
        self.features.advance(past)
        self.tree_history.advance(past[-1])
        self.advised.clear()

    def advice(self, fork: int, node: int) -> int:
        """There is no note: the engine's own counters do that work."""
        if fork not in self.advised:
            self.advised[fork] = self.tree.predict(self.tree_history, fork)
        return self.advised[fork][node]
