"""Probabilities that are passed in place of a model."""

from typing import Any

from numpy.typing import ArrayLike

from .arrays import Floats
from .columns import as_numbers
from .risks import as_probabilities


class PredictedRisk:
    """Ready probabilities for :func:`compare_models`, where a bare array is a mere score.

    They get a Brier score, calibration and a decision curve besides the ranking metrics.

    Parameters
    ----------
    values : array-like of shape (n, len(times)) or (n,)
        The chance of the event, or of the cause, by each of the comparison's `times`: not of
        surviving. A single column is the risk by the last of them.

    References
    ----------
    McLernon DJ, Giardiello D, Van Calster B, et al. (2023). Assessing performance and clinical
    usefulness in prediction models with survival outcomes: practical guidance for Cox proportional
    hazards models. Annals of Internal Medicine 176, 105-114.

    Examples
    --------
    >>> from sksurv_tdroc import PredictedRisk
    >>> PredictedRisk([[0.1, 0.3], [0.2, 0.5], [0.0, 0.1]])
    PredictedRisk(shape=(3, 2))
    """

    __module__ = "sksurv_tdroc"

    def __init__(self, values: ArrayLike) -> None:
        self.values = values
        read_predicted_risks(values)

    def __repr__(self) -> str:
        return f"PredictedRisk(shape={read_predicted_risks(self.values).shape})"


def read_predicted_risks(values: Any) -> Floats:
    risks = as_numbers(values, "PredictedRisk")
    if risks.ndim > 2 or not risks.size:
        raise ValueError(
            f"PredictedRisk takes the shape (n,) or (n, len(times)); got {risks.shape}. With "
            "competing risks, pass the cumulative incidence of one cause."
        )
    return as_probabilities(risks, "PredictedRisk")
