"""
A rare event
============

About 2% of these simulated customers leave within six months, and there is time to call one in
twenty. The AUC judges the whole ranking, but only its top will be acted on.
"""

import matplotlib.pyplot as plt
import numpy as np

from sksurv_tdroc import average_precision, compare, cumulative_dynamic_auc, make_target

rng, n = np.random.default_rng(0), 20_000
low_usage, complained = rng.normal(size=n), rng.random(n) < 0.03
leaves = rng.exponential(1 / (0.0016 * np.exp(0.9 * low_usage + 2.6 * complained)))
observed_for = rng.uniform(1, 24, n)  # months: customers joined at different times
y = make_target(np.minimum(leaves, observed_for), leaves <= observed_for)

scores = {"Usage": low_usage, "Usage and complaints": 0.9 * low_usage + 2.6 * complained}
aucs = {name: cumulative_dynamic_auc(y, score, times=6) for name, score in scores.items()}

# %%
# Average precision
# -----------------
# Few customers complain, so that adds only 0.07 to the AUC. It more than doubles the average
# precision.

precisions = {name: average_precision(y, score, times=6) for name, score in scores.items()}
for name in scores:
    print(f"{name}: AUC {aucs[name].mean():.3f}, average precision {precisions[name].mean():.3f}")
gain = compare(precisions["Usage and complaints"], precisions["Usage"])
print(gain.to_frame().round(3).to_string(index=False))

# %%
# The top of the list
# -------------------
# Of the 5% who are called, the ``ppv`` would have left. They hold the share ``sensitivity`` of all
# who leave, and ``lift`` says how many times better that is than calling at random. To tune a model
# for this, pass ``scoring=ThresholdScorer(6, "ppv", top=0.05)`` to a search.

print(aucs["Usage and complaints"].at_top(0.05).to_frame().round(3).to_string(index=False))

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
styles = [{"color": "#D55E00", "linestyle": "--"}, {"color": "#0072B2"}]
for (name, auc), style in zip(aucs.items(), styles, strict=True):
    auc.precision_recall_curve(6).bootstrap(200, random_state=0).plot(left, label=name, **style)
    lift = auc.at_top([0.01, 0.02, 0.05, 0.1, 0.2]).to_frame().query("measure == 'lift'")
    bars = [lift["estimate"] - lift["low"], lift["high"] - lift["estimate"]]
    right.errorbar(100 * lift["top"], lift["estimate"], bars, marker="o", label=name, **style)
left.set_title("Leaving within six months")
right.axhline(1, color="0.45", linestyle="--", linewidth=1, label="Chance")
right.set(xlabel="Customers called, %", ylabel="Lift", ylim=0, xticks=[1, 2, 5, 10, 20])
right.set_title("Lift at the top of the list")
right.legend()
plt.show()
