"""Caveats that pass on what went wrong along the way: models' failures, and our own warnings."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from ..._data.messages import HeldWarning
from ..._data.warning_classes import (
    BelowChanceWarning,
    ModelFailedWarning,
    UndefinedEstimateWarning,
    UndefinedHorizonWarning,
)
from ..._table.procedure import Caveat
from ..designs.design import Design
from ..predictions import Predictions
from .refits import Refits
from .results import AnalysisResults


def failed_models(design: Design, failures: pd.DataFrame, refits: Refits) -> Iterator[Caveat]:
    of_folds = failures[: len(failures) - len(refits.failures)]
    if len(of_folds):
        names = design.part_names or design.whole
        first = of_folds.drop_duplicates("model").itertuples()
        facts = {"failures": [(row.model, names[row.fold], row.error) for row in first]}
        yield Caveat("failed_models", facts, ModelFailedWarning)
    for model in dict.fromkeys(model for model, _, _ in refits.failures):
        errors = [error for failed, _, error in refits.failures if failed == model]
        counted = {"model": model, "count": len(errors), "error": errors[0]}
        yield Caveat("failed_refits", counted, ModelFailedWarning)


class _Heard(NamedTuple):
    """A warning about one model. `horizon` is None if it is the last, or none in particular."""

    model: Any
    warning: HeldWarning
    horizon: tuple[float, float | None] | None = None


def warnings_of_models(
    design: Design, predictions: Predictions, results: list[AnalysisResults]
) -> Iterator[Caveat]:
    """Say each thing once, however many parts warned of it, and name the models that it is of."""
    heard = [*(_Heard(*pair) for pair in predictions.warnings), *_from_analyses(design, results)]
    alike: dict[tuple[str, Any], list[_Heard]] = {}
    for one in sorted(heard, key=lambda one: one.horizon is not None):
        key: tuple[str, Any] = _without_numbers(one.warning.text), None
        if (earlier := alike.get(key)) and earlier[0].warning.text != one.warning.text:
            # Folds differ in the numbers that a warning names, but another model's are its own.
            is_new_model = all(other.model != one.model for other in earlier)
            key = key[0], (one.model,) if is_new_model else None
        alike.setdefault(key, []).append(one)
    for same in alike.values():
        (_, (text, category), horizon), models = same[0], dict.fromkeys(one.model for one in same)
        facts = {"text": text, "models": list(models), "horizon": horizon}
        yield Caveat("model_warning", facts, category if horizon is None else None)


def _from_analyses(design: Design, results: list[AnalysisResults]) -> Iterator[_Heard]:
    """Yield the warnings about the whole cohort, except those that have a caveat of their own."""
    said_elsewhere: tuple[type[Warning], ...] = (UndefinedHorizonWarning, BelowChanceWarning)
    if design.site_names:
        said_elsewhere += (UndefinedEstimateWarning,)
    for analysis, subgroup, parts, _ in results:
        horizon = None
        if analysis.horizon is not None and analysis.horizon != analysis.question.last:
            if analysis.is_figure:  # the page does not show it
                continue
            horizon = analysis.horizon.time, analysis.horizon.landmark
        for part in parts if subgroup is None else ():
            for model, warning in part.warnings:
                if not issubclass(warning.category, said_elsewhere):
                    yield _Heard(model, warning, horizon)


def warnings_of_refits(predictions: Predictions, refits: Refits) -> Iterator[Caveat]:
    """Count the refits that gave each warning, unless the fit to all the rows gave it too."""
    first: dict[tuple[Any, str], HeldWarning] = {}
    counts: Counter[tuple[Any, str]] = Counter()
    for of_refit in refits.warnings:
        by_key = {(model, _without_numbers(warning.text)): warning for model, warning in of_refit}
        first = by_key | first
        counts.update(by_key.keys())
    known = {(model, _without_numbers(warning.text)) for model, warning in predictions.warnings}
    for key, count in counts.items():
        if key not in known:
            facts = {"text": first[key].text, "model": key[0], "count": count}
            yield Caveat("refit_warning", facts, first[key].category)


def _without_numbers(text: str) -> str:
    return re.sub(r"[\d.,e+-]*\d", "", text)
