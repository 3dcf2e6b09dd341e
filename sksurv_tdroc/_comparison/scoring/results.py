"""Running each analysis for each model, on each part of the design and in each subgroup."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..._data.arrays import Floats
from ..._data.messages import HeldWarning, NotEstimableError, held_back
from ..._data.progress import inner_bars
from ..._data.warning_classes import DirectionWarning
from ..._metrics.source import Source, values_from
from ..._parallel import run_tasks
from ..._results.analytic import compute_together
from ..._results.comparison import Comparison
from ..._results.inference import Inference
from ..._results.result import Result
from ..._table.procedure import AnalysisFacts
from ..._table.question import Question
from ..designs.design import Design, PartEstimate
from ..predictions import Failure, Part, Predictions
from .analyses import ANALYSES
from .analysis import Analysis, FigureFrames, ModelResult, Quantity
from .instability import Contrast, Quantities, instabilities, run_quietly, with_differences
from .rows import ScoredRows


class ReducedQuantity(NamedTuple):
    """A Quantity whose result is reduced to numbers, so that it no longer holds the rows."""

    name: Any
    estimate: PartEstimate
    axis: Mapping[str, Any]
    is_compared: bool
    is_model_free: bool
    is_named_mean: bool


@dataclass
class PartResults:
    """What one analysis found on one part, for all the models."""

    #: Why the outcomes of its rows leave nothing to estimate, if they do.
    why_undefined: str | None = None
    quantities: dict[Contrast, list[ReducedQuantity]] = field(default_factory=dict)
    #: By model. Every model with a result is here, even if the analysis draws nothing.
    figure_frames: dict[Any, FigureFrames] = field(default_factory=dict)
    #: The error of each model that raised one.
    failures: dict[Any, str] = field(default_factory=dict)
    warnings: list[tuple[Any, HeldWarning]] = field(default_factory=list)
    is_resampled: bool = False
    #: The spans or bandwidths that were used, as pairs such as ("span", 0.2).
    smoothing: list[tuple[str, float]] = field(default_factory=list)


class AnalysisResults(NamedTuple):
    """What one analysis found on each part. `subgroup` is a code, or None for the whole cohort."""

    analysis: Analysis
    subgroup: int | None
    parts: list[PartResults]
    #: What it found in each split by itself, if the table is to hold that.
    by_split: list[PartResults]

    @property
    def used(self) -> list[PartResults]:
        return [part for part in self.parts if part.why_undefined is None]

    @property
    def models(self) -> list[Any]:
        """Those with a result on every used part. A mean over fewer would not be comparable."""
        if not (used := self.used):
            return []
        return [m for m in used[0].figure_frames if all(m in p.figure_frames for p in used)]

    def facts(self) -> AnalysisFacts:
        smoothing: dict[str, list[float]] = {}
        for option, width in (pair for part in self.used for pair in part.smoothing):
            smoothing.setdefault(option, []).append(width)
        return AnalysisFacts(
            kind=self.analysis.kind,
            request=self.analysis.request,
            n_parts=len(self.parts),
            n_parts_used=len(self.used),
            pools_splits=len(self.analysis.parts[0]) > 1,
            is_resampled=any(part.is_resampled for part in self.used),
            smoothing=smoothing,
        )


def of_kind(
    results: list[AnalysisResults], kind: str, subgroup: int | None = None
) -> list[AnalysisResults]:
    return [r for r in results if r.analysis.kind == kind and r.subgroup == subgroup]


class _Task(NamedTuple):
    """Analyses of the same rows go to a worker together, so that they can share their work."""

    part: Part
    subgroup: int | None
    is_pooled: bool
    #: The positions of the analyses in the list of all.
    numbers: list[int]


def run_analyses(design: Design, predictions: Predictions) -> list[AnalysisResults]:
    analyses = [analysis for kind in ANALYSES for analysis in kind.all_for(design, predictions)]
    wanted = [
        (number, subgroup)
        for subgroup in (None, *range(len(design.study.subgroups.labels)))
        for number, analysis in enumerate(analyses)
        if subgroup is None or not analysis.is_figure
    ]
    by_rows: dict[tuple[Part, int | None, bool], list[int]] = {}
    for number, subgroup in wanted:
        for part in dict.fromkeys(
            analyses[number].parts + _single_splits(analyses[number], subgroup)
        ):
            by_rows.setdefault((part, subgroup, analyses[number].is_pooled), []).append(number)
    tasks = [_Task(*rows, numbers) for rows, numbers in by_rows.items()]
    options = {"n_jobs": design.settings.n_jobs, "progress": design.settings.progress}
    outcomes = run_tasks(
        _run_task, (design, predictions, analyses), tasks, **options, label="Measures"
    )
    done = {
        (number, task.subgroup, task.part): results
        for task, outcome in zip(tasks, outcomes, strict=True)
        for number, results in zip(task.numbers, outcome, strict=True)
    }
    return [
        AnalysisResults(
            analyses[number],
            subgroup,
            [done[number, subgroup, part] for part in analyses[number].parts],
            [done[number, subgroup, part] for part in _single_splits(analyses[number], subgroup)],
        )
        for number, subgroup in wanted
    ]


def _single_splits(analysis: Analysis, subgroup: int | None) -> list[Part]:
    """Return each split as a part, if the table is to hold this analysis's results in each.

    All results of sites are kept, since pooling over imputations must combine them again.
    """
    design = analysis.design
    is_wanted = bool(design.part_names) and subgroup is None and not analysis.is_figure
    is_wanted &= design.repeats_pooled_by_split or not analysis.is_pooled
    if design.site_names:
        is_wanted = len(analysis.parts) > 1  # the calibration plot is of all sites at once
    return design.parts(pooled=False) if is_wanted else []


def _run_task(shared: tuple[Design, Predictions, list[Analysis]], task: _Task) -> list[PartResults]:
    design, predictions, analyses = shared
    rows = ScoredRows.of(design, task.part, task.subgroup, pooled=task.is_pooled)
    with inner_bars(shown=design.settings.progress):
        return [_run_on_part(analyses[number], predictions, rows) for number in task.numbers]


def _run_on_part(
    analysis: Analysis, predictions: Predictions, rows: ScoredRows | None
) -> PartResults:
    if rows is None or analysis.request not in predictions.times[rows.part[0]]:
        return PartResults("There is no case.")
    design, results = analysis.design, PartResults()
    inference = cache(partial(_inference, design.settings.asymptotic and analysis.is_pooled))
    found: dict[Any, ModelResult] = {}

    @contextmanager
    def attributed_to(model: Any) -> Iterator[None]:
        """Make any error the model's failure, and keep any warning under its name."""
        try:
            with held_back(Warning) as held, values_from(_source(analysis, predictions, model)):
                yield
        except NotEstimableError:
            raise
        except Exception as error:
            results.failures[model] = Failure.of(error).error
            found.pop(model, None)
        if model in design.trained and len(rows.part) > 1:
            # The pooled risks of a useless model run backwards by themselves: a fold with many
            # cases is predicted by a fit that saw few. Direction is judged fold by fold instead.
            held = [warning for warning in held if warning.category is not DirectionWarning]
        # Rows without a case are warned of as miscoded, but the study as a whole has cases.
        if held and rows.has_case(analysis.cause):
            results.warnings += [(model, warning) for warning in held]

    try:
        for model in design.study.models:
            with attributed_to(model):
                if (values := analysis.read(predictions, model, rows)) is not None:
                    found[model] = analysis.run(rows, values)
        by_model = {
            model: [_with_axis(quantity, analysis.question) for quantity in result.quantities]
            for model, result in found.items()
        }
        with held_back(Warning):
            contrasts = with_differences(by_model, design.settings.reference)
            _share_influences(contrasts)
        for model, result in list(found.items()):
            with attributed_to(model):
                for quantity in result.quantities:
                    inference(quantity.result)
                results.figure_frames[model] = result.figure_frames()
    except NotEstimableError as error:
        return PartResults(str(error))
    by_model = {model: by_model[model] for model in found}
    contrasts = {
        contrast: quantities
        for contrast, quantities in contrasts.items()
        if all(model in found for model in contrast.models(design.settings.reference))
    }
    for quantity in (quantity for quantities in by_model.values() for quantity in quantities):
        results.is_resampled |= quantity.result.basis.resampling is not None
        for option in ("span", "bandwidth"):
            if (width := getattr(quantity.result, option, None)) is not None:
                results.smoothing.append((option, width))

    with held_back(Warning):
        second_fit, known = predictions.by_second_fit, {}
        if second_fit is not None and not (analysis.is_figure or results.is_resampled):
            refitted = run_quietly(analysis, second_fit, rows.without_resampling(), design.trained)
            known = instabilities(design, contrasts, refitted)
        for contrast, quantities in contrasts.items():
            instability = known.get(contrast, [None] * len(quantities))
            results.quantities[contrast] = [
                _reduced(design, quantity, inference(quantity.result), measured)
                for quantity, measured in zip(quantities, instability, strict=True)
            ]
    return results


def _share_influences(contrasts: Quantities) -> None:
    results = (quantity.result for quantities in contrasts.values() for quantity in quantities)
    with suppress(Exception):  # it comes up again for the model that it belongs to
        compute_together(
            result.analytic()
            for result in results
            if isinstance(result, Comparison)
            and result.basis.resampling is None
            and result.has_uncertainty
        )


def _reduced(
    design: Design, quantity: Quantity, inference: Inference, instability: Floats | None
) -> ReducedQuantity:
    result = quantity.result
    estimate = PartEstimate(
        result.basis.measure,
        inference,
        np.nan * inference.values if instability is None else instability,
        result.site_terms() if design.site_names else None,
        result.expected_risk,
    )
    flags = quantity.is_compared, quantity.is_model_free, quantity.is_named_mean
    return ReducedQuantity(quantity.name, estimate, quantity.axis, *flags)


def _with_axis(quantity: Quantity, question: Question) -> Quantity:
    if quantity.axis:
        return quantity
    times, timeline = quantity.result.basis.times, quantity.result.basis.timeline
    if times is not None and timeline is not None:
        return quantity._replace(axis={"time": times, "landmark": timeline.landmarks})
    return quantity._replace(axis={"landmark": question.landmark, "until": question.until})


def _source(analysis: Analysis, predictions: Predictions, model: Any) -> Source:
    """Say where a model's values came from, so that a warning's advice can be followed."""
    provenance = predictions.provenance[model]
    if not provenance.is_model:
        return Source.USER
    if provenance.is_trained and not analysis.question.requests[analysis.request].is_read_by_user:
        return Source.FITTED_MODEL
    return Source.GIVEN_MODEL


def _inference(asymptotic: bool, result: Result) -> Inference:
    basis = result.basis
    if result.has_uncertainty and not basis.sample.is_one_unit:
        # The correlation would keep all the rows alive.
        return replace(result.inference(asymptotic), correlation=None)
    # A lone unit has no spread of its own, so its error is 0 and its size 1.
    error, size = (0, 1) if basis.sample.is_one_unit else (np.nan, np.inf)
    sizes = np.full(len(basis.values), float(size))
    return Inference.of_sample(basis.values, basis.values * error, sizes, basis.measure.scale)
