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

from .._counting.sums import ratio
from .._data.arrays import Floats
from .._data.cohort import read_cause, sort_target
from .._data.columns import check_same_row_order
from .._data.horizons import read_times
from .._data.messages import listed
from .._data.rows import count_rows, take_rows
from .._data.target import Target, pack_columns, read_target
from .._metrics.concordance import concordance_index_score
from .._models.adapter import HAZARD
from .._models.fitting import fit_copy, input_tags, is_refitted
from .._models.questions import offers, predict_curves
from .._models.responses import Predictor, Response
from .._models.targets import refuse_entry

# Incidences are worked out for blocks of rows that hold about this many hazards.
_BLOCK_VALUES = 2**19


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
    """

    __module__ = "sksurv_tdroc"
    _predict_risk_score = True

    def __init__(self, estimator: Any, *, cause: int = 1) -> None:
        self.estimator = estimator
        self.cause = cause

    def fit(self, X: Any, y: Any, **fit_params: Any) -> Self:
        """Fit one clone per cause.

        Parameters
        ----------
        X : array-like of shape (n, n_features)
            The covariates.
        y : structured array, DataFrame or dict of columns
            The event (0 if censored, 1, 2, ... for the causes) and time of each row.
        **fit_params
            Passed to each clone's ``fit``. A search's folds get the target's subjects as their
            ``groups``, unless those are given here.
        """
        check_same_row_order({"y": y, "X": X})
        target = read_target(y, "y")
        refuse_entry(target, self)
        cohort = sort_target(target)
        read_cause(cohort, self.cause)
        self.causes_ = np.array(cohort.causes())
        self.event_ids_ = np.r_[0, self.causes_]
        self.event_times_ = np.unique(target.time[target.event > 0])
        options = self._routed(fit_params)
        has_groups = any(name.rpartition("__")[2] == "groups" for name in options)
        repeated = target.subject is not None and target.subject.max() + 1 < len(target)
        groups = target.subject if repeated and not has_groups else None
        self.estimators_ = []
        for code in self.causes_:
            own = Target((target.event == code).astype(np.intp), target.time, None, None)
            pair = pack_columns({"event": own.event > 0, "time": own.time})
            self.estimators_.append(fit_copy(self.estimator, X, own, pair, groups, options))
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
            if hasattr(self.estimators_[0], name):
                setattr(self, name, getattr(self.estimators_[0], name))
        return self

    def _routed(self, fit_params: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters under the inner model's names, if it asked for them by an alias."""
        if not (fit_params and get_config()["enable_metadata_routing"]):
            return fit_params
        try:
            return dict(process_routing(self, "fit", **fit_params).estimator.fit)
        except (TypeError, UnsetMetadataPassedError):  # not requested, but meant for no one else
            return fit_params

    def predict(self, X: Any) -> Floats:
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
    def predict_cumulative_incidence(self, X: Any, times: ArrayLike | None = None) -> Floats:
        """Combine the cause-specific hazards into probabilities that sum to 1 (Aalen-Johansen).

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
        reached = np.searchsorted(self.event_times_, horizons, "right")
        steps = self.event_times_[: max(reached.max(), 1)]
        size, block = count_rows(X), max(_BLOCK_VALUES // len(self.event_times_), 16)
        incidence = np.empty((size, len(self.event_ids_), len(horizons)))
        for start in range(0, size, block):
            rows = np.arange(start, min(start + block, size))
            incidence[rows] = self._probabilities(take_rows(X, rows), steps)[:, :, reached]
        return incidence

    def _probabilities(self, X: Any, steps: Floats) -> Floats:
        """Return the state probabilities at the start and after each step."""
        curves = [predict_curves(estimator, HAZARD, X, steps) for estimator in self.estimators_]
        hazard = np.diff(np.stack(curves, axis=1), axis=2, prepend=0).clip(0)
        # A model's hazards can add up to more than 1 at a step; then everyone left fails there.
        hazard *= ratio(1, np.maximum(hazard.sum(axis=1, keepdims=True), 1))
        states = np.zeros((len(hazard), len(self.event_ids_), len(steps) + 1))
        states[:, 0, 0] = 1
        states[:, 0, 1:] = (1 - hazard.sum(axis=1)).clip(0).cumprod(axis=1)
        states[:, 1:, 1:] = (states[:, :1, :-1] * hazard).cumsum(axis=2)
        return states

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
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
