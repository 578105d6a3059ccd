"""The benchmark command keeps working, notices a codec that loses data, and matches the docs."""

import csv
import lzma
import os
import random
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from ctxtree import compress

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the benchmark needs POSIX")

ROOT = Path(__file__).parents[1]
TEXT = b"to be or not to be " * 50
HEADING = (
    "file digest codec original compressed peak_memory "
    "timed_bytes compress_time decompress_time start_time"
)


def compare(*arguments, **settings):
    command = [sys.executable, ROOT / "benches", "compare", *arguments]
    return subprocess.run(command, capture_output=True, text=True, **settings)


def saved_rows(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def cells(report):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in report.splitlines()]


def pretend(folder, program, script):
    """An environment in which `program` is a shell script."""
    (folder / program).write_text(f"#!/bin/sh\n{script}\n")
    (folder / program).chmod(0o755)
    return {**os.environ, "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def test_the_rule_names_a_peer_that_wins(tmp_path):
    (file := tmp_path / "noise").write_bytes(random.Random(1).randbytes(999))
    command = [sys.executable, ROOT / "benches", "rule", file, "--levels", "1", "3"]
    for peer, breaches in [("head -c 950", []), ("head -c 800", [["1", "zstd -9", "800"]])]:
        environment = pretend(tmp_path, "zstd", peer)
        result = subprocess.run(command, capture_output=True, text=True, env=environment)
        assert [[row[1], *row[3:5]] for row in cells(result.stdout)[3:]] == breaches
        assert result.returncode == len(breaches)


def test_packed_files_are_reported_by_kind_and_shown_again(tmp_path):
    files = {"logs/a.xz": TEXT, "logs/b.xz": TEXT * 9, "prose/c.xz": TEXT, "prose/empty.xz": b""}
    for name, data in {**files, "sizes.tsv": TEXT}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(lzma.compress(data))
    saved = tmp_path / "results.tsv"
    report = compare("run", tmp_path, "--codecs=ctz-3", "--jobs=2", "--save", saved, check=True)
    short, long = (8 * len(compress(data, 3)) / len(data) for data in (TEXT, TEXT * 9))
    assert ["ctz -3", f"**{(short * long) ** 0.5:.3f}**", f"**{short:.3f}**"] in cells(
        report.stdout
    )
    assert ["logs/a", str(len(TEXT)), str(len(compress(TEXT, 3)))] in cells(report.stdout)
    assert [row["file"] for row in saved_rows(saved)] == ["logs/a", "logs/b", "prose/c"]
    assert compare("show", saved, check=True).stdout == report.stdout


def test_another_version_is_a_peer(tmp_path):
    (tmp_path / "text").write_bytes(TEXT)
    report = compare("run", tmp_path, "--codecs=ctz-1,release-3", "--release", sys.executable)
    sizes = (len(data) for data in (TEXT, compress(TEXT, 1), compress(TEXT, 3)))
    assert [f"{tmp_path.name}/text", *map(str, sizes)] in cells(report.stdout)


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("benches/[!_]*.py")))
def test_every_benchmark_starts(name, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "benches")
    monkeypatch.setattr(sys, "argv", ["benches", name, "--help"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(ROOT / "benches/__main__.py"))["main"]()
    assert f"usage: benches {name}" in capsys.readouterr().out


def test_a_failed_round_trip_stops_the_run(tmp_path):
    (tmp_path / "text").write_bytes(TEXT)
    env = pretend(tmp_path, "gzip", "echo lost")
    result = compare("run", tmp_path / "text", "--codecs", "gzip-9", env=env)
    assert result.returncode == 1
    assert "gzip-9 did not restore" in result.stderr


def test_a_slow_codec_is_timed_on_a_part_only_if_its_size_is_known(tmp_path):
    copier = 'case $1 in a) cp data "$2";; x) cp "$2" out/data;; esac'
    env, text, saved = pretend(tmp_path, "zpaq", copier), tmp_path / "text", tmp_path / "saved"

    def run(data, codec):
        text.write_bytes(data)
        compare("run", text, "--codecs", codec, "--part=100", "--save", saved, env=env, check=True)
        return [(row["codec"], row["compressed"], row["timed_bytes"]) for row in saved_rows(saved)]

    assert run(TEXT, "zpaq-m5") == [("zpaq-m5", "950", "950")]
    assert run(TEXT, "zpaq-m5") == [("zpaq-m5", "950", "100")]
    assert run(TEXT * 2, "zpaq-m5") == [("zpaq-m5", "1900", "1900")]
    assert run(TEXT, "zpaq-m3") == [("zpaq-m3", "950", "950"), ("zpaq-m5", "1900", "1900")]
    assert "changed between the runs" in compare("show", saved).stderr


def test_the_report_says_where_a_peer_wins(tmp_path):
    rows = [
        HEADING,
        "logs/a 0 ctz-1   8000 2000 0 8000   80   80 0",
        "logs/a 0 ctz-9   8000 1000 0 8000 8000 8000 0",
        "logs/a 0 zstd-3  8000 3000 0 8000  100   10 0",
        "logs/a 0 bzip3   8000 2000 0 8000  800  800 0",
        "logs/a 0 zpaq-m5 8000  900 0  800 3200 3200 0",
    ]
    lines = ["\t".join(row.split()) + "\n" for row in rows]
    (saved := tmp_path / "saved").write_text("".join(lines))
    report = cells(compare("show", saved, check=True).stdout)
    assert ["zpaq -m5", "**0.900**"] in report
    assert ["zpaq -m5", "0.25 / 0.25", "0"] in report
    assert ["Logs", "zpaq -m5", "zstd -3, zpaq -m5"] in report
    assert ["`logs/a`", "zpaq -m5", "ctz -9", "10.0%"] in report

    saved.write_text("".join([*lines, lines[1].replace("logs/a", "logs/b")]))
    assert "logs/b has not been measured with ctz-9" in compare("show", saved).stderr


def test_the_published_tables_are_those_of_the_held_out_files(tmp_path):
    page = (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8")
    (tmp_path / "benchmarks.md").write_text(page.replace("| ctz -9", "| stale"), encoding="utf-8")
    compare("publish", "--docs", tmp_path, check=True)
    assert (tmp_path / "benchmarks.md").read_text(encoding="utf-8") == page
    assert (tmp_path / "size-speed.png").read_bytes().startswith(b"\x89PNG")

    packages = tomllib.loads((ROOT / "benches/corpus.toml").read_text(encoding="utf-8"))["package"]
    listed = {(file["path"], file["sha256"][:12]) for each in packages for file in each["file"]}
    rows = saved_rows(ROOT / "benches/held-out.tsv")
    measured = {(f"held-out/{row['file']}", row["digest"]) for row in rows}
    assert measured == {file for file in listed if file[0].startswith("held-out/")}
