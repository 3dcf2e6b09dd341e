"""What a report was asked, as plain data. Reports can be pooled if they agree in this.

It holds no wording, so a report from one release can be set beside one from another. Its keys are
those of the arguments, since an error names them, and stored reports hold them: keep them.
"""

from typing import Any

import numpy as np

from .._data.horizons import as_passed, is_automatic
from .procedure import CohortCounts, Procedure
from .question import Question, ReportMetric


def as_asked(question: Question, procedure: Procedure) -> dict[str, Any]:
    settings, landmarks = procedure.settings, question.landmarks
    asked = {
        "times": question.times,
        "landmark": None if landmarks is None else as_passed(landmarks),
        "thresholds": question.thresholds,
        "cause": question.cause,
        "censoring": question.censoring,
        "calibration_method": question.calibration_method,
        "sample_weight": procedure.has_sample_weight,
        "fit_weight": procedure.has_fit_weight,
        "groups": procedure.n_groups is not None,
        "by": list(map(str, procedure.subgroups)),
        "sites": list(map(str, procedure.site_names)),
        "cv": [procedure.design, procedure.n_splits],
        "whether models are fitted": bool(procedure.trained),
        "correction": settings.correction,
        "asymptotic": settings.asymptotic,
        "roc": "incident" if question.has_incident_roc else "cumulative",
        "scoring": list(map(str, question.metrics)),
    }
    if procedure.design == "bootstrap":
        asked["n_resamples"] = settings.n_resamples
    if procedure.design == "backtest":
        asked["cutoffs"] = procedure.design_facts["cutoffs"]
    for name, metric in question.metrics.items():
        asked |= {of_scorer(name, key): value for key, value in _options(metric).items()}
    return {key: _plain(value) for key, value in asked.items()}


def of_scorer(name: Any, option: str) -> str:
    """Return the key of one scorer's option."""
    return f"scoring ({option} of {name})"


def _options(metric: ReportMetric) -> dict[str, Any]:
    options = {"metric": metric.function, "measure": metric.measure.name, **metric.options}
    if not is_automatic(metric.times):
        options["times"] = np.unique(np.asarray(metric.times, dtype=float))
    if (landmarks := metric.landmarks) is not None:
        options["landmark"] = as_passed(landmarks)
    return options


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def outcome_counts(counts: CohortCounts) -> dict[str, Any]:
    """Return numbers that are the same in all completed copies of one cohort."""
    return {
        "n_subjects": counts.n_subjects,
        "n_censored": counts.n_censored,
        "n_lost": counts.n_lost,
        "n_events": [*counts.n_events.values(), *counts.n_events_ever.values()],
        "follow_up": [counts.median_follow_up, counts.longest_follow_up],
    }
