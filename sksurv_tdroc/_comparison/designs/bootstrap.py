"""Models fitted to all the rows, with their optimism taken off by the bootstrap."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..predictions import Split
from .design import CombinedEstimate, Design, Estimand, PartEstimate


class Bootstrap(Design):
    name = "bootstrap"

    def split(self, cv: Any) -> list[Split]:
        if self.settings.correction == "nadeau_bengio":
            raise ValueError(
                "correction='nadeau_bengio' is for folds, and cannot be used with cv='bootstrap'. "
                "Leave correction out."
            )
        rows = np.arange(len(self.study.target))
        return [Split(rows, rows)]

    @property
    def n_refits(self) -> int:
        return self.settings.n_resamples if self.trained else 0

    def combine(self, parts: Sequence[PartEstimate], estimand: Estimand) -> CombinedEstimate:
        apparent, optimism = super().combine(parts, estimand).inference, estimand.optimism
        if optimism is None:
            columns = {"apparent": apparent.values, "optimism": 0 * apparent.values}
            return CombinedEstimate(apparent, columns)
        # Instability that influences cannot show is taken to be the most that is allowed for.
        instability = np.nan_to_num(optimism.instability, nan=np.inf, posinf=np.inf)
        corrected = apparent.with_instability(
            instability if self.settings.correction else 0.0, optimism.variance
        ).moved_to(apparent.values - optimism.mean)
        # A distance that the correction would take below 0 loses only as much as it has.
        taken_off = apparent.values - corrected.values
        return CombinedEstimate(corrected, {"apparent": apparent.values, "optimism": taken_off})
