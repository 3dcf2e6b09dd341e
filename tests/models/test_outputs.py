"""Reading what a model returns: its labels, its columns, and a classifier's probability."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from sksurv_tdroc import (
    BrierScorer,
    CumulativeDynamicAUCScorer,
    DirectionWarning,
    brier_score_loss,
    cumulative_dynamic_auc_score,
)

from ..cohorts import features

X, Y = features(100)
TIMES = [0.8, 0.3]
LABELS = Y["event"] & (Y["time"] < 0.5)
SHUFFLED = np.random.default_rng(0).permutation(100)
RIGHT = cumulative_dynamic_auc_score(Y, X[:, 0], TIMES)
pytestmark = pytest.mark.filterwarnings("error")


class Returns:
    def __init__(self, output):
        self.output = output

    def predict(self, X):
        return self.output


def auc(model, X=X, times=TIMES, **options):
    return CumulativeDynamicAUCScorer(times, **options)(model, X, Y)


@pytest.mark.parametrize("index", [range(100), SHUFFLED, [f"id{k}" for k in SHUFFLED]])
def test_output_in_another_order_is_aligned_by_its_index(index):
    frame = pd.DataFrame(X, index=index)
    for output in (frame[0].sort_values(), frame[[0]].sort_values(0)):
        assert auc(Returns(output), frame) == pytest.approx(RIGHT, rel=1e-12)
        assert auc(output, frame, response_method=lambda model, X, times: model) == pytest.approx(
            RIGHT, rel=1e-12
        )


def test_a_fresh_index_is_not_taken_for_labels():
    assert auc(Returns(pd.Series(X[:, 0])), pd.DataFrame(X, index=SHUFFLED)) == pytest.approx(
        RIGHT, rel=1e-12
    )


@pytest.mark.parametrize(
    ("rows", "index"),
    [
        (X, SHUFFLED),
        (pd.DataFrame(X, index=SHUFFLED), np.arange(100)),
        (pd.DataFrame(X, index=SHUFFLED // 2), np.arange(100) // 2),
    ],
)
def test_an_index_that_may_be_another_order_is_warned_of(rows, index):
    with pytest.warns(UserWarning, match="matched by position"):
        assert auc(Returns(pd.Series(X[:, 0], index=index)), rows) == pytest.approx(
            RIGHT, rel=1e-12
        )


@pytest.mark.parametrize("times", [TIMES, np.linspace(1, 0.2, 100)], ids=["few", "square"])
def test_a_frame_is_read_by_the_times_that_label_it(times):
    risk = np.random.default_rng(0).uniform(size=(100, len(times))) / 2 + (X[:, :1] > 0) / 2
    frame = pd.DataFrame(risk, columns=times).sort_index(axis=1)
    expected = cumulative_dynamic_auc_score(Y, risk, times)

    class Curves:
        def predict_survival_function(self, X, times):
            return 1 - frame[times].T

    assert auc(Curves(), times=times) == pytest.approx(expected, rel=1e-12)
    for output in (frame, frame.T):
        assert auc(
            output, times=times, response_method=lambda model, X, times: model
        ) == pytest.approx(expected, rel=1e-12)


def test_columns_that_contradict_the_times_are_refused():
    frame = pd.DataFrame(X[:, :2], columns=["risk_0.3", "risk_0.8"])
    with pytest.raises(ValueError, match="contradict"):
        auc(frame, response_method=lambda model, X, times: model)


def test_only_curves_and_callables_give_columns():
    with pytest.raises(ValueError, match="nothing says that its columns are the times"):
        auc(Returns(X[:, :2]))
    three_classes = LogisticRegression().fit(X, np.arange(100) % 3)
    with pytest.raises(ValueError, match="nothing says"):
        auc(three_classes, times=[0.2, 0.4, 0.6], response_method="predict_proba")


def test_a_binary_classifier_gives_its_positive_class():
    pipeline = make_pipeline(StandardScaler(), LogisticRegression())
    for model in (LogisticRegression(), GridSearchCV(pipeline, {}, cv=2)):
        risk = model.fit(X, LABELS).predict_proba(X)[:, 1]
        expected = cumulative_dynamic_auc_score(Y, risk, TIMES)
        assert auc(model) == pytest.approx(expected, rel=1e-12)
        assert auc(model, response_method="predict_proba") == pytest.approx(expected, rel=1e-12)
        labels = cumulative_dynamic_auc_score(Y, model.predict(X), TIMES)
        assert auc(model, response_method="predict") == pytest.approx(labels, rel=1e-12)
        assert labels < expected
        assert_allclose(BrierScorer(0.5)(model, X, Y), -brier_score_loss(Y, risk, 0.5))
        with pytest.raises(ValueError, match="at one time only"):
            BrierScorer(TIMES)(model, X, Y)


def test_a_classifier_without_probabilities_or_with_a_predict_of_its_own():
    class Risk(LinearSVC):
        def predict(self, X):
            return -self.decision_function(X)

    model = LinearSVC().fit(X, LABELS)
    expected = cumulative_dynamic_auc_score(Y, model.decision_function(X), TIMES)
    assert auc(model) == pytest.approx(expected, rel=1e-12)
    assert auc(Risk().fit(X, ~LABELS)) == pytest.approx(expected, rel=1e-12)


def test_text_classes_do_not_say_which_is_the_event():
    model = LogisticRegression().fit(X, np.where(LABELS, "event", "none"))
    with pytest.raises(ValueError, match="Fit it to 0 and 1"):
        BrierScorer(0.5)(model, X, Y)
    expected = cumulative_dynamic_auc_score(Y, model.predict_proba(X)[:, 0], TIMES)
    assert auc(model, higher_is_risk=False) == pytest.approx(expected, rel=1e-12)


def test_a_regressor_of_time_is_warned_of_and_never_flipped():
    model = LinearRegression().fit(X, np.log(Y["time"]))
    with pytest.warns(DirectionWarning, match="higher_is_risk=False"):
        backwards = auc(model)
    assert_allclose(auc(model, higher_is_risk=False), 1 - backwards)
    assert backwards < 0.3
