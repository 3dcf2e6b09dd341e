"""From predictions to a report's table, and to the facts that go with it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._data.arrays import Ints
from ..._table.procedure import AnalysisFacts, Caveat, CohortCounts
from ..._table.question import as_option, shared_landmark
from ..._table.views import released_frames
from ..designs.design import Design
from ..predictions import Predictions
from . import caveats, misread_scores, passed_on
from .cohorts import Cohorts, numbers_at_risk
from .refits import Refits
from .results import run_analyses
from .table import failure_frame, figure_frames, tidy_table


class Scoring(NamedTuple):
    #: The table and the other frames, by their names in the report.
    frames: dict[str, pd.DataFrame]
    #: The frames of the figures at each horizon but the last, by its time and landmark.
    earlier_figures: dict[tuple[float, Any], dict[str, pd.DataFrame]]
    caveats: list[Caveat]
    counts: CohortCounts
    #: The analyses of the whole cohort that gave a result for some model.
    analyses: list[AnalysisFacts]
    #: Whether any error, also in a subgroup, comes from resamples.
    any_resampled: bool


def score(
    design: Design, predictions: Predictions, refit: Callable[[Ints], Predictions]
) -> Scoring:
    """`refit` gives the predictions of models fitted to a resample, if the design wants any."""
    question, cohorts = design.study.question, Cohorts(design)
    results = run_analyses(design, predictions)
    refits = Refits(design, predictions, results, refit)
    table = tidy_table(results, refits, cohorts)

    frames = released_frames(table, question.times, as_option(question.landmark))
    last = None if question.times is None else question.last
    frames |= figure_frames(results, refits, table, last)
    earlier_figures = {
        (horizon.time, as_option(horizon.landmark)): figure_frames(results, refits, table, horizon)
        for horizon in question.horizons
        if horizon != last
    }
    curves = frames["curves"][frames["curves"]["n_folds"] > 0].groupby("metric", sort=False)
    # Where each horizon has its own landmark, no one of them stands for all.
    followed = cohorts.of(None, None, shared_landmark(question.landmarks))
    frames |= {
        "table": table,
        "failures": failure_frame(predictions, results, refits),
        "at_risk": numbers_at_risk(followed, [curve["time"].to_numpy() for _, curve in curves]),
        "landmarks": cohorts.at_landmarks(),
        "predictions": predictions.to_frame(design.study.target),
        "chosen_settings": predictions.choices_as_frame(),
        "instability": refits.risk_instability(np.sort(design.tested_rows[cohorts.every_row.rows])),
    }
    every_caveat = [
        *passed_on.failed_models(design, frames["failures"], refits),
        *misread_scores.leaking_models(design, predictions, table),
        *misread_scores.backward_models(design, frames["scores"]),
        *passed_on.warnings_of_models(design, predictions, results),
        *passed_on.warnings_of_refits(predictions, refits),
        *caveats.flattered(results, refits, table),
        *caveats.dependent_censoring(design, predictions),
        *caveats.changing_covariates(design, predictions),
        *caveats.mismatched_options(design),
        *caveats.few_events(design, cohorts, table),
        *caveats.left_out(results, table),
        *caveats.unpooled_sites(design, table),
        *caveats.unassessed_risks(design, results, predictions.without_risks()),
        *design.caveats(),
        *caveats.incomplete_subgroups(design, results, table),
    ]
    if not design.site_names and list(design.part_names) not in ([], list(design.whole)):
        labels = np.array(design.part_names, dtype=object)  # the user's own, for folds
        for name in ("predictions", "failures", "chosen_settings"):
            frames[name]["fold"] = labels[frames[name]["fold"].to_numpy(int)].tolist()
    return Scoring(
        frames,
        earlier_figures,
        every_caveat,
        cohorts.summary(),
        [r.facts() for r in results if r.subgroup is None and r.models],
        any(part.is_resampled for r in results for part in r.parts),
    )
