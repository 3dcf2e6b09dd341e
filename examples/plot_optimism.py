"""
Correct a small study for optimism
==================================

A model looks better on the rows it was fitted to than it will on new ones. The bootstrap measures
by how much, without setting any rows aside. The data are the 137 men of the Veterans'
Administration lung cancer trial (Kalbfleisch and Prentice 2002), from scikit-survival.
"""

import matplotlib.pyplot as plt
from sksurv.datasets import load_veterans_lung_cancer
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.preprocessing import OneHotEncoder

from sksurv_tdroc import compare_models

patients, y = load_veterans_lung_cancer()
X = OneHotEncoder().fit_transform(patients)

# %%
# The model is fitted to all rows, and again to each resample. Its optimism is how much better a
# refit scores on its resample than on the original rows. We take 50 resamples to be quick; keep the
# default of 200 for a paper.

report = compare_models(
    {"Cox": CoxPHSurvivalAnalysis()},
    X,
    y,
    times=365,
    time_unit="days",
    cv="bootstrap",
    n_resamples=50,
    calibration_method="cox",
)
print(report)

# %%
# The corrected slope is the shrinkage factor. Read it so only if the apparent slope is near 1, as
# the Cox slope is here, where the horizon takes in nearly all deaths.

slope = report.to_frame().set_index("measure").loc["slope"]
print(f"Apparent slope {slope['apparent']:.2f}, shrinkage factor {slope['estimate']:.2f}")

# %%
# On the left is the calibration curve before (dotted) and after the correction. On the right is how
# far each man's risk would move, had the model been fitted to another sample of this size.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
report.plot_calibration(left)
report.plot_instability(right)
plt.show()
