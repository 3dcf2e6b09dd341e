"""What every adapter must do, for each way to set a model up. A subclass lists those ways."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import ModelWarning
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models.fitting import fit_copy, is_refitted
from sksurv_tdroc._models.responses import NoRisksError, Predictor, Response
from sksurv_tdroc._models.wrappers import core

from . import known_risks as known

_rng = np.random.default_rng(1)
_ALL = known.X.assign(z=_rng.normal(size=5000), site=_rng.integers(3, size=5000))
X, NEW = _ALL[:800], _ALL[800:1400]
Y = known.target(known.T, known.C)[:800]
WEIGHT = _rng.integers(1, 4, 800).astype(float)


class Setup(NamedTuple):
    """`fit(X, y)` and `own(model, X)` use the library alone."""

    fit: Callable
    #: Returns the model's grid and its risks there; without risks, None and its risk scores.
    own: Callable
    weight: np.ndarray | None = None
    columns: Callable = lambda X: X
    y: np.ndarray = Y


class SameModel:
    @pytest.fixture(autouse=True)
    def no_warning(self):
        with warnings.catch_warnings():
            warnings.simplefilter("error", ModelWarning)
            warnings.filterwarnings("ignore", "AalenAdditiveFitter gives")
            yield

    def check(self, setup):
        train, new = setup.columns(X), setup.columns(NEW)
        model = setup.fit(train, setup.y)
        grid, own = setup.own(model, new)
        assert np.isfinite(own).all()
        if is_refitted(model):
            again = fit_copy(model, train, read_target(setup.y), setup.y, weight=setup.weight)
            assert again is not model
            assert_allclose(setup.own(again, new)[1], own, rtol=1e-6, atol=1e-6)
        if grid is None:
            self.check_scores(model, new, own)
        else:
            self.check_risks(model, new, np.asarray(grid, dtype=float), np.asarray(own))

    def check_scores(self, model, new, own):
        scores = Predictor(model, new).scores(Response("auto", "auto", None), np.array([5.0]))
        assert_allclose(scores, own)
        assert np.corrcoef(scores.argsort().argsort(), NEW["x"])[0, 1] > 0.7
        with pytest.raises(NoRisksError, match=f"{type(core(model)).__name__} .*CalibratedModel"):
            known.risks(model, new, 5)

    def check_risks(self, model, new, grid, own):
        assert_allclose(known.risks(model, new, grid), own.clip(0), atol=1e-6)
        time = grid[np.abs(grid - 6).argmin()]
        risk, truth = known.risks(model, new, time), -np.expm1(-0.1 * time * np.exp(NEW["x"]))
        assert truth.mean() / risk.mean() == pytest.approx(1, abs=0.1)
        for third in np.array_split(risk.argsort(), 3):
            assert risk[third].mean() == pytest.approx(truth.iloc[third].mean(), abs=0.1)
