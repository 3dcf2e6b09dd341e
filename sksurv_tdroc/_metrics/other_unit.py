"""Noticing risks that are for another horizon, as when a model counts days and y months."""

import numpy as np

from .._data.messages import warn
from .._data.warning_classes import InputWarning
from .._methods.cumulative import CumulativeGroups
from .direction import independent_share

# Units of time differ at least as weeks and months do, and a model's own errors are seldom so
# large. The cumulative hazards must differ by the first factor, and surely by the second.
_FACTOR, _SURE_FACTOR, _ERRORS = 4.0, 2.0, 3.0


def _moved(mean: float, observed: float, factor: float) -> float:
    """Return the mean risk after its cumulative hazard is scaled towards the observed one."""
    return float(1 - max(1 - mean, 0) ** (factor if mean < observed else 1 / factor))


def is_far_off(mean: float, observed: float) -> bool:
    """Tell whether two risks differ as much as another unit of time would make them."""
    return (_moved(mean, observed, _FACTOR) < observed) == (mean < observed)


def warn_if_other_unit(
    groups: CumulativeGroups, horizon: int, mean: float, observed: float
) -> bool:
    """Warn if the `mean` predicted risk by a horizon is several times off the `observed` one."""
    if not (0 < observed < 1 and is_far_off(mean, observed)):
        return False
    # Peto's size: the uncensored cohort that would leave as many followed past the horizon.
    n_followed = len(groups.cohort) - groups.cuts[horizon]
    size = min(n_followed / (1 - observed), groups.n_cases[horizon] / observed)
    size *= independent_share(groups.cohort)
    # On the arcsine scale the error of a share is 1 / (2 sqrt(size)), however rare the event.
    gap = np.ptp(np.arcsin(np.sqrt([observed, _moved(mean, observed, _SURE_FACTOR)])))
    if 2 * gap * np.sqrt(size) < _ERRORS:
        return False
    warn(
        f"The predicted risks by time {groups.times[horizon]:g} average {mean:.2g}, where the "
        f"observed risk is {observed:.2g}. So large a gap often means another unit of time, as "
        "when a model was fitted in days and is judged in months. Check that the model, the "
        "outcome and the horizon have one unit. Otherwise an equation's offset may be missing, or "
        "the weights of a case-cohort sample.",
        InputWarning,
    )
    return True
