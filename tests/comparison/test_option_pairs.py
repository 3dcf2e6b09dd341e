"""Every pair of a report's options gives what the public functions give, or is refused by name."""

import re
from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc

from .studies import Ranker, Study

pytestmark = pytest.mark.filterwarnings(
    "ignore::sksurv_tdroc.UndefinedEstimateWarning", "ignore::sksurv_tdroc.CensoringWarning"
)
COX = CoxPHSurvivalAnalysis()
REPEATED = tdroc.SurvivalKFold(2, shuffle=True, random_state=0, n_repeats=2)
# A new option is one line. Those that set the same thing are alternatives, and no pair.
OPTIONS = {
    "cause": {"causes": 2, "cause": 2},
    "horizons": {"times": [0.8, 1.2]},
    "landmark": {"landmark": 0.3},
    "from entry": {"landmark": "entry"},
    "late entry": {"entry": "late"},
    "visits": {"entry": "visits"},
    "weights": {"sample_weight": lambda subject: (subject % 7) / 2},
    "fit weights": {"fit_weight": lambda subject: 1 + subject % 3},
    "groups": {"groups": lambda subject: subject // 6},
    "subgroups": {"by": lambda subject: subject % 2},
    "censoring": {"censoring": COX},
    "cox calibration": {"calibration_method": "cox"},
    "repeats": {"cv": REPEATED},
    "prefit": {"cv": "prefit"},
    "bootstrap": {"cv": "bootstrap"},
    "fold labels": {"cv": lambda subject: subject // 6 % 2},
    "backtest": {"cv": "backtest"},
    "stored fits": {"reuses": "estimators"},
    "memory": {"reuses": "memory"},
    "sites": {"sites": lambda subject: subject // 72},
    "ranking only": {"model": Ranker()},
    "scikit-survival": {"model": COX},
}
REFUSED = {
    ("cause", "cox calibration"): "calibration_method='cox'.*cause=",
    ("late entry", "censoring"): "cannot use censoring=.*landmark=",
    ("visits", "censoring"): "cannot use censoring=.*landmark=",
    ("late entry", "cox calibration"): "calibration_method=.*late entry",
    ("visits", "cox calibration"): "calibration_method=.*start/stop",
    ("fit weights", "prefit"): "fit_weight=.*cv='prefit'",
    ("censoring", "cox calibration"): "calibration_method='cox' cannot use censoring=",
    ("repeats", "sites"): "sites=.*cv=SurvivalKFold",
    ("fold labels", "sites"): "sites=.*cv=",
    ("backtest", "sites"): "sites=.*cv=Backtest",
    ("prefit", "stored fits"): "return_estimator=.*cv='prefit'",
    ("bootstrap", "stored fits"): "return_estimator=.*cv='bootstrap'",
    ("bootstrap", "sites"): "sites=.*cv='bootstrap'",
}
# The model is at fault, so it is left out and the others go on.
FAILING = {("late entry", "scikit-survival"), ("visits", "scikit-survival")}
CASES = [
    *((a, b) for a, b in combinations(OPTIONS, 2) if not OPTIONS[a].keys() & OPTIONS[b].keys()),
    # Late entry gets its calibration only with a landmark.
    ("cause", "from entry", "late entry", "weights", "censoring"),
    ("cause", "landmark", "visits", "subgroups", "repeats"),
    ("from entry", "visits", "groups", "bootstrap"),
    ("landmark", "late entry", "censoring", "sites"),
]
# The refusals, the larger sets and a sample of the pairs run every time; the rest are slow tests.
QUICK = {*REFUSED, *FAILING, *CASES[::16], *(names for names in CASES if len(names) > 2)}


def study_with(names):
    study = Study()
    for option, value in (own for name in names for own in OPTIONS[name].items()):
        if option in vars(study):
            setattr(study, option, value)
        else:
            (study.by_subject if hasattr(value, "__code__") else study.call)[option] = value
    if "sites" in names and not any("cv" in OPTIONS[name] for name in names):
        del study.call["cv"]
    if study.model is COX and study.causes > 1:
        study.model = tdroc.CauseSpecificModel(COX, cause=2)
    return study


def by_hand(study, subgroup, *, by_group=True):
    """Return each part's results, by model, reference, measure and time."""
    outputs, parts = [study.outputs(*split) for split in study.splits], defaultdict(list)
    tests, by = [test for _, test in study.splits], study.per_row("by")
    for pooled in (False, True):
        each = [[k] for k in range(len(tests))]
        for part in [range(len(tests))] if pooled and "sites" not in study.by_subject else each:
            rows = np.concatenate([tests[k] for k in part])
            groups = study.per_row("groups") if by_group else None
            units = (study.data[2] if groups is None else groups)[rows]
            if study.entry:  # one unit's rows may not overlap, so it cannot be a group or repeat
                repeat = np.concatenate([np.full(len(tests[k]), k // 2) for k in part])
                units = study.data[2][rows] + 1000 * repeat
            kept, found = np.full(len(rows), True) if subgroup is None else by[rows] == subgroup, {}
            for model in ("fitted", "ready"):
                score, risk = zip(*(outputs[k][model] for k in part), strict=True)
                risk = None if risk[0] is None else np.concatenate(risk)[kept]
                score = np.concatenate(score)[kept]
                found[model] = study.results(rows[kept], score, risk, units[kept], pooled=pooled)
                for key, result in found[model].items():
                    parts[model, None, *key].append(result)
            for key, result in found["fitted"].items():
                if key[0] in ("auc", "concordance", "brier", "net_benefit"):
                    parts["ready", "fitted", *key].append(
                        tdroc.compare(found["ready"][key], result)
                    )
    return parts


def sized_by_subject(by_group, by_subject):
    """Above, groups pose as subjects, for their errors. A site's size counts the real ones."""
    sizes = by_subject.to_pooling_frame()[["effective_subjects", "effective_cases"]]
    return by_group.to_pooling_frame().assign(**sizes)


def expected_rows(study):
    by, found = study.per_row("by"), {}
    for subgroup in [None, *([] if by is None else np.unique(by))]:
        rows = np.unique(np.concatenate([test for _, test in study.splits]))
        rows = rows if subgroup is None else rows[by[rows] == subgroup]
        if is_resized := {"groups", "sites"} <= study.by_subject.keys():
            by_subject = by_hand(study, subgroup, by_group=False)
        for (model, reference, measure, at), parts in by_hand(study, subgroup).items():
            estimate = np.mean([part.estimate for part in parts], axis=0)
            error = parts[0].standard_error if len(parts) == 1 else np.nan * estimate
            if "sites" in study.by_subject:
                if is_resized:
                    plain = by_subject[model, reference, measure, at]
                    parts = list(map(sized_by_subject, parts, plain))
                pooled = tdroc.pool_sites(parts)
                estimate, error = pooled.estimate, pooled.standard_error
            times = study.times if at == "each" else [at]
            for time, *numbers in zip(times, np.ravel(estimate), np.ravel(error), strict=True):
                counts = study.counts(rows, time or study.times.max())
                found[measure, model, reference, subgroup, time] = [*numbers, *counts]
    return found


def keys_of(frame):
    labels = frame[["measure", "model", "reference", "subgroup", "time"]].astype(object)
    labels["measure"] = [
        re.sub(r".*(?<!expected)_(?=auc)|_cause_\d", "", name) for name in labels["measure"]
    ]
    return list(labels.where(labels.notna(), None).itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "names",
    [pytest.param(names, marks=() if names in QUICK else pytest.mark.slow) for names in CASES],
    ids="+".join,
)
def test_a_report_is_the_public_functions_on_the_same_rows(names):
    study = study_with(names)
    if names in REFUSED:
        with pytest.raises(ValueError, match=REFUSED[names]):
            study.report()
        return
    if names in FAILING:
        with pytest.warns(tdroc.ModelFailedWarning, match="CoxPHSurvivalAnalysis.*entry"):
            assert set(study.report().to_frame()["model"]) == {"ready"}
        return
    report, expected = study.report(), expected_rows(study)
    frame = report.to_frame()
    assert report.failures.empty
    assert (set(keys_of(frame)), len(frame)) == (set(expected), len(expected))
    estimate, error, *counts = np.array([expected[key] for key in keys_of(frame)]).T
    assert np.isfinite(estimate).mean() > 0.9
    assert_allclose(frame.get("apparent", frame["estimate"]), estimate, rtol=1e-6, atol=1e-9)
    assert_allclose(frame[["n_subjects", "n_events"]].T, counts)
    assert set(frame["landmark"].dropna()) == {study.call.get("landmark")} - {None}
    is_known = np.isfinite(error) & (study.entry is None or not {"groups", "repeats"} & set(names))
    if "bootstrap" in names:
        assert_allclose(frame["estimate"], frame["apparent"] - frame["optimism"], atol=1e-12)
        is_known &= (frame["model"] == "ready") & frame["reference"].isna()
    assert_allclose(frame["standard_error"][is_known], error[is_known], rtol=1e-5, atol=1e-9)

    last = study.times.max()
    assert report.cohort["Subjects"] == str(expected["auc", "ready", None, None, last][2])
    estimates = dict(zip(keys_of(frame), frame["estimate"], strict=True))
    for model, roc in report.roc.groupby("model"):
        area = estimates["auc", model, None, None, last]
        assert_allclose(roc["auc"], area)
        assert_allclose(np.trapezoid(roc["tpr"], roc["fpr"]), area, atol=0.01)
    assert report.roc["model"].nunique() == 2
