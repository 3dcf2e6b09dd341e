"""The parts' results, joined by the design into one table with a row for every number."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._report.findings import COLUMNS
from .._report.views import AXES, LABELS, TABLE, stacked, with_adjusted_pvalues
from .cohort_facts import Cohorts
from .results import Results

_FIGURES = ("roc", "calibration_curves", "calibration_groups", "risk_histograms")


def tidy_table(found: list[Results], cohorts: Cohorts) -> pd.DataFrame:
    whole = {id(results.assessment): results for results in found if results.subgroup is None}
    blocks = [
        _without_repeats(block | cohorts.counts(results.subgroup, len(block["estimate"])))
        for results in found
        for compared in (False, True)
        for block in _blocks(results, whole[id(results.assessment)], compared)
    ]
    return with_adjusted_pvalues(stacked(blocks, LABELS, TABLE[len(LABELS) :], as_given=True))


def _blocks(results: Results, whole: Results, compared: bool) -> Iterator[dict[str, Any]]:
    """A subgroup has the rows that the `whole` cohort has, with NaN where it has no result."""
    assessment, design, code = results.assessment, results.assessment.design, results.subgroup
    reference, level = design.settings.reference, design.settings.confidence_level
    involved = [reference] * compared
    for model in whole.models:
        if compared and (code is not None or model == reference or reference not in whole.models):
            continue
        layout = (whole.used[0].differences if compared else whole.used[0].own)[model].series
        for place, series in enumerate(layout):
            size = len(series.result.values)
            block = {
                "kind": assessment.kind,
                "measure": series.measure,
                "model": model,
                "reference": reference if compared else None,
                "subgroup": None if code is None else design.study.subgroups.labels[code],
                "estimate": np.full(size, np.nan),
                "n_folds": np.zeros(size, int),
            } | {
                a: np.broadcast_to(at, size) for a in AXES if (at := series.axis.get(a)) is not None
            }
            if all(each in results.models for each in (model, *involved)):
                owns = [(p.differences if compared else p.own)[model] for p in results.used]
                parts = [own.series[place].result for own in owns]
                trained = any(each in design.trained for each in (model, *involved))
                joined = design.join(parts, pooled=assessment.is_pooled, trained=trained)
                block["estimate"], block["standard_error"] = joined.values, joined.standard_error
                block["low"], block["high"] = map(joined.scale.clip, joined.interval(level))
                block["n_folds"] = np.sum([~np.isnan(part.values) for part in parts], axis=0)
                if compared:
                    block["pvalue"] = joined.pvalue("two-sided")
            yield block


def _without_repeats(block: dict[str, Any]) -> dict[str, Any]:
    """A horizon that was named twice is one row, and one test."""
    at = block.get("threshold", block.get("time", ()))
    if len(np.unique(at)) == len(at):
        return block
    columns = {name: column for name, column in block.items() if name not in LABELS}
    kept = ~pd.DataFrame(columns).round(12).duplicated().to_numpy()
    return block | {name: column[kept] for name, column in columns.items()}


def figure_frames(found: list[Results]) -> dict[str, pd.DataFrame]:
    """Return the frames that only figures show, each averaged over the parts."""
    blocks: dict[str, list[dict[str, Any]]] = {frame: [] for frame in _FIGURES}
    for results in (results for results in found if results.subgroup is None):
        for model in results.models:
            parts = [part.own[model].figures for part in results.used]
            for frame, columns in parts[0].items():
                mean = {c: np.mean([own[frame][c] for own in parts], axis=0) for c in columns}
                blocks[frame].append(mean | {"model": model})
    return {frame: stacked(own, ["model"], COLUMNS[frame][1:]) for frame, own in blocks.items()}
