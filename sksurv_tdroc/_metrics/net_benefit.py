"""The net benefit of acting on predicted risks."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._counting.quantiles import quantiles
from .._data.arrays import Floats
from .._data.risks import as_written, read_probabilities
from .._data.typing import (
    CensoringSource,
    Covariates,
    Landmark,
    TargetLike,
)
from .._methods.net_benefit import NetBenefit, NetBenefitRecipe, WeightedNetBenefit
from .._results.decision_curve import DecisionCurve
from .._results.measure import net_benefit_up_to
from .calling import public_metric
from .description import Metric
from .one_horizon import describe_at_horizon, read_at_horizon

NET_BENEFIT = Metric(
    net_benefit_up_to(np.inf),
    [NetBenefitRecipe()],
    partial(describe_at_horizon, "the net benefit"),
)


@public_metric
def net_benefit(
    y_true: TargetLike,
    y_risk: ArrayLike,
    time: float,
    thresholds: ArrayLike | None = None,
    *,
    cause: int | None = None,
    censoring: CensoringSource = None,
    X: Covariates = None,
    landmark: Landmark = None,
    sample_weight: ArrayLike | None = None,
) -> DecisionCurve:
    """Estimate the good that is done by treating those whose risk is above a threshold.

    It is the share of all who are treated and have the event, less the share who are treated in
    vain, times c / (1 - c): whoever treats from a risk of c holds that to be the rate of exchange.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row; see :func:`make_target`.
    y_risk : array-like of shape (n,)
        The chance of the event, or of `cause`, by the horizon: not of surviving it.
    time : float
        The horizon that the risks are for.
    thresholds : float or array-like, optional
        From 0 to below 1. By default 0.01, 0.02, ... up to the 99% quantile of the risks.
    cause, censoring, X, landmark, sample_weight : optional
        As in :func:`calibration`.

    Returns
    -------
    DecisionCurve

    References
    ----------
    Vickers AJ, Cronin AM, Elkin EB, Gonen M (2008). Extensions to decision curve analysis, a novel
    method for evaluating diagnostic tests, prediction models and molecular markers. BMC Medical
    Informatics and Decision Making 8, 53.

    Examples
    --------
    >>> from sksurv_tdroc import make_target, net_benefit
    >>> y = make_target([1, 2, 3, 4, 6, 7], [1, 0, 1, 1, 0, 1])
    >>> curve = net_benefit(y, [0.9, 0.5, 0.6, 0.7, 0.2, 0.4], time=5, thresholds=[0.25, 0.5])
    >>> curve.estimate.round(3), curve.treat_all().estimate.round(3)
    (array([0.537, 0.5  ]), array([0.444, 0.167]))
    """
    chosen = read_thresholds(thresholds)
    options = {"time": time, "cause": cause, "landmark": landmark, "censoring": censoring, "X": X}
    found = read_at_horizon(
        "net benefit", y_true, y_risk, sample_weight, options, needs_control=False
    )
    if chosen is None:
        chosen = default_thresholds(found.risk, found.groups.cohort.weight)
    benefit = (
        NetBenefit(found.groups, found.risk, chosen)
        if found.known is None
        else WeightedNetBenefit(found.known, found.risk, chosen)
    )
    name = NET_BENEFIT.name(cause)
    return DecisionCurve(benefit, found.rows, found.timeline, name, automatic=thresholds is None)


def read_thresholds(thresholds: Any) -> Floats | None:
    chosen = None if thresholds is None else read_probabilities(thresholds, "thresholds")
    if chosen is not None and chosen.max() == 1:
        raise ValueError("thresholds must be below 1, at which the odds are infinite; leave 1 out.")
    return chosen


def default_thresholds(risk: Floats, weight: Floats) -> Floats:
    percents = np.arange(1, 100) / 100
    highest = quantiles(as_written(risk), weight, [0.99])[0]
    return percents[: max(percents.searchsorted(highest, "right"), 1)]
