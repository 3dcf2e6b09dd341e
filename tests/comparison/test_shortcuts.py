"""What makes reports faster changes no number."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc
from sksurv_tdroc._comparison.fitting import fits
from sksurv_tdroc._models.quick_cox import NotTheSameFitError, quick_twin
from sksurv_tdroc._results import analytic

from ..cohorts import features, risks_of
from ..rounding import assert_close

X, Y = features(150)
TIED = tdroc.make_target(np.ceil(5 * Y["time"]) / 5, Y["event"])


class OwnCox(CoxPHSurvivalAnalysis):
    pass


@pytest.mark.parametrize(
    "model",
    [
        CoxPHSurvivalAnalysis(),
        CoxPHSurvivalAnalysis(alpha=30, ties="efron"),
        make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis(alpha=2)),
    ],
    ids=["plain", "ridge", "pipeline"],
)
def test_quick_refits_give_the_report_of_the_models_own(model, monkeypatch):
    covariates = pd.DataFrame(X * [1, 10, 0.1] + [0, 50, 0], columns=list("abc"))
    options = {"times": [0.4, 0.9], "landmark": 0.1, "cv": "bootstrap", "n_resamples": 4}
    options["fit_weight"] = 1 + np.arange(150) % 2
    calls, fit = [], CoxPHSurvivalAnalysis.fit
    monkeypatch.setattr(
        CoxPHSurvivalAnalysis, "fit", lambda s, X, y: calls.append(1) or fit(s, X, y)
    )
    quick = tdroc.compare_models({"m": model}, covariates, TIED, **options)
    assert len(calls) == 1
    monkeypatch.setattr(fits, "quick_twin", lambda model: None)
    slow = tdroc.compare_models({"m": model}, covariates, TIED, **options)
    assert len(calls) == 6
    pd.testing.assert_frame_equal(quick.to_frame(), slow.to_frame(), rtol=0, atol=1e-6)
    assert_allclose(quick.instability["high"], slow.instability["high"], atol=1e-6)
    assert quick.caveats == slow.caveats


def test_other_classes_settings_and_awkward_data_are_left_to_the_model():
    settings = [{"tol": 1e-3}, {"n_iter": 2}, {"alpha": np.ones(3)}, {"verbose": 1}]
    assert not any(quick_twin(CoxPHSurvivalAnalysis(**own)) for own in settings)
    assert quick_twin(OwnCox()) is None
    for awkward in (X[:, [0, 0]], np.c_[X, np.ones(150)], X + 2000, -Y["time"][:, None]):
        with pytest.raises(NotTheSameFitError):
            quick_twin(CoxPHSurvivalAnalysis()).fit(awkward, Y)


@pytest.mark.parametrize("options", [{}, {"landmark": 0.1, "groups": np.arange(150) // 2}])
def test_errors_of_a_large_cohort_are_those_of_a_small_one(options, monkeypatch):
    models = {k: tdroc.PredictedRisk(risks_of(X[:, k], [0.4, 0.9])) for k in range(3)}
    kept = tdroc.compare_models(models, None, Y, times=[0.4, 0.9], **options)
    monkeypatch.setattr(analytic, "_KEPT_VALUES", 0)
    together = tdroc.compare_models(models, None, Y, times=[0.4, 0.9], **options)
    assert_close(together.to_frame(), kept.to_frame())
