"""The MLE's calibrated intervals, and the reference prior whose posterior they follow."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import wearout as wo

TIMES = np.array([310.0, 520, 690, 1240, 1900, 2300])
FOUR = wo.plans.TypeII(30, failures=4).observe(TIMES[:4])
ENDS = ["lower", "upper"]


def exact(kind, data):
    return kind(data, "reference").sample(method="exact", seed=1, progressbar=False)


def normal_theory(logs):
    """The classical intervals of mu, sigma and the log of B10."""
    n, mean, sd, p = len(logs), logs.mean(), logs.std(ddof=1), np.array([0.025, 0.975])
    return [
        stats.t.ppf(p, n - 1, mean, sd / np.sqrt(n)),
        sd * np.sqrt((n - 1) / stats.chi2.isf(p, n - 1)),
        mean + sd * stats.nct.ppf(p, n - 1, stats.norm.ppf(0.1) * np.sqrt(n)) / np.sqrt(n),
    ]


def test_the_lognormal_reference_posterior_gives_the_classical_intervals():
    fit, expected = exact(wo.LogNormalModel, wo.LifeData(TIMES)), normal_theory(np.log(TIMES))
    assert_allclose(fit.summary(kind="eti")[ENDS], expected[:2], rtol=1e-3)
    assert_allclose(np.log(fit.quantile(0.1, kind="eti")[ENDS]), expected[2:], rtol=1e-3)
    law = stats.t(5, np.log(TIMES).mean(), np.log(TIMES).std(ddof=1) / np.sqrt(6))
    assert stats.kstest(fit.idata.posterior["mu"].values.ravel(), law.cdf).pvalue > 0.01


def test_calibrated_lognormal_intervals_are_nearly_the_classical_ones():
    mle, expected = wo.LogNormalModel(wo.LifeData(TIMES)).estimate(), normal_theory(np.log(TIMES))
    b10 = np.log(mle.quantile(0.1, kind="calibrated")[ENDS])
    found = np.vstack([mle.summary(kind="calibrated")[ENDS], b10])
    # The profile's ends miss by up to 30% of the width.
    assert (abs(found - expected) < 0.03 * np.diff(expected)).all()


def test_a_calibrated_slope_has_students_interval():
    x = np.arange(6.0)
    mle = wo.LogNormalModel(wo.LifeData(TIMES, covariates={"x": x}), formula="x").estimate()
    line = stats.linregress(x, np.log(TIMES))
    found = mle.summary(kind="calibrated").loc["x", ENDS].to_numpy(float)
    assert_allclose((found - line.slope) / line.stderr, stats.t.ppf([0.025, 0.975], 4), rtol=0.06)


@pytest.mark.parametrize("prob", [0.1, 0.8, 0.99])
def test_the_calibrated_exponential_interval_is_the_chi_squared_one(prob):
    found = wo.ExponentialModel(FOUR).estimate().summary(kind="calibrated", prob=prob)
    expected = 2 * (FOUR.count @ FOUR.time) / stats.chi2.isf([0.5 - prob / 2, 0.5 + prob / 2], 8)
    assert_allclose(found[ENDS].iloc[0], expected, rtol=0.01)


@pytest.mark.parametrize("kind", [wo.WeibullModel, wo.LogNormalModel, wo.LogLogisticModel])
def test_at_four_failures_the_corrected_root_and_quadrature_agree(kind):
    mle, fit = kind(FOUR).estimate(), exact(kind, FOUR)
    found = np.log(mle.quantile([0.01, 0.1, 0.5], kind="calibrated")[ENDS].to_numpy())
    expected = np.log(fit.quantile([0.01, 0.1, 0.5], kind="eti")[ENDS].to_numpy())
    assert (abs(found - expected) < 0.08 * np.diff(expected)).all()


def test_narrow_inspections_give_the_weibull_posterior_of_exact_times():
    inspected = wo.LifeData.from_intervals(TIMES - 0.5, TIMES + 0.5)
    found, expected = (exact(wo.WeibullModel, x) for x in (inspected, wo.LifeData(TIMES)))
    assert_allclose(found.summary(kind="eti")[ENDS], expected.summary(kind="eti")[ENDS], rtol=1e-3)
    assert_allclose(found.reliability(400)[ENDS], expected.reliability(400)[ENDS], atol=2e-3)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.05, 3), st.floats(1e-3, 1e3))
def test_calibrated_bounds_follow_any_power_and_unit_of_time(power, unit):
    moved = wo.plans.TypeII(30, failures=4).observe(unit * TIMES[:4] ** power)
    found, plain = (
        wo.WeibullModel(x).estimate().quantile(0.1, kind="calibrated")[ENDS] for x in (moved, FOUR)
    )
    assert_allclose(found, unit * plain**power, rtol=1e-3)


def test_a_calibrated_curve_holds_the_estimate_from_time_zero_on():
    table = wo.WeibullModel(FOUR).estimate().reliability([0, 1, 500, 1e4], kind="calibrated")
    assert table.iloc[0][ENDS].tolist() == [1, 1]
    assert ((table["lower"] <= table["estimate"]) & (table["estimate"] <= table["upper"])).all()


def test_other_families_are_told_what_to_use():
    mle = wo.GammaModel(FOUR).estimate()
    with pytest.raises(wo.DataError, match='Use kind="profile"'):
        mle.summary(kind="calibrated")
    assert 'kind="profile"' in mle.cautions[0]


def test_the_default_interval_is_cautioned_only_with_few_failures_and_a_free_shape():
    (caution,) = wo.WeibullModel(FOUR).estimate().cautions
    assert caution.kind == "few failures"
    assert 'kind="calibrated"' in caution
    assert wo.WeibullModel(FOUR, fixed={"shape": 1.5}).estimate().cautions == []
    assert wo.WeibullModel(wo.datasets.load("generator_fans")).estimate().cautions == []


def test_with_rare_failures_in_several_lots_the_shapes_interval_is_the_chi_squared_one():
    # The failures are then a power-law process that ends at a time, whatever each lot's rate.
    times = np.random.default_rng(1).random(20) ** 0.5
    lots = wo.LifeData(
        [*times, *[1.0] * 5],
        [1] * 20 + [0] * 5,
        count=[1] * 20 + [10_000] * 5,
        covariates={"lot": list("ABCDE") * 5},
    )
    found = wo.WeibullModel(lots, formula="lot").estimate().summary(kind="calibrated")
    expected = stats.chi2.ppf([0.025, 0.975], 40) / (-2 * np.log(times).sum())
    assert_allclose(found.loc["shape", ENDS].to_numpy(float), expected, rtol=0.01)


def test_repairs_refuse_calibrated_intervals_with_a_remedy():
    one = wo.RecurrentData(["a"] * 6, [*TIMES[:5], 2000], [1, 1, 1, 1, 1, 0])
    mle = wo.RecurrentModel(one).estimate()
    with pytest.raises(wo.DataError, match=r'single lives.*kind="profile"'):
        mle.summary(kind="calibrated")
    assert np.isfinite(mle.summary(kind="profile")[ENDS]).all(axis=None)
