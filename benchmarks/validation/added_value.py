"""The test of added_value where the new columns add nothing, and its hazard ratios' limits."""

import warnings
from unittest import mock

import numpy as np
import pandas as pd
from scipy.special import ndtr
from simulation import expect, heading, percent, show

from sksurv_tdroc import added_value, make_target

RUNS, EFFECT = 2000, 0.7
REPORT_CALL = "sksurv_tdroc._comparison.added_value.compare_models"
# Subjects, baseline hazard, the new columns, and what else is unusual.
DESIGNS = {
    "15 cases of 60": (60, 0.25, ["marker"], None),
    "15 cases of 750": (750, 0.018, ["marker"], None),
    "15 cases, a category of three": (60, 0.25, ["grade"], None),
    "50 cases, both": (200, 0.25, ["marker", "grade"], None),
    "15 cases, unequal weights": (60, 0.25, ["marker"], "weights"),
    "30 cases, case-cohort": (1500, 0.018, ["marker"], "case-cohort"),
    "30 cases in 40 families": (120, 0.25, ["marker"], "groups"),
    "50 cases in 10 clinics, both": (200, 0.25, ["marker", "grade"], "clinics"),
    "50 cases at 5 unlike sites": (200, 0.25, ["marker"], "sites"),
}


def one_study(rng, name):
    n, rate, new, oddity = DESIGNS[name]
    unit = np.arange(n) % {"groups": 40, "clinics": 10, "sites": 5}.get(oddity, n)
    age = rng.normal(size=n)
    # Members of a group are alike in the marker and in their luck, but the two are unrelated.
    shared, luck = rng.normal(size=(2, n))[:, unit]
    X = pd.DataFrame({"age": age, "marker": 0.5 * age + shared + 0.5 * rng.normal(size=n)})
    X["grade"] = rng.choice(["a", "b", "c"], n, p=[0.5, 0.3, 0.2])
    hazard = rate * np.exp(EFFECT * age + (0.7 * luck if oddity == "sites" else 0))
    alike = 0.0 if oddity == "sites" else 0.6
    uniform = ndtr(alike * luck + np.sqrt(1 - alike**2) * rng.normal(size=n))
    failure, lost = -np.log(uniform) / hazard, rng.uniform(0.5, 3, n).clip(max=1)
    y = make_target(np.minimum(failure, lost), failure <= lost)
    is_sampled = rng.random(n) < 0.1
    options = {
        "weights": {"sample_weight": rng.uniform(0.5, 2, n)},
        "case-cohort": {"sample_weight": np.where(y["event"], 1, 10 * is_sampled)},
        "groups": {"groups": unit},
        "clinics": {"groups": unit},
        "sites": {"sites": unit},
    }.get(oddity, {})
    # The report is simulated elsewhere, and would take nearly all the time.
    with warnings.catch_warnings(), mock.patch(REPORT_CALL):
        warnings.simplefilter("ignore")
        result = added_value(X, y, "age", new, times=0.9, **options)
    low, high = result.hazard_ratios[["low", "high"]].to_numpy()[:2].T
    truth = np.exp([EFFECT, 0])
    return [result.pvalue <= 0.05, *((low <= truth) & (truth <= high))]


def report(run):
    heading(
        "Added value",
        "The new columns add nothing to age, whose hazard ratio is 2.0. Limits are those of age, "
        "and of the first new coefficient.",
    )
    results = {name: run(one_study, RUNS, name) for name in DESIGNS}
    rows = [[name, *map(percent, each)] for name, each in results.items()]
    title = f"In % (Monte Carlo error): {RUNS} runs"
    show(title, ["study", "the test rejects at 5%", "age is covered", "the new one is"], rows)
    shares = np.mean(list(results.values()), axis=-1)
    expect("The test rejects", shares[:, 0], 0, 7)
    expect("Limits cover", shares[:, 1:].ravel(), 92)
