"""The cohorts of reference/cox_values.R, with R's values."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sksurv_tdroc import make_target

FOLDER = Path(__file__).parents[1] / "reference"
R_VALUES = {
    name: {key: np.array(value) for key, value in values.items()}
    for name, values in json.loads((FOLDER / "cox_values.json").read_text()).items()
}
#: Those in which the partial likelihood is a true likelihood.
PLAIN = ("smooth", "tied", "visits")


class Case(NamedTuple):
    X: pd.DataFrame
    y: np.ndarray
    sample_weight: np.ndarray | None = None
    groups: np.ndarray | None = None


def cox_case(name):
    if name == "visits":
        data = pd.read_csv(FOLDER / "visits.csv")
        data["b"] = np.sin(np.arange(1.0, len(data) + 1) ** 2)
        return Case(
            data, make_target(data.time, data.event, entry=data.start, subject=data.subject)
        )
    is_tied = name in ("tied", "clustered", "fine_gray_tied")
    data = pd.read_csv(FOLDER / ("tied.csv" if is_tied else "smooth.csv"))
    return Case(
        data,
        make_target(data.time, data.cause if name.startswith("fine_gray") else data.cause > 0),
        data.weight.to_numpy() if name == "weighted" else None,
        np.arange(len(data)) // 3 if name == "clustered" else None,
    )
