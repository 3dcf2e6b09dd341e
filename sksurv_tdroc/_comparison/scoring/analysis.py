"""What a measure must offer to be in a report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

from ..._data.arrays import Floats
from ..._results.result import Result
from ..._table.question import Horizon
from ..designs.design import Design
from ..predictions import Part, Predictions
from .rows import ScoredRows

#: The columns of each of the report's frames that only figures show, by the name of the frame.
FigureFrames: TypeAlias = dict[str, dict[str, Any]]


class Quantity(NamedTuple):
    """One number or one curve of a model, which becomes rows of the table."""

    name: Any
    result: Result
    #: Its ``time``, ``landmark`` and ``threshold``, and for a number without a time the ``since``
    #: and ``until`` between which its events are counted. By default those of the curve, or
    #: else the question's.
    axis: Mapping[str, Any] = {}
    #: Whether its difference from the reference model's is tested.
    is_compared: bool = False
    #: Whether it is the same for every model, as the net benefit of treating all is.
    is_model_free: bool = False
    #: Whether it is the mean of the next quantity, over horizons that the user named.
    is_named_mean: bool = False


@dataclass(frozen=True)
class ModelResult:
    """What one analysis finds for one model on some rows."""

    quantities: Sequence[Quantity] = ()
    #: Works out what its figures show. Refits never need that, so it waits for a call.
    figure_frames: Callable[[], FigureFrames] = dict
    #: A figure's line at fixed points, of which the bootstrap finds the optimism.
    line: Floats | None = None


class Analysis(ABC):
    """One or more measures that are computed together, from one output of each model."""

    #: What the table calls its rows, by which the report's sections find them.
    kind: ClassVar[str]
    #: Whether it needs the test rows of all splits at once.
    is_pooled: ClassVar[bool] = False
    #: Whether it is only drawn, and so has no subgroups, tests or rows in ``to_frame``.
    is_figure: ClassVar[bool] = False
    #: Which of the question's requests it reads: an Output, or the name of a metric.
    request: Any
    #: The one horizon that it is about, if it is run once for each.
    horizon: Horizon | None = None

    def __init__(self, design: Design) -> None:
        self.design, self.question = design, design.study.question
        #: The cause whose events its rows count.
        self.cause = self.question.cause

    @classmethod
    def all_for(cls, design: Design, predictions: Predictions) -> list[Self]:
        """Return the analyses of this kind that the question calls for."""
        return [cls(design)] if cls.request in design.study.question.outputs else []

    @property
    def parts(self) -> list[Part]:
        return self.design.parts(pooled=self.is_pooled, until=self.until)

    @property
    def until(self) -> float:
        """The last time that it looks at."""
        return self.question.until

    def read(self, predictions: Predictions, model: Any, rows: ScoredRows) -> Any:
        """Return a model's values for `run`, with a column for each time; None if it has none."""
        columns = predictions.columns(model, self.request, rows.part)
        return None if columns is None else rows.select(columns)

    @abstractmethod
    def run(self, rows: ScoredRows, values: Any) -> ModelResult:
        """Raise NotEstimableError if the outcomes of these rows leave nothing to estimate."""

    def corrected(self, frames: FigureFrames, optimism: Floats) -> FigureFrames:
        """Return its figures with the optimism of their `line` taken off."""
        return frames
