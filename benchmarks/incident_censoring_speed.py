"""Time the concordance and the incident AUC with a Cox model of censoring, errors included.

Run ``python benchmarks/incident_censoring_speed.py``. Each call has a process of its own, so that
the peak memory is that of the whole process for that call alone.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from predicted_risks_speed import peak_megabytes
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import concordance_index, incident_dynamic_auc, make_target

WORK = ("concordance", "concordance in 20 strata", "incident AUC at 19 horizons")


def measure(work, n_rows):
    """Return the seconds and the megabytes. No times are tied, and censoring follows the score."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, 2))
    failure, lost = rng.exponential(np.exp(-X[:, 0])), rng.exponential(2 * np.exp(-X @ [0.5, 0.3]))
    y = make_target(np.minimum(failure, lost), failure <= lost)
    options = {"censoring": CoxPHSurvivalAnalysis(), "X": X}
    strata = rng.integers(20, size=n_rows) if "strata" in work else None
    start = time.perf_counter()
    if work.startswith("concordance"):
        concordance_index(y, X[:, 0], tau=2, strata=strata, **options).to_frame()
    else:
        incident_dynamic_auc(y, X[:, 0], **options).to_frame()
    return time.perf_counter() - start, peak_megabytes()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    n_rows = parser.parse_args().rows
    print(f"| With a Cox model of censoring, {n_rows:,} rows | seconds | peak MB |")
    print("| --- | --: | --: |")
    for work in WORK:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
            seconds, megabytes = process.submit(measure, work, n_rows).result()
        print(f"| {work} | {seconds:.1f} | {megabytes:.0f} |", flush=True)
