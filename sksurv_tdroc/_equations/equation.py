"""A published equation as a fitted model."""

import hashlib
from collections.abc import Mapping
from typing import Any, Self, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags, TargetTags
from sklearn.utils.metaestimators import available_if

from .._counting.cause_hazards import WIDEST_SPREAD
from .._data.arrays import Floats
from .._data.horizons import read_times
from .._data.messages import listed
from .._data.options import check_choice, read_count, read_finite
from .._data.typing import Covariates, Numbers, TargetLike, UpdateMethod
from .printing import as_text
from .reading import read_baseline, read_coefficients, read_design, warn_of_absurd_risks
from .updating import Published, censored_at, read_rows, updated_state

# Times that differ by less than this share are the same but for rounding.
_SAME_TIME = 1e-9


class RiskEquation:
    """A published equation, ``risk = 1 - S0(t) ** exp(sum(b * x) - offset)``, as a fitted model.

    It is never refitted. ``print(equation)`` writes it out for a paper.

    Parameters
    ----------
    coefficients : dict or Series
        The log hazard ratio of each column of X, by name; other columns are ignored. For a ready
        linear predictor, pass ``{"lp": 1}``.
    baseline_survival : dict or Series
        S0 at each horizon, in the target's unit of time. Other horizons are refused.
    offset : float, default=0.0
        The sum of the terms for the subject whom S0 describes, often the mean in the paper's data.
    cause : int, optional
        Makes it a Fine-Gray equation for the cause with this code, so that S0 is one minus the
        baseline cumulative incidence. Without it, the equation gives no risks where there are
        competing events.

    Attributes
    ----------
    coefficients, baseline_survival : dict
    offset : float
    cause : int or None
    method : str or None
        How it was updated. For a published equation, this and all that follow are None.
    standard_errors, baseline_standard_errors : dict
        Those of the coefficients, NaN if they were kept, and of the baseline survival.
    slope, slope_standard_error : float or None
        The factor on the published coefficients, after ``method="slope"``.
    pvalue : float
        Whether the update's last step was needed; see :meth:`update`. NaN if nothing can be tested.
    test : str or None
        The name of that test.
    robust : bool
        Whether the errors are sandwich ones.
    n_subjects, n_events : int
        What it was updated on.

    See Also
    --------
    CalibratedModel : Gives an equation's score a baseline at all times, or a spline.

    References
    ----------
    Royston P, Altman DG (2013). External validation of a Cox prognostic model: principles and
    methods. BMC Medical Research Methodology 13, 33.

    van Houwelingen HC (2000). Validation, calibration, revision and combination of prognostic
    survival models. Statistics in Medicine 19, 3401-3415.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import RiskEquation
    >>> X, y = load_gbsg2()
    >>> equation = RiskEquation({"pnodes": 0.08, "tsize": 0.01}, {1825: 0.6}, offset=0.5)
    >>> equation.predict_risk(X[:3], 1825).round(2)
    array([0.38, 0.46, 0.59])
    >>> round(equation.update(X, y, method="slope").slope, 2)
    0.67
    """

    __module__ = "sksurv_tdroc"
    method: UpdateMethod | None = None
    standard_errors: dict[Any, float] | None = None
    baseline_standard_errors: dict[float, float] | None = None
    slope: float | None = None
    slope_standard_error: float | None = None
    pvalue: float | None = None
    test: str | None = None
    robust: bool | None = None
    n_subjects: int | None = None
    n_events: int | None = None
    #: A digest of the covariates that it was updated on.
    _updated_on: str | None = None

    def __init__(
        self,
        coefficients: Mapping[Any, float],
        baseline_survival: Mapping[Any, float],
        *,
        offset: float = 0.0,
        cause: int | None = None,
    ) -> None:
        self.coefficients = read_coefficients(coefficients)
        self.baseline_survival = read_baseline(baseline_survival)
        self.offset = read_finite("offset", offset)
        self.cause = None if cause is None else read_count("cause", cause, 1)

    def _design(self, X: Any) -> Floats:
        return read_design(X, list(self.coefficients))

    def predict(self, X: Covariates) -> Floats:
        """Return the linear predictor less the offset: the log hazard ratio against S0."""
        return self._log_ratios(self._design(X))

    def _log_ratios(self, design: Floats) -> Floats:
        linear: Floats = np.array([*self.coefficients.values()]) @ design - self.offset
        # Round coefficients give many equal sums, such as 3 * 0.2 and 0.6, which must stay tied.
        return linear.round(12)

    def _baseline_hazards(self, times: Numbers | None) -> Floats:
        known = np.array([0.0, *self.baseline_survival])
        hazards = np.r_[0.0, -np.log([*self.baseline_survival.values()])]
        asked = known[1:] if times is None else read_times(times)
        places = known.searchsorted(asked * (1 - _SAME_TIME)).clip(max=len(known) - 1)
        if (unknown := ~np.isclose(known[places], asked, rtol=_SAME_TIME, atol=0)).any():
            raise ValueError(
                f"The equation has no baseline survival for time {listed(asked[unknown])}, only "
                f"for {listed(known[1:])}. Ask for those times, in the target's unit, or estimate "
                "the baseline at others with update(X, y, method='baseline', times=...)."
            )
        chosen: Floats = hazards[places]
        return chosen

    def _hazards(self, X: Any, times: Numbers | None) -> Floats:
        """Return cumulative hazards, of shape (n, len(times)), or (n,) for a single number."""
        baseline, design = self._baseline_hazards(times), self._design(X)
        ratios = np.exp(self._log_ratios(design).clip(max=WIDEST_SPREAD))
        if ratios.size:
            last, survival = max(self.baseline_survival.items())
            means = design.mean(axis=1) * [*self.coefficients.values()]
            terms = dict(zip(self.coefficients, means, strict=True))
            warn_of_absurd_risks(1 - survival**ratios, last, terms, self.offset)
        hazards: Floats = np.outer(ratios, baseline)
        return hazards[:, 0] if times is not None and np.ndim(times) == 0 else hazards  # type: ignore[arg-type]

    def predict_risk(self, X: Covariates, times: Numbers | None = None) -> Floats:
        """Return the chance of the event, or of `cause`, by each time.

        Parameters
        ----------
        X : DataFrame, structured array or dict of columns
            The covariates.
        times : float or array-like, optional
            Some of the times in ``baseline_survival``; all of them by default.

        Returns
        -------
        ndarray of shape (n, len(times)), or (n,) for a single number
        """
        risks: Floats = -np.expm1(-self._hazards(X, times))
        return risks

    @available_if(lambda equation: equation.cause is None)  # type: ignore[untyped-decorator]
    def predict_survival_function(self, X: Covariates, times: Numbers | None = None) -> Floats:
        """Return one minus :meth:`predict_risk`, if the equation has no `cause`."""
        survival: Floats = np.exp(-self._hazards(X, times))
        return survival

    @available_if(lambda equation: equation.cause is not None)  # type: ignore[untyped-decorator]
    def predict_cumulative_incidence(self, X: Covariates, times: Numbers | None = None) -> Floats:
        """Return :meth:`predict_risk`, if the equation has a `cause`."""
        return self.predict_risk(X, times)

    def update(
        self,
        X: Covariates,
        y: TargetLike,
        method: UpdateMethod = "slope",
        *,
        times: Numbers | None = None,
        tau: float | None = None,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Return a new equation, re-estimated on these rows by a Cox or Fine-Gray model.

        Judge it on other rows, or in folds: on these it looks right by construction.

        Parameters
        ----------
        X : DataFrame, structured array or dict of columns
            The covariates.
        y : structured array, DataFrame or dict of columns
            The target. With delayed entry, some subjects must enter near time 0.
        method : {"slope", "baseline", "refit"}, default="slope"
            What is estimated besides the baseline survival: one factor on all the coefficients;
            nothing; or each coefficient. The new ``pvalue`` tests "baseline" against this equation,
            "slope" against "baseline", and "refit" against "slope".
        times : float or array-like, optional
            The horizons of the new baseline survival; by default this equation's.
        tau : float, optional
            Censor follow-up at this time, so that later events do not affect the coefficients.
        sample_weight : array-like of shape (n,), optional
            Sampling weights.
        groups : array-like of shape (n,), optional
            Clusters of rows that are not independent, such as families.

        Returns
        -------
        RiskEquation
            After "baseline" it has the same offset; otherwise the mean of its terms in these rows.

        Notes
        -----
        Ties follow Breslow's rule. Errors are robust with weights, groups or competing events.
        "slope" and "refit" are tested by the likelihood ratio, or with weights or groups by the
        robust score test. "baseline" has a Wald test of the log cumulative hazard at each published
        horizon, adjusted for their number.
        """
        check_choice("method", method, get_args(UpdateMethod))
        horizons = np.unique(read_times([*self.baseline_survival] if times is None else times))
        design = self._design(X)
        cohort, cause = read_rows(X, y, design.shape[1], sample_weight, groups, self.cause)
        if tau is not None:
            if read_finite("tau", tau, positive=True) < horizons[-1]:
                raise ValueError(
                    f"tau={tau:g} ends follow-up before the horizon {horizons[-1]:g}. Raise tau, "
                    "or choose earlier horizons with times=."
                )
            cohort = censored_at(cohort, tau)
        published = Published(self.coefficients, self.baseline_survival, self.offset, self.cause)
        state = updated_state(published, cohort, cause, design[:, cohort.rows], method, horizons)
        updated = object.__new__(type(self))
        vars(updated).update(state, _updated_on=_digest(design))
        return updated

    def was_updated_on(self, X: Covariates) -> bool:
        """Tell whether these are the rows that it was updated on, in any order.

        :meta private:
        """
        return self._updated_on is not None and self._updated_on == _digest(self._design(X))

    def to_frame(self) -> pd.DataFrame:
        """Return a row per ``predictor``, with ``coefficient`` and ``hazard_ratio``.

        An updated equation also has the coefficient's ``standard_error``.
        """
        values = np.array([*self.coefficients.values()])
        columns: dict[str, Any] = {"predictor": list(self.coefficients), "coefficient": values}
        if self.standard_errors is not None:
            columns["standard_error"] = list(self.standard_errors.values())
        return pd.DataFrame(columns | {"hazard_ratio": np.exp(values)})

    def fit(self, X: Covariates, y: object = None, **ignored: Any) -> Self:
        """Change nothing, so that the equation can end a pipeline. To re-estimate it, update it."""
        return self

    def __sklearn_clone__(self) -> Self:
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_tags__(self) -> Any:
        return Tags(estimator_type=None, target_tags=TargetTags(required=False))

    def __str__(self) -> str:
        return as_text(self)

    def __repr__(self) -> str:
        options = f", offset={self.offset!r}" if self.offset else ""
        options += "" if self.cause is None else f", cause={self.cause}"
        return f"RiskEquation({self.coefficients!r}, {self.baseline_survival!r}{options})"


def _digest(design: Floats) -> str:
    return hashlib.sha256(np.sort(design).tobytes()).hexdigest()
