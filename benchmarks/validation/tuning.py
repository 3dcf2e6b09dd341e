"""The score of a search's winner: best_score_, compare_candidates, and nested folds."""

from typing import NamedTuple

import numpy as np
from quick_search import HORIZON, QuickScore, QuickSearch, fit_all, risks_by_horizon, search
from scipy.special import ndtr, roots_hermitenorm
from simulation import expect, heading, show
from sklearn.model_selection import GridSearchCV, ParameterGrid

from sksurv_tdroc import (
    BrierScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    SimplestWithin,
    SurvivalKFold,
    compare_candidates,
    compare_models,
    make_target,
)

SCORERS = {
    "C": ConcordanceScorer(tau=HORIZON),
    "AUC": CumulativeDynamicAUCScorer(HORIZON),
    "Brier": BrierScorer(HORIZON, response_method=risks_by_horizon),
}


class Scenario(NamedTuple):
    n: int
    #: The log hazard ratio of each covariate.
    effects: np.ndarray
    grid: dict
    runs: int
    baseline_hazard: float = 0.6
    rule: SimplestWithin | None = None


def among_pairs(n, n_pairs, effects, runs, **options):
    """Each candidate has two covariates of its own. The first of the first few has an effect."""
    of_all = np.zeros(2 * n_pairs)
    of_all[: 2 * len(effects) : 2] = effects
    grid = {"columns": [(2 * pair, 2 * pair + 1) for pair in range(n_pairs)]}
    return Scenario(n, of_all, grid, runs, **options)


GRADED = [0.4, 0.35, 0.3, 0.25, 0.2]
SELECTION = Scenario(150, np.r_[GRADED, [0] * 35], {"keep": [1, 2, 4, 8, 16]}, 200)
SCENARIOS = {
    "3 pairs of noise": among_pairs(100, 3, [], 400),
    "3 pairs, one clear": among_pairs(300, 3, [0.7], 200),
    "5 pairs, graded, rare events": among_pairs(200, 5, GRADED, 200, baseline_hazard=0.15),
    "keep 1 to 16 of 40": SELECTION,
    "the same, by `SimplestWithin`": SELECTION._replace(
        rule=SimplestWithin("keep", simplest="lowest")
    ),
    "6 ridge penalties": Scenario(100, np.r_[GRADED, [0] * 5], {"alpha": 4.0 ** np.arange(6)}, 200),
    "20 pairs of noise": among_pairs(100, 20, [], 120),
    "20 pairs, five graded": among_pairs(150, 20, GRADED, 120),
    "200 pairs, five graded": among_pairs(100, 200, GRADED, 40),
}


def draw(rng, scenario):
    X = rng.normal(size=(scenario.n, len(scenario.effects)))
    failure = rng.exponential(1 / (scenario.baseline_hazard * np.exp(X @ scenario.effects)))
    censoring = rng.uniform(0, 4, scenario.n)
    return X, make_target(np.minimum(failure, censoring), failure <= censoring)


def true_scores(metric, scenario, coefficients, baselines):
    """Integrate each fit's score in new subjects: its score and the true one are jointly normal."""
    nodes, mass = roots_hermitenorm(40)
    mass, strength = mass / mass.sum(), np.linalg.norm(scenario.effects)
    spread = np.linalg.norm(coefficients, axis=0)
    correlation = scenario.effects @ coefficients / (spread * max(strength, 1e-12))
    first, second, apart = nodes[:, None, None], nodes[:, None], np.sqrt(1 - correlation**2)
    hazard = scenario.baseline_hazard * HORIZON * np.exp(strength * nodes)
    risk, weights = -np.expm1(-hazard), np.outer(mass, mass)
    if metric == "Brier":
        predicted = -np.expm1(-baselines * np.exp(spread * (correlation * first + apart * second)))
        misses = (predicted - risk[:, None, None]) ** 2
        return np.tensordot(weights, misses, 2) + mass @ (risk * (1 - risk))
    if metric == "AUC":
        weights *= np.outer(risk, 1 - risk)
    else:
        both = hazard[:, None] + hazard
        weights *= hazard[:, None] / both * -np.expm1(-both)
    outranks = ndtr(correlation * (first - second) / (np.sqrt(2) * apart))
    return np.tensordot(weights, outranks, 2) / weights.sum()


def winner_of_search(rng, name, metric):
    """Return the three estimates' optimism, whether their intervals cover, and the contenders."""
    scenario, scorer, sign = SCENARIOS[name], SCORERS[metric], -1 if metric == "Brier" else 1
    (X, y), candidates = draw(rng, scenario), list(ParameterGrid(scenario.grid))
    options = {"scoring": scorer, "cv": SurvivalKFold(5), "refit": scenario.rule or True}
    grid_search = GridSearchCV(QuickScore(), scenario.grid, **options)
    result = compare_candidates(grid_search, X, y, progress=False)
    frame = result.to_frame()
    np.testing.assert_allclose(search(metric, X, y, candidates).mean(0), sign * frame["estimate"])
    tuned = {"tuned": QuickSearch(metric, candidates, takes_simplest=scenario.rule is not None)}
    nested = compare_models(tuned, X, y, scoring=scorer, progress=False).scores.iloc[0]

    truths = true_scores(metric, scenario, *fit_all(X, y, candidates))
    truth, (low, high) = truths[result.best_index], result.confidence_interval()
    return [
        *sign * (np.array([result.apparent, result.estimate, nested["estimate"]]) - truth),
        abs(result.apparent - truth) <= 1.96 * result.standard_error,
        low <= truth <= high,
        nested["low"] <= truth <= nested["high"],
        frame["contender"][np.argmax((sign * truths).round(9))],
        frame["contender"].mean(),
    ]


def report(run):
    heading(
        "The winner of a search",
        "Candidates are Cox scores of independent normal covariates, fitted by one Newton step. "
        "Those of a pair have two covariates of their own, and graded log hazard ratios fall from "
        "0.4 to 0.2. Times are exponential, about 46% fail by the horizon, or 16% if events are "
        "rare, and censoring is uniform up to four times the horizon. There are five folds, and "
        "five inner ones when they are nested. The truth is the score, in new subjects, of the "
        "winner fitted to all the rows; a positive bias flatters it. Limits about `best_score_` "
        "are 1.96 of the winner's standard errors. Where all are noise and rank equally well, the "
        "first counts as the true best.",
    )
    rows, cells = [], []
    for name, scenario in SCENARIOS.items():
        for metric in SCORERS:
            runs = run(winner_of_search, scenario.runs, name, metric)
            optimism, shares = runs[:3], runs[3:].mean(axis=1)
            errors = optimism.std(axis=1, ddof=1) / np.sqrt(runs.shape[1])
            cells.append(shares)
            rows.append(
                [
                    *(name, scenario.n, metric, runs.shape[1]),
                    *map("{:+.3f} ({:.3f})".format, optimism.mean(axis=1), errors),
                    " / ".join(f"{error:.3f}" for error in np.sqrt((optimism**2).mean(axis=1))),
                    " / ".join(f"{100 * share:.0f}" for share in shares[:3]),
                    *(f"{100 * share:.0f}" for share in shares[3:]),
                ]
            )
    header = ["candidates", "n", "metric", "runs", "bias of `best_score_`", "of `estimate`"]
    header += ["of nested folds", "root mean square error", "coverage"]
    header += ["true best is a contender", "contenders"]
    show("Shares are in %; three figures are in the order of the biases", header, rows)
    cells = np.array(cells)
    expect("Coverage of `compare_candidates`", cells[:, 1], 92)
    expect("The true best is a contender", cells[:, 3], 93)
