"""ROC curves, averaged over the folds."""

from typing import Any

import numpy as np

from .._data.arrays import Floats
from .._data.messages import NotEstimableError
from .._data.rows import take_rows
from .fold_predictions import Failure
from .scoring import Probe, at_times
from .study import Study

_RATES = np.linspace(0, 1, 201)


def average_roc(study: Study, scores: list[Floats]) -> dict[str, Any] | Failure | None:
    """Average each fold's sensitivity at the last time, at fixed false positive rates.

    Pooling the scores instead would mix the scales of different fits. None if no fold has a curve.
    """
    assert study.times is not None
    scorer, last = (
        at_times(study.probes[Probe.SCORES], np.array([study.last_time])),
        study.times.argmax(),
    )
    sensitivities, areas = [], []
    for (_, test), own in zip(study.splits, scores, strict=True):
        X = None if study.X is None else take_rows(study.X, test)
        column = own[:, last] if own.shape[1:] == study.times.shape else own
        try:
            auc = scorer.evaluate_scores(column, X, study.target.take(test), study.weights(test))
            areas.append(auc.mean().estimate)
            roc = auc.roc_curve(study.last_time)
        except NotEstimableError:
            continue
        except Exception as error:
            return Failure.of(error)
        sensitivities.append(np.interp(_RATES, np.maximum.accumulate(roc.fpr), roc.tpr))
    if not areas:
        return None
    tpr = np.r_[0, np.mean(sensitivities, axis=0)]
    return {"fpr": np.r_[0, _RATES], "tpr": tpr, "auc": np.full(len(tpr), np.mean(areas))}
