"""The result of comparing a search's candidates."""

import copy
from typing import TYPE_CHECKING, Any, Self, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data.messages import listed, shown
from .._data.options import read_confidence_level
from .._models.description import as_plain, describe_settings
from .._plotting.candidates import Winner, draw_candidates
from .._results.inference import Inference
from .._results.measure import Measure
from .._results.uncertainty import Interval
from .simplest import lone_item

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FRAME_COLUMNS = ["estimate", "standard_error", "gap", "gap_low", "gap_high", "contender"]
# More names than this do not fit along an axis, so the candidates are then drawn by rank.
_MOST_NAMES = 12


class MetricSummary(TypedDict):
    """One metric's results as plain data, so that a pickle names no private class."""

    measure: dict[str, Any]
    #: The winner's corrected score, and the fields of the Inference behind its limits.
    corrected: float
    error_of_limits: float
    size: float
    is_extreme: bool
    #: Each has an entry for every candidate.
    columns: dict[str, NDArray[Any]]


class CandidateComparison:
    """A search's winner with its corrected score, and all its rivals: see compare_candidates.

    Scores are on the metric's own scale, so a Brier score is positive, and better if lower.

    Attributes
    ----------
    best_index : int
        The winner's position among the candidates, which are in the order of ``cv_results_``.
    metric : str
        The scorer that these results are about: its key in a dict, or else "score".
    confidence_level : float
        The level of the gaps' limits and of the contenders.

    References
    ----------
    Tsamardinos I, Greasidou E, Borboudakis G (2018). Bootstrapping the out-of-sample predictions
    for efficient and accurate cross-validation. Machine Learning 107, 1895-1922.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sksurv.datasets import load_whas500
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import BrierScorer, SurvivalKFold, compare_candidates
    >>> X, y = load_whas500()
    >>> search = GridSearchCV(
    ...     CoxPHSurvivalAnalysis(),
    ...     {"alpha": [1, 1e3, 1e5]},
    ...     scoring=BrierScorer(365),
    ...     cv=SurvivalKFold(3),
    ... )
    >>> result = compare_candidates(search, X[["age", "bmi", "hr"]], y)
    >>> result.to_frame()["contender"].tolist()
    [True, True, False]
    """

    __module__ = "sksurv_tdroc"

    def __init__(
        self,
        candidates: list[dict[str, Any]],
        best_index: int,
        metric: str,
        summaries: dict[str, MetricSummary],
        refusals: dict[str, str],
        failures: list[tuple[int, str, int, str]],
        confidence_level: float,
    ) -> None:
        self._candidates = [dict(candidate) for candidate in candidates]
        self._summaries, self._refusals, self._failures = summaries, refusals, failures
        self.best_index, self.metric, self.confidence_level = best_index, metric, confidence_level

    @property
    def _summary(self) -> MetricSummary:
        return self._summaries[self.metric]

    @property
    def _measure(self) -> Measure:
        return Measure.from_plain(self._summary["measure"])

    @property
    def best_params(self) -> dict[str, Any]:
        """The winner's settings: the search's ``best_params_``."""
        return dict(self._candidates[self.best_index])

    @property
    def estimate(self) -> float:
        """The winner's score, corrected for its having been picked. This is the one to publish."""
        return self._summary["corrected"]

    @property
    def apparent(self) -> float:
        """The winner's own mean over the folds: the search's ``best_score_``, up to its sign."""
        return float(self._summary["columns"]["estimate"][self.best_index])

    @property
    def standard_error(self) -> float:
        """The error of the winner's mean over the folds."""
        return float(self._summary["columns"]["standard_error"][self.best_index])

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each candidate, metric and fold that raised: params, metric, fold, error."""
        rows = [(dict(self._candidates[candidate]), *rest) for candidate, *rest in self._failures]
        index = [failure[0] for failure in self._failures]
        return pd.DataFrame(rows, index, columns=["params", "metric", "fold", "error"])

    def confidence_interval(self, confidence_level: float | None = None) -> Interval[float]:
        """Return limits for the winner's score, which take in both `estimate` and `apparent`.

        They are the outer ones of the limits about each of the two, with the winner's error.

        Parameters
        ----------
        confidence_level : float, optional
            Between 0 and 1; by default, that given to :func:`compare_candidates`.

        Returns
        -------
        Interval
            The named tuple ``(low, high)``.
        """
        level = self.confidence_level if confidence_level is None else confidence_level
        summary = self._summary
        about_apparent = Inference(
            values=np.full(2, self.apparent),
            standard_error=np.full(2, self.standard_error),
            errors=np.full(2, summary["error_of_limits"]),
            sizes=np.full(2, summary["size"]),
            scale=self._measure.scale,
            extreme=np.full(2, summary["is_extreme"]),
        )
        about_both = about_apparent.moved_to(np.array([self.apparent, self.estimate]))
        low, high = about_both.interval(read_confidence_level(level))
        return Interval(float(low.min()), float(high.max()))

    def for_metric(self, metric: str) -> Self:
        """Return the same winner's results by another of the search's scorers.

        Its gaps and contenders are about the candidate that is best by that scorer.

        Parameters
        ----------
        metric : str
            A key of the search's ``scoring``.
        """
        if metric in self._refusals:
            raise ValueError(
                f"The winner has no corrected score by {metric!r}: {self._refusals[metric]}."
            )
        if metric not in self._summaries:
            names = listed([*self._summaries, *self._refusals])
            raise ValueError(f"metric must be one of {names}; got {shown(metric)}.")
        other = copy.copy(self)
        other.metric = metric
        return other

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each candidate, in the order of ``cv_results_``.

        ``estimate`` is the candidate's own mean over the folds, without any correction. ``gap`` is
        by how much it is worse than the best of these. The limits ``gap_low`` and ``gap_high``
        allow for that one having been picked as the best. A ``contender`` is not clearly worse
        than any other candidate. One that failed has no numbers, and is no contender.
        """
        params = [dict(candidate) for candidate in self._candidates]
        columns = self._summary["columns"]
        return pd.DataFrame({"params": params} | {name: columns[name] for name in _FRAME_COLUMNS})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the candidates' scores along the tuned parameter, or by rank if there are several.

        Each has its own interval. A line and a band show the winner's corrected score and limits.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
        """
        rows, measure = pd.DataFrame(self._summary["columns"]), self._measure
        if (tuned := self._tuned_parameter()) is None:
            label = "Rank of the candidate"
            ranks = rows["estimate"].rank(method="first", ascending=measure.lower_is_better)
            rows["place"] = ranks
        else:
            label, rows["place"] = tuned
        winner = Winner(self.best_index, self.estimate, *self.confidence_interval())
        scored = rows.dropna(subset="estimate")
        return draw_candidates(ax, scored, winner, label, measure.title, measure.chance)

    def _tuned_parameter(self) -> tuple[str, list[Any]] | None:
        """Return the one parameter that varies, with its values as numbers or else as text."""
        names = self._candidates[0].keys()
        if any(candidate.keys() != names for candidate in self._candidates):
            return None
        values = {n: [as_plain(lone_item(c[n])) for c in self._candidates] for n in names}
        varying = [name for name in names if len(set(map(repr, values[name]))) > 1]
        if len(varying) != 1:
            return None
        name, tried = varying[0], values[varying[0]]
        if all(type(value) in (int, float) and np.isfinite(value) for value in tried):
            return name, tried
        texts = [str(value) for value in tried]
        return (name, texts) if len(set(texts)) <= _MOST_NAMES else None

    def __repr__(self) -> str:
        low, high = self.confidence_interval()
        n_contenders = self._summary["columns"]["contender"].sum()
        return (
            f"{type(self).__name__}({self._measure.title} = {self.estimate:.3f}, "
            f"{100 * self.confidence_level:g}% CI {low:.3f} to {high:.3f}; apparent "
            f"{self.apparent:.3f}; {n_contenders} of {len(self._candidates)} candidates are "
            f"contenders; winner: {describe_settings(self.best_params)})"
        )
