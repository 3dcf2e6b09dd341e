"""A scorer as the metric by which XGBoost stops early."""

from dataclasses import replace
from operator import methodcaller
from typing import Any

from numpy.typing import ArrayLike

from .._data.columns import as_numbers
from .._data.messages import NotEstimableError, held_back
from .._data.target import read_target
from .._data.warning_classes import BelowChanceWarning
from .._metrics.calling import as_number
from .._models.fitting import is_model
from .._models.targets import from_signed


class BoostingLoss:
    """One minus a scorer's number, from XGBoost's signed labels and its predictions."""

    def __init__(self, scorer: Any) -> None:
        if reason := _why_not_a_loss(scorer):
            raise ValueError(
                f"XGBoost gives its eval_metric only the labels and one score per row, so this "
                f"{type(scorer).__name__} cannot be a loss: {reason}."
            )
        self._scorer = scorer
        # XGBoost logs this name, and would maximise one that starts with "auc", "map" or "pre".
        self.__name__ = f"one_minus_{scorer.metric_name}"

    def __call__(
        self, y_true: ArrayLike, y_pred: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        # Without its source, the target is not checked for repeated rows again in every round.
        target = replace(read_target(from_signed(y_true)), source=None)
        scores = as_numbers(y_pred, "y_pred")
        if not self._scorer.higher_is_risk:
            scores = -scores
        try:
            with held_back(BelowChanceWarning):  # a bad round is for the stopping rule to judge
                result = self._scorer.evaluate_scores(scores, None, target, sample_weight)
                return 1 - as_number(result)
        except NotEstimableError as error:
            raise NotEstimableError(
                f"The rows on which the model is to stop early cannot be scored. {error} Use "
                "horizons with both cases and controls there, or XGBoost's own eval_metric."
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as the public call that made it, so that no stored model names this class."""
        return methodcaller("as_loss"), (self._scorer,)

    def __repr__(self) -> str:
        return f"{self._scorer!r}.as_loss()"


def _why_not_a_loss(scorer: Any) -> str | None:
    if scorer.result_measure.needs_risks:
        return "it needs risks by a horizon. Stop by an AUC or the concordance"
    if not scorer.has_horizons and scorer.times is not None:
        return "times= needs the model's curves. Leave it out"
    if scorer.response_method != "auto":
        return "response_method= needs the model itself. Leave it out"
    if is_model(getattr(scorer, "censoring", None)):
        return "a model as censoring= needs the covariates. Leave it out"
    if getattr(scorer, "strata", None) is not None:
        return "strata= needs the covariates. Leave it out"
    if getattr(scorer, "cause", None) is not None:
        return (
            "cause= needs the competing events, which the labels count as censored. Use "
            "ConcordanceScorer or CumulativeDynamicAUCScorer without a cause"
        )
    return None
