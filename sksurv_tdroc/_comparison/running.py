"""Running the steps of a comparison over all models, metrics and folds."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._data.arrays import Bools, Floats
from .._data.warning_classes import BelowChanceWarning, UndefinedHorizonWarning
from .._metrics.net_benefit import default_thresholds
from .._parallel import run_tasks
from .fold_predictions import NoRisks, Outputs, predict_fold, times_asked
from .fold_scores import FoldScores, ScoringTask, Settings, score_fold
from .risk_frames import assess_risks
from .roc_frames import average_roc
from .scoring import Probe
from .study import Study


@dataclass(frozen=True)
class Runner:
    study: Study
    settings: Settings
    n_jobs: int | None
    progress: bool

    @cached_property
    def _asked(self) -> list[dict[Any, Floats]]:
        return [times_asked(self.study, fold) for fold in range(len(self.study.splits))]

    def predict(self) -> list[dict[Any, Outputs]]:
        """Return, for each fold, each model's outputs."""
        study, asked = self.study, self._asked
        tasks = [(model, fold, own) for fold, own in enumerate(asked) for model in study.models]
        answers = iter(self._run(predict_fold, study, tasks, "Models and folds"))
        return [{model: next(answers) for model in study.models} for _ in asked]

    def score(
        self, outputs: Sequence[dict[Any, Outputs]], among: Bools | None = None
    ) -> dict[Any, list[FoldScores]]:
        """Return, for each metric, its scores on each fold: of all rows, or `among` some."""
        study, tasks = self.study, []
        for metric in study.scorers:
            for fold, ((_, test), by_model) in enumerate(zip(study.splits, outputs, strict=True)):
                kept = slice(None) if among is None else among[test]
                own = {
                    model: output[kept] if isinstance(output, np.ndarray) else output
                    for model, answers in by_model.items()
                    if not isinstance(output := answers.get(metric, NoRisks("")), NoRisks)
                }
                times = self._asked[fold].get(metric, np.empty(0))
                tasks.append(ScoringTask(metric, fold, test[kept], times, own, among is None))
        answers = iter(
            self._quietly(score_fold, (study, self.settings), tasks, "Metrics and folds")
        )
        return {metric: [next(answers) for _ in study.splits] for metric in study.scorers}

    def rocs(self, outputs: Sequence[dict[Any, Outputs]]) -> dict[Any, Any]:
        """Return `average_roc` for each model that gave scores on every fold."""
        scores = {m: [own[m].get(Probe.SCORES) for own in outputs] for m in self.study.models}
        scores = {
            m: own for m, own in scores.items() if all(isinstance(s, np.ndarray) for s in own)
        }
        answers = self._quietly(average_roc, self.study, list(scores.values()), "ROC curves")
        return dict(zip(scores, answers, strict=True))

    def assess(self, risks: dict[Any, Floats]) -> dict[Any, Any]:
        """Return `assess_risks` for each model, at the same thresholds for all."""
        if not risks:
            return {}
        weight = self.study.weights(self.study.tested_rows)
        weight = np.ones(len(self.study.tested_rows)) if weight is None else weight
        thresholds = max(
            (default_thresholds(own[weight > 0], weight[weight > 0]) for own in risks.values()),
            key=len,
        )
        shared = self.study, self.settings, thresholds
        answers = self._quietly(assess_risks, shared, list(risks.values()), "Calibration")
        return dict(zip(risks, answers, strict=True))

    def _quietly(self, function: Any, shared: Any, tasks: list[Any], label: str) -> list[Any]:
        with warnings.catch_warnings():
            # The report says these once, of the pooled results, and not for each model and fold.
            warnings.simplefilter("ignore", UndefinedHorizonWarning)
            warnings.simplefilter("ignore", BelowChanceWarning)
            # Of calibration's resamples, the report uses only those of the ICI, E50 and E90.
            warnings.filterwarnings("ignore", "The estimate is undefined for (?!.*'ici')")
            return self._run(function, shared, tasks, label)

    def _run(self, function: Any, shared: Any, tasks: list[Any], label: str) -> list[Any]:
        n_jobs, progress = self.n_jobs if tasks else 1, self.progress
        return run_tasks(function, shared, tasks, n_jobs=n_jobs, progress=progress, label=label)
