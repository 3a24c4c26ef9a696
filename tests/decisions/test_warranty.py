"""Warranty forecasts and their backtest, against closed forms and unit-by-unit simulation."""

import io
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from posteriors import posterior_at
from scipy import integrate, stats

import wearout as wo

CHART = """Month,Shipped,Feb-24,Mar-24,Apr-24,May-24
Jan-24,1000,3,5,8,9
Feb-24,1200,,2,7,11
Mar-24,900,,,4,6
Apr-24,1100,,,,3"""
RETURNS = wo.read_nevada(io.StringIO(CHART))
WEIBULL = wo.WeibullModel(RETURNS)
AGES, WORKING = np.array([4, 3, 2, 1]), np.array([975, 1180, 890, 1097])


def expected(life, ages, counts, periods, length=np.inf):
    ends = (np.asarray(ages)[:, None] + np.arange(periods + 1)).clip(0, length)
    return counts @ (np.diff(life.cdf(ends)) / life.sf(ends[:, :1]))


def test_expected_returns_follow_each_shipment_to_the_end_of_its_warranty():
    fit = posterior_at(WEIBULL, shape=[1.5, 2], scale=[50, 30])
    table = fit.warranty_forecast(6, length=5.5, shipments=[500, 0, 700], cost=[9, 8, 7, 6, 5, 4])
    ages, counts = [*AGES, 0, -2], np.array([*WORKING, 500, 700])
    lives = stats.weibull_min(1.5, scale=50), stats.weibull_min(2, scale=30)
    mean = np.mean([expected(life, ages, counts, 6, 5.5) for life in lives], axis=0)
    assert table.index.tolist() == [1, 2, 3, 4, 5, 6, "total"]
    assert table["mean"].to_numpy() == pytest.approx([*mean, mean.sum()])
    assert table.loc["total", "cost"] == pytest.approx(mean @ [9, 8, 7, 6, 5, 4])
    assert table["units"].tolist() == [4642, 4642, 4367, 3187, 2297, 1200, 5342]
    assert "first returns" in table.columns.name


@pytest.mark.parametrize(("shape", "scale"), [(1.5, 40), (8, 5)], ids=["rare", "nearly certain"])
def test_the_futures_match_a_simulation_of_every_unit(shape, scale):
    fleet, rng = {"age": [0, 1, 3], "count": [30, 20, 25]}, np.random.default_rng(1)
    fit, life = (
        posterior_at(WEIBULL, shape=shape, scale=scale),
        stats.weibull_min(shape, scale=scale),
    )
    ours = fit.warranty_forecast(4, fleet=fleet, draws=True).to_numpy()
    ages = np.repeat(fleet["age"], fleet["count"])
    period = np.ceil(life.isf(rng.random((20_000, 75)) * life.sf(ages)) - ages)
    theirs = np.column_stack([(period == k).sum(axis=1) for k in range(1, 5)])
    ours, theirs = (np.column_stack([x, x.sum(axis=1)]) for x in (ours, theirs))
    # Each variance has a Monte Carlo error of about 1.5% at 20,000 futures.
    assert ours.var(axis=0) == pytest.approx(theirs.var(axis=0), rel=0.07)
    assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 0.04 * theirs.std(axis=0)).all()
    chance = fit.warranty_forecast(4, fleet=fleet)["any"].to_numpy()
    assert chance == pytest.approx((theirs > 0).mean(axis=0), abs=0.015)


def test_the_limits_of_one_shipment_are_binomial():
    fit, law = posterior_at(WEIBULL, shape=1, scale=20), stats.binom(400, 1 - np.exp(-3 / 20))
    asked = {"fleet": {"age": 2, "count": 400}, "cost": 85, "prob": 0.9}
    total = fit.warranty_forecast(3, **asked).loc["total"]
    assert total[["lower", "estimate", "upper"]].tolist() == pytest.approx(
        law.ppf([0.05, 0.5, 0.95]), abs=1
    )
    assert total["cost_upper"] == 85 * total["upper"]
    reserve = fit.warranty_forecast(3, kind="upper", **asked).loc["total"]
    assert (reserve["lower"], reserve["upper"]) == pytest.approx((0, law.ppf(0.9)), abs=1)


def test_pooling_many_ages_keeps_the_expected_returns_of_every_period():
    rng = np.random.default_rng(2)
    shapes, scales, ages = rng.normal(2, 0.1, 40), rng.normal(60, 3, 40), rng.uniform(0, 40, 3000)
    table = posterior_at(WEIBULL, shape=shapes, scale=scales).warranty_forecast(
        12, length=36, fleet={"age": ages}
    )
    lives = (stats.weibull_min(k, scale=s) for k, s in zip(shapes, scales, strict=True))
    mean = np.mean([expected(life, ages, np.ones(3000), 12, 36) for life in lives], axis=0)
    assert table["mean"].to_numpy()[:-1] == pytest.approx(mean, rel=1e-3)


def test_an_estimate_shows_its_plug_in_forecast_beside_a_wider_one():
    mle = WEIBULL.estimate(seed=1)
    life = stats.weibull_min(mle.params["shape"], scale=mle.params["scale"])
    total = mle.warranty_forecast(12).loc["total"]
    assert total["plug_in"] == pytest.approx(expected(life, AGES, WORKING, 12).sum())
    assert total["sd"] > 3 * np.sqrt(total["plug_in"])


def test_periods_and_new_shipments_work_in_hours_and_under_a_formula():
    mle = wo.WeibullModel(wo.datasets.load("motorettes"), formula="arrhenius(celsius)").estimate()
    fleet, at = {"age": 100, "count": 10, "celsius": 190}, {"celsius": [150, 170]}
    table = mle.warranty_forecast(2, period=720, shipments=[50, 70], at=at, fleet=fleet)
    risks = [
        1 - mle.reliability(t, age, at={"celsius": celsius})["estimate"].item()
        for t, age, celsius in [(1440, 100, 190), (1440, 0, 150), (720, 0, 170)]
    ]
    assert table.loc["total", "plug_in"] == pytest.approx(np.dot([10, 50, 70], risks))


@pytest.mark.parametrize(
    "bad",
    [
        {"cost": -1},
        {"cost": [1, None, 1]},
        {"cost": [1, 2]},
        {"shipments": [1, 2, 3, 4]},
        {"shipments": [-5]},
        {"length": 0},
        {"kind": "hdi"},
    ],
    ids=str,
)
def test_bad_terms_are_refused_by_name(bad):
    with pytest.raises(wo.DataError, match=next(iter(bad))):
        posterior_at(WEIBULL, shape=2, scale=30).warranty_forecast(3, **bad)


def test_units_that_the_chart_stopped_watching_are_not_forecast_as_young():
    chart = CHART.replace("8,9", "8,")
    mle = wo.WeibullModel(wo.read_nevada(io.StringIO(chart), length=3)).estimate()
    assert mle.warranty_forecast(1, length=3).loc[1, "units"] == 890 + 1097
    with pytest.raises(wo.DataError, match="length=3"):
        mle.warranty_forecast(1)


@pytest.mark.parametrize("ages", ["interval", "exact"])
def test_a_backtest_forecasts_from_the_chart_as_it_stood(ages):
    mle = wo.WeibullModel(wo.read_nevada(io.StringIO(CHART), ages=ages)).estimate(seed=1)
    test = wo.warranty_backtest(mle, 2)
    earlier = "Month,Shipped,Feb-24,Mar-24\nJan-24,1000,3,5\nFeb-24,1200,,2"
    then = wo.WeibullModel(wo.read_nevada(io.StringIO(earlier), ages=ages)).estimate()
    table, wanted = test.summary(), then.warranty_forecast(2, shipments=[900, 1100])
    assert test.fit.params == pytest.approx(then.params)
    assert table["plug_in"].to_numpy() == pytest.approx(wanted["plug_in"].to_numpy())
    assert table["actual"].tolist() == [19, 29, 48]
    assert "The 48 returns of the last 2 periods lie" in test.conclusion
    assert test.plot(ax=Figure().subplots()).lines[-1].get_ydata().tolist() == [19, 29]


def test_a_backtest_keeps_a_target_that_was_raised_against_divergences():
    fit = WEIBULL.sample(target_accept=0.97, seed=1, progressbar=False)
    assert wo.warranty_backtest(fit, 1).fit.result.run.target_accept >= 0.97


def test_a_backtest_shows_a_surge_that_the_past_did_not_foretell():
    data = wo.read_nevada(io.StringIO(CHART.replace(",,,,3", ",,,,300")))
    test = wo.warranty_backtest(
        wo.WeibullModel(data).estimate(), 1, refit=lambda x: wo.ExponentialModel(x).estimate(seed=1)
    )
    assert not test.summary()["inside"].any()
    assert "lie above" in str(test)


def test_a_backtest_needs_a_chart_and_some_of_its_past():
    with pytest.raises(wo.DataError, match="hide fewer"):
        wo.warranty_backtest(WEIBULL.estimate(), 4)
    with pytest.raises(wo.DataError, match="read_nevada"):
        wo.warranty_backtest(wo.WeibullModel(wo.datasets.load("generator_fans")).estimate(), 1)


def test_a_backtest_hides_the_modes_of_later_returns_and_refuses_a_cutoff():
    time, today = [1, 2, 4, 5, 5], {"shipment_age": [5] * 5}
    data = wo.LifeData(time, [1, 1, 1, 1, 0], mode=[*"aabb", None], covariates=today)
    earlier = wo.warranty_backtest(wo.WeibullModel(data).estimate(), 2).fit
    assert earlier.model.data.mode.tolist() == ["a", "a", "", "", ""]
    returns = wo.WeibullModel(wo.LifeData(time, cutoff=50, covariates=today)).estimate()
    with pytest.raises(wo.DataError, match="without cutoff"):
        wo.warranty_backtest(returns, 2)


@pytest.mark.parametrize("formula", [None, "x"])
def test_the_returns_of_a_mode_are_those_seen_while_all_modes_act(formula):
    data = wo.LifeData([1, 2, 3, 4], mode=list("abab"), covariates={"x": [0, 0, 1, 1]})
    model = wo.LifeModel(data, family=wo.competing("weibull"), formula=formula)
    values = {"a_shape": 0.7, "a_scale": 9, "b_shape": 3, "b_scale": 5}
    fit = posterior_at(model, **values, **({"x": 0} if formula else {}))
    a, b = stats.weibull_min(0.7, scale=9), stats.weibull_min(3, scale=5)
    fleet = {"age": [0, 2.5], "count": [300, 700]} | ({"x": [0, 1]} if formula else {})
    terms = {"length": 5, "fleet": fleet, "shipments": [0, 200], "at": formula and {"x": 0}}
    tables = {of: fit.warranty_forecast(4, of=of, **terms) for of in ("a", "b", None)}
    ends = (np.array([[0], [2.5], [-1]]) + np.arange(5)).clip(0, 5)

    def risks_of(own, other):
        spans = [span for row in ends for span in pairwise(row)]
        found = [integrate.quad(lambda t: own.pdf(t) * other.sf(t), *x)[0] for x in spans]
        return np.reshape(found, (3, 4)) / (a.sf(ends[:, :1]) * b.sf(ends[:, :1]))

    for of, risks in {"a": risks_of(a, b), "b": risks_of(b, a)}.items():
        counts, total = np.array([300, 700, 200]), risks.sum(axis=1)
        assert tables[of]["mean"].to_numpy()[:-1] == pytest.approx(counts @ risks, rel=1e-5)
        sd = np.sqrt(counts @ (total * (1 - total)))
        assert tables[of].loc["total", "sd"] == pytest.approx(sd, rel=0.03)
        assert tables[of].columns.name.endswith(f"first returns from {of}")
    together = tables["a"]["mean"] + tables["b"]["mean"]
    assert together.to_numpy() == pytest.approx(tables[None]["mean"].to_numpy())


def test_returns_by_mode_need_a_model_with_modes():
    with pytest.raises(wo.DataError, match="no failure modes"):
        posterior_at(WEIBULL, shape=1, scale=9).warranty_forecast(2, of="a")
