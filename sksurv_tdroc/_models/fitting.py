"""Fitting a copy of any model to our target, and what else a study asks about a model."""

import copy
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._data.arrays import Floats, Ints
from .._data.messages import held_back, warn
from .._data.repeated_rows import fitting_checked_rows
from .._data.rows import count_rows, take_rows
from .._data.target import Target, make_target, read_target
from .._data.warning_classes import ModelWarning
from .adapter import CURVES, UNITS, HeldOut
from .adapters import adapter_for
from .adapters.scikit_survival import plain_cox_settings as plain_cox_settings
from .classes import comes_from
from .description import describe as describe
from .description import libraries as libraries
from .early_stopping import can_fix_rounds, warn_of_own_validation, with_rounds_fixed
from .fit_calls import call_fit, end_of_pipelines
from .held_out import choose_held_out, share_to_hold_out, warn_of_boosters_out_of_reach
from .inner_folds import check_named_rows, keeping_together, repeats
from .parts import is_by_landmark, is_calibrated
from .refits import refit_options
from .stand_in import standing_in
from .weights import (
    is_constant,
    repeated_rows,
    unweighted_part,
    warn_of_unweighted_parts,
    why_not_repeated,
    why_weights_fall_short,
)
from .weights import weight_option as weight_option
from .wrappers import core, fit_route, is_search, layers
from .wrappers import input_tags as input_tags
from .wrappers import takes_kernel as takes_kernel


def is_model(value: Any) -> bool:
    """Tell a model from ready scores, or from a target."""

    def has_any(names: Iterable[str]) -> bool:
        return any(callable(getattr(value, name, None)) for name in names)

    if value is None:
        return False
    return has_any(("fit", "predict", *CURVES)) or has_any(adapter_for(value).synonyms)


def is_refitted(model: Any) -> bool:
    """Tell whether cross-validation trains anything in this model."""
    if isinstance(model, Pipeline):
        last = model.steps[-1][1]
        if is_model(last) and not isinstance(last, FrozenEstimator):
            return is_refitted(last)  # a model that stays needs the steps that it was trained on
        return any(is_refitted(step) for _, step in model.steps)
    return not isinstance(model, FrozenEstimator) and adapter_for(model).is_refitted(model)


def own_cause(model: Any) -> int | None:
    """Return the cause that a model's score is about, if it says."""
    causes = (adapter_for(layer).cause(layer) for layer in layers(model, guess=True))
    return next((cause for cause in causes if cause is not None), None)


def for_scoring(model: Any, y: Any, X: Any = None) -> Any:
    """Return a target that the metrics read. Only the model says that a sign means anything.

    If y is None, the labels are taken from X, provided that it is the library's own container.
    """
    if isinstance(y, Target) or not is_model(model):
        return y
    read = (adapter_for(layer).read_own_target(layer, y, X) for layer in layers(model, guess=True))
    return next((target for target in read if target is not None), y)


def copy_of(model: Any) -> Any:
    """Return an unfitted copy, or the model itself if it is used as it is."""
    if not is_refitted(model):
        return model
    if comes_from(model, "sksurv_tdroc") and hasattr(model, "estimator"):
        shell = copy.copy(model)
        shell.estimator = None
        return clone(shell).set_params(estimator=copy_of(model.estimator))
    if not isinstance(model, Pipeline):
        return adapter_for(model).copy(model)
    name, last = model.steps[-1]
    head = copy.copy(model)
    head.steps = [*model.steps[:-1], (name, "passthrough")]
    pipeline = clone(head)
    pipeline.steps[-1] = (name, copy_of(last))
    return pipeline


def fit_copy(
    model: Any,
    X: Any,
    target: Target,
    y: Any,
    groups: Any = None,
    options: dict[str, Any] | None = None,
    *,
    weight: Floats | None = None,
    rows: Ints | None = None,
) -> Any:
    """Return a fitted copy. `y` is the user's own form of `target`, for models we do not know.

    `groups` is what any splitter inside the model must keep together; `options` go to its fit.
    `weight` has a value for each row of X. `rows` are those to fit to, by default all; a row may be
    repeated, and no splitter inside the model parts its copies. A kernel has a column for each.
    A booster that is set to stop early does so on some of the rows, unless it is given an eval_set.
    """
    if not is_refitted(model):
        return model
    check_named_rows(model, len(target))
    given, is_weighted = dict(options or {}), weight is not None
    groups = given.pop(UNITS, groups)
    if weight is not None:
        rows, weight = _weighted_rows(model, weight, rows)
    weighting = {} if weight is None else {str(weight_option(model)): weight}
    options = refit_options(model, X, target, given | weighting, is_weighted)
    # Routing would refuse an option that the model has not requested.
    routing = {"enable_metadata_routing": False} if options.keys() - given else {}
    n_rows = len(target) if rows is None else len(rows)
    with config_context(**routing):
        if repeats(groups):
            warn_of_own_validation(model, n_rows)
        elif rows is not None and repeats(rows):
            if can_fix_rounds(model, n_rows) and not takes_kernel(model):
                # Without copies, no row that it validates on is one that it has learnt.
                trial = _fit_to_rows(model, X, target, y, groups, options, np.unique(rows))
                model = with_rounds_fixed(trial)
            warn_of_own_validation(model, n_rows)
        return _fit_to_rows(model, X, target, y, groups, options, rows)


def _fit_to_rows(
    model: Any,
    X: Any,
    target: Target,
    y: Any,
    groups: Any,
    options: dict[str, Any],
    rows: Ints | None,
) -> Any:
    model, held_out = copy_of(model), None
    prefix, last = end_of_pipelines(model)
    units = _related_rows(target, groups, rows)
    share = None
    if not any(name.endswith("eval_set") for name in options):
        share = share_to_hold_out(model, len(target), has_related_rows=units is not None)
        warn_of_boosters_out_of_reach(model, len(target))
    if share is not None and adapter_for(last).held_out_share(last):
        # Before a pipeline's first step, so that none has learnt from the held-out rows.
        rows = np.arange(len(target)) if rows is None else rows
        is_held = choose_held_out(target.take(rows), units, share)
        rows, held = rows[~is_held], rows[is_held]
        held_options = take_rows_of_options(options, held, len(target))
        held_out = HeldOut(take_rows(X, held), target.take(held), held_options)
    if rows is not None:
        options = take_rows_of_options(options, rows, len(target))
        X, target, y = take_rows(X, rows), target.take(rows), take_rows(y, rows)
        groups = None if groups is None else np.asarray(groups)[rows]
        if target.entry is not None and target.subject is not None:
            target, y = _with_copies_apart(target, y, rows)
    with ExitStack() as stack:
        # A search or a model of each cause comes back here for each of its fits. A CalibratedModel
        # does so too, and gets the units through its splitter.
        fits_by_itself = is_calibrated(last) or is_by_landmark(last)
        if share is not None and held_out is None and not fits_by_itself:
            stack.enter_context(standing_in(last, _fit_candidate))
            if units is not None:
                options = options | {prefix + UNITS: units}
                stack.enter_context(config_context(enable_metadata_routing=False))
        route_prefix, route = fit_route(model)
        if units is not None and is_by_landmark(route[-1]):  # it hands them on, for its own rows
            options = options | {route_prefix + UNITS: units}
            stack.enter_context(config_context(enable_metadata_routing=False))
        stack.enter_context(fitting_checked_rows())
        passed = stack.enter_context(keeping_together(model, groups, options, rows))
        model = call_fit(model, X, target, y, passed, held_out)
    # comprisk's regressions give no warning of their own.
    if getattr(last := core(model), "__dict__", {}).get("converged_") is False:
        warn(
            f"{type(last).__name__} did not converge, so its results may be unreliable. Allow it "
            "more iterations, or use fewer covariates.",
            ModelWarning,
        )
    return model


def _related_rows(target: Target, groups: Any, rows: Ints | None) -> Ints | None:
    """Number the rows to fit to by their group, subject or original; None if no two share one."""
    units = target.subject if groups is None else np.asarray(groups)
    if rows is not None:
        units = rows if units is None else units[rows]
    return pd.factorize(units)[0] if repeats(units) else None


def _fit_candidate(model: Any, X: Any, y: Any, options: dict[str, Any]) -> Any:
    """Fit a copy of a search's candidate, to a target that is in the form of its library."""
    target = replace(read_target(for_scoring(model, y), "y"), source=None)
    return fit_copy(model, X, target, y, options=options)


def take_rows_of_options(options: dict[str, Any], rows: Ints, n_rows: int) -> dict[str, Any]:
    """Select rows in those options of fit that have a value for each row."""

    def part(value: Any) -> Any:
        is_column = isinstance(value, list) or len(getattr(value, "shape", ())) > 0
        return take_rows(value, rows) if is_column and count_rows(value) == n_rows else value

    return {name: part(value) for name, value in options.items()}


def _with_copies_apart(target: Target, y: Any, rows: Ints) -> tuple[Target, Any]:
    """One subject's start/stop rows may not overlap, so each copy becomes a subject of its own."""
    number = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    if not number.any():
        return target, y
    assert target.subject is not None
    subject = pd.factorize(target.subject * (number.max() + 1) + number)[0]
    y = make_target(target.time, target.event, entry=target.entry, subject=subject)
    return replace(target, subject=subject), y


def check_fit_weight(model: Any, weight: Floats) -> None:
    """Raise, before any fit, if `fit_copy` could not fit the model with these weights."""
    if is_refitted(model):
        with held_back(ModelWarning):  # each fit gives its own
            _weighted_rows(model, weight, None)


def _weighted_rows(
    model: Any, weight: Floats, rows: Ints | None
) -> tuple[Ints | None, Floats | None]:
    """Return the rows to fit to, and the weights to pass on; None if the rows stand for them."""
    chosen = np.arange(len(weight)) if rows is None else rows
    own = weight[chosen]
    if not own.any():
        raise ValueError("The weights for fitting are 0 in every training row.")
    # Some libraries refuse a weight of 0, but a kernel needs a row for each of its columns.
    counted = rows if own.all() or takes_kernel(model) else chosen[own > 0]
    if is_constant(own) and (own.all() or not takes_kernel(model)):
        return counted, None
    unweighted, obstacle = unweighted_part(model), None
    if unweighted or why_weights_fall_short(model):
        if (obstacle := why_not_repeated(model, own)) is None:
            return chosen[repeated_rows(own)], None
        if unweighted:
            raise ValueError(
                f"{unweighted} takes no sample_weight, and rows cannot be repeated instead, since "
                f"{obstacle}. Scale the weights before you round them, so that none becomes 0: "
                "np.round(5 * w / w[w > 0].min()). Or use a model that takes them, such as "
                "RandomSurvivalForest or lifelines' CoxPHFitter."
            )
    warn_of_unweighted_parts(model, obstacle)
    return counted, weight


def with_best_settings(model: Any) -> Any:
    """Replace a fitted search, also at the end of a pipeline, by the model that it chose."""
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        model = copy.copy(model)
        model.steps = [*model.steps[:-1], (name, with_best_settings(last))]
    elif is_search(model) and hasattr(model, "best_estimator_"):
        return with_best_settings(model.best_estimator_)
    return model
