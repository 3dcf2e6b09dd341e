"""What a report asks: of whom, about which event, by when, and by which metrics."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal, NamedTuple

import numpy as np

from .._data.arrays import Floats
from .._data.horizons import AT_ENTRY, read_landmarks
from .._data.typing import CalibrationMethod
from .._results.measure import Measure


class Output(Enum):
    """What every model is asked for at the question's times, whatever the metrics.

    The value is what a report's failures call it.
    """

    SCORES = "ROC curve"
    RISKS = "calibration"


class Horizon(NamedTuple):
    """One of the question's times, with its position among them and its landmark."""

    position: int
    time: float
    landmark: float | None

    @property
    def axis(self) -> dict[str, Any]:
        """Its values in the table's columns."""
        return {"time": self.time, "landmark": self.landmark}


@dataclass(frozen=True, kw_only=True)
class ReportMetric:
    """What a report knows of one of its scorers."""

    #: The name of its function, such as "concordance_index", whatever the scorer is called.
    function: str
    measure: Measure
    #: Every option of the scorer. A censoring model, a target or a callable stands here as text.
    options: Mapping[str, Any]
    #: Whether the user's own callable reads the models for it.
    is_read_by_user: bool
    #: Whether its result is a curve along its times, rather than one number.
    has_horizons: bool
    #: Whether the user chose its times. Otherwise they are quantiles of the case times.
    has_named_times: bool
    #: The options in which it departs from the rest of the report: cause, landmark or censoring.
    departures: tuple[str, ...] = ()

    def takes(self, option: str) -> bool:
        return option in self.options

    @property
    def times(self) -> Any:
        return self.options.get("times")

    @property
    def cause(self) -> int | None:
        return self.options.get("cause")

    @property
    def landmarks(self) -> Floats | None:
        return read_landmarks(self.options.get("landmark"), self.times)

    @property
    def until(self) -> float:
        """The last time that it looks at; infinite for a concordance without a limit."""
        end = self.times if self.has_horizons else self.options["tau"]
        return np.inf if end is None else float(np.max(end))


@dataclass(frozen=True, kw_only=True)
class Question:
    """Every table, figure, count and sentence of a report follows from this."""

    times: Floats | None
    unit: str | None
    #: The codes of all the causes in the target.
    causes: list[int]
    #: The one that the report is about; None if the target has only one.
    cause: int | None
    #: One for all the times, or one for each.
    landmarks: Floats | None
    #: Where censoring weights come from: the scored rows, another target, or a model.
    censoring: Literal["kaplan_meier", "target", "model"]
    thresholds: Floats | None
    calibration_method: CalibrationMethod
    #: What the user calls each cause, by its code.
    event_names: dict[int, str]
    metrics: dict[Any, ReportMetric]
    #: Whether the keys of `metrics` are the user's own names.
    has_named_metrics: bool
    #: The AUC whose scores the ROC curves show, and the Brier score whose risks are calibrated.
    outputs: dict[Output, ReportMetric]

    @property
    def requests(self) -> dict[Any, ReportMetric]:
        """All that each model is asked for: by a metric's name, or by an Output."""
        return {**self.metrics, **self.outputs}

    @property
    def horizons(self) -> list[Horizon]:
        """The distinct ones, in the order in which they were given."""
        times = np.empty(0) if self.times is None else self.times
        distinct: dict[tuple[float, float | None], Horizon] = {}
        for position, time in enumerate(times.tolist()):
            landmark = None
            if self.landmarks is not None:
                landmark = float(self.landmarks.take(position, mode="clip"))
            distinct.setdefault((time, landmark), Horizon(position, time, landmark))
        return list(distinct.values())

    @property
    def has_several_landmarks(self) -> bool:
        return len({horizon.landmark for horizon in self.horizons}) > 1

    @property
    def last(self) -> Horizon:
        """The horizon of the page's figures."""
        return max(self.horizons, key=lambda horizon: (horizon.time, horizon.landmark or 0))

    @property
    def landmark(self) -> float | None:
        """The landmark of the last horizon, at which the cohort is counted."""
        return shared_landmark(self.landmarks) if self.times is None else self.last.landmark

    @property
    def until(self) -> float:
        """The last time that any metric looks at; infinite if one takes the whole follow-up."""
        if self.times is not None:
            return self.last.time
        return max(
            np.inf if metric.has_horizons and not metric.has_named_times else metric.until
            for metric in self.metrics.values()
        )

    @property
    def main_cause(self) -> int:
        """The code of the event that the report is about, also where there is only one."""
        return self.cause or max(self.causes, default=1)

    @property
    def has_incident_roc(self) -> bool:
        """Whether the cases of its ROC curves fail at the horizon, rather than by it."""
        return Output.SCORES in self.outputs and not self.outputs[Output.SCORES].takes("landmark")


def shared_landmark(landmarks: Floats | None) -> float | None:
    """Return the landmark that all horizons have, if there is one."""
    return None if landmarks is None or np.ptp(landmarks) else float(landmarks[0])


def as_option(landmark: float | None) -> float | Literal["entry"] | None:
    """Return a landmark as the public functions take it."""
    return "entry" if landmark == AT_ENTRY else landmark
