"""The cohort table and the methods paragraph of a report, from the options that were used."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._counting.product_limit import ProductLimit
from .._data.cohort import Cohort
from .._methods.description import Citation
from .._metrics.description import value_range
from .._model_selection.scorer_base import Scorer
from .._models.fitting import is_model
from .fold_scores import FoldResult, Study
from .pooling import Pooling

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


def describe_methods(
    study: Study, pooling: Pooling, cohort: Cohort, cv: Any
) -> tuple[str, list[str]]:
    """Return the methods paragraph, and the references that it cites."""
    sentences = _describe_design(study, cv)
    for metric, scorer in study.scorers.items():
        folds = [f for (name, _), own in pooling.results.items() if name == metric for f in own]
        if folds:
            errors = "each subject's influence"
            if folds[0].number.n_undefined_resamples is not None:
                errors = f"{study.n_resamples} bootstrap resamples of the subjects"
            sentences.append(
                f"\u201c{metric}\u201d is {_describe_metric(scorer, folds)}; its standard "
                f"errors come from {errors}."
            )
    if study.sample_weight is not None:
        sentences.append("Sample weights entered the metrics, but not the fitting of the models.")
    if cohort.subject is not None:
        sentences.append("The rows of one subject count as one unit.")
    if pooling.corrected:
        sentences.append(
            "Variances are the mean of the folds' own, widened for the overlap of the training "
            "sets (Nadeau and Bengio 2003)."
        )
    else:
        sentences.append(
            "The uncertainty is that of testing these fitted models, not of training them."
        )
    sentences.append(f"Intervals are {100 * pooling.confidence_level:g}% normal intervals.")
    if len(study.models) > 1:
        sentences.append(
            "Differences from the reference are paired, and their two-sided p-values are adjusted "
            "over all rows of each table (Holm 1979)."
        )
    text = " ".join(sentences)
    cited = {_HOLM, _NADEAU}.union(*(s.wording().citations for s in study.scorers.values()))
    return text, sorted(citation.reference for citation in cited if citation.key in text)


def _describe_design(study: Study, cv: Any) -> list[str]:
    if study.splits[0].train is None:
        sentences = ["Models were fitted beforehand, and scored on these data as a held-out set."]
    else:
        splitter = type(cv).__name__ if hasattr(cv, "split") else "given splits"
        splitter = "SurvivalKFold" if cv is None or isinstance(cv, int | np.integer) else splitter
        sentences = [
            f"Models were compared by cross-validation over {len(study.splits)} splits "
            f"({splitter}); each test fold was scored by itself and the scores were averaged."
        ]
    ready = [str(name) for name, model in study.models.items() if not is_model(model)]
    if ready:
        sentences.append(f"Ready scores were used without fitting for: {', '.join(ready)}.")
    return sentences


def _describe_metric(scorer: Scorer, folds: Sequence[FoldResult]) -> str:
    wording, options = scorer.wording(), scorer.get_params(deep=False)
    details = list(wording.details)
    results = [fold.curve or fold.number for fold in folds]
    for width in ("span", "bandwidth"):
        if used := [value for r in results if (value := getattr(r, width, None)) is not None]:
            chosen = " chosen by leave-one-out" if isinstance(options[width], str) else ""
            details.append(f"a {width} of {value_range(used)}{chosen}")
    return wording.text + (f", with {' and '.join(details)}" if details else "")
