"""The calibration of predicted risks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.arrays import Floats
from .._data.messages import NotEstimableError, listed, warn
from .._data.options import check_choice
from .._data.typing import (
    CalibrationMethod,
    CensoringSource,
    Covariates,
    Landmark,
    TargetLike,
)
from .._data.warning_classes import InputWarning, UndefinedEstimateWarning
from .._methods.calibration import (
    CalibrationFits,
    CalibrationRecipe,
    CoxCalibrationRecipe,
    PseudoValueRecipe,
    per_expected,
)
from .._methods.cumulative import CumulativeGroups
from .._results import measure
from .._results.calibration import Calibration
from .calling import public_metric
from .description import Metric, for_cause
from .one_horizon import describe_at_horizon, read_at_horizon

# Tied times may move the Cox slope by this much before we say so.
_MOST_LOST_TO_TIES = 0.05
# A collapse gets no warning if it is both among a smaller share of the subjects, and nearer to
# their risks, than this. It then barely shows, and the limits allow for it all the same.
_SLIGHT_SHARE, _SLIGHT_GAP = 0.1, 0.04
_MANY_EVENTS = 20

CALIBRATION = Metric(
    measure.CALIBRATION["slope"],
    [PseudoValueRecipe(), CoxCalibrationRecipe()],
    partial(describe_at_horizon, "calibration"),
)


@public_metric
def calibration(
    y_true: TargetLike,
    y_risk: ArrayLike,
    time: float,
    *,
    cause: int | None = None,
    method: CalibrationMethod = "pseudo",
    censoring: CensoringSource = None,
    X: Covariates = None,
    landmark: Landmark = None,
    sample_weight: ArrayLike | None = None,
) -> Calibration:
    """Estimate whether those given a risk of 20% have the event 20% of the time, and so on.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row; see :func:`make_target`.
    y_risk : array-like of shape (n,)
        The chance of the event, or of `cause`, by the horizon: not of surviving it.
    time : float
        The horizon that the risks are for. Without a case by then, observed/expected is 0, and the
        intercept and slope are NaN.
    cause : int, optional
        With competing risks, the code of the cause.
    method : {"pseudo", "cox"}, default="pseudo"
        How the slope and the curve are fitted: to pseudo-values at the horizon, or, for one
        cause, by a Cox model of the whole follow-up until then. The two slopes can differ. The
        pseudo-value curve is a logistic regression on a spline of the risk's logit.
    censoring, X : optional
        Where censoring weights come from, as in :func:`cumulative_dynamic_auc`. They then take
        the place of pseudo-values and Kaplan-Meier risks, which are biased if censoring depends
        on the risk. Not for ``method="cox"``.
    landmark : float or "entry", optional
        Use only those at risk after this time. `y_risk` is then the chance given that.
    sample_weight : array-like of shape (n,), optional
        Estimates equal those on rows repeated that often; errors treat them as sampling weights.

    Returns
    -------
    Calibration
        A measure that these risks leave undefined is NaN, with a warning. There is also a warning
        if the curve collapses to 0 or 1 where the cases or controls are too few to fit it.

    References
    ----------
    van Geloven N, Giardiello D, Bonneville EF, et al. (2022). Validation of prediction models in
    the presence of competing risks: a guide through modern methods. BMJ 377, e069249.

    McLernon DJ, Giardiello D, Van Calster B, et al. (2023). Assessing performance and clinical
    usefulness in prediction models with survival outcomes: practical guidance for Cox proportional
    hazards models. Annals of Internal Medicine 176, 105-114.

    Examples
    --------
    >>> import numpy as np
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import calibration
    >>> X, y = load_gbsg2()
    >>> risk = 1 - np.exp(-0.25 * np.sqrt(X["pnodes"]))
    >>> fit = calibration(y, risk, time=1825)
    >>> round(fit.observed_expected.estimate, 2), round(fit.slope.estimate, 2)
    (1.35, 0.88)
    """
    options = {"time": time, "cause": cause, "landmark": landmark, "censoring": censoring, "X": X}
    options["method"] = method
    recipe = calibration_recipe(method, censoring)
    found = read_at_horizon(
        "calibration", y_true, y_risk, sample_weight, options, needs_control=True
    )
    groups = found.groups
    if groups.is_other[: groups.cuts[0]].any():
        _check_causes(recipe, groups.cohort.causes(), "method")
    if groups.n_cases[0] and groups.n_controls[0]:
        fits = CalibrationFits(groups, found.risk, recipe, found.known)
        _warn_of_failed_fits(fits)
        _warn_of_collapse(fits)
        _warn_of_ties(fits)
    else:
        _refuse_early_horizon(groups, found.risk)
        # Observed/expected still counts towards a mean over sites. A Cox model cannot even start.
        fits = CalibrationFits(groups, found.risk, PseudoValueRecipe(), found.known)
        _warn_of_one_outcome(groups)
    return Calibration(fits, found.rows, found.timeline, method, for_cause(cause))


def calibration_recipe(
    method: Any, censoring: Any, causes: Sequence[int] = (), *, option: str = "method"
) -> CalibrationRecipe:
    """Return the method that the caller's `option` names, unless it cannot do what is asked."""
    check_choice(option, method, [recipe.name for recipe in CALIBRATION.methods])
    recipe = CALIBRATION.method({"method": method})
    if censoring is not None and "censoring" not in recipe.options:
        raise ValueError(
            f"{option}={method!r} cannot use censoring=, as it takes no censoring weights. Use "
            f"{option}='pseudo', or leave censoring out."
        )
    if len(causes) > 1:
        _check_causes(recipe, causes, option)
    return recipe


def _check_causes(recipe: CalibrationRecipe, causes: Sequence[int], option: str) -> None:
    if not recipe.takes_competing_risks:
        raise ValueError(
            f"{option}={recipe.name!r} is for one cause, so it cannot use cause= among the causes "
            f"{listed(causes)}. Use {option}='pseudo'."
        )


def _warn_of_collapse(fits: CalibrationFits) -> None:
    if not fits.collapsed_to:
        return
    curve = fits.curve_at_rows()
    collapsed = fits.is_collapsed(fits.risk, curve)
    share = np.average(collapsed, weights=fits.groups.cohort.weight)
    if share < _SLIGHT_SHARE and np.abs(curve - fits.risk)[collapsed].max() < _SLIGHT_GAP:
        return
    bounds = " or ".join(str(bound) for bound in fits.collapsed_to)
    missing = " or ".join("controls" if bound else "cases" for bound in fits.collapsed_to)
    warn(
        f"The calibration curve collapses to {bounds} for {share:.0%} of the subjects, among whom "
        f"there are too few {missing} to fit it. That can happen by chance to a sound model. The "
        "limits of the curve and of ici, e50 and e90 allow for it, but those three estimates may "
        "be too high. Rely on observed_expected and groups(), or use a larger sample.",
        UndefinedEstimateWarning,
    )


def _refuse_early_horizon(groups: CumulativeGroups, risk: Floats) -> None:
    """Many events are expected and nothing at all has happened: the horizon is a mistake."""
    first = groups.cohort.time[0]
    if groups.times[0] < first and groups.cohort.event.any() and risk.sum() > _MANY_EVENTS:
        raise NotEstimableError(
            f"The calibration is undefined at time {groups.times[0]:g} (no case yet), though the "
            f"risks predict {risk.sum():.0f} events. The first follow-up ends at time {first:g}: "
            "give time in the unit of the target."
        )


def _warn_of_one_outcome(groups: CumulativeGroups) -> None:
    cases = groups.cohort.case_times(groups.cause)
    first = f" The first case is at time {cases[0]:g}." if cases.size else ""
    reason = "no control left" if groups.n_cases[0] else "no case yet"
    warn(
        f"The calibration intercept and slope are undefined at time {groups.times[0]:g} "
        f"({reason}), and only observed_expected is of use.{first}",
        UndefinedEstimateWarning,
    )


def _warn_of_ties(fits: CalibrationFits) -> None:
    if not fits.spline.n_terms:
        return
    lost = abs(fits.slope.regression.lost_to_ties()[0] * fits.slope.factor)
    if lost > _MOST_LOST_TO_TIES:
        warn(
            "Many events share their times, and such ties flatten the Cox calibration curve: its "
            f"slope is too near 0 by {lost:.2f} or more. Use the method 'pseudo', which ties do "
            "not bias.",
            InputWarning,
        )


def _warn_of_failed_fits(fits: CalibrationFits) -> None:
    regressions = {"intercept": fits.intercept.regression, "slope": fits.slope.regression}
    failed = [name for name, regression in regressions.items() if not regression.observed.is_peak]
    faults = []
    if np.isnan(per_expected(fits.risk, fits.groups.cohort.weight)):
        faults.append("Every risk is 0, so observed_expected is NaN.")
    if not fits.spline.n_terms:
        faults.append("The risks are all alike, so the calibration slope is NaN.")
    if failed:
        faults.append(f"The fit of the calibration {' and '.join(failed)} does not converge: NaN.")
    if not fits.curve.observed.is_peak:
        faults.append(
            "The calibration curve does not converge, so it has no limits, and ici, e50 and e90 "
            "are those of a curve that jumps to 0 or 1."
        )
    if failed or not fits.curve.observed.is_peak:
        faults.append(
            "This happens with few cases or controls, or risks that separate them. Rely on "
            "observed_expected and groups(), or use a larger sample."
        )
    if faults:
        warn(" ".join(faults), UndefinedEstimateWarning)
