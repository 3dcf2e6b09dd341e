"""The scorers of a report: the user's, completed from the call, or else the default ones."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._data.arrays import Floats
from ..._data.cohort import Cohort, read_cause
from ..._data.horizons import is_automatic, read_landmarks, read_times
from ..._model_selection.brier_scorer import BrierScorer
from ..._model_selection.scorer_base import Scorer
from ..._model_selection.scorers import (
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
)
from ..._table.question import Output


class SharedOptions(NamedTuple):
    """The options that a call and its scorers both have. None leaves one open."""

    times: Floats | None
    cause: Any
    landmark: Any
    censoring: Any

    def have_one_start(self, cohort: Cohort) -> bool:
        """Tell whether all subjects are followed from one time, as a risk by a horizon needs."""
        return cohort.entry is None or self.landmark is not None


def read_scoring(scoring: Any) -> dict[Any, Scorer]:
    if scoring is None:
        return {}
    if isinstance(scoring, Scorer):
        return {_default_name(scoring): scoring}
    is_dict = isinstance(scoring, Mapping) and len(scoring) > 0
    if is_dict and all(isinstance(scorer, Scorer) for scorer in scoring.values()):
        return dict(scoring)
    raise TypeError(
        "scoring must be one of this package's scorers, such as ConcordanceScorer(), or a dict of "
        f"them; got {scoring!r:.80}."
    )


def _default_name(scorer: Scorer) -> str:
    cause = scorer.metric_options().get("cause")
    return scorer.metric_name if cause is None else f"{scorer.metric_name}_cause_{cause}"


def completed(name: Any, scorer: Scorer, call: SharedOptions, cohort: Cohort) -> Scorer:
    """Return a copy of a scorer, with those of the call's options that it leaves open."""
    kind, options = type(scorer).__name__, scorer.metric_options()
    is_open = {option for option, value in options.items() if value is None}
    changes: dict[str, Any] = {}
    if call.times is not None and scorer.has_horizons and "times" in is_open:
        changes["times"] = call.times
    if call.cause is not None and len(cohort.causes()) > 1:
        if "cause" not in options:
            raise ValueError(f"{kind} cannot use cause=. Use CompetingRiskAUCScorer.")
        if "cause" in is_open:
            changes["cause"] = read_cause(cohort, call.cause)
    if call.landmark is not None:
        if "landmark" not in options:
            raise ValueError(
                f"{kind} cannot use landmark=, as it takes those at risk at each horizon. Use a "
                "cumulative AUC or the concordance, or leave landmark out."
            )
        if "landmark" in is_open:
            changes["landmark"] = _landmark_for(name, scorer, call)
    has_landmark = changes.get("landmark", options.get("landmark")) is not None
    # These two take late entry, but not together with censoring weights. A caveat then says so.
    goes_without_weights = (
        isinstance(scorer, ConcordanceScorer | IncidentDynamicAUCScorer)
        and cohort.entry is not None
        and not has_landmark
    )
    if call.censoring is not None and "censoring" in is_open and not goes_without_weights:
        changes["censoring"] = call.censoring
    return scorer.changed(**changes)


def _landmark_for(name: Any, scorer: Scorer, call: SharedOptions) -> Any:
    if not scorer.has_horizons:
        return last_landmark(call)
    landmarks = read_landmarks(call.landmark, call.times)
    has_several = landmarks is not None and len(landmarks) > 1
    if has_several and scorer.times is not None and not has_times(scorer, call.times):
        raise ValueError(
            f"landmark= has a value for each of times=, and the scorer {name!r} has other times. "
            "Give it its own landmark, or leave its times out."
        )
    return call.landmark


def last_landmark(call: SharedOptions) -> Any:
    """Return the landmark of the last horizon, which is the one that a concordance takes."""
    landmarks = read_landmarks(call.landmark, call.times)
    if landmarks is None or len(landmarks) == 1 or call.times is None:
        return call.landmark
    return float(landmarks[call.times == call.times.max()].max())


def has_times(scorer: Scorer, times: Floats | None) -> bool:
    if times is None or is_automatic(scorer.times):
        return False
    return np.array_equal(read_times(scorer.times), times)


def default_scorers(asked: SharedOptions, cohort: Cohort) -> dict[Any, Scorer]:
    auc = _auc_scorer(asked, cohort)
    concordance = ConcordanceScorer(
        cause=asked.cause,
        controls=auc.metric_options().get("controls", "event_free"),
        tau=None if asked.times is None else float(asked.times.max()),
        landmark=last_landmark(asked),
        censoring=asked.censoring if asked.have_one_start(cohort) else None,
    )
    if asked.times is None:
        scorers = [concordance, auc]
    elif asked.have_one_start(cohort):
        scorers = [auc, concordance, _brier_scorer(asked)]
    else:
        scorers = [auc, concordance]
    return {_default_name(scorer): scorer for scorer in scorers}


def output_scorers(
    metrics: list[Scorer], asked: SharedOptions, cohort: Cohort
) -> dict[Output, Scorer]:
    """Return how to read the models for the ROC curves and for calibration.

    They are read as for these `metrics`, so that the figures agree with the tables.
    """
    if asked.times is None:
        return {}
    rankings = [scorer for scorer in metrics if not scorer.result_measure.needs_risks]
    of_risks = [scorer for scorer in metrics if scorer.result_measure.needs_risks]
    reading = {}
    for scorer in (rankings or of_risks)[:1]:
        reading = {name: getattr(scorer, name) for name in ("response_method", "higher_is_risk")}
    auc = _auc_scorer(asked, cohort, **reading)
    if aucs := [s for s in rankings if s.has_horizons and s.result_measure.is_discrimination]:
        auc = next((scorer for scorer in aucs if isinstance(scorer, type(auc))), aucs[0])
        landmark = {"landmark": asked.landmark} if "landmark" in auc.metric_options() else {}
        auc = auc.changed(times=asked.times, **landmark)
    if not asked.have_one_start(cohort):
        return {Output.SCORES: auc}
    response = of_risks[0].response_method if of_risks else "auto"
    return {Output.SCORES: auc, Output.RISKS: _brier_scorer(asked, response_method=response)}


def _auc_scorer(asked: SharedOptions, cohort: Cohort, **options: Any) -> Scorer:
    if not asked.have_one_start(cohort):
        return IncidentDynamicAUCScorer(asked.times, cause=asked.cause, **options)
    options |= {"landmark": asked.landmark, "censoring": asked.censoring}
    if asked.cause is None:
        return CumulativeDynamicAUCScorer(asked.times, **options)
    return CompetingRiskAUCScorer(asked.times, cause=asked.cause, **options)


def _brier_scorer(asked: SharedOptions, **options: Any) -> Scorer:
    return BrierScorer(**asked._asdict(), **options)
