"""What a report says of each design: its title, and its sentences of the methods."""

from collections.abc import Iterator
from itertools import pairwise
from typing import ClassVar

from .._methods.description import Citation
from .._table.procedure import Procedure
from .._table.question import Output, Question
from .question_words import at_risk
from .words import count, percent, quoted, series

_NADEAU = Citation(
    "Nadeau and Bengio 2003",
    "Nadeau C, Bengio Y (2003). Inference for the generalization error. Machine Learning 52, "
    "239-281.",
)
_BAYLE = Citation(
    "Bayle et al. 2020",
    "Bayle P, Bayle A, Janson L, Mackey L (2020). Cross-validation confidence intervals for test "
    "error. Advances in Neural Information Processing Systems 33, 16339-16350.",
)
_HARRELL = Citation(
    "Harrell et al. 1996",
    "Harrell FE, Lee KL, Mark DB (1996). Multivariable prognostic models: issues in developing "
    "models, evaluating assumptions and adequacy, and measuring and reducing errors. Statistics in "
    "Medicine 15, 361-387.",
)
_SNELL = Citation(
    "Snell et al. 2018",
    "Snell KIE, Ensor J, Debray TPA, Moons KGM, Riley RD (2018). Meta-analysis of prediction model "
    "performance across multiple studies. Statistical Methods in Medical Research 27, 3505-3522.",
)
_KNAPP = Citation(
    "Knapp and Hartung 2003",
    "Knapp G, Hartung J (2003). Improved tests for a random effects meta-regression with a single "
    "covariate. Statistics in Medicine 22, 2693-2710.",
)


class DesignWords:
    """The words for models that are scored as they were given. Other designs override these."""

    citations: ClassVar[tuple[Citation, ...]] = ()
    #: What to call one of the sets of test rows.
    part: ClassVar[str] = "fold"
    #: Completes "Not refitted ...".
    refitted_where: ClassVar[str] = "in the folds"

    def __init__(self, question: Question, procedure: Procedure) -> None:
        self.question, self.procedure = question, procedure
        self.facts, self.settings = procedure.design_facts, procedure.settings

    @property
    def periods(self) -> list[str]:
        """The splits in words, if they are periods of the calendar."""
        return []

    @property
    def title(self) -> str:
        return "Validation" if self.procedure.trained else "Validation without refitting"

    def describe(self) -> str:
        """Return the first sentence of the methods."""
        return (
            "No model was fitted here: each was scored as it was given. The results hold for new "
            "subjects only if these data played no part in fitting or choosing it."
        )

    def describe_units(self) -> Iterator[str]:
        """Say which rows are not taken to be independent."""
        if self.procedure.n_groups is not None:
            some = ", or those of them that are at risk" if at_risk(self.question) else ""
            yield f"Errors are clustered by {self.procedure.n_groups:,} groups{some}."
        elif self.procedure.has_subjects:
            yield "The rows of one subject count as one unit."

    def describe_errors(self, *, any_resampled: bool) -> Iterator[str]:
        yield "The uncertainty is that of testing these fitted models, not of training them."

    def describe_intervals(self) -> str:
        level = percent(self.settings.confidence_level)
        if self.settings.asymptotic:
            return f"Intervals are {level} normal intervals."
        return (
            f"Tests and {level} intervals use Student's t, with degrees of freedom from the "
            "effective number of cases or controls, and the logit scale for a measure from 0 "
            "to 1."
        )


class _Folds(DesignWords):
    citations = (_NADEAU, _BAYLE)

    @property
    def _layout(self) -> str:
        """Write "5 folds, repeated 4 times". Splits that do not divide the rows are no folds."""
        n_splits, n_repeats = self.procedure.n_splits, self.facts["n_repeats"]
        if n_repeats is None:
            return f"{n_splits} splits"
        folds = f"{n_splits // n_repeats} folds"
        return f"{folds}, repeated {n_repeats} times" if n_repeats > 1 else folds

    @property
    def _splitter(self) -> str:
        name, seed = self.facts["splitter"], self.facts["seed"]
        if name is None:
            return "given splits"
        if seed is not None:
            return f"{name}, with seed {seed}"
        return f"{name}, shuffled without a fixed seed" if self.facts["is_random"] else str(name)

    @property
    def title(self) -> str:
        if not self.procedure.trained:
            return super().title
        if self.procedure.n_splits == 1:
            return "Hold-out validation"
        return f"Cross-validation over {self._layout}"

    def describe(self) -> str:
        if self.procedure.n_splits == 1:
            scored = f"scored on a hold-out of {self.facts['n_test']:,} rows ({self._splitter})."
            if self.procedure.trained:
                return f"Models were fitted to {self.facts['n_train']:,} rows, and {scored}"
            return f"Models were {scored}"
        how = f"{self._layout} ({self._splitter})"
        how += "; each test fold was scored by itself and the scores were averaged."
        if self.procedure.trained:
            return f"Models were compared by cross-validation over {how}"
        return f"No model was fitted. The data were divided into {how}"

    def describe_units(self) -> Iterator[str]:
        if not self.settings.asymptotic:
            yield from super().describe_units()
        elif self.procedure.has_subjects:
            yield "The rows of one subject count as one unit."

    def describe_errors(self, *, any_resampled: bool) -> Iterator[str]:
        has_folds, corrected = self.procedure.n_splits > 1, self.facts["corrected"]
        has_risks, provenance = Output.RISKS in self.question.outputs, self.procedure.provenance
        if has_folds and self.settings.asymptotic:
            yield "Variances come from the folds' own."
        elif has_folds:
            yield "Variances come from the folds' own, completed by the spread between the folds."
        are_all_corrected = len(corrected) == len(self.procedure.provenance)
        whose = "" if are_all_corrected else " that involve a refitted model"
        overlap = f"widened for the overlap of the training sets ({_NADEAU})"
        if not corrected:
            yield from super().describe_errors(any_resampled=any_resampled)
        elif self.facts["is_adaptive"] and any(provenance[m].is_model for m in corrected):
            yield (
                f"Variances{whose} are enlarged, at most twofold, by how much the subjects' "
                "influences change when a fold is scored by the next fold's model: this package's "
                f"estimate of the instability of {_BAYLE}."
            )
            if without_fits := [m for m in corrected if not provenance[m].is_model]:
                yield (
                    f"That needs the fits, so the errors of {quoted(without_fits)}, and of any "
                    f"difference from or to them, are instead {overlap}. Their skill, calibration "
                    "and net benefit take the risks as fixed."
                )
            if has_risks:
                yield "The limits of ICI, E50 and E90 take the out-of-fold risks as fixed."
            if any_resampled:
                yield f"Errors that come from resamples are instead {overlap}."
        else:
            yield f"Errors{whose} are {overlap}."
            if has_folds and has_risks:
                yield "Those of skill, calibration and net benefit take the risks as fixed."
        lacks_fits = not all(provenance[model].is_model for model in corrected)
        if self.facts["is_adaptive"] and lacks_fits and has_risks and len(provenance) > 1:
            yield "Without the fits, the variance of a difference in net benefit is doubled."


class _Backtest(_Folds):
    part, refitted_where = "period", "at the cut-offs"

    @property
    def periods(self) -> list[str]:
        cutoffs = self.facts["cutoffs"]
        return [*(f"{a} to {b}" for a, b in pairwise(cutoffs)), f"from {cutoffs[-1]}"]

    @property
    def title(self) -> str:
        return f"Backtest over {count(self.procedure.n_splits, 'period')}"

    def describe(self) -> str:
        cutoffs = series(self.facts["cutoffs"])
        scored = "Each period was scored by itself, and the scores were averaged."
        if not self.procedure.trained:
            return (
                f"No model was fitted. Subjects were divided into periods by when they started, at "
                f"{cutoffs}; those who started earlier were left out. {scored}"
            )
        return (
            f"Models were backtested at the calendar times {cutoffs}. At each of these cut-offs, "
            "they were fitted to the subjects who had started before it, with follow-up censored "
            "at the cut-off, and tested on those who started from then until the next, or the "
            f"end. {scored}"
        )


class _Bootstrap(DesignWords):
    citations, part, refitted_where = (_HARRELL,), "resample", "to the resamples"

    @property
    def title(self) -> str:
        if not self.procedure.trained:
            return super().title
        return f"Bootstrap validation with {self.settings.n_resamples} refits"

    def describe(self) -> str:
        if not self.procedure.trained:
            return "No model was fitted here, so there was no optimism to correct for."
        units = "subjects" if self.procedure.n_groups is None else "groups"
        return (
            "Models were fitted to all the data, and their apparent performance was corrected for "
            f"optimism ({_HARRELL}): every step of fitting was repeated in "
            f"{self.settings.n_resamples} resamples of the {units}, and the mean of a refit's "
            "performance in its resample, less that in the original data, was subtracted."
        )

    def describe_errors(self, *, any_resampled: bool) -> Iterator[str]:
        if not self.procedure.trained:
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


class _Sites(DesignWords):
    citations, part, refitted_where = (_SNELL, _KNAPP), "site", "to the other sites"

    @property
    def title(self) -> str:
        kind = "Internal-external cross-validation" if self.procedure.trained else "Validation"
        return f"{kind} at {self.procedure.n_splits} sites"

    def describe(self) -> str:
        how = "by the models as they were given"
        if self.procedure.trained:
            how = "by models that were fitted to the other sites"
        return f"Each of {self.procedure.n_splits} sites was scored by itself, {how}."

    def describe_errors(self, *, any_resampled: bool) -> Iterator[str]:
        scales = (
            "on the logit scale for a measure from 0 to 1 and the log scale for observed/expected "
            f"({_SNELL})"
        )
        if self.settings.asymptotic:
            yield f"The sites' results were pooled by random effects (REML), {scales}."
        else:
            yield (
                "The sites' results were pooled by random effects (REML). Each site's variance was "
                "a common constant over its size: its cases for a measure of ranking, its expected "
                "events for calibration, and its subjects for the Brier score and net benefit. "
                f"Limits and the variance between sites are {scales}."
            )
        yield "ICI, E50 and E90 are means over the sites, without an interval."

    def describe_intervals(self) -> str:
        if self.settings.asymptotic:
            return super().describe_intervals()
        return (
            f"Tests and {percent(self.settings.confidence_level)} intervals follow {_KNAPP}, and "
            "are never narrower than the plain ones. A prediction interval is for a new site."
        )


#: By the name of the design.
DESIGN_WORDS: dict[str, type[DesignWords]] = {
    "prefit": DesignWords,
    "folds": _Folds,
    "backtest": _Backtest,
    "bootstrap": _Bootstrap,
    "sites": _Sites,
}


def words_for_design(question: Question, procedure: Procedure) -> DesignWords:
    return DESIGN_WORDS[procedure.design](question, procedure)
