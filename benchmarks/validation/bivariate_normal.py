"""The papers' favourite design, in which a score and the log of time are jointly normal."""

import numpy as np
from scipy.stats import norm

from sksurv_tdroc import make_target

LOG_TIMES = np.arange(-2, 1.1, 0.5)
SCORES = np.linspace(-9, 9, 3601)


def draw(rng, n, rho=-0.7):
    """Return log times and scores."""
    return rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n).T


def censor(rng, log_time, centre, cause=1):
    """Return the target under log-normal censoring."""
    log_censoring = rng.normal(centre, 1, len(log_time))
    return make_target(
        np.exp(np.minimum(log_time, log_censoring)), (log_time <= log_censoring) * cause
    )


def censoring_centre(share):
    """Return the mean log censoring time that censors this share of standard normal log times."""
    return -np.sqrt(2) * norm.ppf(share)


def auc_of_densities(case, control):
    """Integrate the chance that a case outscores a control, from densities on one even grid."""
    return case @ (control.cumsum() - control / 2) / (case.sum() * control.sum())


def incident_densities(log_time, rho, centre=0.0):
    """Return the joint densities of the score with failing at, and with outliving, a time."""
    given_score = norm(centre + rho * (SCORES - centre), np.sqrt(1 - rho**2))
    return norm.pdf(SCORES, centre) * np.array(
        [given_score.pdf(log_time), given_score.sf(log_time)]
    )


def incident_auc(log_times, rho=-0.7):
    return np.array([auc_of_densities(*incident_densities(t, rho)) for t in log_times])


def concordance(rho=-0.7):
    return 0.5 + np.arcsin(-rho) / np.pi
