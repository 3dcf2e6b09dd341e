"""Cohorts whose rows tie or repeat for ordinary reasons, and are not copies of one another."""

import numpy as np
import pandas as pd


def outcomes(rng, n, rate, follow_up=None):
    """Return a frame of outcomes, and the score that drives them."""
    score = rng.normal(size=n)
    failure = rng.exponential(np.exp(-score) / rate)
    censoring = rng.uniform(0, 15, n) if follow_up is None else follow_up
    frame = pd.DataFrame({"time": np.minimum(failure, censoring), "event": failure <= censoring})
    return frame, score


def whole_months(rng, n, rate):
    y, score = outcomes(rng, n, rate)
    days = np.ceil(365 * y["time"])
    months = np.ceil(days / 30)
    y = y.assign(time=months, days=days, years=months / 12, label=[f"m{m:.0f}" for m in months])
    return y.assign(age=rng.integers(30, 90, n), bmi=rng.normal(25, 4, n).round(2)), score


def two_visits(rng, n, rate):
    y, score = outcomes(rng, n, rate, follow_up=6)
    y["time"] = 3 * np.ceil(y["time"] / 3)
    return y.assign(marker=score.round(2)), score.round(2)


def heaped_times(rng, n, rate):
    y, score = outcomes(rng, n, rate)
    time = np.where(rng.random(n) < 0.6, np.ceil(y["time"]), y["time"])
    return y.assign(time=time, signed=np.where(y["event"], time, -time), log=np.log(time)), score


def one_closing_date(rng, n, rate):
    recruited = rng.integers(0, 40, n)
    y, score = outcomes(rng, n, rate, follow_up=10 - recruited / 12)
    y["time"] = np.ceil(365 * y["time"]) / 365
    return y.assign(recruited=recruited, died=y["time"].where(y["event"])), score


def discrete_covariates(rng, n, rate):
    y, score = outcomes(rng, n, rate, follow_up=5)
    stage = np.digitize(score, [-1, 0, 1])
    y = y.assign(time=np.ceil(y["time"]), stage=stage, sex=rng.choice(["f", "m"], n))
    return y.assign(site=rng.integers(0, max(n // 3, 2), n), outcome=y["event"].astype(str)), stage


def restarting_index(rng, n, rate):
    y, score = outcomes(rng, n, rate, follow_up=5)
    y["time"] = np.ceil(2 * y["time"]) / 2
    return y.set_index(np.arange(n) % (n // 2)), score


def two_eyes(rng, n, rate):
    """Some have one eye in the study. Both are seen at the same visits, and share their risk."""
    patient = np.repeat(np.arange(n), rng.integers(1, 3, n))
    score, censoring = rng.normal(size=n)[patient], rng.uniform(1, 15, n)[patient]
    failure = rng.exponential(np.exp(-1.5 * score) / rate)
    time = np.ceil(2 * np.minimum(failure, censoring)) / 2
    return pd.DataFrame({"time": time, "event": failure <= censoring, "who": patient}), score


def close_families(rng, n, rate):
    """Relatives have much the same age at onset, in whole years, and nearly all are followed."""
    family = np.repeat(np.arange(n // 2), rng.integers(1, 5, n // 2))
    score = rng.normal(size=n // 2)[family]
    onset = np.ceil(np.abs(60 - 10 * score + rng.normal(0, 2, len(family))))
    end = np.quantile(onset, min(5 * rate, 1))
    y = pd.DataFrame({"time": np.minimum(onset, end), "event": onset <= end, "who": family})
    return y, score


def codes_for_the_outcome(rng, n, rate):
    """Some columns have values only for the cases, or other values for them."""
    y, score = outcomes(rng, n, rate)
    y["time"] = np.ceil(12 * y["time"])
    reason = rng.integers(0, max(n // 10, 2), n)
    y["reason"] = np.where(y["event"], reason, -1 - reason)
    return y.assign(quarter_of_death=(y["time"] // 3).where(y["event"])), score


def recurrent_events(rng, n, rate):
    score, end = rng.normal(size=n), np.ceil(rng.uniform(12, 120, n))
    rows = []
    for who in range(n):
        count = min(rng.poisson(rate * np.exp(score[who]) * end[who] / 12), 8)
        stops = [*np.unique(rng.integers(1, end[who], count)), end[who]]
        rows += [(a, b, b < end[who], who) for a, b in zip([0, *stops], stops, strict=False)]
    y = pd.DataFrame(rows, columns=["entry", "time", "event", "who"])
    return y, score[y["who"]]


def gaps_between_events(rng, n, rate):
    y, score = recurrent_events(rng, n, rate)
    return y.assign(time=y["time"] - y.pop("entry")), score


def yearly_visits(rng, n, rate):
    y, score = outcomes(rng, n, rate)
    end = np.ceil(12 * y["time"].to_numpy()) / 12
    who, entry = np.nonzero(end[:, None] > np.arange(15))
    time = np.minimum(entry + 1, end[who])
    event = y["event"].to_numpy()[who] & (time == end[who])
    return pd.DataFrame({"entry": entry, "time": time, "event": event, "who": who}), score[who]


def delayed_entry(rng, n, rate):
    y, score = outcomes(rng, n, rate)
    entry = rng.integers(0, 4, n)
    return y.assign(entry=entry, time=entry + np.ceil(12 * y["time"]) / 12), score


#: Each maps a generator, a size and a rate of events to a target's frame and a score. Where people
#: have several rows, the column "who" tells whose each is.
ORDINARY = [
    whole_months,
    two_visits,
    heaped_times,
    one_closing_date,
    discrete_covariates,
    restarting_index,
    two_eyes,
    close_families,
    codes_for_the_outcome,
    recurrent_events,
    gaps_between_events,
    yearly_visits,
    delayed_entry,
]
