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
OBSERVED = RiskScale(0.0, 1.0, "logit", is_share=True, measure="observed")
LINEAR = RiskScale(-inf, inf, measure="linear predictor")
CALIBRATION = {
    "observed_expected": RiskScale(0.0, inf, "log", measure="observed_expected"),
    "intercept": RiskScale(-inf, inf, measure="intercept"),
    "slope": RiskScale(-inf, inf, measure="slope"),
    # No link, so that limits can reach 0, which is the truth for a model that is right.
    **{name: RiskScale(0.0, 1.0, measure=name) for name in ("ici", "e50", "e90")},
}


def net_benefit_scale(largest_odds: float) -> RiskScale:
    return RiskScale(-largest_odds, 1.0, measure="net_benefit")
