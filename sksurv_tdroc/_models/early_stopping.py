"""Models that set some of their rows aside at random, to stop early or to choose a penalty.

They take no groups. With a row's copies on both sides, they validate on rows that they have
learnt, and so they overfit.
"""

import copy
from typing import Any

from sklearn.pipeline import Pipeline

from .._data.messages import warn
from .._data.warning_classes import ModelWarning
from .adapters import adapter_for
from .held_out import final_models
from .parts import trained_parts


def can_fix_rounds(model: Any, n_rows: int) -> bool:
    """Tell whether the model, or a pipeline's end, stops early in a way that we can take over."""
    if isinstance(model, Pipeline):
        return can_fix_rounds(model.steps[-1][1], n_rows)
    adapter = adapter_for(model)
    return adapter.can_fix_rounds(model) and adapter.own_validation(model, n_rows) is not None


def with_rounds_fixed(fitted: Any) -> Any:
    """Return the same model, set to run as many rounds as this fit did, on all its rows."""
    if not isinstance(fitted, Pipeline):
        return adapter_for(fitted).with_rounds_fixed(fitted)
    name, last = fitted.steps[-1]
    pipeline = copy.copy(fitted)
    pipeline.steps = [*fitted.steps[:-1], (name, with_rounds_fixed(last))]
    return pipeline


def warn_of_own_validation(model: Any, n_rows: int) -> None:
    """Name each part that would split related rows: a group's, or the copies of one."""
    # We choose the held-out rows of these classes ourselves, and keep related rows together.
    exempt = {type(m) for m in final_models(model) if adapter_for(m).held_out_share(m)}
    settings = {
        type(part).__name__: setting
        for part in trained_parts(model)
        if type(part) not in exempt and (setting := adapter_for(part).own_validation(part, n_rows))
    }
    for name, setting in settings.items():
        warn(
            f"{name} sets validation rows aside at random, so the rows of one subject or group, "
            "or the copies of a resampled or weighted row, fall on both sides, and it overfits. "
            f"Switch off its {setting}=, and tune it in a search instead.",
            ModelWarning,
        )
