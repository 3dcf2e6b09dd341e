"""What analytic and bootstrap uncertainty both provide."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple

import numpy as np

from .._data.arrays import Floats
from .._data.typing import Value

#: The most horizons that a band, or an adjusted p-value, can cover.
MOST_JOINT_HORIZONS = 1000
#: Differences and errors smaller than this are rounding, and count as 0.
ROUNDING = 1e-12
_MOST_DRAWN_VALUES, _MOST_DRAWS = 10_000_000, 50_000


class Interval(NamedTuple, Generic[Value]):
    """Confidence limits: numbers for an Estimate, arrays along the horizons for a Curve.

    References
    ----------
    Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas
    under receiver operating characteristic curves for censored event times with competing risks.
    Statistics in Medicine 32, 5381-5397.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> low, high = cumulative_dynamic_auc(y, X["pnodes"], [365, 1825]).confidence_interval()
    >>> low.round(3), high.round(3)
    (array([0.641, 0.596]), array([0.782, 0.707]))
    """

    low: Value
    high: Value


Interval.__module__ = "sksurv_tdroc"


class Uncertainty(ABC):
    """The errors of a vector of estimates. Undefined entries give NaN."""

    def __init__(self, values: Floats) -> None:
        self._values = values

    @property
    @abstractmethod
    def standard_error(self) -> Floats: ...

    @abstractmethod
    def correlation(self) -> Floats:
        """Return the correlation matrix of those entries whose standard error is not 0."""


def check_joint_limit(values: Floats) -> None:
    """Raise if there are too many horizons for a band or for adjusted p-values."""
    if (n_defined := np.isfinite(values).sum()) > MOST_JOINT_HORIZONS:
        raise ValueError(
            f"Bands and adjusted p-values have a limit of {MOST_JOINT_HORIZONS} horizons; got "
            f"{n_defined}. Pass fewer times, or use confidence_interval() and pvalue, "
            "which hold at each horizon by itself."
        )


def normal_draws(correlation: Floats) -> Floats:
    """Draw correlated standard normals, of shape (draws, entries), from a fixed seed."""
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    # The symmetric root is unique, so draws do not depend on the signs that eigh picks.
    root = (eigenvectors * np.sqrt(eigenvalues.clip(0))) @ eigenvectors.T
    n_draws = min(_MOST_DRAWN_VALUES // len(root), _MOST_DRAWS)
    draws: Floats = np.random.default_rng(0).standard_normal((n_draws, len(root))) @ root
    return draws


def maxima(draws: Floats, alternative: str) -> Floats:
    """Return each draw's most extreme entry, in ascending order. NaN is never the most extreme."""
    entries = np.ascontiguousarray(oriented(draws, alternative).T)
    return np.sort(np.fmax.reduce(entries, initial=-np.inf))


def adjusted_by_maxima(unadjusted: Floats, observed: Floats, drawn_maxima: Floats) -> Floats:
    """Return adjusted p-values: the share of drawn maxima that reach each observed statistic."""
    n_beyond = len(drawn_maxima) - np.searchsorted(drawn_maxima, observed)
    # The answer lies between the unadjusted p-value and Bonferroni's. In the far tail, these bounds
    # are more precise than the draws.
    return np.clip(
        (n_beyond + 1) / (len(drawn_maxima) + 1),
        unadjusted,
        unadjusted * np.isfinite(unadjusted).sum(),
    )


def oriented(z: Floats, alternative: str) -> Floats:
    """Change the statistics' signs so that a larger one always favours the alternative."""
    return np.abs(z) if alternative == "two-sided" else z if alternative == "greater" else -z


def z_scores(difference: Floats, standard_error: Floats) -> Floats:
    """Divide differences by their errors, with 0 for no difference even if its error is 0."""
    return np.where(np.abs(difference) < ROUNDING, 0, difference) / np.maximum(
        standard_error, ROUNDING**2
    )
