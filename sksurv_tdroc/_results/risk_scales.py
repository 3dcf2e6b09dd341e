"""The scales of the measures of predicted risks."""

from dataclasses import dataclass
from math import inf

from .scale import Scale


@dataclass(frozen=True, kw_only=True)
class RiskScale(Scale):
    """The scale of one `measure`, which can be compared only with itself."""

    measure: str


def measure_of(scale: Scale) -> str:
    return scale.measure if isinstance(scale, RiskScale) else "discrimination"


BRIER = RiskScale(0.0, 1.0, "logit", measure="brier")
SKILL = RiskScale(-inf, 1.0, measure="skill")
