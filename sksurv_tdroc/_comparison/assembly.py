"""Putting the results of a comparison's steps together as a report."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data.cohort import sort_target
from .._data.messages import NotEstimableError, warn
from .._report.findings import COLUMNS, MetricLabel
from .._report.report import ModelComparison
from . import caveats
from .caveats import Caveat
from .cohort_facts import count_events, count_subjects, describe_cohort, numbers_at_risk
from .fold_predictions import Failure, NoRisks, Outputs
from .frames import Frames, stacked
from .methods_text import MethodsText
from .pooling import Pooling
from .predictions import Predictions
from .risk_frames import RiskFrames
from .running import Runner
from .scoring import Probe
from .study import Study


def build_report(
    runner: Runner, labels: dict[Any, MetricLabel], unit: str | None, seed: Any
) -> ModelComparison:
    study, settings = runner.study, runner.settings
    outputs, n_splits = runner.predict(), len(study.splits)
    frames = Frames(study, Pooling(study.splits, settings), runner.score(outputs))
    predictions = Predictions(study, outputs)
    rocs, assessed = runner.rocs(outputs), runner.assess(predictions.last_risks())
    scores, curves = (frames.table(curves=flag, tested=False) for flag in (False, True))
    failures = _failures(frames, outputs, {Probe.SCORES: rocs, Probe.RISKS: assessed})
    subgroups, incomplete = _subgroups(runner, frames, outputs)
    risk_frames = {model: own for model, own in assessed.items() if isinstance(own, RiskFrames)}
    horizon = _last_horizon(study)

    found = [
        *caveats.failed_models(failures),
        *caveats.backward_models(scores, labels),
        *caveats.few_events(study, horizon, unit),
        *caveats.left_out(frames, curves, labels),
        *caveats.unassessed_risks(study, settings, _without_risks(outputs), assessed),
        *caveats.not_refitted(study),
        *caveats.incomplete_subgroups(incomplete),
    ]
    _give_warnings(found, nothing_scored=scores.empty, any_failed=len(failures) > 0)
    text = MethodsText(frames, curves, labels, unit, seed, has_risks=bool(risk_frames))
    horizons = [
        own["time"].to_numpy()
        for _, own in curves[curves["n_folds"] > 0].groupby("metric", sort=False)
    ]
    methods, references = text.methods()
    return ModelComparison(
        scores=scores,
        differences=frames.table(curves=False, tested=True),
        curves=curves,
        curve_differences=frames.table(curves=True, tested=True),
        failures=failures,
        reference=settings.reference,
        confidence_level=settings.confidence_level,
        n_splits=n_splits,
        cohort=describe_cohort(study.cohort, horizon, unit),
        methods=methods,
        references=references,
        caveats=[caveat.text for caveat in found],
        summary=text.summary(horizon),
        models=list(study.models),
        times=study.times,
        time_unit=unit,
        labels={metric: label._asdict() for metric, label in labels.items()},
        at_risk=numbers_at_risk(study.cohort, horizons),
        predictions=predictions.frame(),
        roc=_by_model("roc", {m: roc for m, roc in rocs.items() if isinstance(roc, dict)}),
        subgroups=subgroups,
        **{
            name: _by_model(name, {model: own[place] for model, own in risk_frames.items()})
            for place, name in enumerate(RiskFrames._fields)
        },
    )


def _by_model(frame: str, blocks: dict[Any, dict[str, Any]]) -> pd.DataFrame:
    named = (own | {"model": model} for model, own in blocks.items())
    return stacked(named, ["model"], COLUMNS[frame][1:])


def _last_horizon(study: Study) -> float | None:
    """Return the last time that any metric looks at; None if one takes the whole follow-up."""
    if study.times is not None:
        return study.last_time
    ends: list[Any] = [
        np.max(scorer.times)
        if metric in study.named and scorer.has_horizons
        else getattr(scorer, "tau", None)
        for metric, scorer in study.scorers.items()
    ]
    return None if None in ends or np.isinf(max(ends)) else float(max(ends))


def _give_warnings(found: list[Caveat], *, nothing_scored: bool, any_failed: bool) -> None:
    if nothing_scored:
        reasons = " ".join(text for text, category in found if category) or " ".join(
            caveat.text for caveat in found
        )
        kind = ValueError if any_failed else NotEstimableError
        raise kind(f"No model could be scored on every fold. {reasons}")
    for text, category in found:
        if category is not None:
            warn(text, category)


def _without_risks(outputs: Sequence[dict[Any, Outputs]]) -> dict[Any, str]:
    return {
        model: output.reason
        for by_model in outputs
        for model, answers in by_model.items()
        for output in answers.values()
        if isinstance(output, NoRisks)
    }


def _failures(
    frames: Frames, outputs: Sequence[dict[Any, Outputs]], probed: dict[Probe, dict[Any, Any]]
) -> pd.DataFrame:
    """List the metrics' failures, and then any others behind a missing figure."""

    def of_probes() -> Iterator[tuple[Any, Any, int, str]]:
        for probe, results in probed.items():
            for model in frames.study.models:
                answers = [
                    *(by_model[model].get(probe) for by_model in outputs),
                    results.get(model),
                ]
                for fold, answer in enumerate(answers):
                    if isinstance(answer, Failure):
                        yield probe.value, model, fold % len(outputs), answer.error

    found = list(frames.failures())
    known = {(model, error) for _, model, _, error in found}
    found += [failure for failure in of_probes() if (failure[1], failure[3]) not in known]
    rows = ({"metric": a, "model": b, "fold": [fold], "error": c} for a, b, fold, c in found)
    return stacked(rows, ["metric", "model", "error"], ["fold"])[
        ["metric", "model", "fold", "error"]
    ]


def _subgroups(
    runner: Runner, overall: Frames, outputs: Sequence[dict[Any, Outputs]]
) -> tuple[pd.DataFrame, list[Any]]:
    """Return the frame, and the subgroups in which some fold or horizon was left out."""
    study, blocks, incomplete = runner.study, [], []
    labels, codes = study.subgroups or ([], np.empty(0))
    for code, label in enumerate(labels):
        frames = Frames(study, overall.pooling, runner.score(outputs, codes == code))
        found = {(b["metric"], b["model"]): b for b in frames.blocks(curves=False, tested=False)}
        rows = np.flatnonzero(codes == code)
        cohort = sort_target(study.target.take(rows), study.weights(rows))
        counts = {
            "n_subjects": [count_subjects(cohort)],
            "n_events": [count_events(cohort, study.cause)],
        }
        for metric in study.scorers:
            for model in overall.scored_models(metric):
                names = {"subgroup": label, "metric": metric, "model": model}
                blocks.append(found.get((metric, model), {"estimate": [np.nan]}) | names | counts)
        if frames.count_defined() < overall.count_defined():
            incomplete.append(label)
    columns = COLUMNS["subgroups"]
    return stacked(blocks, columns[:3], columns[3:]), incomplete
