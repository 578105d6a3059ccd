import array
import io
import mmap
import multiprocessing
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
import time
import zlib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctxtree
from ctxtree import CtzError, compress, decompress
from ctxtree._compression import workers
from ctxtree._compression.workers import Job, Workers

TEXT = b"".join(b"line %d of a log says %d\n" % (n, n * n % 97) for n in range(400))
NOISE = random.Random(1).randbytes(5000)
LEVELS = range(1, 10)


@pytest.mark.parametrize("level", LEVELS)
def test_every_level_shrinks_text(level):
    archive = compress(TEXT, level)
    assert len(archive) < len(TEXT) / 2
    assert decompress(archive) == TEXT


@pytest.mark.parametrize("level", [1, 5, 9])
@pytest.mark.parametrize("source", [TEXT, NOISE, bytes(80)], ids=["text", "noise", "zeros"])
def test_every_short_length(source, level):
    for length in range(80):
        archive = compress(source[:length], level)
        assert len(archive) <= length + 12
        assert decompress(archive) == source[:length]


@pytest.mark.parametrize("length", [999, 1000, 1001, 1999, 2000, 2001])
def test_lengths_around_the_end_of_a_block(length):
    archives = {compress(TEXT[:length], block_size=1000, threads=n) for n in (0, 1, 2, 5)}
    assert [decompress(archive) for archive in archives] == [TEXT[:length]]


@pytest.mark.parametrize("byte", [b"\0", b"a", b"\xff"])
def test_long_runs(byte):
    archive = compress(byte * 200_000)
    assert len(archive) < 1000
    assert decompress(archive) == byte * 200_000


@given(st.lists(st.binary(max_size=60), min_size=1, max_size=4), st.integers(1, 70))
def test_frames_concatenate(pieces, block_size):
    archive = b"".join(compress(piece, block_size=block_size) for piece in pieces)
    assert decompress(archive) == b"".join(pieces)


def test_random_data_barely_grows():
    assert len(compress(NOISE)) == len(NOISE) + 13


def test_the_frame_is_as_the_format_page_says():
    def header(*fields):
        start = b"\xc7TZ\x01" + bytes(fields)
        return start + zlib.crc32(start).to_bytes(4, "little")[:2]

    def checked(record):
        return record + zlib.crc32(record).to_bytes(4, "little")

    assert compress(NOISE[:200]) == checked(header(0x00, 0xC8, 0x01) + NOISE[:200])
    blocks = [checked(header(0x40, 0, 2) + NOISE[:2]), checked(header(0x40, 2, 1) + NOISE[2:3])]
    entries = [
        size.to_bytes(4, "little") + len(block).to_bytes(4, "little") + block[-4:]
        for size, block in zip([2, 1], blocks, strict=True)
    ]
    index = checked(header(0x80, 3) + b"".join(entries) + (44).to_bytes(8, "little"))
    assert compress(NOISE[:3], block_size=2) == b"".join(blocks) + index


GRID = np.arange(600, dtype=">i4").reshape(20, 30)


@pytest.mark.parametrize(
    "buffer",
    [
        bytearray(TEXT),
        memoryview(TEXT)[5:900:3],
        array.array("d", range(100)),
        GRID,
        GRID.T,
        GRID[::-1, ::2],
        GRID[:0],
        np.array(2.5),
        np.ones(9, dtype=[("a", "u1"), ("b", "f4")]),
    ],
    ids=lambda buffer: type(buffer).__name__,
)
def test_any_buffer_is_read_in_c_order(buffer):
    archive = compress(buffer)
    assert archive == compress(memoryview(buffer).tobytes())
    assert decompress(np.frombuffer(archive, np.uint8)) == memoryview(buffer).tobytes()


def test_a_map_can_close_while_its_error_is_in_flight():
    archive = compress(TEXT, block_size=4000)
    mapped = mmap.mmap(-1, len(archive))
    mapped[:] = archive
    assert decompress(mapped) == TEXT
    mapped[40] ^= 1
    with pytest.raises(CtzError, match="damaged"), mapped:
        decompress(mapped)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: compress("text"), TypeError, "not str; encode it"),
        (lambda: compress(7), TypeError, "not int"),
        (lambda: compress(np.array([None])), TypeError, "Python objects"),
        (lambda: compress(b"", 0), ValueError, "level must be from 1 to 9, not 0"),
        (lambda: compress(b"", 2**70), ValueError, "level"),
        (lambda: compress(b"", 5.0), TypeError, "level must be an integer"),
        (lambda: compress(b"", threads=-1), ValueError, "threads must be 0 or more"),
        (lambda: compress(b"", block_size=0), ValueError, "block_size"),
        (lambda: compress(b"", block_size=2**28 + 1), ValueError, "block_size"),
        (lambda: decompress(b"", max_output=-1), ValueError, "max_output"),
        (lambda: decompress(b"", memlimit="1G"), TypeError, "memlimit"),
        (lambda: decompress(b""), CtzError, "empty"),
        (lambda: decompress(zlib.compress(TEXT)), CtzError, "not a .ctz archive"),
        (lambda: decompress(compress(b"") + b"\n"), CtzError, "at byte 12: what follows"),
        (lambda: decompress(b"\xc7TZ\x02" + bytes(20)), CtzError, "version 2.*upgrade"),
    ],
)
def test_bad_input_is_explained(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("block_size", [None, 100])
@pytest.mark.parametrize("level", [1, 5])
def test_every_cut_and_flipped_bit_is_an_error(level, block_size):
    archive = compress(b"ab" * 50 + TEXT[:30], level, block_size=block_size)
    for length in range(1, len(archive)):
        with pytest.raises(CtzError, match="truncated"):
            decompress(archive[:length], threads=1)
    for bit in range(8 * len(archive)):
        damaged = bytearray(archive)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(CtzError):
            decompress(damaged, threads=1)


def test_the_error_survives_pickling():
    assert type(pickle.loads(pickle.dumps(CtzError("lost")))) is CtzError


def test_max_output_counts_every_block_and_frame():
    archive = compress(TEXT, block_size=4000) * 2
    assert decompress(archive, max_output=2 * len(TEXT)) == TEXT * 2
    with pytest.raises(CtzError, match="above max_output"):
        decompress(archive, max_output=2 * len(TEXT) - 1)


@pytest.mark.parametrize("limit", ["max_output", "memlimit"])
def test_a_bomb_is_refused_from_its_header(limit):
    header = b"\xc7TZ\x01\x01\x80\x80\x80\x80\x01\x00"  # 256 MiB from an empty payload.
    bomb = header + zlib.crc32(header).to_bytes(4, "little")[:2] + bytes(4)
    with pytest.raises(CtzError, match=limit):
        decompress(bomb, **{limit: 2**27})


def test_executors_give_the_same_bytes_and_errors():
    archive = compress(TEXT, block_size=2000)
    spawn = multiprocessing.get_context("spawn")
    for executor in ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn):
        with executor:
            assert compress(TEXT, block_size=2000, executor=executor) == archive
            assert decompress(archive, executor=executor) == TEXT
            with pytest.raises(CtzError, match="damaged block"):
                decompress(archive[:30] + b"????" + archive[34:], executor=executor)


class Crowd:
    """Jobs that record how many of them ran at once; each waits for `company` to run too."""

    def __init__(self, company):
        self.barrier = threading.Barrier(company, timeout=30)
        self.running = set()
        self.peak = 0

    def work(self, number, cancel):
        self.running.add(number)
        self.barrier.wait()
        time.sleep(0.002 * (number % 3))
        self.peak = max(self.peak, len(self.running))
        self.running.remove(number)
        return bytes([number])

    def jobs(self):
        return (Job(self.work, (number,), 1, 2**20, 100, False) for number in range(12))


@pytest.mark.parametrize(
    ("settings", "free_memory", "expected"),
    [
        (Workers(threads=3), 1, 3),
        (Workers(threads=4, memlimit=250), 10**9, 2),
        (Workers(), 10**9, 4),
        (Workers(), 300, 2),
        (Workers(), 1, 1),
    ],
)
def test_threads_are_bounded_by_cores_and_memory(settings, free_memory, expected, monkeypatch):
    monkeypatch.setattr(workers, "available_cores", lambda: 4)
    monkeypatch.setattr(workers, "available_memory", lambda: free_memory)
    crowd = Crowd(expected)
    assert b"".join(settings.run(crowd.jobs())) == bytes(range(12))
    assert crowd.peak == expected


def test_work_goes_on_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    archive = compress(TEXT, block_size=4000)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert compress(TEXT, block_size=4000, threads=2) == archive


def test_ctrl_c_stops_the_caller_and_its_threads():
    data = TEXT * 3000

    def interrupt_once_running():
        while not any(thread.name == "ctxtree" for thread in threading.enumerate()):
            time.sleep(0.001)
        time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_once_running, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        compress(data, 9)
    signal.signal(signal.SIGINT, previous)
    assert decompress(compress(TEXT)) == TEXT


def test_a_cancelled_block_is_abandoned():
    cancel = ctxtree._native.frame.Cancel()
    cancel.set()
    with pytest.raises(InterruptedError):
        ctxtree._native.frame.encode_block(TEXT * 30, 5, None, cancel)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_compress():
    script = """
import os, ctxtree
work = lambda: ctxtree.compress(b"fork" * 999, block_size=500, threads=2)
archive = work()
if os.fork() == 0:
    os._exit(work() != archive)
assert os.wait()[1] == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


def test_a_stream_is_read_only_as_threads_fall_idle():
    source = io.BytesIO(NOISE)
    stream = ctxtree._compression.compress_stream(source.read, 5, 100, Workers(threads=2))
    for written, _ in enumerate(stream):
        assert source.tell() <= 100 * (written + 4)


def test_the_package_offers_its_names_lazily():
    script = "import sys, ctxtree; assert 'numpy' not in sys.modules; ctxtree.verify"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(ctxtree, "_no_such_name")


def test_the_package_lists_every_name_that_it_offers():
    from ctxtree import _predict

    assert set(_predict.__all__) <= set(ctxtree.__all__) <= set(dir(ctxtree))
    assert all(hasattr(ctxtree, name) for name in dir(ctxtree))


def test_level_1_beats_bzip3_on_books(corpora):
    for name, bzip3 in ("calgary/book1", 211_424), ("text/80days_fr.txt", 118_546):
        data = (corpora / name).read_bytes()
        archive = compress(data, 1)
        assert len(archive) < bzip3
        assert decompress(archive) == data
