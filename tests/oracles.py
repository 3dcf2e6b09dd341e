"""The definitions, written out pair by pair and time by time, sharing nothing with the package."""

import numpy as np
from scipy.optimize import least_squares, minimize, minimize_scalar, root
from scipy.special import expit, logsumexp


def pair_share(score, case, control):
    in_order = (score[:, None] > score) + 0.5 * (score[:, None] == score)
    total = case.sum() * control.sum()
    return case @ in_order @ control / total if total else np.nan


def at_risk(y, t):
    entered = y["entry"] < t if "entry" in y.dtype.names else True
    return entered & (y["time"] >= t)


def failing(y, t):
    return (y["time"] == t) & (y["event"] > 0)


def cases(y, t, cause):
    return (y["time"] == t) & (y["event"] == cause)


def controls(y, t):
    return at_risk(y, t) & ~failing(y, t)


def followed(y, w, t, *, before=False):
    """Reverse Kaplan-Meier at t, or just before it."""
    chance = 1.0
    for u in np.unique(y["time"][y["event"] == 0]):
        if u < t or (u == t and not before):
            chance *= 1 - w[cases(y, u, 0)].sum() / w[controls(y, u)].sum()
    return chance


def aalen_johansen(y, w, t, cause):
    """Return the survival at t, and the cumulative incidence of the cause."""
    survival, incidence = 1.0, 0.0
    for u in np.unique(y["time"][(y["time"] <= t) & (w > 0)]):
        incidence += survival * w[cases(y, u, cause)].sum() / w[at_risk(y, u)].sum()
        survival *= 1 - w[failing(y, u)].sum() / w[at_risk(y, u)].sum()
    return survival, incidence


def ipcw(y, score, w, t, cause=1, non_cases=False, training=None):
    source = (y, w) if training is None else (training, np.ones(len(training)))
    if followed(*source, t) < 1e-12:
        return np.nan
    failed = (y["time"] <= t) & (y["event"] > 0)
    mass = np.array([followed(*source, min(u, t), before=u <= t) for u in y["time"]])
    case = failed & (y["event"] == cause)
    control = (y["time"] > t) | (failed & ~case & non_cases)
    return pair_share(score, w * case / mass, w * control / mass)


def known_states(y, w, t, cause=1):
    """Return each row's mass as a case, as event-free, and as failed from another cause."""
    mass = w / np.array([followed(y, w, min(u, t), before=u <= t) for u in y["time"]])
    failed = (y["time"] <= t) & (y["event"] > 0)
    case = failed & (y["event"] == cause)
    return mass * case, mass * (y["time"] > t), mass * (failed & ~case)


def average_precision(y, score, w, t, cause=1):
    case, event_free, other = known_states(y, w, t, cause)
    precisions = [
        case[score >= own].sum() / (case + event_free + other)[score >= own].sum()
        for own in score[case > 0]
    ]
    return np.average(precisions, weights=case[case > 0])


def adjusted_auc(y, score, w, t, strata, cause=1, non_cases=False, shared_censoring=False):
    """Average the strata's own AUCs by their cases."""
    aucs, masses = [], []
    for own in (strata == label for label in np.unique(strata)):
        if shared_censoring:
            case, event_free, other = (mass[own] for mass in known_states(y, w, t, cause))
        elif followed(y[own], w[own], t) > 1e-12:
            case, event_free, other = known_states(y[own], w[own], t, cause)
        else:
            continue
        if not np.isnan(auc := pair_share(score[own], case, event_free + non_cases * other)):
            aucs.append(auc)
            masses.append(case.sum())
    return np.average(aucs, weights=masses)


def top_rule(y, score, w, t, share, cause=1):
    """Fill the places of the top share from the highest score down, equal scores together."""
    positive, places = np.zeros(len(y)), share * w.sum()
    for value in sorted(set(score), reverse=True):
        tied = score == value
        positive[tied] = min(max(places / w[tied].sum(), 0), 1)
        places -= w[tied].sum()
    case, event_free, other = known_states(y, w, t, cause)
    non_case, negative = event_free + other, 1 - positive
    ppv = case @ positive / ((case + non_case) @ positive)
    return {
        "sensitivity": case @ positive / case.sum(),
        "specificity": non_case @ negative / non_case.sum(),
        "ppv": ppv,
        "npv": non_case @ negative / ((case + non_case) @ negative),
        "positive_share": w @ positive / w.sum(),
        "lift": ppv / aalen_johansen(y, w, t, cause)[1],
    }


def event_weighted_mean(y, w, times, values, cause):
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    growth = np.diff([aalen_johansen(y, w, t, cause)[1] for t in times], prepend=0)
    return growth @ values / growth.sum()


def comparable_times(y, cause):
    return np.array([t for t in np.unique(y["time"][y["event"] == cause]) if controls(y, t).any()])


def mean_ranks(y, score, w, cause):
    """Return the case times that have a control, their mean ranks and their cases' weight."""
    times = comparable_times(y, cause)
    ranks = [pair_share(score, w * cases(y, t, cause), w * controls(y, t)) for t in times]
    return times, np.array(ranks), np.array([w[cases(y, t, cause)].sum() for t in times])


def mean_rank(y, score, w, t, cause, span=None, bandwidth=None):
    times, ranks, weight = mean_ranks(y, score, w, cause)
    if not at_risk(y, t).any():
        return np.nan
    if bandwidth:
        near = np.abs(times - t) < bandwidth
        return np.average(ranks[near], weights=weight[near]) if near.any() else np.nan
    number = np.arange(len(times))
    near = np.abs(number[:, None] - number) <= len(times) * span / 2
    return np.interp(t, times, near @ (weight * ranks) / (near @ weight))


def concordance(y, score, w, cause, weighting, tau, non_cases=False, auc=None):
    def incidence_step(t, of):
        return aalen_johansen(y, w, t, of)[1] - aalen_johansen(y, w, t - 1e-9, of)[1]

    def mass(t, of):
        members = w * cases(y, t, of)
        return members if weighting == "pairs" else members / members.sum() * incidence_step(t, of)

    in_order = total = 0.0
    for t in np.unique(y["time"][(y["event"] == cause) & (y["time"] <= tau)]):
        partners = 1.0 * w * controls(y, t)
        if weighting == "survival" and partners.any():
            partners *= aalen_johansen(y, w, t, cause)[0] / partners.sum()
        if non_cases:
            earlier = y[(y["time"] <= t) & (y["event"] > 0) & (y["event"] != cause)]
            for u, other in set(zip(earlier["time"], earlier["event"], strict=True)):
                partners += mass(u, other)
        if (pairs := mass(t, cause).sum() * partners.sum()) > 0:
            in_order += pairs * (auc(t) if auc else pair_share(score, mass(t, cause), partners))
            total += pairs
    return in_order / total


def log_partial_likelihood(y, score, w, t, cause, gamma):
    case, risk = w * cases(y, t, cause), at_risk(y, t)
    return gamma * case @ score - case.sum() * logsumexp(gamma * score[risk], b=w[risk])


def cox_gamma(y, score, w, cause):
    times = np.unique(y["time"][y["event"] == cause])
    return minimize_scalar(
        lambda gamma: -sum(log_partial_likelihood(y, score, w, t, cause, gamma) for t in times)
    ).x


def cox_auc(y, score, w, t, gamma):
    exponent = np.where(at_risk(y, t), gamma * score, -1e300)
    case = w * np.exp(exponent - exponent.max()) * at_risk(y, t)
    return pair_share(score, case, w * controls(y, t))


def local_gamma(y, score, w, number, span, method):
    """Return gamma at the case time with this number."""
    times = comparable_times(y, 1)
    offset = (np.arange(len(times)) - number) / (np.floor(len(times) * span / 2) + 1)
    kernel, overall = np.maximum(1 - offset**2, 0), cox_gamma(y, score, w, 1)
    if method == "local_cox":
        return minimize(
            lambda line: (
                -sum(
                    k * log_partial_likelihood(y, score, w, t, 1, line[0] + line[1] * x)
                    for k, t, x in zip(kernel, times, offset, strict=True)
                    if k
                )
            ),
            [overall, 0],
        ).x[0]
    residuals, variances, sizes = [], [], []
    for t in times:
        case, tilt = w * cases(y, t, 1), w * at_risk(y, t) * np.exp(overall * score)
        mean = np.average(score, weights=tilt)
        variances.append(np.average((score - mean) ** 2, weights=tilt))
        residuals.append(np.average(score - mean, weights=case))
        sizes.append(case.sum())
    scaled = np.array(residuals) / np.average(variances, weights=sizes)
    return overall + np.polyfit(offset, scaled, 1, w=np.sqrt(kernel * sizes))[1]


def nearest_neighbours(y, score, w, t, span, cause, non_cases):
    place = np.array([w[score < m].sum() + w[score == m].sum() / 2 for m in score]) / w.sum()
    local = [aalen_johansen(y, w * (abs(place - p) <= span / 2), t, cause) for p in place]
    survival, incidence = np.array(local).T
    return pair_share(score, w * incidence, w * (1 - incidence if non_cases else survival))


def conditional_km(y, score, w, t):
    subsets = [w * (score >= level) for level in np.unique(score)[::-1]]
    survival = np.array([aalen_johansen(y, subset, t, 1)[0] for subset in subsets])
    size = np.array([subset.sum() for subset in subsets])
    tpr, fpr = np.r_[0, size * (1 - survival)], np.r_[0, size * survival]
    return np.trapezoid(tpr / tpr[-1], fpr / fpr[-1])


def brier(y, risk, w, t, cause, training=None):
    source = (y, w) if training is None else (training, np.ones(len(training)))
    total = 0.0
    for (event, u), own, weight in zip(y[["event", "time"]].tolist(), risk, w, strict=True):
        if u > t:
            total += weight * own**2 / followed(*source, t)
        elif event:
            total += weight * ((event == cause) - own) ** 2 / followed(*source, u, before=True)
    return total / w.sum()


def net_benefit(y, risk, w, t, cause, threshold):
    treated = w * (risk > threshold)
    observed = aalen_johansen(y, treated, t, cause)[1]
    return treated.sum() / w.sum() * (observed - (1 - observed) * threshold / (1 - threshold))


def pseudo_values(y, w, t, cause, step=1e-5):
    def incidence(change):
        return aalen_johansen(y, w + change, t, cause)[1]

    slopes = [(incidence(one) - incidence(-one)) / (2 * step) for one in step * np.eye(len(y))]
    return incidence(0) + w.sum() * np.array(slopes)


def pseudo_values_by_third(y, risk, w, t, cause):
    """Equal risks go to the third of the weight that holds their middle."""
    middle = np.array([w[risk < r].sum() + w[risk == r].sum() / 2 for r in risk])
    third, pseudo = (3 * middle > w.sum()) + 1 * (3 * middle > 2 * w.sum()), np.empty(len(y))
    for rows in (third == own for own in set(third)):
        pseudo[rows] = pseudo_values(y[rows], w[rows], t, cause)
    return pseudo


def logistic_curve(design, outcome, w):
    """Return the fitted risks that solve the logistic equations."""

    def equations(coefficients):
        return (w * (outcome - expit(design @ coefficients))) @ design

    return expit(design @ root(equations, np.zeros(design.shape[1]), tol=1e-12).x)


def risk_regression(design, pseudo, w, offset=0):
    """Return the coefficients and the fitted risks."""

    def risk(coefficients):
        return 1 - np.exp(-np.exp(design @ coefficients + offset))

    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    fit = least_squares(
        lambda b: np.sqrt(w) * (pseudo - risk(b)), np.zeros(design.shape[1]), **tight
    )
    return fit.x, risk(fit.x)
