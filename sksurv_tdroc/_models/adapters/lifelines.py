"""lifelines' regression fitters: one frame in, and frames of (times, rows) out."""

import copy
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._data.arrays import Floats
from ..._data.messages import warn
from ..._data.rows import count_rows
from ..._data.target import Target
from ..._data.warning_classes import ModelWarning
from ..adapter import HAZARD, SURVIVAL, Adapter, Scale
from ..classes import comes_from, overrides
from ..spans import Span
from ..step_functions import row_blocks, step_values
from ..targets import refuse_causes, refuse_entry
from .lifelines_terms import as_frame, as_specified, fitted_terms, takes_array

_LOG_HAZARD = "predict_log_partial_hazard"
_TIMES = ("predict_median", "predict_expectation", "predict_percentile")


class Lifelines(Adapter):
    package = "lifelines"
    distributions = ("lifelines",)
    synonyms: ClassVar[dict[str, str]] = {"predict_cumulative_hazard": HAZARD}

    def copy(self, model: Any) -> Any:
        return copy.deepcopy(model)

    def why_own_fit(self, model: Any) -> str | None:
        if overrides(model, "fit", self.package):
            return None
        return (
            "A lifelines fitter takes one frame and cannot be cloned. List its settings as "
            "separate models in compare_models, or tune CoxnetSurvivalAnalysis instead."
        )

    def takes_weights(self, model: Any) -> bool:
        return True

    def fit(self, model: Any, X: Any, target: Target, **options: Any) -> None:
        _refuse_without_covariates(model)
        refuse_causes(target, model)
        frame, terms = as_specified(model, as_frame(model, X))
        _refuse_outcome(model, frame, target, terms)
        columns: dict[str, Any] = {"event_col": target.event > 0}
        if _is_time_varying(model):
            entry = np.zeros(len(target)) if target.entry is None else target.entry
            columns |= {"start_col": entry, "stop_col": target.time}
        else:
            columns["duration_col"] = target.time
            if "entry_col" not in inspect.signature(model.fit).parameters:
                refuse_entry(target, model)
            elif _enters_late(target.entry):
                columns["entry_col"] = target.entry
        if (weight := options.pop("sample_weight", None)) is not None:
            columns["weights_col"] = np.asarray(weight)
        frame = frame.assign(**{f"_{role}": column for role, column in columns.items()})
        with _penalty_by_weight(model, weight):
            model.fit(frame, **{role: f"_{role}" for role in columns}, **terms | options)

    def lost_settings(self, model: Any, target: Target, is_weighted: bool) -> list[str]:
        if not fitted_terms(model):
            return []
        lost = []
        if getattr(model, "weights_col", None) is not None and not is_weighted:
            lost.append("its weights_col=, unless you pass those weights as fit_weight=")
        if _enters_late(_entries(model)) and target.entry is None:
            lost.append("its times of entry, unless you pass those to make_target as entry=")
        censoring = sys.modules[self.package].utils.CensoringType
        if not (_is_time_varying(model) or censoring.is_right_censoring(model)):
            lost.append("its left or interval censoring")
        return lost

    def offers(self, model: Any, method: str) -> bool:
        _refuse_without_covariates(model)
        if method in (SURVIVAL, HAZARD):
            return not _is_time_varying(model)
        return hasattr(model, method)

    def why_no_curves(self, model: Any) -> str | None:
        return "For risks from values that change, use LandmarkModel(CoxPHFitter(), landmarks)"

    def is_for_changing_covariates(self, model: Any) -> bool:
        return _is_time_varying(model)

    def ranking_method(self, model: Any) -> str:
        # Strata have their own baselines, and an AFT model's shape may vary: only curves compare.
        return "predict" if getattr(model, "strata", None) else _LOG_HAZARD

    def predict(self, model: Any, method: str, X: Any, cause: int | None) -> Any:
        if takes_array(model, X):
            return getattr(model, method)(X)
        output = getattr(model, method)(as_frame(model, X))
        if isinstance(output, pd.Series):
            return output.loc[np.arange(count_rows(X))].to_numpy()
        return np.atleast_1d(output)

    def predicts_risk(self, model: Any, method: str) -> bool:
        return method not in _TIMES

    def score_scale(self, model: Any, method: str) -> Scale | None:
        if method == "predict_partial_hazard":
            return "hazard ratio"
        return "log hazard ratio" if method == _LOG_HAZARD else None

    def curves(self, model: Any, method: str, X: Any, times: Floats) -> Floats:
        steps = self.span(model, method, X).steps
        if method == SURVIVAL and not self.survival_is_from_hazard(model):
            table = model.predict_survival_function(as_frame(model, X), times=times)
            return np.asarray(table[np.arange(count_rows(X))], dtype=np.float64).T
        frame = as_frame(model, X)
        if "times" in inspect.signature(model.predict_cumulative_hazard).parameters:
            # lifelines would join the steps by lines, and take the first as made at time 0.
            read_at = times if steps is None else step_values(steps, steps, times, steps[0])
            asked, columns = np.unique(read_at, return_inverse=True)
            with np.errstate(divide="ignore"):  # the logarithm of time 0
                table = model.predict_cumulative_hazard(frame, times=asked)
            hazard = table[frame.index].to_numpy(np.float64).T[:, columns]  # strata regroup rows
            hazard[:, (times <= 0) if steps is None else (times < steps[0])] = 0
        else:  # Aalen's model answers at its own times, whichever are asked for
            blocks = row_blocks(len(frame), len(model.cumulative_hazards_))
            tables = (model.predict_cumulative_hazard(frame.iloc[rows]) for rows in blocks)
            hazard = np.concatenate([step_values(t.T, t.index, times, 0.0) for t in tables])
        return np.exp(-hazard) if method == SURVIVAL else hazard  # type: ignore[no-any-return]

    def predicts_steps(self, model: Any, method: str) -> bool:
        return False

    def span(self, model: Any, method: str, X: Any) -> Span:
        if not fitted_terms(model):
            raise ValueError(f"This {type(model).__name__} is not fitted yet. Call its fit first.")
        if _has_breslow_baseline(model):
            return Span.of_steps(model.baseline_cumulative_hazard_.index)
        if comes_from(model, self.package, "AalenAdditiveFitter"):
            span = Span.of_steps(model.cumulative_hazards_.index)
            return span._replace(last=float(model.durations.max()))
        return Span()

    def is_proportional(self, model: Any, method: str) -> bool:
        is_own = not overrides(model, "predict_cumulative_hazard", self.package)
        return is_own and _has_breslow_baseline(model) and not model.strata

    def why_risks_mislead(self, model: Any, X: Any) -> str | None:
        if not (_has_breslow_baseline(model) and _enters_late(_entries(model))):
            return None
        return (
            f"The baseline hazard of {type(model).__name__} ignores late entry, which only its "
            "coefficients allow for, so its risks are too low. Fit it with "
            "baseline_estimation_method='spline', or wrap it in CalibratedModel."
        )

    def survival_is_from_hazard(self, model: Any) -> bool:
        return not overrides(model, SURVIVAL, self.package)

    def bounded(self, model: Any, risks: Floats) -> Floats:
        if (risks < 0).any():
            warn(
                f"{type(model).__name__} gives some rows a negative cumulative hazard, which is "
                "read as a risk of 0.",
                ModelWarning,
            )
        return risks.clip(0)

    def takes_cause(self, model: Any, method: str) -> bool:
        return False

    def settings(self, model: Any) -> dict[str, Any]:
        formulas = {
            name: terms for name, terms in fitted_terms(model).items() if isinstance(terms, str)
        }
        return super().settings(model) | {k: v for k, v in formulas.items() if v != "1"}


def _is_time_varying(model: Any) -> bool:
    return comes_from(model, Lifelines.package, "CoxTimeVaryingFitter")


def _has_breslow_baseline(model: Any) -> bool:
    return getattr(model, "baseline_estimation_method", None) == "breslow"


@contextmanager
def _penalty_by_weight(model: Any, weight: Any) -> Iterator[None]:
    """Keep a Cox model's penalty as strong as it would be on repeated rows.

    lifelines multiplies it by the number of rows, while the likelihood grows with their weights.
    """
    if weight is None or not (_has_breslow_baseline(model) or _is_time_varying(model)):
        yield
        return
    penalizer = model.penalizer
    model.penalizer = penalizer * float(np.mean(weight))
    try:
        yield
    finally:
        model.penalizer = penalizer


def _refuse_without_covariates(model: Any) -> None:
    if not comes_from(model, Lifelines.package, "RegressionFitter"):
        raise TypeError(
            f"{type(model).__name__} takes no covariates, so it tells no rows apart. Use a "
            "regression fitter, such as CoxPHFitter."
        )


def _entries(model: Any) -> Any:
    """Return the times at which a fitted model's rows entered, or None."""
    if _is_time_varying(model):
        return model.start_stop_and_events["start"]
    return getattr(model, "entries", getattr(model, "entry", None))


def _enters_late(entry: Any) -> bool:
    return entry is not None and bool(np.any(entry))


def _refuse_outcome(model: Any, frame: pd.DataFrame, target: Target, terms: dict[str, Any]) -> None:
    """lifelines' users keep the outcome in their frame, where it would become a covariate."""
    if "formula" in terms or "regressors" in terms:
        return
    for name, column in frame.select_dtypes(["number", "bool"]).items():
        if any(np.array_equal(column, outcome) for outcome in (target.time, target.event)):
            raise ValueError(
                f"X's column {name!r} is the outcome, and {type(model).__name__} would be fitted "
                f"to it as a covariate. Pass X.drop(columns={name!r})."
            )
