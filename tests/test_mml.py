import itertools
import math
import pickle
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013
from scipy import optimize, stats

from ctxtree import codes, mml

pytestmark = pytest.mark.filterwarnings("error")

MIXTURE = mml.GeometricMixture([0.7, 0.3], [0.5, 0.01])
DISTRIBUTIONS = [
    mml.Uniform(6),
    mml.Geometric(0.2),
    MIXTURE,
    mml.Poisson(3.5),
    mml.PoissonProcess(0.5, 12),
    mml.InverseQuadratic(),
    mml.Rissanen(),
]
every_distribution = pytest.mark.parametrize("model", DISTRIBUTIONS, ids=lambda d: type(d).__name__)


def test_order_does_not_matter():
    for order in set(itertools.permutations("HTTHTT")):
        assert math.prod(mml.adaptive_factors(order)) == Fraction(1, 105)
        assert mml.adaptive_probability(order) == Fraction(1, 105)
        assert mml.adaptive_length("".join(order)) == approx(math.log2(105))


@given(st.lists(st.integers(0, 300), min_size=1, max_size=8))
def test_lengths_match_exact_arithmetic(counts):
    ways = math.factorial(sum(counts) + len(counts) - 1) // math.factorial(len(counts) - 1)
    ways //= math.prod(map(math.factorial, counts))
    assert mml.adaptive_probability(counts=counts) == Fraction(1, ways)
    exact = approx(math.log2(ways), rel=1e-13, abs=1e-12)
    assert mml.adaptive_length(counts=counts) == exact
    assert mml.combinatorial_length(counts=counts) == exact
    code = mml.two_part_code(counts=counts)
    assert code.length - (len(counts) - 1) * math.log2(math.pi * math.e / 6) / 2 == exact
    assert code.estimate == approx([(c + 0.5) / (sum(counts) + len(counts) / 2) for c in counts])
    assert code.data_length == approx(-np.dot(counts, np.log2(code.estimate)))


@pytest.mark.parametrize("large", [5 * 10**9, 10**15])
def test_lengths_keep_their_digits_on_huge_counts(large):
    exact = approx(math.log2((large + 4) * math.comb(large + 3, 3)), rel=1e-14)
    assert mml.adaptive_length(counts=[large, 3]) == exact
    assert mml.combinatorial_length(counts=[large, 3]) == exact


@pytest.mark.parametrize("counts", [[4000, 6000], [10**9, 2 * 10**9, 7 * 10**9], [10**15] * 4])
def test_first_part_matches_wallace_and_freeman(counts):
    code, free = mml.two_part_code(counts=counts), len(counts) - 1
    log_fisher = free * math.log2(sum(counts)) - np.log2(code.estimate).sum()
    expected = (log_fisher + free * math.log2(math.e / 12)) / 2 - math.log2(math.factorial(free))
    assert code.parameter_length == approx(expected, abs=1e-3)
    if sum(counts) < 10**12:
        excess = mml.two_part_length(counts=counts) - mml.adaptive_length(counts=counts)
        assert excess / free == approx(0.25, abs=0.01)


def test_sequences_and_counts_agree():
    expected = mml.adaptive_length(counts=[1, 0, 2])
    assert mml.adaptive_length("cac", "abc") == expected
    assert mml.adaptive_length(b"cac", b"abc") == expected
    assert mml.adaptive_length(np.array([2, 0, 2]), range(3)) == expected
    assert mml.adaptive_length(counts=Counter(a=1, b=0, c=2)) == expected
    assert mml.two_part_code("cac", {"c": 0, "a": 1}).estimate == (5 / 8, 3 / 8)


@given(st.text("ACGT", max_size=2000))
def test_real_encoding_takes_the_adaptive_length(sequence):
    data = mml.adaptive_encode(sequence, "ACGT")
    assert mml.adaptive_decode(data, "ACGT") == sequence
    assert len(data) <= mml.adaptive_length(sequence, "ACGT") / 8 + 12


@pytest.mark.parametrize(
    ("model", "peer"),
    [
        (mml.Uniform(6), stats.randint(1, 7)),
        (mml.Uniform(10, start=0), stats.randint(0, 10)),
        (mml.Geometric(0.2), stats.geom(0.2)),
        (mml.Geometric(1e-9), stats.geom(1e-9)),
        (mml.Poisson(1e-3), stats.poisson(1e-3)),
        (mml.Poisson(70), stats.poisson(70)),
        (mml.PoissonProcess(0.5, time=12), stats.poisson(6)),
    ],
)
def test_agrees_with_scipy(model, peer):
    n = np.arange(peer.support()[0], 200)
    assert model.code_length(n) == approx(-peer.logpmf(n) / math.log(2), rel=1e-11)
    assert model.probability(n) == approx(peer.pmf(n), rel=1e-10, abs=1e-300)
    assert model.mean == approx(peer.mean())


def test_other_probabilities():
    n = np.arange(1, 500)
    assert MIXTURE.probability(n) == approx(
        0.7 * stats.geom.pmf(n, 0.5) + 0.3 * stats.geom.pmf(n, 0.01)
    )
    assert MIXTURE.mean == approx(31.4)
    assert mml.InverseQuadratic().probability(n) == approx(stats.yulesimon.pmf(n, 1))
    assert mml.InverseQuadratic().code_length(2**5000) == 10000
    assert mml.Geometric(0.5).code_length(n) == approx(codes.unary.length(n))
    assert mml.Geometric(1).probability([1, 2]).tolist() == [1, 0]
    lengths = mml.Rissanen().code_length([1, 2, 4, 16, 65536, 2**65536]) - math.log2(2.865)
    assert lengths == approx([0, 1, 3, 7, 23, 65559])
    assert mml.Rissanen().mean == mml.InverseQuadratic().mean == math.inf


def test_poisson_keeps_its_digits_on_huge_counts():
    rate, n = 10**12, 10**12 + 10**6
    nats = n * (Decimal(n) / rate).ln() - (n - rate) + Decimal(2 * math.pi * n).ln() / 2
    assert mml.Poisson(rate).code_length(n) == approx(float(nats) / math.log(2), rel=1e-10)


@every_distribution
def test_interface(model):
    assert isinstance(model.probability(3), float)
    assert model.code_length(np.full((2, 2), 3)) == approx(model.code_length(3))
    assert model.code_length([]).shape == model.sample(0).shape == (0,)
    data = [1, 2, 5]
    assert model.message_length(data) == model.parameter_length(3) + model.code_length(data).sum()
    assert pickle.loads(pickle.dumps(model)) == model
    with pytest.raises(ValueError, match=r"position 1 .* not -1"):
        model.probability([1, -1])
    with pytest.raises(TypeError, match=r"1\.5"):
        model.message_length(1.5)
    if not isinstance(model, mml.Rissanen):
        with pytest.raises(TypeError, match=r"1\.5"):
            model.code_length(1.5)


def test_rissanens_length_at_a_real():
    prior = mml.Rissanen()
    terms = math.log2(2.865) + math.log2(2.5) + math.log2(math.log2(2.5))
    assert prior.code_length(2.5) == approx(terms)
    assert prior.code_length([1.0, 2.5, 16]) == approx([prior.code_length(1), terms, 7 + 1.518535])
    for wrong in 0.5, math.nan, [2.0, math.inf]:
        with pytest.raises(ValueError, match="finite and 1 or more"):
            prior.code_length(wrong)


def test_a_fitted_poisson_knows_how_much_data_it_had():
    fitted = pickle.loads(pickle.dumps(mml.Poisson.fit([3, 4] * 50)))
    assert fitted.uncertainty() == approx(math.sqrt(12 * fitted.rate / 100))
    assert fitted.uncertainty(1) == mml.Poisson(fitted.rate).uncertainty()
    assert (fitted.variance, fitted.mode) == (fitted.rate, 3)
    process = mml.PoissonProcess.fit([30, 45], time=10)
    assert process.uncertainty() == approx(math.sqrt(12 * process.rate / 20))
    assert process.mode == process.probability(range(99)).argmax()


@every_distribution
def test_samples_follow_the_distribution(model):
    draws = model.sample(20_000, seed=1)
    assert draws.tolist() == model.sample(20_000, seed=1).tolist()
    assert draws.tolist() != model.sample(20_000, seed=2).tolist()
    n = np.arange(model._least, 200_000)
    expected = np.cumsum(model.probability(n))
    found = np.searchsorted(np.sort(draws), n, side="right") / len(draws)
    if isinstance(model, mml.Rissanen):
        found *= 0.84  # The share of the prior that samples come from.
    assert np.abs(found - expected).max() < 0.012


def least(function, low, high):
    options = {"xatol": 1e-10}
    return optimize.minimize_scalar(function, bounds=(low, high), options=options).x


@pytest.mark.parametrize(("n", "prior"), [(0, 1), (3, 2), (40, 10.5)])
def test_poisson_estimate_minimises_the_message(n, prior):
    def nats(rate):
        data = rate - n * math.log(rate) + math.lgamma(n + 1)
        return math.log(prior) + rate / prior + data - math.log(rate) / 2 + (1 - math.log(12)) / 2

    fitted = mml.Poisson.fit(n, prior_mean=prior)
    assert fitted.rate == approx((n + 0.5) / (1 + 1 / prior))
    assert fitted.rate == approx(least(nats, 1e-3, 99))
    assert fitted.message_length(n) == approx(nats(fitted.rate) / math.log(2))
    assert fitted.uncertainty() == approx(math.sqrt(12 * fitted.rate))


@pytest.mark.parametrize("prior", [None, 3])
@pytest.mark.parametrize("data", [[0, 0], [7], [90, 110, 95]])
def test_process_estimate_minimises_the_message(data, prior):
    def bits(rate):
        return mml.PoissonProcess(rate, 2.5, prior_mean=prior).message_length(data)

    fitted = mml.PoissonProcess.fit(data, 2.5, prior_mean=prior)
    assert fitted.rate == approx(least(bits, 1e-3, 99), rel=1e-5)
    assert fitted.uncertainty(len(data)) == approx(math.sqrt(12 * fitted.rate / 2.5 / len(data)))
    if prior:
        assert fitted.rate == approx((sum(data) + 0.5) / (2.5 * len(data) + 1 / prior))


def test_geometric_and_uniform_fits():
    data = [1, 4, 2, 9]
    best = least(lambda p: mml.Geometric(p).message_length(data), 0.01, 0.99)
    assert mml.Geometric.fit(data).p == approx(best)
    assert mml.Uniform.fit([4, 9, 5]) == mml.Uniform(6, start=4)


@pytest.mark.parametrize("seed", range(5))
def test_mixture_recovers_two_components(seed):
    fitted = mml.GeometricMixture.fit(MIXTURE.sample(10_000, seed))
    assert fitted.weights == approx(MIXTURE.weights, abs=0.02)
    assert fitted.ps == approx(MIXTURE.ps, rel=0.06)


def test_mixture_recovers_three_components_unless_held_to_fewer():
    data = mml.GeometricMixture([0.5, 0.3, 0.2], [0.5, 1e-2, 1e-5]).sample(10_000, seed=0)
    assert mml.GeometricMixture.fit(data).ps == approx([0.5, 1e-2, 1e-5], rel=0.1)
    assert len(mml.GeometricMixture.fit(data, max_components=2).components) == 2


@pytest.mark.parametrize("size", [1, 30, 10_000])
@pytest.mark.parametrize("p", [1, 0.5, 0.05, 1e-6])
def test_mixture_takes_one_component_for_geometric_data(p, size):
    data = mml.Geometric(p).sample(size, seed=3)
    assert mml.GeometricMixture.fit(data).ps == approx([mml.Geometric.fit(data).p])


@pytest.mark.parametrize(
    "source", [*DISTRIBUTIONS[:3], mml.Poisson(30), *DISTRIBUTIONS[5:6]], ids=repr
)
def test_rank_finds_the_source(source):
    data = source.sample(5000, seed=4)
    ranking = mml.rank(data)
    assert type(ranking[0].model) is type(source)
    assert ranking[0].length == approx(ranking[0].model.message_length(data))
    assert len(ranking) == 13
    assert [each.length for each in ranking] == sorted(each.length for each in ranking)


def test_rank_takes_zeros_and_any_size():
    by_name = {each.name: each for each in mml.rank([0, 3, 0], start=0)}
    assert (by_name["unary"].length, by_name["unary"].offset) == (6, 1)
    assert by_name["Poisson"].offset == 0
    assert mml.rank([0, 2**64 - 1], start=0)[0].length < 100
    assert mml.rank([1, 2**500])[0].length < 530
    *_, last = mml.rank([1, 10**400])
    assert (last.name, last.length) == ("unary", math.inf)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: mml.adaptive_length("abx", "ab"), ValueError, "'x'"),
        (lambda: mml.adaptive_length(counts=[1, -2]), ValueError, "position 1 .* not -2"),
        (lambda: mml.adaptive_length(counts=[1.5]), TypeError, "position 0"),
        (lambda: mml.adaptive_length(counts=[]), ValueError, "empty"),
        (lambda: mml.adaptive_length("ab", counts=[1, 1]), TypeError, "either"),
        (lambda: mml.adaptive_probability(counts=[10**9] * 2), ValueError, "limit"),
        (lambda: mml.Geometric(0), ValueError, "p must be above 0"),
        (lambda: mml.Geometric(1.5), ValueError, "at most 1, not 1.5"),
        (lambda: mml.Geometric(0.5).probability(0), ValueError, "not 0"),
        (lambda: mml.Geometric(1e-30).sample(1), ValueError, "64-bit"),
        (lambda: mml.Geometric.fit([]), ValueError, "empty"),
        (lambda: mml.Geometric.fit([2**600]), ValueError, "601 bits"),
        (lambda: mml.GeometricMixture([0.5, 0.4], [0.1, 0.2]), ValueError, "sum to 1"),
        (lambda: mml.GeometricMixture([1], [0.1, 0.2]), ValueError, "do not match"),
        (lambda: mml.Poisson(math.nan), ValueError, "not nan"),
        (lambda: mml.Poisson("3"), TypeError, "rate must be a number"),
        (lambda: mml.Poisson.fit([1], prior_mean=0), ValueError, "prior_mean"),
        (lambda: mml.PoissonProcess(1, time=-1), ValueError, "time"),
        (lambda: mml.Uniform(0), ValueError, "size"),
        (lambda: mml.rank([3, 0]), ValueError, "position 1 holds 0; pass start=0"),
    ],
    ids=itertools.count(),
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
