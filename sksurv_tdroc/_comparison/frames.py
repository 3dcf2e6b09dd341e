"""The folds' scores, pooled into the frames of a report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._report.findings import INTERVAL
from .fold_scores import FoldScores
from .pooling import Pooling, holm
from .study import Study


def stacked(
    blocks: Iterable[Mapping[str, Any]], names: Sequence[str], rest: Sequence[str]
) -> pd.DataFrame:
    """Join blocks of rows. A block has one of each of the `names`, and a column for the `rest`."""
    blocks = list(blocks)
    lengths = [len(block[rest[0]]) for block in blocks]
    columns = {}
    for name in names:
        # Left to itself, pandas would turn the names 1 and 2.5 into 1.0 and 2.5.
        labels = [block[name] for block in blocks]
        kind = None if len({type(label) for label in labels}) == 1 else object
        columns[name] = pd.Series(labels, dtype=kind).repeat(lengths).reset_index(drop=True)
    for name in rest:
        parts = (
            block.get(name, np.full(n, np.nan)) for block, n in zip(blocks, lengths, strict=True)
        )
        columns[name] = np.concatenate([*parts]) if blocks else np.empty(0)
    return pd.DataFrame(columns)


@dataclass(frozen=True)
class Frames:
    """`folds` maps each metric to its scores on each fold."""

    study: Study
    pooling: Pooling
    folds: Mapping[Any, Sequence[FoldScores]]

    def used(self, metric: Any) -> list[FoldScores]:
        return [fold for fold in self.folds[metric] if not fold.is_undefined]

    def scored_models(self, metric: Any) -> list[Any]:
        """A mean over some of the folds would not be comparable with the other models'."""
        used = self.used(metric)
        return [m for m in self.study.models if used and all(m in fold.own for fold in used)]

    def blocks(self, *, curves: bool, tested: bool) -> list[dict[str, Any]]:
        reference, blocks = self.pooling.settings.reference, []
        for metric in self.folds:
            models = self.scored_models(metric)
            if tested:
                models = [m for m in models if m != reference] if reference in models else []
            for model in models:
                scored = [(f.differences if tested else f.own)[model] for f in self.used(metric)]
                parts = [part for s in scored if (part := s.curve if curves else s.number)]
                if parts:
                    involved = (model, reference) if tested else (model,)
                    trained = any(map(self.study.is_trained, involved))
                    block = self.pooling.pool(parts, trained=trained, tested=tested)
                    own = self.used(metric)[0].own[model].curve
                    block |= own.axis if curves and own else {}
                    names = {"metric": metric, "model": model, "reference": reference}
                    blocks.append(_without_repeats(block) | names)
        return blocks

    def table(self, *, curves: bool, tested: bool) -> pd.DataFrame:
        blocks = self.blocks(curves=curves, tested=tested)
        axis = ["time"] * curves + ["landmark"] * any("landmark" in block for block in blocks)
        if not tested:
            return stacked(blocks, ["metric", "model"], [*axis, *INTERVAL, *["n_folds"] * curves])
        table = stacked(blocks, ["metric", "model", "reference"], [*axis, *INTERVAL, "pvalue"])
        table = table[["metric", "model", *axis, *INTERVAL, "reference", "pvalue"]]
        return table.assign(adjusted_pvalue=holm(table["pvalue"].to_numpy()))

    def failures(self) -> Iterator[tuple[Any, Any, int, str]]:
        """Yield the metric, model, fold and error of each."""
        for fold in range(len(self.study.splits)):
            for model in self.study.models:
                for metric, folds in self.folds.items():
                    if error := folds[fold].failures.get(model):
                        yield metric, model, fold, error

    def count_defined(self) -> int:
        """Count the numbers behind all the means, over metrics, models, folds and horizons."""
        scored = (own for folds in self.folds.values() for f in folds for own in f.own.values())
        return sum(
            int(np.isfinite((own.curve or own.number).inference.values).sum()) for own in scored
        )


def _without_repeats(block: dict[str, Any]) -> dict[str, Any]:
    """A horizon that was named twice is one row, and one test."""
    if "time" not in block or len(np.unique(block["time"])) == len(block["time"]):
        return block
    kept = ~pd.DataFrame(block).round(12).duplicated().to_numpy()
    return {name: column[kept] for name, column in block.items()}
