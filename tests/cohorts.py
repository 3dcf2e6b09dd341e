"""Simulated cohorts, and the list of every metric and method."""

from functools import partial
from typing import NamedTuple

import numpy as np
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    average_precision,
    brier,
    calibration,
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
    net_benefit,
)


def simulate(n, seed=0, *, causes=1, ties=False, effect=1.0):
    """Return a target and a score whose log hazard ratio is `effect`."""
    rng = np.random.default_rng(seed)
    score = rng.normal(size=n)
    failure, censoring = rng.exponential(np.exp(-effect * score)), rng.exponential(2, n)
    time = np.minimum(failure, censoring)
    event = (failure <= censoring) * rng.integers(1, causes + 1, n)
    if ties:
        time, score = np.ceil(4 * time) / 4, np.round(2 * score)
    return make_target(time, event), score


def simulate_visits(n, seed=0, *, causes=1):
    """Return start/stop rows on a grid of times, with late entry, and a score for each row."""
    rng = np.random.default_rng(seed)
    rows = []
    for subject in range(n):
        start, level = rng.choice([0, 0, 0, 0.25, 0.5]), rng.normal()
        for _ in range(rng.integers(1, 5)):
            score, stop = np.round(2 * (level + rng.normal())), start + rng.integers(1, 4) / 4
            event = (rng.random() < 0.6 / (1 + np.exp(-score))) * rng.integers(1, causes + 1)
            rows.append((stop, event, start, subject, score))
            start = stop
            if event:
                break
    stop, event, start, subject, score = np.array(rows).T
    return make_target(stop, event, entry=start, subject=subject.astype(int)), score


def features(n, seed=0, *, causes=1):
    """Return three covariates, of which the first is the risk, and a target."""
    y, score = simulate(n, seed, causes=causes, effect=1.5)
    return np.column_stack([score, np.random.default_rng(seed + 1).normal(size=(n, 2))]), y


def mid_ranks(score, weight=None):
    """Return a covariate of censoring that only shifts or flips when a suite changes the score."""
    _, level = np.unique(np.reshape(score, (len(score), -1))[:, 0], return_inverse=True)
    mass = np.bincount(level, weight)
    return ((mass.cumsum() - mass / 2) / (mass.sum() or 1))[level, None]


class Metric(NamedTuple):
    function: object
    options: dict
    causes: int = 1

    @property
    def is_curve(self):
        return self.function is not concordance_index

    @property
    def method(self):
        return self.options.get("method", "default")

    @property
    def by_ranks(self):
        return self.method not in COX_METHODS

    def __call__(self, y, score, times=(0.25, 0.6, 1.0), **options):
        options = {**self.options, **options}
        if "censoring" in self.options and "X" not in options:
            options["X"] = mid_ranks(score, options.get("sample_weight"))
        call = partial(self.function, y, score, **options)
        return call(times=times) if self.is_curve else call()

    def __str__(self):
        return "-".join([self.function.__name__, *(f"{k}={v}" for k, v in self.options.items())])


COX_METHODS = ("cox", "schoenfeld", "local_cox")
BY_COX = {"censoring": CoxPHSurvivalAnalysis()}
METRICS = [
    Metric(cumulative_dynamic_auc, {}),
    Metric(cumulative_dynamic_auc, {"method": "nne"}),
    Metric(cumulative_dynamic_auc, {"method": "km"}),
    Metric(competing_risk_auc, {}, 2),
    Metric(competing_risk_auc, {"controls": "event_free", "cause": 2}, 2),
    Metric(competing_risk_auc, {"method": "nne"}, 2),
    Metric(incident_dynamic_auc, {}),
    Metric(incident_dynamic_auc, {"cause": 2}, 2),
    Metric(incident_dynamic_auc, {"span": "cv"}),
    Metric(incident_dynamic_auc, {"bandwidth": "cv"}),
    *(Metric(incident_dynamic_auc, {"method": method}) for method in COX_METHODS),
    Metric(incident_dynamic_auc, {"method": "cox", "cause": 1}, 2),
    Metric(concordance_index, {}),
    Metric(concordance_index, {"weighting": "pairs"}),
    Metric(concordance_index, {"cause": 1, "controls": "non_cases"}, 2),
    *(Metric(concordance_index, {"method": method}) for method in COX_METHODS),
    Metric(incident_dynamic_auc, BY_COX),
    Metric(incident_dynamic_auc, {"cause": 2, "span": "cv", **BY_COX}, 2),
    Metric(concordance_index, BY_COX),
    Metric(concordance_index, {"cause": 1, "controls": "non_cases", **BY_COX}, 2),
]
CURVES = [metric for metric in METRICS if metric.is_curve]


def of_top(y, score, times, *, measure, top=0.3, **options):
    auc = competing_risk_auc(y, score, times, **options)
    return getattr(auc.at_top(top), measure)


#: Curves that judge a ranking, but are no AUC: they have no ROC curve, and chance is not a half.
MARKER_METRICS = [
    Metric(average_precision, {}),
    Metric(average_precision, {"cause": 2}, 2),
    Metric(average_precision, BY_COX),
    Metric(of_top, {"measure": "ppv"}),
    Metric(of_top, {"measure": "specificity", "controls": "event_free"}, 2),
    Metric(of_top, {"measure": "lift", **BY_COX}, 2),
    Metric(of_top, {"measure": "sensitivity", "method": "nne"}),
]


def risks_of(score, times, causes=1):
    """Return the risks that `simulate` draws from: shape (n, len(times)), or (n,) for one time."""
    return -np.expm1(-np.multiply.outer(np.exp(score), times)) / causes


CALIBRATION_MEASURES = ("observed_expected", "intercept", "slope", "ici", "e50", "e90")


class RiskMetric(NamedTuple):
    """A measure of predicted risks. Those of one horizon take the last of the `times`."""

    function: object
    options: dict
    causes: int = 1

    def __call__(self, y, risks, times, **options):
        options = {"cause": self.causes, **self.options, **options}
        if "censoring" in options:
            options["X"] = risks[:, -1:]
        if self.function is brier:
            return brier(y, risks, times, **options)
        return self.function(y, risks[:, -1], times[-1], **options)

    def parts(self, result):
        """Return the curves and estimates that the result offers."""
        if self.function is brier:
            curves = [result, result.null(), result.skill()]
            return curves + [curve.mean() for curve in curves]
        if self.function is calibration:
            return [getattr(result, name) for name in ("observed", *CALIBRATION_MEASURES)]
        return [result, result.treat_all()]

    def __str__(self):
        return "-".join([self.function.__name__, *self.options, f"causes={self.causes}"])


RISK_METRICS = [
    *(RiskMetric(f, {}, causes) for f in (brier, calibration, net_benefit) for causes in (1, 2)),
    *(
        RiskMetric(f, {"censoring": CoxPHSurvivalAnalysis()}, 2)
        for f in (brier, calibration, net_benefit)
    ),
    RiskMetric(calibration, {"method": "cox"}),
]
