"""
ROC curves and a threshold
==========================

Four or more positive lymph nodes is a common sign of high risk in breast cancer. How good is that
rule in the German Breast Cancer Study, and how does it age?
"""

import matplotlib.pyplot as plt
from sksurv.datasets import load_gbsg2

from sksurv_tdroc import cumulative_dynamic_auc

X, y = load_gbsg2()
auc = cumulative_dynamic_auc(y, X["pnodes"], times=[365, 730, 1095, 1460, 1825])
rule = auc.at_threshold(3)  # positive means a score above 3
print(rule.sensitivity.to_frame().round(3).to_string(index=False))

# %%
# Limits on a whole ROC curve come from the bootstrap; those at a fixed threshold are analytic.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
for position, label in [(0, "One year"), (-1, "Five years")]:
    roc = auc.roc_curve(auc.times[position]).bootstrap(500, random_state=0)
    roc.plot(left, label=label)
    left.plot(1 - rule.specificity.estimate[position], rule.sensitivity.estimate[position], "ko")
left.set_title("The dots mark the rule")

names = ["Sensitivity", "Specificity", "Positive predictive value", "Negative predictive value"]
for name, curve in zip(names, rule, strict=True):
    curve.plot(right, label=name)
right.set(title="Four or more positive nodes", xlabel="Days since surgery", ylabel="", ylim=(0, 1))
plt.show()
