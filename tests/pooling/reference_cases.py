"""The results whose pooled values R has given; see reference/README.md."""

import numpy as np
import pandas as pd

from sksurv_tdroc import brier, calibration, compare, concordance_index, make_target

from ..test_reference import FOLDER

DATA = pd.read_csv(FOLDER / "smooth.csv")
TIME = 3.0


def measures(rows, score):
    y = make_target(rows["time"], rows["cause"] > 0)
    risk = 1 - np.exp(-0.11 * TIME * np.exp(0.6 * score))
    fit, concordance = calibration(y, risk, TIME), concordance_index(y, score, weighting="pairs")
    return {
        "concordance": concordance,
        "difference": compare(concordance, concordance_index(y, rows["b"], weighting="pairs")),
        "brier": brier(y, risk, TIME),
        "observed_expected": fit.observed_expected,
        "intercept": fit.intercept,
        "slope": fit.slope,
    }


def by_measure(parts):
    return {name: [part[name] for part in parts] for name in parts[0]}


def by_site():
    """Five sites of unequal size, at each of which the score is off in another way."""
    edges, parts = [0, 35, 75, 130, 200, 300], []
    for k, (shift, noise) in enumerate([(1, 0), (-1, 2), (0, 0.5), (1.5, 0), (-0.5, 3)]):
        rows = DATA.iloc[edges[k] : edges[k + 1]]
        parts.append(measures(rows, rows["a"] + shift + noise * np.sin(rows.index.to_numpy() ** 2)))
    return by_measure(parts)


def by_imputation():
    """Five copies of the cohort, each with other values in three of every ten rows."""
    row = np.arange(len(DATA))
    scores = (DATA["a"].where(row % 10 > 2, 1.5 * np.sin(k * row**2)) for k in range(1, 6))
    return by_measure([measures(DATA, score) for score in scores])
