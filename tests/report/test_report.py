"""The report as text, Markdown, a page and figures."""

import html
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from sksurv_tdroc import CumulativeDynamicAUCScorer, compare_models

from ..cohorts import features
from .conftest import NAMES, SUBGROUPS

X, Y = features(240)


def test_the_scores_lead_with_the_named_horizons_and_label_means(report):
    markdown = report.to_markdown().partition("## Scores")[2]
    rows = [line.split(" | ") for line in markdown.splitlines() if line.startswith("| ")]
    labels = [row[0][2:] for row in rows[2:6]]
    assert labels == [
        "**Cumulative/dynamic AUC**",
        "At 0.2 years",
        "At 1 year",
        "Mean of 2 horizons, 0.2 to 1 year",
    ]
    at_one_year = report.curves.iloc[1]
    assert rows[4][1] == "{estimate:.3f} ({low:.3f} to {high:.3f})".format(**at_one_year)
    for part in ("Brier score (lower is better)", "## Methods", "## References"):
        assert part in markdown


def test_the_page_is_self_contained_and_names_stay_text(report, page):
    for text in (page, report._repr_html_()):
        assert all(html.escape(name) in text for name in NAMES + SUBGROUPS)
        assert "<script" not in text
    assert "src=" not in page
    assert not re.search(r'href="[^#]|url\([^#]', page)
    ids = re.findall(r' id="([^"]*)"', page)
    assert len(ids) == len(set(ids))
    figures = [ElementTree.fromstring(svg) for svg in re.findall("<svg.*?</svg>", page, re.DOTALL)]
    assert len(figures) == page.count("<figcaption") + 1 == 9  # two share a row
    texts = [" ".join(" ".join(figure.itertext()).split()) for figure in figures]
    assert all(name in texts[0] for name in [*NAMES, "At risk", "Time (years)"])
    assert all(name in texts[-1] for name in SUBGROUPS)


def test_names_stay_text_in_markdown(report):
    markdown = report.to_markdown()
    assert "<script" not in markdown
    assert r"\_hidden\|\*x\*" in markdown
    assert r"\$a\$ \[b\](c)" in markdown
    for table in re.findall(r"(?:^\|.*\n)+", markdown, re.MULTILINE):
        assert len({len(re.findall(r"(?<!\\)\|", row)) for row in table.splitlines()}) == 1


def test_pickling_and_writing_change_nothing(tmp_path):
    scoring = {"<i>$a$": CumulativeDynamicAUCScorer([0.2, 0.7])}
    report = compare_models({1: X[:, 0], 10: X[:, 0] + X[:, 1]}, None, Y, scoring=scoring)
    stored = pickle.dumps(report)
    assert b"sksurv_tdroc._" not in stored
    page = pickle.loads(stored).to_html(tmp_path / "report.html")
    assert page == report.to_html() == (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.to_markdown(tmp_path / "a.md") == (tmp_path / "a.md").read_text(encoding="utf-8")
    assert "<i>" not in page
    assert [text.get_text() for text in report.plot_differences().get_yticklabels()] == ["10"]
    for draw, fix in [
        (report.plot_roc, "times="),
        (report.plot_calibration, "times="),
        (report.plot_subgroups, "by="),
    ]:
        with pytest.raises(ValueError, match=fix):
            draw()


def test_each_figure_by_itself_keeps_each_models_style(report):
    styles = set()
    for name in ("curves", "roc", "calibration", "net_benefit"):
        ax = pyplot.subplots()[1]
        assert getattr(report, f"plot_{name}")(ax) is ax
        lines = [line for line in ax.lines if "oops" in line.get_label()]
        styles |= {(line.get_color(), line.get_linestyle()) for line in lines}
        assert len(lines) == 1
    assert len(styles) == 1
    lines = report.plot_curves().get_legend().get_lines()
    assert (
        len({line.get_marker() for line in lines}) == len({line.get_color() for line in lines}) == 4
    )


def test_figures_show_the_frames(report):
    ax = report.plot_curves(metric="brier")
    own = report.curves[report.curves["metric"] == "brier"][:2]
    assert_allclose(ax.lines[0].get_ydata(), own["estimate"])
    assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 1], own[["low", "high"]])
    assert ax.get_xticklabels()[1].get_text() == f"1\n{(features(300)[1]['time'] >= 1).sum()}"
    ax = report.plot_differences(metric="brier")
    row = report.differences.iloc[-1]
    assert "{estimate:+.3f} ({low:+.3f} to {high:+.3f})".format(**row) in [
        t.get_text() for t in ax.texts
    ]
    assert ax.get_xlabel().startswith("Model minus")
    assert len(report.plot().axes) == 9
    with pytest.raises(ValueError, match="metric must be one of"):
        report.plot_curves(metric="concordance")
