"""What a report says was done, from its question, its design and its measures."""

import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._data.horizons import AT_ENTRY, as_passed
from .._data.messages import listed
from .._methods.description import Citation
from .._metrics.description import CONTROLS, value_range
from .._models.fitting import describe, is_model, libraries
from .._models.in_words import in_words
from .._report import words
from .._report.findings import rows_of
from .._report.words import quoted
from .._version import __version__
from .designs.design import Design
from .question import Output
from .scoring.cohorts import Cohorts, count_events, count_subjects
from .scoring.results import Results, of_kind
from .study import Study

_HOLM = Citation(
    "Holm 1979",
    "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
    "of Statistics 6, 65-70.",
)


def summarise(design: Design, cohorts: Cohorts) -> str:
    question, cohort = design.study.question, cohorts.whole
    events = f"{count_events(cohort, question.cause, question.until):,} events"
    if question.event is not None:
        events += f" ({question.event})"
    elif question.cause is not None:
        events += f" of cause {question.cause}"
    who = _who(design.study, cohorts) + question.at_risk()
    summary = f"{design.title}, on {who} with {events}{question.by_horizon()}."
    if design.study.person is not None:
        summary += " An event that is repeated in several rows is counted once."
    if design.study.weight is not None:
        summary += " Results are weighted, and counts are not."
    return summary


def _who(study: Study, cohorts: Cohorts) -> str:
    """Write "312 subjects", "1,350 rows of 312 subjects" or "1,350 rows in 312 groups"."""
    rows, cluster = words.count(len(cohorts.every_row), "row"), cohorts.every_row.cluster
    if cluster is not None and study.target.subject is None:
        # A group may be a family, or one person's visits, so its rows need not be subjects.
        return f"{rows} in {words.count(len(np.unique(cluster)), 'group')}"
    subjects = words.count(count_subjects(cohorts.whole), "subject")
    return subjects if study.person is None else f"{rows} of {subjects}"


def state_aim(design: Design) -> str:
    """Say what was asked, for a reader who has not seen the call."""
    study, question = design.study, design.study.question
    event = question.event or ("the event" if question.cause is None else f"cause {question.cause}")
    horizons, unit = sorted(question.horizons, key=lambda own: own[1:]), question.unit
    verb = "predicts" if len(study.models) == 1 else "predict"
    text = f"We asked how well {words.series(map(words.name, study.models))} {verb} {event}"
    if len({own.landmark for own in horizons}) > 1:
        windows = (f"from {words.period(own.landmark or 0, own.time, unit)}" for own in horizons)
        text += f" {words.series(windows)}, each time among those at risk at its start"
    else:
        times = [words.moment(own.time, unit, 4) for own in horizons]
        times = times if len(times) < 6 else [f"{len(times)} horizons up to {times[-1]}"]
        text += f" by {words.series(times)}" if times else " over the follow-up"
        text += " after entry" * (question.landmark == AT_ENTRY)
        text += f", among those{question.at_risk()}" * bool(question.at_risk())
    if others := [f"cause {k}" for k in study.causes if question.cause not in (None, k)]:
        kind = "a competing event" if len(others) == 1 else "competing events"
        text += f", with {question.named(words.series(others))} as {kind}"
    text += "."
    if len({own.landmark for own in horizons}) > 1:
        return text + " The counts, findings and figures are for the last of these."
    if question.at_risk():
        text += " Horizons count from time 0, and follow-up from the landmark."
    return text


def as_asked(design: Design) -> dict[str, str]:
    """Record, by the names of their arguments, what reports must share to be pooled."""
    study, question, settings = design.study, design.study.question, design.settings

    def model(value: Any) -> str:
        return describe(value) if is_model(value) else "none" if value is None else "a target"

    def given(value: Any) -> str:
        return "none" if value is None else "given"

    numbers = {name: getattr(question, name) for name in ("times", "landmarks", "thresholds")}
    return {
        name.replace("landmarks", "landmark"): "none" if at is None else listed(as_passed(at), 1000)
        for name, at in numbers.items()
    } | {
        "the kind of model": "; ".join(
            in_words(own) if is_model(own) else "ready" for own in study.models.values()
        ),
        "sample_weight": given(study.weight),
        "fit_weight": given(study.fit_weight),
        "groups": given(study.groups),
        "cause": str(question.cause),
        "censoring": model(question.censoring),
        "calibration_method": question.calibration_method,
        "scoring": "; ".join(f"{m}: {s.wording()[:2]}" for m, s in question.metrics.items()),
        "cv": f"{design.title} ({len(design.splits)} test sets)",
        "by": listed(study.subgroups.labels, 1000),
        "sites": listed(design.part_names, 1000),
        "roc": "cumulative"
        if hasattr(question.readers.get(Output.SCORES), "landmark")
        else "incident",
        "correction": str(settings.correction),
        "asymptotic": str(settings.asymptotic),
    }


def write_methods(
    design: Design, found: list[Results], curves: pd.DataFrame
) -> tuple[str, list[str]]:
    """Return the paragraphs, and the references that they cite."""
    study = design.study
    metrics = [results for results in of_kind(found, "metric") if results.models]
    done = [own.assessment for own in found if own.subgroup is None and own.models]
    others = [*dict.fromkeys(sentence for each in done for sentence in each.describe())]
    if study.subgroups.labels:
        by = "" if study.subgroup_name is None else f" by {words.name(study.subgroup_name)}"
        others.append(f"The same predictions were scored again within each subgroup{by}.")
    paragraphs = (
        _models(design),
        [_metric(results, curves) for results in metrics],
        others,
        _uncertainty(design, any(part.is_resampled for own in found for part in own.parts)),
        _software(study),
    )
    text = "\n\n".join(filter(None, map(" ".join, paragraphs)))
    cited = {_HOLM, *design.citations}.union(*(each.citations for each in done))
    cited.update(*(scorer.wording().citations for scorer in study.question.metrics.values()))
    references = {citation.reference for citation in cited if citation.key in text}
    return text, sorted(references, key=str.casefold)


def _models(design: Design) -> Iterator[str]:
    models = design.study.models
    yield design.describe()
    if ready := [name for name, model in models.items() if not is_model(model)]:
        yield f"Ready predictions were not refitted: {', '.join(map(str, ready))}."
    if fixed := [str(name) for name in models if name not in (*design.trained, *ready)]:
        yield f"These were not refitted, but used as they were given: {', '.join(fixed)}."
    for name, model in models.items():
        if name not in ready:
            yield f"{quoted([name])} is {in_words(model)}."
    if (unit := design.study.question.unit) is not None:
        yield f"Times are in {unit}."


def _metric(results: Results, curves: pd.DataFrame) -> str:
    metric, question, parts = results.assessment.reader, results.assessment.question, results.used
    scorer, label = question.metrics[metric], question.labels[metric]
    curves = rows_of(curves, "metric", metric)
    if len(curves) and getattr(scorer, "landmark", None) is None:
        scorer = scorer.changed(times=curves["time"][curves["n_folds"] > 0].unique())
    wording = scorer.wording()
    details = list(wording.details)
    if label.remark == CONTROLS["event_free"] and label.remark not in details:
        details.append(label.remark)
    for width in ("span", "bandwidth"):
        if used := [value for part in parts for name, value in part.widths if name == width]:
            chosen = " chosen by leave-one-out" * isinstance(getattr(scorer, width), str)
            details.append(f"a {width} of {value_range(used)}{chosen}")
    text = question.named(wording.text) + (f", with {' and '.join(details)}" if details else "")
    errors = "each subject's influence"
    if any(part.is_resampled for part in parts):
        count = results.assessment.design.settings.n_resamples
        errors = f"{count} bootstrap resamples of the subjects"
    subject = "We report" if label.title.startswith(scorer.title) else f"{quoted([label.title])} is"
    text = f"{subject} {text}; its standard errors come from {errors}."
    if n_left_out := len(results.parts) - len(parts):
        word = results.assessment.design.part_word.capitalize()
        text += f" {word}s without a case and a control for it ({n_left_out}) were left out."
    return text


def _uncertainty(design: Design, any_resampled: bool) -> Iterator[str]:
    study = design.study
    if study.fit_weight is not None:
        yield "Models were fitted with weights."
    if study.weight is not None:
        is_unweighted = bool(design.trained) and study.fit_weight is None
        rest = ", but not the fitting of the models" * is_unweighted
        yield f"Sample weights entered the metrics{rest}."
    yield from design.describe_units()
    yield from design.describe_errors(any_resampled=any_resampled)
    yield design.describe_intervals()
    if len(study.models) > 1:
        yield (
            "Differences from the reference are paired. Their two-sided p-values are adjusted "
            f"({_HOLM}) over all metrics and models; those at single horizons, in net benefit and "
            "in subgroups are each adjusted separately."
        )


def _software(study: Study) -> Iterator[str]:
    models, seed = filter(is_model, study.models.values()), study.settings.random_state
    names = sorted({"numpy", "scipy", "scikit-learn"}.union(*map(libraries, models)))
    versions = [f"sksurv-tdroc {__version__}"]
    for name in names:
        with suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    yield f"The software was {', '.join(versions)} and Python {platform.python_version()}."
    yield f"The seed for any resampling was {seed if isinstance(seed, Integral) else 'not fixed'}."
