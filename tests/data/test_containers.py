"""Tensors, mappings and other libraries' containers, through stand-ins where they are heavy."""

from types import MappingProxyType

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sksurv_tdroc import concordance_index, cumulative_dynamic_auc, make_target
from sksurv_tdroc._data.rows import count_rows, take_rows
from sksurv_tdroc._data.target import read_target

from .example import EVENT, RISK, TIME, Y, report
from .tensor_checks import CHECKS

ROWS = np.array([0, 3, 4])[::-1]


class Tensor:
    """Like PyTorch's, it refuses to become an array while it has a gradient or is bfloat16."""

    def __init__(self, values, gradient=True, bfloat16=True):
        self.values = np.asarray(values)
        self.ndim, self.shape = self.values.ndim, self.values.shape
        self.gradient, self.bfloat16 = gradient, bfloat16 and self.is_floating_point()

    def __len__(self):
        return len(self.values)

    def __getitem__(self, rows):
        return Tensor(self.values[rows], self.gradient, self.bfloat16)

    def __array__(self, dtype=None, copy=None):
        return self.numpy()

    def is_floating_point(self):
        return self.values.dtype.kind == "f"

    def detach(self):
        return Tensor(self.values, False, self.bfloat16)

    def cpu(self):
        return self

    def double(self):
        return Tensor(self.values, self.gradient, False)

    def numpy(self):
        if self.gradient or self.bfloat16:
            raise RuntimeError("This tensor cannot become an array.")
        return self.values


class DMatrix:
    def __init__(self, values):
        self.values = values

    def num_row(self):
        return len(self.values)

    def slice(self, rows):
        return DMatrix(self.values[rows])


@pytest.mark.parametrize("tensor", [Tensor, np.asarray])
@pytest.mark.parametrize("check", CHECKS)
def test_tensors_and_0_d_arrays_are_read_as_numbers(check, tensor):
    check(tensor)


@pytest.mark.parametrize("tau", [np.array(np.timedelta64(5, "ns")), np.ma.masked, np.array(True)])
def test_a_0_d_array_that_holds_no_number(tau):
    with pytest.raises(TypeError, match="tau must be a number"):
        concordance_index(Y, RISK, tau=tau)


def test_a_float32_horizon_that_falls_short_of_its_time_is_warned_of():
    y = make_target([0.5, 0.7, 0.9, 1], [1, 1, 1, 0])
    with pytest.warns(UserWarning, match="time 0.7, just after the horizon 0.69999.*float32"):
        cumulative_dynamic_auc(y, [4, 3, 2, 1], np.float32([0.7]))


@pytest.mark.parametrize(
    ("container", "back"),
    [
        *((kind, np.asarray) for kind in (list, tuple, np.array, pd.Series, pl.Series, pa.array)),
        (lambda x: pa.chunked_array([x[:2], x[2:]]), np.asarray),
        *(
            (lambda x, kind=kind: kind({"x": x}), lambda table: table["x"])
            for kind in (dict, MappingProxyType, pd.DataFrame, pl.DataFrame, pa.table)
        ),
        (lambda x: pa.record_batch({"x": x}), lambda table: table["x"]),
        (lambda x: sparse.coo_matrix(x[:, None]), lambda matrix: matrix.toarray()[:, 0]),
        (Tensor, lambda tensor: tensor.values),
        (DMatrix, lambda matrix: matrix.values),
        (lambda x: read_target(make_target(x, x > 0)), lambda target: target.time),
    ],
)
def test_rows_of_any_container(container, back):
    X = container(TIME[:5])
    taken = take_rows(X, ROWS)
    assert (count_rows(X), count_rows(taken)) == (5, 3)
    assert_array_equal(back(taken), TIME[ROWS])


def test_a_mapping_with_arrow_columns_and_notes():
    notes = {"unit": "days", "n": 400, "site": None, "tau": np.array(5), "arms": ["a", "b"]}
    notes |= {"source": {"year": 2020}, "entry_time": 0}
    y = MappingProxyType({**notes, "event": pa.array(EVENT), "time": pa.chunked_array([TIME])})
    taken = take_rows(y, ROWS)
    assert all(taken[name] is note for name, note in notes.items())
    assert_array_equal(taken["time"], TIME[ROWS])
    assert_allclose(report(y).scores["estimate"], report(Y).scores["estimate"])
