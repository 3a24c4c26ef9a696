"""Files as programs export them and as people keep them, read with no arguments."""

import datetime as dt
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearout import DataError, InferenceWarning, LifeData, PairedData, read_data

INF = np.inf


def read(text, **options):
    """In these tests, " / " ends a line."""
    return read_data(io.StringIO(text.replace(" / ", "\n")), **options)


def lives(data):
    """Each row as (lower, upper, count)."""
    return list(zip(data.lower.tolist(), data.upper.tolist(), data.count.tolist(), strict=True))


def exact(*times):
    return [(t, t, 1) for t in times]


def workbook(rows, *merged):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


ONE_OF_EACH = [(100, 100, 1), (200, INF, 1)]
INSPECTED = [(0, 100, 4), (100, 200, 9), (200, INF, 75)]
LIFE_TABLE = [(100, 100, 2), (200, 200, 3), (200, INF, 1), (300, INF, 4)]
LISTS = [*exact(450, 460, 700), (1000, INF, 1), (1200, INF, 1)]
WEIBULL_PLUS = "Number in State,Last Inspected,State F or S,State End Time,Subset ID"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Cycles,Runout / 120000,No / 150000,No / 10000000,Yes",
            [*exact(120_000, 150_000), (1e7, INF, 1)],
        ),
        ("Cycles to failure,Run-out? (Y/N) / 100,N / 200,Y", ONE_OF_EACH),
        ("hours,Still running / 100,0 / 200,1", ONE_OF_EACH),
        ("Cycles,Runout / 100,0.02 / 200,0.05", exact(100, 200)),
        ("Mileage,Result / 100,Fail / 200,Pass", ONE_OF_EACH),
        ("Age,Outcome / 100,F / 200,P", ONE_OF_EACH),
        ("Operating hours / 1 200 / 1 300", exact(1200, 1300)),
        ("Time,Censor,Freq / 100,F,1 / 200,C,5", [(100, 100, 1), (200, INF, 5)]),
        ("Cycles,Freq (Hz) / 100,0.5 / 200,1", exact(100, 200)),
        ("time,count / 5,7.000000000000001", [(5, 5, 7)]),
        ("Start,End,Freq / *,100,4 / 100,200,9 / 200,*,75", INSPECTED),
        ("C1\tC2\tC3 / Start\tEnd\tFrequency / *\t100\t4 / 100\t200\t9 / 200\t*\t75", INSPECTED),
        ("Start Time,End Time,Count / .,100,4 / 100,200,9 / 200,.,75", INSPECTED),
        ("lower,upper,qty / 0,100,4 / 100,200,9 / 200,99999,75", INSPECTED),
        ("lower,upper,qty,status / ,100,4,Left / 100,200,9,Interval / 200,,75,Right", INSPECTED),
        ("From,To,Failures,Suspensions / 0,100,4,0 / 100,200,9,75", INSPECTED),
        ("Hours,Qty / <100,4 / 100-200,9 / >200,75", INSPECTED),
        (f"{WEIBULL_PLUS} / 4,0,F,100,A / 9,100,F,200,A / 75,150,S,200,A", INSPECTED),
        (f"{WEIBULL_PLUS} / 1,100,F,100, / 1,,S,200,", ONE_OF_EACH),
        ("State F or S,Time to F or S / F,100 / S,200", ONE_OF_EACH),
        ("State F or S,Time to F or S (hr) / F,100 / F,200", exact(100, 200)),
        ("Hours,Failures,Suspensions / 100,2,0 / 200,3,1 / 300,0,4", LIFE_TABLE),
        ("Hours,Failed,Censored / 0,0,0 / 100,2, / 200,3,1 / 300,,4 / Total,5,5", LIFE_TABLE),
        ("Hours,No. at risk,No. failed / 100,10,2 / 200,8,3 / 300,4,0", LIFE_TABLE),
        ("time,n.risk,n.event,n.censor / 100,10,2,0 / 200,8,3,1 / 300,4,0,4", LIFE_TABLE),
        ("Hours,Failures,Removed,Total / 100,2,0,2 / 200,3,1,4 / 300,0,4,4", LIFE_TABLE),
        (
            "Hours,Failures,Survivors / 1,2,8 / 2,3,5 / 3,0,5",
            [(1, 1, 2), (2, 2, 3), (3, INF, 5)],
        ),
        (
            "lot,hours,at risk,failures / a,1,3,1 / b,1,4,4",
            [(1, 1, 1), (1, INF, 2), (1, 1, 4)],
        ),
        ("Failures,Suspensions / 450,1000 / 460,1200 / 700,", LISTS),
        ("Suspension times,Failure times / 1000,450 / 1200,460 / ,700", LISTS),
        ("Unit,Failure time (h),Suspension time (h) / 1,,200 / 2,100,", ONE_OF_EACH),
        (
            "hours,inspected,cracked / 500,40,0 / 1000,50,4 / 1500,30,3",
            [(500, INF, 40), (0, 1000, 4), (1000, INF, 46), (0, 1500, 3), (1500, INF, 27)],
        ),
        ("Load,Hours / Low,900 / High,400 / Average,650", exact(900, 400, 650)),
        ("Oil,Hours / Shell,900 / Total,400 / Shell,650 / Total,700", exact(900, 400, 650, 700)),
        ("lower,upper / 10,20 / 20,30 / 30,", [(10, 20, 1), (20, 30, 1), (30, INF, 1)]),
        ("Unit,Hours / A,1 /  / B,2", exact(1, 2)),
    ],
)
def test_a_known_layout_needs_no_arguments(text, expected):
    assert lives(read(text)) == expected


FOUR = "Unit,Hours / A,450 / B,460 / C,1150 / D,700"


@pytest.mark.parametrize(
    ("footer", "account"),
    [
        ("Average,690", "1 summary row: row 6 ('Average', '690')"),
        (",2760", "1 summary row: row 6 ('2760"),
        (",2760 / ,690", "2 summary rows"),
        (" / Total hours,2760", "1 summary row"),
        ("Mean,690 / Std Dev,328 / Min,450 / Max,1150 / N,4 / Median,580", "6 summary rows"),
        (" / Tested at 85 C, by J. Smith, in 2024 / 2 units were retested", "2 rows of notes"),
        (", / Notes: / A was run on rig 2", "2 rows of notes below the table, from row 7"),
        (" / Operator,Smith / Date,2024-03-01", "2 rows of notes"),
        ("Source: lab book 3", "1 row of notes"),
        ("Total,2760 /  / All at room temperature / Approved", "1 summary row"),
    ],
)
def test_a_footer_is_left_out_and_the_account_says_so(footer, account):
    text = f"{FOUR} / {footer}"
    cells = [line.split(",") for line in text.split(" / ")]
    typed = [[int(c) if c.isdecimal() else c or None for c in row] for row in cells]
    for data in (read(text), read(text.replace(",", ";")), read_data(workbook(typed))):
        assert lives(data) == exact(450, 460, 1150, 700)
        assert f"left out {account}" in repr(data)


@pytest.mark.parametrize(
    "text",
    [
        "450 / 460 /  / Tested in lab 3, Leeds / by me",
        "Hours Status / 450 F / 460 S /  / Tested in lab 3 / Done",
        "Lot,Hours / A,200 / A,250 / A Total,450 / B,230 / B,230 / B Total,460 / Total,910",
    ],
)
def test_notes_and_subtotals_are_not_units_in_any_form_of_text(text):
    assert read(text).time.sum() == 910


@pytest.mark.parametrize("footer", ["Average,690", ",2760", ", / Tested in the main lab,"])
def test_a_frame_loses_its_footer_too(footer):
    frame = pd.read_csv(io.StringIO(f"{FOUR} / {footer}".replace(" / ", "\n")))
    assert lives(read_data(frame)) == exact(450, 460, 1150, 700)


@pytest.mark.parametrize("last", ["E,", "E,45O", "Pump E,about 500", "E,running"])
def test_a_spoilt_unit_is_not_taken_for_a_note(last):
    with pytest.raises(DataError, match="line 7"):
        read(f"{FOUR} /  / {last}")


def test_a_bare_last_number_that_is_the_sum_is_kept_with_a_warning():
    text = "Hours / 450 / 460 / 1150 / 700 / 2760"
    with pytest.warns(InferenceWarning, match="rows=4"):
        assert read(text).n_units == 5
    assert lives(read(text, rows=4)) == exact(450, 460, 1150, 700)


def test_header_and_rows_mark_out_a_table():
    text = 'time,"old / 1,2 /  / t,s / 100,F /  / 200,S / 7,7,7'
    assert lives(read(text, header=4, rows=2, time="t")) == ONE_OF_EACH
    book = workbook([["time"], [1], ["time", "event"], [100, 1], [200, 0], [9, 9]])
    assert lives(read_data(book, header=3, rows=2)) == ONE_OF_EACH
    for options in ({"header": 0}, {"header": 3}, {"header": 99}, {"rows": 0}, {"rows": "2"}):
        with pytest.raises(DataError, match=r"counting from 1|empty"):
            read(text, **options)


def test_a_frame_takes_rows_but_no_header():
    frame = pd.DataFrame({"time": [1, 2, 9]})
    with pytest.raises(DataError, match="Leave header= out"):
        read_data(frame, header=1, rows=2)
    assert lives(read_data(frame, rows=2)) == exact(1, 2)


def test_merged_cells_fill_their_rows():
    start, end = dt.date(2023, 1, 1), dt.date(2023, 1, 31)
    rows = [["Fans"], ["Temp (K)", "Install Date", "Failure Date"], [400, start, end]]
    rows += [[None, start], [450, start]]
    data = read_data(workbook(rows, "A1:C1", "A3:A4", "C3:C4"), as_of="2023-03-02")
    covariates = {"Temp (K)": [400, 400, 450]}
    assert data == LifeData([30, 30, 60], [1, 1, 0], covariates=covariates, unit="days")
    assert "merged cells fill all their rows in 'Temp (K)', 'Failure Date'" in repr(data)


def test_merged_cells_never_add_units():
    tall = workbook([["lower", "upper"], [100], [], [200]], "A2:B3")
    assert lives(read_data(tall)) == ONE_OF_EACH
    with pytest.raises(DataError, match="'qty' is merged"):
        read_data(workbook([["time", "qty"], [1, 5], [2]], "B2:B3"))


@pytest.mark.parametrize(
    "none", ["9999-12-31", "31/12/9999", "99991231", "2099-12-31", "1900-01-01", "0000-00-00", ""]
)
def test_a_date_that_stands_for_none_is_a_unit_still_working(none):
    text = f"Install Date,Failure Date / 2023-01-01,2023-04-11 / 2023-01-01,{none}"
    assert lives(read(text, as_of="2023-07-20")) == ONE_OF_EACH


def test_a_far_date_is_no_failure_in_a_workbook_or_a_frame():
    start, ends = dt.date(2023, 1, 1), [dt.date(2023, 4, 11), dt.date(9999, 12, 31)]
    book = workbook([["start", "end"], *([start, end] for end in ends)])
    for source in (book, pd.DataFrame({"start": start, "end": ends})):
        assert lives(read_data(source, as_of="2023-07-20")) == ONE_OF_EACH


def test_a_unit_that_was_taken_out_stops_ageing_then():
    text = "Installed,Date failed,Removal date / 2023-01-01,2023-04-11, / 2023-01-01,,2023/07/20"
    assert lives(read(text)) == ONE_OF_EACH


def test_a_failure_after_the_records_were_taken_is_warned_of():
    text = "start,end / 2022-01-01,2023-03-02 / 2022-01-01,2023-01-01 12:00"
    with pytest.warns(InferenceWarning, match="line 2 .*after 2023-01-01"):
        data = read(text, as_of="2023-01-01")
    assert lives(data) == [(365, INF, 1), (365.5, 365.5, 1)]
    assert read(text, as_of="2023-03-02").n_failures == 2
    assert "1 row ending after 2023-01-01" in repr(data)
    with pytest.warns(InferenceWarning, match="in the future"):
        read("start,end / 2022-01-01,2098-01-01")


def test_dates_may_be_months():
    text = "start,end / 2020-01,2020-07 / 01/2020,2020-01 / Jan 2020,"
    assert lives(read(text, as_of="2021-01"))[::2] == [(182, 182, 1), (366, INF, 1)]
    assert lives(read(text, as_of="2021-01", unit="months")) == [(6, 6, 1), (0, 1, 1), (12, INF, 1)]


@pytest.mark.parametrize(
    ("text", "options", "times", "unit"),
    [
        ("Time,Unit,Status / 450,hours,F / 30,days,S", {}, [450, 720], "hours"),
        ("Time,Unit,Status / 48,hours,F / 30,days,S", {"unit": "days"}, [2, 30], "days"),
        ("Age,UOM / 450,h / 30,d", {}, [450, 720], "hours"),
        ("Time,Unit / 450,D / 30,H", {}, [450, 30], None),
        ("Time / 450 h / 30 days / 2wk+", {}, [450, 720, 336], "hours"),
        ("450 h / 460", {}, [450, 460], "hours"),
        ("Time (days) / 48 h / 3", {}, [2, 3], "days"),
        ("Time;Status / 1.200,5 h;failed", {}, [1200.5], "hours"),
        ("Time / 450:30 / 1:15:00 / 1d 4h / 2 days 06:00:00", {}, [450.5, 1.25, 28, 54], "hours"),
        ("Time (mm:ss) / 450:30", {}, [450.5], "minutes"),
        ("Mileage / 1000 mi / 20 km", {}, [1609.344, 20], "km"),
        ("life_h / 5", {}, [5], "h"),
    ],
)
def test_ages_are_brought_to_one_unit(text, options, times, unit):
    data = read(text, **options)
    assert (data.time.tolist(), data.unit) == (pytest.approx(times), unit)


def test_the_account_tells_of_conversions():
    assert "days are converted to hours" in repr(read("Time,Unit / 450,hours / 30,days"))
    assert "'450:30' is hours and minutes" in repr(read("Time / 450:30"))
    assert "not converted" in repr(read("Time (h) / 48", unit="days"))


def test_a_spreadsheet_may_hold_short_durations_as_times_of_day():
    book = workbook([["time"], [dt.time(12, 30)], [dt.timedelta(hours=450.5)]])
    assert read_data(book) == LifeData([12.5, 450.5], unit="hours")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,Unit / 450,hours / 30,cycles", "cannot be converted"),
        ("Time,Unit / 450,hours / 30,dys", "line 3 .*column of units"),
        ("Time / 450 h / 30 days / 7", "line 4 .*no unit"),
        ("Time / 450 m", "not a number"),
        ("time,status / <100,S", "still working"),
        ("time,status / 100,Left / 200,F", "unknown time"),
        ("hours,inspected,cracked / 500,4,5 / 900,50,4", "line 2 .*only 4"),
        ("hours,at risk,failures / 1,10,2 / 2,9,1", "line 2 .*next row"),
        ("hours,at risk,failures / 2,8,1 / 1,10,2", "do not rise"),
        ("hours,cumulative failures / 1,2 / 2,5", "running total"),
        ("hours,seal failures,shaft failures / 1,2,0 / 2,5,3", "add them up"),
        ("failure time,censoring time / 450,1000 / 900,700", "two lists"),
        ("age,futime,status / 50,100,1", "No column is named time"),
        ("start,end,status / 2020-01-01,9999-12-31,failed", "the unit failed"),
        ("Ship Month,Shipped,Feb-24,Mar-24 / Jan-24,1000,3,5 / Feb-24,1200,,2", "Nevada"),
        ("Month,Qty,2024-02,2024-03 / 2024-01,1000,3,5 / 2024-02,1200,,2", "Nevada"),
        ("lot,sold,returns_feb,returns_mar / a,1000,3,5 / b,1200,,2", "Nevada"),
    ],
)
def test_what_would_be_misread_is_refused(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize("time", ["Shipped", "Mar-24"])
def test_naming_a_column_does_not_make_lives_of_a_nevada_chart(time):
    with pytest.raises(DataError, match="Nevada"):
        read("Ship Month,Shipped,Feb-24,Mar-24 / Jan-24,1000,3,5 / Feb-24,1200,,2", time=time)


def test_covariates_keep_their_names_and_labels():
    expected = {"region": ["EU", "NA"], "Temp (K)": [400, 450]}
    data = read("time,region,Temp (K) / 5,EU,400 / 6,NA,450")
    assert data == LifeData([5, 6], covariates=expected)


def test_a_count_may_carry_a_rounding_error_but_no_more():
    assert LifeData([5], count=0.07 * 100).n_units == 7
    with pytest.raises(DataError, match="whole number"):
        LifeData([5], count=7.001)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.integers(1, 30), st.integers(0, 30)), min_size=1, max_size=6))
def test_a_life_table_is_the_same_by_suspensions_and_by_numbers_at_risk(counts):
    table = pd.DataFrame(counts, columns=["failures", "suspensions"])
    table["hours"] = 100 * (table.index + 1)
    table["at risk"] = (table.failures + table.suspensions)[::-1].cumsum()
    expected = LifeData.from_removals(
        table.hours, table.suspensions, count=table.failures, unit="hours"
    )
    for other in ("at risk", "suspensions"):
        assert read(table.drop(columns=other).to_csv(index=False)) == expected


HEADERS = [
    *("time", "Hours", "Time (h)", "Mileage", "Age", "time,event", "time1,time2", "lower,upper"),
    *("Start,End", "Install Date,Failure Date", "Failures,Suspensions", "Time,Unit", "From,To"),
    *("hours,failures,suspensions", "hours,inspected,cracked", "hours,at risk,failed"),
    *("Last Inspected,State F or S,State End Time", "Shipped,Feb-24,Mar-24", "x"),
]
EXTRAS = ["Unit", "Freq", "count", "entry", "removed", "Cause", "Runout", "n", "Last seen", "", "7"]
NUMBERS = ["0", "1", "2", "3", "7", "40", "100", "450", "2.5", ""]
ODD = [
    *("*", "NA", "-1", "1e999", "inf", "1.234", "²", "1e308", "F", "S", "yes", "none", "days"),
    *("450 h", "3 km", "450:30", "<100", "9+", "1-2", "Total", "Average", "SD", "Note: see log"),
    *("2020-01", "2023-05-06", "01/02/2023", "9999-12-31", "0001-01-01T00:00+05:00", "_", '"'),
]
OPTIONS = [{}, {}, {"as_of": "2024-01-01"}, {"unit": "days"}, {"working": ""}, {"rows": 2}]
OPTIONS += [{"header": 2}, {"decimal": ","}, {"covariates": []}]


@st.composite
def tables(draw):
    names = draw(st.sampled_from(HEADERS)).split(",")
    names = draw(st.permutations(names + draw(st.lists(st.sampled_from(EXTRAS), max_size=2))))
    cell = st.sampled_from(NUMBERS * draw(st.sampled_from([1, 10, 100])) + ODD)
    row = st.lists(cell, min_size=len(names), max_size=len(names))
    return names, draw(st.lists(row | row | row | st.lists(cell, max_size=5), max_size=6))


@settings(derandomize=True, deadline=None, max_examples=600)
@given(tables(), st.sampled_from([",", ";", "\t", " ", None]), st.sampled_from(OPTIONS))
def test_any_small_table_is_read_or_refused(table, delimiter, options):
    names, rows = table
    if delimiter:
        source = io.StringIO("\n".join(delimiter.join(row) for row in [names, *rows]))
    else:
        typed = [[float(c or "nan") if c in NUMBERS else c for c in row] for row in rows]
        source = pd.DataFrame([row for row in typed if len(row) == len(names)], columns=names)
    try:
        with warnings.catch_warnings(action="ignore", category=InferenceWarning):
            data = read_data(source, **options)
    except DataError:
        return
    assert data.n_units > 0
    assert "read as" in repr(data)
    if not isinstance(data, PairedData):
        assert (np.isfinite(data.lower) & (data.lower <= data.upper)).all()


def test_a_start_and_an_end_with_dots_are_dates():
    text = "start;end\n20.01.2023;23.01.2023\n14.02.2023;28.02.2023\n"
    assert read_data(io.StringIO(text)).time.tolist() == [3, 14]
