"""Repairs and wear from a file, through the command line, to a report."""

import io
import json

import openpyxl
import pytest

import wearout as wo
from wearout._cli import main

REPAIRS = "Engine;Age (days);Status;Qty\n007;10,5;R;1\n007;30;R;2\n007;40;End;\n7;25;End;\n"
WEAR = "serial,hours,depth,failed\nA,10,0.5,no\nA,20,1.1,no\nB,10,0.4,no\nB,30,1.5,yes\n"
LOG = (
    "truck,bought,date,depot\nA,10/01/2023,13/01/2023,Rio\nB,01/03/2023,,Lima\nA,,01/02/2023,Rio\n"
)
DATED = {"system": "truck", "start": "bought", "time": "date"}


def read(text, **options):
    return wo.read_data(io.StringIO(text), **options)


def run(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_repairs_are_read_as_people_write_them():
    data = read(REPAIRS, system="Engine", time="Age (days)", failed="R", count="Qty")
    systems, events = ["007", "007", "007", "7"], [1, 1, 0, 0]
    assert data == wo.RecurrentData(systems, [10.5, 30, 40, 25], events, [1, 2, 1, 1], unit="days")
    assert "'R' = a repair" in repr(data)


def test_wear_is_read_with_its_other_columns_as_covariates():
    data = read(WEAR, item="serial", time="hours", value="depth")
    assert data.value.tolist() == [0.5, 1.1, 0.4, 1.5]
    assert list(data.to_frame()) == ["item", "time", "value", "failed"]


def test_wear_keeps_its_labels_beside_the_covariates_that_are_listed():
    text = "item,time,value,load,lot,rig\n1,1,1,5,1.1,x\n1,2,2,5,1.1,x\n2,1,1,6,1.10,y\n"
    kept = read(text, covariates=["load"], labels=["lot"]).covariates.to_dict("list")
    assert kept == {"item": [1, 1, 2], "load": [5, 5, 6], "lot": ["1.1", "1.1", "1.10"]}
    frame = {"item": [1, 1], "time": [1, 2], "value": [1, 2], 7: [3, 3]}
    assert list(wo.read_data(frame, covariates=[7]).covariates) == ["item", "7"]


def test_a_count_of_repairs_that_is_merged_over_rows_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in [("system", "time", "count"), ("A", 5, 2), ("A", 9, None)]:
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(wo.DataError, match="merged over several rows"):
        wo.read_data(tmp_path / "log.xlsx", system="system")


def test_a_log_of_dates_gives_ages_and_open_records_end_when_it_was_taken():
    data, depot = read(LOG, **DATED, as_of="2023-03-31"), {"depot": ["Rio", "Lima", "Rio", "Rio"]}
    ages, events = [3, 30, 22, 80], [1, 0, 1, 0]
    assert data == wo.RecurrentData(list("ABAA"), ages, events, covariates=depot, unit="days")
    text = "truck,bought,date,event,entry\nA,2023-01-01,2023-01-22,1,2023-01-15\nA,,2023-01-29,0,\n"
    late = read(text, **DATED, as_of="2024-01-01", unit="weeks")
    assert late == wo.RecurrentData("A", [3, 4], [1, 0], entry=[2, 2], unit="weeks")


def test_a_stray_space_does_not_make_a_second_system():
    options = DATED | {"as_of": "2023-03-31"}
    assert read(LOG.replace("A,,", "A ,,"), **options) == read(LOG, **options)
    assert read("system,time,event\nA,5,1\nA ,9,0\n") == wo.RecurrentData("A", [5, 9], [1, 0])


def test_dated_readings_give_ages():
    text = "id,new,date,mm\n1,2024-02-27,2024-03-01,0.5\n1,2024-02-27,2024-03-11,0.9\n"
    data = read(text, item="id", start="new", time="date", value="mm")
    assert data == wo.DegradationData(1, [3, 13], [0.5, 0.9], unit="days")


def test_a_column_named_system_stays_a_covariate_of_lives():
    lives = "system,time,event\nA,5,1\nA,9,0\nA,9,0\nB,4,1\nB,9,0\n"
    assert isinstance(read(lives), wo.LifeData)
    assert "if they are repairs, give system=" in repr(read(lives))
    assert isinstance(read("system;time;event\nA;310,5;1\nA;1.700;0\n"), wo.RecurrentData)
    records = lives.replace("A,9,0\n", "", 1)
    assert isinstance(read(records), wo.RecurrentData)
    assert isinstance(read(records.replace("9", '"1,400.5"')), wo.RecurrentData)
    assert isinstance(read(records, covariates=["system"]), wo.LifeData)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("system,time,event\n1,5,0\n\n1,9,1\n", {"system": "system"}, "line 4.*after its record"),
        ("system,time,event\n1,5,1\n,9,0\n", {"system": "system"}, "line 3.*system is missing"),
        (LOG, DATED, "line 3.*'date' is blank.*as_of="),
        (LOG, DATED | {"as_of": "2023-01-20"}, "line 3.*after 2023-01-20"),
        (LOG.replace("A,,", "A,11/01/2023,"), DATED, "line 4.*another date"),
        (LOG.replace("13/01/2023", "13/01/2022"), DATED, "line 2.*before the start"),
        (LOG.replace("13/01", "12/01"), DATED, "dayfirst="),
        (LOG, {"system": "truck", "time": "date"}, "dates.*start="),
        ("item,time,value\n1,5,1\n1,5,2\n", {}, "line 3.*second reading"),
        ("item,time,value\n1,5,1\n1,6,2\n", {"item": "item", "count": "value"}, "does not go"),
        ("id,time,depth\n1,5,1\n1,6,2\n", {"item": "id"}, "Name it with value="),
    ],
)
def test_a_fault_names_its_line_or_its_argument(text, options, message):
    with pytest.raises(wo.DataError, match=message):
        read(text, **options)


def test_the_command_line_fits_repairs(capsys, tmp_path):
    page, saved = tmp_path / "seats.html", tmp_path / "seats.nc"
    asked = "--method", "mle", "--at", 553.64303, "--forecast", 100
    found = run(capsys, "fit", "valve_seats", *asked, "--report", page, "--out", saved)
    assert found["expected_count"][0]["estimate"] == pytest.approx(1)
    assert found["forecast"][0]["systems"] == found["data"]["n_units"] == 41
    assert wo.load(saved).mtbf()["estimate"].item() == found["mtbf"][0]["estimate"]
    text = page.read_text(encoding="utf-8")
    assert "Repairs are coming faster" in text
    assert "as it was just before" in text
    assert "Crow-AMSAA slope" in text
    assert "is not drawn" not in text


def test_the_command_line_fits_and_compares_wear(capsys, tmp_path):
    page, source = tmp_path / "cracks.html", ("fatigue_cracks", "--limit", 1.777)
    found = run(capsys, "fit", *source, "--path", "gamma", "--method", "mle", "--report", page)
    assert len(found["remaining_life"]) == 21
    # Twelve specimens had reached the limit.
    assert sum(row["upper"] == 0 for row in found["remaining_life"]) == 12
    assert "is not drawn" not in page.read_text(encoding="utf-8")
    ranked = run(capsys, "compare", *source, "--model", "gamma", "wiener", "--criterion", "aic")
    assert ranked["models"][0]["aic"] == pytest.approx(found["aic"])
    left = run(capsys, "remaining", *source, "--model", "gamma", "--method", "mle")
    assert len(left["remaining_life"]) == 9


def test_a_missing_or_stray_limit_names_its_flag(capsys):
    for words in (["fatigue_cracks"], ["valve_seats", "--limit", "3"]):
        assert main(["fit", *words]) == 2
        assert "--limit" in capsys.readouterr().err
