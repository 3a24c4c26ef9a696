"""The priors that have a name, and the two sets of defaults."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import wearout as wo
from wearout.priors.densities import log_kernels

QUIET = {"seed": 1, "progressbar": False}
FANS, COOLING = wo.datasets.load("generator_fans"), wo.datasets.load("cooling_systems")


def log_prior(model, values):
    return log_kernels(*model.spec.statements[0], np.log(values))[0]


def test_zellners_priors_are_the_negative_entropy():
    shapes, thetas = np.array([0.2, 1, 7]), np.array([0.15, 0.5, 2, 30, 1e4])
    found = log_prior(wo.WeibullModel(COOLING, "zellner"), shapes)
    assert np.ptp(found + stats.weibull_min(shapes).entropy()) < 1e-9

    def log_density(p):
        law, t = stats.gamma(2), stats.gamma(2).ppf(p ** (1 / thetas))
        return np.log(thetas) + (1 - 1 / thetas) * np.log(p) + law.logpdf(t)

    expected = integrate.quad_vec(log_density, 1e-9, 1 - 1e-9, epsrel=1e-5)[0]
    found = log_prior(wo.ExponentiatedGammaModel(wo.LifeData([1, 2]), "zellner"), thetas)
    assert np.ptp(found - expected) < 5e-3


def test_zellners_posterior_matches_quadrature_and_is_saved(tmp_path):
    fit = wo.WeibullModel(COOLING, "zellner").sample(**QUIET)
    k, t = np.linspace(0.1, 6, 2000), np.repeat(COOLING.time, COOLING.count) / 1000
    powers = t ** k[:, None]
    density = k ** len(t) * np.exp(np.euler_gamma / k) * (powers.T / powers.sum(1)).prod(0)
    row = fit.summary().loc["shape"]
    assert abs(row["mean"] - k @ density / density.sum()) < 4 * row["sd"] / row["ess_bulk"] ** 0.5
    fit.save(tmp_path / "fit.nc")
    assert wo.load(tmp_path / "fit.nc").model.priors == fit.model.priors


def test_data_that_reach_the_cut_of_zellners_prior_are_cautioned():
    fit = wo.WeibullModel(wo.LifeData(10.0 ** np.arange(-8, 9, 2)), "zellner").sample(**QUIET)
    assert any("cut off at shape = 0.1" in caution for caution in fit.cautions)


def test_tibshiranis_prior_is_jeffreys_for_jorges_models():
    for kind in (wo.WeibullModel, wo.ExponentiatedGammaModel):
        found, expected = (kind(wo.LifeData([1, 2]), x).priors for x in ("tibshirani", "jeffreys"))
        assert found == expected


@pytest.mark.parametrize("name", ["reference", "tibshirani", "zellner"])
def test_an_improper_posterior_is_refused(name):
    with pytest.raises(wo.NoEstimateError, match="improper"):
        wo.WeibullModel(wo.LifeData([1000], [0], count=[10]), name).sample(**QUIET)


def test_vague_priors_sample_fifty_pairs_cleanly():
    truth = wo.families.Ryu(lambda1=0.1, lambda2=0.1, lambda12=0.2, s1=0.5, s2=0.5)
    data = wo.PairedData(*truth.rvs(50, seed=1).T)
    assert wo.RyuModel(data, "vague").sample(**QUIET).convergence.ok


def test_the_moderate_priors_are_the_defaults_of_the_first_release():
    priors = wo.WeibullModel(FANS, "moderate").priors
    assert priors["shape"] == wo.priors.LogNormal(0.4, 1.2)
    assert wo.WeibullModel(FANS).priors["shape"] == wo.priors.LogNormal(1.5, 3.5)
    assert_allclose(priors["scale"].mu, wo.WeibullModel(FANS).priors["scale"].mu)


@pytest.mark.parametrize(
    "data",
    [
        wo.plans.TypeII(30, failures=2).observe([100, 200]),
        wo.LifeData.from_intervals([0, 500], [500, np.inf], count=[30, 70]),
    ],
)
def test_data_that_cannot_show_the_spread_keep_the_moderate_priors(data):
    assert wo.WeibullModel(data).priors == wo.WeibullModel(data, "moderate").priors


def test_many_failures_at_one_time_are_refused_with_a_remedy():
    with pytest.raises(wo.NoEstimateError, match=r"failed at 5.*from_intervals.*fixed="):
        wo.WeibullModel(wo.LifeData([5], count=[20])).sample(**QUIET)


def rare_failures(lots, each):
    """Failures of a Weibull of shape 2, in lots of which nearly all units survive to 1."""
    times, names = np.random.default_rng(1).random(lots * each) ** 0.5, list("ABCDE"[:lots])
    ones = np.ones(len(times), int)
    return times, wo.LifeData(
        [*times, *[1.0] * lots],
        [*ones, *[0] * lots],
        count=[*ones, *[10_000] * lots],
        covariates={"lot": names * (each + 1)},
    )


def test_a_coefficient_costs_the_shape_no_failure_where_most_units_survive():
    # Its posterior is then nearly Gamma(n - 1), as without a formula. A flat prior gives n - 2.
    times, data = rare_failures(2, 4)
    fit = wo.WeibullModel(data, formula="lot").sample(4000, **QUIET)
    worth = fit.idata.posterior["shape"].mean().item() * -np.log(times).sum()
    assert abs(worth - 7) < 0.5
    assert "few failures" not in [caution.kind for caution in fit.cautions]


def test_many_coefficients_for_the_failures_bring_a_caution():
    fit = wo.WeibullModel(rare_failures(5, 5)[1], formula="lot").sample(**QUIET)
    assert any("4 coefficients and only 25 failures" in caution for caution in fit.cautions)


@pytest.mark.parametrize("shape", [3, 10])
def test_failures_at_one_stress_sample_cleanly_and_give_the_shape_of_that_stress(shape):
    # The cool units show the effect only by outliving the hot ones.
    hot = stats.weibull_min(shape, scale=100).rvs(10, random_state=1)
    stresses = {"x": [0] * 10 + [1, 2]}
    data = wo.LifeData(
        [*hot, 300, 300], [1] * 10 + [0, 0], count=[1] * 10 + [10, 10], covariates=stresses
    )
    fit = wo.WeibullModel(data, formula="x").sample(**QUIET)
    assert fit.convergence.ok
    alone = wo.WeibullModel(wo.LifeData(hot), "reference").sample(method="exact", **QUIET)
    found, expected = (x.summary(kind="eti").loc["shape", ["lower", "upper"]] for x in (fit, alone))
    # The default prior is worth less than one of the ten failures.
    assert_allclose(found.astype(float), expected.astype(float), rtol=0.15)
