"""The one table that holds a report's numbers, and the frames that are views of it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Floats
from .._data.horizons import as_passed, read_landmark

INTERVAL = ["estimate", "standard_error", "low", "high"]
#: `kind` says what made a row, since a user may give a metric any name. `part` is missing, except
#: in the rows of a single site or fold.
LABELS = ["kind", "measure", "model", "reference", "subgroup", "part"]
AXES = ["landmark", "time", "threshold"]
TESTS = ["pvalue", "adjusted_pvalue"]
TABLE = [*LABELS, *INTERVAL, *AXES, *TESTS, "n_subjects", "n_events", "n_folds", "n_events_ever"]
HETEROGENEITY = ["tau2", "i2", "prediction_low", "prediction_high"]
#: The measure of the rows that hold a net benefit less that of treating all.
OVER_ALL = "over_treat_all"
#: The columns of the frames that a report may be without.
COLUMNS = {
    "table": TABLE,
    "at_risk": ["time", "n_at_risk"],
    "landmarks": ["landmark", "time", "n_subjects", "n_events", "n_competing", "n_censored"],
    "predictions": ["model", "row", "fold", "time", "score", "risk"],
    "roc": ["model", "fpr", "tpr", "auc"],
    "calibration": ["model", "measure", *INTERVAL],
    "calibration_curves": ["model", "predicted", "observed", "low", "high"],
    "calibration_groups": ["model", "predicted", "observed", "low", "high"],
    "risk_histograms": ["model", "low", "high", "share"],
    "net_benefit": ["model", "threshold", *INTERVAL, "treat_all"],
    "subgroups": ["subgroup", "metric", "model", *INTERVAL, "n_subjects", "n_events"],
    "heterogeneity": ["measure", "model", "time", "estimate", "low", "high", *HETEROGENEITY],
    "sites": ["site", "measure", "model", "time", *INTERVAL, "weight", "n_subjects", "n_events"],
    "folds": ["fold", "measure", "model", "time", *INTERVAL, "weight", "n_subjects", "n_events"],
    "chosen_settings": ["model", "fold", "cause", "setting", "value"],
    "grouped_instability": ["model", "risk", "low", "high"],
    "instability": [
        "model",
        "row",
        "risk",
        "low",
        "high",
        "standard_deviation",
        "mean_absolute_error",
    ],
}
#: The frames that only figures show. A report has a set of them for each horizon.
FIGURES = ("roc", "calibration_curves", "calibration_groups", "risk_histograms")
#: The `metric` of a failure on a bootstrap resample.
REFIT = "refit"


def _as_names(labels: Sequence[Any], as_given: bool = False) -> pd.Series:
    # Left to itself, pandas would turn the names 1 and 2.5 into 1.0 and 2.5.
    is_one_type = len({type(label) for label in labels}) == 1
    return pd.Series(labels, dtype=None if is_one_type and not as_given else object)


def stacked(
    blocks: Iterable[Mapping[str, Any]],
    names: Sequence[str],
    rest: Sequence[str],
    *,
    as_given: bool = False,
) -> pd.DataFrame:
    """Join blocks of rows. A block has one of each of the `names`, and a column for the `rest`."""
    blocks = list(blocks)
    lengths = [len(block[rest[0]]) for block in blocks]
    columns, missing = {}, np.full(max(lengths, default=0), np.nan)
    for name in names:
        labels = _as_names([block[name] for block in blocks], as_given)
        columns[name] = pd.Series(labels.array.repeat(lengths), dtype=labels.dtype)
    for name in rest:
        parts = (
            block[name] if name in block else missing[:n]
            for block, n in zip(blocks, lengths, strict=True)
        )
        columns[name] = np.concatenate([*parts]) if blocks else np.empty(0)
        if columns[name].dtype == bool:  # so that any row can be missing
            columns[name] = columns[name].astype(float)
    return pd.DataFrame(columns)


def with_adjusted_pvalues(table: pd.DataFrame) -> pd.DataFrame:
    """Each kind's tests are one family, in the cohort and in the subgroups; means are apart."""
    families = table.groupby([table["kind"], table["time"].isna(), table["subgroup"].isna()])
    return table.assign(adjusted_pvalue=families["pvalue"].transform(lambda p: holm(p.to_numpy())))


def holm(pvalues: Floats) -> Floats:
    """Adjust p-values for their number by Holm's step-down method. NaN is not a test."""
    order = np.argsort(pvalues)[: np.isfinite(pvalues).sum()]
    adjusted: Floats = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)


def view(rows: pd.DataFrame, columns: Sequence[str], **sources: str) -> pd.DataFrame:
    """Return columns of the table, some of them under the other names that `sources` gives."""
    found = {}
    for name in columns:
        source = ({"metric": "measure"} | sources).get(name, name)
        values = rows[source].to_numpy()
        values = as_passed(values.astype(float)) if source == "landmark" else values
        found[name] = _as_names(values.tolist()) if source in LABELS else values
    return pd.DataFrame(found)


def select(
    table: pd.DataFrame,
    *kinds: str,
    tested: bool = False,
    subgroups: bool = False,
    parts: bool = False,
) -> pd.DataFrame:
    """Return rows of these kinds, or of any: by default the models' own, in the whole cohort."""
    chosen = (table["kind"].isin(kinds) if kinds else ~_is_auxiliary(table)).to_numpy(copy=True)
    for column, is_wanted in (("reference", tested), ("subgroup", subgroups), ("part", parts)):
        chosen &= pd.notna(table[column].to_numpy()) == is_wanted
    return table[chosen]


def rows_of(frame: pd.DataFrame, column: str, name: Any) -> pd.DataFrame:
    """Select by a user's name, which may be any hashable value."""
    return frame[frame[column].isin([name])]


def rows_behind(
    table: pd.DataFrame, combined: Mapping[str, Any], *, subgroups: bool = False
) -> pd.DataFrame:
    """Return the rows of the sites or folds, or subgroups, for one quantity and all its models."""
    rows = select(table, combined["kind"], parts=not subgroups, subgroups=subgroups)
    rows = rows_of(rows, "measure", combined["measure"])
    for axis in AXES:
        rows = rows[rows[axis].isna() if np.isnan(combined[axis]) else rows[axis] == combined[axis]]
    return rows


def _is_auxiliary(table: pd.DataFrame) -> pd.Series:
    """Mark the rows that serve only a figure or a sentence."""
    is_gain = (table["kind"] == "net_benefit") & (table["measure"] == OVER_ALL)
    return is_gain | (table["kind"] == "roc")


def at_horizon(rows: pd.DataFrame, time: float, landmark: float | None) -> pd.DataFrame:
    is_from = rows["landmark"].isna() if landmark is None else rows["landmark"] == landmark
    return rows[is_from & (rows["time"] == time)]


def at_last(rows: pd.DataFrame, times: Floats | None, landmark: Any) -> pd.DataFrame:
    """Return the rows at the last of `times`, which is followed from `landmark`."""
    return at_horizon(rows, np.nan if times is None else times.max(), read_landmark(landmark))


def all_numbers(table: pd.DataFrame) -> pd.DataFrame:
    columns = ["measure", "model", "reference", "subgroup", *AXES, *INTERVAL, *TESTS]
    columns += ["n_subjects", "n_events"]
    columns += [name for name in ("apparent", "optimism", "missing_information") if name in table]
    return view(table[table["part"].isna() & ~_is_auxiliary(table)], columns)


def risk_frames(table: pd.DataFrame, times: Floats | None, landmark: Any) -> dict[str, Any]:
    """Return calibration and net benefit at the last of `times`."""
    benefits = at_last(select(table, "net_benefit"), times, landmark)
    benefit, everyone = (benefits[benefits["measure"] == m] for m in ("net_benefit", "treat_all"))
    calibration = at_last(select(table, "calibration"), times, landmark)
    return {
        "calibration": view(calibration, ["model", "measure", *INTERVAL]),
        "net_benefit": view(benefit, ["model", "threshold", *INTERVAL]).assign(
            treat_all=everyone["estimate"].to_numpy()
        ),
    }


def released_frames(table: pd.DataFrame, times: Floats | None, landmark: Any) -> dict[str, Any]:
    own, tested = select(table, "metric"), select(table, "metric", tested=True)
    names, tests = ["metric", "model"], ["reference", *TESTS]

    def means(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["time"].isna()]

    def axes(rows: pd.DataFrame, *others: str) -> list[str]:
        return [name for name in ("landmark", *others) if rows[name].notna().any()]

    def by_horizon(rows: pd.DataFrame, rest: list[str]) -> pd.DataFrame:
        rows = rows[rows["time"].notna()]
        return view(rows, [*names, "time", *axes(rows), *INTERVAL, *rest])

    frames = {
        "scores": view(means(own), [*names, *INTERVAL]),
        "differences": view(means(tested), [*names, *INTERVAL, *tests]),
        "curves": by_horizon(own, ["n_folds"]),
        "curve_differences": by_horizon(tested, tests),
        **risk_frames(table, times, landmark),
        "subgroups": view(
            means(select(table, "metric", subgroups=True)),
            ["subgroup", *names, *INTERVAL, "n_subjects", "n_events"],
            n_events="n_events_ever",
        ),
    }
    if len(by_part := select(table, parts=True)):
        name, where = "site" if "tau2" in table else "fold", axes(by_part, "threshold")
        frames[f"{name}s"] = view(by_part, [*COLUMNS[f"{name}s"], *where], **{name: "part"})
        if name == "site":
            frames["heterogeneity"] = view(select(table), [*COLUMNS["heterogeneity"], *where])
    return frames
