"""Store what this release's users can pickle: ``python -m tests.stored.write``."""

import pickle
import warnings
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc

from ..cohorts import METRICS, simulate


class FirstColumn(BaseEstimator):
    """Stands in for a model, so that the file depends on no other library's pickles."""

    def fit(self, X, y):
        self.sign_ = 1
        return self

    def predict(self, X):
        return self.sign_ * X[:, 0]


def risk_from_first_column(model, X, times):
    return 1 - np.exp(-np.outer(np.exp(model.predict(X) / 2), times))


def used_objects():
    """Return results that hold what their use has cached, with their frames; and reports."""
    y, score = simulate(60, ties=True)
    risk = 1 - np.exp(-np.outer(np.exp(score / 2), [0.5, 1]))
    auc = tdroc.cumulative_dynamic_auc(y, score, [0.5, 1])
    by_cox = {"censoring": CoxPHSurvivalAnalysis(), "X": score[:, None]}
    results = [auc, auc.mean(), auc.bootstrap(20, random_state=0)]
    results += [tdroc.brier(y, risk, [0.5, 1], **by_cox), tdroc.calibration(y, risk[:, 1], 1)]
    frames = [result.to_frame(asymptotic=True).select_dtypes("number") for result in results]
    models = {"a": tdroc.PredictedRisk(risk), "b": score % 3}
    return {
        "results": [
            (r, {name: f[name].to_numpy() for name in f})
            for r, f in zip(results, frames, strict=True)
        ],
        "reports": [tdroc.compare_models(models, None, y, times=[0.5, 1], by=np.arange(60) % 2)],
        "ready": models["a"],
    }


def stored_objects():
    y, score = simulate(40, ties=True)
    causes, X = simulate(40, causes=2, ties=True)[0], score[:, None]
    scorers = [
        tdroc.CumulativeDynamicAUCScorer([0.5, 1], censoring=y).set_score_request(
            sample_weight=True
        ),
        tdroc.CompetingRiskAUCScorer(controls="event_free"),
        tdroc.IncidentDynamicAUCScorer(span=0.5),
        tdroc.ConcordanceScorer(tau=1),
    ]
    auc = tdroc.cumulative_dynamic_auc(y, score, [0.75, 1], landmark=0.25)
    results = [metric(y if metric.causes == 1 else causes, score, [0.5, 1]) for metric in METRICS]
    results += [auc.mean(), auc.at_threshold(0).ppv, auc.sensitivity_at_fpr(0.2), auc.roc_curve(1)]
    results += [tdroc.compare_auc(auc, auc, paired=False), results[0].bootstrap(5, random_state=0)]
    risk = 1 - np.exp(-np.outer(np.exp(score / 2), [0.5, 1]))
    brier, fit = tdroc.brier(y, risk, [0.5, 1]), tdroc.calibration(y, risk[:, 1], 1)
    results += [brier, brier.null(), brier.skill().mean(), fit.slope, fit.ici]
    results += [tdroc.net_benefit(y, risk[:, 1], 1, [0.3, 0.6]), tdroc.compare(brier, brier.null())]
    results += [tdroc.concordance_index(y, risk, times=[0.5, 1], strata=np.arange(40) % 2)]
    scorers.append(tdroc.BrierScorer(1, response_method=risk_from_first_column))
    splitter = tdroc.SurvivalKFold(3, shuffle=True, random_state=0)
    model = tdroc.CauseSpecificModel(FirstColumn(), cause=2).fit(X, causes)
    return {
        "X": X,
        "y": y,
        "scorers": [(scorer, scorer(FirstColumn().fit(X, y), X, y)) for scorer in scorers],
        "results": [
            (r, np.ravel(r.estimate), r.bootstrap(5, random_state=0).standard_error)
            for r in results
        ],
        "splitter": (splitter, next(splitter.split(X, y))[1]),
        "model": (model, model.predict(X)),
    }


def design_objects():
    """Return what 0.3.0 added, each with the numbers that it gave."""
    y, score = simulate(80)
    X, site = score[:, None], np.arange(80) % 3
    scoring = {"auc": tdroc.CumulativeDynamicAUCScorer(0.5, landmark="entry")}
    scoring["brier"] = tdroc.BrierScorer(
        0.5, landmark="entry", response_method=risk_from_first_column
    )

    def report(X, **design):
        options = {"times": 0.5, "thresholds": 0.4, "event_names": "death", "scoring": scoring}
        return tdroc.compare_models({"a": FirstColumn()}, X, y, **options, **design)

    noisy = [X + np.random.default_rng(seed).normal(size=(80, 1)) / 3 for seed in range(3)]
    risks = [risk_from_first_column(FirstColumn().fit(X, y), own, 0.5)[:, 0] for own in noisy]
    pooled = [
        tdroc.pool_imputations([tdroc.calibration(y, risk, 0.5) for risk in risks]),
        tdroc.pool_imputations([tdroc.brier(y, risk, 0.5) for risk in risks]),
    ]
    for measure in (tdroc.calibration, tdroc.brier):
        own = [measure(y[site == k], risks[0][site == k], 0.5) for k in range(3)]
        with warnings.catch_warnings(action="ignore"):  # the sites are too small for a slope
            pooled.append(tdroc.pool_sites(own))
    reports = [report(X, cv="bootstrap", n_resamples=3), report(X, sites=site)]
    reports.append(tdroc.pool_imputations([report(own, cv=2) for own in noisy]))
    model = tdroc.CalibratedModel(FirstColumn()).fit(X, y)
    return {
        "pooled": [(own, own.to_frame()["estimate"].dropna().to_numpy()) for own in pooled],
        "reports": [(own, own.to_frame()["estimate"].dropna().to_numpy()) for own in reports],
        "model": (model, X, model.predict_survival_function(X, [0.5])),
    }


def later_objects():
    """Return what 0.4.0 added. Each comes with a question to put to it, in `ANSWERS`."""
    y, score = simulate(120)
    X = np.column_stack([score, np.random.default_rng(5).normal(size=120)])
    landmarks, fold = np.array([0.1, 0.3]), np.arange(120) % 2
    risk = risk_from_first_column(FirstColumn().fit(X, y), X, [0.6, 0.8])
    auc = tdroc.cumulative_dynamic_auc(y, score, 0.6)
    by_landmark = tdroc.LandmarkModel(tdroc.CalibratedModel(FirstColumn(), cv=2), landmarks)
    options = {"thresholds": [0.3, 0.5], "return_estimator": True}
    windows = {"times": landmarks + 0.5, "landmark": landmarks, "by": fold, **options}
    ready = {"m": by_landmark, "r": tdroc.OutOfFold(tdroc.PredictedRisk(risk), fold)}
    backtest = tdroc.Backtest(np.arange(120) / 10, [4, 8])
    scorer = tdroc.ThresholdScorer(0.6, top=0.2)
    search = GridSearchCV(FirstColumn(), {}, scoring=tdroc.AveragePrecisionScorer(0.6), cv=2)
    equation = tdroc.RiskEquation({0: 0.5}, {0.6: 0.55})
    with warnings.catch_warnings(action="ignore"):  # of few events
        objects = {
            "report": tdroc.compare_models(ready, X, y, **windows),
            "backtest": tdroc.compare_models(
                {"m": FirstColumn()}, X, y, times=0.6, cv=backtest, return_estimator=True
            ),
            "candidates": tdroc.compare_candidates(search, X, y),
            "precision": tdroc.average_precision(y, score, 0.6),
            "adjusted": tdroc.cumulative_dynamic_auc(y, score, 0.6, strata=fold),
            "top": auc.at_top(0.2),
            "groups": tdroc.risk_groups(y, score, 0.6),
            "added": tdroc.added_value(X, y, 1, 0, times=0.6, thresholds=0.4, cv=2),
            "landmarks": by_landmark.fit(X, y),
            "equation": equation.update(X, y),
            "scorer": scorer,
            "loss": tdroc.ConcordanceScorer().as_loss(),
            "rule": tdroc.SimplestWithin("alpha", n_errors=0.5),
            "size": auc.sample_size(width=0.1),
        }
        return X, y, {name: (own, answer(name, own, X, y)) for name, own in objects.items()}


ANSWERS = {
    "added": lambda own, X, y: own.hazard_ratios["hazard_ratio"],
    "landmarks": lambda own, X, y: own.predict_survival_function(X, 0.8, 0.3),
    "equation": lambda own, X, y: own.predict(X),
    "scorer": lambda own, X, y: own(FirstColumn().fit(X, y), X, y),
    "loss": lambda own, X, y: own(np.where(y["event"], y["time"], -y["time"]), X[:, 0]),
    "rule": lambda own, X, y: own.n_errors,
    "size": lambda own, X, y: own.n_subjects,
}


def answer(name, stored, X, y):
    if name in ANSWERS:
        return np.array(ANSWERS[name](stored, X, y), dtype=float)
    return stored.to_frame()["estimate"].dropna().to_numpy()


if __name__ == "__main__":
    from tests.stored import write  # so that FirstColumn is not pickled as part of __main__

    folders = {".": write.stored_objects, "used": write.used_objects}
    folders |= {"designs": write.design_objects, "later": write.later_objects}
    for folder, make in folders.items():
        objects = make()
        with (Path(__file__).parent / folder / f"{tdroc.__version__}.pickle").open("xb") as file:
            pickle.dump(objects, file)
    with (Path(__file__).parent / "later" / f"{tdroc.__version__}.json").open("x") as file:
        file.write(objects[2]["report"][0].to_json())
