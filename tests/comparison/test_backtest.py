"""Models that are fitted at calendar cut-offs, and know nothing of what came later."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.model_selection import TimeSeriesSplit
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc
from sksurv_tdroc import Backtest, compare_models, make_target

from ..cohorts import features
from .studies import Ranker

COX = CoxPHSurvivalAnalysis()
HARRELL = tdroc.ConcordanceScorer(weighting="pairs")
X, Y = features(180)
START = np.arange(180) / 30


def churn(n=1500, change=4.0, end=8.0):
    """One covariate drives the hazard until the calendar time `change`, and then the other."""
    rng = np.random.default_rng(0)
    X, start = rng.normal(size=(n, 2)), np.sort(rng.uniform(0, 6, n))
    before, after = (rng.exponential(1 / (0.12 * np.exp(X[:, k]))) for k in (0, 1))
    lead = (change - start).clip(min=0)
    time = np.where(before < lead, before, lead + after)
    return X, make_target(np.minimum(time, end - start), time <= end - start), start


def test_the_future_is_hidden():
    X, y, start = churn()
    cv = Backtest(start, 4.0)
    honest = compare_models({"cox": COX}, X, y, times=1.5, cv=cv)
    n_later = int((start >= 4).sum())
    leaky = compare_models({"cox": COX}, X, y, times=1.5, cv=TimeSeriesSplit(2, test_size=n_later))
    assert honest.scores["low"][0] < 0.5 < honest.scores["high"][0]
    assert leaky.folds["estimate"][1] > 0.65
    assert not any("future" in text or "TimeSeriesSplit" in text for text in honest.caveats)


def test_it_is_the_fits_to_rows_censored_by_hand():
    report = compare_models({"cox": COX}, X, Y, times=0.6, cv=Backtest(START, [2, 4]))
    aucs, ratios = [], []
    for cutoff, end in ((2, 4), (4, np.inf)):
        train, test = cutoff > START, (cutoff <= START) & (end > START)
        limit = cutoff - START[train]
        known = make_target(
            np.minimum(Y["time"][train], limit), Y["event"][train] & (Y["time"][train] <= limit)
        )
        fit = clone(COX).fit(X[train], known)
        aucs.append(tdroc.cumulative_dynamic_auc_score(Y[test], fit.predict(X[test]), 0.6))
        risk = [1 - curve(0.6) for curve in fit.predict_survival_function(X[test])]
        ratios.append(tdroc.calibration(Y[test], risk, 0.6).observed_expected.estimate)
    folds = report.folds.dropna(subset="time").set_index("measure")
    assert_allclose(folds["estimate"]["cumulative_dynamic_auc"], aucs)
    assert_allclose(folds["estimate"]["observed_expected"], ratios)
    assert_allclose(report.scores["estimate"][0], np.mean(aucs))
    assert folds["period"]["observed_expected"].tolist() == ["2 to 4", "from 4"]
    assert report.cohort["Subjects"] == "120"


class Recorder(Ranker):
    def fit(self, X, y):
        self.X_, self.y_ = X, y
        return self

    def predict(self, X):
        return X[:, 0]


def test_an_unknown_model_gets_its_own_form_of_y_and_no_later_visit():
    subject = np.arange(60).repeat(2)
    visits = pd.DataFrame({"id": subject, "tstart": [0, 2] * 60, "tstop": [2, 3] * 60})
    visits["status"] = np.tile([0, 1, 0, 0], 30)
    visits["tstop"] += visits["tstart"] // 2 * (subject % 3)
    start = subject / 6
    report = compare_models(
        {"m": Recorder()},
        X[:120],
        visits,
        cv=Backtest(start, 5),
        scoring=HARRELL,
        return_estimator=True,
    )
    seen = report.estimators["m"][0].y_
    assert list(seen) == list(visits)
    assert seen.index.tolist() == np.flatnonzero(start + visits["tstart"] < 5).tolist()
    expected = visits.loc[seen.index]
    is_over = start[seen.index] + expected["tstop"] <= 5
    assert_allclose(seen["tstop"], np.minimum(expected["tstop"], 5 - start[seen.index]))
    assert (seen["status"] == expected["status"] * is_over).all()


def test_on_the_age_scale_a_subject_starts_at_entry():
    age = np.random.default_rng(0).uniform(40, 42, 180)
    y = make_target(age + Y["time"], Y["event"], entry=age)
    options = {"scoring": HARRELL, "landmark": "entry"}
    by_age = compare_models(
        {"m": X[:, 0]}, None, y, cv=Backtest(START - age, [2.01, 4.01]), **options
    )
    plain = compare_models(
        {"m": X[:, 0]}, None, Y, cv=Backtest(START, [2.01, 4.01]), scoring=HARRELL
    )
    assert_allclose(by_age.folds["estimate"], plain.folds["estimate"])


@pytest.mark.parametrize(
    "convert",
    [
        lambda dates: dates,
        lambda dates: dates.to_numpy().astype("datetime64[D]"),
        lambda dates: dates.dt.date,
        lambda dates: dates.dt.strftime("%Y-%m-%d").tolist(),
        lambda dates: dates.dt.tz_localize("Asia/Tokyo"),
    ],
    ids=["pandas", "numpy", "dates", "text", "time zone"],
)
def test_dates_are_read_in_the_targets_unit(convert):
    days = 12 * np.arange(180)
    dates = pd.Series(pd.Timestamp("2015-01-01") + pd.to_timedelta(days, "D"))
    by_date, by_number = (
        compare_models({"cox": COX}, X, Y, cv=cv, scoring=HARRELL)
        for cv in (
            Backtest(convert(dates), ["2017-01-01", "2019-01-01"], unit="years"),
            Backtest(days / 365.25, np.array([731, 1461]) / 365.25),
        )
    )
    assert_frame_equal(by_date.scores, by_number.scores, rtol=1e-9)
    assert by_date.periods == ["2017-01-01 to 2019-01-01", "from 2019-01-01"]


@pytest.mark.filterwarnings("ignore::sksurv_tdroc.UndefinedHorizonWarning")
def test_the_page_shows_drift_and_the_periods_that_are_too_recent():
    X, y, start = churn(end=6.0, change=3.0)
    risk = -np.expm1(-0.12 * np.outer(np.exp(X[:, 0]), [0.5, 1.5]))
    models = {"old": tdroc.PredictedRisk(risk)}
    report = compare_models(models, None, y, times=[0.5, 1.5], cv=Backtest(start, [1, 3, 5]))
    text = " ".join(str(report).split())
    assert "The period from 5 is too recent for time 1.5:" in text
    first, last = report.folds.query("measure == 'cumulative_dynamic_auc' and time == 1.5")[
        "estimate"
    ][:2]
    assert first > last + 0.1
    assert f"went from {first:.3f}" in text
    assert "By period" in text
    assert "by period, with 95% intervals" in report.to_html()
    assert len(report.plot_folds(measure="observed_expected", time=0.5).get_xticks()) == 3
    rows = (start >= 1) & (start < 5)
    reached = tdroc.calibration(y[rows], risk[rows, 1], 1.5).observed_expected
    assert_allclose(report.calibration["estimate"][0], reached.estimate)


def test_stored_fits_of_the_same_rows_without_the_calendar_are_refused():
    splits = [(np.arange(60), np.arange(60, 180))]
    leaky = compare_models({"m": COX}, X, Y, cv=splits, return_estimator=True).estimators
    fold = np.where(START < 2, np.nan, 0)
    for fits in (leaky["m"], tdroc.OutOfFold(list(leaky["m"]), fold)):
        with pytest.raises(ValueError, match=r"not those of the report|after the cut-off"):
            compare_models({"m": fits}, X, Y, cv=Backtest(START, 2))


DATES = pd.date_range("2020-01-01", periods=180)


def run(cv, y=Y, **options):
    return compare_models({"m": COX}, X, y, cv=cv, **options)


REFUSALS = {
    "needs the unit": lambda: Backtest(DATES, "2020-03-01"),
    "unit must be one of": lambda: Backtest(DATES, "2020-03-01", unit="fortnights"),
    "is for dates": lambda: Backtest(START, 2, unit="days"),
    "both be dates": lambda: Backtest(DATES, 2020, unit="days"),
    "cannot be read as dates": lambda: Backtest(DATES, "01/03/2020", unit="days"),
    "start is missing": lambda: Backtest(np.r_[np.nan, START], 2),
    "must rise": lambda: Backtest(START, [3, 2]),
    "at least one cut-off": lambda: Backtest(START, []),
    "one value per row": lambda: run(Backtest(START[1:], 2)),
    "No subject starts before the cut-off 0": lambda: run(Backtest(START, [0, 2])),
    "No subject starts at the cut-off 9 or later": lambda: run(Backtest(START, [2, 9])),
    "cut-off 2.01 and before the next": lambda: run(Backtest(START, [2.01, 2.02])),
    "No event has occurred": lambda: run(Backtest(START / 1e6, 2e-6)),
    "time_unit='years'": lambda: run(Backtest(DATES, "2020-03-01", "days"), time_unit="years"),
    "group's rows on both sides.*groups=": lambda: run(
        Backtest(START, 2), groups=np.arange(180) % 9
    ),
    "sites=.*cv=Backtest": lambda: run(Backtest(START, 2), sites=np.arange(180) % 3),
    "differs between the rows of one subject": lambda: run(
        Backtest(START, 2), make_target(Y["time"], Y["event"], subject=np.arange(180) // 2)
    ),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSALS[message]()


def test_a_calendar_in_the_wrong_unit_is_noticed():
    dates = np.datetime64("2010-01-01") + (START * 365).astype(int)
    with pytest.warns(tdroc.InputWarning, match="the fits have seen the future"):
        compare_models({"cox": COX}, X, Y, cv=Backtest(dates, "2013-01-01", "days"))
    with pytest.raises(ValueError, match="dates written as numbers, such as 20100101"):
        Backtest(pd.DatetimeIndex(dates).strftime("%Y%m%d").astype(int), 20130101)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_small_recent_period_is_named_and_not_counted():
    X, y, start = churn(600, end=6.5)
    report = compare_models({"cox": COX}, X, y, times=1.5, cv=Backtest(start, [3, 5.6]))
    assert any("Choose cut-offs that make the periods more alike" in c for c in report.caveats)
    pooled = report.to_frame().query("measure == 'observed_expected'")
    assert pooled["n_subjects"].item() == ((start >= 3) & (start < 5.6)).sum()
