"""`--recompress` and the flags around it, and `compress_files`."""

import bz2
import gzip
import lzma
import os
import pickle
import shlex
import struct
import sys
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import pytest

from ctxtree import CtzError, _ctz, compress, compress_files, decompress, train_dictionary
from ctxtree._ctz import command, display, files, progress, unpacking
from ctxtree._native import block

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

TEXT = b"".join(b"%d bottles of beer on the wall\n" % n for n in range(300))
ARCHIVE = compress(TEXT, 1)
GZIP = gzip.compress(TEXT)


def bgzf(data):
    body = zlib.compress(data, wbits=-15)
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
    return header + body + struct.pack("<II", zlib.crc32(data), len(data))


def long_zstd(data):
    settings = zstd.CompressionParameter
    stream = zstd.ZstdCompressor(options={settings.window_log: 31, settings.checksum_flag: 1})
    return stream.compress(data) + stream.flush()


PACKERS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zst": long_zstd}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CTZ_LEVEL", "1")


@pytest.fixture
def ctz(capfd, monkeypatch):
    monkeypatch.setattr("ctxtree._signals.catch", lambda: None)

    def run(line, status=0):
        found, said = _ctz.main(shlex.split(line)), capfd.readouterr().err
        assert found == status, said
        return said.replace(os.sep, "/")

    return run


def make(tree):
    for name, data in tree.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)
    return tree


def contents(folder="."):
    paths = filter(Path.is_file, Path(folder).rglob("*"))
    return {path.as_posix(): path.read_bytes() for path in paths}


@pytest.mark.parametrize("length", [7, 1 << 17])
def test_every_format_is_known_by_its_content(ctz, monkeypatch, length):
    monkeypatch.setattr(unpacking, "_READ_LENGTH", max(length, 14))
    monkeypatch.setattr(unpacking, "_PIECE", length)
    make({f"{k}.log.{k}": pack(TEXT[:99]) + pack(TEXT[99:]) for k, pack in PACKERS.items()})
    make({"a.bgz": bgzf(TEXT) + bgzf(b""), "b.tgz": GZIP + bytes(40), "c": GZIP, "d.gz": TEXT})
    make({"e.gz": b"\x50\x2a\x4d\x18\1\0\0\0?" + long_zstd(TEXT), "f": compress(TEXT, 2)})
    assert "d.gz: not gzip" in ctz("-r --recompress --rm .")
    names = ["a", "b.tar", "c", "d.gz", "e", "f", *(f"{kind}.log" for kind in PACKERS)]
    assert contents() == {f"{name}.ctz": ARCHIVE for name in names}


@pytest.mark.parametrize("kind", PACKERS)
def test_a_bad_source_leaves_no_output_and_is_kept(ctz, kind):
    whole = PACKERS[kind](TEXT)
    bad = [whole[:cut] for cut in (0, 1, 20, -1)] + [whole + b"junk", whole + whole[:30]]
    bad += [whole[:90] + b"??" + whole[92:], whole + b"?" + whole[1:], bgzf(TEXT)]
    tree = make({f"{number}.{kind}": data for number, data in enumerate(bad)})
    assert ctz("-r --recompress --rm --block-size=4K .", 1).count("\n") == len(bad)
    assert contents() == tree


def test_two_sources_of_one_name_are_an_error(ctz):
    tree = make({"x.log": b"plain", "x.log.gz": GZIP})
    assert ctz("-rf --recompress --rm .", 1).count("would also become ./x.log.ctz") == 2
    assert contents() == tree


def test_a_source_is_never_another_one_s_output(ctz):
    make({"x/x/a.ctz": ARCHIVE, "x/a.ctz": compress(b"other", 1)})
    assert "is also an input" in ctz("-rf --recompress --output-dir . x", 1)
    assert decompress(contents()["x/a.ctz"]) == b"other"


def test_an_archive_is_replaced_only_if_named_and_forced(ctz):
    tree = make({"in/a.ctz": compress(TEXT, 5)})
    assert "use -f" in ctz("--recompress in/a.ctz", 1)
    assert "skipped" in ctz("-rf --recompress --rm in")
    assert contents() == tree
    ctz("-r --recompress --output-dir out in")
    ctz("-f --recompress --rm in/a.ctz in/a.ctz")
    assert contents() == {"in/a.ctz": ARCHIVE, "out/a.ctz": ARCHIVE}


def test_compressed_input_gets_a_warning(ctz):
    make({"a.gz": GZIP})
    assert "gzip; --recompress" in ctz("a.gz")
    assert decompress(contents()["a.gz.ctz"]) == GZIP
    assert ctz("-qf a.gz") == ""


@pytest.mark.parametrize("flags", ["--verify", "--recompress --rm"])
@pytest.mark.parametrize("culprit", ["model", "disk"])
def test_a_wrong_output_never_gets_its_name(ctz, monkeypatch, flags, culprit):
    tree, encode, write = make({"a": TEXT}), block.encode_block, files.NewFile.write
    if culprit == "model":
        monkeypatch.setattr(block, "encode_block", lambda _, *rest: encode(TEXT.upper(), *rest))
    else:
        wrong = compress(TEXT.upper(), 1)
        monkeypatch.setattr(files.NewFile, "write", lambda file, _: write(file, wrong))
    assert "failed verification" in ctz(f"{flags} a", 1)
    assert contents() == tree


def test_a_tree_is_mirrored_both_ways_and_a_job_goes_on(ctz):
    make({"in/a": TEXT, "in/sub/b.gz": GZIP, "in/out/a.ctz": compress(b"earlier", 1)})
    make({"in/.ctz-0123456789abcdef.tmp": b"left by a kill"})
    ctz("-r --recompress --verify --block-size=4K --skip-existing --output-dir in/out in/")
    ctz("-dr --output-dir back in/out")
    assert contents("back") == {"back/a": b"earlier", "back/sub/b": TEXT}


@pytest.mark.parametrize("names", [b"a b\r\n-\n\n", b"a b\0-\0"])
def test_files_come_from_a_list(ctz, names):
    make({"a b": TEXT, "-": TEXT, "list": names, "none": b""})
    ctz("--files-from none")
    ctz("--files-from list --output-dir out")
    assert contents("out") == {"out/a b.ctz": ARCHIVE, "out/-.ctz": ARCHIVE}


def test_the_environment_sets_defaults(ctz, monkeypatch):
    monkeypatch.setenv("CTZ_THREADS", "3")
    parsed = command.Command([]), command.Command(["--best", "-T0"])
    assert [(each.options.level, each.options.threads) for each in parsed] == [(1, 3), (9, 0)]
    monkeypatch.setenv("CTZ_LEVEL", "19")
    assert "CTZ_LEVEL takes" in ctz("a", 1)


@pytest.mark.parametrize("line", ["-d --recompress", "-c --output-dir x", "--output-dir x -"])
def test_flags_that_make_no_sense_are_refused(ctz, line):
    assert "see ctz --help" in ctz(f"{line} a", 1)


def test_the_release_s_own_abbreviations_keep_their_meaning():
    """Those that it listed as flags, and those beside the new ones."""
    meanings = {"d": "decompress", "f": "force", "l": "list", "li": "list", "s": "stdout"}
    meanings |= {"re": "recover", "rec": "recover", "reco": "recover", "out": "output"}
    meanings |= {"outpu": "output", "verb": "verbose", "b": "block-size", "m": "memlimit"}
    for short, flag in meanings.items():
        assert command._parse([f"--{short}", "1"])[0][0][0] == f"--{flag}"


@pytest.mark.parametrize("flags", ["", "-q"])
def test_a_folder_has_one_bar_and_a_total(ctz, monkeypatch, flags):
    make({"in/a": TEXT, "in/b.gz": GZIP})
    monkeypatch.setattr(display, "on_terminal", lambda: True)
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0.001)
    lines, draw, commit = [], progress.Progress._draw, files.NewFile.commit

    def commit_once_drawn(*arguments, **keywords):
        drawn, deadline = len(lines), time.monotonic() + 60
        while not flags and len(lines) < drawn + 2 and time.monotonic() < deadline:
            time.sleep(0.001)
        commit(*arguments, **keywords)

    monkeypatch.setattr(progress.Progress, "_draw", lambda *a: (lines.append(a[1]), draw(*a)))
    monkeypatch.setattr(files.NewFile, "commit", commit_once_drawn)
    said = ctz(f"-r --recompress --rm {flags} in")
    total = f"2 files: {len(TEXT) + len(GZIP):,} -> {2 * len(TEXT):,} -> {2 * len(ARCHIVE):,}"
    for part in "in: 100%|", "B/s", f"ratio {len(TEXT) / len(ARCHIVE):.2f}", "left", total:
        assert (part in said) == (not flags)


class Recording(ThreadPoolExecutor):
    """Runs each task twice, from its pickle, as a cluster may."""

    longest = 0

    def submit(self, task):
        self.longest = max(self.longest, len(sent := pickle.dumps(task)))
        return super().submit(lambda: (pickle.loads(sent)(), pickle.loads(sent)())[1])


@pytest.mark.parametrize("has_executor", [False, True])
@pytest.mark.parametrize("scheme", ["", "file://", "memory://"])
@pytest.mark.parametrize("remove", [False, True])
def test_compress_files_reports_on_each_file(tmp_path, scheme, has_executor, remove):
    top = scheme + tmp_path.as_posix()
    system, path = fsspec.core.url_to_fs(top)
    tree = {"in/a.gz": GZIP, "in/cut.gz": GZIP[:99], "in/old": TEXT, "in/sub/b": TEXT}
    for name, data in (tree | {"out/old.ctz": ARCHIVE}).items():
        with fsspec.open(f"{top}/{name}", "wb") as file:
            file.write(data)
    with Recording(2) as pool:
        options = {"level": 1, "recompress": True, "executor": pool if has_executor else None}
        sources = [f"{top}/in", f"{top}/absent"]
        results = compress_files(sources, f"{top}/out", remove=remove, **options)
        [skipped] = compress_files(f"{top}/in/o*", f"{top}/out", skip_existing=True, **options)
    errors = [type(None), CtzError, FileExistsError, type(None), FileNotFoundError]
    assert [type(result.error) for result in results] == errors
    for result in results[0], results[3], skipped:
        assert (result.size, result.compressed_size) == (len(TEXT), len(ARCHIVE))
        assert system.cat_file(result.target) == ARCHIVE
    assert (skipped.skipped, results[0].skipped, pool.longest < 2000) == (True, False, True)
    kept = {"in/cut.gz", "in/old"} if remove else set(tree)
    outputs = {"out/a.ctz", "out/old.ctz", "out/sub/b.ctz"}
    assert {name[len(path) + 1 :] for name in system.find(path)} == kept | outputs


def test_compress_files_warns_and_takes_a_dictionary():
    make({"a.gz": GZIP, "b": TEXT[:200]})
    dictionary = train_dictionary(TEXT.splitlines(), size=1 << 16, level=1)
    with Recording(1) as pool, pytest.warns(UserWarning, match="recompress=True"):
        compress_files(["a.gz", Path("b")], dictionary=dictionary, verify=True, executor=pool)
    assert contents()["b.ctz"] == compress(TEXT[:200], dictionary=dictionary)
