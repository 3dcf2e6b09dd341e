"""Time what a marker's paper shows, beside the cumulative AUC on the same rows and horizons.

Run ``python benchmarks/marker_speed.py``. Each time is the least of three runs, from the call on
the raw rows. ``--clock cpu`` suits a machine that is busy with other work.
"""

import argparse
import time

import numpy as np

from sksurv_tdroc import (
    ThresholdScorer,
    average_precision,
    competing_risk_auc,
    make_target,
    risk_groups,
)

CLOCKS = {"wall": time.perf_counter, "cpu": time.process_time}


def calls(n_rows, n_horizons, n_causes):
    """Return, by name, functions that give a result. No times or scores are tied."""
    rng = np.random.default_rng(0)
    score, strata = rng.normal(size=n_rows), rng.integers(10, size=n_rows)
    failure, lost = rng.exponential(np.exp(-score)), rng.exponential(2, n_rows)
    event = (failure <= lost) * rng.integers(1, n_causes + 1, n_rows)
    y = make_target(np.minimum(failure, lost), event)
    times = np.linspace(0, 2, n_horizons + 1)[1:]

    def auc(**options):
        return competing_risk_auc(y, score, times, **options)

    def rule(measure, **options):
        return ThresholdScorer(times, measure, cause=1, **options).evaluate_scores(score, None, y)

    def groups():
        result = risk_groups(y, score, times, cause=1)
        _ = result.pvalue
        return result

    return {
        "AUC": auc,
        "PPV above a threshold": lambda: rule("ppv", threshold=1.645),
        "PPV of the top 5%": lambda: rule("ppv", top=0.05),
        "lift of the top 5%": lambda: rule("lift", top=0.05),
        "average precision": lambda: average_precision(y, score, times, cause=1),
        "precision-recall curve": lambda: auc().precision_recall_curve(times[-1]),
        "three risk groups, with their test": groups,
        "AUC in 10 strata": lambda: auc(strata=strata),
    }


def seconds(call, clock):
    """Return the time to the estimates, and to their table with errors and limits."""
    runs = []
    for _ in range(3):
        start = clock()
        result = call()
        estimated = clock()
        result.to_frame()
        runs.append((estimated - start, clock() - start))
    return np.min(runs, axis=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--horizons", type=int, default=5)
    parser.add_argument("--causes", type=int, default=1)
    parser.add_argument("--clock", choices=CLOCKS, default="wall")
    given = parser.parse_args()
    title = f"{given.rows:,} rows, {given.horizons} horizons"
    print(f"| {title} | seconds | times the AUC's | with limits | times the AUC's |")
    print("| --- | --: | --: | --: | --: |")
    of_auc = None
    for name, call in calls(given.rows, given.horizons, given.causes).items():
        own = seconds(call, CLOCKS[given.clock])
        of_auc = own if of_auc is None else of_auc
        cells = (
            f"{taken:.2f} | {taken / base:.1f}" for taken, base in zip(own, of_auc, strict=True)
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
