"""Time-dependent ROC analysis for scikit-learn and scikit-survival."""

from . import _stored as _stored
from ._comparison.added_value import AddedValue, added_value
from ._comparison.backtest import Backtest
from ._comparison.compare import compare_models
from ._comparison.out_of_fold import OutOfFold
from ._data.predicted_risk import PredictedRisk
from ._data.target import make_target
from ._data.visits import merge_visits
from ._data.warning_classes import (
    BelowChanceWarning,
    CensoringFitWarning,
    CensoringWarning,
    DirectionWarning,
    ExtrapolationWarning,
    InputWarning,
    ModelFailedWarning,
    ModelWarning,
    UndefinedEstimateWarning,
    UndefinedHorizonWarning,
    UndefinedResampleWarning,
)
from ._equations.equation import RiskEquation
from ._equations.simulated import make_cohort
from ._metrics.brier import brier, brier_score_loss
from ._metrics.calibration import calibration
from ._metrics.concordance import concordance_index, concordance_index_score
from ._metrics.cumulative import (
    competing_risk_auc,
    competing_risk_auc_score,
    cumulative_dynamic_auc,
    cumulative_dynamic_auc_score,
)
from ._metrics.incident import incident_dynamic_auc, incident_dynamic_auc_score
from ._metrics.net_benefit import net_benefit
from ._metrics.precision import average_precision, average_precision_score
from ._metrics.risk_groups import risk_groups
from ._model_selection.brier_scorer import BrierScorer
from ._model_selection.calibrated import CalibratedModel
from ._model_selection.cause_specific import CauseSpecificModel
from ._model_selection.folds import SurvivalKFold
from ._model_selection.landmark_model import LandmarkModel
from ._model_selection.precision_scorers import AveragePrecisionScorer, ThresholdScorer
from ._model_selection.scorers import (
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
)
from ._pooling.over_imputations import CalibrationOverImputations, PooledImputations
from ._pooling.over_sites import CalibrationOverSites, PooledSites
from ._pooling.pool import pool_imputations, pool_sites
from ._report.report import ModelComparison
from ._results.auc_curve import AUCCurve
from ._results.brier_curve import BrierCurve
from ._results.calibration import Calibration
from ._results.comparison import Comparison, compare, compare_auc
from ._results.curve import Curve
from ._results.decision_curve import DecisionCurve
from ._results.planning import SampleSize
from ._results.precision_recall_curve import PrecisionRecallCurve
from ._results.result import Estimate
from ._results.risk_groups import RiskGroups
from ._results.roc_curve import ROCCurve
from ._results.thresholds import ThresholdMeasures, ThresholdTable
from ._results.uncertainty import Interval
from ._tuning.compare import compare_candidates
from ._tuning.result import CandidateComparison
from ._tuning.simplest import SimplestWithin
from ._version import __version__ as __version__

__all__ = [
    "AUCCurve",
    "AddedValue",
    "AveragePrecisionScorer",
    "Backtest",
    "BelowChanceWarning",
    "BrierCurve",
    "BrierScorer",
    "CalibratedModel",
    "Calibration",
    "CalibrationOverImputations",
    "CalibrationOverSites",
    "CandidateComparison",
    "CauseSpecificModel",
    "CensoringFitWarning",
    "CensoringWarning",
    "Comparison",
    "CompetingRiskAUCScorer",
    "ConcordanceScorer",
    "CumulativeDynamicAUCScorer",
    "Curve",
    "DecisionCurve",
    "DirectionWarning",
    "Estimate",
    "ExtrapolationWarning",
    "IncidentDynamicAUCScorer",
    "InputWarning",
    "Interval",
    "LandmarkModel",
    "ModelComparison",
    "ModelFailedWarning",
    "ModelWarning",
    "OutOfFold",
    "PooledImputations",
    "PooledSites",
    "PrecisionRecallCurve",
    "PredictedRisk",
    "ROCCurve",
    "RiskEquation",
    "RiskGroups",
    "SampleSize",
    "SimplestWithin",
    "SurvivalKFold",
    "ThresholdMeasures",
    "ThresholdScorer",
    "ThresholdTable",
    "UndefinedEstimateWarning",
    "UndefinedHorizonWarning",
    "UndefinedResampleWarning",
    "added_value",
    "average_precision",
    "average_precision_score",
    "brier",
    "brier_score_loss",
    "calibration",
    "compare",
    "compare_auc",
    "compare_candidates",
    "compare_models",
    "competing_risk_auc",
    "competing_risk_auc_score",
    "concordance_index",
    "concordance_index_score",
    "cumulative_dynamic_auc",
    "cumulative_dynamic_auc_score",
    "incident_dynamic_auc",
    "incident_dynamic_auc_score",
    "make_cohort",
    "make_target",
    "merge_visits",
    "net_benefit",
    "pool_imputations",
    "pool_sites",
    "risk_groups",
]
