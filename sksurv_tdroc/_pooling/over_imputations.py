"""Results pooled over imputed data sets."""

from dataclasses import replace
from typing import Any

import pandas as pd

from .._results.inference import Inference
from .._results.pooling_frame import to_pooling_frame
from .._results.portable import Portable
from .._results.rubin import Imputed, rubin
from .pooled import Pooled, PooledCalibration


class PooledImputations(Pooled[Imputed]):
    """A measure pooled by Rubin's rules, from :func:`pool_imputations`."""

    __module__ = "sksurv_tdroc"

    def _pool(self, parts: list[Inference]) -> Imputed:
        return rubin(parts)

    def _added_columns(self) -> dict[str, Any]:
        return {
            "missing_information": self._record.missing_information,
            "n_imputations": self._record.pooled.sum(axis=0),
        }

    @property
    def missing_information(self) -> Any:
        """The fraction of missing information, from 0 to 1. If it is high, impute more often."""
        return self._present(self._record.missing_information)

    @property
    def n_imputations(self) -> Any:
        """How many imputations were pooled; for curves, at each entry."""
        return self._present(self._record.pooled.sum(axis=0))

    def portable(self) -> list[Portable]:
        """:meta private:"""
        return [replace(self._first, inference=self._record.as_site())]

    def to_pooling_frame(self) -> pd.DataFrame:
        """Return all that :func:`pool_sites` needs, in a frame that can travel as a CSV file."""
        return to_pooling_frame(self.portable())


class CalibrationOverImputations(PooledCalibration[PooledImputations]):
    """The measures of calibration, each pooled by Rubin's rules, from :func:`pool_imputations`.

    Attributes
    ----------
    observed_expected, intercept, slope, ici, e50, e90, observed : PooledImputations
        As in :class:`Calibration`.
    """

    __module__ = "sksurv_tdroc"

    def to_pooling_frame(self) -> pd.DataFrame:
        """Return all that :func:`pool_sites` needs, in a frame that can travel as a CSV file."""
        return to_pooling_frame(self.portable())
