"""What a report asks. Every table, figure, count and sentence comes from it."""

import re
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from .._data.arrays import Floats
from .._data.horizons import AT_ENTRY, read_landmarks
from .._data.typing import CalibrationMethod
from .._model_selection.scorer_base import Scorer
from .._report import words
from .._report.findings import MetricLabel


class Output(Enum):
    """What each model is asked for at `times`, whatever the metrics; the values say what for."""

    SCORES = "ROC curve"
    RISKS = "calibration"


class Horizon(NamedTuple):
    """One of the question's times, with its place among them and its landmark."""

    place: int
    time: float
    landmark: float | None

    @property
    def axis(self) -> dict[str, Any]:
        return {"time": self.time, "landmark": self.landmark}

    @property
    def landmark_option(self) -> float | str | None:
        return "entry" if self.landmark == AT_ENTRY else self.landmark


@dataclass(frozen=True, kw_only=True)
class Question:
    times: Floats | None
    unit: str | None
    #: None if the target has only one.
    cause: int | None
    #: One for all the times, or one for each.
    landmarks: Floats | None
    censoring: Any
    thresholds: Floats | None
    calibration_method: CalibrationMethod
    #: By the code of the cause.
    event_names: dict[int, str]
    #: The name of the event that the report is about, if it has one.
    event: str | None
    metrics: dict[Any, Scorer]
    labels: dict[Any, MetricLabel]
    #: How the models are read for each metric, and for each Output.
    readers: dict[Any, Scorer]
    #: For each metric that asks another question, the options in which it does.
    differing: dict[Any, list[str]]

    @property
    def horizons(self) -> list[Horizon]:
        """The distinct ones, in the order in which they were given."""
        times = np.empty(0) if self.times is None else self.times
        found: dict[Any, Horizon] = {}
        for place, time in enumerate(times.tolist()):
            start = None if self.landmarks is None else self.landmarks.take(place, mode="clip")
            horizon = Horizon(place, time, None if start is None else float(start))
            found.setdefault(horizon[1:], horizon)
        return list(found.values())

    @property
    def last(self) -> Horizon:
        """The horizon of the figures."""
        return max(self.horizons, key=lambda horizon: (horizon.time, horizon.landmark or 0))

    @property
    def landmark(self) -> float | None:
        """That of the last horizon, by which the cohort is counted."""
        return one_landmark(self.landmarks) if self.times is None else self.last.landmark

    @property
    def until(self) -> float:
        """The last time that any metric looks at; infinite if one takes the whole follow-up."""
        if self.times is not None:
            return self.last.time
        return max(
            last_time_of(scorer)
            if self.labels[metric].is_named or not scorer.has_horizons
            else np.inf
            for metric, scorer in self.metrics.items()
        )

    def by_horizon(self) -> str:
        """Write " by 5 years", or nothing."""
        if self.until == np.inf:
            return ""
        return f" by {words.moment(self.until, self.unit, 4)}" + " after entry" * (
            self.landmark == AT_ENTRY
        )

    def at_risk(self) -> str:
        """Write " at risk at 2 years", or nothing."""
        if self.landmark is None or self.landmark == AT_ENTRY:
            return ""
        return f" at risk at {words.moment(self.landmark, self.unit, 4)}"

    def write(self, horizon: Horizon) -> str:
        return words.horizon(horizon.time, horizon.landmark, self.unit)

    def named(self, text: str) -> str:
        return with_event_names(text, self.event_names)


def with_event_names(text: str, names: dict[int, str]) -> str:
    """Put the outcomes' names in place of "cause 1", in words of ours."""
    return re.sub(r"\bcause (\d+)\b", lambda found: names.get(int(found[1]), found[0]), text)


def last_time_of(scorer: Scorer) -> float:
    end: Any = scorer.times if scorer.has_horizons else scorer.tau
    return np.inf if end is None else float(np.max(end))


def landmarks_of(scorer: Scorer) -> Floats | None:
    return read_landmarks(getattr(scorer, "landmark", None), scorer.times)


def one_landmark(landmarks: Floats | None) -> float | None:
    """Return the landmark that all horizons share, if they do."""
    return None if landmarks is None or np.ptp(landmarks) else float(landmarks[0])
