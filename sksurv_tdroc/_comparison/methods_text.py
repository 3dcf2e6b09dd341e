"""The methods section of a report, from its question, its design and its measures."""

import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from numbers import Integral

import pandas as pd

from .._methods.description import Citation
from .._metrics.calibration import CALIBRATION
from .._metrics.description import CONTROLS, value_range
from .._models.fitting import describe, is_model, libraries
from .._report import words
from .._report.findings import rows_of
from .._report.words import quoted
from .._version import __version__
from .designs.design import Design
from .results import Results, of_kind
from .study import Study

_HOLM = Citation(
    "Holm 1979",
    "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
    "of Statistics 6, 65-70.",
)
(_VAN_GELOVEN,) = CALIBRATION.methods[0].citations


def write_methods(
    design: Design, found: list[Results], curves: pd.DataFrame
) -> tuple[str, list[str]]:
    """Return the paragraphs, and the references that they cite."""
    study = design.study
    metrics = [results for results in of_kind(found, "metric") if results.models]
    done = [own.assessment for own in found if own.subgroup is None and own.models]
    others = [*dict.fromkeys(sentence for each in done for sentence in each.describe())]
    if study.subgroups.labels:
        others.append("The same predictions were scored again within each subgroup.")
    paragraphs = (
        _models(design),
        [*(_metric(results, curves) for results in metrics), *_controls(metrics)],
        others,
        _uncertainty(design),
        _software(study),
    )
    text = "\n\n".join(filter(None, map(" ".join, paragraphs)))
    cited = {_HOLM, _VAN_GELOVEN, *design.citations}.union(*(each.citations for each in done))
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
            yield f"{quoted([name])} is {describe(model)}."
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
    text = wording.text + (f", with {' and '.join(details)}" if details else "")
    errors = "each subject's influence"
    if any(part.is_resampled for part in parts):
        count = results.assessment.design.settings.n_resamples
        errors = f"{count} bootstrap resamples of the subjects"
    subject = "We report" if label.title.startswith(scorer.title) else f"{quoted([label.title])} is"
    text = f"{subject} {text}; its standard errors come from {errors}."
    if n_left_out := len(results.parts) - len(parts):
        text += f" Folds without a case and a control for it ({n_left_out}) were left out."
    return text


def _controls(metrics: list[Results]) -> Iterator[str]:
    for results in metrics:
        metric, question = results.assessment.reader, results.assessment.question
        scorer = question.metrics[metric]
        if not scorer.has_horizons and question.labels[metric].remark == CONTROLS["event_free"]:
            yield (
                "The concordance does not count those who failed from another cause as "
                f'controls; ConcordanceScorer(cause={scorer.cause}, controls="non_cases") '
                f"does, and with tau at the horizon gives the C of {_VAN_GELOVEN}."
            )
            return


def _uncertainty(design: Design) -> Iterator[str]:
    study, settings = design.study, design.settings
    if study.weight is not None:
        yield "Sample weights entered the metrics, but not the fitting of the models."
    yield from design.describe_units()
    yield from design.describe_errors()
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


def _software(study: Study) -> Iterator[str]:
    models, seed = filter(is_model, study.models.values()), study.settings.random_state
    names = sorted({"numpy", "scipy", "scikit-learn"}.union(*map(libraries, models)))
    versions = [f"sksurv-tdroc {__version__}"]
    for name in names:
        with suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    yield f"The software was {', '.join(versions)} and Python {platform.python_version()}."
    yield f"The seed for any resampling was {seed if isinstance(seed, Integral) else 'not fixed'}."
