"""How many subjects a study needs, found by scaling a result's own errors to other sizes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from .._data.arrays import Bools, Floats
from .._data.cohort import Cohort
from .._data.landmark import followed_from
from .._data.messages import NotEstimableError, listed, warn
from .._data.warning_classes import InputWarning
from .asked import Asked
from .inference import Inference
from .scale import Scale
from .timeline import Timeline
from .uncertainty import ROUNDING, oriented

# With fewer cases or controls, the pilot's variance is commonly off by a quarter or more.
_ENOUGH_IN_PILOT = 50
# With fewer in the planned study, its errors no longer follow the square root of its size.
_ENOUGH_IN_STUDY = 20
# A difference of fewer standard errors leaves the size uncertain by more than 40%.
_WELL_KNOWN_DIFFERENCE = 10
# The search covers studies up to this many times the pilot.
_LARGEST_FACTOR = 1e12
# How many times the pilot's largest likely difference may be planned for without a warning.
_MOST_STRETCH = 4.0


@dataclass(frozen=True, repr=False)
class SampleSize:
    """The size of a planned study, from a result's ``sample_size``.

    The study is taken to be like the pilot in case mix, censoring, sampling weights and, for an
    unpaired comparison, the ratio of the two cohorts, which are counted together.

    Attributes
    ----------
    n_subjects : int
        How many to recruit; with a landmark, how many must be at risk at the first. For a curve,
        that is enough at every horizon or threshold.
    n_events : int
        The events of the cause to expect among them: after any landmark, and by the last horizon.
    aim : str
        What this size achieves.

    References
    ----------
    Riley RD, Collins GS, Ensor J, et al. (2022). Minimum sample size calculations for external
    validation of a clinical prediction model with a time-to-event outcome. Statistics in Medicine
    41, 1280-1295.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import concordance_index
    >>> X, y = load_gbsg2()
    >>> concordance_index(y, X["pnodes"], tau=1825).sample_size(width=0.05)
    SampleSize(1,117 subjects with 464 events, for a 95% interval of width 0.05)
    """

    __module__ = "sksurv_tdroc"
    n_subjects: int
    n_events: int
    aim: str
    _columns: dict[str, list[Any]] = field(compare=False)

    def to_frame(self) -> pd.DataFrame:
        """Return what each horizon or threshold needs by itself; NaN where the pilot cannot say."""
        return pd.DataFrame(self._columns)

    def __repr__(self) -> str:
        size = f"{self.n_subjects:,} subjects with {self.n_events:,} events"
        return f"SampleSize({size}, for {self.aim})"


class Counts(NamedTuple):
    """A pilot's subjects, and the events of the cause behind each entry of its result."""

    n_subjects: int
    n_events: Floats
    #: Whether the subjects are those at risk at a landmark, rather than all who were recruited.
    at_landmark: bool

    @classmethod
    def of(cls, cohort: Cohort, timeline: Timeline | None, options: Asked, size: int) -> "Counts":
        """Count for a result with `size` entries. One without a timeline is a concordance."""
        if timeline is None:  # its cohort starts at any landmark already
            is_case = cohort.event == int(options["cause"]) if options else cohort.event > 0
            n_cases = np.sum(is_case & (cohort.time <= float(options.get("tau", np.inf))))
            at_landmark = float(options.get("landmark", 0)) > 0
            return cls(_count_subjects(cohort), np.full(size, float(n_cases)), at_landmark)
        times, landmarks = timeline.times, timeline.landmarks
        starts = [None] if landmarks is None else np.unique(landmarks).tolist()
        events = np.empty(len(times))
        for start in starts:
            followed = followed_from(cohort, start)
            case_times = followed.time[followed.event == timeline.cause]
            own = slice(None) if landmarks is None else landmarks == start
            events[own] = case_times.searchsorted(times[own], "right")
        return cls(
            _count_subjects(followed_from(cohort, starts[0])),
            events if len(events) == size else np.full(size, events.max()),
            (starts[0] or 0) > 0,
        )

    def beside(self, other: "Counts", *, paired: bool) -> "Counts":
        """Return the counts behind a comparison of two results."""
        combine = np.maximum if paired else np.add
        return Counts(
            int(combine(self.n_subjects, other.n_subjects)),
            combine(self.n_events, other.n_events),
            self.at_landmark or other.at_landmark,
        )


def _count_subjects(cohort: Cohort) -> int:
    return len(cohort) if cohort.subject is None else len(np.unique(cohort.subject))


@dataclass(frozen=True, eq=False)
class Pilot:
    """What planning needs of a result. Each array has an element for each of its entries.

    A *factor* is the size of the planned study over that of the pilot.
    """

    inference: Inference
    #: The error that falls with the square root of the size.
    sampling_error: Floats
    #: What limits add for a subject or two more, which falls with the size itself.
    small_count_error: Floats | float
    counts: Counts
    #: The columns that say which horizon or threshold each entry is for.
    labels: dict[str, Any]

    def errors_at(self, factor: Floats) -> Floats:
        """Return the errors that the planned study's limits and tests would use."""
        pilot, small = self.inference, np.square(self.small_count_error)
        # The rest allows for what a few cases may hide. It fades in a larger study; but in a large
        # pilot it is mere noise, which must not be blown up for a smaller one.
        rest = (pilot.allowance + pilot.standard_error**2 - self.sampling_error**2 - small).clip(0)
        variance = self.sampling_error**2 / factor + small / factor**2
        variance += rest / np.maximum(factor, factor**2)
        errors: Floats = np.sqrt(variance / (1 - 1 / (pilot.sizes * factor).clip(min=2)))
        return errors

    def for_width(self, width: float, level: float) -> SampleSize:
        pilot, scale = self.inference, self.inference.scale
        if width >= scale.high - scale.low:
            raise ValueError(
                f"width={width:g} is no less than the measure's whole range, from {scale.low:g} to "
                f"{scale.high:g}. Give the distance between the two limits, such as 0.1."
            )
        if scale.link == "identity":  # the study's limits need not be cut where the pilot's are
            scale = Scale(-np.inf, np.inf)

        def is_enough(factor: Floats) -> Bools:
            planned = replace(
                pilot,
                standard_error=self.sampling_error / np.sqrt(factor),
                errors=self.errors_at(factor),
                sizes=pilot.sizes * factor,
                scale=scale,
            )
            low, high = planned.interval(level)
            return high - low <= width

        return self._plan(is_enough, f"a {100 * level:g}% interval of width {width:g}")

    def for_power(
        self, power: float, difference: float | None, alpha: float, alternative: str
    ) -> SampleSize:
        pilot = self.inference
        sought = pilot.values if difference is None else np.full(len(pilot.values), difference)
        if difference is not None and abs(difference) > pilot.scale.high:
            raise ValueError(
                f"difference={difference:g} is more than these two results can differ by. Give it "
                "on their own scale, such as 0.03."
            )
        effect = oriented(sought, alternative)
        if (is_hopeless := self._is_usable & (effect < ROUNDING)).any():
            whose = "The pilot's difference" if difference is None else "difference"
            raise ValueError(
                f"{whose} is {listed(sought[is_hopeless].round(4), 1)}{self._where(is_hopeless)}, "
                f"which no study can detect with alternative={alternative!r}. Pass the smallest "
                "difference that matters, first minus second, as difference=."
            )
        n_tails = 2 if alternative == "two-sided" else 1
        largest_likely = np.abs(pilot.values) + 2 * self.sampling_error

        def is_enough(factor: Floats) -> Bools:
            freedom = (pilot.sizes * factor - 1).clip(min=1)
            least = stdtrit(freedom, 1 - alpha / n_tails) * self.errors_at(factor)
            spread = (self.sampling_error / np.sqrt(factor)).clip(min=ROUNDING)
            enough: Bools = ndtr((effect - least) / spread) >= power
            return enough

        what = "the pilot's difference" if difference is None else f"a difference of {difference:g}"
        sides = "two-sided" if n_tails == 2 else "one-sided"
        plan = self._plan(
            is_enough, f"{100 * power:g}% power to detect {what}, {sides} at {100 * alpha:g}%"
        )
        if difference is None:
            self._warn_of_noisy_difference()
        elif (self._is_usable & (effect > _MOST_STRETCH * largest_likely)).any():
            warn(
                f"The pilot's two results are far too alike to differ by {difference:g}. Two that "
                "did would have a larger variance, so this size is too small. Plan from scores "
                "that differ about as much as you expect.",
                InputWarning,
            )
        return plan

    @property
    def _is_usable(self) -> Bools:
        """Marks the entries that are defined, and show some spread to scale."""
        return (self.sampling_error > ROUNDING) & (self.inference.sizes >= 2)

    def _where(self, entries: Bools) -> str:
        return "".join(
            f" at {name} {listed(np.asarray(values)[entries], 3)}"
            for name, values in self.labels.items()
        )

    def _smallest_factors(self, is_enough: Callable[[Floats], Bools]) -> Floats:
        """Bisect on the log scale, upwards from a study with two cases or controls."""
        low = 2 / self.inference.sizes.clip(2, _LARGEST_FACTOR)  # large-sample sizes are infinite
        high = np.full(len(low), _LARGEST_FACTOR)
        if not is_enough(high)[self._is_usable].all():
            raise ValueError("No study could be large enough for that. Ask for less precision.")
        for _ in range(50):
            enough = is_enough(middle := np.sqrt(low * high))
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.where(self._is_usable, high, np.nan)

    def _plan(self, is_enough: Callable[[Floats], Bools], aim: str) -> SampleSize:
        usable, sizes, counts = self._is_usable, self.inference.sizes, self.counts
        if not usable.any():
            raise NotEstimableError(
                "This result shows no spread to plan from: it is undefined, rests on one case, or "
                "has a standard error of 0. Use a larger pilot, or make_cohort."
            )
        if not usable.all():
            warn(
                f"The pilot is undefined or shows no spread{self._where(~usable)}, so the size may "
                "not be enough there. Use a larger pilot, or make_cohort.",
                InputWarning,
            )
        factors = self._smallest_factors(is_enough)
        n_subjects = np.ceil(factors * counts.n_subjects - 1e-6)
        n_events = np.round(n_subjects * counts.n_events / counts.n_subjects)
        largest = np.nanmax(n_subjects)
        if (is_small := usable & (sizes < _ENOUGH_IN_PILOT)).any():
            warn(
                f"The pilot has in effect only {sizes[is_small].min():.0f} cases or controls"
                f"{self._where(is_small & (sizes == sizes[is_small].min()))}, too few to tell its "
                "variance, so the size may be off by a quarter or more. Check it with make_cohort.",
                InputWarning,
            )
        if (planned := sizes[usable].min() * largest / counts.n_subjects) < _ENOUGH_IN_STUDY:
            warn(
                f"The planned study would have in effect only {planned:.0f} cases or controls. "
                "With so few, its precision varies widely by chance, so this is a rough guide.",
                InputWarning,
            )
        if len(n_subjects) > 1:
            hardest = np.arange(len(n_subjects)) == np.nanargmax(n_subjects)
            aim += f", even{self._where(hardest)}"
        columns = self.labels | {"n_subjects": n_subjects, "n_events": n_events}
        return SampleSize(
            int(largest),
            round(largest * counts.n_events[usable].max() / counts.n_subjects),
            f"{aim}, counting those at risk at the landmark" if counts.at_landmark else aim,
            {name: np.asarray(column).tolist() for name, column in columns.items()},
        )

    def _warn_of_noisy_difference(self) -> None:
        pilot = self.inference
        is_noisy = np.abs(pilot.values) < _WELL_KNOWN_DIFFERENCE * self.sampling_error
        if not (is_noisy := is_noisy & self._is_usable).any():
            return
        first = np.arange(len(is_noisy)) == is_noisy.argmax()
        value, low, high = (float(v[first][0]) for v in (pilot.values, *pilot.interval(0.95)))
        warn(
            f"The difference to detect is the pilot's own, {value:.3g}{self._where(first)}, and "
            f"its 95% interval runs from {low:.3g} to {high:.3g}. A size planned on so noisy a "
            "difference can be far too small. Pass the smallest that matters as difference=.",
            InputWarning,
        )
