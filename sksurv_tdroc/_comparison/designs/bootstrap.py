"""Models fitted to all the rows, with their optimism taken off by the bootstrap."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._methods.description import Citation
from .design import Design, Joined, Measured, Optimism, Split

_HARRELL = Citation(
    "Harrell et al. 1996",
    "Harrell FE, Lee KL, Mark DB (1996). Multivariable prognostic models: issues in developing "
    "models, evaluating assumptions and adequacy, and measuring and reducing errors. Statistics in "
    "Medicine 15, 361-387.",
)


class Bootstrap(Design):
    name, part_word, citations = "bootstrap", "resample", (_HARRELL,)
    refitted_where = "to the resamples"

    def split(self, cv: Any) -> list[Split]:
        if self.settings.correction == "nadeau_bengio":
            raise ValueError(
                "correction='nadeau_bengio' is for folds, and cannot be used with cv='bootstrap'. "
                "Leave correction out."
            )
        rows = np.arange(len(self.study.target))
        return [Split(rows, rows)]

    @property
    def n_resamples(self) -> int:
        return self.settings.n_resamples if self.trained else 0

    def join(
        self, parts: Sequence[Measured], *, pooled: bool, trained: bool, optimism: Optimism | None
    ) -> Joined:
        apparent = super().join(parts, pooled=pooled, trained=trained, optimism=None).inference
        if optimism is None:
            return Joined(apparent, {"apparent": apparent.values, "optimism": 0 * apparent.values})
        # Where influences cannot show the change, it is taken to be the most that is allowed for.
        change = np.nan_to_num(optimism.change, nan=np.inf, posinf=np.inf)
        corrected = apparent.with_instability(
            change if self.settings.correction else 0.0, optimism.variance
        ).moved_to(apparent.values - optimism.mean)
        # A distance that the correction would take below 0 loses only as much as it has.
        lost = apparent.values - corrected.values
        return Joined(corrected, {"apparent": apparent.values, "optimism": lost})

    @property
    def title(self) -> str:
        return (
            f"Bootstrap validation with {self.n_resamples} refits"
            if self.trained
            else super().title
        )

    def describe(self) -> str:
        if not self.trained:
            return "No model was fitted here, so there was no optimism to correct for."
        units = "subjects" if self.study.target.cluster is None else "groups"
        return (
            "Models were fitted to all the data, and their apparent performance was corrected for "
            f"optimism ({_HARRELL}): every step of fitting was repeated in {self.n_resamples} "
            f"resamples of the {units}, and the mean of a refit's performance in its resample, "
            "less that in the original data, was subtracted."
        )

    def describe_errors(self, *, any_resampled: bool) -> Iterator[str]:
        if not self.trained:
            yield from super().describe_errors(any_resampled=any_resampled)
            return
        yield (
            "The variance of a refitted model's result is the apparent one plus the Monte Carlo "
            "variance of its optimism."
        )
        if self.settings.correction:
            yield (
                "The first is enlarged, at most twofold, by how much the subjects' influences "
                "change from the full fit to a refit; it is doubled where it does not come from "
                "influences."
            )
