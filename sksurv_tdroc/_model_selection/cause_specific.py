"""Any survival model, on a competing-risk target."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._data.arrays import Floats
from .._data.cohort import read_cause, sort_target
from .._data.columns import as_amounts, check_same_length, check_same_row_order
from .._data.horizons import read_times
from .._data.messages import listed
from .._data.rows import count_rows, take_rows
from .._data.target import Target, pack_columns, read_target
from .._data.typing import (
    Covariates,
    Model,
    TargetLike,
)
from .._metrics.concordance import concordance_index_score
from .._models.adapter import HAZARD
from .._models.fitting import fit_copy, input_tags, is_refitted
from .._models.incidences import after_steps, from_ratios
from .._models.questions import offers, predict_curves, proportional_form, span_of
from .._models.responses import Predictor, Response
from .._models.step_functions import row_blocks
from .._models.weights import warn_of_unweighted_parts
from .._models.wrappers import fit_route

# Smooth hazards are summed over this many stretches each of time, log time and the events.
_STRETCHES = 200


def _has_hazards(model: "CauseSpecificModel") -> bool:
    fitted = getattr(model, "estimators_", None)
    inner = model.estimator if fitted is None else fitted[0]
    return is_refitted(inner) and offers(inner, HAZARD)


class CauseSpecificModel(MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """Fit a clone of a survival model to each cause, with the other causes counted as censored.

    Parameters
    ----------
    estimator : estimator
        A model of one cause, from scikit-survival or another library that can be fitted to our
        target; or a pipeline or search around one.
    cause : int, default=1
        The cause whose risk :meth:`predict` gives.

    Attributes
    ----------
    causes_ : ndarray of int
        The codes of the causes in the training target, ascending.
    estimators_ : list of estimators
        The fitted clones, in the order of ``causes_``.
    event_ids_ : ndarray of int
        0 and then ``causes_``: the second axis of :meth:`predict_cumulative_incidence`.
    event_times_ : ndarray
        The distinct event times in the training target.

    References
    ----------
    Putter H, Fiocco M, Geskus RB (2007). Tutorial in biostatistics: competing risks and multi-state
    models. Statistics in Medicine 26, 2389-2430.

    Examples
    --------
    >>> from sksurv.datasets import load_bmt
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import CauseSpecificModel, make_target
    >>> X, y = load_bmt()
    >>> y = make_target(y["ftime"], y["status"])
    >>> X = X.astype(float)
    >>> model = CauseSpecificModel(CoxPHSurvivalAnalysis()).fit(X, y)
    >>> model.event_ids_
    array([0, 1, 2])
    >>> model.predict_cumulative_incidence(X[:1], times=[12])[0, :, 0].round(2)
    array([0.31, 0.17, 0.52])
    """

    __module__ = "sksurv_tdroc"
    _predict_risk_score = True

    def __init__(self, estimator: Model, *, cause: int = 1) -> None:
        self.estimator: Any = estimator  # so that its own attributes can be read
        self.cause = cause

    def fit(self, X: Covariates, y: TargetLike, **fit_params: Any) -> Self:
        """Fit one clone per cause.

        Parameters
        ----------
        X : array-like of shape (n, n_features)
            The covariates.
        y : structured array, DataFrame or dict of columns
            The event (0 if censored, 1, 2, ... for the causes) and time of each row, and
            its entry if the estimator can be fitted to that.
        **fit_params
            Passed to each clone's ``fit``. A search's folds get the target's subjects as their
            ``groups``, unless those are given here. An estimator that takes no ``sample_weight``,
            or ignores it, is fitted to repeated rows, which needs whole numbers.
        """
        check_same_row_order({"y": y, "X": X})
        target = read_target(y, "y")
        cohort = sort_target(target)
        read_cause(cohort, self.cause)
        self.causes_ = np.array(cohort.causes())
        self.event_ids_ = np.r_[0, self.causes_]
        self.event_times_ = np.unique(target.time[target.event > 0])
        options = self._routed(fit_params)
        self._fit_option_names = [name for name, value in options.items() if value is not None]
        weight = self._pop_weight(options, target)
        has_groups = any(name.rpartition("__")[2] == "groups" for name in options)
        repeated = target.subject is not None and target.subject.max() + 1 < len(target)
        groups = target.subject if repeated and not has_groups else None
        entry = {"entry": target.entry} if target.entry is not None and target.entry.any() else {}
        self.estimators_ = []
        for code in self.causes_:
            own = Target((target.event == code).astype(np.intp), target.time, target.entry, None)
            own_y = pack_columns({"event": own.event > 0, "time": own.time, **entry})
            fitted = fit_copy(self.estimator, X, own, own_y, groups, options, weight=weight)
            self.estimators_.append(fitted)
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
            if hasattr(self.estimators_[0], name):
                setattr(self, name, getattr(self.estimators_[0], name))
        return self

    def _routed(self, fit_params: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters under the inner model's names, if it asked for them by an alias."""
        if not (fit_params and get_config()["enable_metadata_routing"]):
            return dict(fit_params)
        try:
            return dict(process_routing(self, "fit", **fit_params).estimator.fit)
        except (TypeError, UnsetMetadataPassedError):  # not requested, but meant for no one else
            return dict(fit_params)

    def _pop_weight(self, options: dict[str, Any], target: Target) -> Floats | None:
        """Take the rows' weights out of the options, since a library may not follow them."""
        prefix, route = fit_route(self.estimator)
        if get_config()["enable_metadata_routing"] and len(route) > 1:
            # The requests of the parts inside say who gets the weights.
            if options.get("sample_weight") is not None:
                warn_of_unweighted_parts(self.estimator, "metadata routing is enabled")
            return None
        for name in (f"{prefix}sample_weight", "sample_weight"):
            if options.get(name) is not None:
                weight = as_amounts(options.pop(name), "sample_weight")
                check_same_length({"y": target.time, "sample_weight": weight})
                return weight
        return None

    def predict(self, X: Covariates) -> Floats:
        """Return the risk score of the clone for `cause`: higher means a higher hazard of it."""
        check_is_fitted(self, "estimators_")
        causes = self.causes_.tolist()
        cause = causes[0] if self.cause is None else self.cause
        if cause not in causes:
            raise ValueError(f"cause={cause!r} is not among the fitted causes, {listed(causes)}.")
        model = self.estimators_[causes.index(cause)]
        # A model that has only curves is read halfway through the events.
        middle = float(np.median(self.event_times_))
        return Predictor(model, X).ranking(Response("auto", "auto", None), middle).reshape(-1)

    @available_if(_has_hazards)  # type: ignore[untyped-decorator]
    def predict_cumulative_incidence(self, X: Covariates, times: ArrayLike | None = None) -> Floats:
        """Combine the cause-specific hazards into probabilities that sum to 1 (Aalen-Johansen).

        Smooth hazards, as of a parametric model, are integrated instead.

        Parameters
        ----------
        X : array-like of shape (n, n_features)
            The covariates.
        times : array-like, optional
            In any order; ``event_times_`` by default.

        Returns
        -------
        ndarray of shape (n, 1 + n_causes, len(times))
            The chance of no event so far at index 0, then each cause's cumulative incidence.
        """
        check_is_fitted(self, "estimators_")
        horizons = self.event_times_ if times is None else read_times(times)
        smooth = self._is_smooth(X)
        steps = self._stretches(horizons) if smooth else self.event_times_
        reached = np.searchsorted(steps, horizons, "right")
        steps = steps[: max(reached.max(), 1)]
        forms = [form for m in self.estimators_ if (form := proportional_form(m, HAZARD, X))]
        if len(forms) == len(self.estimators_):
            jumps = np.diff([form.baseline_at(steps) for form in forms], prepend=0).clip(0)
            return from_ratios(np.column_stack([form.ratios for form in forms]), jumps, reached)
        incidence = np.empty((count_rows(X), len(self.event_ids_), len(horizons)))
        for rows in row_blocks(len(incidence), 8 * len(steps)):
            hazard = np.diff(self._hazards(take_rows(X, rows), steps), prepend=0).clip(0)
            incidence[rows] = after_steps(hazard, smooth=smooth)[:, :, reached]
        return incidence

    def _hazards(self, X: Any, times: Floats) -> Floats:
        """Return the cumulative hazards, of shape (rows, causes, times)."""
        curves = [predict_curves(estimator, HAZARD, X, times) for estimator in self.estimators_]
        return np.stack(curves, axis=1).clip(max=1e300)

    def _is_smooth(self, X: Any) -> bool:
        """Tell whether the hazards rise between the events, and not only at them."""
        if span_of(self, HAZARD, X).steps is not None:
            return False
        events = self.event_times_
        times = np.column_stack([events, events + np.diff(events, append=2 * events[-1]) / 2])
        hazards = self._hazards(take_rows(X, np.arange(min(count_rows(X), 3))), times.ravel())
        return bool((hazards[..., ::2] != hazards[..., 1::2]).any())

    def _stretches(self, horizons: Floats) -> Floats:
        """Return times so close that the causes' shares of the hazard hardly change between two."""
        events, shares = self.event_times_, np.linspace(0, 1, _STRETCHES + 1)
        grids = [events[-1] * shares, events[-1] * 1e6 ** (2 * shares - 1.5), horizons]
        return np.unique(np.concatenate([*grids, np.quantile(events, shares)]))

    def score(self, X: Covariates, y: TargetLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the concordance of :meth:`predict` for `cause`."""
        check_same_row_order({"y": y, "X": X})
        risk = self.predict(X)
        return concordance_index_score(y, risk, cause=self.cause, sample_weight=sample_weight)

    def get_metadata_routing(self) -> Any:
        """Return a router that takes what the inner model's ``fit`` requests."""
        mapping = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=self).add_self_request(self)
        return router.add(estimator=self.estimator, method_mapping=mapping)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags = input_tags(self.estimator) or tags.input_tags
        return tags
