import math

import numpy as np
import pytest

from ctxtree import Markov, compress_with_CTW, experiments


def test_one_fair_guess_costs_its_divergence():
    # The first symbol costs 1 bit whatever the predictor; the worst source has p = 0.02.
    expected = 1 + 0.02 * math.log2(0.02) + 0.98 * math.log2(0.98)
    result = experiments.minimax_redundancy(
        predictors={"KT": Markov([0, 1])}, lengths=[1], trials=500
    )
    assert result.redundancy["KT"] == pytest.approx([expected], abs=0.08)
    # A chain starts uniformly, so there that guess is right.
    chain = experiments.minimax_redundancy("markov", lengths=[1], trials=2)
    assert np.allclose(list(chain.redundancy.values()), 0)


def test_the_right_order_converges_as_the_theory_says():
    for source, best, worst in [("bernoulli", 0, 2), ("markov", 1, 0)]:
        result = experiments.minimax_redundancy(source, lengths=[2000], trials=10)
        at = {name: curve[0] for name, curve in result.redundancy.items()}
        assert len(at) == 9
        assert 0.7 < at[f"KT, order {best}"] / result.theory()[0] < 1.3
        assert at[f"KT, order {best}"] < at[f"KT, order {worst}"]
        assert at["CTW, depth 2"] < at[f"KT, order {best}"] + 3.01 / 2000 < at["LZ78"]


def test_the_sweep_equals_running_each_model():
    options = {"lengths": [30, 200], "trials": 4, "seed": 3}
    sweep = experiments.alpha_sweep([0.1, 2], **options)
    models = {str(alpha): Markov([0, 1], alpha=alpha) for alpha in sweep.alphas}
    direct = experiments.minimax_redundancy("bernoulli", models, **options)
    assert np.allclose(
        np.transpose(list(sweep.redundancy.values())), list(direct.redundancy.values())
    )


def test_real_data_counts_what_it_drops(tmp_path):
    (path := tmp_path / "book.txt").write_text("To be, or not\nto be.\n" * 9)
    runs = experiments.compare_on_texts({"play": (path, experiments.ENGLISH)}).runs
    assert [(run.symbols, run.dropped) for run in runs] == [(170, 18)] * 3
    with pytest.warns(UserWarning, match="dropped 18"):
        assert runs[1].ratio == compress_with_CTW(path, experiments.ENGLISH, 10, unknown="drop")


@pytest.mark.parametrize(
    "options", [{"source": "other"}, {"trials": 0}, {"lengths": []}, {"seed": -1}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        experiments.minimax_redundancy(**options)
