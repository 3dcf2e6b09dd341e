"""The kinds of warning, by which users and reports filter them."""

from sklearn.exceptions import ConvergenceWarning, FitFailedWarning, UndefinedMetricWarning


class InputWarning(UserWarning):
    """An input can be read, but may not mean what it is read as."""

    __module__ = "sksurv_tdroc"


class DirectionWarning(UserWarning):
    """Higher values probably mean lower risk, as survival probabilities do. Nothing is flipped."""

    __module__ = "sksurv_tdroc"


class BelowChanceWarning(DirectionWarning):
    """An AUC or a concordance is too far below 0.5 for that to be chance."""

    __module__ = "sksurv_tdroc"


class CensoringWarning(UserWarning):
    """The weights that allow for censoring or delayed entry do not suit these rows."""

    __module__ = "sksurv_tdroc"


class CensoringFitWarning(CensoringWarning, ConvergenceWarning):  # type: ignore[misc]
    """The model of censoring does not converge."""

    __module__ = "sksurv_tdroc"


class ModelWarning(UserWarning):
    """A model may not be fitted or read as you meant it to be."""

    __module__ = "sksurv_tdroc"


class ExtrapolationWarning(ModelWarning):
    """A horizon lies outside the times for which a model's curves hold."""

    __module__ = "sksurv_tdroc"


class ModelFailedWarning(FitFailedWarning):  # type: ignore[misc]
    """A model raised an error in :func:`compare_models`, and some of its results are left out."""

    __module__ = "sksurv_tdroc"


class UndefinedEstimateWarning(UndefinedMetricWarning):  # type: ignore[misc]
    """The data leave an estimate undefined, so it is NaN or left out."""

    __module__ = "sksurv_tdroc"


class UndefinedHorizonWarning(UndefinedEstimateWarning):
    """A metric is undefined at some horizons, which its mean leaves out."""

    __module__ = "sksurv_tdroc"


class UndefinedResampleWarning(UndefinedEstimateWarning):
    """An estimate is undefined in some bootstrap resamples, which its errors leave out."""

    __module__ = "sksurv_tdroc"
