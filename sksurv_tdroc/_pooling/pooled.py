"""What pooled results share, whether their parts are sites or imputations."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, Generic, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd

from .._data.arrays import Floats, Ints
from .._data.horizons import as_passed
from .._data.options import check_flag, read_confidence_level
from .._data.typing import Value
from .._results.inference import Inference, LargeSample
from .._results.measure import CALIBRATION, OBSERVED
from .._results.pooling_frame import read_pooling_frame, to_columns
from .._results.portable import AXES, Portable
from .._results.uncertainty import MOST_JOINT_HORIZONS, Interval

#: The results to be pooled for one measure, by the name of their site or imputation. Their horizons
#: or thresholds are all in the same order.
Parts: TypeAlias = dict[Hashable, Portable]
PooledInference = TypeVar("PooledInference", bound=Inference)


class Pooled(ABC, Generic[PooledInference, Value]):
    """One measure, pooled over several parts: the sites, or the imputed data sets.

    A pickle holds only the columns of the parts' pooling frames. They are pooled again when it is
    loaded.
    """

    def __init__(self, parts: Parts) -> None:
        self._parts, self._first = parts, next(iter(parts.values()))
        self._inference = self._pool(list(parts.values()))

    @abstractmethod
    def _pool(self, parts: list[Portable]) -> PooledInference:
        """Combine the sites' or the imputations' results."""

    @abstractmethod
    def _added_columns(self) -> dict[str, Any]:
        """Return the columns that a subclass adds to `to_frame`."""

    @abstractmethod
    def portable(self) -> list[Portable]:
        """Return what is needed to pool this result further, as one site among several.

        :meta private:
        """

    def __getstate__(self) -> dict[str, Any]:
        return {"parts": {name: to_columns([part]) for name, part in self._parts.items()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        parts = {name: read_pooling_frame(columns)[0] for name, columns in state["parts"].items()}
        Pooled.__init__(self, parts)

    def inference(self, asymptotic: bool = False) -> Inference:
        """Return the estimates and errors in the form that gives intervals and tests.

        :meta private:
        """
        check_flag("asymptotic", asymptotic)
        pooled = self._inference
        if asymptotic:
            return LargeSample.of(pooled.values, pooled.standard_error, pooled.scale)
        return pooled

    def _as_float_or_array(self, values: Floats | Ints) -> Value:
        """Return a scalar for a single number, or for a curve a copy that the user may change."""
        return cast(Value, values.copy() if self._first.is_curve else values[0].item())

    def _axes(self) -> dict[str, Floats]:
        """Return each entry's time, landmark and threshold, omitting those that do not apply."""
        axes = zip(AXES, self._first.question.axes, strict=True)
        return {name: as_passed(values) for name, values in axes if not np.isnan(values).all()}

    @property
    def times(self) -> Floats | None:
        """The horizon of each entry; None for a concordance or a mean."""
        return self._axes().get("time")

    @property
    def thresholds(self) -> Floats | None:
        """The risk thresholds of a net benefit; otherwise None."""
        return self._axes().get("threshold")

    @property
    def estimate(self) -> Value:
        """The pooled estimate: a number, or an array for curves with NaN where undefined."""
        return self._as_float_or_array(self._inference.values)

    @property
    def standard_error(self) -> Value:
        """Its standard error, on the scale of the estimate."""
        return self._as_float_or_array(self._inference.standard_error)

    def confidence_interval(
        self, confidence_level: float = 0.95, *, asymptotic: bool = False
    ) -> Interval[Value]:
        """Return pointwise limits of the pooled estimate.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.
        asymptotic : bool, default=False
            Whether to give estimate ± z SE instead, which covers too little with few parts.

        Returns
        -------
        Interval
        """
        level = read_confidence_level(confidence_level)
        return Interval(*map(self._as_float_or_array, self.inference(asymptotic).interval(level)))

    def _alternative(self) -> str:
        """Return the alternative hypothesis, or raise if the parts are not comparisons."""
        if (alternative := self._first.alternative) is None:
            raise AttributeError("Only comparisons have p-values. Pool the results of compare().")
        return alternative

    @property
    def pvalue(self) -> Value:
        """For comparisons, the p-value for no difference, at each horizon by itself."""
        return self._as_float_or_array(self._inference.pvalue(self._alternative()))

    @property
    def adjusted_pvalue(self) -> Value:
        """The p-values adjusted over the horizons as if these were independent: conservative."""
        return self._as_float_or_array(
            self._inference.adjusted_pvalue(self._alternative()).clip(0, 1)
        )

    def to_frame(self, confidence_level: float = 0.95, *, asymptotic: bool = False) -> pd.DataFrame:
        """Return a table with one row per horizon or threshold.

        Parameters
        ----------
        confidence_level, asymptotic : optional
            As in :meth:`confidence_interval`.
        """
        inference = self.inference(asymptotic)
        columns = self._axes() | limits_as_columns(
            inference, read_confidence_level(confidence_level)
        )
        if (alternative := self._first.alternative) is not None:
            columns["pvalue"] = inference.pvalue(alternative)
            if self._first.is_curve and np.isfinite(inference.values).sum() <= MOST_JOINT_HORIZONS:
                columns["adjusted_pvalue"] = inference.adjusted_pvalue(alternative).clip(0, 1)
        return pd.DataFrame(columns | self._added_columns())

    def __float__(self) -> float:
        if self._first.is_curve:
            raise TypeError("A curve is not one number; use estimate, or pool each part's mean().")
        return float(self._inference.values[0])

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else repr(self)

    def __repr__(self) -> str:
        values = self._inference.values
        text = f"{values[0]:.4f}"
        if self._first.is_curve:
            axis = self.times if self.thresholds is None else self.thresholds
            assert axis is not None
            points = [f"{x:g}: {value:.3f}" for x, value in zip(axis[:4], values, strict=False)]
            if len(values) > len(points):
                points.append("...")
            text = "{" + ", ".join(points) + "}"
        return f"{type(self).__name__}({self._first.name} = {text}, from {len(self._parts)})"


def limits_as_columns(inference: Inference, level: float) -> dict[str, Floats]:
    low, high = inference.interval(level)
    errors = inference.standard_error
    return {"estimate": inference.values, "standard_error": errors, "low": low, "high": high}


PooledMeasure = TypeVar("PooledMeasure", bound=Pooled[Any, Any])


class PooledCalibration(Generic[PooledMeasure]):
    """The measures of a Calibration, each pooled by itself."""

    observed_expected: PooledMeasure
    intercept: PooledMeasure
    slope: PooledMeasure
    ici: PooledMeasure
    e50: PooledMeasure
    e90: PooledMeasure
    observed: PooledMeasure

    def __init__(self, measures: dict[str, PooledMeasure]) -> None:
        vars(self).update(measures)

    @property
    def time(self) -> float:
        """The horizon."""
        assert self.slope.times is not None
        return float(self.slope.times[0])

    def portable(self) -> list[Portable]:
        """:meta private:"""
        names = (*CALIBRATION, OBSERVED.name)
        return [record for name in names for record in getattr(self, name).portable()]

    def to_frame(self, confidence_level: float = 0.95, *, asymptotic: bool = False) -> pd.DataFrame:
        """Return a table with one row per measure.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the columns ``low`` and ``high``.
        asymptotic : bool, default=False
            Whether to give estimate ± z SE instead, which covers too little with few parts.
        """
        frames = [
            getattr(self, name).to_frame(confidence_level, asymptotic=asymptotic)
            for name in CALIBRATION
        ]
        table = pd.concat(frames, ignore_index=True)
        table.insert(0, "measure", list(CALIBRATION))
        return table

    def __repr__(self) -> str:
        measures = ", ".join(f"{name} = {getattr(self, name):.3f}" for name in CALIBRATION)
        return f"{type(self).__name__}(time {self.time:g}: {measures})"
