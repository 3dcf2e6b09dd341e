"""Each measure of each model, on each part of the design and in each subgroup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..._data.arrays import Floats
from ..._data.messages import Caveat, NotEstimableError, held_back
from ..._data.progress import inner_bars
from ..._data.warning_classes import DirectionWarning
from ..._metrics.source import Source, values_from
from ..._models.fitting import is_model
from ..._parallel import run_tasks
from ..._results.comparison import Comparison, compare
from ..._results.inference import Inference
from ..._results.result import Result
from ..designs.design import Part
from ..predictions import Failure, Predictions
from .analyses import ASSESSMENTS
from .analysis import Assessed, Assessment, Figures, Series, Tested

#: Series by their model, and by whether they are its differences from the reference.
ByModel = dict[tuple[Any, bool], Sequence[Series]]


@dataclass
class PartResults:
    #: Why the target leaves nothing to assess, if it does.
    undefined: str | None = None
    #: Each one's result is a Measured.
    series: ByModel = field(default_factory=dict)
    figures: dict[Any, Figures] = field(default_factory=dict)
    failures: dict[Any, str] = field(default_factory=dict)
    #: Our warnings, each with its model.
    warnings: list[tuple[Any, Caveat]] = field(default_factory=list)
    is_resampled: bool = False
    #: The smoothing that was used, as pairs such as ("span", 0.2).
    widths: list[tuple[str, float]] = field(default_factory=list)


class Results(NamedTuple):
    """One assessment's, on each part. `subgroup` is a code, or None for the whole cohort."""

    assessment: Assessment
    subgroup: int | None
    parts: list[PartResults]

    @property
    def used(self) -> list[PartResults]:
        return [part for part in self.parts if part.undefined is None]

    @property
    def models(self) -> list[Any]:
        """A mean over some of the parts would not be comparable with the other models'."""
        used = self.used
        return [m for m in used[0].figures if all(m in p.figures for p in used)] if used else []

    def count_defined(self) -> int:
        """Count the numbers behind all the means, over models, parts and horizons."""
        own = (s for part in self.parts for key, s in part.series.items() if s and not key[1])
        return sum(int(np.isfinite(series[-1].result.inference.values).sum()) for series in own)


def of_kind(found: list[Results], kind: str, subgroup: int | None = None) -> list[Results]:
    return [own for own in found if (own.assessment.kind, own.subgroup) == (kind, subgroup)]


def assess_all(predictions: Predictions) -> list[Results]:
    design, settings = predictions.design, predictions.design.settings
    assessments = [each for kind in ASSESSMENTS for each in kind.all_for(predictions)]
    found = [
        Results(assessment, subgroup, [])
        for subgroup in (None, *range(len(design.study.subgroups.labels)))
        for assessment in assessments
        if subgroup is None or not assessment.is_figure
    ]
    # The assessments of the same rows go together, so that they can share their work.
    places: dict[tuple[Part, int | None, bool], list[int]] = {}
    for place, (assessment, subgroup, _) in enumerate(found):
        for part in assessment.parts:
            places.setdefault((part, subgroup, assessment.is_pooled), []).append(place)
    tasks = [(*rows, own) for rows, own in places.items()]
    options = {"n_jobs": settings.n_jobs, "progress": settings.progress, "label": "Measures"}
    answers = run_tasks(_assess_rows, (predictions, found), tasks, **options)
    by_part = {
        (place, task[0]): part
        for task, own in zip(tasks, answers, strict=True)
        for place, part in zip(task[-1], own, strict=True)
    }
    return [
        results._replace(parts=[by_part[place, part] for part in results.assessment.parts])
        for place, results in enumerate(found)
    ]


def _assess_rows(
    shared: tuple[Predictions, list[Results]], task: tuple[Part, int | None, bool, list[int]]
) -> list[PartResults]:
    (predictions, wanted), (part, subgroup, pooled, places) = shared, task
    tested = Tested.of(predictions.design, part, subgroup, pooled=pooled)
    with inner_bars(shown=predictions.design.settings.progress):
        return [_assess(predictions, wanted[place].assessment, tested) for place in places]


def _assess(predictions: Predictions, assessment: Assessment, tested: Tested | None) -> PartResults:
    if tested is None or assessment.reader not in predictions.times[tested.part[0]]:
        return PartResults("There is no case.")
    design, found, assessed = predictions.design, PartResults(), {}
    inference = cache(partial(_inference, design.settings.asymptotic and assessment.is_pooled))
    for model in design.study.models:
        try:
            with held_back(Warning) as held, values_from(_source(assessment, model)):
                if (output := assessment.output(predictions, model, tested)) is not None:
                    own = assessment.assess(tested, output)
                    for series in own.series:  # errors that fail are the model's failure too
                        inference(series.result)
                    found.figures[model], assessed[model] = own.draw(), own.series
        except NotEstimableError as error:
            return PartResults(str(error))
        except Exception as error:
            found.failures[model] = Failure.of(error).error
        if model in design.trained and len(tested.part) > 1:
            # The pooled risks of a useless model run backwards by themselves: a fold with many
            # cases is predicted by a fit that saw few. Direction is judged fold by fold instead.
            held = [caveat for caveat in held if caveat.category is not DirectionWarning]
        # Rows without a case are warned of as miscoded, but the study as a whole has cases.
        if tested.has_case(assessment.cause):
            found.warnings += [(model, caveat) for caveat in held]
    for result in (series.result for own in assessed.values() for series in own):
        found.is_resampled |= result.basis.resampling is not None
        widths = ((name, getattr(result, name, None)) for name in ("span", "bandwidth"))
        found.widths += [(name, width) for name, width in widths if width is not None]
    with held_back(Warning):
        own_series, changes = with_differences(assessed, design.settings.reference), {}
        if predictions.other is not None and not (assessment.is_figure or found.is_resampled):
            again = assess_again(predictions.other, assessment, replace(tested, needs_errors=False))
            changes = changes_of(own_series, again, tested)
        for key, each in own_series.items():
            inferences = [inference(series.result) for series in each]
            known = changes.get(key) or [np.nan * record.values for record in inferences]
            found.series[key] = [
                series._replace(result=design.measured(series.result, record, change))
                for series, record, change in zip(each, inferences, known, strict=True)
            ]
    return found


def _source(assessment: Assessment, model: Any) -> Source:
    design = assessment.design
    if not is_model(design.study.models[model]):
        return Source.USER
    is_read_by_user = callable(assessment.question.readers[assessment.reader].response_method)
    if model in design.trained and not is_read_by_user:
        return Source.FITTED_MODEL
    return Source.GIVEN_MODEL


def assess_again(
    predictions: Predictions, assessment: Assessment, tested: Tested, models: Iterable[Any] = ()
) -> dict[Any, Assessed]:
    """Assess some models, by default the trained ones, leaving out those that give no result."""
    found = {}
    for model in models or predictions.design.trained:
        try:
            if (output := assessment.output(predictions, model, tested)) is not None:
                found[model] = assessment.assess(tested, output)
        except Exception:
            continue
    return found


def with_differences(assessed: Mapping[Any, Sequence[Series]], reference: Any) -> ByModel:
    minus = cache(compare)  # one result can stand for several series
    found: ByModel = {(model, False): series for model, series in assessed.items()}
    for model, ours in assessed.items():
        if model != reference and reference in assessed:
            pairs = zip(ours, assessed[reference], strict=False)
            found[model, True] = [
                a._replace(result=minus(a.result, b.result)) for a, b in pairs if a.is_compared
            ]
    return found


def changes_of(
    own: ByModel, again: Mapping[Any, Assessed], tested: Tested
) -> dict[tuple[Any, bool], list[Floats]]:
    """Return each series' `change` of a Measured, from its own fit to the other."""
    design = tested.design
    fixed = {m: s for (m, compared), s in own.items() if not (compared or m in design.trained)}
    other = {model: assessed.series for model, assessed in again.items()}
    theirs = with_differences(fixed | other, design.settings.reference)

    def changes(key: tuple[Any, bool]) -> Iterator[Floats]:
        for place, series in enumerate(own[key]):
            basis = series.result.basis
            other = theirs[key][place].result if key in theirs else None
            if series.is_model_free or other is series.result:
                yield 0 * basis.values
            elif basis.sample.is_one_unit or not basis.statistic.analytic:
                yield np.nan * basis.values
            elif other is None:
                yield np.full(len(basis.values), np.inf)
            else:
                errors = Comparison(series.result, other, "two-sided", True, None).standard_error
                yield np.nan_to_num(np.atleast_1d(errors) ** 2, nan=np.inf)

    with inner_bars(shown=design.settings.progress):
        return {key: list(changes(key)) for key in own}


def _inference(asymptotic: bool, result: Result) -> Inference:
    basis = result.basis
    if result.has_uncertainty and not basis.sample.is_one_unit:
        # The correlation would keep all the rows alive.
        return replace(result.inference(asymptotic), correlation=None)
    # A lone unit has no spread of its own, so its error is 0 and its size 1.
    error, size = (0, 1) if basis.sample.is_one_unit else (np.nan, np.inf)
    sizes = np.full(len(basis.values), float(size))
    return Inference.of_sample(basis.values, basis.values * error, sizes, basis.measure.scale)
