"""Slides, visits, stacked imputations and stacked landmarks: rows that are not people."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    ConcordanceScorer,
    InputWarning,
    PredictedRisk,
    SurvivalKFold,
    brier,
    calibration,
    compare_models,
    competing_risk_auc,
    concordance_index,
    concordance_index_score,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
    net_benefit,
)

from .example import EVENT, RISK, TIME, Echo, Y
from .ordinary_rows import ORDINARY, outcomes

pytestmark = pytest.mark.filterwarnings("error::sksurv_tdroc.InputWarning")

FRAME = pd.DataFrame({"time": TIME, "event": EVENT})
TRUE_RISK = -np.expm1(-10 * np.exp(RISK) / 20)
THRICE = np.repeat(np.arange(400), 3)
N_SLIDES = np.where(EVENT, 3, 1)
SLIDES = np.repeat(np.arange(400), N_SLIDES)
METRICS = {
    "cumulative": lambda y, risk, **more: cumulative_dynamic_auc(y, risk, 10, **more),
    "competing": lambda y, risk, **more: competing_risk_auc(y, risk, 10, **more),
    "incident": lambda y, risk, **more: incident_dynamic_auc(y, risk, 10, **more),
    "concordance": concordance_index,
    "brier": lambda y, risk, **more: brier(y, risk, 10, **more),
    "calibration": lambda y, risk, **more: calibration(y, risk, 10, **more),
    "net benefit": lambda y, risk, **more: net_benefit(y, risk, 10, **more),
}
every_metric = pytest.mark.parametrize("metric", METRICS.values(), ids=METRICS)


def noisy(rows):
    """Return risks that differ between a subject's rows, and so give nothing away."""
    return TRUE_RISK[rows] * np.random.default_rng(0).uniform(0.99, 1, len(rows))


def copies(rows, **columns):
    return FRAME.iloc[rows].reset_index(drop=True).assign(**columns)


def report(y, score, X=None, **options):
    return compare_models({"a": score}, X, y, scoring=ConcordanceScorer(), **options)


def stack(window=np.inf):
    """Return the data sets of the landmarks 0, 2, 4 and 6, and each row's subject."""
    landmark, who = np.nonzero(np.arange(0, 8, 2)[:, None] < TIME)
    entry = 2.0 * landmark
    time = np.minimum(TIME[who], entry + window)
    y = pd.DataFrame({"entry": entry, "time": time, "event": EVENT[who] & (time == TIME[who])})
    return y, who


@every_metric
def test_more_slides_of_cases_are_warned_of_until_weights_undo_them(metric):
    y = copies(SLIDES, subject=SLIDES)
    with pytest.warns(InputWarning, match="1 to 3 rows.*one row per subject.*sample_weight"):
        metric(y, TRUE_RISK[SLIDES])
    metric(y, TRUE_RISK[SLIDES], sample_weight=1 / N_SLIDES[SLIDES])


def test_the_fixes_for_slides_give_the_subjects_own_calibration():
    def ratio(y, risk, **options):
        found = compare_models({"a": PredictedRisk(risk)}, None, y, times=10, **options)
        return found.to_frame().set_index("measure")["estimate"]["observed_expected"], found

    right, plain = ratio(Y, TRUE_RISK)
    y = copies(SLIDES, subject=SLIDES)
    with pytest.warns(InputWarning, match="count for more") as caught:
        biased, found = ratio(y, TRUE_RISK[SLIDES])
    assert [str(warning.message) for warning in caught] == found.caveats[:1]
    assert caught[0].filename == __file__
    assert biased > right + 0.1
    weighted, _ = ratio(y, TRUE_RISK[SLIDES], sample_weight=1 / N_SLIDES[SLIDES])
    assert weighted == pytest.approx(right)

    n_events = np.sum(EVENT & (TIME <= 10))
    assert f"{len(SLIDES):,} rows of 400 subjects with {n_events} events" in found.summary
    assert found.cohort == plain.cohort | {"Rows": f"{len(SLIDES):,}"}
    assert set(found.to_frame()["n_events"]) == {n_events}
    assert found.at_risk["n_at_risk"].tolist() == plain.at_risk["n_at_risk"].tolist()


def test_more_rows_of_the_censored_are_warned_of_too():
    rows = np.repeat(np.arange(400), np.where(EVENT, 1, 3))
    with pytest.warns(InputWarning, match="count for more"):
        concordance_index(copies(rows, subject=rows), RISK[rows])


def test_which_weights_undo_the_slides():
    y, sampling = copies(SLIDES, subject=SLIDES), np.random.default_rng(0).uniform(1, 5, 400)
    concordance_index(y, RISK[SLIDES], sample_weight=(sampling / N_SLIDES)[SLIDES])
    concordance_index(y, RISK[SLIDES], sample_weight=~y.duplicated("subject"))
    with pytest.warns(InputWarning, match="count for more"):
        concordance_index(y, RISK[SLIDES], sample_weight=sampling[SLIDES])


@every_metric
def test_imputations_in_long_format(metric):
    rows = np.tile(np.arange(400), 10)
    y = copies(rows, **{".imp": np.repeat(np.arange(10), 400), ".id": rows})
    with pytest.warns(InputWarning, match=r"'\.id'.*400 subjects.*subject=.*pool_imputations"):
        metric(y, noisy(rows))


def test_naming_the_subject_gives_the_error_of_one_copy():
    stacked = concordance_index(copies(THRICE, subject=THRICE), RISK[THRICE])
    assert stacked.standard_error == pytest.approx(concordance_index(Y, RISK).standard_error, 0.01)


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame, pa.table, dict])
@pytest.mark.parametrize("step", [1e-9, 1])
def test_an_id_of_any_name_in_any_container(container, step):
    names = [f"case {number}" for number in np.random.default_rng(0).permutation(400)[SLIDES]]
    time = step * np.ceil(TIME[SLIDES] / step)
    y = container({"time": time, "event": EVENT[SLIDES], "barcode": names})
    with pytest.warns(InputWarning, match="'barcode'.*copies of 400 subjects"):
        concordance_index(y, noisy(SLIDES))


@pytest.mark.parametrize(
    ("y", "X", "evidence"),
    [
        (copies(SLIDES, case_id=SLIDES), None, "column 'case_id' of y"),
        (copies(SLIDES, patient_id=SLIDES), None, "column 'patient_id' of y"),
        (FRAME.iloc[SLIDES], None, "index of y"),
        (Y[SLIDES], pd.DataFrame({"a": noisy(SLIDES)}, index=SLIDES), "index of X"),
        (Y[SLIDES], pd.DataFrame({"a": noisy(SLIDES), "age": RISK[SLIDES]}), "'age' of X"),
        (Y[SLIDES], np.c_[noisy(SLIDES), SLIDES], "column 1 of X"),
        (copies(SLIDES, subject=np.arange(len(SLIDES)), case=SLIDES), None, "'case' of y"),
        (Y[THRICE], None, "Every outcome occurs 3 times"),
    ],
)
def test_folds_and_reports_ask_for_groups(y, X, evidence):
    rows = THRICE if len(y) == len(THRICE) else SLIDES
    with pytest.warns(InputWarning, match=f"{evidence}.*groups="):
        next(SurvivalKFold().split(X, y))
    with pytest.warns(InputWarning, match=f"{evidence}.*groups=") as caught:
        found = report(y, noisy(rows), X, cv=2)
    assert [str(warning.message) for warning in caught] == found.caveats[:1]

    next(SurvivalKFold().split(X, y, rows))
    found = report(y, noisy(rows), X, cv=2, groups=rows, sample_weight=1 / np.bincount(rows)[rows])
    assert (found.cohort["Subjects"], found.cohort["Events"]) == ("400", str(EVENT.sum()))


@pytest.mark.slow
def test_groups_stop_a_forest_from_scoring_on_noise():
    rng, rows = np.random.default_rng(0), THRICE[:450]
    X = rng.normal(size=(150, 10))[rows] + 0.1 * rng.normal(size=(450, 10))
    y, forest = copies(rows, case_id=rows), RandomSurvivalForest(20, random_state=0)
    with pytest.warns(InputWarning, match="'case_id'.*groups="):
        assert report(y, forest, X).scores["low"].item() > 0.75
    honest = report(y, forest, X, groups=rows).scores
    assert honest["low"].item() < 0.5 < honest["high"].item()


def test_groups_must_hold_the_copies_together():
    y = copies(THRICE, case=THRICE)
    with pytest.warns(InputWarning, match="'case'.*counts of rows.*subject="):
        report(y, noisy(THRICE), groups=THRICE // 20)
    with pytest.warns(InputWarning, match="'case'.*groups="):
        report(y, noisy(THRICE), groups=np.arange(1200) % 20)
    with pytest.warns(InputWarning, match="count for more"):
        report(copies(SLIDES, case=SLIDES), noisy(SLIDES), groups=SLIDES // 20)


@pytest.mark.parametrize("step", [1e-9, 1])
@pytest.mark.parametrize(
    "groups",
    [np.arange(1200) % 3, np.random.default_rng(0).integers(25, size=1200), np.arange(1200) // 2],
    ids=["imputation", "batch", "pairs of rows"],
)
def test_groups_that_split_copies_without_an_id_are_warned_of(groups, step):
    time = step * np.ceil(TIME / step)[THRICE]
    y, split = make_target(time, EVENT[THRICE]), "occurs 3 times.*{} does not keep"
    with pytest.warns(InputWarning, match=split.format("groups=")):
        report(y, noisy(THRICE), groups=groups)
    with pytest.warns(InputWarning, match=split.format("groups=")):
        next(SurvivalKFold(2).split(None, y, groups))
    with pytest.warns(InputWarning, match=split.format("subject=")):
        concordance_index(make_target(time, EVENT[THRICE], subject=groups), noisy(THRICE))


@pytest.mark.parametrize("ids", [[], ["slide"], ["slide", "case"]])
def test_groups_that_hold_the_tiles_of_a_slide_may_still_split_the_patient(ids):
    patient, slide = np.arange(1600) // 4, np.random.default_rng(0).permutation(800).repeat(2)
    y = copies(patient, slide=slide, case=patient)[["time", "event", *ids]]
    with pytest.warns(InputWarning, match="copies of 400 subjects.*does not keep"):
        report(y, noisy(patient), groups=slide)
    report(y, noisy(patient), groups=patient)


def test_hospitals_hold_the_copies_but_only_subjects_give_the_counts():
    rows = np.repeat(np.arange(80), 5)
    hospital = rows % 10
    hospital[np.argmax(EVENT[rows])] += 1  # one stray slide is no reason to doubt the groups
    with pytest.warns(InputWarning, match="80 subjects.*counts of rows.*subject=") as caught:
        found = report(Y[rows], noisy(rows), groups=hospital)
    assert [str(warning.message) for warning in caught] == found.caveats[:1]
    next(SurvivalKFold().split(None, Y[rows], hospital))

    found = report(copies(rows, subject=rows), noisy(rows), groups=rows % 10)
    assert any(f"only {EVENT[:80].sum()} events" in caveat for caveat in found.caveats)


def test_subjects_within_hospitals_may_still_count_unequally():
    with pytest.warns(InputWarning, match="count for more"):
        report(copies(SLIDES, subject=SLIDES), noisy(SLIDES), groups=SLIDES // 20)


def test_a_covariate_that_a_few_subjects_share_does_not_overrule_the_groups():
    age = RISK.copy()
    age[:3] = age[-3:]
    report(Y[THRICE], noisy(THRICE), age[THRICE, None], groups=THRICE)


def test_a_scorer_warns_of_copies_that_the_folds_have_split():
    class Fixed(Echo, CoxPHSurvivalAnalysis):
        def fit(self, X, y):
            return self

    y, X = copies(THRICE, case=THRICE), noisy(THRICE)[:, None]
    options = {"scoring": ConcordanceScorer(), "error_score": "raise"}
    with pytest.warns(InputWarning, match="'case'.*groups="):
        cross_val_score(Fixed(), X, y, cv=KFold(2, shuffle=True, random_state=0), **options)
    indexed, folds = pd.DataFrame(X, index=THRICE), KFold(2, shuffle=True, random_state=0)
    with pytest.warns(InputWarning, match="index of X.*groups="):
        cross_val_score(Fixed(), indexed, Y[THRICE], cv=folds, **options)
    cross_val_score(Fixed(), X, y, cv=GroupKFold(2), groups=THRICE, **options)
    concordance_index_score(y, X)  # equal numbers of copies change only the error


def test_a_users_own_bootstrap_is_left_alone_except_in_folds():
    for seed in range(20):
        rows = np.random.default_rng(seed).integers(400, size=400)
        concordance_index(FRAME.iloc[rows], RISK[rows])
    with pytest.warns(InputWarning, match="split between the folds"):
        next(SurvivalKFold().split(None, FRAME.iloc[rows]))


def test_copies_are_found_in_a_large_cohort():
    rng = np.random.default_rng(0)
    y, score = outcomes(rng, 5000, 0.1)
    rows = rng.permutation(np.repeat(np.arange(5000), rng.integers(1, 5, 5000)))
    with pytest.warns(InputWarning, match="y_score.*copies of 5,000 subjects"):
        concordance_index(y.iloc[rows].reset_index(drop=True), score[rows])


def test_columns_that_cannot_be_ids_are_passed_over():
    mixed = [row if row % 2 else str(row) for row in range(400)]
    y = FRAME.assign(time=np.ceil(TIME), lists=[[1]] * 400, mixed=mixed, empty=None)
    concordance_index(y, RISK)
    concordance_index({**y, "study": "GBSG", "notes": ["short"], "cube": np.zeros((400, 2))}, RISK)


@pytest.mark.parametrize("window", [np.inf, 10])
def test_stacked_landmarks_are_told_the_way(window):
    y, who = stack(window)
    way = "stacked.*rows whose entry is s.*landmark='entry'"
    with pytest.warns(InputWarning, match=way):
        cumulative_dynamic_auc(y, noisy(who), 10, landmark=4)
    with pytest.warns(InputWarning, match=way):
        report(y, noisy(who), landmark=4, groups=who)
    with pytest.warns(InputWarning, match="Pass each row's subject as groups="):
        report(y, noisy(who), landmark="entry")
    with pytest.warns(InputWarning, match="groups="):
        next(SurvivalKFold().split(None, y))
    with pytest.raises(ValueError, match=way):
        cumulative_dynamic_auc(y.assign(subject=who), RISK[who], 10, landmark=4)

    own = (y["entry"] == 4).to_numpy()
    one = cumulative_dynamic_auc(y[own], RISK[who[own]], 10, landmark=4)
    assert one.estimate == pytest.approx(cumulative_dynamic_auc(Y, RISK, 10, landmark=4).estimate)


@pytest.mark.parametrize("window", [np.inf, 20])
def test_stacked_landmarks_are_counted_by_person(window):
    y, who = stack(window)
    from_entry = make_target(y["time"] - y["entry"], y["event"])
    models, options = {"a": RISK[who]}, {"times": 2, "groups": who}
    by_entry = compare_models(models, None, y, landmark="entry", **options)
    by_hand = compare_models(models, None, from_entry, **options)
    n_cases = np.sum(EVENT & (TIME <= 8))
    assert by_entry.scores["estimate"].tolist() == pytest.approx(
        by_hand.scores["estimate"].tolist()
    )
    for found in (by_entry, by_hand):
        assert f"{len(y):,} rows in 400 groups with {n_cases} events" in found.summary
        assert (found.cohort["Subjects"], found.cohort["Rows"]) == ("400", f"{len(y):,}")
    assert by_hand.cohort["Censored before time 2"] == str(np.sum(~EVENT & (TIME < 8)))


@pytest.mark.parametrize("window", [np.inf, 10])
def test_groups_must_hold_stacked_landmarks_together(window):
    y, who = stack(window)
    for groups in (y["entry"], np.arange(len(y)) % 7):
        with pytest.warns(InputWarning, match="recur.*groups= does not keep"):
            report(y, noisy(who), landmark="entry", groups=groups)
        with pytest.warns(InputWarning, match="recur.*groups= does not keep"):
            next(SurvivalKFold(2).split(None, y, groups))
    with pytest.warns(InputWarning, match="stacked.*recur"):
        concordance_index(y.assign(subject=np.arange(len(y))), noisy(who))
    with pytest.warns(InputWarning, match="counts of rows.*the subjects as groups="):
        report(y, noisy(who), landmark="entry", groups=who % 10)
    next(SurvivalKFold().split(None, y, who % 10))


def restarted(y, landmarks, window=np.inf):
    """Stack the landmarks' data sets, each on a clock of its own. Also return the subjects."""
    landmark, who = np.nonzero(np.array(landmarks)[:, None] < y["time"].to_numpy())
    time = y["time"].to_numpy()[who] - np.take(landmarks, landmark)
    event = y["event"].to_numpy()[who] & (time <= window)
    return pd.DataFrame({"time": np.minimum(time, window), "event": event}), who


@pytest.mark.parametrize("step", [1e-9, 1])
@pytest.mark.parametrize("window", [np.inf, 10])
@pytest.mark.parametrize("landmarks", [[0, 2, 4, 6], [0, 1, 3, 6, 12]])
def test_landmarks_on_restarted_clocks_are_found_by_their_id(landmarks, window, step):
    y, who = restarted(FRAME.assign(time=step * np.ceil(TIME / step)), landmarks, window)
    X, evidence = pd.DataFrame({"x": noisy(who), "id": who}), "fixed gaps.*400 subjects"
    with pytest.warns(InputWarning, match=f"'id' of X.*{evidence}.*groups="):
        report(y, noisy(who), X)
    with pytest.warns(InputWarning, match=f"'id' of X.*{evidence}.*groups="):
        next(SurvivalKFold().split(X, y))
    with pytest.warns(InputWarning, match=f"index of y_true.*{evidence}.*subject="):
        concordance_index(y.set_index(who), noisy(who))
    with pytest.warns(InputWarning, match="counts of rows"):
        report(y, noisy(who), X, groups=who % 10)
    assert report(y, noisy(who), X, groups=who).cohort["Subjects"] == "400"
    concordance_index(y.assign(subject=who), RISK[who])


def test_restarted_clocks_are_counted_by_person_where_nobody_is_lost():
    outcome, score = outcomes(np.random.default_rng(0), 200, 0.1, follow_up=10)
    y, who = restarted(outcome, [0, 1, 2], window=5)
    cohort = report(y, score[who], groups=who).cohort
    assert (cohort["Subjects"], cohort["Events"]) == ("200", str(np.sum(outcome["time"] <= 7)))


@pytest.mark.parametrize("n_landmarks", [2, 20])
def test_restarted_clocks_are_found_in_a_large_cohort(n_landmarks):
    outcome, score = outcomes(np.random.default_rng(0), 5000, 0.1)
    y, who = restarted(outcome, np.arange(n_landmarks) / 4)
    with pytest.warns(InputWarning, match="y_score.*copies of 5,000 subjects"):
        concordance_index(y, score[who])


def test_copies_do_not_hide_that_events_are_few():
    rows = np.repeat(np.arange(80), 5)
    found = report(Y[rows], RISK[rows], groups=rows)
    assert any(f"only {EVENT[:80].sum()} events" in caveat for caveat in found.caveats)


def test_other_doubts_about_the_input_are_caveats_too():
    with pytest.warns(InputWarning, match="looks like an entry time") as caught:
        found = report(FRAME.assign(entry_time=TIME / 2), RISK)
    assert [str(warning.message) for warning in caught] == found.caveats[:1]


@pytest.mark.parametrize("cohort", ORDINARY)
def test_ordinary_cohorts_are_quiet_and_all_their_events_count(cohort):
    y, score = cohort(np.random.default_rng(0), 200, 0.2)
    for target in [y, y.rename(columns={"who": "subject"})] if "who" in y else [y]:
        concordance_index(target, score)
        next(SurvivalKFold().split(y, target))
        found = report(target, score, y)
        assert found.cohort["Events"] == str(y["event"].sum())
    report(y, score, y, groups=np.arange(len(y)) % 7)
    if "who" in y:
        assert report(y, score, groups=y["who"]).cohort["Events"] == str(y["event"].sum())


@pytest.mark.slow
@pytest.mark.parametrize("cohort", ORDINARY)
def test_small_cohorts_and_rare_events_raise_no_false_alarm(cohort):
    for seed in range(90):
        size, rate = (30, 100, 400)[seed % 3], (0.005, 0.03, 0.3)[seed // 3 % 3]
        y, _ = cohort(np.random.default_rng(seed), size, rate)
        centre = np.arange(len(y)) % 7
        with warnings.catch_warnings(record=True, action="always") as caught:
            for groups in (None, centre, y.get("who")):
                next(SurvivalKFold(2).split(y, y, groups))
        assert not caught
