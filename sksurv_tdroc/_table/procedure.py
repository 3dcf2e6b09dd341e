"""How a report's question was answered: the facts from which its methods and caveats are worded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple


class Settings(NamedTuple):
    """The options of a report's inference. `seed` was drawn from the user's `random_state`."""

    reference: Any
    correction: str | None
    asymptotic: bool
    confidence_level: float
    n_resamples: int
    random_state: Any
    seed: int
    n_jobs: int | None
    progress: bool


class Provenance(NamedTuple):
    """Where one model's predictions come from."""

    #: Whether we read them from a model. Otherwise the user passed them as numbers.
    is_model: bool
    #: Whether each split's predictions come from a fit to that split's training rows.
    is_trained: bool
    #: Whether numbers that the user passed are probabilities, rather than mere scores.
    are_risks: bool = False
    #: Whether the model has a fit for each landmark, and predicts only the rows that hold there.
    is_by_landmark: bool = False


@dataclass(frozen=True, kw_only=True)
class Procedure:
    #: The name of the design, and what else its sentences need to know of it.
    design: str
    design_facts: Mapping[str, Any]
    n_splits: int
    #: The names of the sites, if results are pooled over sites.
    site_names: Sequence[Any]
    provenance: Mapping[Any, Provenance]
    settings: Settings
    n_groups: int | None
    has_subjects: bool
    has_sample_weight: bool
    has_fit_weight: bool
    subgroups: Sequence[Any]
    #: The name of the column that the subgroups come from, if it has one.
    subgroup_name: str | None

    @property
    def trained(self) -> list[Any]:
        return [model for model, provenance in self.provenance.items() if provenance.is_trained]


class CohortCounts(NamedTuple):
    """Of the tested rows that are at risk at the question's landmark, without their weights."""

    n_rows: int
    n_subjects: int
    n_groups: int | None
    #: Whether several rows show one person's one outcome, which is then counted once.
    has_copies: bool
    #: By cause: the events up to the question's last time, and those of the whole follow-up.
    n_events: dict[int, int]
    n_events_ever: dict[int, int]
    #: Those who are censored before the question's last time, and at any time.
    n_lost: int
    n_censored: int
    #: By the reverse Kaplan-Meier curve; None if that does not fall to a half.
    median_follow_up: float | None
    longest_follow_up: float


class AnalysisFacts(NamedTuple):
    """How one analysis of the whole cohort went."""

    kind: str
    #: The name of its metric, or the Output that it reads.
    request: Any
    #: The sets of test rows that it was run on, and those of them that gave a result.
    n_parts: int
    n_parts_used: int
    #: Whether it took the test rows of several splits at once.
    pools_splits: bool
    #: Whether its errors come from resamples, rather than from the subjects' influences.
    is_resampled: bool
    #: The spans or bandwidths that it smoothed with, by the name of the option.
    smoothing: dict[str, list[float]]


class Caveat(NamedTuple):
    """Something that weakens a report's results. The report has a wording for each `kind`.

    `facts` are plain values, such as counts and the names of models. With a `category`, the caveat
    is also given as a warning.
    """

    kind: str
    facts: Mapping[str, Any] = {}
    category: type[Warning] | None = None
