"""What weakens a comparison's result, in plain words."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
from sklearn.exceptions import FitFailedWarning, UndefinedMetricWarning

from .._data.messages import listed
from .._metrics.direction import DirectionWarning


class Caveat(NamedTuple):
    """With a `category`, it is also given as a warning."""

    text: str
    category: type[Warning] | None = None


def failed_models(failures: pd.DataFrame) -> Iterator[Caveat]:
    if len(failures):
        first = failures.drop_duplicates("model").itertuples()
        errors = " ".join(
            f"Model {r.model!r} failed on fold {r.fold} with {r.error}" for r in first
        )
        yield Caveat(
            f"Some results are left out; see the report's failures. {errors}", FitFailedWarning
        )


def folds_without_pairs(left_out: pd.DataFrame, n_splits: int) -> Iterator[Caveat]:
    for metric, own in left_out.groupby("metric", sort=False):
        where = f"{len(own)} of {n_splits} folds, which are left out for all models alike"
        where = "these data" if len(own) == n_splits else where
        yield Caveat(
            f"There is no case with a control for \u201c{metric}\u201d in {where}.",
            UndefinedMetricWarning,
        )


def missing_horizons(
    curves: pd.DataFrame, left_out: pd.DataFrame, n_splits: int
) -> Iterator[Caveat]:
    n_used = n_splits - curves["metric"].map(left_out["metric"].tolist().count).to_numpy(int)
    never = set(curves["time"][curves["n_folds"] == 0])
    sometimes = set(curves["time"][curves["n_folds"] < n_used]) - never
    for times, where in ((never, ""), (sometimes, " in some folds")):
        if times:
            yield Caveat(
                f"At times {listed(sorted(times))} a metric is undefined{where}, for want of "
                f"cases, controls or follow-up. They are left out of the means{where}.",
                UndefinedMetricWarning,
            )


def backward_models(rankings: pd.DataFrame) -> Iterator[Caveat]:
    """`rankings` holds the scores of the metrics on which a useless model gets 0.5."""
    backwards = rankings[(rankings["estimate"] < 0.45) & (rankings["high"] < 0.5)]
    for row in backwards.drop_duplicates("model").itertuples():
        yield Caveat(
            f"Model {row.model!r} scores {row.estimate:.3f}, far below 0.5: a higher score of its "
            "means a lower risk. If it predicts a time or a survival probability, negate ready "
            "scores, or set higher_is_risk=False in the scorers. Nothing was flipped.",
            DirectionWarning,
        )
