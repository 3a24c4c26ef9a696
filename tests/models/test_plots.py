import inspect
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy import stats

import wearout as wo
from wearout.diagnostics.intervals import draw_band, draw_interval

FANS = wo.datasets.load("generator_fans")
MOTORS = wo.datasets.load("motorettes")
SHORT = wo.LifeData([5, 8, 8, 8, 13, 20, 30], [1, 1, 1, 1, 1, 1, 0], unit="hours")


def blank():
    return Figure(layout="constrained").subplots()


def line(ax, label):
    return next(x for x in ax.lines if x.get_label() == label)


@pytest.fixture(scope="module")
def fits():
    return [wo.WeibullModel(data).estimate(seed=1) for data in (FANS, SHORT)]


def test_every_plot_takes_a_label_and_a_colour():
    kinds = [x for name in wo.__all__ if inspect.isclass(x := getattr(wo, name))]
    lacking = [
        f"{kind.__name__}.{name}"
        for kind in (*kinds, wo.plans.TypeI)
        for name, method in inspect.getmembers(kind, inspect.isfunction)
        if name.split("_")[0] == "plot"
        # The others hand on whatever they are given, or only name the plot to use instead.
        and method is not wo.Fit.plot
        and not any(
            x.kind is x.VAR_POSITIONAL for x in inspect.signature(method).parameters.values()
        )
        and not {"label", "color"} <= set(inspect.signature(method).parameters)
    ]
    assert lacking == []


@pytest.mark.parametrize("plot", ["reliability", "hazard", "density", "probability", "predictive"])
def test_a_second_fit_takes_the_next_colour_and_widens_the_limits(fits, plot):
    alone = [getattr(fit, f"plot_{plot}")(ax=blank()) for fit in fits]
    ax = blank()
    for fit, label in zip(fits, "AB", strict=True):
        getattr(fit, f"plot_{plot}")(label=label, ax=ax)
    assert line(ax, "A").get_color() != line(ax, "B").get_color()
    assert {"A", "B"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    for limits in ("get_xlim", "get_ylim"):
        low, high = getattr(ax, limits)()
        ends = np.array([getattr(other, limits)() for other in alone])
        assert low <= ends.min()
        assert high >= ends.max()
    getattr(fits[0], f"plot_{plot}")(label="C", color="red", ax=ax)
    assert to_hex(line(ax, "C").get_color()) == "#ff0000"


def test_two_fits_of_the_same_data_draw_them_once(fits):
    ax = (
        wo.ExponentialModel(FANS)
        .estimate()
        .plot_reliability(ax=fits[0].plot_reliability(ax=blank()))
    )
    assert sum("Kaplan-Meier" in x.get_label() for x in ax.lines) == 1


def test_an_overlay_in_another_unit_warns(fits):
    days = wo.ExponentialModel(wo.LifeData([1, 2], unit="days")).estimate()
    with pytest.warns(wo.InferenceWarning, match=r"Time \(hours\).*Time \(days\)"):
        days.plot_hazard(ax=fits[0].plot_hazard(ax=blank()))
    with pytest.raises(wo.DataError, match="one colour"):
        days.plot_hazard(color="reddish")


def test_probability_paper_shows_ties_suspensions_and_estimates(fits):
    ax = fits[1].plot_probability(ax=blank())
    times, failed = line(ax, "Kaplan-Meier").get_data()
    assert times.tolist() == [5, 8, 8, 8, 13, 20]
    assert failed == pytest.approx((np.arange(6) + 0.5) / 7)
    assert line(ax, "Suspensions").get_xdata().tolist() == [30]
    shape = stats.weibull_min.fit(stats.CensoredData(times, right=[30]), floc=0)[0]
    for fact in (f"shape = {shape:.4g}", "6 failures", "1 suspension"):
        assert fact in ax.texts[0].get_text().splitlines()
    assert not fits[1].plot_probability(box=False, ax=blank()).texts


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("size", [(3.5, 2), (4, 3.5), (6.4, 4.8)])
def test_the_legend_never_covers_the_box_of_estimates(fits, layout, size):
    ax = fits[0].plot_probability(ax=Figure(size, layout=layout).subplots())
    ax.figure.draw_without_rendering()
    assert not ax.get_legend().get_window_extent().overlaps(ax.texts[0].get_window_extent())


def test_the_density_is_scipys(fits):
    t, density = line(fits[1].plot_density(label="A", ax=blank()), "A").get_data()
    shape, scale = fits[1].params.values()
    assert density == pytest.approx(stats.weibull_min.pdf(t, shape, scale=scale))


@pytest.mark.parametrize(
    "term", ["arrhenius(x)", "arrhenius(x, unit='F')", "power(x)", "x", "I(1 / x)"]
)
def test_life_is_straight_against_stress(term):
    data = MOTORS.replace(covariates=MOTORS.covariates.rename(columns={"celsius": "x"}))
    ax = wo.WeibullModel(data, formula=term).estimate().plot_life_stress({"x": 60}, ax=blank())
    x, y = ax.transData.transform(ax.lines[2].get_xydata()).T
    assert y == pytest.approx(np.polyval(np.polyfit(x, y, 1), x), abs=1e-6)
    assert "60" in [text.get_text() for text in ax.get_xticklabels()]
    assert sorted(int(text.get_text()) for text in ax.texts) == [3, 5, 5, 10]


@pytest.mark.parametrize("levels", [3, 12])
def test_every_failure_of_a_test_with_two_stresses_is_shown(levels):
    rng = np.random.default_rng(1)
    heat, volts = np.repeat([80, 120], 24), np.tile(10.0 + np.arange(levels), 48 // levels)
    lives = np.exp(-heat / 30) * volts**-2 * rng.weibull(2, 48)
    data = wo.LifeData(lives, covariates={"celsius": heat, "volts": volts})
    mle = wo.WeibullModel(data, formula="arrhenius(celsius) + power(volts)").estimate()
    ax = mle.plot_life_stress({"celsius": 50, "volts": 5}, ax=blank())
    shown = np.concatenate([x.get_ydata() for x in ax.lines if x.get_marker() == "x"])
    # With many levels, the units are moved to 5 volts.
    expected = lives * (volts / 5) ** (mle.params["power(volts)"] if levels > 5 else 0)
    assert np.sort(shown) == pytest.approx(np.sort(expected), rel=1e-6)


def test_several_groups_get_a_band_each_and_not_a_tangle():
    mle = wo.WeibullModel(MOTORS, formula="arrhenius(celsius)").estimate(seed=1)
    ax = mle.plot_predictive(10, ax=blank())
    assert len(ax.collections) == sum(x.get_linestyle() != "None" for x in ax.lines) == 4


@pytest.mark.parametrize("plot", ["plot_joint_reliability", "plot_joint_density"])
def test_the_names_of_contours_do_not_overprint(plot):
    first, second, both = np.random.default_rng(0).exponential(size=(3, 80))
    pairs = wo.PairedData(np.minimum(first, both), np.minimum(second, both))
    ax = getattr(wo.MarshallOlkinModel(pairs).estimate(), plot)(ax=blank())
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) >= 4
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_no_contour_of_a_thin_ridge_claims_more_than_the_plot_holds():
    data = wo.datasets.load("retinopathy", resolution=0.03)
    mle = wo.RyuModel(data, fixed={"s1": 50, "s2": 50}).estimate()
    ax = mle.plot_joint_density(ax=blank())
    # Both must fail for a pair to be in view, and the first rarely does.
    most = 1 - mle.reliability(ax.get_xlim()[1], of=1)["estimate"].item()
    assert 0 < max(float(x.get_text().rstrip("%")) for x in ax.texts) < 100 * most


def test_the_posterior_of_a_quantity_is_drawn_with_its_exact_interval():
    fit = wo.ExponentialModel(FANS, priors="jeffreys").sample(method="exact", seed=1)
    (ax,) = fit.plot_posterior("reliability(1650)", kind="eti", ax=blank())
    rates = stats.gamma.ppf([0.975, 0.025], 12, scale=1 / (FANS.time @ FANS.count))
    assert ax.lines[1].get_xdata() == pytest.approx(np.exp(-1650 * rates), rel=1e-4)
    figure = fit.plot_posterior(label="Fans", color="red").viz["figure"].item()
    plt.close(figure)
    assert figure.get_suptitle() == "Fans"
    assert to_hex(figure.axes[0].lines[0].get_color()) == "#ff0000"


def test_a_highest_density_band_is_smooth_and_still_holds_its_share():
    rng, t = np.random.default_rng(1), np.linspace(0, 1, 100)
    draws = np.exp(0.5 * rng.normal(size=(4000, 2)) @ [np.cos(t), np.sin(t)])
    lower, upper = draw_band(draws, 0.95, "hdi")
    rough = draw_interval(draws, 0.95, "hdi")
    assert ((lower <= draws) & (draws <= upper)).mean(axis=0) == pytest.approx(0.95, abs=1e-3)
    assert upper - lower == pytest.approx(rough[1] - rough[0], rel=0.02)
    assert np.abs(np.diff(lower, 2)).max() < np.abs(np.diff(rough[0], 2)).max() / 3


def test_a_band_that_runs_off_leaves_the_hazard_in_view():
    mle = wo.GeneralizedGammaModel(wo.datasets.load("relief_times")).estimate()
    ax = mle.plot_hazard(label="A", ax=blank())
    assert ax.get_ylim()[1] < 1000 * line(ax, "A").get_ydata().max()


def test_walds_band_in_a_thin_tail_does_not_flatten_the_hazard():
    mle = wo.InversePowerLindleyModel(wo.datasets.load("glass_fibres")).estimate()
    ax = mle.plot_hazard(label="A", ax=blank())
    assert ax.get_ylim()[1] < 10 * line(ax, "A").get_ydata().max()
