"""The second step: scoring every model's output by one metric on one fold."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .._data.arrays import Floats, Ints
from .._data.messages import NotEstimableError
from .._data.rows import take_rows
from .._data.scores import DeferredScores
from .._models.fitting import is_model
from .._results.comparison import compare_auc
from .._results.curve import Curve
from .._results.result import Result
from .._results.summary import Summary, is_one_unit, summarise
from .fold_predictions import Failure
from .study import Study


class Settings(NamedTuple):
    """`reference` names the model that the others are compared with."""

    reference: Any
    corrected: bool
    asymptotic: bool
    confidence_level: float
    n_resamples: int
    seed: int


class Scored(NamedTuple):
    """A metric's number, and its curve if it has one."""

    number: Summary
    curve: Summary | None


class ScoringTask(NamedTuple):
    """`outputs` holds each model's output at `times` on `rows`, which are test rows of the fold."""

    metric: Any
    fold: int
    rows: Ints
    times: Floats
    outputs: dict[Any, Floats | Failure]
    with_differences: bool = True


@dataclass
class FoldScores:
    """Each mapping is by model. If `is_undefined`, the target leaves nothing to score."""

    is_undefined: bool = False
    own: dict[Any, Scored] = field(default_factory=dict)
    differences: dict[Any, Scored] = field(default_factory=dict)
    failures: dict[Any, str] = field(default_factory=dict)
    is_resampled: bool = False
    #: The smoothing that was used, as pairs such as ("span", 0.2).
    widths: list[tuple[str, float]] = field(default_factory=list)


def score_fold(shared: tuple[Study, Settings], task: ScoringTask) -> FoldScores:
    study, settings = shared
    if not (task.outputs and len(task.rows)):
        # Models without risks leave the Brier score nothing to do, which is no fault of the target.
        has_rankings = not study.scorers[task.metric].measure.needs_risks
        return FoldScores(is_undefined=has_rankings or not len(task.rows))
    scorer, target = study.scorers[task.metric], study.target.take(task.rows)
    if settings.asymptotic and study.splits[0].train is not None:
        # Without the spread between folds, a fold of one group would show no error at all.
        target = replace(target, cluster=None)
    X = None if study.X is None else take_rows(study.X, task.rows)
    scores, results = FoldScores(), {}
    for model, output in task.outputs.items():
        if isinstance(output, Failure):
            scores.failures[model] = output.error
            continue
        given = _as_asked(output, task.times) if is_model(study.models[model]) else output
        try:
            result = scorer.evaluate_scores(given, X, target, study.weights(task.rows))
            if not (result.has_uncertainty or is_one_unit(result)):
                # All models draw the same resamples of a fold, so their differences are paired.
                seed, scores.is_resampled = settings.seed + task.fold, True
                result = result.bootstrap(settings.n_resamples, random_state=seed, progress=False)
            parts: tuple[Any, ...] = (
                (result.mean(), result) if isinstance(result, Curve) else (result,)
            )
            scores.own[model], results[model] = _scored(parts), parts
        except NotEstimableError:
            return FoldScores(is_undefined=True)
        except Exception as error:
            scores.failures[model] = Failure.of(error).error
            continue
        widths = ((name, getattr(result, name, None)) for name in ("span", "bandwidth"))
        scores.widths += [(name, width) for name, width in widths if width is not None]
    if task.with_differences and (reference := results.pop(settings.reference, None)):
        for model, parts in results.items():
            scores.differences[model] = _scored(
                [compare_auc(*pair) for pair in zip(parts, reference, strict=True)]
            )
    return scores


def _as_asked(output: Floats, asked: Floats) -> DeferredScores:
    """Present a model's output as the answer to the metric's own question, which it was."""

    def at(times: Floats) -> Floats:
        is_subset = output.shape[1:] == asked.shape and len(times) < len(asked)
        return output[:, asked.searchsorted(times)] if is_subset else output  # a subgroup's cases

    return DeferredScores(at)


def _scored(parts: Sequence[Result]) -> Scored:
    number, *curve = map(summarise, parts)
    return Scored(number, curve[0] if curve else None)
