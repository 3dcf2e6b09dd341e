"""Taking a call from its models to predictions, to the table, and to the report."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._data.messages import NotEstimableError, warn
from .._methods.description import Wording
from .._model_selection.scorer_base import Scorer
from .._models.convergence import listening
from .._models.fitting import describe, is_model, libraries
from .._models.in_words import in_words
from .._report.caveats import CaveatWriter
from .._report.cohort_words import describe_cohort, summarise
from .._report.methods import Methods
from .._report.question_words import event_name, metric_label, state_aim
from .._report.report import ModelComparison
from .._table.asked import as_asked, outcome_counts
from .._table.procedure import Caveat
from .._table.question import as_option
from .._table.views import rows_of
from .designs.design import Design
from .fitting.fits import Fitter
from .reading.call import Call
from .scoring.score import Scoring, score


def build_report(
    call: Call, design: Design, of_inputs: Sequence[Caveat], *, keeps_fits: bool, memory: Any
) -> ModelComparison:
    """`of_inputs` are the caveats from reading the call, which come first."""
    fitter = Fitter(
        design, call.models, call.out_of_fold, call.scorers, keeps_fits=keeps_fits, memory=memory
    )
    with listening():  # for the fits' convergence warnings, in all threads at once
        predictions, fits = fitter.predict_all()
        scoring = score(design, predictions, fitter.refit)
    if keeps_fits:
        fits |= call.out_of_fold

    study, question, procedure = call.study, call.study.question, design.procedure()
    caveats = [*of_inputs, *scoring.caveats]
    texts = list(map(CaveatWriter(question, procedure), caveats))
    _give_warnings(caveats, texts, scoring)
    models = {name: model for name, model in call.models.items() if is_model(model)}
    methods = Methods(
        question=question,
        procedure=procedure,
        analyses=scoring.analyses,
        any_resampled=scoring.any_resampled,
        wordings={
            name: _wording(call.scorers[name], rows_of(scoring.frames["curves"], "metric", name))
            for name in question.metrics
        },
        model_kinds={
            name: in_words(m, refitted=name in design.trained) for name, m in models.items()
        },
        libraries={library for model in models.values() for library in libraries(model)},
    )
    settings: dict[Any, str] = {name: describe(model) for name, model in models.items()}
    if question.censoring == "model":
        settings["(censoring)"] = describe(study.censoring)
    return ModelComparison(
        **scoring.frames,
        earlier_figures=scoring.earlier_figures,
        reference=study.settings.reference,
        confidence_level=study.settings.confidence_level,
        n_splits=len(design.splits),
        models=study.models,
        estimators={name: fits[name] for name in study.models if name in fits},
        periods=methods.design.periods,
        settings=settings,
        times=question.times,
        time_unit=question.unit,
        landmark=as_option(question.landmark),
        subgroup_name=study.subgroup_name,
        asked=as_asked(question, procedure),
        outcomes=outcome_counts(scoring.counts),
        caveat_records=[{"kind": caveat.kind, **caveat.facts} for caveat in caveats],
        caveats=texts,
        summary=summarise(question, procedure, scoring.counts, scoring.frames["landmarks"]),
        aim=state_aim(question, study.models),
        cohort=describe_cohort(question, procedure, scoring.counts),
        event=event_name(question),
        labels={name: metric_label(question, name)._asdict() for name in question.metrics},
        methods=methods.text,
        references=methods.references,
    )


def _wording(scorer: Scorer, curves: pd.DataFrame) -> Wording:
    """Describe a scorer by those of its horizons that turned out to be defined."""
    defined = curves["time"][curves["n_folds"] > 0].unique()
    if len(defined) and scorer.metric_options().get("landmark") is None:
        scorer = scorer.changed(times=defined)
    return scorer.wording()


def _give_warnings(caveats: Sequence[Caveat], texts: Sequence[str], scoring: Scoring) -> None:
    warnings = [(text, c.category) for c, text in zip(caveats, texts, strict=True) if c.category]
    if scoring.frames["scores"].empty:
        reasons = " ".join([text for text, _ in warnings] or texts)
        kind = ValueError if len(scoring.frames["failures"]) else NotEstimableError
        raise kind(f"No model could be scored on every fold. {reasons}")
    for text, category in warnings:
        warn(text, category)
