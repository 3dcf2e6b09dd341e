"""Reading a fitted model as one log hazard ratio for each cause."""

from typing import Any

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Floats, Ints
from .._data.messages import listed
from .._data.rows import count_rows
from .._models.adapter import INCIDENCES
from .._models.adapters import adapter_for
from .._models.fitting import own_cause
from .._models.questions import has_ratio_of_one_cause, offers, predict_curves, score_scale
from .._models.responses import Predictor, Response
from .._models.wrappers import core, layers, reach
from .cause_specific import CauseSpecificModel

_AUTOMATIC = Response("auto", "auto", None)
# An incidence can be 0 or 1, and the logarithm of its hazard needs limits.
_LEAST_HAZARD, _MOST_RISK = 1e-4, 1 - 1e-5


def knows_causes(model: Any) -> bool:
    """Tell whether a model can be fitted to a target with several causes."""
    return (
        own_cause(model) is not None
        or any(isinstance(layer, CauseSpecificModel) for layer in layers(model))
        or any(offers(model, method) for method in INCIDENCES)
    )


def cause_scores(model: Any, X: Any, causes: Ints, time: float) -> Floats:
    """Return scores of shape (n, causes); or (n, 1), if the model has one score for all causes.

    Curves are read at `time`. A cause that the model has not seen gets the same score in all rows.
    """
    by_cause = _by_cause(model, X, time)
    if by_cause is None:
        scores = _log_hazards(model, X, time)[:, None]
    elif by_cause.keys().isdisjoint(causes.tolist()):
        raise ValueError(
            f"{type(core(model)).__name__} was fitted to the causes {listed(by_cause)}, and y has "
            f"{listed(causes)}. Code the causes alike in both."
        )
    else:
        unseen = np.zeros(count_rows(X))
        scores = np.column_stack([by_cause.get(code, unseen) for code in causes.tolist()])
    if not np.isfinite(scores).all():
        raise ValueError(
            f"{type(core(model)).__name__} gives scores that are NaN or infinite, which have no "
            "risk. Check X for missing values, and that the model has converged."
        )
    return scores


def _log_hazards(model: Any, X: Any, time: float) -> Floats:
    scores = Predictor(model, X).log_hazards(_AUTOMATIC, time)
    if score_scale(model, "predict") == "time":  # which comes negated
        return -np.log(np.maximum(-scores, np.finfo(np.float64).tiny))
    return scores


def _by_cause(model: Any, X: Any, time: float) -> dict[int, Floats] | None:
    if isinstance(core(model), CauseSpecificModel):
        inner, X = reach(model, "predict", X)
        fits = zip(inner.causes_.tolist(), inner.estimators_, strict=True)
        return {code: _log_hazards(fit, X, time) for code, fit in fits}
    if has_ratio_of_one_cause(model):
        return None
    method = next((method for method in INCIDENCES if offers(model, method)), None)
    if method is None or (curves := predict_curves(model, method, X, np.array([time]))).ndim < 3:
        return None
    inner = core(model, method)
    codes = np.array(adapter_for(inner).codes(inner, method, curves.shape[1]))
    risks = curves[:, codes > 0, 0].astype(np.float64).clip(0)
    # The hazard of any event, shared out as the incidences are.
    total = risks.sum(axis=1, keepdims=True)
    hazards = -np.log1p(-total.clip(max=_MOST_RISK)) * ratio(risks, total, 0.0)
    logs = np.log(np.where(hazards == 0, _LEAST_HAZARD, hazards))
    return dict(zip(codes[codes > 0].tolist(), logs.T, strict=True))
