"""Agreement of pooled results with R's metafor and mice; see reference/README.md."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import concordance_index, make_target, pool_imputations, pool_sites

from ..test_reference import FOLDER
from .reference_cases import DATA, by_imputation, by_site

R = json.loads((FOLDER / "pooling_values.json").read_text())


@pytest.fixture(scope="module")
def results():
    return {"sites": by_site(), "imputations": by_imputation()}


def as_given_to_r(results, parts):
    """Return the results' frames with the very errors that R pooled, whatever ours become."""
    frames = [result.to_pooling_frame() for result in results]
    assert_allclose([frame["estimate"][0] for frame in frames], parts["estimate"], rtol=1e-6)
    numbers = ["estimate", "standard_error", "adjusted_error", "effective_size"]
    return [frame.assign(**{c: parts[c][k] for c in numbers}) for k, frame in enumerate(frames)]


@pytest.mark.parametrize("measure", R["sites"])
def test_sites_agree_with_metafor(results, measure):
    expected = R["sites"][measure]
    pooled = pool_sites(
        as_given_to_r(results["sites"][measure], expected["parts"]), variances="own"
    )
    found = dict(pooled.heterogeneity.iloc[0]) | dict(pooled.to_frame().iloc[0])
    found["weight"] = pooled.sites["weight"]
    names = ["estimate", "standard_error", "tau2", "i2", "weight"]
    if measure == "slope":  # whose limits also allow for the bias of the weights
        reach = t.ppf(0.975, 4) * pooled.standard_error
        assert_allclose(pooled.estimate + reach, expected["high"], rtol=0, atol=1e-6)
        assert found["low"] < expected["low"] < expected["high"] < found["high"]
    else:
        names += ["low", "high", "prediction_low", "prediction_high"]
    for name in names + ["pvalue"] * (measure == "difference"):
        assert_allclose(found[name], expected[name], rtol=0, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("measure", R["imputations"])
def test_imputations_agree_with_mice(results, measure):
    expected = R["imputations"][measure]
    pooled = pool_imputations(as_given_to_r(results["imputations"][measure], expected["parts"]))
    found = pooled.to_frame().iloc[0]
    names = ["estimate", "standard_error", "low", "high", "missing_information"]
    for name in names + ["pvalue"] * (measure == "difference"):
        assert_allclose(found[name], expected[name], rtol=0, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("model", R["validate"])
def test_the_models_that_rms_validated_can_be_rebuilt(model):
    expected, row = R["validate"][model], np.arange(1, len(DATA) + 1)
    X = DATA.assign(**{f"noise{k}": np.sin(k * row**2) for k in range(1, 7)})[expected["columns"]]
    y = make_target(DATA["time"], DATA["cause"] > 0)
    fit = CoxPHSurvivalAnalysis().fit(X, y)
    assert_allclose(fit.coef_, expected["coefficients"], atol=1e-4)
    apparent = concordance_index(y, fit.predict(X), weighting="pairs").estimate
    assert_allclose(apparent, expected["Dxy"]["apparent"] / 2 + 0.5, atol=1e-4)
