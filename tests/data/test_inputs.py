"""Inputs as users bring them, through every metric, method and scorer."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sksurv_tdroc import (
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)

from ..cohorts import MARKER_METRICS, METRICS, Metric
from ..test_worked_example import EVENT, SCORE, TIME, Y
from .example import SCORERS, Echo

TIMES = [2, 3, 5]
COVARIATES = np.arange(8.0)[:, None] % 3
FOR_ONE_CAUSE = [
    metric for metric in METRICS + MARKER_METRICS if metric.options.get("cause", 1) == 1
]


@pytest.fixture(
    # Here a scorer's X is the score itself, which cannot serve a censoring model too.
    params=[(m, "function") for m in FOR_ONE_CAUSE]
    + [
        (m, "scorer")
        for m in FOR_ONE_CAUSE
        if "censoring" not in m.options and m.function in SCORERS
    ],
    ids=lambda p: f"{p[0]}-{p[1]}",
)
def call(request):
    """One way in: maps a target and a score to the estimates."""
    metric, route = request.param

    def estimate(y, score, **options):
        if route == "function":
            covariates = {"X": COVARIATES} if "censoring" in metric.options else {}
            return metric(y, score, TIMES, **covariates, **options).estimate
        scorer = SCORERS[metric.function](*([TIMES] if metric.is_curve else []), **metric.options)
        return scorer.evaluate(Echo(), score, y, **options).estimate

    estimate.metric = metric
    return estimate


def frame(event=EVENT, time=TIME):
    return pd.DataFrame({"event": event, "time": time})


def read_only(values):
    array = np.array(values)
    array.flags.writeable = False
    return array


def replaced(values, value, position=3):
    return [value if k == position else old for k, old in enumerate(values)]


LABELS = ["dead" if event else "alive" for event in EVENT]
TARGETS = {
    "lists": {"event": EVENT, "time": TIME},
    "read-only": read_only(Y),
    "record array": np.rec.fromarrays([TIME, EVENT], names="time,event"),
    **{
        f"events as {dtype}": frame(pd.Series(EVENT).astype(dtype))
        for dtype in (
            bool,
            float,
            "uint8",
            "Int64",
            "boolean",
            "Float64",
            "int64[pyarrow]",
            "bool[pyarrow]",
            "category",
            object,
            str,
        )
    },
    **{
        f"times as {dtype}": frame(time=pd.Series(TIME).astype(dtype))
        for dtype in ("float32", "Int32", "double[pyarrow]", "category", str)
    },
    "spelling": pd.DataFrame({"Time ": TIME, "Status": EVENT}),
    "byte-order mark": pd.DataFrame({"\ufeffTime": TIME, "Status": EVENT, "age": TIME}),
    "hazardous": pd.DataFrame({"event": EVENT, "duration": TIME}),
    "polars": pl.DataFrame({"time": TIME, "event": EVENT}),
    "arrow": pa.table({"time": TIME, "event": EVENT}),
    "extra columns": frame().assign(age=SCORE, site="a", id=list("abcdefgh")),
    "unnamed": pd.DataFrame({"dead": EVENT, "days": TIME}),
    "unnamed, time first": pd.DataFrame({"days": TIME, "dead": EVENT}),
    "one name": pd.DataFrame({"time": TIME, "cens": EVENT}),
    "entry of zero": make_target(TIME, EVENT, entry=[0] * 8),
    "labels": make_target(TIME, LABELS, censored="alive"),
    "R's coding": make_target(TIME, np.add(EVENT, 1), censored=1),
    "censoring flag": make_target(TIME, np.equal(EVENT, 0), censored=True),
}
SCORES = {
    "tiny": SCORE * 1e-9,
    "huge": SCORE * 1e9,
    "float32": SCORE.astype("float32"),
    "unsigned": SCORE.astype("uint8"),
    "column": SCORE[:, None],
    "list": SCORE.tolist(),
    "read-only": read_only(SCORE * 1.0),
    "nullable": pd.Series(SCORE, dtype="Int64"),
    "one-column frame": pd.DataFrame({"risk": SCORE}),
    "polars": pl.Series(SCORE),
}


def test_every_form_of_target_and_score(call):
    expected = call(Y, SCORE)
    # A target is read before a method is chosen, so the default methods speak for the rest.
    for name, y in () if call.metric.options else TARGETS.items():
        assert_allclose(call(y, SCORE), expected, err_msg=name)
    for name, score in SCORES.items():
        assert_allclose(call(Y, score), expected, atol=1e-7, err_msg=name)


def test_an_infinite_score(call):
    top = replaced(SCORE, np.inf, 0)
    if call.metric.by_ranks:
        assert_allclose(call(Y, top), call(Y, SCORE))
    else:
        with pytest.raises(ValueError, match="infinite in 1 of 8 rows, the first at position 0"):
            call(Y, top)


FIRST = "1 of 8 rows, the first at position 3"
DAYS = pd.to_timedelta(TIME, unit="D")
FAULTS = [
    (frame(time=replaced(TIME, np.nan)), SCORE, {}, f"'time'.* missing .*{FIRST}"),
    (
        frame(pd.array(replaced(EVENT, None), dtype="boolean")),
        SCORE,
        {},
        f"'event'.* missing .*{FIRST}",
    ),
    (pl.DataFrame({"event": replaced(EVENT, None), "time": TIME}), SCORE, {}, f"missing .*{FIRST}"),
    ({"event": EVENT, "time": np.ma.masked_equal(TIME, 3)}, SCORE, {}, f"missing .*{FIRST}"),
    (Y, replaced(SCORE, np.nan), {}, f"y_score is missing .*{FIRST}"),
    (Y, np.ma.masked_array(SCORE, np.arange(8) == 3), {}, f"y_score is missing .*{FIRST}"),
    (frame(time=replaced(TIME, -1)), SCORE, {}, f"negative .*{FIRST}"),
    (frame(time=replaced(TIME, np.inf)), SCORE, {}, f"infinite .*{FIRST}"),
    (frame(time=replaced(TIME, "3,5")), SCORE, {}, f"{FIRST} .'3,5'.*decimal="),
    (Y, SCORE, {"sample_weight": replaced(TIME, -1)}, f"sample_weight is negative .*{FIRST}"),
    (Y, SCORE, {"sample_weight": [0] * 8}, "sample_weight is 0 in every row"),
    (Y, SCORE, {"sample_weight": [1] * 7}, r"\(8,\), sample_weight \(7,\)"),
    (frame().assign(entry=replaced([0] * 8, 3)), SCORE, {}, f"entry is not before time in {FIRST}"),
    (frame().assign(start=0, id=list("abcdefga")), SCORE, {}, "subject 'a' overlap"),
    (frame(time=DAYS), SCORE, {}, "divide by a unit"),
    (frame(time=pd.Timestamp("2020", tz="UTC") + DAYS), SCORE, {}, "divide by a unit"),
    (Y, SCORE[:7], {}, r"\(7,\).*\(8,\)"),
    (Y, np.array([SCORE] * 3), {}, r"\(3, 8\).*\(8,\)"),
    (frame(), pd.Series(SCORE)[::-1], {}, "index .* another order"),
    (frame(), SCORE, {"sample_weight": pd.Series(TIME)[::-1]}, "index .* another order"),
    (frame([0] * 8), SCORE, {}, "no events.* 0, censored"),
    (frame(LABELS), SCORE, {}, "'alive', 'dead'.*make_target"),
    (frame(replaced(EVENT, -1)), SCORE, {}, "holds -1, 0, 1"),
    (frame().assign(status=EVENT), SCORE, {}, "two columns that could be the event"),
    (pd.DataFrame({"time": TIME, "censored": EVENT}), SCORE, {}, "may mean censored"),
    (pd.DataFrame({"AVAL": TIME, "CNSR": EVENT}), SCORE, {}, "may mean censored"),
    (Y, np.array([abs] * 8), {}, "holds functions"),
    (pd.DataFrame({"a": TIME, "b": EVENT, "c": TIME}), SCORE, {}, "columns are 'a', 'b', 'c'"),
    (np.array(TIME), SCORE, {}, "make_target"),
    (frame()[["time"]], SCORE, {}, "make_target"),
    (Y[:0], SCORE[:0], {}, "no rows"),
]


def test_every_fault_is_named(call):
    for y, score, options, message in FAULTS:
        with pytest.raises((ValueError, TypeError), match=message):
            call(y, score, **options)


@pytest.mark.parametrize("metric", [m for m in METRICS if m.causes == 1], ids=str)
@pytest.mark.parametrize("status", [np.add(EVENT, 1), replaced(EVENT, 2)])
def test_several_causes_where_one_is_expected(metric, status):
    with pytest.raises(ValueError, match=r"censored=1.*competing_risk_auc.*cause="):
        metric(frame(status), SCORE)


@pytest.mark.parametrize("metric", [m for m in METRICS if m.causes == 2], ids=str)
@pytest.mark.parametrize("cause", [2, 0, "relapse"])
def test_a_cause_that_does_not_occur(metric, cause):
    with pytest.raises((ValueError, TypeError), match="1, 3"):
        metric(frame(replaced(EVENT, 3)), SCORE, cause=cause)


@pytest.mark.parametrize("metric", [cumulative_dynamic_auc, competing_risk_auc])
def test_delayed_entry_needs_a_landmark(metric):
    with pytest.raises(ValueError, match=f"{FIRST}.*landmark="):
        metric(frame().assign(entry=replaced([0] * 8, 1)), SCORE)


@pytest.mark.parametrize("metric", [m for m in FOR_ONE_CAUSE if m.is_curve], ids=str)
def test_survival_probabilities_are_warned_of(metric):
    survival = np.exp(-np.outer(SCORE, [5, 2, 3]) / 20)
    covariates = {"X": COVARIATES} if "censoring" in metric.options else {}
    with pytest.warns(UserWarning, match="1 - y_score") as caught:
        metric(Y, survival, [5, 2, 3], **covariates)
    assert caught[0].filename == Metric.__call__.__code__.co_filename
    with warnings.catch_warnings(action="error"):
        metric(Y, 1 - survival, [5, 2, 3], **covariates)


def test_visits_without_entry_times_are_warned_of():
    y = make_target(np.arange(1, 25), np.arange(24) % 2, subject=np.arange(24) // 2)
    with pytest.warns(UserWarning, match="entry="):
        concordance_index(y, np.arange(24))


def test_a_survival_curve_that_ends_before_others_enter_is_warned_of():
    y = make_target([1, 2, 4, 5, 6], [1, 1, 1, 1, 0], entry=[0, 0, 3, 3, 3])
    with pytest.warns(UserWarning, match="2 later cases get no weight"):
        concordance_index(y, [5, 4, 3, 2, 1])


@pytest.mark.parametrize(
    ("metric", "options", "message"),
    [
        (cumulative_dynamic_auc, {"span": 0.2}, "cannot use span"),
        (cumulative_dynamic_auc, {"method": "km", "span": 0.2}, "cannot use span"),
        (cumulative_dynamic_auc, {"method": "nne", "censoring": Y}, "cannot use censoring"),
        (cumulative_dynamic_auc, {"method": "nne", "span": "cv"}, "span must be"),
        (cumulative_dynamic_auc, {"method": "IPCW"}, "'ipcw', 'nne', 'km'; got 'IPCW'"),
        (cumulative_dynamic_auc, {"times": []}, "times is empty"),
        (cumulative_dynamic_auc, {"times": "every"}, "'all'"),
        (cumulative_dynamic_auc, {"times": [2, np.nan]}, "times is missing"),
        (cumulative_dynamic_auc, {"times": pd.Timedelta(days=2)}, "divide by a unit"),
        (cumulative_dynamic_auc, {"landmark": [1, 2]}, "times needs as many"),
        (competing_risk_auc, {"method": "km"}, "method must be"),
        (competing_risk_auc, {"controls": "all"}, "controls must be"),
        (incident_dynamic_auc, {"gamma": 1}, "cannot use gamma"),
        (incident_dynamic_auc, {"method": "cox", "span": 0.2}, "cannot use span"),
        (incident_dynamic_auc, {"method": "schoenfeld", "gamma": 1}, "cannot use gamma"),
        (incident_dynamic_auc, {"method": "local_cox", "bandwidth": 1}, "cannot use bandwidth"),
        (incident_dynamic_auc, {"span": 0.2, "bandwidth": 1}, "only one"),
        (incident_dynamic_auc, {"span": 20}, "at most 1"),
        (incident_dynamic_auc, {"bandwidth": 0}, "positive"),
        (concordance_index, {"span": 0.2}, "cannot use span"),
        (concordance_index, {"method": "cox", "controls": "non_cases"}, "cannot use controls"),
        (concordance_index, {"tau": 0.5}, "first is at time 1"),
        (concordance_index, {"weighting": "uno"}, "weighting must be"),
    ],
)
def test_options_that_cannot_be_used(metric, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        metric(Y, SCORE, **options)
    if "tau" not in options:  # the only one that depends on the data
        with pytest.raises((ValueError, TypeError), match=message):
            SCORERS[metric](**options)


def test_make_target_fields():
    y = make_target(
        [1, 2],
        ["b", "a"],
        censored="lost",
        causes=["a", "b"],
        entry=[0, 1],
        subject=pd.Series(["x", "y"]),
    )
    assert y.dtype.type is np.void
    assert y.dtype.names == ("event", "time", "entry", "subject")
    assert y.tolist() == [(2, 1, 0, "x"), (1, 2, 1, "y")]
    assert Y["event"].dtype == bool
    assert_array_equal(make_target([1, 2, 3], [3, 0, 1])["event"], [3, 0, 1])


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (["Dead", "dead ", "alive"], {"censored": "alive"}, "'Dead', 'dead '.*causes="),
        (["dead", "Alive", "dead"], {"censored": "alive"}, "near match 'Alive'"),
        (["alive ", "alive ", "alive "], {"censored": "alive"}, "near match 'alive '"),
        (["alive", "Alive", "alive"], {"censored": "alive"}, "near match 'Alive'"),
        (["dead", "censord", "dead"], {"censored": "censored"}, "near match 'censord'"),
        (["dead", "dead", "dead"], {}, "censored=0 does not occur"),
        (["dead", "lost", "alive"], {"censored": "alive", "causes": ["dead"]}, "neither.*'lost'"),
        (["dead", np.nan, "alive"], {"censored": "alive"}, "missing"),
        ([0, 1, 2], {"censored": 1}, "holds 0, 2.*causes="),
        ([0, 1, 2], {"causes": [0, 1, 2]}, "declared twice"),
        ([0, 1, 2], {"causes": {1, 2}}, "a set"),
    ],
)
def test_labels_are_never_guessed(labels, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make_target([1, 2, 3], labels, **options)


def test_a_spreadsheet_export():
    spelt = ["Dead", "dead ", "alive", "Dead", "lost", "Dead", "dead ", "alive"]
    rows = (f'" {t},0";{label};{score}' for t, label, score in zip(TIME, spelt, SCORE, strict=True))
    saved = "\r\n".join(["Time ;Status;Risk", *rows]).encode("utf-8-sig")
    labels = {"censored": ["alive", "lost"], "causes": [["Dead", "dead "]]}
    as_text = pd.read_csv(io.BytesIO(saved), sep=";", dtype=str)
    with pytest.raises(ValueError, match="decimal="):
        make_target(as_text["Time "], as_text["Status"], **labels)
    y = make_target(as_text["Time "].str.replace(",", "."), as_text["Status"], **labels)
    assert_allclose(
        cumulative_dynamic_auc(y, as_text["Risk"], TIMES).estimate, [7 / 10, 51 / 64, 35 / 48]
    )


@pytest.mark.parametrize("metric", [m for m in METRICS if m.causes == 2], ids=str)
def test_a_status_of_1_and_2_with_a_cause_is_warned_of(metric):
    with pytest.warns(UserWarning, match="censored=1"):
        metric(pd.DataFrame({"time": TIME, "status": np.add(EVENT, 1)}), SCORE, None)


def test_float32_times_that_miss_their_horizon_are_warned_of():
    y, times = make_target(np.float32(TIME) / 10, EVENT), [0.2, 0.3, 0.5]
    with pytest.warns(UserWarning, match="float32"):
        cumulative_dynamic_auc(y, SCORE, times)
    assert_allclose(
        cumulative_dynamic_auc(y, SCORE, np.float32(times)).estimate, [7 / 10, 51 / 64, 35 / 48]
    )


def test_visits_without_subjects_are_warned_of_at_a_landmark():
    y = make_target([2, 5, 3, 4, 9], [0, 1, 1, 0, 1], entry=[0, 2, 0, 0, 4])
    with pytest.warns(UserWarning, match="subject="):
        cumulative_dynamic_auc(y, [1, 2, 3, 4, 5], 3, landmark=0)
