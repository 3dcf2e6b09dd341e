"""Which sections a report has, and in what order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from .._table.views import OVER_ALL, rows_of, select
from . import figures, tables, tripod, words
from .conclusions import Conclusions
from .findings import Findings, label_of, last_rows, rankings_of, subgroup_tests_of
from .lines import (
    MAIN_CALIBRATION,
    Line,
    Namer,
    headline,
    in_order,
    is_listed,
    lines,
    net_benefit_lines,
    other_measures,
    score_lines,
    shown_thresholds,
)
from .sections import Panel, Section, Table
from .verdict_table import table_note, verdict_table
from .verdicts import judged_rows, verdicts

# With more folds than this, only the frame of folds has their results.
_MOST_FOLDS = 20


def _which_events(rows: pd.DataFrame) -> str:
    """Say which events the labels of these rows count."""
    if rows["n_events"].isna().all():  # the reports of early releases have only the total
        return "Events are counted over the whole follow-up."
    return (
        "Events are counted up to the last time in each heading, or over the whole follow-up if "
        "it names none."
    )


class Outline:
    """`wide` gives each model a column, `whole` adds what is folded, and `drawn` the figures."""

    def __init__(self, findings: Findings, *, wide: bool, whole: bool, drawn: bool) -> None:
        self._findings, self._table, self._namer = findings, findings.table, Namer(findings)
        self._wide, self._whole, self._drawn = wide, whole, drawn
        self._against = f"from {findings.reference}"

    def sections(self) -> list[Section]:
        parts = [self._answer, self._cohort, self._scores, self._folds, self._differences]
        parts += [self._calibration, self._benefit, self._optimism, self._sites]
        parts += [self._subgroups, self._imputations, self._closing]
        found = (section for part in parts for section in part())
        return [section for section in found if self._whole or not section.folded]

    def _estimates(
        self,
        title: str,
        own: list[Line],
        note: str = "",
        panels: Callable[[Findings], Sequence[Panel]] | None = None,
        *,
        folded: bool = False,
    ) -> Iterator[Section]:
        if own:
            table = tables.estimate_table(own, self._findings.confidence_level, wide=self._wide)
            yield Section(title, table, note, panels=self._panels(panels), folded=folded)

    def _panels(self, panels: Callable[[Findings], Sequence[Panel]] | None) -> Sequence[Panel]:
        return panels(self._findings) if panels and self._drawn else ()

    def _family(self, rows: pd.DataFrame, which: str = "in this table") -> str:
        """Say which tests the p-values of a table were adjusted over."""
        count = int(rows["pvalue"].notna().sum())
        adjusted = f"P-values are adjusted over the {count} tests {which}."
        return f"Each is the model minus {self._findings.reference}. " + (
            adjusted if count > 1 else "There is one test, so its p-value needs no adjusting."
        )

    def brief(self) -> list[Section]:
        """Return only what was done, the findings and the cautions."""
        return [Section(self._findings.summary), *self._answer()]

    def _answer(self) -> Iterator[Section]:
        findings = self._findings
        judged = verdicts(findings)
        answer, further = Conclusions(findings, judged).write()
        table, note = verdict_table(findings, judged), table_note(findings, judged)
        yield Section("Findings", table, note, further, lead=answer, is_answer=True)
        if findings.caveats:
            items = list(dict.fromkeys(map(words.without_code, findings.caveats)))
            yield Section("Cautions", items=items, is_alert=True)

    def _cohort(self) -> Iterator[Section]:
        findings = self._findings
        cohort = Table(["", ""], list(findings.cohort.items()), is_compact=True)
        lead = f"{findings.summary} {findings.aim}".strip()
        if len(findings.landmarks):
            yield Section("Who was studied", tables.landmark_table(findings), lead=lead)
            yield Section("Those at the last landmark", cohort, folded=True)
        else:
            yield Section("Who was studied", cohort, lead=lead)
        if len(findings.failures):
            note = "A model is left out of a metric on which it failed, unless only refits did."
            if findings.failures["model"].isin([findings.reference]).any():
                note += " Where the reference is left out, there are no differences."
            yield Section("Failures", tables.failure_table(findings), note)

    def _scores(self) -> Iterator[Section]:
        findings, namer, rows = self._findings, self._namer, select(self._table, "metric")
        note = ""
        if rankings_of(findings):
            note = (
                "An AUC or a concordance is the chance that a subject with the outcome is ranked "
                "above one without it, or with it later."
            )
        if len(select(self._table, "skill")):
            note += (
                " The Brier score is the mean squared error of the risks, and the null is that of "
                "giving everyone the same risk. Each is estimated by itself, so the skill need not "
                "follow exactly from them."
            )
        yield from self._estimates(
            "Scores", score_lines(findings, namer), note.strip(), figures.score_panels
        )
        rest = lines(in_order(rows[~is_listed(findings, rows)]), namer.by_horizon)
        yield from self._estimates("Scores, by horizon", rest, folded=True)
        expected = lines(in_order(select(self._table, "expected_auc")), namer.by_horizon)
        yield from self._estimates("Case mix", expected, folded=True)
        yield from self._estimates(
            "Other measures", lines(other_measures(findings), namer.by_horizon)
        )

    def _differences(self) -> Iterator[Section]:
        rows, names = select(self._table, "metric", tested=True), self._namer.by_horizon
        means, rest = rows[rows["time"].isna()], rows[rows["time"].notna()]
        title, own = f"Differences {self._against}", lines(means, names)
        yield from self._estimates(title, own, self._family(means), figures.difference_panels)
        if len(others := lines(in_order(rest), names)) > rest["measure"].nunique():
            yield from self._estimates(
                f"{title}, by horizon", others, self._family(rest), folded=True
            )
        rows = other_measures(self._findings, tested=True)
        title = f"Differences in other measures {self._against}"
        yield from self._estimates(title, lines(rows, names), self._family(rows))

    def _calibration(self) -> Iterator[Section]:
        rows, names = select(self._table, "calibration"), self._namer.by_measure
        main = judged_rows(self._findings, rows[rows["measure"].isin(MAIN_CALIBRATION)])
        if len(self._findings.landmarks):
            main, names = in_order(main), self._namer.by_horizon
        note = (
            "Observed / expected above 1 means that the risks are too low. A slope below 1 means "
            "that they are too extreme. The error is the gap from a subject's risk to the curve; "
            "chance alone keeps it above its ideal of 0."
        )
        if len(self._findings.sites):
            note += " It is the mean over the sites, and is large at small ones."
        by_landmark = partial(figures.landmark_panels, kind="calibration")
        for section in self._estimates("Calibration", lines(main, names), note, by_landmark):
            row = figures.calibration_row(self._findings) if self._drawn else None
            yield replace(section, row=row)
        rows, note = (
            rows.sort_values("time", kind="stable"),
            "A positive intercept means that the risks are too low.",
        )
        yield from self._estimates(
            "Calibration in full", lines(rows, self._namer.by_measure), note, folded=True
        )

    def _benefit(self) -> Iterator[Section]:
        findings, namer = self._findings, self._namer
        rows = shown_thresholds(findings, select(self._table, "net_benefit"))
        note = (
            "True positives per subject, net of false positives at the odds of the threshold. A "
            "model is useful where it beats both treating all and treating none, which is 0."
        )
        last = last_rows(findings, rows)
        own, rest = (net_benefit_lines(each, namer) for each in (last, rows.drop(last.index)))
        curves = figures.net_benefit_panels if last["threshold"].nunique() > 1 else None
        yield from self._estimates("Net benefit", own, note, curves)
        yield from self._benefit_differences(last_only=True)
        yield from self._estimates("Net benefit at the other horizons", rest, folded=True)
        gains = rows_of(select(self._table, "net_benefit"), "measure", OVER_ALL)
        own = lines(shown_thresholds(findings, gains), namer.by_threshold)
        yield from self._estimates("Gain in net benefit on treating all", own, folded=True)
        yield from self._benefit_differences()

    def _benefit_differences(
        self, *, last_only: bool = False, subgroups: bool = False
    ) -> Iterator[Section]:
        """Those at the last horizon are shown, and the others folded."""
        tested = select(self._table, "net_benefit", tested=True, subgroups=subgroups)
        shown = shown_thresholds(self._findings, tested)
        if not subgroups:
            last = last_rows(self._findings, shown)
            shown = last if last_only else shown.drop(last.index)
        which = (
            "in this table"
            if len(shown) == len(tested)
            else "at all thresholds and horizons, of which these are some"
        )
        title = f"Differences in net benefit {self._against}"
        if not last_only:
            title += ", in subgroups" if subgroups else ", at the other horizons"
        own = net_benefit_lines(shown, self._namer)
        yield from self._estimates(title, own, self._family(tested, which), folded=not last_only)

    def _optimism(self) -> Iterator[Section]:
        if "optimism" not in self._table:
            return
        rows = headline(self._findings)
        refitted = rows[rows["model"].isin(rows["model"][rows["optimism"].abs() > 0])]
        if own := lines(refitted, self._namer.by_horizon):
            note = (
                "A model looks better on the data that it was fitted to: that is its apparent "
                "performance. Every other table shows corrected values. If the apparent slope is "
                "near 1, the corrected one is the factor by which the model's effects should be "
                "shrunk; if not, the model fits badly at this horizon, and shrinking is no remedy."
            )
            panels = self._panels(figures.instability_panels)
            yield Section("Optimism", tables.optimism_table(own), note, panels=panels)

    def _sites(self) -> Iterator[Section]:
        findings, namer = self._findings, self._namer
        if len(findings.sites):
            note = (
                "Every other table shows means over the sites. The range for a new site is a "
                "prediction interval; with few sites it is rough. I\N{SUPERSCRIPT TWO} is the "
                "share of the sites' variation that chance does not explain."
            )
            table = tables.heterogeneity_table(lines(headline(findings), namer.by_horizon))
            yield Section("Sites", table, note, panels=self._panels(figures.site_panels))
            rows = headline(findings, parts=True)
            own = lines(rows, namer.by_part)
            yield from self._estimates("Each site", own, _which_events(rows), folded=True)

    def _folds(self) -> Iterator[Section]:
        findings = self._findings
        if findings.periods:
            rows = headline(findings, parts=True)
            note = (
                "Each period is scored by models that knew only what had happened before it. The "
                "other tables are about all these periods together, and not about a future one: "
                f"if results drift, the latest periods are the better guide. {_which_events(rows)}"
            )
            by_period = lines(rows, self._namer.by_part)
            yield from self._estimates("By period", by_period, note, figures.period_panels)
        elif self._whole and len(findings.folds) and 1 < findings.n_splits <= _MOST_FOLDS:
            rows = headline(findings, parts=True)
            note = f"These limits take each fold's models as fixed. {_which_events(rows)}"
            yield from self._estimates(
                "Each fold", lines(rows, self._namer.by_part), note, folded=True
            )

    def _subgroups(self) -> Iterator[Section]:
        findings, names, table = self._findings, self._namer.by_subgroup, self._table
        if findings.subgroups.empty:
            return
        main = headline(findings, subgroups=True)
        main = main.drop(rows_of(main[main["kind"] == "calibration"], "measure", "slope").index)
        yield from self._estimates(
            "Subgroups", lines(in_order(main), names), _which_events(main), figures.subgroup_panels
        )
        yield from self._subgroup_tests()
        if not self._whole:
            return
        rows = select(table, "metric", "skill", subgroups=True)
        rows = rows[rows["time"].notna() & (is_listed(findings, rows) | (rows["kind"] == "skill"))]
        yield from self._estimates(
            "Subgroups, by horizon", lines(in_order(rows), names), folded=True
        )
        rows = in_order(select(table, "calibration", subgroups=True))
        yield from self._estimates("Calibration in subgroups", lines(rows, names), folded=True)
        rows = shown_thresholds(findings, select(table, "net_benefit", subgroups=True))
        own = net_benefit_lines(rows, self._namer)
        yield from self._estimates("Net benefit in subgroups", own, folded=True)
        own = lines(in_order(select(table, "expected_auc", subgroups=True)), names)
        yield from self._estimates("Case mix in subgroups", own, folded=True)
        own = lines(other_measures(findings, subgroups=True), names)
        yield from self._estimates("Other measures in subgroups", own, folded=True)
        rows = select(table, "metric", tested=True, subgroups=True)
        rows, title = (
            in_order(rows[rows["time"].isna()]),
            f"Differences {self._against}, in subgroups",
        )
        yield from self._estimates(title, lines(rows, names), self._family(rows), folded=True)
        yield from self._benefit_differences(subgroups=True)

    def _subgroup_tests(self) -> Iterator[Section]:
        tests = subgroup_tests_of(self._findings).dropna(subset="pvalue")
        family = tests[(tests["kind"] != "metric") | tests["time"].isna()]
        is_overall = family["time"].isna()
        rows = pd.concat([family[is_overall], judged_rows(self._findings, family[~is_overall])])
        if len(rows):
            note = (
                "Cochran's Q tests whether a measure is the same in all subgroups. P-values are "
                f"adjusted over the {len(family)} tests of the overall scores and of calibration."
            )
            if any(label_of(self._findings, m).chance is None for m in rows["measure"]):
                note += " A Brier score differs also where only the event's frequency does."
            table = tables.subgroup_test_table(
                lines(in_order(rows), self._namer.by_horizon), wide=self._wide
            )
            yield Section("Tests between subgroups", table, note)

    def _imputations(self) -> Iterator[Section]:
        if count := self._findings.n_imputations:
            note = (
                f"Every table pools {count} imputed data sets. This is the share of each result's "
                "uncertainty that comes from the missing values."
            )
            rows, tested = headline(self._findings), select(self._table, "metric", tested=True)
            tested, reference = tested[tested["time"].isna()], self._findings.reference
            tested = tested.assign(model=[f"{m} minus {reference}" for m in tested["model"]])
            rows = pd.concat([rows, tested])
            if (advised := np.ceil(100 * rows["missing_information"].max())) > count:
                note += (
                    " Other imputations would give somewhat different results; a usual rule asks "
                    f"for as many as the largest percentage, here {advised:.0f}."
                )
            own = lines(rows, self._namer.by_horizon)
            yield Section("Imputations", tables.missing_information_table(own), note)

    def _closing(self) -> Iterator[Section]:
        findings = self._findings
        yield Section("Methods", note=findings.methods, folded=True, is_appendix=False)
        if findings.references:
            yield Section("References", items=findings.references, folded=True, is_appendix=False)
        if findings.settings:
            rows = [(str(model), text) for model, text in findings.settings.items()]
            yield Section("Model settings", Table(["Model", "Settings"], rows, 2), folded=True)
        if len(findings.chosen_settings):
            note = (
                "Settings that vary much between the fits matter little, or are poorly determined."
            )
            table = tables.choice_table(findings)
            yield Section("Settings that were chosen", table, note, folded=True)
        yield Section(
            "TRIPOD+AI checklist", tripod.tripod_table(findings), tripod.NOTE, folded=True
        )
