"""What weakens a comparison's result, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from .._data.cohort import Cohort
from .._data.messages import Caveat, listed
from .._data.warning_classes import (
    BelowChanceWarning,
    ModelFailedWarning,
    ModelWarning,
    UndefinedEstimateWarning,
    UndefinedHorizonWarning,
)
from .._metrics.direction import CLEARLY_BELOW_CHANCE
from .._report import words
from .._report.words import quoted
from .cohort_facts import count_events
from .designs.design import Design
from .measures import MOST_RESAMPLED_ROWS
from .question import Output, Question
from .results import Results, of_kind

# The least that is commonly advised for validating a model, and for one horizon of a table.
_ENOUGH_EVENTS, _ENOUGH_AT_A_HORIZON = 100, 10


def failed_models(failures: pd.DataFrame) -> Iterator[Caveat]:
    if len(failures):
        first = failures.drop_duplicates("model").itertuples()
        errors = " ".join(
            f"Model {r.model!r} failed on fold {r.fold} with {r.error}" for r in first
        )
        yield Caveat(
            f"Some results are left out; see the report's failures. {errors}", ModelFailedWarning
        )


def backward_models(scores: pd.DataFrame, question: Question) -> Iterator[Caveat]:
    rankings = scores["metric"].isin(
        [m for m, s in question.metrics.items() if not s.measure.needs_risks]
    )
    backwards = rankings & (scores["estimate"] < CLEARLY_BELOW_CHANCE) & (scores["high"] < 0.5)
    for row in scores[backwards].drop_duplicates("model").itertuples():
        yield Caveat(
            f"Model {row.model!r} scores {row.estimate:.3f}, far below 0.5: here its higher scores "
            "mean lower risk. If it predicts a time or a survival probability, negate ready "
            "scores, or set higher_is_risk=False in the scorers. Nothing was flipped.",
            BelowChanceWarning,
        )


def _events(count: int) -> str:
    return "is only 1 event" if count == 1 else f"are only {count} events"


def few_events(cohort: Cohort, question: Question) -> Iterator[Caveat]:
    cause, horizon, unit = question.cause, question.horizon, question.unit
    by = question.by_horizon()
    if (n_events := count_events(cohort, cause, horizon)) < _ENOUGH_EVENTS:
        yield Caveat(
            f"Few events: there {_events(n_events)}{by}, where at least {_ENOUGH_EVENTS} are "
            "usually advised. Expect wide intervals; a test that finds no difference does not "
            "show that there is none."
        )
    for time in () if question.times is None else sorted(set(question.times)):
        n_events, n_followed = count_events(cohort, cause, time), int((cohort.time >= time).sum())
        if 0 < n_events < _ENOUGH_AT_A_HORIZON and time != horizon:
            yield Caveat(f"There {_events(n_events)} by {words.moment(time, unit, 4)}.")
        if 0 < n_followed < _ENOUGH_AT_A_HORIZON and cohort.entry is None:
            yield Caveat(f"Few are still followed at {words.moment(time, unit, 4)}: {n_followed}.")


def left_out(design: Design, found: list[Results], curves: pd.DataFrame) -> Iterator[Caveat]:
    """Tell of the folds, and then the horizons, at which the target leaves a metric undefined."""
    n_splits, labels = len(design.parts(pooled=False)), design.study.question.labels
    n_used = {results.assessment.reader: len(results.used) for results in of_kind(found, "metric")}
    for metric, count in n_used.items():
        if count < n_splits:
            where = (
                f"{n_splits - count} of {n_splits} folds, which are left out for all models alike"
            )
            yield Caveat(
                f"There is no case with a control for {quoted([labels[metric].title])} in "
                f"{where if count else 'these data'}.",
                UndefinedEstimateWarning,
            )
    never = set(curves["time"][curves["n_folds"] == 0])
    sometimes = (
        set(curves["time"][curves["n_folds"] < [n_used[m] for m in curves["metric"]]]) - never
    )
    for times, where in ((never, ""), (sometimes, " in some folds")):
        if times:
            shown = listed(float(f"{time:.6g}") for time in sorted(times))
            yield Caveat(
                f"At times {shown} a metric is undefined{where}, for want of cases, controls or "
                f"follow-up. These horizons are left out of the means{' there' * bool(where)}.",
                UndefinedHorizonWarning,
            )


def unassessed_risks(
    design: Design, found: list[Results], without_risks: Mapping[Any, str]
) -> Iterator[Caveat]:
    question, assessed = design.study.question, of_kind(found, "calibration")
    done = [model for results in assessed for model in results.models]
    if question.times is None:
        yield Caveat(
            "Calibration was not assessed, so nothing here shows that predicted risks are right. "
            "Pass times= to assess it, with net benefit."
        )
    elif Output.RISKS not in question.readers:
        yield Caveat("Calibration was not assessed: start/stop rows have no one starting point.")
    elif errors := [own.parts[0].undefined for own in assessed if not own.used]:
        yield Caveat(f"Calibration was not assessed. {errors[0]}", UndefinedEstimateWarning)
    for reason in dict.fromkeys(without_risks.values()):
        models = [model for model, own in without_risks.items() if own == reason]
        if partly := [model for model in models if model in done]:
            yield Caveat(f"There is no Brier score for {quoted(partly)}. {reason}", ModelWarning)
        if rest := [model for model in models if model not in done]:
            yield Caveat(
                f"Calibration was not assessed for {quoted(rest)}, nor the Brier score or net "
                f"benefit: only a ranking was given. {reason}"
            )
    if design.settings.reference in without_risks and len(set(done) - set(without_risks)) > 1:
        yield Caveat(
            "Brier scores are not tested against each other, as the reference has none. Choose "
            "another with reference=."
        )
    if done and len(design.tested_rows) > MOST_RESAMPLED_ROWS:
        yield Caveat(
            f"ICI, E50 and E90 have no intervals above {MOST_RESAMPLED_ROWS:,} tested rows. For "
            "these, use calibration(...).bootstrap()."
        )


def incomplete_subgroups(design: Design, found: list[Results]) -> Iterator[Caveat]:
    def count(subgroup: int | None) -> int:
        return sum(results.count_defined() for results in of_kind(found, "metric", subgroup))

    labels = design.study.subgroups.labels
    subgroups = [label for code, label in enumerate(labels) if count(code) < count(None)]
    if subgroups:
        yield Caveat(
            f"In the subgroups {quoted(subgroups)}, some folds or horizons have no case with a "
            "control, and are left out."
        )
