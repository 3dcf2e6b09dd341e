"""The parts' results, joined by the design into one table with a row for every number."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._data.arrays import Floats
from ..._report.findings import COLUMNS
from ..._results.as_columns import as_columns
from ..._table.views import AXES, LABELS, TABLE, stacked, with_adjusted_pvalues
from ..designs.design import Measured, count_defined
from .analysis import Series
from .cohorts import Cohorts
from .refits import Refits
from .results import Results

_FIGURES = ("roc", "calibration_curves", "calibration_groups", "risk_histograms")
Block = dict[str, Any]


def tidy_table(found: list[Results], refits: Refits, cohorts: Cohorts) -> pd.DataFrame:
    whole = {id(results.assessment): results for results in found if results.subgroup is None}
    blocks = [
        _without_repeats(block)
        for place, results in enumerate(found)
        for model, compared, number, series in _layout(whole[id(results.assessment)])
        for block in _blocks(results, series, (place, model, compared, number), refits, cohorts)
    ]
    rest = list(dict.fromkeys([*TABLE, *(name for block in blocks for name in block)]))
    return with_adjusted_pvalues(stacked(blocks, LABELS, rest[len(LABELS) :], as_given=True))


def _layout(whole: Results) -> Iterator[tuple[Any, bool, int, Series]]:
    """A subgroup has the rows that the `whole` cohort has, with NaN where it has no result."""
    models, reference = whole.models, whole.assessment.design.settings.reference
    for compared in (False, True)[: 1 + (reference in models)]:
        for model in models:
            for number, series in enumerate(whole.used[0].series.get((model, compared), ())):
                yield model, compared, number, series


def _blocks(
    results: Results,
    series: Series,
    key: tuple[int, Any, bool, int],
    refits: Refits,
    cohorts: Cohorts,
) -> Iterator[Block]:
    """Yield the joined rows, and then those of each part that has a name."""
    (assessment, code, _), (_, model, compared, number) = results, key
    design, size = assessment.design, len(series.result.inference.values)
    involved, level = (
        [model, *[design.settings.reference] * compared],
        design.settings.confidence_level,
    )
    at = {name: np.broadcast_to(own, size) for name, own in series.axis.items() if own is not None}
    empty = {
        "kind": assessment.kind,
        "measure": series.measure,
        "model": model,
        "reference": involved[1] if compared else None,
        "subgroup": None if code is None else design.study.subgroups.labels[code],
        "site": None,
        "estimate": np.full(size, np.nan),
        "n_folds": np.zeros(size, int),
    } | {name: at[name] for name in AXES if name in at}
    block, parts = empty | cohorts.counts(code, None, assessment.cause, at, size), []
    by_part: Mapping[str, Floats] = {}
    if all(each in results.models for each in involved):
        parts = _measured([part.series[model, compared] for part in results.used], number)
        joined, columns, by_part = design.join(
            parts,
            pooled=assessment.is_pooled,
            trained=not series.is_model_free and any(each in design.trained for each in involved),
            optimism=refits.optimism(*key),
        )
        block |= as_columns(joined, level) | dict(columns) | {"n_folds": count_defined(parts)}
        if compared:
            block["pvalue"] = joined.pvalue("two-sided")
    yield block
    used = [k for k, part in enumerate(results.parts) if part.undefined is None and parts]
    for k, name in enumerate(design.part_names):
        block = empty | {"site": name, "weight": np.zeros(size)}
        if k in used:
            block |= as_columns(parts[used.index(k)].inference, level)
            block |= {column: rows[used.index(k)] for column, rows in by_part.items()}
        yield block | cohorts.counts(code, k, assessment.cause, at, size)


def _measured(by_part: list[Sequence[Series]], number: int) -> list[Measured]:
    """Return one series from each part.

    A mean over the horizons that the user named is left out where a part lacks some that count.
    """
    parts: list[Measured] = [series[number].result for series in by_part]
    if not by_part[0][number].is_named_mean:
        return parts
    times = by_part[0][number + 1].axis["time"]
    defined = np.array([~np.isnan(own[number + 1].result.inference.values) for own in by_part])
    lost = defined.any(axis=0) & ~defined
    if parts[0].measure.weighting == "events":  # before a part's first case, a horizon counts for 0
        lost &= times > np.where(defined, times, -np.inf).max(axis=1, keepdims=True)
    if (is_short := lost.any(axis=1)).all():
        return parts
    nothing = np.full(1, np.nan)
    return [
        part._replace(inference=replace(part.inference, values=nothing, standard_error=nothing))
        if short
        else part
        for part, short in zip(parts, is_short, strict=True)
    ]


def _without_repeats(block: Block) -> Block:
    """A horizon that was named twice is one row, and one test."""
    at: Any = block.get("threshold", block.get("time", ()))
    if len(at) < 2 or len(np.unique(at)) == len(at):
        return block
    columns = {name: column for name, column in block.items() if name not in LABELS}
    kept = ~pd.DataFrame(columns).round(12).duplicated().to_numpy()
    return block | {name: column[kept] for name, column in columns.items()}


def figure_frames(found: list[Results], refits: Refits, table: pd.DataFrame) -> dict[str, Any]:
    """Return the frames that only figures show, averaged over the parts as their numbers are."""
    blocks: dict[str, list[Block]] = {frame: [] for frame in _FIGURES}
    for place, results in enumerate(found):
        assessment = results.assessment
        for model in results.models if assessment.is_figure else ():
            rows = table[(table["kind"] == assessment.kind) & table["model"].isin([model])]
            weights = None
            if "weight" in rows and rows["weight"].sum():
                is_used = [part.undefined is None for part in results.parts]
                weights = rows["weight"].dropna()[is_used]
            parts = [part.figures[model] for part in results.used]
            figures = {
                frame: {c: np.average([p[frame][c] for p in parts], 0, weights) for c in columns}
                for frame, columns in parts[0].items()
            }
            if (optimism := refits.line_optimism(place, model)) is not None:
                figures = assessment.corrected(figures, optimism)
            numbers = rows[rows["site"].isna()]
            for frame, columns in figures.items():
                size = len(next(iter(columns.values())))
                own = {row.measure: np.full(size, row.estimate) for row in numbers.itertuples()}
                blocks.setdefault(frame, []).append(columns | own | {"model": model})
    return {
        frame: stacked(
            own, ["model"], COLUMNS[frame][1:] + ["apparent"] * any("apparent" in b for b in own)
        )
        for frame, own in blocks.items()
    }
