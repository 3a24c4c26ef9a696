"""Units from all groups together under several effects, against sums over a fine grid of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import wearout as wo
from wearout.results.modes import incidence_of

DATA = wo.LifeData([1, 2, 3, 4, 5, 6], covariates={"lot": [1, 1, 2, 2, 3, 3]})
MODES, KINDS = (kind(a="weibull", b="weibull") for kind in (wo.competing, wo.mixture))
PARTS = np.log([1, 100, 4, 300])
TIMES = np.array([1e-4, 0.5, 30, 150, 2000, 1e5])
Z = np.linspace(-9, 9, 721)
WEIGHT = stats.norm.pdf(Z) * (Z[1] - Z[0])
FIRST, SECOND = Z[:, None], Z[None]

pytestmark = pytest.mark.filterwarnings("ignore:overflow", "ignore:invalid value")


def spec_of(family, *keys):
    return wo.LifeModel(DATA, family=family, formula=dict.fromkeys(keys, "(1 | lot)")).spec


def life_of(spec, *points, of=None):
    return spec.life(spec.members(np.array(points), spec.conditions(None)[1]), of=of)


def mean(values):
    return WEIGHT @ np.broadcast_to(values, (len(Z), len(Z))) @ WEIGHT


def modes(on_a, on_b):
    a = stats.weibull_min(1, scale=100 * np.exp(on_a))
    return a, stats.weibull_min(4, scale=300 * np.exp(on_b))


def first_of(a, b, t):
    """The cdf, sf and pdf of the shorter of two lives."""
    return a.cdf(t) + a.sf(t) * b.cdf(t), a.sf(t) * b.sf(t), a.pdf(t) * b.sf(t) + a.sf(t) * b.pdf(t)


def assert_functions(life, truth):
    failed, working, density = np.array([[mean(x) for x in truth(t)] for t in TIMES]).T
    found = {"cdf": failed, "sf": working, "pdf": density, "hazard": density / working}
    kept = np.minimum(failed, working) > 1e-10
    for name, expected in found.items():
        assert_allclose(getattr(life, name)(TIMES).ravel()[kept], expected[kept], rtol=1e-3)
    assert mean(truth(life.ppf(0.01).item())[0]) == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize("spreads", [(1.5, 1.5), (0.2, 2), (2, 0.2)])
def test_each_mode_may_have_its_own_effect(spreads):
    life = life_of(spec_of(MODES, "a_life", "b_life"), [*PARTS, *spreads])
    a, b = modes(spreads[0] * FIRST, spreads[1] * SECOND)
    assert_functions(life, lambda t: first_of(a, b, t))


def test_the_incidence_the_mean_and_one_mode_alone_follow_from_the_modes_own_effects():
    spec, point = spec_of(MODES, "a_life", "b_life"), [*PARTS, 1.5, 1.5]
    a, b = modes(1.5 * Z, 1.5 * Z)

    def integral(f, *ends):
        return integrate.quad(lambda x: f(np.exp(x)) * np.exp(x), *ends)[0]

    by_b = integral(lambda t: (WEIGHT @ b.pdf(t)) * (WEIGHT @ a.sf(t)), -20, np.log(150))
    found = incidence_of(spec, 150, of="b").values(np.array([point]))
    assert found.item() == pytest.approx(by_b, rel=1e-4)
    lasting = integral(lambda t: (WEIGHT @ b.sf(t)) * (WEIGHT @ a.sf(t)), -20, 20)
    assert life_of(spec, point).mean().item() == pytest.approx(lasting, rel=1e-4)
    assert life_of(spec, point, of="b").cdf(150).item() == pytest.approx(WEIGHT @ b.cdf(150), 1e-4)


def test_modes_may_share_one_effect_beside_their_own():
    a, b = modes(2 * FIRST + 0.3 * SECOND, 2 * FIRST)
    life = life_of(spec_of(MODES, "life", "a_life"), [*PARTS, 2, 0.3])
    assert_functions(life, lambda t: first_of(a, b, t))


def test_the_kinds_of_a_mixture_are_averaged_one_by_one():
    a, b = modes(2 * FIRST, 2 * FIRST)
    life = life_of(spec_of(KINDS, "life"), [np.log(0.2 / 0.8), *PARTS, 2])

    def truth(t):
        return [0.2 * getattr(a, x)(t) + 0.8 * getattr(b, x)(t) for x in ("cdf", "sf", "pdf")]

    assert_functions(life, truth)
    assert life.mean().item() == pytest.approx(mean(0.2 * a.mean() + 0.8 * b.mean()))


@pytest.mark.parametrize("spreads", [(0.5, 0.3), (0.2, 2), (2, 2)])
def test_life_and_shape_may_both_vary(spreads):
    # Given its shape, a lognormal life from all lots is lognormal with the variances added.
    truth = stats.lognorm(np.hypot(spreads[0], 0.5 * np.exp(spreads[1] * FIRST)), scale=100)
    life = life_of(spec_of("lognormal", "life", "sigma"), [np.log(100), np.log(0.5), *spreads])
    assert_functions(life, lambda t: (truth.cdf(t), truth.sf(t), truth.pdf(t)))


def test_a_draw_has_the_same_answer_beside_one_that_needs_a_finer_grid():
    spec = spec_of("weibull", "life", "shape")
    points = [[1, 5, 0.3, 0.1], [2, 5, 2, 2], [0, 5, 0.1, 1]]
    alone = [life_of(spec, point).logcdf(TIMES)[0] for point in points]
    assert_allclose(life_of(spec, *points).logcdf(TIMES), alone, rtol=1e-9)
