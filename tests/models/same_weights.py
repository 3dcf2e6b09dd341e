"""What weights must mean to every model that takes them, wherever we fit it."""

import warnings

import numpy as np
from numpy.testing import assert_allclose

from sksurv_tdroc import CalibratedModel, CauseSpecificModel, ModelWarning
from sksurv_tdroc._data.messages import held_back
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._models import censoring
from sksurv_tdroc._models.fitting import fit_copy
from sksurv_tdroc._models.responses import NoRisksError, Predictor, Response

from . import known_risks as known

X, Y = known.X[:150], known.target(known.T, known.C)[:150]
# As in a case-cohort sample, they depend on the outcome, so ignoring them changes every model.
WHOLE = np.where(Y["event"], 1 + np.arange(150) % 2, 5).astype(float)
FRACTIONS = WHOLE + np.linspace(0, 1e-3, 150)
COPIES = np.repeat(np.arange(150), WHOLE.astype(int))


def _in_a_report(model, X, y, weight):
    return fit_copy(model, X, read_target(y), y, weight=weight)


def _by_cause(model, X, y, weight):
    return CauseSpecificModel(model).fit(X, y, sample_weight=weight).estimators_[0]


def _calibrated(model, X, y, weight):
    return CalibratedModel(model, cv=2).fit(X, y, sample_weight=weight).estimator_


def _of_censoring(model, X, y, weight):
    return censoring.fit(model, X, read_target(y), weight)


PLACES = {
    "report": _in_a_report,
    "cause-specific": _by_cause,
    "calibrated": _calibrated,
    "censoring": _of_censoring,
}


def output(fitted):
    """Return the risks by time 5; of a model that has none, its centred scores."""
    try:
        with held_back(ModelWarning):  # such as of Aalen's negative hazards
            return known.risks(fitted, X, 5).ravel()
    except NoRisksError:
        scores = Predictor(fitted, X).scores(Response("auto", "auto", None), np.array([5.0]))
        return scores.ravel() - scores.mean()


def check_weights(model, place="report", *, follows_fractions, tolerance=1e-6):
    """`tolerance` is a share of the difference that the weights make."""

    def fit(weight, rows=slice(None)):
        return output(PLACES[place](model, X.iloc[rows], Y[rows], weight))

    with warnings.catch_warnings(action="error", category=ModelWarning):
        unweighted, repeated = fit(None), fit(None, COPIES)
        effect = np.abs(repeated - unweighted).mean()
        assert effect > 0.01
        assert_allclose(fit(np.full(150, 5.0)), unweighted, atol=1e-9)
        assert np.abs(fit(WHOLE) - repeated).mean() < tolerance * effect
    with warnings.catch_warnings(record=True, action="always") as caught:
        nearly = fit(FRACTIONS)
    said = [str(w.message) for w in caught if w.category is ModelWarning]
    if follows_fractions:
        assert not said
        assert np.abs(nearly - repeated).mean() < max(tolerance, 0.01) * effect
    else:
        assert "Rows cannot be repeated instead" in said[0]
        # The warning is earned. If this fails, the library has learnt to use weights.
        assert np.abs(nearly - repeated).mean() > 0.1 * effect
