"""The horizons of a curve, and how a mean weights them."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from .._data.arrays import Bools, Floats
from .._data.cohort import Cohort
from .._data.landmark import at_landmark
from .._data.messages import NotEstimableError
from .._data.options import check_choice
from .._data.typing import MeanWeighting
from .._methods.combinations import Assembled, Part
from .._methods.mean import Incidence, Mean, warn_if_curve_ends_early
from .._methods.statistic import Statistic
from .asked import Asked


@dataclass(frozen=True, eq=False)
class Timeline:
    """The horizons of a curve, with the cohort and the cause that they refer to.

    `landmarks` has one value per horizon. `advice` is a sentence for error messages, which says why
    some horizons are undefined. `asked` holds the options that the metric was called with.
    """

    cohort: Cohort
    cause: int
    times: Floats
    landmarks: Floats | None = None
    advice: str = ""
    asked: Asked | None = None

    def in_order(self) -> "Timeline":
        """Return the same timeline with its horizons in ascending order."""
        order = np.argsort(self.times, kind="stable")
        landmarks = None if self.landmarks is None else self.landmarks[order]
        return replace(self, times=self.times[order], landmarks=landmarks)

    def mean(self, curve: Statistic, among: Bools, weighting: str) -> Mean:
        """Return the statistic that averages `curve` over the horizons that `among` marks."""
        check_choice("weighting", weighting, get_args(MeanWeighting))
        if not among.any():
            raise NotEstimableError(f"No horizon is defined, so there is no mean. {self.advice}")
        incidence = self._incidence(among) if weighting == "events" else None
        return Mean(curve, self.times, among, incidence, by_time=weighting == "time")

    def _incidence(self, among: Bools) -> Statistic:
        """Return the cumulative incidence at each horizon's landmark, and then at each horizon.

        Its growth gives the weights of a mean by events. If all the horizons share one landmark, it
        is estimated among those at risk then.
        """
        cohort, landmarks = self.cohort, self.landmarks
        points = np.r_[
            np.full(len(self.times), -1.0) if landmarks is None else landmarks, self.times
        ]
        if landmarks is None or landmarks.min() < landmarks.max():
            last = float(self.times[among].max())
            warn_if_curve_ends_early(cohort, self.cause, last, "mean('uniform')")
            return Incidence(cohort, self.cause, points)
        survivors = at_landmark(cohort, float(landmarks[0]))
        part = Part(
            Incidence(survivors, self.cause, points), np.arange(len(points)), survivors.rows
        )
        return Assembled([part], len(points))
