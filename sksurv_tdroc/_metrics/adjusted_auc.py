"""Building the covariate-adjusted AUC, and telling of the cases that its strata leave out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._data.arrays import Floats, Ints
from .._data.horizons import refuse_too_many_cells
from .._data.messages import NotEstimableError, listed, warn
from .._data.ordering import Ranking
from .._data.warning_classes import InputWarning
from .._methods.adjusted_auc import AdjustedAUC
from .._methods.censoring import OwnCensoring
from .._methods.ipcw import IPCW
from .._methods.statistic import AUCMethod
from .._methods.stratum_censoring import StratumCensoring
from .cumulative_curve import Assembly, CumulativeLayout, Landmarked
from .undefined import explain_undefined

_WIDER_STRATA = (
    "Merge small strata, cut a continuous covariate into a few bands with pandas.qcut, or choose "
    "an earlier horizon."
)


def assemble_adjusted(
    layout: CumulativeLayout, scores: Floats, strata: Ints
) -> Assembly[AUCMethod]:
    """Return the adjusted AUC along the horizons. `strata` has a code for each row."""
    n_horizons = len(layout.horizons)
    refuse_too_many_cells(len(strata), n_horizons, "An AUC with strata=", suggest_ipcw=False)

    def build(landmarked: Landmarked) -> list[AdjustedAUC]:
        follow_up, groups = landmarked.follow_up, landmarked.groups
        stratum = strata if follow_up.rows is None else pd.factorize(strata[follow_up.rows])[0]
        censoring = follow_up.censoring(groups)
        if isinstance(censoring, OwnCensoring):
            censoring = StratumCensoring(stratum)
        rankings = [Ranking(column) for column in landmarked.columns]
        return [AdjustedAUC(IPCW(groups, rankings, censoring), stratum)]

    assembly = layout.assemble(scores, build, "AUC")
    all_cases, is_built = assembly.counts[0], np.zeros(n_horizons, dtype=bool)
    counts = np.array(assembly.counts)
    for part in assembly.statistic.parts:
        counts[:, part.positions], is_built[part.positions] = part.statistic.counts(), True
    has_no_pair = is_built & (counts[0] == 0)
    if is_built.any() and has_no_pair[is_built].all():
        raise NotEstimableError(
            f"No case has a control in its own stratum ({len(np.unique(strata)):,} strata for "
            f"{len(strata):,} rows), so there is no pair to compare. {_WIDER_STRATA}"
        )
    reason = {"no case has a control in its own stratum": has_no_pair}
    advice = explain_undefined("AUC", layout.horizons, reason, _WIDER_STRATA)
    _warn_of_cases_left_out(layout.horizons, all_cases, np.where(has_no_pair, all_cases, counts[0]))
    timeline = replace(assembly.timeline, advice=f"{assembly.timeline.advice} {advice}".strip())
    return Assembly(assembly.statistic, timeline, (counts[0], counts[1]))


def _warn_of_cases_left_out(times: Floats, n_cases: Ints, n_compared: Ints) -> None:
    if (affected := np.flatnonzero(n_compared < n_cases)).size:
        counted = ", ".join(
            f"{n_cases[k] - n_compared[k]} of {n_cases[k]} at time {times[k]:g}"
            for k in affected[-3:]
        )
        if len(affected) > 3:
            counted += f", and some at times {listed(times[affected[:-3]], 4)}"
        warn(
            f"Cases in a stratum without controls are left out of the AUC: {counted}. It speaks "
            f"for the other strata alone. {_WIDER_STRATA}",
            InputWarning,
        )
