"""The benchmark command keeps working, and notices a codec that loses data."""

import json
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
