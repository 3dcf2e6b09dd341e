"""The cohort on which the input tests know the right values, and every way into the package."""

import numpy as np

from sksurv_tdroc import (
    AveragePrecisionScorer,
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
    average_precision,
    compare_models,
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)

_rng = np.random.default_rng(0)
RISK = _rng.normal(size=400)
_failure, _censoring = _rng.exponential(20 * np.exp(-RISK)), _rng.exponential(40, 400)
TIME, EVENT = np.minimum(_failure, _censoring), _failure <= _censoring
Y = make_target(TIME, EVENT)
AUC_AT_10 = 0.792

SCORERS = {
    cumulative_dynamic_auc: CumulativeDynamicAUCScorer,
    competing_risk_auc: CompetingRiskAUCScorer,
    incident_dynamic_auc: IncidentDynamicAUCScorer,
    concordance_index: ConcordanceScorer,
    average_precision: AveragePrecisionScorer,
}


class Echo:
    def predict(self, X):
        return X


def report(y, score=RISK, **options):
    return compare_models({"risk": score}, None, y, cv=2, **options)


#: Each maps a target to a result.
WAYS_IN = {
    **{metric.__name__: lambda y, metric=metric: metric(y, RISK) for metric in SCORERS},
    **{s.__name__: lambda y, scorer=s: scorer()(Echo(), RISK, y) for s in SCORERS.values()},
    "compare_models": report,
}
