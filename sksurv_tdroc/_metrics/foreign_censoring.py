"""Noticing censoring weights from a target that is censored otherwise than the rows at hand."""

import numpy as np

from .._counting.product_limit import ProductLimit
from .._counting.sums import sum_by
from .._data.arrays import Floats
from .._data.cohort import Cohort
from .._data.messages import warn
from .._data.warning_classes import CensoringWarning
from .._methods.cumulative import CumulativeGroups

# The curves must differ by this share, and by so many errors that chance is ruled out, although
# the widest gap is chosen and a search scores hundreds of folds.
_LEAST_GAP, _ERRORS = 0.03, 4.5
_MOST_TIMES = 200


def warn_if_censored_otherwise(groups: CumulativeGroups, source: Cohort) -> None:
    """Compare the two censoring curves where they are furthest apart, up to the last horizon."""
    cohorts, last = (groups.cohort, source), groups.times.argmax()
    horizon, closes = groups.times[last], groups.closes[last]
    earlier = groups.cohort.time[: groups.cuts[last] : len(groups.cohort) // _MOST_TIMES + 1]
    # Where follow-up is cut at the horizon, that cut is no loss to follow-up.
    times = np.r_[earlier[earlier < horizon], np.nextafter(horizon, -1) if closes else horizon]
    curves = [ProductLimit(cohort.weight, cohort.event == 0) for cohort in cohorts]
    cuts = np.array([cohort.time.searchsorted(times, "right") for cohort in cohorts])
    followed = np.array([curve.survival.take(cut) for curve, cut in zip(curves, cuts, strict=True)])
    widest = np.ptp(followed, axis=0).argmax()
    own, other = followed[:, widest]
    if abs(own - other) <= _LEAST_GAP * max(own, other):
        return
    variances, shares = np.transpose(list(map(_variance, cohorts, curves, cuts[:, widest])))
    # If the curves are one, so is the variance per subject; a small cohort may fail to show it.
    if (own - other) ** 2 > _ERRORS**2 * (variances / shares).max() * shares.sum():
        warn(
            f"The censoring weights do not fit these rows: by time {times[widest]:g}, "
            f"{1 - own:.0%} of y_true would be lost to follow-up, and {1 - other:.0%} of the "
            "target in censoring=. That biases the estimate. Leave censoring out, to take the "
            "weights from y_true.",
            CensoringWarning,
        )


def _variance(cohort: Cohort, curve: ProductLimit, cut: int) -> tuple[float, float]:
    """Return the curve's variance just before row `cut`, and 1 over the effective subjects."""

    def squares(per_row: Floats) -> float:
        per_unit = per_row if cohort.unit is None else sum_by(cohort.unit, per_row, 0)
        return float(per_unit @ per_unit)

    slope = curve.log_gradient(np.r_[np.zeros(cut), curve.survival[cut]])
    return squares(cohort.weight * slope), squares(cohort.weight / cohort.weight.sum())
