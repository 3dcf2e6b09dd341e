"""Reading the question from a call's options, and from its scorers where it leaves them out."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._data.arrays import Floats
from ..._data.cohort import Cohort, read_cause
from ..._data.horizons import is_automatic, read_landmarks, read_times
from ..._data.landmark import followed_from
from ..._data.messages import listed, shown
from ..._data.target import Target
from ..._metrics.calibration import calibration_recipe
from ..._metrics.net_benefit import read_thresholds
from ..._model_selection.landmark_risks import Outcomes
from ..._model_selection.scorer_base import Scorer
from ..._models.fitting import describe, is_model, own_cause
from ..._table.question import Output, Question, ReportMetric, as_option, shared_landmark
from .scorers import (
    SharedOptions,
    completed,
    default_scorers,
    has_times,
    last_landmark,
    output_scorers,
    read_scoring,
)


class QuestionOptions(NamedTuple):
    """The arguments of ``compare_models`` that make up the question, as they were passed."""

    scoring: Any
    times: Any
    time_unit: Any
    cause: Any
    landmark: Any
    censoring: Any
    thresholds: Any
    calibration_method: Any
    event_names: Any


class Reading(NamedTuple):
    """The question, and the objects that its plain data stand for."""

    question: Question
    #: One for each of the question's requests.
    scorers: dict[Any, Scorer]
    censoring: Any


def read_question(
    options: QuestionOptions,
    models: Iterable[Any],
    target: Target,
    cohort: Cohort,
    weight: Floats | None,
) -> Reading:
    if not (options.time_unit is None or isinstance(options.time_unit, str)):
        raise TypeError(f"time_unit must be text, such as 'years'; got {options.time_unit!r}.")
    if isinstance(times := options.times, str):
        raise ValueError(f"times must be a number, a sequence of numbers or None; got {times!r}.")
    times = None if times is None else read_times(times)
    call = SharedOptions(times, options.cause, options.landmark, options.censoring)
    _check_landmarks(call, cohort)
    given = read_scoring(options.scoring)
    given = {name: completed(name, scorer, call, cohort) for name, scorer in given.items()}
    asked = call._replace(
        cause=_choose_cause(call.cause, models, given.values(), cohort),
        landmark=_choose_landmark(call, given.values()),
        censoring=_choose_censoring(call, given.values()),
    )
    event_names = _read_event_names(options.event_names, asked.cause, cohort)

    scorers, metrics = {}, {}
    for name, scorer in (given or default_scorers(asked, cohort)).items():
        scorers[name] = scorer.with_named_horizons(target, weight)
        has_named_times, departures = not is_automatic(scorer.times), _departures(scorer, asked)
        metrics[name] = _as_plain(scorers[name], has_named_times, departures)
    conforming = [scorers[name] for name, metric in metrics.items() if not metric.departures]
    for_outputs = output_scorers(conforming, asked, cohort)
    _check_all_are_used(options, scorers | for_outputs)
    method = options.calibration_method
    calibration_recipe(method, asked.censoring, cohort.causes(), option="calibration_method")
    question = Question(
        times=times,
        unit=options.time_unit,
        causes=Outcomes.of(target).causes,
        cause=asked.cause,
        landmarks=read_landmarks(asked.landmark, times),
        censoring=_kind_of_censoring(asked.censoring),
        thresholds=read_thresholds(options.thresholds),
        calibration_method=method,
        event_names=event_names,
        metrics=metrics,
        has_named_metrics=isinstance(options.scoring, Mapping),
        outputs={output: _as_plain(scorer, True, ()) for output, scorer in for_outputs.items()},
    )
    return Reading(question, scorers | for_outputs, asked.censoring)


def _as_plain(scorer: Scorer, has_named_times: bool, departures: tuple[str, ...]) -> ReportMetric:
    options, response = scorer.metric_options(), scorer.response_method
    if "censoring" in options:
        options["censoring"] = _kind_of_censoring(options["censoring"])
    if is_read_by_user := callable(response):
        response = getattr(response, "__name__", type(response).__name__)
    return ReportMetric(
        function=scorer.function_name,
        measure=scorer.result_measure,
        options=options | {"response_method": response, "higher_is_risk": scorer.higher_is_risk},
        is_read_by_user=is_read_by_user,
        has_horizons=scorer.has_horizons,
        has_named_times=has_named_times,
        departures=departures,
    )


def _kind_of_censoring(censoring: Any) -> Any:
    if censoring is None:
        return "kaplan_meier"
    return "model" if is_model(censoring) else "target"


def _check_landmarks(call: SharedOptions, cohort: Cohort) -> None:
    if (landmarks := read_landmarks(call.landmark, call.times)) is None:
        return
    if call.times is not None and (call.times <= landmarks).any():
        raise ValueError(
            f"times ({listed(call.times)}) must come after the landmark ({listed(landmarks)}): "
            "they count from 0, not from it. For a window, pass times=landmark + width."
        )
    if not any(len(followed_from(cohort, start)) for start in np.unique(landmarks).tolist()):
        raise ValueError(
            f"Nobody is at risk at landmark {listed(landmarks)}; the last time in y is "
            f"{cohort.time[-1]:g}. Choose a landmark within follow-up."
        )


def _choose_cause(
    cause: Any, models: Iterable[Any], scorers: Iterable[Scorer], cohort: Cohort
) -> int | None:
    """Return the call's cause, else the scorers', else the models'; None if there is only one."""
    causes = cohort.causes()
    if len(causes) < 2:
        if cause is not None:
            read_cause(cohort, cause)
        return None
    for named in (cause, *(scorer.metric_options().get("cause") for scorer in scorers)):
        if named is not None:
            return read_cause(cohort, named)
    of_models = {own_cause(model) for model in models} - {None}
    if len(of_models) > 1:
        raise ValueError(
            f"The models are for different causes, {listed(of_models)}. Say which to compare them "
            "on, as in cause=1."
        )
    # Codes 1 and 2 alone are more likely R's coding than two causes and no censoring, so no cause
    # is assumed for them, and read_cause says so.
    assumed = None if causes == [1, 2] and cohort.event.all() else causes[0]
    return read_cause(cohort, of_models.pop() if of_models else assumed)


def _deciding_scorer(scorers: Iterable[Scorer], option: str) -> Scorer | None:
    """Return the scorer from which the report takes an option that the call leaves out.

    That is the first one that takes the option, provided that all such scorers have set it. A
    concordance or an incident AUC has a say only if there is no cumulative metric.
    """
    able = [scorer for scorer in scorers if option in scorer.metric_options()]
    able = [s for s in able if s.has_horizons and "landmark" in s.metric_options()] or able
    have_set_it = all(scorer.metric_options()[option] is not None for scorer in able)
    return able[0] if able and have_set_it else None


def _landmarks_of(scorer: Scorer) -> Floats | None:
    return read_landmarks(scorer.metric_options().get("landmark"), scorer.times)


def _choose_landmark(call: SharedOptions, scorers: Iterable[Scorer]) -> Any:
    if call.landmark is not None or (scorer := _deciding_scorer(scorers, "landmark")) is None:
        return call.landmark
    if scorer.has_horizons and has_times(scorer, call.times):
        return scorer.metric_options()["landmark"]
    return as_option(shared_landmark(_landmarks_of(scorer)))


def _choose_censoring(call: SharedOptions, scorers: Iterable[Scorer]) -> Any:
    if call.censoring is not None or (scorer := _deciding_scorer(scorers, "censoring")) is None:
        return call.censoring
    return scorer.metric_options()["censoring"]


def _departures(scorer: Scorer, asked: SharedOptions) -> tuple[str, ...]:
    """Name the options in which a scorer asks something else than the report."""
    options = scorer.metric_options()
    if scorer.has_horizons:
        landmarks = read_landmarks(asked.landmark, asked.times)
    else:
        landmarks = read_landmarks(last_landmark(asked), None)
    agrees = {
        "cause": asked.cause in (None, options.get("cause")),
        "landmark": _are_same_landmarks(landmarks, _landmarks_of(scorer)),
        "censoring": _is_same_censoring(options.get("censoring", asked.censoring), asked.censoring),
    }
    return tuple(option for option, is_same in agrees.items() if not is_same)


def _are_same_landmarks(a: Floats | None, b: Floats | None) -> bool:
    if a is None or b is None:
        return a is b
    return bool((a == b).all()) if 1 in (len(a), len(b)) else np.array_equal(a, b)


def _is_same_censoring(a: Any, b: Any) -> bool:
    return a is b or (is_model(a) and is_model(b) and describe(a) == describe(b))


def _check_all_are_used(options: QuestionOptions, scorers: Mapping[Any, Scorer]) -> None:
    """Refuse an option that nothing can use, since it would seem to have been allowed for."""
    method, missing = options.calibration_method, "times="
    if options.times is not None:
        missing = "landmark=, as y has late entry or start/stop rows"
    about_risks = {
        "thresholds": options.thresholds is not None,
        "calibration_method": not (isinstance(method, str) and method == "pseudo"),
    }
    for option, is_given in about_risks.items():
        if is_given and Output.RISKS not in scorers:
            raise ValueError(f"{option}= is about risks by a horizon, so it needs {missing}.")
    is_weighted = any(s.metric_options().get("censoring") is not None for s in scorers.values())
    if options.censoring is not None and not is_weighted:
        raise ValueError(
            "This report's metrics cannot use censoring=. With late entry or start/stop rows, "
            "pass landmark=. Otherwise pass times=, or give a scorer the default method and "
            "weighting."
        )


def _read_event_names(names: Any, cause: int | None, cohort: Cohort) -> dict[int, str]:
    causes = cohort.causes()
    if names is None or not causes:
        return {}
    names = {cause or causes[0]: names} if isinstance(names, str) else names
    if not isinstance(names, Mapping) or not all(
        isinstance(name, str) and name.strip() for name in names.values()
    ):
        raise TypeError(
            "event_names must be text, such as 'relapse', or a dict from the codes of the causes "
            f"to text; got {shown(names)}."
        )
    if unknown := [code for code in names if code not in causes]:
        raise ValueError(
            f"event_names has the keys {listed(unknown)}, and the causes in y are {listed(causes)}."
        )
    return {int(code): name for code, name in names.items()}
