"""The candidates' mean scores over the folds, and the errors of these and of their gaps."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats
from .._results.fold_errors import instability_scale, nadeau_bengio
from .._results.inference import Inference
from .._results.measure import Measure, runs_high
from .._results.scale import Scale
from .._results.uncertainty import ROUNDING
from .fits import Fit
from .search import Split

# Drawn errors take in only this share of the variance that limits allow for refitting. Much of that
# is real difference between the fits, by which a winner deserves to win. In simulations, all of it
# corrected the winner's score far too much, and none of it left a third of the bias among noise.
_SHARE_OF_REFITTING = 0.15


def fold_averager(
    splits: Sequence[Split],
) -> Callable[[Sequence[Inference], Floats | None], Inference]:
    """Return the function that averages fitted models' results over the folds, as a report does.

    It takes each fold's record, and the `changes` of shape (folds, entries): the summed squares of
    how the influences change when the next fold's model scores the same rows. With these, errors
    follow the adaptive rule; with None, Nadeau and Bengio's (2003).
    """
    trains, tests = zip(*splits, strict=True)
    # Repeats test no new rows.
    share = np.mean([len(rows) for rows in tests]) / len(np.unique(np.concatenate(tests)))
    scale, n_folds = instability_scale(trains), len(splits)

    def average(folds: Sequence[Inference], changes: Floats | None) -> Inference:
        if changes is None:
            return Inference.of_mean(folds, *nadeau_bengio(splits, n_folds), 1 / share)
        factor = np.array(max(1 / n_folds, share))
        instability = factor * changes.mean(axis=0) * scale
        return Inference.of_mean(folds, factor, factor, 1 / share).with_instability(instability)

    return average


class CandidateScores:
    """One metric's results for the candidates that have one in every fold.

    Arrays have a row for each of these candidates. None has a row and a column for each, so memory
    grows only as the rows of the data times the candidates.
    """

    def __init__(
        self, fits: list[list[Fit]], metric: str, measure: Measure, splits: Sequence[Split]
    ) -> None:
        self.measure, self._average = measure, fold_averager(splits)
        self.is_scored: Bools = np.array([all(metric in f.scores for f in row) for row in fits])
        fits = [row for row, is_scored in zip(fits, self.is_scored, strict=True) if is_scored]
        scores = [[fit.scores[metric] for fit in row] for row in fits]
        #: These three have a column for each fold.
        self.values = np.array([[score.value for score in row] for row in scores])
        self._sizes = np.array([[score.size for score in row] for row in scores])
        self._biases = np.array([[score.bias for score in row] for row in scores])
        folds = range(len(splits))
        #: These two have an array for each fold, with a column for each of its units.
        self._influences = [np.array([row[fold].influences for row in scores]) for fold in folds]
        self.is_resampled = any(s.influences.size and not s.is_analytic for s in scores[0])
        self._changes: list[Floats] | None = None
        if len(splits) > 1 and all(score.is_analytic for row in scores for score in row):
            self._changes = [influences.copy() for influences in self._influences]
            for fold, changes in enumerate(self._changes):
                for candidate, row in enumerate(fits):
                    next_fit = row[(fold + 1) % len(splits)]
                    changes[candidate] -= next_fit.previous_influences.get(metric, np.nan)

    @property
    def sign(self) -> int:
        """What a score is multiplied by, so that higher is better."""
        return -1 if self.measure.lower_is_better else 1

    def spread_out(self, values: NDArray[Any], missing: Any) -> NDArray[Any]:
        """Give an array a row for every candidate, with `missing` for those that failed."""
        complete = np.full((len(self.is_scored), *values.shape[1:]), missing)
        complete[self.is_scored] = values
        return complete

    @cached_property
    def means(self) -> Inference:
        """Each candidate's mean over the folds."""
        means = self._average(self._folds, _sums_of_squares(self._changes))
        return means.with_bias_of(self._folds) if runs_high(self.measure.name) else means

    @cached_property
    def _folds(self) -> list[Inference]:
        scale = self.measure.scale
        extreme = scale.at_bound(self.values)
        return _by_fold(self.values, self._influences, self._sizes, self._biases, scale, extreme)

    def gaps(self, candidate: int) -> Inference:
        """Return by how much each of the candidates is better than this one."""
        scale = self.measure.scale
        gaps = self.sign * (self.values - self.values[candidate])
        gaps[np.abs(gaps) < ROUNDING] = 0
        at_bound = scale.at_bound(self.values)
        folds = _by_fold(
            gaps,
            [influences - influences[candidate] for influences in self._influences],
            np.minimum(self._sizes, self._sizes[candidate]),
            self._biases - self._biases[candidate],
            scale.of_difference(scale),
            # A gap without an error is believed only if it is that of a score from itself.
            extreme=(gaps != 0) | (at_bound & at_bound[candidate]),
        )
        changes = None if self._changes is None else [c - c[candidate] for c in self._changes]
        return self._average(folds, _sums_of_squares(changes))

    @cached_property
    def loadings(self) -> Floats:
        """A matrix whose product with its transpose is the covariance of the signed mean scores.

        Its columns are the sources of error: the units' influences, and the spread between the
        folds. Unless the errors are resampled, they match the columns of any other metric.
        """
        n_folds = self.values.shape[1]
        deviations = self.values - self.values.mean(axis=1, keepdims=True)
        between = deviations * np.sqrt(n_folds / max(n_folds - 1, 1) / self._sizes.clip(min=1))
        loadings = np.hstack([*self._influences, between])
        no_changes = np.zeros(self.values.T.shape)
        of_testing = self._average(self._folds, no_changes).standard_error ** 2
        of_refitting = self.means.standard_error**2 - of_testing
        errors = np.sqrt(of_testing + _SHARE_OF_REFITTING * of_refitting)
        loadings *= self.sign * ratio(errors, np.linalg.norm(loadings, axis=1), 0.0)[:, None]
        return loadings


def _by_fold(
    values: Floats,
    influences: list[Floats],
    sizes: Floats,
    biases: Floats,
    scale: Scale,
    extreme: Bools,
) -> list[Inference]:
    """Return a record for each fold, with an entry for each candidate."""
    records = []
    for fold, of_fold in enumerate(influences):
        errors = np.linalg.norm(of_fold, axis=1)
        errors[errors < ROUNDING] = 0
        least = np.hypot(errors, biases[:, fold])
        parts = values[:, fold], errors, sizes[:, fold], scale
        records.append(Inference.of_sample(*parts, extreme=extreme[:, fold], least_error=least))
    return records


def _sums_of_squares(changes: list[Floats] | None) -> Floats | None:
    """Return an array of (folds, candidates), which is infinite where a refit gave no result."""
    if changes is None:
        return None
    squares = np.array([np.einsum("ij,ij->i", of_fold, of_fold) for of_fold in changes])
    return np.where(np.isnan(squares), np.inf, squares)
