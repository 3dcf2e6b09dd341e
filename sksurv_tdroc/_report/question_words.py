"""A report's question in words: its aim, its metrics' labels, and phrases for other sentences."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data.horizons import AT_ENTRY
from .._metrics.description import CONTROLS, for_cause
from .._table.question import Horizon, Question, shared_landmark
from . import words
from .findings import MetricLabel

# More horizons than this are counted in the aim, and not listed.
_MOST_LISTED = 5


def by_horizon(question: Question) -> str:
    """Write " by 5 years", or nothing if the whole follow-up counts."""
    if question.until == np.inf:
        return ""
    text = f" by {words.moment(question.until, question.unit, 4)}"
    return f"{text} after entry" if question.landmark == AT_ENTRY else text


def at_risk(question: Question) -> str:
    """Write " at risk at 2 years", or nothing without such a landmark."""
    if question.landmark is None or question.landmark == AT_ENTRY:
        return ""
    return f" at risk at {words.moment(question.landmark, question.unit, 4)}"


def horizon_in_words(question: Question, horizon: Horizon) -> str:
    return words.horizon(horizon.time, horizon.landmark, question.unit)


def with_event_names(question: Question, text: str) -> str:
    """Put the user's name for each outcome in place of "cause 1", in a text of ours."""
    names = question.event_names
    return re.sub(r"\bcause (\d+)\b", lambda match: names.get(int(match[1]), match[0]), text)


def event_name(question: Question) -> str | None:
    """Return what to call the outcome; None if it is just "the event"."""
    if question.main_cause in question.event_names:
        return question.event_names[question.main_cause]
    return None if question.cause is None else f"cause {question.cause}"


def metric_label(question: Question, name: Any) -> MetricLabel:
    metric, unit = question.metrics[name], question.unit
    measure, tau = metric.measure, metric.options.get("tau")
    title, remark = measure.title, ""
    if question.cause is not None:
        title += with_event_names(question, for_cause(metric.cause))
        if measure.is_discrimination:
            remark = CONTROLS[metric.options.get("controls", "event_free")]
    scope = "Whole follow-up" if tau is None else f"Up to {words.moment(tau, unit, 4)}"
    return MetricLabel(
        title=str(name) if question.has_named_metrics else title,
        axis=measure.title,
        scope=scope + words.since(shared_landmark(metric.landmarks), unit),
        remark=remark,
        chance=measure.chance,
        lower_is_better=measure.lower_is_better,
        is_named=metric.has_named_times,
        measure=measure.name,
    )


def state_aim(question: Question, models: Sequence[Any]) -> str:
    """Say what was asked, for a reader who has not seen the call."""
    verb = "predicts" if len(models) == 1 else "predict"
    text = f"We asked how well {words.series(map(words.name, models))} {verb} "
    text += event_name(question) or "the event"
    horizons = sorted(question.horizons, key=lambda horizon: (horizon.time, horizon.landmark))
    if question.has_several_landmarks:
        windows = (f"from {words.period(h.landmark or 0, h.time, question.unit)}" for h in horizons)
        text += f" {words.series(windows)}, each time among those at risk at its start"
    else:
        text += _when_and_among_whom(question, horizons)
    if others := [f"cause {k}" for k in question.causes if question.cause not in (None, k)]:
        kind = "a competing event" if len(others) == 1 else "competing events"
        text += f", with {with_event_names(question, words.series(others))} as {kind}"
    if at_risk(question) and not question.has_several_landmarks:
        return f"{text}. Horizons count from time 0, and follow-up from the landmark."
    return f"{text}."


def _when_and_among_whom(question: Question, horizons: Sequence[Horizon]) -> str:
    times = [words.moment(horizon.time, question.unit, 4) for horizon in horizons]
    if len(times) > _MOST_LISTED:
        times = [f"{len(times)} horizons up to {times[-1]}"]
    text = f" by {words.series(times)}" if times else " over the follow-up"
    if question.landmark == AT_ENTRY:
        return f"{text} after entry"
    return f"{text}, among those{at_risk(question)}" if at_risk(question) else text
