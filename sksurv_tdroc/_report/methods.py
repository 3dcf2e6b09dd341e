"""A report's methods section, and the works that it cites."""

import platform
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from numbers import Integral
from typing import Any

from .._methods.description import Citation, Wording
from .._metrics.calibration import CALIBRATION
from .._metrics.description import CONTROLS, value_range
from .._metrics.net_benefit import NET_BENEFIT
from .._table.procedure import AnalysisFacts, Procedure
from .._table.question import Question
from .._version import __version__
from . import words
from .design_words import DesignWords, words_for_design
from .question_words import horizon_in_words, metric_label, with_event_names
from .words import quoted

_HOLM = Citation(
    "Holm 1979",
    "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
    "of Statistics 6, 65-70.",
)
_COCHRAN = Citation(
    "Cochran 1954",
    "Cochran WG (1954). The combination of estimates from different experiments. Biometrics 10, "
    "101-129.",
)


@dataclass(frozen=True, kw_only=True)
class Methods:
    question: Question
    procedure: Procedure
    #: The analyses that gave a result for some model.
    analyses: Sequence[AnalysisFacts]
    #: Whether any error, also in a subgroup, comes from resamples.
    any_resampled: bool
    #: How each metric's estimator describes itself.
    wordings: Mapping[Any, Wording]
    #: What kind of model each is, as in "a random survival forest". Ready predictions have none.
    model_kinds: Mapping[Any, str]
    #: The distributions that the models come from.
    libraries: Iterable[str]

    @cached_property
    def design(self) -> DesignWords:
        return words_for_design(self.question, self.procedure)

    @cached_property
    def text(self) -> str:
        paragraphs = (
            self._models(),
            [self._metric(analysis) for analysis in self.analyses if analysis.kind == "metric"],
            self._other_analyses(),
            self._uncertainty(),
            self._software(),
        )
        return "\n\n".join(filter(None, map(" ".join, paragraphs)))

    @property
    def references(self) -> list[str]:
        known = {_HOLM, _COCHRAN, *self.design.citations}
        known.update(*(method.citations for method in (*CALIBRATION.methods, *NET_BENEFIT.methods)))
        known.update(*(wording.citations for wording in self.wordings.values()))
        cited = {citation.reference for citation in known if citation.key in self.text}
        return sorted(cited, key=str.casefold)

    def _models(self) -> Iterator[str]:
        yield self.design.describe()
        untrained = {m: p for m, p in self.procedure.provenance.items() if not p.is_trained}
        if ready := [str(model) for model, p in untrained.items() if not p.is_model]:
            yield f"Ready predictions were not refitted: {', '.join(ready)}."
        if fixed := [str(model) for model, p in untrained.items() if p.is_model]:
            yield f"These were not refitted, but used as they were given: {', '.join(fixed)}."
        provenances = self.procedure.provenance.items()
        if elsewhere := [model for model, p in provenances if p.is_trained and not p.is_model]:
            yield f"The predictions of {quoted(elsewhere)} were made elsewhere, on the same splits."
        for model, kind in self.model_kinds.items():
            yield f"{quoted([model])} is {kind}."
        if self.question.unit is not None:
            yield f"Times are in {self.question.unit}."

    def _metric(self, analysis: AnalysisFacts) -> str:
        name, question = analysis.request, self.question
        metric, label = question.metrics[name], metric_label(question, name)
        details = list(self.wordings[name].details)
        if label.remark == CONTROLS["event_free"] and label.remark not in details:
            details.append(label.remark)
        for option, widths in analysis.smoothing.items():
            details.append(f"a {option} of {value_range(widths)}")
            if isinstance(metric.options[option], str):
                details[-1] += " chosen by leave-one-out"
        what = with_event_names(question, self.wordings[name].text)
        if details:
            what += f", with {' and '.join(details)}"
        errors = "each subject's influence"
        if analysis.is_resampled:
            errors = f"{self.procedure.settings.n_resamples} bootstrap resamples of the subjects"
        has_our_title = label.title.startswith(metric.measure.title)
        opening = "We report" if has_our_title else f"{quoted([label.title])} is"
        text = f"{opening} {what}; its standard errors come from {errors}."
        if n_left_out := analysis.n_parts - analysis.n_parts_used:
            parts = f"{self.design.part.capitalize()}s"
            text += f" {parts} without a case and a control for it ({n_left_out}) were left out."
        return text

    def _other_analyses(self) -> Iterator[str]:
        by_kind = {analysis.kind: analysis for analysis in self.analyses}
        for kind, analysis in by_kind.items():
            if kind in ANALYSIS_WORDS:
                yield from ANALYSIS_WORDS[kind](self, analysis)
        if self.procedure.subgroups:
            column = self.procedure.subgroup_name
            by = "" if column is None else f" by {words.name(column)}"
            yield f"The same predictions were scored again within each subgroup{by}."
            yield (
                "Subgroups were compared by Cochran's Q (Cochran 1954), on an F distribution, with "
                "each variance at least that which the subgroup's size implies."
            )

    def _uncertainty(self) -> Iterator[str]:
        procedure = self.procedure
        if procedure.has_fit_weight:
            yield "Models were fitted with weights."
        if procedure.has_sample_weight and procedure.trained and not procedure.has_fit_weight:
            yield "Sample weights entered the metrics, but not the fitting of the models."
        elif procedure.has_sample_weight:
            yield "Sample weights entered the metrics."
        yield from self.design.describe_units()
        yield from self.design.describe_errors(any_resampled=self.any_resampled)
        yield self.design.describe_intervals()
        if len(procedure.provenance) > 1:
            yield (
                "Differences from the reference are paired. Their two-sided p-values are adjusted "
                f"({_HOLM}) over all metrics and models; those at single horizons, in net benefit "
                "and in subgroups are each adjusted separately."
            )

    def _software(self) -> Iterator[str]:
        versions = [f"sksurv-tdroc {__version__}"]
        for name in sorted({"numpy", "scipy", "scikit-learn", *self.libraries}):
            with suppress(PackageNotFoundError):
                versions.append(f"{name} {version(name)}")
        yield f"The software was {', '.join(versions)} and Python {platform.python_version()}."
        seed = self.procedure.settings.random_state
        seed = seed if isinstance(seed, Integral) else "not fixed"
        yield f"The seed for any resampling was {seed}."


def _skill(methods: Methods, analysis: AnalysisFacts) -> Iterator[str]:
    yield (
        "The null Brier score is that of giving everyone the observed risk, and the skill is the "
        "share of it that a model removes."
    )
    if analysis.pools_splits:
        yield "Both come from the pooled out-of-fold risks."


def _roc(methods: Methods, analysis: AnalysisFacts) -> Iterator[str]:
    at = horizon_in_words(methods.question, methods.question.last)
    if methods.question.has_incident_roc:
        yield (
            f"ROC curves at {at} are incident ones: the cases fail at that time, and the controls "
            "are still at risk."
        )
    if methods.procedure.n_splits > 1:
        yield (
            f"ROC curves at {at} are the {methods.design.part}s' mean sensitivity at each false "
            "positive rate."
        )


def _calibration(methods: Methods, analysis: AnalysisFacts) -> Iterator[str]:
    question, horizons = methods.question, methods.question.horizons
    at = horizon_in_words(question, horizons[0]) if len(horizons) == 1 else "each horizon"
    if analysis.pools_splits:
        at += ", on the pooled out-of-fold risks"
    options: dict[str, Any] = {"method": question.calibration_method, "censoring": None}
    observed = "Kaplan-Meier risks" if question.cause is None else "Aalen-Johansen risks"
    if question.censoring != "kaplan_meier":
        options["censoring"] = question.censoring  # the phrases ask only whether there is any
        observed = "the share of cases under the censoring weights"
    slope, intercept = (
        CALIBRATION.method(chosen).describe(chosen).text
        for chosen in (options, options | {"method": "pseudo"})
    )
    yield f"Calibration and net benefit were assessed at {at}, against {observed}."
    if slope == intercept:
        yield f"The calibration intercept and slope come from {slope}."
    else:
        yield f"The calibration slope comes from {slope}, and the intercept from {intercept}."
    curve = CALIBRATION.method(options).describe_curve(options)
    yield f"The calibration curve (a restricted cubic spline with three knots) comes from {curve}."
    yield f"The net benefit comes from {NET_BENEFIT.methods[0].describe(options).text}."
    if analysis.n_parts == 1:
        yield "The limits of ICI, E50 and E90 come from curves drawn around the fitted one."


def _expected_auc(methods: Methods, analysis: AnalysisFacts) -> Iterator[str]:
    yield (
        "The expected AUC counts each subject as a case by its predicted risk, and as a control by "
        "the rest, so it uses no outcome."
    )


#: The sentences of each analysis other than a metric, by its kind.
ANALYSIS_WORDS: dict[str, Callable[[Methods, AnalysisFacts], Iterable[str]]] = {
    "skill": _skill,
    "roc": _roc,
    "calibration": _calibration,
    "expected_auc": _expected_auc,
}
