"""What is particular to pycox and xgbse, whose curves come on a grid of their own."""

import numpy as np
import polars as pl
import pytest
import torch
from numpy.testing import assert_allclose
from pycox import models
from scipy import sparse
from sklearn.model_selection import GridSearchCV
from xgbse import XGBSEKaplanNeighbors

from sksurv_tdroc import (
    BrierScorer,
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    ExtrapolationWarning,
    SurvivalKFold,
    brier_score_loss,
    compare_models,
    competing_risk_auc_score,
    concordance_index_score,
    cumulative_dynamic_auc_score,
)

from ..cohorts import features
from .networks import trained

X, Y = features(200)
SINGLE = X.astype(np.float32)
TIMES = [0.8, 0.3]


def test_deephit_gives_each_causes_incidence():
    X, y = features(200, causes=2)
    model = trained(models.DeepHit, X, y)
    steps = [np.flatnonzero(model.duration_index <= time)[-1] for time in TIMES]
    for cause in (1, 2):
        risk = model.predict_cif(X.astype(np.float32))[cause - 1, steps].T
        expected = competing_risk_auc_score(y, risk, TIMES, cause=cause)
        assert CompetingRiskAUCScorer(TIMES, cause=cause)(model, X, y) == pytest.approx(
            expected, rel=1e-12
        )
        assert expected > 0.6
        loss = brier_score_loss(y, risk, TIMES, cause=cause)
        assert_allclose(BrierScorer(TIMES, cause=cause)(model, X, y), -loss)


def test_logits_are_never_taken_for_horizons():
    model, times = trained(models.LogisticHazard, X, Y), np.linspace(0.2, 0.9, 8)
    assert model.predict(SINGLE).shape == (200, 8)
    risk = 1 - model.predict_surv_df(SINGLE).reindex(times, method="ffill").to_numpy(float).T
    expected = cumulative_dynamic_auc_score(Y, risk, times)
    for given in (X, torch.from_numpy(SINGLE), (SINGLE,)):
        assert CumulativeDynamicAUCScorer(times)(model, given, Y) == pytest.approx(
            expected, rel=1e-12
        )
    with pytest.raises(ValueError, match="offers none of 'predict'"):
        CumulativeDynamicAUCScorer(times, response_method="predict")(model, X, Y)
    model.duration_index = None
    with pytest.raises(ValueError, match="duration_index = labtrans"):
        CumulativeDynamicAUCScorer(times)(model, X, Y)


def test_a_cox_network_without_its_baseline_ranks_but_has_no_risks():
    model = trained(models.CoxPH, X, Y)
    del model.baseline_hazards_
    assert ConcordanceScorer()(model, X, Y) == pytest.approx(
        concordance_index_score(Y, model.predict(SINGLE)), rel=1e-12
    )
    with pytest.raises(ValueError, match="compute_baseline_hazards"):
        BrierScorer(TIMES)(model, X, Y)


def test_times_on_another_scale_are_refused():
    model = trained(models.CoxTime, X, Y)
    model.labtrans = None
    with pytest.raises(ValueError, match="labtrans = labtrans"):
        ConcordanceScorer()(model, X, Y)


def test_xgbse_in_a_search_and_outside_its_bins():
    scorer = CumulativeDynamicAUCScorer(TIMES)
    search = GridSearchCV(
        XGBSEKaplanNeighbors(), {"n_neighbors": [10, 30]}, scoring=scorer, cv=SurvivalKFold(2)
    ).fit(X, Y, time_bins=np.array([0.3, 0.5, 0.8]))
    risk = 1 - search.predict(X)[TIMES]
    expected = cumulative_dynamic_auc_score(Y, risk, TIMES)
    assert scorer(search, X, Y) == pytest.approx(expected, rel=1e-12)
    assert expected > 0.8
    with pytest.warns(ExtrapolationWarning, match="start at time 0.3, .* wider time_bins"):
        early = CumulativeDynamicAUCScorer(0.1)(search, X, Y)
    assert early == pytest.approx(cumulative_dynamic_auc_score(Y, risk[0.3], 0.1), rel=1e-12)
    for time, message in [(0.45, "between two"), (2, "end at time 0.8")]:
        with pytest.warns(ExtrapolationWarning, match=message):
            BrierScorer(time)(search, X, Y)


def test_a_network_takes_any_table():
    model, scorer = trained(models.CoxPH, X, Y), BrierScorer(TIMES)
    for table in (pl.DataFrame(X), sparse.csr_array(X)):
        assert scorer(model, table, Y) == pytest.approx(scorer(model, X, Y), rel=1e-12)


def test_a_plain_module_is_read_without_its_dropout():
    net = torch.nn.Sequential(torch.nn.Dropout(), torch.nn.Linear(3, 1))
    net[1].weight.data = torch.tensor([[1.0, 0, 0]])
    report = compare_models({"net": net}, X, Y, scoring=ConcordanceScorer(), cv="prefit")
    assert_allclose(report.scores["estimate"][0], concordance_index_score(Y, X[:, 0]))
    assert net[0].training
