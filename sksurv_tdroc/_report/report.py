"""The result of comparing models."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._plotting.comparison import draw_panels, panels
from .page import Section, render_fragment, render_page, render_text
from .tables import curve_table, difference_table, failure_table, score_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class ModelComparison:
    """The report of :func:`compare_models`. Print it, show it in a notebook, or save it as a page.

    Attributes
    ----------
    scores : DataFrame
        ``metric``, ``model``, ``estimate``, ``standard_error``, ``low``, ``high``.
    differences : DataFrame
        The same for model minus reference, with ``reference``, ``pvalue`` and
        ``adjusted_pvalue``: Holm's adjustment over all its rows.
    curves, curve_differences : DataFrame
        The same by ``time``. A horizon is averaged over the ``n_folds`` in which it is defined.
    failures : DataFrame
        ``metric``, ``model``, ``fold`` (from 0) and ``error``. A model that fails a metric on any
        fold has no rows for that metric in the other frames.
    reference : name
        The reference model.
    confidence_level : float
        The level of the intervals.
    n_splits : int
        The number of test folds.
    cohort : dict
        Subjects, events and follow-up, as text.
    methods : str
        A paragraph on what was done.
    references : list of str
        The works that it cites.
    """

    __module__ = "sksurv_tdroc"

    scores: pd.DataFrame
    differences: pd.DataFrame
    curves: pd.DataFrame
    curve_differences: pd.DataFrame
    failures: pd.DataFrame
    reference: Any
    confidence_level: float
    n_splits: int
    cohort: dict[str, str]
    methods: str
    references: list[str]
    caveats: list[str] = field(default_factory=list)

    def _main_sections(self) -> list[Section]:
        level, sections = self.confidence_level, []
        if len(self.failures):
            note = "These models are left out of the metrics on which they failed."
            if (self.failures["model"] == self.reference).any():
                note += " Where the reference failed there are no differences; choose another."
            sections.append(Section("Failures", failure_table(self.failures), note))
        sections.append(
            Section(
                "Scores", score_table(self.scores, level), " ".join(getattr(self, "caveats", ()))
            )
        )
        if len(self.differences):
            table = difference_table(self.differences, level)
            note = "A positive difference means better than the reference."
            sections.append(Section(f"Differences from {self.reference}", table, note))
        return sections

    def plot(self) -> "Figure":
        """Draw each metric's AUC curves, and a forest plot of the differences.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return draw_panels(
            panels(self.scores, self.curves, self.differences, self.confidence_level)
        )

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
        drawn = panels(self.scores, self.curves, self.differences, self.confidence_level)
        cohort = pd.DataFrame(self.cohort.items(), columns=["", " "])
        sections = [
            Section("Cohort", cohort),
            *self._main_sections(),
            Section("Figures", panels=drawn),
        ]
        if len(self.curves):
            table = curve_table(self.curves, self.curve_differences, self.confidence_level)
            sections.append(Section("By horizon", table, folded=True))
        sections.append(Section("Methods", note=self.methods, items=self.references))
        page = render_page("Model comparison", sections)
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def _repr_html_(self) -> str:
        return render_fragment(
            [*self._main_sections(), Section("Methods", note=self.methods, folded=True)]
        )

    def __repr__(self) -> str:
        return render_text(self._main_sections())
