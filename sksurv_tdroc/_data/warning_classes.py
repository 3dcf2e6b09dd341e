"""The kinds of warning, by which users and reports filter them."""

from sklearn.exceptions import ConvergenceWarning, FitFailedWarning, UndefinedMetricWarning


class InputWarning(UserWarning):
    """An input can be read, but may not mean what it is read as.

    References
    ----------
    Python documentation, Warning control: https://docs.python.org/3/library/warnings.html

    Examples
    --------
    >>> import warnings
    >>> import pandas as pd
    >>> from sksurv_tdroc import make_target
    >>> data = pd.DataFrame({"days": [5, 8, 9], "alive": [0, 1, 0]})
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     y = make_target(data["days"], data["alive"])  # censored=1 was meant
    >>> [warning.category.__name__ for warning in caught]
    ['InputWarning']
    """

    __module__ = "sksurv_tdroc"


class DirectionWarning(UserWarning):
    """Higher values probably mean lower risk, as survival probabilities do. Nothing is flipped.

    References
    ----------
    Python documentation, Warning control: https://docs.python.org/3/library/warnings.html

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import brier
    >>> X, y = load_gbsg2()
    >>> survival = np.exp(-0.35 * np.sqrt(X["pnodes"]))
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     score = brier(y, survival, times=1825)  # 1 - survival was meant
    >>> [warning.category.__name__ for warning in caught]
    ['DirectionWarning']
    """

    __module__ = "sksurv_tdroc"


class BelowChanceWarning(DirectionWarning):
    """An AUC or a concordance is too far below 0.5 for that to be chance.

    References
    ----------
    Python documentation, Warning control: https://docs.python.org/3/library/warnings.html

    Examples
    --------
    >>> import warnings
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import compare_models
    >>> X, y = load_gbsg2()
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     report = compare_models({"receptor": X["progrec"]}, None, y)  # it is protective
    >>> [warning.category.__name__ for warning in caught]
    ['BelowChanceWarning']
    """

    __module__ = "sksurv_tdroc"


class CensoringWarning(UserWarning):
    """The weights that allow for censoring or delayed entry do not suit these rows.

    References
    ----------
    Gerds TA, Schumacher M (2006). Consistent estimation of the expected Brier score in general
    survival models with right-censored event times. Biometrical Journal 48, 1029-1040.

    Examples
    --------
    >>> import warnings
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc, make_target
    >>> X, y = load_gbsg2()
    >>> other = make_target(y["time"] * 3, y["cens"])  # followed for much longer
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     auc = cumulative_dynamic_auc(y, X["pnodes"], times=1825, censoring=other)
    >>> [warning.category.__name__ for warning in caught]
    ['CensoringWarning']
    """

    __module__ = "sksurv_tdroc"


class CensoringFitWarning(CensoringWarning, ConvergenceWarning):  # type: ignore[misc]
    """The model of censoring does not converge.

    References
    ----------
    scikit-learn documentation, :class:`sklearn.exceptions.ConvergenceWarning`.

    Examples
    --------
    >>> import warnings
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> leak, cox = y["cens"][:, None].astype(float), CoxPHSurvivalAnalysis()
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     auc = cumulative_dynamic_auc(y, X["pnodes"], times=1825, censoring=cox, X=leak)
    >>> [warning.category.__name__ for warning in caught]
    ['CensoringFitWarning']
    """

    __module__ = "sksurv_tdroc"


class ModelWarning(UserWarning):
    """A model may not be fitted or read as you meant it to be.

    References
    ----------
    Python documentation, Warning control: https://docs.python.org/3/library/warnings.html

    Examples
    --------
    >>> import warnings
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import compare_models
    >>> X, y = load_gbsg2()
    >>> model = CoxPHSurvivalAnalysis().fit(X[["pnodes"]], y)  # on one column, refitted to two
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     report = compare_models({"Cox": model}, X[["pnodes", "tsize"]], y, cv=2)
    >>> [warning.category.__name__ for warning in caught]
    ['ModelWarning']
    """

    __module__ = "sksurv_tdroc"


class ExtrapolationWarning(ModelWarning):
    """A horizon lies outside the times for which a model's curves hold.

    References
    ----------
    Python documentation, Warning control: https://docs.python.org/3/library/warnings.html

    Examples
    --------
    >>> import warnings
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import BrierScorer, make_target
    >>> X, y = load_gbsg2()
    >>> first_year = make_target(y["time"].clip(max=365), y["cens"] & (y["time"] <= 365))
    >>> model = CoxPHSurvivalAnalysis().fit(X[["pnodes"]], first_year)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     score = BrierScorer(times=1825)(model, X[["pnodes"]], y)
    >>> caught[0].category.__name__
    'ExtrapolationWarning'
    """

    __module__ = "sksurv_tdroc"


class ModelFailedWarning(FitFailedWarning):  # type: ignore[misc]
    """A model raised an error in :func:`compare_models`, and some of its results are left out.

    References
    ----------
    scikit-learn documentation, :class:`sklearn.exceptions.FitFailedWarning`.

    Examples
    --------
    >>> import warnings
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import compare_models
    >>> X, y = load_gbsg2()
    >>> models = {"nodes": X["pnodes"], "Cox": CoxPHSurvivalAnalysis(alpha=-1)}
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     report = compare_models(models, X[["tsize"]], y, cv=2)
    >>> [warning.category.__name__ for warning in caught]
    ['ModelFailedWarning']
    >>> report.failures["model"].unique().tolist()
    ['Cox']
    """

    __module__ = "sksurv_tdroc"


class UndefinedEstimateWarning(UndefinedMetricWarning):  # type: ignore[misc]
    """The data leave an estimate undefined, so it is NaN or left out.

    References
    ----------
    scikit-learn documentation, :class:`sklearn.exceptions.UndefinedMetricWarning`.

    Examples
    --------
    >>> import warnings
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> auc = cumulative_dynamic_auc(y, X["pnodes"], times=[365, 1825])
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     rule = auc.at_threshold(100)  # nobody has so many nodes
    >>> [warning.category.__name__ for warning in caught]
    ['UndefinedEstimateWarning']
    >>> rule.ppv.estimate
    array([nan, nan])
    """

    __module__ = "sksurv_tdroc"


class UndefinedHorizonWarning(UndefinedEstimateWarning):
    """A metric is undefined at some horizons, which its mean leaves out.

    References
    ----------
    scikit-learn documentation, :class:`sklearn.exceptions.UndefinedMetricWarning`.

    Examples
    --------
    >>> import warnings
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     auc = cumulative_dynamic_auc(y, X["pnodes"], times=[1825, 3650])
    >>> [warning.category.__name__ for warning in caught]
    ['UndefinedHorizonWarning']
    >>> auc.estimate.round(3)
    array([0.654,   nan])
    """

    __module__ = "sksurv_tdroc"


class UndefinedResampleWarning(UndefinedEstimateWarning):
    """An estimate is undefined in some bootstrap resamples, which its errors leave out.

    References
    ----------
    Efron B, Tibshirani RJ (1993). An Introduction to the Bootstrap. Chapman & Hall.

    Examples
    --------
    >>> import warnings
    >>> from sksurv_tdroc import cumulative_dynamic_auc, make_target
    >>> y = make_target([1, 2, 3, 4, 6, 7], [1, 0, 1, 1, 0, 1])
    >>> auc = cumulative_dynamic_auc(y, [9, 5, 3, 7, 2, 4], times=5)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     auc = auc.bootstrap(50, random_state=0)  # some resamples draw no control
    >>> [warning.category.__name__ for warning in caught]
    ['UndefinedResampleWarning']
    """

    __module__ = "sksurv_tdroc"
