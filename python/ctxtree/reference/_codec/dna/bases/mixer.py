"""Joins the inputs by a weighted sum of their logarithms, and at id 6 a hidden layer beside it.

Both learn by gradient descent on the code length.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ctxtree.reference._codec.dna.bases.codons import NONCODING
from ctxtree.reference._codec.dna.bases.floats import (
    ONE,
    ONE_HOT,
    ZERO,
    Float,
    Floats,
    crossed,
    exp2,
    floats,
    in_order,
    log2,
    paired,
    rough_log2,
)
from ctxtree.reference._codec.dna.bases.hidden import Hidden, Row
from ctxtree.reference._codec.dna.bases.recipes import MixerRecipe

CERTAIN = 1 - 2**-16
"""A base that was this certain teaches nothing that the coder's 16 bits could use."""
LAST_FORM = 11


class Situation(NamedTuple):
    """What is known of the next base beside the inputs."""

    guess: int
    strength: int
    crowd: int
    codon_state: int
    is_sure: bool
    """Of the codon state."""
    context: int


class Mixer:
    def __init__(self, recipe: MixerRecipe, inputs: int) -> None:
        self.recipe = recipe
        self.first_weights = np.full(inputs, recipe.first_weight, Float)
        self.weights: dict[Row, Floats] = {}
        self.biases: defaultdict[object, Floats] = defaultdict(lambda: np.zeros(4, Float))
        """They learn which substitutions are likely."""
        self.hidden = Hidden(recipe.hidden, inputs) if recipe.hidden else None
        self.form = ZERO
        """The bits saved on a base of late."""
        self.haste = ONE

    def mature(self, seen: int) -> None:
        """The learning rates start high, and half of the excess is gone after `youth` bases."""
        first_haste, youth = Float(self.recipe.first_haste), Float(self.recipe.youth)
        self.haste = ONE + first_haste / (ONE + Float(seen) / youth)

    def select(self, situation: Situation) -> None:
        """Choose a bias, and four rows of weights, which are summed."""
        guess, strength, crowd, state, is_sure, context = situation
        self.rows: list[Row] = [
            ("repeats", strength, crowd),
            ("codons", state, is_sure, strength > 3),
            ("context", context),
            ("form", min(max(int(self.form * Float(10) + Float(2)), 0), LAST_FORM)),
        ]
        for row in self.rows:
            if row not in self.weights:
                self.weights[row] = self.first_weights * (row[0] == "repeats")
        self.bias = self.biases[strength // 2, guess, context, state % 4 if is_sure else NONCODING]

    def predict(self, inputs: Floats, situation: Situation) -> Floats:
        """The chance of each base, from an array by input and base."""
        self.select(situation)
        logs = log2(inputs)
        self.logs = logs - (crossed(logs.T) * 0.25)[:, np.newaxis]
        weights = paired([self.weights[row] for row in self.rows])
        in_fours = (weights[:, np.newaxis] * self.logs).reshape(-1, 4, 4)
        scores = crossed(in_order(in_fours)) + self.bias
        if self.hidden:
            scores += self.hidden.predict(self.logs, self.rows)
        odds = exp2(scores - crossed(scores) * Float(0.25))
        self.chances = floats(odds / crossed(odds))
        return self.chances

    def learn(self, base: int) -> None:
        saved = rough_log2(Float(4) * self.chances[base])
        self.form += (saved - self.form) * Float(self.recipe.form_rate)
        if self.chances[base] > CERTAIN:
            return
        error = ONE_HOT[base] - self.chances
        self.bias += error * self.recipe.bias_rate
        error *= self.haste
        change = crossed((error * self.recipe.rate * self.logs).T)
        for row in self.rows:
            self.weights[row] += change
        if self.hidden:
            self.hidden.learn(error, self.logs, self.rows)
