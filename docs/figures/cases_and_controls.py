"""Draw who is a case and who a control at one horizon."""

import matplotlib.pyplot as plt
from matplotlib.lines import Line2D

HORIZON = 5
SUBJECTS = [
    (1.5, "event"),
    (2.6, "censored"),
    (3.6, "other cause"),
    (5, "event"),
    (7, "event"),
    (8.5, "censored"),
]
MARKERS = {"event": "X", "other cause": "s", "censored": "o"}
COLOURS = {"case": "#c2410c", "control": "#1d4ed8", "not compared": "0.55"}
ROLES = {
    "Cumulative, event-free controls": [
        "case",
        "not compared",
        "not compared",
        "case",
        "control",
        "control",
    ],
    "Cumulative, all non-cases": ["case", "not compared", "control", "case", "control", "control"],
    "Incident": ["not compared", "not compared", "not compared", "case", "control", "control"],
}

figure, axes = plt.subplots(1, 3, figsize=(9, 3), layout="constrained")
for ax, (title, roles) in zip(axes, ROLES.items(), strict=True):
    for row, ((time, outcome), role) in enumerate(zip(SUBJECTS, roles, strict=True)):
        colour = COLOURS[role]
        face = "white" if outcome == "censored" else colour
        ax.plot(
            [0, time],
            [-row] * 2,
            color=colour,
            marker=MARKERS[outcome],
            markevery=[1],
            ms=8,
            mfc=face,
        )
        if role != "not compared":
            ax.text(0.1, 0.12 - row, role, color=colour, fontsize=9)
    ax.axvline(HORIZON, color="black", linestyle="--", linewidth=1, zorder=0)
    ax.set(
        xlim=(0, 9),
        ylim=(-5.5, 0.7),
        yticks=[],
        xticks=[0, HORIZON],
        xticklabels=["0", "horizon t"],
    )
    ax.set_title(title, fontsize=11)
    ax.spines[["top", "right"]].set_visible(False)
handles = [
    Line2D(
        [],
        [],
        color="0.3",
        linestyle="",
        marker=marker,
        mfc="white" if marker == "o" else "0.3",
        label=name,
    )
    for name, marker in MARKERS.items()
]
handles.append(Line2D([], [], color=COLOURS["not compared"], label="not compared at t"))
figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
