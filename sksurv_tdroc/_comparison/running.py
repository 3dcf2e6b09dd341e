"""Running the two steps of a comparison over all models, metrics and folds."""

import warnings
from dataclasses import dataclass
from typing import Any

from sklearn.exceptions import UndefinedMetricWarning

from .._metrics.direction import DirectionWarning
from .._parallel import run_tasks
from .fold_predictions import Outputs, predict_fold, times_asked
from .fold_scores import FoldScores, ScoringTask, Settings, score_fold
from .study import Study


@dataclass(frozen=True)
class Runner:
    study: Study
    settings: Settings
    n_jobs: int | None
    progress: bool

    def predict(self) -> list[dict[Any, Outputs]]:
        """Return, for each fold, each model's outputs."""
        study = self.study
        asked = [times_asked(study, fold) for fold in range(len(study.splits))]
        tasks = [(model, fold, own) for fold, own in enumerate(asked) for model in study.models]
        answers = iter(self.run(predict_fold, study, tasks, "Models and folds"))
        return [{model: next(answers) for model in study.models} for _ in asked]

    def score(self, outputs: list[dict[Any, Outputs]]) -> dict[Any, list[FoldScores]]:
        """Return, for each metric, its scores on each fold."""
        study = self.study
        tasks = [
            ScoringTask(
                metric,
                fold,
                split.test,
                {m: own[metric] for m, own in by_model.items() if metric in own},
            )
            for metric in study.scorers
            for fold, (split, by_model) in enumerate(zip(study.splits, outputs, strict=True))
        ]
        with warnings.catch_warnings():
            # The report says these once, of the pooled results, and not for each model and fold.
            warnings.filterwarnings("ignore", ".*Means and scorers use", UndefinedMetricWarning)
            warnings.simplefilter("ignore", DirectionWarning)
            answers = iter(self.run(score_fold, (study, self.settings), tasks, "Metrics and folds"))
        return {metric: [next(answers) for _ in study.splits] for metric in study.scorers}

    def run(self, function: Any, shared: Any, tasks: list[Any], label: str) -> list[Any]:
        n_jobs, progress = self.n_jobs, self.progress
        return run_tasks(function, shared, tasks, n_jobs=n_jobs, progress=progress, label=label)
