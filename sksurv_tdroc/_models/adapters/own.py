"""Our own wrappers, which read any target and fit what they wrap by themselves."""

from collections.abc import Mapping
from typing import Any

from ..._data.target import Target, pack_columns
from ..adapter import Adapter
from ..classes import comes_from
from ..targets import is_one_column


class Own(Adapter):
    package = "sksurv_tdroc"

    def recognises(self, model: Any) -> bool:
        # A stand-in takes the target of the model that it stands for.
        return comes_from(model, self.package) and not comes_from(model, self.package, "StandIn")

    def target(self, model: Any, target: Target, y: Any) -> Any:
        if not (y is None or isinstance(y, Target | Mapping) or is_one_column(y)):
            return y
        # A search around the model must be able to take rows of it.
        columns = {name: getattr(target, name) for name in ("event", "time", "entry", "subject")}
        return pack_columns({name: part for name, part in columns.items() if part is not None})

    def decides_target(self, model: Any) -> bool:
        return self.recognises(model)
