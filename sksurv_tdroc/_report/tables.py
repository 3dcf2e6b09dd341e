"""A comparison's frames as tables of text."""

from typing import Any

import numpy as np
import pandas as pd


def _number(value: float, sign: str = "") -> str:
    return "undefined" if np.isnan(value) else f"{value:{sign}.3f}"


def _pvalue(value: float) -> str:
    return "" if np.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def _names(frame: pd.DataFrame) -> dict[str, Any]:
    return {"Metric": frame["metric"].map(str), "Model": frame["model"].map(str)}


def _estimates(frame: pd.DataFrame, title: str, level: float, sign: str = "") -> dict[str, Any]:
    limits = zip(frame["low"], frame["high"], strict=True)
    return {
        title: [_number(value, sign) for value in frame["estimate"]],
        f"{100 * level:g}% interval": [
            "" if np.isnan(low) else f"{low:{sign}.3f} to {high:{sign}.3f}" for low, high in limits
        ],
    }


def score_table(scores: pd.DataFrame, level: float) -> pd.DataFrame:
    errors = {"SE": scores["standard_error"].map(_number)}
    return pd.DataFrame(_names(scores) | _estimates(scores, "Estimate", level) | errors)


def difference_table(differences: pd.DataFrame, level: float) -> pd.DataFrame:
    tests = {
        "p": differences["pvalue"].map(_pvalue),
        "Adjusted p": differences["adjusted_pvalue"].map(_pvalue),
    }
    return pd.DataFrame(
        _names(differences) | _estimates(differences, "Difference", level, "+") | tests
    )


def curve_table(curves: pd.DataFrame, differences: pd.DataFrame, level: float) -> pd.DataFrame:
    times = {"Time": curves["time"].map("{:g}".format)}
    table = pd.DataFrame(_names(curves) | times | _estimates(curves, "AUC", level))
    if len(differences):
        compared = set(zip(differences["metric"], differences["model"], strict=True))
        rows = np.array(
            [key in compared for key in zip(curves["metric"], curves["model"], strict=True)]
        )
        table["Difference"] = table["Adjusted p"] = ""
        table.loc[rows, "Difference"] = [_number(value, "+") for value in differences["estimate"]]
        table.loc[rows, "Adjusted p"] = [_pvalue(value) for value in differences["adjusted_pvalue"]]
    return table


def failure_table(failures: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (
            ", ".join(map(str, same["metric"].unique())),
            str(model),
            ", ".join(map(str, same["fold"].unique())),
            error,
        )
        for (model, error), same in failures.groupby(["model", "error"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["Metric", "Model", "Fold", "Error"])
