import os

import matplotlib
import pytest

matplotlib.use("Agg")


def pytest_configure():
    # There is a worker on each core already, and the workers inherit these.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
