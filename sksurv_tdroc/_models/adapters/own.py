"""CauseSpecificModel, which reads any target and fits what it wraps by itself."""

from collections.abc import Mapping
from typing import Any

from ..._data.target import Target, pack_columns
from ..adapter import Adapter
from ..classes import comes_from
from ..targets import is_one_column, refuse_entry


class Own(Adapter):
    package = "sksurv_tdroc"

    def recognises(self, model: Any) -> bool:
        return comes_from(model, self.package)

    def target(self, model: Any, target: Target, y: Any) -> Any:
        if not (y is None or isinstance(y, Target | Mapping) or is_one_column(y)):
            return y
        # A search around the model must be able to take rows of it.
        refuse_entry(target, model)
        subject = {} if target.subject is None else {"subject": target.subject}
        return pack_columns({"event": target.event, "time": target.time, **subject})

    def decides_target(self, model: Any) -> bool:
        return self.recognises(model)
