import json
import pickle
import re
from html import unescape

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import wearout as wo
from wearout._cli import main
from wearout.likelihoods.axes import Pen

pytestmark = pytest.mark.filterwarnings("ignore::wearout.InferenceWarning")

QUIET = {"seed": 1, "progressbar": False}
EARLY = [2, 70, 120, 150, 175, 185, 190, 200, 210, 225]
WEAK_FEW = wo.LifeData([*EARLY, 65_000], [1] * 10 + [0], count=[1] * 10 + [4000])
FANS = wo.datasets.load("generator_fans")


def lives(shape, scale, n):
    """A sample with no noise: evenly spaced quantiles of the Weibull distribution."""
    return stats.weibull_min(shape, scale=scale).ppf((np.arange(n) + 0.5) / n)


def kinds(fit):
    return [caution.kind for caution in fit.cautions]


def only(fit, kind):
    (caution,) = (caution for caution in fit.cautions if caution.kind == kind)
    return caution


def words(text):
    return " ".join(unescape(re.sub(r"</?[a-z][^>]*>", " ", text)).split())


def with_an_idle_level(levels=("A", "B", "C")):
    time = np.r_[lives(2, 1000, 20), lives(2, 1500, 20), [800] * 20]
    covariates = {"supplier": np.repeat(levels, 20), "load": np.tile([1, 2, 3, 4], 15)}
    return wo.LifeData(time, np.arange(60) < 40, covariates=covariates)


def two_suppliers(n=30):
    return np.r_[lives(1.2, 1000, n), lives(3, 2000, n)], {"supplier": np.repeat(["A", "B"], n)}


def test_a_clean_fit_shows_no_caution():
    model = wo.WeibullModel(FANS)
    for fit in (model.estimate(), model.sample(**QUIET)):
        assert fit.cautions == []
        assert "Caution" not in repr(fit) + fit._repr_html_()


def test_a_prior_against_the_data_shows_wherever_the_answer_does(tmp_path, capsys):
    fit = wo.WeibullModel(WEAK_FEW, "moderate").sample(**QUIET)
    assert kinds(fit) == ["prior conflict", "misfit"]
    fit.report(tmp_path / "r.html")
    top = (tmp_path / "r.html").read_text().split("<h2>")[0]
    assert 'class="passed"' not in top
    for shown in (repr(fit), fit._repr_html_(), top):
        assert all(caution in words(shown) for caution in fit.cautions)

    fit.save(tmp_path / "fit.nc")
    assert wo.load(tmp_path / "fit.nc").cautions == fit.cautions
    assert [caution.kind for caution in pickle.loads(pickle.dumps(fit.cautions))] == kinds(fit)

    WEAK_FEW.to_frame().to_csv(tmp_path / "d.csv", index=False)
    command = ["fit", str(tmp_path / "d.csv"), "--seed", "1", "--prior", "moderate"]
    assert main(command) == 0
    assert f"Caution: {fit.cautions[0]}" in words(capsys.readouterr().out)
    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["cautions"][0], found["caution_kinds"]) == (fit.cautions[0], kinds(fit))


def test_a_chosen_prior_does_not_hide_a_default_that_conflicts():
    model = wo.WeibullModel(WEAK_FEW, {"shape": wo.priors.LogNormal(-1.5, 1)})
    fit = model.replace(moderate=True).sample(**QUIET)
    assert "puts scale between" in only(fit, "prior conflict")


def test_a_conflict_on_many_rows_has_the_p_value_of_normal_theory():
    time = lives(1, 1000, 10_000)
    # The log of the scale has a standard error of 0.01, so this prior is 3 joint errors away.
    prior = wo.priors.LogNormal(np.log(time.mean()) + 3 * np.hypot(0.01, 0.01), 0.01)
    fit = wo.ExponentialModel(wo.LifeData(time), {"scale": prior}).sample(**QUIET)
    assert fit.prior_conflict().p_value == pytest.approx(2 * stats.norm.sf(3), rel=0.05)


def test_a_prior_that_agrees_but_outweighs_the_data_is_named():
    fit = wo.WeibullModel(FANS, {"shape": wo.priors.LogNormal(0, 0.05)}).sample(**QUIET)
    assert kinds(fit) == ["prior decides"]
    assert "decides shape:" in fit.cautions[0]


def test_one_inspection_leaves_the_shape_to_its_prior():
    data = wo.LifeData.from_intervals([0, 500], [500, np.inf], count=[30, 70])
    assert "shape" in only(wo.WeibullModel(data).sample(**QUIET), "prior decides")


def test_draws_that_have_not_converged_are_a_caution():
    with pytest.warns(wo.ConvergenceWarning):
        fit = wo.WeibullModel(FANS).sample(20, **QUIET)
    assert only(fit, "convergence") == str(fit.convergence)
    assert repr(fit).count("checks failed") == 1


@pytest.mark.parametrize(
    ("fixed", "basis"), [(None, "the shape's prior"), ({"shape": 2}, "the assumed shape")]
)
def test_with_no_failures_other_times_rest_on_the_shape(fixed, basis):
    data = wo.LifeData([1000], [0], count=[10], unit="hours")
    caution = only(wo.WeibullModel(data, fixed=fixed).sample(**QUIET), "no failures")
    assert f"test time, 1,000 hours. An answer at any other time rests on {basis}." in caution


@pytest.mark.parametrize("model", [wo.WeibullModel, wo.LogNormalModel, wo.ExponentialModel])
@pytest.mark.parametrize("formula", ["supplier", "load + supplier", "supplier * load"])
@pytest.mark.parametrize("levels", ["ABC", "BCA"])
def test_the_mle_names_a_level_with_no_failures(model, formula, levels):
    named = f"no unit failed at supplier = '{levels[2]}', so the data only bound"
    with pytest.raises(wo.NoEstimateError, match=named):
        model(with_an_idle_level(list(levels)), formula=formula).estimate()


@pytest.mark.parametrize("method", ["nuts", "metropolis"])
def test_the_posterior_names_a_level_with_no_failures(method):
    fit = wo.WeibullModel(with_an_idle_level(), formula="supplier").sample(method=method, **QUIET)
    assert "supplier = 'C', so the data only bound" in only(fit, "level without failures")


def test_a_stress_with_no_failures_is_unbounded_only_if_the_others_leave_it_free():
    with pytest.raises(wo.NoEstimateError, match="no unit failed at supplier = 1, so"):
        wo.WeibullModel(with_an_idle_level([2, 2, 1]), formula="power(supplier)").estimate()
    # No motorette failed at 150 degrees, but three other levels set the slope.
    model = wo.WeibullModel(wo.datasets.load("motorettes"), formula="arrhenius(celsius)")
    assert model.estimate().cautions == []


def test_an_empty_cell_matters_only_with_an_interaction():
    covariates = {"maker": np.repeat(list("aabb"), 10), "site": np.repeat(list("xyxy"), 10)}
    time = np.r_[np.tile(lives(2, 1000, 10), 3), [300] * 10]
    data = wo.LifeData(time, np.arange(40) < 30, covariates=covariates)
    assert wo.WeibullModel(data, formula="maker + site").estimate().cautions == []
    with pytest.raises(wo.NoEstimateError, match="at maker = 'b', site = 'y', so"):
        wo.WeibullModel(data, formula="maker * site").estimate()


def test_a_level_that_had_all_failed_when_inspected_is_bounded_from_above():
    time = lives(2, 1000, 20)
    covariates = {"lot": ["good"] * 20 + ["bad"] * 5}
    data = wo.LifeData.from_intervals([*time, *[0] * 5], [*time, *[90] * 5], covariates=covariates)
    with pytest.raises(wo.NoEstimateError, match=r"lot = 'bad', so .* from above"):
        wo.WeibullModel(data, formula="lot").estimate()


def test_pairs_name_a_level_with_no_failures():
    shocks = np.random.default_rng(1).exponential(1000, (3, 60))
    failed = np.arange(60) < 40
    times = np.where(failed, np.minimum(shocks[:2], shocks[2]), 500)
    data = wo.PairedData(*times, failed, failed, covariates={"lot": np.repeat(list("ABC"), 20)})
    model = wo.MarshallOlkinModel(data, formula="lot", effects="shared")
    with pytest.raises(wo.NoEstimateError, match="no unit failed at lot = 'C'"):
        model.estimate()
    assert "lot = 'C'" in only(model.sample(**QUIET), "level without failures")


@pytest.mark.parametrize("model", [wo.WeibullModel, wo.LogNormalModel])
def test_suppliers_of_unlike_shapes_are_named(model):
    time, covariates = two_suppliers()
    model = model(wo.LifeData(time, covariates=covariates), formula="supplier")
    for fit in (model.estimate(), model.sample(**QUIET)):
        caution = only(fit, "misfit")
        assert "spread of life differs with supplier" in caution
        assert "most at supplier = 'A' and least at supplier = 'B'" in caution


def test_unlike_shapes_show_through_inspections_and_on_many_rows():
    time, covariates = two_suppliers(50)
    lower = 400 * (time // 400)
    inspected = wo.LifeData.from_intervals(lower, lower + 400, covariates=covariates)
    time, covariates = two_suppliers(40_000)
    ends = np.random.default_rng(1).uniform(0, 2000, len(time))
    large = wo.LifeData(np.minimum(time, ends), time <= ends, covariates=covariates)
    for data in (inspected, large):
        fit = wo.WeibullModel(data, formula="supplier").estimate()
        assert "most at supplier = 'A'" in only(fit, "misfit")


def test_a_wrong_fixed_shape_has_the_p_value_of_a_likelihood_ratio():
    time = lives(1.6, 1000, 25)
    fit = wo.WeibullModel(wo.LifeData(time), fixed={"shape": 1}).estimate()
    free = stats.weibull_min(*stats.weibull_min.fit(time, floc=0)).logpdf(time).sum()
    ratio = 2 * (free - stats.expon(scale=time.mean()).logpdf(time).sum())
    # The test frees the shape and a bend, which exact quantiles hardly need, on 25 failures.
    expected = stats.chi2(2).sf(ratio / (1 + 3 / 25))
    caution = only(fit, "misfit")
    assert float(re.search(r"p = ([\d.]+)", caution)[1]) == pytest.approx(expected, rel=0.05)
    assert "with shape fixed" in caution


def test_a_wrong_relation_and_a_missing_interaction_are_named():
    volts, base = np.repeat([1.0, 2, 3], 20), np.tile(lives(3, 1, 20), 3)
    data = wo.LifeData(base * np.repeat([1000, 900, 100], 20), covariates={"volts": volts})
    fit = wo.WeibullModel(data, formula="power(volts)").estimate()
    assert "does not change with volts as the formula says" in only(fit, "misfit")

    covariates = {"volts": np.tile(volts, 2), "lot": np.repeat(["a", "b"], 60)}
    data = wo.LifeData(np.r_[base / volts, base / volts**3], covariates=covariates)
    fit = wo.WeibullModel(data, formula="power(volts) + lot").estimate()
    assert "the effect of volts depends on lot" in only(fit, "misfit")
    assert wo.WeibullModel(data, formula="power(volts) * lot").estimate().cautions == []


def test_a_pairs_misfit_names_its_component():
    rng = np.random.default_rng(1)
    first, common = rng.exponential(1000, 80), rng.exponential(5000, 80)
    data = wo.PairedData(np.minimum(first, common), np.minimum(lives(4, 900, 80), common))
    assert "fit component 2" in only(wo.MarshallOlkinModel(data).estimate(), "misfit")


def test_pairs_that_depend_on_each_other_in_another_way_are_a_misfit():
    rng = np.random.default_rng(1)
    scores = rng.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 100)
    # The margins are exponential and some pairs tie, just as the model expects.
    times = np.minimum(-stats.norm.logcdf(scores.T), rng.exponential(5, 100))
    fit = wo.MarshallOlkinModel(wo.PairedData(*times)).estimate()
    assert "after one component fails" in only(fit, "misfit")


def test_a_comparison_of_priors_and_the_tests_of_fit_name_the_level_too():
    model = wo.WeibullModel(with_an_idle_level(), formula="supplier")
    priors = {"default": None, "wide": {"shape": wo.priors.LogNormal(0, 2)}}
    comparison = wo.compare_priors(model, priors, at={"supplier": "C"}, **QUIET)
    assert "Caution: No unit failed at supplier = 'C'" in repr(comparison)
    with pytest.raises(wo.NoEstimateError, match="no unit failed at supplier = 'C'"):
        comparison.fits["default"].goodness_of_fit()


def test_a_right_model_is_cautioned_about_one_time_in_twenty():
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(200):
        life = 1000 * rng.weibull(2, 50)
        data = wo.LifeData(np.minimum(life, 1000), life < 1000)
        alarms += bool(wo.WeibullModel(data).estimate().cautions)
    low, high = stats.binom(200, 0.05).interval(0.995)
    assert low <= alarms <= high


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 1000), st.floats(-6, 6))
def test_cautions_do_not_depend_on_the_unit_of_time_or_the_order_of_rows(seed, digits):
    rng = np.random.default_rng(seed)
    life, order = rng.lognormal(0, 1, 60), rng.permutation(60)
    first = wo.WeibullModel(wo.LifeData(life)).estimate()
    second = wo.WeibullModel(wo.LifeData(life[order] * 10**digits)).estimate()
    assert first.cautions == second.cautions


@pytest.fixture(scope="module")
def motorettes():
    data = wo.datasets.load("motorettes")
    return wo.LogNormalModel(data, formula="arrhenius(celsius)")


@pytest.mark.parametrize(
    ("method", "kind", "name"),
    [
        ("nuts", "hdi", "highest-density"),
        ("nuts", "eti", "equal-tailed"),
        ("nuts", "lower", "one-sided lower"),
        ("mle", "transformed", "transformed Wald"),
        ("mle", "profile", "profile-likelihood"),
        ("mle", "bootstrap", "bootstrap"),
    ],
)
def test_a_band_and_a_table_of_one_kind_agree_and_say_so(motorettes, method, kind, name):
    fit = motorettes.sample(**QUIET) if method == "nuts" else motorettes.estimate(seed=1)
    table = fit.quantile(0.5, at={"celsius": 130}, kind=kind)
    ax = fit.plot_life_stress({"celsius": 130}, 0.5, kind=kind, ax=Figure().subplots())
    edges = [line.get_ydata()[0] for line in ax.lines[:2]]
    assert edges == pytest.approx(table[["lower", "upper"]].to_numpy()[0])
    assert f"95% {name}" in repr(table)
    assert f"95% {name}" in ax.get_legend().get_texts()[0].get_text()


def test_a_lower_bound_on_probability_paper_is_the_cautious_side():
    mle = wo.WeibullModel(FANS).estimate()
    time, failed = mle.plot_probability(kind="lower", ax=Figure().subplots()).lines[1].get_data()
    assert 1 - failed == pytest.approx(mle.reliability(time, kind="lower")["lower"].to_numpy())


@pytest.mark.parametrize(("kind", "name"), [(None, "highest-density"), ("eti", "equal-tailed")])
def test_one_report_uses_one_kind(motorettes, kind, name, tmp_path, monkeypatch):
    drawn = []

    def record(figure, *_, **__):
        drawn.extend(text.get_text() for text in figure.findobj(lambda x: hasattr(x, "get_text")))

    monkeypatch.setattr(Figure, "savefig", record)
    motorettes.sample(**QUIET).report(tmp_path / "r.html", at={"celsius": 130}, kind=kind)
    said = re.findall(r"95% ([\w-]+)", " ".join([*drawn, (tmp_path / "r.html").read_text()]))
    assert len(said) >= 6
    assert set(said) == {name, "probability"}


def test_a_warning_points_at_the_line_of_the_user():
    ax = Figure().subplots()
    ax.plot([1, 2], [1, 2])
    ax.set(xlabel="Time (hours)")
    with pytest.warns(wo.InferenceWarning, match="The axis was") as caught:
        Pen(ax).frame("Time (days)")
    assert caught[0].filename == __file__
