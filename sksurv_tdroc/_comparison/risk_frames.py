"""Calibration and decision curves, from each model's pooled out-of-fold risks."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data.arrays import Floats
from .._data.messages import NotEstimableError
from .._metrics.calibration import calibration
from .._metrics.net_benefit import net_benefit
from .fold_predictions import Failure
from .fold_scores import Settings
from .study import Study

#: Beyond this many tested rows, the errors that need the bootstrap are left out.
MOST_RESAMPLED_ROWS = 10_000


class RiskFrames(NamedTuple):
    """One model's columns, for each of the report's frames."""

    calibration: dict[str, Any]
    calibration_curves: dict[str, Any]
    calibration_groups: dict[str, Any]
    risk_histograms: dict[str, Any]
    net_benefit: dict[str, Any]


def assess_risks(
    shared: tuple[Study, Settings, Floats], risks: Floats
) -> RiskFrames | NotEstimableError | Failure:
    study, settings, thresholds = shared
    rows, (time, cause) = study.tested_rows, (study.last_time, study.cause)
    target = study.target.take(rows)
    if len(np.unique(rows)) < len(rows) and target.cluster is None and target.subject is None:
        target = replace(target, cluster=rows)  # repeated folds test a subject several times
    options: dict[str, Any] = {"cause": cause, "sample_weight": study.weights(rows)}
    level: dict[str, Any] = {
        "confidence_level": settings.confidence_level,
        "asymptotic": settings.asymptotic,
    }
    try:
        fit = calibration(target, risks, time, **options)
        measures = fit.to_frame(**level)
        if len(rows) <= MOST_RESAMPLED_ROWS:
            resampled = fit.bootstrap(
                settings.n_resamples, random_state=settings.seed, progress=False
            )
            measures = measures.fillna(resampled.to_frame(**level))
        decision = net_benefit(target, risks, time, thresholds, **options)
        benefit = decision.to_frame(**level).assign(treat_all=decision.treat_all().estimate)
        frames = measures, fit.curve_at(**level), fit.groups(**level), fit.histogram(), benefit
    except NotEstimableError as error:
        return error
    except Exception as error:
        return Failure.of(error)
    return RiskFrames(*({name: frame[name].to_numpy() for name in frame} for frame in frames))
