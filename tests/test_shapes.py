"""The same values cost the same, however a program has spelled them or laid them out."""

import base64
import json
import random
import struct
from functools import cache

import pytest

import ctxtree
from ctxtree import reference

pytestmark = pytest.mark.parametrize("level", [1, 5])


@cache
def size(text, level):
    data = text.encode("latin-1")
    archive = ctxtree.compress(data, level)
    assert ctxtree.decompress(archive) == data
    return len(archive)


def table(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def walk(count, step=500):
    draw, level = random.Random(count), 10**5
    return [level := level + draw.randrange(-step, step) for _ in range(count)]


def events():
    draw = random.Random(0)
    towns = draw.choices(["Oslo", "Lima", "Pune", "Kobe"], k=2000)
    return [
        (at, *row, draw.randrange(90)) for at, row in enumerate(zip(towns, walk(2000), strict=True))
    ]


def single(number):
    return struct.unpack("f", struct.pack("f", number))[0]


def normals(count):
    draw = random.Random(0)
    return [draw.gauss(0, 1) for _ in range(count)]


def windows(count, width):
    series = walk(count + width)
    return table(series[start : start + width] for start in range(count))


def variants(rows, samples):
    """Each sample copies one of a few ancestors."""
    draw, lines = random.Random(0), []
    ancestors = [draw.randrange(12) for _ in range(samples)]
    for row in range(rows):
        calls = draw.choices(["0|0", "0|1", "1|1"], [4, 2, 1], k=12)
        lines.append([22, 97 * row, ".", "A", "G", 99, "PASS", ".", "GT"])
        lines[-1] += [calls[ancestor] for ancestor in ancestors]
    return table(lines, "\t")


@pytest.mark.parametrize("separator", "^~:x\x01\x1f\0\xfe")
def test_any_separator(level, separator):
    assert size(table(events(), separator), level) <= 1.01 * size(table(events()), level)


def test_single_spaces_keep_empty_cells(level):
    rows = [
        [cell if cell % 5 else "" for cell in (a, c, d, c + d, a + d, 1, 2)]
        for a, _, c, d in events()
    ]
    assert size(table(rows, " "), level) <= 1.01 * size(table(rows), level)


def test_singles_among_zeros(level):
    cells = [max(single(number - 1), 0.0) for number in normals(20_000)]
    assert size(table(enumerate(cells)), level) < 20_000 * 5.5 / 8


@pytest.mark.parametrize("spell", [repr, "{:.18e}".format, "{:.9g}".format])
def test_singles_take_their_32_bits(level, spell):
    cells = [spell(single(number)) for number in normals(3000)]
    assert size(table(zip(*[iter(cells)] * 3, strict=True)), level) < 3000 * 29 / 8


@pytest.mark.parametrize(
    ("spell", "extra_bits"),
    [
        (lambda cents: single(cents / 100), 0),
        (lambda cents: f"{cents / 100:.5e}", 0),
        (lambda cents: f"{cents * 1e-9:.6E}".replace("E", "D"), 0),
        (lambda cents: cents * 0.01, 2),
        (lambda cents: ["%.2f", "%.3f", "%.5e"][hash((cents,)) % 3] % (cents / 100), 2),
        (lambda cents: 2**63 - 10**5 + cents, 0),
        (lambda cents: 2**64 - 10**6 + cents, 0),
    ],
    ids=["singles", "exponents", "fortran", "products", "spellings", "2^63", "2^64"],
)
def test_numbers_stay_numbers(level, spell, extra_bits):
    plain = size(table(enumerate(walk(4000))), level)
    spelled = size(table(enumerate(map(spell, walk(4000)))), level)
    assert spelled <= 1.03 * plain + 4000 * extra_bits / 8


def test_thirds_cost_their_first_digits(level):
    draw = random.Random(0)
    rows = [[draw.randrange(10**4) / 3e4 for _ in range(3)] for _ in range(2000)]
    assert size(table(rows), level) < 6000 * 32 / 8


def test_the_columns_of_a_wide_table_share_their_statistics(level):
    draw = random.Random(0)
    rows = [draw.choices(range(16), k=3000) for _ in range(20)]
    assert size(table(rows), level) < 1.03 * 60_000 * 4 / 8


@pytest.mark.parametrize("width", [12, 300])
def test_a_sliding_window_costs_about_its_new_values(level, width):
    assert size(windows(600, width), level) < (600 + width) * 24 / 8


@pytest.mark.parametrize(
    "lay_out",
    [json.dumps, lambda rows: json.dumps({"hits": {"all": rows}}, indent=2)],
    ids=["one line", "indented"],
)
def test_json_has_its_paths_however_it_is_laid_out(level, lay_out):
    rows = [{"id": a, "at": {"town": b, "level": c}, "n": [d]} for a, b, c, d in events()]
    lines = "".join(json.dumps(row) + "\n" for row in rows)
    assert size(lay_out(rows), level) <= 1.05 * size(lines, level)


def test_the_points_of_geojson_follow_each_other(level):
    points = [[x / 1e4, y / 1e4] for x, y in zip(walk(4000, 64), walk(4001, 64), strict=False)]
    shapes = [{"coordinates": [points[at : at + 400]]} for at in range(0, 4000, 400)]
    assert size(json.dumps({"features": shapes}), level) < 8000 * 8 / 8


def test_genotypes_that_go_alike_are_nearly_free(level):
    assert size(variants(200, 400), level) < 200 * 400 * 0.35 / 8


def test_a_long_header_costs_the_rows_nothing(level):
    draw, rows = random.Random(0), variants(400, 400)
    header = "".join(f"##contig=<ID=un{n},length={draw.randrange(10**5)}>\n" for n in range(3000))
    assert size(header + rows, level) <= size(header, level) + 1.02 * size(rows, level)


def test_bases_in_lower_case(level):
    draw = random.Random(0)
    genome = "".join(draw.choices("ACGT", k=20_000))
    reads = [(at, genome[at : at + 80]) for at in range(0, 19_900, 25)]
    upper, lower = (
        table(
            [[at, 0, 1, at, 60, "80M", "*", 0, 0, case(read), "F" * 80] for at, read in reads], "\t"
        )
        for case in (str.upper, str.lower)
    )
    assert size(lower, level) <= 1.01 * size(upper, level)


@pytest.mark.parametrize(
    "make",
    [
        lambda: windows(150, 20).replace("1003", "NA"),
        lambda: variants(60, 90),
        lambda: table((single(x), f"{x:.3e}", 2**64 - 1 - n) for n, x in enumerate(normals(400))),
    ],
    ids=["lags", "sorting", "notations"],
)
def test_the_reference_reads_them(level, make):
    data = make().encode()
    assert reference.decompress(ctxtree.compress(data, level)) == data


def test_hashes_in_base64_cost_their_bits(level):
    draw = random.Random(0)
    hashes = [base64.urlsafe_b64encode(draw.randbytes(32)).decode() for _ in range(1500)]
    assert size(table(enumerate(hashes)), level) <= 1.05 * 32 * len(hashes)
