"""Scores and risks that are not what they were taken for, and the advice that each one gets."""

import warnings

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.model_selection import TimeSeriesSplit
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.tree import SurvivalTree

import sksurv_tdroc as tdroc
from sksurv_tdroc import PredictedRisk, compare_models, make_target

from .studies import cohort, said

pytestmark = pytest.mark.filterwarnings("error")
X, Y, RISK = cohort(300)
TIME, EVENT = Y["time"], Y["event"]
RANKING = {"scoring": tdroc.ConcordanceScorer(tau=5), "correction": None}


def test_scores_built_from_the_outcome_are_called_leaks_and_not_blamed_on_censoring():
    models = {
        "time": -TIME,
        "blurred time": 0.2 * X - TIME,
        "event": EVENT + 0.01 * X,
        "label": 1.0 * (EVENT & (TIME <= 5)),
        "Cox on the time": CoxPHSurvivalAnalysis(alpha=10),
    }
    report = compare_models(models | {"honest": X}, np.c_[X, TIME], Y, cv=3, **RANKING)
    assert [text.split("“")[1].split("”")[0] for text in said(report, "leaked")] == list(models)
    assert not said(report, "Who is censored")


def test_the_time_itself_is_a_leak_even_with_a_handful_of_cases():
    _, y, _ = cohort(200, rate=0.003)
    assert y["event"].sum() < 10
    assert said(compare_models({"m": -y["time"]}, None, y, times=10), "leaked")


def test_strong_scores_the_age_at_entry_and_apparent_fits_are_no_leaks():
    rng = np.random.default_rng(1)
    failure = rng.exponential(10 * np.exp(-3 * X))
    strong = make_target(np.minimum(failure, 6), failure <= 6)
    assert not said(compare_models({"m": X}, None, strong, **RANKING), "leaked")
    age = rng.uniform(20, 80, len(X))
    by_age, pairs = make_target(age + TIME, EVENT, entry=age), {"weighting": "pairs"}
    report = compare_models({"m": age}, None, by_age, scoring=tdroc.ConcordanceScorer(**pairs))
    assert not said(report, "leaked")
    tree = SurvivalTree(min_samples_leaf=1, min_samples_split=2, random_state=0)
    no_loss = make_target(TIME[:80], np.ones(80))
    report = compare_models(
        {"m": tree}, X[:80, None], no_loss, cv="bootstrap", n_resamples=3, **RANKING
    )
    assert report.to_frame()["apparent"].max() > 0.95
    assert not said(report, "leaked")


@pytest.mark.filterwarnings("ignore::sksurv_tdroc.UndefinedEstimateWarning")
def test_a_model_in_days_that_is_judged_in_months_gets_a_hint_everywhere():
    in_days = CoxPHSurvivalAnalysis().fit(X[:, None], make_target(30.4 * TIME, EVENT))
    with pytest.warns(tdroc.InputWarning, match="unit of time"):
        report = compare_models({"m": in_days}, X[:, None], Y, times=5, cv="prefit")
    assert len(said(report, "unit of time")) == 1
    with pytest.warns(tdroc.InputWarning, match="unit of time"):
        tdroc.BrierScorer(5)(in_days, X[:, None], Y)
    for metric in (tdroc.brier, tdroc.calibration, tdroc.net_benefit):
        for factor in (1 / 12, 12):
            with pytest.warns(tdroc.InputWarning, match="unit of time"):
                metric(Y, 1 - (1 - RISK) ** factor, 5)


@pytest.mark.parametrize(("n", "rate"), [(30, 0.1), (300, 0.003), (300, 0.1)])
def test_risks_that_are_merely_twice_too_high_or_low_get_no_hint_at_the_unit(n, rate):
    with warnings.catch_warnings(record=True, action="always") as heard:
        for seed in range(40):
            _, y, risk = cohort(n, rate, seed)
            for factor in (0.5, 2) if y["event"].any() else ():
                tdroc.brier(y, 1 - (1 - risk) ** factor, 5)
    assert not [warning for warning in heard if "unit of time" in str(warning.message)]


def test_copies_of_noise_do_not_look_like_survival_probabilities():
    noise, rows = np.random.default_rng(3).uniform(0.3, 0.5, 300), np.arange(300).repeat(20)
    noise -= 0.01 * (EVENT & (TIME <= 5))
    with pytest.warns(tdroc.DirectionWarning), pytest.warns(tdroc.InputWarning, match="copies"):
        tdroc.brier(Y[rows], noise[rows], 5)
    tdroc.brier(make_target(TIME[rows], EVENT[rows], subject=rows), noise[rows], 5)


def test_a_useless_model_that_we_fitted_is_not_told_to_flip_its_risks():
    # The fold with most of the cases is predicted by a fit that saw few, and the other way round.
    is_first = X + np.random.default_rng(0).normal(size=300) > 0
    first, second = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    noise = np.random.default_rng(1).normal(size=(300, 1))
    with warnings.catch_warnings(action="ignore", category=tdroc.UndefinedEstimateWarning):
        report = compare_models(
            {"m": CoxPHSurvivalAnalysis()}, noise, Y, times=5, cv=[(first, second), (second, first)]
        )
    risks = report.predictions.sort_values("row")["risk"].to_numpy()
    with pytest.warns(tdroc.DirectionWarning, match="pass 1 - y_risk"):
        tdroc.brier(Y, risks, 5)
    assert not said(report, "survival probabilities")


class Regressor(BaseEstimator):
    def fit(self, X, y):
        return self

    def predict(self, X):
        return -X[:, 0]


@pytest.mark.parametrize(
    ("models", "advice"),
    [
        ({"m": -X}, "negate them"),
        ({"m": PredictedRisk(1 - RISK)}, "pass one minus them"),
        ({"m": Regressor()}, "higher_is_risk=False in the scorers."),
        ({"m": Regressor(), "ready": X}, "in a report without the other models"),
    ],
)
def test_a_backward_model_gets_the_advice_for_its_kind(models, advice):
    with pytest.warns(tdroc.BelowChanceWarning):
        report = compare_models(models, X[:, None], Y, cv=2, **RANKING)
    assert said(report, advice)


def test_a_scorer_does_not_name_an_argument_that_it_lacks():
    scorer = tdroc.BrierScorer(5, response_method=lambda model, X, times: 1 - RISK)
    with pytest.warns(tdroc.DirectionWarning, match="response_method") as heard:
        scorer(Regressor(), X[:, None], Y)
    assert "y_risk" not in str(heard[0].message)


@pytest.mark.parametrize("effect", [0, 1])
def test_censoring_is_tested_within_each_fold_of_a_time_series(effect):
    rng = np.random.default_rng(0)
    x = rng.normal(size=900)
    failure = rng.exponential(10 * np.exp(-x))
    lost = np.linspace(12, 1, 900)  # later subjects are followed for less long
    if effect:
        lost = np.minimum(lost, rng.exponential(5 * np.exp(-x)))
    y = make_target(np.minimum(failure, lost), failure <= lost)
    tree = SurvivalTree(max_depth=2, random_state=0)  # its scores grow with its training rows
    scoring = tdroc.ConcordanceScorer(tau=5)
    report = compare_models({"m": tree}, x[:, None], y, cv=TimeSeriesSplit(3), scoring=scoring)
    assert bool(said(report, "Who is censored")) == bool(effect)
