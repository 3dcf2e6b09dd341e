"""What the reports of earlier releases lack, worked out from what they hold.

The phrases here are those that release 0.3.0 wrote. They must not follow today's wording.
"""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._table.asked import of_scorer
from .._table.views import LABELS, TABLE, rows_of, select

# The first phrase that a scorer's description holds tells its method.
_METHODS = {
    "inverse probability": "ipcw",
    "nearest neighbours": "nne",
    "conditional Kaplan-Meier": "km",
    "Schoenfeld": "schoenfeld",
    "local partial likelihood": "local_cox",
    "Cox reweighting": "cox",
    "": "wmr",
}
_RENAMED_COLUMNS = {
    "site": "part",
    "errors": "adjusted_error",
    "sizes": "effective_size",
    "extreme": "is_extreme",
    "scale_link": "link",
    "scale_low": "lowest",
    "scale_high": "highest",
    "scale_is_share": "is_share",
}
_LINKS = {0: "identity", 1: "logit", 2: "log"}
_MEASURES = {"Brier score": "brier", "Scaled Brier score": "skill"}


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes to add to those of a stored report, or to replace.

    `state` has defaults for whatever the pickle lacked.
    """
    changes: dict[str, Any] = {}
    if state["table"].empty:
        changes["table"] = _table_from_frames(state)
    elif "scale_link" in state["table"]:
        table = state["table"].rename(columns=_RENAMED_COLUMNS)
        changes["table"] = table.assign(link=table["link"].map(_LINKS))
    if "the kind of model" in state["asked"]:
        changes |= {
            "asked": _asked_as_data(state | changes),
            "outcomes": _outcomes(state["cohort"]),
        }
    return changes


def _table_from_frames(frames: Mapping[str, Any]) -> pd.DataFrame:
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


def _asked_as_data(state: Mapping[str, Any]) -> dict[str, Any]:
    """Release 0.3.0 recorded the call in words. Reports are compared in the keys that both have."""
    words, table = state["asked"], state["table"]
    design = "prefit" if state["methods"].startswith("No model was fitted here") else "folds"
    design = "sites" if "tau2" in table else "bootstrap" if "optimism" in table else design
    asked: dict[str, Any] = {
        key: _numbers(words[key]) for key in ("times", "landmark", "thresholds")
    }
    asked |= {name: words[name] == "given" for name in ("sample_weight", "fit_weight", "groups")}
    kinds_of_censoring = {"none": "kaplan_meier", "a target": "target"}
    asked |= {
        "cause": None if words["cause"] == "None" else int(words["cause"]),
        "censoring": kinds_of_censoring.get(words["censoring"], "model"),
        "calibration_method": words["calibration_method"],
        "by": list(map(str, table["subgroup"].dropna().unique())),
        "sites": list(map(str, table["part"].dropna().unique())),
        "cv": [design, state["n_splits"]],
        "whether models are fitted": not words["cv"].startswith("Validation"),
        "correction": None if words["correction"] == "None" else words["correction"],
        "asymptotic": words["asymptotic"] == "True",
        "roc": "cumulative" if words["times"] == "none" else words["roc"],
        "scoring": list(map(str, state["labels"])),
        # These tell two reports of that release apart in whatever the data above cannot.
        "cv, as described": words["cv"],
        "scoring, as described": words["scoring"],
    }
    descriptions = re.split(r"(?<=\)\)); (?=.*?: \(['\"]the )", words["scoring"])
    for (name, label), text in zip(state["labels"].items(), descriptions, strict=False):
        rows = rows_of(select(table, "metric"), "measure", name)
        options = _scorer_options(label["axis"], text.removeprefix(f"{name}: "), rows)
        asked |= {of_scorer(name, option): value for option, value in options.items()}
    return asked


def _numbers(text: str) -> list[Any] | None:
    if text == "none":
        return None
    return ["entry" if number == "'entry'" else float(number) for number in text.split(", ")]


def _scorer_options(title: str, text: str, rows: pd.DataFrame) -> dict[str, Any]:
    """Read a scorer's main options from its description, and from its rows of the table."""
    cause = re.search(r"for cause (\d+)", text)
    options: dict[str, Any] = {
        "measure": _MEASURES.get(title, "discrimination"),
        "method": next(method for phrase, method in _METHODS.items() if phrase in text),
        "cause": cause and int(cause[1]),
        "controls": "non_cases"
        if re.search("non-cases|causes as controls", text)
        else "event_free",
    }
    if (times := rows["time"].dropna()).size:
        options["times"] = sorted(set(times))
    if title in ("Concordance", "Incident/dynamic AUC"):  # they took no censoring= then
        options["censoring"] = "kaplan_meier"
    if title == "Concordance":
        by_survival = re.search("corrected for censoring|weighted by survival", text)
        options |= {
            "metric": "concordance_index",
            "weighting": "survival" if by_survival else "pairs",
        }
        # It was written to six digits, so a limit that has as many may have been rounded.
        tau = re.search(r"up to time ([\d.e+-]*\d)", text)
        if tau is None or sum(map(str.isdigit, tau[1])) < 6:
            options["tau"] = tau and float(tau[1])
    return options


def _outcomes(cohort: Mapping[str, str]) -> dict[str, Any]:
    n_subjects, n_censored = (int(cohort[row].replace(",", "")) for row in ("Subjects", "Censored"))
    return {"n_subjects": n_subjects, "n_censored": n_censored, "as described": dict(cohort)}
