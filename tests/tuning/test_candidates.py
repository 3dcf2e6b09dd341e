"""The corrected score, the contenders, failures, refusals and the figure."""

import pickle

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import GridSearchCV, HalvingGridSearchCV, KFold
from sklearn.pipeline import make_pipeline

from sksurv_tdroc import (
    BelowChanceWarning,
    BrierScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    InputWarning,
    ModelFailedWarning,
    SimplestWithin,
    SurvivalKFold,
    compare_candidates,
)
from sksurv_tdroc._tuning.selection import _levels_for_all_rivals, drawn_errors

from ..cohorts import simulate
from ..rounding import assert_close
from ..test_stored import private_names
from .searches import Linear, X, Y, search_of

NOISE = np.random.default_rng(5).normal(size=(150, 12))
EACH_COLUMN = [(column,) for column in range(12)]


class Fixed(Linear):
    """Its fits are all the same, so that its errors are only those of testing."""

    def fit(self, X, y):
        self.coef_ = np.full(len(self.columns), 0.2)
        return self


def fixed_search(columns, **options):
    return search_of(columns, **options).set_params(estimator=Fixed())


@pytest.mark.parametrize("scorer", [ConcordanceScorer(tau=1), BrierScorer(0.5)], ids=str)
def test_the_correction_of_two_candidates_has_a_closed_form(scorer):
    """E[s - e at the best of s + e] is the picks' mean s, less the gap's error times a density."""
    twins = X[:, :1] + np.random.default_rng(3).normal(size=(150, 2))
    result = compare_candidates(fixed_search([(0,), (1,)], scoring=scorer), twins, Y)
    loser = result.to_frame().loc[1 - result.best_index]
    error = (loser["gap_high"] - loser["gap"]) / 2  # t is about 2
    z = loser["gap"] / error
    assert z < 1.5
    expected = loser["gap"] * norm.sf(z) + error * norm.pdf(z)
    sign = -1 if scorer.lower_is_better else 1
    assert sign * (result.apparent - result.estimate) == pytest.approx(expected, rel=0.05)


def test_the_winner_among_noise_is_corrected_as_for_independent_errors():
    result = compare_candidates(fixed_search(EACH_COLUMN), NOISE, Y)
    low, high = result.confidence_interval()
    scores, errors = result.to_frame()[["estimate", "standard_error"]].to_numpy().T
    drawn = np.random.default_rng(1).normal(0, errors, size=(20_000, 12))
    judged = np.take_along_axis(scores - drawn, (scores + drawn).argmax(1)[:, None], axis=1)
    correction = result.apparent - result.estimate
    assert correction == pytest.approx(result.apparent - judged.mean(), rel=0.1)
    assert low < result.estimate - 1.9 * result.standard_error
    assert high > result.apparent + 1.9 * result.standard_error
    assert result.confidence_interval(0.8).low > low
    assert result.to_frame()["contender"].mean() > 0.8


def test_a_clear_winner_and_a_lone_candidate_need_no_correction():
    clear = compare_candidates(search_of([(1,), (0,), (2,)]), X, Y)
    assert clear.to_frame()["contender"].tolist() == [False, True, False]
    assert clear.estimate == pytest.approx(clear.apparent, abs=1e-3)
    lone = compare_candidates(search_of([(0,)]), X, Y)
    assert_close([lone.estimate, lone.apparent], clear.apparent)


def test_limits_hold_for_all_rivals_at_once():
    """Nine independent rivals of a candidate without error need Sidak's levels."""
    errors = next(drawn_errors(np.diag([0.0, *np.linspace(1, 2, 9)]))).T
    assert _levels_for_all_rivals(errors, 0, 0.9) == pytest.approx([0.9 ** (1 / 9)] * 2, abs=0.002)
    few, many = (
        compare_candidates(fixed_search(columns), np.c_[X[:, 0], NOISE], Y).to_frame().loc[1]
        for columns in (EACH_COLUMN[:2], EACH_COLUMN)
    )
    assert_close(few["gap"], many["gap"])
    assert 1.25 < (many["gap_high"] - many["gap"]) / (few["gap_high"] - few["gap"]) < 1.5


def test_identical_candidates_change_nothing():
    plain = compare_candidates(search_of(EACH_COLUMN[:4]), NOISE, Y)
    search = search_of().set_params(param_grid={"columns": EACH_COLUMN[:4], "label": list("abc")})
    tripled = compare_candidates(search, NOISE, Y)
    assert tripled.best_index == 3 * plain.best_index
    assert_close(tripled.estimate, plain.estimate)
    numbers = tripled.to_frame().drop(columns="params")
    assert_close(
        numbers,
        plain.to_frame().drop(columns="params").loc[numbers.index // 3].set_axis(numbers.index),
    )


def test_scores_without_any_error():
    result = compare_candidates(search_of([(0,), (1,)]), np.zeros((150, 2)), Y)
    assert_close([result.estimate, result.apparent], 0.5)
    assert result.to_frame()["contender"].all()
    perfect = compare_candidates(fixed_search([(0,), (1,)]), np.c_[-Y["time"], X[:, 1]], Y)
    assert_close(perfect.estimate, 1)
    assert 0.8 < perfect.confidence_interval().low < 1


def test_each_candidate_is_fitted_once_to_each_fold(monkeypatch):
    fits, fit = [], Linear.fit
    monkeypatch.setattr(Linear, "fit", lambda *args: fits.append(args[0].columns) or fit(*args))
    compare_candidates(search_of([(0,), (1,)]), X, Y)
    assert fits == [(0,)] * 4 + [(1,)] * 4


def test_candidates_that_fail_are_listed_and_left_out():
    with pytest.warns(ModelFailedWarning, match=r"1 of 3 .* columns=\(99\), in fold 0: IndexError"):
        result = compare_candidates(search_of([(99,), (1,), (2,)]), X, Y)
    without = compare_candidates(search_of([(1,), (2,)]), X, Y)
    assert result.best_params == without.best_params
    assert_close(result.estimate, without.estimate)
    assert result.failures["fold"].tolist() == [0, 1, 2, 3]
    assert result.failures["params"].tolist() == [{"columns": (99,)}] * 4
    assert without.failures.empty
    failed = result.to_frame().loc[0]
    assert np.isnan(failed["estimate"])
    assert not failed["contender"]
    assert len(result.plot().collections[0].get_segments()) == 2
    with pytest.raises(IndexError):
        compare_candidates(search_of([(99,), (1,)], error_score="raise"), X, Y)


def test_a_warning_of_many_fits_is_given_once():
    with pytest.warns(BelowChanceWarning, match=r"2 of 3 candidates.*not the winner") as caught:
        compare_candidates(fixed_search([(0,), (1,), (1, 1)]), np.c_[X[:, 0], -X[:, 0]], Y)
    assert len(caught) == 1


def test_the_other_scorers_judge_the_same_winner():
    scoring = {"C": ConcordanceScorer(tau=1), "again": ConcordanceScorer(tau=1)}
    scoring |= {"Brier": BrierScorer(0.5), "late": ConcordanceScorer(tau=1, landmark=0.1)}
    search = fixed_search(EACH_COLUMN, scoring=scoring, refit="C").fit(NOISE, Y)
    result = compare_candidates(search, NOISE, Y)
    assert_close(result.apparent, search.best_score_)
    assert_close(result.for_metric("again").estimate, result.estimate)
    brier = result.for_metric("Brier")
    assert (result.metric, brier.metric, brier.best_index) == ("C", "Brier", search.best_index_)
    assert_close(brier.to_frame()["estimate"], -search.cv_results_["mean_test_Brier"])
    assert brier.estimate > brier.apparent + 0.005
    with pytest.raises(ValueError, match="metric must be one of 'C', 'again'"):
        result.for_metric("AUC")


def test_another_scorer_that_fails_or_is_resampled_spoils_only_itself():
    scoring = {"C": ConcordanceScorer(tau=1), "km": CumulativeDynamicAUCScorer(0.5, method="km")}
    scoring["broken"] = ConcordanceScorer(response_method="absent")
    search = search_of([(0,), (0, 1)], scoring=scoring, refit="C", cv=2)
    with pytest.warns(ModelFailedWarning):
        result = compare_candidates(search, X, Y)
    assert_close(
        result.estimate, compare_candidates(search_of([(0,), (0, 1)], cv=2), X, Y).estimate
    )
    for metric, reason in [("km", "no analytic errors"), ("broken", "failed on the winner")]:
        with pytest.raises(ValueError, match=reason):
            result.for_metric(metric)


def test_a_rule_that_always_picks_the_simplest_needs_no_correction():
    order = compare_candidates(fixed_search(EACH_COLUMN), NOISE, Y).to_frame()["estimate"].argsort()
    simplest = [EACH_COLUMN[candidate] for candidate in order[::-1]]
    rule = SimplestWithin("columns", simplest=simplest, n_errors=100)
    result = compare_candidates(fixed_search(EACH_COLUMN, refit=rule), NOISE, Y)
    assert result.apparent > 0.54
    assert_close(result.estimate, result.apparent)


def test_workers_give_the_same_result_which_pickles_as_plain_state():
    result = compare_candidates(search_of(), X, Y, confidence_level=0.9)
    parallel = compare_candidates(search_of(n_jobs=2), X, Y, confidence_level=0.9)
    assert private_names(parallel) == set()
    stored = pickle.loads(pickle.dumps(parallel))
    assert_close(stored.to_frame(), result.to_frame())
    assert_close(stored.confidence_interval(), result.confidence_interval(0.9))
    assert f"Concordance = {result.estimate:.3f}, 90% CI" in repr(stored)


class Doubled(ConcordanceScorer):
    def __call__(self, *args, **kwargs):
        return 2 * super().__call__(*args, **kwargs)


TWO = {"a": ConcordanceScorer(), "b": BrierScorer(1)}


@pytest.mark.parametrize(
    ("search", "options", "message"),
    [
        (HalvingGridSearchCV(Linear(), {}), {}, "drops candidates on parts of the rows"),
        (make_pipeline(search_of()), {}, "Put a pipeline inside the search"),
        (search_of(scoring=None), {}, "one of this package's scorers.* got None"),
        (search_of(scoring=TWO | {"c": "r2"}), {}, "one of this package's scorers.* got 'r2'"),
        (search_of(scoring=Doubled()), {}, "__call__ of its own"),
        (search_of(scoring=TWO, refit=False), {}, "does not say which picks the winner"),
        (search_of(refit=len), {}, "only the best score or SimplestWithin"),
        (search_of(refit=SimplestWithin("alpha")), {}, "needs 'alpha' in every candidate"),
        (search_of(cv=iter([])), {}, "no splits"),
        (search_of(cv=KFold(4)), {"groups": np.arange(150) % 50}, "rows of one group in both"),
        (search_of(scoring=CumulativeDynamicAUCScorer(1e-9)), {}, "Fold 0 cannot be scored"),
        (search_of([(98,), (99,)]), {}, "Every candidate failed.* IndexError"),
        (search_of(), {"confidence_level": 95}, "confidence_level"),
        (search_of(), {"sample_weight": [1, 2]}, "sample_weight"),
        (search_of(), {"X": X[:9]}, "X has 9 rows"),
    ],
)
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_what_cannot_be_corrected_is_refused(search, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compare_candidates(search, **{"X": X, "y": Y} | options)


def test_copies_of_a_subject_are_warned_of_once():
    twice = np.repeat(np.arange(150), 2)
    with pytest.warns(InputWarning, match="groups=") as caught:
        compare_candidates(search_of([(0,)]), X[twice], Y[twice])
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("grid", "label", "scale"),
    [
        ({"alpha": [1, 10, 100, 1000], "label": ["same"]}, "alpha", "log"),
        ({"alpha": [[0], [10], [20]]}, "alpha", "linear"),
        ({"label": ["$a$", None]}, "label", "linear"),
        ({"alpha": [1, 500], "columns": [(0,), (1,)]}, "Rank of the candidate", "linear"),
    ],
)
def test_the_figure_runs_along_the_one_tuned_parameter_or_by_rank(grid, label, scale):
    search = GridSearchCV(Linear(), grid, scoring=BrierScorer(0.5), cv=2)
    result = compare_candidates(search, X, Y)
    ax = result.plot()
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_ylabel()) == (label, scale, "Brier score")
    lines = {line.get_label(): line for line in ax.lines}
    assert_close(lines["Winner"].get_ydata(), result.apparent)
    assert_close(lines["Winner's corrected score"].get_ydata(), result.estimate)
    assert len(lines["Contender"].get_xdata()) == result.to_frame()["contender"].sum()
    if label == "label":
        assert [tick.get_text() for tick in ax.get_xticklabels()] == [r"\$a\$", "None"]
    elif label != "alpha":
        assert_close(lines["Winner"].get_xdata(), 1)


@pytest.mark.slow
def test_among_fitted_noise_most_of_the_bias_goes_and_the_limits_cover():
    search, results = search_of(EACH_COLUMN[:8], cv=SurvivalKFold(5)), []
    for seed in range(40):
        noise = np.random.default_rng(1000 + seed).normal(size=(100, 8))
        results.append(compare_candidates(search, noise, simulate(100, seed)[0]))
    apparent, estimate = np.mean([[r.apparent, r.estimate] for r in results], axis=0) - 0.5
    assert apparent > 0.04
    assert abs(estimate) < apparent / 2
    assert sum(low < 0.5 < high for low, high in (r.confidence_interval() for r in results)) >= 36
