"""Models refitted to resamples: their optimism, and how much their risks vary.

Each refit is scored where it is made, and only running sums are kept.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._counting.sums import ratio
from ..._data.arrays import Floats, Ints
from ..._data.messages import Caveat, held_back
from ..._data.warning_classes import ModelWarning
from ..._models.convergence import is_about_convergence, listening
from ..._parallel import each_answer
from ..._report.findings import COLUMNS
from ..._table.views import stacked
from ..designs.design import Design, Optimism
from ..predictions import Failure, Predictions, ask, fit
from ..question import Output
from .analysis import Assessed, Assessment, Tested
from .results import ByModel, Results, assess_again, changes_of, with_differences

# Influences cost more than estimates, and this many refits give the mean of their change closely.
_WITH_INFLUENCES = 25


class _Mean:
    """The running mean of arrays, entry by entry, over those in which an entry is defined."""

    def __init__(self) -> None:
        self.count: Any = 0
        self._sum: Any = 0.0
        self._squares: Any = 0.0

    def add(self, values: Floats) -> None:
        known = np.where(np.isnan(values), 0, values)
        self.count = self.count + ~np.isnan(values)
        self._sum, self._squares = self._sum + known, self._squares + known**2

    @property
    def mean(self) -> Floats:
        return ratio(self._sum, np.atleast_1d(self.count))

    @property
    def variance(self) -> Floats:
        """That of the mean."""
        count = np.atleast_1d(self.count)
        return ratio((self._squares - self._sum * self.mean).clip(0), count * (count - 1))


@dataclass
class _Refit:
    """`numbers` is keyed by what they are, the place of their Results, the model, and so on."""

    numbers: dict[tuple[Any, ...], Floats] = field(default_factory=dict)
    risks: dict[Any, Floats] = field(default_factory=dict)
    failures: dict[Any, str] = field(default_factory=dict)
    #: What fitting each model warned of.
    warnings: dict[Any, list[Caveat]] = field(default_factory=dict)


class Refits:
    """Without resamples in the design, this is empty.

    What only the refits warn of is added to the warnings of `predictions`.
    """

    def __init__(self, predictions: Predictions, found: list[Results]) -> None:
        design, settings = predictions.design, predictions.design.settings
        self._predictions, self._found = predictions, found
        self._means: dict[tuple[Any, ...], _Mean] = defaultdict(_Mean)
        self._risks: dict[Any, list[Floats]] = defaultdict(list)
        #: The model, resample and error of each refit that failed.
        self.failures: list[tuple[Any, int, str]] = []
        wanted = [(results.assessment, results.subgroup) for results in found]
        options: Any = {"n_jobs": settings.n_jobs, "progress": settings.progress, "label": "Refits"}
        numbers, shared = range(design.n_resamples), _Scoring(predictions, wanted)
        warned: list[dict[Any, list[Caveat]]] = []
        with listening():
            refits = each_answer(_refit, shared, numbers, **options) if numbers else ()
            for number, refit in enumerate(refits):
                for key, values in refit.numbers.items():
                    self._means[key].add(values)
                for model, risks in refit.risks.items():
                    self._risks[model].append(risks)
                self.failures += [(model, number, error) for model, error in refit.failures.items()]
                warned.append(refit.warnings)
        predictions.warnings.extend(_new_warnings(warned, predictions.warnings))

    def optimism(self, place: int, model: Any, compared: bool, series: int) -> Optimism | None:
        """Return that of one of the series at a place among the results; None if it has none."""
        design, own = self._predictions.design, self._found[place].used[0].series
        involved = [model, *[design.settings.reference] * compared]
        is_trained = design.n_resamples and any(each in design.trained for each in involved)
        if not is_trained or own[model, compared][series].is_model_free:
            return None
        gains, changes = (
            self._means[what, place, model, compared, series] for what in ("gain", "change")
        )
        mean = gains.mean
        if compared:  # so that it is the difference of the two, whichever of their refits failed
            at = [k for k, each in enumerate(own[model, False]) if each.is_compared][series]
            a, b = (self.optimism(place, each, False, at) for each in involved)
            mean = (0.0 if a is None else a.mean) - (0.0 if b is None else b.mean) + 0 * mean
        return Optimism(mean, gains.variance, changes.mean)

    def line_optimism(self, place: int, model: Any) -> Floats | None:
        gains = self._means.get(("line", place, model))
        return None if gains is None else gains.mean

    def out_of_bag(self, place: int, model: Any) -> tuple[float, float]:
        """Return the mean of a first series on the rows that each resample lacks, or NaN.

        Then comes the Monte Carlo error of its gap from the corrected value.
        """
        keys = ("out of bag", place, model), ("gain", place, model, False, 0)
        left_out, gains = (self._means.get(key, _Mean()) for key in keys)
        return float(left_out.mean[0]), float(np.sqrt(left_out.variance[0] + gains.variance[0]))

    def instability(self, rows: Ints) -> pd.DataFrame:
        """Set each of these rows' risks under the full fit against those under the refits."""
        design, blocks = self._predictions.design, []
        tail = (1 - design.settings.confidence_level) / 2
        for model, each in self._risks.items():
            if (columns := self._predictions.columns(model, Output.RISKS, design.whole)) is None:
                continue
            risk, refits = columns[rows, design.study.question.last.place], np.array(each)
            refits = refits if len(rows) == refits.shape[1] else refits[:, rows]
            block = {"model": model, "row": rows, "risk": risk}
            block["standard_deviation"] = refits.std(axis=0, dtype=float)
            block["mean_absolute_error"] = sum(np.abs(own - risk) for own in refits) / len(refits)
            limits = np.quantile(refits, [tail, 1 - tail], axis=0, overwrite_input=True)
            blocks.append(block | dict(zip(("low", "high"), limits.astype(float), strict=True)))
        return stacked(blocks, ["model"], COLUMNS["instability"][1:])


@dataclass
class _Scoring:
    """What every refit is scored by. Each worker works the rest out once."""

    predictions: Predictions
    wanted: list[tuple[Assessment, int | None]]

    @cached_property
    def tested(self) -> dict[int | None, Tested | None]:
        design = self.predictions.design
        found = {code: Tested.of(design, (0,), code, pooled=True) for _, code in self.wanted}
        return {code: own and replace(own, needs_errors=False) for code, own in found.items()}

    @cached_property
    def apparent(self) -> list[ByModel]:
        design, found = self.predictions.design, []
        for assessment, subgroup in self.wanted:
            assessed = {}
            if (tested := self.tested[subgroup]) is not None and not assessment.is_figure:
                assessed = assess_again(self.predictions, assessment, tested, design.study.models)
            series = {model: own.series for model, own in assessed.items()}
            found.append(with_differences(series, design.settings.reference))
        return found


def _refit(scoring: _Scoring, number: int) -> _Refit:
    design, times = scoring.predictions.design, scoring.predictions.times
    counts, found, answers = design.resample(number), _Refit(), {}
    with held_back(Warning):
        for name in design.trained:
            with held_back(Warning) as held:
                model = fit(design, name, 0, counts)
            found.warnings[name] = [caveat for caveat in held if _is_about_the_fit(caveat)]
            answers[name, 0] = ask(design, model, 0, times[0])
            before = scoring.predictions.answers[name, 0]
            for reader, answer in answers[name, 0].items():
                if isinstance(answer, Failure) and not isinstance(before[reader], Failure):
                    found.failures[name] = answer.error
        refit = Predictions(design, times, answers)
        for name in design.trained:
            if (risks := refit.columns(name, Output.RISKS, (0,))) is not None:
                found.risks[name] = risks[:, design.study.question.last.place].astype(np.float32)
        found.numbers = dict(_numbers(scoring, refit, counts, number < _WITH_INFLUENCES))
    return found


def _is_about_the_fit(caveat: Caveat) -> bool:
    """Leave out what a search's scorer says of a fold, which some resample says by chance."""
    return caveat.category is ModelWarning or is_about_convergence(caveat.category or Warning)


def _new_warnings(
    by_refit: list[dict[Any, list[Caveat]]], said: list[tuple[Any, Caveat]]
) -> list[tuple[Any, Caveat]]:
    """Return each warning that the fit to all rows did not give, with how many refits gave it."""

    def kind(model: Any, caveat: Caveat) -> tuple[Any, str]:
        return model, re.sub(r"[\d.,e+-]*\d", "", caveat.text)  # refits differ in the numbers

    first: dict[tuple[Any, str], Caveat] = {}
    counts: Counter[tuple[Any, str]] = Counter()
    for refit in by_refit:
        own = {kind(model, caveat): caveat for model, held in refit.items() for caveat in held}
        first = own | first
        counts.update(own.keys())
    known = {kind(model, caveat) for model, caveat in said}
    found = []
    for key, count in counts.items():
        if key not in known:
            text = f"In {count} of {len(by_refit)} bootstrap refits: {first[key].text}"
            found.append((key[0], first[key]._replace(text=text)))
    return found


def _reweighted(tested: Tested | None, counts: Any) -> Tested | None:
    """Weights stand for repeated rows in every measure, so one prediction serves all samples."""
    if tested is None:
        return None
    weight = counts[tested.rows] * (1.0 if tested.weight is None else tested.weight)
    return replace(tested, weight=weight) if weight.any() else None


def _numbers(
    scoring: _Scoring, refit: Predictions, counts: Ints, with_influences: bool
) -> Iterator[tuple[tuple[Any, ...], Floats]]:
    originals = {
        code: _reweighted(own, np.ones(len(counts))) for code, own in scoring.tested.items()
    }
    resamples = {code: _reweighted(own, counts) for code, own in scoring.tested.items()}
    judged: set[Any] = set()
    for place, (assessment, subgroup) in enumerate(scoring.wanted):
        if (tested := originals[subgroup]) is None or (resample := resamples[subgroup]) is None:
            continue
        original, own = (assess_again(refit, assessment, rows) for rows in (tested, resample))
        yield from _gains(place, own, original, refit.design)
        if with_influences:
            for key, changes in changes_of(scoring.apparent[place], original, tested).items():
                for k, change in enumerate(changes):
                    yield ("change", place, *key, k), np.where(np.isinf(change), np.nan, change)
        # One measure with a chance level is enough to show that the bootstrap flatters a model.
        unjudged = [m for m in original if m not in judged and _has_chance(original[m])]
        if unjudged and subgroup is None and (rest := _reweighted(tested, counts == 0)):
            judged.update(unjudged)
            for model, left_out in assess_again(refit, assessment, rest, unjudged).items():
                yield ("out of bag", place, model), left_out.series[0].result.basis.values


def _has_chance(assessed: Assessed) -> bool:
    return any(series.result.basis.measure.chance is not None for series in assessed.series[:1])


def _gains(
    place: int, own: dict[Any, Assessed], original: dict[Any, Assessed], design: Design
) -> Iterator[tuple[tuple[Any, ...], Floats]]:
    """Yield how much better each refit does on its resample, and then each difference."""
    gains: dict[Any, list[Floats]] = {}
    for model in (model for model in own if model in original):
        pairs = list(zip(own[model].series, original[model].series, strict=True))
        each = [a.result.basis.values - b.result.basis.values for a, b in pairs]
        yield from ((("gain", place, model, False, k), gain) for k, gain in enumerate(each))
        gains[model] = [gain for gain, (a, _) in zip(each, pairs, strict=True) if a.is_compared]
        if (line := own[model].line) is not None and (other := original[model].line) is not None:
            yield ("line", place, model), line - other
    none = [0 * gain for gain in next(iter(gains.values()), [])]
    gains |= {model: none for model in design.study.models if model not in design.trained}
    theirs = gains.get(design.settings.reference, [])
    for model, ours in gains.items():
        for k, (a, b) in enumerate(zip(ours, theirs, strict=False)):
            yield ("gain", place, model, True, k), a - b
