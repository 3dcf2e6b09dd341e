"""Running a study, and summing it up with Monte Carlo errors."""

import sys
import textwrap
import warnings
import zlib
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from sklearn.exceptions import UndefinedMetricWarning
from tqdm import tqdm

from sksurv_tdroc import CensoringWarning, DirectionWarning

# With 199 resamples, the 2.5% and 5% points of a percentile interval are order statistics.
N_RESAMPLES = 199


@dataclass
class Runner:
    scale: float
    n_jobs: int

    def __call__(self, study, runs, *arguments):
        """Return ``study(rng, *arguments)`` for each run, stacked along a new last axis."""
        name, runs = f"{study.__name__}{arguments}", max(round(runs * self.scale), 2)
        seeds = ([zlib.crc32(name.encode()), run] for run in range(runs))
        parallel = Parallel(self.n_jobs, return_as="generator")
        answers = parallel(delayed(_run)(study, seed, arguments) for seed in seeds)
        return np.stack(list(tqdm(answers, name, runs, leave=False)), axis=-1)


def _run(study, seed, arguments):
    with warnings.catch_warnings():
        # Undefined runs are NaN, and are counted in the tables; runs with huge weights are kept.
        warnings.simplefilter("ignore", UndefinedMetricWarning)
        warnings.simplefilter("ignore", CensoringWarning)
        warnings.simplefilter("ignore", DirectionWarning)  # noise runs backwards now and then
        warnings.filterwarnings("ignore", "y_true has no events")  # as a tiny site may have none
        return np.asarray(study(np.random.default_rng(seed), *arguments), dtype=float)


def summary(result, level=0.95):
    """Return a result's estimate, error and limits: shape (horizons, 4)."""
    return np.column_stack(
        [result.estimate, result.standard_error, *result.confidence_interval(level)]
    )


def bootstrapped(result, seed):
    return result.bootstrap(N_RESAMPLES, random_state=seed, progress=False)


def mean(values, digits=3):
    values = values[~np.isnan(values)]
    return f"{values.mean():.{digits}f} ({values.std(ddof=1) / np.sqrt(len(values)):.{digits}f})"


def spread(values):
    return f"{np.nanstd(values, ddof=1):.3f}"


def percent(hits):
    return f"{100 * hits.mean():.1f} ({100 * np.sqrt(hits.var() / len(hits)):.1f})"


def covered(runs, truth):
    """Tell which defined runs cover the truth. `runs` starts with the rows of `summary`."""
    low, high = runs[2:4, ~np.isnan(runs[2])]
    return (low <= truth) & (truth <= high)


def show(title, header, rows):
    print(f"**{title}**\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def heading(title, design):
    print(f"## {title}\n\n{textwrap.fill(design, 100)}\n")


def expect(what, found, low, high=100):
    """Print the range of some shares. Only the terminal is told how they stand to our aims."""
    found = np.round(100 * np.atleast_1d(found), 1)
    seen = f"{found.min()}%" + (f" to {found.max()}%" if len(found) > 1 else "")
    print(f"{what}: {seen}.\n", flush=True)
    if outside := int(np.sum((found < low) | (found > high))):
        print(f"{what}: {outside} of {len(found)} outside {low}% to {high}%", file=sys.stderr)
