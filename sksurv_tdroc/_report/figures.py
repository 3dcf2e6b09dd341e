"""The figures of a report, each as a panel that can be drawn on any Axes."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._plotting.calibration import draw_calibration
from .._plotting.canvas import plain
from .._plotting.curves import draw_roc
from .._plotting.decision import draw_decision_curve
from .._plotting.forest import draw_forest, forest_height
from .._plotting.over_time import draw_over_time
from .._plotting.styles import Style, finish, styles_of, wrapped
from . import words
from .findings import Findings, label_of, last_time, models_of, rows_of
from .sections import Panel
from .tables import scope_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _height(findings: Findings) -> float:
    """Return a plot's height in inches, with room for a long legend below it."""
    n_lines = sum(1 + wrapped(model, 30).count("\n") for model in models_of(findings))
    return 4.0 + 0.1 * max(n_lines - 3, 0)


def _styles(findings: Findings) -> dict[Any, Style]:
    return styles_of(models_of(findings))


def _marked(findings: Findings, model: Any, place: int) -> Style:
    """Return the style for a dense line, with a few markers that miss the other models'."""
    return _styles(findings)[model] | {"markevery": (0.04 + 0.06 * place % 0.2, 0.2)}


def _intervals(findings: Findings) -> str:
    return f"{words.percent(findings.confidence_level)} intervals"


def _horizon(findings: Findings) -> str:
    return words.moment(last_time(findings), findings.time_unit)


def curve_panels(findings: Findings) -> dict[Any, Panel]:
    """Return a panel for each metric that is defined at several horizons, once at each."""

    def draw(metric: Any, curves: pd.DataFrame, ax: "Axes") -> None:
        label, unit = label_of(findings, metric), findings.time_unit
        draw_over_time(ax, curves, _styles(findings), findings.at_risk, label.chance)
        ax.set_xlabel("Time" if unit is None else plain(f"Time ({unit})"))
        ax.set_ylabel(label.axis + " (lower is better)" * label.lower_is_better)
        ax.set_title(wrapped(label.title, 48), fontsize="medium")

    return {
        metric: Panel(
            f"{label_of(findings, metric).title} by horizon. Bars are {_intervals(findings)}; the "
            "models are set slightly apart so that these can be seen.",
            _height(findings),
            partial(draw, metric, own),
        )
        for metric, own in findings.curves.dropna(subset="estimate").groupby("metric", sort=False)
        if own["time"].nunique() > 1 and not own.duplicated(["model", "time"]).any()
    }


def roc_panels(findings: Findings) -> list[Panel]:
    def draw(ax: "Axes") -> None:
        for place, (model, own) in enumerate(findings.roc.groupby("model", sort=False)):
            label = wrapped(f"{model}, AUC {own['auc'].iloc[0]:.3f}", 30, escape=False)
            style = _marked(findings, model, place)
            draw_roc(ax, own["fpr"].to_numpy(), own["tpr"].to_numpy(), None, label, style)
        ax.set_title(plain(f"ROC curves at {_horizon(findings)}"), fontsize="medium")
        finish(ax, "lower right")

    if findings.roc.empty:
        return []
    averaged = ", averaged over the folds" * (findings.n_splits > 1)
    caption = f"ROC curves at {_horizon(findings)}{averaged}. The diagonal is chance."
    return [Panel(caption, _height(findings), draw)]


def forest_panel(findings: Findings, rows: pd.DataFrame, caption: str, axis: str) -> Panel:
    """Draw rows of scores, differences or subgroups, which are headed by metric unless they say."""
    sign = "+" * ("pvalue" in rows)
    labels = {metric: label_of(findings, metric) for metric in rows["metric"].unique()}
    if "heading" not in rows:
        headings = {m: f"{own.title}. {scope_of(findings, m)}" for m, own in labels.items()}
        rows = rows.assign(heading=[headings[metric] for metric in rows["metric"]])
    texts = [words.with_limits(r.estimate, r.low, r.high, sign) for r in rows.itertuples()]
    rows, chances = rows.assign(text=texts), {label.chance for label in labels.values()}
    null = 0.0 if sign else chances.pop() if len(chances) == 1 else None
    axis += " (lower is better)" * all(label.lower_is_better for label in labels.values())

    def draw(ax: "Axes") -> None:
        draw_forest(ax, rows, _styles(findings), null)
        ax.set_xlabel(wrapped(axis, 34), fontsize="small")

    return Panel(f"{caption}, with {_intervals(findings)}.", forest_height(rows), draw)


def _alike(findings: Findings, rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Split rows by the scale of their metrics, since only those of one can share an axis."""
    scales = [str(label_of(findings, metric).chance) for metric in rows["metric"]]
    return [own for _, own in rows.groupby(pd.Series(scales, rows.index), sort=False)]


def score_panel(findings: Findings, rows: pd.DataFrame) -> Panel:
    return forest_panel(findings, rows, "Scores", "Estimate")


def score_panels(findings: Findings) -> list[Panel]:
    panels = [*curve_panels(findings).values(), *roc_panels(findings)]
    return panels or [score_panel(findings, rows) for rows in _alike(findings, findings.scores)]


def difference_panel(findings: Findings, rows: pd.DataFrame) -> Panel:
    reference = findings.reference
    return forest_panel(findings, rows, f"Differences from {reference}", f"Model minus {reference}")


def difference_panels(findings: Findings) -> list[Panel]:
    return [difference_panel(findings, rows) for rows in _alike(findings, findings.differences)]


def subgroup_panel(findings: Findings, metric: Any) -> Panel:
    rows, label = rows_of(findings.subgroups, "metric", metric), label_of(findings, metric)
    counts = zip(rows["subgroup"], rows["n_subjects"], rows["n_events"], strict=True)
    rows = rows.assign(heading=["{} ({:,} subjects, {:,} events)".format(*own) for own in counts])
    what = f"{label.title}. {scope_of(findings, metric)}"
    return forest_panel(findings, rows, f"{what}, by subgroup", what)


def subgroup_panels(findings: Findings) -> list[Panel]:
    """The first metric's, while it fits a page; the table has the rest."""
    panels = [subgroup_panel(findings, metric) for metric in findings.subgroups["metric"][:1]]
    return [panel for panel in panels if panel.height <= 12]


def _risk(findings: Findings) -> str:
    return f"risk by {_horizon(findings)}"


def calibration_panel(findings: Findings, models: Sequence[Any]) -> Panel:
    """Several models get only their curves, since more would run together."""

    def draw(ax: "Axes") -> None:
        frames = findings.calibration_curves, findings.calibration_groups, findings.risk_histograms
        for model in models:
            curve, groups, bins = (rows_of(frame, "model", model) for frame in frames)
            style = _styles(findings)[model]
            if len(models) == 1:
                draw_calibration(ax, curve, groups, bins, _risk(findings), None, style)
                ax.set_title(wrapped(model, 40), fontsize="medium")
            else:
                curve, label = curve[["predicted", "observed"]], wrapped(model, 30, escape=False)
                draw_calibration(ax, curve, None, None, _risk(findings), label, style)
        finish(ax, None if len(models) == 1 else "upper left")

    caption = (
        f"Calibration of {', '.join(map(str, models))}: a smooth curve, and up to ten groups by "
        f"predicted risk, with {_intervals(findings)}. The diagonal is ideal, and the strip below "
        "shows where the predictions lie."
    )
    return Panel(caption, _height(findings), draw)


def calibration_panels(findings: Findings) -> list[Panel]:
    return [
        calibration_panel(findings, [model]) for model in findings.calibration["model"].unique()
    ]


def net_benefit_panels(findings: Findings) -> list[Panel]:
    def draw(ax: "Axes") -> None:
        for place, (model, own) in enumerate(findings.net_benefit.groupby("model", sort=False)):
            thresholds, benefit, everyone = own[["threshold", "estimate", "treat_all"]].to_numpy().T
            style, label = _marked(findings, model, place), wrapped(model, 30, escape=False)
            draw_decision_curve(
                ax, thresholds, benefit, None, everyone, "Net benefit", label, style
            )
        ax.set_xlabel(plain(f"Threshold for the {_risk(findings)}"))
        finish(ax, "upper right")

    if findings.net_benefit.empty:
        return []
    return [
        Panel(
            f"Decision curves at {_horizon(findings)}; higher is better.", _height(findings), draw
        )
    ]
