"""The forms of ``by=`` and ``sites=``."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sksurv_tdroc import ConcordanceScorer, compare_models, concordance_index_score
from sksurv_tdroc._report import words

from .example import RISK, Y

SEX, STAGE = np.where(np.arange(400) % 2, "male", "female"), 1 + np.arange(400) // 200
X = pd.DataFrame({"sex": SEX, "stage": STAGE})
COMBINATIONS = [(sex, stage) for sex in ("female", "male") for stage in (1, 2)]


def report(X, **options):
    return compare_models({"a": RISK}, X, Y, scoring=ConcordanceScorer(), **options)


@pytest.mark.parametrize(
    ("X", "given"), [(X, ["sex", "stage"]), (pl.DataFrame(dict(X)), ("sex", "stage")), (None, X)]
)
def test_several_columns_give_their_combinations(X, given):
    labels = [f"sex {sex}, stage {stage}" for sex, stage in COMBINATIONS]
    rows = [(sex == SEX) & (stage == STAGE) for sex, stage in COMBINATIONS]
    found = report(X, by=given).subgroups
    assert found["subgroup"].tolist() == labels
    expected = [concordance_index_score(Y[own], RISK[own]) for own in rows]
    assert found["estimate"].tolist() == pytest.approx(expected)
    assert report(X, sites=given).sites["site"].unique().tolist() == labels


def test_combinations_keep_the_order_of_categories_and_leave_out_empty_ones():
    size = pd.Categorical.from_codes(STAGE - 1, ["small", "large"])
    found = report(X.assign(size=size), by=["size", "stage"]).subgroups
    assert found["subgroup"].tolist() == ["size small, stage 1", "size large, stage 2"]


@pytest.mark.parametrize(
    ("by", "is_named"),
    [
        ("stage", True),
        (["stage"], True),
        (X["stage"], True),
        (X[["stage"]], True),
        (1, False),
        (STAGE.tolist(), False),
    ],
)
def test_the_frames_keep_one_columns_labels_as_they_are(by, is_named):
    found = report(X, by=by)
    assert found.subgroups["subgroup"].tolist() == [1, 2]
    assert ("stage 2" in str(found)) == is_named
    assert ("subgroup by \u201cstage\u201d" in found.methods) == is_named


def test_a_label_for_each_row_is_never_taken_for_a_column():
    found = report(X, by=["sex", "stage"] * 200).subgroups
    assert found["subgroup"].tolist() == ["sex", "stage"]


@pytest.mark.parametrize(
    ("X", "by", "message"),
    [
        (X, ["sex", "race"], "'race' is not a column"),
        (None, ["sex", "stage"], "X is None"),
        (X, ["male", "female", "male"], "one value per row"),
        (X, [], "one value per row"),
        (X.assign(age=RISK), ["sex", "age"], "pandas.cut"),
    ],
)
def test_lists_that_are_neither_labels_nor_columns(X, by, message):
    with pytest.raises(ValueError, match=message):
        report(X, by=by)


def test_a_number_is_written_with_its_column():
    written = [words.subgroup(label, "stage") for label in (2, 2.0, "2", True, "early")]
    assert written == ["stage 2", "stage 2", "stage 2", "stage: yes", "early"]
    assert words.subgroup(2, None) == "2"
