"""Group effects: their posterior, the three kinds of question, and what is refused."""

import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from monte_carlo import assert_mean
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import logsumexp

import wearout as wo
from wearout.inference.sampling.effects import bent, effects_at
from wearout.inference.sampling.grouped import prepare_with_groups
from wearout.inference.sampling.pilot import Pilot
from wearout.results.modes import incidence_of

QUIET = {"seed": 1, "progressbar": False}


def lots(groups, units, spread, stop=np.inf):
    rng, lot = np.random.default_rng(3), np.arange(groups).repeat(units)
    life = 100 * np.exp(spread * rng.standard_normal(groups)[lot]) * rng.weibull(2, len(lot))
    covariates = {"lot": lot, "supplier": lot % 3, "oven": np.arange(len(lot)) % 4}
    covariates["load"] = rng.uniform(1, 3, len(lot))
    return wo.LifeData(np.minimum(life, stop), life < stop, covariates=covariates)


@pytest.fixture(scope="module")
def fit():
    return wo.WeibullModel(lots(8, 10, 0.5, stop=150), formula="(1 | lot)").sample(**QUIET)


def test_the_posterior_agrees_with_quadrature_of_the_marginal_likelihood(fit):
    data, priors = fit.model.data, fit.model.priors
    axes = np.linspace(0, 1.5, 21), np.linspace(2.6, 6.6, 61), np.linspace(-2.5, 1.3, 25)
    log_shape, log_scale, log_sd = np.meshgrid(*axes, indexing="ij", sparse=True)
    log_lot, shape = np.linspace(2, 8, 151), np.exp(log_shape)[..., None]
    log_prior = stats.norm.logpdf(log_lot, log_scale[..., None], np.exp(log_sd)[..., None])
    total = sum(
        priors[name].logpdf(np.exp(x)) + x
        for name, x in zip(priors, (log_shape, log_scale, log_sd), strict=True)
    )
    for lot in range(8):
        own = data.covariates["lot"].to_numpy() == lot
        z = shape[..., None] * (np.log(data.time[own]) - log_lot[:, None])
        loglik = (data.event[own] * (np.log(shape[..., None]) + z) - np.exp(z)).sum(axis=-1)
        total = total + logsumexp(loglik + log_prior, axis=-1)
    weight = np.exp(total - logsumexp(total))
    for name, x in zip(priors, (log_shape, log_scale, log_sd), strict=True):
        draws, mean = np.log(fit.idata["posterior"][name]), (weight * x).sum()
        assert_mean(draws, mean)
        assert_mean((draws - mean) ** 2, (weight * (x - mean) ** 2).sum())


@pytest.mark.parametrize(
    "sizes", [(10, 60, 0.0), (10, 60, 3.0), (12, 3, 0.0), (2, 40, 0.5), (12, 1, 0.5)]
)
def test_groups_large_or_small_alike_or_apart_do_not_diverge(sizes):
    found = wo.WeibullModel(lots(*sizes), formula="(1 | lot)").sample(chains=2, **QUIET)
    assert found.convergence.divergences == 0
    lower, upper = found.summary().loc["sd(lot)", ["lower", "upper"]]
    drawn = sizes[2] * np.random.default_rng(3).standard_normal(sizes[0])
    assert lower - 0.01 < drawn.std(ddof=1) < upper


@pytest.mark.parametrize(
    ("data", "formula"),
    [
        (lots(12, 1, 0.5, stop=90), "(1 | supplier / lot)"),
        (lots(6, 8, 0.5), {"life": "(1 + load | lot) + (1 | oven)", "shape": "(1 | supplier)"}),
    ],
)
def test_the_jacobian_of_the_effects_is_the_product_of_their_slopes(data, formula):
    spec = wo.WeibullModel(data, formula=formula).spec
    pilot, m = Pilot(spec), len(spec.names)
    point = np.concatenate([[0.7, 4.6], np.full(m - 2, 0.4), np.zeros(spec.size - m)])
    arrays, z = pilot.near(point), np.random.default_rng(0).normal(size=sum(pilot.sizes))

    def effects(z):
        return effects_at(pilot.layout, arrays, point[:m] + 0.3, z, np.bincount)

    steps = 1e-6 * np.eye(len(z))
    jacobian = [(np.hstack(effects(z + h)[0]) - np.hstack(effects(z - h)[0])) / 2e-6 for h in steps]
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(np.log(np.hstack(effects(z)[1])).sum())


def test_bending_the_coordinates_of_tiny_groups_keeps_volumes():
    spec = wo.WeibullModel(lots(12, 1, 0.5), formula="(1 | lot)").spec
    arrays, u = prepare_with_groups(spec).density.data, np.array([0.9, 4.0, -0.5])
    jacobian = [(bent(arrays, u + h) - bent(arrays, u - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert not np.allclose(jacobian, np.eye(3), atol=0.05)
    assert np.linalg.det(jacobian) == pytest.approx(1)


def test_a_known_lot_follows_its_own_effect_and_a_new_one_the_spread(fit):
    draws = fit.idata["posterior"]
    typical = draws["scale"] * (-np.log(0.9)) ** (1 / draws["shape"])
    known, new = fit.quantile(0.1, at={"lot": [3, wo.NEW]}, draws=True).transpose("case", ...)
    assert_allclose(known, typical * np.exp(draws["effect(lot)"].sel(lot_group="3")))
    assert stats.kstest(np.ravel(np.log(new / typical) / draws["sd(lot)"]), "norm").pvalue > 1e-3


@pytest.mark.parametrize(("key", "on_both", "age"), [("life", True, 0), ("b_life", False, 45)])
def test_the_incidence_of_all_lots_is_the_mean_over_lots_of_a_modes_density(key, on_both, age):
    data = wo.LifeData([1, 2, 3, 4], mode=list("abab"), covariates={"lot": [1, 1, 2, 2]})
    spec = wo.LifeModel(data, family=wo.competing("weibull"), formula={key: "(1 | lot)"}).spec
    point = np.array([[*np.log([0.8, 90, 3, 50]), 0.7, 0, 0, 0]])
    z = np.linspace(-8, 8, 321)
    weight, stretch = stats.norm.pdf(z), np.exp(0.7 * z)
    a = stats.weibull_min(0.8, scale=90 * stretch**on_both)
    b = stats.weibull_min(3, scale=50 * stretch)
    working = weight @ (a.sf(age) * b.sf(age))
    expected = [
        integrate.quad(lambda t: weight @ (b.pdf(t) * a.sf(t)), age, age + further)[0] / working
        for further in (30, np.inf)
    ]
    found = incidence_of(spec, [30, np.inf], age, of="b").values(point)[0]
    assert_allclose(found, expected, rtol=1e-5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.1, 2), st.floats(0.01, 3), st.floats(-7, 7))
def test_all_lognormal_lots_together_are_lognormal_with_the_variances_added(sigma, spread, z):
    spec = wo.LogNormalModel(lots(3, 3, 0.5), formula="(1 | lot)").spec
    point = np.array([[4.0, np.log(sigma), spread]])
    life = spec.life(spec.members(point, spec.conditions(None)[1]))
    truth = stats.lognorm(total := np.hypot(sigma, spread), scale=np.exp(4))
    t = np.exp(4 + total * np.array([z]))
    for name in ("cdf", "sf", "pdf"):
        assert_allclose(getattr(life, name)(t).ravel(), getattr(truth, name)(t), rtol=2e-3)
    assert_allclose(life.ppf(0.01).ravel(), truth.ppf(0.01), rtol=1e-3)
    assert_allclose(life.mean().ravel(), truth.mean(), rtol=1e-6)


@pytest.mark.parametrize(("shape", "spread", "t"), [(2, 0.4, 1e-3), (2, 0.4, 900), (15, 1.5, 20)])
def test_all_weibull_lots_together_match_a_fine_quadrature(shape, spread, t):
    spec = wo.WeibullModel(lots(3, 3, 0.5), formula="(1 | lot)").spec
    point = np.array([[np.log(shape), np.log(100), spread]])
    life = spec.life(spec.members(point, spec.conditions(None)[1]))
    z = np.linspace(-12, 12, 24_001)
    for name in ("cdf", "sf"):
        each = getattr(stats.weibull_min(shape, scale=100 * np.exp(spread * z)), name)(t)
        expected = integrate.simpson(each * stats.norm.pdf(z), x=z)
        assert getattr(life, name)(np.array([t])).item() == pytest.approx(expected, rel=1e-4)


def test_a_batch_from_one_new_lot_is_riskier_than_one_from_all_lots(fit):
    batch = {"age": 0, "count": 200}
    mixed, single = (fit.forecast(40, x).iloc[0] for x in (batch, batch | {"lot": wo.NEW}))
    risk = 1 - fit.reliability(40)["mean"].item()
    assert mixed["mean"] == pytest.approx(200 * risk)
    assert abs(single["mean"] - mixed["mean"]) < 4 * single["sd"] / np.sqrt(4000)
    assert single["sd"] > 1.5 * mixed["sd"]


def test_the_table_and_the_forest_plot_have_every_group(fit):
    table = fit.group_effects("lot")
    assert_allclose(
        table["estimate"], fit.idata["posterior"]["effect(lot)"].median(["chain", "draw"])
    )
    assert (table["units"].tolist(), table["failures"].sum()) == (
        [10] * 8,
        fit.model.data.n_failures,
    )
    labels = [x.get_text() for x in fit.plot_group_effects().get_yticklabels()]
    assert labels == [str(lot) for lot in table.sort_values("estimate").index]
    plt.close("all")


def test_a_contrast_of_lots_is_the_difference_of_their_effects(fit):
    effects = fit.idata["posterior"]["effect(lot)"].to_numpy()
    gap = effects[..., 1] - effects[..., 2]
    found = fit.contrast("quantile(0.1)", at={"lot": 1}, against={"lot": 2})
    assert found.loc["ratio", "estimate"] == pytest.approx(np.median(np.exp(gap)))
    assert found["greater"].tolist() == [(gap > 0).mean()] * 2


def test_a_saved_fit_answers_alike_and_its_score_says_what_it_leaves_out(fit):
    fit.save(buffer := io.BytesIO())
    at = {"lot": [0, wo.NEW]}
    assert wo.load(buffer).quantile(0.1, at=at).equals(fit.quantile(0.1, at=at))
    assert "one unit at a time; the others of its lot stay in" in str(fit.loo())


def test_nested_crossed_and_sloped_terms_name_their_spreads():
    formula = {"life": "load + (1 + load | supplier / lot) + (1 | oven)", "shape": "(1 | oven)"}
    spec = wo.WeibullModel(lots(6, 8, 0.5), formula=formula).spec
    assert spec.names[3:] == (
        *("sd(supplier)", "sd(load | supplier)", "sd(supplier:lot)", "sd(load | supplier:lot)"),
        *("sd(oven)", "shape:sd(oven)"),
    )
    assert spec.conditions({"load": 2, "lot": 4})[0]["supplier"].item() == 1
    with pytest.raises(wo.DataError, match="No unit has supplier = 0 and lot = 4"):
        spec.conditions({"load": 2, "lot": 4, "supplier": 0})


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("1 | lot", "outside a group term"),
        ("load * (1 | lot)", "outside a group term"),
        ("(0 | lot)", "Nothing varies"),
        ("(1 | batch)", "not a covariate"),
        ("(1 | __import__('os').getpid())", "only columns"),
        ("(eval('1') | lot)", "not allowed"),
        ("(1 | lot) + (1 | lot)", "Two coefficients"),
        ({"sigma": "load"}, "which Weibull lacks"),
    ],
)
def test_a_bad_formula_is_refused(formula, message):
    with pytest.raises(wo.DataError, match=message):
        wo.WeibullModel(lots(4, 4, 0.5), formula=formula)


@pytest.mark.parametrize("term", ["0 + grade", "grade - 1", "0 + load + C(grade)"])
def test_labels_without_an_intercept_are_refused_and_the_remedies_vary_every_level(term):
    covariates = {"lot": [1, 1, 2, 2], "grade": list("abab"), "load": [1, 2, 4, 3]}
    data = wo.LifeData([1, 2, 3, 4], covariates=covariates)
    with pytest.raises(wo.DataError, match="first level") as caught:
        wo.LogNormalModel(data, formula=f"({term} | lot)")
    remedies = re.search(r"Write (.*) to give .* or (.*) for one", str(caught.value)).groups()
    for formula in (*remedies, "(0 + grade:load | lot)"):
        spec = wo.LogNormalModel(data, formula=formula).spec
        point = np.array([[0, 0, *[0.75] * (len(spec.names) - 2)]])
        at = {"grade": "a", "load": 1}
        at = {name: at[name] for name in spec.regression.needed} or None
        life = spec.life(spec.members(point, spec.conditions(at)[1]))
        # With no effect, this would be the tail of the standard lognormal.
        assert life.sf(np.e**2).item() > stats.lognorm(1.24).sf(np.e**2)


def test_an_estimate_an_unknown_lot_and_too_many_groups_are_refused(fit):
    with pytest.raises(wo.DataError, match=r"Use sample\(\)"):
        fit.model.estimate()
    with pytest.raises(wo.DataError, match=r"wearout\.NEW"):
        fit.quantile(0.1, at={"lot": 99})
    with pytest.raises(wo.DataError, match="limit of 20,000"):
        wo.WeibullModel(lots(20_001, 1, 0.5), formula="(1 | lot)")
    with pytest.raises(wo.DataError, match="Ask for fewer draws"):
        wo.WeibullModel(lots(2000, 3, 0.5), formula="(1 | lot)").sample(30_000)
