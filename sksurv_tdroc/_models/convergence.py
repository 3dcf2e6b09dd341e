"""Other libraries' warnings that a fit went wrong, turned into a report's caveats."""

import re
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .._data.messages import is_held_back, warn

# By name, since scikit-learn, lifelines and statsmodels each have classes of their own.
_NAMES = {
    "ConvergenceWarning",
    "FitFailedWarning",
    "IterationLimitWarning",
    "PerfectSeparationWarning",
}
_LONGEST_QUOTATION = 200
# What this thread is fitting, in words; None while it fits nothing.
_FITTING: ContextVar[str | None] = ContextVar("fitting", default=None)


@contextmanager
def convergence_as_caveats(what: str) -> Iterator[None]:
    """Hand such warnings to whoever holds ours back. Outside a report they are left alone."""
    if not is_held_back(Warning):
        yield
        return
    token = _FITTING.set(what)
    try:
        with listening():
            yield
    finally:
        _FITTING.reset(token)


@contextmanager
def listening() -> Iterator[None]:
    """Let `convergence_as_caveats` see these warnings, even where the user's filters hide them.

    Python's filters belong to the whole process. Enter this before fitting in several threads, so
    that no thread puts the old ones back while another is still fitting.
    """
    if isinstance(warnings.showwarning, _Listener):
        yield
        return
    with warnings.catch_warnings():
        for category in _subclasses(Warning):
            if category.__name__ in _NAMES:
                warnings.simplefilter("always", category)
        warnings.showwarning = _Listener(warnings.showwarning)
        yield


def is_about_convergence(category: type[Warning]) -> bool:
    return any(base.__name__ in _NAMES for base in category.__mro__)


class _Listener:
    """Stands in for `warnings.showwarning`, and passes on to it whatever is not for a caveat."""

    def __init__(self, show: Callable[..., None]) -> None:
        self._show = show

    def __call__(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        what = _FITTING.get()
        if what is None or not is_about_convergence(category):
            self._show(message, category, *where, **more)
            return
        # The class is kept, so that the user's filters apply when the report gives the warning.
        warn(
            f"Fitting {what} gave a {category.__name__}, so the results may be unreliable: "
            f"\u201c{_first_sentence(str(message))}\u201d.",
            category,
        )


def _subclasses(kind: type[Warning]) -> Iterator[type[Warning]]:
    for subclass in kind.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _first_sentence(text: str) -> str:
    sentence = re.split(r"\.(?:\s|$)", text.strip(), maxsplit=1)[0]
    return textwrap.shorten(sentence, _LONGEST_QUOTATION, placeholder=" ...")
