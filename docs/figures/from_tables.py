"""Draw the figures that lead validation.md and speed.md, from the manual's tables."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

HERE = Path(__file__).parent
OURS, OTHER, THIRD = "#0072B2", "#D55E00", "#000000"


def table(page, after):
    """Return the rows, as dicts, of the first table after some text."""
    text = (HERE.parent / page).read_text(encoding="utf-8").partition(after)[2]
    block = next(block for block in text.split("\n\n") if block.startswith("|"))
    header, _, *rows = ([c.strip() for c in line.split("|")[1:-1]] for line in block.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def coverage(ax):
    rows = table("simulations.md", "## Intervals in small cohorts")
    ranges = ([cell.split(" to ") for cell in row.values() if " to " in cell] for row in rows)
    lowest = [np.array(cells, dtype=float).min() for cells in ranges]
    asymptotic = [float(row["lowest if asymptotic"]) for row in rows]
    names = [f"{row['cohort']}, n = {row['n']}" for row in rows]
    ax.hlines(names, asymptotic, lowest, color="0.85", zorder=0)
    ax.plot(lowest, names, "o", color=OURS, label="default")
    ax.plot(asymptotic, names, "s", color=OTHER, label="asymptotic=True, as in R")
    ax.axvline(95, color="0.45", linestyle="--", linewidth=1)
    ax.set_xlabel("Lowest coverage of a 95% interval, over all metrics and horizons (%)")


def speed(ax):
    rows = table("speed.md", "## Against other packages")
    rows = [row for row in rows if row["rows"] == "100,000" and "whole days" not in row["work"]]
    peers = {"scikit-survival": ("o", OURS), "comprisk": ("s", OTHER), "Rust": ("^", THIRD)}
    for peer, (marker, colour) in peers.items():
        ratios = [float(row[f"vs {peer}"].rstrip("x") or "nan") for row in rows]
        ax.plot(ratios, [row["work"] for row in rows], marker, color=colour, label=peer)
    ax.axvline(1, color="0.45", linestyle="--", linewidth=1)
    ax.set(xscale="log", xlabel="Times faster than the other package, at 100,000 rows")
    ax.set_xticks([1, 2, 5, 10, 20, 50, 100], ["1", "2", "5", "10", "20", "50", "100"])
    ax.grid(axis="y", color="0.9")


if __name__ == "__main__":
    for draw, height in ((coverage, 4), (speed, 2.8)):
        figure, ax = plt.subplots(figsize=(7.5, height), layout="constrained")
        draw(ax)
        ax.invert_yaxis()
        ax.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside upper right", ncols=3, frameon=False)
        figure.savefig(HERE / f"{draw.__name__}.png", dpi=130, metadata={"Software": None})
