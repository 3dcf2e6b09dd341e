"""Reading the arguments of a metric that judges risks at one horizon."""

from typing import Any, NamedTuple

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.cohort import read_outcome
from .._data.horizons import read_landmark, read_times
from .._data.messages import NotEstimableError, shown
from .._data.risks import read_risks
from .._methods.cumulative import CumulativeGroups
from .._methods.description import Method, Options, Wording
from .._methods.known_outcomes import KnownOutcomes
from .._results.asked import asked_by
from .._results.timeline import Timeline
from .cumulative_curve import CumulativeLayout
from .description import describe_curve
from .follow_up import REASONS_UNDEFINED
from .survival_for_risk import warn_if_survival


class AtHorizon(NamedTuple):
    """Those followed to the horizon, their risks, and their `rows` in the cohort (None: all).

    `known` holds their censoring weights, if the user said where those come from.
    """

    groups: CumulativeGroups
    risk: Floats
    rows: Ints | None
    timeline: Timeline
    known: KnownOutcomes | None


def read_at_horizon(
    measure: str, y_true: Any, y_risk: Any, weight: Any, options: Options, *, needs_control: bool
) -> AtHorizon:
    """`options` holds ``time``, ``landmark``, ``cause``, ``censoring`` and ``X`` as passed."""
    time, landmark = _read_one("time", options["time"]), options["landmark"]
    read_landmark(landmark)
    cohort, cause = read_outcome(
        y_true, options["cause"], weight, needs_case=False, y_risk=y_risk, X=options["X"]
    )
    layout = CumulativeLayout(cohort, cause, {**options, "times": time}, others_are_controls=True)
    (risk,) = read_risks(y_risk, cohort, layout.horizons, layout.landmarks)
    follow_up = layout.first
    groups = follow_up.groups(layout.horizons)
    faults = follow_up.faults(groups, needs_pairs=False)
    # If the last one followed has the event, the Kaplan-Meier risk is 1 however many were lost.
    if needs_control and groups.n_controls[0] == 0 and (groups.cohort.event == 0).any():
        faults[REASONS_UNDEFINED.index("no control left")] = True
    if faults.any():
        raise NotEstimableError(
            f"The {measure} is undefined at time {time:g} ({REASONS_UNDEFINED[faults.argmax()]}). "
            f"{follow_up.what_works(needs_control)}"
        )
    risk = risk if follow_up.rows is None else risk.take(follow_up.rows)
    warn_if_survival(groups, [risk])
    asked = asked_by(options, cause)
    timeline = Timeline(cohort, cause, layout.horizons, layout.landmarks, asked=asked)
    known = None
    if options["censoring"] is not None:
        known = KnownOutcomes(groups, follow_up.censoring(groups))
    return AtHorizon(groups, risk, follow_up.rows, timeline, known)


def _read_one(name: str, value: Any) -> float:
    if value is None or isinstance(value, str) or len(numbers := read_times(value, name)) > 1:
        raise ValueError(
            f"{name} must be one number; got {shown(value)}. For several horizons, call this once "
            "for each, with the risks predicted for it."
        )
    return float(np.squeeze(numbers))


def describe_at_horizon(what: str, options: Options, method: Method) -> Wording:
    return describe_curve(what, "", {**options, "times": options["time"]}, method)
