"""A cohort whose risks are known: the hazard is 0.1 exp(x) at all times."""

import numpy as np
import pandas as pd

from sksurv_tdroc import make_target
from sksurv_tdroc._models.responses import Predictor, Response

_rng = np.random.default_rng(0)
x = _rng.normal(size=5000)
HAZARD, X = 0.1 * np.exp(x), pd.DataFrame({"x": x})
T, C = _rng.exponential(1 / HAZARD), _rng.uniform(0, 20, 5000)


def target(T, C):
    return make_target(np.minimum(T, C), T <= C)


def risks(model, X, times, cause=None):
    found = Predictor(model, X).risks(Response("auto", "auto", cause), np.atleast_1d(times))
    assert np.isfinite(found).all()
    return found if np.ndim(times) else found[:, 0]
