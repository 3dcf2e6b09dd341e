"""Models that were fitted beforehand, scored on all the rows."""

from typing import Any

import numpy as np

from ..._data.arrays import Ints
from ..predictions import Split
from ..study import Study
from .design import Design


class HeldOut(Design):
    name = "prefit"

    @classmethod
    def takes(cls, study: Study, cv: Any) -> bool:
        is_auto = isinstance(cv, str) and cv == "auto"
        return super().takes(study, cv) or (is_auto and not study.has_trained_models)

    def split(self, cv: Any) -> list[Split]:
        return [Split(np.arange(0), np.arange(len(self.study.target)))]

    def covariates(self, rows: Ints) -> Any:
        # X goes to the models as it was passed, since not every library's container can be cut.
        return self.study.X if len(rows) == len(self.study.target) else super().covariates(rows)
