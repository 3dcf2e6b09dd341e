"""Store the pooling frames of this release. Never write an earlier release's file again."""

import json
from pathlib import Path

import numpy as np

import sksurv_tdroc as tdroc

from ..cohorts import risks_of, simulate


def results_by_site():
    """Return, for each kind of result, those of three sites that differ in size and case mix."""
    sites = []
    for seed, (n_subjects, shift) in enumerate([(120, 0.0), (200, -0.5), (300, 0.5)]):
        y, score = simulate(n_subjects, seed)
        risk = risks_of(score + shift, 0.5)
        auc, other = (tdroc.cumulative_dynamic_auc(y, s, 0.5) for s in (score, np.round(score)))
        sites.append(
            {
                "auc": auc,
                "difference": tdroc.compare(auc, other, asymptotic=True),
                "calibration": tdroc.calibration(y, risk, 0.5),
                "brier": tdroc.brier(y, risk, 0.5),
                "skill": tdroc.brier(y, risk, 0.5).skill(),
                "net benefit": tdroc.net_benefit(y, risk, 0.5, [0.2, 0.4]),
            }
        )
    return {kind: [site[kind] for site in sites] for kind in sites[0]}


if __name__ == "__main__":
    stored = {
        kind: {
            "files": [result.to_pooling_frame().to_csv(index=False) for result in results],
            "pooled": tdroc.pool_sites(results).to_frame().to_csv(index=False),
        }
        for kind, results in results_by_site().items()
    }
    path = Path(__file__).parent / "frames" / f"{tdroc.__version__}.json"
    path.parent.mkdir(exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        json.dump(stored, file, indent=1)
