"""The concordance from whole curves, and within strata."""

import json
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import DirectionWarning, compare_auc, concordance_index, make_target

from ..cohorts import COX_METHODS, simulate, simulate_visits
from ..test_reference import FOLDER, load
from .concordance_oracle import sums_by_stratum

pytestmark = pytest.mark.filterwarnings("ignore:.*Kaplan-Meier curve is 0")

# Out of order, later than the first cases, and both on and between the cases' times.
TIMES = [1.0, 0.5, 0.6, 1.6]
KINDS = {"curves": (True, 1), "strata": (False, 3), "sets": (False, 15), "both": (True, 3)}
OPTIONS = [
    {"weighting": weighting, "controls": controls, "tau": tau}
    for weighting, (controls, tau) in product(
        ("pairs", "survival"), [("event_free", np.inf), ("non_cases", np.inf), ("non_cases", 0.75)]
    )
]


def study(kind, rows="tied", n=60):
    """Return a target, scores, weights, and the options times and strata."""
    curves, n_strata = KINDS[kind]
    if rows == "visits":
        y, score = simulate_visits(n, 2, causes=2)
    else:
        y, score = simulate(n, 2, causes=2, ties=rows == "tied")
    rng = np.random.default_rng(1)
    if curves:
        score = np.round(score[:, None] + rng.normal(size=(len(y), len(TIMES))))
    layout = {
        "times": TIMES if curves else None,
        "strata": rng.integers(n_strata, size=len(y)) if n_strata > 1 else None,
    }
    return y, score, rng.uniform(0.5, 2, len(y)), layout


def concordance(y, score, weight, layout, **options):
    return concordance_index(y, score, cause=1, sample_weight=weight, **layout, **options)


def matched_sets(n_sets, size, effect=1.0, seed=0):
    rng = np.random.default_rng(seed)
    sets, is_case = np.divmod(np.arange(n_sets * size), size)
    is_case = is_case == 0
    return np.ones(len(sets)), is_case, rng.normal(size=len(sets)) + effect * is_case, sets


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("rows", ["smooth", "tied", "visits"])
@pytest.mark.parametrize("kind", KINDS)
def test_estimates_are_the_pooled_pairs(kind, rows, options):
    y, score, weight, layout = study(kind, rows, 45)
    in_order, total = sums_by_stratum(
        y,
        score.reshape(len(y), -1),
        weight,
        layout["times"] or [0],
        np.zeros(len(y)) if layout["strata"] is None else layout["strata"],
        weighting=options["weighting"],
        tau=options["tau"],
        non_cases=options["controls"] == "non_cases",
    ).sum(axis=1)
    assert_allclose(concordance(y, score, weight, layout, **options).estimate, in_order / total)


@pytest.mark.parametrize("options", [OPTIONS[1], OPTIONS[3], OPTIONS[5]], ids=str)
@pytest.mark.parametrize("rows", ["tied", "visits"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_influence_is_the_derivative_in_each_subjects_weight(kind, rows, options):
    y, score, weight, layout = study(kind, rows, 36)
    subject, step = y["subject"] if rows == "visits" else np.arange(len(y)), 1e-5
    slopes = []
    for one in np.unique(subject):
        moved = (weight * (1 + h * (subject == one)) for h in (step, -step))
        up, down = (concordance(y, score, w, layout, **options).estimate for w in moved)
        slopes.append((up - down) / (2 * step))
    error = concordance(y, score, weight, layout, **options).standard_error
    assert error > 1e-3
    assert_allclose(error, np.linalg.norm(slopes), rtol=1e-6)


@pytest.mark.parametrize("cohort", ["smooth", "tied"])
def test_strata_agree_with_r(cohort):
    data, y, _ = load(cohort)
    values = json.loads((FOLDER / "risk_values.json").read_text())
    expected = values[cohort]["any_event"]["stratified_pairs"]
    result = concordance_index(y, data.a, weighting="pairs", strata=data.b > 0)
    assert_allclose([result.estimate, result.standard_error], [expected["c"], expected["se"]], 1e-9)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("rows", ["tied", "visits"])
def test_one_stratum_and_curves_that_never_cross_change_nothing(rows, options):
    y, score, weight, _ = study("strata", rows)
    expected = concordance(y, score, weight, {}, **options).to_frame()
    for scores, layout in [
        (score, {"strata": ["all"] * len(y)}),
        (score, {"times": TIMES}),
        (score, {"times": "all"}),
        (np.outer(np.exp(score), TIMES), {"times": TIMES}),
    ]:
        assert_allclose(concordance(y, scores, weight, layout, **options).to_frame(), expected)


@pytest.mark.parametrize("kind", KINDS)
def test_whole_weights_repeat_rows_in_any_order(kind):
    y, score, _, layout = study(kind)
    rng = np.random.default_rng(0)
    weight = rng.integers(0, 4, len(y))
    rows = rng.permutation(np.repeat(np.arange(len(y)), weight))
    repeated = dict(layout)
    if layout["strata"] is not None:
        repeated["strata"] = [f"centre {9 - label}" for label in layout["strata"][rows]]
    assert_allclose(
        concordance(y, score, weight * 1e-7, layout, controls="non_cases").estimate,
        concordance(y[rows], np.exp(score[rows]), None, repeated, controls="non_cases").estimate,
    )


def test_splitting_follow_up_into_visits_leaves_the_strata_their_size():
    y, score, weight, layout = study("strata", "smooth")
    subject, split = np.arange(len(y)), np.flatnonzero(layout["strata"] == 0)
    rows, entry = np.r_[subject, split], np.zeros(len(y) + len(split))
    entry[split] = y["time"][split] / 2
    time, event = np.r_[y["time"], entry[split]], np.r_[y["event"], np.zeros(len(split))]
    visits = make_target(time, event, entry=entry, subject=rows)
    whole = concordance(y, score, weight, layout)
    parts = concordance(visits, score[rows], weight[rows], {"strata": layout["strata"][rows]})
    assert_allclose(parts.to_frame(), whole.to_frame())


def test_without_censoring_both_weightings_pool_the_strata_alike():
    y, score, weight, layout = study("strata")
    y = make_target(y["time"], np.ones(len(y)))
    by_survival = concordance(y, score, weight, layout)
    by_pairs = concordance(y, score, weight, layout, weighting="pairs")
    assert_allclose(by_survival.to_frame(), by_pairs.to_frame())


@pytest.mark.parametrize("weighting", ["pairs", "survival"])
@pytest.mark.parametrize("size", [2, 5])
def test_matched_sets_as_subjects_have_the_error_of_a_mean_over_sets(size, weighting):
    time, is_case, score, sets = matched_sets(200, size)
    table = score.reshape(-1, size)
    shares = (table[:, :1] > table[:, 1:]).mean(axis=1)
    y = make_target(time, is_case, subject=sets)
    result = concordance_index(y, score, strata=sets, weighting=weighting)
    assert_allclose(result.estimate, shares.mean())
    assert_allclose(result.standard_error, shares.std() / np.sqrt(200))
    assert_allclose(result.effective_size, 200)
    assert_allclose(
        result.bootstrap(400, random_state=0).standard_error, result.standard_error, 0.1
    )


def test_censored_strata_within_clusters_have_the_error_of_a_ratio_of_sums():
    y, score, weight, layout = study("sets")
    strata = layout["strata"]
    in_order, total = sums_by_stratum(y, score[:, None], weight, [0], strata, weighting="survival")
    excess = (in_order - total * in_order.sum() / total.sum()) / total.sum()
    clustered = make_target(y["time"], y["event"], subject=strata // 2)
    expected = np.linalg.norm(np.bincount(np.unique(strata) // 2, excess))
    assert_allclose(concordance(clustered, score, weight, layout).standard_error, expected)


def test_rows_of_matched_pairs_count_each_pair_twice_in_the_variance():
    time, is_case, score, sets = matched_sets(50, 2)
    by_row = concordance_index(make_target(time, is_case), score, strata=sets)
    by_set = concordance_index(make_target(time, is_case, subject=sets), score, strata=sets)
    assert_allclose(by_row.standard_error, np.sqrt(2) * by_set.standard_error)


def test_only_rows_with_a_pair_count_towards_the_effective_size():
    time, is_case, score, sets = matched_sets(30, 2)
    strata = np.where(sets < 7, sets, 100 + np.arange(60))
    for events in (is_case, is_case & (sets < 7), is_case | (sets >= 7)):
        assert (
            concordance_index(make_target(time, events), score, strata=strata).effective_size == 7
        )


@pytest.mark.parametrize("kind", KINDS)
def test_resamples_and_comparisons_work(kind):
    y, score, weight, layout = study(kind, n=300)
    result = concordance(y, score, weight, layout)
    resampled = result.bootstrap(200, random_state=0)
    assert resampled.n_undefined_resamples == 0
    assert_allclose(resampled.standard_error, result.standard_error, rtol=0.25)
    with pytest.warns(DirectionWarning):
        mirrored = concordance(y, -score, weight, layout)
    difference = compare_auc(result, mirrored)
    assert_allclose(difference.estimate, 2 * result.estimate - 1)
    assert_allclose(difference.standard_error, 2 * result.standard_error)


@pytest.mark.parametrize("as_subjects", [False, True])
def test_the_direction_of_matched_sets_is_judged_by_the_pairs_that_exist(as_subjects):
    def call(n_reversed, n_in_order, n_alone):
        n_sets = n_reversed + n_in_order + n_alone
        time, is_case, _, sets = matched_sets(n_sets, 2)
        score = np.where(sets < n_reversed, ~is_case, is_case)
        y = make_target(
            time, is_case | (sets >= n_sets - n_alone), subject=sets if as_subjects else None
        )
        concordance_index(y, score, strata=sets)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        call(5, 1, 500)
        call(64, 36, 0)  # 2.8 errors of a fair coin below 0.5
    with pytest.warns(DirectionWarning):
        call(66, 34, 0)


@pytest.mark.filterwarnings("ignore:The event column of y_true holds only 1 and 2")
def test_tiny_cohorts_give_a_number_or_say_why_not():
    rng, answered = np.random.default_rng(0), 0
    for _ in range(150):
        n = rng.integers(1, 7)
        time, event = rng.integers(0, 3, n), np.r_[1, rng.integers(0, 3, n - 1)]
        y, scores = make_target(time, event, causes=[1, 2]), rng.integers(0, 2, (n, 2)) + 2
        strata = rng.integers(0, 2, n)
        in_order, total = sums_by_stratum(
            y, scores, np.ones(n), [0, 1], strata, weighting="survival", non_cases=True
        ).sum(axis=1)
        layout = {"times": [0, 1], "strata": strata, "controls": "non_cases"}
        if total == 0:
            with pytest.raises(ValueError, match="no pair to compare"):
                concordance(y, scores, None, layout)
            continue
        result = concordance(y, scores, None, layout)
        low, high = result.confidence_interval()
        assert_allclose(result.estimate, in_order / total, atol=1e-12)
        assert 0 <= low <= result.estimate <= high <= 1
        answered += 1
    assert answered > 50


def test_a_stratum_whose_curve_ends_early_is_named():
    y = make_target([1, 3, 4, 2, 5], [1, 1, 0, 1, 0], entry=[0, 2, 2, 0, 0])
    with pytest.warns(UserWarning, match="1 later cases get no weight"):
        concordance_index(y, [1, 2, 1, 2, 1], strata=[0, 0, 0, 1, 1])


@pytest.mark.parametrize("method", COX_METHODS)
@pytest.mark.parametrize("option", ["times", "strata"])
def test_cox_reweighting_refuses_them_by_name(method, option):
    with pytest.raises(ValueError, match=f"method='{method}' cannot use {option}="):
        concordance_index(*simulate(20), method=method, **{option: np.arange(20)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [1, 2, 1]}, "times repeats 1"),
        ({"times": [1, 2]}, r"\(20, 2\) with one column per horizon"),
        ({"times": "all"}, "listed in times="),
        ({}, "one score per row"),
        ({"times": [1, 2, 3], "strata": [0, 1]}, "strata has 2 rows"),
        ({"times": [1, 2, 3], "strata": np.ones((20, 2))}, "Combine several columns"),
        ({"times": [1, 2, 3], "strata": [None] + ["a"] * 19}, "strata is missing"),
        ({"times": [1, 2, 3], "strata": np.arange(20)}, "20 strata for 20 rows"),
    ],
)
def test_bad_input_is_explained(options, message):
    y, score = simulate(20)
    with pytest.raises(ValueError, match=message):
        concordance_index(y, np.tile(score, (3, 1)).T, **options)


def test_strata_in_another_order_of_rows_are_refused():
    y, score = simulate(20)
    with pytest.raises(ValueError, match="The index of strata"):
        concordance_index(y, pd.Series(score), strata=pd.Series(score > 0)[::-1])


@pytest.mark.parametrize("scale", [365, 1 / 365])
def test_times_in_another_unit_are_noticed(scale):
    y, scores, _, _ = study("curves", "smooth", 100)
    with pytest.warns(UserWarning, match="has the unit of y_true"):
        concordance_index(y, scores, cause=1, times=scale * np.array(TIMES))


def test_survival_curves_are_noticed():
    y, score = simulate(100)
    with pytest.warns(DirectionWarning), pytest.warns(UserWarning, match="pass 1 - y_score"):
        concordance_index(y, np.exp(-np.outer(np.exp(score), TIMES)), times=TIMES)
