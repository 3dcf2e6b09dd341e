"""Simulation studies through the public interface: ours beside the papers' and the truth.

Run ``python benchmarks/validation``. It is seeded, and prints Markdown.
"""

import argparse

import blanche
import cox_reweighting
import mean_rank
import own_studies
import saha_heagerty
from simulation import Runner

STUDIES = {
    "mean-rank": mean_rank.report,
    "blanche": blanche.report,
    "cox": cox_reweighting.report,
    "saha-heagerty": saha_heagerty.report,
    "bands": own_studies.report_bands,
    "compare-models": own_studies.report_model_comparison,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of runs")
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for name in arguments.only:
        STUDIES[name](Runner(arguments.scale, arguments.n_jobs))
