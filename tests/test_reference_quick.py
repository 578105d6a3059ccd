"""The pure-Python decoder of level 1 and of fields, against the extension and against its pages."""

import random
import re
import zlib
from pathlib import Path

import pytest

import ctxtree
from ctxtree import CtzError, reference
from ctxtree.reference._codec import byte_model, nested, quick
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.fields.notation import read_notation
from ctxtree.reference._codec.header import ArchiveReader, Header, Kind, read_header
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.models import DECODERS
from ctxtree.reference._codec.quick.records.parts import read_directory
from ctxtree.reference._codec.quick.records.symbols import METHOD, Method
from ctxtree.reference._codec.quick.static_tree.rans import SLOTS, State
from ctxtree.reference._codec.reader import Reader, leb128
from ctxtree.verify._golden import FOLDER

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parent)
    patch.syspath_prepend(Path(__file__).parent / "golden")
    import quick_scripts as scripts
    import samples

PAGES = Path(__file__).parents[1] / "docs" / "format"
BYTES, TEXT, FASTA, TABLE, JSON, LOG, FASTQ = range(7)
#: The two rules that the extension leaves to the block's check.
UNCHECKED = "picked again before its first pick|one context twice"


def payload_of(archive, model=Model.QUICK):
    reader = ArchiveReader(archive)
    header = read_header(reader)
    assert header.model_id == model
    return reader.take(header.payload_length), header.size


def agreed(payload, length, model=Model.QUICK):
    """What both decoders make of a payload, or None if both refuse it."""
    start = Header(Kind.SOLE_BLOCK, model, 0, length, len(payload)).to_bytes() + payload
    try:
        block = DECODERS[model](payload, length)
    except Unreadable as error:
        refusal = "damaged block" if re.search(UNCHECKED, str(error)) else "model cannot decode"
        with pytest.raises(CtzError, match=refusal):
            ctxtree.decompress(start + bytes(4))
        return None
    assert ctxtree.decompress(start + zlib.crc32(start + block).to_bytes(4, "little")) == block
    return block


def forged(way, script, length):
    return agreed(scripts.write(way, scripts.parse(script)), length)


def events(dice, length):
    """JSON lines with every notation, keys that come and go, and identifiers that return."""
    sessions, clock = [], 0

    def line():
        nonlocal clock
        clock += dice.below(90_000)
        sessions.append(dice.below(1 << 64))
        seconds, millis = divmod(clock, 1000)
        time = 1 + seconds // 86400, seconds // 3600 % 24, seconds // 60 % 60, seconds % 60, millis
        members = [
            b'"at":"2024-02-%02dT%02d:%02d:%02d.%03dZ"' % time,
            b'"from":"10.%d.%d.%d"' % tuple(dice.draw(range(256), 3)),
            b'"session":"%016x"' % dice.pick(sessions[-9:]),
            b'"change":%.2f' % (dice.between(-999, 999) / 100),
            b'"note":"\x1b%b"' % samples.noise(dice, 2, b"xyz"),
        ]
        return b"{%b}\n" % b",".join(members[: dice.between(3, 5)])

    return samples.fill(length, line)


def accounts(dice, length):
    """Columns that are a difference, follow another's changes, or repeat an earlier column."""
    level, shadow, codes = 0, 10**6, [0] * 9
    owners = [dice.below(1 << 30) for _ in range(400)]

    def row():
        nonlocal level, shadow
        start, end, step = dice.below(10**5), dice.below(10**5), dice.between(-5000, 5000)
        level, shadow = level + step, shadow + step + dice.below(2)
        codes.append(dice.below(1 << 40))
        key = dice.below(400)
        cells = start, end, end - start, level, shadow, key, owners[key], codes[-1], codes[-4]
        return b",".join(b"%d" % cell for cell in cells) + b"\n"

    return samples.fill(length, row)


def named_reads(dice, length):
    """FASTQ whose third line repeats the name."""
    reads = samples.short_reads(dice, length)
    return re.sub(rb"@(run.*)\n(.*)\n\+", rb"@\1\n\2\n+\1", reads)


def in_script(text, first_letter):
    return "".join(
        chr(first_letter + ord(char.lower()) - ord("a") + 32 * char.islower())
        if char.isascii() and char.isalpha()
        else char
        for char in text.decode(errors="ignore")
    ).encode()


INPUTS = {
    "binary": (BYTES, lambda dice: samples.machine_code(dice, 3000)),
    "noise": (BYTES, lambda dice: samples.noise(dice, 3000) * 2),
    "short text": (TEXT, lambda dice: samples.markup(dice, 3000)),
    "prose": (TEXT, lambda dice: samples.prose(dice, 52_000)),
    "greek": (TEXT, lambda dice: samples.prose(dice, 52_000, samples.GREEK)),
    "cyrillic": (TEXT, lambda dice: in_script(samples.prose(dice, 30_000), 0x410)),
    "fasta": (FASTA, lambda dice: samples.fasta(dice, 9000)),
    "ledger": (TABLE, lambda dice: samples.ledger(dice, 40_000)),
    "accounts": (TABLE, lambda dice: accounts(dice, 150_000)),
    "events": (JSON, lambda dice: events(dice, 60_000)),
    "reads": (FASTQ, lambda dice: named_reads(dice, 17_000)),
    "long reads": (FASTQ, lambda dice: samples.long_reads(dice, 17_000)),
}


def sample(name):
    way, make = INPUTS[name]
    data = make(samples.Dice(1))
    model = Model.QUICK if way < TABLE else Model.COLUMNS
    payload, _ = payload_of(ctxtree.compress(data, 1), model)
    assert payload[0] == way
    return data, payload, model


@pytest.mark.parametrize(
    "path",
    [
        path
        for path in (FOLDER / "archives").iterdir()
        if path.name.startswith(("quick-", "columns-"))
    ],
    ids=lambda path: path.name,
)
def test_golden_archives(path):
    assert reference.decompress(path.read_bytes()) == ctxtree.decompress(path.read_bytes())


@pytest.mark.parametrize("name", INPUTS)
def test_fresh_inputs(name):
    data, payload, model = sample(name)
    assert DECODERS[model](payload, len(data)) == data


@pytest.mark.parametrize(
    ("name", "model"), [("quick-nested-bytes", Model.BYTES), ("quick-nested-sorted", Model.SORTED)]
)
def test_the_goldens_nest_their_prelude_in_either_model(name, model):
    script = scripts.record(*payload_of((FOLDER / "archives" / f"{name}.ctz").read_bytes()))
    assert script[2] == scripts.parse("flag 1")[0]
    assert Reader(bytes(script[4][1])).number() % nested.TAGS == model


def nesting(stream, rows, counts=(13, 2)):
    """A table of `rows` times "0,", whose prelude is this nested stream."""
    script = f"""
        count {counts[0]}; count {counts[1]}; flag 1; count {len(stream)}; bytes {stream.hex(" ")}
        count 0; side 2: 0; side 9: 2; flag 0; count 0; count 0; flag 0"""
    return forged(TABLE, script, 2 * rows)


def prelude_of(rows):
    return b"\1\5" + bytes(8) + leb128(rows) + b"\1\1,\n"


def test_a_nested_prelude_must_have_its_length_and_end_with_its_stream():
    prelude = prelude_of(100)
    stored = leb128(nested.TAGS * len(prelude)) + prelude
    assert nesting(stored, 100) == b"0," * 100
    assert nesting(stored + b"\0", 100) is None
    assert nesting(stored, 100, counts=(13, 3)) is None
    assert nesting(stored, 100, counts=(13, 1)) is None


@pytest.mark.parametrize("rows", [511, 512])
def test_only_a_short_prelude_has_the_byte_model(rows):
    prelude = prelude_of(rows)
    payload = byte_model.encode(prelude)
    stream = leb128(nested.TAGS * len(prelude) + Model.BYTES) + leb128(len(payload)) + payload
    assert nesting(stream, rows, counts=(14, 2)) == (b"0," * rows if rows == 512 else None)


def test_a_block_of_several_chunks():
    data = bytes(quick.MAX_CHUNK - 2) + b"the end"
    assert reference.decompress(ctxtree.compress(data, 1, block_size=2 * len(data))) == data


@pytest.mark.parametrize(
    "length", [(1 << bits) + step for bits in (12, 15, 17) for step in (-1, 0)]
)
def test_streams_on_either_side_of_more_lanes(length):
    data = bytes(random.Random(length).choices(b"aab", k=length))
    script = f"count 0; count {length}; flag 0; stream {' '.join(map(str, data))}"
    assert forged(BYTES, script, length) == data


def zeros(length, after):
    """A chunk of one literal and a repeat. The length symbol 103 counts from 57,344."""
    script = "count 1; count 1; stream 0; stream 103; stream 1; flag 1; bytes 00"
    script += f"; bits 13: {length - 1 - 3 - 57_344}"
    return scripts.write(BYTES, scripts.parse(script), after)


def test_only_the_last_chunk_may_be_short():
    least, short = quick.MIN_CHUNK, quick.MIN_CHUNK - 1
    assert agreed(zeros(least, short) + zeros(short, 0), least + short) == bytes(least + short)
    assert agreed(zeros(short, least) + zeros(least, 0), least + short) is None
    assert agreed(zeros(least, 0) + b"\0", least) is None
    assert agreed(b"\x09" + zeros(least, 0)[1:], least) is None


def forged_tree(length, quantized, branches):
    """Literals that are all zeros, under a root and branches with leaves of the given sizes."""
    script = (
        f"count 0; count {length}; flag 0; side 36: 1; side 37: 0; side 52: 0; side 84: {quantized}"
    )
    script += f"; side 32: {len(branches)}"
    for gap, leaves in branches:
        script += f"; side 33: {gap}; side 102: 0; side 103: 0; side 34: {len(leaves)}"
        for entries in leaves:
            script += f"; side 35: 0; side 168: {entries}; side 169: 0"
            script += "; side 170: 0; side 202: 0" * entries
    return forged(BYTES, script, length)


@pytest.mark.parametrize(
    ("within", "beyond"),
    [
        ((100, 14, []), (100, 15, [])),
        ((100, 0, [(256, [])]), (100, 0, [(257, [])])),
        ((100, 0, [(0, [1])]), (100, 0, [(0, [0])])),
        ((100, 0, [(0, [1] * 129)]), (100, 0, [(0, [1] * 130)])),
        ((2000, 0, [(0, [1] * 64)] * 63), (2000, 0, [(0, [1] * 64)] * 63 + [(0, [])])),
    ],
    ids=["weight", "branches", "empty leaf", "leaves", "nodes"],
)
def test_the_limits_of_a_tree(within, beyond):
    assert forged_tree(*within) == bytes(within[0])
    assert forged_tree(*beyond) is None


def examples():
    """Each worked example's script, payload and length."""
    for name in "static-tree", "quick", "quick-records":
        page = (PAGES / f"{name}.md").read_text(encoding="utf-8")
        texts = re.findall(r"```text\n((?:count|flag) .*?)```", page, re.DOTALL)
        for text, digits in zip(texts, re.findall(r'"""(.*?)"""', page, re.DOTALL), strict=True):
            yield scripts.parse(text), *payload_of(bytes.fromhex(digits.replace("...", "")))


def test_the_scripts_in_the_pages():
    tree, *ways = examples()
    assert scripts.record(*tree[1:], with_trees=True) == tree[0]
    assert [payload[0] for _, payload, _ in ways] == [BYTES, TEXT, FASTA, TABLE]
    for script, payload, length in ways:
        assert scripts.record(payload, length) == script


def test_the_steps_in_the_page(monkeypatch):
    steps, take = [], State.take

    def watched(state, edges):
        before, symbol = state.value, take(state, edges)
        start, end = edges[symbol], edges[symbol + 1]
        steps.append(f"| {before} | {before % SLOTS} | {start} | {end - start} | {state.value} |")
        return symbol

    monkeypatch.setattr(State, "take", watched)
    _, payload, length = next(examples())
    quick.decode(payload, length)
    page = (PAGES / "static-tree.md").read_text(encoding="utf-8")
    table = page.partition("Its first steps")[2]
    assert re.findall(r"(?:\| \d+ ){5}\|", table) == steps[:3] + steps[-length:][:5]


def test_the_spellings_in_the_page():
    page = (PAGES / "fields.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([0-9a-f ]+)` \| (-?\d+) \| `(.*)` \|$", page, re.MULTILINE)
    assert len(rows) == 16
    for notation, cell, text in rows:
        assert spelled(bytes.fromhex(notation), int(cell)) == text.encode()


def spelled(notation, cell, rows=100):
    """How both decoders spell a cell, from a table whose one column holds nothing else."""
    try:
        text = read_notation(Reader(notation)).spell(cell)
    except Unreadable:
        text = b""
    description = b"\1\5" + notation + leb128(rows) + b"\1\1"
    step = 2 * cell if cell >= 0 else -2 * cell - 1
    form = step.bit_length() + 1
    script = f"""
        count {len(description)}; count 2; flag 0
        count 0; count {len(description)}; flag 1; bytes {description.hex(" ")}
        flag 0; count 0; count 2; flag 1; bytes 2c 0a"""
    cells = f"""
        side 2: 0; side 9: {2 * form}; bits {max(form - 2, 0)}: {step}
        flag 0; count 0; count 0; flag 0"""
    length, expected = rows * (len(text) + 1), rows * (text + b",") if text else None
    is_later = notation[0] > 3
    assert forged(TABLE, f"{script}; count 0{cells}", length) == (None if is_later else expected)
    if is_later:
        payload = scripts.write_parts(TABLE, [(0, 1)], [scripts.parse(script + cells)])
        assert agreed(payload, length, Model.COLUMNS) == expected
    return text


def test_any_notation_spells_any_number_alike():
    draw = random.Random(0)
    texts = set()
    for _ in range(600):
        first, gap = draw.choice([0, 1, 4, 16, 17, 20, 21, 45]), draw.choice([0, 84])
        least, most = draw.choice([0, 0, 2, 18]), draw.choice([0, 3, 9, 18, 18, 19])
        affix = b"$" * draw.choice([0, 0, 0, 1, 12, 13])
        style = bytes([draw.choice([0, 1, 2, 3, 6]), draw.randrange(16), first, gap, least, most])
        cell = draw.getrandbits(draw.randrange(64)) // (round := 10 ** draw.randrange(3)) * round
        affixes = 2 * (bytes([len(affix)]) + affix)
        texts.add(spelled(style + affixes, cell * draw.choice([1, -1])))
    assert len(texts) > 150


def test_any_notation_of_floats_spells_any_number_alike():
    draw, texts = random.Random(0), set()
    for _ in range(200):
        scale, count = draw.choice([0, 16, 16, draw.randrange(18)]), draw.choice([1, 1, 1, 3, 6])
        error, precision = draw.choice([0, 0, 0, 1, 4]), draw.choice([0, 20, draw.randrange(22)])
        style = bytes([5, scale, draw.randrange(2), error, precision, count])
        style += draw.choice([0, 127, 296, draw.randrange(700)]).to_bytes(2, "little")
        for _ in range(count):
            sizes = [draw.randrange(limit) for limit in (33, 17, 21, 19, 19)]
            style += bytes([*sizes, draw.choice(b"eEdD"), draw.randrange(4)])
        # The neighbours of a power of two lie at different distances from it.
        cell = draw.getrandbits(draw.randrange(63)) >> (low := draw.choice([0, 23, 52])) << low
        texts.add(spelled(style + bytes(2), (cell + 1) * draw.choice([1, -1])))
    assert len(texts) > 100


def changed(script, draw):
    """A copy with one number changed."""
    at = draw.randrange(len(script))
    verb, numbers = script[at][0], list(script[at][1])
    place = 1 if verb in ("side", "bits") else draw.randrange(len(numbers))
    near = numbers[place] + draw.choice([-2, -1, 1, 2])
    number = max(draw.choice([near, near, draw.choice(numbers), draw.randrange(8)]), 0)
    numbers[place] = number % 256 if verb == "bytes" else number
    return [*script[:at], (verb, numbers), *script[at + 1 :]]


#: Sixteen rows with every form of field, a choice of link, and every coding of a column.
RICH_TABLE = f"""
    count 58; count 71; flag 0; count 0; count 58; flag 1
    bytes 08  00  05 00 00 00 00 00 00 00 00  05 01 00 00 00 00 00 00 00
          05 00 00 00 00 00 00 00 00  01 02 04 03  10 10 10 10 10 10 10 10
          01 00  01 00  01 00  01 00  01 00  01 00  01 00  02 01 01
    flag 0; count 0; count 71; flag 1
    bytes 40 0a  2c 0a  2c 0a  2c 0a  1b 00 0a  {"2d " * 42} 0a  1b 00 0a  1b 00 0a  0d 1b 00 0a
          6f 6e 0a  1b 01 66 0a
    count 2
    side 2: 2; side 5: 0; side 3: 2; side 7: 0; side 8: 1; stream {"0 1 1 0 " * 4}
    side 9: 0; side 10: 0
    side 2: 3; side 5: 8; side 4: 0; side 6: 1; side 4: 0; side 6: 0; side 4: 0
    side 3: 40; side 7: 3; side 8: 1; stream {"36 34 34 36 " * 4}
    side 2: 4; side 4: 2; side 7: 2; side 8: 4; stream 0 0 1 2 4 2 58 57 0 1 1 5 57 2 0 1
    side 2: 1; side 9: 0; side 10: 0; side 10: 2; side 11: 4
    side 2: 3; side 5: 0; side 3: 3; side 7: 0; side 8: 0; stream {"0 2 0 1 " * 4}
    bits 4: 0
    side 2: 0; side 9: 8; bits 2: 0
    side 2: 0; side 9: 8; bits 2: 0
    side 2: 2; side 5: 0; side 3: 2; side 7: 0; side 8: 0; stream {"0 1 " * 8}
    side 9: 2; side 11: 6; bits 1: 0
    flag 1; count 1; stream 256; stream 32; count 32; count 0; count 32; stream {"3 9 " * 8}
    flag 1; stream {"70 73 " * 16}
"""


def test_an_echo_needs_a_line_that_has_ended():
    assert forged(TABLE, RICH_TABLE.replace("2c 0a  1b 00 0a", "2c 0a  1b 01 0a"), 1064) is None


def test_qualities_follow_the_bases_only_of_long_reads():
    def flag(name):
        script = scripts.record(*payload_of((FOLDER / "archives" / f"{name}.ctz").read_bytes()))
        return script[-2]

    assert [flag("quick-reads"), flag("quick-long-reads")] == scripts.parse("flag 0; flag 1")


def test_qualities_that_follow_the_bases_need_one_each():
    head, _, _ = RICH_TABLE.rpartition("flag 1; stream")
    # The second of the two constant columns has the qualities' lengths. Make them 1, from 2.
    head = "side 9: 6; bits 1: 0".join(head.rsplit("side 9: 8; bits 2: 0", 1))
    assert forged(TABLE, head + "flag 0; stream" + " 70" * 16, 1064 - 16)
    assert forged(TABLE, head + "flag 1; stream" + " 70" * 16, 1064 - 16) is None


def forgeable():
    _, *ways = examples()
    for script, payload, length in ways:
        yield pytest.param(payload[0], script, length, id=str(payload[0]))
    yield pytest.param(TABLE, scripts.parse(RICH_TABLE), 1064, id="rich")


@pytest.mark.parametrize(("way", "script", "length"), list(forgeable()))
def test_both_decoders_agree_on_changed_scripts(way, script, length):
    assert agreed(scripts.write(way, script), length)
    draw = random.Random(0)
    changes = (changed(script, draw) for _ in range(15 * len(script)))
    blocks = {agreed(scripts.write(way, change), length) for change in changes}
    assert None in blocks
    assert len(blocks) > 2


@pytest.mark.parametrize("name", ["binary", "fasta", "reads"])
def test_both_decoders_agree_on_damaged_payloads(name):
    data, payload, model = sample(name)
    draw = random.Random(0)
    for _ in range(15):
        at = draw.randrange(draw.choice([10, 300, len(payload)]))
        assert agreed(payload[:at], len(data), model) is None
        flipped = bytes([payload[at] ^ 1 << draw.randrange(8)])
        agreed(payload[:at] + flipped + payload[at + 1 :], len(data), model)
    assert agreed(payload, len(data) + 1, model) is None


#: Eight rows such as "0,on,0": runs, a map of those, and lookbacks to them.
PARTS = [
    f"""count 29; count 50; flag 0; count 0; count 29; flag 1
    bytes 03  05 00 00 00 00 00 00 00 00  01  05 00 00 00 00 00 00 00 00
          08 08 08  01 00 01 00 01 01
    flag 0; count 0; count 50; flag 1; bytes 2c 0a  2c 0a  {"20 " * 40} 1b 00 0a  6f 6e 0a""",
    """count 0; count 4; flag 0; count 0; count 0; flag 1
    flag 0; count 0; count 4; flag 1; bytes 6f 66 66 0a""",
    """side 2: 2; side 5: 0; side 3: 2; side 17: 1; count 3; stream 0 1 0; stream 2 1 2
    side 9: 2; side 11: 6; bits 1: 0""",
    """side 2: 2; side 5: 0; side 3: 2; side 17: 2; side 7: 0; stream 0 1
    side 9: 3; side 11: 7; bits 1: 0""",
    """side 2: 4; side 4: 0; side 17: 0; side 7: 3; side 8: 0; stream 68 57 57 57 57 57 57 57
    side 2: 1; bits 3: 7; flag 0; count 0; count 0; flag 0""",
]
ENTRIES = [(1, 0), (1, 0), (0, 1), (0, 1, 1), (0, 1, 2, 1)]
ON, OFF = (row + b" " * 40 + b"\n" for row in (b"0,on,0", b"1,off,1"))
PARTED = 3 * ON + 2 * OFF + 3 * ON


def forged_parts(entries, part_scripts):
    return agreed(scripts.write_parts(TABLE, entries, part_scripts), len(PARTED), Model.COLUMNS)


@pytest.mark.parametrize(
    ("part", "entry"),
    [
        (3, (0, 1)),
        (4, (0, 1, 1)),
        (4, (0, 1, 2)),
        (4, (0, 1, 1, 2)),
        (4, (0, 1, 2, 1, 0)),
        (4, (0, 1, 5, 2, 1)),
        (4, (0, 2, 2, 1)),
        (1, (2, 0)),
    ],
)
def test_a_part_must_be_as_the_directory_says(part, entry):
    part_scripts = [scripts.parse(text) for text in PARTS]
    assert forged_parts(ENTRIES, part_scripts) == PARTED
    assert forged_parts([*ENTRIES[:part], entry, *ENTRIES[part + 1 :]], part_scripts) is None


def test_both_decoders_agree_on_changed_parts():
    draw, blocks = random.Random(0), set()
    for _ in range(600):
        part_scripts, part = [scripts.parse(text) for text in PARTS], draw.randrange(len(PARTS))
        part_scripts[part] = changed(part_scripts[part], draw)
        blocks.add(forged_parts(ENTRIES, part_scripts))
    assert None in blocks
    assert len(blocks) > 10


def test_the_golden_table_has_parts_that_need_others_and_three_methods():
    archive = (FOLDER / "archives" / "columns-parts.ctz").read_bytes()
    payload, length = payload_of(archive, Model.COLUMNS)
    parts = read_directory(Reader(payload[2:]))
    assert any(part.needs for part in parts)
    assert any(part.strings for part in parts[1:])
    items = [
        item for each in scripts.record_each(quick.decode_columns, payload, length) for item in each
    ]
    assert all(("side", [METHOD, method]) in items for method in Method if method != Method.SORTED)
