import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import optimize, stats

import wearout as wo
from wearout.diagnostics.curves import plot_band, plot_nonparametric
from wearout.diagnostics.nonparametric import nonparametric
from wearout.diagnostics.style import plain
from wearout.diagnostics.turnbull import turnbull
from wearout.likelihoods.axes import line_style


def inspected(n, seed, late=False):
    """Weibull(1.5, 1) lives, each inspected at its own random times."""
    rng = np.random.default_rng(seed)
    entry = rng.random(n) * (rng.random(n) < 0.7) * late
    life = (entry**1.5 + rng.exponential(size=n)) ** (1 / 1.5)
    visits = entry[:, None] + rng.exponential(0.3, (n, 6)).cumsum(1)
    visits = np.column_stack([entry, visits, np.full(n, np.inf)])
    after, row = (visits < life[:, None]).sum(1), np.arange(n)
    return wo.LifeData.from_intervals(visits[row, after - 1], visits[row, after], entry=entry)


def test_kaplan_meier_and_its_band_equal_those_of_scipy():
    rng = np.random.default_rng(1)
    time, event, count = rng.integers(1, 20, 50), rng.random(50) < 0.6, rng.integers(0, 4, 50)
    ours = nonparametric(wo.LifeData(time, event, count=count))
    rows = stats.CensoredData.right_censored(time.repeat(count), ~event.repeat(count))
    theirs, t = stats.ecdf(rows).sf, np.arange(4, 18, 0.5)
    assert ours.label == "Kaplan-Meier"
    np.testing.assert_allclose(ours.sf(t), theirs.evaluate(t))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        band = theirs.confidence_interval(0.9, method="log-log")
    np.testing.assert_allclose(ours.band(t, 0.9), [band.low.evaluate(t), band.high.evaluate(t)])


def test_a_unit_is_at_risk_only_after_it_enters():
    data = wo.LifeData([2, 4, 5, 6], [1, 1, 0, 1], entry=[0, 0, 2, 4.5])
    assert nonparametric(data).sf([1, 2, 4, 6]) == pytest.approx([1, 1 / 2, 1 / 4, 0])


def test_no_failures_give_a_flat_curve():
    steps = nonparametric(wo.LifeData([5, 9], [0, 1], count=[10, 0]))
    assert steps.sf(7) == 1
    assert steps.plotting_positions()[0].size == 0


def test_complete_data_get_hazens_plotting_positions():
    _, failed = nonparametric(wo.LifeData([3, 1, 2, 4])).plotting_positions()
    assert failed == pytest.approx((np.arange(4) + 0.5) / 4)


def test_turnbull_on_one_inspection_each_is_the_isotonic_regression():
    rng = np.random.default_rng(1)
    visit = np.sort(rng.exponential(size=2000))
    dead = rng.exponential(size=2000) < visit
    data = wo.LifeData.from_intervals(np.where(dead, 0, visit), np.where(dead, visit, np.inf))
    steps = nonparametric(data)
    assert (steps.label, steps.band(1)) == ("Turnbull", None)
    np.testing.assert_allclose(1 - steps.sf(visit), optimize.isotonic_regression(dead).x, atol=1e-6)


def test_turnbull_on_exact_failures_is_kaplan_meier_under_late_entry():
    rng = np.random.default_rng(1)
    entry = rng.integers(0, 5, 200)
    data = wo.LifeData(entry + rng.integers(1, 9, 200), rng.random(200) < 0.7, entry=entry)
    _, times, hazard = turnbull(data.lower, data.upper, data.entry, data.count)
    np.testing.assert_allclose(np.exp(-hazard.cumsum()), nonparametric(data).sf(times), atol=1e-6)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(
        st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(0, 4), st.integers(0, 9)),
        max_size=10,
    )
)
def test_no_optimiser_beats_turnbull(rows):
    # One unit outlives all the others, which keeps every hazard finite.
    entry, wait, width, count = np.array([*rows, (0, 11, 0, 1), (0, 0, 2, 1)], dtype=float).T
    lower = entry + wait
    upper = np.where(width > 0, lower + width, np.inf)
    grid, failed = np.arange(12), (width > 0) & (count > 0)

    def loss(hazard):
        total = np.append(0, np.cumsum(hazard))
        e, low, high = (np.interp(t, grid, total) for t in (entry, lower, upper))
        return count @ (low - e) - count[failed] @ np.log(-np.expm1(low - high)[failed])

    steps = nonparametric(wo.LifeData.from_intervals(lower, upper, entry=entry, count=count))
    rival = optimize.minimize(loss, np.full(11, 0.2), method="TNC", bounds=[(1e-9, 50)] * 11)
    assert loss(-np.diff(np.log(steps.sf(grid)))) <= rival.fun + 1e-8


def test_turnbull_finds_the_true_curve_under_late_entry():
    t = np.linspace(0.2, 2, 10)
    # The error of this estimate shrinks as the cube root of the number of units.
    found = nonparametric(inspected(30_000, 1, late=True)).sf(t)
    np.testing.assert_allclose(found, np.exp(-(t**1.5)), atol=30_000 ** (-1 / 3))


def test_one_interval_takes_all_the_mass():
    steps = nonparametric(wo.LifeData.from_intervals([2, 1], [20, 30]))
    assert (list(steps.starts), list(steps.times), list(steps.survival)) == ([2], [20], [0])


def test_the_plot_steps_at_failures_and_marks_survivors():
    ax = plot_nonparametric(wo.LifeData([1, 3], [1, 0], unit="hours"), Figure().subplots())
    assert ax.lines[0].get_xydata().tolist() == [[0, 1], [1, 1], [1, 0.5], [3, 0.5]]
    assert ax.lines[1].get_xydata().tolist() == [[3, 0.5]]


def test_data_in_another_unit_of_time_warn_when_they_share_the_axes():
    hours, days = (wo.LifeData([1, 3], unit=unit) for unit in ("hours", "days"))
    ax = hours.plot(ax=hours.plot(ax=Figure().subplots()))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (hours)", "Reliability")
    with pytest.warns(wo.InferenceWarning, match=r'was "Time \(hours\)".*"Time \(days\)"'):
        days.plot(ax=ax)


def test_a_large_plot_is_thinned_and_stays_true():
    rng = np.random.default_rng(1)
    data = wo.LifeData(rng.lognormal(0, 2, 100_000), rng.random(100_000) < 0.8)
    curve, marks = plot_nonparametric(data, Figure().subplots()).lines
    x, y = curve.get_data()
    assert len(x) < 10_000
    assert len(marks.get_xdata()) <= 100
    np.testing.assert_allclose(y, nonparametric(data).sf(x), atol=0.02)


def test_a_users_text_is_not_read_as_mathematics():
    text = r"_$\nonsense{$"
    ax = wo.LifeData([1, 2], unit=text).plot(ax=Figure().subplots())
    plot_band(
        [0, 1], [1, 0.5], [1, 0.2], [1, np.inf], label=plain(text), ax=ax, style=line_style(9)
    )
    assert len(ax.legend().get_texts()) == 2
    ax.figure.draw_without_rendering()
