"""What makes a metric a scikit-learn scorer."""

import copy
import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNCHANGED, MetadataRequest

from .._data.arrays import Floats
from .._data.cohort import Cohort, read_weights
from .._data.columns import check_same_row_order
from .._data.horizons import AT_ENTRY, is_automatic, read_landmarks, read_times
from .._data.messages import NotEstimableError
from .._data.repeated_rows import Use, warn_of_repeated_rows
from .._data.rows import take_column
from .._data.scores import DeferredScores
from .._data.strata import check_column_key, refuse_position_in_selection
from .._data.target import Target, read_target
from .._data.tensors import as_scalar, without_tensors
from .._data.typing import (
    Covariates,
    HigherIsRisk,
    ModelTarget,
    ResponseMethod,
    ScoredModel,
)
from .._methods.description import Wording
from .._metrics.calling import as_number
from .._metrics.description import Metric
from .._metrics.source import Source, values_from
from .._models.fitting import for_scoring, is_model
from .._models.parts import is_by_landmark
from .._models.responses import NoRisksError, Predictor, Response
from .._results.curve import Curve
from .._results.measure import Measure
from .._results.result import Estimate
from .boosting_loss import BoostingLoss
from .landmark_risks import Outcomes, from_each_landmark, risks_after

#: The result that a scorer's ``evaluate`` returns. See `Value` for why there are two definitions.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Evaluation = TypeVar("Evaluation", bound=Curve | Estimate, covariant=True, default=Any)
else:
    from typing import TypeVar

    Evaluation = TypeVar("Evaluation", covariant=True)

_HORIZON_OPTIONS = {"times", "cause", "controls", "landmark"}


@lru_cache(maxsize=64)  # reading a signature, as get_params does, takes a twentieth of a call
def _option_names(scorer: type) -> list[str]:
    """A user's subclass may fix some options, and leave them out of its own signature."""
    named = inspect.signature(
        next(c for c in scorer.__mro__ if c.__module__ == "sksurv_tdroc")
    ).parameters
    return [name for name in named if name not in ("response_method", "higher_is_risk")]


class Scorer(BaseEstimator, Generic[Evaluation]):  # type: ignore[misc]
    """A subclass stores the options of its `_metric` under their own names."""

    _metric: Callable[..., Any]
    description: ClassVar[Metric[Any]]
    #: Whether its result is a curve along `times`, rather than one number.
    has_horizons: ClassVar[bool] = True
    times: Any
    response_method: ResponseMethod
    higher_is_risk: HigherIsRisk
    # Plain state rather than scikit-learn's request object, so that pickles outlive its versions.
    _weight_request: bool | str | None = None

    @property
    def result_measure(self) -> Measure:
        """The measure of the result that ``evaluate`` returns.

        :meta private:
        """
        return self.description.measure

    @property
    def title(self) -> str:
        """The name of the measure."""
        return self.result_measure.title

    @property
    def lower_is_better(self) -> bool:
        """Whether the result of ``evaluate`` is a loss, which the call negates."""
        return self.result_measure.lower_is_better

    def metric_options(self) -> dict[str, Any]:
        """Return every option that the metric's function takes from this scorer.

        :meta private:
        """
        kind: type = type(self)
        return {name: getattr(self, name) for name in _option_names(kind) if hasattr(self, name)}

    def _response(self) -> Response:
        return Response(self.response_method, self.higher_is_risk, getattr(self, "cause", None))

    def _check_options(self) -> None:
        """Fail at once: inside a search, an error only turns every candidate's score into NaN."""
        for name, value in self.metric_options().items():  # a network's tensors cannot be copied
            setattr(self, name, without_tensors(as_scalar(value)))
        options = self.metric_options()
        self.description.method(options)
        if not is_automatic(times := options.get("times")):
            read_times(times)
        read_landmarks(options.get("landmark"), times)
        if options.get("strata") is not None:
            check_column_key(options["strata"])
        self._response()

    def __call__(
        self,
        estimator: ScoredModel,
        X: Covariates,
        y: ModelTarget,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Return the metric as a float, which is never NaN; a curve gives its ``mean()``."""
        try:
            return as_number(self.evaluate(estimator, X, y, sample_weight))
        except NotEstimableError as error:
            raise NotEstimableError(
                f"{error} If this is a test fold, it is too small: use SurvivalKFold, or fewer "
                "splits. In a halving search, raise min_resources until each test fold of the "
                "first round has about 10 events. One failed fold makes every candidate's mean "
                "NaN, and that round then drops candidates blindly."
            ) from None

    def evaluate(
        self,
        estimator: ScoredModel,
        X: Covariates,
        y: ModelTarget,
        sample_weight: ArrayLike | None = None,
    ) -> Evaluation:
        """Return the metric's full result for a fitted model.

        Parameters
        ----------
        estimator : fitted estimator
            A model, pipeline or search.
        X : array-like of shape (n, n_features)
            The rows to score.
        y : structured array, DataFrame or dict of columns
            Their target.
        sample_weight : array-like of shape (n,), optional
            Their weights.

        Returns
        -------
        AUCCurve or Estimate
        """
        y = for_scoring(estimator, y, X)
        check_same_row_order({"y": y, "X": X, "sample_weight": sample_weight})
        target = read_target(y, one_cause=getattr(self, "cause", None) is None)
        weight = read_weights(sample_weight, target, "y_true")
        warn_of_repeated_rows(target, weight, {"X": X}, Use.SCORE)
        target = replace(target, source=None)

        def ask(times: Floats) -> Floats:
            try:
                return self.read(Predictor(estimator, X), times, Outcomes.of(target))
            except ValueError as error:
                # Only a model knows what the rows of its X are, so this is no error by itself.
                shape = getattr(X, "shape", ())
                if shape[:1] in ((), (len(target),)):
                    raise
                raise ValueError(
                    f"X has shape {shape} and y has shape ({len(target)},); they must be the "
                    f"same rows. {error}"
                ) from error

        with values_from(Source.GIVEN_MODEL):
            result: Evaluation = self.evaluate_scores(DeferredScores(ask), X, target, sample_weight)
        return result

    def as_loss(self) -> Callable[..., float]:
        """Return this metric as a loss, for the ``eval_metric`` of XGBoost's ``survival:cox``.

        XGBoost stops where its metric is lowest, so the loss is one minus the score. It takes
        XGBoost's labels, which are times that are negative where censored, then the predictions,
        and any ``sample_weight``.

        Examples
        --------
        >>> from sksurv_tdroc import ConcordanceScorer
        >>> loss = ConcordanceScorer().as_loss()
        >>> round(loss([1, -2, 3, 4], [4, 3, 2, 1]), 3)  # a perfect ranking
        0.0
        """
        return BoostingLoss(self.changed())

    # The steps of `evaluate`, for compare_models to take one at a time.

    def times_asked(self, cohort: Cohort) -> Floats:
        """Return the times at which a model will be asked; the horizons must be named."""
        return read_times(self.times)

    def read(self, predictor: Predictor, times: Floats, outcomes: Outcomes) -> Floats:
        """Return what the metric needs of any model at these times.

        :meta private:
        """
        if callable(self.response_method) or not is_by_landmark(predictor.model):
            return self.ask(predictor, times, outcomes)
        options = self.metric_options()
        landmarks = read_landmarks(options.get("landmark"), self.times)
        if self.times is None and not self.has_horizons and landmarks is not None:
            # One ranking serves all times. Its limit must be in the window; without one, any will.
            end = options["tau"] or landmarks[0] + predictor.model.window_
            if options["tau"] is not None and landmarks[0] != AT_ENTRY:
                predictor.model.times_ahead(np.array([end]), landmarks[0])
            times = times.clip(max=end)
        from_time_zero = self if landmarks is None else self.changed(landmark=None)
        return from_each_landmark(predictor, outcomes, times, landmarks, from_time_zero.ask)

    def ask(self, predictor: Predictor, times: Floats, outcomes: Outcomes) -> Floats:
        """Return what the metric needs, at these times, of a model whose clock starts at 0."""
        response, landmark = self._response(), getattr(self, "landmark", None)
        is_own_choice = response.method != "auto" or response.is_reversed
        if isinstance(landmark, str) and outcomes.entry is not None and not is_own_choice:
            # The risk after entry depends on the age at entry, which a hazard ratio leaves out.
            with suppress(NoRisksError):
                return risks_after(predictor, response, outcomes, times, np.array([AT_ENTRY]))
        return self._scores(predictor, times)

    def _scores(self, predictor: Predictor, times: Floats) -> Floats:
        return predictor.scores(self._response(), times)

    def evaluate_scores(self, scores: Any, X: Any, y: Any, sample_weight: Any = None) -> Any:
        """Return the metric's full result for ready scores."""
        options = self.metric_options()
        if is_model(options.get("censoring")):
            options["X"] = X
        if (column := options.get("strata")) is not None:
            refuse_position_in_selection(column)
            options["strata"] = take_column(X, column, "strata")
        return self._metric(y, scores, sample_weight=sample_weight, **options)

    def changed(self, **options: Any) -> Self:
        """Return a copy with other options, whether or not a subclass's ``__init__`` takes them."""
        other: Self = copy.copy(self)
        for name, value in options.items():
            setattr(other, name, value)
        other._check_options()
        return other

    def with_named_horizons(self, target: Target, sample_weight: Any) -> Self:
        """Return a copy in which automatic horizons are those of this target."""
        options = self.metric_options()
        if not (self.has_horizons and is_automatic(options["times"])):
            return self.changed()
        # Horizons depend on the target alone, so the default method finds them for any score.
        kept = {key: options[key] for key in options.keys() & _HORIZON_OPTIONS}
        flat = self._metric(target, np.zeros(len(target)), sample_weight=sample_weight, **kept)
        return self.changed(times=flat.times)

    def wording(self) -> Wording:
        """Return how a methods section describes this scorer, whose horizons must be named."""
        wording = self.description.wording(self.metric_options())
        details = list(wording.details)
        if (response := self.response_method) != "auto":
            details.append(f"scores from {getattr(response, '__name__', response)}")
        if self.higher_is_risk is False:
            details.append("the models' output negated")
        return wording._replace(details=tuple(details))

    def set_score_request(self, *, sample_weight: bool | str | None = UNCHANGED) -> Self:
        """Say whether metadata routing is to pass ``sample_weight`` to this scorer.

        Parameters
        ----------
        sample_weight : bool, str or None
            True to take it, False not to, a name to take it under, or None to raise if it is
            passed. Without routing, scikit-learn's searches always pass it.
        """
        if sample_weight != UNCHANGED:
            self._request(sample_weight)  # refuses anything else
            self._weight_request = sample_weight
        return self

    def get_metadata_routing(self) -> Any:
        """Return this scorer's request for metadata."""
        return self._request(self._weight_request)

    def _request(self, alias: bool | str | None) -> Any:
        request = MetadataRequest(owner=type(self).__name__)
        request.score.add_request(param="sample_weight", alias=alias)
        return request

    def _accept_sample_weight(self) -> bool:
        """Answer what a dict of scorers asks each of its members when routing is off."""
        return True

    def __sklearn_clone__(self) -> Self:
        return copy.deepcopy(self)

    @property
    def __name__(self) -> str:
        """The name that scikit-learn's displays put on their axes."""
        return self.metric_name

    @property
    def function_name(self) -> str:
        """The name of the metric's function, which a user's subclass does not change.

        :meta private:
        """
        return self._metric.__name__

    @property
    def metric_name(self) -> str:
        """The metric's name in a report's frames.

        :meta private:
        """
        name = type(self).__qualname__.removesuffix("Scorer")
        return re.sub("(?<=[a-z])(?=[A-Z])", "_", name).lower()
