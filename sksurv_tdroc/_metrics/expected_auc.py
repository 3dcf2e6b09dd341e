"""The expected AUC, which a report gives for every model that predicts risks."""

from typing import Any

import numpy as np

from .._data.cohort import read_outcome
from .._data.horizons import read_landmark
from .._data.landmark import followed_from
from .._data.messages import NotEstimableError
from .._data.risks import read_risks
from .._methods.expected_auc import ExpectedAUC
from .._results.asked import asked_by, numbers_as_text
from .._results.measure import EXPECTED_AUC
from .._results.result import Estimate
from .._results.sample import Sample


def expected_auc(
    y_true: Any,
    y_risk: Any,
    time: float,
    *,
    cause: int | None = None,
    censoring: Any = None,
    X: Any = None,
    landmark: Any = None,
    sample_weight: Any = None,
) -> Estimate:
    """Estimate the AUC that these risks by `time` would have here if they were right.

    The target says only who is at risk at the landmark, and which rows belong together. No outcome
    enters, so `censoring` and `X` have nothing to correct. With competing risks, the controls are
    all who are not cases.
    """
    cohort, code = read_outcome(y_true, cause, sample_weight, needs_case=False, y_risk=y_risk)
    start = read_landmark(landmark)
    assert start is not None or cohort.entry is None  # a report then asks for no risks
    if not len(cohort := followed_from(cohort, start)):
        raise NotEstimableError("Nobody is at risk at the landmark.")
    (risk,) = read_risks(y_risk, cohort, np.array([time]), None)
    asked = asked_by({"tau": time}, code)
    if start is not None:
        asked["landmark"] = numbers_as_text(start)
    sample = Sample((cohort,))
    return Estimate(ExpectedAUC(risk), sample, EXPECTED_AUC, EXPECTED_AUC.title, asked=asked)
