"""Where a report answers the items of TRIPOD+AI that concern evaluation. The words are ours."""

from .findings import Findings
from .sections import Table

REFERENCE = (
    "Collins GS, Moons KGM, Dhiman P, et al. (2024). TRIPOD+AI statement: updated guidance for "
    "reporting clinical prediction models that use regression or machine learning methods. BMJ "
    "385, e078378."
)
NOTE = (
    "The other items, on the background, data sources, predictors, ethics, open science and "
    f"discussion, are all left to the authors. The checklist is that of {REFERENCE}"
)
_WHO, _AUTHORS = "Who was studied", "Left to the authors"


def tripod_table(findings: Findings) -> Table:
    has_sites, has_subgroups = len(findings.sites) > 0, len(findings.subgroups) > 0
    performance = ["Scores"]
    if len(findings.calibration):
        performance += ["Calibration", "Net benefit"]
    if has_subgroups:
        performance.append("Subgroups")
    fairness = f"{_AUTHORS}; see Subgroups" if has_subgroups else _AUTHORS
    no_sites = f"Not examined. {_AUTHORS}, if there are several centres"
    items = [
        (
            "8a",
            "The outcome and its horizon",
            f"{_WHO}. How it was assessed is left to the authors",
        ),
        ("10", "Why the study is large enough", f"{_AUTHORS}; the counts are in {_WHO}"),
        (
            "11",
            "What was done about missing values",
            "Methods, for the pooling. The imputation model is left to the authors"
            if findings.n_imputations
            else _AUTHORS,
        ),
        ("12a", "How the data were divided for fitting and testing", "Methods"),
        ("12c", "The kind of model, its tuning and internal validation", "Methods; Model settings"),
        (
            "12d",
            "How differences between centres were handled",
            "Methods" if has_sites else no_sites,
        ),
        (
            "12e",
            "The measures, plots and comparisons",
            "Methods. The reasons are left to the authors",
        ),
        ("12f", "How any model was updated", _AUTHORS),
        (
            "12g",
            "How predictions were obtained",
            "Methods, for the software. The rest is left to the authors",
        ),
        ("14", "What was done about fairness", fairness),
        ("16", "How the evaluation's setting differs from the development's", _AUTHORS),
        ("20a", "Subjects, events and follow-up", f"{_WHO}. Exclusions are left to the authors"),
        ("20b", "The subjects' characteristics", _AUTHORS),
        ("20c", "How these compare with the development data", _AUTHORS),
        (
            "21",
            "The numbers in each analysis",
            f"{_WHO}, for testing. Those for fitting are left to the authors",
        ),
        ("23a", "Performance with intervals, also in key subgroups", "; ".join(performance)),
        ("23b", "How performance varies between centres", "Sites" if has_sites else no_sites),
        ("24", "The results of any updating", _AUTHORS),
        ("26", "Limitations", f"{_AUTHORS}; see any Cautions"),
    ]
    return Table(["Item", "What it asks for", "Where it is answered"], items, n_labels=3)
