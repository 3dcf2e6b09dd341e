"""Differences between models, and how much results change when the models are fitted again."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._data.arrays import Floats
from ..._data.progress import inner_bars
from ..._results.comparison import Comparison, compare
from ..designs.design import Design
from ..predictions import Predictions
from .analysis import Analysis, ModelResult, Quantity
from .rows import ScoredRows


class Contrast(NamedTuple):
    """A model by itself, or its difference from the reference model."""

    model: Any
    is_difference: bool = False

    def models(self, reference: Any) -> list[Any]:
        return [self.model, reference] if self.is_difference else [self.model]


Quantities: TypeAlias = dict[Contrast, Sequence[Quantity]]


def with_differences(by_model: Mapping[Any, Sequence[Quantity]], reference: Any) -> Quantities:
    difference = cache(compare)  # a curve of one horizon is also its own mean
    contrasts: Quantities = {Contrast(model): ours for model, ours in by_model.items()}
    for model, ours in by_model.items():
        if model != reference and reference in by_model:
            contrasts[Contrast(model, True)] = [
                a._replace(result=difference(a.result, b.result))
                for a, b in zip(ours, by_model[reference], strict=False)
                if a.is_compared
            ]
    return contrasts


def run_quietly(
    analysis: Analysis, predictions: Predictions, rows: ScoredRows, models: Iterable[Any]
) -> dict[Any, ModelResult]:
    """Run an analysis on other fits or weights, leaving out any model that gives no result."""
    results = {}
    for model in models:
        with suppress(Exception):
            if (values := analysis.read(predictions, model, rows)) is not None:
                results[model] = analysis.run(rows, values)
    return results


def instabilities(
    design: Design, first: Quantities, refitted: Mapping[Any, ModelResult]
) -> dict[Contrast, list[Floats]]:
    """Return each quantity's instability, as a PartEstimate defines it.

    `refitted` holds the results of the trained models' second fits, on the rows of `first`. A
    contrast is missing if its instability cannot be known.
    """
    by_model = {
        model: quantities
        for (model, is_difference), quantities in first.items()
        if not is_difference and model not in design.trained
    }
    by_model |= {model: result.quantities for model, result in refitted.items()}
    second = with_differences(by_model, design.settings.reference)
    # Predictions that were made elsewhere come without the fits that could show their instability.
    without_fits = {m for m, p in design.provenance.items() if p.is_trained and not p.is_model}
    with inner_bars(shown=design.settings.progress):
        return {
            contrast: [
                _instability(quantity, second[contrast][number] if contrast in second else None)
                for number, quantity in enumerate(quantities)
            ]
            for contrast, quantities in first.items()
            if without_fits.isdisjoint(contrast.models(design.settings.reference))
        }


def _instability(first: Quantity, second: Quantity | None) -> Floats:
    basis = first.result.basis
    if first.is_model_free or (second is not None and second.result is first.result):
        return 0 * basis.values
    if basis.sample.is_one_unit or not basis.statistic.analytic:
        return np.nan * basis.values
    if second is None:
        return np.full(len(basis.values), np.inf)
    # The variance of a paired difference is the sum of its units' squared influences.
    error = Comparison(first.result, second.result, "two-sided", True, None).standard_error
    variance: Floats = np.nan_to_num(np.atleast_1d(error) ** 2, nan=np.inf)
    return variance
