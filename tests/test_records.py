"""Tables, logs, JSON lines and reads as users have them: untidy, joined, or of absurd shapes."""

import gzip
import io
import json
import random
import re
import subprocess
import sys
import tarfile
from functools import cache

import pytest

import ctxtree
from ctxtree._cli import main

KINDS = ["table", "log", "json", "fastq"]
LEVELS = [1, 3, 5, 6, 9]
TRACE = (
    b"java.lang.IllegalStateException: closed\n"
    b"\tat org.example.Pool.take(Pool.java:88)\n\tat org.example.Worker.run(Worker.java:31)\n"
)


@cache
def rows(kind):
    """Made-up records, each with its line ends."""
    draw, made, level = random.Random(kind), [], 5000
    for row in range(800 if kind == "fastq" else 4000):
        level += draw.randrange(-20, 21)
        clock = f"2024-03-01T{row // 3600:02}:{row // 60 % 60:02}:{row % 60:02}"
        city, count = draw.choice(["Oslo", "Lima", "Pune", "Kobe"]), draw.randrange(5000)
        if kind == "table":
            made.append(f"{row},{clock},{city},{level / 100:.2f},{count},{count + row}\n")
        elif kind == "log":
            event = draw.choice([f"sent {count} bytes to {city}", f"waited {count} ms", "idle"])
            made.append(f"{clock} [worker-{draw.randrange(4)}] {event}, load={level}\n")
        elif kind == "json":
            event = {"time": clock, "at": {"city": city, "level": level}, "count": count}
            made.append(json.dumps(event | ({"late": True} if count < 500 else {})) + "\n")
        else:
            bases, qualities = ("".join(draw.choices(s, k=90)) for s in ("ACGT", "FFFFF:,"))
            made.append(f"@run7:{row}:{count}\n{bases}\n+\n{qualities}\n")
    return [b"id,time,city,level,count,sum\n"] * (kind == "table") + [m.encode() for m in made]


def clean(kind):
    return b"".join(rows(kind))


@cache
def archive(data, level=5):
    packed = ctxtree.compress(data, level=level)
    assert ctxtree.decompress(packed) == data
    return packed


def size(data, level=5):
    return len(archive(data, level))


def listing(data, level=5):
    """What `ctz -lv` calls the model of each block."""
    command = [sys.executable, "-m", "ctxtree._ctz", "-lv", "-"]
    printed = subprocess.check_output(command, input=archive(data, level)).decode()
    return re.findall(r"(\S+) +at byte", printed)


@pytest.mark.parametrize("kind", KINDS)
def test_the_listing_names_the_kind(kind):
    assert listing(clean(kind)) == [f"records/{kind}"]


def test_level_9_has_its_own_model():
    assert listing(clean("table"), 9) == ["records-9/table"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("level", LEVELS[1:])
def test_no_level_is_much_larger_than_a_lower_one(kind, level):
    best_below = min(size(clean(kind), lower) for lower in LEVELS if lower < level)
    assert size(clean(kind), level) <= 1.01 * best_below


def crlf(data):
    return data.replace(b"\n", b"\r\n")


WHOLE_CHANGES = {
    "cut at both ends": lambda data: data[47:-23],
    "CRLF": crlf,
    "CR": lambda data: data.replace(b"\n", b"\r"),
    "CRLF from the middle": lambda data: data[:50_000] + crlf(data[50_000:]),
    "byte-order mark": lambda data: b"\xef\xbb\xbf" + data,
    "title": lambda data: b"Monthly report\nsecond draft, March\n\n" + data,
    "no last line end": lambda data: data[:-1],
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("change", WHOLE_CHANGES)
def test_another_way_to_save_a_file_costs_little(kind, change):
    assert size(WHOLE_CHANGES[change](clean(kind))) <= 1.03 * size(clean(kind))


def broken_utf8(row, draw):
    place = draw.randrange(len(row))
    return row[:place] + b"\xff" + row[place:]


def ragged(row, draw):
    return draw.choice([row.rsplit(b",", 2)[0] + b"\n", row[:-1] + b",x\n"])


#: A change to one row, the kinds that it befalls, and the bytes that it may take to tell.
ROW_CHANGES = {
    "CRLF": (lambda row, _: crlf(row), KINDS, 2),
    "empty line": (lambda row, _: b"\n" + row, KINDS, 2),
    "invalid UTF-8": (broken_utf8, KINDS, 4),
    "breaks off": (lambda row, draw: row[: draw.randrange(len(row))] + b"\n", KINDS, 4),
    "ragged": (ragged, ["table"], 2),
    "line end in quotes": (lambda row, _: re.sub(rb"[A-Z][a-z]+", b'"a\nb"', row), ["table"], 2),
    "stack trace": (lambda row, _: row + TRACE, ["log", "json"], 4),
}


@pytest.mark.parametrize(
    ("change", "kind"), [(name, kind) for name in ROW_CHANGES for kind in ROW_CHANGES[name][1]]
)
def test_odd_rows_are_exceptions(change, kind):
    (alter, _, cost), draw, changed = ROW_CHANGES[change], random.Random(0), list(rows(kind))
    places = draw.sample(range(1, len(changed)), len(changed) // 200)
    for place in places:
        changed[place] = alter(changed[place], draw)
    assert size(b"".join(changed)) <= 1.03 * size(clean(kind)) + cost * len(places)


@pytest.mark.parametrize(
    "spell",
    [
        lambda data: data.replace(b",", b";").replace(b".", b","),
        lambda data: re.sub(rb"(\d+)\.(\d+)", rb'"\1,\2"', data),
    ],
    ids=["between semicolons", "in quotes"],
)
def test_decimal_commas(spell):
    assert size(spell(clean("table"))) <= 1.03 * size(clean("table"))


def test_wrapped_fastq():
    wrapped = re.sub(rb"(?m)^(.{60})(?=.{30}$)", rb"\1\n", clean("fastq"))
    assert wrapped.count(b"\n") == 6 * len(rows("fastq"))
    assert size(wrapped) <= 1.03 * size(clean("fastq"))


def test_a_tar_costs_what_its_files_do():
    tar = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w") as files:
        for kind in KINDS:
            member = tarfile.TarInfo(kind)
            member.size = len(clean(kind))
            files.addfile(member, io.BytesIO(clean(kind)))
    assert size(tar.getvalue()) <= 1.03 * sum(size(clean(kind)) for kind in KINDS)


def test_tables_end_to_end():
    narrow = b"".join(row.split(b",", 2)[2] for row in rows("table"))
    tables = [clean("table"), narrow, narrow.replace(b",", b"\t")[::-1]]
    assert size(b"".join(tables)) <= 1.03 * sum(map(size, tables))


def words(count):
    draw = random.Random(0)
    known = [bytes(draw.choices(b"etaoinshrdlu", k=draw.randrange(2, 9))) for _ in range(3000)]
    return draw.choices(known, k=count)


def restless_log():
    said = words(20_000)
    return b"".join(b"10:00:01 %s %d\n" % (b" ".join(said[n::4000]), n) for n in range(4000))


#: At these sizes, time that grew with the square would be minutes.
ABSURD_SHAPES = {
    "100,000 columns": lambda: clean("table") + (b"1,2,3,4," * 25_000 + b"\n") * 3,
    "a 10 MB field": lambda: clean("table") + b'1,2,"%s",4,5,6\n' % (b"long " * 2_000_000),
    "10,000 deep": lambda: clean("json") + b'{"a":' * 10_000 + b"1" + b"}" * 10_000 + b"\n",
    "a template a line": restless_log,
    "quotes that never close": lambda: clean("log") + b"said %s\n" % (b'\\"a ' * 300_000),
    "one name, many values": lambda: clean("json") + b'{"%s":%s}\n' % (b"n" * 10**6, b"1 " * 10**6),
}


@pytest.mark.parametrize("shape", ABSURD_SHAPES)
def test_absurd_shapes_come_back(shape):
    data = ABSURD_SHAPES[shape]()
    assert size(data) < len(data) / 3


def test_a_repeated_table_is_given_back():
    once = b"".join(rows("table")[:1000])
    assert not listing(once * 30)[0].startswith("records")
    assert size(once * 30) < 2.5 * size(once)


def test_prose_is_given_back():
    said = words(20_000)
    prose = b".\n".join(b" ".join(said[start : start + 10]) for start in range(0, len(said), 10))
    assert not listing(prose)[0].startswith("records")


@pytest.fixture
def explain(tmp_path, capsys):
    def run(data, *options):
        (tmp_path / "file").write_bytes(data)
        assert main(["explain", str(tmp_path / "file"), *options]) == 0
        return capsys.readouterr().out

    return run


def test_explain_puts_the_costliest_field_first(explain):
    summary, _, heading, first, *_, last = explain(clean("table"), "--top", "2").splitlines()
    assert summary.startswith(f"table: 4,001 rows in {len(clean('table')):,} bytes become ")
    assert heading.split() == ["Field", "Type", "Bytes", "Share", "Bits/value"]
    assert first.split()[:2] == ["count", "integer"]
    assert last.endswith("--top shows them")


def test_explain_accounts_for_the_archive(explain):
    found = json.loads(explain(clean("table"), "--json"))
    fields = {field["name"]: field for field in found["fields"]}
    types = [fields[name]["type"] for name in ("id", "time", "city", "level")]
    assert types == ["integer", "time", "string", "decimal"]
    assert sum(field["share"] for field in found["fields"]) == pytest.approx(1, abs=0.01)
    assert 0 < size(clean("table")) - found["payload"] < 30
    assert 8 * fields["city"]["bytes"] / 4000 == pytest.approx(2, abs=0.1)
    assert fields["sum"]["share"] < 0.01, "it follows from two other columns"


@pytest.mark.parametrize(
    "untidy", [lambda data: b"\xef\xbb\xbf" + data, lambda data: data[: data.rindex(b'"count') - 3]]
)
def test_a_json_line_keeps_its_fields_behind_a_mark_or_when_cut_short(explain, untidy):
    found = json.loads(explain(untidy(clean("json")), "--json"))
    assert [field["values"] for field in found["fields"] if field["name"] == "at.city"] == [4000]


def numbers_under(titles, rows=200, start=""):
    draw = random.Random(0)
    lines = (start + ",".join(str(draw.randrange(100)) for _ in titles) for _ in range(rows))
    return "".join(f"{line}\n" for line in lines).encode()


def table_of(titles, rows=200):
    return ",".join(titles).encode() + b"\n" + numbers_under(titles, rows)


def names_in(explain, data):
    """From the costliest field on."""
    return [field["name"] for field in json.loads(explain(data, "--json"))["fields"]]


@pytest.mark.parametrize("pack", [ctxtree.compress, gzip.compress])
def test_explain_opens_an_archive(explain, pack):
    assert explain(pack(table_of("abc"))) == explain(table_of("abc"))


@pytest.mark.parametrize(
    "titles",
    [
        ["country", *map(str, range(1990, 2020))],
        ["Lat", "Long", *(f"{month}/{day}/20" for month in (1, 2) for day in range(1, 20))],
    ],
    ids=["years", "days"],
)
def test_explain_names_the_columns_of_a_wide_table(explain, titles):
    assert set(titles) <= set(names_in(explain, table_of(titles)))


def test_explain_names_the_columns_that_share_a_field(explain):
    names = names_in(explain, table_of([f"gene{number}" for number in range(1400)]))
    assert names[0] == "gene1 and 1398 more"


def test_a_row_of_numbers_is_no_header(explain):
    assert "column 20" in names_in(explain, numbers_under(range(20)))


def test_a_table_that_gains_columns_keeps_its_header(explain):
    names = names_in(explain, table_of("abc") + numbers_under("abcde", 2000))
    assert sorted(names[:5]) == ["a", "b", "c", "column 4", "column 5"]
    assert "a (2)" in names[5:]


def test_explain_shortens_no_names_to_the_same(explain):
    titles = [f"{each}: how well did it meet your needs from one to a hundred" for each in "AB"]
    assert titles[0] in explain(table_of(titles, 1000))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no records to explain: it is empty"),
        (random.Random(0).randbytes(50_000), "it is binary"),
        (b">one\n" + b"GATTACAGATTACA\n" * 500, "it is DNA"),
        (b"one line " * 100, "a single line"),
        (b"".join(b"%s\n" % word.center(30, word[:1]) for word in words(300)), "free text"),
        ((json.dumps({f"k{n}": 1 for n in range(300)}).encode() + b"\n") * 9, "too few for 300"),
        (ctxtree.compress(table_of("abc"))[:-9], "cannot be read as ctz"),
        (b"\x28\xb5\x2f\xfd" + bytes(9), "compressed with zstd"),
    ],
    ids=["empty", "noise", "dna", "line", "text", "wide", "cut", "zstd"],
)
def test_explain_says_why_there_are_no_records(tmp_path, capsys, data, cause):
    (tmp_path / "file").write_bytes(data)
    assert main(["explain", str(tmp_path / "file")]) != 0
    assert cause in capsys.readouterr().err


def test_explain_names_a_missing_file(tmp_path, capsys):
    assert main(["explain", str(tmp_path / "absent.csv")]) != 0
    assert "absent.csv" in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--top=0", "--top=x", "--level=3"])
def test_explain_refuses_a_bad_option(capsys, option):
    assert main(["explain", "file", option]) != 0
    assert option.split("=")[0] in capsys.readouterr().err.splitlines()[-1]
