"""What every result has: an estimate and its uncertainty."""

from functools import cached_property
from typing import Any, Generic, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from .._data.arrays import Bools, Floats, Ints
from .._data.messages import listed
from .._data.options import check_flag, read_confidence_level
from .._data.typing import (
    Seed,
    Value,
)
from .._methods.members import smallest_size
from .._methods.statistic import Statistic
from .analytic import Analytic
from .asked import Asked
from .bootstrap import Bootstrap, Resampling
from .counts import count_property
from .inference import Inference, LargeSample
from .measure import Measure, is_distance
from .pooling_frame import to_pooling_frame
from .portable import Portable, Question, Totals
from .sample import Sample
from .site_terms import SiteTerms, site_terms
from .stored import with_measure
from .timeline import Timeline
from .uncertainty import Interval, Uncertainty


class Basis(NamedTuple):
    """What a result is made of, for whatever derives another from it."""

    statistic: Statistic
    sample: Sample
    measure: Measure
    name: str
    values: Floats
    times: Floats | None
    timeline: Timeline | None
    resampling: Resampling | None
    #: The same statistic, with a derivative that assumes less, if there is one.
    exact: Statistic | None
    #: An error that the rows at hand may fail to show, and which limits allow for.
    unseen: Floats | None


class Result(Generic[Value]):
    """A statistic's values on a sample. `times` is None for a single number.

    A regression's published error takes its shape to be right, and is otherwise up to a quarter
    too small. So limits use the error by the `exact` derivative, if that is larger.
    """

    _timeline: Timeline | None = None
    _exact: Statistic | None = None
    #: The options of a result that has no timeline to carry them.
    _asked: Asked | None = None
    #: The mean predicted risk, in a measure of calibration.
    _expected_risk: float = np.nan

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
    ) -> None:
        self._expected_risk = expected_risk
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
        vars(self).update(with_measure(state))

    @property
    def basis(self) -> Basis:
        """:meta private:"""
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
            self._unseen,
        )

    @property
    def _unseen(self) -> Floats | None:
        return None

    @property
    def has_uncertainty(self) -> bool:
        """Whether there are errors and intervals: analytic ones, or after :meth:`bootstrap`."""
        return self._resampling is not None or self._statistic.analytic

    @property
    def _uncertainty(self) -> Uncertainty:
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
        """The two results on the same rows whose difference this is, if it is one."""
        return ()

    def analytic(self) -> Analytic:
        """:meta private:"""
        if isinstance(self._known_uncertainty, Analytic):
            return self._known_uncertainty
        order = np.argsort(self._values if self._times is None else self._times, kind="stable")
        sides = tuple(side.analytic() for side in self._sides)
        found = Analytic(self._statistic, self._sample, self._values, order, sides)
        if self._resampling is None:
            self._known_uncertainty = found
        return found

    @cached_property
    def _sizes(self) -> Floats:
        weight = self._sample.weight
        if self._sides:
            smaller: Floats = np.minimum(*(np.atleast_1d(s.effective_size) for s in self._sides))
            return np.where(np.isnan(self._values), 0, smaller)
        groups = self._statistic.members(weight)
        sizes = smallest_size(groups, weight, self._sample.unit, len(self._values))
        return np.where(np.isnan(self._values), 0, sizes)

    @cached_property
    def _bias(self) -> Floats | float:
        return self._statistic.bias(self._sample.weight)

    @property
    def _extreme(self) -> Bools:
        return self._measure.scale.at_bound(self._values)

    @cached_property
    def _exact_error(self) -> Floats | float:
        if self._exact is None:
            return 0.0
        order = np.arange(len(self._values))
        return Analytic(self._exact, self._sample, self._values, order).standard_error

    def inference(self, asymptotic: bool = False) -> Inference:
        """:meta private:"""
        check_flag("asymptotic", asymptotic)
        source, scale = self._uncertainty, self._measure.scale
        errors, unseen = source.standard_error, self._unseen
        if asymptotic:
            if isinstance(source, Bootstrap):
                return source.percentiles(scale)
            return LargeSample.of(self._values, errors, scale, source.correlation)
        least = 0.0 if self._resampling else self._exact_error
        if unseen is not None:
            least = np.hypot(errors, unseen)
        return Inference.of_sample(
            self._values,
            errors,
            self._sizes,
            scale,
            extreme=self._extreme,
            least_error=np.hypot(np.maximum(errors, least), self._bias),
            correlation=source.correlation,
        )

    def resampled(self, resampling: Resampling) -> Bootstrap:
        """:meta private:"""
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
        return resampling.run(self._statistic, self._sample, len(self._values))

    def _present(self, values: Floats | Ints) -> Value:
        """Shape an array of entries as the user sees it. Copying keeps the result unchanged."""
        return cast(Value, values[0].item() if self._times is None else values.copy())

    def _limits(self, limits: tuple[Floats, Floats]) -> Interval[Value]:
        low, high = (self._present(self._measure.scale.clip(limit)) for limit in limits)
        return Interval(low, high)

    @property
    def estimate(self) -> Value:
        """The estimate: a number, or an array along the horizons with NaN where undefined."""
        return self._present(self._values)

    @property
    def standard_error(self) -> Value:
        """The standard error, computed on first use.

        Raises ValueError for a method without an analytic one, until :meth:`bootstrap`.
        """
        return self._present(self._uncertainty.standard_error)

    @property
    def effective_size(self) -> Value:
        """The cases or the controls behind the estimate, whichever are fewer.

        It counts subjects, not rows, and is lower where their weights are unequal. Intervals and
        tests have one degree of freedom fewer than this.
        """
        return self._present(self._sizes)

    @count_property
    def n_undefined_resamples(self) -> int | Ints | None:
        """How many resamples left the estimate undefined; None before :meth:`bootstrap`."""
        if self._resampling is None:
            return None
        return cast("int | Ints", self._present(self.resampled(self._resampling).n_undefined))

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
        return self._limits(self.inference(asymptotic).interval(level))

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
        return {} if self._times is None else {"time": self._times}

    def _test_columns(self, asymptotic: bool) -> dict[str, Any]:
        return {}

    def _added_columns(self) -> dict[str, Any]:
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
        """:meta private:"""
        asked = self._timeline.asked if self._timeline else self._asked
        thresholds = self._leading_columns().get("threshold")
        return Question.of(asked, self._statistic, self._timeline, thresholds)

    def site_terms(self) -> SiteTerms:
        """:meta private:"""
        return SiteTerms(*self._site_terms)

    @cached_property
    def _site_terms(self) -> Floats:
        """Kept for each comparison that this is a side of, as a plain array that can be pickled."""
        parts = self._statistic, self._sample, self._measure, self._timeline
        return np.array(site_terms(*parts, self._values, self._sizes, self._expected_risk))

    def portable(self) -> list[Portable]:
        """:meta private:"""
        question, measure = self.question(), self._measure
        if is_distance(measure.name) and not self.has_uncertainty:
            found = Inference.of_sample(
                self._values, np.nan * self._values, self._sizes, measure.scale
            )
        else:
            found = self.inference()
        is_curve, totals = self._times is not None, Totals.of(self._sample)
        return [Portable(measure, self._name, question, is_curve, found, totals, self.site_terms())]

    def to_pooling_frame(self) -> pd.DataFrame:
        """Return all that :func:`pool_sites` needs, in a frame that can travel as a CSV file.

        It has a row per horizon or threshold, and nothing about any one subject.
        """
        return to_pooling_frame(self.portable())

    def _summary(self) -> str:
        if self._times is None:
            return f"{self._values[0]:.4f}"
        points = [
            f"{t:g}: {value:.3f}" for t, value in zip(self._times[:4], self._values, strict=False)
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
