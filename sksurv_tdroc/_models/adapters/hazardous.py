"""hazardous, whose incidences follow the plain rules."""

from typing import Any

import numpy as np
import pandas as pd

from ..._data.target import Target
from ..adapter import Adapter
from ..classes import comes_from
from ..spans import Span
from ..targets import refuse_entry


class Hazardous(Adapter):
    package = "hazardous"
    distributions = ("hazardous",)

    def recognises(self, model: Any) -> bool:
        return comes_from(model, self.package)

    def target(self, model: Any, target: Target, y: Any) -> Any:
        refuse_entry(target, model)
        return pd.DataFrame({"event": target.event.astype(np.int64), "duration": target.time})

    def decides_target(self, model: Any) -> bool:
        return self.recognises(model)

    def span(self, model: Any, method: str, X: Any) -> Span:
        # Time is one more feature of its trees, which saw none beyond the training rows'.
        times = getattr(getattr(model, "weighted_targets_", None), "duration_train", None)
        return Span() if times is None else Span(last=float(np.max(times)))
