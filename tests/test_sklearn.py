import math
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import is_classifier
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

from ctxtree import CTW
from ctxtree.sklearn import ContextTreeClassifier

# The classes use their letters equally often, and differ only in their order.
LABELS = ["steady", "jumpy"] * 30
FLIPS = np.random.default_rng(0).random((60, 70)) < np.array([[0.2], [0.8]] * 30)
BITS = FLIPS.cumsum(axis=1) % 2
TEXTS = ["".join("ab"[bit] for bit in row[: 30 + index]) for index, row in enumerate(BITS)]


def test_probabilities_follow_bayes_rule():
    classifier = ContextTreeClassifier(2).fit(["aab", "abab", "bbba"], [7, 7, 3])
    models = CTW("ab", 2), CTW("ab", 2)
    models[0].update_many(["bbba"])
    models[1].update_many(["aab", "abab"])
    joint = np.array([1 / 3, 2 / 3]) * [2 ** -model.score("abb") for model in models]
    found = classifier.predict_proba(["abb", ""])
    assert found == pytest.approx(np.array([joint / joint.sum(), [1 / 3, 2 / 3]]))
    assert classifier.predict(["bbbb", "ab" * 5000]).tolist() == [3, 7]


@pytest.mark.parametrize("model", ["ctw", "backoff"])
@pytest.mark.parametrize("X", [TEXTS, pd.Series(TEXTS), BITS, list(map(list, TEXTS))])
def test_cross_validation(X, model):
    assert cross_val_score(ContextTreeClassifier(model=model), X, LABELS, cv=3).mean() > 0.95


def test_a_search_over_a_pipeline():
    lower = FunctionTransformer(lambda texts: [text.lower() for text in texts])
    grid = {"contexttreeclassifier__depth": [0, 1]}
    search = GridSearchCV(
        make_pipeline(lower, ContextTreeClassifier()), grid, scoring="neg_log_loss"
    )
    search.fit(TEXTS, LABELS)
    assert search.best_params_ == {"contexttreeclassifier__depth": 1}
    assert search.predict(["ABABABAB"]).tolist() == ["jumpy"]


def test_a_column_of_a_table():
    table = pd.DataFrame({"id": range(60), "text": TEXTS})
    column = make_column_transformer(("passthrough", ["text"]))
    fitted = make_pipeline(column, ContextTreeClassifier()).fit(table, LABELS)
    assert pickle.loads(pickle.dumps(fitted)).score(table, LABELS) == 1


def test_new_symbols_are_passed_over():
    fitted = ContextTreeClassifier().fit(TEXTS, LABELS)
    assert fitted.predict_proba(["aaXb"]).tolist() == fitted.predict_proba(["aab"]).tolist()
    with pytest.warns(UserWarning, match="none of the symbols"):
        assert fitted.predict_proba(["AAB"])[0] == pytest.approx([0.5, 0.5])


class OfArrays(ContextTreeClassifier):
    """scikit-learn runs its checks only on estimators that ask for rectangular arrays."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.one_d_array = True, False
        return tags


@pytest.mark.filterwarnings("ignore")
def test_estimator_checks():
    results = check_estimator(OfArrays(depth=1), on_fail=None)
    failed = {each["check_name"] for each in results if each["status"] == "failed"}
    assert len(results) > 50
    # These ask for a fixed number of features, or for messages that speak of features.
    assert failed <= {
        "check_classifiers_train",
        "check_estimators_empty_data_messages",
        "check_fit1d",
        "check_fit2d_predict1d",
        "check_n_features_in",
        "check_n_features_in_after_fitting",
    }


def test_bad_input():
    classifier = ContextTreeClassifier()
    assert is_classifier(classifier)
    with pytest.raises(NotFittedError):
        classifier.predict(["ab"])
    for X, y, message in [
        (["ab"], [0, 1], "1 sequences, but y has 2 labels"),
        (["ab", "b"], [0.5, 1.5], "Unknown label type"),
        ([[0, math.nan]], [0], "missing value"),
        ([], [], "X is empty"),
    ]:
        with pytest.raises(ValueError, match=message):
            classifier.fit(X, y)
    with pytest.raises(ValueError, match=r"X\[1\]\[0\] is 'c'"):
        ContextTreeClassifier(alphabet="ab").fit(["ab", "c"], [0, 1])
    with pytest.raises(ValueError, match="model must be"):
        ContextTreeClassifier(model="ppm").fit(["ab"], [0])
