"""Taking a design through the stations, to the report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._data.horizons import as_passed
from .._data.messages import Caveat, NotEstimableError, warn
from .._models.fitting import describe, is_model
from .._report.findings import REFIT
from .._report.report import ModelComparison
from .._table.views import released_frames, stacked
from .designs.design import Design
from .methods_text import as_asked, state_aim, summarise, write_methods
from .predictions import Predictions, predict_all
from .question import Output, one_landmark
from .scoring import caveats, misread_scores
from .scoring.cohorts import Cohorts, describe_cohort, numbers_at_risk
from .scoring.refits import Refits
from .scoring.results import Results, assess_all
from .scoring.table import figure_frames, tidy_table


def build_report(design: Design, doubts: Sequence[Caveat] = ()) -> ModelComparison:
    """`doubts` are the caveats about the inputs, which come first."""
    study, question, settings = design.study, design.study.question, design.settings
    cohorts, predictions = Cohorts(design), predict_all(design)
    results = assess_all(predictions)
    refits = Refits(predictions, results)
    table = tidy_table(results, refits, cohorts)
    landmark = (
        None if question.landmark is None else as_passed(np.array([question.landmark])).item()
    )
    frames = released_frames(table, question.times, landmark)
    frames |= figure_frames(results, refits, table)
    curves, failures = frames["curves"], _failures(predictions, results)
    found = [
        *doubts,
        *caveats.failed_models(failures, design),
        *caveats.failed_refits(refits, design),
        *misread_scores.leaking_models(predictions, table),
        *misread_scores.backward_models(frames["scores"], design),
        *caveats.passed_on(predictions, results),
        *caveats.flattered(results, refits, table),
        *caveats.dependent_censoring(predictions),
        *caveats.other_questions(design),
        *caveats.few_events(cohorts.whole, question),
        *caveats.left_out(design, results, table),
        *caveats.unpooled_parts(design, table),
        *caveats.unassessed_risks(design, results, predictions.without_risks()),
        *design.caveats(),
        *caveats.incomplete_subgroups(design, results, table),
    ]
    _give_warnings(found, nothing_scored=frames["scores"].empty, any_failed=len(failures) > 0)
    methods, references = write_methods(design, results, curves)
    defined = curves[curves["n_folds"] > 0].groupby("metric", sort=False)
    # Where each horizon has its own landmark, no one of them stands for all.
    followed = cohorts.of(None, None, one_landmark(question.landmarks))
    fitted = study.models | {"(censoring)": question.censoring}
    return ModelComparison(
        **frames,
        table=table,
        failures=_with_refits(failures, refits),
        reference=settings.reference,
        confidence_level=settings.confidence_level,
        n_splits=len(design.splits),
        cohort=describe_cohort(cohorts, design),
        methods=methods,
        references=references,
        caveats=[caveat.text for caveat in found],
        summary=summarise(design, cohorts),
        aim=state_aim(design),
        models=list(study.models),
        settings={name: describe(model) for name, model in fitted.items() if is_model(model)},
        times=question.times,
        time_unit=question.unit,
        landmark=landmark,
        event=question.event or (question.cause and f"cause {question.cause}") or None,
        asked=as_asked(design),
        subgroup_name=study.subgroup_name,
        labels={metric: label._asdict() for metric, label in question.labels.items()},
        at_risk=numbers_at_risk(followed, [own["time"].to_numpy() for _, own in defined]),
        predictions=predictions.frame(),
        instability=refits.instability(np.sort(design.tested_rows[cohorts.every_row.rows])),
    )


def _with_refits(failures: pd.DataFrame, refits: Refits) -> pd.DataFrame:
    if not refits.failures:
        return failures
    own = pd.DataFrame(refits.failures, columns=["model", "fold", "error"]).assign(metric=REFIT)
    return pd.concat([failures, own], ignore_index=True) if len(failures) else own[failures.columns]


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
