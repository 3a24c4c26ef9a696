"""The MLE and its intervals."""

import numpy as np
import pytest
from known import FAMILIES, VALUES, typical
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, stats

import wearout as wo
from wearout.models.lookup import model_for

FANS = wo.datasets.load("generator_fans")


@pytest.mark.parametrize(("name", "known"), VALUES["weibull"]["mle"].items())
def test_weibull_estimates_match_the_reference(name, known):
    fit = wo.WeibullModel(wo.datasets.load(name)).estimate("mle")
    assert_allclose(
        [*fit.params.values(), fit.loglik],
        [known["shape"], known["scale"], known["loglik"]],
        rtol=1e-5,
    )
    assert_allclose(fit.summary()["se"], [known["se_shape"], known["se_scale"]], rtol=1e-3)
    assert_allclose(np.diag(fit.covariance), fit.summary()["se"] ** 2)
    assert fit.aic == pytest.approx(4 - 2 * known["loglik"])
    assert fit.bic == pytest.approx(2 * np.log(fit.model.data.n_units) - 2 * known["loglik"])


def every_kind_of_row(member, n=120):
    rng = np.random.default_rng(5)
    life = member.rvs(n, rng)
    kind = rng.integers(4, size=n)
    seen = member.ppf(rng.uniform(0.2, 0.9, n))
    lower = np.select([kind == 0, kind == 1, life > seen], [life, life * 0.7, seen], 0)
    upper = np.select([kind == 0, kind == 1, life > seen], [life, life * 1.2, np.inf], seen)
    entry = np.where(rng.random(n) < 0.3, 0.2 * lower, 0)
    return wo.LifeData.from_intervals(lower, upper, entry=entry, count=rng.integers(1, 4, n))


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_reaches_the_peak_under_every_censoring(name):
    member = typical(name)
    data = every_kind_of_row(member)
    fit = model_for(name)(data, fixed={}).estimate()

    def loglik(log_values):
        life = type(member)(**dict(zip(member.parameters, np.exp(log_values), strict=True)))
        seen = np.where(
            data.lower == data.upper,
            life.pdf(data.lower),
            life.sf(data.lower) - life.sf(data.upper),
        )
        return data.count @ np.log(seen / life.sf(data.entry))

    start = np.log(list(member.params.values()))
    peer = optimize.minimize(lambda x: -loglik(x), start, method="Nelder-Mead", tol=1e-9)
    assert_allclose(list(fit.params.values()), np.exp(peer.x), rtol=1e-5)
    assert fit.loglik == pytest.approx(-peer.fun)


def test_wald_intervals_are_plain_or_stay_in_range():
    fit = wo.WeibullModel(FANS).estimate()
    row, z = fit.summary().loc["scale"], stats.norm.ppf(0.975)
    assert_allclose(
        row[["lower", "upper"]], row.estimate * np.exp(np.array([-z, z]) * row.se / row.estimate)
    )
    assert (
        fit.reliability(100, kind="wald")["upper"].item() > 1 > fit.reliability(100)["upper"].item()
    )
    one_sided = fit.reliability(8000, kind="lower").iloc[0]
    assert one_sided.lower == pytest.approx(fit.reliability(8000, prob=0.9)["lower"].item())
    assert one_sided.upper == 1


def test_quantities_and_their_errors_follow_the_delta_method():
    fit = wo.WeibullModel(FANS).estimate()
    theta = np.array(list(fit.params.values()))
    functions = {
        lambda life: life.sf(9000) / life.sf(4000): fit.reliability(5000, age=4000),
        lambda life: life.pdf(700) / life.sf(700): fit.hazard(700),
        lambda life: life.ppf(0.1): fit.quantile(0.1),
        lambda life: life.mean(): fit.mean_life(),
    }
    for function, table in functions.items():

        def value(x, function=function):
            return function(stats.weibull_min(x[0], scale=x[1]))

        slope = optimize.approx_fprime(theta, value, 1e-7 * theta)
        expected = [value(theta), np.sqrt(slope @ fit.covariance.to_numpy() @ slope)]
        assert_allclose(table[["estimate", "se"]].iloc[0], expected, rtol=1e-5)


@pytest.mark.parametrize(
    "data", [FANS, wo.LifeData([30, 80, 100], [1, 1, 0], count=[1, 1, 40])], ids=["fans", "two"]
)
def test_profile_bounds_are_where_the_likelihood_ratio_is_critical(data):
    fit = wo.WeibullModel(data).estimate()
    bounds = {
        "shape": fit.summary(kind="profile").loc["shape"],
        "quantile(0.1)": fit.quantile(0.1, kind="profile").iloc[0],
        "reliability(200)": fit.reliability(200, kind="profile").iloc[0],
    }
    for key, row in bounds.items():
        for bound in row[["lower", "upper"]]:
            held = wo.WeibullModel(data, fixed={key: bound}).estimate()
            assert 2 * (fit.loglik - held.loglik) == pytest.approx(
                stats.chi2.ppf(0.95, 1), rel=1e-4
            )


def test_a_profile_that_never_falls_far_enough_is_unbounded():
    inspected = wo.LifeData.from_intervals([0, 1, 0, 3], [1, np.inf, 3, np.inf], count=[2, 4, 3, 3])
    row = wo.WeibullModel(inspected).estimate().summary(kind="profile").loc["shape"]
    assert row.lower == 0
    assert row.estimate < row.upper < np.inf


def test_parametric_bootstrap_under_a_plan_has_the_exponential_pivot():
    data = wo.plans.TypeII(15, 6).observe([1, 3, 4, 7, 9, 12])
    row = (
        wo.ExponentialModel(data)
        .estimate(replicates=4000, seed=1)
        .summary(kind="bootstrap")
        .iloc[0]
    )
    reached = stats.gamma(6, scale=row.estimate / 6).cdf([row.lower, row.upper])
    assert_allclose(reached, [0.025, 0.975], atol=4 * np.sqrt(0.025 * 0.975 / 4000))


def test_bootstrap_without_a_plan_resamples_units_and_counts_its_failures():
    data = wo.LifeData([10, 10], [1, 0], count=[2, 18])
    fit = wo.ExponentialModel(data).estimate(seed=1)
    with pytest.warns(wo.InferenceWarning, match=r"1\d\d of 1,000 bootstrap samples"):
        row = fit.summary(kind="bootstrap").iloc[0]
    assert row.upper == pytest.approx(200)


def test_many_rows_give_the_closed_form():
    life = np.random.default_rng(1).exponential(7, 100_000)
    data = wo.LifeData(np.minimum(life, 20), life < 20)
    assert wo.ExponentialModel(data).estimate().params["scale"] == pytest.approx(
        data.time.sum() / data.n_failures, rel=1e-9
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.reliability(-1), "t is -1"),
        (lambda fit: fit.reliability("soon"), "number"),
        (lambda fit: fit.quantile(10), "B10 life is 0.1"),
        (lambda fit: fit.summary(prob=95), "prob is 95"),
        (lambda fit: fit.summary(kind="hdi"), "profile"),
        (lambda fit: fit.hazard(1, draws=True), "posterior"),
        (lambda fit: fit.hazard(1, at={"x": 1}), "no formula"),
        (lambda fit: fit.hazard(1, of=1), "a pair or a composed life"),
        (lambda fit: fit.model.loglik(shape=1), "scale"),
        (lambda fit: fit.model.estimate("moments"), "mle"),
    ],
)
def test_bad_questions_are_explained(call, message):
    with pytest.raises(wo.DataError, match=message):
        call(wo.WeibullModel(FANS).estimate())


def test_the_reliability_band_does_not_fall_to_zero_before_the_first_failure():
    fit = wo.InversePowerLindleyModel(wo.datasets.load("glass_fibres")).estimate()
    times = np.linspace(0.3, 2, 35)
    ax = fit.plot_reliability(times, ax=Figure().add_subplot())
    x, y = ax.collections[0].get_paths()[0].vertices.T
    lower = np.array([y[x == t].min() for t in times])
    assert (lower[times < 0.8] > 0.999).all()
    assert_allclose(lower[times > 1], fit.reliability(times[times > 1])["lower"])


def test_the_band_on_probability_paper_never_falls_with_time():
    fit = wo.InversePowerLindleyModel(wo.LifeData([1.1, 1.3, 1.4, 1.6, 2.1])).estimate()
    upper = fit.plot_probability(ax=Figure().add_subplot()).lines[1]
    assert (np.diff(fit.reliability(upper.get_xdata())["lower"]) > 0.01).any()
    assert (np.diff(upper.get_ydata()) >= 0).all()
