"""Statistics made of other statistics."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._data.arrays import Floats, Ints
from .members import Members
from .statistic import Gradient, Statistic

S = TypeVar("S", bound=Statistic, covariant=True)


class Part(NamedTuple, Generic[S]):
    """A statistic that fills the entries `positions`, from the weights of `rows` (None: all)."""

    statistic: S
    positions: Ints
    rows: Ints | None = None

    def weights(self, weight: Floats) -> Floats:
        return weight if self.rows is None else weight.take(self.rows)


class Assembled(Statistic, Generic[S]):
    """Parts side by side, such as one for each landmark. Entries that none fills are NaN."""

    def __init__(self, parts: Sequence[Part[S]], size: int) -> None:
        self.parts, self.size = list(parts), size
        self.analytic = all(part.statistic.analytic for part in parts)

    def derive(self, make: Callable[[S], Statistic]) -> "Assembled[Statistic]":
        parts = [Part(make(part.statistic), part.positions, part.rows) for part in self.parts]
        return Assembled(parts, self.size)

    def value(self, weight: Floats) -> Floats:
        values = np.full(self.size, np.nan)
        for part in self.parts:
            values[part.positions] = part.statistic.value(part.weights(weight))
        return values

    def bias(self, weight: Floats) -> Floats:
        bias = np.zeros(self.size)
        for part in self.parts:
            bias[part.positions] = part.statistic.bias(part.weights(weight))
        return bias

    def members(self, weight: Floats) -> Iterator[Members]:
        for part in self.parts:
            for members in part.statistic.members(part.weights(weight)):
                slots = np.full(self.size, -1)
                slots[part.positions] = members.slots
                rows = members.rows if part.rows is None else part.rows.take(members.rows)
                yield replace(members, rows=rows, slots=slots)

    def gradient(self, weight: Floats) -> Gradient:
        @lru_cache(maxsize=1)  # horizons are visited in turn, and each part holds row-sized arrays
        def prepared(index: int) -> Gradient:
            return self.parts[index].statistic.gradient(self.parts[index].weights(weight))

        def gradient(coefficients: Floats) -> Floats:
            if len(self.parts) == 1 and self.parts[0].rows is None:  # nothing to add up
                own = coefficients.take(self.parts[0].positions)
                return prepared(0)(own) if own.any() else np.zeros(len(weight))
            total = np.zeros(len(weight))
            for index, part in enumerate(self.parts):
                if (own := coefficients[part.positions]).any():
                    total[slice(None) if part.rows is None else part.rows] += prepared(index)(own)
            return total

        return gradient

    def jacobian(self, weight: Floats, entries: Ints, size: int) -> Floats:
        if len(self.parts) != 1 or len(self.parts[0].positions) != size:
            return super().jacobian(weight, entries, size)
        (part,) = self.parts
        own = part.statistic.jacobian(part.weights(weight), part.positions.argsort()[entries], size)
        if part.rows is None:
            return own
        slopes = np.zeros((len(entries), len(weight)))
        slopes[:, part.rows] = own
        return slopes


@dataclass(eq=False)
class Difference(Statistic):
    """a - b on the same rows; or, with `split`, a on the rows before it and b on the rest."""

    a: Statistic
    b: Statistic
    split: int | None = None

    def __post_init__(self) -> None:
        self.analytic = self.a.analytic and self.b.analytic

    def value(self, weight: Floats) -> Floats:
        return self.a.value(weight[: self.split]) - self.b.value(weight[self.split :])

    def bias(self, weight: Floats) -> Floats | float:
        return self.a.bias(weight[: self.split]) - self.b.bias(weight[self.split :])

    def members(self, weight: Floats) -> Iterator[Members]:
        yield from self.a.members(weight[: self.split])
        for members in self.b.members(weight[self.split :]):
            yield replace(members, rows=members.rows + (self.split or 0))

    def gradient(self, weight: Floats) -> Gradient:
        of_a, of_b = self.a.gradient(weight[: self.split]), self.b.gradient(weight[self.split :])
        if self.split is None:
            return lambda coefficients: of_a(coefficients) - of_b(coefficients)
        return lambda coefficients: np.concatenate([of_a(coefficients), -of_b(coefficients)])
