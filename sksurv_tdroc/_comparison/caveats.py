"""What weakens a comparison's result, in plain words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from .._data.messages import NotEstimableError, listed
from .._data.warning_classes import (
    BelowChanceWarning,
    ModelFailedWarning,
    ModelWarning,
    UndefinedEstimateWarning,
    UndefinedHorizonWarning,
)
from .._metrics.direction import CLEARLY_BELOW_CHANCE
from .._report import words
from .._report.findings import MetricLabel
from .cohort_facts import count_events
from .fold_scores import Settings
from .frames import Frames
from .risk_frames import MOST_RESAMPLED_ROWS, RiskFrames
from .study import Study

# The least that is commonly advised for validating a model, and for one horizon of a table.
_ENOUGH_EVENTS, _ENOUGH_AT_A_HORIZON = 100, 10


class Caveat(NamedTuple):
    """With a `category`, it is also given as a warning."""

    text: str
    category: type[Warning] | None = None


def quoted(names: Iterable[Any]) -> str:
    return ", ".join(f"\u201c{name}\u201d" for name in names)


def failed_models(failures: pd.DataFrame) -> Iterator[Caveat]:
    if len(failures):
        first = failures.drop_duplicates("model").itertuples()
        errors = " ".join(
            f"Model {r.model!r} failed on fold {r.fold} with {r.error}" for r in first
        )
        yield Caveat(
            f"Some results are left out; see the report's failures. {errors}", ModelFailedWarning
        )


def backward_models(scores: pd.DataFrame, labels: Mapping[Any, MetricLabel]) -> Iterator[Caveat]:
    rankings = scores["metric"].isin([m for m, label in labels.items() if label.chance == 0.5])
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


def few_events(study: Study, horizon: float | None, unit: str | None) -> Iterator[Caveat]:
    cohort, cause = study.cohort, study.cause
    n_events = count_events(cohort, cause, float("inf") if horizon is None else horizon)
    if n_events < _ENOUGH_EVENTS:
        by = "" if horizon is None else f" by {words.moment(horizon, unit, 4)}"
        yield Caveat(
            f"Few events: there {_events(n_events)}{by}, where at least {_ENOUGH_EVENTS} are "
            "usually advised. Expect wide intervals; a test that finds no difference does not "
            "show that there is none."
        )
    for time in () if study.times is None else sorted(set(study.times)):
        n_events, n_followed = count_events(cohort, cause, time), int((cohort.time >= time).sum())
        if 0 < n_events < _ENOUGH_AT_A_HORIZON and time != horizon:
            yield Caveat(f"There {_events(n_events)} by {words.moment(time, unit, 4)}.")
        if 0 < n_followed < _ENOUGH_AT_A_HORIZON and cohort.entry is None:
            yield Caveat(f"Few are still followed at {words.moment(time, unit, 4)}: {n_followed}.")


def left_out(
    frames: Frames, curves: pd.DataFrame, labels: Mapping[Any, MetricLabel]
) -> Iterator[Caveat]:
    """Tell of the folds, and then the horizons, at which the target leaves a metric undefined."""
    n_splits = len(frames.study.splits)
    n_used = {metric: len(frames.used(metric)) for metric in frames.folds}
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
    study: Study, settings: Settings, without_risks: Mapping[Any, str], assessed: Mapping[Any, Any]
) -> Iterator[Caveat]:
    """`without_risks` gives the reason for each model that had no risks when it was asked."""
    done = [model for model, result in assessed.items() if isinstance(result, RiskFrames)]
    if study.times is None:
        yield Caveat(
            "Calibration was not assessed, so nothing here shows that predicted risks are right. "
            "Pass times= to assess it, with net benefit."
        )
    elif study.cohort.entry is not None:
        yield Caveat("Calibration was not assessed: start/stop rows have no one starting point.")
    elif errors := [error for error in assessed.values() if isinstance(error, NotEstimableError)]:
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
    if settings.reference in without_risks and len(set(done) - set(without_risks)) > 1:
        yield Caveat(
            "Brier scores are not tested against each other, as the reference has none. Choose "
            "another with reference=."
        )
    if done and len(study.tested_rows) > MOST_RESAMPLED_ROWS:
        yield Caveat(
            f"ICI, E50 and E90 have no intervals above {MOST_RESAMPLED_ROWS:,} tested rows. For "
            "these, use calibration(...).bootstrap()."
        )


def not_refitted(study: Study) -> Iterator[Caveat]:
    fixed = [model for model in study.models if not study.is_trained(model)]
    if 0 < len(fixed) < len(study.models):
        yield Caveat(
            f"Not refitted in the folds: {quoted(fixed)}. If any of these was fitted or chosen on "
            "these data, it looks better than it is."
        )


def incomplete_subgroups(subgroups: list[Any]) -> Iterator[Caveat]:
    if subgroups:
        yield Caveat(
            f"In the subgroups {quoted(subgroups)}, some folds or horizons have no case with a "
            "control, and are left out."
        )
