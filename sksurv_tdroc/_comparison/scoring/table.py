"""The parts' results, combined by the design into one table with a row for every number."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._counting.sums import ratio
from ..._data.arrays import Floats
from ..._results.inference_columns import with_limits
from ..._table.question import Horizon, Output
from ..._table.views import (
    AXES,
    COLUMNS,
    FIGURES,
    LABELS,
    REFIT,
    TABLE,
    at_horizon,
    rows_of,
    stacked,
    with_adjusted_pvalues,
)
from ..designs.design import Estimand, PartEstimate, count_defined
from ..predictions import Predictions
from .cohorts import Cohorts
from .instability import Contrast
from .refits import Refits
from .results import AnalysisResults, PartResults, ReducedQuantity

#: Some rows of the table, by column. A label is one value for all of them.
Block: TypeAlias = dict[str, Any]


def tidy_table(results: list[AnalysisResults], refits: Refits, cohorts: Cohorts) -> pd.DataFrame:
    of_cohort = {id(r.analysis): r for r in results if r.subgroup is None}
    blocks = [
        _without_repeats(block)
        for position, of_subgroup in enumerate(results)
        for contrast, number, quantity in _layout(of_cohort[id(of_subgroup.analysis)])
        for block in _Entry(of_subgroup, position, contrast, number, quantity).blocks(
            refits, cohorts
        )
    ]
    columns = list(dict.fromkeys([*TABLE, *(name for block in blocks for name in block)]))
    return with_adjusted_pvalues(stacked(blocks, LABELS, columns[len(LABELS) :], as_given=True))


def _layout(of_cohort: AnalysisResults) -> Iterator[tuple[Contrast, int, ReducedQuantity]]:
    """List an analysis's quantities. A subgroup has them all, with NaN where it has no result."""
    models = of_cohort.models
    contrasts = [Contrast(model) for model in models]
    if of_cohort.analysis.design.settings.reference in models:
        contrasts += [Contrast(model, True) for model in models]
    for contrast in contrasts:
        for number, quantity in enumerate(of_cohort.used[0].quantities.get(contrast, ())):
            yield contrast, number, quantity


@dataclass
class _Entry:
    """One quantity of one contrast, in the whole cohort or in one subgroup."""

    results: AnalysisResults
    #: The position of those results among all.
    position: int
    contrast: Contrast
    #: The position of the quantity among the contrast's, and what it is like in the whole cohort.
    number: int
    quantity: ReducedQuantity

    def blocks(self, refits: Refits, cohorts: Cohorts) -> Iterator[Block]:
        """Yield the combined rows, and then those of each site or fold."""
        analysis, subgroup, parts, by_split = self.results
        design, size = analysis.design, len(self.quantity.estimate.inference.values)
        level = design.settings.confidence_level
        axis = {
            name: np.broadcast_to(values, size)
            for name, values in self.quantity.axis.items()
            if values is not None
        }
        empty = self._labels() | {name: axis[name] for name in AXES if name in axis}
        empty |= {"estimate": np.full(size, np.nan), "n_folds": np.zeros(size, int)}
        # A backtest's recent periods may have been left out of the pooled rows.
        is_of_some = len(analysis.parts) == 1 and analysis.parts[0] != design.whole
        counted = analysis.parts[0] if is_of_some else None
        block = empty | cohorts.counts(subgroup, counted, analysis.cause, axis, size)
        models, site_columns = self.contrast.models(design.settings.reference), dict[int, Block]()
        has_result = all(model in self.results.models for model in models)
        estimates = self._estimates(parts) if has_result else {}
        if estimates:
            trained = [model for model in models if model in design.trained]
            estimand = Estimand(
                is_pooled=analysis.is_pooled,
                is_difference=self.contrast.is_difference,
                trained=[] if self.quantity.is_model_free else trained,
                optimism=refits.optimism(self.position, self.contrast, self.number),
            )
            combined, columns, part_columns = design.combine(list(estimates.values()), estimand)
            block |= with_limits(combined, level) | dict(columns)
            block["n_folds"] = count_defined(list(estimates.values()))
            if analysis.kind == "calibration":
                risks = [estimate.expected_risk for estimate in estimates.values()]
                block["expected_risk"] = np.full(size, np.mean(risks))
            if self.contrast.is_difference:
                block["pvalue"] = combined.pvalue("two-sided")
            for row, split in enumerate(estimates):
                site_columns[split] = {name: values[row] for name, values in part_columns.items()}
        yield block

        if self.contrast.is_difference and not design.site_names:
            return
        of_splits = self._estimates(by_split) if has_result else {}
        for split in range(len(by_split)):
            block = empty | {"part": design.part_names[split], "weight": np.zeros(size)}
            if split in of_splits:
                block |= with_limits(of_splits[split].inference, level)
                if design.site_names:
                    block |= site_columns[split]
                else:
                    block["weight"] = self._weight_of_fold(split, of_splits)
            yield block | cohorts.counts(subgroup, (split,), analysis.cause, axis, size)

    def _weight_of_fold(self, split: int, estimates: Mapping[int, PartEstimate]) -> Floats:
        """Return its share in the mean over the folds, or its share of the pooled rows."""
        analysis, is_defined = self.results.analysis, ~np.isnan(estimates[split].inference.values)
        if not analysis.is_pooled:
            return ratio(is_defined, count_defined(list(estimates.values())), 0.0)
        design, (pooled,) = analysis.design, analysis.parts
        share = len(design.splits[split].test) / len(design.rows(pooled))
        return np.full(len(is_defined), share if split in pooled else 0.0)

    def _estimates(self, parts: Sequence[PartResults]) -> dict[int, PartEstimate]:
        """Return the quantity's estimate in those parts that have one, by their positions."""
        by_part = {
            k: part.quantities[self.contrast]
            for k, part in enumerate(parts)
            if part.quantities.get(self.contrast)
        }
        if not by_part:
            return {}
        estimates = _comparable_estimates(list(by_part.values()), self.number)
        return dict(zip(by_part, estimates, strict=True))

    def _labels(self) -> Block:
        analysis, subgroup = self.results.analysis, self.results.subgroup
        study = analysis.design.study
        return {
            "kind": analysis.kind,
            "measure": self.quantity.name,
            "model": self.contrast.model,
            "reference": study.settings.reference if self.contrast.is_difference else None,
            "subgroup": None if subgroup is None else study.subgroups.labels[subgroup],
            "part": None,
        }


def _comparable_estimates(
    by_part: Sequence[Sequence[ReducedQuantity]], number: int
) -> list[PartEstimate]:
    """Return one quantity's estimate from each part.

    A part's mean over horizons that the user named is left out if it lacks some that others have.
    """
    estimates = [quantities[number].estimate for quantities in by_part]
    if not by_part[0][number].is_named_mean:
        return estimates
    curves = [quantities[number + 1] for quantities in by_part]
    is_defined = np.array([~np.isnan(curve.estimate.inference.values) for curve in curves])
    is_lacking, times = is_defined.any(axis=0) & ~is_defined, curves[0].axis["time"]
    if estimates[0].measure.weighting == "events":
        # A horizon before a part's first case would have had no weight anyway.
        is_lacking &= times > np.where(is_defined, times, -np.inf).max(axis=1, keepdims=True)
    is_incomplete = is_lacking.any(axis=1)
    if is_incomplete.all():
        return estimates
    nothing = np.full(1, np.nan)
    for k in np.flatnonzero(is_incomplete):
        undefined = replace(estimates[k].inference, values=nothing, standard_error=nothing)
        estimates[k] = estimates[k]._replace(inference=undefined)
    return estimates


def _without_repeats(block: Block) -> Block:
    """A horizon that was named twice is one row, and one test."""
    axis: Any = block.get("threshold", block.get("time", ()))
    if len(axis) < 2 or len(np.unique(axis)) == len(axis):
        return block
    columns = {name: column for name, column in block.items() if name not in LABELS}
    kept = ~pd.DataFrame(columns).round(12).duplicated().to_numpy()
    return block | {name: column[kept] for name, column in columns.items()}


def figure_frames(
    results: list[AnalysisResults], refits: Refits, table: pd.DataFrame, horizon: Horizon | None
) -> dict[str, pd.DataFrame]:
    """Return the frames that only figures show, at one horizon."""
    blocks: dict[str, list[Block]] = {frame: [] for frame in FIGURES}
    for position, of_figure in enumerate(results):
        analysis = of_figure.analysis
        if not analysis.is_figure or analysis.horizon != horizon:
            continue
        of_analysis = table[table["kind"] == analysis.kind]
        if horizon is not None:
            of_analysis = at_horizon(of_analysis, horizon.time, horizon.landmark)
        for model in of_figure.models:
            rows = rows_of(of_analysis, "model", model)
            frames = _mean_frames(of_figure, model, rows)
            if (optimism := refits.line_optimism(position, model)) is not None:
                frames = analysis.corrected(frames, optimism)
            numbers = dict(rows.loc[rows["part"].isna(), ["measure", "estimate"]].to_numpy())
            for frame, columns in frames.items():
                size = len(next(iter(columns.values())))
                repeated = {name: np.full(size, number) for name, number in numbers.items()}
                blocks[frame].append(columns | repeated | {"model": model})
    stacks = {}
    for frame, by_model in blocks.items():
        apparent = ["apparent"] if any("apparent" in block for block in by_model) else []
        stacks[frame] = stacked(by_model, ["model"], COLUMNS[frame][1:] + apparent)
    return stacks


def _mean_frames(results: AnalysisResults, model: Any, rows: pd.DataFrame) -> dict[str, Block]:
    """Average a figure over the parts, with the weights that its `rows` of the table give them."""
    weights = None
    if "weight" in rows and rows["weight"].sum():
        weights = rows["weight"].dropna()[[part.why_undefined is None for part in results.parts]]
    parts = [part.figure_frames[model] for part in results.used]
    return {
        frame: {name: np.average([p[frame][name] for p in parts], 0, weights) for name in columns}
        for frame, columns in parts[0].items()
    }


def failure_frame(
    predictions: Predictions, results: list[AnalysisResults], refits: Refits
) -> pd.DataFrame:
    """List the metrics' failures, then any others behind a missing figure, then the refits'."""
    failures = list(predictions.failures())
    for analysis, subgroup, parts, _ in results:
        for number, part in enumerate(parts if subgroup is None else ()):
            failures += [(analysis.request, m, number, e) for m, e in part.failures.items()]
    models, requests = list(predictions.provenance), list(predictions.question.requests)
    failures.sort(
        key=lambda f: (isinstance(f[0], Output), f[2], models.index(f[1]), requests.index(f[0]))
    )
    of_metrics = {
        (m, error) for request, m, _, error in failures if not isinstance(request, Output)
    }
    listed = [
        (request.value if isinstance(request, Output) else request, model, fold, error)
        for request, model, fold, error in dict.fromkeys(failures)
        if not (isinstance(request, Output) and (model, error) in of_metrics)
    ]
    listed += [(REFIT, *failure) for failure in refits.failures]
    blocks = (
        {"metric": metric, "model": model, "fold": [fold], "error": error}
        for metric, model, fold, error in listed
    )
    frame = stacked(blocks, ["metric", "model", "error"], ["fold"])
    return frame[["metric", "model", "fold", "error"]]
