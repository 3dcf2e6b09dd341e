"""A scorer as XGBoost's eval_metric. XGBoost itself is tried in tests/libraries."""

import pickle

import numpy as np
import pytest
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.metrics import concordance_index_censored

from sksurv_tdroc import (
    BrierScorer,
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
    cumulative_dynamic_auc_score,
    incident_dynamic_auc_score,
)

from ..cohorts import simulate
from ..rounding import assert_close
from ..test_stored import private_names

Y, SCORE = simulate(150)
SIGNED = np.where(Y["event"], Y["time"], -Y["time"])


def test_the_loss_is_one_minus_the_score_of_the_signed_labels():
    harrell = concordance_index_censored(Y["event"], Y["time"], SCORE)[0]
    assert_close(ConcordanceScorer(weighting="pairs").as_loss()(SIGNED, SCORE), 1 - harrell)
    negating = ConcordanceScorer(weighting="pairs", higher_is_risk=False).as_loss()
    assert_close(negating(SIGNED, -SCORE), 1 - harrell)
    weight = np.arange(150) % 3 + 1
    for scorer, metric in [
        (CumulativeDynamicAUCScorer, cumulative_dynamic_auc_score),
        (IncidentDynamicAUCScorer, incident_dynamic_auc_score),
    ]:
        expected = 1 - metric(Y, SCORE, [0.3, 1], sample_weight=weight)
        assert_close(scorer([0.3, 1]).as_loss()(SIGNED, SCORE, sample_weight=weight), expected)


@pytest.mark.filterwarnings("error")
def test_a_bad_round_is_a_high_loss_and_no_warning():
    assert ConcordanceScorer(tau=1).as_loss()(SIGNED, -SCORE) > 0.65


def test_it_pickles_without_a_private_name_and_keeps_its_options():
    scorer = ConcordanceScorer(tau=1)
    loss = scorer.as_loss()
    scorer.set_params(tau=0.2)
    assert private_names(loss) == set()
    stored = pickle.loads(pickle.dumps(loss))
    assert repr(stored) == "ConcordanceScorer(tau=1).as_loss()"
    assert stored.__name__ == "one_minus_concordance"
    assert_close(stored(SIGNED, SCORE), loss(SIGNED, SCORE))


@pytest.mark.parametrize(
    ("scorer", "reason"),
    [
        (BrierScorer(1), "needs risks"),
        (ConcordanceScorer(times="all"), "times="),
        (ConcordanceScorer(strata=0), "strata="),
        (ConcordanceScorer(response_method="predict_survival_function"), "response_method="),
        (CumulativeDynamicAUCScorer(1, censoring=CoxPHSurvivalAnalysis()), "censoring="),
        (CompetingRiskAUCScorer(1), "cause="),
    ],
)
def test_what_needs_more_than_labels_and_scores_is_refused_at_once(scorer, reason):
    with pytest.raises(ValueError, match=f"cannot be a loss: .*{reason}"):
        scorer.as_loss()


def test_rows_without_an_event_are_named_as_the_cause():
    with pytest.raises(ValueError, match="to stop early cannot be scored"):
        ConcordanceScorer().as_loss()(-Y["time"], SCORE)
