"""Results pooled over sites, with how much the sites differ."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast, get_args

import numpy as np
import pandas as pd

from .._data.arrays import Ints
from .._data.horizons import AT_ENTRY
from .._data.messages import listed, shown
from .._data.options import check_choice, read_confidence_level, read_number
from .._data.typing import CalibrationMeasure, Landmark, Value, Variances
from .._plotting.sites import draw_sites, new_site_axes
from .._results.counts import count_property
from .._results.measure import CALIBRATION, OBSERVED
from .._results.portable import AXES, Portable
from .._results.random_effects import RandomEffects
from .._results.site_pooling import Site, across_sites
from .._results.uncertainty import Interval
from .pooled import Parts, Pooled, PooledCalibration, limits_as_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERFECT_CALIBRATION = {"observed_expected": 1.0, "intercept": 0.0, "slope": 1.0}


class PooledSites(Pooled[RandomEffects, Value]):
    """The mean of a measure over sites, and its spread, from :func:`pool_sites`.

    The confidence interval is that of the mean. What to expect at any one site is told by
    :meth:`prediction_interval`.

    References
    ----------
    Snell KIE, Ensor J, Debray TPA, Moons KGM, Riley RD (2018). Meta-analysis of prediction model
    performance across multiple studies. Statistical Methods in Medical Research 27, 3505-3522.

    Knapp G, Hartung J (2003). Improved tests for a random effects meta-regression with a single
    covariate. Statistics in Medicine 22, 2693-2710.

    Examples
    --------
    >>> import numpy as np
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import concordance_index, pool_sites
    >>> X, y = load_gbsg2()
    >>> sites = [concordance_index(y[k::4], X["pnodes"][k::4], tau=1825) for k in range(4)]
    >>> pooled = pool_sites(sites)
    >>> np.round(pooled.confidence_interval(), 2), np.round(pooled.prediction_interval(), 2)
    (array([0.58, 0.68]), array([0.58, 0.68]))
    """

    __module__ = "sksurv_tdroc"

    def __init__(self, parts: Parts, variances: Variances) -> None:
        self._variances = variances
        super().__init__(parts)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"variances": self._variances}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.3.0 pooled by the sites' own variances, and what it stored keeps its numbers.
        self._variances = state.get("variances", "own")
        super().__setstate__(state)

    def _pool(self, parts: list[Portable]) -> RandomEffects:
        sites = [Site(part.inference, part.terms) for part in parts]
        return across_sites(sites, self._first.measure.name, self._variances)

    def _added_columns(self) -> dict[str, Any]:
        return {"n_sites": self._inference.n_sites}

    def portable(self) -> list[Portable]:
        """:meta private:"""
        raise ValueError(
            "It is pooled over sites already. Pool each site's imputations first, and then all "
            "the sites in one call."
        )

    @count_property
    def n_sites(self) -> int | Ints:
        """How many sites were pooled; for curves, at each entry."""
        return cast("int | Ints", self._as_float_or_array(self._inference.n_sites))

    def prediction_interval(self, confidence_level: float = 0.95) -> Interval[Value]:
        """Return limits for the true value at a new site that is like these.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.

        Returns
        -------
        Interval
            It is approximate, and too narrow where ``tau2`` is 0 by chance.
        """
        level = read_confidence_level(confidence_level)
        return Interval(*map(self._as_float_or_array, self._inference.prediction_interval(level)))

    def _label_columns(self) -> dict[str, Any]:
        """Return the columns that say which measure and horizon each row of a table is for."""
        first = self._first
        is_calibration = first.measure.name in (*CALIBRATION, OBSERVED.name)
        is_comparison = first.alternative is not None
        measure = first.measure.name if is_calibration and not is_comparison else first.name
        return {"measure": measure, "model": None, "time": np.nan} | self._axes()

    def _heterogeneity_table(self, level: float) -> pd.DataFrame:
        pooled = self._inference
        columns = self._label_columns() | limits_as_columns(pooled, level)
        columns |= {"tau2": pooled.tau2, "i2": pooled.i2}
        columns["prediction_low"], columns["prediction_high"] = pooled.prediction_interval(level)
        return pd.DataFrame(columns).drop(columns="standard_error")

    @property
    def heterogeneity(self) -> pd.DataFrame:
        """The mean, and how the sites vary about it, in the columns of a report's frame.

        ``tau2`` is the variance between sites: on the logit scale for a measure from 0 to 1, and on
        the log scale for observed/expected. ``i2`` is its share, from 0 to 1, of a typical site's
        whole variance. ``prediction_low`` and ``prediction_high`` are the 95% limits for a new
        site. ``model`` is empty, since a result does not name its model.
        """
        return self._heterogeneity_table(0.95)

    def _site_table(self, level: float) -> pd.DataFrame:
        """Return a row for each site and entry, indexed by the position of the entry."""
        n_entries, labels = len(self._inference.values), self._label_columns()
        del labels["model"]
        return pd.concat(
            pd.DataFrame(
                {"site": [name] * n_entries}
                | labels
                | limits_as_columns(part.inference, level)
                | {"weight": weight}
            )
            for (name, part), weight in zip(
                self._parts.items(), self._inference.weights, strict=True
            )
        )

    @property
    def sites(self) -> pd.DataFrame:
        """Each site's own estimate and 95% limits, and its ``weight``: 0 if it was not pooled."""
        return self._site_table(0.95).reset_index(drop=True)

    def _find_entry(self, chosen: dict[str, float | str | None]) -> int:
        """Return the position of the one entry at the chosen time, landmark and threshold."""
        axes, matches = self._axes(), np.ones(len(self._inference.values), dtype=bool)
        for name, value in chosen.items():
            if value is not None:
                values = self._first.question.axes[AXES.index(name)]
                number = AT_ENTRY if value == "entry" else read_number(name, value)
                matches &= np.isclose(values, number, rtol=1e-9, atol=0)
        if matches.sum() != 1:
            choices = (f"{name}= from {listed(np.unique(axis))}" for name, axis in axes.items())
            raise ValueError(
                f"A forest plot shows one entry, and {matches.sum()} match. Choose "
                f"{' and '.join(choices) or 'no time, landmark or threshold'}."
            )
        return int(matches.argmax())

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        time: float | None = None,
        landmark: Landmark = None,
        threshold: float | None = None,
        confidence_level: float = 0.95,
    ) -> "Axes":
        """Draw a forest plot: the sites, the mean as a diamond, and the range for a new site.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        time, landmark, threshold : float, optional
            Which entry of a curve to draw, if it has several.
        confidence_level : float, default=0.95
            The level of all the limits.

        Returns
        -------
        matplotlib.axes.Axes
        """
        level, first = read_confidence_level(confidence_level), self._first
        entry = self._find_entry({"time": time, "landmark": landmark, "threshold": threshold})
        where = ", ".join(f"{name} {shown(axis[entry])}" for name, axis in self._axes().items())
        chance = first.measure.chance
        return draw_sites(
            ax,
            self._site_table(level).loc[entry],
            self._heterogeneity_table(level).iloc[entry],
            f"{first.name} at {where}" if where else first.name,
            null=_PERFECT_CALIBRATION.get(first.measure.name) if chance is None else chance,
            log=self._inference.scale.link == "log",
        )


class CalibrationOverSites(PooledCalibration[PooledSites[float]]):
    """The measures of calibration, each pooled over sites, from :func:`pool_sites`.

    Attributes
    ----------
    observed_expected, intercept, slope, observed : PooledSites
        As in :class:`Calibration`. Sites can err in opposite ways, so read the prediction
        interval as well as the mean.
    ici, e50, e90 : PooledSites
        The mean by the sites' sizes, without an interval. Noise adds to a distance, so
        limits would close in on a value above 0 even for a model that is right everywhere.

    References
    ----------
    Snell KIE, Ensor J, Debray TPA, Moons KGM, Riley RD (2018). Meta-analysis of prediction model
    performance across multiple studies. Statistical Methods in Medical Research 27, 3505-3522.

    Examples
    --------
    >>> import numpy as np
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import calibration, pool_sites
    >>> X, y = load_gbsg2()
    >>> risk = 1 - np.exp(-0.25 * np.sqrt(X["pnodes"]))
    >>> pooled = pool_sites([calibration(y[k::4], risk[k::4], time=1825) for k in range(4)])
    >>> ratio = pooled.observed_expected
    >>> round(ratio.estimate, 2), np.round(ratio.prediction_interval(), 2)
    (1.35, array([1.18, 1.56]))
    """

    __module__ = "sksurv_tdroc"

    def _stacked(self, attribute: str) -> pd.DataFrame:
        """Concatenate the measures' tables of this name."""
        frames = [getattr(getattr(self, name), attribute) for name in CALIBRATION]
        return pd.concat(frames, ignore_index=True)

    @property
    def heterogeneity(self) -> pd.DataFrame:
        """:attr:`PooledSites.heterogeneity`, with a row per measure."""
        return self._stacked("heterogeneity")

    @property
    def sites(self) -> pd.DataFrame:
        """:attr:`PooledSites.sites`, with a row per measure and site."""
        return self._stacked("sites")

    def plot(
        self,
        *,
        measures: CalibrationMeasure | Iterable[CalibrationMeasure] = (
            "observed_expected",
            "slope",
        ),
        confidence_level: float = 0.95,
    ) -> list["Axes"]:
        """Draw forest plots side by side. For axes of your own, use a measure's ``plot(ax)``.

        Parameters
        ----------
        measures : str or sequence of str, default=("observed_expected", "slope")
            Which to draw.
        confidence_level : float, default=0.95
            The level of all the limits.

        Returns
        -------
        list of matplotlib.axes.Axes
        """
        names: list[str] = [measures] if isinstance(measures, str) else list(measures)
        for name in names or [""]:
            check_choice("measures", name, get_args(CalibrationMeasure))
        read_confidence_level(confidence_level)
        axes = new_site_axes(self.slope.sites["site"], len(names))
        for ax, name in zip(axes, names, strict=True):
            getattr(self, name).plot(ax, confidence_level=confidence_level)
            ax.tick_params(labelleft=ax is axes[0])
        return axes
