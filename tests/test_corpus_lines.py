"""`Corpus`, and the flags of `ctz` that read lines, against the plain file."""

import contextlib
import io
import itertools
import json
import multiprocessing
import os
import pickle
import random
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import fsspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctxtree
from ctxtree import Compressor, Corpus, CtzError, _ctz, compress
from ctxtree._corpus import records
from ctxtree._corpus.archive import Archive
from ctxtree._corpus.settings import Settings
from ctxtree._corpus.sources import from_file
from ctxtree.reference._codec import frame
from ctxtree.reference._codec.reader import leb128

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parent)
    from frames import RECORDS, CountedReads, reindexed, sections

LINES = [b"line %d of the log\n" % number for number in range(600)]
TEXT = b"".join(LINES)
ARCHIVE = compress(TEXT, 1, block_size=1000)


def version_1(data, block_size):
    archive, index = b"", frame.FrameIndex()
    for offset in range(0, len(data), block_size):
        block = data[offset : offset + block_size]
        header = frame.Header(frame.Kind.MEMBER_BLOCK, 0, offset, len(block))
        index.add(header, block, section := frame.section_of(header, block, block))
        archive += section
    return archive + index.to_bytes() if data else compress(b"")


def written(data, way, block_size, cuts):
    pieces = [data[a:b] for a, b in itertools.pairwise([0, *sorted(cuts), None])]
    if way == "version 1":
        return version_1(data, block_size)
    if way == "appended":
        return b"".join(compress(piece, 1, block_size=block_size, threads=1) for piece in pieces)
    compressor = Compressor(1, block_size=block_size, threads=1)
    sync = compressor.sync if way == "synced" else bytes
    return b"".join(compressor.compress(piece) + sync() for piece in pieces) + compressor.flush()


WAYS = st.tuples(
    st.sampled_from(["whole", "version 1", "appended", "synced"]),
    st.integers(5, 120),
    st.lists(st.integers(0, 200), max_size=4),
)
DATA = st.lists(st.sampled_from([b"\n", b"\r\n", b"word", b'"', b"\0", b"long" * 20])).map(b"".join)
BOUNDS = st.none() | st.integers(-25, 25)
KEYS = st.integers(-25, 25) | st.builds(slice, BOUNDS, BOUNDS, st.sampled_from([None, 2, -1, -3]))


def outcome(sequence, key):
    try:
        return sequence[key]
    except IndexError:
        return None


@given(st.lists(st.tuples(DATA, WAYS), max_size=3), st.lists(KEYS, max_size=6))
def test_it_is_the_list_of_the_lines(files, keys):
    archives = [written(data, *way) for data, way in files]
    lines = [line for data, _ in files for line in io.BytesIO(data)]
    corpus = Corpus(map(io.BytesIO, archives), threads=1)
    for key in keys:  # Both before and after anything has been counted.
        assert outcome(Corpus(map(io.BytesIO, archives), threads=1), key) == outcome(lines, key)
    assert (bool(corpus), [*iter(corpus)], len(corpus)) == (bool(lines), lines, len(lines))
    assert [outcome(corpus, key) for key in keys] == [outcome(lines, key) for key in keys]
    for piece in pickle.loads(pickle.dumps(corpus.split(3))):
        own, lines = lines[: len(piece)], lines[len(piece) :]
        assert [outcome(piece, key) for key in [*keys, slice(None)]] == [
            outcome(own, key) for key in [*keys, slice(None)]
        ]
    assert not lines


@given(RECORDS, WAYS, st.none() | st.integers(1, 4))
def test_pieces_and_shuffles_keep_records_whole(whole, way, count):
    data, ends = b"".join(whole), set(itertools.accumulate(map(len, whole)))
    archive = written(data, *way)
    corpus = Corpus(io.BytesIO(archive), threads=1)
    pieces = [b"".join(piece) for piece in corpus.split(count)]
    assert b"".join(pieces) == data
    assert set(itertools.accumulate(map(len, pieces))) <= ends
    assert len(pieces) == min(count or len(data), len(corpus.split()))
    assert sorted(corpus.shuffled()) == sorted(whole)
    assert sorted(Corpus(io.BytesIO(archive), header=True).shuffled()) == sorted(whole[1:])


@pytest.mark.parametrize("archive", [ARCHIVE, version_1(TEXT, 1000)], ids=["2", "1"])
def test_pieces_are_blocks_or_even_runs_of_them(archive):
    corpus = Corpus(io.BytesIO(archive))
    assert len(corpus.split()) == len(sections(archive)) - 1
    assert all(150 < len(piece) < 250 for piece in corpus.split(3))
    assert [b"".join(piece) for piece in corpus.split(3)[1].split(1)] == [
        b"".join(corpus.split(3)[1])
    ]


def test_a_shuffle_follows_its_seed_and_holds_few_blocks(monkeypatch, decoded):
    monkeypatch.setattr(records, "_MIXED_SIZE", 1)
    archive = compress(TEXT, 1, block_size=200)
    one, same, other = (
        list(Corpus(io.BytesIO(archive), threads=threads).shuffled(seed))
        for threads, seed in [(1, 5), (3, 5), (1, 6)]
    )
    assert one == same != other
    assert sorted(one) == sorted(LINES)
    assert sum(LINES.index(b) - LINES.index(a) == 1 for a, b in itertools.pairwise(one)) < 30
    decoded.clear()
    next(Corpus(io.BytesIO(archive), threads=1).shuffled())
    assert 8 <= len(decoded) < 12


@pytest.fixture
def decoded(monkeypatch):
    """The numbers of the blocks that are read."""
    numbers, job = [], Archive.job
    monkeypatch.setattr(Archive, "job", lambda self, n: (numbers.append(n), job(self, n))[1])
    return numbers


def test_only_the_blocks_that_are_needed_are_read(decoded):
    corpus = Corpus(source := CountedReads(ARCHIVE))
    pieces = corpus.split()
    assert (len(corpus), len(pieces), decoded, source.reads) == (600, 12, [], 2)
    assert (corpus[300], corpus[301], corpus[-3:], decoded) == (
        *LINES[300:302],
        LINES[-3:],
        [5, 11],
    )
    assert b"".join(pickle.loads(pickle.dumps(pieces[2]))) in TEXT
    assert decoded == [5, 11, 2]
    decoded.clear()
    old = Corpus(io.BytesIO(version_1(TEXT, 1000)))
    assert (old[-2:], old[:2], decoded) == (LINES[-2:], LINES[:2], [11, 0])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("logs").mkdir()
    for name, data in ("b", b"two\nend"), ("a", b"one\n"), ("[c]", b""), ("log", TEXT):
        Path(f"logs/{name}.ctz").write_bytes(compress(data, 1, block_size=1000))
    return tmp_path


def test_every_kind_of_source(folder):
    memory = fsspec.filesystem("memory")
    memory.pipe({f"/{folder.name}/{n}.ctz": compress(b"%d\n" % n) for n in (2, 1)})
    inside = io.BytesIO(b"skipped" + compress(b"inside\n"))
    inside.seek(7)
    with open("logs/a.ctz", "rb") as file:
        sources = ["logs/?.ctz", "logs/[c].ctz", [Path("logs/a.ctz")], file, inside]
        sources += f"memory://{folder.name}/*.ctz", fsspec.open(f"file://{folder}/logs/b.ctz")
        corpus = Corpus(sources)
        expected = b"one\n|two\n|end|one\n|one\n|inside\n|1\n|2\n|two\n|end".split(b"|")
        assert list(corpus) == expected
        copy = pickle.loads(pickle.dumps(corpus))
    os.chdir("logs")
    assert list(copy) == expected


def test_a_stream_is_read_only_as_far_as_needed():
    class Pipe:
        read = (content := io.BytesIO(ARCHIVE)).read

    corpus = Corpus(Pipe())
    assert corpus[:2] == LINES[:2]
    assert Pipe.content.tell() < len(ARCHIVE) / 4
    assert (corpus[-1], list(corpus)) == (LINES[-1], LINES)
    with pytest.raises(TypeError, match="cannot seek"):
        pickle.dumps(corpus)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Corpus("none.ctz"), FileNotFoundError, "none.ctz"),
        (lambda: Corpus("logs/*.gz"), FileNotFoundError, "No file matches"),
        (lambda: Corpus("logs"), IsADirectoryError, "name its files"),
        (lambda: Corpus(ARCHIVE), TypeError, "BytesIO"),
        (lambda: Corpus(io.StringIO()), TypeError, "binary mode"),
        (lambda: Corpus(5), TypeError, "not int"),
        (lambda: Corpus([], separator=", "), ValueError, "one byte"),
        (lambda: Corpus([], header=0), TypeError, "header"),
        (lambda: Corpus([]).split(0), ValueError, "count"),
        (lambda: Corpus([])["a"], TypeError, "integers or slices"),
        (lambda: Corpus([])[::0], ValueError, "zero"),
        (lambda: len(Corpus(io.BytesIO(TEXT))), CtzError, "not a .ctz archive"),
        (lambda: len(Corpus(io.BytesIO(ARCHIVE[:-1]))), CtzError, "truncated"),
        (lambda: Corpus("logs/log.ctz", memlimit=100)[0], CtzError, "log.ctz: .*memlimit"),
    ],
)
def test_bad_input_is_explained(folder, call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_damage_names_its_file_and_spares_other_blocks(folder):
    damaged = bytearray(ARCHIVE)
    damaged[sections(ARCHIVE)[3].position + 30] ^= 1
    Path("logs/log.ctz").write_bytes(damaged)
    corpus, read = Corpus("logs/*.ctz"), []
    with pytest.raises(CtzError, match=r"^logs.log.ctz: at byte \d+: damaged block"):
        read.extend(corpus)
    assert (read[3:], corpus[-1]) == (LINES[: len(read) - 3], LINES[-1])
    assert len(read) > 100


def test_a_forged_count_is_found_when_its_block_is_read():
    corpus = Corpus(io.BytesIO(reindexed(ARCHIVE, lambda _, *old: (*old[:2], leb128(4 * 90)))))
    for call in list, lambda c: c[80], lambda c: c[-1], lambda c: list(c.shuffled()):
        with pytest.raises(CtzError, match="damaged index"):
            call(corpus)


def test_threads_and_workers_share_it(folder):
    dictionary = ctxtree.train_dictionary(LINES[:50], size=2000, level=1)
    Path("d.ctz").write_bytes(compress(TEXT, 1, block_size=1000, dictionary=dictionary))
    corpus = Corpus("d.ctz", dictionary=dictionary)
    order = random.Random(0).sample(range(600), 600)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(corpus.__getitem__, order)) == corpus.__getitems__(order)
    assert corpus.__getitems__(order) == [LINES[number] for number in order]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as workers:
        assert b"".join(workers.map(b"".join, corpus.split(4))) == TEXT


def test_threads_read_lines_while_another_finds_more_blocks():
    """Only without the GIL can they meet within the table of blocks."""
    archive = compress(TEXT, 1, block_size=1000) * 300
    with ThreadPoolExecutor(1) as thread:
        for _ in range(10):
            corpus = Corpus(io.BytesIO(archive))
            count = thread.submit(len, corpus)
            while not count.done():
                assert corpus[1] == LINES[1]
            assert count.result() == 300 * len(LINES)


def test_a_thread_that_waits_while_another_finds_the_end_still_gets_its_block():
    def overtaken():
        source = from_file(io.BytesIO(compress(TEXT, 1, block_size=1000)))
        archive = Archive(source, Settings.of(1, None, None))

        @contextlib.contextmanager
        def lock_after_another():
            archive._lock = threading.RLock()
            archive.size()
            yield

        archive._lock = lock_after_another()
        return archive

    assert overtaken().block(1).number == 1
    assert overtaken().number_at(1500) == 1


@pytest.fixture
def ctz(folder, capfdbinary, monkeypatch):
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)

    def run(flags):
        status = _ctz.main(flags.split())
        output, message = capfdbinary.readouterr()
        return status, output, message.decode()

    return run


@pytest.mark.parametrize("archive", [ARCHIVE, version_1(TEXT, 1000)], ids=["2", "1"])
def test_ctz_writes_lines(ctz, archive):
    Path("x.ctz").write_bytes(archive)
    for flags, lines in {
        "--head 3": LINES[:3],
        "--head 0": [],
        "--head -10": LINES[:-10],
        "--tail 10 -d": LINES[-10:],
        "--tail=0": [],
        "--tail 999": LINES,
        "--slice 40:400": LINES[40:400],
        "--slice -100:-20": LINES[-100:-20],
        "--slice 590:": LINES[590:],
        "--slice 9:2": [],
    }.items():
        assert ctz(f"{flags} x.ctz") == (0, b"".join(lines), ""), flags
    assert ctz("--tail 1 logs/a.ctz logs/b") == (0, b"one\nend", "")


@pytest.mark.parametrize("more", [0, 5, 30], ids=["between blocks", "in a header", "in a payload"])
def test_ctz_gives_the_lines_of_a_cut_archive_and_then_fails(ctz, more):
    cut = sections(ARCHIVE)[5]
    Path("x.ctz").write_bytes(ARCHIVE[: cut.position + more])
    whole = io.BytesIO(TEXT[: cut.start]).readlines()
    for flags, lines in ("--tail 3", whole[-3:]), ("--head 500", whole):
        status, output, message = ctz(f"{flags} x.ctz")
        assert (status, output, "truncated" in message) == (1, b"".join(lines), True)
    assert ctz("--head 3 x.ctz") == (0, b"".join(LINES[:3]), "")


def test_ctz_takes_lines_from_a_pipe():
    command = [sys.executable, "-m", "ctxtree._ctz", "--slice", "-200:-1"]
    result = subprocess.run(command, input=ARCHIVE, capture_output=True, check=True)
    assert result.stdout == b"".join(LINES[-200:-1])


@pytest.mark.parametrize(
    "flags",
    ["--head x", "--slice 5", "--tail 1 --rm", "--head 1 --tail 1", "--head 1 -l", "--json"],
)
def test_ctz_refuses_nonsense(ctz, flags):
    status, output, message = ctz(f"{flags} logs/a.ctz")
    assert (status, output, "--help" in message) == (1, b"", True)


def test_ctz_lists_lines(ctz):
    Path("old.ctz").write_bytes(version_1(TEXT * 30 + b"!", 100_000))
    names = "logs/b.ctz logs/[c].ctz logs/log.ctz old.ctz"
    rows = ctz(f"-l {names}")[1].splitlines()
    assert [row.split()[-2] for row in rows] == [b"Lines", b"2", b"0", b"600", b"-"]
    listed = [json.loads(row) for row in ctz(f"-lv --json {names}")[1].splitlines()]
    assert [each["lines"] for each in listed] == [2, 0, 600, 18_001]
    assert [each["name"] for each in listed] == names.split()
    assert (listed[2]["compressed"], listed[2]["original"]) == (len(ARCHIVE), len(TEXT))
    assert sum(block["lines"] for block in listed[2]["each_block"]) == 600
