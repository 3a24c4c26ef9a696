"""The battery that every family of single lifetimes inherits, and the facts of particular ones."""

import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import EVERY_FAMILY, tail_members, typical
from numpy.testing import assert_allclose
from scipy import integrate, stats

import wearout as wo
from wearout.likelihoods.censoring import LIVES
from wearout.likelihoods.observations import RowModel

every_family = pytest.mark.parametrize("name", EVERY_FAMILY)
F = wo.families


@every_family
def test_far_tails_match_1500_digit_values(name):
    for member, rows in tail_members(name):
        for function in ("logpdf", "logcdf", "logsf"):
            found = getattr(member, function)(rows.time.to_numpy())
            assert_allclose(found, rows[function], rtol=1e-9, atol=0)


@every_family
@pytest.mark.parametrize("kind", ["exact", "right", "left", "interval"])
def test_derivatives_in_the_tails_are_finite_and_match_differences(name, kind):
    for member, rows in tail_members(name):
        model = RowModel(LIVES, type(member))
        program = model.term(kind, 2)
        columns = [np.log(rows.time.to_numpy()) + shift for shift in (0, 0.3)]
        columns = columns[: model.kinds[kind]]
        point, k = np.array(member.linked_values, dtype=float), len(member.parameters)

        def outputs(x, program=program, columns=columns):
            return np.array(np.broadcast_arrays(*program(*columns, *x)))

        exact = outputs(point)
        assert np.isfinite(exact).all()
        hessian = np.zeros((k, k, len(rows)))
        hessian[np.triu_indices(k)] = exact[1 + k :]
        for i, step in enumerate(1e-6 * np.eye(k)):
            slope = (outputs(point + step) - outputs(point - step)) / 2e-6
            noise = 1e-6 * (1 + np.abs(exact[0]) + np.abs(slope[0]))
            assert (np.abs(exact[1 + i] - slope[0]) < noise).all()
            assert (np.abs(hessian[i, i:] - slope[1 + i : 1 + k]) < 100 * noise).all()


@every_family
def test_density_integrates_to_the_cdf(name):
    member = typical(name)
    for t in (0.4, 2.0, 9.0):
        assert integrate.quad(member.pdf, 0, t)[0] == pytest.approx(member.cdf(t), rel=1e-7)


@every_family
def test_hazard_is_density_over_survival(name):
    member, t = typical(name), np.array([0.1, 1.0, 6.0])
    assert_allclose(member.hazard(t), member.pdf(t) / member.sf(t), rtol=1e-11)


@every_family
def test_quantiles_invert_in_both_tails(name):
    for member, _ in tail_members(name):
        p = np.array([1e-30, 1e-9, 0.01, 0.5, 0.9, 1 - 1e-12])
        assert_allclose(member.logcdf(member.ppf(p)), np.log(p), rtol=1e-9)
        assert_allclose(member.logsf(member.ppf(p)), np.log1p(-p), rtol=1e-9)


@every_family
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(-3, 3), min_size=3, max_size=3), st.floats(1e-6, 1 - 1e-6))
def test_quantiles_invert_for_any_parameters(name, values, p):
    family = EVERY_FAMILY[name]
    # A third parameter gets half the range, on the scale that has no bounds.
    linked = np.resize([*values[:2], values[2] / 2], len(family.parameters))
    member = family.member(linked)
    assert member.cdf(member.ppf(p)) == pytest.approx(p, rel=1e-8)


@every_family
def test_draws_follow_the_cdf(name):
    member = typical(name)
    assert stats.kstest(member.rvs(20_000, seed=1), member.cdf).pvalue > 1e-3


@every_family
def test_moments_match_quadrature_or_are_infinite(name):
    member = typical(name)
    tail_index = (member.logsf(1e10) - member.logsf(1e11)) / np.log(10)

    def moment(order):
        if tail_index < order + 1e-6:
            return np.inf
        integrand = lambda x: np.exp((order + 1) * x + member.logpdf(np.exp(x)))  # noqa: E731
        return integrate.quad(integrand, -30, 60, points=[-1, 0, 1, 3], limit=200)[0]

    first, second = moment(1), moment(2)
    assert member.mean() == pytest.approx(first, rel=1e-7)
    assert member.var() == pytest.approx(second - first**2 if second < np.inf else np.inf, rel=1e-6)


@every_family
def test_the_ends_of_the_line(name):
    member = typical(name)
    assert list(member.sf([-1, 0, np.inf])) == [1, 1, 0]
    assert list(member.cdf([-1, 0, np.inf])) == [0, 0, 1]
    assert list(member.ppf([0, 1])) == [0, np.inf]
    assert member.pdf(0) == pytest.approx(member.pdf(1e-40), abs=1e-12)


@every_family
def test_equal_parameters_give_different_draws(name):
    values = typical(name).params
    values[EVERY_FAMILY[name].parameters[-1]] = np.full(5, 1.5)
    assert len(set(EVERY_FAMILY[name](**values).rvs(seed=1))) == 5


@every_family
def test_members_are_frozen_checked_and_picklable(name):
    member = typical(name)
    last = [x for x in member.parameters if x not in member.real_parameters][-1]
    assert pickle.loads(pickle.dumps(member)).sf(1.0) == member.sf(1.0)
    with pytest.raises(AttributeError, match="frozen"):
        setattr(member, last, 1.0)
    with pytest.raises(ValueError, match=f"{last} must be positive"):
        type(member)(**{**member.params, last: -1})
    with pytest.raises(TypeError, match="takes the parameters"):
        type(member)(wrong=1)


@pytest.mark.parametrize(
    ("general", "nested"),
    [
        (F.Weibull(shape=1, scale=3), F.Exponential(scale=3)),
        (F.Weibull(shape=2, rate=0.25), F.Weibull(shape=2, scale=2)),
        (F.Exponential(rate=0.25), stats.expon(scale=4)),
        (F.Gamma(shape=1, scale=3), F.Exponential(scale=3)),
        (F.ExponentiatedGamma(theta=1, scale=3), F.Gamma(shape=2, scale=3)),
        (F.PowerLindley(alpha=1, beta=0.7), F.Lindley(beta=0.7)),
        (F.InversePowerLindley(alpha=1, beta=0.7), F.InverseLindley(beta=0.7)),
        (F.BirnbaumSaunders(mean=3, precision=2), F.BirnbaumSaunders(shape=1, scale=2)),
        (F.BirnbaumSaunders(shape=0.6, scale=2), stats.fatiguelife(0.6, scale=2)),
        (F.Gamma(shape=0.03, scale=2), stats.gamma(0.03, scale=2)),
        (F.Gamma(shape=400, scale=0.01), stats.gamma(400, scale=0.01)),
    ],
    ids=lambda law: f"scipy {law.dist.name}" if hasattr(law, "dist") else repr(law),
)
def test_a_family_reduces_to_the_one_nested_in_it(general, nested):
    t = nested.ppf([0.001, 0.3, 0.8, 0.9999])
    for function in ("logpdf", "logcdf", "logsf"):
        assert_allclose(getattr(general, function)(t), getattr(nested, function)(t), rtol=1e-9)
    assert_allclose([general.mean(), general.var()], [nested.mean(), nested.var()], rtol=1e-9)


def test_birnbaum_saunders_has_moments_past_the_second():
    member, law = wo.families.BirnbaumSaunders(shape=0.6, scale=2), stats.fatiguelife(0.6, scale=2)
    assert_allclose(np.exp([member.log_moment(n) for n in (3, 4)]), [law.moment(3), law.moment(4)])


def test_birnbaum_saunders_skewness_and_kurtosis():
    member = F.BirnbaumSaunders(shape=0.6, scale=2)
    skewness, excess = stats.fatiguelife(0.6).stats("sk")
    assert_allclose([member.skewness(), member.kurtosis()], [skewness, excess + 3])


def test_lindley_quantile_is_the_lower_branch_of_lambert_w():
    beta, p = 1.5, 0.3
    w = mpmath.lambertw((1 + beta) * (p - 1) * mpmath.exp(-1 - beta), -1)
    assert F.Lindley(beta=beta).ppf(p) == pytest.approx(float(-1 - (1 + w.real) / beta))


def test_hazard_survives_an_enormous_cumulative_hazard():
    assert F.Weibull(shape=10, scale=1).hazard(1e3) == pytest.approx(1e28)


@pytest.mark.parametrize("shape", [299, 301, 9e5, 2e6, 1e10])
@pytest.mark.parametrize("deviations", [-12, -1, 0, 2, 16])
def test_the_gamma_keeps_its_digits_at_a_vast_shape(shape, deviations):
    x, life = shape + deviations * shape**0.5, F.Gamma(shape=shape, scale=1)
    with mpmath.workdps(40):
        a = mpmath.mpf(shape)

        def logpdf(t):
            return (a - 1) * mpmath.log(t) - t - mpmath.loggamma(a)

        # The smaller tail, as a multiple of the density at its end.
        side, peak = -1 if deviations < 0 else 1, logpdf(mpmath.mpf(x))
        nodes = np.maximum(x + side * shape**0.5 * np.array([0, 0.3, 1, 4, 20]), 0)
        ratio = abs(mpmath.quad(lambda t: mpmath.exp(logpdf(t) - peak), nodes))
        expected = [float(peak), float(peak + mpmath.log(ratio))]
    tail = life.logcdf if deviations < 0 else life.logsf
    assert_allclose([life.logpdf(x), tail(x)], expected, rtol=1e-9)


def test_a_member_prints_as_the_call_that_makes_it():
    assert repr(F.BirnbaumSaunders(mean=2, precision=3)) == "BirnbaumSaunders(mean=2, precision=3)"
