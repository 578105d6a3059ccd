"""`ctzgrep` against grep itself, and against `re` where the two differ."""

import io
import os
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ctxtree
from ctxtree import _ctzgrep, _search
from ctxtree.verify._golden import FOLDER

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parent / "golden")
    import samples

REUSED = [HealthCheck.function_scoped_fixture]
BLOCK = 70_000


def is_gnu_grep():
    grep = shutil.which("grep")
    return grep and b"(GNU grep) 3" in subprocess.run([grep, "-V"], capture_output=True).stdout


@pytest.fixture
def ctzgrep(capfdbinary, monkeypatch, tmp_path):
    """Gives the status, the output and the errors."""
    monkeypatch.setattr(_ctzgrep, "catch_signals", lambda: None)
    monkeypatch.setattr(_ctzgrep.gc, "freeze", lambda: None)
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = _ctzgrep.main([os.fsdecode(argument) for argument in arguments])
        return status, *capfdbinary.readouterr()

    return run


@pytest.fixture
def decoded(monkeypatch):
    """The positions of the blocks that were decoded."""
    positions, decode = [], _search.decode_block

    def watched(section, position, *rest):
        positions.append(position)
        return decode(section, position, *rest)

    monkeypatch.setattr(_search, "decode_block", watched)
    return positions


def synced(pieces, block_size):
    compressor = ctxtree.Compressor(1, block_size=block_size)
    output = [compressor.compress(piece) + compressor.sync() for piece in pieces]
    return b"".join(output) + compressor.flush()


WRITERS = [
    lambda pieces, _: b"".join(pieces),
    lambda pieces, size: ctxtree.compress(b"".join(pieces), 1, block_size=size),
    lambda pieces, size: b"".join(ctxtree.compress(p, 1, block_size=size) for p in pieces),
    synced,
]
TEXT = st.lists(st.sampled_from([b"a", b"b", b"A", b"ab", b" ", b"_", b"\n", b"\n", b"\r\n"]))
FILE = st.tuples(
    st.lists(TEXT.map(b"".join), min_size=1, max_size=4),
    st.sampled_from(WRITERS),
    st.sampled_from([1, 3, 7, 100]),
)
FLAGS = "-F -i -w -v -c -l -n -h -H -q -m1 -m3 -A0 -A1 -B2 -C1 -C9 -a"


@pytest.mark.skipif(not is_gnu_grep(), reason="needs GNU grep")
@settings(max_examples=250, deadline=None, derandomize=True, suppress_health_check=REUSED)
@given(
    files=st.lists(FILE, min_size=1, max_size=3),
    flags=st.lists(st.sampled_from(FLAGS.split()), max_size=4),
    patterns=st.lists(
        st.sampled_from(["a", "ab", "^b", "a$", "b.*a", "[^a]b", "ba|AA"]), min_size=1
    ),
)
def test_the_output_is_that_of_grep(ctzgrep, files, flags, patterns):
    Path("plain").mkdir(exist_ok=True)
    names = [f"file{number}" for number in range(len(files))]
    for name, (pieces, write, block_size) in zip(names, files, strict=True):
        Path(name).write_bytes(write(pieces, block_size))
        Path("plain", name).write_bytes(b"".join(pieces))
    arguments = [*flags, *(f"-e{pattern}" for pattern in patterns[:2]), *names]
    command = ["grep", "-a" if "-F" in flags else "-aE", *arguments]
    grep = subprocess.run(
        command, cwd="plain", capture_output=True, env={**os.environ, "LC_ALL": "C"}
    )
    assert ctzgrep(*arguments) == (grep.returncode, grep.stdout, b"")


def log(dice, length):
    def line():
        numbers = (
            dice.below(24),
            dice.below(60),
            dice.below(256),
            dice.below(1 << 32),
            dice.below(999),
        )
        user = dice.pick([b"ada", "Élodie".encode(), b"bob"])
        return b"2024-05-01T%02d:%02d:07Z 10.0.0.%d id=%08x took %dms for %b\r\n" % (*numbers, user)

    return samples.fill(length, line)


KINDS = {
    "table": samples.ledger,
    "json": samples.jobs,
    "log": log,
    "prose": samples.prose,
    "greek": lambda dice, length: samples.prose(dice, length, samples.GREEK),
    "reads": samples.short_reads,
}


def numbered(data, pattern):
    lines = enumerate(re.findall(rb"[^\n]*\n|[^\n]+", data), 1)
    return b"".join(
        b"%d:%b\n" % (n, line.removesuffix(b"\n")) for n, line in lines if pattern in line
    )


@pytest.mark.parametrize("kind", KINDS)
def test_skipping_loses_no_match(ctzgrep, kind):
    """The stretches cut through words, numbers and fields."""
    data, draw = KINDS[kind](samples.Dice(1), 3 * BLOCK), random.Random(0)
    Path("x.ctz").write_bytes(ctxtree.compress(data, 1, block_size=BLOCK))
    for _ in range(25):
        line = draw.choice([line for line in data.split(b"\n") if line])
        stretch = line[draw.randrange(len(line)) :][: draw.randint(4, 30)]
        Path("pattern").write_bytes(stretch)  # On Windows, an argument cannot cut a character.
        assert ctzgrep("-nFf", "pattern", "x.ctz") == (0, numbered(data, stretch), b"")


@pytest.mark.skipif(os.name == "nt", reason="an argument cannot cut a character there")
def test_an_argument_may_cut_a_character(ctzgrep):
    Path("x.ctz").write_bytes(ctxtree.compress("né\nno\n".encode(), 1))
    assert ctzgrep("-Fe", b"n\xc3", "x.ctz") == (0, "né\n".encode(), b"")


@pytest.mark.parametrize("kind", ["table", "json", "log", "prose"])
def test_only_the_block_of_a_rare_word_is_decoded(ctzgrep, decoded, kind):
    blocks = [
        KINDS[kind](samples.Dice(seed), BLOCK).rpartition(b"\n")[0] + b"\n" for seed in range(4)
    ]
    blocks[2] += "Großzügig\n".encode()
    Path("x.ctz").write_bytes(synced(blocks, 2 * BLOCK))
    expected = numbered(b"".join(blocks), "Großzügig".encode())
    for arguments in ["Großzügig"], ["-iw", "GROẞZÜGIG"], [r"^Gr\w+z.gig$"]:
        decoded.clear()
        assert ctzgrep("-n", *arguments, "x.ctz") == (0, expected, b"")
        assert len(decoded) == 1 or arguments[0].startswith("^")


def test_a_word_that_a_sync_cuts_in_two_is_found(ctzgrep):
    table = samples.ledger(samples.Dice(1), BLOCK).rpartition(b"\n")[0] + b"\n"
    Path("x.ctz").write_bytes(synced([table + b"zqx", b"jvk\n" + table], 2 * BLOCK))
    assert ctzgrep("zqxjvk", "x.ctz") == (0, b"zqxjvk\n", b"")


def test_damage_is_reported_in_a_block_that_would_be_skipped(ctzgrep):
    archive = bytearray(ctxtree.compress(log(samples.Dice(1), 3 * BLOCK), 1, block_size=BLOCK))
    archive[len(archive) // 2] ^= 1
    Path("bad.ctz").write_bytes(archive)
    Path("cut.ctz").write_bytes(ctxtree.compress(b"zq\n" * 99, 1, block_size=30)[:-3])
    Path("good").write_bytes(b"zq")
    status, output, errors = ctzgrep("-h", "zq", "bad.ctz", "absent", ".", "cut.ctz", "good")
    assert (status, output) == (2, b"zq\n" * 100)
    causes = ["bad.ctz: .*damaged", "absent: No such", r"\.: ", "cut.ctz: .*truncated"]
    assert re.match("".join(f"ctzgrep: {cause}.*\n" for cause in causes), errors.decode())
    assert ctzgrep("-q", "zq", "absent", "good")[0] == 0


@pytest.mark.parametrize("name", ["frames", "frames-synced", "quick-words", "records-json"])
def test_archives_of_version_1(ctzgrep, name):
    path = FOLDER / "archives" / f"{name}.ctz"
    assert ctzgrep("-n", "a", str(path)) == (
        0,
        numbered(ctxtree.decompress(path.read_bytes()), b"a"),
        b"",
    )


def test_folders_patterns_from_a_file_and_a_dictionary(ctzgrep):
    records = [b"user %d logged in\n" % number for number in range(300)]
    dictionary = ctxtree.train_dictionary(records)
    Path("words.dict").write_bytes(dictionary.to_bytes())
    Path("patterns").write_bytes(b"r 7 \n\xff")
    Path("logs/deep").mkdir(parents=True)
    Path("logs/deep/b").write_bytes(ctxtree.compress(records[7], dictionary=dictionary))
    Path("logs/a").write_bytes(b"\xc1 is no archive: \xff\n")
    output = b"logs/a:\xc1 is no archive: \xff\nlogs/deep/b:user 7 logged in\n"
    output = output.replace(b"/", slash := os.sep.encode())
    assert ctzgrep("-rf", "patterns", "--dictionary=words.dict", "logs") == (0, output, b"")
    assert ctzgrep("-rl", "archive") == (0, b"logs%ba\n" % slash, b"")
    assert ctzgrep("-f", os.devnull, "logs/a") == (1, b"", b"")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no pattern"),
        (["a(", "x"], "unclosed group"),
        (["-mx", "a"], "-m needs"),
        (["-P"], "-P"),
    ],
)
def test_a_bad_command_line(ctzgrep, arguments, message):
    status, output, errors = ctzgrep(*arguments)
    assert (status, output, errors.count(b"\n")) == (2, b"", 1)
    assert message.encode() in errors


@pytest.mark.parametrize("is_archive", [False, True])
def test_a_live_pipe_is_printed_as_it_arrives(is_archive):
    command, compressor = (
        [sys.executable, "-m", "ctxtree._ctzgrep", "-n", "b"],
        ctxtree.Compressor(1),
    )
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as grep:
        for number in 2, 4:
            data = b"a" * 40 + b"\nb\n"
            grep.stdin.write(compressor.compress(data) + compressor.sync() if is_archive else data)
            assert grep.stdout.readline() == b"%d:b\n" % number
        grep.stdin.write(compressor.flush() * is_archive)
    assert grep.returncode == 0


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    files=st.lists(FILE, min_size=1, max_size=3), pattern=st.sampled_from(["a", "^b", "b.*a", ""])
)
def test_a_corpus_and_its_pieces_give_the_lines_that_match(files, pattern):
    writers = [write if write is not WRITERS[0] else synced for _, write, _ in files]
    archives = [
        write(pieces, size) for write, (pieces, _, size) in zip(writers, files, strict=True)
    ]
    corpus = ctxtree.Corpus([io.BytesIO(archive) for archive in archives])
    for piece in corpus, *corpus.split(3):
        expected = [(n, line) for n, line in enumerate(piece) if re.search(pattern.encode(), line)]
        assert list(piece.grep(pattern)) == expected


def test_a_corpus_counts_the_lines_of_the_blocks_that_it_skips(decoded):
    data = log(samples.Dice(1), 3 * BLOCK).rpartition(b"\n")[0] + "\nZoë (?)\n".encode()
    corpus = ctxtree.Corpus(io.BytesIO(ctxtree.compress(data, 1, block_size=BLOCK + 9999)))
    found = list(corpus.grep("ZOË (", fixed=True, ignore_case=True))
    assert (found, len(decoded)) == ([(len(corpus) - 1, "Zoë (?)\n".encode())], 1)
    with pytest.raises(ValueError, match="unclosed group"):
        corpus.grep(b"ZO (")
    with pytest.raises(TypeError, match="str or bytes"):
        corpus.grep(re.compile("a"))
