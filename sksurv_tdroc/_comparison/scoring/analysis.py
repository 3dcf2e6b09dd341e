"""What a measure must offer to be in a report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias, TypeVar

from ..._data.arrays import Floats, Ints
from ..._data.target import Target
from ..._methods.description import Citation
from ..._models.fitting import is_model
from ..._results.result import Result
from ..designs.design import Design, Part
from ..predictions import Predictions
from ..question import Horizon

R = TypeVar("R", bound=Result)
T = TypeVar("T")
Figures: TypeAlias = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Tested:
    """The rows on which all models are scored at once."""

    design: Design
    part: Part
    #: Which of the part's rows these are.
    kept: Any
    rows: Ints
    target: Target
    weight: Floats | None
    seed: int
    needs_errors: bool = True
    _known: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls, design: Design, part: Part, subgroup: int | None, *, pooled: bool
    ) -> "Tested | None":
        """Return a part's rows in a subgroup; None if none of them carries weight."""
        study, rows = design.study, design.rows(part)
        kept: Any = slice(None) if subgroup is None else study.subgroups.codes[rows] == subgroup
        weight = study.weights(rows := rows[kept])
        if not len(rows) or (weight is not None and not weight.any()):
            return None
        target = design.target(rows, subgroup, pooled=pooled)
        return cls(design, part, kept, rows, target, weight, design.settings.seed + part[0])

    def once(self, key: Any, compute: Callable[[], T]) -> T:
        """Share a result between the models, or the assessments, that need it on these rows."""
        if key not in self._known:
            self._known[key] = compute()
        found: T = self._known[key]
        return found

    def has_case(self, cause: int | None) -> bool:
        event = self.target.event if self.weight is None else self.target.event[self.weight > 0]
        return bool((event > 0 if cause is None else event == cause).any())

    def options(self, horizon: Horizon) -> dict[str, Any]:
        """Return the question's options for a public metric, at one horizon."""
        question = self.design.study.question
        options = {"cause": question.cause, "censoring": question.censoring}
        options["X"] = self.X if is_model(question.censoring) else None
        options["landmark"] = horizon.landmark_option
        return options | {"sample_weight": self.weight}

    @cached_property
    def X(self) -> Any:
        return None if self.design.study.X is None else self.design.covariates(self.rows)

    def with_errors(self, result: R) -> R:
        """All models draw the same resamples, so that their differences are paired."""
        return self.resampled(result) if self.lacks_errors(result) else result

    def lacks_errors(self, result: Result) -> bool:
        return self.needs_errors and not (result.has_uncertainty or result.basis.sample.is_one_unit)

    def resampled(self, result: T) -> T:
        bootstrap = result.bootstrap  # type: ignore[attr-defined]
        found: T = bootstrap(
            self.design.settings.n_resamples, random_state=self.seed, progress=False
        )
        return found


class Series(NamedTuple):
    """Rows of the table. `axis` gives their ``time``, ``landmark`` and ``threshold``, if any.

    Rows without a time count the events up to its ``until``.
    """

    measure: Any
    result: Any
    axis: Mapping[str, Any] = {}
    #: Whether its difference from the reference model's is tested.
    is_compared: bool = False
    #: Whether it is the same for every model, and so has no optimism.
    is_model_free: bool = False
    #: Whether it is the mean of the next series, over horizons that the user named.
    is_named_mean: bool = False


@dataclass(frozen=True)
class Assessed:
    """One model's results on some rows."""

    series: Sequence[Series] = ()
    #: Gives the columns of the report's frames that only figures show.
    draw: Callable[[], Figures] = dict
    #: A figure's line at fixed points, of which refits find the optimism.
    line: Floats | None = None


class Assessment(ABC):
    """One or more measures, computed together from one output of each model."""

    #: What the table calls its rows, by which the report's sections find them.
    kind: ClassVar[str]
    #: Whether it needs the rows of all splits at once.
    is_pooled: ClassVar[bool] = False
    #: Whether it is only drawn, and so has no subgroups, tests or rows in ``to_frame``.
    is_figure: ClassVar[bool] = False
    citations: tuple[Citation, ...] = ()
    #: The key of the output among the question's readers.
    reader: Any

    def __init__(self, design: Design) -> None:
        self.design, self.question = design, design.study.question
        #: The cause whose events its rows count.
        self.cause = self.question.cause

    @classmethod
    def all_for(cls, predictions: Predictions) -> list[Self]:
        """Return those of this kind that the question calls for."""
        design = predictions.design
        return [cls(design)] * (cls.reader in design.study.question.readers)

    @property
    def parts(self) -> list[Part]:
        return self.design.parts(pooled=self.is_pooled)

    def output(self, predictions: Predictions, model: Any, tested: Tested) -> Any:
        """Return what `assess` takes of a model on these rows; None if it has nothing."""
        columns = predictions.columns(model, self.reader, tested.part)
        return None if columns is None else columns[tested.kept]

    @abstractmethod
    def assess(self, tested: Tested, output: Any) -> Assessed:
        """Raise NotEstimableError if the target leaves nothing to assess."""

    def corrected(self, figures: Figures, optimism: Floats) -> Figures:
        """Return its figures with the optimism of their `line` taken off."""
        return figures

    def describe(self) -> Iterator[str]:
        """Yield its sentences of the methods."""
        yield from ()
