"""Whether a measure differs between subgroups, by Cochran's Q.

A small subgroup's own error is noisy, and related to its estimate: an AUC that is high by chance
has a small one. With such errors, equal subgroups are found to differ far too often. So each
variance is at least c / size, where c is pooled over the subgroups, and the size says how much a
subgroup's counts can tell. Its own variance stands if larger, as under heavier censoring.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from .._counting.sums import ratio
from .._data.arrays import Floats
from .._results.site_pooling import LEAST_CASES, variance_constant
from .._results.uncertainty import ROUNDING
from .views import TABLE, holm, select, view

_COLUMNS = ["measure", "model", "time", "statistic", "pvalue", "adjusted_pvalue", "n_subgroups"]
_OF_CALIBRATION = ("observed_expected", "slope")


def subgroup_test_rows(table: pd.DataFrame, rankings: Collection[Any]) -> pd.DataFrame:
    """Return a row, with the table's columns, for each quantity of each model that is tested.

    `rankings` names the metrics that compare cases with controls.
    """
    rows = select(table, "metric", "calibration", subgroups=True)
    rows = rows[(rows["kind"] == "metric") | rows["measure"].isin(_OF_CALIBRATION)]
    # Reports of earlier releases lack some of these, and then get no test that needs them.
    rows = rows.reindex(columns=[*TABLE, "adjusted_error", "effective_size", "expected_risk"])
    rows["size"] = _sizes(rows, rankings)
    # A share such as a PPV can be 0 or 1 in every small subgroup, leaving no spread to pool.
    is_alike = (rows["kind"] == "metric") & (rows["adjusted_error"] < ROUNDING)
    is_alike &= ~rows["measure"].isin(list(rankings))
    rows.loc[is_alike, "adjusted_error"] = (rows["high"] - rows["low"]) / 2
    keys = ("kind", "measure", "model", "landmark", "time")
    codes = [pd.factorize(rows[name])[0] for name in keys]
    quantities = [same for _, same in rows.groupby(codes, sort=False)] if len(rows) else []
    tests = rows.loc[[same.index[0] for same in quantities]]
    results = np.array([_cochran(same) for same in quantities]).reshape(-1, 3)
    tests = tests.assign(statistic=results[:, 0], pvalue=results[:, 1])
    tests["n_subgroups"] = results[:, 2].astype(int)
    is_single_horizon = (tests["kind"] == "metric") & tests["time"].notna()
    families = tests.groupby(is_single_horizon)["pvalue"]
    return tests.assign(adjusted_pvalue=families.transform(lambda p: holm(p.to_numpy())))


def as_public(tests: pd.DataFrame) -> pd.DataFrame:
    return view(tests, _COLUMNS + ["landmark"] * int(tests["landmark"].notna().any()))


def _sizes(rows: pd.DataFrame, rankings: Collection[Any]) -> Floats:
    """Return what each row's variance is inversely proportional to, if subgroups are alike."""
    n_subjects, n_events, risk = (
        rows[name].to_numpy(float) for name in ("n_subjects", "n_events", "expected_risk")
    )
    is_metric = (rows["kind"] == "metric").to_numpy()
    is_ranking = is_metric & rows["measure"].isin(list(rankings)).to_numpy()
    is_slope = ~is_metric & (rows["measure"] == "slope").to_numpy()
    # Without a horizon, cases are each other's controls too.
    share_of_controls = (1 - ratio(n_events, n_subjects, 0.0)).clip(min=0.5)
    n_expected = n_subjects * risk
    # A slope from few cases is biased. They are counted as expected, so that luck has no say.
    is_too_small = np.minimum(n_expected, n_subjects - n_expected) < LEAST_CASES
    # A metric with fewer than two units behind it has limits that span its whole range.
    is_void = is_metric & (rows["effective_size"].to_numpy(float) < 2)
    sizes: Floats = np.select(
        [is_ranking, is_metric, is_slope],
        [
            n_events * share_of_controls,
            n_subjects,
            np.where(is_too_small, 0, n_expected * (1 - risk)),
        ],
        n_expected / (1 - risk).clip(min=0.1),
    )
    return np.where(is_void, 0.0, sizes)


def _cochran(rows: pd.DataFrame) -> tuple[float, float, int]:
    """Return Q, its p-value, and the number of subgroups that have a result."""
    columns = rows[["estimate", "adjusted_error", "size", "effective_size"]].to_numpy(float)
    values, errors, sizes, n_units = columns[np.isfinite(columns[:, 0]) & (columns[:, 2] > 0)].T
    freedom = np.nan_to_num(n_units, posinf=1e9).clip(min=1) - 1
    if len(values) < 2 or freedom.sum() < 1:
        return np.nan, np.nan, len(values)
    smoothed = variance_constant(errors**2, sizes, freedom / (freedom + 1)) / sizes
    variances = np.fmax(smoothed, errors**2)
    if variances.min() < ROUNDING**2:  # no subgroup shows any spread to judge by
        return np.nan, np.nan, len(values)
    statistic = float(((values - np.average(values, weights=1 / variances)) ** 2 / variances).sum())
    # F in place of chi-square allows for errors that rest on few cases, groups or sites.
    n_contrasts = len(values) - 1
    return statistic, float(fdtrc(n_contrasts, freedom.sum(), statistic / n_contrasts)), len(values)
