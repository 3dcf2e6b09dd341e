"""The rows that an analysis is run on, with the report's question applied to them."""

import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar

import numpy as np

from ..._data.arrays import Floats, Ints
from ..._data.target import Target
from ..._results.calibration import Calibration
from ..._results.result import Result
from ..._table.question import Horizon, as_option, shared_landmark
from ..designs.design import Design
from ..predictions import Part

T = TypeVar("T")
R = TypeVar("R", bound=Result | Calibration)


@dataclass(frozen=True)
class ScoredRows:
    """One part's test rows, or those of them in one subgroup. All models are scored on the same.

    An analysis reaches their outcomes only through `compute` and `evaluate`. So it cannot forget
    the question's cause, landmark, censoring or weights.
    """

    _design: Design
    part: Part
    #: Which of the part's rows these are, and their positions in the study.
    _in_part: Any
    _in_study: Ints
    _target: Target
    _weight: Floats | None
    _needs_errors: bool = True
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, design: Design, part: Part, subgroup: int | None, *, pooled: bool) -> Self | None:
        """Return a part's rows in a subgroup; None if none of them carries any weight."""
        study, rows = design.study, design.rows(part)
        in_part: Any = slice(None) if subgroup is None else study.subgroups.codes[rows] == subgroup
        rows = rows[in_part]
        weight = study.weights(rows)
        if not len(rows) or (weight is not None and not weight.any()):
            return None
        return cls(
            design, part, in_part, rows, design.target(rows, subgroup, pooled=pooled), weight
        )

    def compute(
        self, metric: Callable[..., R], values: Floats, at: Horizon | None = None, **options: Any
    ) -> R:
        """Call a public metric on a model's scores or risks, and return its result with errors.

        The metric is for all of the question's times, or for the one horizon `at`.
        """
        study, question = self._design.study, self._design.study.question
        times: Any
        landmark: Any
        if at is not None:
            times, landmark = at.time, as_option(at.landmark)
        elif question.landmarks is not None and len(question.landmarks) > 1:
            times, landmark = question.times, question.landmarks
        else:
            times, landmark = question.times, as_option(shared_landmark(question.landmarks))
        asked = {"cause": question.cause, "landmark": landmark, "censoring": study.censoring}
        asked = {name: value for name, value in asked.items() if value is not None}
        parameters = _parameters(metric)
        if ignored := [name for name in asked if name not in parameters]:
            raise ValueError(f"{metric.__name__} cannot use this report's {ignored[0]}=.")
        if question.censoring == "model":
            asked["X"] = self._X
        horizon = next(name for name in ("times", "time", "tau") if name in parameters)
        asked |= {horizon: times, "sample_weight": self._weight}
        return self._with_errors(metric(self._target, values, **asked, **options))

    def evaluate(self, request: Any, scores: Any) -> Result:
        """Return one of the report's own metrics, whose scorer has its options, with errors."""
        evaluator = self._design.study.evaluators[request]
        return self._with_errors(evaluator(scores, self._X, self._target, self._weight))

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once, for all the models and analyses that need it on these rows."""
        if key not in self._shared:
            self._shared[key] = compute()
        shared: T = self._shared[key]
        return shared

    def select(self, values: Floats) -> Floats:
        """Return these rows' values, from those of the whole part."""
        selected: Floats = values[self._in_part]
        return selected

    def has_case(self, cause: int | None) -> bool:
        event = self._target.event if self._weight is None else self._target.event[self._weight > 0]
        return bool((event > 0 if cause is None else event == cause).any())

    def without_resampling(self) -> Self:
        """Return the same rows, for results of which only estimates and influences are needed."""
        return replace(self, _needs_errors=False)

    def repeated(self, counts: Any) -> Self | None:
        """Return these rows as often as `counts` says for each row of the study; None if never.

        Weights stand for repeated rows in every metric, so one prediction serves all resamples.
        """
        weight = np.asarray(counts, dtype=float)[self._in_study]
        if self._weight is not None:
            weight = weight * self._weight
        return replace(self, _weight=weight) if weight.any() else None

    @cached_property
    def _X(self) -> Any:
        return None if self._design.study.X is None else self._design.covariates(self._in_study)

    def _with_errors(self, result: R) -> R:
        """Resample a result that has no analytic error.

        All models get the same resamples, so that their differences are paired.
        """
        estimate: Any = result.slope if isinstance(result, Calibration) else result
        if not self._needs_errors or estimate.has_uncertainty or estimate.basis.sample.is_one_unit:
            return result
        settings = self._design.settings
        resampled: Any = result.bootstrap(
            settings.n_resamples, random_state=settings.seed + self.part[0], progress=False
        )
        return resampled  # type: ignore[no-any-return]


@lru_cache(maxsize=64)
def _parameters(metric: Callable[..., Any]) -> frozenset[str]:
    return frozenset(inspect.signature(metric).parameters)
