"""`Compressor` and `Decompressor`, and executors under every entry point."""

import io
import multiprocessing
import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ctxtree import Compressor, CtzError, CtzFile, Decompressor, compress, decompress
from ctxtree._native import block

BLOCK = 500
DATA = b"again and " * 60 + random.Random(5).randbytes(4000)
ARCHIVE = compress(DATA, 1, block_size=BLOCK)


@pytest.mark.parametrize("data", [b"", b"x", DATA[:BLOCK], DATA], ids=len)
def test_one_byte_feeds(data):
    compressor, decompressor = Compressor(1, block_size=BLOCK), Decompressor()
    archive = b"".join(compressor.compress(bytes([byte])) for byte in data) + compressor.flush()
    assert archive == compress(data, 1, block_size=BLOCK)
    output = b""
    for byte in archive:
        assert (decompressor.needs_input, decompressor.eof) == (True, False)
        output += decompressor.decompress(bytes([byte]))
    assert (output, decompressor.unused_data) == (data, b"")
    assert (decompressor.needs_input, decompressor.eof) == (False, True)


@settings(max_examples=25)
@given(st.integers(1, 6000), st.integers(1, 1200) | st.just(BLOCK), st.binary(max_size=20))
def test_max_length_and_unused_data(feed, max_length, tail):
    source, decompressor, output = io.BytesIO(ARCHIVE + tail), Decompressor(threads=2), b""
    while not decompressor.eof:
        assert decompressor.unused_data == b""
        is_fed = decompressor.needs_input
        piece = decompressor.decompress(source.read(feed) if is_fed else b"", max_length)
        assert (0 if is_fed else 1) <= len(piece) <= max_length
        output += piece
    assert (output, decompressor.unused_data + source.read()) == (DATA, tail)


def test_a_decompressor_ends_with_its_frame():
    decompressor = Decompressor()
    assert decompressor.decompress(ARCHIVE * 2, max_length=0) == b""
    assert (decompressor.needs_input, decompressor.eof) == (False, False)
    assert (decompressor.decompress(b"!"), decompressor.unused_data) == (DATA, ARCHIVE + b"!")
    with pytest.raises(EOFError):
        decompressor.decompress(b"")


def test_max_length_decodes_only_a_few_blocks_ahead(monkeypatch):
    decoded, decode = [], block.decode_block
    monkeypatch.setattr(block, "decode_block", lambda *args: decoded.append(1) or decode(*args))
    assert Decompressor(threads=2).decompress(ARCHIVE, 10) == DATA[:10]
    assert len(decoded) <= 4


def test_a_cut_frame_gives_its_whole_blocks_and_no_end():
    decompressor = Decompressor()
    assert decompressor.decompress(ARCHIVE[:-1]) == DATA
    assert (decompressor.needs_input, decompressor.eof) == (True, False)


@pytest.mark.parametrize("position", [0, 6, 700, -1])
def test_a_fault_stays(position):
    damaged, decompressor = bytearray(ARCHIVE), Decompressor()
    damaged[position] ^= 1
    for data in damaged, b"", ARCHIVE:
        with pytest.raises(CtzError):
            decompressor.decompress(data)
    assert not decompressor.eof


def test_a_bad_argument_does_no_harm_and_flush_ends_a_compressor():
    compressor, decompressor = Compressor(), Decompressor()
    for call in compressor.compress, decompressor.decompress:
        with pytest.raises(TypeError):
            call("text")
    assert decompressor.decompress(compressor.compress(b"ok") + compressor.flush()) == b"ok"
    for call in compressor.flush, lambda: compressor.compress(b""):
        with pytest.raises(ValueError, match="flushed"):
            call()


def test_threads_share_a_compressor_and_a_decompressor():
    pieces = [DATA[start : start + 100] for start in range(0, len(DATA), 100)]
    compressor, decompressor = Compressor(1), Decompressor()
    with ThreadPoolExecutor(4) as pool:
        data = decompress(b"".join(pool.map(compressor.compress, pieces)) + compressor.flush())
        assert sorted(data[at : at + 100] for at in range(0, len(data), 100)) == sorted(pieces)
        decompressor.decompress(ARCHIVE, 0)
        output = pool.map(lambda _: decompressor.decompress(b"", 100), pieces)
        assert sorted(output) == sorted(pieces)


def test_every_entry_point_runs_on_a_process_pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        options = {"executor": executor, "threads": 3}
        target, compressor = io.BytesIO(), Compressor(1, block_size=BLOCK, **options)
        with CtzFile(target, "w", level=1, block_size=BLOCK, **options) as file:
            file.write(DATA)
        assert target.getvalue() == compressor.compress(DATA) + compressor.flush() == ARCHIVE
        with CtzFile(io.BytesIO(ARCHIVE), **options) as file:
            assert (file.read(5), file.seek(3000), file.read()) == (DATA[:5], 3000, DATA[3000:])
        assert Decompressor(**options).decompress(ARCHIVE) == DATA


def test_a_writer_keeps_few_blocks_in_flight():
    class Watched(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *arguments):
            self.submitted += 1
            assert self.submitted - target.getvalue().count(b"\xc7TZ") <= 4
            return super().submit(*arguments)

    target = io.BytesIO()
    with Watched(8) as executor:
        with CtzFile(target, "w", level=1, block_size=BLOCK, threads=2, executor=executor) as file:
            file.write(DATA)
        assert (executor.submitted, target.getvalue()) == (10, ARCHIVE)
