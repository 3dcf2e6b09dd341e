"""What pooling over sites needs of a result, besides its estimate and its error."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._counting.sums import ratio, sum_by
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .._data.landmark import followed_from
from .._methods.brier import BrierScore, Skill
from .._methods.combinations import Assembled
from .._methods.mean import Mean
from .._methods.members import smallest_size
from .._methods.statistic import Statistic
from .analytic import Analytic
from .measure import BRIER, SKILL, Measure
from .sample import Sample
from .timeline import Timeline


class SiteTerms(NamedTuple):
    """Each field has a number for each of the result's entries, and NaN where it does not apply.

    The fields are also columns of a pooling frame and of a report's table.
    """

    #: The subjects followed from the landmark; fewer if their weights are unequal.
    effective_subjects: Floats
    #: The cases or the controls, whichever are fewer, counted by subject and not by group.
    effective_cases: Floats
    #: The mean predicted risk, for the measures of calibration.
    expected_risk: Floats
    #: A Brier score or its skill, written as a ratio of two terms that are unbiased however small
    #: the site is. Both exist even where the site has no case, and so no skill of its own.
    numerator: Floats
    denominator: Floats
    #: The variance of the observed risk, which is the source of the noise in a skill's denominator.
    risk_variance: Floats
    #: The shares of the subjects who are followed to the horizon, and who are censored before it.
    share_followed: Floats
    share_lost: Floats

    @classmethod
    def from_columns(cls, rows: Mapping[str, Any], n_subjects: Floats, n_cases: Floats) -> Self:
        """Read the terms from the columns of a pooling frame or of a report's table.

        Release 0.3.0 wrote no such columns. Then `n_subjects` and `n_cases` stand in for the
        effective numbers, and the other terms are NaN.
        """
        unknown = np.full(len(n_cases), np.nan)
        stand_ins = {"effective_subjects": n_subjects, "effective_cases": n_cases}
        columns = (rows.get(name, stand_ins.get(name, unknown)) for name in cls._fields)
        return cls(*(np.asarray(column, dtype=float) for column in columns))

    @classmethod
    def mean(cls, imputations: Sequence["SiteTerms"]) -> Self:
        """Average each term over the imputed data sets that have it."""
        terms = np.array(imputations)
        return cls(*ratio(np.nansum(terms, axis=0), (~np.isnan(terms)).sum(axis=0)))

    def minus(self, other: "SiteTerms", *, paired: bool) -> "SiteTerms":
        """Return the terms of the difference between two results at one site."""
        shares_denominator = np.isclose(self.denominator, other.denominator, rtol=1e-9, atol=0)
        subjects, cases = (
            # The variances of independent cohorts add up.
            np.minimum(first, second) if paired else ratio(first * second, first + second, 0.0)
            for first, second in (
                (self.effective_subjects, other.effective_subjects),
                (self.effective_cases, other.effective_cases),
            )
        )
        return self._replace(
            effective_subjects=subjects,
            effective_cases=cases,
            expected_risk=(self.expected_risk + other.expected_risk) / 2,
            numerator=np.where(shares_denominator, self.numerator - other.numerator, np.nan),
        )


def site_terms(
    statistic: Statistic,
    sample: Sample,
    measure: Measure,
    timeline: Timeline | None,
    values: Floats,
    effective_size: Floats,
    expected_risk: float,
) -> SiteTerms:
    """Compute the terms of one result, from the ingredients that it holds."""
    n_entries, cohort = len(values), sample.cohorts[0]
    landmarks = [None] if timeline is None or timeline.landmarks is None else timeline.landmarks
    counts = {
        landmark: _count_subjects(followed_from(cohort, landmark)) for landmark in set(landmarks)
    }
    subjects = np.array([counts[landmark] for landmark in landmarks])
    ratio_terms = np.full((3, n_entries), np.nan)
    if measure.name == BRIER.name:
        ratio_terms = np.array(
            [values + _null_bias(statistic, sample), np.ones(n_entries), np.zeros(n_entries)]
        )
    elif measure.name == SKILL.name:
        ratio_terms = _skill_terms(statistic, sample)
    return SiteTerms(
        subjects if len(subjects) == n_entries else np.full(n_entries, subjects.mean()),
        np.where(np.isnan(values), 0, _count_cases(statistic, sample, measure, effective_size)),
        np.full(n_entries, expected_risk),
        *ratio_terms,
        *_follow_up_shares(timeline, n_entries),
    )


def _follow_up_shares(timeline: Timeline | None, n_entries: int) -> Floats:
    """Return the shares followed and lost, by each entry's horizon. A mean takes its last one."""
    if timeline is None:
        return np.full((2, n_entries), np.nan)
    times, landmarks = timeline.times, timeline.landmarks
    starts = [None] * len(times) if landmarks is None else landmarks.tolist()
    shares = {}
    for start, time in set(zip(starts, times, strict=True)):
        cohort = followed_from(timeline.cohort, start)
        is_lost = (cohort.event == 0) & (cohort.time < time)
        is_followed = np.where(cohort.event == 0, ~is_lost, cohort.time > time)
        shares[start, time] = ratio(np.array([is_followed.sum(), is_lost.sum()]), len(cohort))
    horizons = np.arange(n_entries) if len(times) == n_entries else [times.argmax()] * n_entries
    return np.array([shares[starts[k], times[k]] for k in horizons]).T


def _count_subjects(cohort: Cohort) -> float:
    return _effective_number(cohort.weight, cohort.subject)


def _effective_number(weight: Floats, unit: Ints | None) -> float:
    """Return Kish's effective number of units.

    A plain count would not do: in a case-cohort sample, it rises with the number of cases.
    """
    weight = weight if unit is None else sum_by(unit, weight, 0)
    return float(ratio(weight.sum() ** 2, weight @ weight, 0.0))


def _count_cases(
    statistic: Statistic, sample: Sample, measure: Measure, effective_size: Floats
) -> Floats:
    """Return the effective cases or controls, whichever are fewer, ignoring any groups."""
    weight, by_subject = sample.weight, Sample((replace(sample.cohorts[0], cluster=None),))
    if measure.name == SKILL.name and isinstance(statistic, Mean):
        # A mean of ratios is as unreliable as the one with the fewest cases.
        curve, n_times = statistic.curve, len(statistic.times)
        sizes = smallest_size(curve.members(weight), weight, by_subject.unit, n_times)
        return np.full(1, sizes[statistic.among].min())
    if sample.cohorts[0].cluster is None:
        return effective_size
    return smallest_size(statistic.members(weight), weight, by_subject.unit, len(effective_size))


def _risk_variance(null: Assembled[Any], sample: Sample) -> Floats:
    """Return the variance of the observed risk, which a null model gives to everyone."""
    incidence = null.derive(lambda score: score.observed_risk)
    risk = incidence.value(sample.weight)
    if sample.is_one_unit:
        return 0 * risk
    variance = Analytic(incidence, sample, risk, np.arange(len(risk))).standard_error ** 2
    n_units = _effective_number(sample.cohorts[0].weight, sample.cohorts[0].unit)
    # The spread of m subjects, or groups, about their own mean is too small by (m - 1) / m.
    return variance * (1 + 1 / max(n_units - 1, 1))


def _null_bias(statistic: Statistic, sample: Sample) -> Floats | float:
    """Return by how much a null Brier score is too low, on average; 0 for a model's score.

    The null model is fitted to the same outcomes that it is scored on. That lowers its score by the
    variance of the observed risk.
    """
    if isinstance(statistic, Mean):
        bias = _null_bias(statistic.curve, sample) + np.zeros(len(statistic.times))
        return statistic.of_values(bias, sample.weight)
    assert isinstance(statistic, Assembled)
    if not any(
        isinstance(part.statistic, BrierScore) and part.statistic.is_null
        for part in statistic.parts
    ):
        return 0.0
    return _risk_variance(statistic, sample)


def _skill_terms(statistic: Statistic, sample: Sample) -> Floats:
    """Return the `numerator`, `denominator` and `risk_variance` of a scaled Brier score.

    The denominator is the null Brier score, corrected for its bias. The numerator is the amount by
    which the model's score is lower than that.
    """
    if isinstance(statistic, Mean):
        if np.count_nonzero(statistic.among) > 1:
            return np.full((3, 1), np.nan)  # a mean of ratios has no single denominator
        return _skill_terms(statistic.curve, sample)[:, statistic.among]
    assert isinstance(statistic, Assembled)
    skills: Assembled[Skill] = statistic
    null, model = skills.derive(lambda skill: skill.null), skills.derive(lambda skill: skill.model)
    variance = _risk_variance(null, sample)
    unbiased_null = null.value(sample.weight) + variance
    return np.array([unbiased_null - model.value(sample.weight), unbiased_null, variance])
