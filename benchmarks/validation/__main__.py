"""Simulation studies through the public interface: ours beside the papers' and the truth.

Run ``python benchmarks/validation``. It is seeded, and rewrites each study's section of
docs/simulations.md. With another ``--scale`` it only prints.
"""

import argparse
import io
import re
from contextlib import redirect_stdout
from pathlib import Path

import added_value
import blanche
import cox_reweighting
import curves_and_strata
import dependent_censoring
import distances
import equation_updates
import fitted_models
import imputations
import incident_censoring
import low_risks
import markers
import mean_rank
import outside_folds
import planning
import predicted_risks
import rare_marker
import saha_heagerty
import sites
import small_intervals
import small_tests
import subgroups
import tuning
from simulation import Runner

STUDIES = {
    "intervals": small_intervals.report_intervals,
    "thresholds": small_intervals.report_thresholds,
    "bootstrap": small_intervals.report_bootstrap,
    "bands": small_intervals.report_bands,
    "compare-auc": small_tests.report_compare_auc,
    "compare-models": small_tests.report_compare_models,
    "fitted-models": fitted_models.report_folds,
    "out-of-fold-risks": fitted_models.report_pooled,
    "outside-folds": outside_folds.report,
    "optimism": fitted_models.report_bootstrap,
    "tuning": tuning.report,
    "predicted-risks": predicted_risks.report,
    "low-risks": low_risks.report,
    "distances": distances.report,
    "censoring-model": dependent_censoring.report_model,
    "incident-censoring": incident_censoring.report,
    "concordance-without-tau": incident_censoring.report_without_tau,
    "censoring-caveat": dependent_censoring.report_caveat,
    "rare-marker": rare_marker.report,
    "curves-and-strata": curves_and_strata.report,
    "added-value": added_value.report,
    "subgroups": subgroups.report,
    "precision": markers.report_precision,
    "adjusted-auc": markers.report_adjusted,
    "risk-groups": markers.report_groups,
    "sites": sites.report,
    "imputations": imputations.report,
    "equation-updates": equation_updates.report,
    "planning": planning.report,
    "mean-rank": mean_rank.report,
    "blanche": blanche.report,
    "cox": cox_reweighting.report,
    "saha-heagerty": saha_heagerty.report,
}

APPENDIX = Path(__file__).parents[2] / "docs" / "simulations.md"


def store(name, tables):
    """Put a study's tables in their place, after the introduction."""
    introduction, *rest = re.split(r"<!-- (\S+) -->\n\n", APPENDIX.read_text(encoding="utf-8"))
    sections = dict(zip(rest[::2], rest[1::2], strict=True)) | {name: tables}
    parts = [f"<!-- {own} -->\n\n{sections[own].strip()}" for own in STUDIES if own in sections]
    APPENDIX.write_text("\n\n".join([introduction.strip(), *parts]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of runs")
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for name in arguments.only:
        with redirect_stdout(io.StringIO()) as printed:
            STUDIES[name](Runner(arguments.scale, arguments.n_jobs))
        print(printed.getvalue(), flush=True)
        if arguments.scale == 1:
            store(name, printed.getvalue())
