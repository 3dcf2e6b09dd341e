"""Comparing models by cross-validation, or on held-out data."""

import os
from collections.abc import Hashable, Mapping
from typing import Any, get_args

from .._data.messages import listed
from .._data.options import check_choice, check_flag, read_confidence_level, read_count
from .._data.typing import (
    CalibrationMethod,
    CensoringSource,
    Column,
    Correction,
    Covariates,
    CrossValidation,
    Landmarks,
    ModelTarget,
    Numbers,
    Seed,
    SupportsCache,
)
from .._model_selection.scorer_base import Scorer
from .._report.report import ModelComparison
from .._results.bootstrap import draw_seed
from .._table.procedure import Settings
from .assembly import build_report
from .backtest import Backtest
from .designs import choose_design
from .fitting.stored_fits import choose_cv
from .reading.call import RowOptions, read_call
from .reading.input_warnings import noting_input_warnings
from .reading.question import QuestionOptions


def compare_models(
    # A type checker takes a dict of unlike models and scores to hold plain objects.
    models: Mapping[Any, object],
    X: Covariates,
    y: ModelTarget,
    *,
    times: Numbers | None = None,
    time_unit: str | None = None,
    cause: int | None = None,
    landmark: Landmarks = None,
    censoring: CensoringSource = None,
    thresholds: Numbers | None = None,
    calibration_method: CalibrationMethod = "pseudo",
    event_names: str | Mapping[int, str] | None = None,
    by: Column | str | int | None = None,
    scoring: Scorer[Any] | Mapping[Any, Scorer[Any]] | None = None,
    cv: CrossValidation | Backtest = "auto",
    sites: Column | str | int | None = None,
    reference: Hashable = None,
    correction: Correction = "adaptive",
    confidence_level: float = 0.95,
    groups: Column | None = None,
    sample_weight: Column | None = None,
    fit_weight: Column | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    n_resamples: int = 200,
    random_state: Seed = 0,
    asymptotic: bool = False,
    return_estimator: bool = False,
    memory: str | os.PathLike[str] | SupportsCache | None = None,
) -> ModelComparison:
    """Validate and compare models: do they rank, are their risks right, and are they useful?

    Parameters
    ----------
    models : dict
        Maps names to estimators, pipelines or searches, to arrays of ready risk scores, to ready
        probabilities in a :class:`PredictedRisk`, or to an :class:`OutOfFold`.
    X : array-like of shape (n, n_features)
        The covariates; may be None if all models are ready scores.
    y : structured array, DataFrame or dict of columns
        The target. The models of each known library get it in their own form.
    times : float or array-like, optional
        The horizons that matter. At each, a model that predicts risks has its calibration and net
        benefit assessed; the figures are for the last. Without them, only the ranking is judged.
    time_unit : str, optional
        The unit of the target's times, such as "years", for labels. Nothing is converted.
    cause : int, optional
        With competing risks, the cause that the report is about. By default that of the scorers,
        else that of the models, else the first.
    landmark : float, array-like of shape (len(times),) or "entry", optional
        Judge only those at risk after this time, by their risks given that. With "entry", each
        subject's clock starts at its own first entry, and `times` are lengths of follow-up.
    censoring : estimator or target, optional
        Where censoring weights come from, as in :func:`cumulative_dynamic_auc`: for every
        measure. A model is fitted to the scored rows of `X`.
    thresholds : float or array-like, optional
        The risks above which one would treat, as in :func:`net_benefit`.
    calibration_method : {"pseudo", "cox"}, default="pseudo"
        The ``method`` of :func:`calibration`.
    event_names : str or dict, optional
        What to call the outcome, such as "relapse"; or a name for each cause, by its code.
    by : array-like of shape (n,), or one or more columns of X, optional
        Subgroups within which the same predictions are scored again. A list of up to five columns,
        or a data frame, gives their combinations, labelled as in "sex female, stage 2".
    scoring : scorer or dict of scorers, optional
        This package's scorers. By default, the concordance and the AUC that fits the target; with
        `times`, the AUC and the Brier score at them, and the concordance up to the last. A scorer
        gets those of `times`, `cause`, `landmark` and `censoring` that it leaves open; where the
        call leaves the last three out, they come from the scorers.
    cv : "auto", "prefit", "bootstrap", int, splitter, splits, labels or Backtest, default="auto"
        An integer means :class:`SurvivalKFold`. A column holds each row's test fold, by any labels.
        A :class:`Backtest` replays the calendar. "prefit" scores fitted models as they are.
        "bootstrap" fits them to all rows, and corrects for optimism by `n_resamples` refits. "auto"
        is the folds of any :class:`OutOfFold`, else five if any model is to be fitted, and
        otherwise "prefit". Ready scores and a :class:`~sklearn.frozen.FrozenEstimator` are never
        fitted.
    sites : array-like of shape (n,), or one or more columns of X, optional
        Centres that are scored one by one, and pooled by random effects. Unless ``cv="prefit"``,
        models are fitted to the other sites. A column of `X` stays in it, here and for `by`.
    reference : name, optional
        The model that the others are compared with; the first by default.
    correction : {"adaptive", "nadeau_bengio", None}, default="adaptive"
        How the errors of refitted models are widened: by how much their fits differ, or by the
        overlap of the training sets, whatever the model. None speaks only of these fitted models,
        as "prefit" always does.
    confidence_level : float, default=0.95
        The level of all intervals.
    groups : array-like of shape (n,), optional
        Units such as centres, families or one patient's slides, which take the place of the
        target's subjects: errors cluster by them, and no fold or nested search may split one.
    sample_weight : array-like of shape (n,), optional
        Weights for the metrics.
    fit_weight : array-like of shape (n,), optional
        Weights for fitting. A model that takes none, or ignores them, is fitted to repeated rows if
        they are whole numbers; otherwise it is refused, or warned of.
    n_jobs : int, optional
        The number of joblib workers over models and folds.
    progress : bool, default=True
        Whether to show a bar after a few seconds.
    n_resamples : int, default=200
        Resamples for ``cv="bootstrap"``, and for the methods without an analytic error.
    random_state : int, RandomState, Generator or None, default=0
        Fixes those resamples.
    asymptotic : bool, default=False
        Whether to use large-sample intervals and tests, which reject too often where cases are
        few. In folds, these ignore `groups` and the spread between folds, and correct all models.
    return_estimator : bool, default=False
        Whether to keep each fold's fits, in the report's ``estimators``. Pass these as the models
        of another call to add a model or ask another question, without fitting them again.
    memory : path or joblib.Memory, optional
        Where to keep each fit on disk, as in a ``Pipeline``, so that an interrupted run resumes. A
        fit is used again only for the same model, code, libraries, data and training rows.

    Returns
    -------
    ModelComparison
        A model that fails on a fold is left out with a warning, and listed in ``failures``.
        A fold whose target leaves a metric undefined is left out for all models alike.

    References
    ----------
    Collins GS, Moons KGM, Dhiman P, et al. (2024). TRIPOD+AI statement. BMJ 385, e078378.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import compare_models
    >>> X, y = load_gbsg2()
    >>> report = compare_models({"nodes": X["pnodes"], "size": X["tsize"]}, None, y, times=1825)
    >>> report.differences["estimate"].round(3).tolist()
    [-0.036, -0.065]
    """
    check_choice("correction", correction, get_args(Correction))
    check_flag("return_estimator", return_estimator)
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
    options = QuestionOptions(
        scoring=scoring,
        times=times,
        time_unit=time_unit,
        cause=cause,
        landmark=landmark,
        censoring=censoring,
        thresholds=thresholds,
        calibration_method=calibration_method,
        event_names=event_names,
    )
    by_row = RowOptions(sample_weight, fit_weight, groups, by, sites)
    with noting_input_warnings() as caveats:
        call = read_call(models, X, y, options, by_row, settings)
        design = choose_design(call.study, choose_cv(cv, call.out_of_fold, call.study))
    return build_report(call, design, caveats, keeps_fits=bool(return_estimator), memory=memory)
