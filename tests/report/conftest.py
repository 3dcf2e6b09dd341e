import numpy as np
import pytest

from sksurv_tdroc import PredictedRisk, compare_models

from ..cohorts import features

NAMES = ["<script>alert(1)</script>", r"$\oops$ & $5", "_hidden|*x*", 'q"uote é']
SUBGROUPS = ["</svg><b>", "$a$ [b](c)"]


@pytest.fixture(scope="session")
def report():
    X, y = features(300)
    scores = [1.5 * X[:, 0], X[:, 0] + X[:, 1], X[:, 0] + X[:, 2]]
    risks = [PredictedRisk(1 - np.exp(-np.outer(np.exp(s), [0.2, 1]))) for s in scores[:2]]
    models = dict(zip(NAMES, [*risks, scores[2], X[:, 0] + 2 * X[:, 1]], strict=True))
    by = np.array(SUBGROUPS)[np.arange(300) % 2]
    return compare_models(models, None, y, times=[0.2, 1], time_unit="years", by=by, n_resamples=20)


@pytest.fixture(scope="session")
def page(report):
    return report.to_html()
