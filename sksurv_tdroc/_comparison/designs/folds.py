"""Cross-validation, by any splitter."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from ..._counting.sums import ratio
from ..._data.arrays import Floats, Ints
from ..._data.messages import Caveat
from ..._methods.description import Citation
from ..._model_selection.folds import SurvivalKFold
from ..question import Output
from ..study import Study
from .design import Design, Joined, Measured, Optimism, Split, check_splits, count_defined

_FOLDS = 5
# The ratio of the largest fold to the smallest at which a plain mean misleads.
_UNEQUAL = 3
_NADEAU = Citation(
    "Nadeau and Bengio 2003",
    "Nadeau C, Bengio Y (2003). Inference for the generalization error. Machine Learning 52, "
    "239-281.",
)
_BAYLE = Citation(
    "Bayle et al. 2020",
    "Bayle P, Bayle A, Janson L, Mackey L (2020). Cross-validation confidence intervals for test "
    "error. Advances in Neural Information Processing Systems 33, 16339-16350.",
)


class Folds(Design):
    citations = (_NADEAU, _BAYLE)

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
        if not splits:
            raise ValueError("cv gave no splits; if it is a generator, it may be used up.")
        fix = (
            "In fold {split}, cv puts rows of one {unit} in both the training and the test set. "
            "Use SurvivalKFold, or a group splitter with groups=."
        )
        check_splits(splits, target, fix)
        return splits

    def is_clustered(self, rows: Ints, subgroup: int | None, *, pooled: bool) -> bool:
        # Without the spread between folds, a fold of one group would show no error at all.
        is_ignored = self.settings.asymptotic and not pooled
        return not is_ignored and super().is_clustered(rows, subgroup, pooled=pooled)

    @cached_property
    def _has_lone_units(self) -> bool:
        """Whether a fold tests a single group, or subject, which has no spread of its own."""
        target = self.study.target
        unit = target.subject if target.cluster is None else target.cluster
        tested = (test if unit is None else unit[test] for _, test in self.splits)
        return any(len(np.unique(own)) < 2 for own in tested)

    @cached_property
    def _is_adaptive(self) -> bool:
        is_asked = self.settings.correction == "adaptive" and not self.settings.asymptotic
        return is_asked and len(self.splits) > 1 and not self._has_lone_units

    def other_fit(self, split: int) -> int | None:
        return (split + 1) % len(self.splits) if self._is_adaptive else None

    @cached_property
    def _per_change(self) -> float:
        """What turns a change between two fits into that from all of the training rows."""
        trains = [split.train for split in self.splits]
        pairs = zip(trains, [*trains[1:], trains[0]], strict=True)
        lacking = sum(np.isin(own, other, invert=True).sum() for own, other in pairs)
        return float(sum(map(len, trains)) / (2 * max(lacking, 1)))

    def _is_corrected(self, trained: bool) -> bool:
        return self.settings.correction is not None and (trained or self.settings.asymptotic)

    def _nadeau_bengio(self, count: Floats) -> tuple[Floats, Floats]:
        n_train, n_test = np.mean([[len(rows) for rows in split] for split in self.splits], axis=0)
        shared = n_test / n_train
        between = shared + ratio(1, count)
        # The spread between folds lacks the part that they share. A fold's own variance has it
        # already, so only the rest is divided among the folds.
        counted_twice = ratio(shared, count) * (count > 1) * (not self.settings.asymptotic)
        return between - counted_twice, between

    def join(
        self, parts: Sequence[Measured], *, pooled: bool, trained: bool, optimism: Optimism | None
    ) -> Joined:
        fixed = super().join(parts, pooled=pooled, trained=trained, optimism=optimism)
        if not self._is_corrected(trained):
            return fixed
        if pooled:
            instability = np.nan_to_num(parts[0].change * self._per_change, posinf=np.inf)
            return Joined(fixed.inference.with_instability(instability))
        count = count_defined(parts)
        changes = [np.where(np.isnan(p.inference.values), 0, p.change) for p in parts]
        own = self.variance_factors(count)
        instability = own[0] * ratio(np.sum(changes, axis=0), count) * self._per_change
        is_known = ~np.isnan(instability)
        mean = self._mean(parts, *np.where(is_known, own, self._nadeau_bengio(count)))
        return Joined(mean.with_instability(np.where(is_known, instability, 0)))

    @cached_property
    def _layout(self) -> str:
        """Write "5 folds, repeated 4 times"; "splits" are those that do not divide the rows."""
        times_tested = np.bincount(self.rows(self.whole), minlength=len(self.study.target))
        n_folds, rest = divmod(len(self.splits), n_repeats := int(times_tested.max()))
        if times_tested.min() < n_repeats or rest:
            return f"{len(self.splits)} splits"
        return f"{n_folds} folds" + f", repeated {n_repeats} times" * (n_repeats > 1)

    @property
    def title(self) -> str:
        if not self.trained:
            return super().title
        is_single = len(self.splits) == 1
        return "Hold-out validation" if is_single else f"Cross-validation over {self._layout}"

    def describe(self) -> str:
        if len(self.splits) == 1:
            train, test = map(len, self.splits[0])
            fitted = f"fitted to {train:,} rows, and " * bool(self.trained)
            return f"Models were {fitted}scored on a hold-out of {test:,} rows ({self._splitter})."
        how = f"{self._layout} ({self._splitter})"
        how += "; each test fold was scored by itself and the scores were averaged."
        if self.trained:
            return f"Models were compared by cross-validation over {how}"
        return f"No model was fitted. The data were divided into {how}"

    def describe_units(self) -> Iterator[str]:
        if not self.settings.asymptotic:
            yield from super().describe_units()
        elif self.study.target.subject is not None:
            yield "The rows of one subject count as one unit."

    def describe_errors(self, *, any_resampled: bool) -> Iterator[str]:
        if len(self.splits) > 1:
            spread = ", completed by the spread between the folds" * (not self.settings.asymptotic)
            yield f"Variances come from the folds' own{spread}."
        corrected = [self._is_corrected(name in self.trained) for name in self.study.models]
        whose = "" if all(corrected) else " that involve a refitted model"
        overlap = f"widened for the overlap of the training sets ({_NADEAU})"
        if not any(corrected):
            yield from super().describe_errors(any_resampled=any_resampled)
        elif self._is_adaptive:
            yield (
                f"Variances{whose} are enlarged, at most twofold, by how much the subjects' "
                "influences change when a fold is scored by the next fold's model: this package's "
                f"estimate of the instability of {_BAYLE}."
            )
            if Output.RISKS in self.study.question.readers:
                yield "The limits of ICI, E50 and E90 take the out-of-fold risks as fixed."
            if any_resampled:
                yield f"Errors that come from resamples are instead {overlap}."
        else:
            yield f"Errors{whose} are {overlap}."
            if len(self.splits) > 1 and Output.RISKS in self.study.question.readers:
                yield "Those of skill, calibration and net benefit take the risks as fixed."

    def caveats(self) -> Iterator[Caveat]:
        yield from super().caveats()
        sizes = [len(split.test) for split in self.splits]
        is_by_group = self.study.target.cluster is not None and self._has_lone_units
        if is_by_group and max(sizes) >= _UNEQUAL * min(sizes):
            yield Caveat(
                f"The folds are single groups of {min(sizes):,} to {max(sizes):,} rows, and count "
                "alike in the mean, so the small ones can carry it away. To pool centres by a "
                "meta-analysis, pass them as sites=."
            )


def _describe(splitter: Any) -> str:
    name, seed = type(splitter).__name__, getattr(splitter, "random_state", None)
    if isinstance(seed, int | np.integer):
        return f"{name}, with seed {seed}"
    is_random = getattr(splitter, "shuffle", hasattr(splitter, "random_state"))
    return f"{name}, shuffled without a fixed seed" if is_random else name
