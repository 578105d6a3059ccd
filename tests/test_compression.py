import array
import ctypes
import mmap
import multiprocessing
import os
import pickle
import random
import subprocess
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctxtree
from ctxtree import CtzError, compress, decompress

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


def test_version_1_is_as_the_format_page_says():
    def header(*fields):
        start = b"\xc7TZ\x01" + bytes(fields)
        return start + zlib.crc32(start).to_bytes(4, "little")[:2]

    def checked(section):
        return section + zlib.crc32(section).to_bytes(4, "little")

    assert compress(NOISE[:200]) == checked(header(0x00, 0xC8, 0x01) + NOISE[:200])
    blocks = [checked(header(0x40, 0, 2) + NOISE[:2]), checked(header(0x40, 2, 1) + NOISE[2:3])]
    entries = [
        size.to_bytes(4, "little") + len(block).to_bytes(4, "little") + block[-4:]
        for size, block in zip([2, 1], blocks, strict=True)
    ]
    index = checked(header(0x80, 3) + b"".join(entries) + (44).to_bytes(8, "little"))
    assert decompress(b"".join(blocks) + index) == NOISE[:3]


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
    assert len(archive) <= len(compress(memoryview(buffer).tobytes()))
    assert decompress(np.frombuffer(archive, np.uint8)) == memoryview(buffer).tobytes()


@pytest.mark.parametrize("dtype", ["M8[s]", "m8[ns]", [("when", "M8[D]")], [("O", "i8")]])
def test_dates_and_durations_are_their_bytes(dtype):
    grid = np.arange(600).reshape(20, 30).view(dtype)
    for values in grid, grid.T, grid[::2, ::3], grid[:0], grid[1, 1, ...]:
        assert decompress(compress(values)) == values.tobytes()


@pytest.mark.parametrize(
    "objects",
    [
        np.zeros(9, [("a", "i4"), ("b", "O")]),
        np.zeros(9, [("a", [("b", "O", 2)])]),
        np.zeros(9, [("a", "M8[s]"), ("b", "O")]),
        np.zeros(9, [("a", "i4"), ("b", "O")])[0],
        memoryview(np.zeros(9, [("a", "i4"), ("b", "O")])),
        (ctypes.py_object * 2)(1, 2),
    ],
    ids=["field", "nested", "dated", "scalar", "view", "ctypes"],
)
def test_pointers_to_objects_are_refused(objects):
    for take in compress, ctxtree.Compressor().compress:
        with pytest.raises(TypeError, match="Python objects"):
            take(objects)


def test_a_pickle_buffer_is_read_as_it_lies_in_memory():
    buffer = pickle.PickleBuffer(GRID.T)
    assert decompress(compress(buffer)) == buffer.raw() == GRID.tobytes()


@pytest.mark.parametrize("block_size", [None, 4000])
@pytest.mark.parametrize("zeros", [1, 11, 12, 13, 10_240, 300_000])
def test_zeros_may_follow_a_whole_frame(zeros, block_size):
    padded = compress(TEXT, block_size=block_size) + bytes(zeros)
    assert (decompress(padded), decompress(padded * 2)) == (TEXT, TEXT * 2)
    with pytest.raises(CtzError, match=f"at byte {len(padded)}: what follows"):
        decompress(padded + b"!")
    for archive in bytes(zeros), bytes(zeros) + padded, padded[:50] + bytes(zeros):
        with pytest.raises(CtzError):
            decompress(archive)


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
        (lambda: decompress(b"\xc7TZ\x03" + bytes(20)), CtzError, "version 3.*upgrade"),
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


def test_an_executor_of_subinterpreters_is_refused():
    pool = type("InterpreterPoolExecutor", (ThreadPoolExecutor,), {})()
    with pytest.raises(TypeError, match="subinterpreter"):
        compress(TEXT, executor=pool)


def test_executors_give_the_same_bytes_and_errors():
    archive = compress(TEXT, block_size=2000)
    spawn = multiprocessing.get_context("spawn")
    for executor in ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn):
        with executor:
            assert compress(TEXT, block_size=2000, executor=executor) == archive
            assert decompress(archive, executor=executor) == TEXT
            with pytest.raises(CtzError, match="damaged block"):
                decompress(archive[:30] + b"????" + archive[34:], executor=executor)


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


def test_the_package_offers_its_names_lazily():
    script = "import sys, ctxtree; assert 'numpy' not in sys.modules; ctxtree.verify"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(ctxtree, "_no_such_name")


def test_the_package_lists_every_name_that_it_offers():
    from ctxtree import _predict

    assert set(_predict.__all__) <= set(ctxtree.__all__) <= set(dir(ctxtree))
    assert all(hasattr(ctxtree, name) for name in dir(ctxtree))


def test_level_3_beats_bzip3_on_books(corpora):
    for name, bzip3 in ("calgary/book1", 211_424), ("text/80days_fr.txt", 118_546):
        data = (corpora / name).read_bytes()
        archive = compress(data, 3)
        assert len(archive) < bzip3
        assert decompress(archive) == data
