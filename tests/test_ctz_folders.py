"""`ctz` on many files at once: `-r`, and what a wildcard sweeps up."""

import os
import shlex
import threading
from pathlib import Path

import pytest

from ctxtree import _ctz, compress, decompress
from ctxtree._native import block

FILES = {
    "top/a": b"first " * 900,
    "top/empty": b"",
    "top/sub/.hidden": b"second " * 50,
    "top/sub/deep/c.txt": b"third " * 50,
}
ARCHIVES = {f"{name}.ctz": compress(data) for name, data in FILES.items()}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


@pytest.fixture
def ctz(tmp_path, capfdbinary, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)
    for name, data in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)

    def run(line, status=0):
        found = _ctz.main(shlex.split(line))
        out, err = capfdbinary.readouterr()
        assert found == status, err
        return out, err.decode().replace(os.sep, "/").splitlines()

    return run


def contents(folder="top"):
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and not path.is_symlink())
    return {path.as_posix(): path.read_bytes() for path in paths}


@pytest.mark.parametrize("threads", ["-T1", "-T3"])
def test_a_folder_goes_there_and_back(ctz, threads):
    assert ctz(f"-r --rm top {threads}") == (b"", [])
    assert contents() == ARCHIVES
    Path("top/notes").write_bytes(b"no archive")
    assert ctz(f"-rt top {threads}") == (b"", [])
    rows = ctz("-rl top")[0].decode().replace(os.sep, "/").splitlines()[1:]
    assert [row.split()[-1] for row in rows] == list(ARCHIVES)
    assert ctz(f"-rdc top {threads}")[0] == b"".join(FILES.values())
    assert ctz(f"-rd --rm top {threads}") == (b"", [])
    assert contents() == FILES | {"top/notes": b"no archive"}


def test_small_files_share_the_threads(ctz, monkeypatch):
    company, encode = threading.Barrier(len(FILES), timeout=30), block.encode_block
    monkeypatch.setattr(block, "encode_block", lambda *args: (company.wait(), encode(*args))[1])
    ctz(f"-r top -T{len(FILES)}")
    assert contents() == FILES | ARCHIVES


@pytest.mark.parametrize("threads", ["-T1", "-T2", "-T16"])
def test_a_fault_in_one_file_costs_no_other(ctz, threads):
    ctz("-r --rm --block-size 100 top")
    damaged = bytearray(Path("top/a.ctz").read_bytes())
    damaged[len(damaged) // 3] ^= 1
    Path("top/a.ctz").write_bytes(damaged)
    Path("top/sub/.hidden").write_bytes(b"precious")
    _, (first, second) = ctz(f"-rd top {threads}", 1)
    assert first.startswith("ctz: top/a.ctz: at byte")
    assert "top/sub/.hidden already exists" in second
    restored = {name: data for name, data in contents().items() if not name.endswith(".ctz")}
    assert restored | {"top/a": FILES["top/a"]} == FILES | {"top/sub/.hidden": b"precious"}
    assert "top/a" not in restored


def test_a_file_may_be_the_output_of_an_earlier_one(ctz):
    Path("b.ctz.ctz").write_bytes(compress(compress(b"twice")))
    ctz("-d -T4 b.ctz.ctz b.ctz")
    assert Path("b").read_bytes() == b"twice"


@posix
@pytest.mark.parametrize("names", ["-r top/sub/deep", "top/sub/deep/c.txt {0}/old.ctz {0}/pipe"])
def test_archives_and_pipes_among_others_are_skipped(ctz, names):
    folder = "top/sub/deep"
    Path(folder, "old.ctz").write_bytes(compress(b"old"))
    os.mkfifo(f"{folder}/pipe")
    assert ctz(names.format(folder))[1] == [
        f"ctz: {folder}/old.ctz: skipped, since it already ends in .ctz",
        f"ctz: {folder}/pipe: skipped, since it is not a regular file",
    ]
    assert sorted(os.listdir(folder)) == ["c.txt", "c.txt.ctz", "old.ctz", "pipe"]
    assert ctz(f"-qf {names.format(folder)}")[1] == []


@posix
def test_what_is_named_alone_or_joined_is_taken(ctz):
    Path("old.ctz").write_bytes(b"old")
    ctz("old.ctz")
    assert decompress(Path("old.ctz.ctz").read_bytes()) == b"old"
    assert decompress(ctz("-c old.ctz top/a")[0]) == b"old" + FILES["top/a"]
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[b"piped"], daemon=True).start()
    ctz("pipe")
    assert decompress(Path("pipe.ctz").read_bytes()) == b"piped"


@posix
def test_a_folder_without_r_is_refused_with_a_hint(ctz):
    before = contents()
    assert ctz("top", status=1)[1] == ["ctz: top: Is a directory; -r takes the files in it"]
    assert contents() == before


@posix
def test_links_in_a_folder_are_not_followed(ctz):
    Path("outside").mkdir()
    Path("outside/file").write_bytes(b"precious")
    os.symlink("../outside", "top/folder")
    os.symlink("../outside/file", "top/a.ctz")
    os.symlink(".", "top/loop")
    _, said = ctz("-rf --rm top", 1)
    links = "a.ctz", "folder", "loop"
    assert said == [
        "ctz: top/a: top/a.ctz is in the way, and -r writes only regular files",
        *(f"ctz: top/{name}: skipped, since it is a symbolic link" for name in links),
    ]
    assert contents("outside") == {"outside/file": b"precious"}


def test_a_folder_that_cannot_be_listed_is_one_fault(ctz, monkeypatch):
    def scandir(path, real=os.scandir):
        if path.endswith("sub"):
            raise PermissionError(13, "Permission denied", path)
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    assert ctz("-r top", 1)[1] == ["ctz: top/sub: Permission denied"]
    assert Path("top/empty.ctz").exists()
