"""The difference between two results, and its test."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias, get_args, overload

import numpy as np
from scipy.special import ndtri

from .._data.arrays import Bools, Floats
from .._data.cohort import Cohort
from .._data.horizons import as_passed
from .._data.messages import listed
from .._data.options import check_choice, check_flag, read_finite, read_probability
from .._data.typing import (
    Alternative,
    MeanWeighting,
    Value,
)
from .._methods.combinations import Difference
from .._plotting.canvas import axes_or_new
from .._plotting.decision import THRESHOLD_LABEL
from .bootstrap import Resampling
from .curve import AlongHorizons, Curve
from .decision_curve import DecisionCurve
from .inference import Inference
from .measure import OBSERVED
from .planning import Counts, SampleSize
from .portable import Question
from .result import Estimate, Result
from .sample import Sample
from .site_terms import SiteTerms
from .timeline import Timeline
from .uncertainty import MOST_JOINT_HORIZONS, ROUNDING, Interval, check_joint_limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Comparable: TypeAlias = Curve | DecisionCurve | Estimate


class Comparison(AlongHorizons[Value]):
    """The difference a - b between two curves or two Estimates, from :func:`compare`.

    Attributes
    ----------
    alternative : str
        The alternative hypothesis of the p-values. Intervals are always two-sided.
    paired : bool
        Whether both results come from the same subjects.
    asymptotic : bool
        Whether its tests and limits are the large-sample ones.

    References
    ----------
    Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas
    under receiver operating characteristic curves for censored event times with competing risks.
    Statistics in Medicine 32, 5381-5397.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import compare, cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> nodes = cumulative_dynamic_auc(y, X["pnodes"], times=[365, 1825])
    >>> size = cumulative_dynamic_auc(y, X["tsize"], times=[365, 1825])
    >>> difference = compare(nodes, size)
    >>> difference.estimate.round(3), difference.pvalue.round(3)
    (array([0.145, 0.036]), array([0.004, 0.333]))
    """

    __module__ = "sksurv_tdroc"
    asymptotic: bool = False

    def __init__(
        self,
        a: Result,
        b: Result,
        alternative: Alternative,
        paired: bool,
        resampling: Resampling | None,
        asymptotic: bool = False,
    ) -> None:
        self.asymptotic = asymptotic
        self._a, self._b, self.alternative, self.paired = a, b, alternative, paired
        first, second = a.basis, b.basis
        cohorts = first.sample.cohorts + second.sample.cohorts
        n_first_rows = None if paired else len(first.sample.weight)
        difference = first.values - second.values
        difference[np.abs(difference) < ROUNDING] = 0
        same_name = first.name == second.name
        exact = None
        if first.exact is not None and second.exact is not None:
            exact = Difference(first.exact, second.exact, n_first_rows)
        super().__init__(
            Difference(first.statistic, second.statistic, n_first_rows),
            first.sample if paired else Sample(cohorts),
            first.measure.minus(second.measure),
            f"Difference in {first.name}" if same_name else f"{first.name} - {second.name}",
            times=first.times,
            values=difference,
            resampling=resampling,
            exact=exact,
        )

    @property
    def _sides(self) -> tuple[Result, ...]:
        return (self._a, self._b) if self.paired else ()

    @property
    def _vertical_label(self) -> str:
        same_name = self._a.basis.name == self._b.basis.name
        return f"{self._name}\n(first minus second)" if same_name else self._name

    @property
    def _extreme(self) -> Bools:
        a_at_bound, b_at_bound = (
            side.measure.scale.at_bound(side.values) for side in (self._a.basis, self._b.basis)
        )
        # An error of 0 is believable only where a score is compared with itself. Then the
        # difference is 0, and not merely because both estimates are at the end of their range.
        return (np.abs(self._values) > 0) | (a_at_bound & b_at_bound)

    @property
    def _small_count_error(self) -> Floats | None:
        if self._a.basis.measure.name == OBSERVED.name and self.has_uncertainty:
            return self._error_hidden_by_few_events
        a, b = self._a.basis.small_count_error, self._b.basis.small_count_error
        if a is None or b is None:
            return a
        return np.maximum(a, b) if self.paired else np.hypot(a, b)

    @cached_property
    def _error_hidden_by_few_events(self) -> Floats:
        """What the error of a difference between two groups' risks lacks.

        A small group that happens to have no event has an error of 0, which would make any other
        risk seem to differ. So each side counts with the distance to its own limit that faces the
        other side, as in Newcombe's (1998) interval.
        """
        hidden = np.zeros(len(self._values))
        for side, is_lower in ((self._a, self._values < 0), (self._b, self._values > 0)):
            if side.has_uncertainty:
                own = side.inference()
                low, high = own.interval(0.95)
                error = np.where(is_lower, high - own.values, own.values - low) / ndtri(0.975)
                hidden += np.nan_to_num(error**2 - own.standard_error**2).clip(0)
        return np.where(self._values == 0, 0.0, np.sqrt(hidden))

    def inference(self, asymptotic: bool = False) -> Inference:
        """:meta private:"""
        return super().inference(asymptotic or self.asymptotic)

    def _resample(self, resampling: Resampling) -> Floats:
        """Subtract the two results' resamples if both have these already; otherwise draw them."""
        a, b = self._a, self._b
        if self.paired and a.basis.resampling == b.basis.resampling == resampling:
            return a.resampled(resampling).resamples - b.resampled(resampling).resamples
        return super()._resample(resampling)

    @property
    def times(self) -> Floats | None:
        """The horizons, or None if two single numbers or two decision curves are compared."""
        return self._a.times if isinstance(self._a, Curve) else None

    @property
    def thresholds(self) -> Floats | None:
        """The risk thresholds, if two decision curves are compared."""
        return self._a.thresholds if isinstance(self._a, DecisionCurve) else None

    def _leading_columns(self) -> dict[str, Any]:
        thresholds = self.thresholds
        return super()._leading_columns() if thresholds is None else {"threshold": thresholds}

    def _draw(
        self, ax: "Axes | None", limits: Interval | None, label: str | None, options: dict[str, Any]
    ) -> "Axes":
        if self.thresholds is not None:
            ax = axes_or_new(ax)
            ax.set_xlabel(ax.get_xlabel() or THRESHOLD_LABEL)
        return super()._draw(ax, limits, label, options)

    @property
    def pvalue(self) -> Value:
        """The p-value for no difference, at each horizon by itself."""
        return self._as_float_or_array(self.inference(False).pvalue(self.alternative))

    @property
    def adjusted_pvalue(self) -> Value:
        """The p-values adjusted over the horizons by the largest statistic; up to 1,000."""
        check_joint_limit(self._values)  # before the errors, which take a pass per horizon
        return self._adjusted_pvalue(self.inference(False))

    def _adjusted_pvalue(self, inference: Inference) -> Value:
        return self._as_float_or_array(inference.adjusted_pvalue(self.alternative).clip(0, 1))

    def mean(self, weighting: MeanWeighting | None = None) -> "Comparison[float]":
        """Compare the means of the two curves, over the horizons at which both are defined.

        Parameters
        ----------
        weighting : {"events", "uniform", "time"}, optional
            As in :meth:`Curve.mean`.

        Returns
        -------
        Comparison
        """
        if not (isinstance(self._a, Curve) and isinstance(self._b, Curve)):
            compared = "two single numbers" if self._times is None else "decision curves"
            raise ValueError(f"mean() needs curves over time; this compares {compared}.")
        defined = ~np.isnan(self._values)
        a, b = self._a.mean_among(defined, weighting), self._b.mean_among(defined, weighting)
        return Comparison(a, b, self.alternative, self.paired, self._resampling, self.asymptotic)

    def sample_size(
        self,
        width: float | None = None,
        *,
        confidence_level: float = 0.95,
        power: float | None = None,
        difference: float | None = None,
        alpha: float = 0.05,
    ) -> SampleSize:
        """Return how many subjects like these would give this test some power.

        Parameters
        ----------
        width, confidence_level : float, optional
            To plan for the width of the difference's interval instead of a power, as in
            :meth:`Estimate.sample_size`.
        power : float, default=0.8
            The chance that the test finds the difference, at each horizon by itself.
        difference : float, optional
            The true difference to detect, first minus second. By default it is the one found here,
            with a warning if that is noisy.
        alpha : float, default=0.05
            The level of the test, which has this comparison's ``alternative``.

        Returns
        -------
        SampleSize
            It is for the default tests and limits, even if this comparison is ``asymptotic``.
        """
        if self.asymptotic:
            default = Comparison[Any](
                self._a, self._b, self.alternative, self.paired, self._resampling
            )
            options = {"confidence_level": confidence_level, "alpha": alpha}
            return default.sample_size(width, power=power, difference=difference, **options)
        if width is not None:
            if power is not None or difference is not None or alpha != 0.05:
                raise ValueError(
                    "width plans an interval, and power, difference and alpha plan a test. Pass "
                    "one or the other, by name."
                )
            return super().sample_size(width, confidence_level=confidence_level)
        if confidence_level != 0.95:
            raise ValueError("confidence_level goes with width. For the test's level, pass alpha=.")
        power = read_probability("power", 0.8 if power is None else power, 0.8)
        if power <= (alpha := read_probability("alpha", alpha, 0.05)):
            raise ValueError(f"power must exceed alpha; got power={power:g} and alpha={alpha:g}.")
        difference = None if difference is None else read_finite("difference", difference)
        return self._as_pilot().for_power(power, difference, alpha, self.alternative)

    def is_smoothed(self) -> bool:
        """:meta private:"""
        return self._a.is_smoothed() or self._b.is_smoothed()

    def pilot_counts(self) -> Counts:
        """:meta private:"""
        return self._a.pilot_counts().beside(self._b.pilot_counts(), paired=self.paired)

    def _test_columns(self, asymptotic: bool) -> dict[str, Any]:
        inference = self.inference(asymptotic)
        columns: dict[str, Any] = {"pvalue": inference.pvalue(self.alternative)}
        if self._times is not None and np.isfinite(self._values).sum() <= MOST_JOINT_HORIZONS:
            columns["adjusted_pvalue"] = self._adjusted_pvalue(inference)
        return columns

    def question(self) -> Question:
        """:meta private:"""
        test = {name: str(getattr(self, name)) for name in ("alternative", "paired", "asymptotic")}
        return self._a.question().minus(self._b.question(), test)

    def site_terms(self) -> SiteTerms:
        """:meta private:"""
        return self._a.site_terms().minus(self._b.site_terms(), paired=self.paired)

    def __float__(self) -> float:
        if self._times is not None:
            raise TypeError("A comparison of curves is not one number; use mean() or estimate.")
        return float(self._values[0])

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else repr(self)


@overload
def compare(
    a: Estimate,
    b: Estimate,
    *,
    alternative: Alternative = ...,
    paired: bool = ...,
    asymptotic: bool = ...,
) -> Comparison[float]: ...
@overload
def compare(
    a: Curve | DecisionCurve,
    b: Curve | DecisionCurve,
    *,
    alternative: Alternative = ...,
    paired: bool = ...,
    asymptotic: bool = ...,
) -> Comparison[Floats]: ...
@overload
def compare(
    a: Comparable,
    b: Comparable,
    *,
    alternative: Alternative = ...,
    paired: bool = ...,
    asymptotic: bool = ...,
) -> Comparison[Any]: ...
def compare(
    a: Comparable,
    b: Comparable,
    *,
    alternative: Alternative = "two-sided",
    paired: bool = True,
    asymptotic: bool = False,
) -> Comparison:
    """Test the difference between two results of one kind. ``compare_auc`` is another name.

    Parameters
    ----------
    a, b : Curve, DecisionCurve or Estimate
        Two of a kind. Curves must have the same horizons, and decision curves the same thresholds
        unless both have the default ones. If either was bootstrapped, so is the comparison.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" tests whether `a` exceeds `b`, which for a Brier score means that it is worse.
    paired : bool, default=True
        True for two scores on the same target and weights; False for independent cohorts.
    asymptotic : bool, default=False
        Whether to use the large-sample tests and limits of the R packages, which reject too often
        where cases are few.

    Returns
    -------
    Comparison

    References
    ----------
    Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas
    under receiver operating characteristic curves for censored event times with competing risks.
    Statistics in Medicine 32, 5381-5397.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import compare, concordance_index
    >>> X, y = load_gbsg2()
    >>> test = compare(concordance_index(y, X["pnodes"]), concordance_index(y, X["tsize"]))
    >>> round(test.estimate, 3), test.pvalue < 0.05
    (0.071, True)
    """
    check_choice("alternative", alternative, get_args(Alternative))
    check_flag("paired", paired)
    check_flag("asymptotic", asymptotic)
    if isinstance(a, Curve) and isinstance(b, Curve):
        _check_same_horizons(a.basis.timeline, b.basis.timeline)
    elif isinstance(a, DecisionCurve) and isinstance(b, DecisionCurve):
        _check_same_horizons(a.basis.timeline, b.basis.timeline)
        a, b = a.extended_to(b), b.extended_to(a)
        if not _equal_arrays(a.thresholds, b.thresholds):
            raise ValueError(
                f"The two results have different thresholds: {listed(a.thresholds)} against "
                f"{listed(b.thresholds)}. Compute both with the same thresholds=."
            )
    elif not (isinstance(a, Estimate) and isinstance(b, Estimate)):
        raise TypeError(
            f"compare takes two Curves or two Estimates, or two DecisionCurves; got "
            f"{type(a).__name__} and "
            f"{type(b).__name__}. Pass the results of the metrics themselves, not their numbers; "
            "a curve's mean() is an Estimate, and so is a Calibration's slope."
        )
    first, second = a.basis, b.basis
    if first.measure.name != second.measure.name:
        raise ValueError(
            f"{first.name} and {second.name} are different measures, so their difference means "
            "nothing. Compute the same measure for both models."
        )
    if paired:
        _check_same_target(first.sample.cohorts[0], second.sample.cohorts[0])
        if isinstance(a, Estimate) and first.timeline and second.timeline:
            _check_same_horizons(first.timeline.in_order(), second.timeline.in_order())
    return Comparison(a, b, alternative, paired, first.resampling or second.resampling, asymptotic)


compare_auc = compare


def _check_same_horizons(a: Timeline | None, b: Timeline | None) -> None:
    assert a is not None
    assert b is not None
    for name, a_times, b_times in (
        ("horizons", a.times, b.times),
        ("landmarks", a.landmarks, b.landmarks),
    ):
        if not _equal_arrays(a_times, b_times):
            first, second = (
                "none" if times is None else listed(as_passed(times))
                for times in (a_times, b_times)
            )
            raise ValueError(
                f"The two results have different {name}: {first} against {second}. Compute both "
                "with the same times= and landmark=."
            )


def _check_same_target(a: Cohort, b: Cohort) -> None:
    fields = {
        "time": "times",
        "event": "events",
        "entry": "entry times",
        "rows": "order of rows",
        "subject": "subjects",
        "weight": "sample_weight",
    }
    for field, name in fields.items():
        if not _equal_arrays(getattr(a, field), getattr(b, field)):
            raise ValueError(
                f"A paired comparison needs the same target in both results; these differ in "
                f"their {name}. Use the same y_true and sample_weight for both, or pass "
                "paired=False if the cohorts are independent."
            )


def _equal_arrays(a: Floats | None, b: Floats | None) -> bool:
    return a is b if a is None or b is None else np.array_equal(a, b)
