"""A Cox regression to report: coefficients, covariance, tests and baseline, as R's coxph gives."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._data.arrays import Floats
from .._data.cohort import Cohort
from .cause_hazards import CauseHazard, CauseHazardFit
from .newton import maximise, standardise
from .product_limit import ProductLimit
from .sums import ratio, sum_before, sum_by, sum_from


class CoxTest(NamedTuple):
    """A chi-squared test that some coefficients are 0."""

    name: Literal["likelihood ratio", "robust score", "robust Wald"]
    statistic: float
    degrees_of_freedom: int
    pvalue: float


class _BreslowHazard(CauseHazard):
    """One cause's partial likelihood with Breslow's ties, in which all cases at a time count."""

    def by_term(self, values: Floats) -> Floats:
        return self.sets.risk_total(values).take(self.sets.case_slots)

    def by_row(self, per_term: Floats) -> Floats:
        """Sum a quantity of the terms over those in which each row is at risk."""
        sets = self.sets
        total = sum_before(sum_by(sets.case_slots, per_term, len(sets)))
        reached = total.take(sets.risk_end)
        return reached if sets.first is None else reached - total.take(sets.first)


class _SubdistributionHazard(_BreslowHazard):
    """Fine and Gray's (1999) likelihood, for a cohort without delayed entry.

    Whoever has a competing event at T stays at risk at a later t, with the weight G(t-) / G(T-):
    the chance of still being followed then.
    """

    def __init__(self, cohort: Cohort, cause: int, design: Floats, offset: Floats) -> None:
        super().__init__(cohort, cause, design, offset)
        followed = ProductLimit(cohort.weight, cohort.event == 0).survival[:-1]
        self._stays = ratio((cohort.event > 0) & (cohort.event != cause), followed, 0.0)
        self._followed_at_term = followed.take(self.sets.cases)

    def by_term(self, values: Floats) -> Floats:
        sets = self.sets
        departed = sum_by(sets.risk_end, values * self._stays, len(sets) + 1).cumsum()
        staying: Floats = self._followed_at_term * departed.take(sets.case_slots)
        return super().by_term(values) + staying

    def by_row(self, per_term: Floats) -> Floats:
        sets = self.sets
        later = sum_from(sum_by(sets.case_slots, per_term * self._followed_at_term, len(sets)))
        sums: Floats = super().by_row(per_term) + self._stays * later.take(sets.risk_end)
        return sums


class _Fit(CauseHazardFit):
    """The model at some coefficients, with what each row adds to its score and its baseline."""

    _model: _BreslowHazard

    @property
    def log_likelihood(self) -> float:
        """The objective is per unit of case weight, and has the risk sets as shares of all rows."""
        model = self._model
        return float(model.counts.sum() * (self.objective - np.log(model.weight.sum())))

    @property
    def total_information(self) -> Floats:
        information: Floats = self.information * self._model.counts.sum()
        return information

    def _against_martingales(self, per_term: Floats) -> Floats:
        """Integrate a function of time against each row's weighted martingale residual."""
        model, cases = self._model, self._model.sets.cases
        integrals = -self._tilted * model.by_row(per_term * model.counts / self._totals)
        integrals[cases] += model.weight.take(cases) * per_term
        return integrals

    def score_residuals(self) -> Floats:
        """Return each row's weighted part of the score, of shape (p, n)."""
        residuals = self._against_martingales(np.ones(len(self._totals)))
        means = np.array([self._against_martingales(mean) for mean in self._means])
        return self._model.design * residuals - means

    def _terms_by(self, times: Floats) -> Floats:
        """Return 1 / (total at risk) for the terms up to each time, and 0 for the later ones."""
        sets = self._model.sets
        per_at_risk: Floats = (sets.times.take(sets.case_slots) <= times[:, None]) / self._totals
        return per_at_risk

    def baseline_residuals(self, times: Floats) -> Floats:
        """Return each row's influence on the baseline at fixed coefficients, as (times, n)."""
        return np.array([self._against_martingales(terms) for terms in self._terms_by(times)])

    def baseline_covariance(self, times: Floats) -> Floats:
        """Return Aalen's covariance of the baseline at fixed coefficients, for weights of 1."""
        terms = self._terms_by(times)
        return terms @ terms.T

    def baseline_slopes(self, times: Floats) -> Floats:
        """Return the derivative of the baseline in the coefficients, of shape (times, p)."""
        means = self._means.reshape(len(self.coefficients), len(self._totals))
        return -(self._terms_by(times) * self._model.counts) @ means.T


class CoxRegression:
    """The fit of one cause's hazard, with Breslow's ties, delayed entry, weights and clusters.

    `design` has shape (p, n), in the cohort's order, and p may be 0. `offset` is added to the
    linear predictor. Other causes count as censored; with `subdistribution` it is Fine and Gray's
    model instead, whose errors take the weights for censoring as known. The cohort must have a
    case. Check `converged` before using any result.
    """

    def __init__(
        self,
        cohort: Cohort,
        cause: int,
        design: Floats,
        offset: Floats | None = None,
        *,
        subdistribution: bool = False,
    ) -> None:
        subdistribution &= cohort.causes() != [cause]
        assert not subdistribution or cohort.entry is None
        # Nothing depends on the scale of the weights, so equal weights become 1.
        self._cohort = replace(cohort, weight=cohort.weight / cohort.weight.mean())
        self._cause = cause
        self._likelihood = _SubdistributionHazard if subdistribution else _BreslowHazard
        self._design, self._means, self._spreads = standardise(design)
        offset = np.zeros(len(cohort)) if offset is None else offset
        self._mean_offset = float(offset.mean())
        self._offset = offset - self._mean_offset
        self._fit, converged = self._maximise(len(design))
        #: Whether the coefficients are finite and unique.
        self.converged = converged
        self.coefficients: Floats = self._fit.coefficients / self._spreads
        #: Whether the likelihood ratio test holds: not with unequal weights or with clusters.
        #: In Fine and Gray's model the weights for censoring make it slightly conservative.
        self.has_likelihood = _has_plain_rows(self._cohort, cause)
        #: Whether `covariance` is the robust one.
        self.needs_robust = subdistribution or not self.has_likelihood

    def _model(self, n_columns: int) -> _BreslowHazard:
        return self._likelihood(self._cohort, self._cause, self._design[:n_columns], self._offset)

    def _maximise(self, n_columns: int) -> tuple[_Fit, bool]:
        """Fit the first columns alone."""
        at, start = partial(_Fit, self._model(n_columns)), np.zeros(n_columns)
        first = at(start)
        if first.objective == -np.inf or not n_columns:
            return first, first.objective > -np.inf
        return maximise(at, start)

    @property
    def log_likelihood(self) -> float:
        """The log partial likelihood, with the weights scaled to a mean of 1."""
        return self._fit.log_likelihood

    def _by_unit(self, residuals: Floats) -> Floats:
        """Sum the columns of rows that are not independent."""
        unit = self._cohort.unit
        if unit is None:
            return residuals
        sums = [sum_by(unit, row, 0) for row in residuals]
        return np.reshape(sums, (len(residuals), unit.max() + 1))

    @cached_property
    def model_covariance(self) -> Floats:
        """The inverse of the information."""
        if not self.coefficients.size:
            return np.empty((0, 0))
        scales = np.outer(self._spreads, self._spreads)
        covariance: Floats = np.linalg.inv(self._fit.total_information) / scales
        return covariance

    @cached_property
    def _influences(self) -> Floats:
        """Each unit's influence on the coefficients (R's dfbeta), of shape (p, units)."""
        if not self.coefficients.size:
            return self._by_unit(self._design)
        residuals = self._by_unit(self._fit.score_residuals())
        return self.model_covariance @ (residuals * self._spreads[:, None])

    @property
    def robust_covariance(self) -> Floats:
        """Lin and Wei's (1989) sandwich, over the clusters, or else the subjects."""
        return self._influences @ self._influences.T

    @property
    def covariance(self) -> Floats:
        """The robust covariance where that is needed, and otherwise the model's."""
        return self.robust_covariance if self.needs_robust else self.model_covariance

    @property
    def centre(self) -> float:
        """The linear predictor, offset included, of a row with the mean of every column."""
        return float(self.coefficients @ self._means) + self._mean_offset

    def baseline(self, times: Floats) -> Floats:
        """Return Breslow's cumulative hazard for a linear predictor of `centre`."""
        return self._fit.baseline(times)

    def baseline_covariance(self, times: Floats) -> Floats:
        """Return the covariance of `baseline`, robust if `covariance` is."""
        slopes = self._fit.baseline_slopes(times) * self._spreads
        if not self.needs_robust:
            return self._fit.baseline_covariance(times) + slopes @ self.model_covariance @ slopes.T
        influences = self._by_unit(self._fit.baseline_residuals(times)) + slopes @ self._influences
        return influences @ influences.T

    def likelihood_ratio_test(self, n_last: int) -> CoxTest:
        """Test that the last coefficients are 0. It holds only if `has_likelihood`."""
        simpler = self._maximise(len(self._design) - n_last)[0]
        statistic = max(2 * (self.log_likelihood - simpler.log_likelihood), 0.0)
        return CoxTest("likelihood ratio", statistic, n_last, float(chdtrc(n_last, statistic)))

    def robust_wald_test(self, n_last: int) -> CoxTest:
        """Test that the last coefficients are 0. With few cases, it rejects too often."""
        # Standardised, so that the units of the columns cannot make the matrix look singular.
        influences = (self._influences * self._spreads[:, None])[-n_last:]
        return _sandwich_test("robust Wald", self._fit.coefficients[-n_last:], influences)

    def robust_score_test(self, n_last: int) -> CoxTest:
        """Test that the last coefficients are 0, from the residuals of the fit without them."""
        n_kept = len(self._design) - n_last
        simpler = self._maximise(n_kept)[0].coefficients
        null = _Fit(self._model(len(self._design)), np.r_[simpler, np.zeros(n_last)])
        residuals, information = self._by_unit(null.score_residuals()), null.information
        # Take off what fitting the other coefficients absorbs (Lin and Wei 1989).
        absorbed = np.linalg.solve(information[:n_kept, :n_kept], information[:n_kept, n_kept:])
        efficient = residuals[n_kept:] - absorbed.T @ residuals[:n_kept]
        return _sandwich_test("robust score", efficient.sum(axis=1), efficient)

    def test(self, n_last: int) -> CoxTest:
        """Test that the last coefficients are 0, by the likelihood ratio wherever that holds.

        Elsewhere it is the robust score test, which keeps its level better than the Wald test.
        """
        chosen = self.likelihood_ratio_test if self.has_likelihood else self.robust_score_test
        return chosen(n_last)


def _sandwich_test(
    name: Literal["robust score", "robust Wald"], estimate: Floats, influences: Floats
) -> CoxTest:
    """Test that `estimate` is 0. The result is NaN with too few units for its covariance."""
    covariance, size = influences @ influences.T, len(estimate)
    if np.linalg.matrix_rank(covariance, hermitian=True) < size:
        return CoxTest(name, np.nan, size, np.nan)
    statistic = float(estimate @ np.linalg.solve(covariance, estimate))
    return CoxTest(name, statistic, size, float(chdtrc(size, statistic)))


def _has_plain_rows(cohort: Cohort, cause: int) -> bool:
    """Tell whether the rows count alike and are independent, or are the visits of such subjects."""
    if np.ptp(cohort.weight) > 1e-12:
        return False
    if cohort.unit is None or np.bincount(cohort.unit).max() == 1:
        return True
    if cohort.cluster is not None or cohort.entry is None:
        return False
    return bool(np.bincount(cohort.unit[cohort.event == cause]).max() == 1)
