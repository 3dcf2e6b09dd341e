"""Private names that the pickles of earlier releases hold, and what each stands for now."""

import sys
from types import ModuleType, SimpleNamespace

from ._results.result import Estimate

ALIASES: dict[str, dict[str, type]] = {
    "_results.risk_scales": {"RiskScale": SimpleNamespace},
    "_results.wider_errors": {"RegressionEstimate": Estimate},
}

for _path, _names in ALIASES.items():
    _module = ModuleType(f"{__package__}.{_path}")
    vars(_module).update(_names)
    sys.modules[_module.__name__] = _module
