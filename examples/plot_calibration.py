"""
Are the risks right, and are they useful?
=========================================

A Cox model is fitted to half of the German Breast Cancer Study and judged on the other half, at
five years. Its rival is the same model with every risk halved, which ranks the patients just as
well.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import train_test_split
from sksurv.datasets import load_gbsg2
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import brier, calibration, compare, cumulative_dynamic_auc, net_benefit

X, y = load_gbsg2()
X = np.column_stack([np.log(X["pnodes"]), np.log1p(X["progrec"]), X["horTh"] == "yes"])
X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.5, random_state=0)
model = CoxPHSurvivalAnalysis().fit(X_train, y_train)

time = 1825
risk = 1 - np.array([survival(time) for survival in model.predict_survival_function(X_test)])
risks = {"Cox model": risk, "Risks halved": risk / 2}

# %%
# The AUC cannot tell the two apart. The Brier score can.

for name, own in risks.items():
    auc, error = cumulative_dynamic_auc(y_test, own, time), brier(y_test, own, time)
    print(f"{name}: AUC {auc.mean():.3f}, Brier score {error.mean():.3f}")
test = compare(*(brier(y_test, own, time).mean() for own in risks.values()))
print(f"Difference in the Brier score: {test:.3f}, p = {test.pvalue:.2g}")

# %%
# Calibration says what is wrong. Observed/expected and the slope should be 1, and the rest 0. The
# halved risks are far too low. The model's own are too extreme for this half: its slope is below 1.

fits = {name: calibration(y_test, own, time) for name, own in risks.items()}
for name, fit in fits.items():
    table = fit.bootstrap(200, random_state=0).to_frame()[["measure", "estimate", "low", "high"]]
    print(name, table.round(2).to_string(index=False), sep="\n")

# %%
# On the left, right risks lie on the diagonal; the marks are fifths of the patients, and the
# strip shows where the predictions lie. On the right, a model is useful at the thresholds at which
# it beats treating everyone and treating nobody. The halved risks withhold treatment from patients
# who need it.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.8), layout="constrained")
thresholds = np.arange(0.1, 0.8, 0.02)
for (name, own), linestyle, marker in zip(risks.items(), ["-", "-."], "os", strict=True):
    fits[name].plot(left, label=name, groups=5, linestyle=linestyle, marker=marker)
    net_benefit(y_test, own, time, thresholds).plot(right, label=name, linestyle=linestyle)
left.set(xlabel="Predicted five-year risk", ylabel="Observed five-year risk")
left.legend(loc="lower right", bbox_to_anchor=(1, 0.12))
plt.show()
