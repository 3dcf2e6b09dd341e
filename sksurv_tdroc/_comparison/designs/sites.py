"""Sites that are scored one by one, and pooled by random effects."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._data.arrays import Floats, Ints
from ..._data.fields import column_names
from ..._data.messages import Caveat
from ..._data.rows import take_column
from ..._methods.description import Citation
from ..._models.fitting import is_refitted
from ..._report.words import percent, quoted
from ..._results.inference import Inference, LargeSample
from ..._results.result import Result
from ..._results.site_pooling import Site, Variances, across_sites
from ..._results.site_terms import SiteTerms
from ..study import Labelled, Study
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
        self.part_names, codes = study.sites.labels, study.sites.codes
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

    def measured(self, result: Result, inference: Inference, change: Floats) -> Measured:
        return Measured(result.basis.measure, inference, change, result.site_terms())

    def join(
        self, parts: Sequence[Measured], *, pooled: bool, trained: bool, optimism: Optimism | None
    ) -> Joined:
        sites = [Site(part.inference, part.terms) for part in parts if part.terms is not None]
        variances: Variances = "own" if self.settings.asymptotic else "smoothed"
        mean = across_sites(sites, parts[0].measure.name, variances)
        columns = mean.heterogeneity(self.settings.confidence_level)
        by_site = SiteTerms(*np.stack([site.terms for site in sites], axis=1))._asdict()
        by_site["weight"] = mean.weights
        by_site["too_small"] = mean.too_small.astype(float)
        if self.settings.asymptotic:
            normal = LargeSample.of(mean.values, mean.standard_error, mean.scale)
            return Joined(normal, columns, by_site)
        return Joined(mean, columns, by_site)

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
        scales = (
            "on the logit scale for a measure from 0 to 1 and the log scale for observed/expected "
            f"({_SNELL})"
        )
        if self.settings.asymptotic:
            yield f"The sites' results were pooled by random effects (REML), {scales}."
        else:
            yield (
                "The sites' results were pooled by random effects (REML). Each site's variance was "
                "a common constant over its size: its cases for a measure of ranking, its expected "
                "events for calibration, and its subjects for the Brier score and net benefit. "
                f"Limits and the variance between sites are {scales}."
            )
        yield "ICI, E50 and E90 are means over the sites, without an interval."

    def caveats(self) -> Iterator[Caveat]:
        yield from super().caveats()
        assert self.study.sites is not None
        if self.trained and (columns := _columns_of_sites(self.study.X, self.study.sites)):
            yield Caveat(
                f"The models were given the column of sites, {quoted(columns)}, with the other "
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


def _columns_of_sites(X: Any, sites: Labelled) -> list[Any]:
    """Return the columns of X that name the sites: by their labels, by codes, or as dummies.

    A property of the sites, such as their number of beds, does not count: a new site has one too.
    """
    if sites.column is not None:
        return [sites.column]
    is_matrix = isinstance(X, np.ndarray) and X.ndim == 2
    first_rows, dummies = np.unique(sites.codes, return_index=True)[1], []
    for key in column_names(X) or range(X.shape[1] if is_matrix else 0):
        values = np.asarray(take_column(X, key, "sites"))
        if values.shape != sites.codes.shape or pd.isna(values).any():
            continue
        by_site = values[first_rows]
        if not all(map(np.isscalar, by_site)) or (values != by_site[sites.codes]).any():
            continue
        if len(set(by_site)) == len(by_site):
            is_text = all(isinstance(value, str) for value in by_site)
            if is_text or by_site.tolist() == sites.labels or _are_codes(by_site):
                return [key]
        elif set(by_site) == {0, 1} and by_site.sum() == 1:
            dummies.append(key)
    return dummies if len(dummies) >= len(first_rows) - 1 else []


def _are_codes(values: Any) -> bool:
    """Tell whether they count from 0, or from 1, in any order."""
    return set(values) in (set(range(len(values))), set(range(1, len(values) + 1)))
