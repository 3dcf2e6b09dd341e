"""The ways of answering a question: which rows fit, which test, and how results are combined."""

from typing import Any

from ..._data.messages import listed
from ..study import Study
from .bootstrap import Bootstrap
from .design import Design
from .folds import Folds
from .held_out import HeldOut
from .periods import Periods
from .sites import Sites

#: The first that takes a call's `cv` is used.
DESIGNS: list[type[Design]] = [Sites, Bootstrap, HeldOut, Periods, Folds]


def choose_design(study: Study, cv: Any) -> Design:
    for design in DESIGNS:
        if design.takes(study, cv):
            return design(study, cv)
    names = listed(["auto", *(d.name for d in DESIGNS if d.takes(study, d.name))])
    raise ValueError(f"cv, if it is text, must be one of {names}; got {cv!r}.")
