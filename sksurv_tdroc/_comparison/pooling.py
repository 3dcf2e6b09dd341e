"""Averaging the folds' results into the tables of a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._counting.sums import ratio
from .._data.arrays import Floats
from .._results.analytic import normal_interval, normal_pvalue
from .._results.comparison import compare_auc
from .fold_scores import FoldResult, Split

_INTERVAL = ["estimate", "standard_error", "low", "high"]


@dataclass(frozen=True)
class Pooling:
    """`results` maps (metric, model) to its result on each fold."""

    results: Mapping[tuple[Any, Any], Sequence[FoldResult]]
    splits: Sequence[Split]
    corrected: bool
    confidence_level: float

    def _variance_factor(self, n_folds: Floats) -> Floats:
        """Return what turns the mean variance within a fold into that of the mean over folds."""
        n_test = np.mean([len(split.test) for split in self.splits])
        if self.corrected:
            n_train = np.mean([len(s.train) for s in self.splits if s.train is not None])
            return ratio(n_train + n_folds * n_test, n_folds * n_train)  # 1/J + n_test/n_train
        # Repeats test the same rows again, which does not make the sample larger.
        n_tested = len(np.unique(np.concatenate([split.test for split in self.splits])))
        return ratio(1, n_folds).clip(min=n_test / n_tested)

    def _pool(self, folds: Sequence[Any], *, tested: bool) -> pd.DataFrame:
        """Average results, entry by entry, over the folds in which the entry is defined."""
        values = np.array([np.atleast_1d(fold.estimate) for fold in folds])
        errors = np.array([np.atleast_1d(fold.standard_error) for fold in folds])
        n_folds = np.isfinite(values).sum(axis=0)
        estimate = ratio(np.nansum(values, axis=0), n_folds)
        variance = ratio(np.nansum(errors**2, axis=0), np.isfinite(errors).sum(axis=0))
        error = np.sqrt(variance * self._variance_factor(n_folds))
        limits = np.clip(normal_interval(estimate, error, self.confidence_level), -tested, 1)
        columns = dict(zip(_INTERVAL, (estimate, error, *limits), strict=True))
        if tested:
            columns["pvalue"] = normal_pvalue(estimate, error, "two-sided")
        if (times := getattr(folds[0], "times", None)) is not None:
            columns = {"time": times, **columns, "n_folds": n_folds}
        return pd.DataFrame(columns)

    def _table(self, part: str, columns: list[str], reference: Any = None) -> pd.DataFrame:
        tested, frames = "reference" in columns, []
        for (metric, model), folds in self.results.items():
            own = [getattr(fold, part) for fold in folds]
            if own[0] is None or (
                tested and (model == reference or (metric, reference) not in self.results)
            ):
                continue
            if tested:
                against = (getattr(fold, part) for fold in self.results[metric, reference])
                own = [compare_auc(*pair) for pair in zip(own, against, strict=True)]
            frame = self._pool(own, tested=tested)
            for column, name in (("metric", metric), ("model", model), ("reference", reference)):
                frame[column] = [name] * len(frame)
            frames.append(frame[columns])
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)

    def scores(self) -> pd.DataFrame:
        return self._table("number", ["metric", "model", *_INTERVAL])

    def curves(self) -> pd.DataFrame:
        return self._table("curve", ["metric", "model", "time", *_INTERVAL, "n_folds"])

    def differences(self, reference: Any) -> pd.DataFrame:
        table = self._table(
            "number", ["metric", "model", *_INTERVAL, "reference", "pvalue"], reference
        )
        return table.assign(adjusted_pvalue=holm(table["pvalue"].to_numpy(dtype=float)))

    def curve_differences(self, reference: Any) -> pd.DataFrame:
        columns = ["metric", "model", "time", *_INTERVAL, "reference", "pvalue"]
        table = self._table("curve", columns, reference)
        return table.assign(adjusted_pvalue=holm(table["pvalue"].to_numpy(dtype=float)))


def holm(pvalues: Floats) -> Floats:
    """Adjust p-values for their number by Holm's step-down method. NaN is not a test."""
    order = np.argsort(pvalues)[: np.isfinite(pvalues).sum()]
    adjusted: Floats = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)
