"""What weakens a comparison's result, in plain words.

Advice in Python goes into sentences of its own, after the first: the page leaves those out.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._data.cohort import Cohort
from ..._data.horizons import AT_ENTRY
from ..._data.messages import Caveat, listed
from ..._data.warning_classes import (
    BelowChanceWarning,
    ModelFailedWarning,
    ModelWarning,
    UndefinedEstimateWarning,
    UndefinedHorizonWarning,
)
from ..._metrics.dependent_censoring import censoring_matters
from ..._models.fitting import is_model
from ..._report import words
from ..._report.findings import rows_of
from ..._report.words import quoted
from ..._results.site_pooling import why_too_small
from ..._table.views import select
from ..designs.design import Design
from ..predictions import Predictions
from ..question import Output, Question
from .cohorts import count_events
from .misread_scores import sign_of_leak
from .refits import Refits
from .results import Results, of_kind

# The least that is commonly advised for validating a model, and for one horizon of a table.
_ENOUGH_EVENTS, _ENOUGH_AT_A_HORIZON = 100, 10
# With fewer, Student's t alone more than doubles an interval.
_ENOUGH_GROUPS = 4
# How far a corrected score may exceed the .632+ one. A Cox model's is within half of this.
_FLATTERY = 0.015


def failed_models(failures: pd.DataFrame, design: Design) -> Iterator[Caveat]:
    if len(failures):
        first = list(failures.drop_duplicates("model").itertuples())
        names = design.part_names
        errors = " ".join(
            f"Model {r.model!r} failed on {f'site {names[r.fold]}' if names else f'fold {r.fold}'} "
            f"with {r.error}"
            for r in first
        )
        yield Caveat(
            f"Some results are left out; see the report's failures. {errors}", ModelFailedWarning
        )


def failed_refits(refits: Refits, design: Design) -> Iterator[Caveat]:
    for model in dict.fromkeys(model for model, _, _ in refits.failures):
        errors = [error for own, _, error in refits.failures if own == model]
        yield Caveat(
            f"{len(errors)} of {design.n_resamples} refits of {quoted([model])} failed, and are "
            f"left out of its optimism. The first raised {errors[0]}",
            ModelFailedWarning,
        )


def passed_on(predictions: Predictions, found: list[Results]) -> Iterator[Caveat]:
    """Say once what was warned of for each model and part, unless another caveat says it."""
    design, question = predictions.design, predictions.design.study.question
    heard = [(model, "", caveat) for model, caveat in predictions.warnings]
    said_elsewhere = (UndefinedHorizonWarning, BelowChanceWarning)
    said_elsewhere += (UndefinedEstimateWarning,) * bool(design.part_names)  # type: ignore[assignment]
    for assessment, subgroup, parts in found:
        horizon: Any = getattr(assessment, "horizon", None)
        is_main = horizon is None or horizon == question.last
        where = "" if is_main else f" at {question.write(horizon)}"
        for model, caveat in (own for part in parts if subgroup is None for own in part.warnings):
            if not issubclass(caveat.category or Warning, said_elsewhere):
                heard.append((model, where, caveat if is_main else caveat._replace(category=None)))
    alike: dict[str, tuple[str, Caveat, dict[Any, None]]] = {}
    for model, where, caveat in sorted(heard, key=lambda own: bool(own[1])):
        # Folds differ in the numbers that a warning names; another model's are its own.
        key = re.sub(r"[\d.,e+-]*\d", "", caveat.text)
        if key in alike and alike[key][1].text != caveat.text and model not in alike[key][2]:
            key += repr(model)
        alike.setdefault(key, (where, caveat, {}))[2][model] = None
    for where, caveat, models in alike.values():
        yield caveat._replace(text=f"For {quoted(models)}{where}: {caveat.text}")


def other_questions(design: Design) -> Iterator[Caveat]:
    question = design.study.question
    if question.differing:
        own = "; ".join(
            f"{quoted([question.labels[metric].title])} has its own {' and '.join(options)}"
            for metric, options in question.differing.items()
        )
        about = "" if question.cause is None else question.named(f" of cause {question.cause}")
        who = question.at_risk() or words.since(question.landmark, None) or ", with no landmark"
        weights = "Kaplan-Meier" if question.censoring is None else "the given"
        what = "ROC curves, calibration, decision curves and counts"
        yield Caveat(
            f"Not all metrics ask the same question: {own}. The "
            f"{'counts' if question.times is None else what} are for events{about} in all "
            f"subjects{who}, under {weights} censoring weights."
        )
    unweighted = [m for m, scorer in question.metrics.items() if not hasattr(scorer, "censoring")]
    if question.censoring is not None and unweighted:
        yield Caveat(
            f"{quoted(question.labels[m].title for m in unweighted)} cannot use the censoring "
            "weights of the other measures, and takes censoring to be unrelated to risk."
        )
    models = design.study.models
    given = [name for name, m in models.items() if is_model(m) and name not in design.trained]
    if given and question.landmark == AT_ENTRY and design.study.target.entry is not None:
        yield Caveat(
            f"The risks of {quoted(given)} hold only if it was fitted on the same time scale as "
            "the outcome, such as age: its curves were read from each subject's entry onwards. "
            "If it was fitted to the time since entry, pass its risks in a PredictedRisk(...)."
        )
    weight = design.study.weight
    if design.trained and design.study.fit_weight is None and weight is not None and np.ptp(weight):
        yield Caveat(
            "The metrics are weighted, and the models were fitted without weights. If these undo "
            "a sampling by outcome, as in a case-cohort study, the models' risks are those of the "
            "sample and not of the cohort. Pass the weights as fit_weight= too."
        )


def dependent_censoring(predictions: Predictions) -> Iterator[Caveat]:
    design, study = predictions.design, predictions.design.study
    question, parts, found = study.question, design.parts(pooled=True), []
    for part in parts if question.censoring is None else ():
        rows, first = np.unique(design.rows(part), return_index=True)
        target = design.target(rows, None, pooled=True)
        options: Any = {
            "cause": question.cause or max(study.causes, default=1),
            "landmark": question.landmark,
        }
        options |= {"weight": study.weights(rows), "n_scores": len(study.models) * len(parts)}
        sizes = [len(design.splits[split].test) for split in part]
        options["folds"] = np.repeat(part, sizes)[first]
        until = None if question.until == np.inf else question.until
        for model in study.models:
            score = predictions.score(model, part)
            if score is not None and censoring_matters(target, score[first], until, **options):
                found.append(model)
    # A score that holds the outcome predicts censoring too, and has a caveat of its own.
    if found := [model for model in dict.fromkeys(found) if not sign_of_leak(predictions, model)]:
        yield Caveat(
            f"Who is censored depends on the score of {quoted(found)}. These "
            "estimates take censoring to be unrelated to risk, so they may be biased, and their "
            "intervals may miss. Check first that the score uses nothing that became known "
            "during follow-up. Then allow for the censoring with "
            "censoring=CoxPHSurvivalAnalysis(), and covariates in X that explain it."
        )


def _events(count: int) -> str:
    return "is only 1 event" if count == 1 else f"are only {count} events"


def few_events(cohort: Cohort, question: Question) -> Iterator[Caveat]:
    cause, unit = question.cause, question.unit
    if (n_events := count_events(cohort, cause, question.until)) < _ENOUGH_EVENTS:
        yield Caveat(
            f"Few events: there {_events(n_events)}{question.by_horizon()}, where at least "
            f"{_ENOUGH_EVENTS} are usually advised. Expect wide intervals; a test that finds no "
            "difference does not show that there is none."
        )
    if cohort.cluster is not None and (n_groups := len(np.unique(cohort.cluster))) < _ENOUGH_GROUPS:
        yield Caveat(f"Errors rest on only {n_groups} groups, so intervals are very wide.")
    for time in sorted(own.time for own in question.horizons if own.landmark == question.landmark):
        n_events, n_followed = count_events(cohort, cause, time), int((cohort.time >= time).sum())
        if 0 < n_events < _ENOUGH_AT_A_HORIZON and time != question.until:
            yield Caveat(f"There {_events(n_events)} by {words.moment(time, unit, 4)}.")
        if 0 < n_followed < _ENOUGH_AT_A_HORIZON and cohort.entry is None:
            yield Caveat(f"Few are still followed at {words.moment(time, unit, 4)}: {n_followed}.")


def left_out(design: Design, found: list[Results], table: pd.DataFrame) -> Iterator[Caveat]:
    """Tell of the parts, and then the horizons, at which the target leaves a metric undefined."""
    n_parts, labels = len(design.parts(pooled=False)), design.study.question.labels
    n_used = {results.assessment.reader: len(results.used) for results in of_kind(found, "metric")}
    parts = f"{design.part_word}s"
    for metric, count in n_used.items():
        if count < n_parts:
            where = (
                f"{n_parts - count} of {n_parts} {parts}, which are left out for all models alike"
            )
            yield Caveat(
                f"There is no case with a control for {quoted([labels[metric].title])} in "
                f"{where if count else 'these data'}.",
                UndefinedEstimateWarning,
            )
    rows = select(table, "metric")
    is_short, has_time = (
        rows["n_folds"] < [n_used[m] for m in rows["measure"]],
        rows["time"].notna(),
    )
    never = set(rows["time"][has_time & (rows["n_folds"] == 0)])
    sometimes = set(rows["time"][has_time & is_short]) - never
    for times, where in ((never, ""), (sometimes, f" in some {parts}")):
        if times:
            shown = listed(float(f"{time:.6g}") for time in sorted(times))
            means = f"These horizons are left out of the means{' there' * bool(where)}."
            if where and (is_short & ~has_time).any():
                means = f"A mean is over those {parts} that reach all of its horizons."
            yield Caveat(
                f"At times {shown} a metric is undefined{where}, for want of cases, controls or "
                f"follow-up. {means}",
                UndefinedHorizonWarning,
            )


def unpooled_parts(design: Design, table: pd.DataFrame) -> Iterator[Caveat]:
    if not design.part_names or table.empty:
        return
    yield from _too_small_sites(design, table)
    rows = select(table, "metric", "calibration", sites=True)
    left_out = set(rows["site"][(rows["weight"] == 0) & (rows["too_small"] != 1)])
    if names := [name for name in design.part_names if name in left_out]:
        lacking = "an error" if design.settings.asymptotic else "a value"
        yield Caveat(
            f"{len(names)} of {len(design.part_names)} {design.part_word}s have too few cases or "
            f"controls for {lacking} of some measures, and are not pooled for those: "
            f"{quoted(names)}."
        )
    if (pooled := rows.groupby(["measure", "model"], sort=False)["weight"]).ngroups and (
        pooled.apply(np.count_nonzero).max() < 2
    ):
        yield Caveat(
            f"Fewer than two {design.part_word}s can be pooled, so there are no intervals.",
            UndefinedEstimateWarning,
        )


def _too_small_sites(design: Design, table: pd.DataFrame) -> Iterator[Caveat]:
    """Say which measures lack the small sites: for the cohort, and then for its subgroups."""
    rows, question = table[table["too_small"] == 1], design.study.question
    in_cohort = rows[rows["subgroup"].isna()]
    in_subgroups = rows[rows["subgroup"].notna()]
    if in_cohort["site"].nunique() == len(design.part_names):
        in_subgroups = rows[:0]  # that goes without saying
    for own, where in ((in_cohort, ""), (in_subgroups, " within some subgroups")):
        for at_horizon, rows_alike in own.groupby(own["time"].notna()):
            if at_horizon:
                what = "the calibration intercept, slope and curve"
                times = np.unique(rows_alike["time"])
                if len(times) < len(question.horizons):
                    what += f" at {words.series(words.moment(t, question.unit, 4) for t in times)}"
            else:
                what = "the mean of the skill over several horizons"
            small = [name for name in design.part_names if name in set(rows_alike["site"])]
            yield Caveat(why_too_small(what + where, small, len(design.part_names)))


def flattered(found: list[Results], refits: Refits, table: pd.DataFrame) -> Iterator[Caveat]:
    """Hold a corrected score against Efron and Tibshirani's .632+, from the rows left out."""
    for place, results in enumerate(found):
        for model in results.models if results.subgroup is None else ():
            left_out, noise = refits.out_of_bag(place, model)
            if np.isnan(left_out):
                continue
            series = results.used[0].series[model, False][0]
            rows = rows_of(select(table, results.assessment.kind), "measure", series.measure)
            row, measure = rows_of(rows, "model", model).iloc[0], series.result.measure
            apparent, left_out = row["apparent"], max(left_out, measure.chance)
            overfit = (
                (apparent - left_out) / (apparent - measure.chance) if apparent > left_out else 0
            )
            fair = apparent - (apparent - left_out) * 0.632 / (1 - 0.368 * overfit)
            if row["estimate"] - fair > max(_FLATTERY, 2 * noise):
                yield Caveat(
                    f"The bootstrap flatters {quoted([model])}, as it does flexible models: its "
                    f"corrected {words.in_sentence(measure.title)} is {row['estimate']:.3f}, and "
                    f"the subjects that the resamples leave out give {fair:.3f} (.632+). Validate "
                    "it in folds instead. That is cv=5."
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
        yield Caveat(
            "Calibration was not assessed: with late entry or start/stop rows there is no one "
            "starting point. Pass landmark=, as a time or 'entry'."
        )
    for horizon, own in zip(question.horizons, assessed, strict=False):
        if not own.used:
            at = f" at {question.write(horizon)}" * (len(assessed) > 1)
            category = UndefinedEstimateWarning if horizon == question.last else None
            yield Caveat(f"Calibration was not assessed{at}. {own.parts[0].undefined}", category)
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
            "Brier scores and net benefits are not tested against each other, as the reference "
            "has none. Choose another with reference=."
        )


def incomplete_subgroups(
    design: Design, found: list[Results], table: pd.DataFrame
) -> Iterator[Caveat]:
    def count(subgroup: int | None) -> int:
        return sum(results.count_defined() for results in of_kind(found, "metric", subgroup))

    def written(labels: Iterable[Any]) -> str:
        return quoted(words.subgroup(label, design.study.subgroup_name) for label in labels)

    labels, word = design.study.subgroups.labels, design.part_word
    if subgroups := [label for code, label in enumerate(labels) if count(code) < count(None)]:
        parts = f"{word}s or " * (len(design.splits) > 1)
        yield Caveat(
            f"In the subgroups {written(subgroups)}, some {parts}horizons have no case with a "
            "control, and are left out."
        )
    rows = select(table, "calibration", subgroups=True)
    if subgroups := list(dict.fromkeys(rows["subgroup"][rows["estimate"].isna()])):
        yield Caveat(
            f"In the subgroups {written(subgroups)}, some measures of calibration are undefined: "
            "there are too few cases or controls, or the risks are all alike."
        )
    errors = {
        labels[code]: error
        for _, code, each in found
        for part in each
        for error in part.failures.values()
        if code is not None
    }
    if errors:
        yield Caveat(
            f"In the subgroups {written(errors)}, some measures could not be computed. The last "
            f"raised {errors.popitem()[1]}",
            UndefinedEstimateWarning,
        )
