"""The concordance and the incident AUC where censoring depends on a covariate."""

from functools import cache
from typing import NamedTuple

import numpy as np
from bivariate_normal import auc_of_densities
from scipy.stats import norm
from simulation import covered, expect, heading, mean, percent, show, summary
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import concordance_index, incident_dynamic_auc, make_target

RUNS = 1000
TAU, TIMES = 1.0, np.array([0.25, 0.75])
HEADER = ["censoring", "n", "truth", "bias", "covers", "bias, no model", "covers"]
SCORES = np.linspace(-6, 6, 1201)


class Design(NamedTuple):
    """Half of the subjects are in group 1. The score is standard normal in both groups."""

    #: The hazard of the event at a score of 0, and the score's log hazard ratio in each group.
    hazard: float
    effects: tuple[float, float]
    #: The hazard of censoring at 0, and its log hazard ratios for the score and for group 1.
    censoring: tuple[float, float, float]
    competing: float = 0.0
    #: Times are rounded up to multiples of this, if it is not 0.
    step: float = 0.0


DESIGNS = {
    "by group": Design(0.6, (1.5, 0), (0.15, 0, 2.2)),
    "by score": Design(0.6, (1, 1), (0.5, 0.7, 0)),
    "by group, rare event": Design(0.12, (1.5, 0), (0.15, 0, 2.2)),
    "by group, competing": Design(0.6, (1.5, 0), (0.15, 0, 2.2), competing=0.4),
    "by group, tied": Design(0.6, (1.5, 0), (0.15, 0, 2.2), step=0.125),
    # Here the censoring weights have no finite variance.
    "by score, heavy": Design(0.6, (1, 1), (1, 1, 0)),
}
CELLS = [
    *(("by group", n) for n in (60, 150, 400, 1500)),
    *(("by score", n) for n in (60, 400)),
    *(("by group, rare event", n) for n in (150, 400)),
    ("by group, competing", 400),
    ("by group, tied", 400),
    ("by score, heavy", 400),
]


def draw(rng, n, design):
    score, group = rng.normal(size=n), rng.integers(2, size=n)
    hazard = design.hazard * np.exp(np.take(design.effects, group) * score)
    failure = rng.exponential(1 / (hazard + design.competing))
    cause = np.where(rng.random(n) < hazard / (hazard + design.competing), 1, 2)
    X = np.c_[score, group]
    lost = rng.exponential(np.exp(-X @ design.censoring[1:]) / design.censoring[0])
    if design.step:
        failure, lost = (np.ceil(time / design.step) * design.step for time in (failure, lost))
    return make_target(np.minimum(failure, lost), cause * (failure <= lost)), score, X


def true_pairs(design, time):
    """Return the true incident AUC at a time, and the mass of its pairs."""
    hazard = design.hazard * np.exp(np.outer(design.effects, SCORES))
    total = hazard + design.competing
    controls = norm.pdf(SCORES) * np.exp(-total * time)
    cases = hazard * controls
    if design.step:
        cases = (
            hazard / total * (norm.pdf(SCORES) * np.exp(-total * (time - design.step)) - controls)
        )
    return auc_of_densities(cases.sum(axis=0), controls.sum(axis=0)), cases.sum() * controls.sum()


@cache
def truths(design, tau=TAU):
    """Return the concordance up to `tau`, and then the incident AUC at the TIMES."""
    if design.step:
        times, widths = np.arange(1, round(tau / design.step) + 1) * design.step, 1
    else:  # those at the highest risk fail very early, so the grid is finest there
        edges = tau * np.linspace(0, 1, 1001) ** 3
        times, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    auc, mass = np.transpose([true_pairs(design, time) for time in times])
    return [np.average(auc, weights=mass * widths), *(true_pairs(design, t)[0] for t in TIMES)]


def with_and_without_model(rng, name, n):
    """Sum up the concordance and the incident AUCs: shape (2, 3, 4)."""
    y, score, X = draw(rng, n, DESIGNS[name])
    return [
        np.vstack(
            [
                summary(concordance_index(y, score, tau=TAU, cause=1, **options)),
                summary(incident_dynamic_auc(y, score, TIMES, cause=1, **options)),
            ]
        )
        for options in ({"censoring": CoxPHSurvivalAnalysis(), "X": X}, {})
    ]


def report(run):
    heading(
        "The concordance and the incident AUC with a Cox model of censoring",
        "By group: the score predicts nothing in half of the subjects, who are lost 9 times as "
        "fast. By score: it has a log hazard ratio of 1 for the event, and of 0.7 for censoring, "
        "or 1 where that is heavy. The model has both the score and the group. The truths are by "
        "numerical integration. The incident AUC's bias includes that of its default window.",
    )
    titles = [f"Concordance up to {TAU:g}", *(f"Incident AUC at {time:g}" for time in TIMES)]
    tables, shares = {title: [] for title in titles}, []
    for name, n in CELLS:
        runs = run(with_and_without_model, RUNS, name, n)
        for entry, (title, truth) in enumerate(zip(titles, truths(DESIGNS[name]), strict=True)):
            row = [name, n, f"{truth:.3f}"]
            for results in runs[:, entry]:
                row += [mean(results[0] - truth), percent(covered(results, truth))]
            tables[title].append(row)
            shares.append(covered(runs[0, entry], truth).mean())
    for title, rows in tables.items():
        show(f"{title}, with coverage in %: {runs.shape[-1]} runs", HEADER, rows)
    expect("Coverage with the model", shares, 92)


def without_tau(rng, name, n):
    y, score, X = draw(rng, n, DESIGNS[name])
    models = ({"censoring": CoxPHSurvivalAnalysis(), "X": X}, {})
    return np.vstack([summary(concordance_index(y, score, **options)) for options in models])


def report_without_tau(run):
    heading(
        "The same concordance without tau",
        "The truth is now the concordance over all time. With the rare event, most events come "
        "after the follow-up of the group that is lost sooner has ended, so no weights can make up "
        "for them.",
    )
    rows = []
    for name in ("by group", "by score", "by group, rare event"):
        runs, truth = run(without_tau, RUNS, name, 150), truths(DESIGNS[name], tau=500)[0]
        rows.append([name, 150, f"{truth:.3f}"])
        for results in runs:
            rows[-1] += [mean(results[0] - truth), percent(covered(results, truth))]
    show(f"Concordance, with coverage in %: {runs.shape[-1]} runs", HEADER, rows)
