"""The covariate-adjusted AUC: ``strata=`` for cumulative cases."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    CompetingRiskAUCScorer,
    CumulativeDynamicAUCScorer,
    InputWarning,
    UndefinedHorizonWarning,
    compare,
    compare_models,
    competing_risk_auc,
    cumulative_dynamic_auc,
    make_target,
    pool_sites,
)

from .. import oracles
from ..cohorts import features, simulate, simulate_visits
from ..rounding import assert_close
from ..test_stored import private_names

TIMES = [1.0, 0.25, 0.6]
Y, SCORE = simulate(120)
STRATA = np.arange(120) % 3
WEIGHT = np.random.default_rng(0).uniform(0.5, 2, 120)
with_and_without_ties = pytest.mark.parametrize("ties", [False, True])
may_leave_out = pytest.mark.filterwarnings("ignore:Cases in a stratum without controls")


def adjusted(y=Y, score=SCORE, strata=STRATA, times=TIMES, **options):
    return competing_risk_auc(y, score, times, strata=strata, **options)


def numbers(result):
    frames = (part.to_frame() for part in (result, result.mean()))
    return np.concatenate([frame[["estimate", "standard_error", "low"]] for frame in frames])


@may_leave_out
@with_and_without_ties
@pytest.mark.parametrize("n_strata", [3, 25])
@pytest.mark.parametrize("controls", ["non_cases", "event_free"])
def test_it_is_its_definition_and_the_area_under_its_curve(ties, n_strata, controls):
    (y, score), strata = simulate(120, causes=2, ties=ties), np.arange(120) % n_strata
    scores = np.column_stack([score, np.round(score), score**3 - score])
    for given, columns in ((score, [score] * 3), (scores, scores.T)):
        auc = adjusted(y, given, strata, cause=2, controls=controls, sample_weight=WEIGHT)
        expected = [
            oracles.adjusted_auc(y, own, WEIGHT, t, strata, 2, controls == "non_cases")
            for own, t in zip(columns, TIMES, strict=True)
        ]
        assert_close(auc.estimate, expected)
        for roc, area in zip(map(auc.roc_curve, TIMES), expected, strict=True):
            assert_close(np.trapezoid(roc.tpr, roc.fpr), area)
            assert_close([roc.fpr[[0, -1]], roc.tpr[[0, -1]]], [[0, 1], [0, 1]])
            assert np.diff([roc.fpr, roc.tpr]).min() >= 0


def test_a_target_as_censoring_gives_all_strata_one_curve():
    ones = np.ones(120)
    expected = [oracles.adjusted_auc(Y, SCORE, ones, t, STRATA, 1, False, True) for t in TIMES]
    assert_close(adjusted(censoring=Y).estimate, expected)
    assert not np.allclose(adjusted().estimate, expected)


@with_and_without_ties
def test_one_stratum_is_the_plain_auc(ties):
    y, score = simulate(120, causes=2, ties=ties)
    one, plain = (adjusted(y, score, s, sample_weight=WEIGHT) for s in (["a"] * 120, None))
    assert_close(numbers(one), numbers(plain))
    for rate in (0, 0.13, 0.5, 1):
        assert_close(*(auc.sensitivity_at_fpr(rate).estimate for auc in (one, plain)))
    assert_close(*(auc.bootstrap(5, random_state=0).standard_error for auc in (one, plain)))


def test_the_sensitivity_is_that_of_each_stratums_own_threshold():
    each = [
        cumulative_dynamic_auc(Y[own], SCORE[own], 0.6) for own in np.arange(3)[:, None] == STRATA
    ]
    risks = [auc.precision_recall_curve(0.6).risk for auc in each]
    expected = np.average([auc.sensitivity_at_fpr(0.21).estimate[0] for auc in each], weights=risks)
    assert_close(adjusted(times=0.6).sensitivity_at_fpr(0.21).estimate, [expected])


def test_what_must_not_change_it():
    y, score = simulate(120, 1, ties=True)
    expected, order = numbers(adjusted(y, score)), np.random.default_rng(0).permutation(120)
    twice = make_target(y["time"].repeat(2), y["event"].repeat(2), subject=np.arange(240) // 2)
    in_days = make_target(y["time"] * 365.25, y["event"])
    for same in (
        adjusted(y[order], score[order], STRATA[order]),
        adjusted(y, np.exp(score) * (1 + STRATA) - 50 * STRATA),  # any rising map in each stratum
        adjusted(y, score, pd.Categorical(np.array(["x", "$y$", "z"])[STRATA])),
        adjusted(in_days, score, times=np.multiply(TIMES, 365.25)),
        adjusted(y, score, sample_weight=np.full(120, 1e200)),
        adjusted(twice, score.repeat(2), STRATA.repeat(2)),
        pickle.loads(pickle.dumps(adjusted(y, score))),
    ):
        assert_close(numbers(same), expected)
    counts = np.random.default_rng(0).integers(0, 4, 120)
    repeated = adjusted(y.repeat(counts), score.repeat(counts), STRATA.repeat(counts))
    assert_close(adjusted(y, score, sample_weight=counts).estimate, repeated.estimate)
    assert_close(adjusted(y, STRATA * 2.0).estimate, [0.5] * 3)
    new_names = private_names(adjusted()) - private_names(adjusted(strata=None))
    assert new_names == {"_methods.stored_by_name.restore"}


@may_leave_out
def test_a_resample_is_the_estimate_on_the_rows_that_it_drew():
    (y, score), strata = simulate(120, causes=2), np.arange(120) % 20
    counts, basis = np.random.default_rng(0).poisson(1, 120), adjusted(y, score, strata).basis
    drawn = adjusted(y.repeat(counts), score.repeat(counts), strata.repeat(counts))
    assert_close(basis.statistic.value(counts[basis.sample.cohorts[0].rows] * 1.0), drawn.estimate)


def test_a_landmark_takes_the_stratum_that_holds_then():
    y, score = simulate_visits(200)
    strata = np.random.default_rng(0).integers(2, size=len(y))
    holds = (y["entry"] <= 0.3) & (y["time"] > 0.3)
    elsewhere = np.where(holds, strata, 7)
    a, b = (adjusted(y, score, own, [0.75, 1], landmark=0.3) for own in (strata, elsewhere))
    assert_close(numbers(a), numbers(b))
    assert not np.allclose(a.estimate, adjusted(y, score, None, [0.75, 1], landmark=0.3).estimate)


def test_cases_without_controls_are_counted():
    y = make_target([1, 2, 5, 5, 1, 2, 3, 1, 2, 3], [1, 1, 0, 0, 1, 1, 0, 1, 2, 0])
    score, strata = [3, 1, 2, 0, 0, 0, 9, 0, 9, 9], list("aaaabbbccc")
    with pytest.warns(InputWarning, match="3 of 5 at time 4") as caught:
        auc = adjusted(y, score, strata, [2, 4])
    assert "time 2" not in str(caught[0].message)
    assert (auc.n_cases.tolist(), auc.n_controls.tolist()) == ([5, 2], [5, 2])
    assert_close([auc.estimate[1], auc.effective_size[1]], [0.75, 2])


def test_strata_without_any_pair():
    with pytest.raises(ValueError, match=r"120 strata for 120 rows.*qcut"):
        adjusted(strata=SCORE)
    y = make_target([1, 2, 5, 5], [1, 0, 0, 0])
    with pytest.warns(UndefinedHorizonWarning, match="at times 3 .no case has a control"):
        auc = adjusted(y, [1, 0, 0, 0], list("aabb"), [1, 3])
    assert_allclose(auc.to_frame()["estimate"], [1, np.nan])
    assert_close(auc.mean().to_frame()["estimate"], [1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": STRATA[1:]}, "strata has 119 rows"),
        ({"strata": np.where(STRATA, STRATA, np.nan)}, "strata is missing"),
        ({"strata": np.ones((120, 2))}, "ngroup"),
        ({"strata": "age"}, "one value per row"),
        ({"strata": pd.Series(STRATA)[::-1], "score": pd.Series(SCORE)}, "another order"),
        ({"method": "nne"}, "method='nne' cannot use strata="),
    ],
)
def test_bad_strata_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        adjusted(**options)


def test_one_threshold_for_all_strata_is_refused():
    auc = adjusted()
    for call in (auc.at_threshold, auc.at_top, auc.precision_recall_curve):
        with pytest.raises(ValueError, match=f"{call.__name__}.. needs one threshold"):
            call(0.25)
    with pytest.raises(ValueError, match="with strata="):
        auc.roc_curve(1).optimal_threshold()


def test_it_compares_with_the_crude_auc_but_does_not_pool_with_it():
    y, score = simulate(400)
    bands = np.digitize(score, [-0.5, 0.5])
    within, crude = adjusted(y, score, bands), adjusted(y, score, None)
    assert (compare(crude, within, alternative="greater").pvalue < 0.05).all()
    assert np.isfinite(pool_sites([within, adjusted()]).estimate).all()
    with pytest.raises(ValueError, match="Covariate-adjusted"):
        pool_sites([crude, adjusted()])


@pytest.mark.parametrize("scorer", [CumulativeDynamicAUCScorer, CompetingRiskAUCScorer])
def test_scorers_and_reports_take_the_strata_from_a_column(scorer):
    X, y = features(200)
    X = pd.DataFrame(X).add_prefix("x").assign(band=(X[:, 0] > 0) * 1.0)
    model, within = CoxPHSurvivalAnalysis().fit(X, y), scorer(0.3, strata="band")
    expected = adjusted(y, model.predict(X), X["band"], 0.3).estimate
    assert_close(within(model, X, y), expected[0])
    report = compare_models({"cox": model}, X, y, scoring=within, times=0.3, cv="prefit")
    assert_close([report.scores["estimate"], report.roc["auc"][:1]], [expected] * 2)
    assert "stratum of column band (Janes and Pepe 2009)" in report.methods
    assert "Covariate-adjusted AUC" in str(report)
    with pytest.raises(TypeError, match="name one column"):
        scorer(strata=X["band"])
    with pytest.raises(ValueError, match="cannot use strata="):
        scorer(strata="band", method="nne")


@pytest.mark.slow
def test_tiny_cohorts():
    rng, n_numbers = np.random.default_rng(0), 0
    for _ in range(300):
        n = rng.integers(2, 10)
        y = make_target(rng.integers(0, 4, n), rng.integers(0, 3, n), causes=[1, 2])
        options = {
            "sample_weight": rng.choice([0, 1e-3, 1, 2.5], n),
            "landmark": rng.choice([None, 0]),
        }
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                auc = adjusted(y, rng.integers(0, 3, n), rng.integers(0, 3, n), [1, 2], **options)
                results = [auc, auc.mean(), auc.bootstrap(4, random_state=0)]
                results.append(results[-1].roc_curve(auc.times[~np.isnan(auc.estimate)][0]))
            except ValueError as error:
                if not any(
                    word in str(error) for word in ("case", "cause", "defined", "event", "weight")
                ):
                    raise
                continue
            for result in results:
                values = result.to_frame()[["estimate", "low", "high"]]
                assert not ((values < 0) | (values > 1)).any(axis=None)
            assert auc.to_frame()["low"].isna().tolist() == np.isnan(auc.estimate).tolist()
        assert [w for w in caught if w.category.__module__ != "sksurv_tdroc"] == []
        n_numbers += 1
    assert n_numbers > 40


@may_leave_out
@pytest.mark.parametrize("design", [{"cv": 2}, {"sites": np.arange(120) // 60}])
def test_a_report_tells_of_cases_that_are_left_out(design):
    X, scorer = (np.arange(120) % 20)[:, None], CumulativeDynamicAUCScorer(1, strata=0)
    report = compare_models({"marker": SCORE}, X, Y, scoring=scorer, **design)
    assert any("stratum without controls" in caveat for caveat in report.caveats)
