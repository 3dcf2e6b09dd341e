"""Blanche, Dartigues and Jacqmin-Gadda (2013), Tables I to III: n = 400, horizon 1."""

from functools import cache

import numpy as np
from bivariate_normal import auc_of_densities
from scipy.optimize import least_squares
from scipy.stats import norm
from simulation import bootstrapped, covered, expect, heading, mean, percent, show, summary
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import compare_auc, competing_risk_auc, make_target

CONTROLS = ("event_free", "non_cases")
# (method, gap between the markers' effects, censoring hazard ratios): for each kind of control,
# the paper's bias x 100 and coverage for the first marker, and its rejection rate.
PAPER = {
    ("km", 0.0, (1, 1)): [(0.0, 93.2, 5.0), (0.0, 95.7, 4.7)],
    ("km", 0.22, (1, 1)): [(0.1, 93.7, 26.7), (0.1, 94.4, 34.8)],
    ("km", 0.45, (1, 1)): [(0.1, 93.5, 77.7), (0.1, 94.9, 89.8)],
    ("km", 0.68, (1, 1)): [(0.1, 94.3, 98.4), (0.1, 94.0, 99.7)],
    ("km", 0.0, (1.35, 1)): [(1.5, 87.6, 5.2), (1.1, 92.0, 5.2)],
    ("km", 0.22, (1.35, 1)): [(1.3, 86.2, 36.7), (1.0, 91.5, 41.2)],
    ("km", 0.45, (1.35, 1)): [(1.1, 88.0, 86.7), (0.9, 92.1, 92.7)],
    ("km", 0.68, (1.35, 1)): [(0.9, 87.8, 99.5), (0.8, 91.2, 99.9)],
    ("km", 0.0, (2, 1)): [(2.6, 74.1, 9.2), (2.0, 84.4, 6.7)],
    ("km", 0.0, (1.35, 0.6)): [(1.2, 90.3, 15.8), (0.4, 94.0, 9.7)],
    ("cox", 0.0, (1.35, 1)): [(0.0, 94.1, 4.8), (0.0, 95.6, 5.4)],
    ("cox", 0.45, (1.35, 1)): [(0.1, 94.2, 78.8), (0.1, 95.4, 89.5)],
    ("cox", 0.0, (2, 1)): [(0.1, 94.5, 5.0), (0.0, 95.5, 5.6)],
    ("cox", 0.0, (1.35, 0.6)): [(0.1, 92.5, 4.8), (0.0, 94.9, 5.1)],
    ("nne", 0.0, (2, 1)): [(-1.0, 94.2, 5.8), (-0.6, 95.3, 6.1)],
}
RUNS = {"km": 1000, "cox": 1000, "nne": 200}
NAMES = {"km": "Kaplan-Meier weights", "cox": "Cox weights", "nne": "nearest neighbours"}

# A grid of the two markers with their probabilities, for integrating over them.
AXIS = np.linspace(-6, 6, 401)
GRID = np.stack(np.meshgrid(AXIS, AXIS, indexing="ij"), axis=-1)
MASS = norm.pdf(GRID[..., 0]) * norm.pdf(GRID[..., 1], GRID[..., 0] / 2, np.sqrt(0.75))
MASS /= MASS.sum()


def hazards(markers, gap, ratios, baselines):
    """Return the hazards of censoring and of the two causes, along the last axis."""
    return baselines * np.exp(
        markers @ np.array([np.log(ratios), [1 + gap, 1 - gap], [0.2, 0.2]]).T
    )


def outcomes(hazard):
    """Return the chance of each way of leaving by time 1, and then of staying."""
    total = hazard.sum(axis=-1, keepdims=True)
    return np.concatenate([hazard / total * -np.expm1(-total), np.exp(-total)], axis=-1)


@cache
def baselines():
    """Solve for the paper's observed shares, as it does not print its baseline hazards."""
    shares = np.array([28, 33, 21, 17]) / 99

    def misfit(logs):
        return np.tensordot(MASS, outcomes(hazards(GRID, 0, (1, 1), np.exp(logs)))) - shares

    return np.exp(least_squares(misfit, np.zeros(3)).x)


def truth(gap, controls, marker):
    chances = MASS[..., None] * outcomes(hazards(GRID, gap, (1, 1), baselines())[..., 1:])
    case, other, event_free = chances.sum(axis=1 - marker).T
    control = event_free + other * (controls == "non_cases")
    return auc_of_densities(case, control)


def two_markers(rng, method, gap, ratios):
    markers = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 400)
    latent = rng.exponential(1 / hazards(markers, gap, ratios, baselines()))
    y, seed, found = make_target(latent.min(axis=1), latent.argmin(axis=1)), rng.integers(2**31), []
    options = {
        "km": {},
        "cox": {"censoring": CoxPHSurvivalAnalysis(), "X": markers},
        "nne": {"method": "nne"},
    }
    for controls in CONTROLS:
        curves = [
            competing_risk_auc(y, m, 1, controls=controls, **options[method]) for m in markers.T
        ]
        a, b = (curve if curve.has_uncertainty else bootstrapped(curve, seed) for curve in curves)
        found.append(np.r_[summary(a)[0], summary(b)[0], compare_auc(a, b).pvalue])
    return found


def report(run):
    heading(
        "Inverse probability of censoring weights",
        "Blanche, Dartigues and Jacqmin-Gadda (2013): two markers, n = 400. The paper does not "
        "print its baseline hazards, so they are solved from its shares of outcomes, and the true "
        "AUCs are within 0.004 of its own. Kaplan-Meier weights are right only at hazard ratios "
        '1, 1; elsewhere their bias is the paper\'s point. "Rejected" is the level where the true '
        "AUCs are equal, and the power otherwise.",
    )
    rows, coverages, levels = {}, {"km": [], "cox": []}, {"km": [], "cox": []}
    for (method, gap, ratios), paper in PAPER.items():
        runs = run(two_markers, RUNS[method], method, gap, ratios)
        for controls, own, printed in zip(CONTROLS, runs, paper, strict=True):
            truths = [truth(gap, controls, marker) for marker in (0, 1)]
            hits, rejected = (
                [covered(own[:4], truths[0]), covered(own[4:8], truths[1])],
                own[8] <= 0.05,
            )
            rows.setdefault((method, own.shape[-1]), []).append(
                [
                    ", ".join(map(str, ratios)),
                    controls,
                    f"{truths[0]:.3f}, {truths[1]:.3f}",
                    mean(100 * (own[0] - truths[0]), 1),
                    printed[0],
                    percent(hits[0]),
                    printed[1],
                    percent(hits[1]),
                    percent(rejected),
                    printed[2],
                ]
            )
            if method == "cox" or (method, ratios) == ("km", (1, 1)):
                coverages[method] += [hit.mean() for hit in hits]
                levels[method] += [rejected.mean()] * (gap == 0)
    header = [
        "censoring hazard ratios",
        "controls",
        "true AUCs",
        "bias of 1st x 100",
        "paper's",
        "coverage of 1st %",
        "paper's",
        "of 2nd %",
        "rejected %",
        "paper's",
    ]
    for (method, n_runs), table in rows.items():
        show(f"Blanche's Tables I to III: {NAMES[method]}, {n_runs} runs", header, table)
        if method in coverages:
            expect(f"Coverage where {NAMES[method]} are right", coverages[method], 93, 97)
            expect("Rejections there without a true difference", levels[method], 3.5, 6.5)
