"""The work on predicted risks that speed.py times. `data` is its workload."""

import resource
import sys

import numpy as np

import sksurv_tdroc as tdroc


def risks(data, causes=1):
    """Return the true risks at the workload's 20 horizons."""
    predicted = np.multiply.outer(-np.exp(data.score), data.times)
    np.expm1(predicted, out=predicted)
    predicted /= -causes
    return predicted


def contests(data):
    """Yield each piece of work: its name, our call, and the peers' calls."""
    import comprisk
    import survival
    from sksurv import metrics

    y, times, arrays, risk = data.y, data.times, (data.time, data.status), risks(data)
    # Each peer gets the predictions in its own layout, made before the clock starts.
    surviving, by_time = 1 - risk, np.ascontiguousarray(risk.T)
    peers = {
        "scikit-survival": lambda: metrics.brier_score(y, y, surviving, times)[1],
        "Rust": lambda: survival._survival.brier(*arrays, times, by_time, timefix=False).brier,
    }
    if len(y) <= 100_000:
        peers["comprisk"] = lambda: comprisk.score_cr(
            {"": risk}, *arrays, times, metrics=["brier"]
        ).brier["Brier"]
    yield "Brier score", lambda: tdroc.brier(y, risk, times).estimate, peers


def methods(data):
    from sksurv.linear_model import CoxPHSurvivalAnalysis

    y, times, risk = data.y, data.times, risks(data)
    last = y, risk[:, -1].copy(), times[-1]
    by_cox = {"censoring": CoxPHSurvivalAnalysis(), "X": covariates(data)}
    return {
        "Brier score": lambda: tdroc.brier(y, risk, times),
        "Brier score with errors": lambda: tdroc.brier(y, risk, times).standard_error,
        "calibration with errors": lambda: tdroc.calibration(*last).to_frame(),
        "Cox calibration with errors": lambda: tdroc.calibration(*last, method="cox").to_frame(),
        "net benefit with errors": lambda: tdroc.net_benefit(*last).standard_error,
        "IPCW by a Cox model, with errors": lambda: (
            tdroc.cumulative_dynamic_auc(y, data.score, times, **by_cox).standard_error
        ),
    }


def covariates(data):
    return np.column_stack([data.score, np.random.default_rng(2).normal(size=len(data.score))])


def cox_bootstraps(data, n_resamples=50):
    """Return the same bootstrap by our own Cox fit and by refitting scikit-survival's."""
    from sklearn.pipeline import make_pipeline
    from sksurv.linear_model import CoxPHSurvivalAnalysis

    def errors(model):
        auc = tdroc.cumulative_dynamic_auc(
            data.y, data.score, data.times, censoring=model, X=covariates(data)
        )
        return auc.bootstrap(n_resamples, random_state=0, progress=False).standard_error

    plain = CoxPHSurvivalAnalysis()
    return lambda: errors(plain), lambda: errors(make_pipeline(plain))  # a pipeline fits itself


def whole_process(metric, data):
    """Return the peak memory in MB after "brier", "calibration" or "net_benefit", with errors."""
    risk = risks(data, causes=2)
    if metric == "brier":
        result = tdroc.brier(data.causes, risk, data.times, cause=1)
        result.confidence_band(), result.mean().to_frame(), result.skill().to_frame()
    else:
        risk = risk[:, -1].copy()
        result = getattr(tdroc, metric)(data.causes, risk, data.times[-1], cause=1)
    result.to_frame()
    if metric == "calibration":
        result.curve_at(), result.groups()
    return peak_megabytes()


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)
