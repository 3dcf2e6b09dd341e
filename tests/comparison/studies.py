"""A study that options can be switched on in, and its report worked out by the public functions."""

from dataclasses import dataclass, field
from functools import cached_property
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.base import BaseEstimator, clone
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc
from sksurv_tdroc._metrics.expected_auc import expected_auc

THRESHOLD, SHAPE, CUTOFFS = 0.3, 1.3, (2, 4)


class Ranker(BaseEstimator):
    """Its coefficient depends on the training rows, and on their weights."""

    def fit(self, X, y, sample_weight=None):
        self.slope_ = 2 * np.average(X[:, 0] * (y["event"] > 0), weights=sample_weight)
        self.n_causes_ = int(y["event"].max())
        return self

    def predict(self, X):
        return self.slope_ * X[:, 0] + 0.3 * X[:, 1]


class Weibull(Ranker):
    """All causes have one hazard, which grows with time: so the start of follow-up matters."""

    def predict_cumulative_incidence(self, X, times):
        risk = -np.expm1(-0.6 * np.outer(np.exp(self.predict(X)), np.asarray(times) ** SHAPE))
        return np.stack([1 - risk, *[risk / self.n_causes_] * self.n_causes_], axis=1)


def with_means(curves):
    means = {(name, None): curve.mean() for name, curve in curves.items()}
    return means | {(name, "each"): curve for name, curve in curves.items()}


@dataclass
class Study:
    """`call` holds the options of compare_models; the rest shapes the data."""

    call: dict = field(default_factory=dict)
    causes: int = 1
    entry: str | None = None
    model: object = field(default_factory=Weibull)
    #: The options that take a value for each subject.
    by_subject: dict = field(default_factory=dict)
    #: Whether the report is made from the fits of an earlier one, or from those kept in a folder.
    reuses: str | None = None

    def __post_init__(self):
        self.call = {"times": [1.2], "cv": tdroc.SurvivalKFold(2)}

    @cached_property
    def data(self):
        """Return X, the columns of the target, and each row's subject."""
        rng, n = np.random.default_rng(3), 144
        X = rng.normal(size=(n, 2))
        failure = (rng.exponential(size=n) / (0.6 * np.exp(0.6 * X[:, 0]))) ** (1 / SHAPE)
        entry = rng.uniform(0, 0.4, n) * (rng.random(n) < 0.5) * (self.entry == "late")
        failure, censoring = entry + failure, entry + rng.uniform(0.2, 6, n)
        time = np.minimum(failure, censoring)
        event = (failure <= censoring) * rng.integers(1, self.causes + 1, n)
        columns, subject = {"time": time, "event": event}, np.arange(n)
        if self.entry == "late":
            columns["entry"] = entry
        if self.entry == "visits":
            subject, is_second = subject.repeat(2), np.arange(2 * n) % 2
            X, time = X[subject] + 0.3 * rng.normal(size=(2 * n, 2)), time[subject]
            columns = {"time": time * (1 + is_second) / 2, "event": event[subject] * is_second}
            columns |= {"entry": time * is_second / 2, "subject": subject}
        return X, columns, subject

    def per_row(self, option):
        return self.by_subject[option](self.data[2]) if option in self.by_subject else None

    def target(self, rows=slice(None), units=None):
        columns = {name: column[rows] for name, column in self.data[1].items()}
        if units is not None:
            columns["subject"] = units
        return tdroc.make_target(**columns, causes=list(range(1, self.causes + 1)))

    @property
    def times(self):
        return np.array(self.call["times"])

    @property
    def ready(self):
        return -np.expm1(-0.4 * np.outer(np.exp(self.data[0][:, 0]), self.times))

    def report(self):
        models = {"fitted": self.model, "ready": tdroc.PredictedRisk(self.ready)}
        if self.call.get("cv") == "prefit":
            models["fitted"] = clone(self.model).fit(self.data[0], self.target())
        options = {"n_resamples": 2, "correction": None, **self.call}
        options |= {name: self.per_row(name) for name in self.by_subject}
        if self.has_one_start:
            options["thresholds"] = THRESHOLD
        if self.call.get("cv") == "backtest":
            options["cv"] = tdroc.Backtest(self.start, CUTOFFS)
        arguments = self.data[0], self.target()
        with TemporaryDirectory() as folder:
            if self.reuses is not None:
                kept = {"memory": folder} if self.reuses == "memory" else {"return_estimator": True}
                first = tdroc.compare_models(models, *arguments, **options, **kept)
                models, options = models | first.estimators, options | kept
            return tdroc.compare_models(models, *arguments, **options)

    @property
    def start(self):
        return 2 * (self.data[2] // 48)

    # The rest uses nothing of compare_models.

    @property
    def has_one_start(self):
        return self.entry is None or "landmark" in self.call

    @cached_property
    def splits(self):
        rows, cv = np.arange(len(self.data[0])), self.call.get("cv")
        if (sites := self.per_row("sites")) is not None:
            fitted = [rows if cv == "prefit" else rows[sites != k] for k in np.unique(sites)]
            return list(zip(fitted, (rows[sites == k] for k in np.unique(sites)), strict=True))
        if (fold := self.per_row("cv")) is not None:
            return [(rows[fold != k], rows[fold == k]) for k in np.unique(fold)]
        if cv == "backtest":
            entered = self.start + self.data[1].get("entry", 0)
            return [(rows[entered < at], rows[self.start == at]) for at in CUTOFFS]
        if isinstance(cv, str):
            return [(rows, rows)]
        return list(cv.split(rows, self.target(), self.per_row("groups")))

    def _fitted(self, train, test):
        X, weight, model = self.data[0], self.per_row("fit_weight"), self.model
        if weight is not None:
            train = train.repeat(weight[train])
        y = self.target()[train]
        if self.call.get("cv") == "backtest":
            followed = self.start[test[0]] - self.start[train]
            y["event"][y["time"] > followed] = 0
            y["time"] = np.minimum(y["time"], followed)
        if isinstance(model, tdroc.CauseSpecificModel | CoxPHSurvivalAnalysis):
            y = y[["event", "time"]]
        return clone(model).fit(X[train], y)

    def _incidence(self, model, X, times):
        """Return the cause's risk and that of any, at each row's own times: both (n, times)."""
        at, places = np.unique(times, return_inverse=True)
        if hasattr(model, "predict_cumulative_incidence"):
            curves = model.predict_cumulative_incidence(X, at)
            own, of_any = curves[:, self.call.get("cause", 1)], curves[:, 1:].sum(axis=1)
        else:
            curves = model.predict_survival_function(X)  # they carry their first step back to 0
            own = of_any = np.array([(1 - s(at)) * (at >= s.x[0]) for s in curves])
        return [np.take_along_axis(c, places.reshape(times.shape), 1) for c in (own, of_any)]

    def outputs(self, train, test):
        """Return each model's scores and risks, with a column for each time."""
        model, X, landmark = (
            self._fitted(train, test),
            self.data[0][test],
            self.call.get("landmark"),
        )
        score = np.repeat(model.predict(X)[:, None], len(self.times), axis=1)
        found = {"fitted": (score, None), "ready": (self.ready[test], self.ready[test])}
        if type(model) is Ranker:
            return found
        ends = np.zeros((len(X), 1)) + self.times
        start = np.full_like(ends, 0 if landmark in (None, "entry") else landmark)
        if from_entry := landmark == "entry" and self.entry is not None:
            start += self.data[1]["entry"][test, None]
            ends += start
        (by_end, _), (by_start, of_any) = (self._incidence(model, X, at) for at in (ends, start))
        risk = (by_end - by_start) / (1 - of_any)
        return found | {
            "fitted": (risk if from_entry else by_end if self.causes > 1 else score, risk)
        }

    def results(self, rows, score, risk, units, *, pooled):
        """Return results by their measure and time, with None for a mean or a concordance."""
        y, times, weight = self.target(rows, units), self.times, self.per_row("sample_weight")
        options = {"sample_weight": None if weight is None else weight[rows]}
        options |= {name: self.call[name] for name in ("cause", "landmark") if name in self.call}
        weighted = dict(options)
        if "censoring" in self.call:
            weighted |= {"censoring": self.call["censoring"], "X": self.data[0][rows]}
        found, has_risks = {}, risk is not None and self.has_one_start
        brier = tdroc.brier(y, risk, times, **weighted) if has_risks else None
        if pooled:
            for k, time in enumerate(times if has_risks else ()):
                method = self.call.get("calibration_method", "pseudo")
                fit = tdroc.calibration(y, risk[:, k], time, method=method, **weighted)
                found |= {(name, time): getattr(fit, name) for name in fit.to_frame()["measure"]}
                benefit = tdroc.net_benefit(y, risk[:, k], time, THRESHOLD, **weighted)
                found |= {("net_benefit", time): benefit, ("treat_all", time): benefit.treat_all()}
                found["expected_auc", time] = expected_auc(y, risk[:, k], time, **options)
            curves = {"skill": brier.skill(), "null_brier": brier.null()} if has_risks else {}
            return found | with_means(curves)
        auc = tdroc.competing_risk_auc if self.causes > 1 else tdroc.cumulative_dynamic_auc
        controls = "non_cases" if self.causes > 1 and self.has_one_start else "event_free"
        auc = auc if self.has_one_start else tdroc.incident_dynamic_auc
        curves = {"auc": auc(y, score, times, **weighted)}
        found = with_means(curves | ({"brier": brier} if has_risks else {}))
        options = weighted | {"tau": times.max(), "controls": controls}
        return found | {("concordance", None): tdroc.concordance_index(y, score[:, -1], **options)}

    def counts(self, rows, until):
        """Return the subjects at the landmark, and their cases by a time."""
        columns, subject, landmark = self.data[1], self.data[2][rows], self.call.get("landmark")
        if (weight := self.per_row("sample_weight")) is not None:
            rows, subject = rows[weight[rows] > 0], subject[weight[rows] > 0]
        time, entry = columns["time"][rows], columns.get("entry", 0 * columns["time"])[rows]
        if landmark == "entry":
            time = time - np.array([entry[subject == own].min() for own in subject])
        kept = subject
        if landmark not in (None, "entry"):
            kept = subject[(entry <= landmark) & (time > landmark)]
        is_case = (columns["event"][rows] == self.call.get("cause", 1)) & (time <= until)
        return len(set(kept)), int((is_case & np.isin(subject, kept)).sum())
