"""Whether new markers add to a Cox model, and how much."""

import textwrap
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._counting.cox_regression import CoxRegression
from .._counting.newton import standardise
from .._counting.sums import sum_by
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_cause, read_weights, sort_target
from .._data.columns import check_same_length, check_same_row_order
from .._data.horizons import AT_ENTRY, read_landmarks
from .._data.landmark import followed_from
from .._data.messages import listed, shown, warn
from .._data.options import read_confidence_level
from .._data.rows import take_column
from .._data.target import read_groups, read_target
from .._data.terms import Term, read_terms
from .._data.typing import Covariates, Numbers, TargetLike
from .._data.warning_classes import InputWarning, ModelWarning
from .._model_selection.landmark_model import LandmarkModel
from .._model_selection.plain_cox import PlainCox
from .._report import words
from .._report.report import ModelComparison
from .compare import compare_models
from .reading.row_labels import keys_in_X, read_labels
from .reading.scorers import read_scoring

# With fewer cases than this for each coefficient, the likelihood ratio rejects too often.
_LEAST_CASES_PER_TERM = 4
# A standardised coefficient whose error is beyond this has run off to infinity.
_RUNAWAY_ERROR = 50.0


@dataclass(frozen=True, repr=False, eq=False)
class AddedValue:
    """The result of :func:`added_value`.

    Attributes
    ----------
    statistic, degrees_of_freedom, pvalue : float, int, float
        The chi-squared test that all the new columns' coefficients are 0.
    test : str
        "likelihood ratio"; or "robust score", with weights or with rows that are not independent.
    hazard_ratios : DataFrame
        Of the model with all the columns: ``column``, for a category the ``level`` and the one it
        is set ``against``, ``is_new``, ``hazard_ratio`` (per unit of a number), ``low``, ``high``
        and ``pvalue``.
    report : ModelComparison
        The two models, cross-validated. Its ``differences`` are the gain.

    References
    ----------
    Vickers AJ, Cronin AM, Begg CB (2011). One statistical test is sufficient for assessing new
    predictive markers. BMC Medical Research Methodology 11, 13.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import added_value
    >>> X, y = load_gbsg2()
    >>> ratios = added_value(X, y, base="pnodes", new="horTh", times=1825).hazard_ratios
    >>> ratios[["column", "hazard_ratio", "low", "high"]].round(2)
       column  hazard_ratio   low  high
    0  pnodes          1.06  1.05  1.07
    1   horTh          0.70  0.55  0.89
    """

    __module__ = "sksurv_tdroc"

    statistic: float
    degrees_of_freedom: int
    pvalue: float
    test: str
    hazard_ratios: pd.DataFrame
    report: ModelComparison

    def __repr__(self) -> str:
        pvalue = words.pvalue(self.pvalue) or "undefined"
        has_causes = self.report.asked["cause"] is not None
        whose = f" for the hazard of {self.report.event}" if has_causes else ""
        test = (
            f"{self.test.capitalize()} test{whose}: chi-squared {self.statistic:.2f} on "
            f"{words.count(self.degrees_of_freedom, 'degree')} of freedom, p {pvalue}. This says "
            "whether anything is added. The differences below say how much, and need more events "
            "to be shown."
        )
        table = self.hazard_ratios.fillna({"level": "", "against": ""})
        if not table["against"].astype(str).any():
            table = table.drop(columns=["level", "against"])
        ratios = table.to_string(
            index=False, float_format="{:.4g}".format, formatters={"pvalue": words.pvalue}
        )
        return "\n\n".join([textwrap.fill(test, 100), ratios, self.report.to_text(brief=True)])


def added_value(
    X: Covariates,
    y: TargetLike,
    base: Hashable | Iterable[Hashable],
    new: Hashable | Iterable[Hashable],
    *,
    times: Numbers,
    **report_options: Any,
) -> AddedValue:
    """Test whether new columns add to a Cox model of others, and cross-validate the gain.

    The test and the hazard ratios are from all the rows and the whole follow-up, with Breslow's
    ties. With competing risks they are of the cause-specific hazard.

    Parameters
    ----------
    X : DataFrame or array
        Numbers enter as they are, so take logarithms first where that suits. Text and categorical
        columns get an indicator for each level but their first.
    y : structured array, DataFrame or dict of columns
        The target.
    base, new : column or list of columns
        Names, or positions in an array. `base` may be empty.
    times : float or array-like
        The horizons of the report.
    **report_options
        Those of :func:`compare_models`. The test too follows ``cause``, ``sample_weight``,
        ``groups`` and a single ``landmark``, and is stratified by ``sites``. ``fit_weight`` is
        ``sample_weight`` by default.

    Returns
    -------
    AddedValue

    References
    ----------
    Vickers AJ, Cronin AM, Begg CB (2011). One statistical test is sufficient for assessing new
    predictive markers. BMC Medical Research Methodology 11, 13.

    Lin DY, Wei LJ (1989). The robust inference for the Cox proportional hazards model. Journal of
    the American Statistical Association 84, 1074-1078.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import added_value
    >>> X, y = load_gbsg2()
    >>> gain = added_value(X, y, base=["pnodes", "tgrade"], new="progrec", times=1825)
    >>> round(gain.statistic, 1), gain.degrees_of_freedom
    (22.9, 1)
    """
    base, new = _as_columns(base), _as_columns(new)
    _check_call(base, new, report_options)
    by_row = {name: report_options.get(name) for name in ("sample_weight", "groups")}
    check_same_row_order({"y": y, "X": X, **by_row})
    old_terms, new_terms = read_terms(X, base, "base"), read_terms(X, new, "new")
    terms = old_terms + new_terms
    design = pd.DataFrame({str(k): term.values for k, term in enumerate(terms)})
    check_same_length({"y": read_target(y, "y").time, "X": terms[0].values})
    if isinstance(X, pd.DataFrame):  # so that the report can tell if other inputs are out of order
        design.index = X.index

    landmark = _one_landmark(report_options.get("landmark"), times)
    cohort, cause = _tested_cohort(X, y, landmark, report_options)
    values = design.to_numpy()[cohort.rows].T
    _refuse_redundant(terms, values)
    fit = CoxRegression(cohort, cause, values)
    test = fit.test(len(new_terms))
    level = read_confidence_level(report_options.get("confidence_level", 0.95))
    n_cases = _count_cases(cohort, cause)
    ratios = _hazard_ratios(fit, terms, values.std(axis=1), n_cases, level)
    ratios.insert(3, "is_new", np.arange(len(terms)) >= len(old_terms))
    _warn_of_few_cases(terms, np.average(values, axis=1, weights=cohort.weight), n_cases)

    added = words.series(map(str, new)) if len(new) < 3 else f"the {len(new)} new columns"
    sizes = {f"Without {added}": len(old_terms), f"With {added}": len(terms)}
    models: dict[str, Any] = {name: PlainCox(size, cause) for name, size in sizes.items()}
    if landmark is not None:
        models = {name: LandmarkModel(model, landmark) for name, model in models.items()}
    options = _with_columns_taken(X, len(design), report_options)
    options.setdefault("fit_weight", by_row["sample_weight"])
    report = compare_models(models, design, y, times=times, **options)
    for name, columns in zip(models, (base, base + new), strict=True):
        report.settings[name] = f"Cox model of {', '.join(map(str, columns)) or 'no covariate'}"
    return AddedValue(
        test.statistic, test.degrees_of_freedom, test.pvalue, test.name, ratios, report
    )


added_value.__module__ = "sksurv_tdroc"


def _as_columns(given: Any) -> list[Hashable]:
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _check_call(base: list[Hashable], new: list[Hashable], options: dict[str, Any]) -> None:
    if not new:
        raise ValueError("new is empty. Name the columns of X whose value is to be judged.")
    if repeated := [key for key in dict.fromkeys(base + new) if (base + new).count(key) > 1]:
        raise ValueError(f"{listed(repeated)} is named twice in base and new. Name it once.")
    if options.get("return_estimator") or (
        isinstance(cv := options.get("cv"), str) and cv == "prefit"
    ):
        raise ValueError(
            "added_value fits its own models, so it takes neither cv='prefit' nor "
            "return_estimator=. For those, pass your own two models to compare_models."
        )
    for scorer in read_scoring(options.get("scoring")).values():
        for option in ("cause", "landmark"):
            if options.get(option) is None and scorer.metric_options().get(option) is not None:
                raise ValueError(
                    f"A scorer in scoring= has {option}=, which the test must follow too. Pass "
                    f"{option}= to added_value itself."
                )


def _one_landmark(given: Any, times: Any) -> float | None:
    """Return the one landmark to fit from; None if there is none, or if it is "entry".

    With "entry", models keep the target's own clock, as they do in any report.
    """
    landmarks = read_landmarks(given, times)
    if landmarks is not None and np.ptp(landmarks) > 0:
        raise ValueError(
            f"added_value tests at one landmark; got landmark=[{listed(landmarks)}]. Call it for "
            "each, or compare two LandmarkModels in compare_models."
        )
    return None if landmarks is None or landmarks[0] == AT_ENTRY else float(landmarks[0])


def _tested_cohort(
    X: Any, y: Any, landmark: float | None, options: dict[str, Any]
) -> tuple[Cohort, int]:
    target = read_target(y, "y")
    if options.get("groups") is not None:
        target = replace(target, cluster=read_groups(options["groups"], target))
    cohort = sort_target(target, read_weights(options.get("sample_weight"), target, "y"))
    cause = options.get("cause")
    cause = read_cause(cohort, min(cohort.causes(), default=1) if cause is None else cause)
    cohort = followed_from(cohort, landmark)
    if not (cohort.event == cause).any():
        raise ValueError("There is no case among these rows, so nothing can be tested.")
    if options.get("sites") is not None:
        cohort = _stratified(cohort, read_labels(options["sites"], "sites", X, target).codes)
    return cohort, cause


def _stratified(cohort: Cohort, strata: Ints) -> Cohort:
    """Give each stratum a stretch of the time axis to itself, so that none shares a risk set."""
    entry = np.full(len(cohort), -np.inf) if cohort.entry is None else cohort.entry
    ranks = np.unique(np.r_[entry, cohort.time], return_inverse=True)[1].reshape(2, -1)
    entry, time = ranks + (ranks.max() + 1.0) * strata[cohort.rows]
    order = np.argsort(time, kind="stable")
    moved = {"entry": entry, "time": time}
    fields = ("time", "event", "entry", "subject", "weight", "rows", "cluster")
    columns = {name: moved.get(name, getattr(cohort, name)) for name in fields}
    return replace(cohort, **{name: v[order] for name, v in columns.items() if v is not None})


def _refuse_redundant(terms: Sequence[Term], values: Floats) -> None:
    standardised = standardise(values)[0]
    products = standardised @ standardised.T / values.shape[1]
    for count, term in enumerate(terms, 1):
        if np.linalg.eigvalsh(products[:count, :count])[0] < 1e-10:
            level = "" if term.level is None else f", at the level {shown(term.level)},"
            raise ValueError(
                f"The column {shown(term.column)}{level} is constant in the rows that are tested, "
                "or follows exactly from the columns before it. Leave it out."
            )


def _count_cases(cohort: Cohort, cause: int) -> float:
    """Return Kish's effective number of the subjects, or groups, that have a case."""
    weight = cohort.weight * (cohort.event == cause)
    weight = weight if cohort.unit is None else sum_by(cohort.unit, weight, 0)
    return float(weight.sum() ** 2 / (weight @ weight))


def _warn_of_few_cases(terms: Sequence[Term], means: Floats, n_cases: float) -> None:
    least = _LEAST_CASES_PER_TERM
    rare = [
        t
        for t, mean in zip(terms, means, strict=True)
        if t.level is not None and mean * n_cases < least
    ]
    if n_cases < least * len(terms):
        fault = f"{n_cases:.0f} independent cases must serve {words.count(len(terms), 'term')}"
    elif rare:
        fault = f"The level {shown(rare[0].level)} of {shown(rare[0].column)} can expect few cases"
    else:
        return
    warn(
        f"{fault}. With fewer than {least} for each, p-values run too low. Use fewer columns, or "
        "merge rare categories.",
        InputWarning,
    )


def _hazard_ratios(
    fit: CoxRegression, terms: Sequence[Term], spreads: Floats, n_cases: float, level: float
) -> pd.DataFrame:
    errors = np.sqrt(np.abs(np.diag(fit.model_covariance)))
    is_runaway = ~(errors * spreads < _RUNAWAY_ERROR)
    if is_runaway.any() or not fit.converged:
        columns = listed(
            dict.fromkeys(t.column for t, k in zip(terms, is_runaway, strict=True) if k)
        )
        warn(
            f"A hazard ratio has no finite value ({columns or 'of some column'}), as when a "
            "category has no event, or a column does not vary within sites. Merge rare categories.",
            ModelWarning,
        )
    quantile, freedom = ndtri((1 + level) / 2), max(n_cases - 1, 1)
    if fit.needs_robust:
        # The sandwich runs low with few cases, so it has their degrees of freedom.
        errors = np.sqrt(np.diag(fit.robust_covariance) * n_cases / max(n_cases - len(terms), 1))
        quantile = stdtrit(freedom, (1 + level) / 2)
    errors = np.where(is_runaway, np.inf, errors)
    z = -np.abs(fit.coefficients) / errors
    with np.errstate(over="ignore"):
        low, high = np.exp(fit.coefficients + np.outer([-1, 1], quantile * errors))
        estimate = np.exp(fit.coefficients)
    labels = pd.DataFrame([term[:3] for term in terms], columns=Term._fields[:3], dtype=object)
    pvalues = 2 * (stdtr(freedom, z) if fit.needs_robust else ndtr(z))
    return labels.assign(hazard_ratio=estimate, low=low, high=high, pvalue=pvalues)


def _with_columns_taken(X: Any, n_rows: int, options: dict[str, Any]) -> dict[str, Any]:
    """Look up the columns that `by` and `sites` name, since the report gets only the terms."""
    taken = dict(options)
    for option in ("by", "sites"):
        if options.get(option) is not None and (
            keys := keys_in_X(options[option], option, X, n_rows)
        ):
            taken[option] = pd.DataFrame({key: take_column(X, key, option) for key in keys})
    return taken
