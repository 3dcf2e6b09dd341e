"""The table of a report that was stored before reports had one."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._table.views import LABELS, TABLE


def table_of_stored(frames: Mapping[str, Any]) -> pd.DataFrame:
    """Put the frames of release 0.1.0 or 0.2.0 together. They did not count for each row."""
    last = float("nan") if frames["times"] is None else frames["times"].max()
    benefit = frames["net_benefit"].assign(kind="net_benefit", time=last)
    everyone = benefit[["kind", "model", "time", "threshold"]].assign(estimate=benefit["treat_all"])
    metrics = ("scores", "curves", "differences", "curve_differences", "subgroups")
    parts = [
        *(
            frames[name].rename(columns={"metric": "measure"}).assign(kind="metric")
            for name in metrics
        ),
        frames["calibration"].assign(kind="calibration", time=last),
        benefit.assign(measure="net_benefit"),
        everyone.assign(measure="treat_all"),
    ]
    records = [
        dict.fromkeys(LABELS) | row
        for part in parts
        for row in part.rename(columns={"n_events": "n_events_ever"}).to_dict("records")
    ]
    table = pd.DataFrame(records, columns=TABLE, dtype=object)
    return table.astype({name: float for name in TABLE if name not in LABELS})
