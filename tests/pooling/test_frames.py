"""Pooling frames as they arrive: from an earlier release, in other containers, or spoilt."""

import io
import json

import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
from numpy.testing import assert_allclose

from sksurv_tdroc import pool_sites
from sksurv_tdroc._methods.calibration import Coefficient

from ..stored.write_frames import results_by_site
from ..test_stored import STORED

RESULTS = results_by_site()
RELEASED = json.loads((STORED / "frames" / "0.3.0.json").read_text(encoding="utf-8"))
LIMITS = ["estimate", "standard_error", "low", "high"]


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


@pytest.mark.parametrize("kind", RELEASED)
def test_released_frames_give_the_released_numbers_by_their_own_variances(kind):
    found = pool_sites(map(read, RELEASED[kind]["files"]), variances="own").to_frame()
    assert_allclose(found[LIMITS], read(RELEASED[kind]["pooled"])[LIMITS], rtol=1e-6)


def test_frames_of_the_fourth_release_give_its_numbers():
    stored = json.loads((STORED / "frames" / "0.4.0.json").read_text(encoding="utf-8"))
    for kind in stored.values():
        found = pool_sites(map(read, kind["files"])).to_frame()
        assert_allclose(found[LIMITS], read(kind["pooled"])[LIMITS], rtol=1e-6)


@pytest.mark.parametrize("kind", ["auc", "calibration", "brier", "net benefit"])
def test_released_frames_are_smoothed_like_new_results_and_mix_with_them(kind, monkeypatch):
    # A frame keeps the error behind its limits, and that release did not widen a slope's.
    monkeypatch.setattr(Coefficient, "bias", lambda self, weight: 0.0)
    old, new = [read(text) for text in RELEASED[kind]["files"]], results_by_site()[kind]
    expected = pool_sites(new).to_frame()[LIMITS].head(3)  # not a calibration curve's distances
    for sites in (old, [old[0], *new[1:]]):
        assert_allclose(pool_sites(sites).to_frame()[LIMITS].head(3), expected, rtol=1e-6)


@pytest.mark.parametrize("kind", ["difference", "skill"])
def test_released_frames_that_lack_a_term_come_close(kind):
    old, new = pool_sites(map(read, RELEASED[kind]["files"])), pool_sites(RESULTS[kind])
    assert abs(old.estimate - new.estimate) < new.standard_error / 2


READABLE = {
    "polars": lambda frame: pl.read_csv(io.StringIO(csv(frame))),
    "arrow": lambda frame: pyarrow.csv.read_csv(io.BytesIO(csv(frame).encode())),
    "nullable types": lambda frame: frame.convert_dtypes(),
    "empty rows": lambda frame: read(csv(frame) + 2 * ("," * (frame.shape[1] - 1) + "\n")),
    "header": lambda frame: frame.rename(columns=lambda c: f" {c.replace('_', ' ').title()} "),
    "json": lambda frame: pd.read_json(io.StringIO(frame.to_json())),
    "json records": lambda frame: json.loads(frame.to_json(orient="records")),
    "json columns": lambda frame: json.loads(frame.to_json()),
    "excel": lambda frame: read(csv(frame).replace("-inf", "#NAME?").replace("True", "TRUE")),
    "all text": lambda frame: read(csv(frame), dtype=str, keep_default_na=False),
}


@pytest.mark.parametrize("kind", ["calibration", "difference", "skill"])
@pytest.mark.parametrize("form", READABLE)
@pytest.mark.slow
def test_a_frame_is_read_in_any_form(form, kind):
    frames = [READABLE[form](result.to_pooling_frame()) for result in RESULTS[kind]]
    expected = pool_sites(RESULTS[kind]).to_frame()[LIMITS]
    assert_allclose(pool_sites(frames).to_frame()[LIMITS], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: read(csv(f.drop(columns="options"), sep=";")), 'sep=";"'),
        (lambda f: read(csv(f.drop(columns="options"), sep="\t")), r'sep="\\t"'),
        (lambda f: read(csv(f, sep=";", decimal=","), sep=";"), r"has '\d,\d+'.*decimal=\",\""),
        (lambda f: read(csv(f).replace("False", "FALSCH")), "has 'FALSCH'.*true_values="),
        (lambda f: read(csv(f), header=None), "header is among its rows"),
        (lambda f: read(csv(f, sep=";"), sep=";", thousands=".", decimal=","), "no result gives"),
    ],
)
def test_a_spoilt_frame_is_refused_with_the_cause(spoil, message):
    first, second, _ = RESULTS["calibration"]
    with pytest.raises(ValueError, match=f"site 'south'.*{message}"):
        pool_sites({"north": first, "south": spoil(second.to_pooling_frame())})
