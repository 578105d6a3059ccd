"""The fsspec compression and the shutil archive format, and what all plug-ins share."""

import importlib
import io
import logging
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import fsspec
import pytest

import ctxtree.fsspec
import ctxtree.shutil
from ctxtree import CtzError, compress, decompress

TEXT = "".join(f"{n} cafés on the square\n" for n in range(200))
DATA = TEXT.encode()
FILES = {"index.html": DATA, "empty": b"", "dir/naïve name.txt": b"\r\n\0"}


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site/dir").mkdir(parents=True)
    for name, data in FILES.items():
        Path("site", name).write_bytes(data)


@pytest.fixture(params=["file", "memory"])
def folder(request, tmp_path):
    """An empty folder in each of two file systems, as a URL."""
    url = f"{request.param}://{tmp_path.as_posix()}/store"
    system, path = fsspec.core.url_to_fs(url)
    system.mkdir(path)
    yield url
    system.rm(path, recursive=True)


def contents(folder):
    files = [path for path in Path(folder).rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def members(archive):
    with tarfile.open(fileobj=io.BytesIO(decompress(Path(archive).read_bytes()))) as tar:
        return tar.getmembers()


@pytest.mark.parametrize(("name", "compression"), [("a.ctz", "infer"), ("a.bin", "ctz")])
def test_fsspec_writes_appends_and_reads(folder, name, compression):
    url = f"{folder}/{name}"
    with fsspec.open(url, "wt", compression=compression, encoding="utf-8", newline="") as file:
        file.write(TEXT)
    with fsspec.open(url, "ab", compression=compression) as file:
        file.write(b"more")
    with fsspec.open(url) as file:
        assert decompress(file.read()) == DATA + b"more"
    with fsspec.open(url, "rt", compression=compression, encoding="utf-8") as file:
        assert list(file) == [*TEXT.splitlines(keepends=True), "more"]


def test_fsspec_seeks_globs_and_reports_damage(folder):
    system, path = fsspec.core.url_to_fs(folder)
    archive = compress(DATA, 1, block_size=1000)
    system.pipe({f"{path}/1.ctz": archive, f"{path}/2.ctz": archive[:-1]})
    with system.open(f"{path}/1.ctz", compression="infer") as file:
        file.seek(2990)
        assert file.read(20) == DATA[2990:3010]
    with fsspec.open_files(f"{folder}/*.ctz", compression="infer") as (whole, cut):
        assert whole.read() == DATA
        with pytest.raises(CtzError, match="truncated"):
            cut.read()


def test_fsspec_looks_inside_a_tar_archive():
    archive = Path(shutil.make_archive("site", "ctztar", "site")).as_posix()
    system = fsspec.filesystem("tar", fo=archive, skip_instance_cache=True)
    assert system.cat_file("./index.html") == DATA
    system.of.close()


@pytest.mark.parametrize(
    "arguments",
    [
        {"root_dir": "site"},
        {"base_dir": "site"},
        {"root_dir": Path("site"), "base_dir": Path("dir")},
        {"root_dir": "site", "owner": "nobody", "group": "daemon"},
        {"root_dir": "site", "owner": "no such user", "group": "no such group"},
    ],
)
def test_shutil_makes_the_tar_that_it_makes_for_other_formats(arguments):
    made = shutil.make_archive("new/out", "ctztar", **arguments)
    plain = shutil.make_archive("new/out", "tar", **arguments)
    assert made == f"{plain}.ctz"
    assert decompress(Path(made).read_bytes()) == Path(plain).read_bytes()


def test_shutil_unpacks_by_suffix_or_by_format():
    archive = shutil.make_archive(Path("backup"), "ctztar", "site")
    shutil.unpack_archive(archive, "first")
    shutil.unpack_archive(Path(archive).rename("renamed"), "second", "ctztar")
    assert contents("first") == contents("second") == FILES


def test_shutil_leaves_an_archive_out_of_itself():
    archive = shutil.make_archive("site/backup", "ctztar", "site")
    assert {member.name for member in members(archive) if member.isfile()} == {
        f"./{name}" for name in FILES
    }


def test_shutil_only_logs_a_dry_run(caplog):
    caplog.set_level(logging.INFO)
    made = shutil.make_archive("new/out", "ctztar", dry_run=True, logger=logging.getLogger())
    assert made == "new/out.tar.ctz"
    assert made in caplog.text
    assert os.listdir() == ["site"]


def test_shutil_leaves_no_partial_archive(monkeypatch):
    Path("out.tar.ctz").write_bytes(b"precious")
    with pytest.raises(FileNotFoundError):
        shutil.make_archive("out", "ctztar", base_dir="mistyped")
    assert Path("out.tar.ctz").read_bytes() == b"precious"

    def fail(*_, **__):
        raise OSError("the disk failed")

    monkeypatch.setattr(tarfile, "copyfileobj", fail)
    with pytest.raises(OSError, match="the disk failed"):
        shutil.make_archive("other", "ctztar", "site")
    assert not Path("other.tar.ctz").exists()


def test_shutil_filters_what_it_unpacks(monkeypatch):
    with ctxtree.open("up.tar.ctz", "w") as file, tarfile.open(fileobj=file, mode="w") as tar:
        tar.add("site/index.html", "../outside")
    with pytest.raises(tarfile.OutsideDestinationError):
        shutil.unpack_archive("up.tar.ctz", "site")
    shutil.unpack_archive("up.tar.ctz", "site", filter=lambda member, path: None)
    monkeypatch.setattr(tarfile.TarFile, "extraction_filter", staticmethod(lambda *_: None))
    shutil.unpack_archive("up.tar.ctz", "site")
    assert not Path("outside").exists()
    shutil.unpack_archive("up.tar.ctz", "site", filter="fully_trusted")
    assert Path("outside").read_bytes() == DATA

    monkeypatch.delattr(tarfile, "data_filter")
    with pytest.raises(shutil.ReadError, match="no filters"):
        shutil.unpack_archive("up.tar.ctz", "site")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda tar: tar, "not a .ctz archive"),
        (lambda tar: compress(DATA, 1), "invalid header"),
        (lambda tar: compress(tar, 1, block_size=1024)[:200], "truncated"),
        (lambda tar: compress(tar + bytes(300_000), 1, block_size=100_000)[:-1], "truncated"),
    ],
)
def test_shutil_reports_what_it_cannot_unpack(make, cause):
    tar = Path(shutil.make_archive("plain", "tar", "site")).read_bytes()
    Path("bad.tar.ctz").write_bytes(make(tar))
    with pytest.raises(shutil.ReadError, match=f"cannot unpack bad.tar.ctz: .*{cause}"):
        shutil.unpack_archive("bad.tar.ctz", "out")


def test_registering_twice_is_harmless():
    importlib.reload(ctxtree.fsspec)
    importlib.reload(ctxtree.shutil)
    assert "ctz" in fsspec.available_compressions()
    assert [name for name, *_ in shutil.get_unpack_formats()].count("ctztar") == 1


@pytest.mark.parametrize("library", ["fsspec", "numcodecs", "zarr"])
def test_a_missing_library_names_its_extra(library):
    script = f"import sys; sys.modules['{library}'] = None; import ctxtree.{library}"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert f"ImportError: ctxtree.{library} needs".encode() in result.stderr
    assert f'pip install ".[{library}]"'.encode() in result.stderr


def test_the_file_plugins_load_no_numpy():
    script = "import sys, ctxtree.fsspec, ctxtree.shutil; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
