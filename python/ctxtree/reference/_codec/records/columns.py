"""Walks through a row group's rows, and reads each cell by the plan of its column.

Field f has the columns 2f, its values, and 2f + 1, its choices of link. A row's start has no
values, so column 0 stands for the *templates* of earlier rows: a hash of each one's choices.
"""

from collections import Counter

from ctxtree.reference._codec.fields.cells import string_cell
from ctxtree.reference._codec.fields.layout import Layout
from ctxtree.reference._codec.fixed_point import GOLDEN_RATIO, U64
from ctxtree.reference._codec.records.fit import fitted
from ctxtree.reference._codec.records.hashing import extend
from ctxtree.reference._codec.records.past import (
    FITTED,
    LAGGED,
    PLACE_IN_ROW,
    ROW,
    TEMPLATE,
    VALUE,
    Past,
    register_of,
)
from ctxtree.reference._codec.records.plan import Plan
from ctxtree.reference._codec.records.predictor import Predictor
from ctxtree.reference._codec.records.values import ValueReader


def read_cells(
    predictor: Predictor, layout: Layout, plans: dict[int, Plan]
) -> tuple[list[int], list[int]]:
    """The cells; and for each string its *owner*, the field in which it first appears."""
    lookups = (lookup for plan in plans.values() for lookup in plan.lookups)
    past = Past(2 * len(layout.fields), layout.cell_count, lookups)
    registers, values, cells = past.registers, ValueReader(predictor), [0] * layout.cell_count
    owners: list[int] = []
    visits_in_row: Counter[int] = Counter()

    def read(column: int, own: range, position: int) -> int:
        plan = plans[column]
        if plan.is_constant and position > 0:
            return registers[register_of(column, VALUE)]
        if plan.lag:
            registers[LAGGED] = cells[own[position - plan.lag]] if position >= plan.lag else 0
        for place, lookup in enumerate(plan.lookups):
            past.look_up(place, lookup)
        if plan.fit:
            registers[FITTED] = fitted(plan.fit, registers)
        guesses = [guess.total(registers) for guess in plan.guesses]
        terms = (term.value(registers) for term in plan.contexts.terms)
        # The first values of all constant columns learn from each other.
        predictor.begin(plan.contexts, root_of(-1 if plan.is_constant else column, guesses), terms)
        base = plan.base.total(registers)
        value = values.read(column, plan, guesses, base, len(owners))
        past.push(column, value, base)
        return value

    for number, field, position in layout.walk(cells):
        if number == 0:
            visits_in_row.clear()
            registers[ROW] += 1
        registers[PLACE_IN_ROW] = visits_in_row[number]
        visits_in_row[number] += 1
        if number == 0:
            template, registers[TEMPLATE] = registers[TEMPLATE], 0
            past.push(0, template, 0)
        if field.values:
            value = cells[field.values[position]] = read(2 * number, field.values, position)
            if value == string_cell(len(owners)):
                owners.append(number)
        if field.choices:
            choice = cells[field.choices[position]] = read(2 * number + 1, field.choices, position)
            registers[TEMPLATE] = extend(registers[TEMPLATE], number << 32 | choice) >> 32
    return cells, owners


def root_of(column: int, guesses: list[int]) -> int:
    """A guess that repeats an earlier one is never named, and makes that one likelier."""
    agreement = 0
    for place, guess in enumerate(guesses):
        agreement = 2 * agreement + (guess in guesses[:place])
    return (extend(0, column) + agreement * GOLDEN_RATIO) & U64
