"""Targets that can be read, but may not mean what they are read as."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sksurv import datasets
from sksurv.util import Surv

from sksurv_tdroc import (
    competing_risk_auc,
    concordance_index,
    concordance_index_score,
    cumulative_dynamic_auc_score,
    make_target,
)
from sksurv_tdroc._data.target import read_target

from ..rounding import assert_close
from .example import AUC_AT_10, EVENT, RISK, TIME, WAYS_IN, Y

pytestmark = pytest.mark.filterwarnings("error")
every_way_in = pytest.mark.parametrize("call", WAYS_IN.values(), ids=WAYS_IN)
FRAME = pd.DataFrame({"time": TIME, "event": EVENT})


@pytest.mark.parametrize(
    "flag",
    [
        pd.Series(1 - EVENT, name="CNSR"),
        pd.Series(~EVENT, name="is_censored"),
        pd.DataFrame({"Alive ": ~EVENT}),
        pl.Series("survived", ~EVENT),
        pa.table({"censor": 1 - EVENT}),
    ],
)
def test_a_column_named_for_censoring_needs_censored(flag):
    with pytest.warns(UserWarning, match="may mean censored.*censored=1 .*censored=0") as caught:
        misread = make_target(TIME, flag)
    assert [warning.filename for warning in caught] == [__file__]
    assert np.array_equal(misread, make_target(TIME, flag, censored=0))
    y = make_target(TIME, flag, censored=1)
    assert cumulative_dynamic_auc_score(y, RISK, 10) == pytest.approx(AUC_AT_10, abs=5e-4)


@pytest.mark.parametrize(
    "name", ["cens", "dead", "status", "survival_status", "uncensored", "not_censored", None, 3]
)
def test_other_names_of_an_event_are_quiet(name):
    assert np.array_equal(make_target(TIME, pd.Series(EVENT, name=name)), Y)


def test_reasons_for_censoring():
    reasons = pd.Series(~EVENT * (1 + np.arange(400) % 2), name="CNSR")
    with pytest.raises(ValueError, match=r"censored=\[1, 2\]"):
        make_target(TIME, reasons, censored=1)
    with pytest.warns(UserWarning, match=r"censored=\[1, 2\]"):
        make_target(TIME, reasons)
    assert np.array_equal(make_target(TIME, reasons, censored=[1, 2]), Y)


@pytest.mark.parametrize(
    "y",
    [
        pd.DataFrame({"censored": ~EVENT, "time": TIME}).to_records(index=False),
        pd.DataFrame({"censor": ~EVENT, "time": TIME}).to_records(index=False),
        Surv.from_arrays(~EVENT, TIME, "CNSR", "AVAL"),
    ],
)
def test_a_field_named_for_censoring(y):
    with pytest.warns(UserWarning, match="may mean censored.*censored=True"):
        concordance_index(y, RISK)


@pytest.mark.parametrize(
    ("loader", "arguments"),
    [(name, ()) for name in dir(datasets) if name.startswith("load_") and "arff" not in name]
    + [("load_aids", ("death",))],
)
def test_scikit_survivals_own_targets_are_quiet(loader, arguments):
    _, y = getattr(datasets, loader)(*arguments)
    event, time = (y[field] for field in y.dtype.names)
    score = np.sin(np.arange(len(y)))
    rebuilt = concordance_index_score(make_target(time, event), score, cause=1)
    assert_close(concordance_index_score(y, score, cause=1), rebuilt)


@every_way_in
def test_the_warnings_reach_every_way_in(call):
    for y, message in [
        (Surv.from_arrays(EVENT, TIME, "censored"), "'censored'.*may mean censored"),
        (FRAME.assign(entry_time=TIME / 2), "'entry_time'.*looks like an entry"),
        (FRAME.assign(patient_id=np.arange(400) // 2), "'patient_id'.*looks like a subject"),
    ]:
        with pytest.warns(UserWarning, match=message):
            call(y)


@pytest.mark.parametrize(
    "name",
    ["entry_time", "Start Time", "t_start", "timeAtEntry", "left_truncation", "t0", "entry_age"],
)
def test_an_ignored_entry_time_is_named(name):
    columns = {"time": TIME, "event": EVENT, name: TIME / 2}
    for y in (columns, pd.DataFrame(columns), pl.DataFrame(columns), pa.table(columns)):
        with pytest.warns(UserWarning, match=f"'{name}'.*ignored.*Rename it 'entry'"):
            assert concordance_index_score(y, RISK, weighting="pairs") == pytest.approx(
                0.716, abs=5e-4
            )
    renamed = FRAME.assign(entry=TIME / 2, **{name: TIME / 2})
    assert concordance_index_score(renamed, RISK, weighting="pairs") == pytest.approx(
        0.616, abs=5e-4
    )


def test_an_entry_time_with_blanks_and_faults_is_still_named():
    entry = np.where(np.arange(400) % 2, TIME / 2, np.nan)
    entry[:5] = TIME[:5] + 1
    for column in (entry, pd.array(entry, dtype="Float64"), entry.astype(str)):
        with pytest.warns(UserWarning, match="entry_time"):
            read_target(FRAME.assign(entry_time=column))


def test_ordinary_covariates_are_quiet():
    rng = np.random.default_rng(0)
    covariates = {
        "age": rng.uniform(40, 80, 400),
        "age_at_entry": rng.uniform(40, 80, 400),
        "start_year": rng.integers(1990, 2020, 400),
        "entry_date": pd.date_range("2020", periods=400),
        "start_day": pd.date_range("2020", periods=400),
        "start_time": np.zeros(400),
        "start_dose": rng.uniform(0, 1, 400),
        "center": rng.integers(0, 3, 400),
        "late_entry": rng.random(400) < 0.5,
        "enrolment": ["early", "late"] * 200,
        "patient_id": np.arange(400),
        "patient": np.arange(400) % 2,
        "patient_age": rng.integers(40, 80, 400),
        "site_id": np.arange(400) % 7,
    }
    y = pd.DataFrame({"time": 100 + 50 * TIME, "event": EVENT, **covariates})
    assert_close(concordance_index_score(y, RISK), concordance_index_score(Y, RISK))


@pytest.mark.parametrize("name", ["USUBJID", "Patient ID", "subject_id", "pid", "participant"])
def test_an_ignored_subject_is_named(name):
    with pytest.warns(UserWarning, match=f"'{name}'.*Rename it 'subject'"):
        concordance_index(FRAME.assign(**{name: [f"p{row // 2}" for row in range(400)]}), RISK)


@pytest.mark.parametrize("name", ["event", "status", "cause", "dead"])
def test_codes_of_1_and_2_whatever_their_name(name):
    for y in ({name: EVENT + 1, "time": TIME}, make_target(TIME, EVENT + 1)):
        with pytest.warns(UserWarning, match="only 1 and 2.*censored=1"):
            competing_risk_auc(y, RISK, 10)
        with pytest.raises(ValueError, match="censored=1"):  # and no warning beside it
            concordance_index(y, RISK)
    y = make_target(TIME, EVENT + 1, censored=1)
    assert competing_risk_auc(y, RISK, 10).estimate == pytest.approx([AUC_AT_10], abs=5e-4)


def test_a_target_that_has_been_read_is_not_warned_of_again():
    two_causes = read_target(make_target(TIME, EVENT * (1 + np.arange(400) % 2)))
    fold = two_causes.take(np.flatnonzero(EVENT))
    assert concordance_index_score(fold, RISK[EVENT], cause=1) > 0.5
    with pytest.warns(UserWarning, match="no entry times"):
        visits = read_target(make_target(range(24), [0, 1] * 12, subject=np.arange(24) // 2))
    assert_close(concordance_index_score(visits, -np.arange(24)), 1)
