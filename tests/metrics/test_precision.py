"""The average precision, its curve, and rules for the top of a ranking."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import metrics

from sksurv_tdroc import (
    BelowChanceWarning,
    UndefinedEstimateWarning,
    UndefinedHorizonWarning,
    average_precision,
    average_precision_score,
    compare,
    competing_risk_auc,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
    pool_imputations,
    pool_sites,
)

from .. import oracles
from ..cohorts import simulate, simulate_visits
from ..rounding import assert_close
from ..test_stored import private_names

TIMES = [1.0, 0.25, 0.6]
Y, SCORE = simulate(200)
AUC = cumulative_dynamic_auc(Y, SCORE, TIMES)
COLUMNS = ["threshold", "time", "measure", "estimate", "standard_error", "low", "high"]
with_and_without_ties = pytest.mark.parametrize("ties", [False, True])


def weights(n):
    return np.random.default_rng(0).uniform(0.5, 2, n)


@with_and_without_ties
def test_without_censoring_they_are_scikit_learns(ties):
    y, score = simulate(150, ties=ties)
    y, w, is_case = make_target(y["time"], np.ones(150)), weights(150), y["time"] <= 0.5
    expected = metrics.average_precision_score(is_case, score, sample_weight=w)
    assert_allclose(average_precision_score(y, score, 0.5, sample_weight=w), expected, rtol=1e-12)
    curve = cumulative_dynamic_auc(y, score, 0.5, sample_weight=w).precision_recall_curve(0.5)
    precision, recall, thresholds = metrics.precision_recall_curve(is_case, score, sample_weight=w)
    assert_close([curve.precision, curve.recall], [precision[-2::-1], recall[-2::-1]])
    assert np.array_equal(curve.thresholds, thresholds[::-1])


@with_and_without_ties
@pytest.mark.parametrize("cause", [1, 2])
def test_the_average_precision_is_its_definition_and_the_area_of_its_curve(ties, cause):
    (y, score), w = simulate(70, causes=2, ties=ties), weights(70)
    scores = np.column_stack([score, np.round(score), score**3 - score])
    for given, columns in ((score, [score] * 3), (scores, scores.T)):
        pairs = zip(columns, TIMES, strict=True)
        expected = [oracles.average_precision(y, own, w, t, cause) for own, t in pairs]
        options = {"cause": cause, "sample_weight": w}
        assert_close(average_precision(y, given, TIMES, **options).estimate, expected)
        auc = competing_risk_auc(y, given, TIMES, controls="event_free", **options)
        assert_close([auc.precision_recall_curve(t).average_precision for t in TIMES], expected)


def test_equal_scores_get_the_risk_itself():
    risks = [oracles.aalen_johansen(Y, np.ones(200), t, 1)[1] for t in TIMES]
    assert_close(average_precision(Y, np.zeros(200), TIMES).estimate, risks)
    assert_close([AUC.precision_recall_curve(t).risk for t in TIMES], risks)
    rule = cumulative_dynamic_auc(Y, np.zeros(200), TIMES).at_top(0.1)
    assert_close([rule.ppv.estimate, rule.lift.estimate], [risks, np.ones(3)])


def test_the_average_precision_warns_as_the_auc_does():
    with pytest.warns(BelowChanceWarning, match="The score's AUC, 0.2"):
        average_precision(Y, -SCORE, TIMES)
    with pytest.warns(UndefinedHorizonWarning, match="The average precision is undefined"):
        assert np.isnan(average_precision(Y, SCORE, [0, 1]).estimate).tolist() == [True, False]
    with pytest.raises(ValueError, match=r"rows times horizons.*times\.$"):
        average_precision(*simulate(12_000), "all")


def test_limits_on_the_curve_come_from_the_precision_at_each_recall():
    y = make_target(Y["time"], np.ones(200))
    curve = cumulative_dynamic_auc(y, SCORE, 0.5).precision_recall_curve(0.5)
    with pytest.raises(ValueError, match="bootstrap"):
        curve.confidence_interval()
    table = curve.bootstrap(300, random_state=0).to_frame()
    assert (table["low"] <= table["precision"]).all()
    assert (table["precision"] <= table["high"]).all()
    rng, half = np.random.default_rng(1), table[table["recall"] >= 0.5].iloc[0]
    resampled = []
    for rows in rng.integers(200, size=(300, 200)):
        precision, recall, _ = metrics.precision_recall_curve(y["time"][rows] <= 0.5, SCORE[rows])
        resampled.append(precision[recall >= half["recall"]][-1])
    assert half["standard_error"] == pytest.approx(np.std(resampled), rel=0.2)
    size = curve.effective_size[half.name]
    assert_close(size, np.count_nonzero(half["threshold"] <= SCORE))


def test_the_plot_has_the_steps_and_one_line_for_chance():
    curve = AUC.precision_recall_curve(0.6)
    ax = curve.plot(curve.bootstrap(20, random_state=0).plot(label="$a$"), ds="steps-pre")
    recall, precision = ax.lines[0].get_xydata().T
    assert_close(np.diff(recall) @ precision[1:], curve.average_precision)
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    area = f"AP {curve.average_precision:.3f}"
    assert texts == [rf"\$a\$, {area}", f"Time 0.6, {area}", f"Chance, {curve.risk:.3f}"]


@with_and_without_ties
@pytest.mark.parametrize("share", [0.1, 0.37])
def test_the_top_share_is_its_definition(ties, share):
    (y, score), w = simulate(70, causes=2, ties=ties), weights(70)
    scores = np.column_stack([score, np.round(score), score**3])
    for given, columns in ((score, [score] * 3), (scores, scores.T)):
        rule = competing_risk_auc(y, given, TIMES, sample_weight=w).at_top(share)
        for position, (own, t) in enumerate(zip(columns, TIMES, strict=True)):
            for name, expected in oracles.top_rule(y, own, w, t, share).items():
                assert_close(getattr(rule, name).estimate[position], expected)


@pytest.mark.parametrize("method", ["ipcw", "nne", "km"])
@pytest.mark.parametrize("n_positive", [14, 20, 58])  # 0.07 * 200 is just above 14
def test_a_whole_number_of_places_is_a_threshold(method, n_positive):
    auc, falling = cumulative_dynamic_auc(Y, SCORE, TIMES, method=method), np.sort(SCORE)[::-1]
    top = auc.at_top(n_positive / 200).to_frame()
    fixed = auc.at_threshold(falling[n_positive - 1], inclusive=True).to_frame()
    assert_close(top[["threshold", "estimate"]], fixed[["threshold", "estimate"]])
    assert list(top) == ["top", *COLUMNS]


def test_errors_at_the_top_allow_for_where_the_cut_falls():
    y, score = simulate(3000, effect=2)
    auc = cumulative_dynamic_auc(y, score, 1)
    analytic = auc.at_top(0.2).to_frame().set_index("measure")["standard_error"]
    resampled = auc.bootstrap(400, random_state=0).at_top(0.2).to_frame()["standard_error"]
    assert_allclose(analytic, resampled, rtol=0.15, atol=1e-12)
    fixed = auc.at_threshold(np.quantile(score, 0.8))
    assert analytic["sensitivity"] < 0.8 * fixed.sensitivity.standard_error[0]


def test_deep_inside_a_tie_the_error_is_the_derivative():
    y, score = simulate(60, 2)
    marker, w, step = score > -0.5, weights(60), 1e-6

    def lift(w):
        return cumulative_dynamic_auc(y, marker, TIMES, sample_weight=w).at_top(0.3).lift

    slopes = [(lift(w * (1 + step * row)).estimate - lift(w).estimate) / step for row in np.eye(60)]
    assert_allclose(lift(w).standard_error, np.linalg.norm(slopes, axis=0), rtol=1e-4)


@pytest.mark.parametrize("container", [list, tuple, np.array, pd.Series])
def test_several_thresholds_make_one_table(container):
    rules = AUC.at_threshold(container([0.5, -1]))
    table = rules.to_frame(0.9)
    assert list(table) == COLUMNS
    assert table["threshold"].tolist() == [0.5] * 18 + [-1] * 18
    assert table["time"].tolist() == np.repeat(TIMES * 2, 6).tolist()
    ppv = table.query("threshold == -1 and measure == 'ppv'").reset_index()
    assert_close(ppv[COLUMNS[3:]], AUC.at_threshold(-1).ppv.to_frame(0.9)[COLUMNS[3:]])
    share = rules[0].positive_share
    assert_close(share.estimate, [p := np.mean(SCORE > 0.5)] * 3)
    assert_close(share.standard_error, [np.sqrt(p * (1 - p) / 200)] * 3)
    assert len(rules[1:]) == 1
    assert AUC.at_top(container([0.1, 0.2])).to_frame()["top"].unique().tolist() == [0.1, 0.2]


def test_a_rule_still_unpacks_as_four_curves():
    sensitivity, _, ppv, _ = rule = AUC.at_threshold(0)
    assert (sensitivity, ppv) == (rule.sensitivity, rule.ppv)
    assert type(rule)(*rule).lift is None  # as from the pickle of an earlier release


def test_a_landmark_takes_the_top_of_those_then_at_risk():
    y, score = simulate_visits(150)
    table = cumulative_dynamic_auc(y, score, [1, 1.25], landmark=[0.3, 0.6]).at_top(0.2).to_frame()
    holds = (y["entry"] <= 0.6) & (y["time"] > 0.6)
    later = table[table["landmark"] == 0.6]
    assert set(later["threshold"]) == {np.quantile(score[holds], 0.8, method="inverted_cdf")}


def test_incident_cases_have_no_risk_to_lift():
    auc = incident_dynamic_auc(Y, SCORE, TIMES)
    assert set(auc.at_threshold([0, 1]).to_frame()["measure"]) == {"sensitivity", "specificity"}
    for call in (auc.at_top, auc.precision_recall_curve):
        with pytest.raises(ValueError, match=f"{call.__name__}.. needs the cases by a horizon"):
            call(0.25)
    with pytest.raises(ValueError, match="method='km' gives no precision-recall"):
        cumulative_dynamic_auc(Y, SCORE, 1, method="km").precision_recall_curve(1)


@pytest.mark.parametrize("share", [0, 1, 5, -0.1, np.nan, "5%", None, True, [], [0.1, 5], [[0.1]]])
def test_a_share_must_lie_between_0_and_1(share):
    with pytest.raises((ValueError, TypeError), match=r"share (must be a share|is empty)"):
        AUC.at_top(share)


def test_a_top_whose_outcomes_are_all_unknown_is_warned_of():
    y = make_target([1, 2, 3, 4, 5], [0, 1, 1, 0, 0])
    with pytest.warns(UndefinedEstimateWarning, match="ppv is NaN.*the top 20%") as caught:
        rule = cumulative_dynamic_auc(y, [5, 4, 3, 2, 1], 3.5).at_top(0.2)
    assert len(caught) == 1
    assert np.isnan([rule.ppv.estimate, rule.lift.estimate]).all()


@pytest.mark.parametrize(
    "estimate",
    [
        lambda y, score: average_precision(y, score, TIMES),
        lambda y, score: cumulative_dynamic_auc(y, score, TIMES).at_top(0.2).ppv,
        lambda y, score: cumulative_dynamic_auc(y, score, TIMES).at_top(0.2).lift,
        lambda y, score: cumulative_dynamic_auc(y, score, TIMES).at_threshold(0).positive_share,
    ],
)
def test_they_compare_and_pool(estimate):
    own, noise = estimate(Y, SCORE), estimate(Y, np.random.default_rng(5).normal(size=200) - 1)
    assert compare(own, noise).mean().pvalue < 0.01
    sites = [estimate(*simulate(300, seed)) for seed in range(4)]
    values = np.array([site.estimate for site in sites])
    for pooled in (pool_sites(sites), pool_sites([site.to_pooling_frame() for site in sites])):
        assert np.all(
            (values.min(axis=0) < pooled.estimate) & (pooled.estimate < values.max(axis=0))
        )
    assert_close(pool_imputations([own, estimate(Y, 2 * SCORE)]).estimate, own.estimate)
    with pytest.raises(ValueError, match="different measures"):
        compare(own, AUC)


def test_pickles_keep_the_numbers_and_name_no_new_class():
    results = [AUC.at_threshold([0]), AUC.at_top(0.2), average_precision(Y, SCORE, TIMES).mean()]
    results.append(AUC.precision_recall_curve(1))
    for result in results:
        pd.testing.assert_frame_equal(
            pickle.loads(pickle.dumps(result)).to_frame(), result.to_frame()
        )
    known = private_names([AUC.at_threshold(0).ppv.mean().to_frame(), results[0][0].ppv.mean()])
    known |= private_names(AUC.at_threshold(0).ppv.analytic())
    assert private_names(results) - known == {"_methods.stored_by_name.restore"}
