"""The types agree with what happens at run time. mypy itself is run by ``.ci/run``."""

import ast
import re
import runpy
from pathlib import Path
from typing import get_args, get_origin

import numpy as np
import pytest

import sksurv_tdroc as td
from sksurv_tdroc._data import typing as aliases
from sksurv_tdroc._results.measure import CALIBRATION, OBSERVED

from .cohorts import simulate

y, score = simulate(60)
risk = 1 / (1 + np.exp(-score))
time = np.median(y["time"])

MISSPELT_CALLS = {
    "CumulativeAUCMethod": lambda: td.cumulative_dynamic_auc(y, score, method="?"),
    "IncidentAUCMethod": lambda: td.incident_dynamic_auc(y, score, method="?"),
    "CalibrationMethod": lambda: td.calibration(y, risk, time, method="?"),
    "Controls": lambda: td.competing_risk_auc(y, score, controls="?"),
    "Correction": lambda: td.compare_models({"a": score}, None, y, correction="?"),
    "DesignName": lambda: td.compare_models({"a": score}, None, y, cv="?"),
}


@pytest.mark.parametrize("alias", MISSPELT_CALLS)
def test_a_literal_has_the_choices_that_the_error_lists(alias):
    with pytest.raises(ValueError, match="must be one of") as error:
        MISSPELT_CALLS[alias]()
    choices = re.search("must be one of (.*); got", str(error.value))[1]
    assert set(ast.literal_eval(choices)) == set(get_args(getattr(aliases, alias)))


def test_the_measures_of_calibration_are_those_of_the_literal():
    assert set(get_args(aliases.CalibrationMeasure)) == {*CALIBRATION, OBSERVED.name}


def assert_instance(value, expected):
    if get_origin(expected) is np.ndarray:
        assert isinstance(value, np.ndarray)
        (dtype,) = get_args(get_args(expected)[1])
        assert np.issubdtype(value.dtype, get_origin(dtype))
    elif get_args(expected):  # something or None
        if value is not None:
            assert_instance(value, get_args(expected)[0])
    else:
        assert type(value) is expected


@pytest.mark.parametrize("part", ["single_numbers", "curves", "pooling", "scorers", "containers"])
def test_the_users_script_gets_the_types_that_mypy_promises(part, monkeypatch):
    monkeypatch.setattr("typing.assert_type", assert_instance)
    runpy.run_path(str(Path(__file__).parent / "typed" / "user_script.py"))[part]()
