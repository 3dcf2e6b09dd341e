"""Fitting and reading any survival model as a model of censoring."""

from typing import Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.rows import count_rows, take_rows
from .._data.target import Target, pack_columns
from .adapter import HAZARD, SURVIVAL
from .adapters import adapter_for
from .classes import package_of
from .convergence import convergence_as_caveats
from .fitting import copy_of, fit_copy, is_refitted, with_best_settings
from .inner_folds import parts_that_name_rows
from .proportional import Proportional, as_proportional
from .questions import offers, predict_curves, why_no_curves
from .step_functions import evaluate_steps, predicted_blocks
from .weights import unweighted_part
from .wrappers import core, is_search, layers, reach

# A model that is asked at given times gets this many rows at once, at each of their own times.
_BLOCK_ROWS = 256
_PROBES_OF_UNKNOWN = 64


def template(estimator: Any) -> Any:
    """Return a copy with any open random_state fixed, so that a call always gives one result."""
    estimator = with_best_settings(estimator)
    if not offers(estimator, SURVIVAL):
        fix = why_no_curves(estimator) or (
            "Use a model that has, such as CoxPHSurvivalAnalysis or RandomSurvivalForest"
        )
        raise TypeError(f"censoring={type(core(estimator)).__name__} has no {SURVIVAL}. {fix}.")
    estimator = copy_of(estimator)
    try:
        settings = estimator.get_params() if is_refitted(estimator) else {}
    except AttributeError:  # not one of scikit-learn's estimators
        return estimator
    unset = {
        name: 0
        for name, value in settings.items()
        if name.rpartition("__")[2] == "random_state" and value is None
    }
    return estimator.set_params(**unset) if unset else estimator


def tuned(estimator: Any, X: Any, target: Target) -> Any:
    """Run a search once, and return the model that it chose; any other model as it is."""
    if not (is_refitted(estimator) and any(map(is_search, layers(estimator)))):
        return estimator
    if parts := parts_that_name_rows(estimator):
        raise ValueError(
            f"The cv of {parts[0]} names rows by their positions, and a censoring model gets its "
            "rows in another order. Give it a number of folds, or pass the search fitted."
        )
    # The rows come in order of time, which would put all the late ones in one fold.
    rows = np.random.default_rng(0).permutation(len(target))
    return copy_of(with_best_settings(fit(estimator, take_rows(X, rows), target.take(rows), None)))


def name_if_unweighted(estimator: Any) -> str | None:
    """Return the model's name if its fit takes no weights."""
    return unweighted_part(estimator) if is_refitted(estimator) else None


def fit(
    estimator: Any, X: Any, target: Target, weight: Floats | None, rows: Ints | None = None
) -> Any:
    """Fit a copy. Repeats given as `rows` are kept from both sides of the model's own splits."""
    y = pack_columns({"event": target.event > 0, "time": target.time})
    with convergence_as_caveats("the model of censoring"):
        return fit_copy(estimator, X, target, y, weight=weight, rows=rows)


def survival(estimator: Any, X: Any, own_times: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Return each row's curve at its own time, shape (n,), and at `times`, shape (n, times)."""
    if (proportional := proportional_hazards(estimator, X)) is not None:
        own = np.exp(-proportional.ratios * proportional.baseline_at(own_times))
        return own, proportional.curves(SURVIVAL, times)
    size = count_rows(X)
    own, shared = np.empty(size), np.empty((size, len(times)))
    model, X = reach(estimator, SURVIVAL, X)
    adapter = adapter_for(model)
    if adapter.predicts_steps(model, SURVIVAL):
        for rows, curves in predicted_blocks(getattr(model, SURVIVAL), X):
            own[rows] = evaluate_steps(curves, own_times[rows, None], 1.0)[:, 0]
            shared[rows] = evaluate_steps(curves, times, 1.0)
        return own, shared
    for rows in np.split(np.arange(size), range(_BLOCK_ROWS, size, _BLOCK_ROWS)):
        asked = np.union1d(own_times[rows], times)
        values = predict_curves(model, SURVIVAL, take_rows(X, rows), asked).clip(max=1)
        own[rows] = values[np.arange(len(rows)), np.searchsorted(asked, own_times[rows])]
        shared[rows] = values[:, np.searchsorted(asked, times)]
    return own, shared


def proportional_hazards(estimator: Any, X: Any) -> Proportional | None:
    """If all curves are powers of one, as in a Cox model, return that curve and the powers."""
    model, X = reach(estimator, SURVIVAL, X)
    adapter = adapter_for(model)
    method = HAZARD if adapter.survival_is_from_hazard(model) else SURVIVAL
    if adapter.is_proportional(model, method):
        return as_proportional(model, method, X)
    # Whole curves at each resample are so costly that a class we do not know is tried too.
    if package_of(type(model)) != adapter.package and adapter.predicts_steps(model, method):
        return as_proportional(model, method, X, _PROBES_OF_UNKNOWN)
    return None
