import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

import ctxtree
from ctxtree import reference
from ctxtree._cli import main


def test_every_check_passes_and_prints_a_line(capsys):
    report = ctxtree.verify()
    lines = capsys.readouterr().out.splitlines()
    assert report.passed
    assert len(lines) == len(report.results) + 1
    assert sum("published array" in line for line in lines) == 40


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
