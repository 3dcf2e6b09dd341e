"""The result of comparing models."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from .._data.messages import listed
from .._plotting.canvas import axes_or_new, import_matplotlib
from .._table.subgroup_tests import as_public
from .._table.views import all_numbers, rows_of, select
from . import figures, words
from .as_json import read_json, write_json
from .findings import Findings, as_of, horizons_of, instability_of, last_rows, subgroup_tests_of
from .lines import over_landmarks
from .outline import Outline
from .page import render_fragment, render_page
from .sections import PANEL_WIDTH, Panel
from .text import render_markdown, render_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NEEDS_RISKS = "pass times= to compare_models, with a model that predicts risks or a PredictedRisk"


class ModelComparison(Findings):
    """The report of :func:`compare_models`. Print it, show it in a notebook, or save it as a page.

    Attributes
    ----------
    scores : DataFrame
        ``metric``, ``model``, ``estimate``, ``standard_error``, ``low``, ``high``. For a metric
        with several horizons this is their mean. A Brier score is not negated.
    differences : DataFrame
        The same for model minus reference, with ``reference``, ``pvalue`` and
        ``adjusted_pvalue``: Holm's adjustment over all its rows.
    curves, curve_differences : DataFrame
        The same by ``time``, and by ``landmark`` if there is any. A horizon is averaged over the
        ``n_folds`` in which it is defined.
    roc : DataFrame
        ``model``, ``fpr``, ``tpr`` and ``auc`` at the last of `times`, averaged over the folds.
    calibration : DataFrame
        ``model``, ``measure``, ``estimate``, ``standard_error``, ``low``, ``high`` at the last of
        `times`, for the models that predict risks. The measures are those of :class:`Calibration`.
    calibration_curves, calibration_groups : DataFrame
        ``model``, ``predicted``, ``observed``, ``low``, ``high``: what the calibration plots show.
        Under the bootstrap the curve is corrected, has ``apparent`` too, and there are no groups.
    risk_histograms : DataFrame
        ``model``, and the ``share`` of its risks from ``low`` to ``high``.
    net_benefit : DataFrame
        ``model``, ``threshold``, the estimate as above, and ``treat_all``.
    subgroups : DataFrame
        ``subgroup`` and then the columns of ``scores``, with ``n_subjects`` and ``n_events``. These
        are the cause's events over the whole follow-up, whereas :meth:`to_frame` and the page
        count them up to the horizon. NaN where a subgroup has nothing to compare.
    heterogeneity : DataFrame
        With ``sites=``: ``measure``, ``model``, ``time``, the pooled ``estimate``, ``low`` and
        ``high``, the variance ``tau2`` between sites on the scale of the limits, its share ``i2``
        (0 to 1) of a site's whole variance, and ``prediction_low`` and ``prediction_high`` for a
        new site; then ``landmark`` and ``threshold`` if there are any.
    sites : DataFrame
        Each ``site``'s own results and counts, and its ``weight``: 0 where it was not pooled.
    folds : DataFrame
        The same for each ``fold``, with limits that take its models as fixed. It has the metrics;
        under a :class:`Backtest`, also calibration and net benefit, and the ``period`` in words.
        Folds count from 0, unless they were given by labels.
    instability : DataFrame
        With ``cv="bootstrap"``: ``model``, ``row``, the full fit's ``risk`` at the last of `times`,
        and of the refits' risks the percentiles ``low`` and ``high``, the ``standard_deviation``,
        and the ``mean_absolute_error`` from the full fit's.
    predictions : DataFrame
        ``model``, ``row`` (a position in y), ``fold``, ``time``, ``score`` and ``risk``: each
        model's output on the test rows at each of `times`. Without `times`, only the scores that
        do not depend on a horizon.
    chosen_settings : DataFrame
        ``model``, ``fold``, ``cause``, ``setting`` and ``value``: what a search chose in each fold,
        and the round at which a booster stopped.
    estimators : dict
        With ``return_estimator=True``: an :class:`OutOfFold` for each cross-validated model, which
        is also a sequence of its fits. A model that could not be fitted in every fold is missing.
    at_risk : DataFrame
        ``time`` and ``n_at_risk``, at the horizons and at round times.
    landmarks : DataFrame
        With several: each ``landmark`` and its horizon's ``time``, the ``n_subjects`` at risk at
        the landmark, and their ``n_events``, ``n_competing`` and ``n_censored`` by that time.
    failures : DataFrame
        ``metric``, ``model``, ``fold`` (from 0) and ``error``. A model that fails a metric on any
        fold has no rows for that metric in the other frames. A failed bootstrap refit has the
        metric "refit", with its number as the fold, and is only left out of the optimism.
    caveats : list of str
        What weakens the result, such as few events or no calibration, and what to do about it.
    reference : name
        The reference model.
    confidence_level : float
        The level of the intervals.
    n_splits : int
        The number of test folds.
    times, time_unit
        As passed to :func:`compare_models`.
    cohort : dict
        Subjects, events and follow-up, as text.
    summary, methods : str
        What was done: in a sentence, and in full.
    settings : dict
        Each model as it would be written in Python, with the settings that are not its defaults.
    references : list of str
        The works that `methods` cites.

    References
    ----------
    Collins GS, Moons KGM, Dhiman P, et al. (2024). TRIPOD+AI statement. BMJ 385, e078378.

    Harrell FE, Lee KL, Mark DB (1996). Multivariable prognostic models: issues in developing
    models, evaluating assumptions and adequacy, and measuring and reducing errors. Statistics in
    Medicine 15, 361-387.

    Riley RD, Collins GS (2023). Stability of clinical prediction models developed using statistical
    or machine learning methods. Biometrical Journal 65, 2200302.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import compare_models
    >>> X, y = load_gbsg2()
    >>> report = compare_models({"nodes": X["pnodes"], "size": X["tsize"]}, None, y, times=1825)
    >>> report.scores[["metric", "model", "estimate", "low", "high"]].round(2)
                       metric  model  estimate   low  high
    0  cumulative_dynamic_auc  nodes      0.65  0.60  0.71
    1  cumulative_dynamic_auc   size      0.62  0.55  0.68
    2             concordance  nodes      0.63  0.60  0.66
    3             concordance   size      0.56  0.53  0.60
    """

    __module__ = "sksurv_tdroc"

    @property
    def subgroup_tests(self) -> pd.DataFrame:
        """Whether each metric, observed / expected and slope differs between the subgroups.

        The columns are ``measure``, ``model``, ``time`` (missing for a mean or a concordance),
        Cochran's Q as ``statistic``, ``pvalue``, ``adjusted_pvalue``, the ``n_subgroups`` that had
        a result, and ``landmark`` if there is any.
        """
        return as_public(subgroup_tests_of(self))

    def to_frame(self) -> pd.DataFrame:
        """Return every number of the report, with one row for each.

        Returns
        -------
        DataFrame
            ``measure`` is a metric's name, "skill", "null_brier", a measure of
            :class:`Calibration`, "net_benefit", "treat_all" or "expected_auc". Then come
            ``model``, ``reference`` (missing unless the row is a difference), ``subgroup``
            (missing for the whole cohort), ``landmark``, ``time`` (missing for a mean or a
            concordance), ``threshold``, ``estimate``, ``standard_error``, ``low``, ``high``,
            ``pvalue``, ``adjusted_pvalue``,
            and the ``n_subjects`` at the row's landmark with their ``n_events`` by its last
            horizon (``subgroups`` counts those of the whole follow-up). The bootstrap adds
            ``apparent`` and ``optimism``, and pooled imputations ``missing_information``.
        """
        return all_numbers(self.table)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the report as one self-contained page. Its figures need matplotlib.

        Parameters
        ----------
        path : str or path, optional
            Where to write the page as well, in UTF-8.

        Returns
        -------
        str
        """
        parts = Outline(self, wide=True, whole=True, drawn=True).sections()
        title = "Model comparison" if self.scores["model"].nunique() > 1 else "Model validation"
        title += "" if self.event is None else f": {self.event}"
        if len(self.landmarks):
            title += f", at {self.landmarks['landmark'].nunique()} landmarks"
        else:
            title += words.since(self.landmark, self.time_unit)
        return _written(render_page(title, parts), path)

    def to_text(self, *, brief: bool = False) -> str:
        """Return the report as ``print`` shows it.

        Parameters
        ----------
        brief : bool, default=False
            Whether to give only the findings and the cautions, which fit on a screen.
        """
        outline = Outline(self, wide=False, whole=False, drawn=False)
        return render_text(outline.brief() if brief else outline.sections())

    def to_markdown(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the tables, methods and references as Markdown, for a manuscript.

        Parameters
        ----------
        path : str or path, optional
            Where to write the text as well, in UTF-8.

        Returns
        -------
        str
        """
        parts = Outline(self, wide=True, whole=True, drawn=False).sections()
        return _written(render_markdown(parts), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the report as JSON, with all that is needed to print, plot and pool it.

        It has no subject's rows: ``predictions``, ``instability`` and ``estimators`` are left out.
        It does quote any error that a model raised.

        Parameters
        ----------
        path : str or path, optional
            Where to write the text as well.

        Returns
        -------
        str
        """
        return _written(write_json(self), path)

    @classmethod
    def from_json(cls, text_or_path: str | bytes | os.PathLike[str]) -> Self:
        """Open a report from :meth:`to_json`. Unlike loading a pickle, this runs no code.

        Parameters
        ----------
        text_or_path : str, bytes or path
            The JSON itself, or its file.

        Returns
        -------
        ModelComparison
        """
        return cls(**read_json(text_or_path))

    def _repr_html_(self) -> str:
        return render_fragment(Outline(self, wide=True, whole=True, drawn=False).sections())

    def __repr__(self) -> str:
        return self.to_text()

    def plot(self) -> "Figure":
        """Draw all the figures of the page. The other ``plot_`` methods draw one each.

        Returns
        -------
        matplotlib.figure.Figure
        """
        parts = Outline(self, wide=True, whole=True, drawn=True).sections()
        panels = [p for s in parts for p in (*s.panels, *(s.row.panels if s.row else ()))]
        n_columns = min(len(panels), 2)
        heights = [max(p.height for p in panels[k : k + 2]) for k in range(0, len(panels), 2)]
        size = PANEL_WIDTH * n_columns, sum(heights)
        figure: Figure = import_matplotlib("pyplot").figure(figsize=size, layout="constrained")
        # Subfigures, or a forest plot's labels would narrow every panel in its column.
        cells = figure.subfigures(len(heights), n_columns, squeeze=False, height_ratios=heights)
        for panel, cell in zip(panels, cells.flat, strict=False):
            panel.draw(cell.add_subplot())
        return figure

    def plot_curves(self, ax: "Axes | None" = None, *, metric: Any = None) -> "Axes":
        """Draw a metric against time, with intervals and the numbers at risk.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        metric : name, optional
            The first with several horizons by default.
        """
        panels = figures.curve_panels(self)
        _require(len(panels), "curves", "a metric needs at least two horizons")
        return _drawn(panels[_chosen("metric", metric, list(panels))], ax)

    def plot_landmarks(
        self, measure: Any = None, *, ax: "Axes | None" = None, threshold: float | None = None
    ) -> "Axes":
        """Draw a measure against the landmark, with intervals and the numbers at risk there.

        Parameters
        ----------
        measure : name, optional
            As in :meth:`to_frame`, such as "observed_expected"; the first metric by default.
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        threshold : float, optional
            For the net benefit; the first by default.
        """
        rows = over_landmarks(self)
        _require(
            len(rows), "landmarks", "pass several to compare_models, as in times=s + 2, landmark=s"
        )
        return _drawn(
            figures.landmark_panel(self, self._one_row(rows, measure, None, None, threshold)), ax
        )

    def plot_roc(
        self, ax: "Axes | None" = None, *, time: float | None = None, landmark: float | None = None
    ) -> "Axes":
        """Draw the ROC curves at one horizon.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        time, landmark : float, optional
            The horizon, by its time or its landmark, or both; the last by default.
        """
        findings = self._at(time, landmark)
        _require(len(findings.roc), "ROC curves", self._why_none("pass times= to compare_models"))
        return _drawn(figures.roc_panels(findings)[0], ax)

    def plot_calibration(
        self,
        ax: "Axes | None" = None,
        *,
        model: Any = None,
        time: float | None = None,
        landmark: float | None = None,
    ) -> "Axes":
        """Draw observed against predicted risk at one horizon.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        model : name, optional
            One model, with its limits, groups and predictions. By default, every model's curve.
        time, landmark : float, optional
            The horizon, by its time or its landmark, or both; the last by default.
        """
        findings = self._at(time, landmark)
        _require(len(findings.calibration), "calibration", self._why_none(_NEEDS_RISKS))
        models = list(findings.calibration["model"].unique())
        models = models if model is None else [_chosen("model", model, models)]
        return _drawn(figures.calibration_panel(findings, models), ax)

    def plot_net_benefit(
        self, ax: "Axes | None" = None, *, time: float | None = None, landmark: float | None = None
    ) -> "Axes":
        """Draw the decision curves at one horizon.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        time, landmark : float, optional
            The horizon, by its time or its landmark, or both; the last by default.
        """
        findings = self._at(time, landmark)
        _require(len(findings.net_benefit), "decision curves", self._why_none(_NEEDS_RISKS))
        return _drawn(figures.net_benefit_panels(findings)[0], ax)

    def _why_none(self, fix: str) -> str:
        """Advise on a plot that has nothing to show, which another horizon may have."""
        return f"choose a horizon with cases, or {fix}" if self.earlier_figures else fix

    def _at(self, time: Any, landmark: Any) -> Findings:
        """Return the findings at the last horizon that has this time and landmark, if given."""
        horizons = horizons_of(self)
        for place, (option, wanted) in enumerate({"time": time, "landmark": landmark}.items()):
            if wanted is not None:
                choices = dict.fromkeys(at[place] for at in horizons if at[place] is not None)
                chosen = _chosen(option, wanted, list(choices))
                horizons = [at for at in horizons if at[place] == chosen]
        return as_of(self, horizons[-1]) if horizons else self

    def plot_scores(self, ax: "Axes | None" = None, *, metric: Any = None) -> "Axes":
        """Draw `scores` as a forest plot: those of one `metric`, or of all."""
        return _drawn(figures.score_panel(self, _of_metric(self.scores, metric)), ax)

    def plot_differences(self, ax: "Axes | None" = None, *, metric: Any = None) -> "Axes":
        """Draw `differences` as a forest plot: those of one `metric`, or of all."""
        _require(len(self.differences), "differences", "compare at least two models")
        return _drawn(figures.difference_panel(self, _of_metric(self.differences, metric)), ax)

    def plot_subgroups(self, ax: "Axes | None" = None, *, metric: Any = None) -> "Axes":
        """Draw `subgroups` as a forest plot, for one `metric`: the first by default."""
        _require(len(self.subgroups), "subgroups", "pass by= to compare_models")
        metric = _chosen("metric", metric, list(self.subgroups["metric"].unique()))
        return _drawn(figures.subgroup_panel(self, metric), ax)

    def plot_sites(
        self,
        ax: "Axes | None" = None,
        *,
        measure: Any = None,
        model: Any = None,
        time: float | None = None,
        threshold: float | None = None,
    ) -> "Axes":
        """Draw a forest plot of the sites, with their mean and the range for a new site.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        measure, model : name, optional
            As in ``heterogeneity``; the first of each by default.
        time : float, optional
            By default a metric's one number, and for other measures the last of `times`.
        threshold : float, optional
            For the net benefit; the first by default.
        """
        _require(len(self.sites), "sites", "pass sites= to compare_models")
        row = self._one_row(select(self.table), measure, model, time, threshold)
        return _drawn(figures.site_panel(self, row), ax)

    def plot_folds(
        self,
        ax: "Axes | None" = None,
        *,
        measure: Any = None,
        time: float | None = None,
        threshold: float | None = None,
    ) -> "Axes":
        """Draw each model's result in each fold, or in each period of a :class:`Backtest`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        measure : name, optional
            As in ``folds``; the first by default.
        time, threshold : float, optional
            As in :meth:`plot_sites`.
        """
        _require(len(self.folds), "folds", "pass cv= to compare_models")
        row = self._one_row(select(self.table, parts=True), measure, None, time, threshold)
        return _drawn(figures.fold_panel(self, row), ax)

    def _one_row(
        self, rows: pd.DataFrame, measure: Any, model: Any, time: Any, threshold: Any
    ) -> dict[str, Any]:
        """Return the row of the table that a plot's options choose, or raise if none matches."""
        for column, name in (("measure", measure), ("model", model)):
            rows = rows_of(rows, column, _chosen(column, name, list(rows[column].unique())))
        if time is None and rows["time"].notna().all():
            rows = last if len(last := last_rows(self, rows)) else rows
        for column, at in (("time", time), ("threshold", threshold)):
            if at is not None:
                rows = rows_of(
                    rows, column, _chosen(column, at, list(rows[column].dropna().unique()))
                )
        first: dict[str, Any] = rows.to_dict("records")[0]
        return first

    def plot_instability(self, ax: "Axes | None" = None, *, model: Any = None) -> "Axes":
        """Draw how far the bootstrap's refits move each subject's risk, for one `model`."""
        fix = "pass times= and cv='bootstrap' to compare_models, with a model that predicts risks"
        _require(len(instability_of(self)), "refits", fix)
        model = _chosen("model", model, list(instability_of(self)["model"].unique()))
        return _drawn(figures.instability_panel(self, model), ax)


def _written(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        Path(path).write_text(text, encoding="utf-8")
    return text


def _require(count: int, what: str, fix: str) -> None:
    if not count:
        raise ValueError(f"This report has no {what} to draw: {fix}.")


def _chosen(option: str, name: Any, choices: Sequence[Any]) -> Any:
    """Return the choice that is named, or the first. A time may be off by rounding."""
    if name is None or name in choices:
        return choices[0] if name is None else name
    for choice in choices:
        if isinstance(name, float) and isinstance(choice, float) and math.isclose(name, choice):
            return choice
    allowed = f"one of {listed(choices)}" if choices else "left out"
    raise ValueError(f"{option} must be {allowed} for this plot; got {name!r}.")


def _of_metric(frame: pd.DataFrame, metric: Any) -> pd.DataFrame:
    choices = list(frame["metric"].unique())
    return frame if metric is None else rows_of(frame, "metric", _chosen("metric", metric, choices))


def _drawn(panel: Panel, ax: "Axes | None") -> "Axes":
    ax = axes_or_new(ax, (PANEL_WIDTH, panel.height))
    panel.draw(ax)
    return ax
