"""The arguments of a comparison, read once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_weights, sort_target
from .._data.columns import check_same_row_order
from .._data.horizons import is_automatic, read_times
from .._data.rows import count_rows
from .._data.target import Target, read_groups, read_target
from .._model_selection.folds import SurvivalKFold
from .._model_selection.scorer_base import Scorer
from .._models.fitting import for_scoring, is_model, is_refitted
from .ready import PredictedRisk, given_values, read_ready
from .scoring import Probe, at_times, choose_cause, default_scoring, probes, read_scoring
from .splits import Split, choose_splitter, make_splits
from .subgroups import Subgroups, read_subgroups


@dataclass(frozen=True, kw_only=True)
class Study:
    """All that the tasks of a comparison share. `y` and `groups` are as the user passed them."""

    models: dict[Any, Any]
    scorers: dict[Any, Scorer]
    #: The metrics whose horizons the user chose.
    named: list[Any]
    probes: dict[Probe, Scorer]
    times: Floats | None
    cause: int | None
    X: Any
    y: Any
    target: Target
    cohort: Cohort
    weight: Floats | None
    groups: Any
    subgroups: Subgroups | None
    #: The name of the splitter and its seed, if there is one.
    splitter: str | None
    splits: list[Split]

    @property
    def questions(self) -> dict[Any, Scorer]:
        """All that each model is asked, by metric or probe."""
        return {**self.scorers, **self.probes}

    @property
    def last_time(self) -> float:
        assert self.times is not None
        return float(self.times.max())

    @cached_property
    def tested_rows(self) -> Ints:
        return np.concatenate([split.test for split in self.splits])

    def is_trained(self, model: Any) -> bool:
        """Tell whether the model of this name is fitted in the folds."""
        return self.splits[0].train is not None and is_refitted(self.models[model])

    def weights(self, rows: Ints) -> Floats | None:
        return None if self.weight is None else self.weight[rows]

    def kept_together(self, rows: Ints) -> Any:
        """Return what a search on these rows must not split: groups, or else repeated subjects."""
        if self.groups is not None:
            return np.asarray(self.groups)[rows]
        subject = self.target.subject
        return None if subject is None or subject.max() + 1 == len(subject) else subject[rows]


def read_study(
    models: Mapping[Any, Any],
    X: Any,
    y: Any,
    *,
    scoring: Any,
    times: Any,
    cv: Any,
    groups: Any,
    by: Any,
    weight: Any,
) -> Study:
    ready = {f"models[{name!r}]": given_values(m) for name, m in models.items() if not is_model(m)}
    check_same_row_order(
        {"y": y, "X": X, "sample_weight": weight, "groups": groups, "by": by, **ready}
    )
    for model in models.values():
        y = for_scoring(model, y, X)
    target = read_target(y, "y")
    _check_covariates(models, X, len(target))
    if groups is not None:
        target = replace(target, cluster=read_groups(groups, target))
    weight = read_weights(weight, target, "y")
    cohort = sort_target(target, weight)
    if cohort.unit is not None and cohort.unit.min() == cohort.unit.max():
        name = "subject" if groups is None else "group"
        raise ValueError(f"All rows have the same {name}, and uncertainty needs at least two.")

    scorers = {} if scoring is None else read_scoring(scoring)
    times, cause = _read_times(times, models, scorers), choose_cause(models, scorers, cohort)
    scorers = scorers or default_scoring(cohort, cause, times)
    for metric, scorer in scorers.items():
        if times is not None and scorer.has_horizons and scorer.times is None:
            scorers[metric] = at_times(scorer, times)
    named = [metric for metric, scorer in scorers.items() if not is_automatic(scorer.times)]
    scorers = {name: scorer.with_named_horizons(target, weight) for name, scorer in scorers.items()}
    read = {
        name: model if is_model(model) else read_ready(name, model, scorers, times, len(target))
        for name, model in models.items()
    }
    splitter = choose_splitter(cv, target, any_refitted=any(map(is_refitted, read.values())))
    is_given = hasattr(cv, "split") and not isinstance(cv, str)
    return Study(
        models=read,
        scorers=scorers,
        named=named,
        probes={} if times is None else probes(scorers, cohort, cause, times),
        times=times,
        cause=cause,
        X=X,
        y=y,
        target=target,
        cohort=cohort,
        weight=weight,
        groups=groups,
        subgroups=None if by is None else read_subgroups(by, X, target),
        splitter=_describe(splitter) if is_given or isinstance(splitter, SurvivalKFold) else None,
        splits=make_splits(splitter, X, y, groups, target),
    )


def _check_covariates(models: Mapping[Any, Any], X: Any, n_rows: int) -> None:
    if X is None and any(is_model(model) for model in models.values()):
        raise ValueError("X is None, but some models are estimators; pass their covariates.")
    if X is not None and count_rows(X) != n_rows:
        raise ValueError(
            f"X has {count_rows(X)} rows and y has {n_rows}; they must be the same rows."
        )


def _read_times(times: Any, models: Mapping[Any, Any], scorers: dict[Any, Scorer]) -> Floats | None:
    if isinstance(times, str):
        raise ValueError(f"times must be a number, a sequence of numbers or None; got {times!r}.")
    if times is not None:
        return read_times(times)
    for name, model in models.items():
        if isinstance(model, PredictedRisk) and (
            any(s.measure.needs_risks and is_automatic(s.times) for s in scorers.values())
            or (not scorers and np.shape(model.values)[1:] not in ((), (1,)))
        ):
            raise ValueError(
                f"models[{name!r}] holds risks, and nothing says which horizons they are for. "
                "Pass these as times=."
            )
    return None


def _describe(splitter: Any) -> str:
    name, seed = type(splitter).__name__, getattr(splitter, "random_state", None)
    if isinstance(seed, int | np.integer):
        return f"{name}, with seed {seed}"
    is_random = getattr(splitter, "shuffle", hasattr(splitter, "random_state"))
    return f"{name}, shuffled without a fixed seed" if is_random else name
