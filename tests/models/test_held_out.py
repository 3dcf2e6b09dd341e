"""The rows that are held out for early stopping, and what a fit chose."""

import json

import numpy as np
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import GradientBoostingSurvivalAnalysis
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis

from sksurv_tdroc import CalibratedModel, CauseSpecificModel, make_target
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.choices import ROUNDS, chosen_settings
from sksurv_tdroc._models.held_out import choose_held_out

from ..cohorts import features

X, Y = features(100)


@pytest.mark.parametrize("share", [0.1, 0.2, 0.3])
def test_held_out_rows_mirror_the_rest_in_any_order(share):
    held = choose_held_out(read_target(Y), None, share)
    assert held.sum() == round(100 * share)
    assert abs(Y["event"][held].sum() - share * Y["event"].sum()) < 1
    assert (choose_held_out(read_target(Y[::-1]), None, share)[::-1] == held).all()


def test_of_a_few_unequal_centres_the_one_nearest_the_share_is_held_out():
    centre = np.repeat(list("abcd"), [60, 3, 22, 15])
    assert set(centre[choose_held_out(read_target(Y), centre, 0.2)]) == {"c"}


def test_both_sides_need_an_event():
    def held_events(n_events):
        y = make_target(Y["time"], np.arange(100) < n_events)
        return y["event"][choose_held_out(read_target(y), None, 0.2)].sum()

    assert held_events(2) == 1
    with pytest.raises(ValueError, match="1 of their 100 subjects or groups have an event"):
        held_events(1)


def test_a_searchs_choice_is_found_at_any_depth_as_plain_data():
    search = GridSearchCV(CoxPHSurvivalAnalysis(), {"alpha": np.array([2])}, cv=2)
    choice = {"setting": "alpha", "value": 2, "cause": None}
    assert chosen_settings(search) == []
    for model in (search, make_pipeline(StandardScaler(), search), CalibratedModel(search, cv=2)):
        assert json.loads(json.dumps(chosen_settings(model.fit(X, Y)))) == [choice]
    by_cause = CauseSpecificModel(search).fit(*features(100, causes=2))
    assert chosen_settings(by_cause) == [choice | {"cause": 1}, choice | {"cause": 2}]
    assert chosen_settings(FrozenEstimator(search)) == []
    assert chosen_settings(search.best_estimator_) == []


def test_chosen_models_are_described_and_a_boosters_rounds_counted():
    grid = {"model": [CoxnetSurvivalAnalysis(l1_ratio=0.9)], "model__alphas": [np.array([0.1])]}
    search = GridSearchCV(Pipeline([("model", CoxPHSurvivalAnalysis())]), grid, cv=2).fit(X, Y)
    values = [choice["value"] for choice in chosen_settings(search)]
    assert values == ["CoxnetSurvivalAnalysis(l1_ratio=0.9)", [0.1]]
    booster = GradientBoostingSurvivalAnalysis(n_iter_no_change=1, random_state=0).fit(X, Y)
    rounds = len(booster.estimators_)
    assert rounds < 100
    assert chosen_settings(booster) == [{"setting": ROUNDS, "value": rounds, "cause": None}]
