"""Where the values that a metric judges came from, which decides what advice can be followed."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto


class Source(Enum):
    #: The user passed them as an array, and can change them.
    USER = auto()
    #: They come from a model that the user fitted, or through the user's own response_method.
    GIVEN_MODEL = auto()
    #: We read them from a model that we fitted ourselves, to the same target.
    FITTED_MODEL = auto()


_SOURCE: ContextVar[Source] = ContextVar("source", default=Source.USER)


@contextmanager
def values_from(source: Source) -> Iterator[None]:
    """Tell the public metrics that are called inside the block where their values came from."""
    token = _SOURCE.set(source)
    try:
        yield
    finally:
        _SOURCE.reset(token)


def current_source() -> Source:
    return _SOURCE.get()
