"""Each measure of each model, on each part of the design and in each subgroup."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._data.messages import NotEstimableError, held_back
from .._data.warning_classes import BelowChanceWarning, UndefinedHorizonWarning
from .._parallel import run_tasks
from .._results.comparison import compare
from .._results.inference import Inference
from .._results.result import Result
from .assessment import Assessed, Assessment, Tested
from .designs.design import Part
from .measures import ASSESSMENTS
from .predictions import Failure, Predictions


@dataclass
class PartResults:
    """Each mapping is by model, and each series' result is an Inference."""

    #: Why the target leaves nothing to assess, if it does.
    undefined: str | None = None
    own: dict[Any, Assessed] = field(default_factory=dict)
    differences: dict[Any, Assessed] = field(default_factory=dict)
    failures: dict[Any, str] = field(default_factory=dict)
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
        return [m for m in used[0].own if all(m in part.own for part in used)] if used else []

    def count_defined(self) -> int:
        """Count the numbers behind all the means, over models, parts and horizons."""
        last = (own.series[-1] for part in self.parts for own in part.own.values() if own.series)
        return sum(int(np.isfinite(series.result.values).sum()) for series in last)


def of_kind(found: list[Results], kind: str, subgroup: int | None = None) -> list[Results]:
    return [own for own in found if (own.assessment.kind, own.subgroup) == (kind, subgroup)]


def assess_all(predictions: Predictions) -> list[Results]:
    design, settings = predictions.design, predictions.design.settings
    assessments = [each for kind in ASSESSMENTS for each in kind.all_for(predictions)]
    found = [
        Results(assessment, subgroup, [])
        for subgroup in (None, *range(len(design.study.subgroups.labels)))
        for assessment in assessments
        if subgroup is None or assessment.kind == "metric"
    ]
    tasks = [
        (place, part)
        for place, results in enumerate(found)
        for part in design.parts(pooled=results.assessment.is_pooled)
    ]
    options: Any = {"n_jobs": settings.n_jobs, "progress": settings.progress, "label": "Measures"}
    answers = run_tasks(_assess_part, (predictions, found), tasks, **options)
    for (place, _), answer in zip(tasks, answers, strict=True):
        found[place].parts.append(answer)
    return found


def _assess_part(shared: tuple[Predictions, list[Results]], task: tuple[int, Part]) -> PartResults:
    (predictions, wanted), (place, part) = shared, task
    (assessment, subgroup, _), design = wanted[place], predictions.design
    study, rows, reference = design.study, design.rows(part), design.settings.reference
    kept = slice(None) if subgroup is None else study.subgroups.codes[rows] == subgroup
    if not len(rows := rows[kept]) or assessment.reader not in predictions.times[part[0]]:
        return PartResults("There is no case.")
    target = design.target(rows, pooled=assessment.is_pooled)
    tested = Tested(design, rows, target, study.weights(rows), design.settings.seed + part[0])
    found, assessed = PartResults(), {}

    def reduced(own: Assessed) -> Assessed:
        asymptotic = design.settings.asymptotic and assessment.is_pooled
        series = [s._replace(result=_inference(s.result, asymptotic)) for s in own.series]
        return replace(own, series=series)

    # The report says these once, of the joined results, and not for each model and part.
    with held_back(UndefinedHorizonWarning, BelowChanceWarning):
        for model in study.models:
            try:
                if (output := assessment.output(predictions, model, part, kept)) is not None:
                    own = assessment.assess(tested, output)
                    found.own[model], assessed[model] = reduced(own), own.series
            except NotEstimableError as error:
                return PartResults(str(error))
            except Exception as error:
                found.failures[model] = Failure.of(error).error
        for result in (series.result for own in assessed.values() for series in own):
            found.is_resampled |= result.basis.resampling is not None
            widths = ((name, getattr(result, name, None)) for name in ("span", "bandwidth"))
            found.widths += [(name, width) for name, width in widths if width is not None]
        if subgroup is None and (theirs := assessed.pop(reference, None)) is not None:
            for model, ours in assessed.items():
                pairs = (pair for pair in zip(ours, theirs, strict=True) if pair[0].is_compared)
                differences = [a._replace(result=compare(a.result, b.result)) for a, b in pairs]
                found.differences[model] = reduced(Assessed(differences))
    return found


def _inference(result: Result, asymptotic: bool) -> Inference:
    basis = result.basis
    if result.has_uncertainty and not basis.sample.is_one_unit:
        # The correlation would keep all the rows alive.
        return replace(result.inference(asymptotic), correlation=None)
    # A lone unit has no spread of its own, so its error is 0 and its size 1.
    error, size = (0, 1) if basis.sample.is_one_unit else (np.nan, np.inf)
    sizes = np.full(len(basis.values), float(size))
    return Inference.of_sample(basis.values, basis.values * error, sizes, basis.measure.scale)
