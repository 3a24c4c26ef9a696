import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import wearout as wo
from wearout.results import forecast

PRIOR = {"rate": wo.priors.Gamma(2, 10)}
FANS = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate(seed=1)


def exponential_posterior(data, draws=5000, seed=1):
    return wo.ExponentialModel(data, priors=PRIOR).sample(draws, method="exact", seed=seed)


def test_an_exponential_life_with_a_gamma_prior_gives_the_closed_form():
    fit = exponential_posterior(
        wo.LifeData([1, 2, 4, 3, 6], [1, 1, 1, 0, 0], count=[1, 1, 1, 4, 6])
    )
    shape, rate, n, horizon = 2 + 3, 10 + 55, 10, 5

    def lasting(j):
        return (rate / (rate + j * horizon)) ** shape

    mass = [
        special.comb(n, k)
        * sum((-1) ** j * special.comb(k, j) * lasting(n - k + j) for j in range(k + 1))
        for k in range(n + 1)
    ]
    truth = stats.rv_discrete(values=(range(n + 1), mass))
    counts = fit.forecast(horizon, draws=True).to_numpy().ravel()
    error = np.sqrt(np.multiply(mass, np.subtract(1, mass)) / len(counts))
    assert (np.abs(np.bincount(counts, minlength=n + 1) / len(counts) - mass) < 4 * error).all()
    row = fit.forecast(horizon, prob=0.8).iloc[0]
    assert row[["lower", "estimate", "upper"]].tolist() == truth.ppf([0.1, 0.5, 0.9]).tolist()
    expected = [truth.mean(), truth.std(), 1 - mass[0]]
    assert row[["mean", "sd", "any"]].tolist() == pytest.approx(expected, abs=4 * 1.2 / 20_000**0.5)
    spares = fit.forecast(horizon, prob=0.9, kind="upper").iloc[0]
    assert (spares["lower"], spares["upper"]) == (0, truth.ppf(0.9))


@pytest.mark.parametrize("method", ["posterior", "mle"])
def test_the_90_percent_interval_covers_simulated_fleets(method, monkeypatch):
    monkeypatch.setattr(forecast, "FUTURES", 2000)
    monkeypatch.setattr(forecast, "_MOST_POINTS", 2000)
    rng, covered = np.random.default_rng(3), []
    for seed in range(300):
        lives = 20 * rng.weibull(1 if method == "posterior" else 2, 150)
        data = wo.LifeData(np.minimum(lives, 7), lives < 7)
        if method == "posterior":
            fit = exponential_posterior(data, 500, seed)
        else:
            fit = wo.WeibullModel(data).estimate(seed=seed)
        row = fit.forecast(7, prob=0.9).iloc[0]
        covered.append(row["lower"] <= ((lives >= 7) & (lives < 14)).sum() <= row["upper"])
    assert 0.87 <= np.mean(covered) <= 0.97


def test_another_fleet_is_forecast_at_its_own_ages_and_covariates():
    rng = np.random.default_rng(0)
    load = np.repeat([0.0, 1.0], 20_000)
    lives = 10 * np.exp(-load) * rng.weibull(3, len(load))
    mle = wo.WeibullModel(wo.LifeData(lives, covariates={"load": load}), formula="load").estimate()
    fleet = pd.DataFrame({"age": [0, 5, 2], "count": [300, 200, 100], "load": [0, 0, 1]})
    p = mle.params
    life = stats.weibull_min(p["shape"], scale=np.exp(p["Intercept"] + p["load"] * fleet["load"]))
    risk = 1 - life.sf(fleet["age"] + 2) / life.sf(fleet["age"])
    row = mle.forecast(2, fleet, seed=1).iloc[0]
    assert row["mean"] == pytest.approx(fleet["count"] @ risk, rel=1e-3)
    assert row["sd"] == pytest.approx(np.sqrt(fleet["count"] @ (risk * (1 - risk))), rel=0.01)
    with pytest.warns(wo.InferenceWarning, match="extrapolates"):
        mle.forecast(2, {"age": 0, "load": 3})
    with pytest.raises(wo.DataError, match='"load"'):
        mle.forecast(2, {"age": 0})


def test_pooling_many_ages_keeps_the_mean_and_the_spread():
    fit = wo.WeibullModel(FANS.model.data, priors="jeffreys").sample(250, method="exact", seed=1)
    age = np.random.default_rng(0).exponential(5000, 3000)
    shape, scale = (fit.idata["posterior"][n].to_numpy().reshape(-1, 1) for n in ("shape", "scale"))
    table = fit.forecast([100, 3000], {"age": age})
    for horizon, row in table.iterrows():
        risk = -np.expm1((age / scale) ** shape - ((age + horizon) / scale) ** shape)
        sd = np.sqrt(risk.sum(axis=1).var() + (risk * (1 - risk)).sum(axis=1).mean())
        assert (row["mean"], row["sd"]) == pytest.approx((risk.sum(axis=1).mean(), sd), rel=2e-3)


def test_pairs_follow_the_marshall_olkin_rates():
    a, b, both = 0.1, 0.3, 0.2
    lives = wo.families.MarshallOlkin(lambda1=a, lambda2=b, lambda12=both).rvs(50_000, seed=1)
    data = wo.PairedData(*np.minimum(lives, 1).T, *(lives < 1).T)
    mle = wo.MarshallOlkinModel(data).estimate(seed=1)
    a, b, both = mle.params.values()
    first, second, series = -np.expm1(-2 * np.array([a + both, b + both, a + b + both]))
    on1, on2 = ~data.event1, ~data.event2
    last = (on1 & on2) * (first + second - series) + (on1 & ~on2) * first + (~on1 & on2) * second
    truth = {1: on1 * first, 2: on2 * second, "series": (on1 & on2) * series, "parallel": last}
    for of, risk in truth.items():
        assert mle.forecast(2, of=of)["mean"].item() == pytest.approx(risk.sum(), rel=1e-3)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(
    st.lists(st.floats(0, 1e12), min_size=1, max_size=3), st.floats(0, 1e9), st.integers(1, 10**9)
)
def test_counts_grow_with_the_horizon_and_never_pass_the_fleet(horizons, age, count):
    table = FANS.forecast(horizons, {"age": age, "count": count}).sort_index()
    assert np.isfinite(table).all(axis=None)
    ordered = table[["lower", "estimate", "upper", "units"]].to_numpy()
    assert ordered.min() >= 0
    assert (np.diff(ordered, axis=0) >= 0).all()
    assert (np.diff(ordered, axis=1) >= 0).all()


def test_asking_twice_gives_one_answer():
    assert FANS.forecast(500, draws=True).equals(FANS.forecast(500, draws=True))
    assert not FANS.forecast(500, draws=True, seed=2).equals(FANS.forecast(500, draws=True))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": -1}, "horizon is -1"),
        ({"fleet": {"age": [1, -2]}}, "age is -2"),
        ({"fleet": {"age": 1, "counts": 5}}, "'counts'"),
        ({"fleet": {"age": [1, 2], "count": [1, 2, 3]}}, "age"),
        ({"fleet": wo.LifeData([1, 2])}, "No unit is still working"),
        ({"fleet": wo.LifeData([1], [0], unit="days")}, "in days"),
        ({"kind": "hdi"}, "kind is 'hdi'"),
        ({"of": 1}, "do not apply to this model"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(wo.DataError, match=message):
        FANS.forecast(**({"horizon": 1} | arguments))


def test_a_family_with_two_shapes_forecasts_the_ages_of_the_data_as_they_were_seen():
    lives = 100 * np.random.default_rng(0).weibull(2, 500)
    fit = wo.GeneralizedGammaModel(wo.LifeData(lives.clip(max=30), lives < 30)).estimate()
    found = fit.forecast(30, {"age": 0, "count": 10**6}, seed=1).iloc[0, :3] / 1e6
    failed = (lives < 30).sum()
    binomial = stats.beta.ppf([0.5, 0.025, 0.975], failed + 0.5, 500.5 - failed)
    np.testing.assert_allclose(found, binomial, atol=0.005)
