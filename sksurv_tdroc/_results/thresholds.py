"""The accuracy of rules that call high scores positive: one rule, or a table of several."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, overload

import numpy as np
import pandas as pd

from .curve import Curve


class _FourMeasures(NamedTuple):
    sensitivity: Curve
    specificity: Curve
    ppv: Curve | None
    npv: Curve | None


class ThresholdMeasures(_FourMeasures):
    """Curves for the rule that calls high scores positive.

    It unpacks as the four Curves ``sensitivity``, ``specificity``, ``ppv`` and ``npv``. Incident
    cases have only the first two, and None for all the others.

    Attributes
    ----------
    positive_share : Curve or None
        The share of the subjects whom the rule calls positive.
    lift : Curve or None
        The ``ppv`` over the risk among all subjects. A useless score has a lift of 1.

    References
    ----------
    Heagerty PJ, Lumley T, Pepe MS (2000). Time-dependent ROC curves for censored survival data and
    a diagnostic marker. Biometrics 56, 337-344.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> auc = cumulative_dynamic_auc(y, X["pnodes"], times=[365, 1825])
    >>> rule = auc.at_threshold(3)  # more than three nodes
    >>> rule.sensitivity.estimate.round(2), rule.specificity.estimate.round(2)
    (array([0.8 , 0.59]), array([0.58, 0.69]))
    """

    __module__ = "sksurv_tdroc"
    # Release 0.3 and earlier stored none of these.
    positive_share: Curve | None = None
    lift: Curve | None = None
    _rule: Mapping[str, Any] = {"threshold": np.nan}

    @classmethod
    def of(cls, curves: Mapping[str, Curve], rule: Mapping[str, Any]) -> "ThresholdMeasures":
        """Collect curves by their measure's name. `rule` has the columns that lead the table.

        :meta private:
        """
        measures = cls._make(curves.get(name) for name in cls._fields)
        measures.positive_share, measures.lift = curves.get("positive_share"), curves.get("lift")
        vars(measures)["_rule"] = dict(rule)
        return measures

    def to_frame(self, confidence_level: float = 0.95, *, asymptotic: bool = False) -> pd.DataFrame:
        """Return a table with a row for each horizon and measure.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the columns ``low`` and ``high``.
        asymptotic : bool, default=False
            Whether to use the large-sample limits of the R packages instead.

        Returns
        -------
        DataFrame
            ``threshold``, ``time``, ``measure``, ``estimate``, ``standard_error``, ``low`` and
            ``high``. Errors that need a bootstrap are NaN until the AUC has had one. From
            :meth:`AUCCurve.at_top`, the share ``top`` comes first, and ``threshold`` is the score
            at which its cut falls.
        """
        frames = [
            curve.to_frame(confidence_level, asymptotic=asymptotic).assign(
                measure=name, **self._rule
            )
            for name in (*self._fields, "positive_share", "lift")
            if (curve := getattr(self, name)) is not None
        ]
        # Each frame's index counts the horizons, so this puts a horizon's measures together.
        table = pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)
        columns = [*self._rule, "time", "measure", "estimate", "standard_error", "low", "high"]
        return table.reindex(columns=[*columns, *table.columns.difference(columns)])


class ThresholdTable(Sequence[ThresholdMeasures]):
    """The accuracy of several rules: a :class:`ThresholdMeasures` for each, in the order given.

    References
    ----------
    Heagerty PJ, Lumley T, Pepe MS (2000). Time-dependent ROC curves for censored survival data and
    a diagnostic marker. Biometrics 56, 337-344.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> rules = cumulative_dynamic_auc(y, X["pnodes"], times=1825).at_threshold([3, 9])
    >>> table = rules.to_frame().pivot(index="threshold", columns="measure", values="estimate")
    >>> table["sensitivity"].round(2).tolist()
    [0.59, 0.23]
    """

    __module__ = "sksurv_tdroc"

    def __init__(self, rules: Sequence[ThresholdMeasures]) -> None:
        self._rules = list(rules)

    def __len__(self) -> int:
        return len(self._rules)

    @overload
    def __getitem__(self, position: int) -> ThresholdMeasures: ...
    @overload
    def __getitem__(self, position: slice) -> "ThresholdTable": ...
    def __getitem__(self, position: int | slice) -> "ThresholdMeasures | ThresholdTable":
        if isinstance(position, slice):
            return ThresholdTable(self._rules[position])
        return self._rules[position]

    def to_frame(self, confidence_level: float = 0.95, *, asymptotic: bool = False) -> pd.DataFrame:
        """Return the rules' tables, one below the other.

        Parameters
        ----------
        confidence_level, asymptotic : optional
            As in :meth:`ThresholdMeasures.to_frame`.

        Returns
        -------
        DataFrame
        """
        frames = [rule.to_frame(confidence_level, asymptotic=asymptotic) for rule in self._rules]
        return pd.concat(frames, ignore_index=True)

    def __repr__(self) -> str:
        return f"ThresholdTable({len(self)} rules; see to_frame())"
