"""What every result has: an estimate and its uncertainty."""

from functools import cached_property
from typing import Any, Generic, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from .._data.arrays import Bools, Floats, Ints
from .._data.messages import listed, warn
from .._data.options import check_flag, read_confidence_level, read_finite
from .._data.typing import (
    Seed,
    Value,
)
from .._data.warning_classes import InputWarning
from .._methods.members import smallest_size
from .._methods.statistic import Statistic
from .analytic import Analytic
from .asked import Asked
from .bootstrap import Bootstrap, Resampling
from .counts import count_property
from .inference import Inference, LargeSample
from .measure import Measure, is_distance
from .planning import Counts, Pilot, SampleSize
from .pooling_frame import to_pooling_frame
from .portable import Portable, Question, Totals
from .sample import Sample
from .site_terms import SiteTerms, site_terms
from .stored import upgrade_state
from .timeline import Timeline
from .uncertainty import Interval, Uncertainty


class Basis(NamedTuple):
    """The ingredients of a result, from which a comparison or a report derives other results."""

    statistic: Statistic
    sample: Sample
    measure: Measure
    name: str
    values: Floats
    times: Floats | None
    timeline: Timeline | None
    resampling: Resampling | None
    #: For a regression coefficient, the same statistic with a derivative that does not assume that
    #: the regression has the right form.
    exact: Statistic | None
    #: A further error that limits allow for where so few subjects count that they can be alike by
    #: chance. Only a net benefit has one.
    small_count_error: Floats | None


class Result(Generic[Value]):
    """The values of a statistic on a sample, with their errors, intervals and bootstrap.

    Internally the values are always an array. Each element is called an entry: a curve has one for
    each horizon or threshold, and a single number has just one, with `times` set to None.

    The published standard error of a regression coefficient assumes that the regression has the
    right form, and is otherwise up to a quarter too small. The `exact` statistic has a derivative
    without that assumption, and limits use whichever error is larger.
    """

    _timeline: Timeline | None = None
    _exact: Statistic | None = None
    #: The options that the metric was called with. A result with a timeline keeps them there.
    _asked: Asked | None = None
    #: The mean predicted risk, in a measure of calibration.
    _expected_risk: float = np.nan
    #: A result that rests on the same cases and controls, so that they are counted only once.
    _sized_like: "Result | None" = None

    def __init__(
        self,
        statistic: Statistic,
        sample: Sample,
        measure: Measure,
        name: str,
        *,
        times: Floats | None = None,
        timeline: Timeline | None = None,
        values: Floats | None = None,
        resampling: Resampling | None = None,
        resamples: Floats | None = None,
        exact: Statistic | None = None,
        expected_risk: float = np.nan,
        sized_like: "Result | None" = None,
    ) -> None:
        self._expected_risk, self._sized_like = expected_risk, sized_like
        self._statistic, self._sample, self._measure, self._name = statistic, sample, measure, name
        self._times, self._timeline, self._exact = times, timeline, exact
        values = statistic.value(sample.weight) if values is None else values
        self._values: Floats = measure.scale.clip(values)
        self._resampling = resampling
        self._known_uncertainty: Uncertainty | None = (
            None if resamples is None else Bootstrap(self._values, resamples)
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_measure": self._measure.as_plain()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgrade_state(state))

    @property
    def basis(self) -> Basis:
        """The ingredients of this result.

        :meta private:
        """
        return Basis(
            self._statistic,
            self._sample,
            self._measure,
            self._name,
            self._values,
            self._times,
            self._timeline,
            self._resampling,
            self._exact,
            self._small_count_error,
        )

    @property
    def _small_count_error(self) -> Floats | None:
        """A further error for the limits, as described in `Basis`. Most measures have none."""
        return None

    @property
    def has_uncertainty(self) -> bool:
        """Whether there are errors and intervals: analytic ones, or after :meth:`bootstrap`."""
        return self._resampling is not None or self._statistic.analytic

    @property
    def _uncertainty(self) -> Uncertainty:
        """The source of the errors: the bootstrap if there was one, or else the influences."""
        if self._resampling is not None:
            return self.resampled(self._resampling)
        if not self._statistic.analytic:
            raise ValueError(
                f"{self._name} has no analytic standard error with this method. Call bootstrap() "
                "first: result.bootstrap().standard_error."
            )
        return self.analytic()

    @property
    def _sides(self) -> tuple["Result", ...]:
        """The two results that a paired comparison subtracts. Any other result has none."""
        return ()

    def analytic(self) -> Analytic:
        """Return the errors that follow from the subjects' influences, even after a bootstrap.

        :meta private:
        """
        if isinstance(self._known_uncertainty, Analytic):
            return self._known_uncertainty
        order = np.argsort(self._values if self._times is None else self._times, kind="stable")
        sides = tuple(side.analytic() for side in self._sides)
        analytic = Analytic(self._statistic, self._sample, self._values, order, sides)
        if self._resampling is None:
            self._known_uncertainty = analytic
        return analytic

    @cached_property
    def _sizes(self) -> Floats:
        """The effective size of each entry, which is 0 where the estimate is undefined."""
        if self._sides:
            sizes_by_side = (np.atleast_1d(side.effective_size) for side in self._sides)
            smaller: Floats = np.minimum(*sizes_by_side)
            return np.where(np.isnan(self._values), 0, smaller)
        counted = self if self._sized_like is None else self._sized_like
        return np.where(np.isnan(self._values), 0, counted.smallest_group)

    @cached_property
    def smallest_group(self) -> Floats:
        """The effective size of each entry, whether or not its estimate is defined.

        :meta private:
        """
        weight = self._sample.weight
        groups = self._statistic.members(weight)
        return smallest_size(groups, weight, self._sample.unit, len(self._values))

    @cached_property
    def _bias(self) -> Floats | float:
        return self._statistic.bias(self._sample.weight)

    @property
    def _extreme(self) -> Bools:
        """Marks the entries at which an error of 0 is not to be believed; see `Inference`."""
        return self._measure.scale.at_bound(self._values)

    @cached_property
    def _exact_error(self) -> Floats | float:
        """The standard error of the `exact` statistic, or 0 if there is none."""
        if self._exact is None:
            return 0.0
        order = np.arange(len(self._values))
        return Analytic(self._exact, self._sample, self._values, order).standard_error

    def inference(self, asymptotic: bool = False) -> Inference:
        """Return the estimates and errors in the form that gives intervals, bands and tests.

        :meta private:
        """
        check_flag("asymptotic", asymptotic)
        uncertainty, scale = self._uncertainty, self._measure.scale
        errors, small_count_error = uncertainty.standard_error, self._small_count_error
        if asymptotic:
            if isinstance(uncertainty, Bootstrap):
                return uncertainty.percentiles(scale)
            return LargeSample.of(self._values, errors, scale, uncertainty.correlation)
        least_error = 0.0 if self._resampling else self._exact_error
        if small_count_error is not None:
            least_error = np.hypot(errors, small_count_error)
        return Inference.of_sample(
            self._values,
            errors,
            self._sizes,
            scale,
            extreme=self._extreme,
            least_error=np.hypot(np.maximum(errors, least_error), self._bias),
            correlation=uncertainty.correlation,
        )

    def resampled(self, resampling: Resampling) -> Bootstrap:
        """Return the bootstrap errors. The resamples are drawn on the first call, and kept.

        :meta private:
        """
        if not isinstance(self._known_uncertainty, Bootstrap):
            resamples = self._measure.scale.clip(self._resample(resampling))
            self._known_uncertainty = bootstrap = Bootstrap(self._values, resamples)
            where = ""
            if self._times is not None:
                affected = (bootstrap.n_undefined > 0) & ~np.isnan(self._values)
                where = f" at times {listed(self._times[affected])}"
            bootstrap.warn_of_undefined(where)
        return self._known_uncertainty

    def _resample(self, resampling: Resampling) -> Floats:
        """Return the statistic's values in each resample, of shape (resamples, entries)."""
        return resampling.run(self._statistic, self._sample, len(self._values))

    def _as_float_or_array(self, values: Floats | Ints) -> Value:
        """Return a scalar for a single number, or for a curve a copy that the user may change."""
        return cast(Value, values[0].item() if self._times is None else values.copy())

    def _as_interval(self, limits: tuple[Floats, Floats]) -> Interval[Value]:
        low, high = (self._as_float_or_array(self._measure.scale.clip(limit)) for limit in limits)
        return Interval(low, high)

    @property
    def estimate(self) -> Value:
        """The estimate: a number, or an array along the horizons with NaN where undefined."""
        return self._as_float_or_array(self._values)

    @property
    def standard_error(self) -> Value:
        """The standard error, computed on first use.

        Raises ValueError for a method without an analytic one, until :meth:`bootstrap`.
        """
        return self._as_float_or_array(self._uncertainty.standard_error)

    @property
    def effective_size(self) -> Value:
        """The cases or the controls behind the estimate, whichever are fewer.

        It counts subjects, not rows, and is lower where their weights are unequal. Intervals and
        tests have one degree of freedom fewer than this.
        """
        return self._as_float_or_array(self._sizes)

    @count_property
    def n_undefined_resamples(self) -> int | Ints | None:
        """How many resamples left the estimate undefined; None before :meth:`bootstrap`."""
        if self._resampling is None:
            return None
        return cast(
            "int | Ints", self._as_float_or_array(self.resampled(self._resampling).n_undefined)
        )

    def confidence_interval(
        self, confidence_level: float = 0.95, *, asymptotic: bool = False
    ) -> Interval[Value]:
        """Return pointwise limits, which allow for few cases or controls.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.
        asymptotic : bool, default=False
            Whether to give estimate ± z SE instead, or percentiles after :meth:`bootstrap`, as
            the R packages do. These cover too little in small cohorts.

        Returns
        -------
        Interval
            The named tuple ``(low, high)``, within the possible range.
        """
        level = read_confidence_level(confidence_level)
        return self._as_interval(self.inference(asymptotic).interval(level))

    def sample_size(self, width: float, *, confidence_level: float = 0.95) -> SampleSize:
        """Return how many subjects like these would give an interval of some width.

        Call it on a pilot's result, or on that of a large :func:`make_cohort`.

        Parameters
        ----------
        width : float
            The distance from the lower limit to the upper, on the estimate's own scale. About half
            of such studies get a narrower interval, and half a wider one.
        confidence_level : float, default=0.95
            The level of that interval.

        Returns
        -------
        SampleSize
            With a warning if the pilot has too few cases to tell.
        """
        width = read_finite("width", width, positive=True)
        return self._as_pilot().for_width(width, read_confidence_level(confidence_level))

    def _as_pilot(self) -> Pilot:
        counts, inference = self.pilot_counts(), self.inference()
        small_count_error = self._small_count_error
        if self.is_smoothed():
            warn(
                "This estimate is smoothed. The size holds for a study with the same span or "
                "bandwidth as the pilot, and no size removes a bias from smoothing.",
                InputWarning,
            )
        least_error = 0.0 if self._resampling else self._exact_error
        return Pilot(
            inference,
            np.maximum(inference.standard_error, least_error),
            0.0 if small_count_error is None else small_count_error,
            counts,
            self._leading_columns(),
        )

    @property
    def _options(self) -> Asked:
        """The options that the metric was called with, as far as they were recorded."""
        return (self._timeline.asked if self._timeline else self._asked) or {}

    def is_smoothed(self) -> bool:
        """Tell whether the estimate depends on a window, whose default shrinks with the size.

        :meta private:
        """
        windowed = ["nne", "schoenfeld", "local_cox", *(["wmr"] if self._timeline else [])]
        return self._options.get("method") in windowed

    def pilot_counts(self) -> Counts:
        """Count the subjects and events that a planned study is a multiple of.

        :meta private:
        """
        if self._timeline is None and len(self._values) > 1:
            raise ValueError(
                f"A study cannot be planned for a whole {self._name}. Call sample_size on its "
                "area, or on one of its points, such as sensitivity_at_fpr()."
            )
        return Counts.of(self._sample.cohorts[0], self._timeline, self._options, len(self._values))

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> Self:
        """Return a copy whose uncertainty comes from resampled subjects.

        Whatever is derived from the copy, such as its mean, uses the same resamples.

        Parameters
        ----------
        n_resamples : int, default=1000
            How many samples of subjects to draw, with replacement.
        random_state : int, RandomState or Generator, optional
            Fixes the resamples, for any `n_jobs`.
        n_jobs : int, optional
            The number of joblib workers.
        progress : bool, default=True
            Whether to show a bar after a few seconds.
        """
        resampling = Resampling.read(n_resamples, random_state, n_jobs, progress)
        result = object.__new__(type(self))
        result.__setstate__(
            self.__getstate__() | {"_resampling": resampling, "_known_uncertainty": None}
        )
        result.resampled(resampling)
        return result

    def _leading_columns(self) -> dict[str, Any]:
        """Return the columns of `to_frame` that say which horizon or threshold a row is for."""
        return {} if self._times is None else {"time": self._times}

    def _test_columns(self, asymptotic: bool) -> dict[str, Any]:
        """Return the p-value columns of `to_frame`, which only a comparison has."""
        return {}

    def _added_columns(self) -> dict[str, Any]:
        """Return any further columns that a subclass adds to `to_frame`."""
        return {}

    def to_frame(self, confidence_level: float = 0.95, *, asymptotic: bool = False) -> pd.DataFrame:
        """Return a table with one row per horizon, leaving out intervals that need a bootstrap.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the columns ``low`` and ``high``.
        asymptotic : bool, default=False
            Whether to use the large-sample limits and tests of the R packages instead.
        """
        read_confidence_level(confidence_level)
        columns = {**self._leading_columns(), "estimate": self.estimate}
        if self.has_uncertainty:
            columns["standard_error"] = self.standard_error
            columns["low"], columns["high"] = self.confidence_interval(
                confidence_level, asymptotic=asymptotic
            )
            columns |= self._test_columns(asymptotic)
        columns |= self._added_columns()
        if self._resampling is not None:
            columns["n_undefined_resamples"] = self.n_undefined_resamples
        return pd.DataFrame({name: np.atleast_1d(column) for name, column in columns.items()})

    def question(self) -> Question:
        """Return the options and horizons, which must match for results to be pooled.

        :meta private:
        """
        asked = self._timeline.asked if self._timeline else self._asked
        thresholds = self._leading_columns().get("threshold")
        return Question.of(asked, self._statistic, self._timeline, thresholds)

    def site_terms(self) -> SiteTerms:
        """Return the sizes and other terms by which this result is weighted as a site.

        :meta private:
        """
        return SiteTerms(*self._site_terms)

    @cached_property
    def _site_terms(self) -> Floats:
        """The site terms, cached because every comparison with this result needs them again.

        They are a plain array, so that a pickle of the result names no further private class.
        """
        arguments = self._statistic, self._sample, self._measure, self._timeline
        return np.array(site_terms(*arguments, self._values, self._sizes, self._expected_risk))

    @property
    def expected_risk(self) -> float:
        """The mean predicted risk in a measure of calibration, and otherwise NaN.

        :meta private:
        """
        return self._expected_risk

    def portable(self) -> list[Portable]:
        """Return what pooling needs of this result, as a list of one record.

        :meta private:
        """
        question, measure = self.question(), self._measure
        if is_distance(measure.name) and not self.has_uncertainty:
            inference = Inference.of_sample(
                self._values, np.nan * self._values, self._sizes, measure.scale
            )
        else:
            inference = self.inference()
        is_curve, totals = self._times is not None, Totals.of(self._sample)
        return [
            Portable(measure, self._name, question, is_curve, inference, totals, self.site_terms())
        ]

    def to_pooling_frame(self) -> pd.DataFrame:
        """Return all that :func:`pool_sites` needs, in a frame that can travel as a CSV file.

        It has a row per horizon or threshold, and nothing about any one subject.
        """
        return to_pooling_frame(self.portable())

    def _summary(self) -> str:
        if self._times is None:
            return f"{self._values[0]:.4f}"
        points = [
            f"{time:g}: {value:.3f}"
            for time, value in zip(self._times[:4], self._values, strict=False)
        ]
        rest = f", ... at {len(self._times)} times" if len(self._times) > len(points) else ""
        return "{" + ", ".join(points) + rest + "}"

    def __repr__(self) -> str:
        resamples = f", {self._resampling.n_resamples} resamples" if self._resampling else ""
        return f"{type(self).__name__}({self._name} = {self._summary()}{resamples})"


class Estimate(Result[float]):
    """One number with its uncertainty, such as a concordance. ``float(result)`` gives the number.

    Attributes
    ----------
    span : float or None
        The span that was used, for a concordance with a time-varying Cox coefficient.

    References
    ----------
    Uno H, Cai T, Pencina MJ, D'Agostino RB, Wei LJ (2011). On the C-statistics for evaluating
    overall adequacy of risk prediction procedures with censored survival data. Statistics in
    Medicine 30, 1105-1117.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import concordance_index
    >>> X, y = load_gbsg2()
    >>> result = concordance_index(y, X["pnodes"], tau=1825)
    >>> round(float(result), 3), round(result.standard_error, 3)
    (0.63, 0.016)
    """

    __module__ = "sksurv_tdroc"
    span: float | None = None

    def __init__(
        self, *parts: Any, span: float | None = None, asked: Asked | None = None, **options: Any
    ) -> None:
        super().__init__(*parts, **options)
        self.span, self._asked = span, asked

    def __float__(self) -> float:
        return float(self._values[0])

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else repr(self)
