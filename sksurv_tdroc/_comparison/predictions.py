"""The boundary between fitting and scoring: each model's output, and where it came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._data.arrays import Floats, Ints
from .._data.landmark import holds_at
from .._data.messages import HeldWarning
from .._data.target import Target
from .._table.procedure import Provenance
from .._table.question import Horizon, Output, Question
from .._table.views import COLUMNS, stacked


class Split(NamedTuple):
    """The positions of the rows to fit to and to test on. Without the first, nothing is fitted."""

    train: Ints
    test: Ints


#: The numbers of the splits whose test rows, put end to end, are scored at once.
Part: TypeAlias = tuple[int, ...]


class Failure(NamedTuple):
    """What a user's model raised. It is reported, and the other models go on."""

    error: str

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


class NoRisks(NamedTuple):
    """What a model that only ranks gives when it is asked for risks. It is no failure."""

    reason: str
    #: The risks by those of the times that it does have them for, and NaN by the others.
    some: Floats | None = None


#: One model's output on one split's test rows, for each of the question's requests.
Outputs: TypeAlias = dict[Any, Floats | Failure | NoRisks]


@dataclass(frozen=True, kw_only=True)
class Predictions:
    question: Question
    splits: Sequence[Split]
    provenance: Mapping[Any, Provenance]
    #: For each split, the times at which models were read for each request. A request is missing
    #: where the test rows have no case for it.
    times: Sequence[Mapping[Any, Floats]]
    #: By the name of the model and the number of the split.
    outputs: Mapping[tuple[Any, int], Outputs]
    #: The trained models' output on the same rows under another split's fit, if the design wants
    #: it. The adaptive correction measures their instability from it.
    by_second_fit: "Predictions | None" = None
    #: Our warnings from fitting and predicting, each with the name of its model.
    warnings: Sequence[tuple[Any, HeldWarning]] = field(default_factory=list)
    #: What each fit chose for itself, as a search does: records of a setting, value and cause.
    choices: Mapping[tuple[Any, int], Sequence[Mapping[str, Any]]] = field(default_factory=dict)

    @property
    def whole(self) -> Part:
        return tuple(range(len(self.splits)))

    def failures(self) -> Iterator[tuple[Any, Any, int, str]]:
        """Yield the request, the model, the split and the error of each."""
        for (model, split), outputs in self.outputs.items():
            for request, output in outputs.items():
                if isinstance(output, Failure):
                    yield request, model, split, output.error

    def without_risks(self) -> dict[Any, str]:
        """Return the reason, for each model that had no risks when it was asked for them."""
        return {
            model: output.reason
            for (model, _), outputs in self.outputs.items()
            for output in outputs.values()
            if isinstance(output, NoRisks)
        }

    def values(self, model: Any, request: Any, part: Part) -> Floats | None:
        """Return a model's output on a part's rows; None unless it gave one for all of them."""
        outputs = [self.outputs.get((model, split), {}).get(request) for split in part]
        if request is Output.RISKS:
            outputs = [output.some if isinstance(output, NoRisks) else output for output in outputs]
        arrays = [output for output in outputs if isinstance(output, np.ndarray)]
        if len(arrays) < len(part) or len({array.shape[1:] for array in arrays}) > 1:
            return None
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)

    def columns(self, model: Any, request: Any, part: Part) -> Floats | None:
        """Return the same with a column for each of the question's times.

        A single column of output is taken to hold at all of them.
        """
        values, times = self.values(model, request, part), self.question.times
        n_rows = sum(len(self.splits[split].test) for split in part)
        shape = n_rows, 1 if times is None else len(times)
        if values is None or values.shape not in (shape, (n_rows,), (n_rows, 1)):
            return None
        return np.broadcast_to(values.reshape(n_rows, -1), shape)

    def ranking(self, model: Any, part: Part) -> Floats | None:
        """Return the scores at the last horizon; without horizons, the first metric's last."""
        if self.question.times is not None:
            columns = self.columns(model, Output.SCORES, part)
            return None if columns is None else columns[:, self.question.last.position]
        for metric in self.question.metrics:
            if (values := self.values(model, metric, part)) is not None:
                return values.reshape(len(values), -1)[:, -1]
        return None

    def to_frame(self, target: Target) -> pd.DataFrame:
        """Return the report's frame of predictions."""
        horizons = sorted(self.question.horizons, key=lambda horizon: horizon.time)
        rows = np.concatenate([split.test for split in self.splits])
        folds = np.repeat(np.array(self.whole, np.int32), [len(s.test) for s in self.splits])
        blocks = []
        for model in self.provenance:
            if not (columns := self._scores_and_risks(model)):
                continue
            for position, time, landmark in horizons or [Horizon(0, np.nan, None)]:
                block = {"model": model, "row": rows, "fold": folds}
                block["time"] = np.full(len(rows), time)
                block["landmark"] = np.full(len(rows), landmark, dtype=float)
                block |= {name: at[:, position] for name, at in columns.items()}
                start = self.question.landmark if landmark is None else landmark
                if self.provenance[model].is_by_landmark and start is not None:
                    kept = holds_at(start, target.entry, target.time)[rows]
                    block = {name: v if name == "model" else v[kept] for name, v in block.items()}
                blocks.append(block)
        names = COLUMNS["predictions"][1:]
        if len({horizon.landmark for horizon in horizons}) > 1:
            names.append("landmark")
        return stacked(blocks, ["model"], names)

    def choices_as_frame(self) -> pd.DataFrame:
        """Return the report's frame of chosen settings."""
        rows = [
            {"model": model, "fold": split, **choice}
            for model in self.provenance
            for split in self.whole
            for choice in self.choices.get((model, split), ())
        ]
        frame = pd.DataFrame(rows, columns=COLUMNS["chosen_settings"], dtype=object)
        return frame.astype({"fold": int})

    def _scores_and_risks(self, model: Any) -> dict[str, Floats]:
        requests = list(self.question.metrics) if self.question.times is None else [Output.SCORES]
        scores = (self.columns(model, request, self.whole) for request in requests)
        columns = {
            "score": next((values for values in scores if values is not None), None),
            "risk": self.columns(model, Output.RISKS, self.whole),
        }
        return {name: values for name, values in columns.items() if values is not None}
