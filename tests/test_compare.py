"""The benchmark command keeps working, and notices a codec that loses data."""

import json
import lzma
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ctxtree import compress

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the benchmark needs POSIX")

SCRIPT = Path(__file__).parents[1] / "benches/compare.py"
TEXT = b"to be or not to be " * 50


def compare(*arguments, **settings):
    command = [sys.executable, SCRIPT, *arguments]
    return subprocess.run(command, capture_output=True, text=True, **settings)


def test_results_are_saved_and_shown_again(tmp_path):
    (tmp_path / "text").write_bytes(TEXT)
    saved, picture = tmp_path / "results.json", tmp_path / "plot.svg"
    table = compare("run", tmp_path, "--codecs", "ctz-1,ctz-5", "--json", saved, check=True).stdout
    sizes = [row["compressed"] for row in json.loads(saved.read_text())["results"]]
    assert sizes == [len(compress(TEXT, 1)), len(compress(TEXT, 5))]
    assert compare("show", saved, "--plot", picture, check=True).stdout == table
    assert "ctz-5" in picture.read_text()


def test_a_failed_round_trip_stops_the_run(tmp_path):
    (tmp_path / "text").write_bytes(TEXT)
    (tmp_path / "gzip").write_text("#!/bin/sh\necho lost\n")
    (tmp_path / "gzip").chmod(0o755)
    result = compare("run", tmp_path / "text", "--codecs", "gzip-9", env={"PATH": str(tmp_path)})
    assert result.returncode == 1
    assert "gzip-9 did not restore" in result.stderr


@pytest.mark.parametrize("flags", [[], ["--in-process"]])
def test_packed_files_are_reported_by_kind(tmp_path, flags):
    files = {"logs/a.xz": TEXT, "logs/b.xz": TEXT * 9, "prose/c.xz": TEXT, "prose/empty.xz": b""}
    for name, data in {**files, "sizes.tsv": TEXT}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(lzma.compress(data))
    report = compare("run", tmp_path, "--codecs", "ctz-3", *flags, check=True).stdout
    rows = [[cell.strip() for cell in line.split("|")[1:5]] for line in report.splitlines()]
    short, long = (8 * len(compress(data, 3)) / len(data) for data in (TEXT, TEXT * 9))
    assert ["logs", "ctz-3", "2", f"{(short * long) ** 0.5:.3f}"] in rows
    assert ["prose", "ctz-3", "1", f"{short:.3f}"] in rows
    assert ["logs/a", str(len(TEXT)), str(len(compress(TEXT, 3))), ""] in rows
    assert "sizes.tsv" not in report


def test_peers_are_called_in_process_at_their_levels(tmp_path):
    zstandard = pytest.importorskip("zstandard")
    data, saved = SCRIPT.read_bytes(), tmp_path / "results.json"
    flags = "--in-process", "--codecs", "zstd-3,zstd-9,xz-6,gzip-9", "--json", saved
    assert "left out: gzip-9" in compare("run", SCRIPT, *flags, check=True).stderr
    zstd = [zstandard.ZstdCompressor(level, write_checksum=True).compress(data) for level in (3, 9)]
    sizes = [row["compressed"] for row in json.loads(saved.read_text())["results"]]
    assert sizes == [len(archive) for archive in (*zstd, lzma.compress(data))]
