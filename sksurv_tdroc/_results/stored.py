"""The state of a pickled result, from any release."""

from dataclasses import replace
from typing import Any

from .._methods.combinations import Difference
from .measure import ACCURACY, BRIER, CALIBRATION, OBSERVED, SKILL, Measure, discrimination
from .measure import net_benefit_up_to as net_benefit

_BEFORE_MEASURES = ("_scale", "_chance", "_weighting")


def with_measure(state: dict[str, Any]) -> dict[str, Any]:
    if "_measure" in state:
        return state | {"_measure": Measure.from_plain(state["_measure"])}
    kept = {name: value for name, value in state.items() if name not in _BEFORE_MEASURES}
    if "_a" in state:
        a, b = state["_a"].basis, state["_b"].basis
        split = None if state["paired"] else len(a.sample.weight)
        exact = a.exact and b.exact and Difference(a.exact, b.exact, split)
        return kept | {"_measure": a.measure.minus(b.measure), "_exact": exact}
    return kept | {"_measure": _inferred(state)}


def _inferred(state: dict[str, Any]) -> Measure:
    """Releases 0.1.0 and 0.2.0 kept no measure: only a name, and for risks a named scale."""
    if (scale := state.get("_scale")) is not None and hasattr(scale, "measure"):
        known = (BRIER, SKILL, OBSERVED, net_benefit(-scale.low), *CALIBRATION.values())
        return next(measure for measure in known if measure.name == scale.measure)
    name = state["_name"].replace("ROC curve", "Sensitivity")
    for measure in ACCURACY.values():
        if measure.title in name:
            return replace(measure, chance=state.get("_chance"))
    return discrimination(name)
