"""The contexts and the fitted numbers, for text and for other data.

They are those of `src/model/bytes/profiles.rs`. Rates are fractions unless stated.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ctxtree.reference._codec.mixing.features import NOTHING, Term, last


class Source(NamedTuple):
    """A context, which is two terms hashed together, and what was fitted for it."""

    first: Term
    second: Term
    weight: int
    """The mixer's first weight for its counters, in 128ths."""
    rate_floor: int
    """The least rate at which its counters learn, whatever their state."""
    table_kib: int


Selector: TypeAlias = Term
"""One byte of a feature, which chooses a weight set; or `SHAPES`."""
SHAPES = last(2, "shape")
"""Hashed down to one byte."""


@dataclass(frozen=True)
class Profile:
    contexts: tuple[Source, ...]
    """The tree's from the root down, then those beside the tree."""
    tree_length: int
    unmixed: int
    """How many of the first contexts give their log-odds to the tree alone."""
    selectors: tuple[Selector, ...]
    min_repeat: int
    """The shortest repeat that the matcher takes up."""
    long_repeat: int
    """From this length on, a repeat's bytes are coded by one decision each."""
    idle_below: int
    """A fork seldom teaches if its errors are all below this."""
    node_rates: tuple[int, ...]
    """By state: how fast a counter follows its own error, in 128ths."""
    estimates: tuple[int, ...]
    """By state: its log-odds as an input of the mixer, in tenths of a nat."""
    shared_rate: int
    """How fast a counter follows the mixer's error."""
    switch_rate: int
    """Half the share of a stop weight that returns to the prior at each step."""
    tree_weight: int
    estimate_weight: int
    """The mixer's first weights for the tree and for the states' estimates, in 128ths."""
    bias: int
    guess: int
    """The constant input, and the input for the repeat's guess, as log-odds."""
    trust: int
    trust_rate: int
    """A guess's first log-odds for each step of standing, and how fast they learn."""
    fork_rate: int
    selected_rate: int
    """The mixer's rates late in a block: for the set chosen by the fork, and for the others."""
    warmth: int
    warm_span: int
    """They start higher by this many 16ths, of which half is left after `warm_span` KiB."""
    boost: int
    ageing: int
    """A new weight set learns faster by this many 16ths, until it has aged."""


NEXT_STATE = (
    (1, 3, 8, 5, 9, 7, 10, 7, 12, 8, 9, 15, 11, 9, 10, 15),
    (2, 9, 4, 8, 6, 8, 6, 11, 9, 10, 13, 8, 8, 14, 14, 12),
)
"""The FSM in every counter: the state after a 0, and after a 1."""

# Fields of the feature "stride".
UP = 0xFF
TWO_UP = UP << 24

TEXT = Profile(
    contexts=(
        Source(last(2, "symbols"), NOTHING, 15, 2, 2048),
        Source(last(4, "symbols"), NOTHING, 34, 2, 16384),
        Source(Term("word"), NOTHING, 29, 26, 12288),
        Source(last(5, "shape"), NOTHING, 24, 4, 4096),
    ),
    tree_length=2,
    unmixed=1,
    selectors=(last(1, "symbols"), last(1, "column")),
    min_repeat=7,
    long_repeat=100,
    idle_below=1024,
    node_rates=(127, 70, 70, 70, 70, 70, 60, 60, 3, 3, 3, 2, 3, 3, 1, 2),
    estimates=(0, -25, 23, -35, 29, -25, 41, -38, -1, 1, 3, -5, -3, 6, 9, -8),
    shared_rate=1680,
    switch_rate=1436,
    tree_weight=43,
    estimate_weight=15,
    bias=7500,
    guess=9041,
    trust=406,
    trust_rate=135,
    fork_rate=504,
    selected_rate=267,
    warmth=32,
    warm_span=13,
    boost=72,
    ageing=529,
)

BINARY = Profile(
    contexts=(
        Source(last(1, "symbols"), NOTHING, 15, 1, 1024),
        Source(last(2, "symbols"), NOTHING, 15, 6, 8192),
        Source(last(4, "symbols"), NOTHING, 24, 3, 65536),
        Source(Term("symbols", 0xF0F0_F0F0), NOTHING, 17, 3, 16384),
        Source(Term("stride", UP | TWO_UP), Term("position", 0x3), 12, 4, 8192),
        Source(last(1, "symbols"), last(2, "followers"), 24, 4, 32768),
        Source(Term("expected"), last(2, "symbols"), 12, 4, 16384),
    ),
    tree_length=3,
    unmixed=1,
    selectors=(Term("symbols", 0xFF00), SHAPES),
    min_repeat=5,
    long_repeat=400,
    idle_below=512,
    node_rates=(85, 70, 47, 70, 70, 70, 72, 84, 3, 3, 3, 2, 3, 3, 1, 3),
    estimates=(0, -18, 16, -23, 29, -25, 34, -27, -1, 1, 3, -6, -3, 6, 17, -15),
    shared_rate=1800,
    switch_rate=1026,
    tree_weight=38,
    estimate_weight=7,
    bias=7500,
    guess=8438,
    trust=315,
    trust_rate=203,
    fork_rate=600,
    selected_rate=560,
    warmth=15,
    warm_span=197,
    boost=72,
    ageing=424,
)
