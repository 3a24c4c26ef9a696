"""Recurrences, against closed forms, plain sums and the published valve-seat values."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from monte_carlo import assert_quantiles
from scipy import optimize, stats

import wearout as wo
from wearout.results.repairs import quantities


def fleet(seed, systems=30, shape=1.5, spread=0.0, late=True):
    """Simulated power-law repairs with scale 1, in shuffled rows. Odd systems age twice as fast."""
    rng, rows = np.random.default_rng(seed), []
    for system in range(systems):
        entry, end = rng.uniform(0, 1) * late * (system % 3 == 0), rng.uniform(2, 4)
        scale = np.exp(rng.normal(0, spread)) / (1 + system % 2)
        start, stop = (entry / scale) ** shape, (end / scale) ** shape
        ages = scale * rng.uniform(start, stop, rng.poisson(stop - start)) ** (1 / shape)
        rows += [(system, t, t < end, entry) for t in (*ages, end)]
    system, time, event, entry = rng.permutation(np.array(rows)).T
    return wo.RecurrentData(
        system.astype(int), time, event, covariates={"hard": system % 2}, entry=entry
    )


@pytest.fixture(scope="module")
def seats():
    return wo.datasets.load("valve_seats")


@pytest.fixture(scope="module")
def mle(seats):
    return wo.RecurrentModel(seats).estimate(seed=1, replicates=300)


@pytest.fixture(scope="module")
def steady(seats):
    """A constant rate under a Gamma prior, whose posterior is Gamma(50, 26,363)."""
    model = wo.RecurrentModel(seats, {"rate": wo.priors.Gamma(2, 1000)}, family="exponential")
    return model.sample(seed=1, progressbar=False)


def test_the_valve_seats_give_the_published_power_law(mle):
    assert mle.params == pytest.approx({"shape": 1.3995793, "scale": 553.64303}, rel=1e-7)
    assert mle.loglik == pytest.approx(-346.4903, abs=5e-5)
    assert mle.summary()["se"].tolist() == pytest.approx([0.2005, 57.86], rel=1e-3)
    assert "as it was just before" in repr(mle)


def test_one_system_that_ends_at_its_last_repair_has_crows_estimate():
    times = np.array([2.7, 10.3, 12.5, 30.6, 57.0, 61.3, 80.0, 109.5, 125.0, 128.6])
    shape = len(times) / np.log(times[-1] / times).sum()
    mle = wo.RecurrentModel(wo.RecurrentData("a", times)).estimate()
    assert mle.params["shape"] == pytest.approx(shape)
    assert mle.expected_count(times[-1])["estimate"].item() == pytest.approx(10)
    assert mle.mtbf()["estimate"].item() == pytest.approx(times[-1] / (10 * shape))
    assert mle.intensity(50)["estimate"].item() == pytest.approx(
        10 * shape / 50 * (50 / times[-1]) ** shape
    )
    assert mle.trend()["estimate"].item() == pytest.approx(shape - 1)


@pytest.mark.parametrize(
    ("family", "values", "law"),
    [
        ("weibull", {"shape": 1.7, "scale": 0.9}, stats.weibull_min(1.7, scale=0.9)),
        ("gamma", {"shape": 2.5, "scale": 0.4}, stats.gamma(2.5, scale=0.4)),
        ("loglogistic", {"shape": 3.0, "scale": 0.8}, stats.fisk(3.0, scale=0.8)),
    ],
)
def test_the_likelihood_is_that_of_a_poisson_process_with_the_hazard(family, values, law):
    data = wo.RecurrentData(
        list("aaaabbcc"),
        [1.0, 2.0, 2.0, 3.0, 1.5, 2.5, 0.5, 4.0],
        [1, 1, 1, 0, 1, 1, 1, 0],
        [2, 1, 1, 0, 1, 3, 1, 1],
        entry=[0, 0, 0, 0, 1, 1, 0, 0],
    )
    repairs = np.array([1, 1, 2, 2, 1.5, 2.5, 2.5, 2.5, 0.5])
    expected = (law.logpdf(repairs) - law.logsf(repairs)).sum()
    expected += law.logsf([3.0, 2.5, 4.0]).sum() - law.logsf(1.0)
    model = wo.RecurrentModel(data, family=family)
    assert model.loglik(**values) == pytest.approx(expected, rel=1e-10)
    point = model.spec.points_at(values)[None]
    assert (model.spec.unit_logliks(data, point) @ data.count).item() == pytest.approx(expected)


def test_the_built_model_has_the_same_likelihood(seats):
    model = wo.RecurrentModel(seats)
    for merge in (False, True):
        built = model.build(merge=merge)
        logp = built.compile_logp(built.observed_RVs, jacobian=False)
        point = {"shape_log__": np.log(1.3995793), "scale_log__": np.log(553.64303)}
        assert logp(point) == pytest.approx(-346.4903, abs=5e-5)


def test_the_mcf_of_the_valve_seats_is_the_tabled_one(seats):
    table = seats.mcf([100, 300, 500, 653, 800])
    assert table["estimate"][:4].tolist() == pytest.approx(
        [0.1463415, 0.4634146, 0.8085366, 1.5426875], abs=1e-7
    )
    assert table["se"][:4].tolist() == pytest.approx([0.0552, 0.1096, 0.1493, 0.3117], abs=5e-5)
    assert np.isnan(table["estimate"].iloc[-1])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 8))
def test_the_mcf_equals_its_definition_under_ties_and_late_entry(seed, systems):
    rng = np.random.default_rng(seed)
    entry, end = rng.integers(0, 4, systems), rng.integers(4, 9, systems)
    ages = np.arange(1, 9)
    watched = (ages > entry[:, None]) & (ages <= end[:, None])
    counts = rng.poisson(1, watched.shape) * watched
    at_risk = watched.sum(axis=0).clip(1)
    rise = counts.sum(axis=0) / at_risk
    variance = ((watched * (counts - rise) / at_risk).cumsum(axis=1) ** 2).sum(axis=0)
    owner, column = np.repeat(counts.nonzero(), counts[counts > 0], axis=1)
    system = np.append(owner, np.arange(systems))
    event = np.arange(len(system)) < len(owner)
    data = wo.RecurrentData(system, np.append(ages[column], end), event, entry=entry[system])
    table, known = data.mcf(ages), ages <= end.max()
    np.testing.assert_allclose(table["estimate"][known], rise.cumsum()[known])
    np.testing.assert_allclose(table["se"][known] ** 2, variance[known], atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "entry", "message"),
    [
        (
            ([1, 1, 1], [5, 9, 7], [1, 1, 0]),
            None,
            r"row 2 .*repair at 9, after its record ends at 7",
        ),
        (([1, 2, 1], [5, 9, 7], [0, 0, 0]), None, r"row 3 .*second end"),
        (([1, 1], [0, 9], [1, 0]), None, r"row 1 .*repair at 0"),
        (([1, 1], [3, 9], [1, 0]), [4, 4], r"row 1 .*only begins at 4"),
        (([1, 1], [3, 9], [1, 0]), [1, 2], r"row 2 .*entry is 2"),
        (([1, None], [3, 9], [1, 0]), None, r"row 2 .*system is missing"),
        (([1, 1], [3, 9], [1, 0], [1, 4]), None, r"row 2 .*count 4"),
        (([1], [3, 9]), None, "1 value for 2 rows"),
    ],
)
def test_bad_records_name_their_row(arguments, entry, message):
    with pytest.raises(wo.DataError, match=message):
        wo.RecurrentData(*arguments, entry=entry)


def test_a_covariate_that_changes_within_a_system_is_refused_only_in_a_formula():
    data = wo.RecurrentData([1, 1, 2], [3, 9, 8], [1, 0, 1], covariates={"cost": [50, 0, 70]})
    wo.RecurrentModel(data)
    with pytest.raises(wo.DataError, match=r"row 2 .*cost is 0"):
        wo.RecurrentModel(data, formula="cost")


def test_a_constant_rate_has_its_conjugate_posterior_and_forecast(seats, steady):
    exposure = 1000 + seats.time[~seats.event].sum()
    rate = steady.intensity(draws=True)[..., 0]
    assert_quantiles(rate, stats.gamma(50, scale=1 / exposure).ppf([0.025, 0.5, 0.975]))
    law = stats.nbinom(50, exposure / (exposure + 41 * 200))
    row = steady.forecast(200, seed=1).iloc[0]
    assert row["mean"] == pytest.approx(law.mean(), rel=0.02)
    assert row["sd"] == pytest.approx(law.std(), rel=0.02)
    assert row[["lower", "upper"]].tolist() == pytest.approx(law.ppf([0.025, 0.975]), abs=1)
    assert steady.trend()["worsening"].item() == 0


def test_leave_one_out_drops_a_gap_and_its_repair(seats, steady):
    exposure = 1000 + seats.time[~seats.event].sum()
    gap, event = seats.time - seats.since, seats.event
    shape, rest = 50 - event, exposure - gap
    exact = shape * np.log(rest / exposure) + event * np.log(shape / exposure)
    np.testing.assert_allclose(steady.loo().pointwise["elpd"], exact, atol=0.02)


def test_the_bootstrap_and_the_profile_agree_roughly_with_wald(mle):
    # The standard error of a standard deviation from 300 refits is 4%.
    assert mle.summary(kind="bootstrap").loc["shape", "se"] == pytest.approx(0.2005, rel=0.2)
    bounds = mle.summary(kind="profile").loc["shape", ["lower", "upper"]]
    for shape in bounds:
        held = wo.RecurrentModel(mle.model.data, fixed={"shape": shape}).estimate()
        assert 2 * (mle.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-4)


def test_a_formula_stretches_the_age_of_a_system():
    mle = wo.RecurrentModel(fleet(1), formula="hard").estimate()
    row = mle.summary().loc["hard"]
    assert abs(row["estimate"] + np.log(2)) < 3 * row["se"]
    assert mle.cautions == []
    easy, hard = mle.expected_count(2, at={"hard": [0, 1]})["estimate"]
    assert hard / easy == pytest.approx(np.exp(-row["estimate"] * mle.params["shape"]))
    assert len(mle.plot_mcf().get_legend().get_texts()) == 2
    plt.close("all")


def test_unlike_systems_and_a_wrong_trend_are_cautioned():
    assert "(1 | system)" in wo.RecurrentModel(fleet(1)).estimate().cautions[0]
    steady = wo.RecurrentModel(fleet(1, shape=2), formula="hard", family="exponential")
    assert "do not come at the ages" in steady.estimate().cautions[0]


def test_each_system_may_have_its_own_pace():
    data = fleet(2, spread=0.4)
    model = wo.RecurrentModel(data, formula="hard + (1 | system)")
    fit = model.sample(500, seed=1, progressbar=False)
    assert fit.convergence.divergences == 0
    assert fit.summary().loc["sd(system)", "lower"] < 0.4 < fit.summary().loc["sd(system)", "upper"]
    draws = fit.idata.posterior
    shape, spread = draws["shape"].to_numpy(), draws["sd(system)"].to_numpy()
    # The mean of a lognormal factor.
    mean = np.exp(shape * (np.log(2) - draws["Intercept"].to_numpy()) + (shape * spread) ** 2 / 2)
    found = fit.expected_count(2, at={"hard": 0}, draws=True)[..., 0]
    np.testing.assert_allclose(found, mean, rtol=1e-8)
    new = fit.forecast(2, {"age": 0, "count": 20, "hard": 0}, seed=1).iloc[0]
    assert abs(new["mean"] - 20 * mean.mean()) < 4 * new["sd"] / np.sqrt(2000)
    own = fit.forecast(1, seed=1)["mean"].item()
    ends = data.to_frame().query("~event")
    each = (
        fit.expected_count(1, row.time, at={"hard": row.hard, "system": row.system})["mean"].item()
        for row in ends.itertuples()
    )
    assert own == pytest.approx(sum(each))
    sizes = fit.group_effects()[["units", "repairs"]].to_numpy().T.tolist()
    assert sizes == [[1] * 30, np.bincount(data.system, data.event).tolist()]
    fit.save(file := io.BytesIO())
    assert wo.load(file).forecast(1, seed=1).equals(fit.forecast(1, seed=1))


def test_with_no_repairs_there_is_only_a_bound():
    model = wo.RecurrentModel(wo.RecurrentData([1, 2], [400, 600], [0, 0]), family="exponential")
    with pytest.raises(wo.NoEstimateError, match="no repair"):
        model.estimate()
    with pytest.warns(wo.InferenceWarning, match="no repair"):
        fit = model.sample(seed=1, progressbar=False)
    assert "no failures" in [caution.kind for caution in fit.cautions]


def test_default_priors_follow_the_unit_of_time(seats):
    hours = wo.RecurrentData(seats.system, 24 * seats.time, seats.event)
    ours, theirs = (wo.RecurrentModel(data).priors for data in (seats, hours))
    assert theirs["scale"].mu == pytest.approx(ours["scale"].mu + np.log(24))
    assert theirs["scale"].sigma == pytest.approx(ours["scale"].sigma)


def test_models_and_priors_are_compared(seats, mle, steady):
    ranking = wo.compare_models(seats, ["weibull", "exponential"], criterion="aic").summary()
    constant = 48 * np.log(48 / seats.time[~seats.event].sum()) - 48
    assert ranking["aic"].tolist() == pytest.approx([4 - 2 * mle.loglik, 2 - 2 * constant])
    priors = {"default": None, "handbook": {"rate": wo.priors.Gamma(400, 1e5)}}
    comparison = wo.compare_priors(steady.model, priors, seed=1, progressbar=False)
    assert comparison.dependence().loc["mtbf", "depends"] == "yes"
    assert comparison.conflicts()["conflict"].tolist() == [False, True]


def test_a_saved_fit_answers_the_same(steady):
    late = wo.RecurrentModel(fleet(3), family="gamma").estimate()
    for fit in (late, steady):
        fit.save(file := io.BytesIO())
        again = wo.load(file)
        assert again.model.data == fit.model.data
        assert again.mtbf().equals(fit.mtbf())


def test_what_needs_lives_is_refused_with_a_remedy(mle):
    with pytest.raises(wo.DataError, match="plot_mcf"):
        mle.plot_probability()
    with pytest.raises(wo.DataError, match="needs LifeData"):
        wo.WeibullModel(mle.model.data)
    with pytest.raises(wo.DataError, match='only kind="observed"'):
        mle.information("missing")
    with pytest.raises(wo.DataError, match="incidence is for single lives"):
        mle.incidence(100)
    hard = wo.RecurrentModel(fleet(1), formula="hard").estimate()
    with pytest.raises(wo.DataError, match="Give steady conditions"):
        hard.expected_count(2, at=wo.Profile([0, 1], hard=[0, 1]))


@pytest.mark.parametrize("part", ["a", "b"])
def test_a_formula_for_one_part_stretches_that_intensity_alone(part):
    rng, system = np.random.default_rng(0), np.repeat(np.arange(20), 30)
    ages = 10 * rng.uniform(size=len(system)) ** rng.choice([1, 0.25], len(system))
    kept = rng.uniform(size=len(system)) < 1 - 0.3 * (system % 2)
    system, ages = system[kept], ages[kept]
    data = wo.RecurrentData(system, ages, covariates={"x": system % 2})
    family = wo.competing(a="exponential", b="weibull")
    fit = wo.RecurrentModel(data, family=family, formula={f"{part}_life": "x"}).estimate()
    ends = np.array([ages[system == i].max() for i in range(20)])
    expected = 0.0
    for x in (0, 1):
        rates = fit.intensity(ages[system % 2 == x], at={"x": x})["estimate"]
        counts = fit.expected_count(ends[x::2], at={"x": x})["estimate"]
        expected += np.log(rates).sum() - counts.sum()

    def loss(point):
        log_a, log_shape, log_b, slope = point
        shape = np.exp(log_shape)

        def scales(x):
            return np.exp(log_a + slope * x * (part == "a")), np.exp(
                log_b + slope * x * (part == "b")
            )

        (a, b), (end_a, end_b) = scales(system % 2), scales(np.arange(20) % 2)
        rates = 1 / a + shape / b * (ages / b) ** (shape - 1)
        return (ends / end_a + (ends / end_b) ** shape).sum() - np.log(rates).sum()

    assert fit.loglik == pytest.approx(-optimize.minimize(loss, [0, 1, 1.5, 0]).fun, abs=1e-5)
    assert fit.loglik == pytest.approx(expected)


def test_intensities_add_up_under_competing_modes():
    data, family = fleet(4), wo.competing(early="weibull", late="weibull")
    model = wo.RecurrentModel(data, family=family)
    values = {"early_shape": 0.5, "early_scale": 2.0, "late_shape": 3.0, "late_scale": 1.5}
    t, ends = data.time[data.event], ~data.event
    expected = np.log(0.5 / t * (t / 2) ** 0.5 + 3 / t * (t / 1.5) ** 3).sum()
    for sign, age in ((-1, data.time[ends]), (1, data.entry[ends])):
        expected += sign * ((age / 2) ** 0.5 + (age / 1.5) ** 3).sum()
    assert model.loglik(**values) == pytest.approx(expected)
    point = model.spec.points_at(values)[None]
    np.testing.assert_array_equal(model.spec.relabelled(point[:, [2, 3, 0, 1]]), point)
    early, late = (x for key, x in model.priors.items() if key.startswith("reliability"))
    assert early == late


def test_a_limited_intensity_dies_away():
    data = fleet(4, late=False)
    model = wo.RecurrentModel(data, family=wo.limited("weibull"))
    law, t, ends = stats.weibull_min(1.5, scale=2.0), data.time[data.event], data.time[~data.event]
    expected = np.log(0.99 * law.pdf(t) / (1 - 0.99 * law.cdf(t))).sum()
    expected += np.log1p(-0.99 * law.cdf(ends)).sum()
    assert model.loglik(shape=1.5, scale=2.0, fraction=0.99) == pytest.approx(expected)


def test_a_fleet_that_lacks_a_covariate_is_told_which():
    with pytest.raises(wo.DataError, match="fleet has no column hard"):
        wo.RecurrentModel(fleet(1), formula="hard").estimate().forecast(1, {"age": [0, 5]})


def test_the_mean_count_of_all_systems_averages_over_the_pace_of_one_part():
    family = wo.competing(a="exponential", b="weibull")
    spec = wo.RecurrentModel(fleet(1), family=family, formula={"b_life": "(1 | system)"}).spec
    point = np.zeros((1, spec.size))
    point[0, :4] = np.log(4), np.log(1.5), np.log(3), 0.4
    expected = 2 / 4 + (2 / 3) ** 1.5 * np.exp((1.5 * 0.4) ** 2 / 2)
    assert quantities.expected_count(spec, 2).values(point).item() == pytest.approx(expected)


def test_there_is_no_trend_before_a_threshold(seats):
    spec = wo.RecurrentModel(seats, family=wo.shifted("weibull")).spec
    found = quantities.trend(spec, [10, 40]).values(np.log([[20, 1.5, 500]]))
    assert found[0] == pytest.approx([0, 0.5 * 40 / 20], rel=1e-5)
