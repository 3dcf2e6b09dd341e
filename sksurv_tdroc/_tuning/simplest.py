"""The one-standard-error rule."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
from sklearn.base import BaseEstimator

from .._data.arrays import Floats, Ints
from .._data.messages import listed, shown, warn
from .._data.options import read_finite
from .._data.warning_classes import InputWarning

#: Takes rows of mean scores, with a column for each candidate, and gives the pick in each row.
#: Higher is better, and a candidate that failed has minus infinity.
Picker: TypeAlias = Callable[[Floats], Ints]
_SIMPLER_IF_LOWER = (
    "max_depth",
    "depth",
    "max_leaf_nodes",
    "max_leaves",
    "n_estimators",
    "iterations",
    "k",
    "n_components",
    "n_features_to_select",
    "degree",
    "C",
)


class SimplestWithin(BaseEstimator):  # type: ignore[misc]
    """Refit the simplest candidate within one standard error of the best, for ``refit=``.

    The error is the sample deviation of the best candidate's scores in the folds, over the root of
    their number. Among equally simple candidates, the one with the best score is taken.

    Parameters
    ----------
    param : str
        The searched parameter that sets how complex the model is, named as in the grid. A value
        that is a list of one item, as Coxnet's ``alphas`` are, stands for that item.
    simplest : {"highest", "lowest"} or list, default="highest"
        Which values are the simplest: "highest" for a penalty, "lowest" for a depth. If they are
        not all numbers, list them from the simplest on, such as ``[2, 5, None]``.
    n_errors : float, default=1.0
        By how many standard errors the pick may fall short of the best.
    metric : str, optional
        The scorer that decides, if ``scoring`` is a dict of several.

    See Also
    --------
    compare_candidates : Gives the pick's score, since such a search has no ``best_score_``.

    References
    ----------
    Friedman J, Hastie T, Tibshirani R (2010). Regularization paths for generalized linear models
    via coordinate descent. Journal of Statistical Software 33, 1-22.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sksurv.datasets import load_whas500
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import ConcordanceScorer, SimplestWithin, SurvivalKFold
    >>> X, y = load_whas500()
    >>> search = GridSearchCV(
    ...     CoxPHSurvivalAnalysis(),
    ...     {"alpha": [1, 1e3, 1e5]},
    ...     scoring=ConcordanceScorer(tau=1825),
    ...     cv=SurvivalKFold(3),
    ...     refit=SimplestWithin("alpha"),
    ... )
    >>> search.fit(X[["age", "bmi", "hr"]], y).best_params_
    {'alpha': 1000.0}
    """

    __module__ = "sksurv_tdroc"

    def __init__(
        self,
        param: str,
        *,
        simplest: Literal["highest", "lowest"] | list[Any] | tuple[Any, ...] = "highest",
        n_errors: float = 1.0,
        metric: str | None = None,
    ) -> None:
        self.param = param
        self.simplest = simplest
        self.n_errors = n_errors
        self.metric = metric
        self._check_options()  # now, since a search calls its rule only after all the fits
        is_highest = isinstance(simplest, str) and simplest == "highest"
        if is_highest and param.rpartition("__")[2] in _SIMPLER_IF_LOWER:
            warn(
                f"A higher {param} makes a model more complex, and SimplestWithin takes the "
                "highest as the simplest, as for a penalty. Pass simplest='lowest'.",
                InputWarning,
            )

    def _check_options(self) -> None:
        if not isinstance(self.param, str):
            raise TypeError(f"param must name one searched parameter; got {shown(self.param)}.")
        is_direction = isinstance(self.simplest, str) and self.simplest in ("highest", "lowest")
        if not (is_direction or isinstance(self.simplest, list | tuple)):
            raise ValueError(
                "simplest must be 'highest', 'lowest', or a list of the values from the simplest "
                f"on; got {shown(self.simplest)}."
            )
        if read_finite("n_errors", self.n_errors) < 0:
            raise ValueError(f"n_errors must be 0 or more; got {shown(self.n_errors)}.")

    def __call__(self, cv_results: Mapping[str, Any]) -> int:
        """Return the position of the candidate to refit, given a search's ``cv_results_``."""
        if "n_resources" in cv_results:
            raise ValueError(
                "SimplestWithin cannot follow a halving search, whose candidates are scored on "
                "different rows. Use GridSearchCV or RandomizedSearchCV."
            )
        metrics = [key[len("mean_test_") :] for key in cv_results if key.startswith("mean_test_")]
        metric = self.deciding_metric(metrics)
        columns: list[Any] = []
        while (key := f"split{len(columns)}_test_{metric}") in cv_results:
            columns.append(cv_results[key])
        means = np.asarray(cv_results[f"mean_test_{metric}"], dtype=float)
        if np.isnan(means).all():
            raise ValueError(
                "No candidate has a score in every fold, so none can be picked. Run the search "
                "with error_score='raise' to see why."
            )
        pick = self.picker(list(cv_results["params"]), np.column_stack(columns))
        return int(pick(np.where(np.isnan(means), -np.inf, means)[None])[0])

    def deciding_metric(self, metrics: Sequence[str]) -> str:
        """Return the name of the scorer that decides, among those of a search.

        :meta private:
        """
        if self.metric is None and len(metrics) == 1:
            return metrics[0]
        if self.metric is None or self.metric not in metrics:
            raise ValueError(
                f"SimplestWithin needs metric= to be one of the search's scorers, "
                f"{listed(metrics)}; got {shown(self.metric)}. With one scorer, leave it out."
            )
        return self.metric

    def picker(self, candidates: Sequence[Mapping[str, Any]], fold_scores: Floats) -> Picker:
        """Return the rule as a function of the mean scores. `fold_scores` is (candidates, folds).

        :meta private:
        """
        self._check_options()
        n_folds = fold_scores.shape[1]
        if n_folds < 2:
            raise ValueError(
                "SimplestWithin takes its standard error from the spread between the folds, and "
                "the search has one split. Use several, such as cv=SurvivalKFold(5)."
            )
        margins = self.n_errors * fold_scores.std(axis=1, ddof=1) / math.sqrt(n_folds)
        complexity = np.array([self._complexity(candidate) for candidate in candidates])

        def pick(scores: Floats) -> Ints:
            least = scores.max(axis=1) - margins[scores.argmax(axis=1)]
            is_good = scores >= least[:, None]
            simplest = np.where(is_good, complexity, np.inf).min(axis=1, keepdims=True)
            picks: Ints = np.where(is_good & (complexity == simplest), scores, -np.inf).argmax(1)
            return picks

        return pick

    def _complexity(self, candidate: Mapping[str, Any]) -> float:
        """Return a number that is lower for a simpler candidate."""
        if self.param not in candidate:
            raise ValueError(
                f"SimplestWithin needs {self.param!r} in every candidate, and one has only "
                f"{listed(candidate) or 'the defaults'}. Name it as the grid does."
            )
        value = lone_item(candidate[self.param])
        if not isinstance(self.simplest, str):
            order = [lone_item(item) for item in self.simplest]
            if value not in order:
                raise ValueError(
                    f"The search tries {self.param}={shown(value)}, which simplest= does not list."
                )
            return order.index(value)
        if not isinstance(value, Real) or math.isnan(value):
            raise ValueError(
                f"SimplestWithin cannot tell how simple {self.param}={shown(value)} is, since it "
                "is not one number. List the values from the simplest on, as in "
                "simplest=[2, 5, None]."
            )
        return -float(value) if self.simplest == "highest" else float(value)


def lone_item(value: Any) -> Any:
    """Return the item of a list, tuple or array that holds just one; any other value as it is."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
