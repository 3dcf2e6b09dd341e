"""A result reduced to what pooling needs: its question and its numbers, and no subject's row."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._data.arrays import Floats, Ints
from .._methods.mean import Mean
from .._methods.statistic import Statistic
from .asked import Asked, numbers_as_text
from .inference import Inference
from .measure import Measure
from .sample import Sample
from .site_terms import SiteTerms
from .timeline import Timeline

AXES = ("time", "landmark", "threshold")


class Totals(NamedTuple):
    """Of a whole cohort, whatever the horizon. They tell whether two results share their rows."""

    n_subjects: int
    n_events: int
    follow_up: float

    @classmethod
    def of(cls, sample: Sample) -> "Totals":
        cohorts = sample.cohorts
        return cls(
            sum(len(c) if c.subject is None else len(np.unique(c.subject)) for c in cohorts),
            sum(int(np.count_nonzero(c.event)) for c in cohorts),
            sum(float(c.time.sum() - (0 if c.entry is None else c.entry.sum())) for c in cohorts),
        )


class Question(NamedTuple):
    """`axes` has a row for each of AXES and a column per entry; NaN where one does not apply."""

    options: Asked
    axes: Floats

    @classmethod
    def of(
        cls, asked: Asked | None, statistic: Statistic, timeline: Timeline | None, at: Floats | None
    ) -> "Question":
        """`at` holds the thresholds of a decision curve."""
        if asked is None:
            raise ValueError(
                "This result does not record how it was computed, so it cannot be pooled. If an "
                "earlier release stored it, compute it again; for a ROC curve, pool the AUC or "
                "sensitivity_at_fpr()."
            )
        if timeline is None:
            return cls(asked, np.full((3, 1), np.nan))
        times, landmarks = timeline.times, timeline.landmarks
        if not isinstance(statistic, Mean):
            columns = (np.nan if axis is None else axis for axis in (times, landmarks, at))
            return cls(asked, np.array(np.broadcast_arrays(*columns)))
        used = np.flatnonzero(statistic.among)
        used = used[np.argsort(times[used], kind="stable")]
        by = "time" if statistic.by_time else "uniform" if statistic.incidence is None else "events"
        asked = asked | {"times in the mean": numbers_as_text(times[used]), "weighting": by}
        if landmarks is not None:
            asked["landmark"] = numbers_as_text(landmarks[used])
        return cls(asked, np.full((3, 1), np.nan))

    def minus(self, other: "Question", test: Asked) -> "Question":
        """Return the question of a comparison. Only single numbers can differ in their axes."""
        first, second = dict(self.options), dict(other.options)
        for name, mine, theirs in zip(AXES, self.axes, other.axes, strict=True):
            if not np.array_equal(mine, theirs, equal_nan=True):
                first[name], second[name] = numbers_as_text(mine), numbers_as_text(theirs)
        sides = {name: (first.get(name), second.get(name)) for name in first | second}
        both = {name: str(a) if a == b else f"{a} against {b}" for name, (a, b) in sides.items()}
        return Question(both | test, self.axes)


@dataclass(frozen=True, eq=False)
class Portable:
    measure: Measure
    name: str
    question: Question
    is_curve: bool
    inference: Inference
    totals: Totals
    terms: SiteTerms

    @property
    def alternative(self) -> str | None:
        """That of a comparison's test; None for any other result."""
        return self.question.options.get("alternative")

    def take(self, entries: Ints) -> "Portable":
        """Return these entries, in a plain record that no longer refers to the rows."""
        old = self.inference
        arrays = (old.values, old.standard_error, old.errors, old.sizes)
        values, standard_error, errors, sizes = (array[entries] for array in arrays)
        return replace(
            self,
            question=self.question._replace(axes=self.question.axes[:, entries]),
            inference=Inference(
                values, standard_error, errors, sizes, old.scale, old.extreme[entries]
            ),
            terms=SiteTerms(*(term[entries] for term in self.terms)),
        )
