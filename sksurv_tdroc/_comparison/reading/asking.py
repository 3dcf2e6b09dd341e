"""Reading the question from a call's options, and from its scorers where it leaves them out."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._data.arrays import Floats
from ..._data.cohort import Cohort, read_cause
from ..._data.horizons import AT_ENTRY, is_automatic, read_landmarks, read_times
from ..._data.landmark import followed_from
from ..._data.messages import listed, shown
from ..._data.target import Target
from ..._metrics.calibration import calibration_recipe
from ..._metrics.description import CONTROLS, for_cause
from ..._metrics.net_benefit import read_thresholds
from ..._model_selection.brier_scorer import BrierScorer
from ..._model_selection.scorer_base import Scorer
from ..._model_selection.scorers import (
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
)
from ..._models.fitting import describe, is_model, own_cause
from ..._report import words
from ..._report.findings import MetricLabel
from ..question import Output, Question, landmarks_of, one_landmark, with_event_names


class Options(NamedTuple):
    """The arguments of ``compare_models`` that make up the question."""

    scoring: Any
    times: Any
    time_unit: Any
    cause: Any
    landmark: Any
    censoring: Any
    thresholds: Any
    calibration_method: Any
    event_names: Any


def read_question(
    models: Mapping[Any, Any], target: Target, cohort: Cohort, weight: Floats | None, call: Options
) -> Question:
    if not (call.time_unit is None or isinstance(call.time_unit, str)):
        raise TypeError(f"time_unit must be text, such as 'years'; got {call.time_unit!r}.")
    if isinstance(times := call.times, str):
        raise ValueError(f"times must be a number, a sequence of numbers or None; got {times!r}.")
    call = call._replace(times=None if times is None else read_times(times))
    _check_landmarks(call, cohort)
    given = {} if call.scoring is None else _read_scoring(call.scoring)
    given = {metric: _with_options(metric, own, call, cohort) for metric, own in given.items()}
    asked = call._replace(
        cause=_choose_cause(call.cause, models, given, cohort),
        landmark=_choose_landmark(call, given),
        censoring=_choose_censoring(call, given),
    )
    metrics = given or _default_scoring(asked, cohort)
    names = _read_event_names(call.event_names, asked.cause, cohort)
    labels = {metric: _label(metric, scorer, asked, names) for metric, scorer in metrics.items()}
    differing = {m: own for m, scorer in metrics.items() if (own := _differences(scorer, asked))}
    metrics = {m: scorer.with_named_horizons(target, weight) for m, scorer in metrics.items()}
    readers = metrics | _output_readers(metrics, differing, asked, cohort)
    _check_all_are_used(call, readers)
    calibration_recipe(
        call.calibration_method, asked.censoring, cohort.causes(), option="calibration_method"
    )
    return Question(
        times=call.times,
        unit=call.time_unit,
        cause=asked.cause,
        landmarks=read_landmarks(asked.landmark, call.times),
        censoring=asked.censoring,
        thresholds=read_thresholds(call.thresholds),
        calibration_method=call.calibration_method,
        event_names=names,
        event=names.get(asked.cause or cohort.causes()[0]) if names else None,
        metrics=metrics,
        labels=labels,
        readers=readers,
        differing=differing,
    )


def _check_landmarks(call: Options, cohort: Cohort) -> None:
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


def _read_scoring(scoring: Any) -> dict[Any, Scorer]:
    if isinstance(scoring, Scorer):
        return {_name(scoring): scoring}
    if (
        isinstance(scoring, Mapping)
        and scoring
        and all(isinstance(s, Scorer) for s in scoring.values())
    ):
        return dict(scoring)
    raise TypeError(
        "scoring must be one of this package's scorers, such as ConcordanceScorer(), or a dict of "
        f"them; got {scoring!r:.80}."
    )


def _name(scorer: Scorer) -> str:
    cause = getattr(scorer, "cause", None)
    return scorer.metric_name + ("" if cause is None else f"_cause_{cause}")


def _with_options(metric: Any, scorer: Scorer, call: Options, cohort: Cohort) -> Scorer:
    """Give a scorer those of the call's options that it leaves open."""
    kind, options = type(scorer).__name__, {}
    if call.times is not None and scorer.has_horizons and scorer.times is None:
        options["times"] = call.times
    if call.cause is not None and len(cohort.causes()) > 1:
        if not hasattr(scorer, "cause"):
            raise ValueError(f"{kind} cannot use cause=. Use CompetingRiskAUCScorer.")
        options["cause"] = read_cause(cohort, call.cause) if scorer.cause is None else scorer.cause
    if call.censoring is not None and getattr(scorer, "censoring", False) is None:
        options["censoring"] = call.censoring
    if call.landmark is not None:
        if not hasattr(scorer, "landmark"):
            raise ValueError(
                f"{kind} cannot use landmark=, as it takes those at risk at each horizon. Use a "
                "cumulative AUC or the concordance, or leave landmark out."
            )
        if scorer.landmark is None:
            options["landmark"] = _landmark_for(metric, scorer, call)
    return scorer.changed(**options)


def _landmark_for(metric: Any, scorer: Scorer, call: Options) -> Any:
    """Where each of the times has its own landmark, a concordance takes that of the last."""
    landmarks = read_landmarks(call.landmark, call.times)
    if landmarks is None or len(landmarks) == 1:
        return call.landmark
    if not scorer.has_horizons:
        return float(landmarks[call.times == call.times.max()].max())
    if scorer.times is not None and not _has_times(scorer, call.times):
        raise ValueError(
            f"landmark= has a value for each of times=, and the scorer {metric!r} has other times. "
            "Give it its own landmark, or leave its times out."
        )
    return landmarks


def _has_times(scorer: Scorer, times: Floats | None) -> bool:
    if times is None or is_automatic(scorer.times):
        return False
    return np.array_equal(read_times(scorer.times), times)


def _choose_cause(
    cause: Any, models: Mapping[Any, Any], scorers: Mapping[Any, Scorer], cohort: Cohort
) -> int | None:
    """Return the cause that the report is about; None if the target has only one."""
    causes = cohort.causes()
    if len(causes) < 2:
        if cause is not None:
            read_cause(cohort, cause)
        return None
    for own in (cause, *(getattr(scorer, "cause", None) for scorer in scorers.values())):
        if own is not None:
            return read_cause(cohort, own)
    named = {own_cause(model) for model in models.values()} - {None}
    if len(named) > 1:
        raise ValueError(
            f"The models are for different causes, {listed(named)}. Say which to compare them "
            "on, as in cause=1."
        )
    # Codes 1 and 2 alone are more likely R's coding than two causes and no censoring, so no cause
    # is assumed for them, and read_cause says so.
    assumed = None if causes == [1, 2] and cohort.event.all() else causes[0]
    return read_cause(cohort, named.pop() if named else assumed)


def _deciding(scorers: Mapping[Any, Scorer], option: str) -> Scorer | None:
    """Return the first scorer that can take an option, if all that can have set it."""
    able = [scorer for scorer in scorers.values() if hasattr(scorer, option)]
    able = [scorer for scorer in able if scorer.has_horizons] or able
    return able[0] if able and all(getattr(s, option) is not None for s in able) else None


def _choose_landmark(call: Options, scorers: Mapping[Any, Scorer]) -> Any:
    if call.landmark is not None or (scorer := _deciding(scorers, "landmark")) is None:
        return call.landmark
    if scorer.has_horizons and _has_times(scorer, call.times):
        return scorer.landmark
    shared = one_landmark(landmarks_of(scorer))
    return "entry" if shared == AT_ENTRY else shared


def _choose_censoring(call: Options, scorers: Mapping[Any, Scorer]) -> Any:
    scorer = _deciding(scorers, "censoring")
    return call.censoring if call.censoring is not None or scorer is None else scorer.censoring


def _differences(scorer: Scorer, asked: Options) -> list[str]:
    """Name the options in which a scorer asks something else than the report."""
    found = []
    if asked.cause not in (None, getattr(scorer, "cause", None)):
        found.append("cause")
    ours, own = read_landmarks(asked.landmark, asked.times), landmarks_of(scorer)
    if ours is not None and not scorer.has_horizons:
        ours = read_landmarks(_landmark_for(None, scorer, asked), None)
    if not (ours is own if ours is None or own is None else _are_alike(ours, own)):
        found.append("landmark")
    own = getattr(scorer, "censoring", asked.censoring)
    both_models = is_model(own) and is_model(asked.censoring)
    if not (own is asked.censoring or (both_models and describe(own) == describe(asked.censoring))):
        found.append("censoring")
    return found


def _are_alike(a: Floats, b: Floats) -> bool:
    return bool((a == b).all()) if 1 in (len(a), len(b)) else np.array_equal(a, b)


def _has_one_start(asked: Options, cohort: Cohort) -> bool:
    return cohort.entry is None or asked.landmark is not None


def _auc_scorer(asked: Options, cohort: Cohort, **options: Any) -> Scorer:
    if not _has_one_start(asked, cohort):
        return IncidentDynamicAUCScorer(asked.times, cause=asked.cause, **options)
    options |= {"landmark": asked.landmark, "censoring": asked.censoring}
    if asked.cause is None:
        return CumulativeDynamicAUCScorer(asked.times, **options)
    return CompetingRiskAUCScorer(asked.times, cause=asked.cause, **options)


def _brier_scorer(asked: Options, **options: Any) -> Scorer:
    options |= {"cause": asked.cause, "landmark": asked.landmark, "censoring": asked.censoring}
    return BrierScorer(asked.times, **options)


def _default_scoring(asked: Options, cohort: Cohort) -> dict[Any, Scorer]:
    auc = _auc_scorer(asked, cohort)
    concordance = ConcordanceScorer(
        cause=asked.cause,
        controls=getattr(auc, "controls", "event_free"),
        tau=None if asked.times is None else float(asked.times.max()),
    )
    concordance = concordance.changed(landmark=_landmark_for(None, concordance, asked))
    scorers = [concordance, auc] if asked.times is None else [auc, concordance]
    if asked.times is not None and _has_one_start(asked, cohort):
        scorers.append(_brier_scorer(asked))
    return {_name(scorer): scorer for scorer in scorers}


def _output_readers(
    metrics: Mapping[Any, Scorer], differing: Mapping[Any, Any], asked: Options, cohort: Cohort
) -> dict[Any, Scorer]:
    """Read the models as the user's scorers do, so that the figures agree with the tables."""
    if asked.times is None:
        return {}
    own = [scorer for metric, scorer in metrics.items() if metric not in differing]
    rankings = [scorer for scorer in own if not scorer.measure.needs_risks]
    risks = [scorer for scorer in own if scorer.measure.needs_risks]
    read_like = (rankings or risks)[:1]
    reading = {
        key: getattr(s, key) for s in read_like for key in ("response_method", "higher_is_risk")
    }
    auc = _auc_scorer(asked, cohort, **reading)
    if aucs := [scorer for scorer in rankings if scorer.has_horizons]:
        chosen = next((scorer for scorer in aucs if isinstance(scorer, type(auc))), aucs[0])
        auc = chosen.changed(
            times=asked.times, **{"landmark": asked.landmark} if hasattr(chosen, "landmark") else {}
        )
    if not _has_one_start(asked, cohort):
        return {Output.SCORES: auc}
    response = risks[0].response_method if risks else "auto"
    return {Output.SCORES: auc, Output.RISKS: _brier_scorer(asked, response_method=response)}


def _check_all_are_used(call: Options, readers: Mapping[Any, Scorer]) -> None:
    """An option that nothing can use would seem to have been allowed for."""
    lack = "times=" if call.times is None else "landmark=, as y has late entry or start/stop rows"
    of_risks = {
        "thresholds": call.thresholds is not None,
        "calibration_method": not (
            isinstance(call.calibration_method, str) and call.calibration_method == "pseudo"
        ),
    }
    for option in (option for option, is_given in of_risks.items() if is_given):
        if Output.RISKS not in readers:
            raise ValueError(f"{option}= is about risks by a horizon, so it needs {lack}.")
    if call.censoring is not None and not any(hasattr(s, "censoring") for s in readers.values()):
        raise ValueError(
            "The concordance and the incident AUC cannot use censoring=, and this report has "
            "nothing else. Pass times=; with late entry or start/stop rows, pass landmark= too."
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


def _label(metric: Any, scorer: Scorer, asked: Options, names: dict[int, str]) -> MetricLabel:
    measure, tau, unit = scorer.measure, getattr(scorer, "tau", None), asked.time_unit
    has_controls = asked.cause is not None and not measure.needs_risks
    cause = None if asked.cause is None else getattr(scorer, "cause", None)
    title = measure.title + with_event_names(for_cause(cause), names)
    scope = "Whole follow-up" if tau is None else f"Up to {words.moment(tau, unit, 4)}"
    return MetricLabel(
        str(metric) if isinstance(asked.scoring, Mapping) else title,
        measure.title,
        scope=scope + words.since(one_landmark(landmarks_of(scorer)), unit),
        remark=CONTROLS[getattr(scorer, "controls", "event_free")] if has_controls else "",
        chance=measure.chance,
        lower_is_better=measure.lower_is_better,
        is_named=not is_automatic(scorer.times),
    )
