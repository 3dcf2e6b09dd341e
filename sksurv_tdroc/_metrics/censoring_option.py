"""Reading ``censoring=`` and ``X=``, and making from them the weights of incident cases."""

from typing import Any

import numpy as np

from .._data.arrays import Floats
from .._data.cohort import Cohort, read_cohort
from .._data.horizons import MOST_CELLS
from .._data.landmark import followed_from
from .._data.messages import NotEstimableError, which_rows
from .._data.rows import count_rows, take_rows
from .._methods.censoring import FixedCensoring, GivenCensoring
from .._methods.cox_censoring import modelled_censoring
from .._methods.cumulative import CumulativeGroups
from .._models.fitting import is_model
from .follow_up import end_of_follow_up
from .foreign_censoring import warn_if_censored_otherwise


def check_covariates(censoring: Any, X: Any, cohort: Cohort) -> None:
    if isinstance(censoring, str):
        raise TypeError(
            f"censoring must be a model, such as CoxPHSurvivalAnalysis(), or a target; "
            f"got {censoring!r}."
        )
    if is_model(censoring) != (X is not None):
        raise ValueError(
            "X holds the covariates of a censoring model, so the two go together: pass both "
            "censoring=<an estimator> and X=, or neither."
        )
    if X is not None and count_rows(X) != cohort.n_input:
        raise ValueError(
            f"X has {count_rows(X)} rows and y_true has {cohort.n_input}; pass the "
            "covariates of the same rows."
        )


class IncidentCensoring:
    """The user's ``censoring=`` and ``X=``, for a `cohort` that is followed from any `landmark`.

    `late_entry_fix` is the advice for rows that do not all start together.
    """

    def __init__(
        self, censoring: Any, X: Any, cohort: Cohort, landmark: float | None, late_entry_fix: str
    ) -> None:
        check_covariates(censoring, X, cohort)
        self._cohort, self._source, self._X = cohort, censoring, X
        #: The last time at which there are weights. Only another target can end too soon.
        self.end = np.inf
        if censoring is None:
            return
        _refuse_late_entry(cohort, "y_true", late_entry_fix)
        if X is None:
            self._source = followed_from(read_cohort(censoring, name="censoring"), landmark)
            _refuse_late_entry(self._source, "censoring", late_entry_fix)
            self.end = end_of_follow_up(self._source)

    def fit(self, cause: int, horizons: Floats, earlier: str) -> GivenCensoring | None:
        """Return the weights, having checked them at the horizons; None without ``censoring=``.

        `earlier` words how the user can stop sooner.
        """
        if self._source is None:
            return None
        groups = CumulativeGroups(self._cohort, cause, False, horizons)
        if self._X is None:
            warn_if_censored_otherwise(groups, self._source)
            return FixedCensoring(self._source, self._cohort)
        if (n_rows := len(self._cohort)) * len(horizons) > MOST_CELLS:
            raise ValueError(
                f"A censoring model has a limit of {MOST_CELLS:,} rows times horizons; got "
                f"{n_rows:,} rows and {len(horizons):,} horizons. Pass at most "
                f"{max(MOST_CELLS // n_rows, 1):,} times."
            )
        X = take_rows(self._X, self._cohort.rows)
        return modelled_censoring(self._source, X, groups, earlier)


def refuse_end_before_cases(case_times: Floats, end: float) -> None:
    """Raise if the censoring weights `end` before the first of these sorted case times."""
    if case_times[0] > end:
        raise NotEstimableError(
            f"Follow-up in the target of censoring= ends at time {end:g}, before the first case. "
            "Leave censoring out."
        )


def _refuse_late_entry(cohort: Cohort, name: str, fix: str) -> None:
    if cohort.entry is not None:
        late = np.zeros(cohort.n_input, dtype=bool)
        late[cohort.rows] = cohort.entry > 0
        raise ValueError(
            f"censoring= needs everyone to be followed from one starting point, and {name} has "
            f"start/stop rows or delayed entry ({which_rows(late)}). {fix}"
        )
