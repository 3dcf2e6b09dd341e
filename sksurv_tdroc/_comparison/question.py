"""What a report asks. Every table, figure, count and sentence comes from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from .._data.arrays import Floats
from .._data.cohort import Cohort, read_cause
from .._data.horizons import is_automatic, read_times
from .._data.messages import listed
from .._data.target import Target
from .._metrics.description import CONTROLS
from .._model_selection.brier_scorer import BrierScorer
from .._model_selection.scorer_base import Scorer
from .._model_selection.scorers import (
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
)
from .._models.fitting import own_cause
from .._report import words
from .._report.findings import MetricLabel


class Output(Enum):
    """What each model is asked for at `times`, whatever the metrics; the values say what for."""

    SCORES = "ROC curve"
    RISKS = "calibration"


@dataclass(frozen=True, kw_only=True)
class Question:
    times: Floats | None
    unit: str | None
    #: None if the target has only one.
    cause: int | None
    metrics: dict[Any, Scorer]
    labels: dict[Any, MetricLabel]
    #: How the models are read for each metric, and for each Output.
    readers: dict[Any, Scorer]

    @property
    def last_time(self) -> float:
        assert self.times is not None
        return float(self.times.max())

    @property
    def last_place(self) -> int:
        assert self.times is not None
        return int(self.times.argmax())

    @property
    def horizon(self) -> float:
        """The last time that any metric looks at; infinite if one takes the whole follow-up."""
        if self.times is not None:
            return self.last_time
        return max(
            last_time_of(scorer)
            if self.labels[metric].is_named or not scorer.has_horizons
            else np.inf
            for metric, scorer in self.metrics.items()
        )

    def by_horizon(self) -> str:
        """Write " by 5 years", or nothing."""
        return f" by {words.moment(self.horizon, self.unit, 4)}" if self.horizon < np.inf else ""


def last_time_of(scorer: Scorer) -> float:
    end: Any = scorer.times if scorer.has_horizons else scorer.tau
    return np.inf if end is None else float(np.max(end))


def read_question(
    models: Mapping[Any, Any],
    target: Target,
    cohort: Cohort,
    weight: Floats | None,
    *,
    scoring: Any,
    times: Any,
    time_unit: Any,
) -> Question:
    if not (time_unit is None or isinstance(time_unit, str)):
        raise TypeError(f"time_unit must be text, such as 'years'; got {time_unit!r}.")
    if isinstance(times, str):
        raise ValueError(f"times must be a number, a sequence of numbers or None; got {times!r}.")
    times = None if times is None else read_times(times)
    given = {} if scoring is None else _read_scoring(scoring)
    cause = _choose_cause(models, given, cohort)
    metrics, labels = given or _default_scoring(cohort, cause, times), {}
    for metric, scorer in metrics.items():
        if times is not None and scorer.has_horizons and scorer.times is None:
            scorer = scorer.changed(times=times)
        title = str(metric) if isinstance(scoring, Mapping) else None
        labels[metric] = _label(scorer, title, cause, time_unit)
        metrics[metric] = scorer.with_named_horizons(target, weight)
    readers = metrics | ({} if times is None else _output_readers(metrics, cohort, cause, times))
    return Question(
        times=times, unit=time_unit, cause=cause, metrics=metrics, labels=labels, readers=readers
    )


def _choose_cause(
    models: Mapping[Any, Any], scorers: Mapping[Any, Scorer], cohort: Cohort
) -> int | None:
    """Return the cause that the report is about; None if the target has only one."""
    causes = cohort.causes()
    if len(causes) < 2:
        return None
    for scorer in scorers.values():
        if (cause := getattr(scorer, "cause", None)) is not None:
            return read_cause(cohort, cause)
    named = {own_cause(model) for model in models.values()} - {None}
    if len(named) > 1:
        raise ValueError(
            f"The models are for different causes, {listed(named)}. Say which to compare them "
            "on, as in scoring=CompetingRiskAUCScorer(cause=1)."
        )
    # Codes 1 and 2 alone are more likely R's coding than two causes and no censoring, so no cause
    # is assumed for them, and read_cause says so.
    assumed = None if causes == [1, 2] and cohort.event.all() else causes[0]
    return read_cause(cohort, named.pop() if named else assumed)


def _auc_scorer(cohort: Cohort, cause: int | None, times: Floats | None, **options: Any) -> Scorer:
    if cohort.entry is not None:
        return IncidentDynamicAUCScorer(times, cause=cause, **options)
    if cause is None:
        return CumulativeDynamicAUCScorer(times, **options)
    return CompetingRiskAUCScorer(times, cause=cause, **options)


def _default_scoring(cohort: Cohort, cause: int | None, times: Floats | None) -> dict[Any, Scorer]:
    auc = _auc_scorer(cohort, cause, times)
    scorers = [ConcordanceScorer(cause=cause), auc]
    if times is not None:
        scorers = [auc, ConcordanceScorer(cause=cause, tau=float(times.max()))]
        scorers += [BrierScorer(times, cause=cause)] * (cohort.entry is None)
    return {_name(scorer): scorer for scorer in scorers}


def _output_readers(
    scorers: Mapping[Any, Scorer], cohort: Cohort, cause: int | None, times: Floats
) -> dict[Any, Scorer]:
    """Read the models as the user's scorers do, so that the figures agree with the tables."""
    own = [s for s in scorers.values() if cause is None or getattr(s, "cause", None) == cause]
    own = [scorer for scorer in own if getattr(scorer, "landmark", None) is None]
    rankings = [scorer for scorer in own if not scorer.measure.needs_risks]
    risks = [scorer for scorer in own if scorer.measure.needs_risks]
    read_like = (rankings or risks)[:1]
    reading = {
        key: getattr(s, key) for s in read_like for key in ("response_method", "higher_is_risk")
    }
    auc = _auc_scorer(cohort, cause, times, **reading)
    auc = next((scorer.changed(times=times) for scorer in own if type(scorer) is type(auc)), auc)
    if cohort.entry is not None:
        return {Output.SCORES: auc}
    response = risks[0].response_method if risks else "auto"
    return {
        Output.SCORES: auc,
        Output.RISKS: BrierScorer(times, cause=cause, response_method=response),
    }


def _name(scorer: Scorer) -> str:
    cause = getattr(scorer, "cause", None)
    return scorer.__name__ + ("" if cause is None else f"_cause_{cause}")


def _read_scoring(scoring: Any) -> dict[Any, Scorer]:
    if isinstance(scoring, Scorer):
        return {_name(scoring): scoring}
    if (
        isinstance(scoring, Mapping)
        and scoring
        and all(isinstance(s, Scorer) for s in scoring.values())
    ):
        return dict(scoring)
    raise TypeError(
        "scoring must be one of this package's scorers, such as ConcordanceScorer(), or a dict of "
        f"them; got {scoring!r:.80}."
    )


def _label(scorer: Scorer, title: str | None, cause: int | None, unit: str | None) -> MetricLabel:
    measure, tau = scorer.measure, getattr(scorer, "tau", None)
    has_controls = cause is not None and not measure.needs_risks
    return MetricLabel(
        title
        or measure.title
        + ("" if cause is None else f" for cause {getattr(scorer, 'cause', None)}"),
        measure.title,
        scope="Whole follow-up" if tau is None else f"Up to {words.moment(tau, unit, 4)}",
        remark=CONTROLS[getattr(scorer, "controls", "event_free")] if has_controls else "",
        chance=measure.chance,
        lower_is_better=measure.lower_is_better,
        is_named=not is_automatic(scorer.times),
    )
