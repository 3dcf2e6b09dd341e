"""Fits that are kept on disk."""

import subprocess
import sys

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sksurv_tdroc as tdroc

from ..cohorts import features
from .studies import Ranker

X, Y = features(90)
HARRELL = tdroc.ConcordanceScorer(weighting="pairs")


class Counted(Ranker):
    def __init__(self, setting=0):
        self.setting = setting

    def fit(self, X, y, sample_weight=None):
        return counted_fit(self, X, y, sample_weight)


class Log:
    """Stands outside the model's fingerprint, as a real interruption does."""

    def __init__(self):
        self.n_fits, self.stop_at = 0, None

    def __reduce__(self):
        return Log, ()


LOG = Log()


def counted_fit(model, X, y, weight):
    if LOG.n_fits == LOG.stop_at:
        raise KeyboardInterrupt
    LOG.n_fits += 1
    return Ranker.fit(model, X, y, weight)


def n_fits(memory, model=None, X=X, y=Y, **options):
    LOG.n_fits = 0
    options = {"cv": 3, "scoring": HARRELL, "n_resamples": 4} | options
    tdroc.compare_models({"m": model or Counted()}, X, y, memory=memory, **options)
    return LOG.n_fits


@pytest.mark.parametrize(("cv", "n_in_all"), [(5, 5), ("bootstrap", 5)])
def test_an_interrupted_run_resumes(tmp_path, monkeypatch, cv, n_in_all):
    with monkeypatch.context() as patch:
        patch.setattr(LOG, "stop_at", 2)
        with pytest.raises(KeyboardInterrupt):
            n_fits(tmp_path, cv=cv)
    assert n_fits(str(tmp_path), cv=cv) == n_in_all - 2
    assert n_fits(joblib.Memory(str(tmp_path), verbose=0), cv=cv, scoring=None, times=0.7) == 0
    kept, fresh = (
        tdroc.compare_models({"m": Counted()}, X, Y, cv=cv, times=0.7, n_resamples=4, memory=memory)
        for memory in (tmp_path, None)
    )
    assert_frame_equal(kept.to_frame(), fresh.to_frame(), rtol=1e-9)


def test_no_fit_is_used_for_other_data_or_settings(tmp_path):
    assert (n_fits(tmp_path), n_fits(tmp_path)) == (3, 0)
    one_event_less = Y.copy()
    one_event_less["event"][Y["event"].argmax()] = False
    start = np.arange(90) / 20
    changes = [
        {"model": Counted(1)},
        {"X": X + np.eye(*X.shape) * 1e-9},
        {"y": one_event_less},
        {"fit_weight": 1 + np.arange(90) % 2},
        {"groups": np.arange(90)},
        {"cv": np.arange(90) % 3},
        {"cv": tdroc.Backtest(start, [1, 2, 3])},
        {"cv": tdroc.Backtest(2 * start, [2, 4, 6])},  # the same rows, followed for longer
    ]
    assert [n_fits(tmp_path, **change) for change in changes] == [3] * len(changes)


def test_an_edit_to_the_users_code_is_noticed(tmp_path):
    def pipeline(source, factor):
        names = {"__name__": "__main__", "FACTOR": factor}
        exec(f"prepare = lambda X: {source}", names)
        return make_pipeline(FunctionTransformer(names["prepare"]), Counted())

    versions = [("X * FACTOR", 1), ("X * FACTOR", 1), ("X + FACTOR", 1), ("X + FACTOR", 2)]
    assert [n_fits(tmp_path, pipeline(*version)) for version in versions] == [3, 0, 3, 3]


SCRIPT = """
import sys, numpy as np, pandas as pd, sksurv_tdroc as tdroc
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
class Model(BaseEstimator):
    def __init__(self, columns=frozenset("abc"), sign=1): self.columns, self.sign = columns, sign
    def fit(self, X, y):
        open(sys.argv[1] + "/log", "a").write("x")
        self.is_fitted_ = True
        return self
    def predict(self, X): return self.sign * X["a"].to_numpy()
rng = np.random.default_rng(0)
X = pd.DataFrame({"a": rng.normal(size=60), "b": ["u", "v"] * 30})
y = tdroc.make_target(rng.exponential(np.exp(-X["a"])), np.ones(60, bool))
search = GridSearchCV(Model(), {"sign": [1]}, scoring=tdroc.ConcordanceScorer(), cv=2)
tdroc.compare_models({"m": search}, X, y, cv=2, memory=sys.argv[1], n_jobs=int(sys.argv[2]))
"""


@pytest.mark.slow
def test_another_process_finds_the_fits_of_workers(tmp_path):
    for n_jobs in "21":
        subprocess.run([sys.executable, "-c", SCRIPT, tmp_path, n_jobs], check=True)
        assert (tmp_path / "log").read_text() == "x" * 6


def test_memory_must_be_a_path():
    with pytest.raises(TypeError, match="memory must be the path"):
        n_fits(True)
