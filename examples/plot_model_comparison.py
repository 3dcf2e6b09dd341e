"""
Compare three models in one report
==================================

Does an elastic net or a forest beat a plain Cox model on the German Breast Cancer Study? The report
is also saved as ``model_comparison.html``, one page to send to a colleague.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_gbsg2
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis
from sksurv.preprocessing import OneHotEncoder

from sksurv_tdroc import BrierScorer, SurvivalKFold, compare_models, make_target

patients, days = load_gbsg2()
X, y = OneHotEncoder().fit_transform(patients), make_target(days["time"] / 365.25, days["cens"])
times = [1, 3, 5]

# %%
# A search is a model like any other. It is tuned afresh inside each training fold, so its score is
# not flattered by the tuning.

elastic_net = GridSearchCV(
    make_pipeline(StandardScaler(), CoxnetSurvivalAnalysis(fit_baseline_model=True)),
    {"coxnetsurvivalanalysis__alphas": [[0.003], [0.01], [0.03], [0.1]]},
    scoring=BrierScorer(times),
    cv=SurvivalKFold(3),
)
models = {
    "Cox": CoxPHSurvivalAnalysis(),
    "Elastic net": elastic_net,
    "Forest": RandomSurvivalForest(100, min_samples_leaf=15, random_state=0),
}
words = {"time_unit": "years", "event_names": "relapse or death"}
report = compare_models(models, X, y, times=times, by=patients["menostat"], **words)
report.to_html("model_comparison.html")
print(report.to_text(brief=True))

# %%
# The models' own intervals overlap widely. The paired differences are what to judge by.

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
report.plot_curves(left)
report.plot_differences(right, metric="cumulative_dynamic_auc")
plt.show()
