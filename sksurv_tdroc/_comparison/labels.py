"""How the report is to present each metric."""

from typing import Any

from .._metrics.description import CONTROLS
from .._model_selection.scorer_base import Scorer
from .._report import words
from .._report.findings import MetricLabel
from .study import Study


def label_metrics(study: Study, *, by_user: bool, unit: str | None) -> dict[Any, MetricLabel]:
    """`by_user` says that the metrics' names are the user's own, to be kept."""
    return {
        metric: _label(study, scorer, unit, str(metric) if by_user else None)._replace(
            is_named=metric in study.named
        )
        for metric, scorer in study.scorers.items()
    }


def _label(study: Study, scorer: Scorer, unit: str | None, title: str | None) -> MetricLabel:
    options, name = scorer.get_params(deep=False), scorer.title
    title = title or name + ("" if study.cause is None else f" for cause {options.get('cause')}")
    if scorer.measure.needs_risks:
        chance = None if scorer.lower_is_better else 0.0
        return MetricLabel(title, name, chance=chance, lower_is_better=scorer.lower_is_better)
    tau = options.get("tau")
    return MetricLabel(
        title,
        name,
        scope="Whole follow-up" if tau is None else f"Up to {words.moment(tau, unit, 4)}",
        remark="" if study.cause is None else CONTROLS[options.get("controls", "event_free")],
    )
