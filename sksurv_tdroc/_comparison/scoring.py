"""The scorers of a comparison."""

from collections.abc import Mapping
from typing import Any

from .._data.cohort import Cohort, read_cause
from .._data.messages import listed
from .._model_selection.scorer_base import Scorer
from .._model_selection.scorers import (
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
)
from .._models.fitting import own_cause


def default_cause(models: Mapping[Any, Any], cohort: Cohort) -> int | None:
    """Return the cause to compare the models on; None if the target has only one."""
    causes = cohort.causes()
    if len(causes) < 2:
        return None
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


def default_scoring(cohort: Cohort, cause: int | None) -> dict[Any, Scorer]:
    auc: Scorer = CumulativeDynamicAUCScorer()
    if cohort.entry is not None:
        auc = IncidentDynamicAUCScorer(cause=cause)
    elif cause is not None:
        auc = CompetingRiskAUCScorer(cause=cause)
    return {_name(scorer): scorer for scorer in (ConcordanceScorer(cause=cause), auc)}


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
