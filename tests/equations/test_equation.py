"""A RiskEquation as a fitted model."""

import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sksurv_tdroc import (
    BrierScorer,
    CalibratedModel,
    ConcordanceScorer,
    IncidentDynamicAUCScorer,
    ModelFailedWarning,
    ModelWarning,
    OutOfFold,
    PredictedRisk,
    RiskEquation,
    brier_score_loss,
    compare_models,
    concordance_index_score,
    make_target,
)

from ..counting.cox_cases import cox_case
from ..rounding import assert_close

X, y = cox_case("smooth")[:2]
COMPETING = make_target(X["time"], X["cause"])
NUMBERS = {"a": 0.6, "b": 0.2}, {2: 0.7, 4: 0.5}
EQUATION = RiskEquation(*NUMBERS, offset=0.1)
FINE_GRAY = RiskEquation(*NUMBERS, offset=0.1, cause=1)
LINEAR = (0.6 * X["a"] + 0.2 * X["b"] - 0.1).to_numpy()
RISKS = 1 - np.array([0.7, 0.5]) ** np.exp(LINEAR)[:, None]


def estimates(model, y=y, **options):
    table = compare_models({"model": model}, X, y, progress=False, **options).to_frame()
    return table[["measure", "time", "estimate", "standard_error"]]


def test_the_formula_reads_columns_by_name_from_any_container():
    for table in (X, X[["b", "a"]], dict(X), X.to_records()):
        assert_close(EQUATION.predict(table), LINEAR)
        assert_close(EQUATION.predict_risk(table), RISKS)
    assert_close(EQUATION.predict_risk(X, 4), RISKS[:, 1])
    assert_close(
        EQUATION.predict_survival_function(X, [4, 0, 2]), 1 - RISKS[:, [1, 0, 0]] * [1, 0, 1]
    )
    assert_close(
        RiskEquation({"lp": 1}, NUMBERS[1]).predict_risk(pd.Series(LINEAR, name="lp")), RISKS
    )
    by_position = RiskEquation(
        pd.Series([0.6, 0.2]), pd.Series([1, 0.7, 0.5], [0, 2, 4]), offset=0.1
    )
    assert_close(by_position.predict_risk(X[["a", "b"]].to_numpy()), RISKS)
    assert_close(eval(repr(FINE_GRAY)).predict_cumulative_incidence(X), RISKS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RiskEquation([0.6], {4: 0.5}), "coefficients must be a dict"),
        (lambda: RiskEquation({}, {4: 0.5}), "coefficients is empty"),
        (lambda: RiskEquation({"a": np.nan}, {4: 0.5}), r"coefficients\['a'\] must be a finite"),
        (lambda: RiskEquation({"a": 1}, 0.5), "baseline_survival must be a dict"),
        (lambda: RiskEquation({"a": 1}, {4: 80}), "For a percentage, pass 0.8"),
        (lambda: RiskEquation({"a": 1}, {4: 0.3, 2: 0.1}), "rises from 0.1 at time 2 to 0.3"),
        (lambda: RiskEquation({"a": 1}, {"4 years": 0.5}), "Each time in baseline_survival"),
        (lambda: RiskEquation({"a": 1}, {4: 1}), "is 1 at every time"),
        (lambda: EQUATION.predict(X[["a"]]), "needs the columns 'b', which X lacks"),
        (lambda: EQUATION.predict(X.to_numpy()), "by name, and X has no names"),
        (lambda: EQUATION.predict(X.assign(b="yes")), r"X\['b'\] is not a number"),
        (lambda: EQUATION.predict(X.assign(b=np.nan)), r"X\['b'\] is missing"),
        (lambda: EQUATION.predict(X.assign(b=-np.inf)), r"X\['b'\] is infinite"),
        (
            lambda: EQUATION.predict_risk(X, [2, 3]),
            "no baseline survival for time 3, only for 2, 4",
        ),
        (lambda: BrierScorer(5)(EQUATION, X, y), "no baseline survival for time 5"),
        (lambda: BrierScorer(4, cause=1)(EQUATION, X, COMPETING), "RiskEquation with cause="),
        (lambda: BrierScorer(4, cause=2)(FINE_GRAY, X, COMPETING), "predicts the risk of cause 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize(("shift", "side"), [(60, "above 99%"), (-60, "below 0.01%")])
def test_absurd_risks_get_a_hint(shift, side):
    with pytest.warns(ModelWarning, match=f"{side}.*that of 'b'.*units.*offset="):
        EQUATION.predict_risk(X.assign(b=X["b"] + shift))


@pytest.mark.parametrize(
    "model", [EQUATION, FrozenEstimator(EQUATION), make_pipeline(FunctionTransformer(), EQUATION)]
)
def test_a_report_is_that_of_its_risks(model):
    assert_close(estimates(model, times=[2, 4]), estimates(PredictedRisk(RISKS), times=[2, 4]))


def test_a_fine_gray_report_is_that_of_its_risks():
    options = {"y": COMPETING, "times": [2, 4], "cause": 1}
    assert_close(estimates(FINE_GRAY, **options), estimates(PredictedRisk(RISKS), **options))


def test_risks_after_a_landmark_are_conditional():
    conditional = 1 - (1 - RISKS[:, 1]) / (1 - RISKS[:, 0])
    options = {"times": 4, "landmark": 2}
    assert_close(estimates(EQUATION, **options), estimates(PredictedRisk(conditional), **options))


def test_only_risks_need_a_baseline():
    assert_close(
        ConcordanceScorer(cause=1, tau=3)(FINE_GRAY, X, COMPETING),
        concordance_index_score(COMPETING, LINEAR, cause=1, tau=3),
    )
    scoring = {"incident": IncidentDynamicAUCScorer([1, 3]), "brier": BrierScorer(4)}
    assert compare_models({"e": EQUATION}, X, y, scoring=scoring, times=4).failures.empty
    with pytest.warns(ModelFailedWarning, match="no baseline survival for time 3"):
        compare_models({"e": EQUATION}, X, y, times=3)


def test_scikit_learn_never_refits_it():
    test = np.arange(100)
    (score,) = cross_val_score(EQUATION, X, y, scoring=BrierScorer(4), cv=[(test + 100, test)])
    assert_close(-score, brier_score_loss(y[test], RISKS[test, 1], 4))


def test_calibrated_model_takes_it():
    calibrated = CalibratedModel(EQUATION).fit(X, y)
    found = calibrated.predict_survival_function(X, [2, 4])
    np.testing.assert_allclose(found, EQUATION.update(X, y).predict_survival_function(X), rtol=1e-6)
    assert len(CalibratedModel(FINE_GRAY).fit(X, COMPETING).coef_) == 2


def test_an_update_is_not_judged_on_its_own_rows_in_silence():
    with pytest.warns(ModelWarning, match="updated on these very rows"):
        BrierScorer(4)(EQUATION.update(X, y), X[::-1], y[::-1])


@pytest.mark.filterwarnings("error")
def test_updates_in_folds_are_scored_on_the_rows_left_out():
    fold, risk = np.arange(len(y)) % 3, np.empty(len(y))
    updates = [EQUATION.update(X[fold != k], y[fold != k], "refit") for k in range(3)]
    for k, updated in enumerate(updates):
        risk[fold == k] = updated.predict_risk(X[fold == k], 4)
    found = estimates(OutOfFold(updates, fold), times=4)
    expected = estimates(OutOfFold(PredictedRisk(risk), fold), times=4)
    assert_close(found["estimate"], expected["estimate"])


def test_sums_that_are_equal_but_for_rounding_stay_tied():
    """Otherwise an update of the slope would seem to change the ranking."""
    points = np.random.default_rng(0).integers(0, 6, (len(y), 2))
    whole, total = pd.DataFrame(points, columns=["a", "b"]), points @ [3, 1]
    for equation in (EQUATION, RiskEquation({"a": 0.6 * 0.687, "b": 0.2 * 0.687}, {4: 0.5})):
        for output in (equation.predict(whole), equation.predict_risk(whole, 4)):
            assert len(np.unique(output)) == len(np.unique(total))
