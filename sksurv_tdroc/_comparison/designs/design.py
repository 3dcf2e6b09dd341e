"""What every design offers. Its callers never ask which one they have."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from ..._counting.sums import ratio
from ..._data.arrays import Floats, Ints
from ..._data.messages import Caveat
from ..._data.rows import take_rows
from ..._data.target import Target
from ..._methods.description import Citation
from ..._models.fitting import is_refitted
from ..._report.words import quoted
from ..._results.inference import Inference, LargeSample
from ..study import Study


class Split(NamedTuple):
    """Without training rows, models are scored as they are."""

    train: Ints
    test: Ints


#: The splits whose test rows, put end to end, are scored at once.
Part: TypeAlias = tuple[int, ...]


class Design(ABC):
    """Unless a design says otherwise, each split is scored by itself and the results are averaged.

    A `pooled` measure, which needs more rows than one split has, is scored on all of them at once.
    """

    #: The value of ``cv=`` that asks for it.
    name: ClassVar[str] = ""
    citations: ClassVar[tuple[Citation, ...]] = ()

    def __init__(self, study: Study, cv: Any) -> None:
        self.study, self.settings = study, study.settings
        self.splits = self.split(cv)
        trains = any(len(split.train) for split in self.splits)
        #: The names of the models that are fitted to each split's training rows.
        self.trained = [name for name, m in study.models.items() if trains and is_refitted(m)]

    @classmethod
    def takes(cls, study: Study, cv: Any) -> bool:
        return isinstance(cv, str) and cv == cls.name

    @abstractmethod
    def split(self, cv: Any) -> list[Split]: ...

    @abstractmethod
    def describe(self) -> str:
        """Return the first sentence of the methods."""

    @property
    def title(self) -> str:
        return "Validation" if self.trained else "Validation without refitting"

    @cached_property
    def tested_rows(self) -> Ints:
        """Each row that is ever tested, once."""
        return np.flatnonzero(np.bincount(np.concatenate([split.test for split in self.splits])))

    def parts(self, *, pooled: bool) -> list[Part]:
        numbers = tuple(range(len(self.splits)))
        return [numbers] if pooled else [(number,) for number in numbers]

    def rows(self, part: Part) -> Ints:
        return np.concatenate([self.splits[number].test for number in part])

    def covariates(self, rows: Ints) -> Any:
        return take_rows(self.study.X, rows)

    def target(self, rows: Ints, *, pooled: bool) -> Target:
        """Return the outcomes of tested rows, with the units that errors cluster by."""
        target = self.study.target.take(rows)
        if target.cluster is None and target.subject is None and np.bincount(rows).max() > 1:
            return replace(target, cluster=rows)  # repeats test a subject several times
        return target

    @cached_property
    def _share(self) -> float:
        """A split's share of the rows that are ever tested. Repeats do not add to those."""
        return float(np.mean([len(split.test) for split in self.splits]) / len(self.tested_rows))

    def variance_factors(self, count: Floats, *, trained: bool) -> tuple[Floats, Floats]:
        """Return the `within` and `between` of ``Inference.of_mean``, for so many parts."""
        factor = ratio(1, count).clip(min=self._share)
        return factor, factor

    def join(self, parts: Sequence[Inference], *, pooled: bool, trained: bool) -> Inference:
        """Return one result from those of the parts. `trained` says that a model in it is."""
        if pooled:
            return parts[0]
        count = np.sum([~np.isnan(part.values) for part in parts], axis=0)
        within, between = self.variance_factors(count, trained=trained)
        asymptotic = self.settings.asymptotic
        mean = Inference.of_mean(parts, within, between * (not asymptotic), 1 / self._share)
        return LargeSample.of(mean.values, mean.standard_error, mean.scale) if asymptotic else mean

    def describe_units(self) -> Iterator[str]:
        if (cluster := self.study.target.cluster) is not None:
            yield f"Errors are clustered by {cluster.max() + 1:,} groups."
        elif self.study.target.subject is not None:
            yield "The rows of one subject count as one unit."

    def describe_errors(self) -> Iterator[str]:
        yield "The uncertainty is that of testing these fitted models, not of training them."

    def caveats(self) -> Iterator[Caveat]:
        if self.trained and (fixed := [m for m in self.study.models if m not in self.trained]):
            yield Caveat(
                f"Not refitted in the folds: {quoted(fixed)}. If any of these was fitted or chosen "
                "on these data, it looks better than it is."
            )
