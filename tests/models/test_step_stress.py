"""Stress that changes in steps, against cumulative exposure written out with SciPy."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from monte_carlo import assert_mean
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import logsumexp

import wearout as wo
from wearout.results.modes import incidence_of

UP = wo.Profile(start=[0, 50, 80], volts=[2, 3, 4])
DOWN = wo.Profile(start=[0, 30], volts=[3.5, 2.5])
TRUTH = wo.Accelerated(
    wo.families.Weibull(shape=2, scale=300), "power(volts)", {"power(volts)": 3}, {"volts": 2}
)
MODES = {"a_life": "power(volts)", "b_life": "power(volts)"}


def law(profile, shape, intercept, power):
    """The cumulative hazard and the hazard, where the scale is exp(intercept) / volts**power."""
    start, rate = np.array(profile.start), np.power(profile.covariates["volts"], power)
    rate = rate / np.exp(intercept)

    def exposure(t):
        return np.diff(np.minimum(np.append(start, np.inf), t)) @ rate

    def hazard(t):
        return shape * exposure(t) ** (shape - 1) * rate[np.searchsorted(start, t) - 1]

    return lambda t: exposure(t) ** shape, hazard


def test_every_kind_of_row_has_the_likelihood_of_cumulative_exposure():
    lower, upper = [20, 80, 95, 0, 40, 90, 60, 45], [20, 80, 95, 60, 85, np.inf, 60, 70]
    entry, cutoff = [0, 0, 55, 0, 35, 60, 0, 10], [*[np.inf] * 6, 100, 90]
    profiles = [UP, UP, DOWN, UP, DOWN, UP, UP, UP]
    data = wo.LifeData.from_intervals(lower, upper, entry=entry, cutoff=cutoff, profile=profiles)
    expected = 0.0
    for low, high, first, last, profile in zip(lower, upper, entry, cutoff, profiles, strict=True):
        total, hazard = law(profile, 1.7, 7.0, 2.5)
        a, b, c, d = (np.exp(-total(t)) for t in (low, high, first, last))
        expected += np.log((hazard(low) * a if low == high else a - b) / (c - d))
    model = wo.WeibullModel(data, formula="power(volts)")
    assert model.loglik(shape=1.7, Intercept=7.0, **{"power(volts)": 2.5}) == pytest.approx(
        expected
    )
    built, scale = model.build(), 7.0 + 2.5 * model.spec.centre[0]
    point = {"shape_log__": np.log(1.7), "scale_log__": scale, "power(volts)": 2.5}
    logp = built.compile_fn(built.observedlogp, inputs=built.value_vars, mode="FAST_COMPILE")
    assert logp(point) == pytest.approx(expected)


@pytest.fixture(scope="module")
def two_modes():
    lower, upper = [20, 70, 95, 55, 0, 90, 85], [20, 70, 95, 75, 40, np.inf, 85]
    mode = ["a", "b", "a", "b", "a", "", "a|b"]
    data = wo.LifeData.from_intervals(lower, upper, mode=mode, profile=UP)
    return wo.LifeModel(data, family=wo.competing("weibull"), formula=MODES).spec


def test_each_mode_keeps_its_own_exposure(two_modes):
    data, point = two_modes.data, np.array([0.3, 5.0, 0.8, 4.5, 1.0, 3.0])
    centre = two_modes.regression.designs[0].centre[0]
    laws = {
        name: law(UP, np.exp(point[2 * i]), point[2 * i + 1] - point[4 + i] * centre, point[4 + i])
        for i, name in enumerate("ab")
    }

    def survival(t):
        return np.exp(-sum(total(t) for total, _ in laws.values()))

    def density(t, modes):
        return survival(t) * sum(laws[name][1](t) for name in modes.split("|"))

    rows = [
        density(a, mode)
        if a == b
        else integrate.quad(density, a, b, (mode,))[0]
        if mode
        else survival(a)
        for a, b, mode in zip(data.lower, data.upper, data.mode, strict=True)
    ]
    assert two_modes.likelihood(point[None])[0][0] == pytest.approx(np.log(rows).sum())
    life = two_modes.life(two_modes.members(point[None], two_modes.conditions(UP)[1]))
    assert life.pdf(np.array([85.0])).item() == pytest.approx(density(85, "a|b"))
    incidence = incidence_of(two_modes, 85, at=UP, of="a").values(point[None]).item()
    assert incidence == pytest.approx(integrate.quad(density, 0, 85, ("a",), points=[50, 80])[0])
    assert survival(life.ppf(0.6).item()) == pytest.approx(0.4)
    assert life.mean().item() == pytest.approx(integrate.quad(survival, 0, 900, points=[50, 80])[0])


def test_the_derivatives_are_those_of_the_log_likelihood(two_modes):
    point, steps = np.array([0.3, 5.0, 0.8, 4.5, 1.0, 3.0]), 1e-5 * np.eye(6)
    _, gradient, hessian = two_modes.likelihood(point[None], 2)
    up, down = (two_modes.likelihood(point + x, 1) for x in (steps, -steps))
    assert_allclose(gradient[0], (up[0] - down[0]) / 2e-5, atol=1e-6)
    assert_allclose(hessian[0], (up[1] - down[1]) / 2e-5, atol=1e-6)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.floats(1, 90), st.floats(1, 5)), min_size=1, max_size=9),
    st.floats(1e-9, 0.999),
)
def test_a_quantile_under_any_profile_has_that_cumulative_hazard(steps, p):
    lengths, volts = zip(*steps, strict=True)
    profile = wo.Profile(np.cumsum([0, *lengths[:-1]]), volts=volts)
    total, _ = law(profile, 2, np.log(300 * 2**3), 3)
    assert total(TRUTH.at(profile).ppf(p)) == pytest.approx(-np.log1p(-p))


def test_a_plan_simulates_a_step_stress_test_that_a_fit_recovers():
    data = wo.plans.Complete(400).simulate(TRUTH, at=[UP, DOWN], seed=1)
    rows = zip(data.time, data.covariates["profile"], strict=True)
    spent = [law(profile, 2, np.log(300 * 2**3), 3)[0](t) for t, profile in rows]
    assert stats.kstest(spent, "expon").pvalue > 1e-3
    fit = wo.WeibullModel(data, formula="power(volts)").estimate()
    table = fit.summary()
    assert (abs(table["estimate"] - [2, np.log(2400), 3]) < 4 * table["se"]).all()
    fit.save(buffer := io.BytesIO())
    assert wo.load(buffer).model.data == data


@pytest.fixture(scope="module")
def few():
    """Ten failures late in one profile, which put the shape and the power on a curved ridge."""
    life = [62, 71, 77, 81, 83, 84, 86, 89, 90, 94]
    model = wo.WeibullModel(wo.LifeData(life, profile=UP), formula="power(volts)")
    return model.sample(seed=1, progressbar=False)


def test_a_posterior_on_a_curved_ridge_agrees_with_quadrature(few):
    assert few.convergence.ok
    priors, life = few.model.priors, few.model.data.time
    log_volts = np.log([2, 3, 4]) + few.model.spec.centre[0]
    power, log_shape, x = np.ix_(
        np.linspace(-8, 50, 233), np.linspace(-3.5, 5, 86), np.linspace(-3, 3, 41)
    )
    pace, shape = np.exp(power[..., None] * log_volts), np.exp(log_shape)
    spans = np.diff(np.minimum([0, 50, 80, np.inf], life[:, None]))
    log_exposure = np.log(pace @ spans.T)
    # The grid is in x, the log of the mean cumulative hazard, which follows the ridge.
    log_scale = (logsumexp(shape[..., None] * log_exposure, axis=-1, b=1 / 10) - x) / shape
    z = shape[..., None] * (log_exposure - log_scale[..., None])
    log_pace = np.log(pace[..., np.searchsorted(UP.start, life) - 1])
    total = (log_shape[..., None] + z - np.exp(z) + log_pace - log_exposure).sum(axis=-1)
    total += priors["shape"].logpdf(shape) + priors["power(volts)"].logpdf(power)
    total += priors["scale"].logpdf(np.exp(log_scale)) + log_scale
    weight, draws = np.exp(total - logsumexp(total)), few.idata["posterior"]
    for found, grid in (draws["power(volts)"], power), (np.log(draws["shape"]), log_shape):
        assert_mean(found, mean := (weight * grid).sum())
        assert_mean((found - mean) ** 2, (weight * (grid - mean) ** 2).sum())


def test_a_model_that_leaves_the_profile_out_says_so():
    data = wo.LifeData([62, 71, 77, 81, 90], profile=UP)
    assert "No formula uses volts" in str(wo.WeibullModel(data))
    assert "No formula" not in str(wo.WeibullModel(data, formula="power(volts)"))


def test_a_fit_at_steady_stress_predicts_a_duty_cycle():
    data = wo.plans.TypeI(20, 200).simulate(TRUTH, at={"volts": [2, 3, 4]}, seed=1)
    fit, cycle = wo.WeibullModel(data, formula="power(volts)").estimate(), UP.repeated(100, 5)
    total, _ = law(cycle, *fit.params.values())
    assert fit.reliability(260, at=cycle)["estimate"].item() == pytest.approx(np.exp(-total(260)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wo.Profile([10, 20], volts=[1, 2]), "starts at 10"),
        (lambda: wo.Profile([0, 30, 20], volts=[1, 2, 3]), "out of order"),
        (lambda: wo.Profile([0, 30], volts=[1, 2, 3]), "2 steps and 3 values"),
        (lambda: wo.Profile([0, 30], volts=[1, np.nan]), "in step 2"),
        (lambda: wo.Profile([0, 30]), "needs a covariate"),
        (lambda: wo.LifeData([1, 2, 3], profile=[UP, DOWN]), "2 profiles for 3 rows"),
        (lambda: wo.LifeData([1, 2], profile=[UP, wo.Profile([0], amps=1)]), "same covariates"),
        (lambda: wo.WeibullModel(wo.LifeData([60], profile=UP), formula="amps"), "not a covariate"),
        (
            lambda: wo.WeibullModel(wo.LifeData([60, 90], profile=UP), formula={"shape": "volts"}),
            "act only on life",
        ),
        (
            lambda: wo.WeibullModel(wo.LifeData([60], profile=UP), formula="volts").spec.conditions(
                wo.Profile([0], amps=1)
            ),
            "also uses volts",
        ),
    ],
)
def test_a_bad_profile_is_refused(make, message):
    with pytest.raises(wo.DataError, match=message):
        make()


def test_a_plan_draws_the_modes_of_failure_under_a_profile():
    life = wo.competing(a="exponential", b="exponential")(a_scale=100, b_scale=300)
    truth = wo.Accelerated(life, "power(volts)", {"power(volts)": 3}, {"volts": 2})
    data = wo.plans.Complete(2000).simulate(truth, at=[UP, DOWN], seed=1)
    # Stress speeds both modes alike, so they share the failures as their rates do.
    assert stats.binomtest(int((data.mode == "a").sum()), 4000, 0.75).pvalue > 0.001


@pytest.mark.parametrize("threshold", [0.0, 300.0])
def test_the_mean_of_a_narrow_or_shifted_life_under_a_profile(threshold):
    # Life is used up twice as fast after 500 hours, so the mean is an integral of SciPy's survival.
    shape, scale = (2.0, 800.0) if threshold else (40.0, 800.0)
    base = wo.families.Weibull(shape=shape, scale=scale)
    life = wo.shifted("weibull")(**base.params, threshold=threshold) if threshold else base
    truth = wo.Accelerated(life, "power(volts)", {"power(volts)": 1}, reference={"volts": 1})
    found = truth.at(wo.Profile([0, 500], volts=[1, 2])).mean()
    law = stats.weibull_min(shape, threshold, scale)
    expected = law.expect(lambda x: np.minimum(x, 250 + x / 2), points=[500], ub=law.isf(1e-15))
    assert found == pytest.approx(expected, rel=1e-5)
