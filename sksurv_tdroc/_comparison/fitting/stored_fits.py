"""Fits from an earlier run: matching them to a report's splits and rows, and recording new ones."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._data.arrays import Floats, Ints
from ..._data.messages import HeldWarning, shown, warn
from ..._data.target import Target
from ..._data.warning_classes import InputWarning
from ..._models.classes import comes_from
from ..._models.wrappers import core
from ..designs.design import Design
from ..designs.given_splits import (
    GivenSplits,
    check_fold_length,
    read_fold_labels,
    splits_from_labels,
)
from ..out_of_fold import OutOfFold
from ..predictions import Split
from ..study import Study

# With fewer times than this that only its test rows have, they cannot show what a fit has seen.
_LEAST_TELLING_TIMES = 3


class StoredFits(NamedTuple):
    """One model's fits, with what each warned of, in the order of the report's splits."""

    fits: list[Any]
    warnings: Sequence[Sequence[HeldWarning]]


def choose_cv(cv: Any, brought: Mapping[Any, OutOfFold], study: Study) -> Any:
    """Return the call's `cv`; or if it leaves that open, the splits that an OutOfFold brings."""
    for name, out_of_fold in brought.items():
        _check_rows(name, out_of_fold, study)
    if not brought or not isinstance(cv, str):
        return cv
    name = next((name for name, model in brought.items() if model.record), next(iter(brought)))
    if cv in ("prefit", "bootstrap"):
        raise ValueError(
            f"models[{name!r}] is an OutOfFold, which brings its own folds, so it cannot be used "
            f"with cv={cv!r}. Leave cv out."
        )
    if cv != "auto" or study.sites is not None:
        return cv
    if not (record := brought[name].record):
        label = f"The fold of models[{name!r}]"
        folds = read_fold_labels(brought[name].fold, label)
        return splits_from_labels(folds, label, len(study.target))
    if record.get("backtest") is not None:
        return record["backtest"]
    splits = [Split(*pair) for pair in record["splits"]]
    return GivenSplits(splits, record["names"], record.get("splitter"))


def _check_rows(name: Any, out_of_fold: OutOfFold, study: Study) -> None:
    label, record = f"The fold of models[{name!r}]", out_of_fold.record
    check_fold_length(np.asarray(out_of_fold.fold), label, len(study.target))
    if record.get("target", target := _digest_of(study.target)) != target:
        raise ValueError(
            f"The fits of models[{name!r}] were made for another target, or for its rows in "
            "another order. Pass the y that they were made for, or pass the model to be refitted."
        )
    if record.get("fit_weight", weight := _digest([study.fit_weight])) != weight:
        raise ValueError(
            f"The fits of models[{name!r}] were made with another fit_weight=, or without one. "
            "Pass the same as then, or pass the model to be refitted."
        )
    if missing := [option for option in record.get("options", ()) if option not in _options(study)]:
        warn(
            f"The fits of models[{name!r}] come from a report with {missing[0]}=, and this call "
            "has none, so its results will differ. Pass that again, unless you mean to.",
            InputWarning,
        )


def _options(study: Study) -> list[str]:
    """Name the options of a call that change how the same fits are scored."""
    given = {"sites": study.sites, "groups": study.groups, "sample_weight": study.weight}
    return [option for option, value in given.items() if value is not None]


def positions_of_splits(name: Any, out_of_fold: OutOfFold, design: Design) -> list[int]:
    """Return, for each of the report's splits, the position of the same among the OutOfFold's."""
    if record := out_of_fold.record:
        theirs = [_key(*pair) for pair in record["splits"]]
        ours = [_key(*split) for split in design.splits]
    else:  # labels state only the test rows
        folds = read_fold_labels(out_of_fold.fold, "fold")
        theirs = [_key(np.flatnonzero(folds.codes == k)) for k in range(len(folds.labels))]
        ours = [_key(split.test) for split in design.splits]
    is_censored_alike = record.get("outcomes", seen := _training_digests(design)) == seen
    if sorted(theirs) != sorted(ours) or not is_censored_alike:
        fix = "leave cv out"
        if "backtest" in design.origin():
            fix = "give the rows before the first cut-off a missing fold"
        raise ValueError(
            f"The splits of models[{name!r}] are not those of the report, which come from cv=, "
            "sites= or another OutOfFold. Models can be compared only on the same splits: make all "
            f"predictions on one set of folds, and {fix}."
        )
    return list(range(len(ours))) if theirs == ours else [theirs.index(key) for key in ours]


def matched_fits(name: Any, out_of_fold: OutOfFold, design: Design) -> StoredFits:
    positions, record = positions_of_splits(name, out_of_fold, design), out_of_fold.record
    fits = list(out_of_fold)
    warnings = record.get("warnings", [[]] * len(fits))
    if "target" not in record:
        for split, position in enumerate(positions):
            _check_training_rows(name, fits[position], design, split)
    return StoredFits(
        [fits[position] for position in positions],
        [[HeldWarning(*pair) for pair in warnings[position]] for position in positions],
    )


def _check_training_rows(name: Any, fit: Any, design: Design, split: int) -> None:
    """Refuse a fit that shows that it has seen its test rows, or another cohort's.

    Most models of scikit-survival and lifelines keep their training times, and an updated equation
    a digest of its rows. Others go unchecked.
    """
    which = f"The fit of models[{name!r}] for fold {shown(design.part_names[split])}"
    model = core(fit)
    if comes_from(model, "sksurv"):  # other libraries show it only when they are asked to predict
        unfitted = f"{which} is not fitted. To have it fitted here, pass the model itself."
        check_is_fitted(model, msg=unfitted.replace("%", "%%"))
    if comes_from(fit, "sksurv_tdroc", "RiskEquation"):
        test, others = design.splits[split].test, [other.train for other in design.splits]
        for train in (np.arange(len(design.study.target)), *others):
            if np.isin(test, train).any() and fit.was_updated_on(design.covariates(train)):
                raise ValueError(
                    f"{which} was updated on that fold's own rows. Update it on the other folds "
                    "alone, and check the order of the updates."
                )
    seen = getattr(model, "unique_times_", getattr(model, "durations", None))
    if seen is None or np.ndim(seen) != 1:
        return
    # Some libraries hold times in single precision.
    seen = np.unique(np.asarray(seen, dtype=np.float32))
    time, rows = design.study.target.time.astype(np.float32), design.splits[split]
    allowed = design.training_outcomes(split)[0].time.astype(np.float32)

    def has_seen(some: Ints) -> bool:
        telling = np.setdiff1d(time[some], allowed)
        return len(telling) >= _LEAST_TELLING_TIMES and np.isin(telling, seen).mean() > 0.5

    if np.isin(seen, np.r_[time, allowed]).mean() < 0.5:
        raise ValueError(
            f"{which} was made for another target: most of its times are not in y. Pass the y "
            "that it was made for. To judge it on another outcome, pass its predictions."
        )
    if has_seen(rows.test):
        raise ValueError(
            f"{which} was trained on that fold's own rows: it holds their times. Check the order "
            "of the fits, and that the rows of y are in the order that they had then."
        )
    if has_seen(rows.train):
        raise ValueError(
            f"{which} was trained on follow-up from after the cut-off: it holds those times. "
            "Censor its training rows at the cut-off, or pass the model to be refitted."
        )


def as_out_of_fold(stored: StoredFits, design: Design) -> OutOfFold:
    study = design.study
    record = {
        "splits": [tuple(split) for split in design.splits],
        "names": list(design.part_names),
        "warnings": [[tuple(warning) for warning in held] for held in stored.warnings],
        "target": _digest_of(study.target),
        "fit_weight": _digest([study.fit_weight]),
        "options": _options(study),
        "outcomes": _training_digests(design),
        **design.origin(),
    }
    return OutOfFold.recorded(stored.fits, len(study.target), record)


def _training_digests(design: Design) -> list[str]:
    """A backtest's fits see other outcomes than those of the same splits without a calendar."""
    outcomes = (design.training_outcomes(split)[0] for split in design.whole)
    return sorted(_digest([np.sort(target.time)]) for target in outcomes)


def _key(*rows: Ints) -> str:
    return _digest([np.sort(positions) for positions in rows])


def _digest_of(target: Target) -> str:
    return _digest([target.time, target.event, target.entry])


def _digest(arrays: Sequence[Floats | Ints | None]) -> str:
    """Stored objects hold these, so they must be the same on any machine and in any release."""
    parts = (b"" if array is None else np.asarray(array, "<f8").tobytes() for array in arrays)
    return hashlib.sha256(b"|".join(parts)).hexdigest()
