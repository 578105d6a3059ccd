"""`long=`, `reference=` and their flags, through every reader."""

import io
import pickle
import random
import shlex
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import fsspec
import pytest

import ctxtree
from ctxtree import Corpus, CtzError, _ctz, _ctzgrep, compress, decompress
from ctxtree._ctz import conversion

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parent)
    from frames import dumps, sections

DAYS = dumps(6, 400)
DATA, BLOCK = b"".join(DAYS), 12_000
ARCHIVE = compress(DATA, 1, block_size=BLOCK, long=True)
PATCH = compress(DAYS[1], 1, reference=DAYS[0])
MIB = 1 << 20


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CTZ_LEVEL", "1")
    for name, data in {"all": DATA, "old": DAYS[0], "new": DAYS[1], "a.ctz": ARCHIVE}.items():
        Path(name).write_bytes(data)


@pytest.fixture
def ctz(capfdbinary, monkeypatch):
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)

    def run(line, status=0):
        found, (out, said) = _ctz.main(shlex.split(line)), capfdbinary.readouterr()
        assert found == status, said
        return out, said.decode()

    return run


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.mark.parametrize("level", [1, 3, 5, 9])
def test_later_dumps_cost_little_at_every_level(level):
    archive = compress(DATA, level, block_size=BLOCK, long=True)
    assert len(archive) < 1.6 * len(compress(DAYS[0], level, block_size=BLOCK))
    assert decompress(archive) == DATA


def test_every_writer_makes_the_same_archive(ctz):
    options = {"level": 1, "block_size": BLOCK, "long": True}
    compressor = ctxtree.Compressor(**options)
    pieces = [compressor.compress(DATA[at : at + 5000]) for at in range(0, len(DATA), 5000)]
    with ctxtree.open("b.ctz", "wb", threads=3, **options) as file:
        file.write(bytearray(DATA))
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert compress(DATA, executor=executor, **options) == ARCHIVE
        assert decompress(ARCHIVE, executor=executor) == DATA
    assert b"".join(pieces) + compressor.flush() == Path("b.ctz").read_bytes() == ARCHIVE
    assert ctz(f"--long --verify --block-size {BLOCK} -c all")[0] == ARCHIVE


@pytest.mark.parametrize("threads", [1, 3])
def test_every_reader_gives_the_data(threads, ctz):
    twice, decompressor = ARCHIVE * 2, ctxtree.Decompressor(threads=threads)
    pieces = [decompressor.decompress(ARCHIVE[at : at + 99]) for at in range(0, len(ARCHIVE), 99)]
    assert b"".join(pieces) == ctz(f"-dc -T{threads} a.ctz")[0] == DATA
    assert decompress(twice, threads=threads) == DATA * 2
    for file in io.BytesIO(twice), Pipe(twice):
        assert ctxtree.open(file, threads=threads).read() == DATA * 2
    ctz("-t a.ctz")
    assert b"far+" in ctz("-l a.ctz")[0]


def test_a_reader_can_jump_anywhere_in_any_frame():
    noise = random.Random(0).randbytes(30_000)
    other = DAYS[3] + noise + DAYS[4] + noise
    archive = ARCHIVE + compress(other, 1, block_size=BLOCK, long=True) + ARCHIVE
    data, draw = DATA + other + DATA, random.Random(1)
    with ctxtree.open(io.BytesIO(archive)) as file:
        for _ in range(60):
            at, count = draw.randrange(len(data)), draw.choice([10, 30_000])
            file.seek(at)
            assert file.read(count) == data[at : at + count]


def test_a_corpus_reads_in_place(capfdbinary):
    corpus, lines = Corpus("a.ctz"), DATA.splitlines(True)
    assert (len(corpus), corpus[-1], corpus[900:905]) == (len(lines), lines[-1], lines[900:905])
    assert [
        line for piece in corpus.split(3) for line in pickle.loads(pickle.dumps(piece))
    ] == lines
    assert sorted(corpus.shuffled(seed=1)) == sorted(lines)
    found = [(number, line) for number, line in enumerate(lines) if line.startswith(b"77,")]
    assert list(corpus.grep("^77,")) == found
    assert _ctzgrep.main(["^77,", "a.ctz"]) == 0
    assert capfdbinary.readouterr().out == b"".join(line for _, line in found)
    plain = Corpus(io.BytesIO(compress(DATA, 1, block_size=BLOCK)))
    assert corpus.to_arrow().equals(plain.to_arrow())


def test_nothing_is_copied_from_beyond_the_window():
    noise = random.Random(0).randbytes(MIB + MIB // 2)
    within, beyond = (compress(noise * 2, 1, block_size=MIB // 4, long=n * MIB) for n in (2, 1))
    assert len(within) < 1.01 * len(noise)
    assert len(beyond) > 2 * len(noise)
    assert max(section.reach for section in sections(within)) == len(noise)
    assert ctxtree.open(Pipe(within)).read() == noise * 2


def test_the_window_counts_toward_the_memory_limit():
    with pytest.raises(CtzError, match="lower window"):
        ctxtree.Compressor(1, block_size=BLOCK, long=True, memlimit=500 * MIB).compress(DATA)
    assert decompress(ARCHIVE, memlimit=500 * MIB) == DATA  # It holds no more than the data.


def test_damage_is_reported_for_every_block_that_it_reaches(ctz):
    lost, sound, other = (random.Random(seed).randbytes(BLOCK) for seed in range(3))
    data = lost + sound + other + lost + sound + lost
    archive = bytearray(compress(data, 1, block_size=BLOCK, long=True))
    archive[50] ^= 1
    Path("hurt.ctz").write_bytes(archive)
    said = ctz("-t hurt.ctz", 1)[1]
    assert [number for number in range(1, 7) if f"block {number}" in said] == [1, 4, 6]
    assert said.count("copies from data that is lost") == 2
    assert ctz("-dc --recover hurt.ctz", 1)[0] == sound + other + sound
    with ctxtree.open("hurt.ctz") as file:
        file.seek(4 * BLOCK)
        assert file.read(BLOCK) == sound
        with pytest.raises(CtzError):
            file.read()


@pytest.mark.parametrize("window", [31, MIB - 1, 1 << 39, -1])
def test_an_odd_window_is_refused(window, ctz):
    with pytest.raises(ValueError, match="long"):
        compress(b"", long=window)
    assert "--long" in ctz(f"--long={window} all", 1)[1]


def test_the_window_is_optional_on_the_command_line(ctz):
    for flag, window in ("--long", 1 << 30), ("--long=2M", 2 * MIB), ("--lon=1G", 1 << 30):
        assert sections(ctz(f"--block-size 9K -c {flag} all")[0])[0].window == window


@pytest.mark.parametrize("level", [1, 5])
@pytest.mark.parametrize("block_size", [BLOCK, None])
def test_a_patch_is_small_and_needs_its_reference(level, block_size):
    patch = compress(DAYS[1], level, block_size=block_size, reference=bytearray(DAYS[0]))
    assert len(patch) < len(compress(DAYS[1], level)) / 8
    assert decompress(patch, reference=DAYS[0]) == DAYS[1]
    assert ctxtree.open(Pipe(patch), reference=DAYS[0]).read() == DAYS[1]
    corpus = pickle.loads(pickle.dumps(Corpus("a.ctz", reference=DAYS[0])))
    assert b"".join(corpus) == DATA
    assert Corpus(io.BytesIO(patch), reference=DAYS[0])[-1] == DAYS[1].splitlines(True)[-1]
    for wrong in None, b"", DAYS[0][:-1] + b"x":
        with pytest.raises(CtzError, match=f"needs a reference of {len(DAYS[0])} bytes"):
            decompress(patch, reference=wrong)


@pytest.mark.parametrize("data", [b"", b"x", DAYS[0], DAYS[0][-500:] + DATA])
@pytest.mark.parametrize("reference", [b"", b"x", DAYS[0]])
def test_a_window_and_a_reference_go_together(data, reference):
    archive = compress(data, 1, block_size=BLOCK, long=True, reference=reference)
    assert decompress(archive, reference=reference) == data


def test_a_reference_is_data_and_not_a_name():
    with pytest.raises(TypeError, match="the bytes of a file, not str"):
        compress(DATA, reference="old")


def test_the_reference_may_be_an_archive_and_is_never_removed(ctz):
    ctz("old")
    ctz("--patch-from old.ctz --verify new")
    assert Path("new.ctz").read_bytes() == PATCH
    assert ctz("-dc --patch-from old new.ctz")[0] == DAYS[1]
    with fsspec.open("ctz://new.ctz", reference="old.ctz") as file:
        assert file.read() == DAYS[1]
    assert "since it is the reference" in ctz("--rm -f --patch-from old old")[1]
    ctz("-f --patch-from old -o old all", 1)
    assert Path("old").read_bytes() == DAYS[0]


@pytest.mark.parametrize(
    ("flag", "cause"),
    [("", "--patch-from"), ("--patch-from all", "but all has"), ("--patch-from gone", "gone")],
)
@pytest.mark.parametrize("action", ["-dc", "-d -o out", "-t", "-dc --recover", "--head 1"])
def test_a_wrong_reference_is_named_before_any_output(flag, cause, action, ctz):
    Path("p.ctz").write_bytes(
        compress(b"new\n" * 9000 + DATA, 1, block_size=BLOCK, reference=DATA[9:])
    )
    out, said = ctz(f"{action} {flag} p.ctz", 1)
    assert cause in said
    assert not out
    assert not Path("out").exists()


def test_far_repeats_are_pointed_out(ctz, monkeypatch):
    monkeypatch.setattr(conversion, "_NOTABLE_SIZE", 0)
    noise = random.Random(0).randbytes(MIB)
    Path("alike").write_bytes(noise[: MIB // 8] * 8)
    Path("unlike").write_bytes(noise)
    assert "--long would make it smaller" in ctz("--block-size 200K -c alike")[1]
    for line in "--long alike", "-q alike", "unlike":
        assert not ctz(f"--block-size 200K -c {line}")[1]


def test_compress_files_takes_a_window():
    noise = random.Random(0).randbytes(MIB)
    Path("big").write_bytes(noise * 9)
    (result,) = ctxtree.compress_files(["big"], level=1, long=True, verify=True)
    assert sections(Path(result.target).read_bytes())[1].has_far_copies
