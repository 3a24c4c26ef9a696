"""The decisions from the shell, and as sections of the report."""

import io
import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import wearout as wo
from wearout._cli import main

CHART = """Month,Shipped,Feb-24,Mar-24,Apr-24,May-24
Jan-24,1000,3,5,8,9
Feb-24,1200,,2,7,11
Mar-24,900,,,4,6
Apr-24,1100,,,,3"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("chart.csv").write_text(CHART)
    return lambda command: (main(shlex.split(command)), *capsys.readouterr())


def document(run, command):
    status, out, err = run(f"{command} --json")
    assert status == 0, err
    return json.loads(out, parse_constant=pytest.fail)


def test_a_chart_goes_to_a_reserve_with_its_backtest(run):
    command = "warranty chart.csv --model exponential --method mle --periods 2 --length 5"
    command += " --shipments 500 --cost 85 --backtest 1 --seed 1"
    found = document(run, f"{command} --plot returns.png")
    # Returns in whole months are geometric: 58 of them in all these months at risk.
    risk = 58 / (1000 + 997 + 992 + 984 + 1200 + 1198 + 1191 + 900 + 896 + 1100)
    assert found["warranty"][0]["plug_in"] == pytest.approx(risk * (4142 + 500))
    assert found["warranty"][-1]["cost"] == pytest.approx(85 * found["warranty"][-1]["mean"])
    assert found["backtest"][-1]["actual"] == 29
    assert Path("returns.png").stat().st_size > 5000
    text = run(command)[1]
    assert "(k - 1, k]" in text
    assert "failures of its replacement are not" in text


def test_a_saved_fit_gives_the_decisions_of_python(run):
    mle = wo.WeibullModel(wo.datasets.load("cooling_systems")).estimate(seed=1)
    mle.save("fit.nc")
    row = document(run, "replace fit.nc --planned 1 --failure 5")["replacement_age"][0]
    assert row == mle.replacement_age(1, 5).iloc[0].to_dict()
    out = run("burn-in fit.nc --mission 100 --per-time 0.01 --scrap 2 --failure 50")[1]
    assert "No burn-in" in out
    ours = wo.demonstration_plan(0.9, 700, prior=mle).units
    plans = document(run, "plan --reliability 0.9 --time 700 --prior fit.nc")["plan"]
    assert [(x["plan"], x["units"]) for x in plans] == [("classical", 22), ("bayesian", ours)]
    assert run("replace fit.nc --planned 1 --failure 5 --model gamma")[0] == 2
    assert run("plan --reliability 0.9 --time 7 --prior fit.nc --report fit.nc")[0] == 2


def test_several_families_are_averaged(run):
    models = "generator_fans --model weibull lognormal --method mle --seed 1"
    found = document(run, f"remaining {models} --horizon 2000")
    assert sum(row["count"] for row in found["remaining_life"]) == 58
    assert sum(found["weights"].values()) == pytest.approx(1)
    assert [x["p"] for x in document(run, f"average {models} --quantile 0.01")["average"]] == [0.01]


def test_a_plan_needs_no_data(run):
    out = run("plan --reliability 0.9 --time 1000 --duration 2000 --shape 2")[1]
    assert "Run 6 units for 2,000" in out


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("plan --reliability 90 --time 1000", "fraction in (0, 1)"),
        ("plan --reliability 0.9 --time 1000 --duration 2000", "--shape 2"),
        ("replace cooling_systems --method mle --planned -1 --failure 5", "planned is -1"),
        ("replace cooling_systems --planned 1", "--failure"),
        ("fit chart.csv", "wearout warranty"),
    ],
)
def test_bad_input_ends_with_advice(run, command, advice):
    status, _, err = run(command)
    assert status == 2
    assert advice in err


def test_a_report_has_a_section_and_a_plot_for_each_decision_asked_for():
    data = wo.read_nevada(io.StringIO(CHART))
    ranking = wo.compare_models(data, ["weibull", "lognormal"], criterion="aic")
    decisions = {
        "warranty_forecast": {"periods": 6, "length": 12, "cost": 85},
        "warranty_backtest": {"periods": 1},
        "remaining_life": {"horizon": 3},
        "replacement_age": {"planned": 1, "failure": 9},
        "burn_in": {"mission": 12, "per_time": 0.1, "scrap": 20, "failure": 85},
        "plan": wo.demonstration_plan(0.9, 12),
        "average": ranking.average(),
    }
    ranking.fits["Weibull"].report(page := io.StringIO(), decisions=decisions)
    parts = {x.partition("</h2>")[0]: x for x in page.getvalue().split("<h2>")}
    titles = ["Warranty forecast", "Warranty backtest", "Remaining life", "Replacement age"]
    for title in [*titles, "Burn-in", "Demonstration plan", "Average over models"]:
        assert "<table>" in parts[title]
        assert "<img" in parts[title]
    assert "Run 22 units" in parts["Demonstration plan"]


@pytest.mark.parametrize(
    "decisions", [{"spares": {}}, {"burn_in": {"mision": 1}}, {"plan": {}}, {"remaining_life": 3}]
)
def test_a_mistaken_decision_leaves_no_report(decisions, tmp_path):
    mle = wo.ExponentialModel(wo.LifeData(np.arange(1, 9), np.arange(8) < 5)).estimate()
    with pytest.raises(wo.DataError, match=r"decisions|arguments"):
        mle.report(tmp_path / "page.html", decisions=decisions)
    assert not list(tmp_path.iterdir())


def test_a_decision_reads_repeated_formulas_as_a_fit_does(run):
    command = "replace motorettes --method mle --planned 1 --failure 5 --at celsius=170 --seed 1"
    formula = {"life": "arrhenius(celsius)", "shape": "celsius"}
    mle = wo.WeibullModel(wo.datasets.load("motorettes"), formula=formula).estimate(seed=1)
    found = document(run, f"{command} --formula arrhenius(celsius) --formula shape=celsius")
    expected = mle.replacement_age(1, 5, at={"celsius": 170})
    assert found["replacement_age"][0]["age"] == expected["age"].item()
    status, _, err = run(f"{command} --formula arrhenius(celsius) --formula celsius")
    assert (status, "--formula gives life twice" in err) == (2, True)


def test_a_decision_takes_the_flags_of_wear_that_a_fit_does(run):
    command = "remaining fatigue_cracks --path wiener --limit 1.8 --initial 1 --method mle --seed 1"
    cracks = wo.datasets.load("fatigue_cracks")
    mle = wo.DegradationModel(cracks, limit=1.8, path="wiener", initial=1).estimate(seed=1)
    expected = mle.remaining_life().query("upper > 0")["estimate"].tolist()
    assert [row["estimate"] for row in document(run, command)["remaining_life"]] == expected
