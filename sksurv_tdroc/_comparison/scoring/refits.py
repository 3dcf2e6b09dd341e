"""Models refitted to resamples: their optimism, and how much their risks vary.

Each refit is scored in the worker that makes it, and only running sums are kept.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..._counting.sums import ratio
from ..._data.arrays import Floats, Ints
from ..._data.messages import HeldWarning, held_back
from ..._parallel import each_answer
from ..._table.question import Output
from ..._table.views import COLUMNS, stacked
from ..designs.design import Design, Optimism
from ..predictions import Predictions
from .analysis import Analysis, ModelResult
from .instability import Contrast, Quantities, instabilities, run_quietly, with_differences
from .results import AnalysisResults
from .rows import ScoredRows

# Influences cost more than estimates, and this many refits give the mean instability closely.
_REFITS_WITH_INFLUENCES = 25


class _RunningMean:
    """The mean of arrays, entry by entry, over those in which an entry is defined."""

    def __init__(self) -> None:
        self._count: Any = 0
        self._sum: Any = 0.0
        self._squares: Any = 0.0

    def add(self, values: Floats) -> None:
        known = np.where(np.isnan(values), 0, values)
        self._count = self._count + ~np.isnan(values)
        self._sum, self._squares = self._sum + known, self._squares + known**2

    @property
    def mean(self) -> Floats:
        return ratio(self._sum, np.atleast_1d(self._count))

    @property
    def variance_of_mean(self) -> Floats:
        count = np.atleast_1d(self._count)
        return ratio((self._squares - self._sum * self.mean).clip(0), count * (count - 1))


class _Key(NamedTuple):
    """Names one of the numbers that are averaged over the refits."""

    what: Literal["optimism", "instability", "line optimism", "out of bag"]
    #: The position of its analysis among the results.
    position: int
    contrast: Contrast
    #: The position of the quantity among that contrast's.
    quantity: int = 0


class _ScoredRefit(NamedTuple):
    numbers: dict[_Key, Floats]
    #: These are by model: its risks by the last horizon, and its error if it failed.
    risks: dict[Any, Floats]
    failures: dict[Any, str]
    warnings: Sequence[tuple[Any, HeldWarning]]


class Refits:
    """Scores the refits that the design asks for; most designs ask for none.

    `refit` takes the number of times that each row is in a resample, and returns the predictions of
    models that were fitted to that.
    """

    def __init__(
        self,
        design: Design,
        predictions: Predictions,
        results: list[AnalysisResults],
        refit: Callable[[Ints], Predictions],
    ) -> None:
        self._design, self._predictions, self._results = design, predictions, results
        self._means: dict[_Key, _RunningMean] = defaultdict(_RunningMean)
        self._risks: dict[Any, list[Floats]] = defaultdict(list)
        #: The model, resample and error of each refit that failed.
        self.failures: list[tuple[Any, int, str]] = []
        #: For each refit, what fitting warned of, with the name of the model.
        self.warnings: list[Sequence[tuple[Any, HeldWarning]]] = []
        if not design.n_refits:
            return
        wanted = [(r.analysis, r.subgroup) for r in results]
        scored_refits = each_answer(
            _RefitScorer.score,
            _RefitScorer(design, predictions, wanted, refit),
            range(design.n_refits),
            n_jobs=design.settings.n_jobs,
            progress=design.settings.progress,
            label="Refits",
        )
        for number, scored in enumerate(scored_refits):
            for key, values in scored.numbers.items():
                self._means[key].add(values)
            for model, risks in scored.risks.items():
                self._risks[model].append(risks)
            self.failures += [(model, number, error) for model, error in scored.failures.items()]
            self.warnings.append(scored.warnings)

    def optimism(self, position: int, contrast: Contrast, quantity: int) -> Optimism | None:
        """Return the optimism of one quantity, or None if no refitted model has a part in it."""
        design, quantities = self._design, self._results[position].used[0].quantities
        models = contrast.models(design.settings.reference)
        is_refitted = design.n_refits > 0 and any(model in design.trained for model in models)
        if not is_refitted or quantities[contrast][quantity].is_model_free:
            return None
        optimism = self._means[_Key("optimism", position, contrast, quantity)]
        instability = self._means[_Key("instability", position, contrast, quantity)].mean
        mean = optimism.mean
        if contrast.is_difference:
            # It must be the difference of the two models' own, whichever of their refits failed.
            alone = quantities[Contrast(contrast.model)]
            number = [k for k, q in enumerate(alone) if q.is_compared][quantity]
            a, b = (self.optimism(position, Contrast(model), number) for model in models)
            mean = (0.0 if a is None else a.mean) - (0.0 if b is None else b.mean) + 0 * mean
        return Optimism(mean, optimism.variance_of_mean, instability)

    def line_optimism(self, position: int, model: Any) -> Floats | None:
        """Return the optimism of a figure's line at each of its points, if it was refitted."""
        optimism = self._means.get(_Key("line optimism", position, Contrast(model)))
        return None if optimism is None else optimism.mean

    def out_of_bag(self, position: int, model: Any) -> tuple[float, float]:
        """Return the mean of an analysis's first quantity on the rows that each resample lacks.

        The second number is the Monte Carlo error of its gap from the corrected value. Both are NaN
        if it was not computed.
        """
        left_out = self._means[_Key("out of bag", position, Contrast(model))]
        optimism = self._means[_Key("optimism", position, Contrast(model))]
        variance = left_out.variance_of_mean[0] + optimism.variance_of_mean[0]
        return float(left_out.mean[0]), float(np.sqrt(variance))

    def risk_instability(self, rows: Ints) -> pd.DataFrame:
        """Set each of these rows' risks under the full fit against those under the refits."""
        design, blocks = self._design, []
        tail = (1 - design.settings.confidence_level) / 2
        for model, by_refit in self._risks.items():
            if (columns := self._predictions.columns(model, Output.RISKS, design.whole)) is None:
                continue
            risk, refits = columns[rows, design.study.question.last.position], np.array(by_refit)
            refits = refits if len(rows) == refits.shape[1] else refits[:, rows]
            block = {"model": model, "row": rows, "risk": risk}
            block["standard_deviation"] = refits.std(axis=0, dtype=float)
            block["mean_absolute_error"] = sum(np.abs(r - risk) for r in refits) / len(refits)
            limits = np.quantile(refits, [tail, 1 - tail], axis=0, overwrite_input=True)
            blocks.append(block | dict(zip(("low", "high"), limits.astype(float), strict=True)))
        return stacked(blocks, ["model"], COLUMNS["instability"][1:])


@dataclass
class _RefitScorer:
    """Goes to each worker, which computes the cached properties once for all its refits."""

    design: Design
    #: Those of the fit to all the rows.
    predictions: Predictions
    #: Each analysis with its subgroup, in the order of the results.
    wanted: list[tuple[Analysis, int | None]]
    refit: Callable[[Ints], Predictions]

    @cached_property
    def _rows(self) -> dict[int | None, ScoredRows]:
        """By subgroup, for those that have rows."""
        subgroups = {subgroup for _, subgroup in self.wanted}
        rows = {code: ScoredRows.of(self.design, (0,), code, pooled=True) for code in subgroups}
        return {code: some.without_resampling() for code, some in rows.items() if some is not None}

    @cached_property
    def _apparent(self) -> list[Quantities]:
        """The results of the fit to all the rows, with their influences."""
        design, apparent = self.design, []
        for analysis, subgroup in self.wanted:
            results = {}
            if subgroup in self._rows and not analysis.is_figure:
                rows = self._rows[subgroup]
                results = run_quietly(analysis, self.predictions, rows, design.study.models)
            by_model = {model: result.quantities for model, result in results.items()}
            apparent.append(with_differences(by_model, design.settings.reference))
        return apparent

    def score(self, number: int) -> _ScoredRefit:
        counts, risks = self.design.resample(number), {}
        refit = self.refit(counts)
        failed_anyway = {(request, model) for request, model, *_ in self.predictions.failures()}
        failures = {
            model: error
            for request, model, _, error in refit.failures()
            if (request, model) not in failed_anyway
        }
        for model in self.design.trained:
            if (columns := refit.columns(model, Output.RISKS, (0,))) is not None:
                risks[model] = columns[:, refit.question.last.position].astype(np.float32)
        with held_back(Warning):
            numbers = dict(self._numbers(refit, counts, number < _REFITS_WITH_INFLUENCES))
        return _ScoredRefit(numbers, risks, failures, refit.warnings)

    def _numbers(
        self, refit: Predictions, counts: Ints, with_influences: bool
    ) -> Iterator[tuple[_Key, Floats]]:
        design, once_each = self.design, np.ones(len(counts))
        originals = {code: rows.repeated(once_each) for code, rows in self._rows.items()}
        resamples = {code: rows.repeated(counts) for code, rows in self._rows.items()}
        has_out_of_bag: set[Any] = set()
        for position, (analysis, subgroup) in enumerate(self.wanted):
            original, resample = originals.get(subgroup), resamples.get(subgroup)
            if original is None or resample is None:
                continue
            on_data = run_quietly(analysis, refit, original, design.trained)
            on_resample = run_quietly(analysis, refit, resample, design.trained)
            yield from self._optimisms(position, on_resample, on_data)
            if with_influences:
                known = instabilities(design, self._apparent[position], on_data)
                for contrast, by_quantity in known.items():
                    for number, values in enumerate(by_quantity):
                        key = _Key("instability", position, contrast, number)
                        yield key, np.where(np.isinf(values), np.nan, values)
            # One measure with a chance level is enough to show that the bootstrap flatters a model.
            models = [m for m in on_data if m not in has_out_of_bag and _has_chance(on_data[m])]
            if models and subgroup is None and (left_out := original.repeated(counts == 0)):
                has_out_of_bag.update(models)
                for model, result in run_quietly(analysis, refit, left_out, models).items():
                    key = _Key("out of bag", position, Contrast(model))
                    yield key, result.quantities[0].result.basis.values

    def _optimisms(
        self, position: int, on_resample: dict[Any, ModelResult], on_data: dict[Any, ModelResult]
    ) -> Iterator[tuple[_Key, Floats]]:
        """Yield how much better each refit does on its resample, and then each difference."""
        design, compared = self.design, dict[Any, list[Floats]]()
        for model in (model for model in on_resample if model in on_data):
            a, b = on_resample[model], on_data[model]
            compared[model] = []
            for number, (ours, theirs) in enumerate(zip(a.quantities, b.quantities, strict=True)):
                optimism = ours.result.basis.values - theirs.result.basis.values
                yield _Key("optimism", position, Contrast(model), number), optimism
                if ours.is_compared:
                    compared[model].append(optimism)
            if a.line is not None and b.line is not None:
                yield _Key("line optimism", position, Contrast(model)), a.line - b.line
        zeros = [0 * optimism for optimism in next(iter(compared.values()), [])]
        compared |= {model: zeros for model in design.study.models if model not in design.trained}
        of_reference = compared.get(design.settings.reference, [])
        for model, of_model in compared.items():
            for number, (first, second) in enumerate(zip(of_model, of_reference, strict=False)):
                yield _Key("optimism", position, Contrast(model, True), number), first - second


def _has_chance(result: ModelResult) -> bool:
    """Tell whether its first quantity has a level that a useless model would reach."""
    return any(q.result.basis.measure.chance is not None for q in result.quantities[:1])
