"""
Compare four models in one report
=================================

Does an elastic net, a forest or boosting beat a plain Cox model on the German Breast Cancer Study?
The report is also saved as ``model_comparison.html``, one page to send to a colleague.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_gbsg2
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis
from sksurv.preprocessing import OneHotEncoder

from sksurv_tdroc import (
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    SurvivalKFold,
    compare_models,
)

X, y = load_gbsg2()
X = OneHotEncoder().fit_transform(X)
auc = CumulativeDynamicAUCScorer([365, 730, 1095, 1460, 1825])

# %%
# A search is a model like any other. It is tuned afresh inside each training fold, so its score is
# not flattered by the tuning.

elastic_net = GridSearchCV(
    make_pipeline(StandardScaler(), CoxnetSurvivalAnalysis(l1_ratio=0.5)),
    {"coxnetsurvivalanalysis__alphas": [[0.003], [0.01], [0.03], [0.1]]},
    scoring=auc,
    cv=SurvivalKFold(3),
)
models = {
    "Cox": CoxPHSurvivalAnalysis(),
    "Elastic-net Cox": elastic_net,
    "Forest": RandomSurvivalForest(100, min_samples_leaf=15, low_memory=True, random_state=0),
    "Boosting": GradientBoostingSurvivalAnalysis(max_depth=2, random_state=0),
}
report = compare_models(
    models,
    X,
    y,
    scoring={"Mean AUC, years 1 to 5": auc, "Concordance": ConcordanceScorer(tau=1825)},
    cv=SurvivalKFold(5, shuffle=True, random_state=0, n_repeats=4),
    n_jobs=2,
)
print(report)

# %%
# The models' own intervals overlap widely. The paired differences, on the right, are what to judge
# by.

report.to_html("model_comparison.html")
report.plot()
plt.show()
