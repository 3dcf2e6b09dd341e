"""The average precision, and the one measure of a rule that a scorer asks for."""

from typing import Any, get_args

from numpy.typing import ArrayLike

from .._data.cohort import read_outcome
from .._data.horizons import refuse_too_many_cells
from .._data.options import check_choice, read_number, read_top_share
from .._data.ordering import Ranking
from .._data.scores import read_scores
from .._data.typing import CensoringSource, Covariates, Landmarks, RuleMeasure, TargetLike, Times
from .._methods.combinations import Assembled
from .._methods.description import Citation, Method, Options, Wording
from .._methods.ipcw import IPCW, IPCWRecipe
from .._methods.precision import AveragePrecision
from .._results.auc_curve import AUCCurve, rule_in_words
from .._results.curve import Curve
from .._results.measure import AVERAGE_PRECISION, RULE_MEASURES
from .calling import as_score, public_metric
from .cumulative import CUMULATIVE_AUC
from .cumulative_curve import CumulativeLayout, Landmarked
from .description import Metric, describe_curve
from .direction import warn_if_backwards

_YUAN = Citation(
    "Yuan et al. 2018",
    "Yuan Y, Zhou QM, Li B, Cai H, Chow EJ, Armstrong GT (2018). A threshold-free summary index "
    "of prediction accuracy for censored time to event data. Statistics in Medicine 37, 1671-1681.",
)


def _describe_precision(options: Options, method: Method) -> Wording:
    what = f"the average precision ({_YUAN})"
    wording = describe_curve(what, "averaged by incidence", options, method)
    chance = "the risk itself as its chance level"
    return Wording(wording.text, (*wording.details, chance), (_YUAN, *wording.citations))


def _check_rule(options: Options, method: Method) -> None:
    check_choice("measure", options["measure"], get_args(RuleMeasure))
    if (options["threshold"] is None) == (options["top"] is None):
        raise ValueError(
            "Say who counts as positive in one way: threshold= for scores above a value, or top= "
            "for the highest share of the scores, such as top=0.05."
        )
    if options["top"] is None:
        read_number("threshold", options["threshold"])
    else:
        read_top_share("top", options["top"])


def title_of_rule(options: Options) -> str:
    """Name a measure together with its rule, as in "Lift of the top 5%"."""
    rule = rule_in_words(options["threshold"], options["top"])
    return f"{RULE_MEASURES[options['measure']].title} of {rule}"


def _describe_rule(options: Options, method: Method) -> Wording:
    title = title_of_rule(options)
    wording = describe_curve(
        f"the {title[0].lower()}{title[1:]}", "averaged by incidence", options, method
    )
    ties = () if options["top"] is None else ("equal scores at the cut sharing its last places",)
    return wording._replace(details=wording.details + ties)


PRECISION = Metric(AVERAGE_PRECISION, [IPCWRecipe()], _describe_precision)
RULE = Metric(RULE_MEASURES["ppv"], [IPCWRecipe()], _describe_rule, _check_rule)


@public_metric
def average_precision(
    y_true: TargetLike,
    y_score: ArrayLike,
    times: Times = None,
    *,
    cause: int | None = None,
    censoring: CensoringSource = None,
    X: Covariates = None,
    landmark: Landmarks = None,
    sample_weight: ArrayLike | None = None,
) -> Curve:
    """Estimate the mean, over the cases, of the positive predictive value at their own score.

    It is the area under the precision-recall curve, and shows gains among the highest scores that
    the AUC of a rare event hides. A useless score gets the risk itself, not 0.5, so it cannot be
    compared between horizons or cohorts of different risk. With few cases it runs high.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row; see :func:`make_target`.
    y_score : array-like of shape (n,) or (n, len(times))
        Higher means higher risk. Column k is used at ``times[k]``.
    times : float, array-like or "all", optional
        The horizons, as in :func:`cumulative_dynamic_auc`.
    cause : int, optional
        The cause whose failures are the cases; needed if there are several. Those who fail from
        another cause are non-cases.
    censoring, X, landmark, sample_weight : optional
        As in :func:`cumulative_dynamic_auc`.

    Returns
    -------
    Curve
        NaN, with one warning, at horizons without a case or a non-case. For the curve itself, see
        :meth:`AUCCurve.precision_recall_curve`.

    References
    ----------
    Yuan Y, Zhou QM, Li B, Cai H, Chow EJ, Armstrong GT (2018). A threshold-free summary index of
    prediction accuracy for censored time to event data. Statistics in Medicine 37, 1671-1681.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import average_precision
    >>> X, y = load_gbsg2()
    >>> average_precision(y, X["pnodes"], times=[365, 1825]).estimate.round(2)
    array([0.16, 0.67])
    """
    options = {"times": times, "cause": cause, "censoring": censoring, "X": X, "landmark": landmark}
    auc = _auc_behind("average precision", y_true, y_score, sample_weight, options).basis
    assert isinstance(auc.statistic, Assembled)
    assert auc.timeline is not None
    n_rows, n_horizons = len(auc.sample.weight), len(auc.values)
    refuse_too_many_cells(n_rows, n_horizons, "The average precision", suggest_ipcw=False)
    statistic = auc.statistic.derive(AveragePrecision)
    return Curve(statistic, auc.timeline, AVERAGE_PRECISION, PRECISION.name(cause))


average_precision_score = as_score(average_precision)


def rule_measure(
    y_true: Any,
    y_score: Any,
    *,
    measure: RuleMeasure,
    threshold: float | None,
    top: float | None,
    sample_weight: Any,
    X: Any = None,
    **options: Any,
) -> Curve:
    """Return one curve of ``at_threshold`` or ``at_top``, without computing the others."""
    auc = _auc_behind(measure, y_true, y_score, sample_weight, options | {"X": X})
    return auc.measure_of_rule(measure, threshold=threshold, top=top)


def _auc_behind(name: str, y_true: Any, y_score: Any, weight: Any, options: Options) -> AUCCurve:
    """Return the AUC of cases against all non-cases, whose weights the measure `name` shares.

    It also tells whether the score runs backwards, which these measures hardly show.
    """
    cohort, cause = read_outcome(y_true, options["cause"], weight, y_score=y_score, X=options["X"])
    layout = CumulativeLayout(cohort, cause, options, others_are_controls=True)
    scores = read_scores(y_score, cohort, layout.horizons, options["times"])

    def build(landmarked: Landmarked) -> list[Any]:
        rankings = [Ranking(column) for column in landmarked.columns]
        censoring = landmarked.follow_up.censoring(landmarked.groups)
        return [IPCW(landmarked.groups, rankings, censoring)]

    assembly = layout.assemble(scores, build, name)
    auc = AUCCurve(
        assembly.statistic,
        assembly.timeline,
        CUMULATIVE_AUC.measure,
        CUMULATIVE_AUC.name(options["cause"]),
        counts=assembly.counts,
        incident=False,
    )
    warn_if_backwards(auc.estimate, *assembly.counts, cohort, y_score, "The score's AUC")
    return auc
