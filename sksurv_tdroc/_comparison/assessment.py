"""What a measure must offer to be in a report."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from .._data.arrays import Floats, Ints
from .._data.target import Target
from .._methods.description import Citation
from .._results.result import Result
from .designs.design import Design, Part
from .predictions import Predictions

R = TypeVar("R", bound=Result)


@dataclass(frozen=True)
class Tested:
    """The rows on which all models are scored at once."""

    design: Design
    rows: Ints
    target: Target
    weight: Floats | None
    seed: int

    @cached_property
    def X(self) -> Any:
        return None if self.design.study.X is None else self.design.covariates(self.rows)

    def with_errors(self, result: R) -> R:
        """All models draw the same resamples, so that their differences are paired."""
        if result.has_uncertainty or result.basis.sample.is_one_unit:
            return result
        count = self.design.settings.n_resamples
        return result.bootstrap(count, random_state=self.seed, progress=False)


class Series(NamedTuple):
    """Rows of the table. `axis` gives their ``time``, ``landmark`` and ``threshold``, if any."""

    measure: Any
    result: Any
    axis: Mapping[str, Any] = {}
    #: Whether its difference from the reference model's is tested.
    is_compared: bool = False


@dataclass(frozen=True)
class Assessed:
    """One model's results on some rows."""

    series: Sequence[Series] = ()
    #: The columns of the report's frames that only figures show.
    figures: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


class Assessment(ABC):
    """One or more measures, computed together from one output of each model."""

    #: What the table calls its rows, by which the report's sections find them.
    kind: ClassVar[str]
    #: Whether it needs the rows of all splits at once.
    is_pooled: ClassVar[bool] = False
    citations: tuple[Citation, ...] = ()
    #: The key of the output among the question's readers.
    reader: Any

    def __init__(self, design: Design) -> None:
        self.design, self.question = design, design.study.question

    @classmethod
    def all_for(cls, predictions: Predictions) -> list[Self]:
        """Return those of this kind that the question calls for."""
        design = predictions.design
        return [cls(design)] * (cls.reader in design.study.question.readers)

    def output(self, predictions: Predictions, model: Any, part: Part, kept: Any) -> Any:
        """Return what `assess` takes of a model, on the `kept` rows of a part; None if nothing."""
        columns = predictions.columns(model, self.reader, part)
        return None if columns is None else columns[kept]

    @abstractmethod
    def assess(self, tested: Tested, output: Any) -> Assessed:
        """Raise NotEstimableError if the target leaves nothing to assess."""

    def describe(self) -> Iterator[str]:
        """Yield its sentences of the methods."""
        yield from ()
