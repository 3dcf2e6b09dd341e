"""Progress bars of steps that have no ``progress=`` of their own, such as standard errors."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .._parallel import with_progress

Step = TypeVar("Step")

_ARE_SHOWN: ContextVar[bool] = ContextVar("inner_bars_are_shown", default=True)


@contextmanager
def inner_bars(*, shown: bool) -> Iterator[None]:
    """Apply a caller's ``progress=`` to all that this thread computes inside the block."""
    token = _ARE_SHOWN.set(shown)
    try:
        yield
    finally:
        _ARE_SHOWN.reset(token)


def with_inner_bar(steps: Iterable[Step], total: int, label: str) -> Iterable[Step]:
    """Iterate, showing a bar after a few seconds unless a caller has turned bars off."""
    return with_progress(steps, total, label, _ARE_SHOWN.get())
