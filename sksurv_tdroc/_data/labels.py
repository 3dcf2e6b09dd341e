"""Event labels turned into codes: 0 for censored, and 1, 2, ... for the causes."""

import difflib
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .arrays import Ints
from .columns import as_array, as_column, parse_number
from .messages import listed, shown
from .tensors import as_scalar, without_tensors

_LARGEST_CODE = 2**31 - 1


def read_codes(values: Any, name: str) -> Ints:
    """Read an event column that is already coded."""
    array = as_column(as_array(values, name), name)
    if array.dtype.kind == "b":
        return array.view(np.int8)
    position, labels = _factorize(array)
    if not all(label == 0 or _is_cause_code(label) for label in labels):
        raise ValueError(
            f"{name} must be 0 or False where censored, and True or 1, 2, ... for an event; it "
            f"holds {listed(labels)}. Say what these mean with "
            "make_target(time, event, censored=..., causes=...)."
        )
    codes: Ints = np.array(labels, dtype=np.int32)[position]
    return codes


def encode_labels(values: Any, censored: Any, causes: Any) -> NDArray[Any]:
    """Code an event column by the user's labels; the result is boolean for one cause."""
    position, labels = _factorize(as_column(as_array(values, "event"), "event"))
    censoring = _label_group(censored)
    failures = [label for label in labels if label not in censoring]
    _refuse_near_matches(censoring, failures, labels, declared=causes is not None)
    if causes is None:
        code_of = _implied_codes(failures, censoring, labels)
        n_causes = len(failures)
    else:
        code_of = _declared_codes(causes, censoring, failures)
        n_causes = max(code_of.values(), default=0)
    codes = np.array([code_of.get(label, 0) for label in labels], dtype=np.int64)[position]
    coded: NDArray[Any] = codes if n_causes > 1 else codes > 0
    return coded


def _normal_form(label: Any) -> Any:
    """Make 1, 1.0, True and "1" the same label."""
    number = parse_number(label)
    return label if number is None else number


def _factorize(array: NDArray[Any]) -> tuple[Ints, list[Any]]:
    position, raw = pd.factorize(array)
    normal = [_normal_form(label) for label in raw.tolist()]
    index = {label: place for place, label in enumerate(sorted(set(normal), key=str))}
    return np.array([index[label] for label in normal], dtype=np.intp)[position], list(index)


def _is_cause_code(label: Any) -> bool:
    return isinstance(label, float) and label.is_integer() and 1 <= label <= _LARGEST_CODE


def _as_list(labels: Any) -> list[Any]:
    labels = without_tensors(as_scalar(labels))
    several = isinstance(labels, Iterable) and not isinstance(labels, str | bytes)
    return list(labels) if several else [labels]


def _label_group(labels: Any) -> list[Any]:
    return [_normal_form(label) for label in _as_list(labels)]


def _refuse_near_matches(
    censoring: list[Any], failures: list[Any], labels: list[Any], *, declared: bool
) -> None:
    """Catch a misspelt censoring label before its rows are counted as events."""
    folded = {str(label).strip().casefold(): label for label in failures}
    for label in censoring:
        if not isinstance(label, str) or (declared and label in labels):
            continue
        cutoff = 1.0 if label in labels else 0.8
        for match in difflib.get_close_matches(label.strip().casefold(), folded, 1, cutoff):
            raise ValueError(
                f"censored names {label!r}, but event holds the near match {shown(folded[match])}"
                f" (its labels: {listed(labels)}). Labels must match exactly: list each spelling "
                "that occurs, or tidy the column with .str.strip().str.lower()."
            )


def _implied_codes(failures: list[Any], censoring: list[Any], labels: list[Any]) -> dict[Any, int]:
    kinds = {isinstance(label, float) for label in labels}
    if labels and censoring and not kinds & {isinstance(label, float) for label in censoring}:
        raise ValueError(
            f"censored={listed(censoring)} does not occur in event, which holds {listed(labels)}. "
            "Name the label of censoring with censored=."
        )
    if len(failures) <= 1:
        return dict.fromkeys(failures, 1)
    if all(_is_cause_code(label) for label in failures):
        return {label: int(label) for label in failures}
    hint = ""
    if 0 in failures and all(_is_cause_code(label) for label in labels if label != 0):
        reasons = sorted(int(label) for label in labels if label != 0)
        hint = (
            " If 0 is the event and the rest are reasons for censoring, as in CNSR, pass "
            f"censored={reasons}."
        )
    raise ValueError(
        f"Besides censored={listed(censoring)}, event holds {listed(failures)}.{hint} If they are "
        "causes, list them in the order of their codes 1, 2, ... with causes=[...]; labels of one "
        "cause go in one inner list, as in causes=[['dead', 'Dead']]."
    )


def _declared_codes(causes: Any, censoring: list[Any], failures: list[Any]) -> dict[Any, int]:
    if isinstance(causes, Set | Mapping):
        raise TypeError(
            f"causes must be a list of labels in order of code; got a {type(causes).__name__}."
        )
    code_of: dict[Any, int] = {}
    for code, group in enumerate(_as_list(causes), start=1):
        for label in _label_group(group):
            if label in censoring or label in code_of:
                raise ValueError(
                    f"The label {shown(label)} is declared twice in censored and causes; give it "
                    "one meaning."
                )
            code_of[label] = code
    undeclared = [label for label in failures if label not in code_of]
    if undeclared:
        raise ValueError(
            f"event holds labels that are in neither censored nor causes: {listed(undeclared)}. "
            "Add each to one of them."
        )
    return code_of
