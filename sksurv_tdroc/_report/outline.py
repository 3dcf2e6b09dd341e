"""Which sections a report has, and in what order."""

from collections.abc import Iterable, Iterator, Sequence

from . import figures, tables, words
from .findings import Findings
from .sections import Panel, Section, Table
from .tables import Line


def sections(findings: Findings, *, wide: bool, whole: bool, drawn: bool) -> Iterator[Section]:
    """`wide` gives each model a column, `whole` adds the details, and `drawn` the figures."""
    level = findings.confidence_level

    def estimates(
        title: str,
        lines: Iterable[Line],
        note: str = "",
        panels: Sequence[Panel] = (),
        folded: bool = False,
    ) -> Iterator[Section]:
        if lines := list(lines):
            table = tables.estimate_table(lines, level, wide=wide)
            yield Section(title, table, note, panels=panels if drawn else (), folded=folded)

    if findings.caveats:
        yield Section("Read this first", items=findings.caveats, is_alert=True)
    note = f"Brackets hold {words.percent(level)} confidence intervals." if wide else ""
    lines = tables.main_lines(findings, tested=False)
    yield from estimates("Scores", lines, note, figures.score_panels(findings))
    against = f"Differences from {findings.reference}"
    note = (
        f"Each is the model minus {findings.reference}, so a positive difference is in the model's "
        "favour, except where lower is better. Adjusted p-values allow for the number of tests."
    )
    lines = tables.main_lines(findings, tested=True)
    yield from estimates(against, lines, note, figures.difference_panels(findings))
    note = (
        "Observed / expected above 1, or a positive intercept, means that the risks are too low. "
        "A slope below 1 means that they are too extreme. The errors are the gaps between a "
        "subject's risk and the calibration curve."
    )
    lines = tables.calibration_lines(findings)
    yield from estimates("Calibration", lines, note, figures.calibration_panels(findings))
    if whole:
        note = (
            "True positives per subject, net of false positives at the odds of the threshold. A "
            "model is useful where it beats both treating all and treating none, which is 0."
        )
        lines = tables.net_benefit_lines(findings)
        yield from estimates("Net benefit", lines, note, figures.net_benefit_panels(findings))
    yield from estimates("Other measures", tables.other_measure_lines(findings))
    note = "Events are counted over the whole follow-up. Subgroups are not tested for differences."
    lines = tables.subgroup_lines(findings)
    yield from estimates("Subgroups", lines, note, figures.subgroup_panels(findings))
    if len(findings.failures):
        note = "These models are left out of the metrics on which they failed."
        if findings.failures["model"].isin([findings.reference]).any():
            note += " Where the reference failed there are no differences; choose another."
        yield Section("Failures", tables.failure_table(findings), note)
    if whole:
        yield Section("Cohort", Table(["", ""], list(findings.cohort.items())))
        for title, tested in (("Scores", False), (against, True)):
            lines = tables.other_horizon_lines(findings, tested=tested)
            yield from estimates(f"{title}, by horizon", lines, folded=True)
        yield Section("Methods", note=findings.methods)
        if findings.references:
            yield Section("References", items=findings.references)
