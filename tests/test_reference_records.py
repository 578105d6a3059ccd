"""The pure-Python decoder of the records model, against the extension and against its pages."""

import math
import random
import re
import zlib
from dataclasses import fields, replace
from decimal import Decimal
from pathlib import Path

import pytest

import ctxtree
from ctxtree import CtzError, reference
from ctxtree._native.block import encode_block
from ctxtree.reference._codec import models
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.fields.layout import Form
from ctxtree.reference._codec.header import ArchiveReader, Header, Kind, read_header
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.mixing.counters import NEXT_STATE
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.reader import Reader, leb128
from ctxtree.reference._codec.records import hashing, mixer, past, quick_bases, row_group, values
from ctxtree.reference._codec.records.predictor import Blend, Predictor
from ctxtree.reference._codec.records.tokens import STRING
from ctxtree.verify import _golden

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parent / "golden")
    import drawn_records as drawn
    import samples
    from drawn_records import ZERO, RowGroup, counted, numbers, signed, stored, stream
    from samples import Dice

ROOT = Path(__file__).parents[1]
IDS = [Model.RECORDS, Model.RECORDS_9]
OLD_IDS = [Model.OLD_RECORDS, Model.OLD_RECORDS_9]
CONSTANT = b"\1"


def page(name):
    return (ROOT / "docs" / "format" / f"{name}.md").read_text(encoding="utf-8")


def sections(archive):
    reader = ArchiveReader(archive)
    while reader.remaining:
        header = read_header(reader)
        yield header.model_id, reader.take(header.payload_length)
        reader.take(4)


def agreed(payload, length, model=Model.RECORDS):
    """What both decoders make of a payload, or None if both refuse it."""
    start = Header(Kind.SOLE_BLOCK, model, 0, length, len(payload)).to_bytes() + payload
    assert len(payload) < length
    try:
        block = models.DECODERS[model](payload, length)
    except Unreadable as error:
        # The extension looks only now and then whether a code has run out.
        refusal = "damaged block" if "ends before" in str(error) else "model cannot decode"
        with pytest.raises(CtzError, match=refusal):
            ctxtree.decompress(start + bytes(4))
        return None
    assert ctxtree.decompress(start + zlib.crc32(start + block).to_bytes(4, "little")) == block
    return block


def accepted(forged, model=Model.RECORDS):
    return agreed(forged.to_bytes(), forged.length, model) is not None


@pytest.mark.parametrize("name", ["drawn", "derived", "genotypes", "long-reads"])
def test_golden_archives(name):
    """Python takes too long for the others."""
    archive, _ = _golden.archive(f"records-{name}")
    assert reference.decompress(archive) == ctxtree.decompress(archive)


def test_the_golden_archives_have_every_blend():
    def blends(name):
        for model, payload in sections(_golden.archive(name)[0]):
            reader = Reader(payload)
            _, _, blend = (reader.number() for _ in range(3))
            yield model, blend

    assert set(blends("records-drawn")) == {(model, blend) for model in OLD_IDS for blend in Blend}
    assert [*blends("records-reads"), *blends("records-mixed"), *blends("records-9-reads")] == [
        (Model.OLD_RECORDS, Blend.SPARING),
        (Model.OLD_RECORDS, Blend.MIXED),
        (Model.OLD_RECORDS_9, Blend.MIXED),
    ]


@pytest.mark.parametrize(("level", "model"), [(5, IDS[0]), (6, IDS[0]), (9, IDS[1])])
def test_fresh_inputs(twin_of, level, model):
    twin_of(model).read_back(samples.ledger(Dice(level), 17_000), level)


def changed(forged, draw):
    """A copy with one number or byte changed, added or lost."""
    name = draw.choice([part.name for part in fields(forged)] + ["description"] * 10)
    part = getattr(forged, name)
    if isinstance(part, int):
        return replace(forged, **{name: max(part + draw.choice([-1, 1, 5]), 0)})
    at = draw.randrange(len(part) + 1)
    near = bytes([(sum(part[at : at + 1]) + draw.choice([-1, 1, 2, 32])) % 256])
    new = draw.choice([near] * 6 + [b"", near + part[at : at + 1]])
    return replace(forged, **{name: part[:at] + new + part[at + 1 :]})


@pytest.mark.parametrize("blend", Blend, ids=lambda blend: blend.name)
def test_both_decoders_agree_on_drawn_and_changed_row_groups(blend):
    dice, draw, outcomes = Dice(blend.value), random.Random(blend.value), set()
    for _ in range(6):
        forged, model = drawn.row_group(dice, blend, 12), draw.choice(IDS + OLD_IDS)
        assert accepted(forged, model)
        outcomes |= {accepted(changed(forged, draw), model) for _ in range(8)}
    assert outcomes == {False, True}


def constants(columns, rows, literal=b","):
    return drawn.table(Dice(0), [CONSTANT] * columns, rows, [ZERO] * columns, literal)


def test_only_the_last_row_group_may_be_short():
    least, short = constants(1, 1024, b"a" * 1008), constants(1, 1023, b"b" * 1009)
    assert (least.length, short.length) == (row_group.MIN_ROW_GROUP, row_group.MIN_ROW_GROUP - 1)
    length = least.length + short.length
    assert agreed(least.to_bytes() + short.to_bytes(), length).endswith(b"b")
    assert agreed(short.to_bytes() + least.to_bytes(), length) is None
    assert agreed(least.to_bytes() + b"\0", least.length) is None
    assert agreed(least.to_bytes(), least.length - 1) is None


@pytest.mark.parametrize(
    ("model", "kibibytes", "steps"),
    [(8, 2, 16), (8, 100, 300), (8, 400, 1024), (12, 2, 48), (12, 200, 4096)],
)
def test_the_most_slots(model, kibibytes, steps):
    forged = constants(1, kibibytes, b"a" * 1008)
    assert accepted(replace(forged, steps=steps), model)
    assert not accepted(replace(forged, steps=steps + 1), model)


def test_the_most_fields():
    assert accepted(constants(73, 2))
    assert not accepted(constants(74, 2))


@pytest.mark.parametrize("lag", [0, 1, 3, 9, 2**32 - 2, 2**32 - 1])
def test_only_the_later_ids_have_lags_and_only_a_lag_has_its_operand(lag):
    base = numbers(0, 1, 0, 34)
    start = leb128(lag + (lag > 0)) + numbers(0, 0, 0, 0) + base + numbers(1, 0, 0, 0, 0)
    forged = drawn.table(Dice(0), [start], 9, [ZERO + 1] * 9)
    takers = [model for model in IDS + OLD_IDS if accepted(forged, model)]
    assert takers == (IDS if 0 < lag < 2**32 - 1 else [])
    if takers:
        cells = agreed(forged.to_bytes(), forged.length).split(b",")[:-1]
        assert [int(cell, 16) for cell in cells] == [1 + row // lag for row in range(9)]


def test_only_the_later_ids_have_the_later_notations():
    forged = one_column(Form.NUMBERS, 50, ZERO, b"")
    description = forged.description[:3] + b"\4\0\0" + forged.description[3:]
    forged = replace(forged, description=description, length=50 * 20)
    assert [model for model in IDS + OLD_IDS if accepted(forged, model)] == IDS


def plan(lookups=(), contexts=0, fit=()):
    start = b"\0" + counted(lookups) + counted(fit) + numbers(0, 0, 0, 0, 1, 0, 0, 0)
    return start + counted([bytes(3)] * contexts)


@pytest.mark.parametrize(("keys", "is_valid"), [(8, True), (9, False)])
def test_the_most_keys_of_a_column(keys, is_valid):
    def lookup(own, key):
        return numbers(1, drawn.VALUE) + signed(own - key) + signed(own)

    plans = [plan([lookup(2 * field, field % keys)]) for field in range(12)]
    assert accepted(drawn.table(Dice(0), plans, 9, [0] * 108)) == is_valid


@pytest.mark.parametrize("operands", [0, 1, 3, 4, 8, 9])
def test_a_key_has_one_to_three_operands_or_in_the_later_ids_eight(operands):
    lookup = counted([b"\0"] * operands) + signed(0)
    forged = drawn.table(Dice(0), [plan([lookup])], 9, [0] * 9)
    assert accepted(forged) == (1 <= operands <= 8)
    assert accepted(forged, Model.OLD_RECORDS) == (1 <= operands <= 3)


@pytest.mark.parametrize(
    ("weight", "monomials", "factors", "is_valid"),
    [
        (3e38, 8, 3, True),
        (1, 9, 3, False),
        (1, 8, 4, False),
        (math.inf, 1, 1, False),
        (math.nan, 1, 1, False),
    ],
)
def test_the_limits_of_a_fit(weight, monomials, factors, is_valid):
    fit = [drawn.weight(weight) + counted([b"\1\0"] * factors)] * monomials
    assert accepted(drawn.table(Dice(0), [plan(fit=fit)], 9, [0] * 9)) == is_valid


@pytest.mark.parametrize(
    ("substrings", "line", "is_valid"),
    [
        ([(0, 7, 6)], b"x\1", True),
        ([(0, 8, 8)], b"xyz\1", False),
        ([(0, 7, 6)], b"x\2", False),
        ([(1, 0, 0)], b"xyz\1", False),
        ([(2, 0, 0)], b"wxyz", False),
        ([(0, 7, 6)] * 4, b"x\4", True),
        ([(0, 7, 6)] * 5, b"x\4", False),
    ],
)
def test_a_mark_must_stand_for_something(substrings, line, is_valid):
    """Field 0 has a number of 16 digits, and field 1 a string."""
    forged = drawn.table(Dice(0), [CONSTANT] * 2, 9, [ZERO, STRING])
    forged.description += b"\3" + counted([numbers(*substring) for substring in substrings])
    forged.text, forged.length = forged.text + line + b"\n", 9 * 22
    expected = b"0000000000000000,x000," * 9 if is_valid else None
    assert agreed(forged.to_bytes(), forged.length) == expected


@pytest.mark.parametrize(("last", "is_valid"), [(0, True), (1, False)])
def test_the_most_weights(last, is_valid):
    """1285 plans of 15 contexts leave room for no other that has any."""
    plans = [plan(contexts=15)] * 1285 + [plan(contexts=last)]
    forged = drawn.table(Dice(0), plans, 2, [0] * 2572, b"-" * 120)
    assert accepted(forged) == is_valid


def nested(data, level):
    """When it is low on memory, a level codes with its first model alone."""
    [(model, payload)] = sections(encode_block(data, level, None, True)[0])
    return model, leb128(8 * len(data) + model) + stream(payload)


@pytest.mark.parametrize(
    ("level", "rows", "takers"),
    [(5, 44, [15]), (9, 44, [16]), (5, 45, IDS), (9, 45, IDS), (2, 44, []), (2, 45, [])],
)
def test_the_models_of_a_short_and_of_a_longer_text(level, rows, takers):
    forged = constants(1, rows, b"a" * 199)
    _, text = nested(forged.text, level)
    payload = forged.to_bytes().replace(stored(forged.text), text)
    assert [model for model in IDS if agreed(payload, forged.length, model)] == takers


def one_column(form, rows, token, text):
    """Each row is an empty field, and the value that `token` names."""
    description = numbers(2, Form.EMPTY, form, rows, rows, 1, 0, 1, 1) + CONSTANT
    code = drawn.table(Dice(0), [CONSTANT], 1, [token]).cells
    return RowGroup(0, 2 * rows, 0, 1, description, b"\n,\n" + text, cells=code)


def of_bases(count, spelled):
    return replace(one_column(Form.BASES, count, ZERO + 1, b""), bases=spelled)


@pytest.mark.parametrize(
    ("letters", "level", "inner", "takers"),
    [
        (b"ACGT", 2, Model.SORTED, [15]),
        (b"ACGT", 5, Model.DNA, [15]),
        (b"ACGT", 9, Model.DNA_9, [16]),
        (b"01", 5, Model.BYTES, []),
        (b"01", 9, Model.BYTES_9, [16]),
    ],
)
def test_the_models_of_bases(letters, level, inner, takers):
    model, spelled = nested(samples.noise(Dice(0), 300, letters), level)
    assert model == inner
    assert [model for model in IDS if accepted(of_bases(300, b"\0" + spelled), model)] == takers


@pytest.mark.parametrize(
    ("others", "is_valid"),
    [(b"\x4fN", True), (b"\x50N", False), (b"\1", False), (b"\1N" * 5, True), (b"\1N" * 6, False)],
)
def test_the_other_letters_among_quick_bases(others, is_valid):
    spelled = leb128(80) + stream(samples.noise(Dice(0), 30)) + stored(others)
    assert accepted(of_bases(80, spelled)) == is_valid


@pytest.mark.parametrize("excess", [0, 1])
def test_the_room_for_nested_streams(excess):
    """A pattern that no string fits can have any length."""
    forged = one_column(Form.STRINGS, 500, STRING, b"\na\n")
    forged.description += numbers(1, 0, 0)
    padding = 1000 + 4096 + excess - len(forged.description + forged.text)
    forged.text = forged.text.replace(b"\na", bytes(padding) + b"\na")
    payload = forged.to_bytes().replace(stored(forged.text), nested(forged.text, 5)[1])
    assert agreed(payload, 1000) == (None if excess else b"a," * 500)


def test_the_logistic_table_does_not_depend_on_rounding():
    exact = (65536 / (1 + (Decimal(x) / 256).exp()) for x in range(mixer.LIMIT + 1))
    assert min(abs(chance % 1 - Decimal("0.5")) for chance in exact) > 1e-6


@pytest.mark.parametrize(
    ("path", "operand", "number"),
    [
        ("engine/field_tree/lists", r"MAX_LISTED: usize = (.*);", values.MAX_LISTED),
        ("engine/field_tree/past", r"clamp\(1 << 13, (.*)\)", past.Past(0, 1 << 30, []).size),
        ("engine/quick_bases", r"\.clamp\(6, (.*)\)", quick_bases.MAX_ORDER),
        ("transform/fields/columns", r"MAX_ROW_GROUP_LEN: usize = (.*);", row_group.MAX_ROW_GROUP),
    ],
)
def test_the_limits_that_only_a_large_row_group_reaches(path, operand, number):
    text = (ROOT / "src" / f"{path}.rs").read_text(encoding="utf-8")
    assert eval(re.search(operand, text)[1]) == number


def test_the_example_in_the_page(monkeypatch):
    example = page("records").partition("## An example")[2]
    archive = bytes.fromhex(re.search(r'"""(.*?)"""', example, re.S)[1].replace("...", ""))
    [(_, payload)] = sections(archive)
    assert bytes.fromhex("".join(re.findall(r"^\| `([0-9A-F ]+)` \|", example, re.M))) == payload

    rows, decisions, code, symbol = [], [], Decoder.code, Predictor.symbol

    def watched_code(decoder, _, chance):
        bit = code(decoder, 0, chance)
        decisions.append(f"{bit} at {chance}")
        return bit

    def watched_symbol(*arguments):
        decisions.clear()
        token = symbol(*arguments)
        rows.append((str(token), ", ".join(decisions)))
        return token

    monkeypatch.setattr(Decoder, "code", watched_code)
    monkeypatch.setattr(Predictor, "symbol", watched_symbol)
    assert reference.decompress(archive) == ctxtree.decompress(archive)
    assert re.findall(r"^\| (\d+) \| (\d at .*?) \|", example, re.M) == rows[:6]


def test_the_hash_and_the_states_in_the_page():
    text, names, draw = page("field-tree"), {}, random.Random(0)
    exec(re.search(r"```python\n(.*?)```", text, re.S)[1], names)
    for _ in range(50):
        parent, term = draw.getrandbits(64), draw.getrandbits(64) - 2**63
        assert names["extend"](parent, term) == hashing.extend(parent, term)
        assert names["index"](parent, 3072) == hashing.index_of(parent, 3072)
    rows = re.findall(r"^\| After a [01] \|(.*)\|$", text, re.M)
    assert tuple(tuple(map(int, row.split("|"))) for row in rows) == NEXT_STATE
