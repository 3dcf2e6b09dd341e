"""Which options each metric's methods can use."""

from typing import Any

from .._data.options import check_choice, read_finite, read_number, read_span

_COX = {"cox": ["gamma"], "schoenfeld": ["span"], "local_cox": ["span"]}
_USABLE = {
    "cumulative_dynamic_auc": {"ipcw": ["censoring", "X"], "nne": ["span"], "km": []},
    "competing_risk_auc": {"ipcw": ["censoring", "X"], "nne": ["span"]},
    "incident_dynamic_auc": {"wmr": ["span", "bandwidth"], **_COX},
    "concordance_index": {"wmr": [], **_COX},
}
_CHOICES = {"controls": ("non_cases", "event_free"), "weighting": ("survival", "pairs")}


def is_cv(option: Any) -> bool:
    return isinstance(option, str) and option == "cv"


def check_options(metric: str, method: str, **options: Any) -> None:
    """Raise for any option that is wrong whatever the data."""
    check_choice("method", method, list(_USABLE[metric]))
    given = {name: value for name, value in options.items() if value is not None}
    for name in ("censoring", "X", "span", "bandwidth", "gamma"):
        if name in given and name not in _USABLE[metric][method]:
            raise ValueError(
                f"method={method!r} cannot use {name}=. Leave {name} out, or choose another method."
            )
    for name, choices in _CHOICES.items():
        if name in options:
            check_choice(name, options[name], choices)
    if method in _COX and given.get("controls") == "non_cases":
        raise ValueError(f"method={method!r} cannot use controls='non_cases'; use method='wmr'.")
    if "span" in given and "bandwidth" in given:
        raise ValueError("span and bandwidth both set the width of the windows; pass only one.")
    if "span" in given and not (method == "wmr" and is_cv(given["span"])):
        read_span(given["span"])
    if "bandwidth" in given and not is_cv(given["bandwidth"]):
        read_finite("bandwidth", given["bandwidth"], positive=True)
    if "gamma" in given:
        read_finite("gamma", given["gamma"])
    if "tau" in given:
        read_number("tau", given["tau"])
