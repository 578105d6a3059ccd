"""Writes row groups of records that no search would: with plans and tokens drawn at random.

A search picks a few operands and shapes of tree. Such a row group can depend on all of them. Its
codes come from the reference decoder, which is given a coder that writes each decision it is asked
for.
"""

import struct
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from samples import noise

from ctxtree.reference._codec import frame, models
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.fields.join import spell
from ctxtree.reference._codec.fields.layout import Form, read_layout
from ctxtree.reference._codec.fields.notation import Kind as Style
from ctxtree.reference._codec.header import Header, Kind
from ctxtree.reference._codec.range_coder import MIN_RANGE, Encoder
from ctxtree.reference._codec.reader import Reader, leb128
from ctxtree.reference._codec.records.bases import read_bases
from ctxtree.reference._codec.records.columns import read_cells
from ctxtree.reference._codec.records.past import (
    FEATURES,
    FIRST_BY_KEY,
    FIRST_FEATURE,
    KEY_FEATURES,
)
from ctxtree.reference._codec.records.plan import read_plans
from ctxtree.reference._codec.records.predictor import Blend, Predictor
from ctxtree.reference._codec.records.qualities import read_qualities
from ctxtree.reference._codec.records.search_tree import OTHER
from ctxtree.reference._codec.records.strings import WITH_SUBSTRINGS, read_strings
from ctxtree.reference._codec.records.tokens import PLACE, RANK, RESIDUAL, RESIDUALS, STRING, TOKENS
from ctxtree.reference._codec.records.values import MAX_LISTED

#: The operand of a column's last value.
VALUE = FIRST_FEATURE
#: The token of a residual of 0.
ZERO = RESIDUAL + 64
HEX = bytes([Form.NUMBERS, 1, 0, 16, 0, 0, 0, 0, 0])


def numbers(*values):
    return b"".join(map(leb128, values))


def signed(number):
    return leb128(2 * number if number >= 0 else -2 * number - 1)


def weight(number):
    return leb128(int(f"{int.from_bytes(struct.pack('>f', number)):032b}"[::-1], 2))


def counted(items):
    return leb128(len(items)) + b"".join(items)


def stream(data):
    return leb128(len(data)) + data


def stored(data):
    return leb128(8 * len(data)) + data


@dataclass
class RowGroup:
    """The parts of a row group, which need not be valid."""

    kind: int
    length: int
    blend: int
    steps: int
    description: bytes
    text: bytes
    bases: bytes = b"\0\0"
    packed: bytes = b""
    cells: bytes = b""
    qualities: bytes = b""

    def to_bytes(self):
        start = numbers(self.kind, self.length, self.blend, self.steps)
        streams = b"".join(map(stream, (self.packed, self.cells, self.qualities)))
        return start + stored(self.description) + stored(self.text) + self.bases + streams


class Pen(Encoder):
    """Stands in for a decoder. It writes the bits that are `wanted`, and else any."""

    def __init__(self, dice):
        super().__init__()
        self.dice, self.wanted = dice, deque()

    def code(self, _, chance):
        bit = self.wanted.popleft() if self.wanted else int(self.dice.chance(0.2))
        return super().code(bit, chance)

    def read_even(self, width):
        value = self.dice.below(1 << width)
        self.range >>= width
        self.low += value * self.range
        if self.range < MIN_RANGE:
            self.shift_out()
        return value


def way_to(tree, symbol):
    if not isinstance(tree, tuple):
        return [] if tree == symbol else None
    ways = (way_to(branch, symbol) for branch in tree)
    return next(([bit, *way] for bit, way in enumerate(ways) if way is not None), None)


class Scribe(Predictor):
    """A predictor that comes to the given symbols."""

    def __init__(self, dice, blend, steps, symbols):
        super().__init__(Pen(dice), Blend(blend), 1024 * steps)
        self.symbols = iter(symbols)

    def symbol(self, tree, width):
        symbol = next(self.symbols)
        spelled = [*way_to(tree, OTHER), *map(int, f"{symbol:0{width}b}")]
        self.decoder.wanted += way_to(tree, symbol) or spelled
        return super().symbol(tree, width)


def weights(dice, symbols):
    """Most of the symbols get a leaf."""
    kept = [symbol for symbol in sorted(set(symbols)) if dice.chance(0.85)]
    gaps = (symbol - before - 1 for symbol, before in zip(kept, [-1, *kept], strict=False))
    return counted([leb128(32 * gap + dice.pick([0, 1, 1, 2, 3, 31])) for gap in gaps])


def contexts(dice, term):
    nested = dice.below(6)
    others = dice.pick([0, 0, 0, 1, 2, 15 - nested])
    parents = [*range(nested), *(dice.below(nested + place + 1) for place in range(others))]
    return counted([leb128(parent) + term() for parent in parents])


class Column:
    """A plan, and the tokens that are drawn for its values."""

    def __init__(self, dice, number, columns, role):
        self.dice, self.number, self.columns, self.lookups = dice, number, columns, 0
        self.lag, self.key_lengths = 0, [1, 4, 8] if role == "lagged" else [1, 2, 3]
        self.is_constant = role == "constant"
        if self.is_constant:
            self.plan, self.tokens = b"\1", [dice.pick([STRING, ZERO - 9, ZERO + 40])]
            return
        lookups = [self.key() + self.column() for _ in range(dice.below(4))]
        self.lookups = len(lookups)
        self.lag = dice.pick([0, 1, 2, 5]) if role == "lagged" else 0
        fit = [self.monomial() for _ in range(dice.favour([0, 1, 2, 8]))]
        guesses, base, unit = [], signed(0) + b"\0", 1
        dictionary = dice.pick([0, 1, 2, 2, 256])
        if role == "choice":
            guesses, self.tokens = [signed(link) + b"\0" for link in range(3)], [0, 1, 2]
        elif role == "run":
            dictionary, self.tokens = 1, [ZERO + 3, ZERO + 1, ZERO, PLACE, ZERO + 6]
        elif role == "key":
            dictionary = dice.pick([0, 1, 3])
            self.tokens = [ZERO + 1, ZERO - 2, STRING, PLACE + 1, RANK + 2, ZERO + 3, PLACE + 2]
        else:
            guesses = [self.sum(0) for _ in range(dice.below(5))]
            base, unit = self.sum(dice.below(1 << 50)), dice.pick([0, 1, 10, 60, 2**31 - 1])
            kinds = range(RANK), range(RANK, PLACE), range(PLACE, PLACE + 8), [STRING, STRING + 1]
            wide = range(ZERO - 64, ZERO + 65), range(RESIDUAL + RESIDUALS, 4096)
            self.tokens = [dice.pick(dice.pick(kinds + wide)) for _ in range(dice.between(1, 20))]
        self.plan = leb128(self.lag and self.lag + 1)
        self.plan += b"".join(map(counted, [lookups, fit, guesses])) + leb128(dictionary) + base
        self.plan += numbers(unit, dice.below(19), dice.pick([0, 2, 5, 63]))
        self.plan += weights(dice, (token for token in self.tokens if token < TOKENS))
        self.plan += contexts(dice, lambda: leb128(dice.below(3)) + self.operand())

    def column(self):
        return signed(self.number - self.dice.below(self.columns))

    def operand(self):
        if self.lag and self.dice.chance(0.4):
            return leb128(FIRST_FEATURE + FEATURES)
        if self.dice.chance(0.4):
            return leb128(self.dice.below(FIRST_BY_KEY + KEY_FEATURES * self.lookups))
        return leb128(self.dice.between(VALUE, VALUE + 5)) + self.column()

    def key(self):
        return counted([self.operand() for _ in range(self.dice.favour(self.key_lengths))])

    def operands(self, counts):
        signs = [self.dice.chance(0.3) for _ in range(self.dice.favour(counts))]
        return counted([bytes([sign]) + self.operand() for sign in signs])

    def sum(self, constant):
        return signed(constant) + self.operands([1, 0, 2, 4])

    def monomial(self):
        return weight(self.dice.favour([0.5, -1.25, 0.1, 1e-30, 3e38])) + self.operands(
            [1, 2, 0, 3]
        )


def later_notation(dice):
    """Of those that ids 8 and 12 lack."""
    if dice.chance(0.1):
        return bytes([Form.NUMBERS, Style.UNSIGNED, 0, 0])
    scale, is_single = dice.pick([0, dice.between(1, 15), 16, 17]), dice.below(2)
    error, precision = dice.below(5) * (scale < 16), dice.pick([0, dice.between(1, 19), 20])
    floor = dice.between(280, 310) if scale < 16 else 100 if is_single else 1000
    spellings = [
        bytes([*map(dice.below, [32, 17, 21, 9, 9]), dice.pick(b"eEdD"), dice.below(4)])
        for _ in range(dice.between(1, 6))
    ]
    style = bytes([Form.NUMBERS, Style.FLOAT, scale, is_single, error, precision, len(spellings)])
    return style + struct.pack("<H", floor) + b"".join(spellings) + b"\0\0"


def graph(dice, is_later):
    """Each field's form, role and targets. Of three links, one loops and one ends the row."""
    kinds = [(HEX, role) for role in ("key", "any", "any", "constant")]
    kinds += [(bytes([form]), "run") for form in (Form.BASES, Form.QUALITIES)]
    first = dice.pick(kinds) if dice.chance(0.1) else (bytes([Form.EMPTY]), None)
    chosen = [first, kinds[0], *dice.draw(kinds[:4], dice.between(1, 4))]
    if is_later:
        chosen += [(later_notation(dice), "lagged") for _ in range(3)]
    chosen += kinds[4:] * dice.chance(0.5)
    for number, (form, role) in enumerate(chosen):
        following = (number + 1) % len(chosen)
        yield form, role, [following, number, 0] if dice.chance(0.3) else [following]


def spelled_substrings(dice, owner, count):
    """Field 1 has been visited before any later one, and its numbers have 16 digits."""
    substrings = [numbers(1, dice.below(8), dice.below(8)) for _ in range(dice.between(1, 4))]
    letters = b"abc" + bytes(range(1, len(substrings) + 1)) * (owner > 1)
    return counted(substrings), b"".join(noise(dice, 3, letters) + b"\n" for _ in range(count))


def spelled_strings(dice, owners):
    """The description, text and packed digits of the strings."""
    description = text = packed = b""
    for owner in sorted(set(owners)):
        left, storage = owners.count(owner), dice.below(4)
        description += leb128(storage)
        if storage == WITH_SUBSTRINGS:
            substrings, lines = spelled_substrings(dice, owner, left)
            description, text = description + substrings, text + lines
            continue
        text += b"id-000f00\n" * (storage > 0)
        while True:
            run = min(dice.below(4), left) if storage else 0
            description += leb128(run) * (storage > 0)
            packed += noise(dice, 3 * run)
            if run == left:
                break
            text += noise(dice, dice.below(4), b"abc") + dice.pick([b"", b"\x1b\0"]) + b"\n"
            left -= run + 1
    return description, text, packed


def spelled_bases(dice, count):
    if not count or dice.chance(0.5):
        return b"\0" + stored(noise(dice, count, b"ACGTN"))
    others = b"".join(leb128(dice.below(8)) + b"N" for _ in range(count // 16))
    return leb128(count) + stream(noise(dice, count // 3 + 4)) + stored(others)


def attempt(dice, blend, rows, is_later):
    forms, roles, targets = zip(*graph(dice, is_later), strict=True)
    columns = {}
    for field, role in enumerate(roles):
        for number, own in enumerate([role, len(targets[field]) > 1 and "choice"], 2 * field):
            if own:
                columns[number] = Column(dice, number, 2 * len(roles), own)
    visits, tokens, field = [0] * len(roles), [], 0
    while field or visits[0] < rows:
        values, choices = columns.get(2 * field), columns.get(2 * field + 1)
        if values and not (values.is_constant and visits[field]):
            tokens.append(dice.favour(values.tokens))
        choice = dice.favour(choices.tokens) if choices else 0
        tokens += [choice] if choices else []
        visits[field] += 1
        field = targets[field][choice]

    description = counted(forms) + numbers(*visits)
    description += b"".join(counted([leb128(target + 1) for target in own]) for own in targets)
    description += b"".join(column.plan for column in columns.values())
    text = b"".join(b"%d%b\n" % (to, b"-" * 12) for own in targets for to in own)
    reader = Reader(description)
    layout = read_layout(reader, Reader(text), 1 << 20)
    steps = dice.pick([0, 1, 1, 16])
    scribe, quality_code = Scribe(dice, blend, steps, tokens), b""
    cells, owners = read_cells(scribe, layout, read_plans(reader, layout))
    cell_code = scribe.decoder.finish()

    runs, lines, packed = spelled_strings(dice, owners)
    strings = read_strings(owners, layout, cells, (*map(Reader, [runs, lines, packed]),), 1 << 20)
    bases, qualities = (
        sum(layout.run_lengths(form, cells)) for form in (Form.BASES, Form.QUALITIES)
    )
    description, spelled = description + runs, spelled_bases(dice, bases)
    if qualities:
        alphabet = b"IHF#?5\0\xff"
        plan = weights(dice, alphabet) + contexts(dice, lambda: leb128(dice.below(14)))
        scribe = Scribe(dice, blend, steps, (dice.favour(alphabet) for _ in range(qualities)))
        read_qualities(scribe, Reader(plan), layout, cells, read_bases(Reader(spelled), [], bases))
        description, quality_code = description + plan, scribe.decoder.finish()

    length = bases + qualities
    for visit in layout.walk(cells):
        length += len(visit.link(cells).literal)
        if visit.field.notation:
            length += len(spell(cells[visit.field.values[visit.position]], visit.field, strings))
    parts = description, text + lines, spelled, packed, cell_code, quality_code
    return RowGroup(dice.below(6), length, blend, steps, *parts)


def row_group(dice, blend, rows, is_later=False):
    """A valid row group, shorter than its data. Now and then a sum comes to no string's number.

    If it `is_later`, it has the lags and notations of ids 15 and 16.
    """
    while True:
        with suppress(Unreadable):
            drawn = attempt(dice, blend, rows, is_later)
            if len(drawn.to_bytes()) < drawn.length:
                return drawn


def table(dice, plans, rows, tokens, literal=b","):
    """A row group with a field of numbers for each plan, which may be invalid."""
    description = counted([HEX] * len(plans)) + leb128(rows) * len(plans)
    description += b"\1\0" * (len(plans) - 1) + b"\1\1" + b"".join(plans)
    text, length = (literal + b"\n") * len(plans), rows * len(plans) * (16 + len(literal))
    reader, scribe = Reader(description), Scribe(dice, Blend.WEIGHTED, 1, tokens)
    with suppress(Unreadable):
        layout = read_layout(reader, Reader(text), length)
        read_cells(scribe, layout, read_plans(reader, layout))
    return RowGroup(0, length, Blend.WEIGHTED, 1, description, text, cells=scribe.decoder.finish())


def full_lists(dice):
    """Counts up until the lists take no more, and then names the newest value in its pool."""
    tokens = [ZERO + 1] * (MAX_LISTED + 9) + [PLACE]
    last_value = signed(0) + counted([numbers(0, VALUE) + signed(0)])
    tree = counted([leb128(32 * PLACE), leb128(32 * (ZERO - PLACE) + 9)])
    plan = numbers(0, 0, 0, 0, 2) + last_value + numbers(1, 0, 0) + tree + b"\0"
    # Field 0 also takes the templates, so the count is in field 1.
    return table(dice, [b"\1", plan], len(tokens), [ZERO, *tokens], b"")


def many_keys(dice, rows=1200):
    """A number grows under its key, and the keys are so many that their entries collide."""
    key = ZERO + RESIDUALS + 11  # A multiple of the unit. Neighbours would not collide.
    keys = numbers(0, 0, 0, 0, 0, 0, 0, 1009, 1, 0) + counted([leb128(32 * key)]) + b"\0"
    lookup = numbers(1, VALUE) + signed(2) + signed(0)
    totals = b"\0" + counted([lookup]) + numbers(0, 0, 0, 0, 1, 0, FIRST_BY_KEY, 1, 0, 0)
    totals += counted([leb128(32 * (ZERO + 1))]) + b"\0"
    return table(dice, [b"\1", keys, totals], rows, [ZERO, *[key, ZERO + 1] * rows])


def every_term(dice):
    """One read of over 511 bases that often repeat, whose qualities have all terms as contexts."""
    description = numbers(3, Form.EMPTY, Form.BASES, Form.QUALITIES, 1, 1, 1, 1, 0, 1, 0, 1, 1)
    as_the_bases = numbers(0, 1, 0, VALUE) + signed(2)
    description += b"\1" + numbers(0, 0, 0, 1) + as_the_bases + bytes(8)
    reader, text = Reader(description), b"\n" * 3
    layout = read_layout(reader, Reader(text), 1 << 20)
    scribe = Scribe(dice, Blend.MIXED, 16, [ZERO + 10, 0])
    cells, _ = read_cells(scribe, layout, read_plans(reader, layout))

    bases, alphabet = noise(dice, cells[0], b"AAAACT"), b"IHF#"
    plan = weights(dice, alphabet) + counted([numbers(0, term) for term in range(14)])
    second = Scribe(dice, Blend.MIXED, 16, (dice.favour(alphabet) for _ in bases))
    read_qualities(second, Reader(plan), layout, cells, bases)
    parts = description + plan, text, b"\0" + stored(bases), b""
    codes = scribe.decoder.finish(), second.decoder.finish()
    return RowGroup(3, 2 * len(bases), Blend.MIXED, 16, *parts, *codes)


def archive(model, drawn):
    payload = drawn.to_bytes()
    block = models.DECODERS[model](payload, drawn.length)
    section = Header(Kind.SOLE_BLOCK, model, 0, len(block), len(payload)).to_bytes() + payload
    return section + frame.block_check(model, section, block), block
