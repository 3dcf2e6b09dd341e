"""Time three typical reports beside release 0.3.0, and beside R where it is installed.

Run ``python benchmarks/three_reports.py`` in a clone with its history. Each figure is the least CPU
time of a few runs, on one thread. Before timing, it checks that both releases give the same
numbers, except where docs/migrating.md lists a change.
"""

import argparse
import io
import os
import pickle
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

RELEASED = "a04362b"
ROOT, TIMES, RUNS = Path(__file__).parents[1], [0.25, 0.5, 1.0], 3
# Rows, and the R code that does the nearest job on the data frame d.
WORK = {
    "two ready models, 3 horizons": (100_000, "score(d)"),
    "the same, in 50 sites": (3_000, "for (rows in split(d, d$site)) score(rows)"),
    "a Cox model's bootstrap, 40 resamples, 1 horizon": (1_000, "optimism(d)"),
}
R_SETUP = """
suppressMessages({library(survival); library(riskRegression); library(rms)})
risks <- function(d, name) as.matrix(as.data.frame(d)[paste0(name, 0:2)])
score <- function(d) Score(
  list(true = risks(d, "true"), noisy = risks(d, "noisy")),
  Hist(time, event) ~ 1, data = d, times = c(0.25, 0.5, 1), metrics = c("auc", "brier"))
optimism <- function(d) validate(
  cph(Surv(time, event) ~ x0 + x1 + x2 + x3 + x4, d, x = TRUE, y = TRUE, method = "breslow"),
  B = 40)
"""


def cohort(n):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 5))
    hazard = np.exp(X @ [0.8, 0.5, 0.3, 0, 0])
    failure, lost = rng.exponential(1 / hazard), rng.exponential(2, n)
    noisy = hazard * np.exp(0.5 * rng.normal(size=n))
    columns = {"time": np.minimum(failure, lost), "event": 1 * (failure <= lost)}
    columns |= {"site": np.arange(n) % 50} | {f"x{k}": X[:, k] for k in range(5)}
    for name, rate in (("true", hazard), ("noisy", noisy)):
        columns |= {f"{name}{k}": -np.expm1(-rate * t) for k, t in enumerate(TIMES)}
    return pd.DataFrame(columns)


def job(work, n):
    from sksurv.linear_model import CoxPHSurvivalAnalysis

    import sksurv_tdroc as tdroc

    data, X, options = cohort(n), None, {"times": TIMES, "progress": False}
    y = tdroc.make_target(data["time"], data["event"])
    models = {m: tdroc.PredictedRisk(data.filter(like=m).to_numpy()) for m in ("true", "noisy")}
    if "sites" in work:
        options["sites"] = data["site"]
    if "bootstrap" in work:
        models, X = {"Cox": CoxPHSurvivalAnalysis()}, data.filter(regex=r"^x").to_numpy()
        options |= {"cv": "bootstrap", "n_resamples": 40, "times": TIMES[-1]}
    return lambda: tdroc.compare_models(models, X, y, **options)


def measure(work, n, runs):
    """Return the seconds, the peak MB that the report adds to the process, and its numbers."""
    warnings.simplefilter("ignore")
    call, seconds = job(work, n), []
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for _ in range(runs):
        start = time.process_time()
        report = call()
        seconds.append(time.process_time() - start)
        if len(seconds) == 1:  # later runs start with the earlier report in memory
            added = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    numbers = report.sites if "sites" in work else report.to_frame()
    return min(seconds), added / 1024, {name: numbers[name].tolist() for name in numbers}


def in_own_process(package, work, n, runs=RUNS):
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--measure", work, str(n), str(runs)]
    environment = os.environ | threads | {"PYTHONPATH": str(package)}
    output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    seconds, megabytes, numbers = pickle.loads(output)
    return seconds, megabytes, pd.DataFrame(numbers)


def check_agreement(old, new):
    keys = ["site", "measure", "model", "reference", "time", "threshold"]
    keys = [key for key in keys if key in old]
    both = old.merge(new, on=keys)
    both = both[~both["measure"].isin(["ici", "e50", "e90"])]  # the curve is a new one
    for column in ("estimate", "standard_error"):
        gap = (both[f"{column}_x"] - both[f"{column}_y"]).abs().max()
        if not gap < 1e-6:
            sys.exit(f"The releases' {column}s differ by {gap:.2g}.")


def seconds_in_r(code, n, folder):
    if shutil.which("Rscript") is None:
        return None
    cohort(n).to_csv(path := folder / "cohort.csv")
    timing = f"cat(min(replicate({RUNS}, sum(system.time({code})[1:2]))))"
    script = f"{R_SETUP}d <- read.csv('{path}')\n{timing}"
    (folder / "peer.R").write_text(script)
    done = subprocess.run(["Rscript", folder / "peer.R"], capture_output=True, text=True)
    if done.returncode:
        print(f"R gave no time: {done.stderr}", file=sys.stderr)
        return None
    return float(done.stdout.split()[-1])


def main(folder):
    archive = subprocess.check_output(["git", "archive", RELEASED, "sksurv_tdroc"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    print("| report | rows | s | vs 0.3.0 | R, s | time at ten times the rows | memory |")
    print("| --- | --: | --: | --: | --: | --: | --: |")
    for work, (n, r_code) in WORK.items():
        old, new = (in_own_process(package, work, n) for package in (folder, ROOT))
        check_agreement(old[2], new[2])
        large, in_r = in_own_process(ROOT, work, 10 * n, 1), seconds_in_r(r_code, n, folder)
        cells = [work, f"{n:,}", f"{new[0]:.1f}", f"{old[0] / new[0]:.1f}x"]
        cells += ["" if in_r is None else f"{in_r:.1f}"]
        cells += [f"{large[0] / new[0]:.1f}x", f"{new[1]:.0f} to {large[1]:.0f} MB"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    if asked := parser.parse_args().measure:
        sys.stdout.buffer.write(pickle.dumps(measure(asked[0], int(asked[1]), int(asked[2]))))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
