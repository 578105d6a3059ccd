"""Version 2 of the frame: where blocks end, and what a reader gets from the index."""

import io
import itertools
import os
import random
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctxtree import Compressor, CtzError, CtzFile, _ctz, compress, decompress, reference
from ctxtree._compression.buffers import BufferSource
from ctxtree._compression.catalog import Catalog
from ctxtree._compression.encoding import encoding_steps
from ctxtree._compression.options import checked_options
from ctxtree._compression.transfer import FileSource
from ctxtree._native import cutter
from ctxtree._native.block import find_payload
from ctxtree._native.index import Entry, FrameIndex
from ctxtree.reference._codec.cutter import Cutter as TwinCutter
from ctxtree.reference._codec.reader import leb128

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parent)
    from frames import RECORDS, CountedReads, reindexed, sections

NOISE = random.Random(1).randbytes(9900)
ARCHIVE = compress(NOISE, 1, block_size=100)


def jobs(data, block_size):
    return list(encoding_steps(BufferSource(data), checked_options(block_size=block_size)))


@given(RECORDS, st.integers(1, 150))
def test_a_block_ends_with_the_last_record_that_fits(records, block_size):
    data, ends = b"".join(records), set(itertools.accumulate(map(len, records)))
    assert cutter.split_records(data) == records
    start = 0
    for job in jobs(data, block_size)[:-1]:
        fitting = [end for end in ends if start < end <= start + block_size]
        member, end = job.arguments[1], max(fitting, default=start + block_size)
        assert (member.offset, job.size) == (start, end - start)
        assert member.ends_in_record == (end not in ends)
        start = end


@given(RECORDS, st.integers(1, 150), st.lists(st.integers(0, 400), max_size=6))
def test_the_cuts_do_not_depend_on_how_the_data_arrives(records, block_size, cuts):
    data, compressor = b"".join(records)[:400], Compressor(1, block_size=block_size + 20)
    pieces = [data[a:b] for a, b in itertools.pairwise([0, *sorted(cuts), None])]
    archive = b"".join(map(compressor.compress, pieces)) + compressor.flush()
    assert archive == compress(data, 1, block_size=block_size + 20, threads=1)
    assert decompress(archive) == data


ODD = [b'"', b'"', b",", b"\n", b"\n", b"a", b"@", b"+", b" ", b"\0", b"\xef\xbb\xbf", b"\xff\xfe"]


@pytest.mark.parametrize("length", [60, 40_000])
def test_the_twin_cuts_any_bytes_alike(length):
    draw = random.Random(length)
    for _ in range(max(30_000 // length, 6)):
        pieces = draw.sample(ODD, 5) + [b'x,"y"\n'] * draw.choice([0, 9])
        data, size = b"".join(draw.choices(pieces, k=length))[:length], draw.randint(1, length)
        data = data.decode("latin-1").encode(draw.choice(["latin-1"] * 4 + ["utf-16-be"]))
        ours, twin = cutter.Cutter(), TwinCutter()
        while window := data[twin.offset : twin.offset + size]:
            is_full = len(window) == size and draw.random() < 0.8
            cut = ours.cut(window) if is_full else ours.advance(window) or len(window)
            assert cut == twin.cut(window, is_full)
            assert ours.is_in_record == twin.scanner.is_in_record


@pytest.mark.parametrize(
    "line", [b'{"a":"b,","c":[1,"d"]}\n', b'"Yes," he said, "and\n', b"@HD\tx\n"]
)
def test_quotes_and_at_signs_in_other_text_join_no_lines(line):
    assert cutter.split_records(line * 50) == [line] * 50
    assert {job.size for job in jobs(line * 50, 10 * len(line) + 3)} == {10 * len(line)}


def test_a_stray_quote_spoils_no_large_block():
    data = b'a\t"stray\n' + b"b\tplain\n" * 1_200_000
    assert jobs(data, 8 << 20)[0].size == (8 << 20) - 7


def test_binary_data_is_cut_at_the_block_size():
    assert {job.size for job in jobs(NOISE, 900)} == {900}


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("end", ["", "\n"])
def test_utf_16_is_cut_between_characters(encoding, end):
    data = (f"some \u0a0a text \U0001f600{end}" * 30).encode(encoding)
    for block_size in range(40, 60):
        for job in jobs(data, block_size):
            assert bytes(job.data).decode(encoding).endswith(end)


@pytest.mark.parametrize(
    ("after", "more", "most"),
    [(b"", b"", 2), (bytes(999), b"", 2), (ARCHIVE, NOISE, 3), (compress(b"x") * 2, b"xx", 4)],
    ids=["alone", "padded", "appended", "small frames"],
)
def test_a_seek_to_the_last_of_99_blocks_takes_few_reads(after, more, most):
    with CtzFile(source := CountedReads(ARCHIVE + after)) as file:
        assert (file.seek(9850), file.read(10)) == (9850, NOISE[9850:9860])
        assert source.reads <= most
        assert file.read() == NOISE[9860:] + more


def test_a_damaged_index_is_an_error_and_spares_the_blocks():
    archive = compress(NOISE[:300], 1, block_size=100)
    for position in range(sections(archive)[-1].position, len(archive)):
        damaged = bytearray(archive)
        damaged[position] ^= 4
        with CtzFile(io.BytesIO(damaged)) as file:
            assert (file.seek(150), file.read(5)) == (150, NOISE[150:155])
            with pytest.raises(CtzError):
                file.seek(0, os.SEEK_END)


def test_an_archive_that_is_cut_where_one_inside_it_ends_is_truncated():
    outer = compress(NOISE[::-1] + ARCHIVE + b"more", 1)
    with CtzFile(io.BytesIO(outer[:-8])) as file, pytest.raises(CtzError, match="truncated"):
        file.seek(0, os.SEEK_END)


@pytest.fixture
def ctz_test(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)

    def run(archive):
        Path("a.ctz").write_bytes(archive)
        status, message = _ctz.main(["-t", "a.ctz"]), capfd.readouterr().err
        assert status == bool(message)
        return message

    return run


def test_forged_lines_are_found(ctz_test):
    archive = compress(b"line\n" * 30, 1, block_size=50)
    forged = reindexed(archive, lambda n, *old: (*old[:2], leb128(4 * (10 + (n == 1)))))
    assert ctz_test(archive + forged).count("what it says of block 5 is not so; no data is") == 1
    with pytest.raises(CtzError, match="index"):
        reference.decompress(forged)


@pytest.mark.parametrize("change", [(1 << 27, 0), (0, 1)], ids=["size", "length"])
def test_forged_entries_lead_to_no_wrong_data(ctz_test, change):
    def forge(number, size, length, facts):
        sign = {50: 1, 51: -1}.get(number, 0)
        return size + change[0] * (sign > 0), length + change[1] * sign, facts

    forged = reindexed(ARCHIVE, forge)
    with CtzFile(io.BytesIO(forged)) as file, pytest.raises(CtzError, match="listed"):
        file.read(file.seek(5010))
    assert ctz_test(forged)


def test_a_forged_index_inside_a_stored_block_is_found(ctz_test):
    """Read from its start the archive is sound, but its last bytes pass for an index."""
    index = FrameIndex()
    index.push(Entry(77, 309, bytes(4)), b"\x01")
    forged = index.finish()
    start = compress(NOISE[: 300 + len(forged) - 4], 1)[:9]

    # A CRC is linear, so four bytes of the data can give it any value.
    def check(patch):
        return zlib.crc32(start + NOISE[:296] + patch.to_bytes(4) + forged[:-4])

    basis = []
    for bit in range(32):
        effect, patch = check(1 << bit) ^ check(0), 1 << bit
        for other, its_patch in basis:
            effect, patch = min((effect, patch), (effect ^ other, patch ^ its_patch))
        basis.append((effect, patch))
    wanted, patch = int.from_bytes(forged[-4:], "little") ^ check(0), 0
    for other, its_patch in basis:
        wanted, patch = min((wanted, patch), (wanted ^ other, patch ^ its_patch))
    archive = start + NOISE[:296] + patch.to_bytes(4) + forged
    assert decompress(archive) == archive[9:-4]
    assert ctz_test(archive)


def test_tagged_facts_are_read_without_their_blocks_or_skipped(ctz_test):
    def forge(number, size, length, facts):
        return size, length, facts + (b"\x7f" + leb128(300) + bytes([number]) * 300) * (number > 0)

    tagged = reindexed(ARCHIVE, forge)
    catalog = Catalog(FileSource(source := CountedReads(ARCHIVE + tagged), True), checked_options())
    assert catalog.find() == (198, 2 * len(NOISE))
    facts = [catalog.fact(number, 127) for number in range(198)]
    assert facts == [None] * 100 + [bytes([number]) * 300 for number in range(1, 99)]
    assert (catalog.fact(150, 5), source.reads) == (None, 4)
    assert (decompress(tagged), reference.decompress(tagged), ctz_test(tagged)) == (
        NOISE,
        NOISE,
        "",
    )
    assert "damaged index" in ctz_test(tagged.replace(b"\x09" * 300, b"\x08" * 300))


def test_a_payload_is_checked_alone_from_version_2_on():
    member, sole = compress(b"ab" * 100, 1, block_size=200), compress(b"ab" * 100, 1)
    model, start, end, is_checked = find_payload(member, 0)
    assert (member[start:end] in sole, is_checked) == (True, True)
    assert find_payload(sole, 0)[::3] == (model, False)
    with pytest.raises(CtzError, match="at byte 7: damaged block"):
        find_payload(member[:start] + bytes([member[start] ^ 1]) + member[start + 1 :], 7)
