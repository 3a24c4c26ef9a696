"""Every family inside an ordinary PyMC model."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from known import FAMILIES, tail_members, typical
from numpy.testing import assert_allclose
from pymc.logprob.basic import logccdf
from scipy import stats

import wearout as wo

every_family = pytest.mark.parametrize("name", FAMILIES)


def distribution(name):
    return getattr(wo.distributions, FAMILIES[name].__name__)


def quickly(inputs, outputs):
    return pytensor.function(inputs, outputs, mode="FAST_COMPILE", on_unused_input="ignore")


@every_family
def test_compiled_tails_match_1500_digit_values_with_finite_gradients(name):
    t, symbols = pt.dvector(), {p: pt.dscalar() for p in FAMILIES[name].parameters}
    rv = distribution(name).dist(**symbols)
    outputs = pt.stack([pm.logp(rv, t), pm.logcdf(rv, t), logccdf(rv, t)])
    gradients = pt.grad(outputs.sum(), list(symbols.values()))
    function = pytensor.function([t, *symbols.values()], [outputs, *gradients])
    for member, rows in tail_members(name):
        found, *slopes = function(rows.time.to_numpy(), *member.params.values())
        assert_allclose(found.T, rows[["logpdf", "logcdf", "logsf"]], rtol=1e-9, atol=0)
        assert np.isfinite(slopes).all()


@every_family
def test_censored_and_truncated_use_the_direct_tails(name):
    member, rows = tail_members(name)[0]
    far, row = rows.time.iloc[-1], rows.iloc[-1]
    base = distribution(name).dist(**member.params)
    censored = pm.logp(pm.Censored.dist(base, lower=None, upper=far), far)
    truncated = pm.logp(pm.Truncated.dist(base, lower=2.5), far)
    found = quickly([], [censored, truncated])()
    assert_allclose(found, [row.logsf, row.logpdf - member.logsf(2.5)], rtol=1e-9)


@every_family
def test_pymc_draws_follow_the_cdf(name):
    member = typical(name)
    rv = distribution(name).dist(**member.params, size=400)
    draws = pm.draw(rv, random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest(draws, member.cdf).pvalue > 1e-3


def test_a_root_finding_quantile_draws_under_the_default_backend():
    member = typical("power_lindley")
    base = wo.distributions.PowerLindley.dist(**member.params)
    draws = pm.draw(pm.Truncated.dist(base, lower=1.0, size=5000), random_seed=1)
    assert stats.kstest(draws, lambda t: 1 - member.sf(t) / member.sf(1.0)).pvalue > 1e-3


def test_shape_is_the_parameter_and_dimensions_follow_the_data():
    with pm.Model():
        observed = wo.distributions.Weibull("y", shape=2.0, scale=1.0, observed=[1.0, 2.0, 3.0])
        spread = wo.distributions.Weibull("z", shape=2.0, scale=np.ones(5))
    assert observed.type.shape == (3,)
    assert len(set(pm.draw(spread, random_seed=1, mode="FAST_COMPILE"))) == 5


def test_other_forms_of_the_parameters():
    by_rate = wo.distributions.Weibull.dist(shape=2, rate=0.25)
    by_mean = wo.distributions.BirnbaumSaunders.dist(mean=3, precision=2)
    found = quickly([], [pm.logp(by_rate, 1.5), pm.logp(by_mean, 1.5)])()
    expected = [stats.weibull_min(2, scale=2), stats.fatiguelife(1, scale=2)]
    assert_allclose(found, [d.logpdf(1.5) for d in expected])


def test_a_rate_stands_for_the_scale_of_its_own_part():
    both = wo.distributions.from_family(wo.competing(a="exponential", b="exponential"))
    for given in ({"a_scale": 2.0, "b_rate": 0.25}, {"a_rate": 0.5, "b_rate": 0.25}):
        found = pm.logp(both.dist(**given), 3.0).eval(mode="FAST_COMPILE")
        assert found == pytest.approx(stats.expon(scale=1 / 0.75).logpdf(3))
    with pytest.raises(TypeError, match="b_scale or b_rate, not both"):
        both.dist(b_scale=2.0, b_rate=0.25)


def test_a_family_may_be_given_by_name_but_not_frozen():
    assert wo.distributions.from_family("weibull") is wo.distributions.Weibull
    assert wo.distributions.from_family("ryu") is wo.distributions.Ryu
    with pytest.raises(wo.DataError, match="Give its class or its name"):
        wo.distributions.from_family(wo.families.Weibull(shape=2, scale=1))
