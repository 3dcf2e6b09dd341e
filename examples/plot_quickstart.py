"""
Tune a Cox model on a time-dependent AUC
========================================

The German Breast Cancer Study Group followed 686 women for recurrence or death. We choose a Cox
model's penalty by the AUC at one, two and five years, and then score it on held-out patients.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_gbsg2
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.preprocessing import OneHotEncoder

from sksurv_tdroc import (
    CumulativeDynamicAUCScorer,
    SurvivalKFold,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
)

X, y = load_gbsg2()
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y["cens"], random_state=0)
times = [365, 730, 1825]

search = GridSearchCV(
    make_pipeline(OneHotEncoder(), StandardScaler(), CoxPHSurvivalAnalysis()),
    {"coxphsurvivalanalysis__alpha": [0.1, 10, 100, 1000]},
    scoring=CumulativeDynamicAUCScorer(times),
    cv=SurvivalKFold(5),
).fit(X_train, y_train)
print("Chosen parameters:", search.best_params_)

# %%
# The cumulative AUC asks who has an event *by* a time, the incident AUC who has one *at* it, and
# the concordance who has one first.

risk = search.predict(X_test)
cumulative = cumulative_dynamic_auc(y_test, risk, times)
held_out = {
    "cumulative AUC": cumulative.mean(),
    "incident AUC": incident_dynamic_auc(y_test, risk, times).mean(),
    "concordance": concordance_index(y_test, risk, tau=1825),
}
for name, result in held_out.items():
    low, high = result.confidence_interval()
    print(f"Held-out {name}: {result:.3f} (95% interval {low:.3f} to {high:.3f})")
print(cumulative.to_frame().round(3).to_string(index=False))

# %%
# Without ``times``, the horizons are quantiles of the event times.

ax = cumulative_dynamic_auc(y_test, risk).plot(label="Tuned Cox model")
cumulative_dynamic_auc(y_test, X_test["tsize"]).plot(ax, label="Tumour size")
ax.set_xlabel("Days since surgery")
plt.show()
