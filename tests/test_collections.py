"""Separate sequences, and models that are held still."""

import math
import pickle
from collections import Counter
from fractions import Fraction
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctxtree import CTW, LZ78, BackoffCTW, Markov

each_model = pytest.mark.parametrize(
    "new",
    [
        lambda: CTW("abc", 3),
        lambda: Markov("abc", 2),
        lambda: BackoffCTW("abc", 3),
        lambda: LZ78("abc"),
    ],
    ids=["ctw", "markov", "backoff", "lz78"],
)
texts = st.text("aabc", max_size=12)
collections = st.lists(texts, max_size=40)
depths = st.integers(0, 5)


def evidence(events, depth, stop=Fraction(1, 2)):
    """Pw by its definition. An event is a symbol's past, newest first up to "^", and the symbol."""

    @cache
    def weighted(context):
        counts = Counter(symbol for past, symbol in events if past.startswith(context))
        top = math.prod(2 * i + 1 for count in counts.values() for i in range(count))
        own = Fraction(top, math.prod(2 * i + 3 for i in range(counts.total())))
        if len(context) == depth or context.endswith("^") or not counts:
            return own
        return stop * own + (1 - stop) * math.prod(weighted(context + s) for s in "abc^")

    return weighted("")


def events_of(sequences, context=""):
    return [
        ((context + text[:at])[::-1] + "^", symbol)
        for text in sequences
        for at, symbol in enumerate(text)
    ]


def bits(probability):
    return math.log2(probability.denominator) - math.log2(probability.numerator)


def test_the_end_of_one_sequence_is_no_context_for_the_next():
    model = CTW("ab", 1)
    model.update_many(["aaaa", "bbbb"])
    assert model.tree(["a", "b"]).counts.tolist() == [[3, 0], [0, 3]]
    assert model.symbols_seen == 8


@given(collections, depths)
def test_an_unknown_past_is_one_more_leaf(sequences, depth):
    events, model = events_of(sequences), CTW("abc", depth, context="a" * depth)
    assert model.update_many(sequences) == pytest.approx(bits(evidence(events, depth)))
    expected = [-bits(evidence(events, each)) for each in range(depth + 1)]
    assert model.log2_evidence() == pytest.approx(expected, abs=1e-9)
    markov = bits(evidence(events, depth, stop=0))
    assert Markov("abc", depth).update_many(sequences) == pytest.approx(markov)


@given(st.lists(texts, max_size=8), texts, texts, depths, st.sampled_from([0, Fraction(1, 2)]))
def test_a_score_is_the_posterior_predictive_of_each_symbol(sequences, text, context, depth, stop):
    events, model = events_of(sequences), (CTW if stop else Markov)("abc", depth)
    model.update_many(sequences)
    expected = sum(
        bits(evidence([*events, event], depth, stop) / evidence(events, depth, stop))
        for event in events_of([text], context)
    )
    assert model.score(text, context) == pytest.approx(expected)


@each_model
@given(sequences=collections, text=texts)
def test_the_methods_agree(new, sequences, text):
    model, stepped = new(), new()
    cost = model.update_many(iter(sequences))
    assert sum(stepped.reset() or stepped.update(each) for each in sequences) == pytest.approx(cost)
    assert stepped.decode(model.encode(text)) == text

    saved = pickle.dumps(model)
    chances = [model.predict(text[:at])["abc".index(symbol)] for at, symbol in enumerate(text)]
    assert model.score(text) == pytest.approx(-np.log2(chances).sum())
    assert model.score(text[:3]) + model.score(text[3:], text[:3]) == pytest.approx(
        model.score(text)
    )
    assert model._scores(sequences).tolist() == [model.score(each) for each in sequences]
    assert pickle.dumps(model) == saved

    loaded = pickle.loads(saved)
    loaded.reset(text)
    assert loaded.predict().tolist() == model.predict(text).tolist()


@each_model
def test_a_message_belongs_to_the_reset_that_it_followed(new):
    model, other = new(), new()
    model.reset("ab")
    other.reset("ba")
    with pytest.raises(ValueError, match="different model"):
        other.decode(model.encode("abc"))


def test_the_posterior_is_read_after_many_short_sequences():
    flips = np.random.default_rng(0).random((3000, 6)) < [0.5, 0.1, 0.1, 0.1, 0.1, 0.1]
    model = CTW([0, 1], depth=8)
    model.update_many(flips.cumsum(axis=1) % 2)
    assert model.map_tree().leaves == [(0,), (1,)]
    assert model.entropy_rate(draws=50).estimate == pytest.approx(0.469, abs=0.02)
    assert sum(tree.posterior for tree in model.top_trees(50)) <= 1


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        pd.DataFrame,
        pd.Series,
        lambda rows: map(bytes, rows),
        lambda rows: map(np.array, rows),
        lambda rows: [iter(rows[0]), np.array(rows[1], np.uint8), pd.Series(rows[2])],
    ],
)
def test_collections_of_any_form(form):
    rows = [[0, 1, 1], [1, 1, 0], [1, 0, 0]]
    assert CTW([0, 1]).update_many(form(rows)) == CTW([0, 1]).update_many(rows)


@pytest.mark.parametrize(
    ("sequences", "message"),
    [
        ("abc", "must be a list of sequences"),
        (["ab", "cax"], r"sequences\[1\]\[2\] is 'x'"),
        (["ab", math.nan], r"sequences\[1\] must be a str"),
    ],
)
def test_a_bad_collection_teaches_nothing(sequences, message):
    model = CTW("abc")
    with pytest.raises((TypeError, ValueError), match=message):
        model.update_many(sequences)
    assert model.symbols_seen == 0
