"""Our likelihood in a user's PyMC model, and a fit from that model's draws."""

import pickle

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import wearout as wo

SAMPLE, LOTS = ("chain", "draw"), ["B", "A", "new"]
rng = np.random.default_rng(1)
LOT = np.repeat([0, 1], 20)
TIME = rng.weibull(2, 40) * np.array([100, 200])[LOT]
DATA = wo.LifeData(
    TIME.clip(max=200),
    TIME < 200,
    count=1 + np.arange(40) % 2,
    covariates={"lot": np.array(LOTS)[LOT]},
)
K = rng.lognormal(np.log(2), 0.1, (2, 500))
LIFE = rng.lognormal(np.log([100, 200, 150]), 0.1, (2, 500, 3))


def tree(diverging=False, **more):
    posterior = xr.Dataset(
        {"k": (SAMPLE, K), "scale": ((*SAMPLE, "lot"), LIFE), **more}, {"lot": LOTS}
    )
    found = xr.Dataset({"diverging": (SAMPLE, np.full(K.shape, diverging))})
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": found})


@pytest.fixture(scope="module")
def fit():
    return wo.from_pymc(tree(), DATA, "weibull", shape="k")


def test_observe_gives_each_unit_its_censored_term_in_every_call():
    law = stats.weibull_min(2, scale=np.array([100, 200])[LOT])
    expected = np.where(DATA.event, law.logpdf(DATA.time), law.logsf(DATA.time)).repeat(DATA.count)
    with pm.Model(coords={"lot": LOTS[:2]}) as model:
        life = pm.Normal("life", dims="lot")
        wo.observe("y", DATA, "weibull", shape=2, scale=life[LOT])
        wo.observe("z", DATA, wo.families.Weibull, shape=2, rate=life[LOT] ** -2)
    for logp in model.logp(model.observed_RVs, sum=False):
        assert_allclose(logp.eval({"life": np.array([100.0, 200])}, mode="FAST_COMPILE"), expected)


def test_pairs_are_observed_and_answered():
    pairs, rates = wo.datasets.load("retinopathy"), {"lambda1": 0.01, "lambda2": 0.02}
    with pm.Model() as model:
        wo.observe("y", pairs, "marshall_olkin", **rates, lambda12=pm.Normal("lambda12"))
    found = model.observedlogp.eval({"lambda12": 0.003}, mode="FAST_COMPILE")
    assert found == pytest.approx(wo.MarshallOlkinModel(pairs).loglik(**rates, lambda12=0.003))
    fit = wo.from_pymc(tree(lambda12=(SAMPLE, K / 1000)), pairs, "marshall_olkin", **rates)
    series = fit.reliability(10, of="series", draws=True).squeeze()
    assert_allclose(series, np.exp(-10 * (0.03 + K / 1000)))
    assert "default" not in repr(fit)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"shape": 2}, "also needs scale"),
        ({"shape": 2, "scale": 1, "rate": 1}, "not both"),
        ({"shape": -2, "scale": 1}, "outside"),
        ({"shape": 2, "scale": [1, 2]}, "one for each row"),
        ({"shape": 2, "life": 1}, "has no 'life'"),
    ],
)
def test_observe_refuses_bad_parameters_and_adds_nothing(parameters, message):
    with pm.Model() as model, pytest.raises(wo.DataError, match=message):
        wo.observe("y", DATA, "weibull", **parameters)
    assert not model.named_vars


@pytest.mark.parametrize("way", ["dimension", "row", "rate"])
def test_a_parameter_that_varies_is_looked_up_by_its_covariate(way):
    by_row = xr.DataArray(LIFE[..., LOT], dims=(*SAMPLE, "unit"))
    rate = tree().posterior["scale"] ** -tree().posterior["k"]
    given = {"dimension": {}, "row": {"scale": by_row}, "rate": {"rate": rate}}[way]
    found = wo.from_pymc(tree(), DATA, "weibull", shape="k", **given)
    expected = stats.weibull_min(K, scale=LIFE[..., 1]).ppf(0.1)
    assert_allclose(found.quantile(0.1, at={"lot": "A"}, draws=True).squeeze(), expected)
    assert found.summary().loc["scale[A]", "estimate"] == pytest.approx(np.median(LIFE[..., 1]))
    with pytest.raises(wo.DataError, match="no value where lot is C"):
        found.quantile(0.1, at={"lot": "C"})


def test_long_serial_numbers_are_different_levels():
    serials = np.array([10**13 + 1, 10**13 + 2])
    data = DATA.replace(covariates=DATA.covariates.assign(lot=serials[LOT]))
    scale = xr.DataArray(LIFE[..., :2], {"lot": serials}, (*SAMPLE, "lot"))
    found = wo.from_pymc(tree(), data, "weibull", shape="k", scale=scale)
    for i, serial in enumerate(serials):
        expected = stats.weibull_min(K, scale=LIFE[..., i]).ppf(0.1)
        assert_allclose(found.quantile(0.1, at={"lot": serial}, draws=True).squeeze(), expected)


def test_rows_that_no_covariate_tells_apart_are_numbered():
    own = xr.DataArray(LIFE[..., :1] * np.linspace(1, 2, 40), dims=(*SAMPLE, "unit"))
    found = wo.from_pymc(tree(), DATA, "weibull", shape=2, scale=own)
    assert_allclose(
        found.quantile(1 - 1 / np.e, at={"row": 39}, draws=True).squeeze(), own[..., 39]
    )


@pytest.mark.filterwarnings("ignore:Pareto k")  # The draws are made up, and are no posterior.
def test_forecasts_and_leave_one_out_use_each_rows_own_draws(fit):
    law = stats.weibull_min(K[..., None], scale=LIFE[..., LOT])
    risk = -np.expm1(law.logsf(250) - law.logsf(200)).mean(axis=(0, 1))
    expected = risk @ (DATA.count * ~DATA.event)
    assert fit.forecast(50)["mean"].item() == pytest.approx(expected, rel=0.02)
    loglik = np.where(DATA.event, law.logpdf(DATA.time), law.logsf(DATA.time))
    plain = -np.log(np.exp(-loglik).mean(axis=(0, 1)))
    assert fit.loo().elpd == pytest.approx(plain @ DATA.count, abs=0.3)


def test_the_report_and_a_saved_fit_show_no_prior_of_ours(fit, tmp_path):
    fit.save(tmp_path / "own.nc")
    for again in (wo.load(tmp_path / "own.nc"), pickle.loads(pickle.dumps(fit))):
        assert again.mean_life(at={"lot": "new"}).equals(fit.mean_life(at={"lot": "new"}))
        assert_allclose(again.idata["posterior"]["k"], K)
        assert again.model.priors == {}
    again.report(tmp_path / "own.html", horizon=50)
    page = (tmp_path / "own.html").read_text(encoding="utf-8")
    assert "your PyMC model" in page
    assert not any(text in page for text in ("(default)", "Influence of the priors", "not drawn"))


def test_what_needs_the_priors_or_a_refit_does_not_apply(fit):
    calls = [fit.sensitivity, fit.prior_conflict, fit.plot_prior_posterior, fit.goodness_of_fit]
    for call in (*calls, fit.model.sample, fit.model.estimate, fit.model.build):
        with pytest.raises(wo.DataError, match="does not apply"):
            call()


def test_divergences_and_a_stuck_hyperparameter_are_cautioned(fit):
    assert fit.cautions == []
    with pytest.warns(wo.ConvergenceWarning, match="diverge"):
        wo.from_pymc(tree(diverging=True), DATA, "weibull", shape="k")
    apart = tree(spread=(SAMPLE, K + np.array([[0], [1]])))
    (caution,) = wo.from_pymc(apart, DATA, "weibull", shape="k").cautions
    assert (caution.kind, "spread" in caution) == ("convergence", True)
