"""Degradation, against SciPy's densities, quadrature and simulated paths."""

import io

import matplotlib.pyplot as plt
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import wearout as wo
from wearout.inference.settings import Settings

LINE = {"intercept": 1.0, "slope": 0.5, "sd_intercept": 0.2, "sd_slope": 0.15, "corr": -0.4}
PATH = LINE | {"sigma": 0.1}
VALUES = {
    "linear": PATH,
    "exponential": PATH,
    "power": PATH,
    "wiener": {"drift": 1.2, "sigma": 0.7},
    "gamma": {"shape_per_time": 3.0, "scale": 0.4},
}
COVARIANCE = np.array([[0.04, -0.012], [-0.012, 0.0225]])


def simulated(path, seed=1, items=12, pace=0.0):
    """Items read at their own times, from 1 to 7 times each. Odd items age `exp(pace)` faster."""
    rng, rows = np.random.default_rng(seed), []
    for item in range(items):
        t = np.sort(rng.uniform(0.2, 4, 1 + item % 7))
        age = t * np.exp(pace * (item % 2))
        steps, (a, b) = np.diff(age, prepend=0), rng.multivariate_normal([1, 0.5], COVARIANCE)
        y = a + b * (np.log(age) if path == "power" else age) + rng.normal(0, 0.1, len(t))
        y = {
            "linear": y,
            "wiener": rng.normal(1.2 * steps, 0.7 * np.sqrt(steps)).cumsum(),
            "gamma": rng.gamma(3 * steps + 1e-1, 0.4).cumsum(),
        }.get(path, np.exp(y))
        rows += [(item, *reading) for reading in zip(t, y, strict=True)]
    item, time, value = rng.permutation(np.array(rows)).T
    return wo.DegradationData(item.astype(int), time, value, {"hot": item % 2})


def model_of(path, data=None, limit=12, **options):
    options |= {
        "power": {"reference_time": 1},
        "wiener": {"initial": 0},
        "gamma": {"initial": 0},
    }.get(path, {})
    return wo.DegradationModel(data or simulated(path), limit=limit, path=path, **options)


def life_of(path, limit=12, **changes):
    spec = model_of(path, limit=limit).spec
    return spec.life(spec.member(spec.points_at(VALUES[path] | changes)))


def plain_loglik(path, t, y):
    steps, changes = np.diff(t, prepend=0), np.diff(y, prepend=0)
    if path == "wiener":
        return stats.norm.logpdf(changes, 1.2 * steps, 0.7 * np.sqrt(steps)).sum()
    if path == "gamma":
        return stats.gamma.logpdf(changes, 3 * steps, scale=0.4).sum()
    x = np.column_stack([np.ones(len(t)), np.log(t) if path == "power" else t])
    law = stats.multivariate_normal(x @ [1, 0.5], x @ COVARIANCE @ x.T + 0.01 * np.eye(len(t)))
    return law.logpdf(y) if path == "linear" else law.logpdf(np.log(y)) - np.log(y).sum()


@pytest.fixture(scope="module")
def cracks():
    return wo.datasets.load("fatigue_cracks")


@pytest.fixture(scope="module")
def fit(cracks):
    """Under Paris's law with the exponent 5, this power of the length falls in a line."""
    straight = wo.DegradationData(cracks.item, cracks.time, cracks.value**-1.5)
    model = wo.DegradationModel(straight, limit=(1.6 / 0.9) ** -1.5)
    return model.sample(seed=1, progressbar=False)


@pytest.mark.parametrize("path", VALUES)
def test_the_likelihood_is_the_density_of_the_readings(path):
    data = simulated(path, pace=0.6)
    items = [rows for _, rows in data.to_frame().sort_values("time").groupby("item")]
    expected = sum(
        plain_loglik(
            path, x["time"].to_numpy() * np.exp(0.6 * (x["hot"].max() - 0.5)), x["value"].to_numpy()
        )
        for x in items
    )
    found = model_of(path, data, formula="hot").loglik(**VALUES[path], hot=-0.6)
    assert found == pytest.approx(expected, rel=1e-10)


def test_the_wiener_estimate_is_the_closed_form():
    frame = simulated("wiener").to_frame().sort_values("time")
    steps = frame.groupby("item")[["time", "value"]].diff().fillna(frame)
    drift = steps["value"].sum() / steps["time"].sum()
    sigma = np.sqrt(((steps["value"] - drift * steps["time"]) ** 2 / steps["time"]).mean())
    assert model_of("wiener").estimate().params == pytest.approx({"drift": drift, "sigma": sigma})


def crossed(t, limit, logged, intercept, slope, sd_intercept, sd_slope, corr):
    """Both tails, as integrals over the slope in 40 digits."""
    with mpmath.workdps(40):
        spread, x = sd_intercept * mpmath.sqrt(1 - corr**2), mpmath.log(t) if logged else t

        def above(level, z):
            return mpmath.ncdf((intercept + corr * sd_intercept * z - level) / spread)

        def failing(z):
            new = 0 if logged else above(limit, z)
            return mpmath.npdf(z) * (above(limit - (slope + sd_slope * z) * x, z) - new)

        def lasting(z):
            reached = above(limit - (slope + sd_slope * z) * x, z)
            return mpmath.npdf(z) * (
                1 - (reached if z > level else 0 if logged else above(limit, z))
            )

        level = -slope / sd_slope
        cuts = sorted({*range(-30, 31), level, *(level + 2.0**-k for k in range(12))})
        new = 1 if logged else mpmath.ncdf((limit - intercept) / sd_intercept)
        return [
            float(mpmath.log(mpmath.quad(f, own, method="gauss-legendre", maxdegree=5) / new))
            for f, own in ((failing, cuts[cuts.index(level) :]), (lasting, cuts))
        ]


@pytest.mark.parametrize(
    ("path", "limit", "t", "changes"),
    [
        ("linear", 3, 0.5, {}),
        ("linear", 3, 4, {}),
        ("linear", 3, 1e3, {"sd_slope": 0.06}),
        ("linear", 1.7, 1e-9, {}),
        ("linear", 1.7, 3, {"slope": -0.5, "intercept": 1.6}),
        ("power", 12, 1e-3, {}),
        ("power", 12, 1, {}),
        ("power", 12, 300, {"corr": 0.9}),
    ],
)
def test_both_tails_of_a_paths_life_equal_quadrature(path, limit, t, changes):
    life, logged = life_of(path, limit, **changes), path == "power"
    expected = crossed(t, np.log(limit) if logged else limit, logged, **LINE | changes)
    assert [life.logcdf(t), life.logsf(t)] == pytest.approx(expected, abs=1e-6)


def test_the_life_of_a_process_is_scipys():
    t, wiener, gamma = np.array([0.3, 3, 10, 40, 400]), life_of("wiener"), life_of("gamma")
    law = stats.invgauss(10 / (12 / 0.7) ** 2, scale=(12 / 0.7) ** 2)
    np.testing.assert_allclose(wiener.logcdf(t[:4]), law.logcdf(t[:4]), rtol=1e-8)
    np.testing.assert_allclose(wiener.logsf(t[1:]), law.logsf(t[1:]), rtol=1e-8)
    assert wiener.mean() == pytest.approx(10)
    np.testing.assert_allclose(gamma.cdf(t), special.gammaincc(3 * t, 30), rtol=1e-9)
    for limit in (0.1, 12):
        area = integrate.quad(lambda x, d=limit: special.gammainc(3 * x, d / 0.4), 0, 60)[0]
        assert life_of("gamma", limit).mean() == pytest.approx(area, rel=1e-8)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.sampled_from(list(VALUES)), st.floats(-25, 4))
def test_quantiles_invert_the_tails_and_the_density_is_their_slope(path, log_odds):
    life, p = life_of(path), special.expit(log_odds)
    t = life.ppf(p)
    assert life.cdf(t) == pytest.approx(p, rel=1e-6)
    slope = (life.cdf(t * (1 + 1e-5)) - life.cdf(t * (1 - 1e-5))) / (2e-5 * t)
    assert life.pdf(t) == pytest.approx(slope, rel=1e-4)


def test_paths_that_never_reach_the_limit_are_a_limited_population():
    away = life_of("wiener", limit=1, drift=-0.2)
    slow = life_of("linear", slope=0.1)
    for life, ever in ((away, np.exp(-0.4 / 0.49)), (slow, stats.norm.cdf(0.1 / 0.15))):
        assert life.cdf([1e15, np.inf]) == pytest.approx(ever)
        assert life.ppf(0.99 * ever) < life.ppf(1.01 * ever) == life.mean() == np.inf


@pytest.mark.parametrize("path", VALUES)
def test_falling_mirrors_rising_in_any_units(path):
    data = simulated(path, items=28)
    flipped = wo.DegradationData(data.item, 3600 * data.time, -1e-6 * data.value)
    rising, falling = model_of(path, data), model_of(path, flipped, limit=-12e-6)
    one, other = (m.estimate().quantile([0.01, 0.5]).to_numpy() for m in (rising, falling))
    np.testing.assert_allclose(3600 * one, other, rtol=1e-4)


def test_default_priors_follow_the_units():
    data = simulated("linear")
    other = wo.DegradationData(data.item, 24 * data.time, 1000 * data.value)
    ours, theirs = model_of("linear", data).priors, model_of("linear", other, 12_000).priors
    assert theirs["slope"].sigma == pytest.approx(ours["slope"].sigma * 1000 / 24)
    assert theirs["sd_intercept"].rate == pytest.approx(ours["sd_intercept"].rate / 1000)
    assert theirs["sigma"].mu == pytest.approx(ours["sigma"].mu + np.log(1000))


def test_an_items_remaining_life_follows_its_own_readings():
    data = simulated("linear")
    priors = {"sigma": wo.priors.LogNormal(np.log(0.1), 1e-5)}
    model = model_of("linear", data, 6, priors=priors, fixed=LINE)
    row = model.sample(seed=1, progressbar=False).remaining_life(horizon=5).loc[4]
    t, y = data.time[data.item == 4], data.value[data.item == 4]
    x = np.column_stack([np.ones(len(t)), t])
    covariance = np.linalg.inv(np.linalg.inv(COVARIANCE) + x.T @ x / 0.01)
    mean = covariance @ (np.linalg.solve(COVARIANCE, [1, 0.5]) + x.T @ y / 0.01)

    def risk(further):
        at = np.array([1, t.max() + further])
        return stats.norm.sf(6, at @ mean, np.sqrt(at @ covariance @ at))

    found = [risk(row[name]) for name in ("lower", "estimate", "upper")]
    assert found == pytest.approx([0.025, 0.5, 0.975], abs=1e-4)
    assert row["risk"] == pytest.approx(risk(5), rel=1e-3)


def test_a_process_goes_on_from_its_last_reading():
    data = wo.DegradationData([1, 1, 2, 2, 3, 3], [1, 2, 1, 3, 1, 2], [1.0, 2.5, 2, 6.1, 1, 4])
    priors = {"scale": wo.priors.LogNormal(np.log(0.4), 1e-5)}
    model = model_of("gamma", data, 6, priors=priors, fixed={"shape_per_time": 3})
    fit = model.sample(seed=1, progressbar=False)
    table, risks = fit.remaining_life(horizon=2), special.gammaincc(6, np.array([3.5, 2]) / 0.4)
    assert table["risk"].tolist() == pytest.approx([risks[0], 1, risks[1]], rel=1e-4)
    assert table.loc[2, "upper"] == 0
    row = fit.forecast(2).iloc[0]
    assert row[["mean", "any", "units"]].tolist() == pytest.approx(
        [risks.sum(), 1 - (1 - risks).prod(), 2], rel=1e-4
    )
    # The limit is 15 scales away.
    ages = np.linspace(1, 8, 2001)
    working = special.gammainc(3 * (grid := np.linspace(1e-9, 8, 8001)), 15)
    uptime = np.interp(ages, grid, integrate.cumulative_trapezoid(working, grid, initial=0))
    best = ages[((5 - 4 * special.gammainc(3 * ages, 15)) / uptime).argmin()]
    assert fit.replacement_age(1, 5)["age"].item() == pytest.approx(best, abs=0.01)


def test_items_that_start_apart_give_a_mixture():
    data = wo.DegradationData([1, 1, 2, 2], [0, 1, 0, 1], [0.0, 1.0, 3.0, 4.5])
    spec = wo.DegradationModel(data, limit=6, path="gamma").spec
    life = spec.life(spec.member(spec.points_at(VALUES["gamma"])))
    assert life.sf(3) == pytest.approx(special.gammainc(9, np.array([6, 3]) / 0.4).mean())


def test_the_posterior_of_the_cracks_centres_on_the_estimate(fit):
    assert fit.convergence.ok
    table, mle = fit.summary(), fit.model.estimate().summary()
    assert (abs(table["estimate"] - mle["estimate"]) < table["sd"]).all()
    # Twelve of the 21 specimens had failed by 0.12.
    assert fit.reliability(0.12)["lower"].item() < 9 / 21 < fit.reliability(0.12)["upper"].item()


def test_a_few_lasting_items_do_not_hide_the_cheapest_age(fit):
    row = fit.replacement_age(planned=1, failure=5).iloc[0]
    assert row["age"] == np.inf
    assert "replacing at age 0.08" in row["advice"]


def test_the_plot_of_costs_marks_that_age_too(fit):
    lines = fit.plot_replacement_age(1, 10).lines
    (mark,) = (x for x in lines if x.get_label().startswith("Best until"))
    (curve,) = (x for x in lines if x.get_label() == "Expected")
    assert mark.get_ydata()[0] == pytest.approx(curve.get_ydata().min(), rel=0.02)


def test_an_infinite_mean_life_is_explained(fit):
    with pytest.warns(wo.InferenceWarning, match="some units never fail"):
        assert fit.mean_life()["estimate"].item() == np.inf


def test_a_fit_is_saved_drawn_and_scored_by_item(fit):
    fit.save(file := io.BytesIO())
    again = wo.load(file)
    assert again.model.data == fit.model.data
    assert again.quantile(0.1).equals(fit.quantile(0.1))
    assert "Limit, 0.421875" in fit.plot_paths().get_legend_handles_labels()[1]
    plt.close("all")
    assert [variable.name for variable in fit.model.build().free_RVs] == list(PATH)


def test_every_law_scores_the_same_readings():
    rng = np.random.default_rng(1)
    item, t = np.repeat(np.arange(8), 4), np.tile([0.0, 1, 2, 3], 8)
    y = 1 + rng.normal(0, 0.2, 8)[item] + 0.5 * t + rng.normal(0, 0.1, 32)
    spec = wo.DegradationModel(wo.DegradationData(item, t, y), limit=6).spec
    found = spec.unit_logliks(spec.data.merged(), spec.points_at(PATH)[None])[0]
    whole = [plain_loglik("linear", t[:4], own) for own in y.reshape(8, 4)]
    np.testing.assert_allclose(found, whole - stats.norm.logpdf(y[::4], 1, np.sqrt(0.05)))


@pytest.mark.parametrize("path", ["exponential", "wiener"])
def test_a_comparison_finds_the_law_that_made_the_data(path):
    data = simulated(path, items=60)
    models = [model_of(x, data, 40) for x in ("linear", path)]
    assert wo.compare_models(models, criterion="aic").best.model is models[1]


def test_a_comparison_lists_the_laws_that_do_not_apply(cracks):
    ranking = wo.compare_models(simulated("wiener", 2), limit=12, criterion="aic")
    assert "falls to" in ranking.failures["GammaProcess"]
    other = wo.DegradationData(cracks.item, cracks.time, cracks.value**2)
    with pytest.raises(wo.DataError, match="other data"):
        wo.compare_models({x.value[1]: wo.DegradationModel(x, limit=4) for x in (cracks, other)})


def test_a_bend_and_unlike_items_are_cautioned(cracks):
    with pytest.raises(wo.NoEstimateError, match="corr runs to -1"):
        wo.DegradationModel(cracks, limit=1.8).estimate()
    assert "bend" in wo.DegradationModel(cracks, limit=1.8, path="gamma").estimate().cautions[0]
    data = simulated("wiener", items=40, pace=1.2)
    assert "(1 | item)" in model_of("wiener", data, 40).estimate().cautions[-1]
    assert model_of("wiener", data, 40, formula="hot").estimate().cautions == []


@pytest.mark.parametrize(
    ("values", "times", "options", "message"),
    [
        ([1, 2, 3], [1, 2, 1], {}, r"row 3 .*second reading at 1"),
        ([1, np.nan, 3], [1, 2, 3], {}, r"row 2 .*missing"),
        ([1, 3, 2], [1, 2, 3], {"path": "gamma"}, r"row 3 .*falls to 2"),
        ([1, 2, 2], [1, 2, 3], {"path": "gamma"}, r"row 3 .*stays at 2"),
        ([1, -2, 3], [1, 2, 3], {"path": "power"}, r"row 2 .*must be above 0"),
        ([7, 7.5, 8], [1, 2, 3], {"path": "wiener"}, "initial="),
        ([10, 11, 12], [0, 2, 3], {}, "failed when new"),
        ([1, 2, 3], [1, 2, 3], {"limit": None}, "limit=10"),
        ([1, 2, 3], [1, 2, 3], {"path": "cubic"}, "Choose from linear"),
        ([1, 2, 3], [1, 2, 3], {"priors": {"corr": wo.priors.Normal(0, 1)}}, "between -1 and 1"),
    ],
)
def test_bad_readings_and_arguments_are_refused(values, times, options, message):
    with pytest.raises(wo.DataError, match=message):
        wo.DegradationModel(wo.DegradationData("a", times, values), **{"limit": 10} | options)


def test_items_with_their_own_pace_have_effects_and_typical_parameters():
    model = model_of("wiener", formula="(1 | item)")
    fit = model.posterior_of(Settings.of("nuts", 50, 50, 1, 1, progressbar=False))
    sizes = fit.group_effects()[["units", "readings"]].to_numpy().T.tolist()
    assert sizes == [[1] * 12, [1 + item % 7 for item in range(12)]]
    assert fit.parameters().loc["stretch", "estimate"] == 1
