"""Finding what weakens a comparison's results. The report puts each caveat into words."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._data.arrays import Ints
from ..._data.horizons import AT_ENTRY
from ..._data.messages import NotEstimableError, held_back
from ..._data.warning_classes import (
    InputWarning,
    ModelWarning,
    UndefinedEstimateWarning,
    UndefinedHorizonWarning,
)
from ..._metrics.dependent_censoring import censoring_matters
from ..._results.inference_columns import from_columns
from ..._results.planning import Counts, Pilot
from ..._results.scale import SHARE
from ..._results.site_pooling import TooSmall
from ..._table.procedure import Caveat
from ..._table.question import Output
from ..._table.views import rows_of, select
from ..designs.design import Design
from ..predictions import Predictions
from .cohorts import Cohorts, count_events
from .instability import Contrast
from .misread_scores import sign_of_leak
from .refits import Refits
from .results import AnalysisResults, of_kind

# The least that is commonly advised for validating a model, and for one horizon of a table.
_ENOUGH_EVENTS, _ENOUGH_AT_A_HORIZON = 100, 10
# The width of an AUC's interval that is commonly planned for.
_PRECISE_WIDTH = 0.1
# With fewer, Student's t alone more than doubles an interval.
_ENOUGH_GROUPS = 4
# How far a corrected score may exceed the .632+ one. A Cox model's is within half of this.
_FLATTERY = 0.015


def mismatched_options(design: Design) -> Iterator[Caveat]:
    """Tell where a metric or a fit does not follow the question that the report asks."""
    study, question = design.study, design.study.question
    metrics = question.metrics.items()
    if departures := [(name, metric.departures) for name, metric in metrics if metric.departures]:
        yield Caveat("departing_metrics", {"departures": departures})
    unweighted = [name for name, metric in metrics if not metric.takes("censoring")]
    if unweighted and question.censoring != "kaplan_meier":
        yield Caveat("censoring_ignored", {"metrics": unweighted})
    prefitted = [m for m, p in design.provenance.items() if p.is_model and not p.is_trained]
    if prefitted and question.landmark == AT_ENTRY and study.target.entry is not None:
        yield Caveat("time_scale", {"models": prefitted})
    is_weighted = study.weight is not None and np.ptp(study.weight) > 0
    if is_weighted and design.trained and study.fit_weight is None:
        yield Caveat("unweighted_fits")
    if study.weight is None and study.fit_weight is not None and np.ptp(study.fit_weight) > 0:
        yield Caveat("unweighted_metrics")
    if study.weight is not None and study.fit_weight is not None:
        n_unfitted = np.count_nonzero((study.weight > 0) & (study.fit_weight == 0))
        if n_unfitted:
            yield Caveat("unfitted_rows", {"count": int(n_unfitted)})


def changing_covariates(design: Design, predictions: Predictions) -> Iterator[Caveat]:
    """Tell of models that were fitted to start/stop rows, and whose curves are read as risks."""
    target, rows = design.study.target, design.rows(design.whole)
    if target.entry is None or target.subject is None:
        return
    splits = np.repeat(design.whole, [len(split.test) for split in design.splits])
    models = []
    for model, provenance in design.provenance.items():
        is_read_as_is = (
            provenance.is_model and provenance.is_trained and not provenance.is_by_landmark
        )
        if is_read_as_is and predictions.values(model, Output.RISKS, design.whole) is not None:
            score = pd.Series(predictions.ranking(model, design.whole), range(len(rows)), float)
            if score.round(9).groupby([splits, target.subject[rows]]).nunique().max() > 1:
                models.append(model)
    if models:
        yield Caveat("changing_covariates", {"models": models})


def dependent_censoring(design: Design, predictions: Predictions) -> Iterator[Caveat]:
    study, question = design.study, design.study.question
    if question.censoring != "kaplan_meier":
        return
    parts, suspects = design.parts(pooled=True), []
    until = None if question.until == np.inf else question.until
    for part in parts:
        rows, first_test = np.unique(design.rows(part), return_index=True)
        target = design.target(rows, None, pooled=True)
        sizes = [len(design.splits[split].test) for split in part]
        options: dict[str, Any] = {
            "cause": question.main_cause,
            "landmark": question.landmark,
            "weight": study.weights(rows),
            "n_scores": len(study.models) * len(parts),
            "folds": np.repeat(part, sizes)[first_test],
        }
        for model in study.models:
            score = predictions.ranking(model, part)
            if score is not None and censoring_matters(target, score[first_test], until, **options):
                suspects.append(model)
    # A score that holds the outcome predicts censoring too, and has a caveat of its own.
    if models := [m for m in dict.fromkeys(suspects) if not sign_of_leak(design, predictions, m)]:
        yield Caveat("dependent_censoring", {"models": models})


def _events_needed(design: Design, table: pd.DataFrame, n_events: int) -> dict[str, Any]:
    """Return the events at which every model's first AUC or concordance would be precise.

    It is empty if the events are too few to tell, or enough already. Over sites, the interval
    depends more on the number of sites than on the events.
    """
    metrics = design.study.question.metrics
    ranking = [name for name, metric in metrics.items() if metric.measure.name == "discrimination"]
    if not ranking or design.site_names or n_events < _ENOUGH_AT_A_HORIZON or "link" not in table:
        return {}
    rows = rows_of(select(table, "metric"), "measure", ranking[0])
    inference = from_columns(rows[rows["time"].isna()], SHARE)
    # Each event is counted as a subject, so that the plan is in events.
    counts = Counts(n_events, np.full(len(inference.values), n_events), at_landmark=False)
    pilot = Pilot(inference, inference.standard_error, 0.0, counts, {})
    with suppress(NotEstimableError), held_back(InputWarning):
        needed = pilot.for_width(_PRECISE_WIDTH, design.settings.confidence_level).n_events
        if needed > n_events:
            rounded = 10 * math.ceil(needed / 10)
            return {"metric": ranking[0], "needed": rounded, "width": _PRECISE_WIDTH}
    return {}


def few_events(design: Design, cohorts: Cohorts, table: pd.DataFrame) -> Iterator[Caveat]:
    cohort, question = cohorts.whole, design.study.question
    if question.has_several_landmarks:
        windows = cohorts.at_landmarks()
        if len(few := windows[windows["n_events"] < _ENOUGH_EVENTS]):
            facts = {"landmarks": few["landmark"].tolist(), "counts": few["n_events"].tolist()}
            yield Caveat("few_events_at_landmarks", facts | {"advised": _ENOUGH_EVENTS})
    elif (n_events := count_events(cohort, question.cause, question.until)) < _ENOUGH_EVENTS:
        facts = {"count": n_events, "advised": _ENOUGH_EVENTS}
        yield Caveat("few_events", facts | _events_needed(design, table, n_events))
    if cohort.cluster is not None and (n_groups := len(np.unique(cohort.cluster))) < _ENOUGH_GROUPS:
        yield Caveat("few_groups", {"count": n_groups})
    for _, time, landmark in sorted(question.horizons, key=lambda horizon: horizon.time):
        cohort = cohorts.of(None, None, landmark)
        n_events = count_events(cohort, question.cause, time)
        is_said = time == question.until or question.has_several_landmarks
        if 0 < n_events < _ENOUGH_AT_A_HORIZON and not is_said:
            yield Caveat("few_events_by", {"time": time, "count": n_events})
        n_followed = int((cohort.time >= time).sum())
        if 0 < n_followed < _ENOUGH_AT_A_HORIZON and cohort.entry is None:
            yield Caveat("few_followed", {"time": time, "count": n_followed})


def left_out(results: list[AnalysisResults], table: pd.DataFrame) -> Iterator[Caveat]:
    """Tell of the parts, and then the horizons, at which the outcomes leave a metric undefined."""
    n_used = {}
    for of_metric in of_kind(results, "metric"):
        metric, n_parts = of_metric.analysis.request, len(of_metric.parts)
        n_used[metric] = len(of_metric.used)
        if n_used[metric] < n_parts:
            facts = {"metric": metric, "count": n_parts - n_used[metric], "n_parts": n_parts}
            yield Caveat("parts_left_out", facts, UndefinedEstimateWarning)
    rows = select(table, "metric")
    lacks_parts = rows["n_folds"] < [n_used[metric] for metric in rows["measure"]]
    has_time = rows["time"].notna()
    never = set(rows["time"][has_time & (rows["n_folds"] == 0)])
    if never:
        yield Caveat("undefined_horizons", {"times": sorted(never)}, UndefinedHorizonWarning)
    if times := sorted(set(rows["time"][has_time & lacks_parts]) - never):
        facts = {"times": times, "means_lack_parts": bool((lacks_parts & ~has_time).any())}
        yield Caveat("partly_undefined_horizons", facts, UndefinedHorizonWarning)


def unpooled_sites(design: Design, table: pd.DataFrame) -> Iterator[Caveat]:
    if not design.site_names or table.empty:
        return
    yield from _too_small_sites(design, table)
    rows = select(table, "metric", "calibration", parts=True)
    unpooled = set(rows["part"][(rows["weight"] == 0) & ~(rows["too_small"] > 0)])
    if sites := [site for site in design.site_names if site in unpooled]:
        yield Caveat("unpooled_sites", {"sites": sites})
    weights = rows.groupby(["measure", "model"], sort=False)["weight"]
    if weights.ngroups and weights.apply(np.count_nonzero).max() < 2:
        yield Caveat("too_few_sites", {}, UndefinedEstimateWarning)


def _too_small_sites(design: Design, table: pd.DataFrame) -> Iterator[Caveat]:
    """Say which measures lack the small sites: for the cohort, and then for its subgroups."""
    for reason, rows in table[table["too_small"] > 0].groupby("too_small"):
        in_cohort = rows[rows["subgroup"].isna()]
        # If every site is too small, it goes without saying that their subgroups are.
        worth_saying = in_cohort if in_cohort["part"].nunique() == len(design.site_names) else rows
        kinds = np.where(worth_saying["time"].notna(), "calibration", "mean_skill")
        kinds = np.where(reason == TooSmall.FEW_FOLLOWED, "risks", kinds)
        groups = worth_saying.groupby([worth_saying["subgroup"].notna(), kinds])
        for (in_subgroups, kind), alike in groups:
            small = set(alike["part"])
            facts = {
                "sites": [site for site in design.site_names if site in small],
                "measures": str(kind),
                "times": sorted(set(alike["time"].dropna())),
                "in_subgroups": bool(in_subgroups),
            }
            yield Caveat("too_small_sites", facts)


def flattered(
    results: list[AnalysisResults], refits: Refits, table: pd.DataFrame
) -> Iterator[Caveat]:
    """Hold a corrected score against Efron and Tibshirani's .632+, from the rows left out."""
    for position, of_analysis in enumerate(results):
        for model in of_analysis.models if of_analysis.subgroup is None else ():
            out_of_bag, noise = refits.out_of_bag(position, model)
            if np.isnan(out_of_bag):
                continue
            quantity = of_analysis.used[0].quantities[Contrast(model)][0]
            rows = rows_of(select(table, of_analysis.analysis.kind), "measure", quantity.name)
            row, measure = rows_of(rows, "model", model).iloc[0], quantity.estimate.measure
            assert measure.chance is not None
            fair = _point_632_plus(row["apparent"], out_of_bag, measure.chance)
            if row["estimate"] - fair > max(_FLATTERY, 2 * noise):
                facts = {"model": model, "title": measure.title, "corrected": row["estimate"]}
                yield Caveat("flattered", facts | {"out_of_bag": fair})


def _point_632_plus(apparent: float, out_of_bag: float, chance: float) -> float:
    gap = apparent - max(out_of_bag, chance)
    overfitting = gap / (apparent - chance) if gap > 0 else 0
    return apparent - gap * 0.632 / (1 - 0.368 * overfitting)


def unassessed_risks(
    design: Design, results: list[AnalysisResults], without_risks: Mapping[Any, str]
) -> Iterator[Caveat]:
    """`without_risks` gives the reason, for each model that lacks risks at some horizon."""
    question, calibrations = design.study.question, of_kind(results, "calibration")
    if question.times is None:
        yield Caveat("no_times")
    elif Output.RISKS not in question.outputs:
        yield Caveat("no_starting_point")
    for horizon, calibration in zip(question.horizons, calibrations, strict=False):
        if not calibration.used:
            at = (horizon.time, horizon.landmark) if len(calibrations) > 1 else None
            facts = {"horizon": at, "reason": calibration.parts[0].why_undefined}
            category = UndefinedEstimateWarning if horizon == question.last else None
            yield Caveat("no_calibration", facts, category)
    calibrated = {model for calibration in calibrations for model in calibration.models}
    for reason in dict.fromkeys(without_risks.values()):
        models = [model for model in without_risks if without_risks[model] == reason]
        if partly := [model for model in models if model in calibrated]:
            yield Caveat("no_brier_score", {"models": partly, "reason": reason}, ModelWarning)
        if wholly := [model for model in models if model not in calibrated]:
            yield Caveat("no_risks", {"models": wholly, "reason": reason})
    if design.settings.reference in without_risks and len(calibrated - set(without_risks)) > 1:
        yield Caveat("reference_without_risks")


def incomplete_subgroups(
    design: Design, results: list[AnalysisResults], table: pd.DataFrame
) -> Iterator[Caveat]:
    labels, codes = design.study.subgroups.labels, design.study.subgroups.codes
    of_cohort, short, in_one_site = _count_estimates(results, None), [], []
    for code, label in enumerate(labels):
        # A site need not have every subgroup, as when the subgroups are regions.
        is_there = np.array([(codes[split.test] == code).any() for split in design.splits])
        if (_count_estimates(results, code) < of_cohort)[is_there].any():
            short.append(label)
        if design.site_names and is_there.sum() == 1:
            in_one_site.append(label)
    if short:
        yield Caveat("incomplete_subgroups", {"subgroups": short})
    if in_one_site:
        yield Caveat("subgroups_in_one_site", {"subgroups": in_one_site})
    rows = select(table, "calibration", subgroups=True)
    if undefined := list(dict.fromkeys(rows["subgroup"][rows["estimate"].isna()])):
        yield Caveat("uncalibrated_subgroups", {"subgroups": undefined})
    errors = {
        labels[subgroup]: error
        for _, subgroup, parts, _ in results
        if subgroup is not None
        for part in parts
        for error in part.failures.values()
    }
    if errors:
        facts = {"subgroups": list(errors), "error": list(errors.values())[-1]}
        yield Caveat("failed_subgroups", facts, UndefinedEstimateWarning)


def _count_estimates(results: list[AnalysisResults], subgroup: int | None) -> Ints:
    """Count the defined numbers behind the metrics' means, in each split."""
    by_metric = [
        [
            sum(
                np.isfinite(quantities[-1].estimate.inference.values).sum()
                for contrast, quantities in part.quantities.items()
                if not contrast.is_difference
            )
            for part in of_metric.parts
        ]
        for of_metric in of_kind(results, "metric", subgroup)
    ]
    counts: Ints = np.sum(by_metric, axis=0)
    return counts
