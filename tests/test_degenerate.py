"""Tiny, tied and degenerate cohorts: a number in range, NaN with its warning, or our own error."""

import traceback
import warnings
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.exceptions import UndefinedMetricWarning
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc
from sksurv_tdroc import (
    compare_auc,
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)

from .cohorts import MARKER_METRICS, METRICS, Metric

PACKAGE = Path(sksurv_tdroc.__file__).parent


def tiny_cohort(rng, metric):
    n = rng.integers(1, 9)
    time = rng.integers(0, rng.integers(1, 5), n) * 1.0
    event = rng.integers(1, metric.causes + 1, n) * (rng.random(n) < rng.choice([0.3, 0.7, 1]))
    score = rng.choice([-1, 1, 1e-300, 1e300]) * rng.integers(0, rng.integers(1, 5), n)
    options, entry = {}, None
    if rng.random() < 0.3:
        options["sample_weight"] = rng.choice([0, 1e-3, 1, 2.5], n)
    if rng.random() < 0.3:
        time += 1
        entry = np.floor(time * rng.random(n))
    if metric.function in (cumulative_dynamic_auc, competing_risk_auc) and rng.random() < 0.3:
        options["landmark"] = rng.integers(0, 3)
    times = [None, "all", [0, 1, 1.5, 3, 9], 1][rng.integers(4)]
    return make_target(time, event, entry=entry), score, times, options


def traits(y, score, options, result):
    """Name what is degenerate here. A result is used in full when it shows something new."""
    undefined = np.isnan(result.estimate)
    holds = {
        "two rows": len(y) <= 2,
        "one event": np.count_nonzero(y["event"]) == 1,
        "nobody censored": y["event"].all(),
        "one time": np.ptp(y["time"]) == 0,
        "an event at 0": y["event"][y["time"] == 0].any(),
        "entry": "entry" in y.dtype.names,
        "landmark": "landmark" in options,
        "a weight of 0": not np.all(options.get("sample_weight", 1)),
        "one score": (score == score[0]).all(),
        "huge scores": np.abs(score).max() > 1e100,
        "tiny scores": 0 < np.abs(score).max() < 1e-100,
        "0 or 1": np.isin(result.estimate, (0, 1)).any(),
        "partly undefined": undefined.any() and not undefined.all(),
        "undefined": undefined.all(),
    }
    return {(name, bool(value)) for name, value in holds.items()}


def in_range(values, lowest=0, highest=1):
    values = np.asarray(values)
    return not ((values < lowest) | (values > highest)).any()


def use(result, metric):
    """Go through everything that a result offers."""
    frames = [result.to_frame(), result.bootstrap(4, random_state=0).to_frame()]
    frames.append(compare_auc(result, result).bootstrap(3, random_state=0).to_frame())
    if metric in MARKER_METRICS:
        frames.append(result.mean().to_frame())
    elif metric.is_curve:
        result.bootstrap(4, random_state=1).confidence_band()
        derived = [*filter(None, result.at_threshold(0)), result.sensitivity_at_fpr(0.3)]
        derived += [result.mean(), result.roc_curve(result.times[~np.isnan(result.estimate)][0])]
        frames += [part.bootstrap(3, random_state=0).to_frame() for part in derived]
        frames += [part.to_frame() for part in derived[:-1]]
        assert 0 <= float(result.mean()) <= 1
        if metric.function is not incident_dynamic_auc and metric.method != "km":
            curve = result.precision_recall_curve(derived[-1].time)
            frames.append(curve.bootstrap(3, random_state=0).to_frame())
            for rule in (result.at_threshold(0), result.at_top(0.4)):
                frames.append(rule.to_frame().query("measure != 'lift'"))
    if "low" in frames[0]:
        assert frames[0]["low"].isna().equals(frames[0]["estimate"].isna())
    return frames


class HalfLife(BaseEstimator):
    """A model of censoring whose hazards are not proportional."""

    def fit(self, X, y, sample_weight=None):
        self.scale_ = 1 + np.average(y["time"], weights=sample_weight)
        return self

    def predict_survival_function(self, X, times):
        return 1 / (1 + X * np.asarray(times) / self.scale_)


# Its follow-up ends sooner than that of many of the cohorts.
OTHER_TARGET = make_target([0, 1, 1, 2], [1, 1, 0, 0])
WITH_OTHER_CENSORING = [
    Metric(incident_dynamic_auc, {"censoring": HalfLife()}),
    Metric(incident_dynamic_auc, {"censoring": OTHER_TARGET, "X": None}),
    Metric(concordance_index, {"censoring": HalfLife(), "cause": 1, "controls": "non_cases"}, 2),
    Metric(concordance_index, {"censoring": OTHER_TARGET, "X": None}),
    Metric(concordance_index, {"censoring": CoxPHSurvivalAnalysis(), "landmark": 0}),
]


@pytest.mark.parametrize("metric", METRICS + MARKER_METRICS + WITH_OTHER_CENSORING, ids=str)
@pytest.mark.slow
def test_tiny_cohorts(metric):
    # Each metric has cohorts of its own, since most of what a result offers is shared code.
    rng, n_numbers, seen = np.random.default_rng(list(str(metric).encode())), 0, set()
    for _ in range(100):
        y, score, times, options = tiny_cohort(rng, metric)
        y.flags.writeable = score.flags.writeable = False
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                result = metric(y, score, times, **options)
                told = any(issubclass(own.category, UndefinedMetricWarning) for own in caught)
                assert np.isnan(result.estimate).any() == told
                highest = np.inf if metric.options.get("measure") == "lift" else 1
                assert in_range(result.estimate, 0, highest)
                found = traits(y, score, options, result)
                for frame in use(result, metric) if found - seen else ():
                    if "fpr" not in frame or metric.method != "km":  # its ROC can leave the square
                        values = [frame[c] for c in ("estimate", "low", "high") if c in frame]
                        lowest = -highest if "pvalue" in frame else 0
                        assert in_range(values, lowest, highest)
                seen |= found
                n_numbers += 1
            except ValueError as error:
                source = traceback.extract_tb(error.__traceback__)[-1]
                if PACKAGE not in Path(source.filename).parents or not source.line.startswith(
                    "raise"
                ):
                    raise
        assert [w for w in caught if w.category.__module__ != "sksurv_tdroc"] == []
        assert all(
            warning.filename == __file__ or warning.filename.endswith("cohorts.py")
            for warning in caught
        )
    assert n_numbers >= 10


@pytest.mark.parametrize("method", ["ipcw", "nne", "km"])
def test_a_resample_with_nobody_at_the_landmark(method):
    y = make_target([1, 1, 1, 1, 3, 5], [1, 0, 1, 0, 1, 0])
    result = cumulative_dynamic_auc(y, [0, 0, 0, 0, 2, 1], 4, landmark=2, method=method)
    with pytest.warns(UndefinedMetricWarning, match="of 40 resamples"):
        resampled = result.bootstrap(40, random_state=0)
    assert 0 < resampled.n_undefined_resamples[0] < 40
