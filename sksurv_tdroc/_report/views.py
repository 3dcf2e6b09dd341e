"""The one table that holds a report's numbers, and the frames that are views of it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Floats

INTERVAL = ["estimate", "standard_error", "low", "high"]
#: `kind` says what made a row, since a user may give a metric any name.
LABELS = ["kind", "measure", "model", "reference", "subgroup"]
AXES = ["landmark", "time", "threshold"]
TESTS = ["pvalue", "adjusted_pvalue"]
TABLE = [*LABELS, *INTERVAL, *AXES, *TESTS, "n_subjects", "n_folds", "n_events_ever"]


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
    columns = {}
    for name in names:
        labels = _as_names([block[name] for block in blocks], as_given)
        columns[name] = labels.repeat(lengths).reset_index(drop=True)
    for name in rest:
        parts = (
            block.get(name, np.full(n, np.nan)) for block, n in zip(blocks, lengths, strict=True)
        )
        columns[name] = np.concatenate([*parts]) if blocks else np.empty(0)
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
        found[name] = _as_names(values.tolist()) if source in LABELS else values
    return pd.DataFrame(found)


def released_frames(table: pd.DataFrame, times: Floats | None) -> dict[str, pd.DataFrame]:
    """Calibration and net benefit are shown at the last of `times`."""
    kind, has_time = table["kind"], table["time"].notna()
    whole, own = table["subgroup"].isna(), table["reference"].isna()
    metric, names = kind == "metric", ["metric", "model"]
    last = whole & own & (table["time"] == (np.nan if times is None else times.max()))

    def by_horizon(rows: pd.DataFrame, rest: list[str]) -> pd.DataFrame:
        landmark = ["landmark"] * int(rows["landmark"].notna().any())
        return view(rows, [*names, "time", *landmark, *INTERVAL, *rest])

    benefit, everyone = (
        table[last & (kind == "net_benefit") & (table["measure"] == name)]
        for name in ("net_benefit", "treat_all")
    )
    tested = ["reference", *TESTS]
    return {
        "scores": view(table[metric & whole & own & ~has_time], [*names, *INTERVAL]),
        "differences": view(table[metric & whole & ~own & ~has_time], [*names, *INTERVAL, *tested]),
        "curves": by_horizon(table[metric & whole & own & has_time], ["n_folds"]),
        "curve_differences": by_horizon(table[metric & whole & ~own & has_time], tested),
        "calibration": view(table[last & (kind == "calibration")], ["model", "measure", *INTERVAL]),
        "net_benefit": view(benefit, ["model", "threshold", *INTERVAL]).assign(
            treat_all=everyone["estimate"].to_numpy()
        ),
        "subgroups": view(
            table[metric & ~whole & own & ~has_time],
            ["subgroup", *names, *INTERVAL, "n_subjects", "n_events"],
            n_events="n_events_ever",
        ),
    }
