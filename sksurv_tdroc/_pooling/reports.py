"""Whole reports, pooled over imputed data sets."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._data.messages import shown, warn
from .._data.typing import Variances
from .._data.warning_classes import InputWarning
from .._report.findings import Findings, as_of, label_of, last_rows
from .._report.report import ModelComparison
from .._results.inference import Inference
from .._results.inference_columns import SCALE, from_columns, scale_from, with_limits
from .._results.measure import BRIER, SKILL
from .._results.rubin import rubin
from .._results.scale import Scale
from .._results.site_pooling import Site, across_sites
from .._results.site_terms import SiteTerms
from .._table.views import AXES, FIGURES, LABELS, released_frames, select, with_adjusted_pvalues
from .parts import Named
from .same_question import are_equal, check_same_question

_REFERENCES = [
    "Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple imputation. "
    "Biometrika 86, 948-955.",
    "Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. Wiley.",
]


OUTCOMES_DIFFER = (
    "The imputations differ in their outcomes: in the number of events, or in follow-up. That is "
    "right only if outcomes were imputed too. Rubin's rules are for completed copies of one "
    "cohort; for separate cohorts, use pool_sites."
)


def pool_reports(named: Named) -> ModelComparison:
    _check_alike(named)
    reports = list(named.values())
    first, count = reports[0], len(reports)
    tables = _aligned([report.table for report in reports])
    table = _pooled(tables, first.confidence_level)
    if "tau2" in table:
        _pool_sites_again(table, first)
    table = with_adjusted_pvalues(table)
    frames = released_frames(table, first.times, first.landmark) | _figures(reports, table)
    frames["earlier_figures"] = {
        horizon: _figures([as_of(report, horizon) for report in reports], table, FIGURES)
        for horizon in first.earlier_figures
        if all(horizon in report.earlier_figures for report in reports)
    }
    how = "; each site's results were pooled first" if len(first.sites) else ""
    paragraph = (
        f"All of this was done in each of {count} imputed data sets. Estimates and tests were "
        "pooled by Rubin's rules (Rubin 1987), on the logit scale for a measure from 0 to 1 and "
        "the log scale for observed/expected, with the degrees of freedom of Barnard and Rubin "
        f"(1999){how}. Curves are means over the imputations."
    )
    state = {field.name: getattr(first, field.name) for field in fields(first)}
    state |= {"folds": first.folds[:0]} | frames
    for frame in ("predictions", "failures", "chosen_settings"):
        stacked = (getattr(report, frame).assign(imputation=name) for name, report in named.items())
        state[frame] = pd.concat(
            [rows for rows in stacked if len(rows)] or [state[frame]], ignore_index=True
        )
    state |= {
        "table": table,
        "estimators": {},
        "n_imputations": count,
        "caveat_records": [],  # they serve for pooling, which is done
        "summary": f"{first.summary} Results are pooled over {count} imputed data sets.",
        "methods": f"{first.methods}\n\n{paragraph}",
        "references": sorted({*first.references, *_REFERENCES}, key=str.casefold),
        "caveats": [
            *_different_outcomes(reports),
            *_caveats_of_pooling(tables),
            *_caveats(reports),
        ],
    }
    return ModelComparison(**state)


def _check_alike(named: Named) -> None:
    (first_name, first), *_ = named.items()
    for name, report in named.items():
        if not isinstance(report, ModelComparison):
            raise TypeError(
                f"Imputation {shown(name)} is a {type(report).__name__}, among reports. Pass only "
                "reports, or only results."
            )
        if not report.asked or report.n_imputations:
            why = "is pooled already" if report.asked else "was stored by an earlier release"
            raise ValueError(
                f"The report of imputation {shown(name)} {why}. Pass one from compare_models for "
                "each completed data set."
            )
        pair = f"Imputations {shown(first_name)} and {shown(name)}"
        check_same_question(pair, _question(first), _question(report))


def _question(report: ModelComparison) -> dict[str, Any]:
    # Settings are written as Python. Only the classes must agree: an imputer's seed will differ.
    classes = [re.findall(r"\b[A-Z]\w+(?=\()", report.settings.get(m, "")) for m in report.models]
    return {
        "models": list(map(str, report.models)),
        "reference": str(report.reference),
        "confidence_level": report.confidence_level,
        "time_unit": report.time_unit,
        **report.asked,
        "the kind of model": [" with ".join(names) or "ready" for names in classes],
        "censoring model": report.settings.get("(censoring)"),
        "the number of subjects": report.outcomes["n_subjects"],
    }


def _aligned(tables: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """Give all tables the rows of the longest.

    Rows at a default threshold, of a single fold or of the expected AUC are kept only if all tables
    have them. The thresholds depend on the risks, and release 0.3.0 had neither of the others.
    """

    def keyed(table: pd.DataFrame) -> dict[Any, int]:
        keys = table[[*LABELS, *AXES]].astype(object).where(table.notna(), None)
        keys[LABELS] = keys[LABELS].map(str)  # in JSON, a name of an unusual type becomes text
        place_of: dict[Any, int] = {}
        for place, key in enumerate(keys.itertuples(index=False, name=None)):
            place_of[key if key not in place_of else (*key, len(place_of))] = place
        return place_of

    places = [keyed(table) for table in tables]
    longest = max(range(len(tables)), key=lambda k: tables[k]["threshold"].isna().sum())
    is_optional = tables[longest]["threshold"].notna().to_numpy()
    is_optional = is_optional | (tables[longest]["kind"] == "expected_auc").to_numpy()
    if "tau2" not in tables[longest]:
        is_optional = is_optional | tables[longest]["part"].notna().to_numpy()
    keys = [
        key
        for key, place in places[longest].items()
        if not is_optional[place] or all(key in place_of for place_of in places)
    ]
    aligned = [
        table.reindex([place_of.get(key, -1) for key in keys]).reset_index(drop=True)
        for table, place_of in zip(tables, places, strict=True)
    ]
    return [aligned.pop(longest), *aligned]


def _pooled(tables: list[pd.DataFrame], level: float) -> pd.DataFrame:
    """Apply Rubin's rules to every row of tables that have been aligned."""
    table = tables[0].assign(missing_information=np.nan)
    numbers = [name for name in tables[0] if name not in (*LABELS, *AXES, "link")]
    means = pd.concat([t.reindex(columns=numbers) for t in tables]).groupby(level=0).mean()
    terms = [name for name in SiteTerms._fields if name in table]
    for name in ("n_subjects", "n_events", "n_events_ever"):  # subgroups may be imputed too
        table[name] = means[name].round().astype(int)
    scales = pd.concat([t[SCALE] for t in tables]).groupby(level=0).first()
    for scale, rows in scales.groupby(SCALE).groups.items():
        pooled = rubin([from_columns(t.loc[rows], scale_from(*scale)) for t in tables])
        columns = {
            "missing_information": pooled.missing_information,
            "effective_size": pooled.as_site().sizes,
        }
        _fill(table, rows, pooled, level, columns)
    if "optimism" in table:
        table["optimism"] = means["optimism"]
        table["apparent"] = table["estimate"] + table["optimism"]
    table[terms] = means[terms]
    return table


def _fill(
    table: pd.DataFrame, rows: Any, record: Inference, level: float, more: dict[str, Any]
) -> None:
    """Write pooled results into these rows of the table, with `more` columns besides."""
    columns = with_limits(record, level) | more
    labels = table.loc[rows]
    if (is_tested := (labels["reference"].notna() & labels["part"].isna()).to_numpy()).any():
        columns["pvalue"] = np.where(is_tested, record.pvalue("two-sided"), np.nan)
    for name, values in columns.items():
        table.loc[rows, name] = values if name == "link" else np.asarray(values, dtype=float)


def _pool_sites_again(table: pd.DataFrame, report: ModelComparison) -> None:
    """Sites are pooled after imputations, whose noise would else count as their differences."""
    by_site = [rows for _, rows in table.groupby("part", sort=False).groups.items()]
    whole, level = table.index[table["part"].isna()], report.confidence_level
    # A report of release 0.3.0 lacks the terms, and its methods speak of the sites' own errors.
    is_smoothed = not report.asked["asymptotic"] and SiteTerms._fields[0] in table
    variances: Variances = "smoothed" if is_smoothed else "own"
    # Every site has the rows of the pooled results, in their order.
    kinds = table.loc[whole, SCALE].reset_index(drop=True)
    labels = table.loc[whole, ["kind", "measure"]].itertuples(index=False)
    kinds["measure"] = [_name_of_measure(kind, measure, report) for kind, measure in labels]
    for (*scale, measure), places in kinds.groupby([*SCALE, "measure"]).groups.items():
        sites = [_as_site(table.loc[rows[places]], scale_from(*scale)) for rows in by_site]
        pooled = across_sites(sites, measure, variances)
        _fill(table, whole[places], pooled, level, pooled.heterogeneity(level))
        for rows, weight in zip(by_site, pooled.weights, strict=True):
            table.loc[rows[places], "weight"] = weight


def _name_of_measure(kind: str, measure: Any, report: ModelComparison) -> str:
    """Return the name of the Measure behind a row of the table."""
    if kind == "metric":  # which the user may have given any name
        return label_of(report, measure).measure_name
    if kind == "skill":
        return SKILL.name if measure == "skill" else BRIER.name
    return {"calibration": str(measure), "roc": "discrimination"}.get(kind, kind)


def _as_site(rows: pd.DataFrame, scale: Scale) -> Site:
    counts = (rows[name].to_numpy(float) for name in ("n_subjects", "n_events"))
    return Site(from_columns(rows, scale), SiteTerms.from_columns(rows, *counts))


def _figures(
    reports: Sequence[Findings],
    table: pd.DataFrame,
    names: Sequence[str] = (*FIGURES, "instability", "grouped_instability"),
) -> dict[str, pd.DataFrame]:
    """Average each model's rows of the frames that only figures show."""
    level, roc = reports[0].confidence_level, last_rows(reports[0], select(table, "roc"))
    areas = dict(zip(map(str, roc["model"]), roc["estimate"], strict=True))
    averages = {
        "roc": lambda frames: _mean(frames).assign(auc=areas[str(frames[0]["model"].iloc[0])]),
        "instability": _mean,
        "grouped_instability": _mean,
        "calibration_curves": lambda frames: _with_widened_limits(_on_one_grid(frames), level),
        "calibration_groups": lambda frames: _with_widened_limits(_of_usual_length(frames), level),
        "risk_histograms": _mean_histogram,
    }
    frames = {name: getattr(reports[0], name) for name in names}
    for name in names:
        by_model: dict[Any, list[pd.DataFrame]] = {}
        for report in reports:
            for model, rows in getattr(report, name).groupby("model", sort=False):
                by_model.setdefault(str(model), []).append(rows.reset_index(drop=True))
        if by_model:
            frames[name] = pd.concat(map(averages[name], by_model.values()), ignore_index=True)
    return frames


def _mean(frames: list[pd.DataFrame]) -> pd.DataFrame:
    numbers = [name for name in frames[0] if name not in ("model", "row")]
    return frames[0].assign(
        **{name: np.mean([f[name] for f in frames], axis=0) for name in numbers}
    )


def _of_usual_length(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Equal risks make fewer groups, and only as many can be paired off."""
    lengths = [len(frame) for frame in frames]
    return [frame for frame in frames if len(frame) == max(lengths, key=lengths.count)]


def _on_one_grid(curves: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Read the curves over the range of risks that they share."""
    low, high = max(c["predicted"].min() for c in curves), min(c["predicted"].max() for c in curves)
    grid = np.unique(np.linspace(low, high, max(map(len, curves))))
    numbers = [name for name in curves[0] if name != "model"]
    return [
        pd.DataFrame(
            {"model": curve["model"].iloc[np.zeros(len(grid), int)].to_numpy()}
            | {name: np.interp(grid, curve["predicted"], curve[name]) for name in numbers}
        )
        for curve in curves
    ]


def _with_widened_limits(frames: list[pd.DataFrame], level: float) -> pd.DataFrame:
    """Each limit reaches as far as its own mean square and the spread of the means together."""
    mean, observed, count = _mean(frames), np.array([f["observed"] for f in frames]), len(frames)
    between = observed.var(axis=0) * (count + 1) / max(count - 1, 1) * ndtri((1 + level) / 2) ** 2
    for limit, sign in (("low", -1), ("high", 1)):
        within = np.mean((np.array([f[limit] for f in frames]) - observed) ** 2, axis=0)
        mean[limit] = (mean["observed"] + sign * np.sqrt(within + between)).clip(0, 1)
    return mean


def _mean_histogram(frames: list[pd.DataFrame]) -> pd.DataFrame:
    widest = max(frames, key=lambda frame: frame["high"].max())
    below = (
        np.interp(widest["high"], np.r_[0, f["high"]], np.r_[0, f["share"].cumsum()])
        for f in frames
    )
    return widest.assign(share=np.diff(np.mean(list(below), axis=0), prepend=0))


def _different_outcomes(reports: list[ModelComparison]) -> list[str]:
    first = reports[0].outcomes
    counts = (pair for report in reports for pair in report.outcomes.items())
    if all(are_equal(first.get(name, count), count) for name, count in counts):
        return []
    warn(OUTCOMES_DIFFER, InputWarning)
    return [OUTCOMES_DIFFER]


def _caveats_of_pooling(tables: list[pd.DataFrame]) -> list[str]:
    rows, caveats = select(tables[0]).index, []
    values = np.array([table.loc[rows, "estimate"] for table in tables])
    if np.allclose(values, values[0], rtol=0, atol=1e-12, equal_nan=True):
        caveats.append(
            "All the imputations give the same results, so the intervals allow for no missing "
            "value. That is right if the models use none. Otherwise draw the imputations at "
            "random, as with IterativeImputer(sample_posterior=True) and a different random_state "
            "for each."
        )
        warn(caveats[0], InputWarning)
    if (np.isnan(values).any(axis=0) & ~np.isnan(values).all(axis=0)).any():
        caveats.append(
            "Some results are undefined in some imputations, and are pooled over the rest."
        )
    return caveats


def _caveats(reports: list[ModelComparison]) -> list[str]:
    """Keep the first of those that differ only in their numbers, and say if some reports lack it.

    Caveats are matched by their records. Release 0.3.0 kept only their text, and a user may have
    added to that.
    """
    have_records = all(len(report.caveat_records) == len(report.caveats) for report in reports)
    alike: dict[tuple[str, int], list[tuple[Any, str]]] = {}
    for report in reports:
        seen: Counter[str] = Counter()
        records = report.caveat_records if have_records else report.caveats
        for record, text in zip(records, report.caveats, strict=True):
            key = _without_numbers(record)
            seen[key] += 1
            alike.setdefault((key, seen[key]), []).append((record, text))
    texts = []
    for same in alike.values():
        first, text = same[0]
        if not all(are_equal(first, record) for record, _ in same):
            text += " These figures are from one imputation."
        if len(same) < len(reports):
            text += f" This was noted in {len(same)} of the imputations."
        texts.append(text)
    return texts


def _without_numbers(record: Any) -> str:
    if isinstance(record, dict):
        record = list(record.values())
    if isinstance(record, list | tuple):
        return " ".join(filter(None, map(_without_numbers, record)))
    return re.sub(r"[\d.,e+-]*\d", "", str(record))
