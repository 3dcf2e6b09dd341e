"""The methods section of a report, from the options that were used."""

import platform
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from numbers import Integral
from typing import Any

import pandas as pd

from .._methods.description import Citation
from .._metrics.calibration import CALIBRATION
from .._metrics.description import CONTROLS, value_range
from .._metrics.net_benefit import NET_BENEFIT
from .._models.fitting import describe, is_model, libraries
from .._report import words
from .._report.findings import MetricLabel, rows_of
from .._version import __version__
from .caveats import quoted
from .cohort_facts import count_events, count_subjects
from .frames import Frames
from .risk_frames import MOST_RESAMPLED_ROWS
from .scoring import at_times
from .study import Study

_HOLM = Citation(
    "Holm 1979",
    "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
    "of Statistics 6, 65-70.",
)
_NADEAU = Citation(
    "Nadeau and Bengio 2003",
    "Nadeau C, Bengio Y (2003). Inference for the generalization error. Machine Learning 52, "
    "239-281.",
)
(_VAN_GELOVEN,), (_VICKERS,) = (
    metric.methods[0].citations for metric in (CALIBRATION, NET_BENEFIT)
)


@dataclass(frozen=True)
class MethodsText:
    """`seed` is the user's ``random_state``. `has_risks` says that calibration was assessed."""

    frames: Frames
    curves: pd.DataFrame
    labels: Mapping[Any, MetricLabel]
    unit: str | None
    seed: Any
    has_risks: bool

    @property
    def study(self) -> Study:
        return self.frames.study

    @property
    def _metrics(self) -> list[Any]:
        return [metric for metric in self.study.scorers if self.frames.scored_models(metric)]

    def summary(self, horizon: float | None) -> str:
        study = self.study
        n_events = count_events(study.cohort, study.cause, horizon or float("inf"))
        events = f"{n_events:,} events" + (
            "" if study.cause is None else f" of cause {study.cause}"
        )
        events += "" if horizon is None else f" by {words.moment(horizon, self.unit, 4)}"
        how = "Validation without refitting"
        if any(map(study.is_trained, study.models)):
            how = f"Cross-validation over {len(study.splits)} splits"
        return f"{how}, on {count_subjects(study.cohort):,} subjects with {events}."

    def methods(self) -> tuple[str, list[str]]:
        """Return the paragraphs, and the references that they cite."""
        metrics = [*map(self._metric, self._metrics), *self._controls()]
        paragraphs = (
            self._design(),
            metrics,
            self._at_horizon(),
            self._uncertainty(),
            self._software(),
        )
        text = "\n\n".join(filter(None, map(" ".join, paragraphs)))
        cited = {_HOLM, _NADEAU, _VAN_GELOVEN, _VICKERS}
        cited.update(*(scorer.wording().citations for scorer in self.study.scorers.values()))
        references = {citation.reference for citation in cited if citation.key in text}
        return text, sorted(references, key=str.casefold)

    def _design(self) -> Iterator[str]:
        study = self.study
        how = f"{len(study.splits)} splits ({study.splitter or 'given splits'})"
        averaged = "each test fold was scored by itself and the scores were averaged"
        if study.splits[0].train is None:
            yield "Models were fitted beforehand, and scored on these data as a held-out set."
        elif any(map(study.is_trained, study.models)):
            yield f"Models were compared by cross-validation over {how}; {averaged}."
        else:
            yield f"No model was fitted. The data were divided into {how}; {averaged}."
        ready = [name for name, model in study.models.items() if not is_model(model)]
        if ready:
            yield f"Ready predictions were not refitted: {', '.join(map(str, ready))}."
        if fixed := [str(m) for m in study.models if not (study.is_trained(m) or m in ready)]:
            yield f"These were not refitted, but used as they were given: {', '.join(fixed)}."
        for name, model in study.models.items():
            if name not in ready:
                yield f"{quoted([name])} is {describe(model)}."
        if self.unit is not None:
            yield f"Times are in {self.unit}."

    def _metric(self, metric: Any) -> str:
        scorer, folds = self.study.scorers[metric], self.frames.used(metric)
        curves = rows_of(self.curves, "metric", metric)
        if len(curves) and getattr(scorer, "landmark", None) is None:
            scorer = at_times(scorer, curves["time"][curves["n_folds"] > 0].unique())
        wording = scorer.wording()
        details = list(wording.details)
        if (remark := self.labels[metric].remark) == CONTROLS[
            "event_free"
        ] and remark not in details:
            details.append(remark)
        for width in ("span", "bandwidth"):
            if used := [value for fold in folds for name, value in fold.widths if name == width]:
                chosen = " chosen by leave-one-out" * isinstance(getattr(scorer, width), str)
                details.append(f"a {width} of {value_range(used)}{chosen}")
        text = wording.text + (f", with {' and '.join(details)}" if details else "")
        errors = "each subject's influence"
        if any(fold.is_resampled for fold in folds):
            errors = (
                f"{self.frames.pooling.settings.n_resamples} bootstrap resamples of the subjects"
            )
        title = self.labels[metric].title
        subject = "We report" if title.startswith(scorer.title) else f"{quoted([title])} is"
        text = f"{subject} {text}; its standard errors come from {errors}."
        if n_left_out := len(self.frames.folds[metric]) - len(folds):
            text += f" Folds without a case and a control for it ({n_left_out}) were left out."
        return text

    def _controls(self) -> Iterator[str]:
        for metric in self._metrics:
            scorer = self.study.scorers[metric]
            if not scorer.has_horizons and self.labels[metric].remark == CONTROLS["event_free"]:
                yield (
                    "The concordance does not count those who failed from another cause as "
                    f'controls; ConcordanceScorer(cause={scorer.cause}, controls="non_cases") '
                    f"does, and with tau at the horizon gives the C of {_VAN_GELOVEN}."
                )
                return

    def _at_horizon(self) -> Iterator[str]:
        study = self.study
        if study.times is not None:
            horizon, in_folds = words.moment(study.last_time, self.unit), len(study.splits) > 1
            if in_folds:
                yield (
                    f"ROC curves at {horizon} are the folds' mean sensitivity at each false "
                    "positive rate."
                )
            if self.has_risks:
                pooled = " on the pooled out-of-fold risks, which were taken as fixed" * in_folds
                observed = "Kaplan-Meier" if study.cause is None else "Aalen-Johansen"
                fitted, benefit = (
                    m.methods[0].describe({}).text for m in (CALIBRATION, NET_BENEFIT)
                )
                yield (
                    f"Calibration and net benefit were assessed at {horizon}{pooled}, against "
                    f"{observed} risks. The calibration intercept, slope and curve (a restricted "
                    f"cubic spline with three knots) come from {fitted}, and the net benefit from "
                    f"{benefit}."
                )
            if self.has_risks and len(study.tested_rows) <= MOST_RESAMPLED_ROWS:
                count = self.frames.pooling.settings.n_resamples
                yield f"The errors of ICI, E50 and E90 come from {count} resamples."
        if study.subgroups is not None:
            yield "The same predictions were scored again within each subgroup."

    def _uncertainty(self) -> Iterator[str]:
        study, pooling = self.study, self.frames.pooling
        settings, in_folds = pooling.settings, study.splits[0].train is not None
        if study.weight is not None:
            yield "Sample weights entered the metrics, but not the fitting of the models."
        if study.target.cluster is not None and not (settings.asymptotic and in_folds):
            yield f"Errors are clustered by {study.target.cluster.max() + 1:,} groups."
        elif study.target.subject is not None:
            yield "The rows of one subject count as one unit."
        if len(study.splits) > 1:
            spread = "" if settings.asymptotic else ", completed by the spread between the folds"
            yield f"Variances come from the folds' own{spread}."
        corrected = [name for name in study.models if pooling.is_corrected(study.is_trained(name))]
        if corrected:
            whose = "" if len(corrected) == len(study.models) else " that involve a refitted model"
            yield f"Errors{whose} are widened for the overlap of the training sets ({_NADEAU})."
        else:
            yield "The uncertainty is that of testing these fitted models, not of training them."
        level = words.percent(settings.confidence_level)
        if settings.asymptotic:
            yield f"Intervals are {level} normal intervals."
        else:
            yield (
                f"Tests and {level} intervals use Student's t, with degrees of freedom from the "
                "effective number of cases or controls, and the logit scale for a measure from 0 "
                "to 1."
            )
        if len(study.models) > 1:
            yield (
                "Differences from the reference are paired. Their two-sided p-values are adjusted "
                f"({_HOLM}) over all metrics and models, and those at single horizons separately."
            )

    def _software(self) -> Iterator[str]:
        models = filter(is_model, self.study.models.values())
        names = sorted({"numpy", "scipy", "scikit-learn"}.union(*map(libraries, models)))
        versions = [f"sksurv-tdroc {__version__}"]
        for name in names:
            with suppress(PackageNotFoundError):
                versions.append(f"{name} {version(name)}")
        yield f"The software was {', '.join(versions)} and Python {platform.python_version()}."
        is_fixed = isinstance(self.seed, Integral)
        yield f"The seed for any resampling was {self.seed if is_fixed else 'not fixed'}."
