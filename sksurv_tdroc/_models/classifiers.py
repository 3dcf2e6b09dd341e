"""Reading a binary classifier, from any library that follows scikit-learn's conventions."""

from typing import Any

import numpy as np

from .._data.arrays import Floats

PROBABILITY = "predict_proba"


def is_binary(model: Any) -> bool:
    classes = getattr(model, "classes_", None)
    return classes is not None and len(classes) == 2 and np.ndim(classes[0]) == 0


def has_plain_labels(model: Any) -> bool:
    """Tell whether the second class is the event beyond doubt."""
    return is_binary(model) and list(model.classes_) in ([0, 1], [-1, 1])


def finer_method(model: Any, labels: Any) -> str | None:
    """Name the method that ranks the rows, if a classifier's predict has given only its labels."""
    if not (is_binary(model) and np.isin(labels, model.classes_).all()):
        return None
    return next((name for name in (PROBABILITY, "decision_function") if hasattr(model, name)), None)


def positive_column(model: Any, method: str, output: Floats) -> Floats:
    has_both = method in (PROBABILITY, "predict_log_proba") and output.shape[1:] == (2,)
    return output[:, 1] if has_both and is_binary(model) else output
