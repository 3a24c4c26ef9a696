import inspect
import json
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import wearout as wo
from wearout._cli import arguments, main
from wearout._cli.console import in_flags
from wearout.likelihoods.families import catalogue
from wearout.studies.shared import interval_kinds


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("coded.csv").write_text("Age (h);state;lot\n1,5;1;a\n2,5;2;b\n4;1;a\n5;1;b\n7;1;b\n")
    Path("negative.csv").write_text("time\n3\n-1\n")

    def run(command):
        return main(shlex.split(command)), *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_motorettes_go_from_file_to_b10_life_at_130(run):
    wo.datasets.load("motorettes").to_frame().to_csv("m.csv", index=False)
    status, out, err = run(
        "fit m.csv --method mle --formula arrhenius(celsius) --at celsius=130 --json"
    )
    b10 = strict(out)["quantile"][0]
    # Nelson's data by R's survreg.
    assert (status, b10["at"], b10["p"], round(b10["estimate"])) == (
        0,
        {"celsius": 130},
        0.1,
        22797,
    )
    assert err.startswith("wearout: warning: celsius = 130 extrapolates")
    assert len(err.splitlines()) == len(strict(out)["warnings"]) == 1


def test_priors_and_fixed_values_give_the_conjugate_posterior(run):
    status, out, _ = run(
        "fit generator_fans --method exact --prior rate=Gamma(2,rate=5e4) --fixed shape=1 "
        "--at 8000 --kind lower --prob 0.9 --seed 1 --json"
    )
    rate = stats.gamma(2 + 12, scale=1 / (5e4 + wo.datasets.load("generator_fans").time.sum()))
    found = strict(out)
    assert (status, found["quantile"][0]["upper"]) == (0, None)
    assert found["reliability"][0]["lower"] == pytest.approx(np.exp(-8000 * rate.ppf(0.9)), 1e-4)


def test_a_prior_in_conflict_with_the_data_is_warned_of(run):
    status, out, err = run(
        "fit generator_fans --model exponential --method exact --prior rate=Gamma(100,1e5) "
        "--seed 1 --json"
    )
    assert (status, len(strict(out)["warnings"])) == (0, 1)
    assert "warning: The prior conflicts with the data" in err


def test_it_shows_what_it_understood_and_writes_its_files(run):
    status, out, _ = run(
        "fit coded.csv --time 'Age (h)' --event state --failed 1 --method mle --formula lot "
        "--at 2 lot=b --forecast 1 --out fit.nc --plot r.svg"
    )
    assert status == 0
    for fact in ("5 units in 5 rows, 4 failures", "'1' = failed", "decimal mark ','", "Failures a"):
        assert fact in out
    assert wo.load("fit.nc").model.formula == "lot"
    assert "<svg" in Path("r.svg").read_text()


@pytest.mark.parametrize("model", ["marshall-olkin", "ryu"])
def test_pairs_are_answered_for_each_life(run, model):
    status, out, _ = run(
        f"fit retinopathy --model {model} --resolution 1 --method mle --at 24 --json"
    )
    lives = {row["of"]: row["estimate"] for row in strict(out)["reliability"]}
    assert status == 0
    assert lives["series"] + lives["parallel"] == pytest.approx(lives["1"] + lives["2"])


def test_compare_lists_a_failed_family_with_nulls(run):
    status, out, _ = run(
        "compare generator_fans --model birnbaum-saunders weibull --criterion aic --json"
    )
    ranked, failed = strict(out)["models"]
    assert (status, ranked["model"], failed["aic"]) == (0, "Weibull", None)
    assert "no finite estimate" in failed["problem"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("fit nothing.csv", "no file or data set 'nothing.csv'"),
        ("fit .", "."),
        ("fit negative.csv", "-1"),
        ("fit coded.csv --time 'Age (h)' --event state", "--failed 1"),
        ("fit generator_fans --time hours", "--time is for files"),
        ("fit generator_fans --model weibul", "no model 'weibul'"),
        ("fit generator_fans --model ryu", "is for pairs"),
        ("fit generator_fans --of surge", "a pair or a composed life"),
        ("fit valve_seats --of surge", "--of is for failure modes or pairs"),
        ("fit generator_fans --model competing(weibull)", "Give their column with --mode, or"),
        ("remaining motorettes --method mle --formula celsius --at celsius=150", "--at is for new"),
        ("fit generator_fans --own weibull", "--own is for pairs"),
        ("fit generator_fans --method bayes", "'bayes'"),
        ("fit generator_fans --method mle --prior jeffreys", "--prior is for a posterior"),
        ("fit generator_fans --kind profile", "--kind is 'profile'"),
        ("fit generator_fans --at 8,000", "'8,000' is not a number"),
        ("fit generator_fans --at celsius=130", "no formula"),
        ("fit generator_fans --quantile 10", "B10 life is 0.1"),
        ("fit generator_fans --prob 95", "95"),
        ("fit generator_fans --draws 0", "draws is 0"),
        ("fit generator_fans --seed -1", "seed is -1"),
        ("fit generator_fans --prior Gamma(4,rate=4)", "no KEY="),
        ("fit generator_fans --prior \"shape=open('made','w')\"", "is not a prior"),
        ("fit generator_fans --fixed shape=two", "'two' is not a number"),
        ("fit motorettes --formula \"open('made','w')\"", "open"),
        ("fit motorettes --formula celsius --at volts=3", "--at celsius=..."),
        ("fit relief_times --forecast 1", "No unit is still working"),
        ("fit retinopathy --model ryu", "--resolution"),
        ("fit retinopathy --model weibull", "The data are pairs"),
        ("compare retinopathy", "--resolution"),
        ("fit coded.csv --report ./coded.csv", "overwrite the source"),
        ("fit coded.csv --out a --report a", "overwrite the file of --out"),
        ("fit coded.csv --out absent/fit.nc", "cannot be written"),
        ("fit coded.csv --plot curve.txt", ".png"),
    ],
)
def test_bad_input_exits_2_with_one_message_before_any_sampling(run, monkeypatch, command, message):
    monkeypatch.setattr(
        wo.LifeModel.__base__, "posterior_of", lambda *_: pytest.fail("It sampled.")
    )
    status, out, err = run(f"{command} --json" if command else "")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err
    assert sorted(file.name for file in Path().iterdir()) == ["coded.csv", "negative.csv"]


@pytest.mark.parametrize(
    ("python", "shell"),
    [
        ("Give decimal=',' or decimal='.'.", "Give --decimal , or --decimal .."),
        ("dayfirst=True, or dayfirst=False", "--dayfirst, or --no-dayfirst"),
        ("give ignore=['lot no'].", "give --ignore 'lot no'."),
        ("with lower= and as_of=.", "with --lower and --as-of."),
        ('as in fixed={"shape": 2}.', "as in --fixed shape=2."),
        ("Uniform(lower=0, upper=1) reaches", "Uniform(lower=0, upper=1) reaches"),
    ],
)
def test_messages_name_flags(python, shell):
    assert in_flags(python) == shell


def test_the_help_keeps_up_with_the_library(run):
    assert set(arguments.READING) == set(inspect.signature(wo.read_data).parameters) - {
        "path_or_frame"
    }
    # A new family need not be in the help until it is among the promised names.
    listed = (Path(__file__).parents[1] / "public_names.txt").read_text(encoding="utf-8")
    promised = [f for name, f in catalogue().items() if f"wearout.families.{name}(" in listed]
    assert promised
    assert all(f.name.replace("_", "-") in arguments._FAMILIES for f in promised)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "wearout", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--formula" in done.stdout
    assert not any(name in done.stderr for name in ("pymc", "pytensor", "pandas", "numpy"))


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is not a signal there.")
def test_ctrl_c_exits_130_and_leaves_no_file(tmp_path):
    command = [sys.executable, "-m", "wearout", "fit", "generator_fans", "--out", "fit.nc"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, err = process.communicate()
    assert (process.returncode, list(tmp_path.iterdir())) == (130, [])
    assert "Traceback" not in err


@pytest.mark.parametrize("modes", [("surge", "wear", "rust"), ("1", "2", "3")])
def test_of_names_the_modes_that_act(run, modes):
    # Each mode's rate is its failures over the whole time on test, which is 21 in each lot.
    failures = [modes[0], modes[0], modes[0], modes[1], modes[1], modes[2]]
    rows = [f"{t},1,{mode},{lot}" for lot in "ab" for t, mode in enumerate(failures, 1)]
    Path("modes.csv").write_text("\n".join(["time,event,mode,lot", *rows]))
    command = f"modes.csv --model competing(exponential) --method mle --json --of {modes[0]}"
    found = strict(run(f"fit {command} --report r.html")[1])
    assert found["mean_life"][0]["estimate"] == pytest.approx(21 / 3)
    assert f"B10 life of {modes[0]} alone" in Path("r.html").read_text(encoding="utf-8")
    command += f" {modes[1]}"
    assert strict(run(f"fit {command}")[1])["mean_life"][0]["estimate"] == pytest.approx(21 / 5)
    group = strict(run(f"fit {command} --by lot")[1])["groups"][0]
    assert group[f"mean_life(of={list(modes[:2])})"] == pytest.approx(21 / 5)
    row = strict(run(f"replace {command} --planned 1 --failure 2")[1])["replacement_age"][0]
    assert row["run_to_failure"] == pytest.approx(2 * 5 / 21)


def test_every_kind_of_interval_is_named_in_words(run):
    for kind in interval_kinds("mle"):
        out = run(f"fit cooling_systems --method mle --replicates 20 --kind {kind} --json")[1]
        assert any(word in strict(out)["intervals"] for word in (" intervals", " bounds"))
