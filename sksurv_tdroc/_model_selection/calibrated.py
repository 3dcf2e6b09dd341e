"""Risks from any model's score."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import config_context
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.model_selection import check_cv
from sklearn.utils import indexable
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._counting.cause_hazards import WIDEST_SPREAD, state_probabilities
from .._counting.sums import ratio
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_cause, read_weights, sort_target
from .._data.columns import as_amounts, check_same_row_order
from .._data.horizons import read_times
from .._data.messages import listed, warn
from .._data.options import check_choice, check_flag, read_count
from .._data.rows import count_rows, take_rows
from .._data.target import Target, read_groups, read_target
from .._data.typing import (
    Covariates,
    Model,
    ModelTarget,
    RecalibrationMethod,
    Splits,
)
from .._data.warning_classes import DirectionWarning, ModelWarning
from .._methods.score_hazard import ScoreHazard, fit_score_hazard, terms, varies
from .._metrics.concordance import concordance_index_score
from .._models.fitting import (
    fit_copy,
    for_scoring,
    input_tags,
    is_model,
    is_refitted,
    own_cause,
    take_rows_of_options,
    takes_kernel,
)
from .._models.inner_folds import is_number_of_folds
from .._models.wrappers import core
from .cause_scores import cause_scores, knows_causes
from .cause_specific import CauseSpecificModel
from .folds import SurvivalKFold

# A fold's scores are lined up with the final model's on at most this many rows.
_MOST_ALIGNED = 2000


class _Training(NamedTuple):
    """All that a fit of the inner model takes. The target's cluster is what folds keep whole."""

    model: Any
    X: Any
    y: Any
    target: Target
    options: dict[str, Any]
    weight: Floats | None

    def covariates(self, rows: Ints, train: Ints) -> Any:
        """Return these rows of X, as a model that was fitted to `train` takes them."""
        X = take_rows(self.X, rows)
        return np.asarray(X)[:, train] if takes_kernel(self.model) else X

    def take(self, train: Ints) -> "_Training":
        options = take_rows_of_options(self.options, train, len(self.target))
        weight = None if self.weight is None else self.weight[train]
        X, y = self.covariates(train, train), take_rows(self.y, train)
        return _Training(self.model, X, y, self.target.take(train), options, weight)

    def fit(self) -> Any:
        # The options have the names that the model's own fit knows.
        with config_context(enable_metadata_routing=False):
            groups = self.target.cluster
            return fit_copy(
                self.model, self.X, self.target, self.y, groups, self.options, weight=self.weight
            )


def _has_one_cause(model: "CalibratedModel") -> bool:
    return len(getattr(model, "causes_", ())) < 2


class CalibratedModel(MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """Give any model calibrated risks, by a Cox model on its out-of-fold score.

    Parameters
    ----------
    estimator : estimator
        A survival model, or a pipeline or search around one. With several causes, a model of one
        is fitted to each. A model in :class:`~sklearn.frozen.FrozenEstimator` is not refitted, and
        is calibrated on all the rows given to :meth:`fit`, which must be new to it.
    method : {"slope", "baseline", "spline"}, default="slope"
        What is fitted besides the baseline hazard: the score's coefficient; nothing, which takes
        the score to be a log hazard ratio already; or a restricted cubic spline of the score, which
        can change the ranking. The spline has three knots, and four from 100 cases.
    cv : int, splitter or iterable of splits, default=5
        A number means :class:`SurvivalKFold`. Splits that divide a subject or group are refused.
    cause : int, optional
        The cause that :meth:`predict` ranks by: by default the estimator's own, or else the first.

    Attributes
    ----------
    estimator_ : estimator
        The estimator, fitted to all rows.
    causes_ : ndarray of int
        The codes of the causes in the training target, ascending.
    event_ids_ : ndarray of int
        0 and then ``causes_``: the second axis of :meth:`predict_cumulative_incidence`.
    coef_ : list of ndarray
        For each cause, the score's coefficient and then those of the spline's cubic terms.
    knots_ : list of ndarray
        For each cause, the spline's knots on the scale of the score; empty without a spline.
    unique_times_ : ndarray
        The distinct times in the training target. Curves are flat after the last.

    See Also
    --------
    calibration : Measure how well risks are calibrated.

    Notes
    -----
    The score is the model's log hazard ratio if it has one, else its log cumulative hazard at the
    median event time, else minus its log predicted time, else its risk score. Each fold's scores
    are brought to the final model's mean and spread. Hazards are taken to be proportional, and
    ties follow Efron's rule.

    Each cause gets a Cox model of its own hazard. If the estimator has one score for all causes,
    ``method="baseline"`` fixes its coefficient only for `cause`.

    With delayed entry, risks are those of someone who is event-free at the first entry. The
    estimator must be frozen, or able to take such a target, with all its causes.

    References
    ----------
    van Houwelingen HC (2000). Validation, calibration, revision and combination of prognostic
    survival models. Statistics in Medicine 19, 3401-3415.

    Efron B (1977). The efficiency of Cox's likelihood function for censored data. Journal of the
    American Statistical Association 72, 557-565.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from sksurv.datasets import load_whas500
    >>> from sksurv.svm import FastSurvivalSVM
    >>> from sksurv_tdroc import CalibratedModel
    >>> X, y = load_whas500()
    >>> X = X[["age", "bmi", "hr"]]
    >>> model = CalibratedModel(make_pipeline(StandardScaler(), FastSurvivalSVM())).fit(X, y)
    >>> model.predict_survival_function(X[:2], times=[365, 1825]).round(2)
    array([[0.59, 0.27],
           [0.93, 0.82]])
    """

    __module__ = "sksurv_tdroc"
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}
    _predict_risk_score = True

    def __init__(
        self,
        estimator: Model,
        *,
        method: RecalibrationMethod = "slope",
        cv: Splits = 5,
        cause: int | None = None,
    ) -> None:
        self.estimator: Any = estimator  # so that its own attributes can be read
        self.method = method
        self.cv = cv
        self.cause = cause

    def fit(
        self,
        X: Covariates,
        y: ModelTarget,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **fit_params: Any,
    ) -> Self:
        """Fit the estimator to each fold and to all rows, and then the Cox model.

        Parameters
        ----------
        X : array-like of shape (n, n_features)
            The covariates.
        y : structured array, DataFrame or dict of columns
            The target; the form that the estimator's own library takes also serves.
        sample_weight : array-like of shape (n,), optional
            Sampling weights, for both fits. An estimator that takes none is fitted to repeated
            rows, which needs whole numbers.
        groups : array-like of shape (n,), optional
            Larger units than subjects that the folds keep together, such as families.
        **fit_params
            Passed to the estimator's ``fit``; those with a value per row are split as X is.
        """
        check_choice("method", self.method, get_args(RecalibrationMethod))
        if not is_model(self.estimator):
            raise TypeError(f"estimator must be a model; got {type(self.estimator).__name__}.")
        if y is None:
            raise ValueError("CalibratedModel requires y to be passed, but the target y is None.")
        check_same_row_order({"y": y, "X": X, "sample_weight": sample_weight, "groups": groups})
        target = read_target(for_scoring(self.estimator, y), "y")
        if is_refitted(self.estimator):
            (X,) = indexable(X)
        if count_rows(X) != len(target):
            raise ValueError(f"X has {count_rows(X)} rows and y has {len(target)}.")
        cv: Any = self.cv
        if hasattr(cv, "units"):  # a study hands its groups over with the splitter
            groups = groups if cv.units() is None else cv.units()
            cv = cv.cv if is_number_of_folds(cv.cv) else cv
        target = replace(target, cluster=_kept_together(target, groups))
        weight = read_weights(sample_weight, target, "y")
        cohort = sort_target(target, weight)
        self.causes_ = np.array(cohort.causes())
        cause = own_cause(self.estimator) if self.cause is None else self.cause
        self._cause = read_cause(cohort, min(self.causes_, default=1) if cause is None else cause)
        self.event_ids_, self.unique_times_ = np.r_[0, self.causes_], np.unique(cohort.time)
        self._score_time = float(np.median(cohort.time[cohort.event > 0]))

        passed = fit_params | {"sample_weight": sample_weight}
        self._fit_option_names = [name for name, value in passed.items() if value is not None]
        model = self.estimator
        if is_refitted(model):
            if len(self.causes_) > 1 and not knows_causes(model):
                if cohort.entry is not None:
                    raise ValueError(
                        f"y has several causes and delayed entry, and {type(core(model)).__name__} "
                        "cannot be fitted to both. Fit it to other rows, and pass "
                        "FrozenEstimator(model)."
                    )
                model = CauseSpecificModel(model, cause=self._cause)
            given = None if sample_weight is None else as_amounts(sample_weight, "sample_weight")
            training = _Training(model, X, y, target, fit_params, given)
            splits = list(_splits(cv, X, y, target))
            self.estimator_ = training.fit()
            rows, scores = self._out_of_fold(training, splits)
            _warn_of_changing_scores(target.take(rows), scores)
            cohort = sort_target(target.take(rows), None if weight is None else weight[rows])
        elif fit_params:
            raise ValueError(f"The estimator is not refitted, so {listed(fit_params)} is unused.")
        else:
            self.estimator_, scores = model, self._scores(model, X)
            _warn_of_changing_scores(target, scores)
        if untested := set(self.causes_.tolist()) - set(cohort.causes()):
            raise ValueError(f"No test fold of cv has cause {listed(untested)}. Pass a number.")

        fits = [self._fit_cause(cohort, scores, index) for index in range(len(self.causes_))]
        self.coef_, self.knots_ = [fit.coefficients for fit in fits], [fit.knots for fit in fits]
        self._centres = np.array([fit.centre for fit in fits])
        self._baseline = np.array([np.r_[0.0, fit.baseline] for fit in fits])
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
            if hasattr(self.estimator_, name):
                setattr(self, name, getattr(self.estimator_, name))
        return self

    def _scores(self, model: Any, X: Any) -> Floats:
        return cause_scores(model, X, self.causes_, self._score_time)

    def _out_of_fold(
        self, training: _Training, splits: list[tuple[Ints, Ints]]
    ) -> tuple[Ints, Floats]:
        """Return the rows that were tested, and their scores on the final model's scale."""
        final, scores = self._scores(self.estimator_, training.X), []
        for train, test in splits:
            fitted = training.take(train).fit()
            # Both fits have seen these rows, so they overfit alike there.
            seen = train[:: -(-len(train) // _MOST_ALIGNED)]
            own = self._scores(fitted, training.covariates(np.r_[seen, test], train))
            scores.append(_aligned(own[len(seen) :], own[: len(seen)], final[seen]))
        return np.concatenate([test for _, test in splits]), np.concatenate(scores)

    def _fit_cause(self, cohort: Cohort, scores: Floats, index: int) -> ScoreHazard:
        code, is_shared = int(self.causes_[index]), scores.shape[1] == 1
        is_own = not is_shared or code == (own_cause(self.estimator_) or self._cause)
        method = "slope" if self.method == "baseline" and not is_own else self.method
        score = scores[cohort.rows, 0 if is_shared else index]
        fit = fit_score_hazard(cohort, code, score, method, self.unique_times_)
        name = type(core(self.estimator)).__name__
        of_cause = f" for cause {code}" if len(self.causes_) > 1 else ""
        if not fit.converged:
            warn(
                f"The calibration of {name}{of_cause} has no finite fit: the score separates the "
                "few events from the rest, so the risks are too extreme. Use more rows, or a "
                "simpler method.",
                ModelWarning,
            )
        elif is_own and (fit.coefficients @ terms(score, fit.knots)) @ (score - score.mean()) < 0:
            warn(
                f"On rows that it was not fitted to, a higher score of {name}{of_cause} goes with "
                "a lower hazard, so the calibrated risks reverse its ranking. The score is "
                "useless, or it predicts time.",
                DirectionWarning,
            )
        return fit

    def _log_ratios(self, X: Any) -> Floats:
        """Return each cause's calibrated log hazard ratio, of shape (n, causes)."""
        check_is_fitted(self, "coef_")
        scores = self._scores(self.estimator_, X.tocsr() if sparse.issparse(X) else X)
        columns = np.broadcast_to(scores, (len(scores), len(self.causes_))).T
        fits = zip(self.coef_, columns, self.knots_, strict=True)
        linear = np.column_stack([coef @ terms(score, knots) for coef, score, knots in fits])
        log_ratios: Floats = linear - self._centres
        return log_ratios

    def _ratios_and_steps(self, X: Any, times: ArrayLike | None) -> tuple[Floats, Ints]:
        ratios = np.exp(self._log_ratios(X).clip(max=WIDEST_SPREAD))
        horizons = self.unique_times_ if times is None else read_times(times)
        return ratios, self.unique_times_.searchsorted(horizons, "right")

    def _hazards(self, X: Any, times: ArrayLike | None) -> Floats:
        ratios, reached = self._ratios_and_steps(X, times)
        hazards: Floats = ratios * self._baseline[0].take(reached)
        return hazards

    def _as_asked(self, curves: Floats, times: ArrayLike | None, return_array: bool) -> Any:
        check_flag("return_array", return_array)
        if return_array or times is not None:
            return curves
        from sksurv.functions import StepFunction  # type: ignore[import-untyped]  # a slow import

        return np.array([StepFunction(self.unique_times_, curve) for curve in curves])

    def predict(self, X: Covariates) -> Floats:
        """Return the calibrated log hazard ratio for `cause`: higher means a higher hazard."""
        return self._log_ratios(X)[:, self.causes_.searchsorted(self._cause)]

    @available_if(_has_one_cause)  # type: ignore[untyped-decorator]
    def predict_survival_function(
        self, X: Covariates, times: ArrayLike | None = None, *, return_array: bool = False
    ) -> Any:
        """Return the chance of no event so far, if the training target had one cause.

        Parameters
        ----------
        X : array-like of shape (n, n_features)
            The covariates.
        times : array-like, optional
            In any order; ``unique_times_`` by default.
        return_array : bool, default=False
            Whether to return numbers even without `times`.

        Returns
        -------
        ndarray
            Of shape (n, len(times)); or, by default, scikit-survival's step functions.
        """
        return self._as_asked(np.exp(-self._hazards(X, times)), times, return_array)

    @available_if(_has_one_cause)  # type: ignore[untyped-decorator]
    def predict_cumulative_hazard_function(
        self, X: Covariates, times: ArrayLike | None = None, *, return_array: bool = False
    ) -> Any:
        """Return minus the logarithm of :meth:`predict_survival_function`, in the same form."""
        return self._as_asked(self._hazards(X, times), times, return_array)

    def predict_cumulative_incidence(self, X: Covariates, times: ArrayLike | None = None) -> Floats:
        """Return the chance of no event and of each cause, which sum to 1.

        Parameters
        ----------
        X : array-like of shape (n, n_features)
            The covariates.
        times : array-like, optional
            In any order; ``unique_times_`` by default.

        Returns
        -------
        ndarray of shape (n, 1 + n_causes, len(times))
            The chance of no event so far at index 0, then each cause's cumulative incidence.
        """
        ratios, reached = self._ratios_and_steps(X, times)
        return state_probabilities(ratios, self._baseline, reached)

    def score(self, X: Covariates, y: ModelTarget, sample_weight: ArrayLike | None = None) -> float:
        """Return the concordance of :meth:`predict` for `cause`."""
        check_same_row_order({"y": y, "X": X})
        risk, y = self.predict(X), for_scoring(self.estimator, y)
        return concordance_index_score(y, risk, cause=self._cause, sample_weight=sample_weight)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags = input_tags(self.estimator) or tags.input_tags
        return tags


def _aligned(scores: Floats, own: Floats, final: Floats) -> Floats:
    """Apply to the scores the line that gives `own` the mean and spread of `final`.

    A score's constant is arbitrary, and a booster's scale can double from one fit to the next.
    """
    spread = own.std(axis=0) * varies(own)
    stretch = ratio(final.std(axis=0), spread, 1.0)
    aligned: Floats = (scores - own.mean(axis=0)) * stretch + final.mean(axis=0)
    return aligned


def _warn_of_changing_scores(target: Target, scores: Floats) -> None:
    if target.entry is None or target.subject is None:
        return
    order = np.lexsort((target.entry, target.subject))
    subject, entry, score = target.subject[order], target.entry[order], scores[order]
    is_later_row = (subject[1:] == subject[:-1]) & (entry[1:] > entry[:-1])
    if not np.allclose(score[1:][is_later_row], score[:-1][is_later_row]):
        warn(
            "The scores change between a subject's rows, and CalibratedModel gives the risks of "
            "someone whose values never change. Where markers worsen before the event, those run "
            "far too low. For risks from the latest values, use LandmarkModel(model, landmarks).",
            ModelWarning,
        )


def _kept_together(target: Target, groups: Any) -> Ints | None:
    if groups is not None:
        return read_groups(groups, target)
    repeats = target.subject is not None and target.subject.max() + 1 < len(target)
    return target.subject if repeats else None


def _splits(cv: Any, X: Any, y: Any, target: Target) -> Iterator[tuple[Ints, Ints]]:
    unit = target.cluster
    if is_number_of_folds(cv):
        yield from SurvivalKFold(5 if cv is None else read_count("cv", cv, 2)).split(
            X, target, unit
        )
        return
    if isinstance(cv, str):
        raise ValueError(
            f"cv must be a number, a splitter or splits; got {cv!r}. To keep a fitted model as it "
            "is, pass FrozenEstimator(model)."
        )
    rows = np.arange(len(target))
    labels = rows if unit is None else unit
    for train, test in check_cv(cv).split(X, y, unit):
        if np.isin(labels[test], labels[train]).any():
            raise ValueError(
                "cv tests rows, subjects or groups that it also trains on, which would make the "
                "risks too extreme. Pass a number of folds, or SurvivalKFold."
            )
        yield rows[train], rows[test]
