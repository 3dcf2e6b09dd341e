"""The cohort table and the methods paragraph of a report, from the options that were used."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._counting.product_limit import ProductLimit
from .._data.cohort import Cohort
from .._methods.description import Citation
from .._metrics.description import value_range
from .._models.fitting import is_model
from .frames import Frames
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


def describe_cohort(cohort: Cohort) -> dict[str, str]:
    """Count the rows of positive weight, without their weights."""
    subject = cohort.rows if cohort.subject is None else cohort.subject
    n_subjects, causes = len(np.unique(subject)), cohort.causes()
    facts = {"Subjects": f"{n_subjects:,}"}
    if n_subjects != len(cohort):
        facts["Rows"] = f"{len(cohort):,}"
    for cause in causes:
        name = "Events" if len(causes) == 1 else f"Events of cause {cause}"
        facts[name] = f"{(cohort.event == cause).sum():,}"
    last = np.arange(len(cohort))
    if cohort.entry is not None:  # only a subject's last row ends its follow-up
        last = np.sort(len(cohort) - 1 - np.unique(subject[::-1], return_index=True)[1])
    censored, time = cohort.event[last] == 0, cohort.time[last]
    facts["Censored"] = f"{censored.sum():,}"
    halved = ProductLimit(np.ones(len(last)), censored).survival[1:] <= 0.5
    median = f"{time[halved.argmax()]:.5g}" if halved.any() else "not reached"
    facts["Median follow-up (reverse Kaplan-Meier)"] = median
    facts["Longest follow-up"] = f"{time[-1]:.5g}"
    return facts


def describe_methods(frames: Frames) -> tuple[str, list[str]]:
    """Return the methods paragraph, and the references that it cites."""
    study = frames.study
    metrics = [metric for metric in study.scorers if frames.scored_models(metric)]
    sentences = [
        *_describe_design(study),
        *(_describe_metric(frames, metric) for metric in metrics),
        *_describe_uncertainty(frames),
    ]
    text = " ".join(sentences)
    cited = {_HOLM, _NADEAU}.union(*(s.wording().citations for s in study.scorers.values()))
    return text, sorted(citation.reference for citation in cited if citation.key in text)


def _names(models: Iterable[Any]) -> str:
    return ", ".join(map(str, models))


def _describe_design(study: Study) -> Iterator[str]:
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
        yield f"Ready scores were used without fitting for: {_names(ready)}."
    if fixed := [name for name in study.models if not (study.is_trained(name) or name in ready)]:
        yield f"These models were not refitted, but used as they were given: {_names(fixed)}."


def _describe_metric(frames: Frames, metric: Any) -> str:
    scorer, folds = frames.study.scorers[metric], frames.used(metric)
    wording = scorer.wording()
    details = list(wording.details)
    for width in ("span", "bandwidth"):
        if used := [value for fold in folds for name, value in fold.widths if name == width]:
            chosen = " chosen by leave-one-out" if isinstance(getattr(scorer, width), str) else ""
            details.append(f"a {width} of {value_range(used)}{chosen}")
    text = wording.text + (f", with {' and '.join(details)}" if details else "")
    errors = "each subject's influence"
    if any(fold.is_resampled for fold in folds):
        errors = f"{frames.pooling.settings.n_resamples} bootstrap resamples of the subjects"
    text = f"\u201c{metric}\u201d is {text}; its standard errors come from {errors}."
    if n_left_out := len(frames.folds[metric]) - len(folds):
        text += f" Folds without a case and a control for it ({n_left_out}) were left out."
    return text


def _describe_uncertainty(frames: Frames) -> Iterator[str]:
    study, pooling = frames.study, frames.pooling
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
        yield f"Variances{whose} are widened for the overlap of the training sets ({_NADEAU})."
    else:
        yield "The uncertainty is that of testing these fitted models, not of training them."
    level = f"{100 * settings.confidence_level:g}%"
    if settings.asymptotic:
        yield f"Intervals are {level} normal intervals."
    else:
        yield (
            f"Tests and {level} intervals use Student's t, with degrees of freedom from the "
            "effective number of cases or controls, on the logit scale for a measure from 0 to 1."
        )
    if len(study.models) > 1:
        yield (
            "Differences from the reference are paired, and their two-sided p-values are adjusted "
            f"over all rows of each table ({_HOLM})."
        )
