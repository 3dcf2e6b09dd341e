"""Sites that are scored one by one, and pooled by random effects."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._data.arrays import Ints
from ..._data.messages import Caveat
from ..._methods.description import Citation
from ..._models.fitting import is_refitted
from ..._report.words import name, percent
from ..._results.inference import LargeSample
from ..._results.random_effects import across_sites
from ..study import Study
from .design import Design, Joined, Measured, Optimism, Part, Split, check_splits

_SNELL = Citation(
    "Snell et al. 2018",
    "Snell KIE, Ensor J, Debray TPA, Moons KGM, Riley RD (2018). Meta-analysis of prediction model "
    "performance across multiple studies. Statistical Methods in Medical Research 27, 3505-3522.",
)
_KNAPP = Citation(
    "Knapp and Hartung 2003",
    "Knapp G, Hartung J (2003). Improved tests for a random effects meta-regression with a single "
    "covariate. Statistics in Medicine 22, 2693-2710.",
)


class Sites(Design):
    part_word, citations = "site", (_SNELL, _KNAPP)
    refitted_where = "to the other sites"

    @classmethod
    def takes(cls, study: Study, cv: Any) -> bool:
        return study.sites is not None

    def split(self, cv: Any) -> list[Split]:
        study = self.study
        assert study.sites is not None
        self.part_names, codes, self._column = study.sites
        if not (isinstance(cv, str) and cv in ("auto", "prefit")):
            raise ValueError(
                f"sites= makes its own splits, so it cannot be used with cv={cv!r:.60}. Leave cv "
                "out to fit to the other sites, or pass cv='prefit'."
            )
        if len(self.part_names) < 2:
            raise ValueError("sites has only one value, and pooling needs two. Leave sites out.")
        trains = cv == "auto" and any(map(is_refitted, study.models.values()))
        if trains and self.settings.correction == "nadeau_bengio":
            raise ValueError(
                "correction='nadeau_bengio' is for folds, and cannot be used with sites=. Leave "
                "correction out."
            )
        splits = [
            Split(np.flatnonzero(codes != code), np.flatnonzero(codes == code))
            for code in range(len(self.part_names))
        ]
        fix = "sites= puts the rows of one {unit} in several sites; give each {unit} one site."
        check_splits(splits, study.target, fix)
        return splits if trains else [Split(np.arange(0), test) for _, test in splits]

    def parts(self, *, pooled: bool) -> list[Part]:
        return super().parts(pooled=False)

    def is_clustered(self, rows: Ints, subgroup: int | None, *, pooled: bool) -> bool:
        cluster = self.study.target.cluster
        return cluster is not None and bool(np.ptp(cluster[rows]))

    def join(
        self, parts: Sequence[Measured], *, pooled: bool, trained: bool, optimism: Optimism | None
    ) -> Joined:
        mean = across_sites([part.inference for part in parts], parts[0].measure)
        columns = mean.heterogeneity(self.settings.confidence_level)
        if self.settings.asymptotic:
            normal = LargeSample.of(mean.values, mean.standard_error, mean.scale)
            return Joined(normal, columns, mean.weights)
        return Joined(mean, columns, mean.weights)

    @property
    def title(self) -> str:
        kind = "Internal-external cross-validation" if self.trained else "Validation"
        return f"{kind} at {len(self.splits)} sites"

    def describe(self) -> str:
        how = "by models that were fitted to the other sites"
        if not self.trained:
            how = "by the models as they were given"
        return f"Each of {len(self.splits)} sites was scored by itself, {how}."

    def describe_errors(self, *, any_resampled: bool) -> Iterator[str]:
        yield (
            "The sites' results were pooled by random effects (REML), on the logit scale for a "
            f"measure from 0 to 1 and the log scale for observed/expected ({_SNELL}). ICI, E50 and "
            "E90 are means over the sites, without an interval."
        )

    def caveats(self) -> Iterator[Caveat]:
        yield from super().caveats()
        if self.trained and self._column is not None:
            yield Caveat(
                f"The models were given the column of sites, {name(self._column)}, with the other "
                "covariates. One that uses it cannot predict for a new site, and its results here "
                "mislead. Drop it from X, and pass its values as sites=."
            )

    def describe_intervals(self) -> str:
        if self.settings.asymptotic:
            return super().describe_intervals()
        return (
            f"Tests and {percent(self.settings.confidence_level)} intervals follow {_KNAPP}, and "
            "are never narrower than the plain ones. A prediction interval is for a new site."
        )
