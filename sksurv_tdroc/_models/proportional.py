"""Proportional hazards: one baseline and a ratio per row stand for every row's whole curve."""

from typing import Any, NamedTuple

import numpy as np

from .._data.arrays import Floats
from .._data.rows import take_rows
from .adapter import HAZARD, SURVIVAL
from .adapters import adapter_for

# Ratios further apart than this, on the log scale, could overflow.
_WIDEST_SPREAD = 300.0
# A network's own curves are in single precision.
_TOLERANCE = 1e-6


class Proportional(NamedTuple):
    """Row i has the cumulative hazard ratios[i] * baseline[k] once k of the steps are made."""

    steps: Floats
    baseline: Floats
    ratios: Floats

    def baseline_at(self, times: Floats) -> Floats:
        return self.baseline[self.steps.searchsorted(times, "right")]

    def curves(self, method: str, times: Floats) -> Floats:
        hazard = np.multiply.outer(self.ratios, self.baseline_at(times))
        return np.exp(-hazard) if method == SURVIVAL else hazard


def as_proportional(model: Any, method: str, X: Any, n_probes: int = 5) -> Proportional | None:
    """Return the step curves in this form, or None if a few rows' own curves say otherwise."""
    adapter = adapter_for(model)
    ranking = adapter.ranking_method(model)
    if isinstance(X, tuple) or not adapter.offers(model, ranking):
        return None
    logs = np.asarray(adapter.predict(model, ranking, X, None), dtype=np.float64)
    if logs.shape[1:] not in ((), (1,)) or not np.ptp(logs) < _WIDEST_SPREAD:
        return None
    logs = logs.reshape(-1)
    ranks = np.linspace(0, len(logs) - 1, n_probes).astype(np.intp)
    rows = np.argpartition(logs, ranks)[ranks]
    probes = take_rows(X, rows)
    if (steps := adapter.span(model, method, probes).steps) is None:
        return None
    own = adapter.curves(model, method, probes, steps)
    with np.errstate(divide="ignore", invalid="ignore"):
        hazards = own if method == HAZARD else -np.log(own)
    # Survival near 0 or 1 has lost digits, so each step is read from the row that keeps most.
    best = np.abs(np.log(hazards.clip(1e-300, 1e300))).argmin(axis=0)
    ratios = np.exp(logs - logs[rows[n_probes // 2]])
    baseline = hazards[best, np.arange(len(steps))] / ratios[rows[best]]
    implied = np.exp(-np.multiply.outer(ratios[rows], baseline))
    if not (np.isfinite(baseline).all() and np.abs(implied - np.exp(-hazards)).max() <= _TOLERANCE):
        return None
    return Proportional(steps, np.r_[0.0, baseline], ratios)
