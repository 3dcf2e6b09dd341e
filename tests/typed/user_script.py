"""A user's script, which ``.ci/run`` checks with ``mypy --strict`` and a test runs.

`assert_type` fails where a type is wrong or ``Any``. Each line in `mistakes` must be an error, or
mypy reports its ``type: ignore`` as unused.
"""

from collections.abc import Iterator, Sequence
from typing import Any, assert_type

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.model_selection import KFold

import sksurv_tdroc as td
from sksurv_tdroc._data.typing import CrossValidation

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]


class FirstColumn:
    def predict(self, X: Floats) -> Floats:
        return X[:, 0]

    def predict_survival_function(self, X: Floats, times: Floats) -> Floats:
        return np.exp(-np.outer(np.exp(X[:, 0]), times))


class Halves:
    def split(self, X: Floats, y: object = None, groups: object = None) -> Iterator[list[Ints]]:
        yield np.array_split(np.arange(len(X)), 2)


class Tensor:
    """Stands for a tensor or a Series: it converts to an array, and is no sequence."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self.values


rng = np.random.default_rng(0)
X = rng.normal(size=(400, 2))
score, noise = X[:, 0], X[:, 1]
time, event = rng.exponential(np.exp(-score)), rng.random(400) < 0.8
y = td.make_target(time, event)
risk = 1 - np.exp(-0.4 * np.exp(score))
model = FirstColumn()
halves = [slice(200), slice(200, 400)]


def single_numbers() -> None:
    concordance = td.concordance_index(y, score, weighting="pairs")
    assert_type(concordance.estimate, float)
    assert_type(concordance.standard_error, float)
    assert_type(concordance.effective_size, float)
    assert_type(concordance.confidence_interval().low, float)
    assert_type(concordance.bootstrap(5, random_state=rng), td.Estimate)
    assert_type(concordance.n_undefined_resamples, int | None)
    assert_type(td.concordance_index_score(y, score), float)
    assert_type(td.calibration(y, risk, 0.5).slope.estimate, float)

    difference = td.compare(concordance, td.concordance_index(y, noise), alternative="greater")
    assert_type(difference.pvalue, float)
    assert_type(difference.bootstrap(5).estimate, float)


def curves() -> None:
    auc = td.cumulative_dynamic_auc(y, score, [0.5, 1], method="ipcw")
    assert_type(auc.estimate, Floats)
    assert_type(auc.bootstrap(5).n_undefined_resamples, Ints | None)
    assert_type(auc.mean("uniform").estimate, float)
    assert_type(auc.roc_curve(0.5).estimate, Floats)
    assert_type(td.net_benefit(y, risk, 0.5).standard_error, Floats)
    _, high = auc.confidence_band()
    assert_type(high, Floats)

    difference = td.compare(auc, td.cumulative_dynamic_auc(y, noise, [0.5, 1]))
    assert_type(difference.adjusted_pvalue, Floats)
    assert_type(difference.mean().pvalue, float)


def pooling() -> None:
    numbers = [td.concordance_index(y[rows], score[rows]) for rows in halves]
    assert_type(td.pool_sites(numbers, variances="own").estimate, float)
    assert_type(td.pool_sites(numbers).n_sites, int)

    by_name = {str(rows): td.brier(y[rows], risk[rows], [0.5]) for rows in halves}
    assert_type(td.pool_sites(by_name).prediction_interval().low, Floats)
    assert_type(td.pool_sites(by_name).n_sites, Ints)

    calibrations = td.pool_sites(td.calibration(y[rows], risk[rows], 0.5) for rows in halves)
    assert_type(calibrations.slope.estimate, float)

    imputed = [
        td.pool_imputations([td.concordance_index(y[rows], s[rows]) for s in (score, X.sum(1))])
        for rows in halves
    ]
    assert_type(imputed[0].missing_information, float)
    assert_type(td.pool_sites(imputed).estimate, float)
    td.pool_sites([result.to_pooling_frame() for result in numbers])


def scorers() -> None:
    assert_type(td.ConcordanceScorer()(model, X, y), float)
    assert_type(td.ConcordanceScorer().evaluate(model, X, y), td.Estimate)
    assert_type(td.CumulativeDynamicAUCScorer(0.5).evaluate(model, X, y), td.AUCCurve)
    assert_type(td.IncidentDynamicAUCScorer(0.5, span="cv").evaluate(model, X, y), td.AUCCurve)
    assert_type(td.BrierScorer(0.5).evaluate(model, X, y), td.BrierCurve)
    assert_type(td.BrierScorer(0.5, scaled=True).evaluate(model, X, y), td.Curve)
    td.ConcordanceScorer(response_method=lambda model, X, times: X[:, 0])(object(), X, y)


def containers() -> None:
    columns = {"event": event, "time": time}
    td.cumulative_dynamic_auc(columns, score.tolist(), (0.5, 1), censoring=y)
    td.cumulative_dynamic_auc(pd.DataFrame(columns), pd.Series(score), range(1, 3), landmark=0.5)
    td.cumulative_dynamic_auc(y, Tensor(score), Tensor(np.array([0.5, 1])))
    td.cumulative_dynamic_auc(y, score, np.float32(0.5))
    td.incident_dynamic_auc(y, score, "all")


def describe(comparison: td.Comparison, limits: td.Interval, pooled: td.PooledSites) -> str:
    """Annotations need not say whether a result holds floats or arrays."""
    return f"{comparison.pvalue < 0.05} {limits.low} {pooled.estimate}"


def ways_to_split(labels: Sequence[str]) -> list[CrossValidation]:
    rows = np.arange(400)
    return [
        "prefit",
        None,
        5,
        KFold(),
        td.SurvivalKFold(),
        Halves(),
        [(rows[:200], rows[200:])],
        (([0, 1], [2, 3]) for _ in range(2)),
        rows % 5,
        ["north", "south"],
        ("north", "south"),
        labels,
        pd.Series(labels),
    ]


def reports() -> None:
    fold = np.arange(400) % 2
    models = {
        "cox": model,
        "marker": score,
        "elsewhere": td.OutOfFold(td.PredictedRisk(risk), fold),
    }
    report = td.compare_models(
        {"cox": model, "marker": score},
        X,
        y,
        scoring={"c": td.ConcordanceScorer(), "auc": td.CumulativeDynamicAUCScorer(0.5)},
        cv=td.Backtest(np.arange(400), [200]),
        correction=None,
    )
    assert_type(td.ModelComparison.from_json(report.to_json()), td.ModelComparison)
    assert_type(td.compare_models(models, X, y, cv=fold).caveats, list[str])


def mistakes(auc: td.AUCCurve, concordance: td.Estimate) -> CrossValidation:
    td.cumulative_dynamic_auc(y, score, method="ipwc")  # type: ignore[arg-type]
    td.cumulative_dynamic_auc_score(y, score, method="wmr")  # type: ignore[arg-type]
    td.cumulative_dynamic_auc(y, score, times="al")  # type: ignore[arg-type]
    td.cumulative_dynamic_auc(y, score, landmark="entery")  # type: ignore[arg-type]
    td.cumulative_dynamic_auc(y, score, censoring="cox")  # type: ignore[arg-type]
    td.cumulative_dynamic_auc(time, score)  # type: ignore[arg-type]
    td.competing_risk_auc(y, score, controls="noncases")  # type: ignore[arg-type]
    td.incident_dynamic_auc(y, score, span="auto")  # type: ignore[arg-type]
    td.concordance_index(y, score, weighting="uno")  # type: ignore[arg-type]
    td.calibration(y, risk, 0.5, method="spline")  # type: ignore[arg-type]
    td.calibration(y, risk, 0.5).recalibrate(risk, method="pseudo")  # type: ignore[arg-type]
    auc.mean("event")  # type: ignore[arg-type]
    td.compare(auc, auc, alternative="two_sided")  # type: ignore[call-overload]
    td.compare(concordance.estimate, 0.5)  # type: ignore[call-overload]
    td.pool_sites([auc, auc], variances="smooth")  # type: ignore[call-overload]
    td.CumulativeDynamicAUCScorer(method="ipwc")  # type: ignore[arg-type]
    td.ConcordanceScorer(higher_is_risk="yes")  # type: ignore[arg-type]
    td.CalibratedModel(model, cv="prefit")  # type: ignore[arg-type]
    td.CauseSpecificModel("cox")  # type: ignore[arg-type]
    td.compare_models({"cox": model}, X, y, cv="prefti")  # type: ignore[arg-type]
    td.compare_models({"cox": model}, X, y, correction="nadeau")  # type: ignore[arg-type]
    td.compare_models({"cox": model}, X, y, scoring="concordance")  # type: ignore[arg-type]
    td.Backtest(time, 1, unit="day")  # type: ignore[arg-type]
    concordance.estimate[0]  # type: ignore[index]
    return "prefti"  # type: ignore[return-value]
