"""Predicts, codes and learns one fork.

A fork is four binary decisions. Its 15 nodes are numbered as in a heap: the root is 1, node n has
the children 2n and 2n + 1, and leaf k is 16 + k. Nodes share nothing, so only the four on the way
are worked out here, where the extension works out all 15 at once in a vector.
"""

from typing import NamedTuple

from ctxtree.reference._codec.fixed_point import (
    HALF,
    MAX,
    U16,
    chance_of,
    clip,
    lean_of,
    log_odds_of,
    magnitude,
    scale,
)
from ctxtree.reference._codec.mixing import counters, weighting
from ctxtree.reference._codec.mixing.counters import UNSEEN, state_of
from ctxtree.reference._codec.mixing.features import Features
from ctxtree.reference._codec.mixing.mixer import HEADROOM, Mix, Mixer
from ctxtree.reference._codec.mixing.profiles import SHAPES, Profile, Selector
from ctxtree.reference._codec.mixing.repeat import REFUTED
from ctxtree.reference._codec.mixing.slots import Slot, Table
from ctxtree.reference._codec.range_coder import Coder

IDLE_PERIOD = 13
"""One well-predicted fork in this many still teaches, or nothing would ever become certain."""


class Guess(NamedTuple):
    """The leaf that the repeat expects, if its byte passes this fork."""

    leaf: int | None
    standing: int

    def turn(self, node: int) -> int:
        """1 if the way to the leaf takes a 1 at this node, -1 if a 0, and 0 if it misses it."""
        levels_below = 4 - node.bit_length()
        if self.leaf is None or (16 + self.leaf) >> (levels_below + 1) != node:
            return 0
        return 1 if self.leaf >> levels_below & 1 else -1


class Decision(NamedTuple):
    """What a node needs to learn from."""

    node: int
    bit: int
    error: int
    """The bit less the probability that coded it, as a fraction."""
    weighted: list[int]
    """The tree's lean at each depth."""
    mix: Mix


class Predictor:
    def __init__(self, profile: Profile, features: Features, block_length: int) -> None:
        self.profile = profile
        self.features = features
        self.inner_length = profile.tree_length - 1  # All of the tree but its deepest context.
        self.tables = [
            Table(source.table_kib, block_length, is_inner=index < self.inner_length)
            for index, source in enumerate(profile.contexts)
        ]
        self.mixer = Mixer(profile)
        # The log-odds that a guess adds: by standing, then later fork or first, then node.
        self.trust = [
            [[profile.trust * (standing if standing < REFUTED else 2)] * 16 for _ in range(2)]
            for standing in range(32)
        ]
        self.idled = 0
        self.dither = 0

    def code(self, coder: Coder, fork: int, is_later: bool, guess: Guess, leaf: int) -> int:
        """Write `leaf`, or read one in its place. `is_later` is false at a byte's first fork."""
        profile = self.profile
        slots = [
            table.find(self.features.hash(source.first, source.second), fork)
            for table, source in zip(self.tables, profile.contexts, strict=True)
        ]
        choices = [2 * self.select(selector) + is_later for selector in profile.selectors]
        trust = self.trust[guess.standing][is_later]

        node, decisions = 1, []
        for shift in reversed(range(4)):
            own, turn = [slot.counters[node] for slot in slots], guess.turn(node)
            weighted = self.weigh_tree(slots, node)
            hint = turn * (profile.guess >> HEADROOM << HEADROOM)
            shared = [*own[profile.unmixed :], log_odds_of(weighted[0]), profile.bias, hint]
            estimates = [profile.estimates[state_of(counter)] << 8 for counter in own]
            mix = self.mixer.mix(fork, choices, node, shared, estimates)
            chance = chance_of(clip(mix.log_odds() + scale(trust[node], turn * MAX)))

            bit = coder.code(leaf >> shift & 1, chance)
            error = clip(2 * HALF * bit - chance // 2)
            decisions.append(Decision(node, bit, error, weighted, mix))
            node = 2 * node + bit

        if self.is_worth_learning(decisions):
            self.dither = (self.dither + 7) % 16
            for table, slot in zip(self.tables, slots, strict=True):
                table.keep(slot)
            for decision in decisions:
                self.teach_slots(slots, decision)
                self.mixer.learn(decision.mix, decision.error)
                step = scale(decision.error, profile.trust_rate)
                at = decision.node
                trust[at] = clip(trust[at] + scale(step, guess.turn(at) * MAX))
        return node - 16

    def select(self, selector: Selector) -> int:
        if selector == SHAPES:
            return (self.features.shape * 0x9E37 & U16) >> 8
        return self.features.read(selector)

    def weigh_tree(self, slots: list[Slot], node: int) -> list[int]:
        weighted = [lean_of(slot.counters[node]) for slot in slots[: self.profile.tree_length]]
        for depth in reversed(range(self.inner_length)):
            # Where the deeper context is new, the tree stops here.
            if state_of(slots[depth + 1].counters[node]) != UNSEEN:
                stop_weight = slots[depth].stop_weights[node]
                weighted[depth] = weighting.weigh(stop_weight, weighted[depth], weighted[depth + 1])
        return weighted

    def is_worth_learning(self, decisions: list[Decision]) -> bool:
        """To save time, a fork that was predicted well seldom teaches."""
        if any(magnitude(decision.error) >= self.profile.idle_below for decision in decisions):
            return True
        self.idled = (self.idled + 1) % IDLE_PERIOD
        return self.idled == 0

    def teach_slots(self, slots: list[Slot], decision: Decision) -> None:
        profile, (node, bit, error, weighted, _) = self.profile, decision
        for depth, slot in enumerate(slots[: self.inner_length]):
            own = lean_of(slot.counters[node])
            slot.stop_weights[node] = weighting.learned(
                slot.stop_weights[node], own, weighted[depth], bit, profile.switch_rate
            )
        # The dither makes steps finer than a counter's 12 bits count on average.
        shared_step = scale(error, profile.shared_rate) + self.dither
        for slot, source in zip(slots, profile.contexts, strict=True):
            counter = slot.counters[node]
            rate = max(profile.node_rates[state_of(counter)], source.rate_floor)
            slot.counters[node] = counters.learned(counter, bit, rate, shared_step)
