"""A library's warning that a fit went wrong reaches the report, wherever the fit is made."""

import warnings

import joblib
import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning, FitFailedWarning
from sklearn.model_selection import GridSearchCV
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import (
    BelowChanceWarning,
    CalibratedModel,
    CauseSpecificModel,
    ConcordanceScorer,
    compare_models,
)
from sksurv_tdroc._data.messages import warn

from ..cohorts import features

X, Y = features(80)
COX, HURRIED = CoxPHSurvivalAnalysis(), CoxPHSurvivalAnalysis(n_iter=1)
BOOTSTRAP = {"cv": "bootstrap", "n_resamples": 6}


def caveats(models, **options):
    options = {"cv": 2, "scoring": ConcordanceScorer()} | options
    return [text for text in compare_models(models, X, Y, **options).caveats if "Fitting" in text]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (HURRIED, {}),
        (HURRIED, BOOTSTRAP),
        (CauseSpecificModel(HURRIED), {}),
        (CalibratedModel(HURRIED, cv=2), {}),
    ],
)
def test_it_is_said_once_and_of_the_right_model(model, options):
    with pytest.warns(ConvergenceWarning) as caught:
        (text,) = caveats({"sound": COX, "hurried": model}, **options)
    assert text.startswith("For “hurried”: Fitting the model gave a ConvergenceWarning")
    assert "Maximum number of iterations" in text
    assert [str(w.message) for w in caught if w.category is ConvergenceWarning] == [text]


class Fussy(CoxPHSurvivalAnalysis):
    """Warns only when the first row is missing, as it is from some resamples."""

    warned = 0

    def fit(self, values, y):
        if X[0, 0] not in values[:, 0]:
            Fussy.warned += 1
            warnings.warn(f"Stuck at {values.sum():.3f}. Go on.", ConvergenceWarning, stacklevel=1)
        return super().fit(values, y)


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_refits_and_workers_are_heard_whatever_the_filters(backend):
    models, options = {"sound": COX, "fussy": Fussy(), "hurried": HURRIED}, {"random_state": 0}
    Fussy.warned = 0
    with warnings.catch_warnings(action="ignore"):
        before = warnings.showwarning, list(warnings.filters)
        serial, count = caveats(models, **BOOTSTRAP, **options), Fussy.warned
        with joblib.parallel_config(backend=backend):
            assert caveats(models, **BOOTSTRAP, **options, n_jobs=2) == serial
        assert (warnings.showwarning, warnings.filters) == before
    assert 0 < count < 6
    assert len(serial) == 2
    assert serial[1].startswith(f"For “fussy”: In {count} of 6 bootstrap refits: Fitting the model")


def test_what_a_scorer_says_of_one_resample_is_no_caveat():
    def scoring(model, values, y):
        if len(np.unique(values[:, 0])) < len(values):  # only a resample has copies
            warn("The estimate is far below 0.5.", BelowChanceWarning)
        return 0.0

    models = {"search": GridSearchCV(COX, {}, scoring=scoring, cv=2)}
    report = compare_models(models, X, Y, scoring=ConcordanceScorer(), **BOOTSTRAP)
    assert not any("far below" in text for text in report.caveats)


def test_a_model_of_censoring_is_named_as_such():
    class Own(CoxPHSurvivalAnalysis):  # the plain class would not be fitted by its library
        pass

    with pytest.warns(ConvergenceWarning, match="Fitting the model of censoring"):
        caveats({"x": X[:, 0]}, scoring=None, times=0.5, censoring=Own(n_iter=1), n_resamples=2)


@pytest.mark.filterwarnings("ignore:One or more of the test scores")
def test_a_searchs_failed_candidates():
    search = GridSearchCV(COX, {"alpha": [-1, 1]}, cv=2)
    with pytest.warns(FitFailedWarning, match="For “search”.*“2 fits failed"):
        assert len(caveats({"search": search})) == 1


def test_other_warnings_and_fits_outside_a_report_are_left_alone():
    class Chatty(CoxPHSurvivalAnalysis):
        def fit(self, X, y):
            warnings.warn("Hello", FutureWarning, stacklevel=1)
            return super().fit(X, y)

    with pytest.warns(FutureWarning, match="^Hello$"):
        assert not caveats({"chatty": Chatty()})
    with pytest.warns(ConvergenceWarning, match="^Optimization did not converge"):
        assert np.isfinite(CauseSpecificModel(HURRIED).fit(X, Y).predict(X)).all()
