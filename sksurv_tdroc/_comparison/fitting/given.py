"""Scores and risks that the user passes in place of a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._data.arrays import Bools, Floats, Ints
from ..._data.columns import as_numbers
from ..._data.horizons import is_automatic, read_times
from ..._data.messages import listed
from ..._data.predicted_risk import PredictedRisk, read_predicted_risks
from ..._data.rows import take_rows
from ..._data.score_labels import check_score_labels
from ..._models.fitting import is_model
from ..._table.question import Question, ReportMetric
from ..predictions import NoRisks


@dataclass(frozen=True)
class GivenValues:
    """`times` are those of the columns. Without them, the columns are at each metric's times."""

    values: Floats
    are_risks: bool
    times: Floats | None

    def read(self, metric: ReportMetric, rows: Ints) -> Floats | NoRisks:
        """Return what a metric needs of these rows."""
        values, times = self.values[rows], self.times
        if metric.measure.needs_risks and not self.are_risks:
            return NoRisks("A bare array is a mere score; wrap probabilities in PredictedRisk.")
        if times is None:
            return values
        if values.ndim == 2:
            return _columns_for(metric, values, times)
        if metric.measure.needs_risks and not _has_one_window(metric, times.max()):
            return NoRisks(
                f"Its one column is taken for the risk by time {times.max():g}; pass a column "
                "for each of times.",
                np.where(read_times(metric.times) == times.max(), values[:, None], np.nan),
            )
        return values


def _columns_for(metric: ReportMetric, values: Floats, times: Floats) -> Floats:
    if metric.times is None:  # a concordance ranks by the last risk that it covers
        covered = times[times <= max(metric.until, times.min())]
        return values[:, np.flatnonzero(times == covered.max())[0]]
    wanted = None if is_automatic(metric.times) else read_times(metric.times)
    if wanted is None or not np.isin(wanted, times).all():
        raise ValueError(
            f"The columns are for the times {listed(times)}, and the scorer asks for others. "
            "Give it some of these as its times."
        )
    if np.array_equal(wanted, times):
        return values
    return values[:, (wanted[:, None] == times).argmax(axis=1)]


def _has_one_window(metric: ReportMetric, last_time: float) -> bool:
    """Tell whether one column of risks serves all of a metric's horizons or sliding windows."""
    times = read_times(metric.times)
    widths = times if metric.landmarks is None else times - metric.landmarks
    return bool(times.max() == last_time and np.allclose(widths, widths[0], rtol=1e-9, atol=0))


def unwrapped(given: Any) -> Any:
    """Return the user's own container of numbers, with any index or column names that it has."""
    return given.values if isinstance(given, PredictedRisk) else given


def read_given_values(
    name: str, given: Any, question: Question, n_rows: int, is_tested: Bools | None = None
) -> GivenValues:
    """`name` is what errors call them. Rows that are never tested may hold NaN."""
    metrics, times = question.metrics.values(), question.times
    are_risks = isinstance(given, PredictedRisk)
    numbers = unwrapped(given)
    if isinstance(given, list | tuple) and len(given) and is_model(given[0]):
        raise TypeError(
            f"{name} is a list of models. For the fits of folds, pass OutOfFold(fits, fold)."
        )
    if is_tested is not None and not is_tested.all():
        numbers = take_rows(
            numbers, np.where(is_tested, np.arange(len(is_tested)), is_tested.argmax())
        )
    values = read_predicted_risks(numbers) if are_risks else as_numbers(numbers, name)
    if values.shape[1:] == (1,):
        values = values[:, 0]
    needs_times = any(
        metric.measure.needs_risks or (metric.has_horizons and values.ndim > 1)
        for metric in metrics
        if not metric.has_named_times
    )
    if are_risks and needs_times and times is None:
        raise ValueError(
            f"{name} holds risks, and nothing says which horizons they are for. Pass these as "
            "times=."
        )
    if len(values) != n_rows:
        raise ValueError(
            f"{name} has shape {values.shape} and y has shape ({n_rows},); ready scores need one "
            "row for each row of y."
        )
    if not all(metric.options["higher_is_risk"] for metric in metrics):
        raise ValueError(
            f"higher_is_risk=False cannot apply to {name}: in ready scores, higher always means "
            "higher risk. Negate them, and leave higher_is_risk at 'auto'."
        )
    if times is not None and values.shape[1:] not in ((), times.shape):
        raise ValueError(
            f"{name} has shape {values.shape}, and times has {len(times)} values. Pass one "
            "column for each, or a single column."
        )
    for horizons in [metric.times for metric in metrics] if times is None else [times]:
        check_score_labels(unwrapped(given), horizons, name)
    return GivenValues(values, are_risks, times)
