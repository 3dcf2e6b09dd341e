"""A search and its data, read once and checked before anything is fitted."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn import get_config
from sklearn.base import clone, is_classifier
from sklearn.model_selection import (
    GridSearchCV,
    ParameterGrid,
    ParameterSampler,
    RandomizedSearchCV,
    check_cv,
)
from sklearn.utils.metadata_routing import get_routing_for_object, process_routing

from .._data.arrays import Floats, Ints
from .._data.cohort import read_weights
from .._data.columns import as_amounts, check_same_row_order
from .._data.messages import shown, warn
from .._data.repeated_rows import Use, warn_of_repeated_rows
from .._data.rows import count_rows
from .._data.target import Target, read_groups, read_target
from .._data.warning_classes import ModelWarning
from .._model_selection.folds import SurvivalKFold
from .._model_selection.scorer_base import Scorer
from .._models.classes import overrides
from .._models.fitting import for_scoring
from .._models.weights import why_weights_fall_short
from .simplest import SimplestWithin

_NESTED = "To score it by nested folds, pass it to compare_models."


class Split(NamedTuple):
    train: Ints
    test: Ints


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """All that is needed to fit and score the candidates. `y` is as the user passed it."""

    estimator: Any
    candidates: list[dict[str, Any]]
    #: By their names in ``cv_results_``, where a lone scorer is "score".
    scorers: dict[str, Scorer]
    deciding_metric: str
    #: None if the best score wins.
    rule: SimplestWithin | None
    raises_errors: bool
    n_jobs: int | None
    splits: list[Split]
    X: Any
    y: Any
    target: Target
    fit_weight: Floats | None
    score_weights: dict[str, Floats | None]

    def model(self, candidate: int) -> Any:
        """Return an unfitted candidate. Its settings are cloned too, since they can be models."""
        return clone(self.estimator).set_params(**clone(self.candidates[candidate], safe=False))


def read_tuning(search: Any, X: Any, y: Any, groups: Any, sample_weight: Any) -> Tuning:
    candidates, scorers = _read_candidates(search), _read_scorers(search.scoring)
    deciding_metric, rule = _read_refit(search.refit, list(scorers))

    check_same_row_order({"y": y, "X": X, "groups": groups, "sample_weight": sample_weight})
    target = read_target(for_scoring(search.estimator, y), "y")
    if count_rows(X) != len(target):
        raise ValueError(
            f"X has {count_rows(X)} rows and y has {len(target)}; they must be the same rows."
        )
    if groups is not None:
        target = replace(target, cluster=read_groups(groups, target))
    weight = read_weights(sample_weight, target, "y")
    landmarks = (getattr(scorer, "landmark", None) for scorer in scorers.values())
    at_entry = any(isinstance(landmark, str) for landmark in landmarks)
    warn_of_repeated_rows(target, weight, {"X": X}, Use.REPORT, starts_at_entry=at_entry)
    target = replace(target, source=None)  # so that no fold checks its rows again

    splits = _read_splits(search, X, y, target, groups)
    if rule is not None:
        rule.picker(candidates, np.zeros((len(candidates), len(splits))))  # raises if it cannot
    fit_weight, score_weights = _read_weights(search, scorers, sample_weight)
    return Tuning(
        estimator=search.estimator,
        candidates=candidates,
        scorers=scorers,
        deciding_metric=deciding_metric,
        rule=rule,
        raises_errors=search.error_score == "raise",
        n_jobs=search.n_jobs,
        splits=splits,
        X=X,
        y=y,
        target=target,
        fit_weight=fit_weight,
        score_weights=score_weights,
    )


def _read_candidates(search: Any) -> list[dict[str, Any]]:
    name = type(search).__name__
    if hasattr(search, "min_resources"):
        raise TypeError(
            f"{name} drops candidates on parts of the rows, so they have no scores on the same "
            f"folds to compare. Use GridSearchCV or RandomizedSearchCV. {_NESTED}"
        )
    if not isinstance(search, GridSearchCV | RandomizedSearchCV):
        raise TypeError(
            "search must be a GridSearchCV or a RandomizedSearchCV, whose candidates are fixed "
            f"before any is scored; got {name}. Put a pipeline inside the search. {_NESTED}"
        )
    if hasattr(search, "cv_results_"):  # a random search without a seed would draw others
        return list(search.cv_results_["params"])
    if isinstance(search, GridSearchCV):
        candidates = list(ParameterGrid(search.param_grid))
    else:
        # A copy of a generator, so that the search itself will draw the same candidates.
        seed = copy.deepcopy(search.random_state)
        candidates = list(
            ParameterSampler(search.param_distributions, search.n_iter, random_state=seed)
        )
    if not candidates:
        raise ValueError("The search has no candidates. List some settings for it to try.")
    return candidates


def _read_scorers(scoring: Any) -> dict[str, Scorer]:
    scorers = dict(scoring) if isinstance(scoring, Mapping) and scoring else {"score": scoring}
    for scorer in scorers.values():
        if not isinstance(scorer, Scorer):
            raise TypeError(
                "The search's scoring= must be one of this package's scorers, such as "
                f"ConcordanceScorer(), or a dict of them; got {shown(scorer)}. The correction "
                "needs each subject's influence on the score, which a bare number does not give."
            )
        if overrides(scorer, "__call__", "sksurv_tdroc"):
            raise TypeError(
                f"{type(scorer).__name__} has a __call__ of its own, so the search's scores may "
                f"not be those whose errors are known here. {_NESTED}"
            )
    return scorers


def _read_refit(refit: Any, metrics: list[str]) -> tuple[str, SimplestWithin | None]:
    """Return the name of the scorer that picks the winner, and any rule by which it does."""
    if isinstance(refit, SimplestWithin):
        return refit.deciding_metric(metrics), refit
    if callable(refit):
        raise TypeError(
            f"The search picks its winner by refit={shown(refit)}, and the correction can follow "
            f"only the best score or SimplestWithin. {_NESTED}"
        )
    if len(metrics) == 1:
        return metrics[0], None
    if refit not in metrics:
        raise ValueError(
            f"The search has several scorers, and refit={shown(refit)} does not say which picks "
            f"the winner. Name one, such as refit={metrics[0]!r}."
        )
    return refit, None


def _read_splits(search: Any, X: Any, y: Any, target: Target, groups: Any) -> list[Split]:
    # A copy leaves a splitter's generator as it is, so that the search will draw the same folds.
    cv = copy.deepcopy(search.cv) if hasattr(search.cv, "split") else search.cv
    splitter = check_cv(cv, y, classifier=is_classifier(search.estimator))
    rows = np.arange(len(target))
    pairs = splitter.split(X, target if type(splitter) is SurvivalKFold else y, groups)
    splits = [Split(rows[train], rows[test]) for train, test in pairs]
    if not splits:
        raise ValueError("The search's cv gave no splits; if it is a generator, it is used up.")
    units = {"subject": rows if target.subject is None else target.subject, "group": target.cluster}
    for number, (train, test) in enumerate(splits):
        for name, unit in units.items():
            if unit is not None and np.isin(unit[test], unit[train]).any():
                raise ValueError(
                    f"In fold {number}, the search's cv puts rows of one {name} in both the "
                    "training and the test set, which flatters every candidate. Give the search "
                    "cv=SurvivalKFold(), or a group splitter."
                )
    return splits


def _read_weights(
    search: Any, scorers: dict[str, Scorer], sample_weight: Any
) -> tuple[Floats | None, dict[str, Floats | None]]:
    """Return the weights of the fits and of each scorer, as the search's fit would pass them on."""
    if sample_weight is None:
        return None, dict.fromkeys(scorers)
    weight = as_amounts(sample_weight, "sample_weight")
    is_routed = get_config()["enable_metadata_routing"]
    if is_routed:
        process_routing(search, "fit", sample_weight=weight)  # raises if a request is not set

    def weight_for(part: Any, method: str) -> Floats | None:
        if is_routed and not get_routing_for_object(part).consumes(method, ["sample_weight"]):
            return None
        return weight

    fit_weight = weight_for(search.estimator, "fit")
    if fit_weight is not None and (reason := why_weights_fall_short(search)):
        warn(f"{reason} The candidates get the weights as they do in the search.", ModelWarning)
    return fit_weight, {name: weight_for(scorer, "score") for name, scorer in scorers.items()}
