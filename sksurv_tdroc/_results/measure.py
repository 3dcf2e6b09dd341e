"""One description of each measure, which its results carry."""

from dataclasses import asdict, dataclass, replace
from math import inf
from typing import Any

from .scale import SHARE, Scale


@dataclass(frozen=True)
class Measure:
    """What is estimated, such as a Brier score. Results compare only if `name` is the same."""

    name: str
    title: str
    scale: Scale
    #: The value that a useless model gives, if there is one.
    chance: float | None = None
    lower_is_better: bool = False
    #: Whether it judges predicted probabilities, rather than a ranking.
    needs_risks: bool = True
    #: How a mean over horizons weights them, by default.
    weighting: str = "events"

    @property
    def is_discrimination(self) -> bool:
        """Whether it is an AUC or a concordance."""
        return self.name == "discrimination"

    def minus(self, other: "Measure") -> "Measure":
        """Return the measure of a difference, for which the chance level is 0."""
        return replace(self, scale=self.scale.of_difference(other.scale), chance=0.0)

    def as_plain(self) -> dict[str, Any]:
        """Return the fields as a dict, so that a pickle need not name this class."""
        return asdict(self)

    @classmethod
    def from_plain(cls, fields: dict[str, Any]) -> "Measure":
        return replace(cls(**fields), scale=Scale(**fields["scale"]))


def discrimination(title: str) -> Measure:
    """Return an AUC or a concordance: the chance that a case outranks a control."""
    return Measure("discrimination", title, SHARE, chance=0.5, needs_risks=False)


ACCURACY = {
    name: Measure(name, title, SHARE, needs_risks=False)
    for name, title in {
        "sensitivity": "Sensitivity",
        "specificity": "Specificity",
        "ppv": "Positive predictive value",
        "npv": "Negative predictive value",
    }.items()
}
RULE_MEASURES = ACCURACY | {
    "positive_share": Measure("positive_share", "Positive share", SHARE, needs_risks=False),
    "lift": Measure("lift", "Lift", Scale(0.0, inf, "log"), chance=1.0, needs_risks=False),
}
# Its chance level is the risk itself, which is no fixed number.
AVERAGE_PRECISION = Measure("average_precision", "Average precision", SHARE, needs_risks=False)
BRIER = Measure(
    "brier", "Brier score", Scale(0.0, 1.0, "logit"), lower_is_better=True, weighting="time"
)
SKILL = Measure("skill", "Scaled Brier score", Scale(-inf, 1.0), chance=0.0, weighting="time")
EXPECTED_AUC = Measure("expected_auc", "Expected AUC", Scale(0.0, 1.0, "logit"))
OBSERVED = Measure("observed", "Observed risk", SHARE)
CALIBRATION = {
    measure.name: measure
    for measure in (
        Measure("observed_expected", "Observed/expected", Scale(0.0, inf, "log")),
        Measure("intercept", "Calibration intercept", Scale(-inf, inf)),
        Measure("slope", "Calibration slope", Scale(-inf, inf)),
        # The distances have no link, so that their limits can reach 0: the true value for a
        # perfectly calibrated model.
        *(
            Measure(name, name.upper(), Scale(0.0, 1.0), lower_is_better=True)
            for name in ("ici", "e50", "e90")
        ),
    )
}


def runs_high(name: str) -> bool:
    """Tell whether a measure is too high where cases are few, in every fold or site alike."""
    return name == AVERAGE_PRECISION.name


def is_distance(name: str) -> bool:
    """Tell whether a measure is the ICI, E50 or E90, or a difference in one."""
    return name in ("ici", "e50", "e90")


def net_benefit_up_to(largest_odds: float) -> Measure:
    """Return the net benefit, whose lowest value is minus the odds of the highest threshold."""
    return Measure("net_benefit", "Net benefit", Scale(-largest_odds, 1.0))
