"""A cohort whose true risks are known, and ways to read a report."""

import re

import numpy as np

from sksurv_tdroc import make_target


def cohort(n, rate=0.1, seed=0):
    """Return a score, the target, and the true risk by time 5."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    hazard = rate * np.exp(x)
    failure, lost = rng.exponential(1 / hazard), rng.uniform(0, 15, n)
    return x, make_target(np.minimum(failure, lost), failure <= lost), -np.expm1(-5 * hazard)


def section(report, title):
    return re.search(f"# {title}\n(.*?)(\n#|$)", report.to_markdown(), re.DOTALL)[1]


def said(report, words):
    return [caveat for caveat in report.caveats if words in caveat]
