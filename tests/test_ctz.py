"""`ctz` as its users meet it. Most tests call `main` in this process, which is quicker."""

import errno
import getopt
import os
import random
import shlex
import stat
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from ctxtree import __version__, _ctz, compress, decompress
from ctxtree._ctz import command, files, shortcut, system
from ctxtree._ctz.inputs import InputFile

TEXT = b"".join(b"%d bottles of beer on the wall\n" % n for n in range(300))
COMMAND = [sys.executable, "-m", "ctxtree._ctz"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


@pytest.fixture(autouse=True)
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("book").write_bytes(TEXT)


@pytest.fixture
def ctz(capfdbinary, monkeypatch):
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)

    def run(line, status=0):
        found = _ctz.main(shlex.split(line))
        out, err = capfdbinary.readouterr()
        assert found == status, err
        if status == 0:
            return out
        assert err.count(b"\n") == 1
        return err.decode()

    return run


def names():
    return sorted(os.listdir())


def test_compresses_and_restores_a_file(ctz):
    assert ctz("book") == b""
    assert Path("book.ctz").read_bytes() == compress(TEXT)
    os.unlink("book")
    ctz("-d book.ctz")
    assert Path("book").read_bytes() == TEXT
    assert names() == ["book", "book.ctz"]


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("-1", {"level": 1}),
        ("-9kT2", {"level": 9}),
        ("--fast -n", {"level": 1}),
        ("--best --no-name", {"level": 9}),
        ("--b 1K --f --s", {"block_size": 1024}),
        ("--block-size 1K -T 12", {"block_size": 1024}),
        ("--block-size=1.5KiB --memlimit=2G", {"block_size": 1536}),
    ],
)
def test_writes_what_the_api_does(ctz, flags, settings):
    assert ctz(f"book -c {flags}") == compress(TEXT, **settings)


def test_pipes_and_imports():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--block-size=4K"]
    packed = subprocess.run(command, input=TEXT, capture_output=True, check=True)
    imported = {line.split()[-1] for line in packed.stderr.decode().splitlines()}
    assert "ctxtree._ctz" in imported
    assert not imported & {"numpy", "tqdm", "argparse", "concurrent.futures"}
    assert subprocess.check_output([*COMMAND, "-d", "-"], input=packed.stdout * 2) == TEXT * 2


def test_a_small_file_goes_to_standard_output_without_the_whole_command():
    Path("ctz").write_text("import sys\nfrom ctxtree._ctz import main\nsys.exit(main())")
    Path("book.ctz").write_bytes(compress(TEXT))
    for line, expected in ("-dc book.ctz", TEXT), ("-1 book -c", compress(TEXT, 1)):
        command = [sys.executable, "-X", "importtime", "ctz", *line.split()]
        done = subprocess.run(command, capture_output=True, check=True)
        assert done.stdout == expected
        assert b"ctxtree._compression" not in done.stderr


@pytest.mark.parametrize(
    "line",
    [
        *("-c book", "-kc3 -T1 book", "-dc book.ctz", "-9dq -c book.ctz", "-c noise"),
        *("-c19 book", "-c0 book", "-c book.ctz", "-dc book", "-dc twice", "-dc cut", "-c ."),
        *("-c book -", "-c -- book", "-dc missing", "-ct book.ctz", "-dc damaged"),
    ],
)
def test_the_shortcut_does_what_the_command_would_or_nothing(line, ctz, capfdbinary, monkeypatch):
    monkeypatch.setattr(shortcut.signal, "signal", lambda *_: None)
    archive = compress(TEXT)
    made = {"book.ctz": archive, "twice": archive * 2, "cut": archive[:-1]}
    made |= {"damaged": archive[:-1] + bytes([archive[-1] ^ 1])}
    for name, data in (made | {"noise": random.Random(0).randbytes(1 << 16)}).items():
        Path(name).write_bytes(data)
    unwritten, out = shortcut.attempt(line.split()), capfdbinary.readouterr().out
    if line in ("-c book", "-kc3 -T1 book", "-dc book.ctz", "-9dq -c book.ctz", "-c noise"):
        assert (unwritten, out) == (b"", ctz(line))
    else:
        assert (unwritten, out) == (None, b"")


def test_a_small_file_that_cannot_be_written_is_reported():
    with open("book", "rb") as read_only:
        Path("other").write_bytes(TEXT)
        done = subprocess.run([*COMMAND, "-c", "other"], stdout=read_only, stderr=subprocess.PIPE)
    assert done.returncode == 1
    assert b"standard output" in done.stderr


@posix
def test_keeps_mode_and_time(ctz):
    os.chmod("book", 0o541)
    os.utime("book", ns=(10**18, 10**18 + 1000))
    ctz("--rm book")
    assert names() == ["book.ctz"]
    ctz("--rm -d book.ctz")
    assert names() == ["book"]
    status = os.stat("book")
    assert (stat.S_IMODE(status.st_mode), status.st_mtime_ns) == (0o541, 10**18 + 1000)


def test_overwrites_only_with_force(ctz):
    Path("book.ctz").write_bytes(b"precious")
    assert "book.ctz already exists; use -f" in ctz("--rm book", 1)
    assert Path("book.ctz").read_bytes() == b"precious"
    ctz("-f book")
    assert decompress(Path("book.ctz").read_bytes()) == TEXT


@pytest.fixture
def midway(monkeypatch):
    """Arranges for something to happen just before output is written."""

    def arrange(event):
        write = files.NewFile.write
        monkeypatch.setattr(files.NewFile, "write", lambda *args: (event(), write(*args)))

    return arrange


def test_spares_an_output_that_appears_meanwhile(ctz, midway):
    midway(lambda: Path("book.ctz").write_bytes(b"precious"))
    assert "already exists" in ctz("book", 1)
    assert Path("book.ctz").read_bytes() == b"precious"
    assert names() == ["book", "book.ctz"]


def test_keeps_an_input_that_grows_meanwhile(ctz, midway):
    midway(lambda: Path("book").write_bytes(TEXT + b"more"))
    assert "changed while it was read" in ctz("--rm book", 1)
    assert names() == ["book", "book.ctz"]


@posix
@pytest.mark.parametrize("output", ["book", "./book", "hard", "soft"])
def test_never_overwrites_its_input(ctz, output):
    os.link("book", "hard")
    os.symlink("book", "soft")
    assert "is also an input" in ctz(f"-f --rm book -o {output}", 1)
    assert Path("book").read_bytes() == TEXT


@pytest.mark.parametrize(("arguments", "stream"), [("-c book", "stdout"), ("-fo book", "stdin")])
def test_never_writes_to_its_input_through_a_redirection(arguments, stream):
    with open("book", "r+b") as file:
        assert subprocess.run([*COMMAND, *arguments.split()], **{stream: file}).returncode == 1
    assert Path("book").read_bytes() == TEXT


@pytest.mark.parametrize("flags", ["-c", f"-o {shlex.quote(os.devnull)}", "-k"])
def test_removes_an_input_only_for_a_file_on_disk(ctz, flags):
    ctz(f"--rm {flags} book")
    assert "book" in names()


def test_removes_a_read_only_input(ctz):
    os.chmod("book", stat.S_IREAD)
    ctz("--rm book")
    assert names() == ["book.ctz"]
    ctz("-d --rm book.ctz")
    assert names() == ["book"]


def test_says_why_standard_output_keeps_an_input(capfdbinary, monkeypatch):
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)
    assert _ctz.main(["--rm", "-c", "book"]) == 0
    assert b"book: kept, since it was written to standard output" in capfdbinary.readouterr().err


@posix
def test_a_link_is_read_but_never_removed(capfd, monkeypatch):
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)
    os.symlink("book", "link")
    assert _ctz.main(["--rm", "link"]) == 0
    assert capfd.readouterr().err == "ctz: link: kept, since it is a symbolic link\n"
    assert names() == ["book", "link", "link.ctz"]
    assert decompress(Path("link.ctz").read_bytes()) == TEXT


@posix
@pytest.mark.parametrize("exists", [True, False])
@pytest.mark.parametrize("flags", ["-o book.ctz", ""])
def test_output_goes_through_a_link(ctz, flags, exists):
    os.mkdir("disk")
    os.symlink("disk/target", "book.ctz")
    if exists:
        Path("disk/target").write_bytes(b"old")
    assert "already exists" in ctz(f"book {flags}", 1)
    ctz(f"-f book {flags}")
    assert (os.readlink("book.ctz"), os.listdir("disk")) == ("disk/target", ["target"])
    assert decompress(Path("disk/target").read_bytes()) == TEXT


@posix
def test_output_goes_to_a_descriptor_where_it_stands(ctz):
    with open("log.ctz", "wb", buffering=0) as log:
        log.write(compress(b"first"))
        ctz(f"--rm book -o /dev/fd/{log.fileno()}")
    assert decompress(Path("log.ctz").read_bytes()) == b"first" + TEXT
    assert names() == ["book", "log.ctz"]


@pytest.mark.parametrize("plain", [TEXT, b"", b"\xc7x", bytes(50)], ids=len)
def test_dcf_passes_on_what_is_no_archive(ctz, plain):
    Path("plain").write_bytes(plain)
    Path("a.ctz").write_bytes(compress(TEXT))
    assert ctz("-dcf plain a.ctz plain") == plain + TEXT + plain
    assert "not a .ctz archive" in ctz("-dc plain", 1)
    assert "not a .ctz archive" in ctz("-df plain -o out", 1)


@pytest.mark.parametrize("length", [2, 7, 20])
def test_dcf_does_not_pass_on_a_cut_archive(ctz, length):
    Path("a.ctz").write_bytes(compress(TEXT)[:length])
    assert "truncated" in ctz("-dcf a.ctz", 1)


@pytest.mark.parametrize("tail", [b"", b"end"])
@pytest.mark.parametrize("block_size", [None, 300_001])
def test_a_restored_file_keeps_runs_of_zeros_as_holes(ctz, block_size, tail):
    data = bytes(10**6) + TEXT + bytes(10**6) + tail
    Path("disk.ctz").write_bytes(compress(data, 1, block_size=block_size))
    ctz("-d disk.ctz")
    assert Path("disk").read_bytes() == data
    os.truncate("book", len(data))
    if sys.platform == "linux" and os.stat("book").st_blocks * 512 < len(data) / 10:
        assert os.stat("disk").st_blocks * 512 < len(data) / 10


def test_a_padded_archive_is_whole(ctz):
    Path("tape.ctz").write_bytes(compress(TEXT).ljust(10_240, b"\0"))
    assert (ctz("-t tape.ctz"), ctz("-dc tape.ctz")) == (b"", TEXT)
    assert ctz("-l tape.ctz").splitlines()[1].split()[:3] == [b"1", b"1", b"10240"]
    ctz("-d --rm tape.ctz")
    assert names() == ["book", "tape"]


def test_the_null_device_is_no_terminal():
    with open(os.devnull, "wb") as null:
        subprocess.run([*COMMAND, "-c", "book"], stdout=null, check=True)


def test_macos_is_asked_to_empty_the_cache_of_the_drive(ctz, monkeypatch):
    calls = []
    fcntl = SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, command: calls.append(command))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(InputFile, "remove", lambda _: calls.append("remove"))
    ctz("--rm book")
    assert (calls[0], calls[-1]) == (51, "remove")


def test_windows_gets_its_wildcards_expanded(monkeypatch):
    monkeypatch.setattr(command, "sys", SimpleNamespace(platform="win32"))
    Path("b[1]k").touch()
    assert command.Command(["b*k", "b[1]?", "no*"]).files == ["b[1]k", "book", "b[1]k", "no*"]


def test_removes_nothing_if_the_disk_does_not_confirm(ctz, monkeypatch):
    def fail(_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(files, "put_on_disk", fail)
    assert ctz("--rm book", 1) == "ctz: book: book.ctz: Input/output error\n"
    assert names() == ["book"]


@posix
def test_a_full_disk_leaves_nothing():
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    result = subprocess.run([*COMMAND, "--rm", "book"], preexec_fn=limit, capture_output=True)
    assert (result.returncode, result.stderr) == (1, b"ctz: book: book.ctz: File too large\n")
    assert names() == ["book"]


@posix
def test_non_blocking_pipes_lose_nothing():
    data = random.Random(2).randbytes(200_000)

    def unblock():
        os.set_blocking(0, False)
        os.set_blocking(1, False)

    assert decompress(subprocess.check_output(COMMAND, input=data, preexec_fn=unblock)) == data


@posix
@pytest.mark.parametrize(("flag", "stream"), [("-z", "stdout"), ("-d", "stdin")])
def test_archives_do_not_pass_through_a_terminal(flag, stream):
    ours, theirs = os.openpty()
    streams = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, stream: theirs}
    result = subprocess.run([*COMMAND, flag], timeout=60, **streams)
    os.close(ours)
    os.close(theirs)
    assert result.returncode == 1
    assert b"terminal" in result.stderr


@pytest.mark.parametrize("flag", ["-d", "-t", "-td"])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda archive: archive[:-1], "truncated"),
        (lambda archive: archive[:20] + b"????" + archive[24:], "damaged block"),
        (lambda archive: archive[:3] + b"\x07" + archive[4:], "version 7"),
        (lambda archive: TEXT, "not a .ctz archive"),
    ],
)
def test_damage_is_one_line_and_no_output(ctz, flag, damage, cause):
    Path("bad.ctz").write_bytes(damage(compress(TEXT, block_size=4000)))
    message = ctz(f"{flag} --rm bad.ctz", 1)
    assert message.startswith("ctz: bad.ctz: ")
    assert cause in message
    assert names() == ["bad.ctz", "book"]


@pytest.mark.parametrize("threads", ["-T1", "-T4"])
def test_blocks_before_a_cut_reach_a_pipe(threads):
    archive = compress(TEXT, block_size=4000)[:-70]
    result = subprocess.run([*COMMAND, "-d", threads], input=archive, capture_output=True)
    assert (result.returncode, result.stdout) == (1, TEXT[:7986])


def test_one_bad_file_does_not_stop_the_others(ctz):
    Path("-other").write_bytes(b"")
    assert "ctz: no\\nsuch: " in ctz("book 'no\nsuch' -- -other", 1)
    assert names() == ["-other", "-other.ctz", "book", "book.ctz"]


def test_lists_frames_and_blocks(ctz):
    archive = compress(TEXT, block_size=4000) + compress(b"")
    Path("a.ctz").write_bytes(archive)
    _, row, *blocks = ctz("-lv a.ctz").decode().splitlines()
    assert row.split()[:4] == ["2", "4", str(len(archive)), str(len(TEXT))]
    assert [block.split()[2] for block in blocks] == ["3986", "4000", str(len(TEXT) - 7986), "0"]
    Path("a.ctz").write_bytes(archive[:50])
    assert "truncated" in ctz("-l a.ctz", 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--nonsense", "not recognized"),
        ("-19 book", "no level 19"),
        ("-c0 book", "no level 0"),
        ("-T many book", "number of threads"),
        ("--block-size 0 book", "takes 1 to 256M"),
        ("--memlimit lots book", "takes a size"),
        ("--memlimit 1K book", "above the memlimit"),
        ("-o out book book", "one input"),
        ("-d book", "does not end in .ctz"),
        ("-o . book", "is a directory"),
        ("-o missing/out book", "book: missing/out: No such file"),
        (".", "ctz: .: Is a directory; -r takes"),
        ("-d absent", "absent: No such file"),
        ("--ver", "not a unique prefix"),
        ("-r -o out .", "not a folder"),
        ("--sync-every soon book", "number of seconds"),
    ],
)
def test_mistakes_are_explained(ctz, line, message):
    assert message in ctz(line, 1)
    assert names() == ["book"]


@pytest.mark.parametrize("flag", ["-d", "--uncompress"])
def test_an_archive_is_found_without_its_suffix(ctz, flag):
    ctz("--rm book")
    assert ctz(f"{flag} --to-stdout book") == TEXT
    assert ctz("-t book") == b""
    assert ctz("-l book").rstrip().endswith(b"book.ctz")
    assert "No such file" in ctz("book", 1)
    ctz(f"{flag} -f -o book.ctz book", 1)
    ctz(f"{flag} --rm book")
    assert (names(), Path("book").read_bytes()) == (["book"], TEXT)


def test_a_name_that_exists_is_not_taken_for_its_archive(ctz):
    Path("book.ctz").write_bytes(compress(b"older"))
    assert ctz("-dcf book") == TEXT
    ctz("-df book", 1)
    assert Path("book").read_bytes() == TEXT


FLAGS_OF_0_1 = (
    "compress decompress test list stdout output= force keep rm threads= block-size= memlimit= "
    "quiet verbose version help recover"
)
FLAGS_OF_0_2 = (
    f"{FLAGS_OF_0_1} recursive no-name fast best sync-every= dictionary= train lines maxdict="
)


@pytest.mark.parametrize("added", ["", "recompress output-dir= verify head= long files-from="])
@pytest.mark.parametrize("release", [FLAGS_OF_0_1, FLAGS_OF_0_2, None], ids=["0.1", "0.2", "now"])
def test_new_flags_take_no_abbreviation_from_older_ones(monkeypatch, release, added):
    monkeypatch.setattr(command, "_LONG_BY_RELEASE", (*command._LONG_BY_RELEASE, added))
    known = (release or " ".join(command._LONG_BY_RELEASE)).split()
    accepted = 0
    for flag in known:
        for length in range(1, len(flag) + 1):
            line = [f"--{flag[:length]}", "book"]
            try:
                expected = getopt.gnu_getopt(line, "", known)
            except getopt.GetoptError:
                continue
            assert command._parse(line) == expected
            accepted += 1
    assert accepted > 4 * len(known)


def test_a_value_that_looks_like_an_abbreviation_stays_as_it_is(ctz):
    ctz("--out --f book")
    assert ctz("-dc -- --f") == TEXT


def test_help_and_version(ctz):
    assert b"--block-size" in ctz("--help")
    assert ctz("--version").split()[:2] == [b"ctz", __version__.encode()]


def test_portable_kernels_can_be_forced_and_write_the_same_bytes(monkeypatch):
    expected = compress(TEXT)
    monkeypatch.setenv("CTXTREE_SIMD", "portable")
    assert b"(portable)" in subprocess.check_output([*COMMAND, "--version"])
    assert subprocess.check_output([*COMMAND, "-c", "book"]) == expected
