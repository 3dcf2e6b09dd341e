"""A cohort whose marker drifts, and drives the hazard."""

import numpy as np
import pandas as pd

from sksurv_tdroc import merge_visits


def drifting_cohort(n=200, seed=0, causes=1):
    """Visits are at whole times up to 4, and follow-up ends by 5."""
    rng = np.random.default_rng(seed)
    marker = rng.normal(size=(n, 1)) + rng.normal(0.3, 0.6, (n, 5)).cumsum(axis=1)
    wait = rng.exponential(1 / (0.08 * np.exp(0.8 * marker)))
    time = np.where(wait < 1, np.arange(5) + wait, np.inf).min(axis=1)
    end = np.minimum(time, rng.uniform(1, 10, n).clip(max=5))
    status = (time <= end) * rng.integers(1, causes + 1, n)
    outcomes = pd.DataFrame({"id": range(n), "end": end, "status": status, "z": rng.normal(size=n)})
    subject, day = np.nonzero(np.arange(5) < end[:, None])
    visits = {"id": subject, "day": day, "marker": marker[subject, day]}
    return merge_visits(
        visits, outcomes, subject="id", visit_time="day", time="end", event="status"
    )


def landmark_data(X, y, landmark, window=np.inf):
    """Return the rows that hold at a landmark, with their subjects' outcomes from there on."""
    rows = pd.DataFrame(y)
    holds = ((rows["entry"] <= landmark) & (rows["time"] > landmark)).to_numpy()
    last = rows.groupby("subject").transform("last")[holds]
    ahead = last["time"].to_numpy() - landmark
    return X[holds], ahead.clip(max=window), last["event"].to_numpy() * (ahead <= window)
