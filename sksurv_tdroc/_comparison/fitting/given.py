"""Scores and risks that are passed in place of a model."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._data.arrays import Floats, Ints
from ..._data.columns import as_numbers
from ..._data.horizons import is_automatic, read_times
from ..._data.messages import listed
from ..._data.predicted_risk import PredictedRisk, read_predicted_risks
from ..._data.score_labels import check_score_labels
from ..._model_selection.scorer_base import Scorer
from ..question import Question, landmarks_of


def given_values(ready: Any) -> Any:
    return ready.values if isinstance(ready, PredictedRisk) else ready


class NoRisks(NamedTuple):
    """The answer of a model that only ranks, when it is asked for risks. It is no failure."""

    reason: str
    #: The risks by those of the times that it has them for, if any; NaN by the others.
    some: Floats | None = None


@dataclass(frozen=True)
class Ready:
    """`times` are those of the columns. Without them, the columns are each scorer's own."""

    values: Floats
    are_risks: bool
    times: Floats | None

    def columns_for(self, scorer: Scorer, rows: Ints) -> Floats | NoRisks:
        values, times, asked = self.values[rows], self.times, scorer.times
        if scorer.measure.needs_risks and not self.are_risks:
            return NoRisks("A bare array is a mere score; wrap probabilities in PredictedRisk.")
        if times is None:
            return values
        if values.ndim == 1:
            if scorer.measure.needs_risks and not _is_one_window(scorer, times):
                return NoRisks(
                    f"Its one column is taken for the risk by time {times.max():g}; pass a column "
                    "for each of times.",
                    np.where(read_times(asked) == times.max(), values[:, None], np.nan),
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


def _is_one_window(scorer: Scorer, times: Floats) -> bool:
    """Tell whether one column of risks answers all of a scorer's horizons or sliding windows."""
    asked, landmarks = read_times(scorer.times), landmarks_of(scorer)
    windows = asked if landmarks is None else asked - landmarks
    return bool(asked.max() == times.max() and np.allclose(windows, windows[0], rtol=1e-9, atol=0))


def read_ready(model: Any, ready: Any, question: Question, n_rows: int) -> Ready:
    scorers, times = question.metrics, question.times
    name, are_risks = f"models[{model!r}]", isinstance(ready, PredictedRisk)
    values = read_predicted_risks(ready.values) if are_risks else as_numbers(ready, name)
    values = values[:, 0] if values.shape[1:] == (1,) else values
    chosen = [scorers[m] for m, label in question.labels.items() if not label.is_named]
    if (
        are_risks
        and times is None
        and any(
            scorer.measure.needs_risks or (scorer.has_horizons and values.ndim > 1)
            for scorer in chosen
        )
    ):
        raise ValueError(
            f"{name} holds risks, and nothing says which horizons they are for. Pass these as "
            "times=."
        )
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
