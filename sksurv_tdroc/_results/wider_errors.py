"""Limits and tests that rest on larger errors than the standard ones."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from .._data.arrays import Floats
from .._methods.statistic import Statistic
from .result import Estimate, Result
from .small_sample import SmallSample, widened
from .uncertainty import ROUNDING, Inference


def with_errors(inference: Inference, errors: Floats) -> Inference:
    """Raise the errors to `errors`. Large-sample inference is returned as it is."""
    if not isinstance(inference, SmallSample):
        return inference
    errors = np.maximum(inference.errors, widened(errors, inference.sizes))
    n_before, n_after = (int((e > ROUNDING).sum()) for e in (inference.errors, errors))

    def correlation() -> Floats:
        known = inference.correlation() if inference.correlation and n_before else np.eye(n_before)
        return np.asarray(block_diag(known, np.eye(n_after - n_before)))

    return replace(inference, errors=errors, correlation=correlation)


def error_by(statistic: Statistic, result: Result) -> Floats:
    """Return a single number's standard error, by the derivative of another statistic."""
    twin = Estimate(statistic, result._sample, "", values=result._values, scale=result._scale)
    return np.array([twin.standard_error])


class RegressionEstimate(Estimate):
    """A coefficient whose published standard error takes the regression's shape to be right.

    Where it is not, that error can be a quarter too small. So the default limits use the error by
    the `_exact` derivative, if that is larger.
    """

    _exact: Statistic

    @cached_property
    def _exact_error(self) -> Floats:
        return error_by(self._exact, self)

    def _inference(self, asymptotic: bool) -> Inference:
        inference = super()._inference(asymptotic)
        return inference if self._resampling else with_errors(inference, self._exact_error)
