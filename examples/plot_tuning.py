"""
From a grid to a number to publish
==================================

A search tries many candidates and reports the best score, which is too good, since the winner is
partly the luckiest. Here we tune a penalised Cox model and correct its score. The data are 198
women with node-negative breast cancer, of whom 51 had a distant metastasis, and the expression of
76 genes (Desmedt et al. 2007), from scikit-survival.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_breast_cancer
from sksurv.linear_model import CoxnetSurvivalAnalysis

from sksurv_tdroc import (
    ConcordanceScorer,
    SimplestWithin,
    SurvivalKFold,
    compare_candidates,
    compare_models,
)

X, y = load_breast_cancer()
genes = X.filter(regex="^X")

# %%
# Everything that learns from the data, the scaling included, goes inside the search. The score is
# the concordance over the first ten years. The folds are fixed, so the result can be repeated.

model = Pipeline([("scale", StandardScaler()), ("cox", CoxnetSurvivalAnalysis(l1_ratio=0.5))])
grid = {"cox__alphas": [[alpha] for alpha in np.geomspace(0.03, 0.2, 9)]}
scorer = ConcordanceScorer(tau=3650)
search = GridSearchCV(model, grid, scoring=scorer, cv=SurvivalKFold(5)).fit(genes, y)
print(f"best_score_: {search.best_score_:.3f}")

# %%
# ``compare_candidates`` fits the same candidates to the same folds, and allows for the winner's
# having been picked. Its estimate and interval are the numbers to publish.

result = compare_candidates(search, genes, y)
low, high = result.confidence_interval()
print(f"Concordance {result.estimate:.3f} (95% CI {low:.3f} to {high:.3f})")
result.plot()
plt.show()

# %%
# With 51 events, the data can hardly tell the penalties apart: all are still contenders.

print(result.to_frame().drop(columns="params").round(3))

# %%
# So you may prefer a model with fewer genes. ``SimplestWithin`` picks the highest penalty whose
# score is within one standard error of the best, and ``compare_candidates`` follows that rule too.
# Choose between the two rules before you see their scores.

sparse = clone(search).set_params(refit=SimplestWithin("cox__alphas")).fit(genes, y)
for name, fitted in {"Best score": search, "Simplest": sparse}.items():
    print(f"{name}: {np.count_nonzero(fitted.best_estimator_['cox'].coef_)} genes")
print(compare_candidates(sparse, genes, y))

# %%
# Nested folds are still needed to test the tuned model against another, or to judge its
# calibration. ``compare_models`` repeats the whole search in each of its folds, at about five times
# the cost.

models = {"Tumour size": X["size"], "Genes": clone(search)}
print(compare_models(models, genes, y, scoring=scorer, progress=False))
