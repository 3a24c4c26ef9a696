"""A user's family: its checks, its model without a subclass, and the spellings of version 0.1."""

import pickle

import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from own_families import CutLogistic, Delayed, LinearHazard
from scipy import optimize, special, stats

import wearout as wo
from wearout._cli import main
from wearout.likelihoods.families import catalogue

FANS = wo.datasets.load("generator_fans")


class Released(wo.families.Family):
    """A lognormal life, with every hook under the name that version 0.1 gave it."""

    name = "released"
    parameters = ("centre", "width")
    _real = ("centre",)
    _anchor = "centre"
    _scales = True

    @staticmethod
    def _logsf(t, centre, width):
        return pt.log(pt.erfc((pt.log(t) - centre) / width / np.sqrt(2)) / 2)

    @staticmethod
    def _logcdf(t, centre, width):
        return Released._logsf(1 / t, -centre, width)

    @staticmethod
    def _logpdf(t, centre, width):
        return -(((pt.log(t) - centre) / width) ** 2) / 2 - pt.log(t * width * np.sqrt(2 * np.pi))

    @staticmethod
    def _log_hazard(t, centre, width):
        return Released._logpdf(t, centre, width) - Released._logsf(t, centre, width)

    @staticmethod
    def _start(spread):
        return {"width": spread}

    @staticmethod
    def _pivot(u, log_time, shapes):
        return log_time - u * shapes["width"]

    @staticmethod
    def _log_quantile(log_odds, centre, width):
        return centre + width * pt.sign(log_odds) * -pt.ndtri_exp(-pt.softplus(abs(log_odds)))

    def _log_moment(self, order):
        return order * self.centre + (order * self.width) ** 2 / 2


class ReleasedModel(wo.LifeModel):
    family = Released
    _shape_priors = {"width": wo.priors.Gamma(3, 2)}  # noqa: RUF012


@pytest.mark.parametrize(
    "family", [*catalogue().values(), Released, Delayed, LinearHazard, CutLogistic]
)
def test_right_families_pass_the_battery(family):
    assert wo.check_family(family) is None


@pytest.mark.parametrize(
    ("hook", "wrong"),
    [
        ("_logpdf", staticmethod(lambda t, scale: -t / scale)),
        ("_logsf", staticmethod(lambda t, scale: -1.01 * t / scale)),
        ("_logcdf", staticmethod(lambda t, scale: pt.log1mexp(-2 * t / scale))),
        ("log_survival", staticmethod(lambda t, scale: pt.log(1 + pt.expm1(-t / scale)))),
        ("log_failure", staticmethod(lambda t, scale: pt.log(1 - pt.exp(-t / scale)))),
        ("log_hazard", staticmethod(lambda t, scale: pt.log(scale))),
        ("log_quantile", staticmethod(lambda log_odds, scale: log_odds + pt.log(scale))),
        ("log_moment", lambda self, order: order * np.log(self.scale) + special.gammaln(order)),
        ("time_units", {"scale": "1/time"}),
    ],
)
def test_the_battery_names_the_formula_that_is_wrong(hook, wrong):
    with pytest.raises(wo.DataError, match=rf"{hook}(\)| \(or \w+\))? disagrees"):
        wo.check_family(type("Wrong", (wo.families.Exponential,), {hook: wrong}))


def test_a_parameter_may_be_a_fraction():
    class Geometric(wo.families.Family):
        """The exponential-geometric life."""

        name, parameters, fraction_parameters = "geometric", ("p", "scale"), ("p",)

        @staticmethod
        def log_survival(t, p, scale):
            return -pt.log1p(pt.expm1(t / scale) / (1 - p))

        @staticmethod
        def log_failure(t, p, scale):
            return pt.log1mexp(-t / scale) - pt.log1p(-p * pt.exp(-t / scale))

        @staticmethod
        def log_density(t, p, scale):
            return pt.log((1 - p) / scale) - t / scale - 2 * pt.log1p(-p * pt.exp(-t / scale))

    with pytest.raises(ValueError, match="between 0 and 1"):
        Geometric(p=1.5, scale=1)
    rng = np.random.default_rng(1)
    lives = rng.exponential(10 / rng.geometric(0.3, 500))
    fit = wo.LifeModel(wo.LifeData(lives), family=Geometric).estimate()

    def loss(x):
        left = np.exp(-lives / x[1])
        return -np.log((1 - x[0]) / x[1] * left / (1 - x[0] * left) ** 2).sum()

    best = optimize.minimize(loss, [0.7, 10], method="Nelder-Mead").x
    assert_allclose(list(fit.params.values()), best, rtol=1e-3)


def test_a_missing_formula_is_refused_at_once():
    members = {"parameters": ("a", "b"), "_logsf": abs, "log_density": abs}
    with pytest.raises(wo.DataError, match=r"log_failure \(or _logcdf\)"):
        type("Named", (wo.families.Family,), {"name": "named", **members})
    nameless = type("Nameless", (wo.families.Family,), members)
    for use in (lambda: nameless(a=1, b=1), lambda: wo.LifeModel(FANS, family=nameless)):
        with pytest.raises(wo.DataError, match=r"log_failure \(or _logcdf\)"):
            use()


def test_every_hook_of_the_first_release_is_used():
    for old, new in (
        ("_start", "starting_shapes"),
        ("_pivot", "pivot"),
        ("_log_moment", "log_moment"),
    ):
        assert vars(Released)[old] is vars(Released)[new]
    life, law = Released(centre=-1, width=0.5), stats.lognorm(0.5, scale=np.exp(-1))
    assert_allclose([life.ppf(0.1), life.var()], [law.ppf(0.1), law.var()])
    model = ReleasedModel(FANS)
    assert model.priors["width"] == wo.priors.Gamma(3, 2)
    expected = wo.LogNormalModel(FANS).estimate().params
    assert_allclose([*model.estimate().params.values()], [*expected.values()], rtol=1e-6)


@pytest.mark.parametrize("family", ["weibull", "Weibull", wo.families.Weibull])
def test_a_name_or_a_class_gives_the_published_model(family):
    assert wo.LifeModel(FANS, family=family).priors == wo.WeibullModel(FANS).priors


@pytest.fixture(scope="module")
def data():
    return wo.LifeData(LinearHazard(a=1, b=4).rvs(150, seed=1))


def test_a_family_with_no_model_class_is_saved_pickled_and_compared(data, tmp_path):
    mle = wo.LifeModel(data, family=LinearHazard).estimate()
    mle.save(tmp_path / "own.nc")
    for again in (wo.load(tmp_path / "own.nc"), pickle.loads(pickle.dumps(mle))):
        assert (again.model.family, again.params) == (LinearHazard, mle.params)
    compared = wo.compare_models(data, [LinearHazard, "exponential"], criterion="aic")
    assert compared.best.params == pytest.approx(mle.params)


def test_it_is_studied_and_elicited():
    truth = LinearHazard(a=1, b=4)
    study = wo.simulation_study(
        truth, wo.plans.TypeI(300, stop_time=1), ["mle"], replicates=20, seed=1, progressbar=False
    )
    table = study.summary().reset_index().set_index("quantity")
    assert_allclose(table.loc[["a", "b"], "mean"], [1, 4], rtol=0.15)
    expert = wo.elicit(LinearHazard, ranges={"a": (0.5, 2), "b": (1, 9)})
    assert set(expert.priors) == {"a", "b"}


def test_the_command_line_finds_it_by_name(data, tmp_path, capsys):
    np.savetxt(file := tmp_path / "lives.csv", data.time, header="time", comments="")
    assert main(["fit", str(file), "--model", "linear_hazard", "--method", "mle"]) == 0
    assert "LinearHazard" in capsys.readouterr().out


def test_a_hazard_keeps_its_digits_far_out_though_the_family_gives_no_formula_for_it():
    class Makeham(wo.families.Family):
        name = "makeham"
        parameters = ("shape", "scale", "rate")

        @staticmethod
        def log_survival(t, shape, scale, rate):
            return -rate * t - shape * pt.expm1(t / scale)

        @staticmethod
        def log_failure(t, **p):
            return pt.log1mexp(Makeham.log_survival(t, **p))

        @staticmethod
        def log_density(t, shape, scale, rate):
            hazard = pt.logaddexp(pt.log(rate), pt.log(shape) - pt.log(scale) + t / scale)
            return hazard + Makeham.log_survival(t, shape, scale, rate)

    wo.check_family(Makeham)
    t = np.array([10, 1e4, 3e4, 4e4, 1e5, 1e6])
    life = Makeham(shape=0.01, scale=1500, rate=3e-5)
    assert_allclose(life.hazard(t), 3e-5 + 0.01 / 1500 * np.exp(t / 1500), rtol=1e-8)
