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
from ctxtree.reference._codec.mixing.features import Term
from ctxtree.reference._codec.mixing.language import Language
from ctxtree.reference._codec.mixing.mixer import HEADROOM, Mix, Mixer
from ctxtree.reference._codec.mixing.profile import Profile, Seen, Selector, Shapes, Standing
from ctxtree.reference._codec.mixing.repeat import REFUTED
from ctxtree.reference._codec.mixing.slots import Slot, Table
from ctxtree.reference._codec.range_coder import Coder

IDLE_PERIOD = 13
"""One well-predicted fork in this many still teaches, or nothing would ever become certain."""
FIRST_ADVICE_WEIGHT = 24576
"""Advice replaces the constant input, whose weight starts at 0. So this fraction is added too."""


class Guess(NamedTuple):
    """The leaf that a matcher expects, if its symbol passes this fork."""

    leaf: int | None
    standing: int

    def turn(self, node: int) -> int:
        """1 if the way to the leaf takes a 1 at this node, -1 if a 0, and 0 if it misses it."""
        levels_below = 4 - node.bit_length()
        if self.leaf is None or (16 + self.leaf) >> (levels_below + 1) != node:
            return 0
        return 1 if self.leaf >> levels_below & 1 else -1


class Moment(NamedTuple):
    """What is looked up once for all the nodes of a fork. Trust and priors go by node."""

    fork: int
    slots: list[Slot]
    choices: list[int]
    guesses: list[Guess]
    trust: list[list[int]]
    priors: list[int]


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
    def __init__(self, profile: Profile, language: Language, block_length: int) -> None:
        self.profile = profile
        self.language = language
        self.inner_length = profile.tree_length - 1  # All of the tree but its deepest context.
        self.tables = [
            Table(source.table_kib, block_length, is_inner=index < self.inner_length)
            for index, source in enumerate(profile.contexts)
        ]
        self.mixer = Mixer(profile)
        # The log-odds that a guess adds: by matcher, standing, first or later fork, and node.
        self.trust: dict[tuple[int, int, bool], list[int]] = {}
        # The log-odds that a node adds in every context: by fork, and node.
        self.priors: dict[int, list[int]] = {}
        self.idled = 0
        self.dither = 0

    def code(self, coder: Coder, fork: int, guesses: list[Guess], leaf: int) -> int:
        """Write `leaf`, or read one in its place."""
        moment = self.gather(fork, guesses)
        node, decisions = 1, []
        for shift in reversed(range(4)):
            weighted = self.weigh_tree(moment.slots, node)
            mix, log_odds = self.predict(moment, node, weighted[0])
            chance = chance_of(log_odds)
            bit = coder.code(leaf >> shift & 1, chance)
            error = clip(2 * HALF * bit - chance // 2)
            decisions.append(Decision(node, bit, error, weighted, mix))
            node = 2 * node + bit
        if self.is_worth_learning(decisions):
            self.learn(moment, decisions)
        return node - 16

    def gather(self, fork: int, guesses: list[Guess]) -> Moment:
        profile, language = self.profile, self.language
        is_later = fork != language.first_fork
        slots = [
            table.find(language.features.hash(source.first, source.second), fork)
            for table, source in zip(self.tables, profile.contexts, strict=True)
        ]
        choices = [2 * self.select(by, slots, guesses[0]) + is_later for by in profile.selectors]
        trust = []
        for matcher, (_, standing) in enumerate(guesses):
            first = profile.trust * (standing if standing < REFUTED else 2)
            trust.append(self.trust.setdefault((matcher, standing, is_later), [first] * 16))
        if fork not in self.priors:
            self.priors[fork] = [0, *(language.prior(fork, node) for node in range(1, 16))]
        return Moment(fork, slots, choices, guesses, trust, self.priors[fork])

    def select(self, selector: Selector, slots: list[Slot], guess: Guess) -> int:
        features = self.language.features
        match selector:
            case Shapes():
                return (features.read(Term("shape")) * 0x9E37 & U16) >> 8
            case Seen(first):
                return sum((not slot.is_new) << at for at, slot in enumerate(slots[first:][:8]))
            case Standing():
                return guess.standing
        return features.read(selector)

    def predict(self, moment: Moment, node: int, tree_lean: int) -> tuple[Mix, int]:
        """The mixer's inputs, and the node's log-odds."""
        profile = self.profile
        own = [slot.counters[node] for slot in moment.slots]
        turns = [guess.turn(node) for guess in moment.guesses]
        advice = self.language.advice(moment.fork, node)

        shared = [*own[profile.unmixed :], log_odds_of(tree_lean)]
        shared.append(profile.bias if advice is None else advice)
        shared += (turn * (profile.guess >> HEADROOM << HEADROOM) for turn in turns)
        estimates = [profile.estimates[state_of(counter)] << 8 for counter in own]
        mix = self.mixer.mix(moment.fork, moment.choices, node, shared, estimates)

        log_odds = mix.log_odds()
        for trust, turn in zip(moment.trust, turns, strict=True):
            log_odds = clip(log_odds + scale(trust[node], turn * MAX))
        if advice is not None:
            log_odds = clip(log_odds + scale(advice, FIRST_ADVICE_WEIGHT))
        return mix, clip(log_odds + moment.priors[node])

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

    def learn(self, moment: Moment, decisions: list[Decision]) -> None:
        profile, priors = self.profile, moment.priors
        self.dither = (self.dither + 7) % 16
        for table, slot in zip(self.tables, moment.slots, strict=True):
            table.keep(slot)
        for decision in decisions:
            node, error = decision.node, decision.error
            self.teach_slots(moment.slots, decision)
            self.mixer.learn(decision.mix, error)
            priors[node] = clip(priors[node] + scale(error, profile.prior_rate))
            step = scale(error, profile.trust_rate)
            for trust, guess in zip(moment.trust, moment.guesses, strict=True):
                trust[node] = clip(trust[node] + scale(step, guess.turn(node) * MAX))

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
