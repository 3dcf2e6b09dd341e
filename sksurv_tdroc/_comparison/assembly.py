"""Taking a design through the stations, to the report."""

from typing import Any

import pandas as pd

from .._data.messages import Caveat, NotEstimableError, warn
from .._report.report import ModelComparison
from .._report.views import released_frames, stacked
from . import caveats
from .cohort_facts import Cohorts, count_events, count_subjects, describe_cohort, numbers_at_risk
from .designs.design import Design
from .methods_text import write_methods
from .predictions import Predictions
from .question import Output
from .results import Results, assess_all
from .table import figure_frames, tidy_table


def build_report(design: Design) -> ModelComparison:
    question, settings, cohorts = design.study.question, design.settings, Cohorts(design)
    predictions = Predictions(design)
    results = assess_all(predictions)
    table = tidy_table(results, cohorts)
    frames: dict[str, Any] = released_frames(table, question.times) | figure_frames(results)
    curves, failures = frames["curves"], _failures(predictions, results)
    found = [
        *caveats.failed_models(failures),
        *caveats.backward_models(frames["scores"], question),
        *caveats.few_events(cohorts.whole, question),
        *caveats.left_out(design, results, curves),
        *caveats.unassessed_risks(design, results, predictions.without_risks()),
        *design.caveats(),
        *caveats.incomplete_subgroups(design, results),
    ]
    _give_warnings(found, nothing_scored=frames["scores"].empty, any_failed=len(failures) > 0)
    methods, references = write_methods(design, results, curves)
    defined = curves[curves["n_folds"] > 0].groupby("metric", sort=False)
    events = f"{count_events(cohorts.whole, question.cause, question.horizon):,} events"
    events += "" if question.cause is None else f" of cause {question.cause}"
    subjects = f"{count_subjects(cohorts.whole):,} subjects"
    return ModelComparison(
        **frames,
        table=table,
        failures=failures,
        reference=settings.reference,
        confidence_level=settings.confidence_level,
        n_splits=len(design.splits),
        cohort=describe_cohort(cohorts.whole, question),
        methods=methods,
        references=references,
        caveats=[caveat.text for caveat in found],
        summary=f"{design.title}, on {subjects} with {events}{question.by_horizon()}.",
        models=list(design.study.models),
        times=question.times,
        time_unit=question.unit,
        labels={metric: label._asdict() for metric, label in question.labels.items()},
        at_risk=numbers_at_risk(cohorts.whole, [own["time"].to_numpy() for _, own in defined]),
        predictions=predictions.frame(),
    )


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


def _failures(predictions: Predictions, found: list[Results]) -> pd.DataFrame:
    """List the metrics' failures, and then any others behind a missing figure."""
    study = predictions.design.study
    failures = predictions.failures() + [
        (results.assessment.reader, model, fold, error)
        for results in found
        for fold, part in enumerate(results.parts if results.subgroup is None else ())
        for model, error in part.failures.items()
    ]
    models, readers = list(study.models), list(study.question.readers)
    failures.sort(
        key=lambda f: (isinstance(f[0], Output), f[2], models.index(f[1]), readers.index(f[0]))
    )
    known = {(model, error) for key, model, _, error in failures if not isinstance(key, Output)}
    rows = (
        {
            "metric": key.value if isinstance(key, Output) else key,
            "model": model,
            "fold": [fold],
            "error": error,
        }
        for key, model, fold, error in dict.fromkeys(failures)
        if not (isinstance(key, Output) and (model, error) in known)
    )
    table = stacked(rows, ["metric", "model", "error"], ["fold"])
    return table[["metric", "model", "fold", "error"]]
