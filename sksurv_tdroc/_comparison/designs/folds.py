"""Cross-validation, by any splitter."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import TimeSeriesSplit, check_cv

from ..._counting.sums import ratio
from ..._data.arrays import Floats, Ints
from ..._data.columns import check_same_row_order
from ..._model_selection.folds import SurvivalKFold
from ..._results.fold_errors import instability_scale, nadeau_bengio
from ..._table.procedure import Caveat
from ..predictions import Split
from ..study import Study
from .design import CombinedEstimate, Design, Estimand, PartEstimate, check_splits, count_defined
from .given_splits import GivenSplits, are_labels, read_fold_labels, splits_from_labels

_DEFAULT_FOLDS = 5
# The ratio of the largest fold to the smallest at which a plain mean misleads.
_UNEQUAL = 3


class Folds(Design):
    name = "folds"
    _splitter_facts: Mapping[str, Any] = {"splitter": None, "seed": None, "is_random": False}

    @classmethod
    def takes(cls, study: Study, cv: Any) -> bool:
        return not isinstance(cv, str) or cv == "auto"

    def split(self, cv: Any) -> list[Split]:
        study = self.study
        if not isinstance(cv, GivenSplits) and are_labels(cv):
            check_same_row_order({"y": study.y, "X": study.X, "cv": cv})
            cv = splits_from_labels(read_fold_labels(cv, "cv"), "cv", len(study.target))
        given = cv if isinstance(cv, GivenSplits) else self._draw(cv)
        self.part_names = given.names
        self._splitter_facts = given.splitter_facts or self._splitter_facts
        message = (
            "In fold {split}, the rows of one {unit} are in both the training and the test set. "
            "Use cv=SurvivalKFold(), or a group splitter with groups=."
        )
        check_splits(given.splits, study.target, message, given.names)
        return given.splits

    def _draw(self, cv: Any) -> GivenSplits:
        study, target = self.study, self.study.target
        if isinstance(cv, str) and target.cluster is not None:
            cv = min(_DEFAULT_FOLDS, int(target.cluster.max()) + 1)
        elif cv is None or isinstance(cv, str):
            cv = _DEFAULT_FOLDS
        if isinstance(cv, Integral):
            cv = SurvivalKFold(int(cv))
        rows, y = np.arange(len(target)), target if type(cv) is SurvivalKFold else study.y
        pairs = check_cv(cv).split(rows[:, None] if study.X is None else study.X, y, study.groups)
        splits = [Split(rows[train], rows[test]) for train, test in pairs]
        if not splits:
            raise ValueError("cv gave no splits; if it is a generator, it may be used up.")
        return GivenSplits(
            splits, range(len(splits)), _facts_of(cv) if hasattr(cv, "split") else None
        )

    def is_clustered(self, rows: Ints, subgroup: int | None, *, pooled: bool) -> bool:
        # Without the spread between folds, a fold of one group would show no error at all.
        is_ignored = self.settings.asymptotic and not pooled
        return not is_ignored and super().is_clustered(rows, subgroup, pooled=pooled)

    @cached_property
    def _has_lone_units(self) -> bool:
        """Whether a fold tests a single group, or subject, which has no spread of its own."""
        unit = self.study.target.unit
        tested = (split.test if unit is None else unit[split.test] for split in self.splits)
        return any(len(np.unique(units)) < 2 for units in tested)

    @cached_property
    def _is_adaptive(self) -> bool:
        is_asked = self.settings.correction == "adaptive" and not self.settings.asymptotic
        return is_asked and len(self.splits) > 1 and not self._has_lone_units

    def second_fit(self, split: int) -> int | None:
        return (split + 1) % len(self.splits) if self._is_adaptive else None

    @cached_property
    def _instability_scale(self) -> float:
        return instability_scale([split.train for split in self.splits])

    def _is_corrected(self, is_trained: bool) -> bool:
        """Tell whether an error allows for the training of the models, and not only for testing."""
        return self.settings.correction is not None and (is_trained or self.settings.asymptotic)

    def _nadeau_bengio(self, n_folds: Floats) -> tuple[Floats, Floats]:
        """Return their factors for the folds' own variance, and for that between the folds."""
        within, between = nadeau_bengio(self.splits, n_folds)
        return between if self.settings.asymptotic else within, between

    def combine(self, parts: Sequence[PartEstimate], estimand: Estimand) -> CombinedEstimate:
        """Add the instability of the fits where it is known, and else take Nadeau and Bengio's."""
        if not self._is_corrected(bool(estimand.trained)):
            return super().combine(parts, estimand)
        if estimand.is_pooled:
            # Their rule is for a mean over folds. A pooled test that lacks the fits would reject
            # too often with no allowance, so it gets the most that instability can add.
            lacks_fits = any(not self.provenance[model].is_model for model in estimand.trained)
            if_unknown = (
                np.inf if self._is_adaptive and lacks_fits and estimand.is_difference else 0
            )
            added = parts[0].instability * self._instability_scale
            added = np.nan_to_num(added, nan=if_unknown, posinf=np.inf)
            return CombinedEstimate(parts[0].inference.with_instability(added))
        n_folds = count_defined(parts)
        factor = self.variance_factor(n_folds)
        total = sum(np.where(np.isnan(p.inference.values), 0, p.instability) for p in parts)
        added = factor * ratio(total, n_folds) * self._instability_scale
        is_known = ~np.isnan(added)
        mean = self.mean_of(parts, *np.where(is_known, factor, self._nadeau_bengio(n_folds)))
        return CombinedEstimate(mean.with_instability(np.where(is_known, added, 0)))

    def origin(self) -> dict[str, Any]:
        return {"splitter": dict(self._splitter_facts)}

    def facts(self) -> dict[str, Any]:
        times_tested = np.bincount(self.rows(self.whole), minlength=len(self.study.target))
        n_repeats = int(times_tested.max())
        divides_the_rows = times_tested.min() == n_repeats and len(self.splits) % n_repeats == 0
        return {
            **self._splitter_facts,
            "n_repeats": n_repeats if divides_the_rows else None,
            "n_train": len(self.splits[0].train),
            "n_test": len(self.splits[0].test),
            "is_adaptive": self._is_adaptive,
            "corrected": [m for m in self.study.models if self._is_corrected(m in self.trained)],
        }

    def caveats(self) -> Iterator[Caveat]:
        yield from super().caveats()
        numbers = [model for model, p in self.provenance.items() if not p.is_model]
        if numbers and not self.trained:
            yield Caveat("bare_predictions", {"models": numbers})
        if self.trained and self._splitter_facts.get("is_by_time"):
            yield Caveat("future_in_training")
        sizes = [len(split.test) for split in self.splits]
        if max(sizes) >= _UNEQUAL * min(sizes):
            are_groups = self.study.target.cluster is not None and self._has_lone_units
            facts = {"smallest": min(sizes), "largest": max(sizes), "are_groups": are_groups}
            yield Caveat("unequal_folds", facts)


def _facts_of(splitter: Any) -> dict[str, Any]:
    seed = getattr(splitter, "random_state", None)
    return {
        "splitter": type(splitter).__name__,
        "seed": int(seed) if isinstance(seed, int | np.integer) else None,
        "is_random": bool(getattr(splitter, "shuffle", hasattr(splitter, "random_state"))),
        "is_by_time": isinstance(splitter, TimeSeriesSplit),
    }
