"""Warnings about a report's inputs, kept so that its readers see them too."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..._data.messages import held_back, warn
from ..._data.warning_classes import InputWarning
from ..._table.procedure import Caveat


@contextmanager
def noting_input_warnings() -> Iterator[list[Caveat]]:
    """Give the block's input warnings at its end, before any model is fitted, and list them.

    The listed caveats have no category, so that the report does not warn of them a second time.
    """
    caveats: list[Caveat] = []
    try:
        with held_back(InputWarning) as held:
            yield caveats
    finally:
        for text, category in dict.fromkeys(held):
            caveats.append(Caveat("input_warning", {"text": text}))
            warn(text, category)
