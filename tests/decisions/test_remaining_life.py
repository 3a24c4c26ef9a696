"""The life left to units that have survived so far, against SciPy and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from posteriors import posterior_at
from scipy import integrate, special, stats

import wearout as wo

DATA = wo.LifeData([300, 900, 50, 900, 0], [1, 0, 0, 0, 0], count=[1, 2, 3, 4, 5], unit="hours")
WEIBULL = wo.WeibullModel(DATA)


def risk(lives, age, further):
    return np.mean([1 - life.sf(age + further) / life.sf(age) for life in lives], axis=0)


def test_each_working_row_gets_the_quantiles_of_the_mixture_over_draws():
    shapes, scales = [0.6, 2.0, 5.0], [500, 1000, 4000]
    lives = [stats.weibull_min(k, scale=s) for k, s in zip(shapes, scales, strict=True)]
    table = posterior_at(WEIBULL, shape=shapes, scale=scales).remaining_life(500, prob=0.9)
    assert table.index.tolist() == [1, 2, 3, 4]
    assert table[["age", "count"]].to_numpy().tolist() == [[900, 2], [50, 3], [900, 4], [0, 5]]
    assert table["risk"].to_numpy() == pytest.approx(risk(lives, table["age"], 500))
    for column, p in {"lower": 0.05, "estimate": 0.5, "upper": 0.95}.items():
        assert risk(lives, table["age"], table[column]) == pytest.approx(p, rel=1e-6)


def test_a_one_sided_bound_leaves_the_other_end_open():
    table = posterior_at(WEIBULL, shape=1, scale=100).remaining_life(kind="lower", prob=0.9)
    assert table["lower"].to_numpy() == pytest.approx(-100 * np.log(0.9))
    assert (table["upper"] == np.inf).all()
    assert "risk" not in table


def test_each_unit_is_judged_at_its_own_covariates():
    mle = wo.WeibullModel(wo.datasets.load("motorettes"), formula="arrhenius(celsius)").estimate()
    table = mle.remaining_life(1000)
    assert table["celsius"].nunique() == 4
    for _, row in table.drop_duplicates().iterrows():
        shape, scale = mle.parameters(at={"celsius": row["celsius"]})["estimate"]
        lives = [stats.weibull_min(shape, scale=scale)]
        assert row["risk"] == pytest.approx(risk(lives, row["age"], 1000))
        assert risk(lives, row["age"], row["estimate"]) == pytest.approx(0.5)


def test_a_large_fleet_from_few_draws_agrees_with_all_the_draws():
    fit = wo.WeibullModel(wo.datasets.load("generator_fans"), priors="jeffreys")
    fit = fit.sample(method="exact", seed=1)
    ages = np.linspace(0, 12_000, 8001)
    table = fit.remaining_life(2000, {"age": ages}).iloc[::1000]
    shape, scale = fit.parameters(draws=True).to_numpy().reshape(-1, 2).T[..., None]
    age, life = ages[::1000], stats.weibull_min(shape, scale=scale)
    asked = {"lower": 0.025, "estimate": 0.5, "upper": 0.975}
    for further, p in [(2000, table["risk"]), *((table[name], p) for name, p in asked.items())]:
        risks = 1 - life.sf(age + np.asarray(further)) / life.sf(age)
        # The 256 chosen draws are within one standard error of as many random ones, everywhere.
        assert (abs(risks.mean(axis=0) - p) < risks.std(axis=0) / np.sqrt(256)).all()


def test_an_age_that_no_unit_reaches_is_pointed_out():
    fit = posterior_at(WEIBULL, shape=200, scale=10)
    with pytest.warns(wo.InferenceWarning, match="no unit reaches"):
        table = fit.remaining_life(1, {"age": [1e6]})
    assert table[["estimate", "risk"]].to_numpy().tolist() == [[0, 1]]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.2, 20), st.floats(-9, 2.5), st.floats(1e-6, 0.999))
def test_a_weibull_of_any_age_has_the_further_life_of_its_closed_form(shape, power, p):
    so_far, fit = 10**power, posterior_at(WEIBULL, shape=shape, scale=1000)
    age = 1000 * so_far ** (1 / shape)
    further = age * np.expm1(np.log1p(-np.log1p(-p) / so_far) / shape)
    assert fit.quantile(p, age=age)["estimate"].item() == pytest.approx(further, rel=1e-5)
    mean = 1000 * special.gamma(1 + 1 / shape) * special.gammaincc(1 / shape, so_far)
    assert fit.mean_life(age=age)["estimate"].item() == pytest.approx(
        mean * np.exp(so_far), rel=1e-6
    )


def test_the_mean_further_life_is_right_in_heavy_tails_and_infinite_with_the_mean():
    fit = posterior_at(wo.LogNormalModel(DATA), mu=5, sigma=3)
    life, table = stats.lognorm(3, scale=np.exp(5)), fit.mean_life(age=[0, 1e5])
    beyond = integrate.quad(lambda x: life.sf(np.exp(x)) * np.exp(x), np.log(1e5), 60)[0]
    assert table["estimate"].to_dict() == pytest.approx(
        {0: life.mean(), 1e5: beyond / life.sf(1e5)}
    )
    endless = posterior_at(wo.LogLogisticModel(DATA), shape=0.9, scale=100)
    assert endless.mean_life(age=50, draws=True).item() == np.inf


def test_an_age_works_with_the_intervals_of_an_estimate_and_as_a_duration():
    mle = wo.ExponentialModel(DATA).estimate()
    old = mle.mean_life(age=pd.Timedelta(days=30))
    assert old.to_numpy() == pytest.approx(mle.mean_life().to_numpy(), rel=1e-5)
    assert mle.quantile(0.1, age=[5, 7]).index.name == "age"


def test_the_plot_ends_at_the_failures_expected_of_the_whole_fleet():
    fit = posterior_at(WEIBULL, shape=1, scale=1000)
    ax = fit.plot_remaining_life(500, ax=Figure().subplots())
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([14, 14 * (1 - np.exp(-0.5))])
    assert len(fit.plot_remaining_life(ax=Figure().subplots()).get_yticks()) == 4


def test_the_survivors_of_a_fleet_are_no_evidence_but_one_new_unit_is():
    scales = np.array([100.0, 400.0])
    fit = posterior_at(WEIBULL, shape=[1, 1], scale=scales)
    of_fleet = fit.remaining_life(fleet={"age": 300})["estimate"].item()
    assert np.exp(-of_fleet / scales).mean() == pytest.approx(0.5)
    of_one = fit.predict_life(300)["estimate"].item()
    lasting = np.average(np.exp(-of_one / scales), weights=np.exp(-300 / scales))
    assert lasting == pytest.approx(0.5)
