"""Any survival model, fitted to those at risk at each landmark."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_weights, sort_target
from .._data.columns import check_same_row_order
from .._data.fields import column_names
from .._data.horizons import read_times
from .._data.landmark import followed_from, warn_of_visits_without_subject
from .._data.messages import listed, shown, warn
from .._data.options import check_flag
from .._data.rows import count_rows, take_rows
from .._data.target import Target, pack_columns, read_target
from .._data.typing import Column, Covariates, Model, Numbers, TargetLike
from .._data.warning_classes import InputWarning
from .._models.adapter import INCIDENCES, SURVIVAL, UNITS
from .._models.fitting import fit_copy, is_refitted, own_cause, take_rows_of_options, takes_kernel
from .._models.inner_folds import repeats
from .._models.questions import offers
from .._models.responses import Predictor, Response
from .._models.wrappers import core
from .scorers import ConcordanceScorer

# No model can be fitted to fewer events than this. In a stack, the other landmarks help out.
_LEAST_EVENTS, _LEAST_IN_A_STACK = 3, 1
# If more than this share of the subjects with several rows have a gap, a splitter is suspected.
_MOST_WITH_GAPS = 0.25


class _DataSet(NamedTuple):
    """Those at risk at one landmark, in the order of their rows."""

    #: The rows of X that hold just after the landmark.
    rows: Ints
    event: Ints
    time: Floats


def _has_survival(model: "LandmarkModel") -> bool:
    inner = getattr(model, "estimators_", [model.estimator])[0]
    return any(offers(inner, method) for method in (SURVIVAL, *INCIDENCES))


class LandmarkModel(MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """Predict from the latest values at each landmark, with any survival model.

    At a landmark, the estimator is fitted to those still at risk, with the covariates that then
    hold, on a clock that starts there. So it need not know of start/stop rows or late entry.
    Scorers and reports tell it their landmark.

    Parameters
    ----------
    estimator : estimator
        A survival model, or a pipeline or search around one. Put any imputer or scaler in here too,
        so that it sees no later visit. For competing risks, pass a :class:`CauseSpecificModel`.
    landmarks : float or array-like
        The times from which to predict. No other is accepted afterwards.
    window : float, optional
        The longest time ahead to predict. Follow-up is censored there, so that a marker's effect is
        that of the near future.
    stacked : bool, default=False
        Whether to fit one model to the rows of all landmarks, with the landmark as a last column of
        ``X``, named "landmark". That suits few events. A search keeps a subject's rows together.

    Attributes
    ----------
    landmarks_ : ndarray
        The distinct landmarks, ascending.
    estimators_ : list of estimators
        A fitted clone for each landmark; if `stacked`, a single one.
    event_ids_ : ndarray of int
        0 and the codes of the causes: the second axis of :meth:`predict_cumulative_incidence`.

    References
    ----------
    van Houwelingen HC (2007). Dynamic prediction by landmarking in event history analysis.
    Scandinavian Journal of Statistics 34, 70-85.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import LandmarkModel
    >>> X, y = load_gbsg2()
    >>> X = X[["pnodes", "tsize"]]
    >>> model = LandmarkModel(CoxPHSurvivalAnalysis(), landmarks=[0, 365], window=730).fit(X, y)
    >>> model.predict_survival_function(X[:2], times=[730, 1095], landmark=365).round(2)
    array([[0.85, 0.74],
           [0.83, 0.71]])
    """

    __module__ = "sksurv_tdroc"

    def __init__(
        self,
        estimator: Model,
        landmarks: Numbers,
        *,
        window: float | None = None,
        stacked: bool = False,
    ) -> None:
        self.estimator: Any = estimator  # so that its own attributes can be read
        self.landmarks = landmarks
        self.window = window
        self.stacked = stacked

    def fit(
        self, X: Covariates, y: TargetLike, sample_weight: Column | None = None, **fit_params: Any
    ) -> Self:
        """Fit the estimator at each landmark, or once to all of them.

        Parameters
        ----------
        X : array-like of shape (n, n_features)
            The covariates that hold in each row, as from :func:`merge_visits`.
        y : structured array, DataFrame or dict of columns
            Start/stop rows with their subjects, or one row per subject.
        sample_weight : array-like of shape (n,), optional
            A subject has the weight of the row that holds at the landmark.
        **fit_params
            Passed to the estimator's ``fit``. Those with a value for each row are cut to its rows.
        """
        landmarks, window = self._read_settings()
        check_same_row_order({"y": y, "X": X, "sample_weight": sample_weight})
        target = read_target(y, "y")
        if count_rows(X) != len(target):
            raise ValueError(
                f"X has {count_rows(X)} rows and y has {len(target)}; they must match."
            )
        weight = read_weights(sample_weight, target, "y")
        cohort = sort_target(target, weight)
        warn_of_visits_without_subject(cohort)
        _warn_of_gaps(target)
        self.landmarks_, self.window_, self.stacked_ = landmarks, window, bool(self.stacked)
        self.event_ids_ = np.r_[0, cohort.causes()]
        # Times since a landmark are rounded, so that 2.3 - 0.3 is within a window of 2.
        self._digits = 11 - int(np.floor(np.log10(target.time.max(initial=1e-300))))
        data_sets = [self._data_set(cohort, landmark) for landmark in landmarks]
        units = fit_params.pop(UNITS, target.subject)
        units = np.arange(len(target)) if units is None else np.asarray(units)

        def fitted(chosen: list[_DataSet], at: Floats) -> Any:
            rows, event, time = map(np.concatenate, zip(*chosen, strict=True))
            covariates = take_rows(X, rows)
            if self.stacked:
                covariates = _with_landmark(covariates, at.repeat([len(d.rows) for d in chosen]))
            outcomes = {"event": event if len(self.event_ids_) > 2 else event > 0, "time": time}
            try:
                return fit_copy(
                    self.estimator,
                    covariates,
                    Target(event, time, None, None),
                    pack_columns(outcomes),
                    units[rows] if repeats(units[rows]) else None,
                    take_rows_of_options(fit_params, rows, len(target)),
                    weight=None if weight is None else weight[rows],
                )
            except (ValueError, ArithmeticError) as error:
                raise ValueError(
                    f"The fit at landmark {listed(at)} failed, on {len(rows):,} rows with "
                    f"{np.count_nonzero(event):,} events. {error}"
                ) from error

        if self.stacked:
            self.estimators_ = [fitted(data_sets, landmarks)]
        else:
            self.estimators_ = [fitted([d], landmarks[[k]]) for k, d in enumerate(data_sets)]
        self._typical_times = [float(np.median(d.time[d.event > 0])) for d in data_sets]
        return self

    def _read_settings(self) -> tuple[Floats, float]:
        check_flag("stacked", self.stacked)
        landmarks = np.unique(read_times(self.landmarks, "landmarks"))
        window = np.array([np.inf]) if self.window is None else read_times(self.window, "window")
        if len(window) > 1 or window[0] == 0:
            raise ValueError(
                f"window must be one positive length of time; got {shown(self.window)}."
            )
        if self.stacked and len(landmarks) < 2:
            raise ValueError("stacked=True needs at least two landmarks. Leave stacked out.")
        if not is_refitted(self.estimator) or takes_kernel(self.estimator):
            raise ValueError(
                "LandmarkModel must fit its estimator to some of the rows, so that can be neither "
                "frozen nor for a precomputed kernel. To judge a fitted model from a landmark, "
                "score it as it is, with landmark=."
            )
        return landmarks, float(window[0])

    def _data_set(self, cohort: Cohort, landmark: float) -> _DataSet:
        at_risk = followed_from(cohort, landmark)
        order = np.argsort(at_risk.rows)
        time, window = self._since(landmark, at_risk.time[order]), round(self.window_, self._digits)
        event = np.where(time <= window, at_risk.event[order], 0)
        cause = self._cause_of_interest()
        n_events = np.count_nonzero(event if cause is None else event == cause)
        if n_events < (least := _LEAST_IN_A_STACK if self.stacked else _LEAST_EVENTS):
            events = "events" if cause is None else f"events of cause {cause}"
            raise ValueError(
                f"Landmark {landmark:g} has too few {events}: {n_events} among "
                f"{len(at_risk):,} at risk, where a fit needs {least}. Leave that landmark out, "
                "widen the window, or share one fit between the landmarks with stacked=True."
            )
        return _DataSet(at_risk.rows[order], event, time.clip(max=window))

    def _cause_of_interest(self) -> int | None:
        """Return the cause that the estimator is about, if the training target had several."""
        return own_cause(self.estimator) if len(self.event_ids_) > 2 else None

    def _since(self, landmark: float, times: Floats) -> Floats:
        return np.round(times - landmark, self._digits)

    def at_landmark(self, X: Any, landmark: Any) -> tuple[Any, Any]:
        """Return the fit for a landmark, and X as that fit takes it.

        :meta private:
        """
        position = self._position(landmark)
        if not self.stacked_:
            return self.estimators_[position], X
        return self.estimators_[0], _with_landmark(
            X, np.full(count_rows(X), self.landmarks_[position])
        )

    def times_ahead(self, times: Floats, landmark: Any) -> Floats:
        """Return times of the target's clock on that of a landmark's fit, if its window has them.

        :meta private:
        """
        landmark = self.landmarks_[self._position(landmark)]
        ahead = self._since(landmark, times)
        if (is_beyond := ahead > round(self.window_, self._digits)).any():
            raise ValueError(
                f"From landmark {landmark:g}, this LandmarkModel predicts up to time "
                f"{landmark + self.window_:g}, and was asked about {listed(times[is_beyond])}. "
                "Name horizons within its window, or fit it with a longer one."
            )
        return ahead.clip(min=0)

    def _position(self, landmark: Any) -> int:
        check_is_fitted(self, "estimators_")
        if landmark is None or isinstance(landmark, str) or np.ndim(landmark):
            raise ValueError(
                f"A LandmarkModel predicts from one of its landmarks, {listed(self.landmarks_)}; "
                f"got landmark={shown(landmark)}. Give one to this call, or to the scorer or the "
                "report. A CauseSpecificModel or CalibratedModel goes inside it, not around it."
            )
        if not (is_near := np.isclose(self.landmarks_, landmark, rtol=1e-9, atol=0)).any():
            raise ValueError(
                f"This LandmarkModel was fitted for the landmarks {listed(self.landmarks_)}, and "
                f"not for {landmark:g}. Add that to its landmarks."
            )
        return int(is_near.argmax())

    def predict(self, X: Covariates, landmark: float | None = None) -> Floats:
        """Return a score for the values that hold at `landmark`: higher means a higher risk."""
        predictor = Predictor(*self.at_landmark(X, landmark))
        cause = None if offers(self.estimators_[0], "predict") else own_cause(self.estimator)
        time = self._typical_times[self._position(landmark)]
        return predictor.ranking(Response("auto", "auto", cause), time).reshape(-1)

    @available_if(_has_survival)  # type: ignore[untyped-decorator]
    def predict_survival_function(
        self, X: Covariates, times: Numbers, landmark: float | None = None
    ) -> Floats:
        """Return the chance of staying free of any event, for those who are so at `landmark`.

        Parameters
        ----------
        X : array-like of shape (n, n_features)
            The values that hold at the landmark.
        times : float or array-like
            On the target's clock, from the landmark to the end of the window.
        landmark : float
            One of those that the model was fitted for.

        Returns
        -------
        ndarray of shape (n, len(times))
        """
        event_free: Floats = self.predict_cumulative_incidence(X, times, landmark)[:, 0]
        return event_free

    @available_if(_has_survival)  # type: ignore[untyped-decorator]
    def predict_cumulative_incidence(
        self, X: Covariates, times: Numbers, landmark: float | None = None
    ) -> Floats:
        """Return each cause's risk, for those who are event-free at `landmark`.

        The parameters are those of :meth:`predict_survival_function`.

        Returns
        -------
        ndarray of shape (n, 1 + n_causes, len(times))
            The chance of no event so far at index 0, then each cause's cumulative incidence.
        """
        horizons, (model, X) = read_times(times), self.at_landmark(X, landmark)
        start = self.landmarks_[self._position(landmark)]
        if (horizons < start).any() or horizons.max() == start:
            raise ValueError(
                f"times ({listed(horizons)}) must come after the landmark ({landmark}): they "
                "count from 0, not from it. For a window, pass times=landmark + width."
            )
        ahead, causes = self.times_ahead(horizons, landmark), self.event_ids_[1:].tolist()
        predictor, is_competing = Predictor(model, X, ahead), len(causes) > 1
        seen = getattr(core(model), "event_ids_", causes)  # a cause may not occur in a window
        risks = np.zeros((count_rows(X), len(causes), len(ahead)))
        for k, cause in enumerate(causes):
            if cause in seen or not is_competing:
                response = Response("auto", "auto", cause if is_competing else None)
                risks[:, k] = predictor.risks(response, ahead, is_competing and len(seen) > 2)
        return np.concatenate([1 - risks.sum(axis=1, keepdims=True), risks], axis=1)

    def score(self, X: Covariates, y: TargetLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean over the landmarks of the concordance within each window."""
        check_is_fitted(self, "estimators_")
        cause = self._cause_of_interest()
        scorers = (
            ConcordanceScorer(
                landmark=landmark,
                tau=None if self.window is None else landmark + self.window_,
                cause=cause,
            )
            for landmark in self.landmarks_.tolist()
        )
        return float(np.mean([scorer(self, X, y, sample_weight) for scorer in scorers]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = True  # in the rows that hold at no landmark, at least
        return tags


def _with_landmark(X: Any, landmarks: Floats) -> Any:
    """Return a copy of X with the landmark of each row as its last column."""
    names = column_names(X)
    if names is None:
        if sparse.issparse(X):
            return sparse.hstack([X, landmarks[:, None]], format="csr")
        return np.column_stack([X, landmarks])
    if "landmark" in names:
        raise ValueError("stacked=True adds a column 'landmark', which X has already. Rename that.")
    frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame({name: X[name] for name in names})
    # A subject's rows in the stack must not share an index, nor may the names be of mixed types.
    frame = frame.reset_index(drop=True).rename(columns=str)
    return frame.assign(landmark=landmarks)


def _warn_of_gaps(target: Target) -> None:
    """Warn if many subjects have gaps in follow-up, as after a split by row, not by subject."""
    if target.entry is None or target.subject is None:
        return
    order = np.lexsort((target.entry, target.subject))
    subject, entry, time = target.subject[order], target.entry[order], target.time[order]
    follows = subject[1:] == subject[:-1]
    n_with_gaps = len(np.unique(subject[1:][follows & (entry[1:] > time[:-1])]))
    if n_with_gaps > _MOST_WITH_GAPS * len(np.unique(subject[1:][follows])):
        warn(
            f"{n_with_gaps:,} subjects have gaps between their rows. If a splitter has parted "
            "them, outcomes are missing, and the same subjects are tested: use "
            "cv=SurvivalKFold(), which keeps subjects whole.",
            InputWarning,
        )
