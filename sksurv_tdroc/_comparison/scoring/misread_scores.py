"""Caveats on scores that are not what they were taken for: reversed, or holding the outcome."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ..._data.arrays import Bools, Floats
from ..._data.cohort import Cohort
from ..._data.warning_classes import BelowChanceWarning
from ..._metrics.direction import CLEARLY_BELOW_CHANCE
from ..._table.procedure import Caveat
from ..._table.views import rows_of, select
from ..designs.design import Design
from ..predictions import Predictions
from .cohorts import tested_cohort

# Chance decides much of when an event occurs, so an honest score's rank correlation with the
# cases' times stays far below this. A leak must exceed it by so many standard errors.
_MOST_CORRELATION, _ERRORS = 0.85, 3.0
# Only a function of the time itself correlates with it so closely, in all rows.
_EXACT_CORRELATION = 0.9999
# The share of pairs, of a case and a censored subject, that an honest score does not get right.
_MOST_SEPARATION = 0.995
# With fewer subjects than this, or fewer such pairs, a strong score could be perfect by luck.
_LEAST_SUBJECTS, _LEAST_PAIRS = 10, 1500
# A model that loses this much of its apparent AUC or concordance has learned its rows by heart.
_MEMORISED = 0.02


def backward_models(design: Design, scores: pd.DataFrame) -> Iterator[Caveat]:
    metrics = design.study.question.metrics
    rankings = [name for name, metric in metrics.items() if metric.measure.is_discrimination]
    is_backward = (scores["estimate"] < CLEARLY_BELOW_CHANCE) & (scores["high"] < 0.5)
    rows = scores[scores["metric"].isin(rankings) & is_backward].drop_duplicates("model")
    are_all = len(rows) == len(design.study.models)
    for row in rows.itertuples():
        facts = {"model": row.model, "estimate": row.estimate, "are_all_backward": are_all}
        yield Caveat("backward", facts, BelowChanceWarning)


def leaking_models(
    design: Design, predictions: Predictions, table: pd.DataFrame
) -> Iterator[Caveat]:
    """Tell of the models whose scores know more of the outcome than any prediction could."""
    rows = select(table, "metric")
    for model in design.study.models:
        # The bootstrap scores a model on its own training rows, and takes that optimism off.
        if "optimism" in rows and rows_of(rows, "model", model)["optimism"].max() > _MEMORISED:
            continue
        if sign := sign_of_leak(design, predictions, model):
            yield Caveat("leak", {"model": model, "sign": sign})


class _Fold(NamedTuple):
    """One split's test rows, and a model's score for each."""

    cohort: Cohort
    score: Floats


def sign_of_leak(
    design: Design, predictions: Predictions, model: Any
) -> Literal["times", "events"] | None:
    """Say whether a model's score follows the times, or the events, as no prediction could.

    Each split is looked at by itself, since each fit has a scale of its own.
    """
    study, folds = design.study, []
    for split in design.whole:
        score = predictions.ranking(model, (split,))
        if score is not None and not np.isnan(score).any():
            cohort = tested_cohort(study, design.splits[split].test, study.question.landmark)
            folds.append(_Fold(cohort, score.take(cohort.rows)))
    if not folds:
        return None
    # Repeated folds test a subject several times, which adds no evidence.
    n_repeats = max(len(design.rows(design.whole)) / len(design.tested_rows), 1)
    cause, until = study.question.main_cause, study.question.until
    cases = [fold.cohort.event == cause for fold in folds]
    everyone = [np.ones(len(fold.cohort), dtype=bool) for fold in folds]
    if _follows_time(folds, cases, n_repeats, exactly=False) or _follows_time(
        folds, everyone, n_repeats, exactly=True
    ):
        return "times"
    early = [rows & (fold.cohort.time <= until) for rows, fold in zip(cases, folds, strict=True)]
    if _separates(folds, cases, n_repeats) or _separates(folds, early, n_repeats):
        return "events"
    return None


def _count_units(cohort: Cohort, chosen: Bools) -> int:
    return int(chosen.sum()) if cohort.unit is None else len(np.unique(cohort.unit[chosen]))


def _follows_time(
    folds: list[_Fold], chosen: list[Bools], n_repeats: float, *, exactly: bool
) -> bool:
    """Tell whether the chosen rows' scores are in the order of their times, or its reverse."""
    with_time, with_entry, sizes = [], [], []
    for (cohort, score), rows in zip(folds, chosen, strict=True):
        if (size := _count_units(cohort, rows)) > 1:
            sizes.append(size - 1)
            with_time.append(_rank_correlation(score[rows], cohort.time[rows]))
            entry = np.zeros(len(cohort)) if cohort.entry is None else cohort.entry
            with_entry.append(_rank_correlation(score[rows], entry[rows]))
    if (n_units := sum(sizes) / n_repeats + 1) < _LEAST_SUBJECTS:
        return False
    of_time, of_entry = (abs(np.average(r, weights=sizes)) for r in (with_time, with_entry))
    # With age as the time scale, the age at entry is an honest score that follows the times too.
    if 1 - of_time >= 0.1 * (1 - of_entry):
        return False
    least = np.tanh(np.arctanh(_MOST_CORRELATION) + _ERRORS / np.sqrt(n_units - 3))  # Fisher's z
    return bool(of_time > (_EXACT_CORRELATION if exactly else least))


def _rank_correlation(a: Floats, b: Floats) -> float:
    """Return Spearman's correlation; 0 if either is constant."""
    if a.min() == a.max() or b.min() == b.max():
        return 0.0
    return float(np.corrcoef(rankdata(a), rankdata(b))[0, 1].round(12))


def _separates(folds: list[_Fold], cases: list[Bools], n_repeats: float) -> bool:
    """Tell whether nearly every case outscores nearly every censored row, or the reverse.

    An honest score cannot: some of those who were lost early were about to have the event.
    """
    in_order, n_pairs, counts = 0.0, 0, np.zeros(2)
    for (cohort, score), is_case in zip(folds, cases, strict=True):
        is_censored = cohort.event == 0
        ordered, of_cases = np.sort(score[is_censored]), score[is_case]
        in_order += (
            sum(ordered.searchsorted(of_cases, side).sum() for side in ("left", "right")) / 2
        )
        n_pairs += len(of_cases) * len(ordered)
        if len(of_cases) and len(ordered):
            counts += _count_units(cohort, is_case), _count_units(cohort, is_censored)
    counts /= n_repeats
    if counts.min() < _LEAST_SUBJECTS or counts.prod() < _LEAST_PAIRS:
        return False
    return bool(max(in_order, n_pairs - in_order) > _MOST_SEPARATION * n_pairs)
