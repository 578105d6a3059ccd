"""Logistic mixing: a node's log-odds are a weighted sum of its inputs.

The weights are themselves a sum of several sets. The fork chooses one, which weighs every input,
and each of the profile's selectors chooses one that corrects the weights of the *shared* inputs.
All follow the gradient of the code length.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from ctxtree.reference._codec.fixed_point import MAX, clip, magnitude, scale
from ctxtree.reference._codec.mixing.profile import Profile

HEADROOM = 2
"""Inputs are log-odds shifted down by this many bits, so that partial sums are seldom clipped."""
FORK_SETS = 18
"""Forks from the last of these on share one weight set."""


@dataclass
class WeightSet:
    weights: list[int]
    youth: int = MAX
    """A fraction that errors wear down. A young set learns faster."""


class Mix(NamedTuple):
    """One node's inputs, and the sets that weigh them."""

    shared: list[int]
    estimates: list[int]
    by_fork: WeightSet
    selected: list[WeightSet]

    def log_odds(self) -> int:
        """The order of the sums matters, since each step is clipped."""
        weights, total, corrected = self.by_fork.weights, 0, 0
        for index, value in enumerate(self.estimates, len(self.shared)):
            total = clip(total + scale(weights[index], value))
        for index, value in enumerate(self.shared):
            correction = 0
            for chosen in self.selected:
                correction = clip(correction + chosen.weights[index])
            total = clip(total + scale(weights[index], value))
            corrected = clip(corrected + scale(correction, value))
        return clip(total + corrected << HEADROOM)


class Mixer:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        # The shared inputs: the contexts' log-odds, the tree's, a constant, and the guesses.
        shared = [source.weight for source in profile.contexts[profile.unmixed :]]
        shared += [profile.tree_weight, 0] + [0] * len(profile.repeats)
        estimates = [profile.estimate_weight] * len(profile.contexts)
        first = [weight << 8 for weight in shared + estimates]
        self.by_fork = defaultdict[object, WeightSet](lambda: WeightSet(first.copy()))
        self.selected = defaultdict[object, WeightSet](lambda: WeightSet([0] * len(shared)))
        self.cool(0)

    def cool(self, position: int) -> None:
        """Rates start high, and fall as the block goes on."""
        half_life = self.profile.warm_span << 10
        warmth = 16 * self.profile.warmth * half_life // (half_life + position)
        self.fork_rate = (self.profile.fork_rate << HEADROOM) * (256 + warmth) // 256
        self.selected_rate = (self.profile.selected_rate << HEADROOM) * (256 + warmth) // 256

    def mix(
        self, fork: int, choices: list[int], node: int, shared: list[int], estimates: list[int]
    ) -> Mix:
        """`choices` has a number from each selector."""
        return Mix(
            [value >> HEADROOM for value in shared],
            [value >> HEADROOM for value in estimates],
            self.by_fork[min(fork, FORK_SETS - 1), node],
            [self.selected[selector, choice, node] for selector, choice in enumerate(choices)],
        )

    def learn(self, mix: Mix, error: int) -> None:
        self.teach(mix.by_fork, mix.shared + mix.estimates, error, self.fork_rate)
        for chosen in mix.selected:
            self.teach(chosen, mix.shared, error, self.selected_rate)

    def teach(self, chosen: WeightSet, inputs: list[int], error: int, rate: int) -> None:
        boost = clip(rate * self.profile.boost // 16)
        step = scale(error, clip(rate + scale(chosen.youth, boost)))
        chosen.weights = [
            clip(weight + scale(value, step))
            for weight, value in zip(chosen.weights, inputs, strict=True)
        ]
        chosen.youth -= scale(chosen.youth, scale(magnitude(error), self.profile.ageing))
