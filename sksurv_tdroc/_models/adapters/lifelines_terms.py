"""The covariates and formulas of a lifelines fitter, and the frame that they are read from."""

import inspect
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._data.fields import column_names
from ..._data.messages import listed

# A call with nothing after it, which a formula takes without braces.
_CALL = re.compile(r"[\w.]+\([^()]*\)")


def fitted_terms(model: Any) -> dict[str, Any]:
    """Return the columns, or the formula, that each parameter was fitted with; {} if unfitted."""
    return {
        name: _without_intercept(model, terms) if isinstance(terms, list) else _formula(terms)
        for name, terms in _mappings(model).items()
    }


def as_frame(model: Any, X: Any) -> pd.DataFrame:
    """Return a frame whose index is the position; an array's columns are x0, x1, ..."""
    needed = _columns(model)
    if isinstance(X, pd.DataFrame):
        frame = X.reset_index(drop=True)
    elif (names := column_names(X)) is not None:
        frame = pd.DataFrame({name: np.asarray(X[name]) for name in names})
    else:
        frame = _numbered(X)
        if len(needed) == 1 == frame.shape[1]:
            frame.columns = needed
    if missing := [name for name in needed if name not in frame]:
        has_names = column_names(X) is not None
        raise ValueError(
            f"{type(model).__name__} was fitted to the columns {listed(needed)}, and X "
            f"{f'lacks {listed(missing)}' if has_names else 'has no names'}. Pass X as a data "
            "frame with those columns."
        )
    return frame


def takes_array(model: Any, X: Any) -> bool:
    """Tell whether X has no names, and can only be the fitted columns in their fitted order."""
    terms, *others = _mappings(model).values() or [None]
    if column_names(X) is not None or others or not isinstance(terms, list):
        return False
    return not (_strata(model) or set(terms) <= set(_numbered(X[:1])))


def as_specified(model: Any, frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the frame and arguments that fit a fitted model again, and not some other model."""
    if not (terms := fitted_terms(model)):
        return frame, {}
    arguments = inspect.signature(model.fit).parameters
    if "regressors" in arguments:
        return frame, {"regressors": terms}
    first, *others = terms.values()
    options: dict[str, Any] = {}
    if "ancillary" in arguments:
        options["ancillary"] = others[0] if isinstance(others[0], str) else frame[others[0]]
    if isinstance(first, str):
        return frame, options | {"formula": first}
    columns = first + _strata(model)
    if isinstance(options.get("ancillary"), str) and set(_columns(model)) - set(columns):
        # The second parameter's formula reads columns that must not enter the first.
        return frame, options | {"formula": " + ".join(["0", *map(_quoted, first)])}
    return frame[columns], options


def _mappings(model: Any) -> dict[str, Any]:
    return getattr(getattr(model, "regressors", None), "mappings", {})


def _strata(model: Any) -> list[Any]:
    strata = getattr(model, "strata", None) or []
    return strata if isinstance(strata, list) else [strata]


def _without_intercept(model: Any, columns: list[Any]) -> list[Any]:
    """Leave out the column that lifelines adds, but not one of that name which the user did."""
    return columns[:-1] if model.regressors.force_intercept else list(columns)


def _columns(model: Any) -> list[Any]:
    """Return the columns that the model reads."""
    columns = []
    for terms in _mappings(model).values():
        if isinstance(terms, list):
            columns += _without_intercept(model, terms)
        else:
            columns += sorted(map(str, terms.variables_by_source.get("data", ())))
    return list(dict.fromkeys(columns + _strata(model)))


def _numbered(X: Any) -> pd.DataFrame:
    return pd.DataFrame(X.toarray() if hasattr(X, "toarray") else np.asarray(X)).add_prefix("x")


def _formula(spec: Any) -> str:
    """Write a formula out. formulaic's own text drops braces, backticks and a leading 0."""
    terms = [":".join(map(_factor, term.factors)) for term in spec.formula]
    return " + ".join(terms if "1" in terms else ["0", *terms])


def _factor(factor: Any) -> str:
    text, kind = str(factor.expr), factor.eval_method.value
    if kind == "lookup":
        return _quoted(text)
    return text if kind == "literal" or _CALL.fullmatch(text) else f"{{{text}}}"


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
