"""How predicted risks agree with the observed ones, at one horizon."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._counting.quantiles import quantiles
from .._counting.risk_regression import risk_of
from .._counting.sums import ratio
from .._data.arrays import Floats, Ints
from .._data.columns import as_column, as_numbers
from .._data.messages import NotEstimableError, listed, warn
from .._data.options import (
    check_choice,
    check_flag,
    read_confidence_level,
    read_count,
    read_cuts,
    read_several,
)
from .._data.risks import as_probabilities, read_probabilities
from .._data.typing import (
    Column,
    RecalibrationMethod,
    Seed,
)
from .._data.warning_classes import ModelWarning, UndefinedResampleWarning
from .._methods.calibration import CalibrationFits, Coefficient, Distances, ObservedExpected
from .._methods.combinations import Assembled, Part
from .._methods.cut_points import group_of, quantile_cut_points
from .._methods.risk_groups import group_by_risk
from .._methods.statistic import Statistic
from .._plotting.calibration import draw_calibration, reach
from .bootstrap import Resampling
from .distances import CurveErrors, Distance
from .inference import Inference, LargeSample
from .measure import CALIBRATION, OBSERVED, Measure
from .pooling_frame import to_pooling_frame
from .portable import Portable
from .result import Estimate, Result
from .sample import Sample
from .scale import Scale
from .stored import with_current_names
from .timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_STEPS, _HISTOGRAM_BINS, _MOST_REFINEMENT = 100, 40, 20
_LINEAR = Scale(-np.inf, np.inf)


class Calibration:
    """The agreement of predicted with observed risks at one horizon, from :func:`calibration`.

    Attributes
    ----------
    observed_expected : Estimate
        The observed risk over the mean predicted one. Above 1, the risks are too low.
    intercept : Estimate
        The same on the scale log(-log(1 - risk)). Above 0, the risks are too low.
    slope : Estimate
        Below 1 the risks are too extreme, as after overfitting; above 1, too alike.
    ici, e50, e90 : Estimate
        The mean, median and 90% quantile over the subjects of the distance between the curve and
        their risk. Their limits allow for the noise that keeps a distance above 0.
    observed : Estimate
        The Kaplan-Meier or Aalen-Johansen risk; with ``censoring=``, the weighted share of cases.
    expected : float
        The mean predicted risk.
    time : float
        The horizon.
    method : str
        How the slope and the curve were fitted.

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
    >>> round(fit.observed.estimate, 2), round(fit.expected, 2)
    (0.51, 0.38)
    >>> np.round(fit.slope.confidence_interval(), 2)
    array([0.57, 1.19])
    """

    __module__ = "sksurv_tdroc"
    #: The resamples that give the limits of the curve, the groups and the observed risk, if the
    #: censoring model has no analytic errors.
    _fallback_resampling: Resampling | None = None

    def __init__(
        self,
        fits: CalibrationFits,
        rows: Ints | None,
        timeline: Timeline,
        method: str,
        of_cause: str,
        resampling: Resampling | None = None,
    ) -> None:
        if timeline.asked:
            timeline = replace(timeline, asked=timeline.asked | {"method": method})
        self._fits, self._rows, self._timeline, self._of_cause = fits, rows, timeline, of_cause
        self._sample = Sample((timeline.cohort,))
        self.time, self.method = float(timeline.times[0]), method
        groups = fits.groups
        self.expected = float(np.average(fits.risk, weights=groups.cohort.weight))
        self._fallback_resampling = None if fits.curve.analytic else resampling
        self.observed = self._estimate(
            fits.observed_risk(), OBSERVED, resampling=self._fallback_resampling
        )
        (self.observed_expected, self.intercept, self.slope, self.ici, self.e50, self.e90) = (
            self._measures(resampling)
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_current_names(state))

    def _on_all_rows(self, statistic: Statistic, size: int = 1) -> Statistic:
        """Make a statistic of the rows at risk at the landmark take the whole cohort's weights."""
        return Assembled([Part(statistic, np.arange(size), self._rows)], size)

    def _estimate(
        self,
        statistic: Statistic,
        measure: Measure,
        result_class: type[Estimate] = Estimate,
        **options: Any,
    ) -> Estimate:
        name, on_all_rows = measure.title + self._of_cause, self._on_all_rows(statistic)
        options |= {"timeline": self._timeline, "expected_risk": self.expected}
        return result_class(on_all_rows, self._sample, measure, name, **options)

    @cached_property
    def _curve_errors(self) -> CurveErrors:
        return CurveErrors(self._fits, self._rows, self._sample)

    @cached_property
    def _refinement(self) -> int:
        """How many times finer the curve and the histogram must be, to show where most risks lie.

        It is 1 unless a few predictions are several times as high as all the others.
        """
        risk, weight = self._fits.risk, self._fits.groups.cohort.weight
        most_are_below = quantiles(risk, weight, [0.98])[0]
        times_as_high = ratio(risk.max(), 1.5 * most_are_below, 1.0)
        return int(np.clip(times_as_high, 1, _MOST_REFINEMENT))

    def _measures(self, resampling: Resampling | None) -> Iterator[Estimate]:
        """Yield the six measures, which share the fits and any resamples."""
        fits = self._fits
        non_distances = [ObservedExpected(fits), fits.intercept, fits.slope]
        curve_errors = self._curve_errors
        resamples = None if resampling is None else curve_errors.resample(resampling, non_distances)
        distances = Distances(fits, slice(3)).value(fits.groups.cohort.weight)
        first = None
        for index, measure in enumerate(CALIBRATION.values()):
            options: dict[str, Any] = {"resampling": resampling, "sized_like": first}
            if resamples is not None:
                options["resamples"] = resamples[:, [index]]
            if (position := index - len(non_distances)) >= 0:
                options |= {
                    "curve": curve_errors,
                    "position": position,
                    "values": distances[[position]],
                }
                distance = Distances(fits, slice(position, position + 1))
                yield self._estimate(distance, measure, Distance, **options)
                continue
            if isinstance(statistic := non_distances[index], Coefficient):
                options["exact"] = self._on_all_rows(replace(statistic, exact=True))
            estimate = self._estimate(statistic, measure, **options)
            first = estimate if first is None else first
            yield estimate

    def to_frame(self, confidence_level: float = 0.95, *, asymptotic: bool = False) -> pd.DataFrame:
        """Return a table with one row per measure.

        Under a censoring model other than a plain Cox model, errors are NaN until
        :meth:`bootstrap`.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the columns ``low`` and ``high``.
        asymptotic : bool, default=False
            Whether to use the large-sample limits of the R packages instead.
        """
        frames = [
            getattr(self, name).to_frame(confidence_level, asymptotic=asymptotic)
            for name in CALIBRATION
        ]
        table = _with_limit_columns(pd.concat(frames, ignore_index=True))
        table.insert(0, "measure", list(CALIBRATION))
        return table

    def portable(self) -> list[Portable]:
        """Return what pooling needs: a record for each measure, and one for the observed risk.

        :meta private:
        """
        names = (*CALIBRATION, OBSERVED.name)
        return [record for name in names for record in getattr(self, name).portable()]

    def to_pooling_frame(self) -> pd.DataFrame:
        """Return all that :func:`pool_sites` needs, in a frame that can travel as a CSV file.

        It has a row per measure, and nothing about any one subject.
        """
        return to_pooling_frame(self.portable())

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> Self:
        """Return a copy in which all six measures have errors, from one set of resamples.

        The limits of the curve and of the groups stay analytic, if the censoring model has such.

        Parameters
        ----------
        n_resamples, random_state, n_jobs, progress : optional
            As in :meth:`Estimate.bootstrap`.
        """
        resampling = Resampling.read(n_resamples, random_state, n_jobs, progress)
        result = type(self)(
            self._fits, self._rows, self._timeline, self.method, self._of_cause, resampling
        )
        measures = {name: getattr(result, name) for name in CALIBRATION}
        undefined = {
            name: measure.n_undefined_resamples
            for name, measure in measures.items()
            if measure.n_undefined_resamples and not np.isnan(measure.estimate)
        }
        if undefined:
            warn(
                f"The estimate is undefined for {listed(undefined)} in up to "
                f"{max(undefined.values())} of {n_resamples} resamples, which drew too few "
                "cases or controls for a finite fit. They are left out there, and counted in "
                "n_undefined_resamples.",
                UndefinedResampleWarning,
            )
        return result

    @property
    def curve(self) -> pd.DataFrame:
        """The smooth curve over the range of the predictions, with 95% pointwise limits.

        Its columns are ``predicted``, ``observed``, ``low`` and ``high``. Where the curve has
        collapsed to 0 or 1 for want of data, its limits reach the predicted risk.
        """
        return self.curve_at()

    def curve_at(
        self,
        risks: ArrayLike | None = None,
        confidence_level: float = 0.95,
        *,
        asymptotic: bool = False,
    ) -> pd.DataFrame:
        """Return :attr:`curve` at other risks, or with other limits.

        Parameters
        ----------
        risks : float or array-like, optional
            The predicted risks; by default 101, from the lowest prediction to the highest, or more
            if a few predictions lie far above the rest.
        confidence_level : float, default=0.95
            The level of the columns ``low`` and ``high``, which are NaN if the fit is not finite.
        asymptotic : bool, default=False
            Whether to use large-sample limits instead.
        """
        level, fits = read_confidence_level(confidence_level), self._fits
        check_flag("asymptotic", asymptotic)
        if risks is None:
            n_points = _CURVE_STEPS * self._refinement + 1
            predicted = np.unique(np.linspace(fits.risk.min(), fits.risk.max(), n_points))
        else:
            predicted = read_probabilities(risks, "risks")
        design = fits.curve_spline.design_at(predicted)
        linear_predictor = fits.curve.observed.coefficients @ design
        covariance = self._curve_errors.covariance(self._fallback_resampling)
        errors = np.sqrt((covariance @ design * design).sum(axis=0).clip(0))
        inference: Inference = LargeSample.of(linear_predictor, errors, _LINEAR)
        if not asymptotic and np.isfinite(covariance).all():
            sizes = np.full(len(linear_predictor), self.ici.effective_size)
            inference = Inference.of_sample(linear_predictor, errors, sizes, _LINEAR)
        limits = inference.interval(level)
        observed, low, high = (
            risk_of(values, fits.curve.link) for values in (linear_predictor, *limits)
        )
        # Where the curve has collapsed, the data are too few to rule out the predicted risk.
        collapsed = fits.is_collapsed(predicted, observed)
        low = np.where(collapsed, np.minimum(low, predicted), low)
        high = np.where(collapsed, np.maximum(high, predicted), high)
        return pd.DataFrame(
            {"predicted": predicted, "observed": observed, "low": low, "high": high}
        )

    def recalibrate(self, risk: ArrayLike, *, method: RecalibrationMethod = "spline") -> Floats:
        """Return the same model's risks for the same horizon, corrected by this calibration.

        Judge the corrected risks on other rows: on these they look right by construction.

        Parameters
        ----------
        risk : float or array-like of shape (n,)
            The predicted risks, of any subjects.
        method : {"spline", "slope", "baseline"}, default="spline"
            Whether to read them off :attr:`curve`, off the line that gives the slope, or only to
            shift them by the intercept. The last two suit smaller cohorts.

        Returns
        -------
        ndarray of shape (n,)
            With a warning if the correction changes their order, or rests on a collapsed curve.

        References
        ----------
        Steyerberg EW, Borsboom GJJM, van Houwelingen HC, Eijkemans MJC, Habbema JDF (2004).
        Validation and updating of predictive logistic regression models: a study on sample size
        and shrinkage. Statistics in Medicine 23, 2567-2586.

        Examples
        --------
        >>> import numpy as np
        >>> from sksurv.datasets import load_gbsg2
        >>> from sksurv_tdroc import calibration
        >>> X, y = load_gbsg2()
        >>> fit = calibration(y, 1 - np.exp(-0.25 * np.sqrt(X["pnodes"])), time=1825)
        >>> fit.recalibrate([0.25, 0.5]).round(2)
        array([0.37, 0.67])
        """
        check_choice("method", method, get_args(RecalibrationMethod))
        column = as_column(as_numbers([risk] if np.isscalar(risk) else risk, "risk"), "risk")
        risks = as_probabilities(column, "risk") if column.size else column
        if (corrected := self._fits.corrected(risks, method)) is None:
            raise NotEstimableError(
                f"The fit for method={method!r} does not converge, so it gives no correction. Use "
                "a simpler one, 'slope' or 'baseline', or a larger sample."
            )
        if method == "spline" and (collapsed := self._fits.is_collapsed(risks, corrected)).any():
            warn(
                f"The calibration curve has collapsed at {collapsed.sum()} of these {len(risks)} "
                "risks, so it corrects them to almost 0 or 1 on too little evidence. Use "
                "method='baseline' or 'slope'.",
                ModelWarning,
            )
        is_interior = (risks > 0) & (risks < 1)
        in_order = corrected[is_interior].take(np.argsort(risks[is_interior]))
        if (np.maximum.accumulate(in_order) - in_order > 1e-9).any():
            warn(
                f"With method={method!r} the correction falls where some of these risks rise, so "
                "it changes their order. method='baseline' never does, nor 'slope' if the slope "
                "is positive.",
                ModelWarning,
            )
        return corrected

    def groups(
        self, n: int | Column = 10, confidence_level: float = 0.95, *, asymptotic: bool = False
    ) -> pd.DataFrame:
        """Return the mean predicted and the observed risk in groups of similar predictions.

        Parameters
        ----------
        n : int or array-like, default=10
            How many groups, by quantile, or a list of cut-points; a risk above a cut-point is in
            the higher group. Equal risks stay together, so there may be fewer groups. If there are
            no more distinct risks than `n`, as with risk classes, each is a group.
        confidence_level : float, default=0.95
            The level of the observed risk's limits.
        asymptotic : bool, default=False
            Whether to use large-sample limits instead.

        Returns
        -------
        DataFrame
            ``predicted``, ``observed``, ``standard_error``, ``low``, ``high`` and ``n_subjects``.
            With cut-points, ``above`` and ``up_to`` give each group's range, and a group with
            nobody in it has no row.
            A group whose follow-up ends before the horizon keeps its last observed risk.
            With ``censoring=``, the risk of a group in which all were lost is NaN.
        """
        fits = self._fits
        if has_cut_points := read_several("n", n) is not None:
            cut_points = read_probabilities(read_cuts("n", n), "The cut-points")
        else:
            weight = fits.groups.cohort.weight
            cut_points = quantile_cut_points(fits.risk, weight, read_count("n", n, 1))
        passed = group_of(fits.risk, cut_points)
        risk_groups = group_by_risk(fits.groups, fits.risk, passed, fits.known)
        statistic = self._on_all_rows(risk_groups.observed, len(risk_groups.predicted))
        result = Result(
            statistic,
            self._sample,
            OBSERVED,
            OBSERVED.title,
            times=risk_groups.predicted,
            resampling=self._fallback_resampling,
        )
        table = _with_limit_columns(result.to_frame(confidence_level, asymptotic=asymptotic))
        table = table.rename(columns={"time": "predicted", "estimate": "observed"})
        table = table.assign(n_subjects=risk_groups.n_subjects)
        if not has_cut_points:
            return table
        edges, used = np.r_[0, cut_points, 1], np.flatnonzero(np.bincount(passed))
        return table.assign(above=edges[used], up_to=edges[used + 1])

    def histogram(self, n: int | None = None) -> pd.DataFrame:
        """Return where the predictions lie: the ``share`` of the subjects from ``low`` to ``high``.

        Parameters
        ----------
        n : int, optional
            How many bins of equal width, from 0 to the highest prediction. By default 40, or more
            if a few predictions lie far above the rest.
        """
        risk, weight = self._fits.risk, self._fits.groups.cohort.weight
        span = (0, float(risk.max()) or 1)
        n_bins = _HISTOGRAM_BINS * self._refinement if n is None else read_count("n", n, 1)
        mass, edges = np.histogram(risk, n_bins, span, weights=weight)
        return pd.DataFrame({"low": edges[:-1], "high": edges[1:], "share": mass / mass.sum()})

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        label: str | None = None,
        interval: bool = True,
        groups: int | Column | None = 10,
        histogram: bool = True,
        confidence_level: float = 0.95,
        asymptotic: bool = False,
        **line_options: Any,
    ) -> "Axes":
        """Draw observed against predicted risk: the curve, the groups and the diagonal.

        If a few predictions lie far above the rest, the axes end before them, and a note says so.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. Pass the same one to overlay results.
        label : str, optional
            The entry in the legend, shown as plain text.
        interval : bool, default=True
            Whether to show the limits of the curve and of the groups.
        groups : int, array-like or None, default=10
            How many groups to mark, if any, or their cut-points.
        histogram : bool, default=True
            Whether to show, below the curve, where the predictions lie.
        confidence_level : float, default=0.95
            The level of the limits.
        asymptotic : bool, default=False
            Whether to use large-sample limits instead.
        **line_options
            Passed to :meth:`matplotlib.axes.Axes.plot`; a ``marker`` is that of the groups.

        Returns
        -------
        matplotlib.axes.Axes
        """
        columns = ["predicted", "observed"]
        if interval:
            columns += ["low", "high"]
        curve = self.curve_at(None, confidence_level, asymptotic=asymptotic)[columns]
        points = None
        if groups is not None and (read_several("groups", groups) or groups):
            points = self.groups(groups, confidence_level, asymptotic=asymptotic)[columns]
        axis_label = f"risk{self._of_cause} by time {self.time:g}"
        bins = self.histogram() if histogram else None
        # Tenths show where the subjects are, however many groups are marked.
        tenths = (
            points
            if isinstance(groups, int) and groups == 10
            else self.groups()[["predicted", "observed"]]
        )
        top = max(reach(curve, shown) for shown in (tenths, points) if shown is not None)
        return draw_calibration(ax, curve, points, bins, axis_label, label, line_options, top)

    def __repr__(self) -> str:
        measures = ", ".join(f"{name} = {getattr(self, name):.3f}" for name in CALIBRATION)
        return f"Calibration(time {self.time:g}{self._of_cause}: {measures})"


def _with_limit_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Add the error and limits as columns of NaN, if they are missing for want of a bootstrap."""
    return table if "low" in table else table.assign(standard_error=np.nan, low=np.nan, high=np.nan)
