"""What every design offers. Its callers never ask which one they have."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._counting.sums import ratio
from ..._data.arrays import Floats, Ints
from ..._data.rows import take_rows
from ..._data.target import Target
from ..._results.inference import Inference, LargeSample
from ..._results.measure import Measure, runs_high
from ..._results.site_terms import SiteTerms
from ..._table.procedure import Caveat, Procedure
from ..predictions import Part, Split
from ..study import Study


class PartEstimate(NamedTuple):
    """One quantity on one part, reduced to the numbers that are needed to combine the parts."""

    measure: Measure
    inference: Inference
    #: The sum of the squared changes in the units' influences under a second fit of the models.
    #: It is infinite where that fit gave no result, and NaN where it cannot be known.
    instability: Floats
    #: What pooling needs besides, if the parts are sites.
    site_terms: SiteTerms | None = None
    #: The mean predicted risk, for a measure of calibration. It says how much its rows can tell.
    expected_risk: float = np.nan


class Optimism(NamedTuple):
    """How much better models do on the resample that they were refitted to than on the data."""

    mean: Floats
    #: The Monte Carlo variance of that mean.
    variance: Floats
    #: As in a PartEstimate, averaged over the refits.
    instability: Floats


class Estimand(NamedTuple):
    """What a design needs to know of a quantity in order to combine its parts."""

    #: Whether its analysis needs the test rows of all splits at once.
    is_pooled: bool
    is_difference: bool
    #: The names of the trained models that it depends on.
    trained: Sequence[Any]
    optimism: Optimism | None


class CombinedEstimate(NamedTuple):
    """One quantity over all the parts."""

    inference: Inference
    #: Further columns for its rows of the table.
    columns: Mapping[str, Floats] = {}
    #: Further columns for the rows of the parts, as arrays with a row for each part.
    part_columns: Mapping[str, Floats] = {}


class Design(ABC):
    """Says which rows fit, which rows test, and how the results of the parts are combined.

    Unless a design says otherwise, each split is scored by itself and the results are averaged. A
    `pooled` analysis, which needs more rows than one split has, is run on all of them at once.
    """

    #: The key of its words in the report. By default, ``cv=`` asks for it by this name.
    name: ClassVar[str]
    #: The name of each split, if the table is to hold the splits' own results.
    part_names: Sequence[Any] = ()
    #: The same, if the splits are sites, whose results are pooled by random effects.
    site_names: Sequence[Any] = ()
    #: Whether pooled analyses are also run on each split, to show how their results vary.
    repeats_pooled_by_split: ClassVar[bool] = False

    def __init__(self, study: Study, cv: Any) -> None:
        self.study, self.settings = study, study.settings
        self.splits = self.split(cv)
        has_training_rows = any(len(split.train) for split in self.splits)
        self.provenance = {
            model: provenance if has_training_rows else provenance._replace(is_trained=False)
            for model, provenance in study.provenance.items()
        }
        #: The names of the models that are fitted to each split's training rows.
        self.trained = [model for model, p in self.provenance.items() if p.is_trained]

    @classmethod
    def takes(cls, study: Study, cv: Any) -> bool:
        """Tell whether a call asks for this design."""
        return isinstance(cv, str) and cv == cls.name

    @abstractmethod
    def split(self, cv: Any) -> list[Split]: ...

    # Which rows go where.

    @cached_property
    def tested_rows(self) -> Ints:
        """Each row that is ever tested, once."""
        return np.flatnonzero(np.bincount(self.rows(self.whole)))

    @property
    def whole(self) -> Part:
        return tuple(range(len(self.splits)))

    def parts(self, *, pooled: bool, until: float = 0) -> list[Part]:
        """Return the sets of rows on which to run an analysis that looks `until` some time."""
        return [self.pooled_part(until)] if pooled else [(number,) for number in self.whole]

    def pooled_part(self, until: float) -> Part:
        """Return the splits whose test rows can be put together to estimate a risk by a time."""
        return self.whole

    def rows(self, part: Part) -> Ints:
        return np.concatenate([self.splits[number].test for number in part])

    def second_fit(self, split: int) -> int | None:
        """Return the split whose models also predict this one's rows, to show their instability."""
        return None

    @property
    def n_refits(self) -> int:
        """The number of resamples of the first split's rows to which the models are refitted."""
        return 0

    def resample(self, number: int) -> Ints:
        """Return how often each row is in a resample. Subjects, or groups, are drawn whole."""
        unit = self.study.target.unit
        size = len(self.study.target) if unit is None else int(unit.max()) + 1
        # The last number keeps these apart from the resamples behind a method's own errors.
        drawn = np.random.default_rng([self.settings.seed, number, 1]).integers(size, size=size)
        counts = np.bincount(drawn, minlength=size)
        return counts if unit is None else counts[unit]

    def covariates(self, rows: Ints) -> Any:
        return take_rows(self.study.X, rows)

    def training_outcomes(self, split: int) -> tuple[Target, Any]:
        """Return what a split's fits may know of their rows: as a Target, and in the form of y."""
        train = self.splits[split].train
        return self.study.target.take(train), take_rows(self.study.y, train)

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
            return replace(target, cluster=rows)  # repeated folds test a subject several times
        return target

    # Combining the parts.

    def combine(self, parts: Sequence[PartEstimate], estimand: Estimand) -> CombinedEstimate:
        """Return one estimate from those of the parts."""
        if estimand.is_pooled:
            return CombinedEstimate(parts[0].inference)
        factor = self.variance_factor(count_defined(parts))
        return CombinedEstimate(self.mean_of(parts, factor, factor))

    @cached_property
    def _test_share(self) -> float:
        """A split's share of the rows that are ever tested. Repeats do not add to those."""
        return float(np.mean([len(split.test) for split in self.splits]) / len(self.tested_rows))

    def variance_factor(self, n_parts: Floats) -> Floats:
        """Return what turns one part's variance into that of the mean of so many."""
        return ratio(1, n_parts).clip(min=self._test_share)

    def mean_of(self, parts: Sequence[PartEstimate], within: Floats, between: Floats) -> Inference:
        """The factors multiply the parts' own variance, and the variance between them."""
        records, n_independent = [part.inference for part in parts], 1 / self._test_share
        if not self.settings.asymptotic:
            mean = Inference.of_mean(records, within, between, n_independent)
            return mean.with_bias_of(records) if runs_high(parts[0].measure.name) else mean
        mean = Inference.of_mean(records, within, 0 * between, n_independent)
        return LargeSample.of(mean.values, mean.standard_error, mean.scale)

    # What the report is told.

    def facts(self) -> dict[str, Any]:
        """Return what its words in the report need, besides what every Procedure holds."""
        return {}

    def origin(self) -> dict[str, Any]:
        """Return what stored fits must keep besides their splits, to give the same report again."""
        return {}

    def procedure(self) -> Procedure:
        study, target = self.study, self.study.target
        return Procedure(
            design=self.name,
            design_facts=self.facts(),
            n_splits=len(self.splits),
            site_names=self.site_names,
            provenance=self.provenance,
            settings=self.settings,
            n_groups=None if target.cluster is None else int(target.cluster.max()) + 1,
            has_subjects=target.subject is not None,
            has_sample_weight=study.weight is not None,
            has_fit_weight=study.fit_weight is not None,
            subgroups=study.subgroups.labels,
            subgroup_name=study.subgroup_name,
        )

    def caveats(self) -> Iterator[Caveat]:
        if self.trained and (fixed := [m for m in self.study.models if m not in self.trained]):
            any_numbers = any(not self.provenance[model].is_model for model in fixed)
            may_be_out_of_fold = any_numbers and len(self.splits) > 1
            yield Caveat(
                "not_refitted", {"models": fixed, "may_be_out_of_fold": may_be_out_of_fold}
            )


def count_defined(parts: Sequence[PartEstimate]) -> Floats:
    count: Floats = np.sum([~np.isnan(part.inference.values) for part in parts], axis=0)
    return count


def check_splits(
    splits: list[Split], target: Target, message: str, names: Sequence[Any] = ()
) -> None:
    """Refuse a subject or group on both sides of a split. `message` takes {unit} and {split}."""
    rows = np.arange(len(target))
    units = {"subject": rows if target.subject is None else target.subject, "group": target.cluster}
    for number, split in enumerate(splits):
        for name, unit in units.items():
            if unit is not None and np.isin(unit[split.test], unit[split.train]).any():
                raise ValueError(
                    message.format(unit=name, split=names[number] if names else number)
                )
