"""Pickles from each release."""

import copy
import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sksurv.ensemble import RandomSurvivalForest

from sksurv_tdroc import (
    ConcordanceScorer,
    ModelComparison,
    __version__,
    calibration,
    compare_models,
    pool_imputations,
)
from sksurv_tdroc._methods.description import Wording
from sksurv_tdroc._model_selection.scorer_base import Scorer

from .cohorts import simulate
from .stored.write import (
    FirstColumn,
    answer,
    design_objects,
    later_objects,
    stored_objects,
    used_objects,
)
from .stored.write_imputed import CALLS, report_on_imputation

STORED = Path(__file__).parent / "stored"
pytestmark = pytest.mark.filterwarnings("ignore:The estimate is undefined")
every_release = pytest.mark.parametrize("version", sorted({"0.1.0", "0.2.0", "0.3.0", __version__}))


def assert_allclose(found, expected, **tolerance):
    """Unlike NumPy's, this takes no NaN for a match."""
    np.testing.assert_allclose(found, expected, equal_nan=False, **tolerance)


def load(path):
    return pickle.loads((STORED / f"{path}.pickle").read_bytes())


@every_release
def test_scorers_results_splitters_and_models_still_work(version):
    stored = load(version)
    X, y = stored["X"], stored["y"]
    for scorer, expected in stored["scorers"]:
        assert_allclose(scorer(FirstColumn().fit(X, y), X, y), expected)
    for result, estimate, error in stored["results"]:
        assert_allclose(result.to_frame()["estimate"], estimate)
        resampled = result.bootstrap(5, random_state=0)
        assert_allclose(resampled.standard_error, error, atol=1e-9)
        low, high = resampled.confidence_interval()
        assert np.all((low <= estimate) & (estimate <= high))
    splitter, first_test = stored["splitter"]
    assert np.array_equal(next(splitter.split(X, y))[1], first_test)
    model, risk = stored["model"]
    assert_allclose(model.predict(X), risk)


@every_release
@pytest.mark.slow
def test_used_results_give_their_numbers_and_reports_render(version):
    stored = load(f"used/{version}")
    for result, columns in stored["results"]:
        expected = pd.DataFrame(columns)
        known = expected.notna().to_numpy()  # release 0.2.0 had no errors for the ICI
        assert known[:, list(columns).index("estimate")].all()
        found = result.to_frame(asymptotic=True)[list(columns)]
        assert_allclose(found.to_numpy()[known], expected.to_numpy()[known])
        has_limits = expected["low"].notna()
        low, high = (result.to_frame()[limit][has_limits] for limit in ("low", "high"))
        assert np.isfinite([low, high]).all()
        assert not np.allclose(low, expected["low"][has_limits])
        assert_allclose(
            result.bootstrap(3, random_state=0).to_frame()["estimate"], expected["estimate"]
        )
    for report in stored["reports"]:
        number = f"{report.scores['estimate'][0]:.3f}"
        for text in (str(report), report.to_html(), report.to_markdown(), report._repr_html_()):
            assert number in text
            assert "Calibration was not assessed" in text
        means = report.to_frame().query("time.isna() and reference.isna() and subgroup.isna()")
        means = means[means["measure"].isin(report.scores["metric"])]
        assert_allclose(means["estimate"], report.scores["estimate"])


@pytest.mark.parametrize("version", sorted({"0.3.0", __version__}))
@pytest.mark.slow
def test_pooled_results_designs_and_calibrated_models_still_work(version):
    stored = load(f"designs/{version}")
    for result, estimate in (*stored["pooled"], *stored["reports"]):
        assert_allclose(result.to_frame()["estimate"].dropna(), estimate)
    for (report, _), title in zip(
        stored["reports"], ("Optimism", "Sites", "Imputations"), strict=True
    ):
        assert f"<h2>{title}</h2>" in report.to_html()
    model, X, survival = stored["model"]
    assert_allclose(model.predict_survival_function(X, [0.5]), survival)


@pytest.mark.parametrize("version", sorted({"0.4.0", __version__}))
def test_landmarks_markers_equations_and_json_still_work(version):
    X, y, stored = load(f"later/{version}")
    for name, (kept, expected) in stored.items():
        assert_allclose(answer(name, kept, X, y), expected, err_msg=name)
    report, backtest = stored["report"][0], stored["backtest"][0]
    opened = ModelComparison.from_json(STORED / "later" / f"{version}.json")
    assert_allclose(answer("report", opened, X, y), stored["report"][1])
    for each in (report, opened):
        assert "Tests between subgroups" in each.to_html()
        assert each.plot_calibration(landmark=0.1).lines
    again = compare_models(backtest.estimators, X, y, times=0.6)
    assert_allclose(again.scores["estimate"], backtest.scores["estimate"])


def test_a_stored_calibration_keeps_the_resamples_behind_its_curve():
    y, score = simulate(120)
    censoring = RandomSurvivalForest(3, min_samples_leaf=30, random_state=0)
    risk, time = 1 / (1 + np.exp(-score)), np.median(y["time"])
    fit = calibration(y, risk, time, censoring=censoring, X=score[:, None])
    fit = fit.bootstrap(4, random_state=0)
    old = copy.copy(fit)
    vars(old)["_instead"] = vars(old).pop("_fallback_resampling")  # its name in release 0.3.0
    assert_allclose(pickle.loads(pickle.dumps(old)).curve, fit.curve)


def test_asymptotic_folds_are_the_first_releases_report():
    old = load("used/0.1.0")["reports"][0]
    y, score = simulate(60, ties=True)
    models = {"a": score, "b": np.round(score + np.random.default_rng(1).normal(size=60))}
    new = compare_models(models, None, y, cv=old.n_splits, asymptotic=True)
    for name in ("scores", "differences", "curves", "curve_differences"):
        numbers = (getattr(report, name).select_dtypes("number") for report in (new, old))
        assert_allclose(*numbers, atol=1e-12)


def private_names(stored):
    """Return the package's private classes and functions that a pickle of this names."""
    found = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}.{name}")
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(stored))).load()
    return {name.removeprefix("sksurv_tdroc.") for name in found if "sksurv_tdroc._" in name}


@pytest.mark.filterwarnings("ignore:.*The calibration curve collapses")
def test_pickles_name_only_the_listed_private_classes():
    """Each must stay importable for good, so adding one to the list is a choice."""
    stored, used = stored_objects(), used_objects()
    plain = [stored["scorers"], stored["splitter"], stored["model"], used["reports"], used["ready"]]
    assert private_names([plain, design_objects()]) == set()
    listed = (STORED / "private_names.txt").read_text().split()
    assert sorted(private_names([stored, used, later_objects()])) == listed


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("version", sorted({"0.3.0", __version__}))
@pytest.mark.filterwarnings("error::sksurv_tdroc.InputWarning")
@pytest.mark.slow
def test_stored_reports_pool_with_each_other_and_with_new_ones(version, call, monkeypatch):
    (first, second), expected = load(f"imputed/{version}")[call]
    # However a later release words its methods, its cohort and its caveats.
    monkeypatch.setattr(Scorer, "wording", lambda self: Wording("a measure"))
    new = report_on_imputation(1, CALLS[call])
    new.methods, new.summary, new.cohort = "Other words.", "More.", {"People": "120"}
    new.caveats = [caveat.upper() for caveat in new.caveats]
    for reports in ([first, second], [first, new], [new, first]):
        pooled = pool_imputations(reports)
        assert_allclose(pooled.scores[["estimate", "low", "high"]], expected, rtol=1e-6)
        assert "Imputations" in pooled.to_markdown()


@pytest.mark.parametrize(
    ("call", "change", "option"),
    [
        ("folds", {"times": [0.4, 0.9]}, "times"),
        ("folds", {"cv": 3}, "cv"),
        ("landmark", {"landmark": 0.2}, "landmark"),
        ("bootstrap", {"scoring": ConcordanceScorer(tau=0.9)}, r"scoring \(weighting"),
        ("bootstrap", {"scoring": ConcordanceScorer(weighting="pairs")}, r"scoring \(tau"),
        ("sites", {"asymptotic": False}, "asymptotic"),
    ],
)
def test_a_stored_report_does_not_pool_with_another_question(call, change, option):
    (stored, _), _ = load("imputed/0.3.0")[call]
    with pytest.raises(ValueError, match=f"differ in {option}"):
        pool_imputations([stored, report_on_imputation(1, CALLS[call] | change)])
