"""The frames and facts that a report is made of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.arrays import Floats
from .._data.horizons import read_landmark
from .._results.measure import BRIER, SKILL, discrimination
from .._table.subgroup_tests import subgroup_test_rows
from .._table.views import COLUMNS, at_last, risk_frames
from . import words
from .stored import upgraded


class MetricLabel(NamedTuple):
    """How to present a metric. `scope` labels its one number if it has no horizons."""

    title: str
    axis: str = "AUC"
    scope: str = "Overall"
    remark: str = ""
    chance: float | None = 0.5
    lower_is_better: bool = False
    #: Whether the user chose its horizons.
    is_named: bool = False
    #: The name of its Measure. It is empty in the labels of reports from release 0.3 or earlier.
    measure: str = ""

    @property
    def is_ranking(self) -> bool:
        """Whether it is an AUC or a concordance, which alone have a half as their chance level."""
        return self.chance == discrimination(self.title).chance

    @property
    def measure_name(self) -> str:
        """The name of its Measure, which is worked out if a stored label does not state it."""
        if self.measure:
            return self.measure
        if self.is_ranking:
            return discrimination(self.title).name
        return BRIER.name if self.lower_is_better else SKILL.name


def _empty(frame: str) -> Callable[[], pd.DataFrame]:
    return lambda: pd.DataFrame(columns=COLUMNS[frame])


@dataclass(repr=False, eq=False)
class Findings:
    """A field with a default may be missing from the pickles of an earlier release."""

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
    summary: str = ""
    models: list[Any] = field(default_factory=list)
    times: Floats | None = None
    time_unit: str | None = None
    #: For each metric, the fields of a MetricLabel, kept as plain state.
    labels: dict[Any, dict[str, Any]] = field(default_factory=dict)
    at_risk: pd.DataFrame = field(default_factory=_empty("at_risk"))
    landmarks: pd.DataFrame = field(default_factory=_empty("landmarks"))
    predictions: pd.DataFrame = field(default_factory=_empty("predictions"))
    roc: pd.DataFrame = field(default_factory=_empty("roc"))
    calibration: pd.DataFrame = field(default_factory=_empty("calibration"))
    calibration_curves: pd.DataFrame = field(default_factory=_empty("calibration_curves"))
    calibration_groups: pd.DataFrame = field(default_factory=_empty("calibration_groups"))
    risk_histograms: pd.DataFrame = field(default_factory=_empty("risk_histograms"))
    #: Those four frames at each horizon but the last, by its time and landmark.
    earlier_figures: dict[tuple[float, Any], dict[str, pd.DataFrame]] = field(default_factory=dict)
    net_benefit: pd.DataFrame = field(default_factory=_empty("net_benefit"))
    subgroups: pd.DataFrame = field(default_factory=_empty("subgroups"))
    heterogeneity: pd.DataFrame = field(default_factory=_empty("heterogeneity"))
    sites: pd.DataFrame = field(default_factory=_empty("sites"))
    folds: pd.DataFrame = field(default_factory=_empty("folds"))
    #: The periods of a backtest in words, in the order of its folds.
    periods: list[str] = field(default_factory=list)
    instability: pd.DataFrame = field(default_factory=_empty("instability"))
    #: What a report from JSON has in place of `instability`: its means over groups of like risks.
    grouped_instability: pd.DataFrame = field(default_factory=_empty("grouped_instability"))
    chosen_settings: pd.DataFrame = field(default_factory=_empty("chosen_settings"))
    #: An OutOfFold for each model, if the fits were kept.
    estimators: dict[Any, Any] = field(default_factory=dict)
    aim: str = ""
    settings: dict[Any, str] = field(default_factory=dict)
    #: That of the last horizon.
    landmark: float | str | None = None
    #: What to call the outcome, if not "the event".
    event: str | None = None
    #: The options of the call, and counts of the cohort's outcomes, as plain data for pooling.
    asked: dict[str, Any] = field(default_factory=dict)
    outcomes: dict[str, Any] = field(default_factory=dict)
    #: The kind and the facts of each of `caveats`.
    caveat_records: list[dict[str, Any]] = field(default_factory=list)
    n_imputations: int = 0
    #: The column that the subgroups come from, for writing "stage 2" in place of 2.
    subgroup_name: str | None = None
    #: Every number, of which the frames above are views.
    table: pd.DataFrame = field(default_factory=_empty("table"))

    def __post_init__(self) -> None:
        if self.periods:
            self.folds = self.folds.assign(period=[self.periods[k] for k in self.folds["fold"]])

    def __setstate__(self, state: dict[str, Any]) -> None:
        Findings.__init__(
            self, **{k: v for k, v in state.items() if k in self.__dataclass_fields__}
        )
        vars(self).update(state)
        if "caveats" not in state:
            self.caveats = ["Calibration was not assessed: these results speak only of ranking."]
            if (missed := self.curves["time"][self.curves["n_folds"] < self.n_splits]).size:
                times = ", ".join(f"{time:g}" for time in sorted(set(missed)))
                self.caveats.append(f"Left out where they are undefined: times {times}.")
        vars(self).update(upgraded(vars(self)))


def label_of(findings: Findings, metric: Any) -> MetricLabel:
    return MetricLabel(**findings.labels.get(metric, {"title": str(metric)}))


def short_title(findings: Findings, metric: Any) -> str:
    """Name a metric within a sentence: "AUC" if there is only one kind, or the user's own name."""
    label = label_of(findings, metric)
    if not label.title.startswith(label.axis):
        return words.name(label.title)
    axes = [label_of(findings, other).axis for other in findings.labels]
    if axes.count(label.axis) > 1:
        return words.in_sentence(label.title)
    is_only_auc = "AUC" in label.axis and sum("AUC" in axis for axis in axes) < 2
    return "AUC" if is_only_auc else words.in_sentence(label.axis)


def rankings_of(findings: Findings) -> list[Any]:
    return [metric for metric in findings.labels if label_of(findings, metric).is_ranking]


def subgroup_tests_of(findings: Findings) -> pd.DataFrame:
    return subgroup_test_rows(findings.table, rankings_of(findings))


def models_of(findings: Findings) -> list[Any]:
    return findings.models or list(dict.fromkeys(findings.scores["model"]))


def part_noun(findings: Findings) -> str:
    """Return what to call one of the sets of test rows."""
    if len(findings.sites):
        return "site"
    return "period" if findings.periods else "fold"


def part_names(findings: Findings) -> list[Any]:
    """List the sites or the periods, in the order of the splits. Folds have only numbers."""
    return list(dict.fromkeys(findings.sites["site"])) or findings.periods


def instability_of(findings: Findings) -> pd.DataFrame:
    return findings.instability if len(findings.instability) else findings.grouped_instability


def last_rows(findings: Findings, rows: pd.DataFrame) -> pd.DataFrame:
    return at_last(rows, findings.times, findings.landmark)


def horizons_of(findings: Findings) -> list[tuple[float, Any]]:
    """List the times and landmarks for which the report has figures, ending with the last."""
    if findings.times is None:
        return []
    earlier = sorted(findings.earlier_figures, key=lambda at: (at[0], read_landmark(at[1]) or 0))
    return [*earlier, (last_time(findings), findings.landmark)]


def as_of(findings: Findings, horizon: tuple[float, Any]) -> Findings:
    """Return the same findings, with one of their horizons in the place of the last."""
    if horizon not in findings.earlier_figures:
        return findings
    times, landmark = np.array(horizon[:1]), horizon[1]
    frames = risk_frames(findings.table, times, landmark) | findings.earlier_figures[horizon]
    view = object.__new__(Findings)
    vars(view).update(vars(findings), **frames, times=times, landmark=landmark, earlier_figures={})
    return view


def last_horizon(findings: Findings) -> str:
    """Write the horizon of the ROC curves, calibration and decision curves, with its landmark."""
    return words.horizon(last_time(findings), findings.landmark, findings.time_unit)


def last_time(findings: Findings) -> float:
    assert findings.times is not None
    return float(findings.times.max())
