"""BrierScorer: its sign, and where its risks come from."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, LearningCurveDisplay
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis
from sksurv.svm import FastSurvivalSVM

from sksurv_tdroc import BrierScorer, CauseSpecificModel, brier, make_target

from ..cohorts import features

X, Y = features(150)
CAUSES = features(150, causes=2)[1]
TIMES = [0.3, 0.6, 1.0]
COX = CoxPHSurvivalAnalysis().fit(X, Y)


def survival(times):
    return np.array([curve(times) for curve in COX.predict_survival_function(X)])


def test_the_call_is_negated_and_the_result_is_not():
    expected = brier(Y, 1 - survival(TIMES), TIMES)
    plain, scaled = (
        pickle.loads(pickle.dumps(BrierScorer(TIMES, scaled=s))) for s in (False, True)
    )
    assert_allclose(plain.evaluate(COX, X, Y).estimate, expected.estimate)
    assert_allclose(plain(COX, X, Y), -expected.mean().estimate)
    assert_allclose(scaled(COX, X, Y), expected.skill().mean().estimate)
    assert (plain.lower_is_better, scaled.lower_is_better) == (True, False)


def test_a_search_sees_the_shrinkage_that_a_ranking_cannot():
    search = GridSearchCV(
        CoxPHSurvivalAnalysis(), {"alpha": [1e4, 1e-3]}, scoring=BrierScorer(), cv=3
    )
    assert search.fit(X[:, :1], Y).best_params_ == {"alpha": 1e-3}


def test_curves_are_conditioned_on_reaching_the_landmark():
    risks = 1 - survival(TIMES) / survival(0.2)[:, None]
    found = BrierScorer(TIMES, landmark=0.2).evaluate(COX, X, Y)
    assert_allclose(found.estimate, brier(Y, risks, TIMES, landmark=0.2).estimate)


@pytest.mark.parametrize("landmark", [None, 0.2])
def test_a_causes_incidence(landmark):
    model = CauseSpecificModel(CoxPHSurvivalAnalysis()).fit(X, CAUSES)
    incidence = model.predict_cumulative_incidence(X, [landmark or 0, *TIMES])
    risks = (incidence[:, 2, 1:] - incidence[:, 2, :1]) / incidence[:, 0, :1]
    found = BrierScorer(TIMES, cause=2, landmark=landmark).evaluate(model, X, CAUSES)
    assert_allclose(
        found.estimate, brier(CAUSES, risks, TIMES, cause=2, landmark=landmark).estimate
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (FastSurvivalSVM(), "FastSurvivalSVM predicts no"),
        (CoxnetSurvivalAnalysis(), "fit_baseline_model"),
    ],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_model_without_risks_is_refused_by_name(model, message):
    with pytest.raises(ValueError, match=message):
        BrierScorer(TIMES)(model.fit(X, Y), X, Y)


def test_one_minus_survival_is_not_a_causes_incidence():
    model = CoxPHSurvivalAnalysis().fit(X, make_target(CAUSES["time"], CAUSES["event"] == 1))
    with pytest.raises(ValueError, match="CauseSpecificModel"):
        BrierScorer(TIMES, cause=1)(model, X, CAUSES)


def test_bad_options_fail_at_once():
    with pytest.raises(TypeError, match="scaled must be True or False"):
        BrierScorer(scaled="yes")


@pytest.mark.parametrize(
    ("scaled", "negate", "label"),
    [
        (False, False, "Negative brier score"),
        (False, True, "Brier score"),
        (True, False, "Scaled brier score"),
    ],
)
def test_displays_label_it_as_they_do_scikit_learns_own(scaled, negate, label):
    X, y = features(120)
    scorer = BrierScorer(0.5, scaled=scaled)
    display = LearningCurveDisplay.from_estimator(
        CoxPHSurvivalAnalysis(),
        X,
        y,
        train_sizes=[0.8, 1.0],
        cv=2,
        scoring=scorer,
        negate_score=negate,
    )
    assert display.ax_.get_ylabel() == label
    assert (display.lines_[0].get_ydata() < 0).all() == label.startswith("Negative")
