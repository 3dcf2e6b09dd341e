"""Scores and risks that are passed in place of a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.arrays import Floats
from .._data.columns import as_numbers
from .._data.horizons import is_automatic, read_times
from .._data.messages import listed
from .._data.risks import as_probabilities
from .._data.score_labels import check_score_labels
from .._model_selection.scorer_base import Scorer
from .._models.responses import NoRisksError


class PredictedRisk:
    """Ready probabilities for :func:`compare_models`, where a bare array is a mere score.

    They get a Brier score, calibration and a decision curve besides the ranking metrics.

    Parameters
    ----------
    values : array-like of shape (n, len(times)) or (n,)
        The chance of the event, or of the cause, by each of the comparison's `times`: not of
        surviving. A single column is the risk by the last of them.

    Examples
    --------
    >>> from sksurv_tdroc import PredictedRisk
    >>> PredictedRisk([[0.1, 0.3], [0.2, 0.5], [0.0, 0.1]])
    PredictedRisk(shape=(3, 2))
    """

    __module__ = "sksurv_tdroc"

    def __init__(self, values: ArrayLike) -> None:
        self.values = values
        _read_risks(values)

    def __repr__(self) -> str:
        return f"PredictedRisk(shape={_read_risks(self.values).shape})"


def _read_risks(values: Any) -> Floats:
    risks = as_numbers(values, "PredictedRisk")
    if risks.ndim > 2 or not risks.size:
        raise ValueError(
            f"PredictedRisk takes the shape (n,) or (n, len(times)); got {risks.shape}. With "
            "competing risks, pass the cumulative incidence of one cause."
        )
    return as_probabilities(risks, "PredictedRisk")


def given_values(ready: Any) -> Any:
    return ready.values if isinstance(ready, PredictedRisk) else ready


@dataclass(frozen=True)
class Ready:
    """`times` are those of the columns. Without them, the columns are each scorer's own."""

    values: Floats
    are_risks: bool
    times: Floats | None

    def columns_for(self, scorer: Scorer) -> Floats:
        """Return what the scorer needs, for all rows."""
        values, times, asked = self.values, self.times, scorer.times
        if scorer.measure.needs_risks and not self.are_risks:
            raise NoRisksError("A bare array is a mere score; wrap probabilities in PredictedRisk.")
        if times is None:
            return values
        if values.ndim == 1:
            if scorer.measure.needs_risks and (read_times(asked) != times.max()).any():
                raise NoRisksError(
                    f"Its one column is taken for the risk by time {times.max():g}; pass a column "
                    "for each of times."
                )
            return values
        if asked is None:  # a concordance ranks by the last risk that it covers
            tau = getattr(scorer, "tau", None)
            covered = times if tau is None else times[times <= max(tau, times.min())]
            return values[:, np.flatnonzero(times == covered.max())[0]]
        matches = np.empty((1, 0)) if is_automatic(asked) else read_times(asked)[:, None] == times
        if not matches.any(axis=1).all():
            raise ValueError(
                f"The columns are for the times {listed(times)}, and the scorer asks for others. "
                "Give it some of these as its times."
            )
        return (
            values
            if np.array_equal(read_times(asked), times)
            else values[:, matches.argmax(axis=1)]
        )


def read_ready(
    model: Any, ready: Any, scorers: dict[Any, Scorer], times: Floats | None, n_rows: int
) -> Ready:
    name, are_risks = f"models[{model!r}]", isinstance(ready, PredictedRisk)
    values = _read_risks(ready.values) if are_risks else as_numbers(ready, name)
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if len(values) != n_rows:
        raise ValueError(
            f"{name} has shape {values.shape} and y has shape ({n_rows},); ready scores need one "
            "row for each row of y."
        )
    if not all(scorer.higher_is_risk for scorer in scorers.values()):
        raise ValueError(
            f"higher_is_risk=False cannot apply to {name}: in ready scores, higher always means "
            "higher risk. Negate them, and leave higher_is_risk at 'auto'."
        )
    if times is not None and values.shape[1:] not in ((), times.shape):
        raise ValueError(
            f"{name} has shape {values.shape}, and times has {len(times)} values. Pass one "
            "column for each, or a single column."
        )
    own_times = [scorer.times for scorer in scorers.values()]
    for horizons in own_times if times is None else [times]:
        check_score_labels(given_values(ready), horizons, name)
    return Ready(values, are_risks, times)
