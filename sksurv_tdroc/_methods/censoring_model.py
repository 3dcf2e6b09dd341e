"""Inverse probability of censoring weights from a model of censoring on covariates."""

from typing import Any, NamedTuple

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats, Ints
from .._data.messages import warn
from .._data.rows import take_rows
from .._data.target import Target
from .._data.warning_classes import CensoringWarning
from .._models import censoring as models
from .._models.fitting import is_refitted
from .._models.weights import MOST_REPEATS
from .._models.weights import repeated_rows as repeated_rows
from .censoring import GivenCensoring, InverseWeights
from .censoring_curves import MOST_HELD_WEIGHTS, InverseCurves, PredictedCurves, ProportionalCurves
from .cumulative import CumulativeGroups

#: Rows times distinct times, for a model that has to predict every row's whole curve.
MOST_CURVE_VALUES = 400_000_000
_PROBE_ROWS = 300


class _Followed(NamedTuple):
    """G just before each row's own time, shape (n,), and at each horizon, shape (n, horizons)."""

    own: Floats
    at_horizons: Floats


class ModelledCensoring(GivenCensoring):
    """G from any model with survival curves, refitted at each set of weights."""

    analytic = False
    #: The weights that `curves` was last asked for, and its answer.
    _latest: tuple[Floats, InverseCurves] | None = None

    def __init__(self, estimator: Any, X: Any, groups: CumulativeGroups) -> None:
        self._estimator, self._X, self._groups = models.template(estimator), X, groups
        cohort = groups.cohort
        self._censored: Bools = cohort.event == 0
        # Events come first: censorings move a little later, so that a row which fails at a time
        # has left the risk set when others are censored at it.
        gaps = np.diff(np.unique(cohort.time))
        shift = 1e-3 * gaps.min() if gaps.size else 1e-3
        self._shifted = np.maximum(cohort.time + shift, np.nextafter(cohort.time, np.inf))
        self._time = np.where(self._censored, self._shifted, cohort.time)
        if self._censored.any():
            rows = np.flatnonzero(cohort.weight)
            self._estimator = models.tuned(self._estimator, take_rows(X, rows), self._target(rows))
        self._refuse_if_too_large(len(gaps) + 1)
        self._observed = self._followed(cohort.weight)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_latest"}

    def inverse(self, groups: CumulativeGroups, weight: Floats) -> InverseWeights:
        is_observed = np.array_equal(weight, groups.cohort.weight)
        followed = self._observed if is_observed else self._refitted(weight)
        absent = weight == 0  # a refitted model may rule out rows that it was not shown

        def at_horizon(horizon: int) -> Floats:
            cut = groups.cuts[horizon]
            return ratio(1, followed.at_horizons[cut:, horizon] + absent[cut:])

        return InverseWeights(ratio(1, followed.own + (absent | self._censored)), at_horizon)

    def curves(self, weight: Floats) -> InverseCurves:
        """Fit once for all who ask at the same weights, as the horizons of one curve do."""
        latest = self._latest
        if latest is None or not np.array_equal(weight, latest[0]):
            if weight[self._censored].any():
                curves = self._fitted_curves(weight)
            else:
                curves = ProportionalCurves.without_censoring(self._groups.cohort.time)
            self._latest = latest = weight.copy(), curves
        return latest[1]

    def _fitted_curves(self, weight: Floats) -> InverseCurves:
        # The model saw each censoring a little later, so its curves at a time are G just before.
        cohort = self._groups.cohort
        try:
            model = self._fit(weight)
            if (proportional := models.proportional_hazards(model, self._X)) is None:
                return self._predicted_curves(model, weight)
        except (ValueError, ArithmeticError):
            # A resample can lack a rare level of a covariate. It is counted as undefined.
            return PredictedCurves.undefined(cohort.time)
        relative = np.where(weight > 0, proportional.ratios, 0.0)
        return ProportionalCurves(cohort.time, proportional.baseline_at, relative)

    def _predicted_curves(self, model: Any, weight: Floats) -> PredictedCurves:
        """Read the model at the case times and horizons; at once if small, and else on demand."""
        groups, X = self._groups, self._X
        time, absent = groups.cohort.time, weight == 0
        grid = np.union1d(time[groups.is_case], groups.times)
        is_small = len(time) * len(grid) <= MOST_HELD_WEIGHTS
        own, table = models.survival(model, X, time, grid if is_small else grid[:1])
        # A refitted model may rule out rows that it was not shown.
        at_exit = ratio(1, own + (absent | self._censored))

        def look_up(rows: Ints, times: Floats) -> Floats:
            return ratio(1, table[np.ix_(rows, grid.searchsorted(times))] + absent[rows, None])

        def predict(rows: Ints, times: Floats) -> Floats:
            _, followed = models.survival(model, take_rows(X, rows), time[rows], times)
            return ratio(1, followed + absent[rows, None])

        return PredictedCurves(time, at_exit, look_up if is_small else predict)

    def _refitted(self, weight: Floats) -> _Followed:
        try:
            return self._followed(weight)
        except (ValueError, ArithmeticError):
            # A resample can lack a rare level of a covariate. It is counted as undefined.
            nothing = np.full(len(weight), np.nan)
            return _Followed(nothing, np.broadcast_to(np.nan, self._observed.at_horizons.shape))

    def _followed(self, weight: Floats) -> _Followed:
        size, cuts = len(weight), self._groups.cuts
        if not weight[self._censored].any():
            return _Followed(np.ones(size), np.broadcast_to(1.0, (size, len(cuts))))
        model = self._fit(weight)
        horizons = np.maximum(self._groups.times, self._shifted[cuts - 1])
        # Where follow-up is cut at the horizon, that cut is no loss to follow-up.
        horizons = np.where(self._groups.closes, self._groups.times, horizons)
        own_times = self._groups.cohort.time
        return _Followed(*models.survival(model, self._X, own_times, horizons))

    def _target(self, rows: Ints) -> Target:
        return Target(self._censored[rows].astype(np.intp), self._time[rows], None, None)

    def _fit(self, weight: Floats) -> Any:
        rows, scaled = repeated_rows(weight), None
        if rows is None:
            rows = np.flatnonzero(weight)
            scaled = weight / weight[rows].mean()
            if (name := models.name_if_unweighted(self._estimator)) is not None:
                raise ValueError(
                    f"The censoring model {name} takes no sample_weight, and these weights are not "
                    f"whole numbers with a mean of at most {MOST_REPEATS}, so rows cannot be "
                    "repeated instead. Round the weights, or use a model whose fit takes "
                    "sample_weight."
                )
        target = self._target(np.arange(len(weight)))
        return models.fit(self._estimator, self._X, target, scaled, rows)

    def _refuse_if_too_large(self, n_times: int) -> None:
        size = len(self._time)
        if size * n_times <= MOST_CURVE_VALUES or not self._censored.any():
            return
        probe = np.zeros(size)
        probe[:: size // _PROBE_ROWS] = 1
        probe[np.flatnonzero(self._censored)[:_PROBE_ROWS]] = 1
        X = take_rows(self._X, probe.nonzero()[0])
        if models.proportional_hazards(self._fit(probe), X) is None:
            raise ValueError(
                "A censoring model without proportional hazards has a limit of "
                f"{MOST_CURVE_VALUES:,} rows times distinct times; got {size:,} rows and "
                f"{n_times:,} times. Round the times, or use a Cox model: "
                "CoxPHSurvivalAnalysis has no limit."
            )

    def warn_if_it_does_not_fit(self) -> None:
        """Check a model that was fitted elsewhere: right weights of known outcomes average 1."""
        if is_refitted(self._estimator):
            return
        groups, last = self._groups, int(self._groups.times.argmax())
        weight, cut = groups.cohort.weight, groups.cuts[last]
        inverse = self.inverse(groups, weight)
        weights = np.where(self._censored, 0, inverse.at_failure)
        weights[cut:] = inverse.event_free(last)
        share = weight / weight.sum()
        mean = share @ weights
        # As for the weights of another target, chance must be ruled out in hundreds of folds.
        if abs(mean - 1) > max(0.03, 4.5 * np.linalg.norm(share * (weights - mean))):
            warn(
                f"The censoring model does not fit these rows: by time {groups.times[last]:g} its "
                f"weights add up to {mean:.0%} of the subjects. That biases the estimate. It must "
                "predict being lost to follow-up, and not the event; pass it unfitted, to have it "
                "fitted here.",
                CensoringWarning,
            )

    def check_weights(self, earlier: str) -> None:
        """Refuse infinite weights, and warn of huge ones.

        `earlier` ends the messages' advice, in the caller's terms, such as "earlier times".
        """
        groups = self._groups
        inverse = self.inverse(groups, groups.cohort.weight)
        for horizon in np.argsort(groups.times):
            cut, time = groups.cuts[horizon], groups.times[horizon]
            failed = inverse.at_failure[:cut][~self._censored[:cut]]
            for weights in (failed, np.atleast_1d(inverse.event_free(int(horizon)))):
                if not (weights < 1e100).all():
                    raise ValueError(
                        f"The censoring model gives no chance of being followed to rows that were "
                        f"followed up to time {time:g}. Use a smoother model, or {earlier}."
                    )
                effective = weights.sum() ** 2 / max(weights @ weights, 1)
                if effective < len(weights) / 3:
                    warn(
                        f"A few huge censoring weights carry the estimate at time {time:g}: the "
                        f"largest is {weights.max():.3g}, and {len(weights)} rows count as "
                        f"{effective:.1f}. Use a smoother censoring model, or {earlier}.",
                        CensoringWarning,
                    )
                    return
