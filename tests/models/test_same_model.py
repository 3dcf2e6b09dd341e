"""scikit-survival's models: refitted as they were, read as they predict, and calibrated."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.feature_selection import RFE
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv import ensemble
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis, IPCRidge
from sksurv.metrics import as_concordance_index_ipcw_scorer
from sksurv.svm import FastSurvivalSVM
from sksurv.tree import SurvivalTree

from .same_model import WEIGHT, SameModel, Setup

COX = CoxPHSurvivalAnalysis()
LEAVES = {"min_samples_leaf": 80, "random_state": 0}
SMALL = {"min_samples_leaf": 15}  # random cuts need more of them


def curves(model, X):
    functions = model.predict_survival_function(X)
    return functions[0].x, 1 - np.array([function.y for function in functions])


def setup(model, own=curves, **options):
    return Setup(lambda X, y: clone(model).fit(X, y, **options), own, options.get("sample_weight"))


def scored(model, sign):
    return setup(model, lambda model, X: (None, sign * model.predict(X)))


SETUPS = {
    "cox": setup(COX),
    "efron": setup(CoxPHSurvivalAnalysis(np.array([0, 1, 5.0]), ties="efron")),
    "coxnet": setup(CoxnetSurvivalAnalysis(n_alphas=3, fit_baseline_model=True)),
    "pipeline": setup(make_pipeline(StandardScaler(), COX)),
    "search": setup(
        GridSearchCV(COX, {"alpha": [0.1]}, cv=2), lambda m, X: curves(m.best_estimator_, X)
    ),
    "own score": setup(as_concordance_index_ipcw_scorer(COX)),
    "selection": setup(
        RFE(COX, n_features_to_select=2), lambda m, X: curves(m.estimator_, m.transform(X))
    ),
    "tree": setup(SurvivalTree(**LEAVES)),
    "weighted tree": setup(SurvivalTree(**LEAVES), sample_weight=WEIGHT),
    "forest": setup(ensemble.RandomSurvivalForest(5, max_features=None, **LEAVES)),
    "extra trees": setup(ensemble.ExtraSurvivalTrees(10, max_features=None, **LEAVES | SMALL)),
    "boosting": setup(
        ensemble.GradientBoostingSurvivalAnalysis(
            n_estimators=10, learning_rate=1, max_depth=1, dropout_rate=0.01, random_state=0
        )
    ),
    "componentwise": setup(
        ensemble.ComponentwiseGradientBoostingSurvivalAnalysis(n_estimators=8, learning_rate=1)
    ),
    "coxnet without baseline": scored(CoxnetSurvivalAnalysis(n_alphas=3), 1),
    "svm": scored(FastSurvivalSVM(max_iter=20, tol=1e-2, random_state=0), 1),
    "ridge": scored(IPCRidge(), -1),
}


class TestScikitSurvival(SameModel):
    @pytest.mark.parametrize("name", SETUPS)
    def test_the_same_model(self, name):
        self.check(SETUPS[name])
