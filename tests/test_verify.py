import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ctxtree
from ctxtree import reference
from ctxtree._cli import main
from ctxtree.reference._codec import models
from ctxtree.verify._golden import contents
from ctxtree.verify._round_trip import default_start


def test_every_check_passes_and_prints_a_line(capsys):
    report = ctxtree.verify()
    lines = capsys.readouterr().out.splitlines()
    assert report.passed
    assert len(lines) == len(report.results) + 1
    assert sum("published array" in line for line in lines) == 40
    decoded = [int(id) for line in lines for id in re.findall(r"models: .* id (\d+),", line)]
    assert decoded == sorted([*models.DECODERS, *models.DECODERS_WITH_DICTIONARY])


@pytest.mark.parametrize("module", [ctxtree, reference], ids=["Rust", "reference"])
@pytest.mark.parametrize("error", [2e-8, math.nan])
def test_a_wrong_predictor_fails(monkeypatch, capsys, module, error):
    right = module.prob_mixture_iid_seq
    monkeypatch.setattr(module, "prob_mixture_iid_seq", lambda *a, **k: right(*a, **k) + error)
    assert main(["verify", "predictors", "--json"]) == 1
    checks = json.loads(capsys.readouterr().out)["checks"]
    # Six published arrays, and the comparison of the twins.
    assert sum(not check["passed"] for check in checks) == 7


@pytest.mark.parametrize("function", ["compress", "decompress"])
def test_a_wrong_codec_fails(monkeypatch, function):
    right = getattr(reference, function)
    monkeypatch.setattr(reference, function, lambda *a, **k: right(*a, **k)[:-1])
    assert {result.passed for result in ctxtree.verify.run("codec").results} == {False}


@pytest.mark.parametrize(("module", "side"), [(ctxtree, "Rust"), (reference, "reference")])
def test_a_wrong_decoder_fails_every_model(monkeypatch, module, side):
    monkeypatch.setattr(module, "decompress", lambda *a, **k: b"wrong")
    results = ctxtree.verify.run("models").results
    assert {(each.passed, each.detail.split(":")[0]) for each in results} == {(False, side)}


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.txt").write_bytes(b"the cat sat on the mat, and the cat ate the rat. " * 9)
    Path("empty").touch()
    Path("renamed").write_bytes(ctxtree.compress(b"cut short")[:-1])
    Path("damaged.ctz").write_bytes(bytes(20))
    Path("folder").mkdir()


@pytest.mark.usefixtures("in_folder")
class TestAFile:
    def test_each_level_is_timed(self, capsys):
        assert main(["verify", "mine.txt", "--size", "300", "--json"]) == 0
        checks = json.loads(capsys.readouterr().out)["checks"]
        assert [check["level"] for check in checks] == [*range(1, 10)]
        start = Path("mine.txt").read_bytes()[:300]
        for check in checks:
            assert (check["group"], check["passed"], check["size"]) == ("mine.txt", True, 300)
            assert check["compressed"] == len(ctxtree.compress(start, check["level"]))
            assert sum(value > 0 for key, value in check.items() if key.endswith("_speed")) == 3
        assert [checks[level - 1]["model"] for level in (5, 9)] == ["bytes", "bytes-9"]

    def test_more_is_taken_of_records_than_of_other_data(self):
        assert len(default_start(contents("records-table"))) == 16384
        assert len(default_start(contents("bytes-text"))) == 4096

    def test_closed_standard_input_is_refused(self, monkeypatch, capsys):
        monkeypatch.setattr(sys, "stdin", None)
        assert main(["verify", "-"]) == 1
        assert capsys.readouterr().err == "ctxtree: standard input is closed\n"

    def test_a_group_goes_before_a_file_of_its_name(self, capsys):
        Path("codes").write_bytes(b"x")
        assert main(["verify", os.path.join(".", "codes"), "codes"]) == 0
        lines = capsys.readouterr().out.splitlines()
        speed = r"[\d.,]+ [kM]B/s"
        speeds = f"compress {speed}, decompress {speed}, in Python {speed}"
        assert re.fullmatch(rf"ok +\..codes: level 9 \(stored, 1 to 13 bytes; {speeds}\)", lines[8])
        assert lines[9].startswith("ok    codes: ")

    @pytest.mark.parametrize(("module", "side"), [(ctxtree, "Rust"), (reference, "Python")])
    def test_a_wrong_decoder_fails(self, monkeypatch, capsys, module, side):
        monkeypatch.setattr(module, "decompress", lambda *a, **k: b"wrong")
        assert main(["verify", "mine.txt"]) == 1
        printed = capsys.readouterr().out
        assert printed.count(f"{side} decodes the archive to other bytes") == 9
        assert printed.endswith("0 of 9 checks passed\n")

    @pytest.mark.parametrize(
        ("line", "message"),
        [
            ("codes gone.txt", "no file and no group of checks is named 'gone.txt'"),
            ("mine.txt empty", "empty is empty"),
            ("folder", "folder is a folder"),
            ("mine.txt renamed", "renamed is an archive; test it with ctz -t"),
            ("damaged.ctz", "damaged.ctz is an archive; test it with ctz -t"),
            ("mine.txt --size 0", "--size must be from 1"),
            ("--size 9", "--size needs a file"),
        ],
    )
    def test_bad_input_is_refused_before_any_check(self, capsys, line, message):
        assert main(["verify", *line.split()]) == 1
        printed = capsys.readouterr()
        assert (printed.out, printed.err.count("\n")) == ("", 1)
        assert message in printed.err


def test_a_failure_raises_in_python(monkeypatch):
    monkeypatch.setattr(ctxtree.CTW, "log2_evidence", lambda self: 1 / 0)
    with pytest.raises(ctxtree.verify.VerificationError, match=r"evidence.*ZeroDivisionError"):
        ctxtree.verify("trees", verbose=False)


def test_the_reference_runs_without_the_extension():
    script = f"""
import sys, types
sys.modules["ctxtree"] = package = types.ModuleType("ctxtree")
package.__path__ = [{str(Path(ctxtree.__file__).parent)!r}]
sys.modules["ctxtree._native"] = None
from ctxtree.reference import *
assert decompress(compress(b"ab" * 50)) == b"ab" * 50
print(arithmetic_enc_offline("0110", "01", prob_ctw_seq("0110", "01")))
"""
    expected = ctxtree.arithmetic_enc_offline("0110", "01", ctxtree.prob_ctw_seq("0110", "01"))
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == expected
