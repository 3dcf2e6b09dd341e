"""Comparing two computations of one number, whose last digits depend on the processor."""

import pandas as pd
from numpy.testing import assert_allclose


def assert_close(found, expected):
    """Check that numbers, arrays or frames differ by no more than rounding."""
    if isinstance(found, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-10, atol=1e-12)
    else:
        assert_allclose(found, expected, rtol=1e-10, atol=1e-12)
