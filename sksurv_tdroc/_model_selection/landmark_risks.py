"""A model's risks for those who are event-free at a landmark."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Floats
from .._data.horizons import AT_ENTRY
from .._data.landmark import holds_at
from .._data.target import Target
from .._models.responses import NoRisksError, Predictor, Response

# Where each row has times of its own, a block of rows is asked for about this many values at once.
_BLOCK_VALUES = 2_000_000


class Outcomes(NamedTuple):
    """What a model's output depends on: a study's causes, and when each row enters and ends."""

    causes: list[int]
    entry: Floats | None
    time: Floats

    @classmethod
    def of(cls, target: Target) -> "Outcomes":
        return cls(np.unique(target.event[target.event > 0]).tolist(), target.entry, target.time)


def from_each_landmark(
    predictor: Predictor,
    outcomes: Outcomes,
    times: Floats,
    landmarks: Floats | None,
    read: Callable[[Predictor, Floats, Outcomes], Floats],
) -> Floats:
    """Read a LandmarkModel at each time, through its fit for that time's landmark.

    `read` takes that fit as a model from time 0. Only the rows that hold at the landmark are given
    to it, so no later visit can reach a prediction. No metric looks at the others, which get 0.
    """
    model = predictor.model
    if landmarks is None or landmarks[0] == AT_ENTRY:
        model.times_ahead(times, None if landmarks is None else "entry")  # refuses these
    assert landmarks is not None
    columns = np.zeros((len(outcomes.time), len(times)))
    for landmark in np.unique(landmarks).tolist():
        positions = np.flatnonzero(np.broadcast_to(landmarks == landmark, len(times)))
        ahead = model.times_ahead(times[positions], landmark)
        rows = np.flatnonzero(holds_at(landmark, outcomes.entry, outcomes.time))
        if len(rows):
            restarted = Outcomes(outcomes.causes, None, outcomes.time[rows] - landmark)
            values = read(predictor.from_landmark(landmark, rows), ahead, restarted)
            columns[np.ix_(rows, positions)] = values.reshape(len(rows), -1)
    return columns


def risks_after(
    predictor: Predictor,
    response: Response,
    outcomes: Outcomes,
    times: Floats,
    landmarks: Floats | None,
) -> Floats:
    """Return the risks by these times: shape (n, len(times)). A callable's stay as they are."""
    causes, entry, _ = outcomes
    competing = response.cause is not None and causes != [1]
    others = [] if response.cause is None else [code for code in causes if code != response.cause]
    is_entry = landmarks is not None and landmarks[0] == AT_ENTRY
    if landmarks is None or callable(response.method) or (is_entry and entry is None):
        return predictor.risks(response, times, competing)

    def conditional(read: Callable[[Response, Floats], Floats], at: Floats) -> Floats:
        """`at` lists the horizons, and then the landmarks, along its last axis."""
        by_horizon, by_landmark = np.split(read(response, at), [len(times)], axis=1)
        event_free = 1 - by_landmark
        for code in others if by_landmark.any() else ():
            try:
                event_free -= read(replace(response, cause=code), at[..., len(times) :])
            except ValueError as error:
                raise NoRisksError(
                    "The risk after a landmark depends on that of every cause before it, and the "
                    f"model gave none for cause {code}. Fit it to those at risk at the landmark, "
                    "or pass a callable response_method that returns the conditional risks."
                ) from error
        # Whoever the model gave no chance of reaching the landmark has none of passing it.
        return ratio(by_horizon - by_landmark, event_free, 1.0).clip(0, 1)

    if not is_entry:
        return conditional(
            lambda own, at: predictor.risks(own, at, competing), np.r_[times, landmarks]
        )
    assert entry is not None
    size, blocks = int(np.sqrt(_BLOCK_VALUES / (len(times) + 1))), []
    for start in range(0, len(entry), size):
        rows = np.arange(start, min(start + size, len(entry)))
        block = predictor if len(rows) == len(entry) else predictor.among(rows)

        def at_own_times(own: Response, at: Floats, block: Predictor = block) -> Floats:
            distinct, places = np.unique(at, return_inverse=True)
            risks = block.risks(own, distinct, competing)
            return np.take_along_axis(risks, places.reshape(at.shape), axis=1)

        blocks.append(conditional(at_own_times, entry[rows, None] + np.r_[times, 0]))
    return np.concatenate(blocks)
