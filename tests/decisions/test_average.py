"""An average of models, against mixtures of known lives."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from posteriors import posterior_at
from scipy import integrate, optimize, stats

import wearout as wo

FANS = wo.datasets.load("generator_fans")
LIVES = stats.weibull_min(3, scale=20_000), stats.lognorm(0.5, scale=np.exp(10.5))
FITS = {
    "weibull": posterior_at(wo.WeibullModel(FANS), shape=[3] * 400, scale=20_000),
    "lognormal": posterior_at(wo.LogNormalModel(FANS), mu=[10.5] * 400, sigma=0.5),
}
AVERAGE = wo.ModelAverage(FITS, {"weibull": 3, "lognormal": 1})


def mixed(function):
    return 0.75 * function(LIVES[0]) + 0.25 * function(LIVES[1])


def test_a_quantity_pools_the_draws_by_weight():
    row = AVERAGE.quantile(0.01).iloc[0]
    assert row.tolist() == pytest.approx([LIVES[0].ppf(0.01)] * 2 + [LIVES[1].ppf(0.01)])
    draws = AVERAGE.mean_life(draws=True)
    assert draws.mean().item() == pytest.approx(mixed(lambda x: x.mean()), rel=1e-3)
    assert AVERAGE.reliability(0, kind="lower").iloc[0].tolist() == [1, 1, 1]
    row = AVERAGE.cdf(9000).iloc[0]
    assert row.tolist() == pytest.approx(
        [LIVES[0].cdf(9000), LIVES[1].cdf(9000), LIVES[0].cdf(9000)]
    )


def test_decisions_use_the_weighted_cost_and_risk():
    def rate(age):
        return mixed(lambda x: (1 + 4 * x.cdf(age)) / integrate.quad(x.sf, 0, age)[0])

    best = optimize.minimize_scalar(rate, bounds=(2000, 30_000))
    assert AVERAGE.replacement_age(1, 5)["age"].item() == pytest.approx(best.x, rel=1e-3)
    fleet, risk = {"age": 9000, "count": 50}, mixed(lambda x: 1 - x.sf(14_000) / x.sf(9000))
    assert AVERAGE.remaining_life(5000, fleet)["risk"].item() == pytest.approx(risk, rel=2e-3)
    table = AVERAGE.warranty_forecast(5, period=1000, fleet=fleet)
    assert table.loc["total", "mean"] == pytest.approx(50 * risk, rel=2e-3)
    assert AVERAGE.forecast(5000, fleet)["mean"].item() == pytest.approx(50 * risk, rel=0.01)
    median = AVERAGE.predict_life()["estimate"].item()
    assert mixed(lambda x: x.cdf(median)) == pytest.approx(0.5, abs=1e-3)
    found = wo.demonstration_plan(0.9, 5000).assurance(AVERAGE)
    assert found.passing == pytest.approx(mixed(lambda x: x.sf(5000) ** 22), abs=1e-3)


def test_a_new_unit_that_has_survived_favours_the_model_that_expected_it():
    ages = np.array([0, 15_000, 30_000])
    for age, median in zip(ages, AVERAGE.predict_life(ages)["estimate"], strict=True):
        reached, lasted = mixed(lambda x, t=(age, age + median): x.sf(t))
        assert lasted / reached == pytest.approx(0.5, abs=2e-3)


def test_a_forecast_keeps_the_weights_when_the_fits_have_unlike_numbers_of_draws():
    longer = posterior_at(wo.LogNormalModel(FANS), mu=[10.5] * 16_000, sigma=0.5)
    average = wo.ModelAverage(FITS | {"lognormal": longer}, {"weibull": 3, "lognormal": 1})
    found = average.forecast(5000, {"age": 9000, "count": 50})["mean"].item()
    assert found == pytest.approx(50 * mixed(lambda x: 1 - x.sf(14_000) / x.sf(9000)), rel=0.01)


def test_models_that_fit_alike_share_the_weight_and_a_bad_one_gets_none():
    data = wo.datasets.load("aluminium_coupons")
    models = {"one": wo.GammaModel(data), "twin": wo.GammaModel(data)}
    ranking = wo.compare_models(models | {"bad": wo.ExponentialModel(data)}, criterion="aic")
    assert ranking.average().weights.to_dict() == pytest.approx({"one": 0.5, "twin": 0.5, "bad": 0})
    assert list(ranking.average({"bad": 2}).fits) == ["bad"]
    for weights in ({"other": 1}, {"one": -1, "twin": 2}, {"one": 0}, "stacking"):
        with pytest.raises(wo.DataError, match="weights"):
            ranking.average(weights)


@pytest.mark.parametrize("size", [300, 3000])
def test_the_weights_are_akaike_weights_under_the_noise_of_their_difference(size):
    data = wo.LifeData(np.random.default_rng(3).weibull(1 + 1.5 / np.sqrt(size), size))
    ranking = wo.compare_models(data, ["weibull", "exponential"], criterion="aic")
    gap, error = ranking.summary().iloc[1][["difference", "difference_se"]]
    weight = stats.norm(gap / 2, error / 2).expect(lambda x: stats.logistic.cdf(x))
    assert 0.55 < weight < 0.95
    assert ranking.average().weights.iloc[0] == pytest.approx(weight, abs=0.03)


def test_an_average_over_life_stress_relations_spans_their_extrapolations():
    data = wo.datasets.load("motorettes")
    formulas = ["arrhenius(celsius)", "celsius", None]
    ranking = wo.compare_models(
        [wo.WeibullModel(data, formula=x) for x in formulas], criterion="aic"
    )
    average, at = ranking.average(dict.fromkeys(ranking.fits, 1)), {"celsius": [150, 190]}
    table = average.quantile(0.1, at=at)
    assert table.index.names == ["celsius", "p"]
    for fit in ranking.fits.values():
        own = np.resize(fit.quantile(0.1, at=at if fit.model.formula else None)["estimate"], 2)
        assert ((table["lower"] < own) & (own < table["upper"])).all()
    assert len(average.replacement_age(1, 5, at=at)) == 2
    assert average.remaining_life(100)["risk"].nunique() == 4
    assert len(average.plot(at={"celsius": 150}, ax=Figure().subplots()).get_yticks()) == 4
    assert average.plot_reliability(at={"celsius": 150}, ax=Figure().subplots()).get_legend()


def test_a_seed_repeats_an_average_of_point_estimates():
    def answer(seed):
        ranking = wo.compare_models(FANS, ["weibull", "lognormal"], criterion="aic", seed=seed)
        return ranking.average().quantile(0.9).to_numpy().tolist()

    assert answer(1) == answer(1) != answer(2)
