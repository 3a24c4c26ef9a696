"""Fisher information, likelihood plots and the choice of a plan."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from known import VALUES
from numpy.testing import assert_allclose
from scipy import integrate, stats

import wearout as wo
from wearout.likelihoods.censoring import LIVES
from wearout.likelihoods.information import under_plan
from wearout.likelihoods.likelihood import Likelihood

P = wo.plans
REMOVALS = [3, 0, 5, 1, 6]
PLANS = [
    P.Complete(20),
    P.TypeI(20, 1.2),
    P.TypeII(20, 7),
    P.ProgressiveTypeI(20, [0.5, 1.0, 2.0], [4, 9]),
    P.ProgressiveTypeII(20, REMOVALS),
    P.HybridTypeI(20, REMOVALS, 1.1),
    P.HybridTypeII(20, REMOVALS, 1.1),
    P.AdaptiveTypeI(20, REMOVALS, 1.4),
    P.AdaptiveTypeII(20, REMOVALS, 0.7),
]


def mle(name, **options):
    return wo.WeibullModel(wo.datasets.load(name), **options).estimate()


@pytest.mark.parametrize("kind", ["expected", "missing"])
def test_complete_data_have_the_closed_form_on_both_scales(kind):
    fit = mle("cooling_systems")
    k, scale, g = fit.params["shape"], fit.params["scale"], 1 - np.euler_gamma
    c = g**2 + np.pi**2 / 6
    assert_allclose(
        fit.information(kind, scale="gumbel"), 20 * k**2 * np.array([[1, g], [g, c]]), rtol=1e-7
    )
    assert_allclose(
        fit.information(kind),
        20 * np.array([[c / k**2, -g / scale], [-g / scale, (k / scale) ** 2]]),
        rtol=1e-7,
    )


def test_observed_information_is_minus_the_hessian_in_shape_and_rate():
    fit, data = mle("insulating_fluid"), wo.datasets.load("insulating_fluid")
    k = fit.params["shape"]
    rate, power, log_t = fit.params["scale"] ** -k, data.count * data.time**k, np.log(data.time)
    cross = power @ log_t
    expected = [[8 / k**2 + rate * power @ log_t**2, cross], [cross, 8 / rate**2]]
    assert_allclose(fit.information(scale="rate"), expected, rtol=1e-4)
    assert_allclose(fit.information() @ fit.covariance, np.eye(2), atol=1e-9)


def test_missing_information_subtracts_each_truncated_gumbel():
    fit, data = mle("insulating_fluid"), wo.datasets.load("insulating_fluid")
    k, scale = fit.params["shape"], fit.params["scale"]

    def truncated(c):
        def second_derivatives(z):
            a, b, ec = np.exp(z), np.exp(z) * z, np.exp(c)
            cross = b + a - 1 - ec * (c + 1)
            last = b * z + 2 * b - 2 * z - 1 - ec * (c * c + 2 * c)
            return np.array([[a - ec, cross], [cross, last]]) * np.exp(z - a + ec)

        return k**2 * integrate.quad_vec(second_derivatives, c, 5)[0]

    withheld = zip(data.time[~data.event], data.count[~data.event], strict=True)
    expected = 19 * truncated(-40.0) - sum(
        n * truncated(k * np.log(t / scale)) for t, n in withheld
    )
    assert_allclose(fit.information("missing", scale="gumbel"), expected, rtol=1e-6)


@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: type(plan).__name__)
@pytest.mark.parametrize(
    "truth",
    [wo.families.Weibull(shape=1.5, scale=2), wo.families.LogNormal(mu=0.5, sigma=0.8)],
    ids=repr,
)
def test_expected_information_is_the_simulated_average(plan, truth):
    runs = 6000
    samples = plan.simulate_many(truth, np.random.default_rng(3), runs)
    observed = -Likelihood(LIVES, type(truth), samples)(np.tile(truth.linked_values, (runs, 1)), 2)[
        2
    ]
    information, failures = under_plan(truth, plan)
    error = observed.std(axis=0) / np.sqrt(runs)
    assert (np.abs(information[:2, :2] - observed.mean(axis=0)) < 4 * error + 1e-7).all()
    counts = np.array([sample.n_failures for sample in samples])
    assert failures == pytest.approx(counts.mean(), abs=4 * counts.std() / np.sqrt(runs) + 1e-6)


def test_expected_failures_match_the_reference_counts():
    for case in VALUES["mean_failures_n30_40000_replicates"]:
        truth = wo.families.Weibull(shape=case["shape"], rate=case["rate"])
        for plan, key in ((P.HybridTypeI, "hybrid_type1"), (P.AdaptiveTypeI, "adaptive_type1")):
            found = under_plan(truth, plan(30, case["removals"], case["stop_time"]))[1]
            # A count's standard deviation is at most 2.8, and the reference is rounded to 0.01.
            assert found == pytest.approx(case[key], abs=4 * 2.8 / 200 + 0.005)


def test_expected_information_of_a_lognormal_regression_is_least_squares():
    x = np.array([0.0, 1, 1, 2, 5, 7])
    data = wo.LifeData([3, 5, 4, 9, 12, 40], covariates={"x": x})
    fit = wo.LogNormalModel(data, formula="x").estimate()
    design, names = np.column_stack([np.ones(6), x]), ["Intercept", "x"]
    expected = design.T @ design / fit.params["sigma"] ** 2
    assert_allclose(fit.information("expected").loc[names, names], expected, rtol=1e-7)


def test_expected_information_asks_for_an_unknown_plan():
    with pytest.raises(wo.DataError, match="plan="):
        mle("generator_fans").information("expected")


def test_contours_lie_at_their_likelihood_ratio():
    fit = mle("generator_fans")
    ax = fit.plot_likelihood()
    for shape, scale in ax.collections[0].get_paths()[1].vertices[::15]:
        drop = fit.model.loglik(shape=shape, scale=scale) - fit.loglik
        assert drop == pytest.approx(-stats.chi2.ppf(0.95, 2) / 2, abs=0.1)
    assert ax.get_ylabel() == "scale (hours)"
    assert fit.plot_likelihood(kind="surface").name == "3d"
    plt.close("all")


def test_a_lone_parameter_gives_its_curve_whichever_axis_names_it():
    ax = wo.ExponentialModel(wo.LifeData([1, 2, 3, 10])).estimate().plot_likelihood(y="scale")
    scale, drop = ax.lines[0].get_data()
    assert drop == pytest.approx(4 * (np.log(4 / scale) + 1 - 4 / scale), abs=1e-6)
    plt.close("all")


def test_contours_maximise_over_the_other_parameters():
    fit = mle("motorettes", formula="arrhenius(celsius)")
    ax = fit.plot_likelihood("arrhenius(celsius)", "shape")
    energy, shape = ax.collections[0].get_paths()[1].vertices[5]
    held = mle(
        "motorettes",
        formula="arrhenius(celsius)",
        fixed={"arrhenius(celsius)": energy, "shape": shape},
    )
    assert held.loglik - fit.loglik == pytest.approx(np.log(0.05), abs=0.1)
    plt.close("all")


def test_plans_for_an_exponential_life_have_their_closed_forms():
    plans = {"ten": P.TypeII(20, 10), "timed": P.TypeI(20, 10), "all": P.Complete(20)}
    table = wo.compare_plans(wo.families.Exponential(scale=100), plans, seed=1).summary()
    failures = [20, 10, 20 * -np.expm1(-0.1)]
    assert list(table.index) == ["all", "ten", "timed"]
    assert_allclose(table["failures"], failures, rtol=1e-7)
    assert_allclose(table["se_log"], 1 / np.sqrt(failures), rtol=1e-6)
    gaps = 100 / np.arange(11, 21)
    assert table.loc["ten", "duration"] == pytest.approx(
        gaps.sum(), abs=4 * np.linalg.norm(gaps) / 2000**0.5
    )
    assert table.loc["timed", "no_estimate"] == pytest.approx(np.exp(-2), abs=4 * 0.35 / 2000**0.5)


def test_a_large_plan_achieves_its_predicted_precision():
    guess = wo.families.BirnbaumSaunders(mean=3, precision=8)
    row = wo.compare_plans(guess, [P.TypeII(400, 200)], replicates=800, seed=2).summary().iloc[0]
    assert row["rmse_log"] == pytest.approx(row["se_log"], rel=4 / np.sqrt(2 * 800))


def test_the_missing_form_allows_for_units_that_never_fail():
    # With only the fraction free and the plateau reached, the count of failures is binomial.
    data = wo.LifeData([1, 100], [1, 0], count=[30, 70])
    fit = wo.LifeModel(data, family=wo.limited("exponential"), fixed={"scale": 1}).estimate()
    assert fit.information("missing").iloc[0, 0] == pytest.approx(100 / (0.3 * 0.7))
