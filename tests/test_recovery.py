"""Damage stays local: what `ctz -t` and `ctz -d --recover` make of a damaged archive."""

import io
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ctxtree import CtzError, _ctz, compress, decompress
from ctxtree._compression.buffers import BufferSource
from ctxtree._compression.options import checked_options
from ctxtree._compression.recovery import recovery_steps, with_facts_checked
from ctxtree._compression.scheduler import Scheduler
from ctxtree._compression.sections import SectionReader
from ctxtree._compression.transfer import FileSource

BLOCK = 150
NOISE = random.Random(3).randbytes(2000)
# Coded and stored blocks alternate, and the last is short.
DATA = b"ab" * 75 + NOISE[:150] + b"cde" * 50 + NOISE[150:300] + b"f" * 90
COMMAND = [sys.executable, "-m", "ctxtree._ctz"]


def pack(data, block_size=BLOCK):
    return compress(data, 1, block_size=block_size)


def sections(archive):
    reader = SectionReader(BufferSource(archive))
    return [section for section in reader if reader.take(section)]


def flipped(archive, *positions):
    damaged = bytearray(archive)
    for position in positions:
        damaged[position] ^= 0x10
    return bytes(damaged)


def recover(archive, threads=1):
    options = checked_options(threads=threads)
    with Scheduler(options) as scheduler:
        steps = recovery_steps(FileSource(io.BytesIO(archive), True), options)
        return list(with_facts_checked(scheduler.results(steps)))


def salvage(archive, threads=1):
    """The data that comes out, and the (start, size) of each loss."""
    parts = recover(archive, threads)
    data = b"".join(part for part in parts if isinstance(part, bytes))
    return data, [(part.start, part.size) for part in parts if not isinstance(part, bytes)]


def without(data, start, size):
    return data[:start] + data[start + size :]


ARCHIVE = pack(DATA)
SECTIONS = sections(ARCHIVE)


def test_the_sample_has_both_kinds_of_block():
    assert [section.model == "stored" for section in SECTIONS] == [False, True] * 2 + [False] * 2


@pytest.mark.parametrize("copies", [1, 3])
def test_a_damaged_byte_costs_only_its_block(copies):
    before = copies // 2
    for section in SECTIONS:
        start = before * len(DATA) + section.offset
        expected = without(DATA * copies, start, section.size), [(start, section.size)]
        positions = range(section.position, section.position + section.length)
        for position in {*positions[:13], *positions[::20], *positions[-5:]}:
            archive = flipped(ARCHIVE * copies, before * len(ARCHIVE) + position)
            assert salvage(archive) == expected, position


def test_any_damaged_block_costs_only_itself_when_the_index_is_damaged_too():
    for section in SECTIONS[:-1]:
        for position in range(section.position, section.position + 14):
            data, losses = salvage(flipped(ARCHIVE, position, -1))
            assert data == without(DATA, section.offset, section.size), position
            assert losses == [(section.offset, section.size), (len(DATA), 0)], position


def whole_blocks(length):
    return sum(section.size for section in SECTIONS if section.position + section.length <= length)


def test_any_cut_leaves_the_blocks_before_it():
    for length in range(12, len(ARCHIVE)):
        data, losses = salvage(ARCHIVE[:length])
        assert data == DATA[: whole_blocks(length)], length
        assert losses in ([(len(data), None)], [(len(DATA), 0)]), length


@pytest.mark.parametrize("appended", [ARCHIVE, compress(NOISE[300:311])], ids=["blocks", "sole"])
def test_frames_appended_after_a_cut_are_recovered(appended):
    # At some of these, the cut block's length leads exactly to one of the appended sections.
    ends = [section.position + section.length for section in sections(appended)]
    aligned = [SECTIONS[2].position - end for end in ends if end < SECTIONS[2].position]
    for length in [*range(1, len(ARCHIVE), 11), *aligned]:
        data, losses = salvage(ARCHIVE[:length] + appended)
        assert data == DATA[: whole_blocks(length)] + decompress(appended), length
        assert losses


@pytest.mark.parametrize("inserted", [b"", b"junk" * 3, bytes(400)], ids=["none", "few", "many"])
def test_bytes_dropped_or_inserted_cost_only_their_block(inserted):
    for section in SECTIONS[:-1]:
        middle = section.position + section.length - 7
        data, losses = salvage(ARCHIVE[:middle] + inserted + ARCHIVE[middle + 2 :])
        assert data == without(DATA, section.offset, section.size)
        assert [loss for loss in losses if loss[1] != 0] == [(section.offset, section.size)]


def test_padding_is_no_damage_even_beside_damage():
    padded = ARCHIVE + bytes(500)
    assert salvage(padded * 2) == (DATA * 2, [])
    assert salvage(padded + flipped(padded, 1)) == (DATA + DATA[BLOCK:], [(len(DATA), BLOCK)])
    assert salvage(padded + b"junk") == (DATA, [(len(DATA), None)])


def test_a_dropped_block_is_reported():
    archive = without(ARCHIVE, SECTIONS[1].position, SECTIONS[1].length)
    assert salvage(archive) == (without(DATA, BLOCK, BLOCK), [(BLOCK, BLOCK)])


def test_a_block_of_another_archive_is_left_out():
    other, place = pack(DATA[:BLOCK] + NOISE[500:650]), SECTIONS[1].position
    archive = other[: place + SECTIONS[1].length] + ARCHIVE[place + SECTIONS[1].length :]
    assert salvage(archive) == (without(DATA, BLOCK, BLOCK), [(BLOCK, BLOCK)])


NESTED = NOISE[:450] + pack(NOISE[450:600], 100) + pack(NOISE[600:650]) + NOISE[650:]


@pytest.mark.parametrize("index_damage", [(), (-1,)], ids=["index", "no index"])
def test_an_archive_inside_a_stored_block_is_not_mistaken_for_data(index_damage):
    archive = pack(NESTED, 400)
    holder = sections(archive)[1]
    assert holder.model == "stored"
    for position in range(holder.position, holder.position + 20):
        data, _ = salvage(flipped(archive, position, *index_damage))
        assert data == without(NESTED, 400, 400), position
    assert salvage(archive[: holder.position + 395]) == (NESTED[:400], [(400, None)])


def test_nor_is_one_inside_a_sole_block():
    archive = pack(NESTED, None)
    assert sections(archive)[0].model == "stored"
    for position in range(20):
        assert salvage(flipped(archive, position))[0] == b"", position


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 60), st.binary(max_size=30))))
def test_whatever_the_damage_only_true_blocks_come_out(edits):
    archive = sound = ARCHIVE + compress(b"sole") + ARCHIVE
    for position, length, replacement in edits:
        archive = archive[:position] + replacement + archive[position + length :]
    true_blocks = {b"sole", *(DATA[start : start + BLOCK] for start in range(0, len(DATA), BLOCK))}
    try:
        parts = recover(archive)
    except CtzError:
        assert archive != sound
    else:
        blocks = [part for part in parts if isinstance(part, bytes)]
        assert set(blocks) <= true_blocks
        if blocks == parts:
            assert b"".join(blocks) == decompress(archive)


@pytest.fixture
def ctz(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)

    def run(flags, archive):
        Path("a.ctz").write_bytes(archive)
        status = _ctz.main([*flags.split(), "a.ctz"])
        assert Path("a.ctz").read_bytes() == archive
        lines = capfd.readouterr().err.splitlines()
        return status, [line.removeprefix("ctz: a.ctz: ") for line in lines]

    return run


DAMAGED = flipped(ARCHIVE, 1, SECTIONS[3].position + 50)
REPORT = [
    "at byte 0: damaged header of block 1; bytes 0 to 149 of the data are lost",
    f"at byte {SECTIONS[3].position}: damaged block 4; bytes 450 to 599 of the data are lost",
]
INTACT = DATA[150:450] + DATA[600:]


@pytest.mark.parametrize("threads", ["-T1", "-T3"])
def test_ctz_names_the_damage_and_recovers_the_rest(ctz, threads):
    assert ctz(f"-t {threads}", DAMAGED) == (1, REPORT)
    assert os.listdir() == ["a.ctz"]
    assert ctz(f"-d --recover --rm {threads}", DAMAGED) == (1, [*REPORT, "recovered 390 bytes"])
    assert Path("a").read_bytes() == INTACT


def test_recovering_a_sound_archive_succeeds_and_still_keeps_it(ctz):
    assert ctz("--recover --rm", ARCHIVE) == (0, ["kept, since --recover never removes its input"])
    assert Path("a").read_bytes() == DATA


@pytest.mark.parametrize("archive", [b"", DATA, ARCHIVE[:15]], ids=["empty", "foreign", "cut"])
def test_recovering_nothing_replaces_no_file(ctz, archive):
    Path("a").write_bytes(b"precious")
    assert ctz("-df --recover", archive)[0] == 1
    assert Path("a").read_bytes() == b"precious"


def test_pipes_are_recovered_and_tested():
    result = subprocess.run([*COMMAND, "-d", "--recover"], input=DAMAGED, capture_output=True)
    assert (result.returncode, result.stdout) == (1, INTACT)
    archive = flipped(ARCHIVE, SECTIONS[1].position + 50, SECTIONS[3].position + 50)[:-1]
    result = subprocess.run([*COMMAND, "-t"], input=archive, capture_output=True)
    first, second, cut = result.stderr.decode().splitlines()
    assert (result.returncode, "block 2" in first, REPORT[1] in second) == (1, True, True)
    assert "truncated" in cut
