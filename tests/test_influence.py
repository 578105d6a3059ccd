import math
import pickle

import numpy as np
import pytest

from ctxtree import SideCTW, directed_information


def entropy(p):
    return -p * math.log2(p) - (1 - p) * math.log2(1 - p)


def coin(p, seed, n=200_000):
    return (np.random.default_rng(seed).random(n) < p).astype(int)


@pytest.mark.parametrize("noise", [0.0001, 0.05, 0.1, 0.2])
def test_a_noisy_delay_has_its_closed_form(noise):
    x = coin(0.5, 0)
    y = np.roll(x, 1) ^ coin(noise, 1)
    rates = directed_information(x, y)
    assert rates.directed == pytest.approx(1 - entropy(noise), rel=0.02)
    assert abs(rates.reverse) < 1e-3
    assert rates.mutual == rates.directed + rates.reverse
    swapped = directed_information(y, x)
    assert swapped == pytest.approx((0, rates.directed, rates.mutual), abs=1e-3)


def test_feedback_flows_both_ways():
    # y copies x at once, and x then copies y, each with its own noise.
    forward, back = coin(0.1, 0), coin(0.2, 1)
    y = (forward + back).cumsum() % 2
    rates = directed_information(y ^ forward, y, depth=1)
    both = entropy(0.1 * 0.8 + 0.9 * 0.2)
    assert rates[:2] == pytest.approx((both - entropy(0.1), both - entropy(0.2)), abs=0.005)


def test_depth_bounds_the_delay_that_is_seen():
    x = np.random.default_rng(0).integers(3, size=30_000)
    y = ["even" if symbol % 2 == 0 else "odd" for symbol in np.roll(x, 2)]
    assert directed_information(x, y, 2).directed == pytest.approx(entropy(1 / 3), abs=0.03)
    assert directed_information(y, x, 2).reverse == pytest.approx(entropy(1 / 3), abs=0.03)
    assert abs(directed_information(x, y, 1).mutual) < 1e-3
    assert directed_information(x, x, 0) == pytest.approx((math.log2(3), 0, math.log2(3)), abs=0.01)


def test_side_prediction_by_hand():
    model = SideCTW("ab", "xyz", depth=0)
    # The root has seen "ab"; Pe = 1/8 and the children's product is 1/4, so β = 1/2.
    assert model.update("ab", "zx") == pytest.approx(-math.log2((1 / 8 + 1 / 4) / 2))
    assert model.predict("z") == pytest.approx([1 / 3 * 1 / 2 + 2 / 3 * 3 / 4, 1 / 3])


def test_side_methods_agree():
    side = np.random.default_rng(0).integers(20, size=700)
    sequence = np.roll(side, 1) % 2
    model = SideCTW([0, 1], range(20), 2)
    costs = model.surprise(sequence, side)
    assert model.code_length(sequence, side) == pytest.approx(costs.sum())
    for t, (symbol, partner) in enumerate(zip(sequence, side, strict=True)):
        assert -math.log2(model.predict(partner)[symbol]) == pytest.approx(costs[t])
        model.update([symbol], [partner])
        if t % 100 == 0:
            model = pickle.loads(pickle.dumps(model.copy()))


def test_bad_input():
    with pytest.raises(ValueError, match="unequal length: x has 5 symbols and y has 4"):
        directed_information("01011", "0101")
    with pytest.raises(ValueError, match="unequal length: sequence has 1 symbols and side has 2"):
        SideCTW("01", "01").update("0", "01")
    with pytest.raises(ValueError, match="shorter than the depth"):
        directed_information("01", "01")
    for measured in (np.linspace(0, 1, 9), [0.0, math.nan] * 4 + [1.0]):
        with pytest.raises(ValueError, match="y holds fractions or NaN"):
            directed_information("010101010", measured)
