"""What a reader who has only the page is told."""

import html
import re

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc

from ..cohorts import features, risks_of
from .studies import section

X, Y = features(600)
RISK = risks_of(1.5 * X[:, 0], 0.5)


@pytest.mark.parametrize(
    ("risk", "claims"),
    [
        (RISK, ["No fault was shown", "acting on them beat treating all or none."]),
        (RISK / 2, ["were too low"]),
        (np.sqrt(RISK), ["were too high"]),
        (risks_of(4 * X[:, 0], 0.5), ["too extreme"]),
        (risks_of(0.5 * X[:, 0], 0.5), ["too alike"]),
        (
            risks_of(X[:, 2], 0.5),
            ["did not clearly rank", "not shown to beat treating all or none"],
        ),
    ],
)
def test_findings_follow_from_the_numbers(risk, claims):
    report = tdroc.compare_models(
        {"m": tdroc.PredictedRisk(risk)}, None, Y, times=0.5, thresholds=0.4
    )
    found = section(report, "Findings")
    assert [claim for claim in claims if claim not in found] == []
    assert "{estimate:.3f} ({low:.3f} to {high:.3f})".format(**report.scores.iloc[0]) in found
    assert not re.search(r"\b(good|equal)", report.to_markdown().partition("## Methods")[0])


def test_a_difference_is_claimed_only_after_adjusting_and_in_its_direction():
    worse = tdroc.PredictedRisk(risks_of(X[:, 0] + X[:, 1], 0.5))
    report = tdroc.compare_models({"a": tdroc.PredictedRisk(RISK), "b": worse}, None, Y, times=0.5)
    assert report.differences["estimate"].gt(0).tolist() == [False, False, True]
    assert "did worse than" in section(report, "Findings")
    assert "did better" not in section(report, "Findings")
    assert "adjusted over the 3 tests in this table" in section(report, "Differences from a")
    alike = tdroc.compare_models({"a": X[:, 0] + X[:, 1], "b": X[:, 0] + X[:, 2]}, None, Y)
    found, difference = section(alike, "Findings"), alike.differences.iloc[0]
    assert "No model was shown to do better or worse" in found
    assert "({low:+.3f} to {high:+.3f})".format(**difference) in found


@pytest.mark.parametrize("words_in_a_name", [1, 12])
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_the_prose_stays_short_and_the_table_has_every_model(words_in_a_name):
    risks = [RISK, RISK / 2, np.sqrt(RISK), *(risks_of(b * X[:, 0], 0.5) for b in (4, 0.3, -1))]
    risks += [risks_of(X[:, 2], 0.5), risks_of(X[:, 0] + X[:, 1], 0.5)]
    names = [" ".join([f"m{k}"] * words_in_a_name) for k in range(len(risks))]
    models = dict(zip(names[::-1], map(tdroc.PredictedRisk, risks[::-1]), strict=True))
    options = {"by": X[:, 0] > 0, "sites": np.arange(600) % 3, "thresholds": [0.3, 0.4]}
    report = tdroc.compare_models(models, None, Y, times=0.5, **options)
    lines = section(report, "Findings").strip().splitlines()
    prose = [lines[0], *(line for line in lines if line.startswith("- "))]
    assert len([line for line in prose if "case mix" not in line]) == 3
    assert len(" ".join(prose).split()) <= 150
    rows = [line.split(" | ") for line in lines if line.startswith("| m")][::-1]
    assert [row[1].partition(":")[0] for row in rows[4:7]] == ["Yes", "Backwards", "Not shown"]
    faults = ["No fault", "Too low", "Too high", "xtreme"]
    assert [row[2] for fault, row in zip(faults, rows, strict=False) if fault not in row[2]] == []
    assert max(map(len, report.to_text(brief=True).splitlines())) <= 100


def test_the_printed_report_shows_differences_in_net_benefit():
    models = {"a": tdroc.PredictedRisk(RISK), "b": tdroc.PredictedRisk(RISK / 2)}
    report = tdroc.compare_models(models, None, Y, times=0.5, thresholds=0.4)
    gap = report.to_frame().query("measure == 'net_benefit' and reference == 'a'")["estimate"]
    assert f"{gap.item():+.3f}" in repr(report).partition("Differences in net benefit from a")[2]
    assert "net benefit" not in report.to_text(brief=True)


def test_the_body_names_the_outcome_and_holds_no_python():
    covariates, y = features(200, causes=2)
    model = tdroc.CauseSpecificModel(
        make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis(alpha=2))
    )
    name, cv = "<b>$re_lapse$", tdroc.SurvivalKFold(2, shuffle=True, random_state=0, n_repeats=2)
    options = {"times": 0.6, "landmark": 0.1, "event_names": {1: name, 2: "death"}, "cv": cv}
    report = tdroc.compare_models(
        {"cox": model, "f(x)": covariates[:, 0]}, covariates, y, **options
    )
    page = report.to_html()
    body, _, appendix = page.partition("<summary>Model settings")
    text = html.unescape(re.sub("<style.*?</style>|<[^>]*>", " ", body, flags=re.DOTALL))
    assert "<b>$" not in page
    assert all(
        name in svg for svg in map(html.unescape, re.findall("<svg.*?</svg>", page, re.DOTALL)[1:2])
    )
    assert not re.search(r"cause \d|the event|Pipeline|PredictedRisk|\w=", text)
    assert "a Cox proportional hazards model, after standardisation" in text
    assert "2 folds, repeated 2 times" in text
    assert "alpha=2" in appendix
    assert any("PredictedRisk" in caveat for caveat in report.caveats)
    titles = re.findall("<h2>(.*?)</h2>", page)
    assert titles[:3] == ["Findings", "Cautions", "Who was studied"]
    assert "23a" in section(report, r"TRIPOD\+AI checklist")
    ax = report.plot_calibration()
    assert (ax.get_xlim(), ax.get_aspect()) == (ax.get_ylim(), 1)
    assert "from time 0.1" in " ".join(ax.get_title().split())


def test_a_fault_at_an_earlier_horizon_is_mentioned():
    right = risks_of(1.5 * X[:, 0], [0.2, 0.5])
    for factor, is_said in ((1, False), (0.4, True)):
        models = {"m": tdroc.PredictedRisk(right * [factor, 1])}
        found = section(tdroc.compare_models(models, None, Y, times=[0.2, 0.5]), "Findings")
        assert "No fault was shown in the risks by time 0.5" in found
        assert ("By time 0.2, the risks of \u201cm\u201d showed a fault" in found) == is_said


def test_a_failed_reference_is_named():
    models = {"broken": CoxPHSurvivalAnalysis(alpha=-1), "ready": X[:, 0]}
    with pytest.warns(tdroc.ModelFailedWarning):
        found = section(tdroc.compare_models(models, X, Y, cv=2), "Findings")
    assert "\u201cbroken\u201d failed, so some results are missing, as are the differences" in found
