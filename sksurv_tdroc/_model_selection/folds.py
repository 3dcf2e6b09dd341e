"""Cross-validation folds for survival targets."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator

from .._data.arrays import Floats, Ints
from .._data.options import check_flag, read_count
from .._data.repeated_rows import warn_of_split_copies
from .._data.rows import count_rows
from .._data.target import Target, read_groups, read_target
from .._data.typing import (
    Covariates,
    ModelTarget,
    Seed,
)
from .._models.targets import from_any_form
from .._results.bootstrap import draw_seed

# The ratio of the largest fold to the smallest beyond which groups are packed by their sizes.
_MOST_UNEQUAL = 1.25


class SurvivalKFold(BaseCrossValidator):  # type: ignore[misc]
    """K folds that balance causes and follow-up time, and keep each subject's rows together.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    shuffle : bool, default=False
        Whether subjects with the same outcome and similar times go to random folds.
    random_state : int, RandomState or Generator, optional
        Fixes the shuffling.
    n_repeats : int, default=1
        How often to split afresh; more than once needs `shuffle`.

    References
    ----------
    Kohavi R (1995). A study of cross-validation and bootstrap for accuracy estimation and model
    selection. International Joint Conference on Artificial Intelligence 14, 1137-1143.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import SurvivalKFold
    >>> X, y = load_gbsg2()
    >>> [int(y["cens"][test].sum()) for _, test in SurvivalKFold(5).split(X, y)]
    [60, 60, 60, 60, 59]
    """

    __module__ = "sksurv_tdroc"
    __metadata_request__split: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(
        self,
        n_splits: int = 5,
        *,
        shuffle: bool = False,
        random_state: Seed = None,
        n_repeats: int = 1,
    ) -> None:
        self.n_splits = read_count("n_splits", n_splits, 2)
        self.n_repeats = read_count("n_repeats", n_repeats, 1)
        check_flag("shuffle", shuffle)
        if not shuffle and (random_state is not None or n_repeats > 1):
            raise ValueError("random_state and n_repeats have no effect unless shuffle=True.")
        self.shuffle = shuffle
        self.random_state = random_state

    def get_n_splits(
        self, X: Covariates = None, y: ModelTarget = None, groups: ArrayLike | None = None
    ) -> int:
        """Return the number of splits, over all repeats."""
        return self.n_splits * self.n_repeats

    def split(
        self, X: Covariates, y: ModelTarget = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[Ints, Ints]]:
        """Yield the positions of each split's training and test rows.

        Parameters
        ----------
        X : array-like of shape (n, n_features)
            Only its length is used.
        y : structured array, DataFrame or dict of columns
            The target; the signed times or bounds that boosting libraries take also serve.
        groups : array-like of shape (n,), optional
            Larger units to keep together, such as families. Where their sizes differ widely, the
            folds are balanced by their numbers of subjects and events, and not by follow-up.
        """
        target = read_target(from_any_form(y), "y")
        if X is not None and count_rows(X) != len(target.time):
            raise ValueError(f"X has {count_rows(X)} rows and y has {len(target.time)}.")
        unit = _units(target, groups)
        warn_of_split_copies(target, X, unit)
        if unit.max() + 1 < self.n_splits:
            raise ValueError(
                f"n_splits={self.n_splits} is more than the {unit.max() + 1} subjects or groups. "
                "Use fewer splits; in a halving search, raise min_resources."
            )
        generator = np.random.default_rng(draw_seed(self.random_state)) if self.shuffle else None
        for _ in range(self.n_repeats):
            fold = self._deal(target, unit, generator)
            if groups is not None:
                fold = _evened_out(fold, _contents(target, unit), generator)
            fold = fold[unit]
            for number in range(self.n_splits):
                yield np.flatnonzero(fold != number), np.flatnonzero(fold == number)

    def _deal(self, target: Target, unit: Ints, generator: np.random.Generator | None) -> Ints:
        """Deal the units of each outcome out in order of time, one to each fold per round."""
        n_units = unit.max() + 1
        outcome, time = np.zeros(n_units, dtype=np.intp), np.zeros(n_units)
        np.maximum.at(outcome, unit, target.event)
        np.maximum.at(time, unit, target.time)
        tie_break = np.arange(n_units) if generator is None else generator.permutation(n_units)
        by_time = np.lexsort((tie_break, time))
        fold, sizes = np.empty(n_units, dtype=np.intp), np.zeros(self.n_splits, dtype=np.intp)
        for code in np.unique(outcome)[::-1]:
            members = by_time[outcome[by_time] == code]
            n_rounds, n_left = divmod(len(members), self.n_splits)
            rounds = np.tile(np.arange(self.n_splits), (n_rounds, 1))
            if generator is None:
                rounds[1::2] = rounds[1::2, ::-1]  # or fold 0 would always get the earlier time
            else:
                rounds = generator.permuted(rounds, axis=1)
            smallest = np.argsort(sizes, kind="stable")[:n_left]
            fold[members] = np.r_[rounds.ravel(), smallest]
            sizes[smallest] += 1
        return fold


def _contents(target: Target, group: Ints) -> Floats:
    """Return a row for each group: its share of the subjects, and then of each cause's events."""
    is_counted = np.ones(len(group), dtype=bool)
    if target.subject is not None:
        is_counted[:] = False
        is_counted[np.unique(target.subject, return_index=True)[1]] = True
    kinds = [is_counted, *(target.event == cause for cause in np.unique(target.event) if cause)]
    return np.column_stack([np.bincount(group, rows) / rows.sum() for rows in kinds])


def _evened_out(fold: Ints, contents: Floats, generator: np.random.Generator | None) -> Ints:
    """Return each group's fold: as it was dealt, unless unequal groups made the folds unequal.

    Then the groups are packed, the largest first, each into the fold that has the least of what it
    brings. Events count too, so that they are spread as far as the sizes allow.
    """
    sizes = contents[:, 0]
    dealt = np.bincount(fold, sizes)
    if dealt.max() <= _MOST_UNEQUAL * dealt.min():
        return fold
    if generator is not None:  # groups of similar size change places, so that repeats differ
        sizes = sizes * generator.lognormal(sigma=0.3, size=len(sizes))
    packed, loads = np.empty_like(fold), np.zeros((len(dealt), contents.shape[1]))
    n_causes = contents.shape[1] - 1
    importance = np.r_[4.0 * max(n_causes, 1), np.ones(n_causes)]  # the sizes matter most
    for group in np.argsort(-sizes, kind="stable"):
        packed[group] = np.argmin(loads @ (importance * contents[group]))
        loads[packed[group]] += contents[group]
    return packed if np.ptp(loads[:, 0]) < np.ptp(dealt) - 1e-12 else fold


def _units(target: Target, groups: Any) -> Ints:
    if groups is None:
        return np.arange(len(target.time)) if target.subject is None else target.subject
    return read_groups(groups, target)
