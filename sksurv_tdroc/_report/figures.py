"""The figures of a report, each as a panel that can be drawn on any Axes."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._plotting.calibration import draw_calibration, draw_instability, reach
from .._plotting.canvas import plain
from .._plotting.curves import draw_roc
from .._plotting.decision import draw_decision_curve
from .._plotting.folds import draw_folds
from .._plotting.forest import draw_forest, forest_height
from .._plotting.over_time import draw_over_time
from .._plotting.sites import draw_sites, sites_height
from .._plotting.styles import Style, finish, styles_of, wrapped
from .._table.views import rows_behind, rows_of, select
from . import words
from .findings import Findings, instability_of, label_of, last_horizon, models_of, part_noun
from .lines import MAIN_CALIBRATION, Namer, Row, above, counted, headline, over_landmarks, scope_of
from .sections import Panel, PanelRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IDEAL = {"observed_expected": 1.0, "slope": 1.0, "intercept": 0.0, "skill": 0.0}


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


def curve_panels(findings: Findings) -> dict[Any, Panel]:
    """Return a panel for each metric that is defined at several horizons, once at each."""

    def draw(metric: Any, curves: pd.DataFrame, ax: "Axes") -> None:
        label, unit = label_of(findings, metric), findings.time_unit
        starts = curves["landmark"].unique() if "landmark" in curves else [None]
        # Those at risk at a window's end are not those who were scored; plot_landmarks has these.
        at_risk = findings.at_risk if len(starts) == 1 else findings.at_risk[:0]
        draw_over_time(ax, curves, _styles(findings), at_risk, label.chance)
        since = words.since(starts[0], unit) if len(starts) == 1 else ", each from its landmark"
        time = "Time since entry" if starts[0] == "entry" else "Time"
        ax.set_xlabel(time if unit is None else plain(f"{time} ({unit})"))
        ax.set_ylabel(f"{label.axis} (lower is better)" if label.lower_is_better else label.axis)
        ax.set_title(wrapped(label.title + since, 48), fontsize="medium")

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


def landmark_panel(findings: Findings, row: Row) -> Panel:
    """Draw every model at each landmark, for the measure in one row of the table."""
    rows = rows_of(over_landmarks(findings), "measure", row["measure"])
    rows = rows[rows["kind"] == row["kind"]]
    rows = rows if np.isnan(row["threshold"]) else rows[rows["threshold"] == row["threshold"]]
    unit, namer, widths = findings.time_unit, Namer(findings), rows["time"] - rows["landmark"]
    what = namer.what(row) + ("" if np.isnan(row["threshold"]) else f". {above(row)}")
    when = "In each window"
    if np.allclose(widths, widths.iloc[0]):
        when = f"Over the next {words.duration(widths.iloc[0], unit, 4)}"
    elif rows["time"].nunique() == 1:
        when = f"By {words.moment(row['time'], unit, 4)}"
    at_risk = rows.groupby("landmark", as_index=False)["n_subjects"].max().dropna()
    at_risk = pd.DataFrame(
        {"time": at_risk["landmark"], "n_at_risk": at_risk["n_subjects"].astype(int)}
    )
    # Where a landmark has several horizons, each model gets a line for each of them.
    rows = rows.sort_values("time", kind="stable")
    turn = rows.groupby(["model", "landmark"], sort=False).cumcount()
    styles = _styles(findings)
    if turn.any():
        windows = [words.duration(width, unit, 4) for width in widths[rows.index]]
        names = [
            f"{model}, next {window}" for model, window in zip(rows["model"], windows, strict=True)
        ]
        rows, styles = rows.assign(model=names), styles_of(list(dict.fromkeys(names)))

    def draw(ax: "Axes") -> None:
        curves = rows.sort_index().assign(time=rows["landmark"])
        draw_over_time(ax, curves, styles, at_risk, _yardstick(findings, row))
        ax.set_xlabel("Landmark" if unit is None else plain(f"Landmark ({unit})"))
        ax.set_ylabel(wrapped(what, 40))
        ax.set_title(wrapped(when, 48), fontsize="medium")

    caption = (
        f"{what}. {when}, for those at risk at each landmark. Bars are {_intervals(findings)}."
    )
    return Panel(caption, _height(findings), draw)


def landmark_panels(findings: Findings, kind: str) -> list[Panel]:
    """Each metric, or the observed / expected and the slope."""
    rows = over_landmarks(findings).dropna(subset="estimate")
    rows = rows[rows["kind"] == kind].drop_duplicates("measure")
    rows = rows if kind == "metric" else rows[rows["measure"].isin(MAIN_CALIBRATION[:2])]
    return [landmark_panel(findings, row) for row in rows.to_dict("records")]


def roc_panels(findings: Findings) -> list[Panel]:
    def draw(ax: "Axes") -> None:
        for place, (model, own) in enumerate(findings.roc.groupby("model", sort=False)):
            label = wrapped(f"{model}, AUC {own['auc'].iloc[0]:.3f}", 30, escape=False)
            style = _marked(findings, model, place)
            draw_roc(ax, own["fpr"].to_numpy(), own["tpr"].to_numpy(), None, label, style)
        ax.set_title(wrapped(title, 48), fontsize="medium")
        finish(ax, "lower right")

    if findings.roc.empty:
        return []
    kind = "Incident ROC" if findings.asked.get("roc") == "incident" else "ROC"
    title = f"{kind} curves at {last_horizon(findings)}"
    averaged = f", averaged over the {part_noun(findings)}s" if findings.n_splits > 1 else ""
    caption = f"{title}{averaged}. The diagonal is chance."
    return [Panel(caption, _height(findings), draw)]


def forest_panel(findings: Findings, rows: pd.DataFrame, caption: str, axis: str) -> Panel:
    """Draw rows of scores, differences or subgroups, which are headed by metric unless they say."""
    sign = "+" if "pvalue" in rows else ""
    labels = {metric: label_of(findings, metric) for metric in rows["metric"].unique()}
    if "heading" not in rows:
        headings = {m: f"{own.title}. {scope_of(findings, m)}" for m, own in labels.items()}
        rows = rows.assign(heading=[headings[metric] for metric in rows["metric"]])
    texts = [words.with_limits(r.estimate, r.low, r.high, sign) for r in rows.itertuples()]
    rows, chances = rows.assign(text=texts), {label.chance for label in labels.values()}
    null = 0.0 if sign else chances.pop() if len(chances) == 1 else None
    if all(label.lower_is_better for label in labels.values()):
        axis += " (lower is better)"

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
    panels = landmark_panels(findings, "metric") or [*curve_panels(findings).values()]
    panels += roc_panels(findings)
    return panels or [score_panel(findings, rows) for rows in _alike(findings, findings.scores)]


def difference_panel(findings: Findings, rows: pd.DataFrame) -> Panel:
    reference = findings.reference
    return forest_panel(findings, rows, f"Differences from {reference}", f"Model minus {reference}")


def difference_panels(findings: Findings) -> list[Panel]:
    return [difference_panel(findings, rows) for rows in _alike(findings, findings.differences)]


def subgroup_panel(findings: Findings, metric: Any) -> Panel:
    rows, label = rows_of(findings.subgroups, "metric", metric), label_of(findings, metric)
    own = rows_of(select(findings.table, "metric", subgroups=True), "measure", metric)
    records = own[own["time"].isna()].to_dict("records")
    headings = [counted(words.subgroup(r["subgroup"], findings.subgroup_name), r) for r in records]
    rows = rows.assign(heading=[heading.replace("\n", " ") for heading in headings])
    what = f"{label.title}. {scope_of(findings, metric)}"
    return forest_panel(findings, rows, f"{what}, by subgroup", what)


def subgroup_panels(findings: Findings) -> list[Panel]:
    """The first metric's, while it fits a page; the table has the rest."""
    panels = [subgroup_panel(findings, metric) for metric in findings.subgroups["metric"][:1]]
    return [panel for panel in panels if panel.height <= 12]


def _risk(findings: Findings) -> str:
    event = "" if findings.event is None else f" of {findings.event}"
    return f"risk{event} by {last_horizon(findings)}"


def calibration_panel(
    findings: Findings, models: Sequence[Any], *, in_a_row: bool = False
) -> Panel:
    """Several models get only their curves, since more would run together.

    A panel `in_a_row` is small, and leaves it to the row's caption to say which risk it shows.
    """
    frames = findings.calibration_curves, findings.calibration_groups, findings.risk_histograms
    is_corrected = (
        "apparent" in frames[0] and rows_of(frames[0], "model", models[0])["apparent"].notna().any()
    )

    def draw(ax: "Axes") -> None:
        # All models share one range, so that their plots can be compared by eye.
        pairs = (
            (rows_of(frame, "model", m) for frame in frames[:2])
            for m in frames[0]["model"].unique()
        )
        top = max(reach(curve, groups if len(groups) else None) for curve, groups in pairs)
        for model in models:
            curve, groups, bins = (rows_of(frame, "model", model) for frame in frames)
            style = _styles(findings)[model]
            if len(models) == 1:
                points = groups if len(groups) else None
                label = "Corrected" if is_corrected else None
                draw_calibration(ax, curve, points, bins, "risk", label, style, top)
                if is_corrected:
                    ax.plot(curve["predicted"], curve["apparent"], ":", c="0.35", label="Apparent")
            else:
                curve, label = curve[["predicted", "observed"]], wrapped(model, 30, escape=False)
                draw_calibration(ax, curve, None, None, "risk", label, style, top)
        title = f"{models[0]}: {_risk(findings)}" if len(models) == 1 else f"The {_risk(findings)}"
        ax.set_title(wrapped(models[0], 26) if in_a_row else wrapped(title, 40), fontsize="medium")
        finish(ax, None if len(models) == 1 and not is_corrected else "upper left")

    return Panel(f"Calibration of the {_risk(findings)}.", _height(findings), draw)


def calibration_row(findings: Findings) -> PanelRow | None:
    if not len(models := findings.calibration["model"].unique()):
        return None
    shown = []
    if len(findings.calibration_groups):
        shown.append("a smooth curve, and up to ten groups by predicted risk")
    if "apparent" in findings.calibration_curves:
        shown.append("for a refitted model the apparent curve, and that corrected for optimism")
    where = ", over all sites" if len(findings.sites) else ""
    caption = (
        f"Calibration of the {_risk(findings)}{where}: {'; '.join(shown)}, with "
        f"{_intervals(findings)}. The diagonal is ideal, and the bars at the foot show where the "
        "predictions lie."
    )
    return PanelRow(caption, [calibration_panel(findings, [m], in_a_row=True) for m in models])


def net_benefit_panels(findings: Findings) -> list[Panel]:
    def draw(ax: "Axes") -> None:
        for place, (model, own) in enumerate(findings.net_benefit.groupby("model", sort=False)):
            thresholds, benefit, everyone = own[["threshold", "estimate", "treat_all"]].to_numpy().T
            style, label = _marked(findings, model, place), wrapped(model, 30, escape=False)
            draw_decision_curve(
                ax, thresholds, benefit, None, everyone, "Net benefit", label, style
            )
        ax.set_xlabel(wrapped(f"Threshold for the {_risk(findings)}", 56))
        finish(ax, "upper right")

    if findings.net_benefit.empty:
        return []
    return [
        Panel(
            f"Decision curves at {last_horizon(findings)}; higher is better.",
            _height(findings),
            draw,
        )
    ]


def instability_panel(findings: Findings, model: Any) -> Panel:
    def draw(ax: "Axes") -> None:
        label = f"{words.percent(findings.confidence_level)} of a subject's refits"
        draw_instability(
            ax, rows_of(instability_of(findings), "model", model), label, _styles(findings)[model]
        )
        ax.set_title(wrapped(f"{model}: {_risk(findings)}", 40), fontsize="medium")
        finish(ax, "upper left")

    caption = (
        f"Instability of {model}: each subject's risk, and the range of "
        f"{words.percent(findings.confidence_level)} of its risks from the refits to resamples."
    )
    if findings.instability.empty:
        caption += " Each line is the mean over several subjects with like risks."
    return Panel(caption, _height(findings), draw)


def instability_panels(findings: Findings) -> list[Panel]:
    return [
        instability_panel(findings, model) for model in instability_of(findings)["model"].unique()
    ]


def _yardstick(findings: Findings, row: Row) -> float | None:
    """Return the value of a useless model, or for calibration that of an ideal one."""
    if row["kind"] == "metric":
        return label_of(findings, row["measure"]).chance
    return _IDEAL.get(row["measure"])


def site_panel(findings: Findings, pooled: Row) -> Panel:
    """Draw the sites behind one row of the table."""
    rows = rows_of(rows_behind(findings.table, pooled), "model", pooled["model"])
    rows = rows.rename(columns={"part": "site"})
    what, is_metric = Namer(findings).quantity(pooled), pooled["kind"] == "metric"
    null = _yardstick(findings, pooled)

    def draw(ax: "Axes") -> None:
        log = not is_metric and pooled["measure"] == "observed_expected"
        draw_sites(ax, rows, pooled, what, null=null, log=log)
        ax.set_title(wrapped(pooled["model"], 30), fontsize="medium")

    caption = (
        f"{pooled['model']} by site, with {_intervals(findings)}. {what}. A square's size shows "
        "the site's weight."
    )
    return Panel(caption, sites_height(rows["site"]) + 0.3, draw)


def site_panels(findings: Findings) -> list[Panel]:
    """Each model's first metric and its observed / expected, while these fit a page."""
    rows = headline(findings)
    rows = rows[rows["measure"].isin([rows["measure"].iloc[0], "observed_expected"])]
    panels = [site_panel(findings, row) for row in rows.to_dict("records")]
    return [panel for panel in panels if panel.height <= 12]


def fold_panel(findings: Findings, combined: Row) -> Panel:
    """Draw every model in each period or fold, for the quantity in one row of the table."""
    rows, namer = rows_behind(findings.table, combined), Namer(findings)
    cutoffs = findings.asked.get("cutoffs")
    rows = rows.assign(name=[str(cutoffs[k] if cutoffs else k) for k in rows["part"]])
    what, part = namer.quantity(combined), part_noun(findings)

    def draw(ax: "Axes") -> None:
        draw_folds(ax, rows, _styles(findings), _yardstick(findings, combined))
        ax.set_title(wrapped(what, 48), fontsize="medium")
        ax.set_xlabel("Start of the period" if cutoffs else "Fold")

    caption = f"{what}, by {part}, with {_intervals(findings)}."
    if rows["estimate"].isna().any():
        caption += f" It is undefined in a {part} without a point."
    return Panel(caption, _height(findings), draw)


def period_panels(findings: Findings) -> list[Panel]:
    """The first metric, and observed / expected."""
    rows = headline(findings).drop_duplicates(["kind", "measure"])
    rows = rows[rows["measure"].isin([rows["measure"].iloc[0], "observed_expected"])]
    return [fold_panel(findings, row) for row in rows.to_dict("records")]
