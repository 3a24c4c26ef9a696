"""Every composition with every feature of a plain family, and the traps that only they have."""

import io
import pickle
import warnings
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from own_families import LinearHazard
from scipy import integrate, optimize, stats

import wearout as wo
from wearout._cli import main
from wearout.inference.fast import density as fast
from wearout.inference.sampling.target import prepare
from wearout.priors import Beta, LogNormal

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*some units never fail"),
    pytest.mark.filterwarnings("ignore:.*bootstrap samples have no finite estimate"),
]
QUIET = {"progressbar": False, "seed": 1, "draws": 500}
TRUTHS = {
    "limited": wo.limited("weibull")(fraction=0.3, shape=1.5, scale=30),
    "shifted": wo.shifted("weibull")(threshold=30, shape=2.2, scale=50),
    "mixture": wo.mixture(a="weibull", b="weibull")(
        a_weight=0.3, a_shape=1.5, a_scale=10, b_shape=5, b_scale=80
    ),
    "competing": wo.competing(a="weibull", b="weibull")(
        a_shape=0.7, a_scale=300, b_shape=4, b_scale=80
    ),
    "nested": wo.competing(a=wo.limited("weibull"), b=LinearHazard)(
        a_fraction=0.3, a_shape=2, a_scale=15, b_a=0.008, b_b=0.0002
    ),
}
PLAN = wo.plans.TypeI(150, stop_time=100)
every_composition = pytest.mark.parametrize("name", TRUTHS)
every_kind = pytest.mark.parametrize("name", [name for name in TRUTHS if name != "nested"])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def weibull(p, prefix=""):
    return stats.weibull_min(p[f"{prefix}shape"], p.get("threshold", 0), p[f"{prefix}scale"])


def linear_hazard_sf(p, t):
    return np.exp(-p["b_a"] * t - p["b_b"] * t**2 / 2)


def scipy_sf(name, p, t):
    if name == "nested":
        return (1 - p["a_fraction"] * weibull(p, "a_").cdf(t)) * linear_hazard_sf(p, t)
    if name == "limited":
        return 1 - p["fraction"] * weibull(p).cdf(t)
    if name == "shifted":
        return weibull(p).sf(t)
    a, b = weibull(p, "a_").sf(t), weibull(p, "b_").sf(t)
    return a * b if name == "competing" else p["a_weight"] * a + (1 - p["a_weight"]) * b


def scipy_loglik(name, p, data):
    """For data with no modes. An exact failure's density is a difference."""
    exact = data.lower == data.upper
    lower, upper = data.lower - 1e-4 * exact, data.upper + 1e-4 * exact
    chance = scipy_sf(name, p, lower) - np.where(data.event, scipy_sf(name, p, upper), 0)
    return data.count @ np.log(chance / np.where(exact, 2e-4, 1) / scipy_sf(name, p, data.entry))


@cache
def data_of(name):
    return PLAN.simulate(TRUTHS[name], seed=3)


@cache
def fit_of(name, method):
    model = wo.LifeModel(data_of(name), family=type(TRUTHS[name]))
    return model.sample(**QUIET) if method == "nuts" else model.estimate(seed=1, replicates=40)


every_fit = pytest.mark.parametrize(
    ("name", "method"), [(name, method) for name in TRUTHS for method in ("mle", "nuts")]
)


@every_composition
def test_the_mle_is_scipys_under_every_censoring_with_late_entry_and_counts(name):
    data = data_of(name)
    kind, time = np.arange(data.n_rows) % 5, data.time
    lower = np.where(data.event, time * np.choose(kind, [1, 1, 1, 0.8, 0]), time)
    upper = np.where(data.event, time * np.choose(kind, [1, 1, 1, 1.1, 1.5]), np.inf)
    entry = time / 2 * (kind == 1) * (time > 60)
    mixed = wo.LifeData.from_intervals(lower, upper, entry=entry, count=data.count + (kind == 2))
    mle = wo.LifeModel(mixed, family=type(TRUTHS[name])).estimate()
    assert mle.loglik == pytest.approx(scipy_loglik(name, mle.params, mixed), abs=1e-5)
    with np.errstate(all="ignore"):
        best = optimize.minimize(
            lambda x: -scipy_loglik(name, dict(zip(mle.params, np.exp(x), strict=True)), mixed),
            np.log(list(mle.params.values())),
            method="Nelder-Mead",
            options={"maxfev": 80},
        )
    assert -best.fun < mle.loglik + 1e-5


@every_fit
def test_a_fit_finds_the_truth_and_answers_every_question(name, method):
    fit, truth = fit_of(name, method), TRUTHS[name]
    assert fit.cautions == []
    answers = [
        (fit.summary(prob=0.999), list(truth.params.values())),
        (fit.reliability([40, 90], prob=0.999), scipy_sf(name, truth.params, np.array([40, 90]))),
        (fit.hazard(50, prob=0.999), truth.hazard(50)),
        (fit.quantile(0.1, prob=0.999), truth.ppf(0.1)),
        (fit.mean_life(prob=0.999), truth.mean()),
    ]
    for table, true in answers:
        assert ((table["lower"] <= true) & (true <= table["upper"])).all()
    new = fit.predict_life(prob=0.5)
    assert truth.cdf(new["lower"].item()) == pytest.approx(0.25, abs=0.1)
    forecast = fit.forecast(30, {"age": 20, "count": 1000}, prob=0.999)
    risk = 1 - truth.sf(50) / truth.sf(20)
    assert forecast["lower"].item() < 1000 * risk < forecast["upper"].item()


@every_fit
def test_a_fit_is_saved_and_pickled(name, method):
    fit, file = fit_of(name, method), io.BytesIO()
    fit.save(file)
    for again in (wo.load(file), pickle.loads(pickle.dumps(fit))):
        assert again.model.family is fit.model.family
        assert again.model.data == fit.model.data
        assert again.reliability(50).equals(fit.reliability(50))


@every_fit
def test_the_report_draws_every_plot(name, method):
    page = io.StringIO()
    fit_of(name, method).report(page, horizon=20)
    assert "is not drawn" not in page.getvalue()
    assert ("from each mode or kind" in page.getvalue()) == (name not in ("limited", "shifted"))


@every_composition
def test_the_checks_of_a_right_model_pass(name):
    mle, posterior = fit_of(name, "mle"), fit_of(name, "nuts")
    assert (mle.goodness_of_fit(replicates=19, seed=1)["p_value"] > 0.05).all()
    residuals = mle.residuals()
    assert abs(np.average(residuals["residual"], weights=residuals["count"])) < 0.1
    loo = posterior.loo()
    assert loo.elpd == pytest.approx(-mle.aic / 2, abs=2)
    profile, bootstrap = (
        mle.reliability(50, kind=x).iloc[0, 1:3] for x in ("profile", "bootstrap")
    )
    assert_allclose(profile, posterior.reliability(50).iloc[0, 1:3], atol=0.02)
    assert_allclose(profile, bootstrap, atol=0.05)


@every_composition
def test_the_sampled_density_is_the_built_model_times_a_jacobian(name):
    spec = fit_of(name, "nuts").spec
    target, names = prepare(spec, fast.density), list(spec.priors)

    def values(z):
        return np.array(list(spec.member(target.points(z)).params.values()))

    def expected(z):
        p = dict(zip(names, values(z), strict=True))
        slopes = [(values(z + h) - values(z - h)) / 2e-5 for h in 1e-5 * np.eye(len(z))]
        prior = sum(spec.priors[key].logpdf(x) for key, x in p.items())
        return fit_of(name, "nuts").model.loglik(**p) + prior + np.linalg.slogdet(slopes)[1]

    z = np.random.default_rng(1).normal(size=(4, len(names)))
    assert np.ptp(target.density(z)[0] - [expected(row) for row in z]) < 1e-6


@every_composition
def test_hours_and_seconds_give_one_answer(name):
    data, family = data_of(name), type(TRUTHS[name])
    seconds = wo.LifeData(3600 * data.time, data.event, count=data.count, mode=data.mode)
    model = wo.LifeModel(seconds, family=family)
    columns = ["estimate", "lower", "upper"]
    hours = fit_of(name, "mle").quantile(0.1)[columns]
    assert_allclose(model.estimate().quantile(0.1)[columns] / 3600, hours, rtol=1e-6)
    theirs, ours = (x.quantile(0.1) for x in (model.sample(**QUIET), fit_of(name, "nuts")))
    width = (ours["upper"] - ours["lower"]).item()
    assert abs(theirs["estimate"].item() / 3600 - ours["estimate"].item()) < 0.04 * width


@every_kind
def test_a_composition_beats_the_plain_family_which_suggests_it(name):
    data = wo.plans.TypeI(1500, stop_time=100).simulate(TRUTHS[name], seed=1)
    (caution,) = wo.WeibullModel(data).estimate().cautions
    assert f"try family=wearout.{name}(" in caution
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ranking = wo.compare_models(data, ["weibull", type(TRUTHS[name])], criterion="aic")
    assert ranking.summary().index[0].startswith(name.title())
    assert ["constant share" in str(x.message) for x in caught] == [True] * (name == "competing")


def test_a_plateau_raises_few_false_alarms_and_a_wrong_base_is_still_caught():
    def misfits(truth, seed, plan=PLAN):
        mle = wo.LifeModel(plan.simulate(truth, seed=seed), family=wo.limited("weibull")).estimate()
        return "misfit" in [x.kind for x in mle.cautions]

    # At a level of 5%, more than 8 of 80 have a chance of 2%.
    assert sum(misfits(TRUTHS["limited"], seed) for seed in range(80)) <= 8
    wrong = wo.limited(type(TRUTHS["mixture"]))(fraction=0.5, **TRUTHS["mixture"].params)
    assert misfits(wrong, 1, wo.plans.TypeI(200, stop_time=300))


@every_composition
def test_a_study_and_a_plan_take_it(name):
    study = wo.simulation_study(
        TRUTHS[name], PLAN, "mle", quantities=["reliability(50)"], replicates=30, seed=1
    )
    row = study.summary().iloc[-1]
    assert row["truth"] == pytest.approx(scipy_sf(name, TRUTHS[name].params, 50))
    assert abs(row["bias"]) < 0.03
    planned = wo.compare_plans(TRUTHS[name], PLAN, replicates=60, seed=1).summary().iloc[0]
    # The spread of 60 estimates has a relative error of 9%.
    assert planned["se_log"] == pytest.approx(planned["rmse_log"], rel=0.3)


@every_kind
def test_the_command_line_fits_it(name, tmp_path, capsys):
    data, file = data_of(name), tmp_path / "lives.csv"
    frame = data.to_frame().drop(columns=["lower", "upper", "entry"])
    frame.assign(time=data.time, event=data.event).to_csv(file, index=False)
    text = "competing(weibull)" if name == "competing" else TRUTHS[name].name
    assert not main(["fit", str(file), "--model", text, "--method", "mle", "--at", "50"])
    assert f"log-likelihood {fit_of(name, 'mle').loglik:.4f}" in capsys.readouterr().out


@every_composition
def test_observe_and_from_pymc_take_it(name):
    truth, data, fit = TRUTHS[name], data_of(name), fit_of(name, "nuts")
    with pm.Model() as model:
        wo.observe("y", data, type(truth), **truth.params)
    found = model.compile_logp(mode="FAST_COMPILE")({})
    assert found == pytest.approx(fit.model.loglik(**truth.params))
    again = wo.from_pymc(fit.idata, data, type(truth))
    assert_allclose(again.reliability(50)["estimate"], fit.reliability(50)["estimate"])


@every_composition
def test_a_formula_stretches_every_part_and_fixed_values_hold(name):
    truth = TRUTHS[name]
    relation = wo.Accelerated(truth, "x", {"x": -0.4})
    data = wo.plans.TypeI(400, stop_time=100).simulate(relation, at={"x": [0, 1]}, seed=1)
    shape = truth.parameters[-2]
    fixed = {shape: truth.params[shape]}
    mle = wo.LifeModel(data, formula="x", fixed=fixed, family=type(truth)).estimate()
    assert mle.params[shape] == fixed[shape]
    table = mle.parameters(at={"x": 0}, prob=0.999).drop(shape)
    true = [truth.params[key] for key in table.index]
    assert ((table["lower"] < true) & (true < table["upper"])).all()
    assert abs(mle.params["x"] + 0.4) < 3.3 * mle.summary().loc["x", "se"]


def test_known_modes_are_separate_weibull_fits():
    data, mle = data_of("competing"), fit_of("competing", "mle")
    laws = {}
    for mode in "ab":
        lives = (x.repeat(data.count) for x in (data.time, data.mode != mode))
        shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(*lives), floc=0)
        laws[mode] = stats.weibull_min(shape, scale=scale)
        found = mle.reliability(60, of=mode)["estimate"].item()
        assert found == pytest.approx(laws[mode].sf(60), rel=1e-4)
    assert mle.quantile(0.1, of=["a", "b"]).equals(mle.quantile(0.1))
    a, b = weibull(mle.params, "a_"), weibull(mle.params, "b_")
    for t, age in ((60, 0), (np.inf, 0), (30, 100)):
        chance = integrate.quad(lambda x: a.pdf(x) * b.sf(x), age, min(age + t, 400))[0]
        found = mle.incidence(t, age, of="a")["estimate"].item()
        assert found == pytest.approx(chance / a.sf(age) / b.sf(age), rel=1e-6)
    assert mle.incidence(60, share=True)["estimate"].sum() == pytest.approx(1)
    assert mle.incidence(0, 10, share=True)["estimate"].isna().all()
    labels = [line.get_label() for line in mle.plot_probability().lines]
    assert {"a alone", "b alone"} < set(labels)


def test_forecasts_by_mode_add_up_to_the_total():
    fit = fit_of("competing", "nuts")
    means = [fit.forecast([10, 40], of=of)["mean"] for of in ("a", "b", None)]
    assert_allclose(means[0] + means[1], means[2], rtol=1e-9)


def test_a_formula_may_move_one_mode_alone():
    plan, parts = wo.plans.TypeI(400, stop_time=100), []
    for x in (0, 1):
        truth = type(TRUTHS["competing"])(**TRUTHS["competing"].params | {"b_scale": 80 / 2**x})
        parts.append(plan.simulate(truth, seed=x))
    columns = [np.concatenate([getattr(x, n) for x in parts]) for n in ("time", "mode", "count")]
    x = np.repeat([0, 1], [part.n_rows for part in parts])
    time, mode, count = columns
    data = wo.LifeData(time, mode != "", mode=mode, count=count, covariates={"x": x})
    mle = wo.LifeModel(data, formula={"b_life": "x"}, family=wo.competing("weibull")).estimate()
    alone = wo.LifeData(time, mode == "b", count=count, covariates={"x": x})
    assert mle.params["b_life:x"] == pytest.approx(
        wo.WeibullModel(alone, formula="x").estimate().params["x"], rel=1e-6
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [*((name, {"method": "metropolis"}) for name in TRUTHS), ("shifted", {"engine": "pymc"})],
)
def test_other_samplers_agree_with_the_default(name, options):
    fit = fit_of(name, "nuts")
    with warnings.catch_warnings(action="ignore", category=wo.ConvergenceWarning):
        other = fit.model.sample(1500, chains=2, seed=1, progressbar=False, **options)
    ours, theirs = (x.summary(prob=0.68, kind="eti") for x in (fit, other))
    # The error of a median is 1.25 deviations over the root of the effective size.
    error = 1.25 * np.sqrt(1 / ours["ess_bulk"] + 1 / theirs["ess_bulk"])
    deviation = (ours["upper"] - ours["lower"]) / 2
    assert (abs(ours["estimate"] - theirs["estimate"]) < 4 * error * deviation).all()


@every_kind
def test_a_b_life_may_be_fixed(name):
    of = {"mixture": "b", "competing": "b"}.get(name)
    key = 'quantile(0.1, of="b")' if of else "quantile(0.1)"
    b10 = 1.05 * fit_of(name, "mle").quantile(0.1, of=of)["estimate"].item()
    mle = wo.LifeModel(data_of(name), fixed={key: b10}, family=type(TRUTHS[name])).estimate()
    p = mle.model.family.member(mle.result.point).params
    assert (weibull(p, "b_").sf(b10) if of else scipy_sf(name, p, b10)) == pytest.approx(0.9)
    assert 0 < fit_of(name, "mle").loglik - mle.loglik < 2


def test_a_prior_may_be_on_the_b_life_of_a_limited_population():
    priors = {"quantile(0.25)": LogNormal(np.log(55), 0.01)}
    model = wo.LifeModel(data_of("limited"), priors, family=wo.limited("weibull"))
    fit = model.sample(**QUIET | {"draws": 1000})
    draws = fit.parameters(draws=True)
    p = {name: draws.sel(parameter=name).to_numpy() for name in fit.model.family.parameters}
    log_b25 = np.log(weibull(p).ppf(0.25 / p["fraction"]))
    assert_allclose([log_b25.mean(), log_b25.std()], [np.log(55), 0.01], atol=0.0015)
    assert fit.convergence.ok


@pytest.mark.parametrize(
    ("name", "priors", "fixed", "message"),
    [
        ("limited", {"quantile(0.1)": LogNormal(3, 1)}, {"fraction": 0.05}, "cannot hold with"),
        ("shifted", {"cdf(5)": Beta(1, 9)}, {"threshold": 10}, "cannot hold with"),
        ("mixture", {"quantile(0.1)": LogNormal(3, 1)}, {}, r'quantile\(0.1, of="a"\)'),
        ("competing", {"quantile(0.1)": LogNormal(3, 1)}, {}, r'quantile\(0.1, of="a"\)'),
    ],
)
def test_a_b_life_that_sets_no_parameter_is_refused(name, priors, fixed, message):
    with pytest.raises(wo.DataError, match=message):
        wo.LifeModel(data_of(name), priors, fixed=fixed, family=type(TRUTHS[name])).sample(**QUIET)


def test_like_parts_keep_their_order_in_every_draw():
    lives = np.random.default_rng(1).weibull(2, 40)
    model = wo.LifeModel(wo.LifeData(lives), family=type(TRUTHS["mixture"]))
    with warnings.catch_warnings(action="ignore"):
        fit = model.sample(target_accept=0.8, **QUIET)
    first, second = (fit.quantile(0.5, of=of, draws=True) for of in "ab")
    assert (first <= second).all()


def test_chains_on_different_peaks_are_reported():
    fit = fit_of("mixture", "nuts")
    points = fit.result.run.points.copy()
    points[0, :, 0] += 3
    split = fit.model.posterior_of(fit.result.settings, fit.result.run._replace(points=points))
    (caution,) = (x for x in split.cautions if x.kind == "several peaks")
    assert "differ in a_weight." in caution


def test_an_unbounded_likelihood_gives_no_estimate():
    rng = np.random.default_rng(1)
    model = wo.LifeModel(wo.LifeData(10 + rng.weibull(0.7, 60)), family=wo.shifted("weibull"))
    with pytest.raises(wo.NoEstimateError, match="threshold closes on the first failure"):
        model.estimate()
    outlier = wo.LifeData([*stats.weibull_min(6).ppf(np.linspace(0.02, 0.98, 25)), 9.0])
    with pytest.raises(wo.NoEstimateError, match="closes on one or two failures"):
        wo.LifeModel(outlier, family=type(TRUTHS["mixture"])).estimate()


def test_what_the_data_do_not_identify_is_said_and_its_interval_reaches_the_edge():
    early = wo.plans.TypeI(400, stop_time=25).simulate(TRUTHS["limited"], seed=4)
    narrow = wo.LifeData(100 * np.random.default_rng(4).weibull(30, 40))
    for data, family, name, end in (
        (early, wo.limited("weibull"), "fraction", "upper"),
        (narrow, wo.shifted("weibull"), "threshold", "lower"),
    ):
        with warnings.catch_warnings(action="ignore"):
            mle = wo.LifeModel(data, family=family).estimate()
        assert mle.summary().loc[name, end] == family.edges[name]
        assert {"not identified", "edge"} & {x.kind for x in mle.cautions}
        fit = mle.model.sample(**QUIET | {"draws": 2000})
        assert f"do not identify {name}" in " ".join(fit.cautions)


def test_a_quantile_that_is_never_reached_is_infinite_and_said_so():
    for method in ("mle", "nuts"):
        fit = fit_of("limited", method)
        for question in (lambda fit: fit.quantile(0.6), lambda fit: fit.mean_life()):
            with pytest.warns(wo.InferenceWarning, match="is infinite, because some units never"):
                assert np.isinf(question(fit)[["estimate", "lower"]]).all(axis=None)
        near = fit.quantile(fit.summary().loc["fraction", "estimate"] + 0.01).iloc[0]
        assert near["lower"] < near["estimate"] == np.inf


def test_a_mode_that_never_occurred_is_named():
    data = wo.LifeData([3, 5, 8, 9, 12, 20], [1, 1, 1, 1, 1, 0], mode="a")
    model = wo.LifeModel(data, family=type(TRUTHS["competing"]))
    with pytest.raises(wo.NoEstimateError, match="no unit failed by b"):
        model.estimate()
    fit = model.sample(**QUIET)
    assert "No unit failed by b" in " ".join(fit.cautions)
    assert fit.convergence.ok


def test_right_truncation_recovers_the_life_that_ignoring_it_misses():
    rng = np.random.default_rng(1)
    lives, cutoff = 10 * rng.weibull(2, 3000), rng.uniform(3, 15, 3000)
    data = wo.LifeData(lives[lives < cutoff], cutoff=cutoff[lives < cutoff])
    mle = wo.WeibullModel(data).estimate()
    law = weibull(mle.params)
    assert mle.loglik == pytest.approx((law.logpdf(data.time) - law.logcdf(data.cutoff)).sum())
    assert abs(mle.params["scale"] - 10) < 3 * mle.summary().loc["scale", "se"]
    assert mle.cautions == []
    assert abs(mle.residuals()["residual"].mean()) < 0.05
    points = max((line.get_xydata() for line in mle.plot_probability().lines), key=len)
    assert_allclose(points[:, 1], law.cdf(points[:, 0]), atol=0.03)
    with pytest.raises(wo.DataError, match="cutoff"):
        wo.WeibullModel(data, priors="jeffreys").sample(method="exact")


def test_truncation_with_no_peak_has_no_estimate():
    with pytest.raises(wo.NoEstimateError, match="scale runs to infinity"):
        wo.WeibullModel(wo.LifeData([6, 8, 9, 9.5, 9.9], cutoff=10)).estimate()


def test_the_generalized_gamma_has_scipys_likelihood_at_a_negative_q():
    fans = wo.datasets.load("generator_fans")
    mle = wo.GeneralizedGammaModel(fans).estimate()
    mu, sigma, q = mle.params.values()
    law = stats.gengamma(q**-2, q / sigma, scale=np.exp(mu + sigma * np.log(q**2) / q))
    expected = np.where(fans.event, law.logpdf(fans.time), law.logsf(fans.time)).sum()
    assert mle.loglik == pytest.approx(expected, abs=1e-9)
    assert q == pytest.approx(-1.7639, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "options", "modes"),
    [
        ("Hours,Cause/450,Bearing/1000,none/700,Seal", {}, ["Bearing", "", "Seal"]),
        ("Hours,Failure mode/450,Bearing/1000,/700,unknown", {}, ["Bearing", "", ""]),
        ("time,event,mode/450,1,C/1000,0,/700,1,a|C", {}, ["C", "", "C|a"]),
        ("time,how/450,1/1000,-/700,2", {"mode": "how"}, ["1", "", "2"]),
        (
            "time,Cause/450,Seal/1000,ok/700,seal",
            {"working": "ok", "mode": "Cause"},
            ["Seal", "", "Seal"],
        ),
    ],
)
def test_the_reader_finds_modes(text, options, modes):
    data = wo.read_data(io.StringIO(text.replace("/", "\n")), **options)
    assert (data.event.tolist(), data.mode.tolist()) == ([True, False, True], modes)


def test_a_mode_column_is_still_a_covariate_and_a_cutoff_is_read_by_name():
    text = "time,event,mode,seen\n1,1,eco,9\n3,1,eco,\n4,1,turbo,9\n8,1,turbo,9"
    mle = wo.ExponentialModel(wo.read_data(io.StringIO(text)), formula="mode").estimate()
    assert mle.params["mode[T.turbo]"] == pytest.approx(np.log(3))
    assert wo.read_data(io.StringIO(text), cutoff="seen").cutoff.tolist() == [9, np.inf, 9, 9]


@pytest.mark.parametrize(
    ("text", "role", "message"),
    [
        ("time1,time2,x/1,2,a", "mode", "only with rows of single units"),
        ("start,end,x/2020-01-01,2020-02-01,50", "cutoff", "does not go with dates"),
    ],
)
def test_a_mode_or_cutoff_that_the_layout_cannot_have_is_refused(text, role, message):
    text = text.replace("/", "\n")
    with pytest.raises(wo.DataError, match=message):
        wo.read_data(io.StringIO(text), **{role: "x"})
    assert wo.read_data(io.StringIO(text)).n_units == 1


@every_kind
def test_priors_are_compared(name):
    model = fit_of(name, "nuts").model
    shape = model.family.parameters[-2]
    priors = {"default": None, "steep": {shape: LogNormal(np.log(9), 0.02)}}
    with warnings.catch_warnings(action="ignore"):
        compared = wo.compare_priors(model, priors, **QUIET)
    usual, steep = (compared.fits[x].summary().loc[shape, "estimate"] for x in priors)
    assert usual < 7 < steep


def test_a_label_with_a_slash_is_fitted_and_saved():
    data, file = wo.LifeData([1, 2, 3, 6], mode=["open/short"] * 3 + ["wear"]), io.BytesIO()
    wo.LifeModel(data, family=wo.competing("exponential")).estimate().save(file)
    again = wo.load(file)
    assert again.params == pytest.approx({"open|short_scale": 4, "wear_scale": 12})
    assert again.mean_life(of="open/short")["estimate"].item() == pytest.approx(4)
    assert again.model.priors["open|short_scale"].mu < again.model.priors["wear_scale"].mu


def test_a_limited_mode_of_a_limited_life_has_the_product_of_their_fractions():
    family = wo.limited(wo.competing(a=wo.limited("exponential"), b="exponential"))
    life = family(fraction=0.5, a_fraction=0.4, a_scale=2, b_scale=3).life_named("a")
    assert_allclose(life.cdf([1, 1e3]), 0.2 * stats.expon.cdf([1, 1e3], scale=2))


def assert_forecast_follows_the_risk(fit, at):
    """Among so many units, the share that fail is as uncertain as their risk, and no more."""
    found = fit.forecast(40, {"age": 30, "count": 10**6, **at}, seed=1).iloc[0, :3] / 1e6
    assert_allclose(found, fit.cdf(40, 30, at=at or None).iloc[0, :3], atol=0.03)


def test_a_forecast_from_modes_that_no_failure_names_stays_near_the_data():
    family = wo.competing(a="weibull", b="weibull")
    lives = family(a_shape=1.6, a_scale=130, b_shape=3.5, b_scale=110).rvs(200, seed=0)
    assert_forecast_follows_the_risk(wo.LifeModel(wo.LifeData(lives), family=family).estimate(), {})


def test_a_forecast_keeps_a_threshold_that_a_formula_moves_among_the_early_ages():
    rng = np.random.default_rng(0)
    x = rng.choice([1.0, 2, 4], 80)
    lives = (8 + 100 * rng.weibull(2.5, 80)) * np.exp(0.2 * (x - 2))
    data = wo.LifeData(lives.clip(max=130), lives < 130, covariates={"x": x})
    fit = wo.LifeModel(data, family=wo.shifted("weibull"), formula="x").estimate()
    assert_forecast_follows_the_risk(fit, {"x": 2})


def test_a_forecast_before_the_plateau_of_a_limited_life_stays_near_the_data():
    family = wo.limited("weibull")
    lives = family(fraction=0.3, shape=2, scale=85).rvs(500, seed=3)
    fit = wo.LifeModel(wo.LifeData(lives.clip(max=70), lives < 70), family=family).estimate()
    assert_forecast_follows_the_risk(fit, {})
