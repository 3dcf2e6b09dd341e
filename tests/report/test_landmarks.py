"""A report over several landmarks, and figures at any horizon."""

import numpy as np
import pytest

import sksurv_tdroc as tdroc

from ..model_selection.visit_cohorts import drifting_cohort, landmark_data
from ..rounding import assert_close
from .studies import section

X, Y = drifting_cohort(900)
LANDMARKS = np.array([0.0, 1, 2])
RISK = np.tile(-np.expm1(-0.24 * np.exp(0.75 * X[["marker"]].to_numpy())), 3)


def report_on(risk, landmark=LANDMARKS):
    models = {"m": tdroc.PredictedRisk(risk)}
    return tdroc.compare_models(models, None, Y, times=landmark + 2, landmark=landmark)


@pytest.fixture(scope="module")
def report():
    return report_on(RISK)


def drawn(ax):
    return np.concatenate([line.get_xydata() for line in ax.lines]), ax.get_title(), ax.get_xlabel()


def test_subjects_and_events_are_counted_at_each_landmark(report):
    outcomes = [landmark_data(X, Y, landmark, 2)[1:] for landmark in LANDMARKS]
    counts = [[len(t), e.sum(), ((t < 2) & (e == 0)).sum()] for t, e in outcomes]
    assert report.landmarks[["n_subjects", "n_events", "n_censored"]].to_numpy().tolist() == counts
    ax = report.plot_landmarks()
    assert [label.get_text() for label in ax.get_xticklabels()] == [
        f"{landmark:g}\n{n}" for landmark, (n, _, _) in zip(LANDMARKS, counts, strict=True)
    ]
    assert f"{counts[-1][0]} to {counts[0][0]} subjects at risk" in report.summary
    later = report_on(RISK[:, 1:], LANDMARKS[1:]).to_frame().query("time.isna()")
    assert later["n_subjects"].iloc[0] == counts[1][0]
    assert section(report, "Calibration").count("from time") == 9


@pytest.mark.parametrize("measure", ["brier", "observed_expected", "net_benefit"])
def test_any_measure_is_drawn_against_the_landmark(report, measure):
    rows = report.to_frame().query("measure == @measure and time.notna() and not threshold > 0.01")
    line = report.plot_landmarks(measure).lines[0]
    assert_close(line.get_xydata(), rows[["landmark", "estimate"]].to_numpy(float))


@pytest.mark.parametrize("plot", ["plot_roc", "plot_calibration", "plot_net_benefit"])
def test_a_figure_at_an_earlier_horizon_is_that_of_a_report_on_it_alone(report, plot):
    points, *labels = drawn(getattr(report_on(RISK[:, 1], 1.0), plot)())
    copy = tdroc.ModelComparison.from_json(report.to_json())
    for source, horizon in ((report, {"time": 3}), (copy, {"landmark": 1})):
        found, *found_labels = drawn(getattr(source, plot)(**horizon))
        assert_close(found, points)
        assert found_labels == labels
    with pytest.raises(ValueError, match="landmark must be one of 1"):
        getattr(report, plot)(time=3, landmark=2)


def test_imputations_pool_the_figures_of_every_horizon(report):
    other = report_on(RISK**1.2)
    pooled = tdroc.pool_imputations([report, other])
    ends = [r.plot_calibration(landmark=0).lines[1].get_xydata() for r in (report, pooled, other)]
    low, middle, high = (np.interp(0.2, *points.T) for points in ends)
    assert low < middle < high


def test_a_fault_at_the_first_landmark_reaches_the_findings():
    found = section(report_on(RISK * [0.4, 1, 1]), "Findings")
    assert "Too low at 1 of 3" in found
    assert "Over the landmarks from time 0 to 2" in found


def test_one_landmark_has_no_such_plot():
    with pytest.raises(ValueError, match="no landmarks to draw"):
        report_on(RISK[:, 1], 1.0).plot_landmarks()
