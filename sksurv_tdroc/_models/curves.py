"""A fitted model's curves on given rows: asked for once, and checked against their span."""

from typing import Any

import numpy as np

from .._data.arrays import Floats
from .._data.horizons import refuse_too_many_cells
from .._data.messages import warn
from .._data.rows import count_rows
from .._data.warning_classes import ExtrapolationWarning, ModelWarning
from .adapter import HAZARD, SURVIVAL
from .adapters import adapter_for
from .questions import predict_curves, span_of, why_risks_mislead
from .spans import Span
from .wrappers import core, reach

# Curves are not worked out ahead of need for more than this many rows times times.
_MOST_AHEAD = 2**25
# Curves that end with a smaller share event-free have too little left to understate.
_RUN_OUT = 0.05


class Curves:
    """What one of CURVES gives. `ahead` are the times that will be needed.

    If X is a part of the rows of `whole`, that judges the horizons, and warns once for all parts.
    """

    def __init__(
        self, estimator: Any, method: str, X: Any, ahead: Floats, whole: "Curves | None" = None
    ) -> None:
        self._model, self._X = reach(estimator, method, X)
        self._adapter, self._name = adapter_for(self._model), type(core(estimator)).__name__
        is_exact = method == SURVIVAL and self._adapter.survival_is_from_hazard(self._model)
        self._method = HAZARD if is_exact else method
        self._size, self._ahead, self._whole = count_rows(X), ahead, whole
        self._times: Floats = np.empty(0)
        self._values: Floats = np.empty(0)
        self._span: Span | None = None
        self._judged: set[str] = set()

    @property
    def are_hazards(self) -> bool:
        """Whether `rising` gives cumulative hazards, which keep digits that risks round away."""
        return self._method == HAZARD

    @property
    def span(self) -> Span:
        if self._whole is not None:
            return self._whole.span
        if self._span is None:
            self._span = span_of(self._model, self._method, self._X)
        return self._span

    @property
    def codes(self) -> list[int]:
        """The codes along the second axis of the incidences that were last asked for."""
        return self._codes(self._values)

    def rising(self, times: Floats) -> Floats:
        """Return risks or cumulative hazards: (rows, times), or (rows, causes, times)."""
        if not (self._times.size and np.isin(times, self._times).all()):
            refuse_too_many_cells(self._size, len(times), f"Scoring by {self._method}")
            known = np.union1d(times, self.span.answerable(self._ahead))
            if self._size * len(known) > _MOST_AHEAD:
                known = np.unique(times)
            self._times, self._values = known, self._predicted(known)
        return self._values[..., np.searchsorted(self._times, times)]

    def check(self, times: Floats, read_at: Floats | None = None) -> None:
        """Warn if the curves do not hold at these times, which may have been read at later ones."""
        if self._whole is not None:
            self._whole.check(times, read_at)
            return
        span = self.span
        if not span.first and read_at is not None and (read_at > times).any():
            span = span._replace(first=read_at[read_at > times].min(), fix="Use a finer grid")
        if "start" not in self._judged and span.starts_after(times):
            self._judged.add("start")
            warn(span.too_early(self._name), ExtrapolationWarning)
        if "end" not in self._judged and self.span.ends_before(times):
            self._judged.add("end")
            if self._share_event_free(self.span.last) > _RUN_OUT:
                warn(self.span.too_late(self._name), ExtrapolationWarning)

    def check_risks(self, times: Floats) -> None:
        """Warn also of what leaves the ranking as it is, and makes the size of the risks wrong."""
        if self._whole is not None:
            self._whole.check_risks(times)
            return
        self.check(times)
        if "grid" not in self._judged and self.span.falls_between(times):
            self._judged.add("grid")
            warn(self.span.too_coarse(self._name), ExtrapolationWarning)
        if "model" not in self._judged:
            self._judged.add("model")
            if reason := why_risks_mislead(self._model, self._method, self._X):
                warn(reason, ModelWarning)

    def _predicted(self, times: Floats) -> Floats:
        values = predict_curves(self._model, self._method, self._X, times)
        return 1 - values if self._method == SURVIVAL else values

    def _codes(self, values: Floats) -> list[int]:
        if values.ndim < 3:
            return []
        return self._adapter.codes(self._model, self._method, values.shape[1])

    def _share_event_free(self, time: float) -> float:
        values = self._predicted(np.array([time]))
        if self.are_hazards:
            return float(np.exp(-values.clip(0)).mean())
        if codes := self._codes(values):
            values = values[:, np.flatnonzero(codes)].sum(axis=1)
        return float(1 - values.mean())
