"""The bootstrap, sites, and reports pooled over imputations."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneGroupOut
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc
from sksurv_tdroc import PredictedRisk, compare_models, make_target, pool_imputations

from ..cohorts import features, risks_of
from .studies import Ranker, Weibull

REFERENCE = Path(__file__).parents[1] / "reference"
X, Y = features(200)
SITE = np.repeat(["a", "b", "c", "d"], [20, 40, 50, 90])
HARRELL = tdroc.ConcordanceScorer(weighting="pairs")
LIMITS = ["estimate", "standard_error", "low", "high"]


def said(report, text):
    return any(text in caveat for caveat in report.caveats)


class Memoriser(BaseEstimator):
    """Gives each row the outcome of the nearest that it was fitted to."""

    def __init__(self, trusted=True):
        self.trusted = trusted

    def fit(self, X, y):
        self.seen_ = X[:, 2], -y["time"]
        return self

    def predict(self, X):
        recalled = self.seen_[1][np.abs(X[:, 2:] - self.seen_[0]).argmin(axis=1)]
        return recalled if self.trusted else X[:, 0]


@pytest.mark.slow
def test_the_bootstrap_agrees_with_rms():
    expected = json.loads((REFERENCE / "pooling_values.json").read_text())["validate"]["a_b_noise"]
    data = pd.read_csv(REFERENCE / "smooth.csv")
    noise = np.sin(np.outer(np.arange(1, len(data) + 1) ** 2, np.arange(1, 7)))
    y, covariates = make_target(data["time"], data["cause"] > 0), np.c_[data[["a", "b"]], noise]
    # Before the end of follow-up, so that there are controls; only the last event is lost.
    options = {"times": y["time"][y["event"]].max() - 1e-6, "calibration_method": "cox"}
    options |= {"scoring": HARRELL, "thresholds": 0.5, "cv": "bootstrap", "n_resamples": 60}
    report = compare_models({"cox": CoxPHSurvivalAnalysis()}, covariates, y, **options)
    rows = report.to_frame().set_index("measure")
    assert_allclose(2 * rows.loc["concordance", "apparent"] - 1, expected["Dxy"]["apparent"])
    # Three Monte Carlo errors: one refit's optimism varies by 0.04 in Dxy, and 0.11 in the slope.
    found = [2 * rows.loc["concordance", "estimate"] - 1, rows.loc["slope", "estimate"]]
    assert_allclose(found[0], expected["Dxy"]["corrected"], atol=3 * 0.04 / np.sqrt(60))
    assert_allclose(found[1], expected["Slope"]["corrected"], atol=3 * 0.11 / np.sqrt(60))
    assert not said(report, "flatters")


def test_optimism_is_the_gain_on_the_rows_that_a_refit_saw():
    seen = []

    class Recorded(Ranker):
        def fit(self, X, y):
            seen.append((X, y))
            return super().fit(X, y)

    models = {"ready": X[:, 1], "fitted": Recorded()}
    report = compare_models(models, X, Y, scoring=HARRELL, cv="bootstrap", n_resamples=8)
    fits = [(Ranker().fit(*rows), rows) for rows in seen[1:]]
    gains = [HARRELL(model, *rows) - HARRELL(model, X, Y) for model, rows in fits]
    frame = report.to_frame()
    assert (len(seen), len(np.unique(seen[0][0][:, 0]))) == (9, 200)
    assert_allclose(frame["optimism"], [0, np.mean(gains), np.mean(gains)], atol=1e-12)
    assert_allclose(frame["estimate"][2], frame["estimate"][1] - frame["estimate"][0])
    apparent = HARRELL.evaluate(Ranker().fit(X, Y), X, Y).standard_error
    rest = frame["standard_error"][1] ** 2 - np.var(gains, ddof=1) / 8
    assert apparent**2 < rest < 1.2 * apparent**2


def test_a_model_that_memorises_is_flattered_and_a_search_is_not_fooled_by_copies():
    search = GridSearchCV(
        Memoriser(), {"trusted": [True, False]}, scoring=HARRELL, cv=KFold(2, shuffle=True)
    )
    models = {"memory": Memoriser(), "search": search}
    report = compare_models(models, X, Y, scoring=HARRELL, cv="bootstrap", n_resamples=6)
    assert [said(report, f"flatters \u201c{name}") for name in models] == [True, False]
    assert abs(report.to_frame()["optimism"][1]) < 0.03


def test_a_precomputed_kernel_is_resampled_in_its_columns_too():
    class Mean(Ranker):
        def fit(self, X, y):
            self.slope_ = X.T @ y["event"]
            return self

        def predict(self, X):
            return X @ self.slope_

    class OnKernel(Mean):
        def __sklearn_tags__(self):
            tags = super().__sklearn_tags__()
            tags.input_tags.pairwise = True
            return tags

        def fit(self, X, y):
            self.slope_ = y["event"].astype(float)
            return self

    options = {"scoring": HARRELL, "cv": "bootstrap", "n_resamples": 3}
    plain, kernel = (
        compare_models({"a": model}, data, Y, **options).scores[LIMITS]
        for model, data in ((Mean(), X), (OnKernel(), X @ X.T))
    )
    assert_allclose(kernel, plain, equal_nan=False)


def test_a_failed_refit_is_counted_and_the_rest_are_used():
    class Fragile(Weibull):
        def fit(self, covariates, y):
            if X[0, 0] not in covariates[:, 0]:
                raise RuntimeError("lacks a level")
            return super().fit(covariates, y)

    with pytest.warns(tdroc.ModelFailedWarning, match=r"\d of 8 refits .* lacks a level"):
        report = compare_models({"a": Fragile()}, X, Y, times=0.5, cv="bootstrap", n_resamples=8)
    assert 0 < len(report.failures) < 8
    assert report.scores[LIMITS].notna().all(axis=None)
    assert "resamples" in report.to_markdown().partition("## Failures")[2]


@pytest.mark.slow
def test_instability_the_corrected_curve_and_any_number_of_workers():
    options = {"times": 0.5, "cv": "bootstrap", "n_resamples": 6, "thresholds": 0.3}
    one, two = (compare_models({"a": Weibull()}, X, Y, n_jobs=n, **options) for n in (1, 2))
    pd.testing.assert_frame_equal(one.to_frame(), two.to_frame())
    pd.testing.assert_frame_equal(one.instability, two.instability)
    risks = one.instability
    assert_allclose(
        risks["risk"], Weibull().fit(X, Y).predict_cumulative_incidence(X, [0.5])[:, 1, 0]
    )
    assert ((risks["low"] < risks["high"]) & (risks["mean_absolute_error"] > 0)).all()
    assert len(one.plot_instability().collections[0].get_segments()) == 200
    curve, fit = one.calibration_curves, tdroc.calibration(Y, risks["risk"].to_numpy(), 0.5)
    assert_allclose(curve["apparent"], fit.curve["observed"])
    assert not np.allclose(curve["observed"], curve["apparent"])
    assert "Apparent" in one.to_html()


def test_sites_are_shown_and_pooled_as_by_pool_sites():
    risk = risks_of(1.5 * X[:, 0], 0.5)
    y = make_target(Y["time"], Y["event"] & (SITE != "a"))
    with pytest.warns(tdroc.UndefinedEstimateWarning, match="1 of 4 sites"):
        report = compare_models({"m": PredictedRisk(risk)}, None, y, times=0.5, sites=SITE)
    with warnings.catch_warnings(action="ignore"):
        fits = {k: tdroc.calibration(y[k == SITE], risk[k == SITE], 0.5) for k in "abcd"}
        expected = tdroc.pool_sites(fits).heterogeneity
    found = report.heterogeneity.set_index("measure").loc[expected["measure"]]
    columns = expected.columns.drop(["measure", "model"])
    assert_allclose(found[columns], expected[columns], atol=1e-9)
    assert found[columns][:3].notna().all(axis=None)
    own = report.sites.query("measure == 'observed_expected'")
    assert own["n_subjects"].tolist() == [20, 40, 50, 90]
    assert (own["weight"] > 0).all()
    assert said(report, "not pooled for those: \u201ca\u201d")
    labels = report.plot_sites(measure="slope").get_yticklabels()
    assert [label.get_text() for label in labels][:4] == list("abcd")
    assert "At a new site" in pickle.loads(pickle.dumps(report)).to_html()


@pytest.mark.parametrize("design", [{"sites": SITE}, {"cv": "bootstrap", "n_resamples": 2}])
def test_if_every_model_fails_the_error_says_why(design):
    with pytest.raises(ValueError, match=r"No model could be scored.*NaN"):
        compare_models({"a": CoxPHSurvivalAnalysis()}, X * np.nan, Y, times=0.5, **design)


def test_unequal_groups_as_folds_point_to_sites():
    report = compare_models(
        {"a": Ranker()}, X, Y, scoring=HARRELL, groups=SITE, cv=LeaveOneGroupOut()
    )
    assert said(report, "sites=")


def imputed(seed):
    return np.where(np.arange(200) % 3, X[:, 0], np.random.default_rng(seed).normal(size=200))


def imputed_report(seed, **options):
    models = {"fixed": X[:, 1], "imputed": PredictedRisk(risks_of(imputed(seed), 0.5))}
    return compare_models(models, None, Y, **{"times": 0.5, **options})


def test_pooled_reports_are_their_results_pooled():
    reports = [imputed_report(seed, by=X[:, 2] > 0) for seed in range(3)]
    pooled, scores = pool_imputations(reports), [imputed(seed) for seed in range(3)]
    fixed = tdroc.cumulative_dynamic_auc(Y, X[:, 1], 0.5)
    tests = pool_imputations(
        tdroc.compare(tdroc.cumulative_dynamic_auc(Y, s, 0.5), fixed) for s in scores
    )
    columns = [*LIMITS, "pvalue"]
    assert_allclose(pooled.curve_differences[columns], tests.to_frame()[columns], rtol=1e-5)
    fits = pool_imputations([tdroc.calibration(Y, risks_of(s, 0.5), 0.5) for s in scores])
    assert_allclose(pooled.calibration[LIMITS], fits.to_frame()[LIMITS], equal_nan=False)
    assert_allclose(pooled.scores[LIMITS][:1], reports[0].scores[LIMITS][:1])
    assert_allclose(pooled.roc["tpr"], np.mean([report.roc["tpr"] for report in reports], axis=0))
    assert_allclose(pooled.risk_histograms["share"].sum(), 1)
    assert len(pooled.subgroups) == len(reports[0].subgroups)
    assert b"sksurv_tdroc._" not in pickle.dumps(pooled)
    assert "Missing information" in pooled.to_html()


def test_imputations_are_pooled_within_sites_first():
    pooled = pool_imputations([imputed_report(seed, sites=SITE) for seed in range(3)])
    expected = tdroc.pool_sites(
        pool_imputations(
            tdroc.cumulative_dynamic_auc(Y[k == SITE], imputed(seed)[k == SITE], 0.5)
            for seed in range(3)
        )
        for k in "abcd"
    )
    columns = ["estimate", "low", "high", "tau2", "prediction_low"]
    found = pooled.heterogeneity.query("model == 'imputed'")[:1]
    assert_allclose(found[columns], expected.heterogeneity[columns], atol=1e-6, equal_nan=False)


@pytest.mark.slow
def test_reports_that_are_alike_or_unlike():
    report = imputed_report(0)
    with pytest.warns(tdroc.InputWarning, match="same results"):
        same = pool_imputations([report, report])
    assert_allclose(same.scores[LIMITS], report.scores[LIMITS], equal_nan=False)
    for options in ({"times": 0.6}, {"landmark": 0.1}, {"cv": 2}, {"reference": "imputed"}):
        with pytest.raises(ValueError, match=f"differ in {next(iter(options))}"):
            pool_imputations([report, imputed_report(1, **options)])
    for option in ("sample_weight", "groups"):
        with pytest.raises(ValueError, match=f"differ in {option}"):
            pool_imputations([report, imputed_report(1, **{option: np.arange(200) % 20})])
    kinds = [compare_models({"m": m}, X, Y, scoring=HARRELL, cv=2) for m in (Ranker(), Memoriser())]
    with pytest.raises(ValueError, match="differ in the kind of model"):
        pool_imputations(kinds)
    for parts, message in (([report], "at least two"), ([same, report], "pooled already")):
        with pytest.raises(ValueError, match=message):
            pool_imputations(parts)
