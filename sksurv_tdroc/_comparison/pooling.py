"""The mean over the folds, with its error, interval and test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Floats
from .._results.inference import Inference, LargeSample
from .._results.summary import Summary
from .fold_scores import Settings
from .splits import Split


@dataclass(frozen=True)
class Pooling:
    splits: Sequence[Split]
    settings: Settings

    @cached_property
    def _fold_share(self) -> float:
        """A fold's share of the rows that are ever tested. Repeats do not add to those."""
        tests = [split.test for split in self.splits]
        n_tested = np.count_nonzero(np.bincount(np.concatenate(tests)))
        return float(np.mean([len(test) for test in tests]) / n_tested)

    def is_corrected(self, trained: bool) -> bool:
        """Tell whether errors are widened for the overlap of training sets."""
        in_folds = self.splits[0].train is not None
        return self.settings.corrected and in_folds and (trained or self.settings.asymptotic)

    def _variance_factors(self, n_folds: Floats, trained: bool) -> tuple[Floats, Floats]:
        """Return what turns two variances of one fold's estimate into that of the folds' mean.

        The first is for a variance found within folds, and the second for one found between them.
        """
        if not self.is_corrected(trained):
            factor = ratio(1, n_folds).clip(min=self._fold_share)
            return factor, factor
        n_test = np.mean([len(split.test) for split in self.splits])
        shared = n_test / np.mean([len(s.train) for s in self.splits if s.train is not None])
        between = shared + ratio(1, n_folds)  # Nadeau and Bengio's
        # The spread between folds lacks the part that they share. A fold's own variance has it
        # already, so only the rest is divided among the folds.
        counted_twice = ratio(shared, n_folds) * (n_folds > 1) * (not self.settings.asymptotic)
        return between - counted_twice, between

    def pool(self, folds: Sequence[Summary], *, trained: bool, tested: bool) -> dict[str, Floats]:
        """Average results, entry by entry, over the folds in which the entry is defined."""
        parts = [fold.inference for fold in folds]
        n_folds = sum(~np.isnan(part.values) for part in parts) + np.zeros(1, int)
        within, between = self._variance_factors(n_folds, trained)
        mean = Inference.of_mean(
            parts, within, between * (not self.settings.asymptotic), 1 / self._fold_share
        )
        if self.settings.asymptotic:
            mean = LargeSample.of(mean.values, mean.standard_error, mean.scale)
        low, high = mean.interval(self.settings.confidence_level)
        pvalue = mean.pvalue("two-sided")
        columns = {
            "estimate": mean.values,
            "standard_error": mean.standard_error,
            "low": low,
            "high": high,
        }
        return columns | {"n_folds": n_folds} | ({"pvalue": pvalue} if tested else {})


def holm(pvalues: Floats) -> Floats:
    """Adjust p-values for their number by Holm's step-down method. NaN is not a test."""
    order = np.argsort(pvalues)[: np.isfinite(pvalues).sum()]
    adjusted: Floats = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)
