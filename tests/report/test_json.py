"""Reports as JSON."""

import json
import pickle
from enum import Enum
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc
from sksurv_tdroc import ModelComparison, PredictedRisk, compare_models, pool_imputations

from ..cohorts import features

pytestmark = pytest.mark.filterwarnings("ignore::sksurv_tdroc.UndefinedEstimateWarning")
X, Y = features(150)
RISK, ROWS = 1 / (1 + np.exp(-X[:, 0])), np.arange(150)
STORED = Path(__file__).parents[1] / "stored"
HOSTILE = "<script>alert(1)</script> $x^$"


def report_with(seed=0, names=("cox", "ready"), **options):
    noisy = X + np.random.default_rng(seed).normal(0, 0.2, X.shape)
    models = dict(zip(names, [CoxPHSurvivalAnalysis(), PredictedRisk(RISK)], strict=True))
    options = {"times": 0.8, "thresholds": [0.3, 0.5], "n_resamples": 3} | options
    return compare_models(models, noisy, Y, **options)


@pytest.fixture(scope="module")
def text():
    return report_with(cv=2).to_json()


@pytest.mark.parametrize(
    "options",
    [
        {"cv": 2, "by": pd.cut(pd.Series(X[:, 1], name="age"), 2), "names": (1, ("a", 2.5))},
        {"cv": "bootstrap", "landmark": "entry", "names": (HOSTILE, "1")},
        {"sites": ROWS % 2},
        {"cv": tdroc.Backtest(ROWS / 20, [3, 5])},
    ],
    ids=["subgroups", "bootstrap", "sites", "backtest"],
)
@pytest.mark.slow
def test_a_report_comes_back_and_prints_plots_and_pools(options, tmp_path):
    report, other = report_with(**options), report_with(1, **options)
    text = report.to_json(tmp_path / "report.json")
    json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))
    loaded = ModelComparison.from_json(tmp_path / "report.json")
    assert loaded.to_json() == text
    assert loaded.to_markdown() == report.to_markdown()
    for name, frame in vars(report).items():
        is_kept = name not in ("predictions", "instability", "grouped_instability")
        if isinstance(frame, pd.DataFrame) and is_kept and len(frame):
            assert_frame_equal(getattr(loaded, name), frame)
    page = loaded.to_html()
    assert page.count("<figure") == report.to_html().count("<figure")
    assert "<script>alert" not in page
    pooled = pool_imputations([loaded, other])
    assert_frame_equal(pooled.to_frame(), pool_imputations([report, other]).to_frame(), rtol=1e-9)
    assert ModelComparison.from_json(pooled.to_json()).to_markdown() == pooled.to_markdown()


def test_it_holds_no_subjects_rows():
    report = report_with(cv="bootstrap")
    text = report.to_json()
    risks = np.sort(report.instability["risk"])[1:-1]  # the curve runs from the least to the most
    assert not any(repr(risk) in text for risk in risks.tolist())
    loaded = ModelComparison.from_json(text)
    assert loaded.predictions.empty
    assert loaded.instability.empty
    assert "CoxPHSurvivalAnalysis()" in text
    assert "OutOfFold(" not in report_with(cv=2, return_estimator=True).to_json().replace(
        "OutOfFold(values", ""
    )


def test_a_name_of_any_type_becomes_text_and_still_pools():
    names = tuple(Enum("Kind", "cox ready"))
    first, second = (report_with(seed, names, cv=2) for seed in (0, 1))
    loaded = ModelComparison.from_json(first.to_json())
    assert loaded.models == ["Kind.cox", "Kind.ready"]
    pooled, expected = pool_imputations([loaded, second]), pool_imputations([first, second])
    assert_frame_equal(pooled.scores.drop(columns="model"), expected.scores.drop(columns="model"))


@pytest.mark.parametrize("path", ["used/0.1.0", "used/0.2.0", "designs/0.3.0"])
@pytest.mark.slow
def test_the_reports_of_earlier_releases_can_be_written(path):
    for stored in pickle.loads((STORED / f"{path}.pickle").read_bytes())["reports"]:
        report = stored[0] if isinstance(stored, tuple) else stored
        assert ModelComparison.from_json(report.to_json()).to_markdown() == report.to_markdown()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_has_saved(text, tmp_path, encoding):
    path = tmp_path / "report.json"
    path.write_text(json.dumps(json.loads(text), indent=1), encoding, newline="\r\n")
    assert ModelComparison.from_json(str(path)).to_json() == text


def edited(text, **changes):
    document = json.loads(text)
    return json.dumps(document | {"report": document["report"] | changes})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: '{"a": 1}', "not a report"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "newer"),
        (lambda text: text.replace('"format_version": 1', '"format_version": "x"'), "damaged"),
        (lambda text: text.replace('"methods"', '"other"'), "'methods' is missing"),
        (lambda text: edited(text, caveats=[1]), "'caveats'"),
        (lambda text: edited(text, scores={"frame": []}), "'scores'"),
        (lambda text: edited(text, reference={"py/object": "os.system"}), "'reference'"),
    ],
)
def test_bad_files_are_refused(text, spoil, message):
    with pytest.raises(ValueError, match=message):
        ModelComparison.from_json(spoil(text))
