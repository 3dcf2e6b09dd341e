"""A simulated cohort with a chosen AUC, risk and censoring, for planning without a pilot."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import exprel

from .._data.arrays import Floats
from .._data.options import read_count, read_finite, read_number, read_probability
from .._data.target import make_target
from .._data.typing import Seed
from .._results.bootstrap import draw_seed

# A standard normal score on a fine grid, over which the population's values are summed.
_SCORES = np.linspace(-8, 8, 4001)
_MASS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_HIGHEST_AUC = 0.99


def make_cohort(
    n: int,
    *,
    auc: float,
    risk: float,
    censored: float = 0.0,
    time: float = 1.0,
    random_state: Seed = None,
) -> tuple[NDArray[np.void], Floats]:
    """Simulate a cohort and its true risks, to plan a study for which there is no pilot.

    The log hazard is normal, and hazards and the rate of loss are constant over time. Whoever is
    still followed at `time` is censored then. There is one cause.

    Parameters
    ----------
    n : int
        The number of subjects. For planning, take enough for 10,000 events.
    auc : float
        The cumulative/dynamic AUC at `time`, from 0.5 to 0.99. The concordance is a little lower.
    risk : float
        The chance of the event by `time`, if nobody were lost.
    censored : float, default=0.0
        The share of the subjects who are lost before `time`, without having had the event.
    time : float, default=1.0
        The horizon.
    random_state : int, RandomState or Generator, optional
        Fixes the draw.

    Returns
    -------
    y : structured array of shape (n,)
        The target.
    risk : ndarray of shape (n,)
        Each subject's true risk by `time`: the predictions of a perfectly calibrated model.

    References
    ----------
    Riley RD, Collins GS, Ensor J, et al. (2022). Minimum sample size calculations for external
    validation of a clinical prediction model with a time-to-event outcome. Statistics in Medicine
    41, 1280-1295.

    Examples
    --------
    >>> from sksurv_tdroc import cumulative_dynamic_auc, make_cohort
    >>> y, risk = make_cohort(50_000, auc=0.75, risk=0.2, censored=0.3, time=5, random_state=0)
    >>> auc = cumulative_dynamic_auc(y, risk, times=5)
    >>> auc.estimate.round(2), round(auc.sample_size(width=0.1).n_subjects, -2)
    (array([0.75]), 800)
    """
    n, time = read_count("n", n, 1), read_finite("time", time, positive=True)
    risk = read_probability("risk", risk, 0.2)
    if not 0.5 <= (auc := read_number("auc", auc)) <= _HIGHEST_AUC:
        raise ValueError(f"auc must be from 0.5 to {_HIGHEST_AUC}; got {auc:g}.")
    if not 0 <= (censored := read_number("censored", censored)) < 1:
        raise ValueError(f"censored must be a share, at least 0 and below 1; got {censored:g}.")
    generator = np.random.default_rng(draw_seed(random_state))

    spread = 0.0 if auc < 0.5 + 1e-9 else brentq(lambda s: _auc(s, risk) - auc, 0, 30)
    mean = _mean_log_hazard(spread, risk)
    # Times are drawn in units of the horizon, so a hazard is also the cumulative hazard by then.
    hazard = np.exp(mean + spread * generator.normal(size=n))
    failure, end = generator.exponential(size=n) / hazard, np.ones(n)
    if censored:
        rate = _rate_of_loss(np.exp(mean + spread * _SCORES), censored)
        end = np.minimum(end, generator.exponential(1 / rate, n))
    return make_target(time * np.minimum(failure, end), failure <= end), -np.expm1(-hazard)


def _risks(mean: float, spread: float) -> Floats:
    risks: Floats = -np.expm1(-np.exp((mean + spread * _SCORES).clip(max=50)))
    return risks


def _mean_log_hazard(spread: float, risk: float) -> float:
    return float(brentq(lambda mean: _MASS @ _risks(mean, spread) - risk, -1000, 1000))


def _auc(spread: float, risk: float) -> float:
    risks = _risks(_mean_log_hazard(spread, risk), spread)
    cases, controls = _MASS * risks, _MASS * (1 - risks)
    return float(cases @ (controls.cumsum() - controls / 2) / (cases.sum() * controls.sum()))


def _rate_of_loss(hazards: Floats, censored: float) -> float:
    def excess(log_rate: float) -> float:
        # The share lost is the rate times the mean time followed, (1 - exp(-total)) / total.
        rate = np.exp(log_rate)
        return float(rate * (_MASS @ exprel(-(rate + hazards)))) - censored

    return float(np.exp(brentq(excess, -700, 700)))
