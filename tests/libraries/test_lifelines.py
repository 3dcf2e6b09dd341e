"""What is particular to lifelines."""

import numpy as np
import pandas as pd
import pytest
from lifelines import (
    AalenAdditiveFitter,
    CoxPHFitter,
    CoxTimeVaryingFitter,
    KaplanMeierFitter,
    WeibullAFTFitter,
)
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    BrierScorer,
    CalibratedModel,
    CauseSpecificModel,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    LandmarkModel,
    ModelWarning,
    compare_models,
    concordance_index_score,
    cumulative_dynamic_auc,
    cumulative_dynamic_auc_score,
    make_target,
)
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.fitting import describe, fit_copy

from ..cohorts import features, simulate_visits
from ..model_selection.visit_cohorts import drifting_cohort
from ..models import known_risks as known

VALUES, Y = features(200)
X = pd.DataFrame(VALUES, np.arange(200) + 1000, ["a", "b", "site"]).assign(
    site=1 * (VALUES[:, 2] > 0)
)
FRAME = X.assign(T=Y["time"], E=Y["event"])
TIMES = np.sort(Y["time"])[[120, 60]].tolist()  # at steps, where lifelines does not interpolate
STRATIFIED = CoxPHFitter(strata="site").fit(FRAME, "T", "E")


def test_curves_that_are_regrouped_by_stratum():
    table = STRATIFIED.predict_survival_function(X, TIMES)
    assert not table.columns.equals(X.index)
    expected = cumulative_dynamic_auc_score(Y, 1 - table.loc[TIMES, X.index].T.to_numpy(), TIMES)
    for method in (
        "auto",
        "predict_cumulative_hazard",
        lambda model, X, times: 1 - model.predict_survival_function(X, times),
        lambda model, X, times: 1 - model.predict_survival_function(X, times).T,
    ):
        scorer = CumulativeDynamicAUCScorer(TIMES, response_method=method)
        assert scorer(STRATIFIED, X, Y) == pytest.approx(expected, rel=1e-12)
        assert expected > 0.8
    for awkward in (X.set_axis([7] * 200), FRAME):
        assert CumulativeDynamicAUCScorer(TIMES)(STRATIFIED, awkward, Y) == pytest.approx(
            expected, rel=1e-12
        )


def test_as_many_horizons_as_rows():
    times = np.sort(Y["time"])[30:150][np.arange(200) * 120 // 200]
    risk = 1 - STRATIFIED.predict_survival_function(X).loc[times, X.index].T.to_numpy()
    expected = cumulative_dynamic_auc_score(Y, risk, times)
    assert CumulativeDynamicAUCScorer(times)(STRATIFIED, X, Y) == pytest.approx(expected, rel=1e-12)


def test_a_predicted_time_is_negated():
    model = WeibullAFTFitter().fit(FRAME, "T", "E")
    expected = concordance_index_score(Y, -model.predict_median(X))
    assert ConcordanceScorer(response_method="predict_median")(model, X, Y) == pytest.approx(
        expected, rel=1e-12
    )
    assert expected > 0.7


def test_an_array_for_a_model_that_was_fitted_to_names():
    cox, array = CoxPHFitter().fit(FRAME, "T", "E"), X.to_numpy(float)
    assert ConcordanceScorer()(cox, array, Y) == pytest.approx(
        ConcordanceScorer()(cox, X, Y), rel=1e-12
    )
    with pytest.raises(ValueError, match="Pass X as a data frame"):
        BrierScorer(TIMES)(cox, array, Y)
    reordered = CoxPHFitter().fit(FRAME, "T", "E", formula="site + b + a")
    with pytest.raises(ValueError, match=r"has no names\. Pass X as a data frame"):
        ConcordanceScorer()(reordered, array, Y)
    with pytest.raises(ValueError, match="lacks 'b'"):
        fit_copy(cox, X[["a", "site"]], read_target(Y), Y)
    one = CoxPHFitter().fit(FRAME, "T", "E", formula="a + {a**2}")
    assert ConcordanceScorer()(one, array[:, :1], Y) == pytest.approx(
        ConcordanceScorer()(one, X, Y), rel=1e-12
    )


def test_start_stop_rows():
    y, score = simulate_visits(150)
    frame = pd.DataFrame({"start": y["entry"], "stop": y["time"], "E": y["event"], "x0": score})
    expected = CoxTimeVaryingFitter().fit(frame, "E")
    model = fit_copy(CoxTimeVaryingFitter(), score[:, None], read_target(y), y)
    assert_allclose(model.params_, expected.params_)
    assert_allclose(
        ConcordanceScorer()(model, score[:, None], y), concordance_index_score(y, score)
    )
    cox = fit_copy(CoxPHFitter(), score[:, None], read_target(y), y)
    assert_allclose(cox.params_, expected.params_, rtol=1e-4)
    with pytest.raises(ValueError, match="start/stop"):
        fit_copy(AalenAdditiveFitter(), score[:, None], read_target(y), y)


def test_late_entry():
    entry = np.random.default_rng(1).uniform(0, 6, 5000)
    seen = np.flatnonzero(entry < np.minimum(known.T, known.C))[:1200]
    y = known.target(known.T, known.C)[seen]
    X, late = known.X.iloc[seen], make_target(y["time"], y["event"], entry=entry[seen])
    truth = -np.expm1(-5 * known.HAZARD[seen]).mean()
    for model in (WeibullAFTFitter(), CauseSpecificModel(WeibullAFTFitter())):
        fitted = fit_copy(model, X, read_target(late), late)
        assert known.risks(fitted, X, 5).mean() == pytest.approx(truth, rel=0.15)
    cox = fit_copy(CoxPHFitter(), X, read_target(late), late)
    assert cox.params_["x"] == pytest.approx(1, abs=0.15)
    with pytest.warns(ModelWarning, match="ignores late entry"):
        assert known.risks(cox, X, 5).mean() < 0.75 * truth
    with pytest.warns(ModelWarning, match='without its times of entry.*cv="prefit"'):
        fit_copy(cox, X, read_target(y), y)


def test_weights_and_other_kinds_of_censoring_are_not_lost_silently():
    weighted = CoxPHFitter().fit(FRAME.assign(w=1 + X["site"]), "T", "E", weights_col="w")
    with pytest.warns(ModelWarning, match="weights_col=.*fit_weight="):
        fit_copy(weighted, X, read_target(Y), Y)
    left = WeibullAFTFitter().fit_left_censoring(FRAME, "T", "E")
    with pytest.warns(ModelWarning, match="left or interval censoring"):
        fit_copy(left, X, read_target(Y), Y)


def test_breslows_baseline_is_read_as_steps():
    y = known.target(np.ceil(known.T), 12)
    cox = fit_copy(CoxPHFitter(), known.X, read_target(y), y)
    for scorer in (BrierScorer(1, landmark=0), BrierScorer(1.5)):
        assert scorer(cox, known.X, y) == pytest.approx(-0.1010, abs=5e-5)


def test_risks_that_round_to_1_keep_their_order():
    y = known.target(known.T * np.exp(-4 * known.x), known.C)
    model = fit_copy(WeibullAFTFitter(), known.X, read_target(y), y)
    expected = concordance_index_score(y, known.x, weighting="pairs")
    assert ConcordanceScorer(weighting="pairs")(model, known.X, y) == pytest.approx(
        expected, rel=1e-12
    )
    assert expected > 0.944


def test_smooth_hazards_are_not_read_as_jumps():
    y = known.target(np.ceil(known.T / 4), 4)
    model = CauseSpecificModel(WeibullAFTFitter()).fit(known.X, y)
    risk = known.risks(model, known.X, 1.5)
    assert_allclose(risk, known.risks(model.estimators_[0], known.X, 1.5))
    assert risk.mean() == pytest.approx(0.299, abs=5e-4)


def test_smooth_hazards_of_two_causes_are_integrated():
    values, y = features(200, causes=2)
    model, row = CauseSpecificModel(WeibullAFTFitter()).fit(values, y), values[:1]
    times, frame = np.geomspace(1e-9, 0.7, 20_000), pd.DataFrame(row).add_prefix("x")
    first, second = (m.predict_cumulative_hazard(frame, times=times)[0] for m in model.estimators_)
    expected = np.trapezoid(np.exp(-first - second), first)
    assert_allclose(model.predict_cumulative_incidence(row, [0.7])[0, 1], expected, atol=1e-5)


@pytest.mark.parametrize("fitted", [False, True])
def test_as_the_model_of_censoring(fitted):
    # Without ties both libraries fit the same model, to lifelines' own precision.
    model = CoxPHFitter().fit(FRAME, "T", "E") if fitted else CoxPHFitter()
    ours, theirs = (
        cumulative_dynamic_auc(Y, X["a"], TIMES, censoring=censoring, X=X).estimate
        for censoring in (model, CoxPHSurvivalAnalysis())
    )
    assert_allclose(ours, theirs, atol=1e-5)
    assert np.abs(ours - cumulative_dynamic_auc(Y, X["a"], TIMES).estimate).max() > 1e-4


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
def test_a_weighted_model_of_censoring():
    weight = np.random.default_rng(0).integers(1, 4, 200)
    auc = [
        cumulative_dynamic_auc(
            Y, X["a"], TIMES, censoring=WeibullAFTFitter(), X=X, sample_weight=w
        ).estimate
        for w in (weight, weight + 1e-3 * (np.arange(200) == 0))
    ]
    assert_allclose(*auc, atol=1e-4)


def test_aalens_negative_hazards_are_not_passed_off_silently():
    model = AalenAdditiveFitter(coef_penalizer=1.0).fit(FRAME, "T", "E")
    with pytest.warns(UserWarning, match="negative cumulative hazard"):
        BrierScorer(TIMES)(model, X, Y)


@pytest.mark.parametrize(
    ("model", "X", "message"),
    [
        (GridSearchCV(CoxPHFitter(), {}), X, "separate models"),
        (CoxPHFitter(), FRAME, r"X.drop\(columns='T'\)"),
        (KaplanMeierFitter(), X, "takes no covariates"),
    ],
)
def test_errors(model, X, message):
    with pytest.raises(ValueError, match=message):
        compare_models({"model": model}, X, Y, cv=2)


def test_description():
    assert describe(CoxPHFitter(penalizer=0.1)) == "CoxPHFitter(penalizer=0.1)"
    assert describe(STRATIFIED) == "CoxPHFitter(strata='site')"


def test_a_time_varying_cox_model_is_pointed_to_landmarks():
    X, y = drifting_cohort()
    models = {
        "current": CalibratedModel(CoxTimeVaryingFitter()),
        "ranks": CoxTimeVaryingFitter(),
        "late entry": CoxPHFitter(),
        "landmarks": LandmarkModel(CoxPHFitter(), 1, window=2),
    }
    with pytest.warns(ModelWarning, match="use LandmarkModel"):
        report = compare_models(models, X, y, times=3, landmark=1, cv=3)
    advice = [caveat for caveat in report.caveats if "use LandmarkModel" in caveat]
    named = [name for name in models if any(f"\u201c{name}\u201d" in text for text in advice)]
    assert named == ["current", "ranks", "late entry"]
    assert not any("CalibratedModel" in text for text in advice if "\u201cranks\u201d" in text)
    ratios = report.calibration.query("measure == 'observed_expected'").set_index("model")
    assert abs(ratios["estimate"]["landmarks"] - 1) < 0.1
