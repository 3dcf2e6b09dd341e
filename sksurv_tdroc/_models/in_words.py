"""What kind of model it is, for a reader who knows no Python."""

import re
from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .adapters import adapter_for
from .held_out import final_models
from .wrappers import is_search

_COX = "a Cox proportional hazards model"
_KNOWN = {
    "CoxPHSurvivalAnalysis": _COX,
    "CoxPHFitter": _COX,
    "PlainCox": f"{_COX} with Breslow's ties, for each cause",
    "RiskEquation": "a risk equation with given coefficients and baseline",
    "CoxTimeVaryingFitter": "a Cox model with time-varying covariates",
    "CoxnetSurvivalAnalysis": "a Cox model with an elastic net penalty",
    "GradientBoostingSurvivalAnalysis": "gradient-boosted trees",
    "ComponentwiseGradientBoostingSurvivalAnalysis": "componentwise gradient boosting",
    "ExtraSurvivalTrees": "a forest of extremely randomised survival trees",
    "FastSurvivalSVM": "a linear survival support vector machine",
    "FastKernelSurvivalSVM": "a kernel survival support vector machine",
    "IPCRidge": "a ridge regression of log time, with censoring weights",
    "WeibullAFTFitter": "a Weibull accelerated failure time model",
    "LogNormalAFTFitter": "a log-normal accelerated failure time model",
    "LogLogisticAFTFitter": "a log-logistic accelerated failure time model",
    "XGBRegressor": "gradient-boosted trees",
    "Booster": "gradient-boosted trees",
    "CatBoostRegressor": "gradient-boosted trees",
    "StandardScaler": "standardisation",
    "MinMaxScaler": "rescaling",
    "OneHotEncoder": "indicator coding",
    "SimpleImputer": "simple imputation",
    "IterativeImputer": "imputation by chained equations",
    "KNNImputer": "imputation from nearest neighbours",
    "ColumnTransformer": "transformations of chosen columns",
    "SplineTransformer": "spline expansion",
    "PCA": "principal components",
}
_AROUND = {
    "CauseSpecificModel": "{} for each cause",
    "CalibratedModel": "{}, with risks from a Cox model of its score",
}


def in_words(model: Any, *, refitted: bool = True) -> str:
    """Write "a Cox proportional hazards model, after standardisation". Settings are left out.

    Rows are held out for early stopping only from a model that is `refitted`.
    """
    shares = (adapter_for(final).held_out_share(final) for final in final_models(model))
    if refitted and (share := next(filter(None, shares), None)):
        return (
            f"{_kind(model)}, with early stopping on {share:.0%} of each training set, which was "
            "held out from the boosting with subjects and groups kept whole"
        )
    return _kind(model)


def _kind(model: Any) -> str:
    name = type(model).__name__
    if isinstance(model, Pipeline):
        *steps, last = (step for _, step in model.steps if step not in (None, "passthrough"))
        return _kind(last) + (f", after {' and '.join(map(_kind, steps))}" if steps else "")
    if isinstance(model, FrozenEstimator):
        return _kind(model.estimator)
    if is_search(model) and hasattr(model, "estimator"):
        return f"{_kind(model.estimator)}, tuned by an inner cross-validation"
    if name == "LandmarkModel":
        how = "once, on the stack of" if model.stacked else "separately to"
        window = "" if model.window is None else f", with follow-up cut {model.window:g} after it"
        return f"{_kind(model.estimator)}, fitted {how} those at risk at each landmark{window}"
    if name in _AROUND:
        return _AROUND[name].format(_kind(model.estimator))
    if name in _KNOWN:
        return _KNOWN[name]
    if hasattr(model, "get_support"):
        if hasattr(model, "predict") and hasattr(model, "estimator"):
            return f"{_kind(model.estimator)}, after variable selection"
        return "variable selection"
    parts = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)
    text = " ".join(part if part.isupper() or part == "Cox" else part.lower() for part in parts)
    if name in ("RandomSurvivalForest", "SurvivalTree"):
        return f"a {text}"
    return f"a {'step' if hasattr(model, 'transform') else 'model'} of the kind \u201c{text}\u201d"
