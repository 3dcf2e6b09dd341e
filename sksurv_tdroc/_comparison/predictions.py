"""The models' outputs, joined over the folds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Floats
from .._report.findings import COLUMNS
from .fold_predictions import Outputs
from .frames import stacked
from .ready import Ready
from .scoring import Probe
from .study import Study


class Predictions:
    """`outputs` holds each model's outputs on each fold. Arrays follow the study's tested rows."""

    def __init__(self, study: Study, outputs: Sequence[dict[Any, Outputs]]) -> None:
        self._study, self._outputs = study, outputs

    def _joined(self, model: Any, question: Any, n_columns: int) -> Floats | None:
        parts = [by_model[model].get(question) for by_model in self._outputs]
        arrays = [part.reshape(len(part), -1) for part in parts if isinstance(part, np.ndarray)]
        if len(arrays) < len(parts) or any(
            array.shape not in ((len(split.test), 1), (len(split.test), n_columns))
            for array, split in zip(arrays, self._study.splits, strict=True)
        ):
            return None
        return np.concatenate([np.broadcast_to(a, (len(a), n_columns)) for a in arrays])

    def risks(self, model: Any) -> Floats | None:
        """Return the risks by each of the study's times, NaN where the model gives none."""
        study, ready = self._study, self._study.models[model]
        if Probe.RISKS not in study.probes or study.times is None:
            return None
        if isinstance(ready, Ready) and ready.are_risks and ready.values.ndim == 1:
            return np.where(
                study.times == study.last_time, ready.values[study.tested_rows, None], np.nan
            )
        return self._joined(model, Probe.RISKS, len(study.times))

    def last_risks(self) -> dict[Any, Floats]:
        """Return the risks by the last time, of the models that give them."""
        times = np.zeros(1) if self._study.times is None else self._study.times
        found = ((model, self.risks(model)) for model in self._study.models)
        return {model: risks[:, times.argmax()] for model, risks in found if risks is not None}

    def _scores(self, model: Any) -> Floats | None:
        study = self._study
        if study.times is not None:
            return self._joined(model, Probe.SCORES, len(study.times))
        # An answer of one column to a question about several times holds at all of them.
        timeless = (
            metric
            for metric in study.scorers
            if all(np.ndim(by_model[model].get(metric, 0)) == 1 for by_model in self._outputs)
        )
        return next((self._joined(model, metric, 1) for metric in timeless), None)

    def frame(self) -> pd.DataFrame:
        study, blocks = self._study, []
        times = np.array([np.nan]) if study.times is None else study.times
        sizes = [len(split.test) for split in study.splits]
        folds = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        for model in study.models:
            found = {"score": self._scores(model), "risk": self.risks(model)}
            columns = {name: values for name, values in found.items() if values is not None}
            for place in np.unique(times, return_index=True)[1] if columns else ():
                block = {"model": model, "row": study.tested_rows, "fold": folds}
                block["time"] = np.full(len(folds), times[place])
                blocks.append(block | {name: values[:, place] for name, values in columns.items()})
        return stacked(blocks, ["model"], COLUMNS["predictions"][1:])
