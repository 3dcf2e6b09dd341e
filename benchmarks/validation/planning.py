"""Do studies of the planned size get the width and the power that they were planned for?"""

import warnings
from functools import cache

import numpy as np
from scipy.special import expit, logit
from simulation import expect, heading, percent, show

from sksurv_tdroc import (
    InputWarning,
    calibration,
    compare,
    concordance_index,
    cumulative_dynamic_auc,
    make_cohort,
    net_benefit,
)

RUNS, LARGE, POWER = 1000, 200_000, 0.8
# The cohort, the pilot's size, and the threshold of the net benefit.
SETTINGS = {
    "common": ({"auc": 0.75, "risk": 0.3, "censored": 0.2}, 400, 0.3),
    "rare": ({"auc": 0.8, "risk": 0.05, "censored": 0.5}, 3000, 0.1),
}
# The width to plan for in each setting, by measure.
WIDTHS = {
    "AUC": {"common": 0.15, "rare": 0.15},
    "concordance": {"common": 0.1, "rare": 0.1},
    "O/E": {"common": 0.3, "rare": 0.4},
    "slope": {"common": 0.4, "rare": 0.5},
    "net benefit": {"common": 0.1, "rare": 0.015},
}


def evaluate(measure, setting, y, risk):
    if measure == "AUC":
        return cumulative_dynamic_auc(y, risk, times=1)
    if measure == "concordance":
        return concordance_index(y, risk, tau=1)
    if measure == "net benefit":
        return net_benefit(y, risk, 1, thresholds=SETTINGS[setting][2])
    fit = calibration(y, risk, 1)
    return fit.slope if measure == "slope" else fit.observed_expected


def draw(rng, setting, n):
    return make_cohort(n, **SETTINGS[setting][0], random_state=rng)


def difference(rng, measure, setting, n):
    """Compare the true risks with a rival's: blurred, or for O/E that of another cohort."""
    if measure == "O/E":  # on the same subjects, a difference in O/E is all but certain
        (y, risk), (other_y, other_risk) = (draw(rng, setting, n // 2) for _ in range(2))
        first = evaluate(measure, setting, y, risk)
        return compare(first, evaluate(measure, setting, other_y, 0.7 * other_risk), paired=False)
    y, risk = draw(rng, setting, n)
    blurred = expit(logit(risk.clip(max=1 - 1e-12)) + rng.normal(0, 0.7, n))
    return compare(evaluate(measure, setting, y, risk), evaluate(measure, setting, y, blurred))


@cache
def large_plans(measure, setting):
    """Return the true difference, and the sizes that a large cohort gives for width and power."""
    rng = np.random.default_rng(0)
    result = evaluate(measure, setting, *draw(rng, setting, LARGE))
    # The difference is needed more exactly than the variance, so it is a mean of several cohorts.
    tests = (difference(rng, measure, setting, LARGE) for _ in range(9))
    truth = float(np.mean([test.estimate for test in tests]))
    test = difference(rng, measure, setting, LARGE)
    sizes = result.sample_size(WIDTHS[measure][setting]), test.sample_size(difference=truth)
    return truth, *(size.n_subjects for size in sizes)


def planned_studies(rng, measure, setting, truth, n_for_width, n_for_power):
    """Return the width and the verdict of studies of these sizes."""
    result = evaluate(measure, setting, *draw(rng, setting, n_for_width))
    width = np.subtract(*result.confidence_interval()[::-1]).item()
    return width, np.ravel(difference(rng, measure, setting, n_for_power).pvalue)[0] <= 0.05


def after_a_pilot(rng, measure, setting, truth):
    n = SETTINGS[setting][1]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        result = evaluate(measure, setting, *draw(rng, setting, n))
        for_width = result.sample_size(WIDTHS[measure][setting])
        for_power = difference(rng, measure, setting, n).sample_size(difference=truth)
    sizes = for_width.n_subjects, for_power.n_subjects
    return *planned_studies(rng, measure, setting, truth, *sizes), *sizes


def report(run):
    heading(
        "Planned sizes",
        "Cohorts are from `make_cohort`. In the common setting the AUC is 0.75, the risk 30% and "
        "the share lost 20%; in the rare one 0.8, 5% and 50%. A study is planned on a cohort of "
        f"{LARGE:,}, or in each run on a new pilot with about 100 events, and is then drawn at "
        "the planned size. Tests are planned for 80% power at the true difference from a rival, "
        "whose logit has noise of spread 0.7. For O/E, the rival is a second cohort whose risks "
        "are understated by 30%.",
    )
    rows, misses, powers = [], [], []
    for setting in SETTINGS:
        for measure, widths in WIDTHS.items():
            truth, *sizes = large_plans(measure, setting)
            arguments = measure, setting, round(truth, 6)
            outcomes = {"large cohort": (*run(planned_studies, RUNS, *arguments, *sizes), *sizes)}
            outcomes["pilot"] = run(after_a_pilot, RUNS, *arguments)
            for source, (width, rejects, n_for_width, n_for_power) in outcomes.items():
                found, aim = np.nanmean(width), widths[setting]
                of_width = [f"{np.median(n_for_width):.0f}", aim, f"{found:.3g}"]
                of_width.append(f"{100 * np.nanstd(width) / found:.0f}")
                of_power = [f"{np.median(n_for_power):.0f}", percent(rejects)]
                rows.append([setting, measure, source, *of_width, *of_power])
                misses.append(found / aim - 1)
                powers.append(rejects.mean())
    header = ["setting", "measure", "planned on", "median n", "width sought", "mean width"]
    header += ["its spread, %", "median n for the test", "power, %"]
    show(f"Studies of the planned size (Monte Carlo error): {RUNS} runs", header, rows)
    expect("The mean width differs from that sought by", misses, -6, 6)
    expect("The power is", powers, 100 * POWER - 5, 100 * POWER + 5)
