"""The measures of predicted risks on tiny cohorts, with risks that are constant, 0 or 1."""

import traceback
import warnings
from pathlib import Path

import numpy as np
import pytest

from sksurv_tdroc import UndefinedEstimateWarning, calibration, compare

from .cohorts import RISK_METRICS
from .test_degenerate import PACKAGE, tiny_cohort

RUNS = 120


def check(metric, result, caught, in_full):
    parts = metric.parts(result)
    told = any(issubclass(warning.category, UndefinedEstimateWarning) for warning in caught)
    assert told or not any(np.isnan(part.estimate).any() for part in parts)
    assert not any(np.isinf(part.estimate).any() for part in parts)
    if not in_full:
        return
    for part in parts:
        if part.has_uncertainty:
            (low, high), estimate = part.confidence_interval(), part.estimate
            assert np.all(
                np.isnan(estimate) | ((low <= estimate + 1e-9) & (estimate <= high + 1e-9))
            )
            if part.basis.statistic.analytic:  # a difference of distances needs the bootstrap
                assert not np.any(compare(part, part).pvalue < 1)
    result.bootstrap(4, random_state=0).to_frame()
    if metric.function is calibration:
        assert result.curve["observed"].between(0, 1).all()
        # With censoring weights, a group in which all were lost has no risk.
        groups, cohort = result.groups(), result.observed.basis.sample.cohorts[0]
        n_lost = np.count_nonzero((cohort.event == 0) & (cohort.time <= result.time))
        n_without_risk = groups["n_subjects"][~groups["observed"].between(0, 1)].sum()
        assert n_without_risk <= (n_lost if "censoring" in metric.options else 0)
    elif len(result.estimate) < 40:  # a band over more takes long
        result.confidence_band()


@pytest.mark.parametrize("metric", RISK_METRICS, ids=str)
@pytest.mark.slow
def test_tiny_cohorts(metric):
    rng, n_numbers = np.random.default_rng(list(str(metric).encode())), 0
    for _ in range(RUNS):
        y, _, _, options = tiny_cohort(rng, metric)
        if "entry" in y.dtype.names or rng.random() < 0.2:
            options["landmark"] = rng.integers(0, 2)
        times = [[1], [2], [9, 0, 1.5]][rng.integers(3)]
        levels = rng.choice([0, 1, 1e-300, 0.3, 0.5, 0.5 + 1e-15, 0.7], rng.integers(1, 6))
        risks = rng.choice(levels, (len(y), len(times)))
        y.flags.writeable = risks.flags.writeable = False
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                check(metric, metric(y, risks, times, **options), caught, n_numbers < RUNS / 10)
                n_numbers += 1
            except ValueError as error:
                source = traceback.extract_tb(error.__traceback__)[-1]
                if PACKAGE not in Path(source.filename).parents or "raise" not in source.line:
                    raise
        assert [str(w) for w in caught if w.category.__module__ != "sksurv_tdroc"] == []
    assert n_numbers >= 10
