"""XGBoost and CatBoost, set to stop early, wherever we fit them."""

import pickle
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import xgboost
from catboost import CatBoostRegressor
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.feature_selection import RFE
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from xgboost import XGBRegressor

from sksurv_tdroc import (
    CalibratedModel,
    CauseSpecificModel,
    ConcordanceScorer,
    LandmarkModel,
    ModelWarning,
    SurvivalKFold,
    compare_candidates,
    compare_models,
    concordance_index_score,
    make_target,
)
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.choices import ROUNDS, chosen_settings
from sksurv_tdroc._models.fitting import fit_copy
from sksurv_tdroc._models.held_out import choose_held_out
from sksurv_tdroc._models.in_words import in_words

from ..cohorts import features
from ..model_selection.visit_cohorts import drifting_cohort
from ..test_stored import private_names

pytestmark = pytest.mark.filterwarnings("error::sksurv_tdroc.ModelWarning")
N = 200
X, Y = features(N)
TARGET, SIGNED = read_target(Y), np.where(Y["event"], Y["time"], -Y["time"])
HELD = choose_held_out(TARGET, None, 0.2)
SCORER = ConcordanceScorer(tau=1)
#: Its last column tells which row each is.
NUMBERED = np.column_stack([X, np.arange(N)])
FAMILY, COPIES = np.arange(N) // 4, np.repeat(np.arange(N), np.arange(N) % 3 + 1)


def xgb(objective="cox", **settings):
    settings = {"n_estimators": 60, "max_depth": 2, "early_stopping_rounds": 3} | settings
    return XGBRegressor(objective=f"survival:{objective}", n_jobs=1, **settings)


def cat(loss="Cox", **settings):
    quiet = {"verbose": 0, "allow_writing_files": False, "thread_count": 1}
    settings = settings or {"early_stopping_rounds": 3}
    return CatBoostRegressor(60, 0.4, 2, loss_function=loss, **quiet, **settings)


def search_of(model, name="max_depth", values=(1, 2), **options):
    return GridSearchCV(model, {name: list(values)}, scoring=SCORER, cv=SurvivalKFold(2), **options)


def by_hand(model, X=X, y=SIGNED, **options):
    eval_set = [(X[HELD], y[HELD])]
    return clone(model).fit(X[~HELD], y[~HELD], eval_set=eval_set, verbose=False, **options)


@pytest.fixture
def splits(monkeypatch):
    """The rows of NUMBERED that each fit of a booster learnt from, and those that it stopped on."""
    seen = []
    for library in (XGBRegressor, CatBoostRegressor):

        def fit(self, X, y, *, eval_set=None, sample_weight=None, real=library.fit, **options):
            held = (eval_set[0] if isinstance(eval_set, list) else eval_set)[0]
            seen.append([np.asarray(rows)[:, -1].astype(int) for rows in (X, held)])
            return real(self, X, y, eval_set=eval_set, sample_weight=sample_weight, **options)

        monkeypatch.setattr(library, "fit", fit)
    return seen


@pytest.mark.parametrize(
    "model",
    [
        xgb(),
        xgb(eval_metric=SCORER.as_loss()),
        xgb(early_stopping_rounds=None, callbacks=[xgboost.callback.EarlyStopping(3)]),
        cat(),
        cat(od_type="Iter", od_wait=3),
        cat(use_best_model=True),
        cat("SurvivalAft"),
    ],
)
def test_a_booster_stops_as_it_does_on_the_same_rows_by_hand(model, capsys):
    is_aft = model.get_params().get("loss_function") == "SurvivalAft"
    bounds = np.column_stack([Y["time"], np.where(Y["event"], Y["time"], -1)])
    fitted, expected = fit_copy(model, X, TARGET, Y), by_hand(model, y=bounds if is_aft else SIGNED)
    assert_allclose(fitted.predict(X), expected.predict(X))
    rounds = getattr(expected, "tree_count_", None) or expected.best_iteration + 1
    assert rounds < 60
    assert chosen_settings(fitted) == [{"setting": ROUNDS, "value": rounds, "cause": None}]
    assert chosen_settings(model) == []
    assert capsys.readouterr().out == ""


def test_xgboosts_aft_objective_stops_too():
    def matrix(rows):
        upper = np.where(Y["event"], Y["time"], np.inf)[rows]
        return xgboost.DMatrix(X[rows], label_lower_bound=Y["time"][rows], label_upper_bound=upper)

    settings, evals = {"objective": "survival:aft", "max_depth": 2}, [(matrix(HELD), "held")]
    booster = xgboost.train(settings, matrix(~HELD), 60, evals=evals, early_stopping_rounds=3)
    fitted, rounds = fit_copy(xgb("aft"), X, TARGET, Y), booster.best_iteration + 1
    assert chosen_settings(fitted)[0]["value"] == rounds < 50
    assert_allclose(fitted.predict(X), booster[:rounds].predict(xgboost.DMatrix(X)))
    with pytest.raises(ValueError, match=r"survival:aft.*as_loss"):
        fit_copy(xgb("aft", eval_metric=SCORER.as_loss()), X, TARGET, Y)


def test_as_loss_stops_at_the_best_concordance():
    model = by_hand(xgb(eval_metric=SCORER.as_loss(), learning_rate=0.05, max_depth=1))
    losses = model.evals_result()["validation_0"]["one_minus_concordance"]
    rounds = range(1, len(losses) + 1)
    predictions = (model.predict(X[HELD], iteration_range=(0, k)) for k in rounds)
    scores = [concordance_index_score(Y[HELD], score, tau=1) for score in predictions]
    assert_allclose(losses, 1 - np.array(scores), atol=1e-6)  # XGBoost keeps six decimals
    assert model.best_iteration == np.argmax(scores) > 0
    assert private_names(model) == set()
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


def test_a_pipelines_steps_learn_nothing_from_the_held_out_rows():
    fitted = fit_copy(make_pipeline(StandardScaler(), make_pipeline(xgb())), X, TARGET, Y)
    assert_allclose(fitted[0].mean_, X[~HELD].mean(axis=0))
    scaled = fitted[0].transform(X)
    assert_allclose(fitted.predict(X), by_hand(xgb(), scaled).predict(scaled))


def test_weights_reach_the_held_out_rows_also_by_routing():
    weight, model = np.random.default_rng(0).lognormal(size=N), xgb(eval_metric=SCORER.as_loss())
    weights = {"sample_weight": weight[~HELD], "sample_weight_eval_set": [weight[HELD]]}
    expected = by_hand(model, **weights).evals_result()
    with pytest.warns(ModelWarning, match="leaves the weights out"):
        fitted = fit_copy(make_pipeline(FunctionTransformer(), model), X, TARGET, Y, weight=weight)
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(FunctionTransformer(), model.set_fit_request(sample_weight=True))
        routed = fit_copy(pipeline, X, TARGET, Y, options={"sample_weight": weight})
    for pipeline in (fitted, routed):
        losses = pipeline[-1].evals_result()["validation_0"]
        assert_allclose(list(losses.values()), list(expected["validation_0"].values()))


def test_categorical_columns_and_a_users_own_eval_set():
    frame = pd.DataFrame({"x": X[:, 0], "kind": np.where(X[:, 1] > 0, "a", "b")})
    model = cat(early_stopping_rounds=3, cat_features=["kind"])
    assert fit_copy(model, frame, TARGET, Y).tree_count_ < 60
    options = {"eval_set": [(X[HELD], SIGNED[HELD])], "verbose": False}
    causes = CauseSpecificModel(xgb()).fit(X[~HELD], Y[~HELD], **options)
    assert_allclose(causes.predict(X), by_hand(xgb()).predict(X))


AROUND = {
    "alone": lambda model: model,
    "pipeline": lambda model: make_pipeline(FunctionTransformer(), model),
    "search": lambda model: search_of(model, "learning_rate", (0.3, 0.5)),
    "search of a pipeline": lambda model: search_of(
        make_pipeline(FunctionTransformer(), model), "functiontransformer__validate", (True, False)
    ),
    "pipeline of a search": lambda model: make_pipeline(
        FunctionTransformer(), AROUND["search"](model)
    ),
    "search of a search": lambda model: search_of(AROUND["search"](model), "refit", [True]),
    "causes": CauseSpecificModel,
    "causes of a search": lambda model: CauseSpecificModel(AROUND["search"](model)),
    "search of causes": lambda model: search_of(CauseSpecificModel(model), "cause", [1]),
    "calibrated": lambda model: CalibratedModel(model, cv=2),
    "search of calibrated": lambda model: search_of(CalibratedModel(model, cv=2), "cv", [2]),
}


@pytest.mark.parametrize("around", AROUND)
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (xgb(), {}),
        (xgb(), {"groups": FAMILY}),
        (xgb(), {"rows": COPIES}),
        (xgb(), {"weight": np.arange(N) % 3 + 1.0}),
        (cat(), {"groups": FAMILY, "rows": COPIES}),
        (cat(eval_fraction=0.2), {"groups": FAMILY}),
    ],
    ids=["plain", "groups", "copies", "weights", "catboost", "its own share"],
)
def test_related_rows_stay_on_one_side_at_any_depth(around, model, options, splits):
    model = AROUND[around](model)
    cannot_repeat_rows = "weight" in options and around == "search of a search"
    with pytest.warns(ModelWarning, match="repeated") if cannot_repeat_rows else nullcontext():
        fitted = fit_copy(model, NUMBERED, TARGET, Y, **options)
    unit = options.get("groups", np.arange(N))
    assert splits
    for learnt, held in splits:
        assert not set(unit[learnt]) & set(unit[held])
        assert 0.12 < len(held) / (len(held) + len(learnt)) < 0.28
    assert SCORER(fitted, NUMBERED, Y) > 0.7
    assert chosen_settings(fitted)[-1]["setting"] == ROUNDS
    assert "early stopping on 20%" in in_words(model)
    assert b"StandIn" not in pickle.dumps(fitted)


def test_a_subjects_rows_stay_together_without_groups(splits):
    y = make_target(Y["time"], Y["event"], subject=FAMILY)
    for model in (xgb(), CauseSpecificModel(xgb()), search_of(xgb())):
        fit_copy(model, NUMBERED, read_target(y), y)
    assert not any(set(FAMILY[learnt]) & set(FAMILY[held]) for learnt, held in splits)


def test_a_search_may_switch_the_stopping_on_and_have_workers():
    search = search_of(xgb(early_stopping_rounds=None), "early_stopping_rounds", [3], n_jobs=2)
    fitted = fit_copy(search, X, TARGET, Y)
    assert_allclose(fitted.predict(X), by_hand(xgb()).predict(X))
    assert chosen_settings(fitted)[0] == {
        "setting": "early_stopping_rounds",
        "value": 3,
        "cause": None,
    }
    result = compare_candidates(search.set_params(n_jobs=1), X, Y)
    assert_allclose(result.apparent, fitted.best_score_)


@pytest.mark.parametrize("design", [{"cv": 2}, {"cv": "bootstrap", "n_resamples": 3}])
def test_a_report_fits_them_and_says_how(design):
    models = {"XGBoost": xgb(), "AFT": xgb("aft"), "CatBoost": cat(), "tuned": search_of(xgb())}
    report = compare_models(models, X, Y, scoring=SCORER, groups=FAMILY, **design)
    assert report.failures.empty
    assert (report.scores["estimate"] > 0.7).all()
    assert report.methods.count("early stopping on 20% of each training set") == 4


def test_a_fitted_booster_keeps_its_rounds_and_is_not_said_to_hold_rows_out():
    never_stopped = cat().fit(X, SIGNED)
    assert_allclose(fit_copy(never_stopped, X, TARGET, Y).predict(X), never_stopped.predict(X))
    stopped = by_hand(xgb())
    for model in (
        never_stopped,
        stopped,
        FrozenEstimator(stopped),
        xgb(early_stopping_rounds=None),
    ):
        assert in_words(model) == "gradient-boosted trees"
    assert "early" not in in_words(search_of(xgb()), refitted=False)


def test_a_booster_out_of_reach_is_named():
    with pytest.warns(ModelWarning, match="CatBoostRegressor .* held-out rows inside RFE"):
        fit_copy(RFE(cat(), n_features_to_select=2), X, TARGET, Y)


@pytest.mark.parametrize("stacked", [False, True])
def test_a_booster_stops_early_at_each_landmark(stacked):
    X, y = drifting_cohort(300)
    booster = XGBRegressor(objective="survival:cox", n_estimators=200, early_stopping_rounds=3)
    model = LandmarkModel(booster, [0.5, 2], window=2, stacked=stacked)
    report = compare_models({"m": model}, X, y, times=[2.5, 4], landmark=[0.5, 2], cv=2)
    assert report.failures.empty
    assert len(report.chosen_settings) == (2 if stacked else 4)
    assert (report.chosen_settings["value"] < 100).all()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (xgb(eval_metric=SCORER), r"Pass a scorer's as_loss\(\)"),
        (
            XGBRegressor(
                objective="survival:cox",
                eval_metric=SCORER.as_loss(),
                callbacks=[xgboost.callback.EarlyStopping(rounds=3, maximize=True)],
            ),
            "would keep the worst round",
        ),
        (cat(eval_metric=SCORER.as_loss()), r"as_loss\(\) is for XGBoost"),
    ],
)
def test_a_metric_that_would_stop_at_the_wrong_round_is_refused(model, message):
    with pytest.raises(ValueError, match=message):
        compare_models({"m": model}, X, Y, cv=2)
