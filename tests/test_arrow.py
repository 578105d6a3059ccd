"""Tables into Arrow. The oracle is pyarrow's own reading of the clean table."""

import csv
import datetime
import functools
import io
import json
import lzma
import pickle
import random
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet as pq
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import ctxtree
from ctxtree._corpus.table.stretches import Stretch
from ctxtree._ctz import main as ctz


def corpus_of(*files, level=1, block_size=None, **options):
    texts = [text.encode() if isinstance(text, str) else text for text in files]
    archives = [ctxtree.compress(text, level, block_size=block_size) for text in texts]
    return ctxtree.Corpus([io.BytesIO(archive) for archive in archives], **options)


def written(rows, **dialect):
    csv.writer(file := io.StringIO(), **{"lineterminator": "\n", **dialect}).writerows(rows)
    return file.getvalue()


def arrow_reads(text, types=None, **read):
    return pa.csv.read_csv(
        io.BytesIO(text.encode() if isinstance(text, str) else text),
        pa.csv.ReadOptions(use_threads=False, **read),
        pa.csv.ParseOptions(newlines_in_values=True),
        pa.csv.ConvertOptions(column_types=types),
    )


def assert_same(found, expected):
    """Floats are compared by their bits."""
    found.validate(full=True)
    assert found.schema == expected.schema
    for name, *pair in zip(found.column_names, found.columns, expected.columns, strict=True):
        if pair[0].type == pa.float64():
            pair = [column.combine_chunks().view(pa.int64()) for column in pair]
        assert pair[0].equals(pair[1]), name


@pytest.fixture
def texts_decoded(monkeypatch):
    """The starts of the blocks whose text had to be rebuilt."""
    starts, text = [], Stretch._text
    monkeypatch.setattr(Stretch, "_text", lambda self: starts.append(self.unit.start) or text(self))
    return starts


@pytest.fixture
def blocks_read(monkeypatch):
    starts, rows = set(), Stretch.rows
    monkeypatch.setattr(
        Stretch, "rows", lambda self, *a, **k: starts.add(self.unit.start) or rows(self, *a, **k)
    )
    return starts


def instant(draw, span=10**9):
    return datetime.datetime(1995, 1, 1) + datetime.timedelta(seconds=draw.randrange(-span, span))


CELLS = {
    "small": lambda draw: draw.randrange(12),
    "flag": lambda draw: draw.randrange(2),
    "signed": lambda draw: draw.randrange(-5000, 5000),
    "plus": lambda draw: f"{draw.randrange(-50, 50):+}",
    "padded": lambda draw: f"{draw.randrange(3000):05}",
    "huge": lambda draw: draw.randrange(-(2**63), 2**63),
    "clock": lambda draw: f"{draw.randrange(24)}{draw.randrange(60):02}",
    "hex": lambda draw: f"0x{draw.randrange(2**20):x}",
    "digest": lambda draw: f"{draw.randrange(2**20):05x}",
    "price": lambda draw: f"{draw.uniform(-9, 900):.2f}",
    "rounded": lambda draw: f"{round(draw.uniform(0, 90), 2):g}",
    "long": lambda draw: draw.uniform(1, 9),
    "scientific": lambda draw: f"{draw.gauss(0, 1e-5):.3e}",
    "single": lambda draw: pa.scalar(draw.gauss(0, 0.01), pa.float32()).as_py(),
    "exact": lambda draw: f"{draw.gauss(0, 1):.18e}",
    "general": lambda draw: f"{draw.lognormvariate(9, 5):g}",
    "product": lambda draw: draw.randrange(-999, 999) * 0.1,
    "spellings": lambda draw: draw.choice(["%g", "%.2f", "%+.1E"]) % draw.randrange(90),
    "fortran": lambda draw: f"{draw.gauss(0, 1):.3E}".replace("E", "D"),
    "unsigned": lambda draw: 2**63 + draw.randrange(-9, 10**6),
    "comma": lambda draw: f"{round(draw.uniform(0, 90), 1):g}".replace(".", ","),
    "truth": lambda draw: draw.choice(["true", "False", "TRUE", "0"]),
    "date": lambda draw: instant(draw).date(),
    "time": lambda draw: instant(draw).time(),
    "minute": lambda draw: f"{instant(draw):%Y-%m-%d %H:%M}",
    "utc": lambda draw: instant(draw).isoformat() + "Z",
    "zoned": lambda draw: instant(draw).isoformat() + draw.choice(["+01:00"] * 5 + ["-0230"]),
    "fraction": lambda draw: f"{instant(draw).isoformat()}.{draw.randrange(1000):03}",
    "address": lambda draw: f"10.0.{draw.randrange(4)}.{draw.randrange(256)}",
    "tagged": lambda draw: f"N{draw.randrange(9000)}",
    "word": lambda draw: draw.choice(["ab", "Zürich", "a b", "", "NA", "x" * 40]),
    "quoted": lambda draw: draw.choice(['say "hi"', "a,b;c", "two\nlines", "cr\r\nlf", "plain"]),
    "template": lambda draw: f"order {draw.randrange(10**6)}, shelf {draw.randrange(999)} of b",
    "constant": lambda draw: 7,
    "empty": lambda draw: "",
}
# fmt: off
ODD_CELLS = [
    "", "NA", "null", "NaN", "#N/A N/A", "-1.#IND", " NA", " ", " 1", "1\t", "+1", "-0", "-0.0",
    "007", "0X1f", "-0x1", "0x", "0xFFFFFFFFFFFFFFFF", "0x0FFFFFFFFFFFFFFFF", "0" * 30 + "1",
    "9223372036854775808", "-9223372036854775808", "9007199254740993", "1.", ".5", "+.5", ".",
    "1e5", "1E+5", "1e", "1e999", "1e-999", "inf", "-Infinity", "NAN", "+nan", "nan(a_1)", "inf()",
    "1_0", "+-1", "0", "1", "2", "true", "tRue", " true", "2020-02-29", "2021-02-29", "0000-01-01",
    " 2020-01-01 ", "3020-01-01", "2020-1-1", "2020-01-01Z", "12:30", " 12:30", "24:00", "23:59:60",
    "12:30:15.5", "2020-01-01 10", "2020-01-01T10Z", "2020-01-01T10:00+0130", "2020-01-01t10:00",
    "2020-01-01T10:00:00+24:00", "2020-01-01T10:00:00.", "2020-01-01T10:00:00.000",
    "2020-01-01T10:00:00.123456789Z", "2020-01-01T10:00:00.1234567891", "2020-01-01T10:00.5",
    "1677-09-21T00:12:43.145224192", "2262-04-11T23:47:16.854775807", "word",
]
# fmt: on


def random_rows(draw, count):
    """With a header. The first column counts, so that the table can be told from its titles."""
    columns = [range(count)]
    for make in draw.choices(list(CELLS.values()), k=draw.randint(2, 7)):
        cells = [make(draw) for _ in range(count)]
        if draw.random() < 0.3:
            cells = draw.choices(cells[:9], k=count)
        if draw.random() < 0.3:
            cells[count // 2 :] = [CELLS["price"](draw)] * (count - count // 2)
        for odd, share in ((draw.choice(["NA", ""]), 0.2), (draw.choice(ODD_CELLS), 0.01)):
            if draw.random() < 0.3:
                cells = [odd if draw.random() < share else cell for cell in cells]
        columns.append(cells)
    return [
        [f"name {letter}" for letter in "abcdefgh"[: len(columns)]],
        *zip(*columns, strict=True),
    ]


# A smaller seed makes no simpler table.
unshrunk = functools.partial(settings, phases=[Phase.generate])
seeds = st.integers(0, 2**32)
# The column model takes no block below 16 KiB.
BLOCK = 21_000
block_sizes = st.sampled_from([None, BLOCK])


def test_every_pair_of_odd_cells_gets_the_type_that_arrow_gives():
    pairs = [(first, second) for first in ODD_CELLS for second in ODD_CELLS]
    text = written([[f"c{index}" for index in range(len(pairs))], *zip(*pairs, strict=True)])
    assert_same(corpus_of(text, header=True, separator=",").to_arrow(), arrow_reads(text))


@unshrunk(max_examples=50)
@given(seeds, block_sizes)
def test_an_untidy_table_is_its_clean_one(seed, block_size):
    draw = random.Random(seed)
    rows = random_rows(draw, draw.choice([3, 1200, 1200]))
    dialect = {
        "delimiter": draw.choice(",,,;\t|"),
        "quoting": draw.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
        "lineterminator": (end := draw.choice(["\n", "\n", "\r\n"])),
    }
    has_header = draw.random() < 0.8
    lines = [written([row], **dialect) for row in rows[not has_header :]]
    extras = [end, "# a remark" + end, *lines[:has_header]]
    for _ in range(draw.choice([0, 0, 3])):
        lines.insert(draw.randint(1, len(lines)), draw.choice(extras))
    remark = "# made" + ", by" * (len(rows[0]) - 1) + end
    title = draw.choice(["", "", "\ufeff", "Report of May" + end * 2, remark * has_header])
    text = (title + "".join(lines)).removesuffix(draw.choice(["", end]))
    names = {} if has_header else {"autogenerate_column_names": True}
    expected = arrow_reads(written(rows[not has_header :]), **names)
    options = {"level": draw.choice([1, 1, 1, 3]), "block_size": block_size}
    corpus = corpus_of(text, **options)
    some = draw.sample(expected.column_names, 2)
    assert_same(corpus.to_arrow(some), expected.select(some))
    assert_same(corpus.batches().read_all(), expected)
    assert_same(pa.concat_tables(piece.to_arrow() for piece in corpus.split()), expected)


@unshrunk(max_examples=15)
@given(seeds, block_sizes)
def test_filters_keep_the_rows_that_parquet_keeps(seed, block_size):
    draw = random.Random(seed)
    header, *rows = random_rows(draw, 1500)
    key = draw.randrange(len(header))
    text = written([header, *sorted(rows, key=lambda row: str(row[key]))])
    corpus, table = corpus_of(text, block_size=block_size), arrow_reads(text)
    column = table.column(key)
    for operator in ("=", "!=", "<", "<=", ">", ">=", "in", "not in"):
        values = [column[draw.randrange(len(column))] for _ in range(2)]
        if column.type == pa.null():
            continue
        value = pa.array(values, column.type) if "in" in operator else values[0]
        filters = [(header[key], operator, value), (header[0], ">=", 5)]
        expected = table.filter(pq.filters_to_expression(filters)).select([0])
        assert_same(corpus.to_arrow(header[:1], filters=filters), expected)


def random_maker(draw, depth=0):
    """Makes JSON values of one type."""
    kind = draw.choice(["scalar"] * (1 + 2 * depth) + ["object", "list"]) if depth else "object"
    if kind == "object":
        keys = draw.sample(
            ["a", "b", "c.d", "é", 'q"', "long key"], draw.randint(1 + (not depth), 4)
        )
        members = [(key, random_maker(draw, depth + 1), draw.choice([1, 1, 0.7])) for key in keys]
        make = lambda: {key: each() for key, each, share in members if draw.random() < share}  # noqa: E731
    elif kind == "list":
        item, lengths = random_maker(draw, depth + 1), draw.choice([[2], [0, 1, 3], [6]])
        make = lambda: [item() for _ in range(draw.choice(lengths))]  # noqa: E731
    else:
        name = draw.choice([*CELLS, "boolean", "number"])
        make = {
            "boolean": lambda: draw.random() < 0.5,
            "number": lambda: draw.choice([draw.randrange(99), round(draw.uniform(-9, 9), 2)]),
        }.get(name) or functools.partial(CELLS[name], draw)
    nulls = draw.choice([0, 0, 0.1]) if depth else 0
    return lambda: None if draw.random() < nulls else make()


@unshrunk(max_examples=15)
@given(seeds, block_sizes)
def test_json_lines_are_what_arrow_reads(seed, block_size):
    draw = random.Random(seed)
    make = random_maker(draw)
    style = {"separators": draw.choice([None, (",", ":")]), "ensure_ascii": draw.random() < 0.5}
    text = "".join(json.dumps(make(), default=str, **style) + "\n" for _ in range(600))
    expected = pa.json.read_json(io.BytesIO(text.encode()), pa.json.ReadOptions(use_threads=False))
    corpus = corpus_of(text, block_size=block_size)
    name = draw.choice(expected.column_names)
    assert corpus.to_arrow([name]).equals(expected.select([name]))
    assert_same(corpus.to_arrow(), expected)
    leaves = expected.flatten().flatten()
    assert_same(corpus_of(text, block_size=block_size).to_arrow(leaves.column_names), leaves)


def flights(count=4000):
    draw = random.Random(0)
    rows = [
        (1 + 10 * row // count, draw.choice(["UA", "AA", "NA"]), draw.choice([row % 50, "NA"]))
        for row in range(count)
    ]
    rows = [(*row, f"{draw.randrange(2000):05}", instant(draw).date()) for row in rows]
    return written([("month", "carrier", "delay", "zip", "day"), *rows])


FLIGHTS = flights()


@unshrunk(max_examples=8)
@given(seeds)
def test_ctz_finds_the_facts_that_the_encoder_found(seed):
    draw = random.Random(seed)
    make = random_maker(draw)
    lines = "".join(json.dumps(make(), default=str) + "\n" for _ in range(600))
    for text in (written(random_rows(draw, 1200)), lines):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "table.ctz")
            path.write_bytes(ctxtree.compress(text.encode(), 1, block_size=BLOCK))
            assert ctz(["-t", str(path)]) == 0


@pytest.mark.parametrize("block_size", [None, BLOCK])
@pytest.mark.parametrize("name", ["csv", "headerless", "json"])
def test_columns_are_read_without_the_text(name, block_size, texts_decoded):
    lines = (json.dumps(row, default=str) + "\n" for row in arrow_reads(FLIGHTS).to_pylist())
    text = {"csv": FLIGHTS, "headerless": FLIGHTS.partition("\n")[2], "json": "".join(lines)}[name]
    assert corpus_of(text, block_size=block_size).to_arrow().num_rows == 4000
    # Only the short last block is coded as text.
    assert all(len(text) - start < 1 << 14 for start in texts_decoded)


@pytest.mark.parametrize("is_json", [False, True])
@pytest.mark.parametrize(
    ("template", "odd"),
    [
        ("gene={};rank={}", "gene=1;rank=x"),
        ("größe {} of {}", "größe 1 of 2,5"),
        ("{}:{} \t", "NA"),
        ("2020-01-01T10:{}:{}+01:00", "2020-01-01T10:00:00+02:00"),
        ("é{}é{}", 'é1"é2'),
    ],
)
def test_cells_of_several_fields_are_typed_and_filtered(template, odd, is_json, texts_decoded):
    draw = random.Random(0)
    cells = [template.format(*draw.choices(range(10, 60), k=2)) for _ in range(6000)]
    cells[4321] = odd
    if is_json:
        text = "".join(json.dumps({"n": n, "cell": cell}) + "\n" for n, cell in enumerate(cells))
        expected = pa.json.read_json(io.BytesIO(text.encode()))
    else:
        expected = arrow_reads(text := written([("n", "cell"), *enumerate(cells)]))
    corpus = corpus_of(text)
    assert_same(corpus.to_arrow(), expected)
    assert texts_decoded == []
    for value in (expected["cell"][row].as_py() for row in (1, 4321)):
        count = expected["cell"].to_pylist().count(value)
        assert corpus.to_arrow(["n"], filters=[("cell", "=", value)]).num_rows == count


def test_the_index_gives_the_schema_and_rules_out_blocks(blocks_read):
    corpus = corpus_of(FLIGHTS, block_size=BLOCK)
    assert corpus.schema == arrow_reads(FLIGHTS).schema
    # The last block is too short for the column model.
    assert len(blocks_read) == 1
    blocks_read.clear()
    assert corpus.to_arrow(["zip"], filters=[("month", "=", 7)]).num_rows == 400
    assert len(blocks_read) <= 2 < len(corpus.split())
    blocks_read.clear()
    assert corpus.to_arrow(filters=[("day", ">", "2100-01-01")]).num_rows == 0
    assert corpus.to_arrow(filters=[("carrier", "in", ["ZZ"])]).num_rows == 0
    assert blocks_read == set()
    either = [[("month", "=", 1)], [("month", "=", 10)]]
    assert corpus.to_arrow([], filters=either).num_rows == 800


def test_a_range_counts_only_in_the_final_type():
    text = FLIGHTS + "late,UA,x,00001,2001-01-01\n"
    corpus = corpus_of(text, block_size=BLOCK)
    assert_same(corpus.to_arrow(), arrow_reads(text))
    assert corpus.to_arrow(filters=[("month", "<", "2")]).num_rows == 800
    missing = sum(line.split(",")[2] == "NA" for line in text.splitlines())
    assert corpus.to_arrow(filters=[("delay", "=", "NA")]).num_rows == missing > 0


@pytest.mark.parametrize("level", [1, 5])
def test_a_schema_overrides_types(level):
    types = {
        "zip": pa.string(),
        "month": pa.int8(),
        "delay": pa.float32(),
        "day": pa.timestamp("ms"),
        "carrier": pa.dictionary(pa.int32(), pa.string()),
    }
    corpus = corpus_of(FLIGHTS, level=level)
    assert corpus.to_arrow(schema=types).equals(arrow_reads(FLIGHTS, types))
    assert corpus.to_arrow(schema=pa.schema(types), filters=[("zip", "<", "00001")])["zip"][0]
    with pytest.raises(ValueError, match="column 'carrier' cannot be read as int64"):
        corpus.to_arrow(schema={"carrier": pa.int64()})
    with pytest.raises(ValueError, match="no column 'zap'; did you mean 'zip'"):
        corpus.to_arrow(schema={"zap": pa.string()})


@pytest.mark.parametrize("copies", [1, 200])
def test_json_of_mixed_types_gives_its_text(copies):
    text = '{"a": 1, "b": {"c": [1, 2]}, "l": [{"x": 1}]}\n{"a": "1", "b": 7}\n{"a": null}\n'
    corpus = corpus_of(text * copies)
    assert corpus.to_arrow(["a", "b", "b.c", "l.x"]).slice(0, 3).to_pydict() == {
        "a": ["1", '"1"', None],
        "b": ['{"c": [1, 2]}', "7", None],
        "b.c": [[1, 2], None, None],
        "l.x": [[1], None, None],
    }
    types = {"a": pa.string(), "l.x": pa.float32()}
    first = corpus.to_arrow(["a", "l"], schema=types).slice(0, 2)
    assert first.to_pydict() == {"a": ["1", "1"], "l": [[{"x": 1.0}], None]}
    assert first.schema.field("l").type == pa.list_(pa.struct({"x": pa.float32()}))


AB = {"a": [1, 3], "b": [2, 4]}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a,b\r1,2\r3,4\r", {}, AB),
        ("a b\n1 2\n3 4\n", {}, AB),
        ("  a    b\n  1    2\n  3    4 \n", {}, AB),
        ("a\x01b\n1\x012\n3\x014\n", {}, AB),
        ("a!b\n1!2\n3!4\n", {"separator": "!"}, AB),
        ("\ufeffa\tb\r\n1\t2\r\n3\t4\r\n".encode("utf-16-le"), {}, AB),
        ("Sales, by region, May\n\na,b\n1,2\nSales, by region, May\na,b\n3,4\n", {}, AB),
        ("Sales, May\na,b\n1,2\n3,4\n", {}, AB),
        ("Sales,,\n,,\na,b,c\n1,2,3\n", {}, {"a": [1], "b": [2], "c": [3]}),
        ("## meta\n#a\tb\n1\t2\n", {}, {"#a": [1], "b": [2]}),
        ("a;b\n1,5;2,5\n", {}, {"a": ["1,5"], "b": ["2,5"]}),
        ("a,b\nr,1,2\ns,3,4\n", {}, {"": ["r", "s"], **AB}),
        ("a,b\n1,2,\n3,4,\n", {}, {**AB, "": [None, None]}),
        ('a,b\n"x \\"y\\" z",1\n', {}, {"a": ['x "y" z'], "b": [1]}),
        ('a\tb\n"5 inch\t1\nx\t2\n', {}, {"a": ['"5 inch', "x"], "b": [1, 2]}),
        ("a,b\n#f00,1\n#0f0,2\n", {}, {"a": ["#f00", "#0f0"], "b": [1, 2]}),
        ("x,2001,2002,2003\nA,5,1,2\n", {}, {"x": ["A"], "2001": [5], "2002": [1], "2003": [2]}),
        ("x,1\ny,2\n", {}, {"f0": ["x", "y"], "f1": [1, 2]}),
        ("a,b\nc,d\n", {"header": False}, {"f0": ["a", "c"], "f1": ["b", "d"]}),
        ("0,1\n0,1\n1,1\n", {"header": True}, {"0": [0, 1], "1": [1, 1]}),
        ("a\n1\n3\n", {}, {"a": [1, 3]}),
        ("a,b\n", {}, {"a": [], "b": []}),
        (b"a,b\n\xe9,1\n", {}, {"a": [b"\xe9"], "b": [1]}),
        ('\ufeff{"a":1,"b":2}\r\n\r\n{"b":4,"a":3}', {}, AB),
        ("", {}, {}),
    ],
)
@pytest.mark.parametrize("block_size", [None, 5])
def test_dialects(text, options, expected, block_size):
    assert corpus_of(text, block_size=block_size, **options).to_arrow().to_pydict() == expected


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_the_pieces_of_utf_16_hold_every_row_once(encoding):
    pieces = corpus_of(f"\ufeff{FLIGHTS}".encode(encoding), block_size=3 * BLOCK).split()
    assert_same(pa.concat_tables(piece.to_arrow() for piece in pieces), arrow_reads(FLIGHTS))


def test_names_may_repeat():
    text = "a,a,b\n1,x,2\n"
    assert_same(corpus_of(text).to_arrow(), arrow_reads(text))


@pytest.mark.parametrize("block_size", [None, BLOCK])
@pytest.mark.parametrize(
    ("text", "bad", "reason"),
    [
        (FLIGHTS, "1,UA,3\n", "it has 3 cells, and not 5"),
        (FLIGHTS, "x,1,2,3,4,5\n", "it has 6 cells, and not 5"),
        ('{"a":1,"b":"x"}\n' * 4001, '{"a":1,"b":\n', "it is not valid JSON"),
        ('{"a":1,"b":"x"}\n' * 4001, '{"a":1,"b":nope}\n', "it is not valid JSON"),
        ('{"a":1,"b":"x"}\n' * 4001, '{"a":1,"a":2}\n', "an object has the same key twice"),
    ],
    ids=["short", "long", "cut", "token", "key"],
)
def test_a_bad_row_is_named_or_skipped(text, bad, reason, block_size):
    lines = text.splitlines(keepends=True)
    corpus = corpus_of("".join([*lines[:3000], bad, *lines[3000:]]), block_size=block_size)
    first = corpus_of(text).schema.names[:1]
    for read in (lambda: corpus.to_arrow(first), lambda: corpus.batches().read_all()):
        with pytest.raises(ValueError, match=f"line 3001: {reason}.*bad_rows"):
            read()
    assert_same(corpus.to_arrow(bad_rows="skip"), corpus_of(text).to_arrow())


def test_files_are_joined_by_name():
    corpus = corpus_of("a,b\n1,007\n", "", "c;b;a\nx;word;2.5\n", '{"a": 3, "d": [1]}\n')
    assert corpus.to_arrow().to_pydict() == {
        "a": [1, 2.5, 3],
        "b": ["007", "word", None],
        "c": [None, "x", None],
        "d": [None, None, [1]],
    }
    piece = pickle.loads(pickle.dumps(corpus.split()[0]))
    assert piece.to_arrow().equals(corpus.to_arrow().slice(0, 1))


@pytest.mark.parametrize(
    "text",
    [
        "It was late, and dark.\nNobody came.\nWe waited, talked, and left.\nThe end.\n" * 9,
        "".join(f"2020-01-01 10:00:0{n},123 INFO started job\n" for n in range(9)),
        '[\n  {"a": 1, "b": 2},\n  {"a": 3, "b": 4}\n]\n',
        ">one\nACGT\nACGT\n",
        bytes(range(256)),
    ],
    ids=["prose", "log", "document", "fasta", "binary"],
)
def test_what_is_no_table_is_refused(text):
    with pytest.raises(ValueError, match="neither a delimited table nor JSON lines"):
        corpus_of(text).to_arrow()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"columns": "zip"}, TypeError, "list of names"),
        ({"columns": ["delya"]}, ValueError, "did you mean 'delay'"),
        ({"filters": ("month", "=", 7)}, TypeError, "list of .column, operator, value."),
        ({"filters": [("month", "~", 7)]}, ValueError, "operator must be one of"),
        ({"filters": [("carrier", "in", "UA")]}, TypeError, "list of values"),
        ({"filters": [("month", "=", "7")]}, ValueError, "column of type int64"),
        ({"schema": 5}, TypeError, "schema must"),
        ({"bad_rows": "ignore"}, ValueError, "'error' or 'skip'"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        corpus_of(FLIGHTS[:2000].rpartition("\n")[0]).batches(**arguments)


@pytest.mark.parametrize("block_size", [None, BLOCK])
def test_damage_is_reported_or_harmless(block_size):
    archive, draw = ctxtree.compress(FLIGHTS.encode(), 1, block_size=block_size), random.Random(0)
    expected, reported = arrow_reads(FLIGHTS), 0
    for at in draw.sample(range(len(archive)), 60) + list(range(-150, 0, 3)):
        damaged = bytearray(archive)
        damaged[at] ^= 1 << draw.randrange(8)
        try:
            assert ctxtree.Corpus(io.BytesIO(damaged)).to_arrow().equals(expected)
        except ctxtree.CtzError:
            reported += 1
    assert reported >= 60


def test_a_memlimit_is_kept():
    with pytest.raises(ctxtree.CtzError, match="memlimit"):
        corpus_of(FLIGHTS, memlimit=1 << 20).to_arrow()


def test_threads_that_start_together_find_the_same_table():
    """Before Python 3.12, `cached_property` had a lock that hid any race."""
    text, start = written([("n", "half"), *((n, n / 2) for n in range(200))]), threading.Barrier(4)

    def count_rows(corpus):
        start.wait()
        return corpus.to_arrow(["half"]).num_rows

    with ThreadPoolExecutor(4) as threads:
        for _ in range(30):
            corpus = corpus_of(text, block_size=500, threads=1)
            assert list(threads.map(count_rows, [corpus] * 4)) == [200] * 4


def test_duckdb_reads_the_stream():
    duckdb = pytest.importorskip("duckdb")
    corpus = corpus_of(FLIGHTS, block_size=BLOCK)
    assert pa.table(corpus).equals(arrow_reads(FLIGHTS))
    assert duckdb.from_arrow(corpus).aggregate("count(*), max(month)").fetchall() == [(4000, 10)]


def test_polars_pushes_down_columns_and_filters(blocks_read):
    pl = pytest.importorskip("polars")
    lazy, whole = (
        corpus_of(FLIGHTS, block_size=BLOCK).to_polars(),
        pl.DataFrame(arrow_reads(FLIGHTS)),
    )
    month = pl.col("month")
    for predicate, most_blocks in [
        ((month == 7) & (pl.col("delay") > 3), 2),
        (pl.lit(2) > month, 2),
        (month.is_in([3]), 2),
        (month.is_between(4, 5), 3),
        (pl.col("day") < datetime.date(1900, 1, 1), 0),
        ((month == 7) | (pl.col("carrier") == "NA"), 99),
    ]:
        blocks_read.clear()
        found = lazy.filter(predicate).select("zip", "carrier").collect()
        assert found.equals(whole.filter(predicate).select("zip", "carrier"))
        assert len(blocks_read) <= most_blocks
    assert lazy.head(1300).filter(month == 4).collect().height == 100
    assert lazy.filter(month == 9).head(5).collect().height == 5
    assert lazy.head(5).collect().equals(whole.head(5))
    assert lazy.select(pl.len()).collect().item() == 4000


def test_dask_has_a_partition_for_each_piece():
    pytest.importorskip("dask.dataframe")
    text = FLIGHTS + "NA,UA,1,00001,2001-01-01\n"
    corpus = corpus_of(text, block_size=BLOCK)
    frame = corpus.to_dask(["month", "carrier", "day"], filters=[("carrier", "=", "UA")])
    expected = arrow_reads(text).to_pandas().query("carrier == 'UA'")
    assert frame.npartitions == len(corpus.split())
    assert frame["month"].sum().compute(scheduler="sync") == expected["month"].sum()
    first = pickle.loads(pickle.dumps(frame)).partitions[0].compute(scheduler="sync")
    assert first.dtypes.equals(frame.dtypes)
    assert frame.dtypes["month"] == expected.dtypes["month"]
    assert list(first["day"]) == list(expected["day"][: len(first)])


@pytest.mark.parametrize("name", ["tables/nyc-weather.csv", "logs/nginx-metrics.jsonl"])
def test_real_tables(name, shared, texts_decoded):
    text = lzma.decompress(shared(f"bulk/{name}.xz").read_bytes())
    read = pa.json.read_json if name.endswith("jsonl") else pa.csv.read_csv
    assert_same(corpus_of(text).to_arrow(), read(io.BytesIO(text)))
    assert texts_decoded == []
