"""A report quotes only numbers that a reader can use, and says what they count."""

import numpy as np
import pytest

from sksurv_tdroc import (
    PredictedRisk,
    _parallel,
    compare_models,
    cumulative_dynamic_auc,
    make_target,
)
from sksurv_tdroc._results import analytic

from .studies import cohort, section

X, Y, RISK = cohort(200)
pytestmark = pytest.mark.filterwarnings("ignore::sksurv_tdroc.UndefinedEstimateWarning")


@pytest.fixture(scope="module")
def with_tiny_subgroups():
    """Two large subgroups, and two of three subjects, of whom one is a case."""
    cases = np.flatnonzero(Y["event"] & (Y["time"] <= 5))
    controls = np.flatnonzero(Y["time"] > 5)
    by = np.array(["even", "odd"], dtype=object)[np.arange(200) % 2]
    by[[cases[0], *controls[:2]]], by[[cases[1], *controls[2:4]]] = "tiny", "wee"
    models = {"m": PredictedRisk(RISK)}
    return by, compare_models(models, None, Y, times=5, by=by, thresholds=0.3)


def test_subgroups_without_an_interval_make_no_finding(with_tiny_subgroups):
    _, report = with_tiny_subgroups
    ratios = report.to_frame().query("measure == 'observed_expected' and subgroup == 'tiny'")
    assert ratios["high"].tolist() == [np.inf]
    found = section(report, "Findings")
    assert "No difference between the subgroups was shown" in found


def test_findings_quote_nothing_of_a_cohort_with_one_case():
    y = make_target([1, 6, 7, 8, 9, 10], [1, 0, 0, 0, 0, 0])
    risk = np.array([0.3, 0.1, 0.2, 0.4, 0.1, 0.15])
    report = compare_models({"a": PredictedRisk(risk), "b": risk[::-1]}, None, y, times=5)
    found = section(report, "Findings")
    assert found.count("The data are too few") == 2
    assert "000" not in found


def test_the_page_says_which_events_it_counts(with_tiny_subgroups):
    by, report = with_tiny_subgroups
    events = Y["time"][Y["event"] & (by == "odd")]
    by_horizon = int((events <= 5).sum())
    assert by_horizon < len(events)
    assert set(report.subgroups.query("subgroup == 'odd'")["n_events"]) == {len(events)}
    assert set(report.to_frame().query("subgroup == 'odd'")["n_events"]) == {by_horizon}
    table = section(report, "Subgroups")
    assert f"subjects, {by_horizon} events)" in table
    assert "counted up to the last time in each heading" in table


def test_limits_are_not_shown_beside_an_error_that_they_do_not_rest_on(with_tiny_subgroups):
    _, report = with_tiny_subgroups
    slope = report.calibration.set_index("measure").loc["slope"]
    line = next(line for line in repr(report).splitlines() if "Slope (ideal: 1)" in line)
    assert line.split()[-4:] == "{estimate:.3f} {low:.3f} to {high:.3f}".format(**slope).split()


def test_progress_false_hides_the_bars_of_standard_errors(monkeypatch, capsys):
    monkeypatch.setattr(_parallel, "_SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr(analytic, "_KEPT_VALUES", 0)  # as in a large cohort
    for progress in (True, False):
        compare_models({"a": X, "b": X**3}, None, Y, times=[3, 5], progress=progress)
        bars = capsys.readouterr().err
        assert "Standard errors" in bars if progress else not bars
    cumulative_dynamic_auc(Y, X, [3, 5]).confidence_interval()
    assert "Standard errors" in capsys.readouterr().err
