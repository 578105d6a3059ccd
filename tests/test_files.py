"""`open` and `CtzFile`. Where `lzma` has the same behaviour, it is the judge."""

import array
import copy
import csv
import errno
import io
import itertools
import lzma
import os
import pickle
import random
import signal
import tarfile
import threading
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctxtree
from ctxtree import Compressor, CtzError, CtzFile, Decompressor, _ctz, compress, decompress
from ctxtree._compression.buffers import BufferSource
from ctxtree._compression.sections import SectionReader

BLOCK = 2000
# Noise is stored, which is quick; it has a line end every 256 bytes.
DATA = random.Random(4).randbytes(11 * BLOCK + 500)
TEXT = "".join(f"línea {n}, € {n * n % 97}\n" for n in range(300))
ARCHIVE = compress(DATA, 1, block_size=BLOCK)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.ctz"


def sections(archive):
    reader = SectionReader(BufferSource(archive))
    return [section for section in reader if reader.take(section)]


class Counting(Executor):
    """Does each block at once, and counts them."""

    count = 0

    def submit(self, function, *arguments):
        self.count += 1
        future = Future()
        try:
            future.set_result(function(*arguments))
        except CtzError as error:
            future.set_exception(error)
        return future


class Trickle(io.RawIOBase):
    """A pipe that moves a few bytes a call, and now and then none."""

    def __init__(self, data=b""):
        self.content = io.BytesIO(data)
        self.calls = 0

    def readinto(self, buffer):
        self.calls += 1
        return self.content.readinto(memoryview(buffer)[:7]) if self.calls % 1000 else None

    def write(self, data):
        self.calls += 1
        return self.content.write(data[:7]) if self.calls % 1000 else None


class Bare:
    """The least that a file object can be."""

    def __init__(self, data=b""):
        self.content = io.BytesIO(data)

    def read(self, size):
        return self.content.read(size)

    def write(self, data):
        assert type(data) is bytes
        self.content.write(data)


SIZES = st.integers(-1, 3 * BLOCK) | st.integers(0, 5) | st.just(20_000)
CALLS = st.one_of(
    st.tuples(st.sampled_from(["read", "readline"]), SIZES),
    st.tuples(st.sampled_from(["tell", "__next__"])),
    st.tuples(st.just("seek"), st.integers(-5, len(DATA) + 3000)),
    st.tuples(st.just("seek"), st.integers(0, 12).map(lambda n: n * BLOCK)),
    st.tuples(st.just("seek"), st.integers(-len(DATA), 3000), st.sampled_from([1, 2])),
)
FRAMES = [DATA[:100], b"", DATA[100:9000], DATA[9000:9001], b"", DATA[9001:], b""]
CONCATENATED = b"".join(compress(piece, 1, block_size=BLOCK) for piece in FRAMES)
XZ = lzma.compress(DATA, preset=0)


@given(st.lists(CALLS, max_size=12), st.sampled_from([ARCHIVE, CONCATENATED]), st.integers(1, 3))
def test_reads_and_seeks_as_lzma_does(calls, archive, threads):
    def outcome(file, name, *arguments):
        try:
            return getattr(file, name)(*arguments)
        except StopIteration:
            return None

    with CtzFile(io.BytesIO(archive), threads=threads) as ours, lzma.open(io.BytesIO(XZ)) as theirs:
        for call in [*calls, ("read",)]:
            assert outcome(ours, *call) == outcome(theirs, *call)


def test_peek_read1_and_readinto():
    with CtzFile(io.BytesIO(ARCHIVE)) as file:
        assert DATA.startswith(file.peek() or b"none")
        assert (file.read1(0), file.read1(3), file.tell()) == (b"", DATA[:3], 3)
        numbers = array.array("i", bytes(12_000))
        assert (file.readinto(numbers), numbers.tobytes()) == (12_000, DATA[3:12_003])
        assert file.readinto1(bytearray(5)) == 5
        assert b"".join(iter(file.read1, b"")) == DATA[12_008:]
        assert (file.peek(), file.readinto(numbers)) == (b"", 0)


@pytest.mark.parametrize("archive", [ARCHIVE, CONCATENATED], ids=["one frame", "several"])
def test_a_seek_decodes_only_the_block_that_it_needs(archive):
    executor = Counting()
    with CtzFile(io.BytesIO(archive), threads=8, executor=executor) as file:
        assert (file.seek(0, os.SEEK_END), executor.count) == (len(DATA), 0)
        for count, offset in enumerate([15_500, 2_500, len(DATA) - 10, 0, 6_500], 1):
            file.seek(offset)
            assert (file.read(10), executor.count) == (DATA[offset : offset + 10], count)


@pytest.mark.parametrize("start", [0, 100 + BLOCK])
def test_reading_on_keeps_every_thread_busy_and_no_more(start):
    executor, ahead = Counting(), []
    with CtzFile(io.BytesIO(ARCHIVE), threads=2, executor=executor) as file:
        file.seek(start)
        while file.read(100):
            ahead.append(start // BLOCK + executor.count - (file.tell() - 1) // BLOCK - 1)
    assert 2 <= max(ahead) <= 4
    assert executor.count == 12 - start // BLOCK


def test_an_archive_may_start_anywhere_in_its_file():
    source = io.BytesIO(b"preamble" + ARCHIVE)
    source.seek(8)
    with CtzFile(source) as file:
        assert (file.read(), file.seek(3), file.read(4)) == (DATA, 3, DATA[3:7])
    assert not source.closed


def test_a_damaged_block_fails_every_time_and_spares_the_others():
    damaged = bytearray(ARCHIVE)
    damaged[sections(ARCHIVE)[2].position + 100] ^= 1
    with CtzFile(io.BytesIO(damaged), threads=3) as file:
        assert file.read(2 * BLOCK) == DATA[: 2 * BLOCK]
        for _ in range(2):
            with pytest.raises(CtzError, match="damaged block"):
                file.read(1)
        file.seek(3 * BLOCK)
        assert file.read() == DATA[3 * BLOCK :]


@pytest.mark.parametrize("kind", [io.BytesIO, Bare])
@pytest.mark.parametrize("archive", [b"", ARCHIVE[:-1], ARCHIVE + b"\0!"], ids=["0", "cut", "more"])
def test_a_bad_end_never_looks_like_the_end(kind, archive):
    with CtzFile(kind(archive), threads=3) as file:
        if archive:
            assert file.read(len(DATA)) == DATA
        for _ in range(2):
            with pytest.raises(CtzError):
                file.read(1)


def test_reading_goes_on_after_the_file_fails_once():
    class Flaky(io.BytesIO):
        def read(self, size):
            self.countdown -= 1
            if self.countdown == 0:
                raise OSError(errno.EIO, "try again")
            return super().read(size)

    for countdown in range(1, 12):
        source = Flaky(ARCHIVE)
        source.countdown = countdown
        with CtzFile(source, threads=2) as file:
            with pytest.raises(OSError, match="try again"):
                file.read()
            assert file.read() == DATA


@given(st.lists(st.integers(0, 9000), max_size=6), st.sampled_from([0, 10, BLOCK, 2 * BLOCK, 9000]))
def test_bytes_do_not_depend_on_how_the_input_is_cut(cuts, length):
    data, target = DATA[:length], io.BytesIO()
    edges = [0, *sorted(cuts), None]
    pieces = [data[start:end] for start, end in itertools.pairwise(edges)]
    with CtzFile(target, "w", level=1, block_size=BLOCK) as file:
        for piece in pieces:
            assert file.write(piece) == len(piece)
            file.flush()
        assert file.tell() == length
    compressor = Compressor(1, block_size=BLOCK)
    pushed = b"".join(map(compressor.compress, pieces)) + compressor.flush()
    assert target.getvalue() == pushed == compress(data, 1, block_size=BLOCK)


@pytest.mark.parametrize("block_size", [None, 1000])
def test_every_reader_reads_what_every_writer_writes(path, block_size, monkeypatch):
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)
    data, plain = TEXT.encode(), path.with_suffix("")
    with ctxtree.open(path, "w", block_size=block_size) as file:
        file.write(data)
    archive = path.read_bytes()
    assert _ctz.main(["-d", "--rm", str(path)]) == 0
    assert plain.read_bytes() == decompress(archive) == Decompressor().decompress(archive) == data
    assert _ctz.main([f"--block-size={block_size or '16M'}", str(plain)]) == 0
    assert path.read_bytes() == archive == compress(data, block_size=block_size)
    with ctxtree.open(path) as file:
        assert file.read() == data


@pytest.mark.parametrize("kind", [Trickle, Bare])
def test_awkward_file_objects(kind):
    target = kind()
    with CtzFile(target, "w", level=1, block_size=BLOCK) as file:
        file.writelines(io.BytesIO(DATA))
        file.flush()
    assert target.content.getvalue() == ARCHIVE
    with CtzFile(kind(CONCATENATED)) as file:
        assert (file.read(5), file.tell(), file.seekable()) == (DATA[:5], 5, False)
        with pytest.raises(io.UnsupportedOperation):
            file.seek(0)
        assert list(file) == list(io.BytesIO(DATA[5:]))


def test_a_frame_from_a_pipe_is_delivered_before_the_next_arrives():
    class Waiting(Bare):
        def read(self, size):
            return super().read(size) or pytest.fail("this read would wait for ever")

    with CtzFile(Waiting(ARCHIVE), threads=4) as file:
        assert file.read(len(DATA)) == DATA


def test_write_counts_the_bytes_of_any_buffer_and_keeps_none(path):
    grid, reused = np.arange(12.0).reshape(3, 4), bytearray(b"abc")
    with ctxtree.open(path, "w") as file:
        assert (file.write(grid.T), file.write(reused)) == (96, 3)
        reused[:] = b"changed"
        with pytest.raises(TypeError, match="not str"):
            file.write("text")
    assert decompress(path.read_bytes()) == grid.T.tobytes() + b"abc"


def test_an_archive_that_lost_a_write_gets_no_end_mark():
    class Full(io.BytesIO):
        is_full = False

        def write(self, data):
            if self.is_full:
                raise OSError(errno.ENOSPC, "no space")
            return super().write(data)

    target = Full()
    with CtzFile(target, "w", level=1, block_size=BLOCK, threads=1) as file:
        file.write(DATA[:BLOCK])
        target.is_full = True
        with pytest.raises(OSError, match="no space"):
            file.write(DATA[BLOCK:])
        target.is_full = False
        with pytest.raises(ValueError, match="did not finish"):
            file.write(b"more")
    with pytest.raises(CtzError, match="truncated"):
        decompress(target.getvalue())


def test_ctrl_c_in_a_write_keeps_what_was_written(path):
    def interrupt_once_waiting():
        while not file._encoder.scheduler.is_waiting:
            time.sleep(0.001)
        signal.raise_signal(signal.SIGINT)

    class Interrupting(Executor):
        def submit(self, function, *arguments):
            self.future, self.result = Future(), function(*arguments)
            threading.Thread(target=interrupt_once_waiting, daemon=True).start()
            return self.future

    executor = Interrupting()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ctxtree.open(path, "w", level=1, block_size=BLOCK, threads=1, executor=executor) as file:
        file.write(DATA[:100])
        with pytest.raises(KeyboardInterrupt):
            file.write(DATA[100:])
        signal.signal(signal.SIGINT, previous)
        executor.future.set_result(executor.result)
        assert file.tell() == BLOCK
    assert decompress(path.read_bytes()) == DATA[:BLOCK]


@pytest.mark.parametrize("spell", [str, os.fsencode, Path])
def test_modes(path, spell):
    for mode, expected in ("x", b"x"), ("ab", b"xab"), ("w", b"w"), ("a", b"wa"):
        with ctxtree.open(spell(path), mode) as file:
            assert (file.mode, file.writable(), file.seekable()) == ("wb", True, False)
            file.write(mode.encode())
        with ctxtree.open(spell(path)) as file:
            assert (file.mode, file.name, file.read()) == ("rb", os.fspath(spell(path)), expected)
            assert os.path.samestat(os.fstat(file.fileno()), path.stat())
    with pytest.raises(FileExistsError):
        ctxtree.open(spell(path), "xt", encoding="ascii")


LOG = compress(b"a line\n") * 200


@pytest.mark.parametrize("mode", ["ab", "at"])
@pytest.mark.parametrize(
    "cut", [ARCHIVE[:2], ARCHIVE[:3000], ARCHIVE[:-1], ARCHIVE[:3000] + ARCHIVE, LOG[:-1]], ids=len
)
def test_appending_to_a_cut_archive_warns(path, cut, mode):
    path.write_bytes(cut)
    with pytest.warns(UserWarning, match="a.ctz: .* only with ctz -d --recover") as caught:
        ctxtree.open(path, mode).close()
    assert caught[0].filename == __file__
    assert path.read_bytes() == cut + compress(b"")


@pytest.mark.parametrize(
    "other", [b"a,b\n", XZ, bytes(99), "África ".encode("latin-1") * 9], ids=len
)
def test_appending_to_other_data_is_refused(path, other):
    path.write_bytes(other)
    with pytest.raises(CtzError, match=r"a\.ctz is not a \.ctz archive"):
        ctxtree.open(path, "ab")
    assert path.read_bytes() == other
    with open(path, "ab") as own, pytest.warns(UserWarning, match="recover"):
        CtzFile(own, "a").close()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("whole", [b"", ARCHIVE, ARCHIVE + bytes(9), LOG, LOG + ARCHIVE], ids=len)
def test_appending_to_whole_frames_is_silent(path, whole):
    path.write_bytes(whole)
    with ctxtree.open(path, "ab") as file:
        file.write(b"more")
    assert path.read_bytes() == whole + compress(b"more")


@pytest.mark.parametrize("after", [b"", DATA], ids=len)
def test_a_write_through_the_descriptor_is_reported(path, after):
    file = ctxtree.open(path, "w", level=1, block_size=BLOCK)
    os.write(file.fileno(), b"plain")
    file.write(after)
    with pytest.raises(CtzError, match="fileno"):
        file.close()
    assert file.closed


def test_other_uses_of_the_descriptor_are_not(path):
    with ctxtree.open(path, "a", level=1) as file:
        os.fsync(file.fileno())
        path.write_bytes(ARCHIVE)  # Another writer, while this one waits for a lock.
        file.write(b"one")
        file.sync()
        os.fsync(file.fileno())
    assert decompress(path.read_bytes()) == DATA + b"one"


def test_a_reader_can_be_given_a_name():
    with CtzFile(io.BytesIO(ARCHIVE)) as file:
        file.name = "data.bin"
        assert file.name == "data.bin"


@pytest.mark.parametrize("module", [lzma, ctxtree])
def test_keywords_and_spellings_that_lzma_takes(module, path):
    with module.open(path, "tw", encoding="utf-8") as file:
        file.write("é")
    with module.open(path, "tr", encoding="utf-8") as file:
        assert file.read() == "é"
    with module.open(path, "w") as file:
        file.write(data=b"one\ntwo")
    with module.open(path) as file:
        assert file.peek(size=1).startswith(b"o")
        assert (file.read(size=1), file.read1(size=1), file.readline(size=1)) == (b"o", b"n", b"e")
        assert file.seek(offset=-2, whence=os.SEEK_END) == 5


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_stream_cannot_be_copied(duplicate):
    with CtzFile(io.BytesIO(), "w") as file:
        for stream in file, Compressor(), Decompressor():
            with pytest.raises(TypeError, match="cannot copy"):
                duplicate(stream)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("mode", ["r", "w"])
def test_misuse_raises_what_lzma_raises(mode, closed):
    def outcome(module, name, *arguments):
        with module.open(io.BytesIO(module.compress(b"data") * (mode == "r")), mode) as file:
            if closed:
                file.close()
            try:
                return getattr(file, name)(*arguments)
            except (ValueError, TypeError, OSError) as error:
                return type(error)

    plain = "read read1 readline readlines peek tell readable writable seekable fileno truncate"
    calls = [(name,) for name in f"{plain} isatty close __next__".split()]
    for call in [*calls, ("write", b"x"), ("seek", 1), ("seek", 0, 7), ("read", 1.5)]:
        assert outcome(ctxtree, *call) == outcome(lzma, *call), call


@pytest.mark.parametrize(
    ("mode", "options", "error"),
    [
        ("", {}, ValueError),
        ("w+", {}, ValueError),
        ("wbt", {}, ValueError),
        ("rw", {}, ValueError),
        (3, {}, TypeError),
        ("w", {"encoding": "utf-8"}, ValueError),
        ("wb", {"newline": ""}, ValueError),
        ("wt", {"encoding": "utf-9"}, LookupError),
        ("wt", {"encoding": "utf-8", "newline": "?"}, ValueError),
        ("w", {"level": 10}, ValueError),
        ("w", {"block_size": 0}, ValueError),
        ("w", {"threads": "all"}, TypeError),
        ("w", {"executor": Counting}, TypeError),
    ],
)
def test_a_bad_argument_leaves_the_file_alone(path, mode, options, error):
    path.write_bytes(b"precious")
    with pytest.raises(error):
        ctxtree.open(path, mode, **options)
    assert path.read_bytes() == b"precious"


@pytest.mark.parametrize("file", [3, None, io.StringIO()], ids=["number", "none", "text"])
def test_only_paths_and_binary_files_open(file):
    with pytest.raises(TypeError, match="file must"):
        ctxtree.open(file)


@pytest.mark.parametrize("newline", [None, "", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_text_is_written_and_read_as_in_a_plain_file(path, encoding, newline):
    plain, lines = path.with_suffix(""), []
    for opener, name in (open, plain), (ctxtree.open, path):
        for mode, text in ("wt", TEXT[:300]), ("at", "a\r\nb\rc"):
            with opener(name, mode, encoding=encoding, newline=newline) as file:
                file.write(text)
        with opener(name, "rt", encoding=encoding, newline=newline) as file:
            first, place = file.readline(), file.tell()
            lines.append([first, *file, file.seek(place), file.readline()])
    assert decompress(path.read_bytes()) == plain.read_bytes()
    assert lines[0] == lines[1]


def test_under_csv_pickle_and_numpy(path):
    rows = [["a,b", "line\nbreak"], ["é", ""]]
    with ctxtree.open(path, "wt", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    with ctxtree.open(path, "rt", encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == rows

    grid = np.asfortranarray(np.arange(12_000.0).reshape(4, -1))
    with ctxtree.open(path, "w", level=1) as file:
        pickle.dump(rows, file)
        pickle.dump(grid, file, protocol=5)
        np.save(file, grid)
    with ctxtree.open(path) as file:
        assert pickle.load(file) == rows
        assert np.array_equal(pickle.load(file), grid)
        assert np.array_equal(np.load(file), grid)


@pytest.mark.parametrize("style", [":", "|"])
def test_under_tarfile(path, style):
    members = {"noise": DATA, "inner.ctz": ARCHIVE, "empty": b""}
    with (
        ctxtree.open(path, "w", level=1, block_size=8000) as file,
        tarfile.open(fileobj=file, mode=f"w{style}") as tar,
    ):
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    with ctxtree.open(path) as file, tarfile.open(fileobj=file, mode=f"r{style}*") as tar:
        for member in tar if style == "|" else reversed(tar.getmembers()):
            source = tar.extractfile(member)
            source = CtzFile(source) if member.name == "inner.ctz" else source
            assert source.read() == (DATA if members.pop(member.name) else b"")
    assert members == {}


@pytest.mark.parametrize(("kind", "encoding"), [("b", None), ("t", "utf-8")])
def test_under_pandas(path, kind, encoding):
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"n": range(100), "name": [f"é {n}" for n in range(100)]})
    with ctxtree.open(path, f"w{kind}", encoding=encoding) as file:
        table.to_csv(file, index=False, lineterminator="\n")
    with ctxtree.open(path, f"r{kind}", encoding=encoding) as file:
        assert pandas.read_csv(file).equals(table)


@pytest.mark.parametrize(("kind", "encoding"), [("b", None), ("t", "utf-8")])
def test_under_polars(path, kind, encoding):
    polars = pytest.importorskip("polars")
    table = polars.DataFrame({"n": range(100), "name": [f"é {n}" for n in range(100)]})
    with ctxtree.open(path, f"w{kind}", encoding=encoding) as file:
        table.write_csv(file)
    with ctxtree.open(path, f"r{kind}", encoding=encoding) as file:
        assert polars.read_csv(file).equals(table)
    if os.name == "posix":  # Only there does Polars write to the descriptor.
        wrapper = io.TextIOWrapper(ctxtree.open(path, "w"), "utf-8")
        with pytest.raises(CtzError, match="fileno"), wrapper:
            table.write_csv(wrapper)


def in_threads(work, count=4):
    results = [None] * count

    def run(number):
        results[number] = work(number)

    threads = [threading.Thread(target=run, args=(number,)) for number in range(count)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return results


def test_threads_share_a_file_and_each_call_stays_whole(path):
    pieces = [DATA[start : start + 450] for start in range(0, len(DATA), 450)]
    with ctxtree.open(path, "w", level=1, block_size=BLOCK) as file:
        in_threads(lambda number: [file.write(piece) for piece in pieces[number::4]])
    with ctxtree.open(path) as file:
        shares = in_threads(lambda _: list(iter(lambda: file.read(450), b"")))
    assert sorted(piece for share in shares for piece in share) == sorted(pieces)


def test_closing_under_other_threads_keeps_every_accepted_write(path):
    file = ctxtree.open(path, "w", level=1, block_size=BLOCK)

    def work(number):
        for count in range(20):
            if count == 10 + number:
                file.close()
            try:
                file.write(DATA[:1000])
            except ValueError:
                return count

    accepted = sum(in_threads(work))
    assert decompress(path.read_bytes()) == DATA[:1000] * accepted


def test_closing_under_other_threads_ends_their_reads_cleanly():
    class Slow(io.BytesIO):
        def read(self, size):
            time.sleep(0.001)  # The other threads line up meanwhile.
            return super().read(size)

    def work(number):
        try:
            while True:
                piece = file.read(BLOCK + 1)
                assert piece in DATA
                if number == 0:
                    file.close()
        except ValueError as error:
            return "closed file" in str(error)

    for _ in range(10):
        file = CtzFile(Slow(ARCHIVE), threads=1)
        assert in_threads(work, 8) == [True] * 8
