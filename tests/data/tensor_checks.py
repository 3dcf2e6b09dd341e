"""Checks that tensors give what their numbers give. Each takes a function that makes a tensor."""

import numpy as np
from numpy.testing import assert_array_equal

from sksurv_tdroc import (
    SurvivalKFold,
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)

from ..rounding import assert_close
from . import example
from .example import EVENT, SCORERS, Echo, report

# Every number here is exact in bfloat16.
TIME, RISK = np.ceil(example.TIME), np.round(8 * example.RISK) / 8
WEIGHT, Y = 1.0 + np.arange(400) % 3, make_target(TIME, EVENT)
OPTIONS = [
    (cumulative_dynamic_auc, {"times": 10.0, "landmark": 2.0}),
    (cumulative_dynamic_auc, {"times": [5.0, 10.0], "landmark": [1.0, 2.0]}),
    (competing_risk_auc, {"times": 10.0, "cause": 1, "method": "nne", "span": 0.25}),
    (incident_dynamic_auc, {"times": [5.0, 10.0], "bandwidth": 2.0}),
    (incident_dynamic_auc, {"times": 5.0, "span": 0.25}),
    (concordance_index, {"tau": 10.0, "method": "cox", "gamma": 0.5}),
]


def check_columns(tensor):
    assert_array_equal(make_target(tensor(TIME), tensor(1.0 * ~EVENT), censored=tensor(1)), Y)
    y = {"days": tensor(TIME), "dead": tensor(EVENT)}
    for metric, scorer in SCORERS.items():
        expected = metric(Y, RISK, sample_weight=WEIGHT).estimate
        for score in (tensor(RISK), tensor(RISK[:, None]), [[tensor(risk)] for risk in RISK]):
            assert_close(metric(y, score, sample_weight=tensor(WEIGHT)).estimate, expected)
        scored = scorer().evaluate(Echo(), tensor(RISK), y, tensor(WEIGHT))
        assert_close(scored.estimate, expected)
    assert_close(report(y, tensor(RISK)).scores, report(Y, RISK).scores)


def check_options(tensor):
    for metric, plain in OPTIONS:
        options = {name: v if isinstance(v, str) else tensor(v) for name, v in plain.items()}
        expected = metric(Y, RISK, **plain).estimate
        assert_close(metric(Y, RISK, **options).estimate, expected)
        assert_close(SCORERS[metric](**options).evaluate(Echo(), RISK, Y).estimate, expected)
        reports = [
            report(Y, RISK, scoring=SCORERS[metric](**o), n_resamples=3) for o in (options, plain)
        ]
        assert_close(reports[0].scores, reports[1].scores)
        assert reports[0].methods == reports[1].methods
    assert SurvivalKFold(tensor(3)).get_n_splits() == 3


def check_results(tensor):
    curve = cumulative_dynamic_auc(Y, RISK, [tensor(5.0), tensor(10.0)])
    assert_array_equal(curve.times, [5, 10])
    for use in (
        lambda number: curve.confidence_interval(number(0.875)),
        lambda number: curve.roc_curve(number(10.0)).to_frame(),
        lambda number: curve.at_threshold(number(0.5))[0].estimate,
        lambda number: curve.sensitivity_at_fpr(number(0.25)).estimate,
        lambda number: curve.bootstrap(number(5.0), random_state=0).standard_error,
    ):
        assert_close(use(tensor), use(float))


CHECKS = [check_columns, check_options, check_results]
