"""The scorers of the top of a ranking, in searches and in reports."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    AveragePrecisionScorer,
    CauseSpecificModel,
    ModelComparison,
    SurvivalKFold,
    ThresholdScorer,
    average_precision,
    compare_candidates,
    compare_models,
    competing_risk_auc,
    cumulative_dynamic_auc,
    pool_imputations,
    pool_sites,
)

from ..cohorts import features, simulate
from ..rounding import assert_close
from ..test_stored import private_names

X, Y = features(400)
MODEL = CoxPHSurvivalAnalysis().fit(X, Y)
TIMES = [0.05, 0.2]
SCORERS = [
    AveragePrecisionScorer(),
    ThresholdScorer(top=0.2),
    ThresholdScorer(None, "lift", top=0.2),
]
every_scorer = pytest.mark.parametrize("scorer", SCORERS, ids=lambda scorer: scorer.metric_name)


@pytest.mark.parametrize("measure", ["ppv", "npv", "sensitivity", "specificity", "lift"])
def test_a_threshold_scorer_is_the_rule_on_the_models_scores(measure):
    X, y = features(200, causes=2)
    model, w = CauseSpecificModel(CoxPHSurvivalAnalysis()).fit(X, y), 1 + np.arange(200) % 3
    options = {"cause": 2, "landmark": 0.1, "censoring": CoxPHSurvivalAnalysis()}
    scores = model.predict_cumulative_incidence(X, [0.5, 1])[:, 2]
    auc = competing_risk_auc(y, scores, [0.5, 1], X=X, sample_weight=w, **options)
    for rule, given in (
        (auc.at_top(0.2), {"top": 0.2}),
        (auc.at_threshold(0.3), {"threshold": 0.3}),
    ):
        scorer = ThresholdScorer(
            [0.5, 1], measure, **given, **options, response_method=lambda *_: scores
        )
        assert_close(scorer(model, X, y, w), getattr(rule, measure).mean().estimate)


@pytest.mark.parametrize("landmark", [None, 0.2])
def test_a_threshold_can_be_one_on_the_risk_after_any_landmark(landmark):
    options = {"landmark": landmark, "response_method": "predict_survival_function"}
    curves = MODEL.predict_survival_function(X)
    risk = [1 - curve(0.5) / (curve(landmark) if landmark else 1) for curve in curves]
    expected = cumulative_dynamic_auc(Y, risk, 0.5, landmark=landmark).at_threshold(0.4).ppv
    assert_close(ThresholdScorer(0.5, threshold=0.4, **options)(MODEL, X, Y), expected.estimate[0])


def test_a_threshold_that_nobody_reaches_is_an_error_that_says_so():
    with pytest.warns(UserWarning, match="NaN"), pytest.raises(ValueError, match="threshold 99"):
        ThresholdScorer(0.5, threshold=99)(MODEL, X, Y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "threshold= .* or top="),
        ({"top": 0.1, "threshold": 1}, "in one way"),
        ({"top": 5}, "such as 0.05"),
        ({"threshold": [1, 2]}, "threshold must be a number"),
        ({"top": 0.1, "measure": "precision"}, "measure must be one of 'ppv'"),
    ],
)
def test_bad_rules_are_refused_at_once(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ThresholdScorer(1, **options)
    with pytest.raises((ValueError, TypeError), match=message):
        ThresholdScorer(1, top=0.5).set_params(**{"top": None} | options)(MODEL, X, Y)


@every_scorer
def test_they_pickle_as_plain_state_and_serve_as_a_loss(scorer):
    assert private_names(scorer) == set()
    expected = scorer(MODEL, X, Y)
    assert_close(clone(pickle.loads(pickle.dumps(scorer)))(MODEL, X, Y), expected)
    signed = np.where(Y["event"], Y["time"], -Y["time"])
    assert_close(scorer.as_loss()(signed, MODEL.predict(X)), 1 - expected)


@every_scorer
def test_candidates_have_the_searchs_scores(scorer):
    folds, scorer = SurvivalKFold(3), clone(scorer).set_params(times=TIMES)
    search = GridSearchCV(CoxPHSurvivalAnalysis(), {"alpha": [0, 1e3]}, scoring=scorer, cv=folds)
    result = compare_candidates(search, X, Y)
    assert_close(result.apparent, search.fit(X, Y).best_score_)
    low, high = result.confidence_interval()
    assert low < result.estimate <= result.apparent < high
    assert scorer.title in repr(result)


def test_a_report_has_the_metrics_own_numbers_and_the_aucs_roc_curve():
    scoring = {"ap": AveragePrecisionScorer(), "top": ThresholdScorer(top=0.2)}
    models = {"risk": X[:, 0], "noise": X[:, 1]}
    report = compare_models(models, None, Y, times=TIMES, scoring=scoring, cv="prefit")
    scores = report.scores.set_index(["metric", "model"])[["estimate", "low", "high"]]
    auc = cumulative_dynamic_auc(Y, X[:, 0], TIMES)
    for name, curve in {
        "ap": average_precision(Y, X[:, 0], TIMES),
        "top": auc.at_top(0.2).ppv,
    }.items():
        assert_close(scores.loc[name, "risk"], curve.mean().to_frame()[scores.columns].iloc[0])
    assert (report.differences["pvalue"] < 0.001).all()
    assert_close(report.roc.query("model == 'risk'")["auc"].iloc[0], auc.estimate[-1])
    # A precision far below a half is no sign of a score that runs backwards.
    assert scores.loc[("ap", "noise"), "high"] < 0.45
    assert not any("negate" in caveat or "below 0.5" in caveat for caveat in report.caveats)
    assert "average precision (Yuan et al. 2018)" in report.methods
    assert "positive predictive value of the top 20%" in report.methods
    assert "0.5 is chance" not in report.to_html()
    assert str(ModelComparison.from_json(report.to_json())) == str(report)


@every_scorer
@pytest.mark.parametrize(
    "options",
    [
        {"cv": 3},
        {"cv": 3, "times": 0.5, "landmark": 0.1, "by": X[:, 2] > 0},
        {"cv": "bootstrap", "times": 0.5, "n_resamples": 10},
        {"sites": np.arange(400) % 3, "times": 0.5},
    ],
    ids=lambda options: "-".join(options),
)
@pytest.mark.slow
def test_every_design_takes_them(scorer, options):
    models = {"cox": CoxPHSurvivalAnalysis(), "noise": X[:, 1]}
    report = compare_models(models, X, Y, scoring=scorer, random_state=0, **options)
    cox, noise = report.scores.itertuples()
    assert noise.estimate < cox.low < cox.estimate < cox.high
    assert scorer.title in report.to_html()
    assert_close(pool_imputations([report, report]).scores["estimate"], report.scores["estimate"])


def test_a_mean_over_small_parts_keeps_their_bias_in_its_limits():
    """The parts have a dozen cases each, and their mean is too high however many they are."""
    (y, score), scorer = simulate(24_000), AveragePrecisionScorer(0.012)
    whole = average_precision(y, score, 0.012).estimate[0]
    folds = compare_models({"score": score}, None, y, cv=40, scoring=scorer).scores
    sites = pool_sites([average_precision(y[k::40], score[k::40], 0.012) for k in range(40)])
    for row in (folds.iloc[0], sites.to_frame().iloc[0]):
        assert row["low"] < whole < row["estimate"] - 2 * row["standard_error"]
