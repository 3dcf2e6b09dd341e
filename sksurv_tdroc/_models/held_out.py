"""Boosters that stop early on rows which they must be given: which rows, and for which models.

XGBoost fails without such rows, and CatBoost silently runs all its rounds.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._data.arrays import Bools
from .._data.messages import warn
from .._data.target import Target
from .._data.warning_classes import ModelWarning
from .adapters import adapter_for
from .classes import comes_from
from .parts import candidates, trained_parts, variants
from .wrappers import is_search, listed_wrapper

# Where, within its first step, a systematic sample may start. Among equals, the middle is taken.
_STARTS = (0.5, 0.3, 0.7, 0.1, 0.9)


def final_models(model: Any) -> Iterator[Any]:
    """Yield the models that can be given held-out rows.

    They are at the end of pipelines, of searches with each of their settings, and of our wrappers.
    """
    if isinstance(model, FrozenEstimator):
        return
    if isinstance(model, Pipeline):
        yield from final_models(model.steps[-1][1])
    elif is_search(model) and hasattr(model, "estimator"):
        for tried in (model.estimator, *candidates(model), *variants(model)):
            yield from final_models(tried)
    elif comes_from(model, "sksurv_tdroc") and hasattr(model, "estimator"):
        yield from final_models(model.estimator)
    else:
        yield model


def share_to_hold_out(model: Any, n_rows: int, *, has_related_rows: bool) -> float | None:
    """Return the share of the rows that we hold out for a booster in this model, if we do.

    A booster that can set rows aside by itself is left to, unless it would part related rows.
    """
    for final in final_models(model):
        adapter = adapter_for(final)
        share = adapter.held_out_share(final)
        if share is not None and (has_related_rows or not adapter.own_validation(final, n_rows)):
            return share
    return None


def warn_of_boosters_out_of_reach(model: Any, n_rows: int) -> None:
    """Name any booster that waits for held-out rows inside a wrapper which cannot pass them on."""
    for wrapper in filter(listed_wrapper, final_models(model)):
        for part in trained_parts(wrapper):
            if share_to_hold_out(part, n_rows, has_related_rows=False):
                warn(
                    f"{type(part).__name__} is set to stop early, but cannot be given held-out "
                    f"rows inside {type(wrapper).__name__}, so it fails or runs all its rounds. "
                    "Switch that off, and tune the number of rounds in a search.",
                    ModelWarning,
                )
                return


def choose_held_out(target: Target, units: Any, share: float) -> Bools:
    """Mark about this share of the rows and of the events.

    Rows with the same label in `units` stay together; None says that all are independent. It is a
    systematic sample of the units, in order of outcome and time. So it needs no seed, and is as
    like the other rows as so few can be.
    """
    unit = np.arange(len(target)) if units is None else pd.factorize(np.asarray(units))[0]
    sizes, events = np.bincount(unit), np.bincount(unit, target.event > 0)
    order = np.lexsort((np.bincount(unit, target.time) / sizes, events == 0))
    samples = []
    for start in _STARTS:
        chosen = order[np.diff(np.floor(start + share * np.arange(len(order) + 1))) > 0]
        if 0 < events[chosen].sum() < events.sum():
            samples.append(chosen)
    if not samples:
        raise ValueError(
            f"The model is set to stop early, but {share:.0%} of the training rows cannot be held "
            f"out with events on both sides: {np.count_nonzero(events)} of their {len(sizes)} "
            "subjects or groups have an event. Give it a fixed number of rounds instead."
        )

    def mismatch(chosen: Any) -> float:
        shares = (counts[chosen].sum() / counts.sum() for counts in (sizes, events))
        return round(sum(abs(held - share) for held in shares), 9)

    return np.isin(unit, min(samples, key=mismatch))
