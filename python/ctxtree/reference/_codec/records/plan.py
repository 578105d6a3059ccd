"""How one column is coded. The encoder searched for it, and wrote it in the description."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.cells import wrap
from ctxtree.reference._codec.fields.layout import Layout
from ctxtree.reference._codec.reader import Reader
from ctxtree.reference._codec.records.contexts import STAGES, Contexts, read_contexts
from ctxtree.reference._codec.records.fit import MAX_FACTORS, MAX_MONOMIALS, Monomial, weight_of
from ctxtree.reference._codec.records.past import (
    FEATURES,
    FIRST_BY_KEY,
    FIRST_FEATURE,
    KEY_FEATURES,
    LAGGED,
    MAX_LOOKUPS,
    Lookup,
    register_of,
)
from ctxtree.reference._codec.records.search_tree import SearchTree, grow, read_search_tree
from ctxtree.reference._codec.records.tokens import MAX_GUESSES, MAX_POWER, TOKENS

MAX_KEY_OPERANDS = 8
#: Ids 8 and 12 allow no more.
SHORT_KEY_OPERANDS = 3
MAX_ADDENDS = 4
MAX_WEIGHTS = 1 << 17
#: A plan's *dictionary*: it lists its strings, or all its values, or all in a pool with other
#: columns.
STRINGS, ALL, FIRST_POOL = range(3)
MAX_POOLS = 255
#: By a term's *precision*, how many leading bits it keeps.
KEPT_BITS = (64, 4, 2)


class Sum(NamedTuple):
    constant: int = 0
    #: A sign, and a register.
    addends: Sequence[tuple[int, int]] = ()

    def total(self, registers: list[int]) -> int:
        return wrap(self.constant + sum(sign * registers[at] for sign, at in self.addends))


class Term(NamedTuple):
    kept_bits: int
    register: int

    def value(self, registers: list[int]) -> int:
        exact = registers[self.register]
        shift = max(exact.bit_length() - self.kept_bits, 0)
        return exact >> shift << shift


@dataclass(frozen=True)
class Plan:
    #: All values are the first, which alone is coded, with the defaults below.
    is_constant: bool = True
    lookups: Sequence[Lookup] = ()
    fit: Sequence[Monomial] = ()
    #: A value that is one of these needs no other name.
    guesses: Sequence[Sum] = ()
    dictionary: int = STRINGS
    #: A residual is the distance from the base, less some factors of the unit.
    base: Sum = field(default_factory=Sum)
    unit: int = 0
    #: How many of a residual's bits are predicted. The lower ones are taken for noise.
    residual_bits: int = 0
    tokens: SearchTree = field(default_factory=lambda: grow({}))
    contexts: Contexts[Term] = field(default_factory=lambda: Contexts([], []))
    lag: int = 0

    def has_additions(self) -> bool:
        """Whether it has what ids 8 and 12 lack."""
        return bool(self.lag) or any(len(key) > SHORT_KEY_OPERANDS for key, _ in self.lookups)


def read_plans(description: Reader, layout: Layout) -> dict[int, Plan]:
    """The plan of each column that has cells, by the column's number."""
    columns = layout.columns()
    plans, weights = {}, 0
    for column in range(len(columns)):
        if columns[column]:
            plans[column] = PlanReader(description, column, len(columns)).plan()
            if terms := plans[column].contexts.terms:
                weights += STAGES * (len(terms) + 2)
            require(weights <= MAX_WEIGHTS, "its plans have too many contexts")
    return plans


class PlanReader:
    def __init__(self, description: Reader, own_column: int, columns: int) -> None:
        self.description, self.own_column, self.columns = description, own_column, columns
        self.number = description.number
        #: Until they have all been read, no operand may name one, or the lag.
        self.lookups: list[Lookup] = []
        self.lag = 0

    def plan(self) -> Plan:
        start = self.number(2**32 - 1)
        if start == 1:
            return Plan()
        self.lookups = [Lookup(self.key(), self.column()) for _ in self.items(MAX_LOOKUPS)]
        self.lag = max(start - 1, 0)
        fit = [self.monomial() for _ in self.items(MAX_MONOMIALS)]
        guesses = [self.sum() for _ in self.items(MAX_GUESSES)]
        dictionary = self.number(FIRST_POOL + MAX_POOLS - 1)
        base, unit = self.sum(), self.number(2**31 - 1)
        self.number(MAX_POWER)  # The most factors that the encoder took out.
        residual_bits = self.number(63)
        tokens = read_search_tree(self.description, TOKENS)
        contexts = read_contexts(self.description, self.term)
        return Plan(
            False,
            self.lookups,
            fit,
            guesses,
            dictionary,
            base,
            unit,
            residual_bits,
            tokens,
            contexts,
            self.lag,
        )

    def items(self, most: int) -> range:
        return range(self.number(most))

    def signed(self) -> int:
        half, is_negative = divmod(self.number(), 2)
        return ~half if is_negative else half

    def column(self) -> int:
        column = self.own_column - self.signed()
        require(0 <= column < self.columns)
        return column

    def operand(self) -> int:
        """The register that it names."""
        code = self.number(FIRST_FEATURE + FEATURES)
        if code == FIRST_FEATURE + FEATURES:
            require(self.lag)
            return LAGGED
        if code >= FIRST_FEATURE:
            return register_of(self.column(), code - FIRST_FEATURE)
        require(code < FIRST_BY_KEY + KEY_FEATURES * len(self.lookups))
        return code

    def key(self) -> tuple[int, ...]:
        operands = tuple(self.operand() for _ in self.items(MAX_KEY_OPERANDS))
        require(operands)
        return operands

    def monomial(self) -> Monomial:
        weight = weight_of(self.number(2**32 - 1))
        factors = [(bool(self.number(1)), self.operand()) for _ in self.items(MAX_FACTORS)]
        return Monomial(weight, factors)

    def sum(self) -> Sum:
        constant = self.signed()
        addends = [(-1 if self.number(1) else 1, self.operand()) for _ in self.items(MAX_ADDENDS)]
        return Sum(constant, addends)

    def term(self) -> Term:
        return Term(KEPT_BITS[self.number(len(KEPT_BITS) - 1)], self.operand())
