"""The rows of a comparison and what is asked of them. Both sides share this; it holds no model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from .._data.arrays import Floats, Ints
from .._data.same_outcome import is_one_person_each
from .._data.target import Target
from .._results.result import Result
from .._table.procedure import Provenance, Settings
from .._table.question import Question

#: A public metric with its options set. It takes the scores, X, the target and the weights.
Evaluator: TypeAlias = Callable[[Any, Any, Target, Floats | None], Result]


class Labelled(NamedTuple):
    """`codes` gives each row's position in `labels`. `column` names the column of X, if any."""

    labels: list[Any]
    codes: Ints
    column: Any = None


@dataclass(frozen=True, kw_only=True)
class Study:
    question: Question
    settings: Settings
    #: By the name of the model. An estimator counts as trained here, unless the design fits none.
    provenance: dict[Any, Provenance]
    #: These four are as the user passed them, for splitters, fits and censoring weights.
    X: Any
    y: Any
    groups: Any
    censoring: Any
    target: Target
    weight: Floats | None
    fit_weight: Floats | None
    subgroups: Labelled
    #: The name of the column that the subgroups come from, if it is one and has a name.
    subgroup_name: str | None
    sites: Labelled | None
    #: One for each of the question's metrics, and by (Output.SCORES, horizon) each horizon's AUC.
    evaluators: dict[Any, Evaluator]

    @property
    def models(self) -> list[Any]:
        """The names of the models."""
        return list(self.provenance)

    @property
    def has_trained_models(self) -> bool:
        """Whether any model needs training rows: an estimator, or an OutOfFold."""
        return any(provenance.is_trained for provenance in self.provenance.values())

    @cached_property
    def person(self) -> Ints | None:
        """Each row's group or subject, if the rows of each show one outcome several times.

        It is None for families, paired organs and recurrent events, whose events all count.
        """
        units = (unit for unit in (self.target.cluster, self.target.subject) if unit is not None)
        return next((unit for unit in units if is_one_person_each(self.target, unit)), None)

    def weights(self, rows: Ints) -> Floats | None:
        return None if self.weight is None else self.weight[rows]
