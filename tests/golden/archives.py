"""Recipes for the golden archives: one for each way in which a model can code a block."""

import hashlib
import io
import re
import zlib
from array import array
from functools import partial
from itertools import accumulate

import drawn_records
import samples
from samples import Dice

import ctxtree
from ctxtree._compression.encoding import Member
from ctxtree._native.block import encode_block
from ctxtree._native.frame import read_header
from ctxtree._native.index import FrameIndex, Walker
from ctxtree.reference._codec.ids import Model

KIB, MIB = 1 << 10, 1 << 20


def expectation(data):
    return {"size": len(bytes(data)), "data_sha256": hashlib.sha256(data).hexdigest()}


def models_of(archive):
    walker, models = Walker(), []
    while rest := archive[walker.position :]:
        section = walker.peek(rest)
        walker.advance(section, rest[: section.length])
        models += [section.model] if section.is_block else []
    return models


def sole_block(name, level, model, sample, fresh, length=None):
    """`fresh` bytes of a sample, which copies of its parts stretch to `length`."""
    dice = Dice(zlib.crc32(name.encode()))
    data = sample(dice, fresh)
    if length:
        data = samples.with_echoes(dice, data, length)
    archive = ctxtree.compress(data, level)
    if (chosen := read_header(archive, 0).model) != model:
        raise ValueError(f"{name} went to the model {chosen}, not to {model}")
    return archive, expectation(data)


def frames():
    """Two frames with an index, one with blocks of three models, between two sole blocks."""
    dice, size = Dice(1), 1200
    blocks = [sample(dice, size) for sample in (samples.prose, samples.noise, samples.genome)]
    parts = [
        (b"first", 5, None),
        (b"".join(blocks) + b"a short last block", 5, size),
        (samples.prose(dice, 2 * size), 2, size),
        (samples.prose(dice, 300), 9, None),
    ]
    archive = b"".join(ctxtree.compress(data, level, block_size=n) for data, level, n in parts)
    data = b"".join(data for data, _, _ in parts)
    return archive, {**expectation(data), "seek": 5 * size // 2}


def synced():
    """Syncs before any data, inside blocks, at a block's end, twice over, and last of all."""
    dice, compressor = Dice(2), ctxtree.Compressor(block_size=300)
    data, archive, syncs = b"", b"", []
    for length in 0, 1, 120, 0, 300, 350:
        piece = samples.prose(dice, length)
        data, archive = data + piece, archive + compressor.compress(piece) + compressor.sync()
        syncs.append([len(archive), len(data)])
    return archive + compressor.flush(), {**expectation(data), "seek": 500, "syncs": syncs}


def version_2():
    """Rows that are cut between and within records, a sync, and a frame with tagged facts."""
    dice, compressor = Dice(5), ctxtree.Compressor(1, block_size=700)
    rows = b"".join(b'%d,"%b"\n' % (n, samples.prose(dice, 60 + 900 * (n == 9))) for n in range(20))
    archive = compressor.compress(rows[:1000]) + compressor.sync()
    archive += compressor.compress(rows[1000:]) + compressor.flush() + ctxtree.compress(b"sole\n")
    noise, index = samples.noise(dice, 100), FrameIndex()
    section, lines = encode_block(noise, 1, Member(0, True, True), False)
    index.add(section, lines + b"\x7f\x03new")  # No release assigns the tag 127.
    data = rows + b"sole\n" + noise
    expected = {**expectation(data), "seek": 1500, "lines": len(io.BytesIO(data).readlines())}
    return archive + section + index.finish(), expected


def with_facts(sample):
    """Blocks of a table, of which the index has the types and ranges."""
    data = sample(Dice(7), 56 * KIB)
    archive = ctxtree.compress(data, 1, block_size=len(data) // 3 + 200)
    if set(models := models_of(archive)) != {"columns"}:
        raise ValueError(f"a table went to the models {models}")
    return archive, {**expectation(data), "seek": 30_000, "lines": data.count(b"\n")}


def drawn_row_groups(seed, ids, count, is_later):
    """A frame for each id and blend, and two for what needs more rows."""
    dice = Dice(seed)
    groups = [drawn_records.row_group(dice, number % 5, 24, is_later) for number in range(count)]
    groups += drawn_records.many_keys(dice), drawn_records.every_term(dice)
    frames = [drawn_records.archive(ids[number % 2], group) for number, group in enumerate(groups)]
    archive, data = map(b"".join, zip(*frames, strict=True))
    return archive, expectation(data)


def full_lists():
    archive, data = drawn_records.archive(Model.OLD_RECORDS, drawn_records.full_lists(Dice(4)))
    return archive, expectation(data)


def recipes(rows):
    return {f"archives/{row[0]}.ctz": partial(sole_block, *row) for row in rows}


def at_both_efforts(model, rows):
    """Levels 5 and 9 have models of one kind, under ids of their own."""
    return [
        (f"{name}-{mode}", level, name, *rest)
        for level, name in [(5, model), (9, f"{model}-9")]
        for mode, *rest in rows
    ]


def greek(dice, length):
    return samples.prose(dice, length, samples.GREEK)


def random_walk(dice, length):
    steps = (step - 4 for step in samples.noise(dice, length // 4, range(9)))
    return memoryview(array("i", accumulate(steps))).cast("B").cast("i", (length // 128, 32))


def digits(dice, length):
    """Six values are the fewest that level 2 takes for digits, and so the smallest archive."""
    return samples.noise(dice, length, b"123456" * 12 + b"1")


def one_value(_, length):
    return b"z" * length


def shift_register(_, length):
    """Sorts to a column in which two values alternate. Beside them, two lone values get odds
    beyond the coder's range."""
    bits = [1] + [0] * 19
    while len(bits) < length - 2:
        bits.append(bits[-20] ^ bits[-17])
    return b"a%bd" % bytes(b"bc"[bit] for bit in bits)


def padded_text(dice, length):
    """Runs of zeros, as in a tar file, keep a long block of text from the word model."""
    text = samples.prose(dice, length // 2) + greek(dice, length // 2)
    return text.replace(b"\n\n", bytes(80))


def refrain(dice, length):
    """The word model takes only long text. Long words in a repeat are quick to decode."""
    language = samples.Language(dice, words=10)
    line = " ".join(language.word(31) for _ in range(5)).encode() + b" "
    verse = " ".join(language.sentence() for _ in range(12)).encode()
    return samples.fill(length - len(verse), lambda: line) + verse


def unspaced_refrain(dice, length):
    """Characters of three bytes, and some words between which a space is implied."""

    def line(count):
        return "".join(chr(0x4E00 + dice.below(40)) for _ in range(count)) + " to be 猫 or"

    # With line ends, the chorus would be taken out as copies.
    chorus, verse = line(30).encode(), "\n".join(line(9) for _ in range(9)).encode()
    return samples.fill(length - len(verse), lambda: chorus) + verse


def unspaced_verse(dice, length):
    """Enough new text for the model's rates and matches to tell, after a refrain."""
    words = ["".join(chr(0x3041 + dice.below(80)) for _ in range(n % 4 + 1)) for n in range(150)]
    words += [" to be ", "、", "。\n", "1859", "é ", " Tokyo"]
    verse = "".join(dice.favour(words[::-1]) for _ in range(500)).encode()
    chorus = "".join(words[:12]).encode()
    return chorus * ((length - len(verse)) // len(chorus)) + verse


def wide_rows(dice, length):
    """The record models take only 16 KiB or more. Constant columns are quick to decode."""
    constant = b"," + b",".join(samples.noise(dice, 24, b"abcdefgh") for _ in range(3))
    rows = samples.ledger(dice, length).split(b"\n")
    return b"".join(row + constant + b"\n" for row in rows)[:length]


def wide_windows(dice, length):
    """Sliding windows, a float and an id from 2^63, and a constant that is quick to decode."""
    series, constant = dice.draw(range(999), 8), samples.noise(dice, 200, b"abcdefgh")

    def row():
        series.append(dice.below(999))
        window = b",".join(b"%d" % number for number in series[-8:])
        ratio = dice.below(1 << 20) / 3**20
        return b"%d,%.4e,%b,%b\n" % (2**63 + len(series), ratio, window, constant)

    return samples.fill(length, row)


def visits(dice, length):
    """Days in runs, a town and its zone, and ids that another column repeats three rows later."""
    towns, ids = [samples.noise(dice, 60, b"abcdefgh") for _ in range(150)], [0] * 3

    def row():
        town = dice.below(len(towns))
        ids.append(dice.below(1 << 20))
        cells = len(ids) // 200, ids[-1], towns[town], town % 7, *dice.draw(range(9), 3), ids[-4]
        return b"%d,%d,%b,%d,%d,%d,%d,%d\n" % cells

    return samples.fill(length, row).rpartition(b"\n")[0] + b"\n"


def named_reads(dice, length):
    """The line before a read's qualities repeats its header."""
    reads = samples.short_reads(dice, length)
    return re.sub(rb"@(run.*\n)(.*\n)\+\n", rb"@\1\2+\1", reads)


def many_cells(dice, length):
    """More visits than one batch may have, and so the largest table for recalls. A total follows
    its key, which comes back both soon and late."""
    totals, rows = [dice.below(1 << 20) for _ in range(3000)], []
    for row in range(length // 90):
        key = (row // 30 * 3 + row % 3) % len(totals)
        totals[key] += 1
        rows.append(b"%d,%d%b\n" % (1009 * key, totals[key], b",0" * 40))
    return b"".join(rows)[:length]


def many_reads(dice, length):
    """From 2^20 bases on, the quick predictor has its longest contexts."""
    source = samples.genome(dice, 6000)

    def read():
        bases = source[(start := dice.below(5000)) : start + 600]
        bases = samples.reverse_complement(bases) if dice.chance(0.5) else bases
        return b"@read\n%b\n+\n%b\n" % (bases, b"I" * 550 + b"5" * 50)

    return samples.fill(length, read)


def related_genomes(dice, length):
    original = samples.genome(dice, 40_000)

    def relative():
        copy = original[dice.below(2000) :]
        return samples.reverse_complement(copy) if dice.chance(0.3) else copy

    return samples.fill(length - 6000, relative) + samples.genome(dice, 6000)


SMALL = {
    "archives/frames.ctz": frames,
    "archives/frames-synced.ctz": synced,
    "archives/frames-version-2.ctz": version_2,
    "archives/facts-table.ctz": partial(with_facts, samples.every_type),
    "archives/facts-json.ctz": partial(with_facts, samples.nested_json),
    "archives/records-drawn.ctz": partial(
        drawn_row_groups, 3, [Model.OLD_RECORDS, Model.OLD_RECORDS_9], 30, is_later=False
    ),
    "archives/ids-15-16-drawn.ctz": partial(
        drawn_row_groups, 6, [Model.RECORDS, Model.RECORDS_9], 20, is_later=True
    ),
    **recipes(
        [
            ("stored-empty", 5, "stored", samples.noise, 0),
            ("stored-noise", 5, "stored", samples.noise, 200),
            *at_both_efforts(
                "bytes",
                [
                    ("text", samples.prose, 24 * KIB, 48 * KIB),
                    # From 128 KiB on, a block has shortcuts of its own.
                    ("greek", greek, 3 * KIB, 128 * KIB),
                    ("binary", samples.tagged_values, 12 * KIB, 32 * KIB),
                    ("palette", samples.few_values, 2 * KIB, 128 * KIB),
                    ("records", samples.records, 5 * KIB),
                    ("x86", samples.machine_code, 4 * KIB),
                    ("markup", samples.markup, 40 * KIB, 64 * KIB),
                ],
            ),
            *at_both_efforts("words", [("prose", samples.prose, 90 * KIB, MIB)]),
            ("words-markup", 5, "words", samples.markup, 120 * KIB, MIB),
            # The counts of codons first fade after 63 Ki bases.
            *at_both_efforts("dna", [("fasta", samples.fasta, 70 * KIB)]),
            *at_both_efforts("dna", [("bare", samples.genome, 2 * KIB)]),
            ("sorted-short", 2, "sorted", samples.prose, 3 * KIB),
            ("sorted-one-value", 2, "sorted", one_value, 5000),
            # From 16 Ki symbols on, the tables are larger and the inverse has several chains.
            ("sorted-repeats", 2, "sorted", samples.records, 20 * KIB, 60 * KIB),
            ("sorted-words", 2, "sorted", samples.prose, 90 * KIB, 256 * KIB),
            # From 512 Ki symbols on, the chains are longer.
            ("sorted-long", 2, "sorted", shift_register, MIB),
            ("sorted-digits", 2, "sorted", digits, 256 * KIB),
            ("quick-bytes", 1, "quick", samples.tagged_values, 8 * KIB, 24 * KIB),
            ("quick-noise", 1, "quick", samples.noise, 2 * KIB, 8 * KIB),
            ("quick-words", 1, "quick", samples.prose, 60 * KIB, 120 * KIB),
            ("quick-table", 1, "quick", samples.ledger, 60 * KIB),
            ("quick-reads", 1, "quick", samples.short_reads, 20 * KIB),
            ("quick-fasta", 1, "quick", samples.fasta, 40 * KIB),
            ("quick-long-reads", 1, "quick", samples.long_reads, 17 * KIB),
            ("quick-commas", 1, "quick", samples.readings, 17 * KIB),
            # Above level 1, a short prelude goes to the byte model, and a long one is sorted.
            ("quick-nested-bytes", 3, "quick", samples.readings, 40 * KIB),
            ("quick-nested-sorted", 3, "quick", samples.orders, 40 * KIB),
            ("columns-parts", 1, "columns", visits, 480 * KIB),
            ("columns-json", 1, "columns", samples.jobs, 40 * KIB),
            ("columns-reads", 1, "columns", samples.short_reads, 20 * KIB),
            ("columns-windows", 1, "columns", samples.windows, 17 * KIB),
            ("columns-genotypes", 1, "columns", samples.genotypes, 40 * KIB),
            ("columns-floats", 1, "columns", samples.floats, 17 * KIB),
            ("columns-long-reads", 1, "columns", samples.long_reads, 17 * KIB),
            ("columns-log", 1, "columns", samples.requests, 24 * KIB),
            ("columns-keyed", 1, "columns", samples.sessions, 24 * KIB),
            ("columns-named-reads", 1, "columns", named_reads, 17 * KIB),
            ("columns-table", 1, "columns", samples.ledger, 30 * KIB),
            ("columns-nested", 3, "columns", samples.orders, 40 * KIB),
            *at_both_efforts(
                "records",
                [
                    ("table", samples.ledger, 60 * KIB),
                    ("reads", samples.short_reads, 40 * KIB),
                    ("json", samples.jobs, 60 * KIB),
                ],
            ),
            ("records-derived", 5, "records", samples.orders, 60 * KIB),
            ("records-genotypes", 5, "records", samples.genotypes, 60 * KIB),
            ("records-long-reads", 5, "records", samples.long_reads, 17 * KIB),
            # Level 6 has the id of level 5, but always mixes, and gives bases to the DNA model.
            ("records-mixed", 6, "records", samples.short_reads, 20 * KIB),
            ("id-15-floats", 5, "records", samples.floats, 17 * KIB),
            ("characters-verse", 5, "characters", unspaced_verse, 100 * KIB),
            # `ctxtree verify` decodes these in Python too, so each takes as few steps as it can.
            ("stored-small", 5, "stored", samples.noise, 20),
            ("quick-small", 1, "quick", samples.prose, 4 * KIB),
            ("columns-small", 1, "columns", wide_rows, 16 * KIB),
            ("sorted-small", 2, "sorted", samples.prose, 2 * KIB),
            *at_both_efforts("bytes", [("small", samples.prose, 300)]),
            *at_both_efforts("dna", [("small", samples.genome, 800)]),
            *at_both_efforts("words", [("small", refrain, MIB)]),
            ("characters-small", 5, "characters", unspaced_refrain, 100 * KIB),
            *at_both_efforts("records", [("small", wide_rows, 16 * KIB)]),
            ("arrays-small", 1, "arrays", random_walk, 4 * KIB),
            ("id-15-small", 5, "records", wide_windows, 16 * KIB),
            ("id-16-small", 9, "records-9", wide_windows, 16 * KIB),
        ]
    ),
}

# Some of a model's sizes change with a block's length, up to a limit that these blocks pass.
LARGE = recipes(
    [
        ("bytes-long-text", 5, "bytes", padded_text, 30 * KIB, 5 * MIB),
        ("bytes-long-binary", 5, "bytes", samples.tagged_values, 24 * KIB, 5 * MIB),
        ("words-long", 5, "words", samples.prose, 90 * KIB, 16 * MIB - 1),
        *at_both_efforts("dna", [("long", related_genomes, 4_300_000)]),
        ("records-batches", 5, "records", many_cells, 12 * MIB),
        ("records-many-reads", 5, "records", many_reads, 2200 * KIB),
    ]
) | {"archives/records-full-lists.ctz": full_lists}
