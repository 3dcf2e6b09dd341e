"""The cohort table and the methods paragraph of a report, from the options that were used."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._counting.product_limit import ProductLimit
from .._data.cohort import Cohort
from .._model_selection.scorer_base import Scorer
from .._model_selection.scorers import ConcordanceScorer, IncidentDynamicAUCScorer
from .._models.fitting import is_model
from .fold_results import FoldResult, Study
from .pooling import Pooling

_REFERENCES = {
    "Blanche et al. 2013": "Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Statistics in "
    "Medicine 32, 5381-5397.",
    "Harrell et al. 1982": "Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA (1982). JAMA 247, "
    "2543-2546.",
    "Heagerty et al. 2000": "Heagerty PJ, Lumley T, Pepe MS (2000). Biometrics 56, 337-344.",
    "Heagerty and Zheng 2005": "Heagerty PJ, Zheng Y (2005). Biometrics 61, 92-105.",
    "Holm 1979": "Holm S (1979). Scandinavian Journal of Statistics 6, 65-70.",
    "Nadeau and Bengio 2003": "Nadeau C, Bengio Y (2003). Machine Learning 52, 239-281.",
    "Saha and Heagerty 2010": "Saha P, Heagerty PJ (2010). Biometrics 66, 999-1011.",
    "Saha-Chaudhuri and Heagerty 2013": "Saha-Chaudhuri P, Heagerty PJ (2013). Biostatistics 14, "
    "42-59.",
    "Uno et al. 2011": "Uno H, Cai T, Pencina MJ, D'Agostino RB, Wei LJ (2011). Statistics in "
    "Medicine 30, 1105-1117.",
    "Wolbers et al. 2014": "Wolbers M, Blanche P, Koller MT, Witteman JCM, Gerds TA (2014). "
    "Biostatistics 15, 526-539.",
}
_METHODS = {
    "ipcw": "inverse probability of censoring weighting (Blanche et al. 2013)",
    "nne": "nearest neighbours (Heagerty et al. 2000; Saha and Heagerty 2010)",
    "km": "the conditional Kaplan-Meier estimator (Heagerty et al. 2000)",
    "wmr": "the weighted mean rank (Saha-Chaudhuri and Heagerty 2013)",
    "cox": "Cox reweighting (Heagerty and Zheng 2005)",
    "schoenfeld": "Cox reweighting with smoothed Schoenfeld residuals (Heagerty and Zheng 2005)",
    "local_cox": "Cox reweighting with a local partial likelihood (Heagerty and Zheng 2005)",
}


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
    return text, [reference for key, reference in _REFERENCES.items() if key in text]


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
    options = scorer.get_params(deep=False)
    cause = "" if options.get("cause") is None else f" for cause {options['cause']}"
    method = _METHODS[options["method"]]
    details = []
    if isinstance(scorer, ConcordanceScorer):
        text = f"the concordance{cause}"
        text += "" if options["tau"] is None else f" up to time {options['tau']:g}"
        by_survival = options["weighting"] == "survival"
        if options["method"] != "wmr":
            text += f" by {method}, weighted by {'survival' if by_survival else 'pairs'}"
        elif by_survival:
            text += ", corrected for censoring (Uno et al. 2011)"
        else:
            text += " over all usable pairs (Harrell et al. 1982)"
        if options["controls"] == "non_cases":
            details.append("earlier failures from other causes as controls (Wolbers et al. 2014)")
    else:
        kind = "incident" if isinstance(scorer, IncidentDynamicAUCScorer) else "cumulative"
        times = np.unique(np.asarray(options["times"], dtype=float))
        where = f"at time {times[0]:g}"
        if len(times) > 1:
            where = f"over {len(times)} horizons from {times[0]:g} to {times[-1]:g}"
            where += ", averaged by incidence"
        text = f"the {kind}/dynamic AUC{cause} {where}, estimated by {method}"
        details += _describe_cumulative_options(options)
    results = [fold.curve or fold.number for fold in folds]
    for width in ("span", "bandwidth"):
        if used := [value for r in results if (value := getattr(r, width, None)) is not None]:
            chosen = " chosen by leave-one-out" if isinstance(options[width], str) else ""
            details.append(f"a {width} of {_value_range(used)}{chosen}")
    if options.get("gamma") is not None:
        details.append(f"the coefficient fixed at {options['gamma']:g}")
    if options["response_method"] != "auto":
        response = options["response_method"]
        details.append(f"scores from {getattr(response, '__name__', response)}")
    if options["higher_is_risk"] is False:
        details.append("the models' output negated")
    return text + (f", with {' and '.join(details)}" if details else "")


def _describe_cumulative_options(options: dict[str, Any]) -> list[str]:
    details = []
    if "controls" in options:
        non_cases = options["controls"] == "non_cases"
        details.append("all non-cases as controls" if non_cases else "event-free controls")
    if options["method"] == "ipcw":
        censoring = options["censoring"]
        if is_model(censoring):
            details.append(f"censoring modelled on the covariates by {type(censoring).__name__}")
        else:
            source = "the test data" if censoring is None else "a separate target"
            details.append(f"Kaplan-Meier censoring weights from {source}")
    if options.get("landmark") is not None:
        landmarks = np.ravel(options["landmark"]).tolist()
        details.append(f"follow-up from landmark time {_value_range(landmarks)}")
    return details


def _value_range(values: Sequence[float]) -> str:
    low, high = f"{min(values):.4g}", f"{max(values):.4g}"
    return low if low == high else f"{low} to {high}"
