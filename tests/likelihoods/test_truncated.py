"""Our distributions inside pm.Truncated, against closed forms."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from known import FAMILIES, typical
from scipy import optimize, stats

import wearout as wo


def weibull(scale=10.0, **bounds):
    return pm.Truncated.dist(wo.distributions.Weibull.dist(2.0, scale), **bounds)


def value(x):
    return x.eval(mode="FAST_COMPILE")


def test_late_entry_with_censoring_far_in_the_tail():
    life = pm.Censored.dist(weibull(lower=5), lower=None, upper=80)
    assert value(pm.logp(life, 80.0)) == pytest.approx(-63.75)


def test_a_window_far_in_either_tail():
    late = weibull(lower=300, upper=400)
    assert value(pm.logp(late, 301.0)) == pytest.approx(np.log(6.02) - 6.01)
    assert value(pm.logcdf(late, 301.0)) == pytest.approx(np.log1p(-np.exp(-6.01)))
    assert value(pm.logp(late, [299.0, 401.0])).tolist() == [-np.inf] * 2
    assert value(pm.icdf(late, 0.5)) == pytest.approx(10 * np.sqrt(900 + np.log(2)))
    assert value(pm.logcdf(weibull(upper=1e-100), 5e-101)) == pytest.approx(np.log(0.25))


def test_draws_far_in_the_tail():
    draws = pm.draw(weibull(lower=70, size=2000), random_seed=1)
    assert stats.kstest((draws / 10) ** 2 - 49, "expon").pvalue > 0.001


def test_the_gradient_is_right_with_failures_and_survivors():
    scale, t = pt.dscalar(), np.array([6.0, 80.0])
    life = pm.Censored.dist(weibull(scale, lower=5), lower=None, upper=80)
    slope = pytensor.grad(pm.logp(life, t).sum(), scale).eval({scale: 10.0})
    assert slope == pytest.approx(2 * (t**2 - 25).sum() / 1000 - 0.2)


def test_it_is_an_ordinary_variable_of_a_model():
    with pm.Model() as model:
        base = wo.distributions.Weibull.dist(2.0, pm.LogNormal("scale", 2, 0.1))
        pm.Truncated("seen", base, lower=[1, 70, 3], observed=[2, 71, 9])
        free = pm.Truncated("free", base, lower=70, shape=(2, 3))
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(model.initial_point()))
    first, second = pm.draw(free, 2, random_seed=1)
    assert len({*first.flat, *second.flat}) == 12


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_is_right_where_its_cdf_rounds_to_1(name):
    family, member = FAMILIES[name], typical(name)
    lower, t, upper = np.exp(
        [
            optimize.brentq(lambda x, s=s: max(member.logsf(np.exp(x)), -1e4) - np.log(s), 0, 90)
            for s in (1e-30, 5e-31, 1e-31)
        ]
    )
    base = wo.distributions.from_family(family).dist(**member.params)
    life = pm.Truncated.dist(base, lower=lower, upper=upper)
    assert value(pm.logp(life, t)) == pytest.approx(member.logpdf(t) - np.log(9e-31))
    assert value(pm.icdf(life, 5 / 9)) == pytest.approx(t)


def test_late_entry_keeps_the_units_that_never_fail():
    limited = wo.distributions.from_family("limited(weibull)")
    life = pm.Truncated.dist(limited.dist(fraction=0.3, shape=2.0, scale=5.0), lower=2)
    base = stats.weibull_min(2, scale=5)
    entered = 1 - 0.3 * base.cdf(2)
    assert np.exp(value(pm.logp(life, 3.0))) == pytest.approx(0.3 * base.pdf(3) / entered)
    censored = pm.Censored.dist(life, lower=None, upper=4)
    assert np.exp(value(pm.logp(censored, 4.0))) == pytest.approx((1 - 0.3 * base.cdf(4)) / entered)
    assert value(pm.icdf(life, 0.1)) == pytest.approx(base.ppf(base.cdf(2) + 0.1 * entered / 0.3))
    assert value(pm.icdf(life, 0.5)) == np.inf
