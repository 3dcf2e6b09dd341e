"""Reading the state of a result that was pickled by this release or an earlier one."""

from dataclasses import replace
from typing import Any

from .._methods.combinations import Difference
from .measure import ACCURACY, BRIER, CALIBRATION, OBSERVED, SKILL, Measure, discrimination
from .measure import net_benefit_up_to as net_benefit

_REPLACED_BY_MEASURE = ("_scale", "_chance", "_weighting")
_RENAMED = {"_unseen": "_small_count_error", "_instead": "_fallback_resampling"}


def with_current_names(state: dict[str, Any]) -> dict[str, Any]:
    return {_RENAMED.get(name, name): value for name, value in state.items()}


def upgrade_state(state: dict[str, Any]) -> dict[str, Any]:
    """Return a result's attributes under their current names, and with a `Measure` object."""
    state = with_current_names(state)
    if "_measure" in state:
        return state | {"_measure": Measure.from_plain(state["_measure"])}
    attributes = {name: value for name, value in state.items() if name not in _REPLACED_BY_MEASURE}
    if "_a" in state:  # a comparison
        a, b = state["_a"].basis, state["_b"].basis
        split = None if state["paired"] else len(a.sample.weight)
        exact = None
        if a.exact is not None and b.exact is not None:
            exact = Difference(a.exact, b.exact, split)
        return attributes | {"_measure": a.measure.minus(b.measure), "_exact": exact}
    return attributes | {"_measure": _infer_measure(state)}


def _infer_measure(state: dict[str, Any]) -> Measure:
    """Work out the measure of a result from release 0.1.0 or 0.2.0, which stored none.

    A result for predicted risks names its measure in its scale. Any other is known by its title.
    """
    if (scale := state.get("_scale")) is not None and hasattr(scale, "measure"):
        known = (BRIER, SKILL, OBSERVED, net_benefit(-scale.low), *CALIBRATION.values())
        return next(measure for measure in known if measure.name == scale.measure)
    name = state["_name"].replace("ROC curve", "Sensitivity")
    for measure in ACCURACY.values():
        if measure.title in name:
            return replace(measure, chance=state.get("_chance"))
    return discrimination(name)
