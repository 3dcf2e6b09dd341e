"""PyTorch's tensors as targets, scores, weights and options."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sksurv_tdroc._data.rows import count_rows, take_rows

from ..data.tensor_checks import CHECKS

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("dtype", ["bfloat16", "float16", "float32", "float64"])
@pytest.mark.parametrize("check", CHECKS)
def test_tensors_with_gradients_are_read_as_numbers(check, dtype):
    def tensor(values):
        made = torch.tensor(values)
        if not made.is_floating_point():
            return made
        return made.requires_grad_().to(getattr(torch, dtype)) * 1  # as a network's output

    check(tensor)


def test_rows_of_a_tensor():
    X = torch.arange(10.0, requires_grad=True).reshape(5, 2)
    assert count_rows(X) == 5
    assert_array_equal(take_rows(X, np.array([0, 3])[::-1]).detach(), [[6, 7], [0, 1]])
