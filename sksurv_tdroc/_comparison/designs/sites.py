"""Sites that are scored one by one, and pooled by random effects."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._data.arrays import Ints
from ..._data.fields import column_names
from ..._data.rows import take_column
from ..._data.typing import Variances
from ..._results.inference import LargeSample
from ..._results.site_pooling import Site, across_sites
from ..._results.site_terms import SiteTerms
from ..._table.procedure import Caveat
from ..predictions import Part, Split
from ..study import Labelled, Study
from .design import CombinedEstimate, Design, Estimand, PartEstimate, check_splits


class Sites(Design):
    name = "sites"

    @classmethod
    def takes(cls, study: Study, cv: Any) -> bool:
        return study.sites is not None

    def split(self, cv: Any) -> list[Split]:
        study = self.study
        assert study.sites is not None
        self.part_names = self.site_names = study.sites.labels
        codes = study.sites.codes
        if not (isinstance(cv, str) and cv in ("auto", "prefit")):
            raise ValueError(
                f"sites= makes its own splits, so it cannot be used with cv={cv!r:.60}. Leave cv "
                "out to fit to the other sites, or pass cv='prefit'."
            )
        if len(self.site_names) < 2:
            raise ValueError("sites has only one value, and pooling needs two. Leave sites out.")
        trains = cv == "auto" and study.has_trained_models
        if trains and self.settings.correction == "nadeau_bengio":
            raise ValueError(
                "correction='nadeau_bengio' is for folds, and cannot be used with sites=. Leave "
                "correction out."
            )
        splits = [
            Split(np.flatnonzero(codes != code), np.flatnonzero(codes == code))
            for code in range(len(self.site_names))
        ]
        message = "sites= puts the rows of one {unit} in several sites; give each {unit} one site."
        check_splits(splits, study.target, message)
        return splits if trains else [Split(np.arange(0), split.test) for split in splits]

    def parts(self, *, pooled: bool, until: float = 0) -> list[Part]:
        return super().parts(pooled=False)

    def is_clustered(self, rows: Ints, subgroup: int | None, *, pooled: bool) -> bool:
        cluster = self.study.target.cluster
        return cluster is not None and bool(np.ptp(cluster[rows]))

    def combine(self, parts: Sequence[PartEstimate], estimand: Estimand) -> CombinedEstimate:
        sites = [Site(p.inference, p.site_terms) for p in parts if p.site_terms is not None]
        variances: Variances = "own" if self.settings.asymptotic else "smoothed"
        mean = across_sites(sites, parts[0].measure.name, variances)
        columns = mean.heterogeneity(self.settings.confidence_level)
        by_site = SiteTerms(*np.stack([site.terms for site in sites], axis=1))._asdict()
        by_site["weight"] = mean.weights
        by_site["too_small"] = mean.too_small.astype(float)
        if self.settings.asymptotic:
            normal = LargeSample.of(mean.values, mean.standard_error, mean.scale)
            return CombinedEstimate(normal, columns, by_site)
        return CombinedEstimate(mean, columns, by_site)

    def caveats(self) -> Iterator[Caveat]:
        yield from super().caveats()
        assert self.study.sites is not None
        if self.trained and (columns := _columns_of_sites(self.study.X, self.study.sites)):
            yield Caveat("sites_among_covariates", {"columns": columns})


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
