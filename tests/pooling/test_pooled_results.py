"""pool_sites and pool_imputations, on every kind of result."""

import io
import pickle
import pickletools
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sksurv.linear_model import CoxPHSurvivalAnalysis

import sksurv_tdroc as tdroc
from sksurv_tdroc import (
    InputWarning,
    UndefinedEstimateWarning,
    brier,
    calibration,
    compare,
    competing_risk_auc,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
    net_benefit,
    pool_imputations,
    pool_sites,
)
from sksurv_tdroc._results.inference import Inference
from sksurv_tdroc._results.measure import CALIBRATION
from sksurv_tdroc._results.random_effects import by_own_errors, random_effects

from ..cohorts import risks_of, simulate
from ..rounding import assert_close
from ..test_stored import load

TIMES = [0.8, 0.3]


def auc(y, score, times=TIMES, **options):
    return cumulative_dynamic_auc(y, score, times, **options)


def calibrated(y, score, time=0.5, **options):
    return calibration(y, risks_of(score, time), time, **options)


def benefit(y, score, thresholds=(0.2, 0.4), time=0.5):
    return net_benefit(y, risks_of(score, time), time, thresholds)


def briers(y, score):
    return brier(y, risks_of(score, TIMES), TIMES)


def against_blurred(metric, **options):
    return lambda y, s: compare(metric(y, s), metric(y, s + np.sin(50 * s)), **options)


KINDS = {
    "concordance": concordance_index,
    "stratified": lambda y, s: concordance_index(y, s, strata=np.arange(len(s)) % 2),
    "auc": auc,
    "landmarks": lambda y, s: auc(y, s, [0.8, 0.8], landmark=[0.2, 0.1]),
    "incident": lambda y, s: incident_dynamic_auc(y, s, TIMES),
    "mean": lambda y, s: auc(y, s).mean(),
    "sensitivity": lambda y, s: auc(y, s).at_threshold(0.5).sensitivity,
    "bootstrapped": lambda y, s: auc(y, s, method="km").bootstrap(10, random_state=0),
    "brier": briers,
    "skill": lambda y, s: briers(y, s).skill(),
    "calibration": calibrated,
    "slope": lambda y, s: calibrated(y, s).slope,
    "net benefit": benefit,
    "difference": against_blurred(concordance_index, alternative="greater"),
    "asymptotic difference": against_blurred(auc, asymptotic=True),
    "difference in slope": against_blurred(lambda y, s: calibrated(y, s).slope),
    "difference in net benefit": against_blurred(benefit),
}
SITES = {
    name: simulate(n, seed) for seed, (name, n) in enumerate({"_a": 90, "$b$": 300, 3: 150}.items())
}
Y, SCORE = SITES[3]
IMPUTED = {k: (Y, SCORE + 0.5 * np.sin(k * np.arange(150) ** 2)) for k in (1, 2, 3)}
every_kind = pytest.mark.parametrize("kind", KINDS)
every_pool = pytest.mark.parametrize("pool", [pool_sites, pool_imputations])


@cache
def parts_of(kind, pool=pool_sites):
    cohorts = SITES if pool is pool_sites else IMPUTED
    return {name: KINDS[kind](*cohort) for name, cohort in cohorts.items()}


def through_csv(result):
    return pd.read_csv(io.StringIO(result.to_pooling_frame().to_csv()))


@every_pool
@every_kind
@pytest.mark.slow
def test_results_frames_and_pickles_give_one_answer(kind, pool):
    parts = parts_of(kind, pool)
    pooled = pool(parts)
    table = pooled.to_frame()
    own = np.array([part.to_frame()["estimate"] for part in parts.values()])
    assert table["estimate"].between(own.min(axis=0), own.max(axis=0)).all()
    with_limits = table.head(3)  # not a calibration's distances
    assert with_limits.eval("(low < estimate) & (estimate < high)").all()
    assert ("pvalue" in table) == hasattr(pooled, "pvalue") == ("difference" in kind)
    first, *rest = map(through_csv, parts.values())
    assert_frame_equal(pool([first, *(rows[::-1] for rows in rest)]).to_frame(), table)
    stored = pickle.dumps(pooled)
    assert_close(pickle.loads(stored).to_frame(), table)
    texts = [text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)]
    assert not [text for text in texts if text.startswith(("sksurv_tdroc.", "pandas", "numpy"))]
    assert repr(pooled).startswith(type(pooled).__name__)


@pytest.mark.parametrize("kind", ["concordance", "auc", "brier", "net benefit", "slope"])
def test_each_site_is_shown_with_its_own_limits(kind):
    parts, columns = parts_of(kind), ["estimate", "standard_error", "low", "high"]
    sites = pool_sites(parts).sites
    for name, part in parts.items():
        assert_allclose(sites[sites["site"] == name][columns], part.to_frame()[columns])


def test_numbers_for_estimates_and_arrays_for_curves():
    one, curve = pool_sites(parts_of("difference")), pool_sites(parts_of("auc"))
    assert float(one) == one.estimate
    assert isinstance(one.confidence_interval().low, float)
    assert_allclose(one.confidence_interval(1 - 2 * one.pvalue).low, 0, atol=1e-9)
    assert_array_equal(curve.times, TIMES)
    assert_array_equal(curve.n_sites, [3, 3])
    assert_allclose(
        curve.confidence_interval(asymptotic=True).high,
        curve.estimate + 1.959964 * curve.standard_error,
    )
    with pytest.raises(TypeError, match="not one number"):
        float(curve)


def test_a_calibration_is_pooled_measure_by_measure():
    pooled = pool_sites(parts_of("calibration"))
    assert_close(
        pooled.slope.confidence_interval(), pool_sites(parts_of("slope")).confidence_interval()
    )
    table = pooled.heterogeneity.set_index("measure")
    assert list(table.index) == list(CALIBRATION)
    assert list(table) == [
        "model",
        "time",
        "estimate",
        "low",
        "high",
        "tau2",
        "i2",
        "prediction_low",
        "prediction_high",
    ]
    assert table["low"].isna().tolist() == [False] * 3 + [True] * 3
    assert len(pooled.sites) == 18


def test_the_slopes_limits_allow_for_errors_that_grow_with_it():
    values = 1 + 0.3 * np.random.default_rng(0).normal(size=(40, 200))
    slope, sizes, never = CALIBRATION["slope"], np.full(200, 30.0), np.zeros(200, dtype=bool)
    errors = 0.3 * np.exp(values - 1)
    parts = [
        Inference(v, e, e, sizes, slope.scale, never) for v, e in zip(values, errors, strict=True)
    ]
    assert np.mean(random_effects(parts).interval(0.95)[1] > 1) < 0.3
    assert np.mean(by_own_errors(parts, "slope").interval(0.95)[1] > 1) > 0.92


def competing(**options):
    return lambda y, s: competing_risk_auc(
        simulate(200, causes=2)[0], np.arange(200) % 7, TIMES, **options
    )


@every_pool
@pytest.mark.parametrize(
    ("named", "one", "other"),
    [
        ("measure", concordance_index, auc),
        ("measure", auc, KINDS["incident"]),
        ("measure", auc, KINDS["mean"]),
        ("measure", calibrated, KINDS["slope"]),
        ("measure", briers, lambda y, s: briers(y, s).null()),
        ("measure", benefit, lambda y, s: benefit(y, s).treat_all()),
        ("measure", concordance_index, KINDS["stratified"]),
        ("measure", concordance_index, KINDS["difference"]),
        ("measure", KINDS["sensitivity"], lambda y, s: auc(y, s).at_threshold(0).sensitivity),
        ("method", auc, KINDS["bootstrapped"]),
        ("method", calibrated, lambda y, s: calibrated(y, s, method="cox")),
        ("times", auc, lambda y, s: auc(y, s, [0.8, 0.4])),
        ("times", auc, lambda y, s: auc(y, s, None)),
        ("times", calibrated, lambda y, s: calibrated(y, s, 0.6)),
        ("times", benefit, lambda y, s: benefit(y, s, time=0.6)),
        ("times in the mean", KINDS["mean"], lambda y, s: auc(y, s, [0.8, 0.4]).mean()),
        ("weighting", KINDS["mean"], lambda y, s: auc(y, s).mean("uniform")),
        ("weighting", concordance_index, lambda y, s: concordance_index(y, s, weighting="pairs")),
        ("tau", concordance_index, lambda y, s: concordance_index(y, s, tau=1)),
        ("span", KINDS["incident"], lambda y, s: incident_dynamic_auc(y, s, TIMES, span=0.5)),
        ("cause", competing(), competing(cause=2)),
        ("controls", competing(), competing(controls="event_free")),
        ("censoring", auc, lambda y, s: auc(y, s, censoring=CoxPHSurvivalAnalysis(), X=s[:, None])),
        ("landmarks", auc, lambda y, s: auc(y, s, landmark=0.1)),
        ("landmarks", calibrated, lambda y, s: calibrated(y, s, landmark=0.1)),
        ("thresholds", benefit, lambda y, s: benefit(y, s, [0.2, 0.3, 0.4])),
        ("alternative", KINDS["difference"], against_blurred(concordance_index)),
        ("times", against_blurred(auc), against_blurred(lambda y, s: auc(y, s, 0.5))),
    ],
)
def test_different_questions_are_refused_by_name(pool, named, one, other):
    with pytest.raises(ValueError, match=f"'x' and 'y' answer different .* differ in {named}:"):
        pool({"x": one(Y, SCORE), "y": other(Y, SCORE).to_pooling_frame()})


def test_horizons_in_another_order_are_matched():
    a, b, _ = SITES.values()
    turned = pool_sites([auc(*a), auc(*b, TIMES[::-1])])
    assert_frame_equal(turned.to_frame(), pool_sites([auc(*a), auc(*b)]).to_frame())


def test_default_thresholds_are_extended_to_the_longest():
    (y, s), (z, t), _ = SITES.values()
    short, long = benefit(y, s / 3, None), benefit(z, t, None)
    assert len(short.thresholds) < len(long.thresholds)
    expected = pool_sites([benefit(y, s / 3, long.thresholds), long])
    assert_frame_equal(pool_sites([short, long]).to_frame(), expected.to_frame())


@every_pool
def test_what_cannot_be_pooled(pool):
    result = auc(Y, SCORE)
    frame = result.to_pooling_frame()
    for results in ([], [result]):
        with pytest.raises(ValueError, match="at least two"):
            pool(results)
    for results in (result, frame):
        with pytest.raises(TypeError, match="must be a list"):
            pool(results)
    with pytest.raises(TypeError, match=r"Got float for \w+ 1"):
        pool([result, 0.7])
    for message, other in {
        r"Call bootstrap\(\)": auc(Y, SCORE, method="km"),
        "for a ROC curve": result.roc_curve(0.3),
        "earlier release": load("0.2.0")["results"][0][0],
        "lacks the columns": result.to_frame(),
        "is empty": frame[:0],
        "several results": pd.concat([frame, auc(*SITES["_a"]).to_pooling_frame()]),
        "frame's estimate": frame.assign(estimate=70),
        "frame's standard_error": frame.assign(standard_error="0,03"),
        "frame's options": frame.assign(options="ipcw"),
        "one measure, or all": calibrated(Y, SCORE).to_pooling_frame()[:2],
    }.items():
        with pytest.raises(ValueError, match=message):
            pool([result, other])
    with pytest.raises((TypeError, ValueError), match="already"):
        pool([pool_sites(parts_of("auc"))] * 2)


def test_a_site_without_cases_is_shown_and_not_pooled():
    with pytest.warns(UndefinedEstimateWarning):
        late = auc(make_target([0.1, 1, 2, 3], [0, 1, 1, 0]), [1, 3, 2, 0])
    with pytest.warns(UndefinedEstimateWarning, match="site 'late' from .* times 0.8, 0.3"):
        pooled = pool_sites(parts_of("auc") | {"late": through_csv(late)})
    assert_frame_equal(pooled.to_frame(), pool_sites(parts_of("auc")).to_frame())
    assert pooled.sites.query("site == 'late'")["weight"].tolist() == [0, 0]
    assert "undefined" in [text.get_text() for text in pooled.plot(time=0.3).texts]
    with pytest.warns(UndefinedEstimateWarning, match="fewer than two remain"):
        alone = pool_sites([auc(Y, SCORE), late])
    assert_array_equal(alone.confidence_interval(), [[0, 0], [1, 1]])
    assert "not estimated" in [text.get_text() for text in alone.plot(time=0.3).texts]
    plt.close("all")


@every_kind
def test_identical_imputations_give_the_result_itself(kind):
    result = parts_of(kind, pool_imputations)[1]
    with pytest.warns(InputWarning, match="sample_posterior"):
        table = pool_imputations([result] * 3).to_frame()
    columns = [
        name for name in ("estimate", "standard_error", "low", "high", "pvalue") if name in table
    ]
    assert_allclose(table[columns], result.to_frame()[columns])
    assert_close(table["missing_information"], 0)


def test_sites_taken_for_imputations_and_the_reverse_are_noticed():
    with pytest.warns(InputWarning, match="use pool_sites"):
        pool_imputations(parts_of("auc"))
    with pytest.warns(InputWarning, match="use pool_imputations"):
        pool_sites(map(through_csv, parts_of("auc", pool_imputations).values()))


def test_a_site_can_pool_its_imputations_first():
    imputed = pool_imputations(parts_of("calibration", pool_imputations))
    pooled = pool_sites({"imputed": through_csv(imputed), "whole": parts_of("calibration")["_a"]})
    shown = pooled.slope.sites.iloc[0]
    assert_allclose([shown["low"], shown["high"]], imputed.slope.confidence_interval())
    assert pooled.slope.n_sites == 2


def test_the_forest_plot_draws_the_frames_numbers():
    pooled = pool_sites(parts_of("calibration"))
    ratio, slope = pooled.plot()
    ratio.figure.canvas.draw()
    assert (ratio.get_xscale(), slope.get_xscale()) == ("log", "linear")
    drawn = [line.get_xdata()[0] for line in slope.lines if line.get_gid() == "site"]
    assert_allclose(drawn, pooled.slope.sites["estimate"])
    low, high = pooled.slope.confidence_interval()
    assert_allclose(
        slope.patches[0].get_xy()[:3, 0],
        np.clip([low, pooled.slope.estimate, high], *slope.get_xlim()),
    )
    assert (
        "{:.3f} to {:.3f}".format(*pooled.slope.prediction_interval()) in slope.texts[-1].get_text()
    )
    assert ratio.get_yticklabels()[1].get_text() == r"\$b\$"
    assert len(pooled.plot(measures="ici")) == 1
    with pytest.raises(ValueError, match="measures must be one of"):
        pooled.plot(measures=["auc"])
    with pytest.raises(ValueError, match=r"Choose time= from 0\.3, 0\.8"):
        pool_sites(parts_of("auc")).plot()
    plt.close("all")


def test_a_clock_that_starts_at_entry_is_spelt_out_and_survives_csv():
    def site(seed):
        rng = np.random.default_rng(seed)
        score, entry = rng.normal(size=80), rng.uniform(40, 60, 80)
        y = tdroc.make_target(entry + rng.exponential(np.exp(-score)), np.ones(80), entry=entry)
        return tdroc.cumulative_dynamic_auc(y, score, [0.5, 1], landmark="entry")

    results = [site(seed) for seed in range(3)]
    files = [result.to_pooling_frame().to_csv(index=False) for result in results]
    pooled = tdroc.pool_sites([pd.read_csv(io.StringIO(text)) for text in files])
    assert ",entry," in files[0]
    assert set(pooled.to_frame()["landmark"]) == set(pooled.sites["landmark"]) == {"entry"}
    assert_allclose(pooled.estimate, tdroc.pool_sites(results).estimate, equal_nan=False)
    assert "entry" in pooled.plot(time=1, landmark="entry").get_xlabel()
