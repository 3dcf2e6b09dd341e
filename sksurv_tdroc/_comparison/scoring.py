"""The scorers of a comparison."""

import copy
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np

from .._data.arrays import Floats
from .._data.cohort import Cohort, read_cause
from .._data.messages import listed
from .._model_selection.brier_scorer import BrierScorer
from .._model_selection.scorer_base import Scorer
from .._model_selection.scorers import (
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
)
from .._models.fitting import own_cause


class Probe(Enum):
    """What the report asks of each model at `times`, whatever the metrics."""

    SCORES = "ROC curve"
    RISKS = "calibration"


def choose_cause(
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


def default_scoring(cohort: Cohort, cause: int | None, times: Floats | None) -> dict[Any, Scorer]:
    auc = _auc_scorer(cohort, cause, times)
    scorers = [ConcordanceScorer(cause=cause), auc]
    if times is not None:
        scorers = [auc, ConcordanceScorer(cause=cause, tau=float(times.max()))]
        scorers += [BrierScorer(times, cause=cause)] * (cohort.entry is None)
    return {_name(scorer): scorer for scorer in scorers}


def probes(
    scorers: Mapping[Any, Scorer], cohort: Cohort, cause: int | None, times: Floats
) -> dict[Probe, Scorer]:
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
    auc = next((at_times(scorer, times) for scorer in own if type(scorer) is type(auc)), auc)
    if cohort.entry is not None:
        return {Probe.SCORES: auc}
    response = risks[0].response_method if risks else "auto"
    return {
        Probe.SCORES: auc,
        Probe.RISKS: BrierScorer(times, cause=cause, response_method=response),
    }


def at_times(scorer: Scorer, times: Floats) -> Scorer:
    moved = copy.copy(scorer)
    moved.times = np.asarray(times)
    return moved


def _name(scorer: Scorer) -> str:
    cause = getattr(scorer, "cause", None)
    return scorer.__name__ + ("" if cause is None else f"_cause_{cause}")


def read_scoring(scoring: Any) -> dict[Any, Scorer]:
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
