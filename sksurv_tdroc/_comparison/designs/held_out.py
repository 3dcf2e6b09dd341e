"""Models that were fitted beforehand, scored on all the rows."""

from typing import Any

import numpy as np

from ..._data.arrays import Ints
from ..._models.fitting import is_refitted
from ..study import Study
from .design import Design, Split


class HeldOut(Design):
    name = "prefit"

    @classmethod
    def takes(cls, study: Study, cv: Any) -> bool:
        is_auto = isinstance(cv, str) and cv == "auto"
        nothing_to_fit = not any(map(is_refitted, study.models.values()))
        return super().takes(study, cv) or (is_auto and nothing_to_fit)

    def split(self, cv: Any) -> list[Split]:
        return [Split(np.arange(0), np.arange(len(self.study.target)))]

    def covariates(self, rows: Ints) -> Any:
        # As it was passed, since not every library's container can be cut.
        return self.study.X if len(rows) == len(self.study.target) else super().covariates(rows)

    def describe(self) -> str:
        return (
            "No model was fitted here: each was scored as it was given. The results hold for new "
            "subjects only if these data played no part in fitting or choosing it."
        )
