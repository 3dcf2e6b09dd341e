"""Fits and predictions from another run, fold labels, and each fold's own results."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.model_selection import (
    GridSearchCV,
    PredefinedSplit,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
    cross_validate,
)
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.svm import FastKernelSurvivalSVM

import sksurv_tdroc as tdroc
from sksurv_tdroc import OutOfFold, PredictedRisk, compare_models

from ..cohorts import features
from .studies import Ranker, Weibull

X, Y = features(120)
COX, FOLD = CoxPHSurvivalAnalysis(), np.arange(120) % 3
LABELS = np.array(["c", "a", "b"])[FOLD]
HARRELL = tdroc.ConcordanceScorer(weighting="pairs")
OPTIONS = {"times": 0.8, "thresholds": 0.4}
FITS = {label: clone(COX).fit(X[label != LABELS], Y[label != LABELS]) for label in "abc"}


def assert_same_report(first, second):
    for name in ("table", "folds", "predictions", "roc", "calibration_curves", "chosen_settings"):
        assert_frame_equal(getattr(first, name), getattr(second, name), rtol=1e-9)
    assert first.to_markdown() == second.to_markdown()
    assert first.caveats == second.caveats


def never_fit(monkeypatch, *classes):
    for kind in classes:
        monkeypatch.setattr(kind, "fit", lambda *_, **__: pytest.fail("a model was fitted"))


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"cv": LABELS},
        {"cv": tdroc.SurvivalKFold(2, shuffle=True, random_state=1, n_repeats=2)},
        {"cv": ShuffleSplit(1, test_size=0.4, random_state=0)},
        {"cv": tdroc.Backtest(np.arange(120) / 20, [2, 4])},
        {"sites": FOLD},
        {"cv": 3, "groups": np.arange(120) // 4, "fit_weight": 1 + FOLD, "sample_weight": 1 + FOLD},
    ],
    ids=["default", "labels", "repeats", "hold-out", "backtest", "sites", "groups and weights"],
)
@pytest.mark.filterwarnings("ignore::sksurv_tdroc.UndefinedEstimateWarning")
@pytest.mark.slow
def test_stored_fits_answer_a_new_question_as_refitting_does(design, monkeypatch):
    models = {"cox": COX, "weibull": Weibull()}
    first = compare_models(models, X, Y, scoring=HARRELL, return_estimator=True, **design)
    question = {"landmark": 0.1, "by": X[:, 1] > 0, **OPTIONS}
    refitted = compare_models(models, X, Y, **question, **design)
    stored = pickle.loads(pickle.dumps(first)).estimators
    assert [type(fit) for fit in stored["cox"]] == [CoxPHSurvivalAnalysis] * first.n_splits
    never_fit(monkeypatch, CoxPHSurvivalAnalysis, Ranker)
    rest = {option: value for option, value in design.items() if option != "cv"}
    assert_same_report(compare_models(stored, X, Y, **question, **rest), refitted)
    assert refitted.estimators == {}


@pytest.mark.filterwarnings("ignore::sksurv_tdroc.UndefinedHorizonWarning")
def test_a_new_model_is_fitted_on_the_stored_splits():
    cv = tdroc.SurvivalKFold(3, shuffle=True, random_state=3)
    stored = compare_models({"cox": COX}, X, Y, cv=cv, return_estimator=True).estimators
    added = compare_models({**stored, "new": Ranker()}, X, Y, return_estimator=True)
    assert_same_report(added, compare_models({"cox": COX, "new": Ranker()}, X, Y, cv=cv))
    assert list(added.estimators) == ["cox", "new"]


def test_fits_by_label_in_order_and_from_cross_validate(monkeypatch):
    expected = compare_models({"m": COX}, X, Y, cv=LABELS, **OPTIONS)
    cv = PredefinedSplit(pd.factorize(LABELS, sort=True)[0])
    results = cross_validate(COX, X, Y, cv=cv, return_estimator=True, return_indices=True)
    never_fit(monkeypatch, CoxPHSurvivalAnalysis)
    for fits in (dict(reversed(FITS.items())), list(FITS.values())):
        report = compare_models({"m": OutOfFold(fits, LABELS)}, X, Y, **OPTIONS)
        assert_same_report(report, expected)
    report = compare_models({"m": OutOfFold.from_cv_results(results)}, X, Y, **OPTIONS)
    assert_frame_equal(report.to_frame(), expected.to_frame(), rtol=1e-9)


def test_stored_fits_keep_their_kernel_columns_warnings_and_choices():
    kernel = X @ X.T
    svm = FastKernelSurvivalSVM(kernel="precomputed", max_iter=1, tol=1e-12, random_state=0)
    models = {"svm": GridSearchCV(svm, {"alpha": [0.1, 1.0]}, cv=2)}
    with pytest.warns(Warning, match="Convergence"):
        first = compare_models(models, kernel, Y, cv=2, scoring=HARRELL, return_estimator=True)
    with pytest.warns(Warning, match="Convergence"):
        assert_same_report(compare_models(first.estimators, kernel, Y, scoring=HARRELL), first)
    chosen = [fit.best_params_["alpha"] for fit in first.estimators["svm"]]
    assert first.chosen_settings["value"].tolist() == chosen
    assert "alpha" in first.to_markdown().partition("Settings that were chosen")[2]


def test_numbers_get_nadeau_and_bengios_errors_and_fitted_models_the_adaptive():
    score = cross_val_predict(Ranker(), X, Y, cv=PredefinedSplit(FOLD), params=None)
    report = compare_models({"cox": COX, "other": OutOfFold(score, FOLD)}, X, Y, scoring=HARRELL)
    adaptive, published = (
        compare_models(
            {"cox": COX, "other": Ranker()}, X, Y, cv=FOLD, scoring=HARRELL, correction=correction
        ).to_frame()
        for correction in ("adaptive", "nadeau_bengio")
    )
    assert_frame_equal(report.to_frame()[:1], adaptive[:1], rtol=1e-9)
    assert_frame_equal(report.to_frame()[1:], published[1:], rtol=1e-9)
    assert "the errors of \u201cother\u201d, and of any difference" in report.methods
    assert "were made elsewhere" in report.methods
    assert not any("refitted" in caveat for caveat in report.caveats)


def test_without_the_fits_a_difference_in_net_benefit_has_twice_the_variance():
    risks = {k: OutOfFold(PredictedRisk(1 / (1 + np.exp(-X[:, k]))), FOLD) for k in (0, 1)}
    tests = (
        compare_models(risks, None, Y, correction=correction, **OPTIONS).to_frame()
        for correction in ("adaptive", None)
    )
    doubled, fixed = (t.query("measure == 'net_benefit'")["standard_error"] for t in tests)
    assert_allclose(doubled / fixed, [1, 1, np.sqrt(2)])


def test_bare_numbers_in_folds_are_pointed_to_out_of_fold():
    def names_it(models, **options):
        return "OutOfFold" in " ".join(compare_models(models, X, Y, **options).caveats)

    assert names_it({"a": X[:, 0]}, cv=3)
    assert names_it({"a": X[:, 0], "cox": COX}, cv=3)
    assert not names_it({"a": X[:, 0]})
    assert not names_it({"a": OutOfFold(X[:, 0], FOLD)})


def test_rows_that_were_only_trained_on():
    fold = np.repeat([np.nan, 0, 1], 40)
    risks = OutOfFold(PredictedRisk(np.linspace(0.1, 0.9, 120)), fold)
    scores = OutOfFold(np.where(np.isnan(fold), np.nan, X[:, 0]), fold)
    report = compare_models({"s": scores, "r": risks}, None, Y, cv=TimeSeriesSplit(2), **OPTIONS)
    assert report.cohort["Subjects"] == "80"
    assert any("TimeSeriesSplit" in text and "Backtest" in text for text in report.caveats)
    with pytest.raises(ValueError, match=r"missing in 40 of 120 rows.*state the splits as cv="):
        compare_models({"s": scores}, None, Y)


@pytest.mark.parametrize(
    "labels",
    [LABELS, list(LABELS), pd.Series(LABELS, dtype="category"), pd.DataFrame({"f": LABELS})],
    ids=["array", "list", "categorical", "frame"],
)
def test_fold_labels_and_each_folds_own_results(labels):
    report = compare_models({"cox": COX}, X, Y, cv=labels, scoring=HARRELL)
    cv = PredefinedSplit(pd.factorize(LABELS, sort=True)[0])
    folds = report.folds
    assert folds["fold"].tolist() == ["a", "b", "c"]
    assert_allclose(folds["estimate"], cross_val_score(COX, X, Y, cv=cv, scoring=HARRELL))
    assert_allclose(folds["weight"] @ folds["estimate"], report.scores["estimate"])
    alone = HARRELL.evaluate(FITS["b"], X[LABELS == "b"], Y[LABELS == "b"])
    assert_allclose(folds[["low", "high"]].iloc[1], alone.confidence_interval())
    assert folds["n_events"].sum() == Y["event"].sum()
    assert (LABELS[report.predictions["row"]] == report.predictions["fold"]).all()
    assert list(folds)[1:] == list(report.sites)[1:]


def stored(**options):
    return compare_models({"m": COX}, X, Y, cv=3, return_estimator=True, **options).estimators


def report_on(model, y=Y, **options):
    return compare_models({"m": model}, X[: len(y)], y, **options)


REFUSALS = {
    "119 fold labels, and y has 120 rows": lambda: report_on(COX, cv=FOLD[1:]),
    "only the label 0": lambda: report_on(COX, cv=0 * FOLD),
    "not its id": lambda: report_on(COX, cv=np.arange(120)),
    "cv is missing": lambda: report_on(COX, cv=np.where(FOLD, FOLD, np.nan)),
    "In fold a, the rows of one group": lambda: report_on(
        COX, cv=LABELS, groups=np.arange(120) // 4
    ),
    "another order": lambda: compare_models(
        {"m": COX}, pd.DataFrame(X), Y, cv=pd.Series(FOLD)[::-1]
    ),
    "119 rows, and fold has 120": lambda: OutOfFold(X[1:, 0], FOLD),
    "120 fold labels, and y has 90": lambda: report_on(OutOfFold(FITS, LABELS), Y[:90]),
    "2 fits, and fold has 3": lambda: OutOfFold([FITS["a"], FITS["b"]], LABELS),
    "fits are for the folds 'a'": lambda: OutOfFold(FITS, FOLD),
    "same model object": lambda: OutOfFold([FITS["a"]] * 3, FOLD),
    "a fitted model for each fold": lambda: OutOfFold(FITS["a"], FOLD),
    "is not fitted": lambda: report_on(OutOfFold([clone(COX) for _ in "abc"], FOLD)),
    "trained on that fold's own rows": lambda: report_on(OutOfFold(list(FITS.values()), FOLD)),
    "most of its times are not in y": lambda: report_on(
        OutOfFold(FITS, LABELS), tdroc.make_target(7 * Y["time"], Y["event"])
    ),
    "another target, or for its rows in another order": lambda: report_on(stored()["m"], Y[::-1]),
    "another fit_weight=": lambda: report_on(stored(fit_weight=1 + FOLD)["m"]),
    "not those of the report": lambda: report_on(stored()["m"], cv=4),
    r"splits of models\['b'\]": lambda: compare_models(
        {"a": OutOfFold(X[:, 0], FOLD), "b": OutOfFold(X[:, 1], np.arange(120) // 40)}, None, Y
    ),
    "come from cv=, sites=": lambda: report_on(OutOfFold(X[:, 0], FOLD), sites=np.arange(120) % 2),
    "OutOfFold.*cv='prefit'": lambda: report_on(OutOfFold(FITS, LABELS), cv="prefit"),
    "OutOfFold.*cv='bootstrap'": lambda: report_on(OutOfFold(X[:, 0], FOLD), cv="bootstrap"),
    "return_estimator=.*cv='bootstrap'": lambda: report_on(
        COX, cv="bootstrap", return_estimator=True
    ),
    "return_estimator=.*cv='prefit'": lambda: report_on(
        FITS["a"], cv="prefit", return_estimator=True
    ),
    "return_indices=True": lambda: OutOfFold.from_cv_results({"estimator": [COX]}),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_does_not_match_is_refused(message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSALS[message]()


def test_predefined_splits_mark_is_warned_of():
    with pytest.warns(tdroc.InputWarning, match="label -1.*PredefinedSplit"):
        assert report_on(COX, cv=FOLD - 1).n_splits == 3


@pytest.mark.parametrize("option", ["sites", "groups"])
def test_an_option_that_is_forgotten_with_stored_fits_is_named(option):
    first = compare_models({"m": COX}, X, Y, return_estimator=True, **{option: FOLD})
    with pytest.warns(tdroc.InputWarning, match=f"from a report with {option}="):
        compare_models(first.estimators, X, Y)


def test_labels_and_fits_that_mean_something_else():
    with pytest.raises(ValueError, match=r"label 'train'.*PredefinedSplit"):
        compare_models({"m": COX}, X, Y, cv=np.where(FOLD, "train", "test"))
    with pytest.warns(tdroc.InputWarning, match="label -1"):
        compare_models({"m": COX}, X, Y, cv=np.where(FOLD, FOLD, -1))
    with pytest.raises(TypeError, match=r"pass OutOfFold\(fits, fold\)"):
        compare_models({"m": list(FITS.values())}, X, Y)
