"""Cross-validation, by any splitter."""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from ..._counting.sums import ratio
from ..._data.arrays import Floats, Ints
from ..._data.target import Target
from ..._methods.description import Citation
from ..._model_selection.folds import SurvivalKFold
from ..study import Study
from .design import Design, Split

_FOLDS = 5
_NADEAU = Citation(
    "Nadeau and Bengio 2003",
    "Nadeau C, Bengio Y (2003). Inference for the generalization error. Machine Learning 52, "
    "239-281.",
)


class Folds(Design):
    citations = (_NADEAU,)

    @classmethod
    def takes(cls, study: Study, cv: Any) -> bool:
        return not isinstance(cv, str) or cv == "auto"

    def split(self, cv: Any) -> list[Split]:
        study, target = self.study, self.study.target
        if isinstance(cv, str):
            n_groups = _FOLDS if target.cluster is None else int(target.cluster.max()) + 1
            cv = min(_FOLDS, n_groups)
        if cv is None or isinstance(cv, Integral):
            cv = SurvivalKFold(_FOLDS if cv is None else int(cv))
        self._splitter = _describe(cv) if hasattr(cv, "split") else "given splits"
        rows, y = np.arange(len(target)), target if type(cv) is SurvivalKFold else study.y
        pairs = check_cv(cv).split(rows[:, None] if study.X is None else study.X, y, study.groups)
        splits = [Split(rows[train], rows[test]) for train, test in pairs]
        _check_splits(splits, target)
        return splits

    def target(self, rows: Ints, *, pooled: bool) -> Target:
        target = super().target(rows, pooled=pooled)
        # Without the spread between folds, a fold of one group would show no error at all.
        return replace(target, cluster=None) if self.settings.asymptotic and not pooled else target

    def _is_corrected(self, trained: bool) -> bool:
        return self.settings.correction is not None and (trained or self.settings.asymptotic)

    def variance_factors(self, count: Floats, *, trained: bool) -> tuple[Floats, Floats]:
        if not self._is_corrected(trained):
            return super().variance_factors(count, trained=trained)
        n_train, n_test = np.mean([[len(rows) for rows in split] for split in self.splits], axis=0)
        shared = n_test / n_train
        between = shared + ratio(1, count)  # Nadeau and Bengio's
        # The spread between folds lacks the part that they share. A fold's own variance has it
        # already, so only the rest is divided among the folds.
        counted_twice = ratio(shared, count) * (count > 1) * (not self.settings.asymptotic)
        return between - counted_twice, between

    @property
    def title(self) -> str:
        return f"Cross-validation over {len(self.splits)} splits" if self.trained else super().title

    def describe(self) -> str:
        how = f"{len(self.splits)} splits ({self._splitter})"
        how += "; each test fold was scored by itself and the scores were averaged."
        if self.trained:
            return f"Models were compared by cross-validation over {how}"
        return f"No model was fitted. The data were divided into {how}"

    def describe_units(self) -> Iterator[str]:
        if not self.settings.asymptotic:
            yield from super().describe_units()
        elif self.study.target.subject is not None:
            yield "The rows of one subject count as one unit."

    def describe_errors(self) -> Iterator[str]:
        if len(self.splits) > 1:
            spread = ", completed by the spread between the folds" * (not self.settings.asymptotic)
            yield f"Variances come from the folds' own{spread}."
        corrected = [self._is_corrected(name in self.trained) for name in self.study.models]
        if any(corrected):
            whose = "" if all(corrected) else " that involve a refitted model"
            yield f"Errors{whose} are widened for the overlap of the training sets ({_NADEAU})."
        else:
            yield from super().describe_errors()


def _check_splits(splits: list[Split], target: Target) -> None:
    rows = np.arange(len(target))
    if not splits:
        raise ValueError("cv gave no splits; if it is a generator, it may be used up.")
    units = {"subject": rows if target.subject is None else target.subject, "group": target.cluster}
    for fold, (train, test) in enumerate(splits):
        for name, unit in units.items():
            if unit is not None and np.isin(unit[test], unit[train]).any():
                raise ValueError(
                    f"In fold {fold}, cv puts rows of one {name} in both the training and the "
                    "test set. Use SurvivalKFold, or a group splitter with groups=."
                )


def _describe(splitter: Any) -> str:
    name, seed = type(splitter).__name__, getattr(splitter, "random_state", None)
    if isinstance(seed, int | np.integer):
        return f"{name}, with seed {seed}"
    is_random = getattr(splitter, "shuffle", hasattr(splitter, "random_state"))
    return f"{name}, shuffled without a fixed seed" if is_random else name
