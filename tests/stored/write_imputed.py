"""Store this release's reports on imputed data: ``python -m tests.stored.write_imputed``."""

import pickle
import warnings
from pathlib import Path

import numpy as np
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc

from ..cohorts import features

X, Y = features(120)
ROWS = np.arange(120)
HARRELL = tdroc.ConcordanceScorer(weighting="pairs", tau=0.9)
CALLS = {
    "folds": {"times": [0.4, 0.8], "thresholds": 0.4, "cv": 2, "by": ROWS % 2},
    "landmark": {"times": 0.8, "thresholds": 0.4, "landmark": 0.1, "cv": 2, "groups": ROWS // 2},
    "scorers": {"cv": 2, "scoring": {"c": HARRELL, "auc": tdroc.IncidentDynamicAUCScorer(0.5)}},
    "bootstrap": {"cv": "bootstrap", "n_resamples": 3, "scoring": HARRELL},
    "sites": {"sites": ROWS % 3, "scoring": HARRELL, "asymptotic": True},
}


def report_on_imputation(seed, call):
    imputed = X + np.random.default_rng(seed).normal(0, 0.3, X.shape)
    models = {"cox": CoxPHSurvivalAnalysis(), "marker": imputed[:, 0]}
    with warnings.catch_warnings(action="ignore"):
        return tdroc.compare_models(models, imputed, Y, **call)


if __name__ == "__main__":
    stored = {}
    for name, call in CALLS.items():
        reports = [report_on_imputation(seed, call) for seed in (0, 1)]
        pooled = tdroc.pool_imputations(reports).scores
        stored[name] = reports, pooled[["estimate", "low", "high"]].to_numpy()
    with (Path(__file__).parent / "imputed" / f"{tdroc.__version__}.pickle").open("xb") as file:
        pickle.dump(stored, file)
