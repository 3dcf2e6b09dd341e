"""Results pooled over imputed data sets."""

from dataclasses import replace
from typing import Any, cast

import pandas as pd

from .._data.arrays import Ints
from .._data.typing import Value
from .._results.counts import count_property
from .._results.pooling_frame import to_pooling_frame
from .._results.portable import Portable
from .._results.rubin import Imputed, rubin
from .._results.site_terms import SiteTerms
from .pooled import Pooled, PooledCalibration


class PooledImputations(Pooled[Imputed, Value]):
    """A measure pooled by Rubin's rules, from :func:`pool_imputations`.

    References
    ----------
    Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. Wiley.

    Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple imputation. Biometrika
    86, 948-955.

    Examples
    --------
    >>> from sksurv_tdroc import concordance_index, make_target, pool_imputations
    >>> y = make_target([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0])
    >>> results = [concordance_index(y, [6, 4, drawn, 3, 1, 2]) for drawn in (5, 3.5, 2.5)]
    >>> pooled = pool_imputations(results)
    >>> round(pooled.estimate, 2), pooled.n_imputations
    (0.89, 3)
    """

    __module__ = "sksurv_tdroc"

    def _pool(self, parts: list[Portable]) -> Imputed:
        return rubin([part.inference for part in parts])

    def _added_columns(self) -> dict[str, Any]:
        return {
            "missing_information": self._inference.missing_information,
            "n_imputations": self._inference.pooled.sum(axis=0),
        }

    @property
    def missing_information(self) -> Value:
        """The fraction of missing information, from 0 to 1. If it is high, impute more often."""
        return self._as_float_or_array(self._inference.missing_information)

    @count_property
    def n_imputations(self) -> int | Ints:
        """How many imputations were pooled; for curves, at each entry."""
        return cast("int | Ints", self._as_float_or_array(self._inference.pooled.sum(axis=0)))

    def portable(self) -> list[Portable]:
        """:meta private:"""
        terms = SiteTerms.mean([part.terms for part in self._parts.values()])
        return [replace(self._first, inference=self._inference.as_site(), terms=terms)]

    def to_pooling_frame(self) -> pd.DataFrame:
        """Return all that :func:`pool_sites` needs, in a frame that can travel as a CSV file."""
        return to_pooling_frame(self.portable())


class CalibrationOverImputations(PooledCalibration[PooledImputations[float]]):
    """The measures of calibration, each pooled by Rubin's rules, from :func:`pool_imputations`.

    Attributes
    ----------
    observed_expected, intercept, slope, ici, e50, e90, observed : PooledImputations
        As in :class:`Calibration`.

    References
    ----------
    Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. Wiley.

    Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple imputation. Biometrika
    86, 948-955.

    Examples
    --------
    >>> import numpy as np
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import calibration, pool_imputations
    >>> X, y = load_gbsg2()
    >>> nodes, rng, results = X["pnodes"].to_numpy(copy=True), np.random.default_rng(0), []
    >>> for _ in range(3):  # crude draws, as if the first 50 counts were missing
    ...     nodes[:50] = rng.choice(nodes[50:], 50)
    ...     results.append(calibration(y, 1 - np.exp(-0.25 * np.sqrt(nodes)), time=1825))
    >>> round(pool_imputations(results).observed_expected.estimate, 2)
    1.35
    """

    __module__ = "sksurv_tdroc"

    def to_pooling_frame(self) -> pd.DataFrame:
        """Return all that :func:`pool_sites` needs, in a frame that can travel as a CSV file."""
        return to_pooling_frame(self.portable())
