"""Context trees and their posteriors, against the definitions worked out in exact fractions."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import product

import numpy as np

from ctxtree._predict import CTW, directed_information
from ctxtree.verify._check import Checks, expect_close, expect_equal

# The alphabet, the depth, the stop prior, and a sequence whose first symbols are context only.
_CASES = [
    ("01", 3, Fraction(1, 2), "0110100110010110100101100110"),
    ("012", 2, Fraction(3, 4), "1001001020102010201020101020102010"),
    ("01", 3, Fraction(1, 4), "0001001001001"),
]
_TOLERANCE = 1e-9


def checks() -> Checks:
    for case in _CASES:
        name = f"M={len(case[0])}, depth {case[1]}, stop prior {case[2]}"
        yield f"every tree's posterior, in order, {name}", partial(check_trees, *case)
        yield f"the evidence for each depth, {name}", partial(check_evidence, *case)
    yield "the entropy rate of a sticky coin", _entropy_rate
    yield "the directed information through a noisy delay", _directed_information


def all_trees(alphabet: str, depth: int, node: str = "") -> Iterator[tuple[str, ...]]:
    """Yield the leaves of every complete tree below `node`."""
    yield (node,)
    if len(node) < depth:
        for subtrees in product(*(all_trees(alphabet, depth, node + a) for a in alphabet)):
            yield sum(subtrees, ())


def joint_probabilities(
    alphabet: str, depth: int, stop: Fraction, sequence: str, start: int
) -> dict[tuple[str, ...], Fraction]:
    """For every tree, its prior times the KT probability that it gives `sequence[start:]`."""

    @cache
    def estimate(leaf: str) -> Fraction:
        probability, counts = Fraction(1), Counter[str]()
        for t in range(start, len(sequence)):
            if sequence[:t][::-1].startswith(leaf):
                a = sequence[t]
                probability *= Fraction(2 * counts[a] + 1, 2 * counts.total() + len(alphabet))
                counts[a] += 1
        return probability

    def joint(leaves: tuple[str, ...]) -> Fraction:
        branches = {leaf[:length] for leaf in leaves for length in range(len(leaf))}
        prior = (1 - stop) ** len(branches) * stop ** sum(len(leaf) < depth for leaf in leaves)
        return math.prod(map(estimate, leaves), start=prior)

    return {leaves: joint(leaves) for leaves in all_trees(alphabet, depth)}


def _fit(alphabet: str, depth: int, stop: Fraction, sequence: str) -> tuple[CTW, float]:
    model = CTW(alphabet, depth, stop_prior=float(stop), context=sequence[:depth])
    return model, model.update(sequence[depth:])


def check_trees(alphabet: str, depth: int, stop: Fraction, sequence: str) -> str:
    joint = joint_probabilities(alphabet, depth, stop, sequence, depth)
    evidence = sum(joint.values())
    model, bits = _fit(alphabet, depth, stop, sequence)
    expect_close(bits, -math.log2(evidence), _TOLERANCE)
    trees = model.top_trees(len(joint) + 1)
    expect_equal(sorted(tuple(tree.leaves) for tree in trees), sorted(joint))
    found = [tree.log2_posterior for tree in trees]
    expected = [math.log2(joint[tuple(tree.leaves)] / evidence) for tree in trees]
    expect_close(found, sorted(expected, reverse=True), _TOLERANCE)
    expect_close([model.tree(tree.leaves).log2_posterior for tree in trees], expected, _TOLERANCE)
    return f"{len(trees)} trees; {expect_close(found, expected, _TOLERANCE)}"


def check_evidence(alphabet: str, depth: int, stop: Fraction, sequence: str) -> str:
    joints = (joint_probabilities(alphabet, d, stop, sequence, depth) for d in range(depth + 1))
    expected = [math.log2(sum(joint.values())) for joint in joints]
    found = _fit(alphabet, depth, stop, sequence)[0].log2_evidence()
    return expect_close(found, expected, _TOLERANCE)


_FLIP = 0.1
_FLIP_ENTROPY = -_FLIP * math.log2(_FLIP) - (1 - _FLIP) * math.log2(1 - _FLIP)
_STEPS = 200_000


def _entropy_rate() -> str:
    model = CTW([0, 1], 4)
    model.update((np.random.default_rng(1).random(_STEPS) < _FLIP).cumsum() % 2)
    return expect_close(model.entropy_rate(draws=200).estimate, _FLIP_ENTROPY, 0.01)


def _directed_information() -> str:
    generator = np.random.default_rng(2)
    x = generator.integers(2, size=_STEPS)
    y = np.roll(x, 1) ^ (generator.random(_STEPS) < _FLIP)
    return expect_close(directed_information(x, y)[:2], [1 - _FLIP_ENTROPY, 0], 0.01)
