"""Time the public calls beside their peers, after checking that the answers agree.

Run ``python benchmarks/speed.py`` with the ``bench`` extra installed. It prints Markdown tables.
"""

import argparse
import gc
import os
import platform
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib.metadata import version
from itertools import product
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import predicted_risks_speed
import report_speed
from tqdm import tqdm

import sksurv_tdroc as tdroc

SIZES = [200, 10_000, 100_000, 1_000_000]
# Without ties the peers compute the same number. With ties, they weight a case by G at its time
# rather than just before, or handle tied times otherwise.
AGREEMENT = {False: 1e-6, True: 2e-3}


@cache
def workload(n, days=False):
    rng = np.random.default_rng(0)
    score = rng.normal(size=n)
    failure, censoring = rng.exponential(np.exp(-score)), rng.exponential(2, n)
    time, event = np.minimum(failure, censoring), failure <= censoring
    time = np.round(365 * time) if days else time
    return SimpleNamespace(
        y=tdroc.make_target(time, event),
        causes=tdroc.make_target(time, event * rng.integers(1, 3, n)),
        time=time,
        status=event.astype(np.int32),
        score=score,
        sets=np.arange(n) // 10,
        times=np.quantile(time, np.linspace(0.1, 0.8, 20)),
    )


def columns(data, n_columns=20):
    noise = np.random.default_rng(1).normal(size=(len(data.score), n_columns))
    return data.score[:, None] + 0.3 * noise


def seconds(call, budget=1.0):
    """Return the fastest of the runs that fit the budget; at least three, unless slow."""
    runs = []
    while sum(runs) < budget or (len(runs) < 3 and sum(runs) < 5 * budget):
        start = time.perf_counter()
        call()
        runs.append(time.perf_counter() - start)
    return min(runs)


def megabytes(call):
    gc.collect()
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def two_argsorts(data):
    return seconds(lambda: (np.argsort(data.time), np.argsort(data.score)), 0.2)


def contests(data):
    """Yield each piece of work: its name, our call, and the peers' calls."""
    import comprisk
    import survival
    from sksurv import metrics

    rust, y, score, times = survival._survival, data.y, data.score, data.times
    arrays, n, tau = (data.time, data.status), len(y), float(times[-1]) + 1e-9

    def auc_peers(score):
        per_horizon = np.broadcast_to(score.reshape(n, -1), (n, 20))
        peers = {"scikit-survival": lambda: metrics.cumulative_dynamic_auc(y, y, score, times)[0]}
        if score.ndim == 1:
            peers["Rust"] = lambda: rust.cumulative_dynamic_auc(*arrays, score, times).auc
        else:
            peers["Rust"] = lambda: [
                rust.cumulative_dynamic_auc(*arrays, column, [t]).auc[0]
                for column, t in zip(np.ascontiguousarray(score.T), times, strict=True)
            ]
        if n <= 100_000:
            peers["comprisk"] = lambda: comprisk.score_cr(
                {"": per_horizon}, *arrays, times, metrics=["auc"]
            ).auc["AUC"]
        return peers

    yield (
        "cumulative AUC",
        lambda: tdroc.cumulative_dynamic_auc(y, score, times).estimate,
        auc_peers(score),
    )
    many = columns(data)
    yield (
        "a score per horizon",
        lambda: tdroc.cumulative_dynamic_auc(y, many, times).estimate,
        auc_peers(many),
    )

    peers = {"Rust": lambda: rust.uno_c_index(*arrays, score, tau).c_index}
    if n <= 10_000:  # its time grows with the square of the rows
        peers["scikit-survival"] = lambda: metrics.concordance_index_ipcw(y, y, score, tau)[0]
    yield "Uno's concordance", lambda: tdroc.concordance_index(y, score, tau=tau).estimate, peers

    def ours():
        result = tdroc.concordance_index(y, score, weighting="pairs")
        return result.estimate, result.standard_error

    def theirs():
        result = survival.concordance(
            survival.Surv(*arrays), scores=score, reverse=True, timefix=False
        )
        return result.concordance, np.sqrt(result.var)

    yield "concordance with its error", ours, {"Rust": theirs}

    yield from predicted_risks_speed.contests(data)

    if n == 200:
        model, scorer = (
            SimpleNamespace(predict=lambda X: X),
            tdroc.CumulativeDynamicAUCScorer(times),
        )
        theirs = {"scikit-survival": lambda: metrics.cumulative_dynamic_auc(y, y, score, times)[1]}
        yield "one scorer call", lambda: scorer(model, score, y), theirs


def against_peers(sizes):
    rows = []
    for n, days in tqdm([(n, days) for days in (False, True) for n in sizes], desc="Peers"):
        data = workload(n, days)
        floor = two_argsorts(data)
        for name, ours, peers in contests(data):
            for peer, call in peers.items():
                gap = np.abs(np.subtract(ours(), call())).max()
                if not gap < AGREEMENT[days]:
                    sys.exit(f"{name}, {n} rows: {peer} differs by {gap:.2g}; nothing was timed.")
            own = seconds(ours)
            ratios = [
                f"{seconds(peers[p]) / own:.1f}x" if p in peers else ""
                for p in ("scikit-survival", "comprisk", "Rust")
            ]
            name += ", whole days" * days
            rows.append(
                [
                    name,
                    f"{n:,}",
                    f"{1000 * own:,.{2 if own < 0.01 else 0}f}",
                    f"{own / floor:.1f}",
                    f"{megabytes(ours):.1f}",
                    *ratios,
                ]
            )
    header = [
        "work",
        "rows",
        "ms",
        "/ two argsorts",
        "peak MB",
        "vs scikit-survival",
        "vs comprisk",
        "vs Rust",
    ]
    show(header, sorted(rows, key=lambda row: row[0]))


def methods(data):
    y, score, times = data.y, data.score, data.times
    cumulative, incident = tdroc.cumulative_dynamic_auc, tdroc.incident_dynamic_auc
    return {
        "IPCW": lambda: cumulative(y, score, times),
        "IPCW with errors": lambda: cumulative(y, score, times).standard_error,
        "IPCW at all times": lambda: cumulative(y, score, "all"),
        "competing risks": lambda: tdroc.competing_risk_auc(data.causes, score, times),
        "competing risks with errors": lambda: (
            tdroc.competing_risk_auc(data.causes, score, times).standard_error
        ),
        "nearest neighbours": lambda: cumulative(y, score, times, method="nne"),
        "conditional Kaplan-Meier": lambda: cumulative(y, score, times, method="km"),
        "weighted mean rank": lambda: incident(y, score, times),
        "weighted mean rank with errors": lambda: incident(y, score, times).standard_error,
        "Cox at all times": lambda: incident(y, score, "all", method="cox"),
        "Schoenfeld": lambda: incident(y, score, times, method="schoenfeld"),
        "local Cox": lambda: incident(y, score, times, method="local_cox"),
        "concordance": lambda: tdroc.concordance_index(y, score),
        "concordance with its error": lambda: tdroc.concordance_index(y, score).standard_error,
        "concordance by local Cox": lambda: tdroc.concordance_index(y, score, method="local_cox"),
        "concordance in sets of 10, with its error": lambda: (
            tdroc.concordance_index(y, score, strata=data.sets).standard_error
        ),
        **predicted_risks_speed.methods(data),
    }


def whole_curves(data):
    y, score, causes = data.y, data.score, data.causes
    cumulative, incident = tdroc.cumulative_dynamic_auc, tdroc.incident_dynamic_auc
    rival, many = columns(data, 1), columns(data, 100)
    grid = np.quantile(data.time, np.linspace(0.01, 0.95, 100))
    return {
        "IPCW at all times": lambda: cumulative(y, score, "all"),
        "competing risks at all times": lambda: tdroc.competing_risk_auc(causes, score, "all"),
        "weighted mean rank at all times": lambda: incident(y, score, "all"),
        "difference of two IPCW curves": lambda: tdroc.compare_auc(
            cumulative(y, score, "all"), cumulative(y, rival, "all")
        ),
        "concordance from curves at 100 times": lambda: tdroc.concordance_index(
            y, many, times=grid
        ),
    }


def errors_of_whole_curves(largest):
    sizes = largest // 10, largest
    rows, small, large = [], *(whole_curves(workload(n)) for n in sizes)
    for name in tqdm(small, desc="Whole curves"):
        alone = seconds(large[name], 0.5)
        taken = [seconds(lambda call=calls[name]: call().to_frame()) for calls in (small, large)]
        figures = [f"{1000 * t:,.0f}" for t in (alone, *taken)]
        rows.append([name, *figures, f"{taken[1] / alone:.0f}x", f"{taken[1] / taken[0]:.1f}x"])
    framed = [f"with `to_frame()`, ms at {n:,}" for n in sizes]
    show(["work", f"estimate, ms at {sizes[1]:,}", *framed, "/ estimate", "time growth"], rows)


def growth(sizes):
    rows = []
    by_size = [methods(workload(n)) for n in sizes]
    for name in tqdm(by_size[0], desc="Growth"):
        calls = [own[name] for own in by_size]
        taken, held = (
            [seconds(call, 0.5) for call in calls],
            [megabytes(call) for call in calls[-2:]],
        )
        floor = two_argsorts(workload(sizes[-1]))
        rows.append(
            [
                name,
                *(f"{1000 * t:,.1f}" for t in taken),
                f"{taken[-1] / floor:.1f}",
                f"{held[1]:.0f}",
                f"{taken[-1] / taken[-2]:.1f}x",
                f"{held[1] / held[0]:.1f}x",
            ]
        )
    show(
        [
            "method",
            *(f"ms at {n:,}" for n in sizes),
            "/ two argsorts",
            "peak MB",
            "time growth",
            "memory growth",
        ],
        rows,
    )


def whole_process(metric, n, per_horizon):
    data = workload(n)
    if "auc" not in metric:
        return predicted_risks_speed.whole_process(metric, data)
    score = columns(data) if per_horizon else data.score
    result = getattr(tdroc, metric)(data.causes, score, data.times, cause=1)
    result.to_frame(), result.confidence_band(), result.mean().to_frame()
    return predicted_risks_speed.peak_megabytes()


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
        return fresh.submit(function, *arguments).result()


def resident_memory(n):
    work = [*product(("competing_risk_auc", "incident_dynamic_auc"), (False, True))]
    work += product(("brier", "calibration", "net_benefit"), [False])
    rows = [
        [
            f"`{metric}`" + ", a score per horizon" * per_horizon,
            f"{in_fresh_process(whole_process, metric, n, per_horizon):.0f}",
        ]
        for metric, per_horizon in work
    ]
    show([f"{n:,} rows, with errors and any band", "whole process, MB"], rows)


def report_cost(work, n):
    return work(workload(n))


def reports(largest):
    work = {
        "three Cox models in five folds, beyond their fits": (report_speed.fitted_models, 3000),
        "three `PredictedRisk`s": (report_speed.ready_risks, min(largest, 200_000)),
    }
    rows = []
    for name, (function, n) in work.items():
        taken, peak = in_fresh_process(report_cost, function, n)
        rows.append([name, f"{n:,}", f"{taken:.1f}", f"{peak:.0f}"])
    show(["a page with three horizons and two subgroups", "rows", "s", "whole process, MB"], rows)


def cox_bootstrap():
    ours, refitted = predicted_risks_speed.cox_bootstraps(workload(1000))
    if not np.allclose(ours(), refitted(), atol=1e-6):
        sys.exit("The two bootstraps with Cox censoring weights differ; nothing was timed.")
    own = seconds(ours)
    row = ["50 resamples of 1,000 rows", f"{1000 * own:.0f}", f"{seconds(refitted) / own:.0f}x"]
    show(["Cox censoring weights", "ms", "vs refitting scikit-survival's model"], [row])


def show(header, rows):
    for row in [header, ["---", *["--:"] * (len(header) - 1)], *rows]:
        print("| " + " | ".join(row) + " |")
    print(flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, choices=SIZES[1:], default=SIZES[-1])
    sizes = SIZES[: SIZES.index(parser.parse_args().largest) + 1]
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scikit-survival", "comprisk", "survival")
    )
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"{packages}\n"
    )
    resident_memory(sizes[-1])  # first, since a child process starts from its parent's peak
    reports(sizes[-1])
    against_peers(sizes)
    cox_bootstrap()
    growth(sizes)
    errors_of_whole_curves(min(sizes[-1], 100_000))
