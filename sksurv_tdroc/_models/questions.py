"""Asking a fitted model, through its wrappers, what its adapter can answer."""

from typing import Any

from .._data.arrays import Floats
from .._data.rows import count_rows
from .adapter import FEW_ROWS, HAZARD, INCIDENCES, Scale
from .adapters import adapter_for
from .proportional import Proportional, as_proportional
from .spans import Span
from .wrappers import core, reach, wrapped


def offers(estimator: Any, method: str) -> bool:
    """Tell whether calling this method can work; hasattr alone is too hopeful."""
    model = core(estimator, method)
    return adapter_for(model).offers(model, method)


def why_no_curves(estimator: Any) -> str | None:
    """Say what to do so that the model gets curves, if anything can be done."""
    model = core(estimator)
    return adapter_for(model).why_no_curves(model)


def predicts_risk(model: Any, method: str) -> bool:
    """Tell whether a fitted model's score rises with risk, rather than with survival time."""
    adapter = adapter_for(model)
    if (says := adapter.predicts_risk(model, method)) is not None:
        return says
    members = adapter.averaged(model) or wrapped(model)
    directions = {predicts_risk(member, method) for member in members}
    if len(directions) > 1:
        raise ValueError(
            f"{type(model).__name__} averages models that predict risk with models that "
            "predict time. Say which way its output runs with higher_is_risk=."
        )
    return all(directions)


def score_scale(model: Any, method: str) -> Scale | None:
    """Tell whether a score is a hazard ratio or its logarithm, also through a wrapper."""
    if (says := adapter_for(model).score_scale(model, method)) is not None:
        return says
    scales = {score_scale(member, method) for member in wrapped(model)}
    return scales.pop() if len(scales) == 1 else None


def has_ratio_of_one_cause(estimator: Any) -> bool:
    """Tell a Fine-Gray model whose score is its hazard ratio, and so ranks as its curves do."""
    model = core(estimator)
    adapter = adapter_for(model)
    scale = adapter.score_scale(model, adapter.ranking_method(model))
    return scale == "log hazard ratio" and adapter.cause(model) is not None


def span_of(estimator: Any, method: str, X: Any) -> Span:
    """Tell from when to when the curves hold; for several hazards, where they all do."""
    model, X = reach(estimator, method, X)
    adapter = adapter_for(model)
    spans = [span_of(part, HAZARD, X) for part in adapter.hazard_models(model)]
    return min(spans, key=lambda span: span.last) if spans else adapter.span(model, method, X)


def why_risks_mislead(estimator: Any, method: str, X: Any) -> str | None:
    """Say what is known to be wrong with the curves, or with the hazards that they combine."""
    model, X = reach(estimator, method, X)
    adapter = adapter_for(model)
    reasons = (why_risks_mislead(part, HAZARD, X) for part in adapter.hazard_models(model))
    return next(filter(None, reasons), None) or adapter.why_risks_mislead(model, X)


def proportional_form(estimator: Any, method: str, X: Any) -> Proportional | None:
    """Return the baseline and ratios of a model that is known, and checked, to be proportional."""
    model = core(estimator, method)
    if method in INCIDENCES or not adapter_for(model).is_proportional(model, method):
        return None
    return as_proportional(model, method, reach(estimator, method, X)[1])


def predict_curves(estimator: Any, method: str, X: Any, times: Floats) -> Floats:
    """Evaluate one of CURVES at ascending times: (rows, times), or (rows, causes, times)."""
    model, X = reach(estimator, method, X)
    if count_rows(X) > FEW_ROWS and (form := proportional_form(model, method, X)):
        return form.curves(method, times)
    curves = adapter_for(model).curves(model, method, X, times)
    # A tuple holds a network's several inputs, whose rows the metric will count.
    size = len(curves) if isinstance(X, tuple) else count_rows(X)
    has_causes = curves.ndim == 3 and method in INCIDENCES
    if (curves.shape[::2] if has_causes else curves.shape) != (size, len(times)):
        expected = "(rows, causes, times)" if method in INCIDENCES else "(rows, times)"
        raise ValueError(
            f"{method} returned shape {curves.shape}, where {expected} was expected. Pass a "
            "callable response_method=(estimator, X, times) that returns the risk scores."
        )
    return curves
