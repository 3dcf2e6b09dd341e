"""The wording of a report's caveats.

Advice in Python goes into sentences of its own, after the first: the page leaves those out.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from .._data.messages import listed
from .._results.site_pooling import TooSmall, why_too_small
from .._table.procedure import Caveat, Procedure
from .._table.question import Question
from . import words
from .design_words import words_for_design
from .question_words import at_risk, by_horizon, metric_label, with_event_names
from .words import quoted

#: A time and its landmark.
_Horizon = tuple[float, float | None]


class CaveatWriter:
    """Has a method for each kind of caveat, whose arguments are that caveat's facts."""

    def __init__(self, question: Question, procedure: Procedure) -> None:
        self._question, self._procedure = question, procedure
        self._design = words_for_design(question, procedure)

    def __call__(self, caveat: Caveat) -> str:
        return str(getattr(self, caveat.kind)(**caveat.facts))

    def _titles(self, metrics: Iterable[Any]) -> str:
        return quoted(metric_label(self._question, metric).title for metric in metrics)

    def _moment(self, time: float) -> str:
        return words.moment(time, self._question.unit, 4)

    def _at(self, horizon: _Horizon | None) -> str:
        return "" if horizon is None else f" at {words.horizon(*horizon, self._question.unit)}"

    def _subgroups(self, labels: Iterable[Any]) -> str:
        return quoted(words.subgroup(label, self._procedure.subgroup_name) for label in labels)

    # Warnings that were given along the way, and models that failed.

    def input_warning(self, text: str) -> str:
        return text

    def model_warning(
        self, text: str, models: Sequence[Any], horizon: _Horizon | None = None
    ) -> str:
        return f"For {quoted(models)}{self._at(horizon)}: {text}"

    def refit_warning(self, text: str, model: Any, count: int) -> str:
        n_refits = self._procedure.settings.n_resamples
        return self.model_warning(f"In {count} of {n_refits} bootstrap refits: {text}", [model])

    def failed_models(self, failures: Sequence[tuple[Any, Any, str]]) -> str:
        errors = " ".join(
            f"Model {model!r} failed on {self._design.part} {part} with {error}"
            for model, part, error in failures
        )
        return f"Some results are left out; see the report's failures. {errors}"

    def failed_refits(self, model: Any, count: int, error: str) -> str:
        return (
            f"{count} of {self._procedure.settings.n_resamples} refits of {quoted([model])} "
            f"failed, and are left out of its optimism. The first raised {error}"
        )

    # Scores that are not what they were taken for.

    def leak(self, model: Any, sign: str) -> str:
        does = {
            "times": "follows the observed times",
            "events": "separates those who had the event from those who were censored",
        }[sign]
        return (
            f"The score of {quoted([model])} {does} almost perfectly, which suggests that the "
            "outcome has leaked into it. Its results would then say nothing about new subjects. "
            "Check that it uses only what was known at the start of follow-up, and that these "
            "subjects were new to it."
        )

    def backward(self, model: Any, estimate: float, are_all_backward: bool) -> str:
        return (
            f"Model {model!r} scores {estimate:.3f}, far below 0.5: here its higher scores mean "
            f"lower risk. {self._how_to_reverse(model, are_all_backward)} Nothing was flipped."
        )

    def _how_to_reverse(self, model: Any, are_all_backward: bool) -> str:
        """Give the advice that can be followed for this kind of model, beside these others."""
        provenance = self._procedure.provenance
        if provenance[model].are_risks:
            return "If its values are survival probabilities, pass one minus them."
        if not provenance[model].is_model:
            return "If its values are predicted times or survival probabilities, negate them."
        # The option applies to every model in the report, and ready scores refuse it.
        is_option_usable = are_all_backward and all(p.is_model for p in provenance.values())
        where = "" if is_option_usable else ", in a report without the other models"
        return (
            "Either it predicts a time, as a regressor does, or what it learned from its training "
            "rows does not hold in these. If it predicts a time, set higher_is_risk=False in the "
            f"scorers{where}."
        )

    def flattered(self, model: Any, title: str, corrected: float, out_of_bag: float) -> str:
        return (
            f"The bootstrap flatters {quoted([model])}, as it does flexible models: its corrected "
            f"{words.in_sentence(title)} is {corrected:.3f}, and the subjects that the resamples "
            f"leave out give {out_of_bag:.3f} (.632+). Validate it in folds instead. That is cv=5."
        )

    # Assumptions that may not hold.

    def dependent_censoring(self, models: Sequence[Any]) -> str:
        return (
            f"Who is censored depends on the score of {quoted(models)}. These estimates take "
            "censoring to be unrelated to risk, so they may be biased, and their intervals may "
            "miss. Check first that the score uses nothing that became known during follow-up. "
            "Then allow for the censoring with censoring=CoxPHSurvivalAnalysis(), and covariates "
            "in X that explain it."
        )

    def changing_covariates(self, models: Sequence[Any]) -> str:
        return (
            f"The risks of {quoted(models)} are those of subjects whose values never change after "
            "the landmark. Where markers worsen before the event, they run far too low. For risks "
            "from the latest values, use LandmarkModel(model, landmarks)."
        )

    def departing_metrics(self, departures: Sequence[tuple[Any, Sequence[str]]]) -> str:
        question = self._question
        metrics = "; ".join(
            f"{self._titles([metric])} has its own {' and '.join(options)}"
            for metric, options in departures
        )
        events = "events"
        if question.cause is not None:
            events += with_event_names(question, f" of cause {question.cause}")
        who = at_risk(question) or words.since(question.landmark, None) or ", with no landmark"
        weights = "Kaplan-Meier" if question.censoring == "kaplan_meier" else "the given"
        rest = "counts"
        if question.times is not None:
            rest = "ROC curves, calibration, decision curves and counts"
        return (
            f"Not all metrics ask the same question: {metrics}. The {rest} are for {events} in all "
            f"subjects{who}, under {weights} censoring weights."
        )

    def censoring_ignored(self, metrics: Sequence[Any]) -> str:
        return (
            f"{self._titles(metrics)} cannot use the censoring weights of the other measures, and "
            "takes censoring to be unrelated to risk. Cox reweighting and weighting='pairs' have "
            "no place for such weights; the default method and weighting do."
        )

    def time_scale(self, models: Sequence[Any]) -> str:
        return (
            f"The risks of {quoted(models)} hold only if it was fitted on the same time scale as "
            "the outcome, such as age: its curves were read from each subject's entry onwards. "
            "If it was fitted to the time since entry, pass its risks in a PredictedRisk(...)."
        )

    def unweighted_fits(self) -> str:
        return (
            "The metrics are weighted, and the models were fitted without weights. If these undo "
            "a sampling by outcome, as in a case-cohort study, the models' risks are those of the "
            "sample and not of the cohort. Pass the weights as fit_weight= too."
        )

    def unweighted_metrics(self) -> str:
        return (
            "The models were fitted with weights, and the metrics are not weighted. If these undo "
            "a sampling by outcome, the results are those of the sample and not of the cohort. "
            "Then pass the weights as sample_weight= too."
        )

    def unfitted_rows(self, count: int) -> str:
        return (
            f"{words.count(count, 'row')} count in the metrics and have no weight in the fits. If "
            "rounding made those weights 0, the models were fitted to a biased part of the cohort: "
            "scale the weights up before rounding them."
        )

    # Too little data.

    def few_events(
        self, count: int, advised: int, metric: Any = None, needed: int = 0, width: float = 0.0
    ) -> str:
        text = (
            f"Few events: there {_only_events(count)}{by_horizon(self._question)}, where at least "
            f"{advised} are usually advised. Expect wide intervals; a test that finds no "
            "difference does not show that there is none."
        )
        if needed:
            text += (
                f" Judging by these data, about {needed:,} events would narrow the interval of "
                f"{self._titles([metric])} to a width of {width:g}."
            )
        return text

    def few_events_at_landmarks(
        self, landmarks: Sequence[float], counts: Sequence[int], advised: int
    ) -> str:
        fewest, landmark = min(zip(counts, landmarks, strict=True))
        return (
            f"Few events: at least {advised} are usually advised, which {len(counts)} of the "
            f"{len(self._question.horizons)} windows lack; that from {self._moment(landmark)} has "
            f"{fewest}. Expect wide intervals; a test that finds no difference does not show that "
            "there is none."
        )

    def few_groups(self, count: int) -> str:
        return f"Errors rest on only {count} groups, so intervals are very wide."

    def few_events_by(self, time: float, count: int) -> str:
        return f"There {_only_events(count)} by {self._moment(time)}."

    def few_followed(self, time: float, count: int) -> str:
        return f"Few are still followed at {self._moment(time)}: {count}."

    def parts_left_out(self, metric: Any, count: int, n_parts: int) -> str:
        where = "these data"
        if count < n_parts:
            parts = f"{count} of {n_parts} {self._design.part}s"
            where = f"{parts}, which are left out for all models alike"
        return f"There is no case with a control for {self._titles([metric])} in {where}."

    def undefined_horizons(self, times: Sequence[float]) -> str:
        return f"{_undefined_at(times, '')} These horizons are left out of the means."

    def partly_undefined_horizons(self, times: Sequence[float], means_lack_parts: bool) -> str:
        parts = f"{self._design.part}s"
        means = "These horizons are left out of the means there."
        if means_lack_parts:
            means = f"A mean is over those {parts} that reach all of its horizons."
        return f"{_undefined_at(times, f' in some {parts}')} {means}"

    def incomplete_subgroups(self, subgroups: Sequence[Any]) -> str:
        some = f"{self._design.part}s or horizons" if self._procedure.n_splits > 1 else "horizons"
        return (
            f"In the subgroups {self._subgroups(subgroups)}, some {some} have no case with a "
            "control, and are left out."
        )

    def uncalibrated_subgroups(self, subgroups: Sequence[Any]) -> str:
        return (
            f"In the subgroups {self._subgroups(subgroups)}, some measures of calibration are "
            "undefined: there are too few cases or controls, or the risks are all alike."
        )

    def failed_subgroups(self, subgroups: Sequence[Any], error: str) -> str:
        return (
            f"In the subgroups {self._subgroups(subgroups)}, some measures could not be computed. "
            f"The last raised {error}"
        )

    # Risks that were not judged.

    def no_times(self) -> str:
        return (
            "Calibration was not assessed, so nothing here shows that predicted risks are right. "
            "Pass times= to assess it, with net benefit."
        )

    def no_starting_point(self) -> str:
        return (
            "Calibration was not assessed: with late entry or start/stop rows there is no one "
            "starting point. Pass landmark=, as a time or 'entry'."
        )

    def no_calibration(self, horizon: _Horizon | None, reason: str) -> str:
        return f"Calibration was not assessed{self._at(horizon)}. {reason}"

    def no_brier_score(self, models: Sequence[Any], reason: str) -> str:
        return f"There is no Brier score for {quoted(models)}. {reason}"

    def no_risks(self, models: Sequence[Any], reason: str) -> str:
        return (
            f"Calibration was not assessed for {quoted(models)}, nor the Brier score or net "
            f"benefit: only a ranking was given. {reason}"
        )

    def reference_without_risks(self) -> str:
        return (
            "Brier scores and net benefits are not tested against each other, as the reference "
            "has none. Choose another with reference=."
        )

    # The design.

    def not_refitted(self, models: Sequence[Any], may_be_out_of_fold: bool) -> str:
        text = (
            f"Not refitted {self._design.refitted_where}: {quoted(models)}. If any of these was "
            "fitted or chosen on these data, it looks better than it is."
        )
        if may_be_out_of_fold:
            text += (
                " Pass predictions that were cross-validated elsewhere as OutOfFold(values, fold)."
            )
        return text

    def bare_predictions(self, models: Sequence[Any]) -> str:
        return (
            f"The values of {quoted(models)} count as those of fixed models. If they come from "
            "cross-validation, the errors leave out the training, and tests reject too often. "
            "Then pass each as OutOfFold(values, fold)."
        )

    def future_in_training(self) -> str:
        return (
            "The training rows were split by time, but kept their whole follow-up, so the models "
            "have seen events from the time that they are tested on, and may look far better than "
            "they would have been. TimeSeriesSplit cannot hide those; cv=Backtest(start, cutoffs) "
            "does."
        )

    def too_recent(self, periods: Sequence[int], times: Sequence[float]) -> str:
        names = words.series(self._design.periods[period] for period in periods)
        which = f"The period {names} is" if len(periods) == 1 else f"The periods {names} are"
        return (
            f"{which} too recent for {words.series(map(self._moment, times))}: the data end before "
            "anyone there can have been followed so long. Results at that horizon are those of the "
            "earlier periods, as are any mean over horizons and the skill at every horizon. A "
            "concordance covers a shorter time there."
        )

    def unequal_folds(self, smallest: int, largest: int, are_groups: bool) -> str:
        what = "are single groups of" if are_groups else "have"
        fix = "To pool centres by a meta-analysis, pass them as sites=."
        if self._design.periods:
            fix = "Choose cut-offs that make the periods more alike in size."
        return (
            f"The {self._design.part}s {what} {smallest:,} to {largest:,} rows, and count alike in "
            f"the mean, so the small ones can carry it away. {fix}"
        )

    def short_follow_up(self, longest: float, span: float) -> str:
        return (
            f"Follow-up is read as at most {longest:.3g}, on a calendar that spans {span:.3g} in "
            "the same unit. If that is wrong, the fits have seen the future. Check the Backtest's "
            "unit= and start; naming the unit as time_unit= confirms it."
        )

    def sites_among_covariates(self, columns: Sequence[Any]) -> str:
        return (
            f"The models were given the column of sites, {quoted(columns)}, with the other "
            "covariates. One that uses it cannot predict for a new site, and its results here "
            "mislead. Drop it from X, and pass its values as sites=."
        )

    def too_small_sites(
        self, sites: Sequence[Any], measures: str, times: Sequence[float], in_subgroups: bool
    ) -> str:
        what, reason = {
            "calibration": ("the calibration intercept, slope and curve", TooSmall.FEW_CASES),
            "mean_skill": ("the mean of the skill over several horizons", TooSmall.FEW_CASES),
            "risks": (
                "observed / expected, the Brier score and net benefit",
                TooSmall.FEW_FOLLOWED,
            ),
        }[measures]
        if 0 < len(times) < len(self._question.horizons):
            what += f" at {words.series(map(self._moment, times))}"
        if in_subgroups:
            what += " within some subgroups"
        return why_too_small(what, sites, self._procedure.n_splits, reason)

    def subgroups_in_one_site(self, subgroups: Sequence[Any]) -> str:
        return (
            f"The subgroups {self._subgroups(subgroups)} lie within a single site each, so nothing "
            "shows how their sites vary, and they have no intervals. See those sites' own results."
        )

    def unpooled_sites(self, sites: Sequence[Any]) -> str:
        lacking = "an error" if self._procedure.settings.asymptotic else "a value"
        return (
            f"{len(sites)} of {self._procedure.n_splits} sites have too few cases or controls, or "
            f"too short a follow-up, for {lacking} of some measures, and are not pooled for those: "
            f"{quoted(sites)}."
        )

    def too_few_sites(self) -> str:
        return "Fewer than two sites can be pooled, so there are no intervals."


def _only_events(count: int) -> str:
    return "is only 1 event" if count == 1 else f"are only {count} events"


def _undefined_at(times: Sequence[float], where: str) -> str:
    shown = listed(float(f"{time:.6g}") for time in times)
    return (
        f"At times {shown} a metric is undefined{where}, for want of cases, controls or follow-up."
    )
