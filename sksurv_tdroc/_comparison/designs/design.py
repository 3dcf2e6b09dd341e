"""What every design offers. Its callers never ask which one they have."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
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
from ..._models.fitting import check_fit_weight, is_refitted
from ..._report.words import percent, quoted
from ..._results.inference import Inference, LargeSample
from ..._results.measure import Measure
from ..._results.result import Result
from ..._results.site_terms import SiteTerms
from ..study import Study


class Split(NamedTuple):
    """Without training rows, models are scored as they are."""

    train: Ints
    test: Ints


#: The splits whose test rows, put end to end, are scored at once.
Part: TypeAlias = tuple[int, ...]


class Measured(NamedTuple):
    """A result on one part.

    `change` sums the squared changes of the units' influences under another fit of the models. It
    is infinite where that fit gave no result, and NaN where influences cannot show it.
    """

    measure: Measure
    inference: Inference
    change: Floats
    #: What pooling needs besides, in a design that pools its parts as sites.
    terms: SiteTerms | None = None


class Optimism(NamedTuple):
    """Over refits to resamples: their mean gain there, its Monte Carlo variance, and `change`."""

    mean: Floats
    variance: Floats
    change: Floats


class Joined(NamedTuple):
    """`columns` go into the table as they are. Those `by_part` have a row for each part."""

    inference: Inference
    columns: Mapping[str, Floats] = {}
    by_part: Mapping[str, Floats] = {}


class Design(ABC):
    """Unless a design says otherwise, each split is scored by itself and the results are averaged.

    A `pooled` measure, which needs more rows than one split has, is scored on all of them at once.
    """

    #: The value of ``cv=`` that asks for it.
    name: ClassVar[str] = ""
    citations: ClassVar[tuple[Citation, ...]] = ()
    #: What a report calls one of its parts.
    part_word: ClassVar[str] = "fold"
    refitted_where: ClassVar[str] = "in the folds"
    #: The names of the parts, if a report is to show each one's results.
    part_names: Sequence[Any] = ()

    def __init__(self, study: Study, cv: Any) -> None:
        self.study, self.settings = study, study.settings
        self.splits = self.split(cv)
        trains = any(len(split.train) for split in self.splits)
        #: The names of the models that are fitted to each split's training rows.
        self.trained = [name for name, m in study.models.items() if trains and is_refitted(m)]
        if study.fit_weight is not None:
            self._check_fit_weight(study.fit_weight)

    def _check_fit_weight(self, weight: Floats) -> None:
        if not self.trained:
            raise ValueError(
                "fit_weight= is for fitting, and no model is fitted here: all are ready, frozen or "
                "under cv='prefit'. To weight the metrics, pass sample_weight=."
            )
        for name in self.trained:
            try:
                check_fit_weight(self.study.models[name], weight)
            except ValueError as error:
                raise ValueError(f"models[{name!r}] cannot use fit_weight=. {error}") from None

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

    @property
    def whole(self) -> Part:
        return tuple(range(len(self.splits)))

    def parts(self, *, pooled: bool) -> list[Part]:
        return [self.whole] if pooled else [(number,) for number in self.whole]

    def other_fit(self, split: int) -> int | None:
        """Return the split whose models also score this one's rows, to show how stable they are."""
        return None

    @property
    def n_resamples(self) -> int:
        """How many resamples of the first split's rows the models are refitted to."""
        return 0

    def resample(self, number: int) -> Ints:
        """Return how often each row is in a resample: subjects, or groups, are drawn whole."""
        target = self.study.target
        unit = target.subject if target.cluster is None else target.cluster
        size = len(target) if unit is None else int(unit.max()) + 1
        # The last number keeps these apart from the resamples behind a method's own errors.
        drawn = np.random.default_rng([self.settings.seed, number, 1]).integers(size, size=size)
        counts = np.bincount(drawn, minlength=size)
        return counts if unit is None else counts[unit]

    def rows(self, part: Part) -> Ints:
        return np.concatenate([self.splits[number].test for number in part])

    def covariates(self, rows: Ints) -> Any:
        return take_rows(self.study.X, rows)

    def is_clustered(self, rows: Ints, subgroup: int | None, *, pooled: bool) -> bool:
        """Tell whether errors cluster by the groups. Within one group, they go by subject."""
        cluster, codes = self.study.target.cluster, self.study.subgroups.codes
        return cluster is not None and (subgroup is None or np.ptp(cluster[codes == subgroup]) > 0)

    def target(self, rows: Ints, subgroup: int | None, *, pooled: bool) -> Target:
        """Return the outcomes of tested rows, with the units that errors cluster by."""
        target = self.study.target.take(rows)
        if not self.is_clustered(rows, subgroup, pooled=pooled):
            target = replace(target, cluster=None)
        if target.cluster is None and target.subject is None and np.bincount(rows).max() > 1:
            return replace(target, cluster=rows)  # repeats test a subject several times
        return target

    @cached_property
    def _share(self) -> float:
        """A split's share of the rows that are ever tested. Repeats do not add to those."""
        return float(np.mean([len(split.test) for split in self.splits]) / len(self.tested_rows))

    def variance_factors(self, count: Floats) -> tuple[Floats, Floats]:
        """Return the `within` and `between` of ``Inference.of_mean``, for so many parts."""
        factor = ratio(1, count).clip(min=self._share)
        return factor, factor

    def measured(self, result: Result, inference: Inference, change: Floats) -> Measured:
        """Return what `join` needs of one part's result, which holds on to that part's rows."""
        return Measured(result.basis.measure, inference, change)

    def join(
        self, parts: Sequence[Measured], *, pooled: bool, trained: bool, optimism: Optimism | None
    ) -> Joined:
        """Return one result from those of the parts. `trained` says that a model in it is."""
        if pooled:
            return Joined(parts[0].inference)
        return Joined(self._mean(parts, *self.variance_factors(count_defined(parts))))

    def _mean(self, parts: Sequence[Measured], within: Floats, between: Floats) -> Inference:
        asymptotic, records = self.settings.asymptotic, [part.inference for part in parts]
        mean = Inference.of_mean(records, within, between * (not asymptotic), 1 / self._share)
        return LargeSample.of(mean.values, mean.standard_error, mean.scale) if asymptotic else mean

    def describe_units(self) -> Iterator[str]:
        if (cluster := self.study.target.cluster) is not None:
            some = ", or those of them that are at risk" * bool(self.study.question.at_risk())
            yield f"Errors are clustered by {cluster.max() + 1:,} groups{some}."
        elif self.study.target.subject is not None:
            yield "The rows of one subject count as one unit."

    def describe_errors(self, *, any_resampled: bool) -> Iterator[str]:
        yield "The uncertainty is that of testing these fitted models, not of training them."

    def describe_intervals(self) -> str:
        level = percent(self.settings.confidence_level)
        if self.settings.asymptotic:
            return f"Intervals are {level} normal intervals."
        return (
            f"Tests and {level} intervals use Student's t, with degrees of freedom from the "
            "effective number of cases or controls, and the logit scale for a measure from 0 "
            "to 1."
        )

    def caveats(self) -> Iterator[Caveat]:
        if self.trained and (fixed := [m for m in self.study.models if m not in self.trained]):
            yield Caveat(
                f"Not refitted {self.refitted_where}: {quoted(fixed)}. If any of these was "
                "fitted or chosen on these data, it looks better than it is."
            )


def count_defined(parts: Sequence[Measured]) -> Floats:
    count: Floats = np.sum([~np.isnan(part.inference.values) for part in parts], axis=0)
    return count


def check_splits(splits: list[Split], target: Target, fix: str) -> None:
    """`fix` is the message for a unit on both sides, with places for its name and the split."""
    rows = np.arange(len(target))
    units = {"subject": rows if target.subject is None else target.subject, "group": target.cluster}
    for number, (train, test) in enumerate(splits):
        for name, unit in units.items():
            if unit is not None and np.isin(unit[test], unit[train]).any():
                raise ValueError(fix.format(unit=name, split=number))
