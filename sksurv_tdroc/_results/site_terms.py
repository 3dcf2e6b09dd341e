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
    #: That of the observed risk, from which the denominator of a skill has its noise.
    risk_variance: Floats

    @classmethod
    def from_columns(cls, rows: Mapping[str, Any], n_subjects: Floats, n_cases: Floats) -> Self:
        """Read the terms. Frames and reports of release 0.3.0 have only the two counts."""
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
            np.minimum(ours, theirs) if paired else ratio(ours * theirs, ours + theirs, 0.0)
            for ours, theirs in zip(self[:2], other[:2], strict=True)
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
    size, cohort = len(values), sample.cohorts[0]
    landmarks = [None] if timeline is None or timeline.landmarks is None else timeline.landmarks
    counts = {at: _count_subjects(followed_from(cohort, at)) for at in set(landmarks)}
    subjects = np.array([counts[at] for at in landmarks])
    terms = np.full((3, size), np.nan)
    if measure.name == BRIER.name:
        terms = np.array([values + _null_bias(statistic, sample), np.ones(size), np.zeros(size)])
    elif measure.name == SKILL.name:
        terms = _skill_terms(statistic, sample)
    return SiteTerms(
        subjects if len(subjects) == size else np.full(size, subjects.mean()),
        np.where(np.isnan(values), 0, _count_cases(statistic, sample, measure, effective_size)),
        np.full(size, expected_risk),
        *terms,
    )


def _count_subjects(cohort: Cohort) -> float:
    return _effective_number(cohort.weight, cohort.subject)


def _effective_number(weight: Floats, unit: Ints | None) -> float:
    """Return Kish's number of units. In a case-cohort sample, a plain count rises with cases."""
    weight = weight if unit is None else sum_by(unit, weight, 0)
    return float(ratio(weight.sum() ** 2, weight @ weight, 0.0))


def _count_cases(
    statistic: Statistic, sample: Sample, measure: Measure, effective_size: Floats
) -> Floats:
    weight, by_subject = sample.weight, Sample((replace(sample.cohorts[0], cluster=None),))
    if measure.name == SKILL.name and isinstance(statistic, Mean):
        # A mean of ratios is as unreliable as the one with the fewest cases.
        curve, n_times = statistic.curve, len(statistic.times)
        each = smallest_size(curve.members(weight), weight, by_subject.unit, n_times)
        return np.full(1, each[statistic.among].min())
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

    The null model is fitted to the site's own outcomes, and gains the variance of its risk by that.
    """
    if isinstance(statistic, Mean):
        bias = _null_bias(statistic.curve, sample) + np.zeros(len(statistic.times))
        return statistic.of_values(bias, sample.weight)
    assert isinstance(statistic, Assembled)
    if not any(
        isinstance(p.statistic, BrierScore) and p.statistic.is_null for p in statistic.parts
    ):
        return 0.0
    return _risk_variance(statistic, sample)


def _skill_terms(statistic: Statistic, sample: Sample) -> Floats:
    """Return the gain over the null Brier score, that score, and the variance of the risk."""
    if isinstance(statistic, Mean):
        if np.count_nonzero(statistic.among) > 1:
            return np.full((3, 1), np.nan)  # a mean of ratios is no ratio
        return _skill_terms(statistic.curve, sample)[:, statistic.among]
    assert isinstance(statistic, Assembled)
    skills: Assembled[Skill] = statistic
    null, model = skills.derive(lambda skill: skill.null), skills.derive(lambda skill: skill.model)
    variance = _risk_variance(null, sample)
    unbiased = null.value(sample.weight) + variance
    return np.array([unbiased - model.value(sample.weight), unbiased, variance])
