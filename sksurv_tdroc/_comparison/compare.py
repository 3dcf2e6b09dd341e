"""Comparing models by cross-validation, or on held-out data."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._data.messages import listed
from .._data.options import check_choice, check_flag, read_confidence_level, read_count
from .._report.report import ModelComparison
from .._results.bootstrap import draw_seed
from .assembly import build_report
from .designs import choose_design
from .study import Settings, read_study


def compare_models(
    models: Mapping[Any, Any],
    X: Any,
    y: Any,
    *,
    times: ArrayLike | None = None,
    time_unit: str | None = None,
    by: Any = None,
    scoring: Any = None,
    cv: Any = "auto",
    reference: Any = None,
    correction: str | None = "nadeau_bengio",
    confidence_level: float = 0.95,
    groups: Any = None,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    progress: bool = True,
    n_resamples: int = 200,
    random_state: Any = 0,
    asymptotic: bool = False,
) -> ModelComparison:
    """Validate and compare models: do they rank, are their risks right, and are they useful?

    Parameters
    ----------
    models : dict
        Maps names to estimators, pipelines or searches, to arrays of ready risk scores, or to
        ready probabilities in a :class:`PredictedRisk`.
    X : array-like of shape (n, n_features)
        The covariates; may be None if all models are ready scores.
    y : structured array, DataFrame or dict of columns
        The target. The models of each known library get it in their own form.
    times : float or array-like, optional
        The horizons that matter. At the last, each model gets a ROC curve and, if it predicts
        risks, calibration and a decision curve. Without them, calibration is not assessed.
    time_unit : str, optional
        The unit of the target's times, such as "years", for labels. Nothing is converted.
    by : array-like of shape (n,), or a column of X, optional
        Subgroups within which the same predictions are scored again.
    scoring : scorer or dict of scorers, optional
        This package's scorers. By default, the concordance and the AUC that fits the target; with
        `times`, the AUC and the Brier score at them, and the concordance up to the last. A scorer
        without horizons of its own gets `times`.
    cv : "auto", "prefit", int, splitter or iterable of splits, default="auto"
        An integer means :class:`SurvivalKFold`. "prefit" scores fitted models on held-out `X`, `y`.
        "auto" is five folds if any model is to be fitted, and otherwise "prefit". Ready scores and
        a :class:`~sklearn.frozen.FrozenEstimator` are never fitted.
    reference : name, optional
        The model that the others are compared with; the first by default.
    correction : "nadeau_bengio" or None, default="nadeau_bengio"
        Widens the errors of models that are fitted in the folds, for the overlap of the training
        sets. None speaks only of these fitted models, as "prefit" always does.
    confidence_level : float, default=0.95
        The level of all intervals.
    groups : array-like of shape (n,), optional
        Units such as centres or families, which take the place of the target's subjects: errors
        cluster by them, and no fold or nested search may split one.
    sample_weight : array-like of shape (n,), optional
        Weights for the metrics. Models are fitted without them.
    n_jobs : int, optional
        The number of joblib workers over models and folds.
    progress : bool, default=True
        Whether to show a bar after a few seconds.
    n_resamples : int, default=200
        Bootstrap resamples, for the methods and calibration measures without an analytic error.
    random_state : int, RandomState, Generator or None, default=0
        Fixes those resamples.
    asymptotic : bool, default=False
        Whether to use large-sample intervals and tests, which reject too often where cases are
        few. In folds, these ignore `groups` and the spread between folds, and correct all models.

    Returns
    -------
    ModelComparison
        A model that fails on a fold is left out with a warning, and listed in ``failures``.
        A fold whose target leaves a metric undefined is left out for all models alike.
    """
    check_choice("correction", correction, ("nadeau_bengio", None))
    check_flag("asymptotic", asymptotic)
    level = read_confidence_level(confidence_level)
    if not isinstance(models, Mapping) or not models:
        raise TypeError(
            f"models must be a dict from names to models or scores; got {models!r:.80}."
        )
    reference = next(iter(models)) if reference is None else reference
    if reference not in models:
        raise ValueError(f"reference={reference!r} is not among the models: {listed(models)}.")
    settings = Settings(
        reference=reference,
        correction=correction,
        asymptotic=bool(asymptotic),
        confidence_level=level,
        n_resamples=read_count("n_resamples", n_resamples, 2),
        random_state=random_state,
        seed=draw_seed(random_state),
        n_jobs=n_jobs,
        progress=progress,
    )
    asked = {"scoring": scoring, "times": times, "time_unit": time_unit}
    study = read_study(models, X, y, settings, groups=groups, by=by, weight=sample_weight, **asked)
    return build_report(choose_design(study, cv))
