"""Risk groups: their table, their test and their figure."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import (
    InputWarning,
    UndefinedEstimateWarning,
    UndefinedHorizonWarning,
    calibration,
    compare,
    make_target,
    pool_imputations,
    pool_sites,
    risk_groups,
)
from sksurv_tdroc._data.cohort import read_cohort
from sksurv_tdroc._methods.group_test import _Tables

from .. import oracles
from ..cohorts import simulate, simulate_visits
from ..rounding import assert_close
from ..test_stored import private_names

REFERENCE = Path(__file__).parents[1] / "reference"
R = json.loads((REFERENCE / "group_values.json").read_text())
TIMES = [0.6, 0.25]
Y, SCORE = simulate(150)
every_cohort = pytest.mark.parametrize("name", ["smooth", "tied"])
one_and_two_causes = pytest.mark.parametrize("causes", [1, 2])


def numbers(groups):
    table = groups.to_frame()[["estimate", "standard_error", "low", "high"]]
    return np.r_[table.to_numpy().ravel(), groups.statistic]


@every_cohort
def test_one_cause_agrees_with_survfit_and_survdiff(name):
    data, expected = pd.read_csv(REFERENCE / f"{name}.csv"), R[name]
    y = make_target(data["time"], data["cause"] > 0)
    groups = risk_groups(y, data["a"], [2, 4, 6], cuts=[-0.5, 1])
    table = groups.to_frame()
    assert_allclose(1 - table["estimate"], expected["survival"], atol=1e-9)
    assert_allclose(table["standard_error"], expected["survival_se"], atol=1e-9)
    assert table["n_at_risk"].tolist() == expected["n_at_risk"]
    noise = risk_groups(y, np.arange(1, 301) % 4, 2, cuts=4)
    assert_allclose([groups.statistic, noise.statistic], expected["log_rank"], rtol=1e-9)
    assert (groups.test, groups.degrees_of_freedom, noise.degrees_of_freedom) == (
        "Log-rank test",
        2,
        3,
    )
    assert_allclose(groups.pvalue, np.exp(-groups.statistic / 2))
    weighted = risk_groups(
        y, data["a"], 2, cuts=[-0.5, 1], sample_weight=1 + np.arange(1, 301) % 3 / 2
    )
    assert_allclose(weighted.statistic, expected["robust_score"], rtol=1e-6)


@every_cohort
def test_competing_risks_agree_with_survfit_and_cuminc(name):
    data, expected = pd.read_csv(REFERENCE / f"{name}.csv"), R[name]
    y = make_target(data["time"], data["cause"])
    found = [
        risk_groups(y, score, [2, 4, 6], cuts=cuts, cause=cause)
        for score, cuts in ((data["a"], [-0.5, 1]), (np.arange(1, 301) % 4, 4))
        for cause in (1, 2)
    ]
    assert_allclose([groups.statistic for groups in found], expected["gray"], rtol=1e-6)
    table = found[1].to_frame()
    assert_allclose(table["estimate"], expected["incidence_2"], atol=1e-9)
    assert_allclose(table["standard_error"], expected["incidence_2_se"], atol=1e-9)
    assert found[0].test == "Gray's test"


@one_and_two_causes
def test_the_robust_test_has_the_derivative_of_the_excess_cases(causes):
    y, score = simulate(40, causes=causes, ties=True)
    weight, step = np.random.default_rng(0).uniform(0.5, 2, 40), 1e-6

    def tables(weight):
        cohort = read_cohort(y, weight)
        return _Tables(cohort, 1, np.digitize(score, [-1, 1])[cohort.rows]), cohort.rows

    def excess(weight):
        return tables(weight)[0].excess * weight.mean()

    slopes = np.array(
        [excess(weight + step * row) - excess(weight - step * row) for row in np.eye(40)]
    )
    at, rows = tables(weight)
    assert_allclose([at.gradient(k) for k in range(3)], slopes[rows].T / (2 * step), atol=1e-7)


@one_and_two_causes
def test_weighted_risks_and_the_counts(causes):
    (y, score), w = simulate(90, causes=causes, ties=True), 1 + np.arange(90) % 3
    table = risk_groups(y, score, TIMES, cuts=[0], cause=causes, sample_weight=w).to_frame()
    assert table["group"].tolist() == ["≤ 0", "≤ 0", "> 0", "> 0"]
    for row in table.itertuples():
        own = (score > 0) == (row.group == "> 0")
        assert_close(row.estimate, oracles.aalen_johansen(y[own], w[own], row.time, causes)[1])
        assert row.n_subjects == own.sum()
        assert row.n_events == (own & (y["event"] == causes) & (y["time"] <= row.time)).sum()


@one_and_two_causes
@pytest.mark.parametrize("ties", [False, True])
def test_what_must_not_change_them(causes, ties):
    y, score = simulate(150, 1, causes=causes, ties=ties)
    order, w = (
        np.random.default_rng(0).permutation(150),
        np.random.default_rng(0).uniform(1, 3, 150),
    )

    def groups(y=y, score=score, times=TIMES, **options):
        return risk_groups(y, score, times, cause=1, **options)

    for same in (
        groups(y[order], score[order]),
        groups(score=1e-9 * np.exp(3 * score)),
        groups(score=np.where(score == score.max(), np.inf, score)),
        groups(make_target(y["time"] * 365.25, y["event"]), times=np.multiply(TIMES, 365.25)),
        groups(make_target(y["time"], y["event"], subject=order)),
        groups(sample_weight=np.full(150, 7.0)),
        groups(cuts=groups().cut_points),
        groups(landmark="entry"),
        pickle.loads(pickle.dumps(groups())),
    ):
        assert_close(numbers(same), numbers(groups()))
    assert_close(*(numbers(groups(sample_weight=scale * w)) for scale in (3e-3, 1e200)))
    counts = np.random.default_rng(0).integers(0, 4, 150)
    both = groups(sample_weight=counts), groups(y.repeat(counts), score.repeat(counts))
    assert_close(*(each.to_frame()["estimate"] for each in both))
    listed = (REFERENCE.parent / "stored" / "private_names.txt").read_text().split()
    numbers(used := groups())
    assert private_names(used) <= set(listed)


@one_and_two_causes
def test_copies_of_a_subject_add_no_evidence(causes):
    y, score = simulate(150, causes=causes, effect=0.3)
    copies = make_target(y["time"].repeat(4), y["event"].repeat(4), subject=np.arange(600) // 4)
    once, often = (
        risk_groups(*data, TIMES, cuts=[0], cause=1)
        for data in ((y, score), (copies, score.repeat(4)))
    )
    assert_close(numbers(often)[:-1], numbers(once)[:-1])
    assert often.statistic == pytest.approx(once.statistic, rel=0.15)


def test_a_landmark_groups_those_at_risk_by_the_score_that_then_holds():
    y, score = simulate_visits(200)
    holds = (y["entry"] <= 0.3) & (y["time"] > 0.3)
    last = np.array([np.flatnonzero(y["subject"] == own)[-1] for own in y["subject"][holds]])
    expected = risk_groups(make_target(y["time"][last], y["event"][last]), score[holds], [0.75, 1])
    groups = risk_groups(y, score, [0.75, 1], landmark=0.3)
    assert_close(numbers(groups), numbers(expected))
    assert_close(groups.plot().get_xlim()[0], 0.3)
    with pytest.raises(ValueError, match="landmark="):
        risk_groups(y, score, 1)


def test_the_groups_curves_compare_resample_and_pool():
    groups = risk_groups(Y, SCORE, TIMES, cuts=[0])
    low, high = groups.curves.values()
    assert_close(
        compare(high, low).standard_error, np.hypot(low.standard_error, high.standard_error)
    )
    resampled = groups.bootstrap(300, random_state=0).to_frame()["standard_error"]
    assert_allclose(resampled, groups.to_frame()["standard_error"], rtol=0.2)
    other = risk_groups(*simulate(150, 1), TIMES, cuts=[0]).curves
    assert_allclose(
        pool_sites([high, other["> 0"]]).estimate, (high.estimate + other["> 0"].estimate) / 2
    )
    assert_close(
        pool_imputations([high, risk_groups(Y, 2 * SCORE, TIMES, cuts=[0]).curves["> 0"]]).estimate,
        high.estimate,
    )
    with pytest.raises(ValueError, match="≤ 0"):
        pool_sites([high, other["≤ 0"]])


def sizes(score, **options):
    table = risk_groups(Y, score, 0.1, **options).to_frame()
    return dict(zip(table["group"], table["n_subjects"], strict=True))


def test_how_groups_are_formed_and_named():
    assert sizes(np.arange(150)) == {"≤ 49.7": 50, "> 49.7 to 99.3": 50, "> 99.3": 50}
    assert sizes(np.repeat([1, 2, 3], [120, 20, 10])) == {"1": 120, "2": 20, "3": 10}
    assert sizes(np.arange(150) > 9) == {"0": 10, "1": 140}
    assert list(sizes(1 + np.arange(150) * 1e-6, cuts=3)) == ["≤ 1", "> 1 to 1.0001", "> 1.0001"]
    assert sizes(np.arange(150) * 100, cuts=[1234.5]) == {"≤ 1234.5": 13, "> 1234.5": 137}
    single = np.repeat([0.1, 0.2, 0.3], 50).astype("float32")
    assert sizes(single, cuts=[0.2]) == {"≤ 0.2": 100, "> 0.2": 50}
    with pytest.warns(InputWarning, match="2 groups and not 3"):
        assert sizes(np.arange(150).clip(max=20)) == {"≤ 19": 20, "> 19": 130}
    with pytest.warns(InputWarning, match="left out: '> 500'"):
        assert sizes(np.arange(150), cuts=[49, 500]) == {"≤ 49": 50, "> 49 to 500": 100}


def test_what_cannot_be_estimated_is_nan_with_a_warning():
    y = make_target([1, 2, 3, 4, 5, 6], [1, 1, 1, 0, 1, 0])
    with pytest.warns(UndefinedHorizonWarning, match="group '0' is undefined at times 7"):
        table = risk_groups(y, [1, 1, 1, 0, 0, 0], [6, 7]).to_frame()
    assert_allclose(table["estimate"], [0.5, np.nan, 1, 1])
    with pytest.warns(UndefinedEstimateWarning, match="p-value is NaN"):
        assert np.isnan(risk_groups(Y, np.zeros(150), 1).pvalue)
    with pytest.warns(InputWarning, match="p-value can be too small"):
        _ = risk_groups(Y, SCORE, 0.01, cuts=[np.sort(SCORE)[-3]]).pvalue


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cuts": 2.5}, r"such as \[2.5\]"),
        ({"cuts": 3.0}, "whole number of groups"),
        ({"cuts": "tertiles"}, "whole number of groups"),
        ({"cuts": 0}, "at least 1"),
        ({"cuts": 21}, "limit is 20"),
        ({"cuts": []}, "cuts is empty"),
        ({"cuts": [1, 0]}, "must rise"),
        ({"cuts": [0, np.nan]}, "Each cut-point"),
        ({"times": None}, "horizons of the table"),
        ({"times": -1}, "negative"),
        ({"landmark": [0.1, 0.2]}, "landmark must be one number"),
        ({"landmark": 99}, "Nobody is at risk"),
        ({"censoring": Y}, "censoring"),
        ({"cause": 2}, "cause=2 does not occur"),
        ({"y_true": simulate(150, causes=2)[0]}, "cause="),
        ({"y_score": SCORE[1:]}, r"\(150,\), y_score \(149,\)"),
        ({"y_score": np.c_[SCORE, SCORE]}, "one column"),
        ({"y_score": np.where(SCORE > 0, SCORE, np.nan)}, "y_score is missing"),
        ({"y_score": ["low", "high"] * 75}, "numeric codes"),
        ({"y_score": pd.Series(SCORE)[::-1], "y_true": pd.DataFrame(Y)}, "another order"),
        ({"sample_weight": -np.ones(150)}, "negative"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        risk_groups(**{"y_true": Y, "y_score": SCORE, "times": 1} | options)


@pytest.mark.parametrize("survival", [False, True])
def test_the_figure_shows_the_tables_numbers(survival):
    groups = risk_groups(Y, SCORE, [0.5], cuts=[0])
    table = groups.to_frame()
    ax = groups.plot(labels=["$low$", "_high"], survival=survival, ticks=[0, 0.5], lw=3)
    ax.figure.canvas.draw()
    shown = (
        1 - table[["estimate", "high", "low"]] if survival else table[["estimate", "low", "high"]]
    )
    for line, bars, row in zip(ax.lines, ax.collections, shown.to_numpy(), strict=True):
        assert_close(line.get_xydata()[[0, -1]], [[0, survival], [0.5, row[0]]])
        assert_close(bars.get_segments()[0][:, 1], row[1:])
    rows = [[r"\$low\$"], ["\N{ZERO WIDTH SPACE}_high"]]
    for row, counts in zip(rows, table[["n_subjects", "n_at_risk"]].to_numpy(), strict=True):
        row += map(str, counts)
    first, second = rows if survival else rows[::-1]
    assert [text.get_text() for text in ax.texts] == ["At risk", *first, *second]
    assert min(text.get_window_extent().y0 for text in ax.texts) >= 0
    assert ax.get_legend().get_title().get_text() == "Log-rank test, p < 0.001"


def test_figures_that_would_mislead_are_refused():
    groups = risk_groups(*simulate(90, causes=2), 0.5, cause=2, landmark=0.1)
    for options, message in (
        ({"survival": True}, "no chance of survival"),
        ({"labels": ["low", "high"]}, "one name for each"),
        ({"ticks": [0, 1]}, "start at time 0.1"),
    ):
        with pytest.raises(ValueError, match=message):
            groups.plot(**options)


def test_calibration_groups_keep_risk_classes_apart_and_take_cut_points():
    classes = np.array([0.2, 0.4, 0.6, 0.8])
    risk = classes[np.digitize(SCORE, np.quantile(SCORE, [0.04, 0.08, 0.96]))]
    fit = calibration(Y, risk, 0.25)
    assert_close(fit.groups()["predicted"], classes)
    table = fit.groups([0.1, 0.4, 0.7])
    assert_close(table[["above", "up_to"]].to_numpy(), [[0.1, 0.4], [0.4, 0.7], [0.7, 1]])
    expected = risk_groups(Y, risk, 0.25, cuts=[0.4, 0.7]).to_frame()
    assert_close(table[["observed", "low"]].to_numpy(), expected[["estimate", "low"]])
    assert table["n_subjects"].tolist() == [12, 132, 6]
    drawn = [line.get_xydata() for line in fit.plot(groups=np.array([0.4, 0.7])).lines]
    assert any(np.array_equal(points[:, 0], table["predicted"]) for points in drawn)
    with pytest.raises(ValueError, match="cut-points"):
        fit.groups([5, 10])


@pytest.mark.slow
def test_tiny_cohorts():
    rng, n_numbers = np.random.default_rng(0), 0
    for _ in range(400):
        n = rng.integers(2, 10)
        y = make_target(
            rng.integers(0, 4, n), rng.integers(0, rng.integers(2, 4), n), causes=[1, 2]
        )
        weight = np.r_[1, 3, rng.choice([0, 1e-3, 1, 2.5], n - 2)] if rng.random() < 0.5 else None
        score = rng.choice([1e-300, 1, 1e300]) * rng.integers(0, 5, n)
        options = {"cause": 1, "sample_weight": weight, "landmark": rng.choice([None, 0])}
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                groups = risk_groups(y, score, [0, 1, 3], **options)
            except ValueError as error:
                if not any(word in str(error) for word in ("cause=1", "no events", "Nobody")):
                    raise
                continue
            for result in (groups, groups.bootstrap(3, random_state=0)):
                values = result.to_frame()[["estimate", "low", "high"]]
                assert not ((values < 0) | (values > 1)).any(axis=None)
            assert 0 <= groups.pvalue <= 1 or any(
                "p-value is NaN" in str(w.message) for w in caught
            )
        assert [w for w in caught if w.category.__module__ != "sksurv_tdroc"] == []
        n_numbers += 1
    assert n_numbers > 150


def test_a_small_group_without_events_does_not_seem_to_differ():
    """0 of 18 against 36 of 382: Fisher's exact test gives 0.39."""
    row = np.arange(400)
    y = make_target(np.where(row < 36, 1, 9), row < 36)
    low, high = risk_groups(y, 1 * (row >= 382), 5, cuts=[0.5]).curves.values()
    difference = compare(high, low)
    assert 0.15 < difference.pvalue[0] < 0.6
    assert difference.confidence_interval().high[0] > 0
