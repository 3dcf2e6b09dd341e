"""Reading a fitted model's output as risk scores, or as risks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.messages import listed
from .._data.options import check_flag
from .._data.rows import count_rows, take_rows
from .adapter import CURVES, HAZARD, INCIDENCES, SURVIVAL
from .adapters import adapter_for
from .classifiers import PROBABILITY, finer_method, has_plain_labels, is_binary, positive_column
from .curves import Curves
from .fitting import own_cause
from .outputs import by_row
from .questions import has_ratio_of_one_cause, offers, predicts_risk, score_scale, why_no_curves
from .wrappers import core, reach

# How far rounding in single precision can take a probability out of [0, 1].
_ROUNDING = 1e-5
# A forest's cumulative hazard can be 0, and a curve's survival too. Their logarithms need a limit.
_LEAST_HAZARD, _MOST_HAZARD = 1e-4, 10.0
# Beyond this cumulative hazard, a risk is within 2e-9 of 1.
_SATURATED = 20.0
_FUNCTION = "response_method"
_CALLABLE = "a callable response_method=(estimator, X, times)"


class NoRisksError(ValueError):
    """The model ranks its rows, and gives no probabilities."""


@dataclass(frozen=True)
class Response:
    """How to get scores, higher for higher risk of `cause`, out of a model."""

    method: Any
    higher_is_risk: Any
    cause: int | None

    def __post_init__(self) -> None:
        if not (isinstance(self.higher_is_risk, str) and self.higher_is_risk == "auto"):
            check_flag("higher_is_risk, unless it is 'auto',", self.higher_is_risk)
        if not (isinstance(self.method, str) or callable(self.method)):
            raise TypeError(
                "response_method must be 'auto', the name of a method, or a callable "
                f"(estimator, X, times); got {self.method!r}."
            )

    @property
    def is_reversed(self) -> bool:
        """Whether the user says that higher means lower risk."""
        return not self.higher_is_risk


class Predictor:
    """A fitted model's output on X, asked for once. `times` are all that will be needed."""

    def __init__(
        self, estimator: Any, X: Any, times: Any = None, whole: "Predictor | None" = None
    ) -> None:
        self._estimator, self._X, self._model = estimator, X, core(estimator)
        self._adapter, self._name = adapter_for(self._model), type(self._model).__name__
        self._times = np.empty(0) if times is None else np.unique(np.asarray(times, np.float64))
        self._whole = whole
        self._outputs: dict[tuple[str, int | None], tuple[Any, Any]] = {}
        self._calls: list[tuple[Any, Floats, Floats]] = []
        self._curves: dict[str, Curves] = {}
        self._by_landmark: dict[float, Predictor] = {}

    def among(self, rows: Ints) -> "Predictor":
        """Return the same model's output on some of the rows. Horizons are judged on all rows."""
        return Predictor(self._estimator, take_rows(self._X, rows), whole=self)

    @property
    def model(self) -> Any:
        """The model inside any pipelines and searches."""
        return self._model

    def from_landmark(self, landmark: float, rows: Ints) -> "Predictor":
        """Return the output of a LandmarkModel's fit at a landmark, on the rows that hold there."""
        if landmark not in self._by_landmark:
            model, X = reach(self._estimator, "predict", take_rows(self._X, rows))
            self._by_landmark[landmark] = Predictor(*model.at_landmark(X, landmark))
        return self._by_landmark[landmark]

    def curves(self, method: str) -> Curves:
        """Return what one of CURVES gives on these rows."""
        if method not in self._curves:
            whole = None if self._whole is None else self._whole.curves(method)
            self._curves[method] = Curves(self._estimator, method, self._X, self._times, whole)
        return self._curves[method]

    def scores(self, response: Response, times: Floats) -> Floats:
        """Return scores, higher for higher risk: shape (n,) or (n, len(times))."""
        times = np.asarray(times, dtype=np.float64)
        if callable(response.method):
            output = self._called(response.method, times)
            return -output if response.is_reversed else output
        method = self._scoring_method(response)
        if method in CURVES:
            read_at = self._telling(method, response, times)
            scores = self._curve_scores(method, response, read_at)
            self.curves(method).check(times, read_at)
            return scores
        output = self._output(method, response.cause, labels_suffice=response.method != "auto")
        return output if self._rises(method, response) else -output

    def scores_by_curves(self, response: Response) -> bool:
        """Tell whether the scores are read off the model's predicted curves."""
        return not callable(response.method) and self._scoring_method(response) in CURVES

    def ranking(self, response: Response, time: float) -> Floats:
        """Return one score for all times. Curves are read at `time`, or else once they part."""
        if callable(response.method) or (method := self._scoring_method(response)) not in CURVES:
            return self.scores(response, np.array([time], dtype=np.float64))
        return self._curve_scores(
            method, response, self._telling(method, response, np.array([time], dtype=np.float64))
        )

    def risks(self, response: Response, times: Floats, competing: bool = False) -> Floats:
        """Return the chance of the event, or of the cause, by each time: shape (n, len(times)).

        `competing` says that the target has several causes.
        """
        times = np.asarray(times, dtype=np.float64)
        if callable(response.method):
            output = self._called(response.method, times)
            return self._as_risks(output, _FUNCTION, not response.is_reversed, times)
        method = self._risk_method(response, competing)
        if method in CURVES:
            return self._risks_from_curves(method, response, times, competing)
        if method == PROBABILITY and not has_plain_labels(self._model):
            raise NoRisksError(
                f"It is not certain which of {self._name}'s classes is the event. Fit it to 0 and "
                f"1, or pass {_CALLABLE} that returns the right column of {PROBABILITY}."
            )
        if not (response.is_reversed or self._rises(method, response)):
            raise NoRisksError(f"{self._name}'s {method} gives times, not risks. Pass {_CALLABLE}.")
        output = self._output(method, response.cause)
        return self._as_risks(output, method, not response.is_reversed, times)

    def log_hazards(self, response: Response, time: float) -> Floats:
        """Return one finite score per row, as a log hazard ratio if the model tells how.

        That is its own ratio, else its log cumulative hazard at `time`, else its risk score. It is
        fixed only up to a constant, which may differ between fits.
        """
        if callable(response.method):
            return self.ranking(response, time).reshape(-1)
        ranking = self._adapter.ranking_method(self._model)
        automatic: tuple[str, ...] = (HAZARD, SURVIVAL, *INCIDENCES, ranking)
        if response.cause is not None:
            automatic = (*INCIDENCES, *automatic)
        if self._adapter.score_scale(self._model, ranking):
            automatic = (ranking, *automatic)
        method = self._first_offered(self._candidates(response, automatic))
        if method not in CURVES:
            scores = self.ranking(response, time)
            if method is None or score_scale(self._estimator, method) != "hazard ratio":
                return scores
            logs: Floats = np.log(np.abs(scores).clip(np.finfo(np.float32).tiny))
            return -logs if response.is_reversed else logs
        if response.cause is None:
            response = replace(response, cause=own_cause(self._estimator))
        # Not `_telling`: a row's score must not depend on the other rows.
        curves = self.curves(method)
        hazard = self._rising(method, response, np.array([max(time, curves.span.first)], float))
        if not curves.are_hazards:
            with np.errstate(divide="ignore"):
                hazard = -np.log1p(-hazard.clip(max=1))
        limits = [_LEAST_HAZARD, _MOST_HAZARD]
        logs = np.log(np.select([hazard <= 0, hazard == np.inf], limits, hazard))[:, 0]
        return np.asarray(logs)

    def _scoring_method(self, response: Response) -> str:
        ranking = self._adapter.ranking_method(self._model)
        automatic = (ranking, SURVIVAL, *INCIDENCES)
        if response.cause is not None and not has_ratio_of_one_cause(self._estimator):
            automatic = (*INCIDENCES, ranking, SURVIVAL)
        candidates = self._candidates(response, automatic)
        if (method := self._first_offered(candidates)) is None:
            fix = why_no_curves(self._estimator) if set(candidates) & set(CURVES) else None
            raise ValueError(
                f"{self._name} offers none of {listed(candidates)}. "
                f"{f'{fix}, or choose' if fix else 'Choose'} another response_method, such as a "
                "callable (estimator, X, times) that returns risk scores."
            )
        return method

    def _risk_method(self, response: Response, competing: bool) -> str:
        automatic: tuple[str, ...] = (SURVIVAL, *INCIDENCES, HAZARD)
        if competing or response.cause is not None:
            automatic = (*INCIDENCES, SURVIVAL, HAZARD)
        if is_binary(self._model):
            automatic += (PROBABILITY,)
        if (method := self._first_offered(self._candidates(response, automatic))) is None:
            fix = why_no_curves(self._estimator)
            # A baseline hazard would give the risks of subjects whose values never change.
            if not self._adapter.is_for_changing_covariates(self._model):
                fix = f"{fix}, wrap it in CalibratedModel" if fix else "Wrap it in CalibratedModel"
            how = "" if response.method == "auto" else f" through {response.method}"
            raise NoRisksError(
                f"{self._name} predicts no risks{how}. {fix}, or pass {_CALLABLE} that returns "
                "the chance of the event by each time."
            )
        return method

    def _candidates(self, response: Response, automatic: tuple[str, ...]) -> tuple[str, ...]:
        if response.method == "auto":
            return automatic
        return (self._adapter.synonyms.get(response.method, response.method),)

    def _first_offered(self, candidates: tuple[str, ...]) -> str | None:
        return next((method for method in candidates if offers(self._estimator, method)), None)

    def _rises(self, method: str, response: Response) -> bool:
        if isinstance(response.higher_is_risk, str):
            return predicts_risk(self._estimator, method)
        return bool(response.higher_is_risk)

    def _called(self, function: Any, times: Floats) -> Floats:
        for asked, at, output in self._calls:
            if asked is function and np.array_equal(at, times):
                return output
        output = function(self._estimator, self._X, times.copy())
        self._calls.append((function, times.copy(), by_row(output, self._X, times, _FUNCTION)))
        return self._calls[-1][-1]

    def _output(self, method: str, cause: int | None, labels_suffice: bool = True) -> Floats:
        """Return the one column of a method that takes no times."""
        model = core(self._estimator, method)
        adapter = adapter_for(model)
        if cause is not None and not adapter.takes_cause(model, method):
            self._check_own_cause(cause)
            cause = None
        if (method, cause) not in self._outputs:
            model, X = reach(self._estimator, method, self._X)
            self._outputs[method, cause] = X, adapter.predict(model, method, X, cause)
        X, output = self._outputs[method, cause]
        if not labels_suffice and (finer := finer_method(self._model, output)):
            return self._output(finer, cause)
        numbers = positive_column(self._model, method, by_row(output, X, None, method))
        if numbers.shape[1:] not in ((), (1,)):
            raise ValueError(
                f"{self._name}'s {method} returned shape {numbers.shape}, where one score per "
                f"row, shape ({count_rows(X)},), was expected: nothing says that its columns are "
                f"the times. Pass {_CALLABLE} that returns that, or one column per time."
            )
        return numbers.reshape(-1)

    def _check_own_cause(self, cause: int | None) -> None:
        own = own_cause(self._estimator)
        if cause is not None and own not in (None, cause):
            raise ValueError(
                f"The model predicts the risk of cause {own}, and the scorer asks about cause "
                f"{cause}. Give both the same cause=."
            )

    def _curve_scores(self, method: str, response: Response, times: Floats) -> Floats:
        values = self._rising(method, response, times)
        stands_for_survival = method == SURVIVAL and self.curves(method).are_hazards
        return _ordered_risks(values) if stands_for_survival else values

    def _telling(self, method: str, response: Response, times: Floats) -> Floats:
        """Move each time before the first step of a grid, where all rows tie, on to that step."""
        span = self.curves(method).span
        if span.steps is not None:
            return np.maximum(times, span.first)
        # The model does not say where its grid starts.
        is_early = ~self._rising(method, response, times).any(axis=0) & (times > 0)
        if not is_early.any():
            return times
        start = times[is_early].max()
        later = start * 2.0 ** np.arange(11)
        for _ in range(7):  # each round narrows the first step down tenfold
            if not (first := self._rising(method, response, later).any(axis=0).argmax()):
                return times
            start, later = later[first], np.linspace(later[first - 1], later[first], 11)
        return np.where(is_early, start, times)

    def _rising(self, method: str, response: Response, times: Floats) -> Floats:
        """Return the cause's risks or cumulative hazards, shape (n, len(times))."""
        if response.is_reversed:
            raise ValueError(
                f"higher_is_risk=False cannot apply to {method}, which is already read as a "
                "risk. Leave it at 'auto', or set response_method='predict'."
            )
        curves, cause = self.curves(method).rising(times), response.cause
        if curves.ndim == 2:
            if method in INCIDENCES:  # a model of one cause, like Fine and Gray's
                self._check_own_cause(cause)
            return curves
        codes = self.curves(method).codes
        causes = [code for code in codes if code]
        cause = causes[0] if cause is None and len(causes) == 1 else cause
        if cause not in causes:
            raise ValueError(
                f"{method} gives the causes {listed(causes)}, and the scorer has cause={cause}. "
                "Choose one of them, and fit the model on data in which it occurs."
            )
        return curves[:, codes.index(cause), :]

    def _risks_from_curves(
        self, method: str, response: Response, times: Floats, competing: bool
    ) -> Floats:
        if competing and method not in INCIDENCES:
            raise NoRisksError(
                f"{self._name}'s {method} is not about one cause among several: with the others "
                "counted as censored, it overstates the risk. Use a model of cumulative "
                "incidence, such as CauseSpecificModel(model) or a RiskEquation with cause=."
            )
        risks = self._rising(method, response, times)
        if competing and np.count_nonzero(self.curves(method).codes) == 1:
            raise NoRisksError(
                f"{self._name} was fitted to one cause, and the target has several, so it "
                "overstates the risk. Fit it to a target with all the causes."
            )
        curves = self.curves(method)
        curves.check_risks(times)
        risks = -np.expm1(-risks) if curves.are_hazards else risks
        return self._as_risks(self._adapter.bounded(self._model, risks), method, True, times)

    def _as_risks(self, output: Floats, source: str, rises: bool, times: Floats) -> Floats:
        output = output[:, None] if output.ndim == 1 else output
        if output.shape[1:] == (1,) and len(np.unique(times)) > 1:
            raise NoRisksError(
                f"{self._name}'s {source} gives one number per row, which can be the risk at one "
                f"time only; got the times {listed(times)}. Name the one that it is for."
            )
        if output.shape[1:] not in ((1,), times.shape):
            raise ValueError(
                f"{source} returned shape {output.shape}, where one column for each of the "
                f"{len(times)} times was expected."
            )
        if output.min() < -_ROUNDING or output.max() > 1 + _ROUNDING:
            # A callable that was meant to give risks is a mistake, not a model without them.
            raise (ValueError if source == _FUNCTION else NoRisksError)(
                f"{self._name}'s {source} gives values from {output.min():.3g} to "
                f"{output.max():.3g}, which are scores, not risks. Leave response_method at "
                f"'auto', or pass {_CALLABLE} that returns the chance of the event by each time."
            )
        risks = (output if rises else 1 - output).clip(0, 1)
        return risks if risks.shape[1] == len(times) else risks.repeat(len(times), axis=1)


def _ordered_risks(hazard: Floats) -> Floats:
    """Return 1 - exp(-hazard), but rising by next to nothing where that would tie at 1."""
    excess = np.log(hazard.clip(_SATURATED, 1e300) / _SATURATED)
    risks: Floats = -np.expm1(-hazard.clip(max=_SATURATED)) + 1e-10 * excess
    return risks
