"""Nevada charts as people keep them. In the texts here, " / " separates lines."""

import datetime as dt
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wearout as wo

PLAIN = "Month,Shipped,Feb-24,Mar-24,Apr-24 / Jan-24,1000,3,5,8 / Feb-24,1200,,2,7 / Mar-24,900,,,4"
# Lower bound, upper bound and count.
LIVES = [
    *[(0, 1, 3), (1, 2, 5), (2, 3, 8), (3, np.inf, 984)],
    *[(0, 1, 2), (1, 2, 7), (2, np.inf, 1191)],
    *[(0, 1, 4), (1, np.inf, 896)],
]


def read(text, **options):
    return wo.read_nevada(io.StringIO(text.replace(" / ", "\n")), **options)


def lives(data):
    return list(zip(data.lower, data.upper, data.count, strict=True))


def labelled(labels):
    """The plain chart, with other names for January to April."""
    a, b, c, d = labels.split("|")
    return f"Month,Shipped,{b},{c},{d} / {a},1000,3,5,8 / {b},1200,,2,7 / {c},900,,,4"


def test_the_account_says_which_convention_of_age_was_used():
    data, exact = read(PLAIN), read(PLAIN, ages="exact")
    assert (lives(data), data.unit) == (LIVES, "months")
    assert lives(exact) == [(b if b < np.inf else a, b, n) for a, b, n in LIVES]
    assert "(k - 1, k]" in repr(data)
    assert "has the age k" in repr(exact)
    assert "the one after it was shipped" in repr(data)
    assert data.covariates.iloc[4].tolist() == ["Feb-24", 2]


@pytest.mark.parametrize(
    ("labels", "unit"),
    [
        ("2023-11|2023-12|2024-01|2024-02", "months"),
        ("Nov|Dec|Jan|Feb", "months"),
        ("November 2023|December 2023|January 2024|February 2024", "months"),
        ("202311|202312|202401|202402", "months"),
        ("Jan24|Feb24|Mar24|Apr24", "months"),
        ("jan/24|fev/24|mar/24|abr/24", "months"),
        ("2024-01-31|2024-02-29|2024-03-31|2024-04-30", "months"),
        ("31.01.2024|29.02.2024|31.03.2024|30.04.2024", "months"),
        ("2024-01-01|2024-04-01|2024-07-01|2024-10-01", "quarters"),
        ("Q3 2023|Q4 2023|Q1 2024|Q2 2024", "quarters"),
        ("Q3|Q4|Q1|Q2", "quarters"),
        ("2020-W52|2020-W53|2021-W01|2021-W02", "weeks"),
        ("2024-01-22|2024-01-29|2024-02-05|2024-02-12", "weeks"),
        ("2020|2021|2022|2023", "years"),
        ("Week 1|Week 2|Week 3|Week 4", "weeks"),
        ("1|2|3|4", "periods"),
    ],
)
def test_any_usual_labels_give_the_same_lives(labels, unit):
    data = read(labelled(labels))
    assert (lives(data), data.unit) == (LIVES, unit)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", ";").replace("1200", "1.200"),
        PLAIN.replace(",", "\t").replace("1000", "1 000"),
        PLAIN.replace("1200", '"1,200"'),
        PLAIN.replace(",,,", ",0,0,").replace(",,", ",0,"),
        PLAIN.replace(",,,", ",-,-,").replace(",,", ",N/A,"),
        "\ufeffWarranty returns / As of,,Apr-24 /  / " + PLAIN + " /  / Source: the claims system",
        "Month,Sold,Apr-24,Mar-24,Feb-24 / Jan-24,1000,8,5,3 / Feb-24,1200,7,2, / Mar-24,900,4,,",
        PLAIN + " / Total,3100,3,7,19",
        PLAIN + " / ,3100,3,7,19",
        PLAIN + " / Razem,3100,3,7,19",
        PLAIN + " / Razem,3100,,,",
        PLAIN + " / Apr-24,,,, / May-24,700,,,",
        "Month,Qty,Returns,, / ,," + PLAIN.removeprefix("Month,Shipped,"),
        PLAIN.replace("Apr-24", "Apr-24,May-24,Jun-24"),
        "Month,Sold,Feb-24,Mar-24,Apr-24,Total,Rate % / Jan-24,1000,3,5,8,16,1.6 / "
        "Feb-24,1200,,2,7,9,0.75 / Mar-24,900,,,4,4,0.44",
        "Month,Shipped,Jan-24,Feb-24,Mar-24,Apr-24 / Jan-24,1000,,3,5,8 / Feb-24,1200,,,2,7 / "
        "Mar-24,900,,,,4",
        PLAIN.replace("Feb-24,Mar-24,Apr-24", "Jan-24,Feb-24,Mar-24"),
        PLAIN.replace("Feb-24,Mar-24,Apr-24", "returns_feb,returns_mar,returns_apr"),
        "lot,units,Feb-24,Mar-24,Apr-24 / A7,1000,3,5,8 / B2,1200,,2,7 / C9,900,,,4",
        "lot,units,Feb-24,Mar-24,Apr-24 / A7,1000,3,5,8 / B2,1200,0,2,7 / C9,900,0,0,4",
        "Month,Shipped,1,2,3 / Jan-24,1000,3,5,8 / Feb-24,1200,2,7, / Mar-24,900,4",
        "Month,Shipped,MIS 0,MIS 1,MIS 2 / Jan-24,1000,3,5,8 / Feb-24,1200,2,7, / Mar-24,900,4,,",
        "Sold,Month,Feb-24,Mar-24,Apr-24 / 1000,Jan-24,3,5,8 / 1200,Feb-24,,2,7 / 900,Mar-24,,,4",
    ],
)
def test_untidy_files_give_the_same_lives(text):
    assert lives(read(text)) == LIVES


def test_a_workbook_and_a_pivot_table_give_the_same_lives(tmp_path):
    months = [dt.datetime(2024, month, 1) for month in range(1, 5)]
    cells = [[1000, 3, 5, 8], [1200, None, 2, 7], [900, None, None, 4]]
    book = openpyxl.Workbook()
    book.active.append(["Notes on the claims"])
    sheet = book.create_sheet("Chart")
    sheet.append(["Shipped in", "Units", "Returned in"])
    sheet.append([None, None, *months[1:]])
    for month, row in zip(months, cells, strict=False):
        sheet.append([month, *row])
    for merged in ("A1:A2", "B1:B2", "C1:E1"):
        sheet.merge_cells(merged)
    book.save(tmp_path / "chart.xlsx")
    assert lives(wo.read_nevada(tmp_path / "chart.xlsx")) == LIVES
    periods = pd.period_range("2024-01", periods=4, freq="M")
    assert lives(wo.read_nevada(pd.DataFrame(cells, periods[:3], ["sold", *periods[1:]]))) == LIVES


def test_further_columns_become_covariates():
    data = read("Month,Plant,Shipped,Feb-24,Mar-24 / Jan-24,A,100,3,5 / Jan-24,B,200,1,2")
    assert data.covariates["Plant"].tolist() == [*"AAABBB"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("900,,", "900,6,"), "line 4 .* 'Feb-24' is '6', a return before"),
        (PLAIN.replace("1200,,", "1200,1,"), "line 3 .* 'Feb-24' is '1', .*same_period=True"),
        (PLAIN.replace("1200", "8"), "line 3 .* 'Apr-24' is '7', which makes 9 returns of 8"),
        (PLAIN.replace(",7", ",-7"), "line 3 .* 'Apr-24' is '-7', which is not a count"),
        (PLAIN.replace(",7", ",7.5"), "line 3 .* 'Apr-24' is '7.5', which is not a count"),
        (PLAIN.replace("1200", ""), "line 3 .* 'Shipped' is blank"),
        (PLAIN.replace("/ Feb-24", "/ Fbe-24"), "line 3 .* 'Month' is 'Fbe-24'"),
        (PLAIN.replace(",Mar-24", ",Mra-24"), "'Mra-24' lies among the periods"),
        (PLAIN.replace("Apr-24", "2024-03"), "'Mar-24', '2024-03' are the same period"),
        (PLAIN.replace("1000", "#REF!"), "line 2 .* 'Shipped' is '#REF!'"),
        (labelled("45292|45323|45352|45383"), "as a date"),
        (labelled("Apr|Mar|Feb|Jan"), "Add the years"),
        ("time,event / 450,1 / 460,0", "use read_data"),
    ],
)
def test_a_faulty_chart_is_refused_at_its_cell(text, message):
    with pytest.raises(wo.DataError, match=message):
        read(text)


def test_following_the_advice_gives_the_right_lives():
    with pytest.raises(wo.DataError, match="read_nevada"):
        wo.read_data(io.StringIO(PLAIN.replace(" / ", "\n")))
    dates = labelled("01/01/2024|01/02/2024|01/03/2024|01/04/2024")
    with pytest.raises(wo.DataError, match="dayfirst=True"):
        read(dates)
    assert lives(read(dates, dayfirst=True)) == LIVES
    expired = PLAIN.replace("5,8", "5,")
    with pytest.raises(wo.DataError, match=r"give length=2\. .* give length=3"):
        read(expired)
    assert (2, np.inf, 992) in lives(read(expired, length=2))
    assert (3, np.inf, 992) in lives(read(expired, length=3))
    assert lives(read(PLAIN, length=2))[:3] == [(0, 1, 3), (1, 2, 5), (2, np.inf, 992)]
    square = "lot,units,1,2 / a,100,3,5 / b,200,0,2"
    with pytest.raises(wo.DataError, match="layout='calendar'"):
        read(square)
    assert lives(read(square, layout="calendar"))[-2:] == [(0, 1, 2), (1, np.inf, 198)]


def test_a_shipment_older_than_the_chart_enters_late():
    with pytest.warns(wo.InferenceWarning, match="before the first column"):
        data = read(PLAIN.replace("Jan-24", "Nov-23"))
    assert (data.entry[0], *lives(data)[0]) == (2, 2, 3, 3)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 30), st.integers(0, 11), st.booleans(), st.integers(0, 99))
def test_every_unit_of_a_chart_is_kept_at_its_age(size, start, same, seed):
    months = pd.period_range("2020-01", periods=50, freq="M")[start:].strftime("%b-%y")
    returns = np.triu(np.random.default_rng(seed).poisson(2, (size, size)))
    frame = pd.DataFrame(returns, months[:size], months[1 - same :][:size])
    frame = frame.where(np.triu(np.ones((size, size), bool))).assign(shipped=500)
    data = wo.read_nevada(io.StringIO(frame.to_csv()))
    assert data.n_units == 500 * size
    by_age = np.bincount(data.lower[data.event].astype(int), data.count[data.event], size)
    assert by_age.tolist() == [np.trace(returns, k) for k in range(size)]


@pytest.mark.parametrize(
    ("labels", "last", "returns"),
    [("Jan-24|Feb-24|Mar-24", "3", 16), ("Jan-24|Feb-24|Apr-24", "", 13), ("A|B|C", "3", 16)],
)
def test_a_shipment_as_large_as_all_before_it_is_not_their_total(labels, last, returns):
    a, b, c = labels.split("|")
    data = read(f"Lot,Sold,Feb-24,Mar-24,Apr-24 / {a},500,3,5,2 / {b},500,,2,1 / {c},1000,,,{last}")
    assert (data.n_units, data.n_failures, data.source) == (2000, returns, None)


def test_an_undated_last_row_that_may_be_a_shipment_is_not_left_out_in_silence():
    chart = "Lot,Sold,Feb-24,Mar-24,Apr-24 / A,500,3,5,2 / B,500,,2,1 / C,1000,,,"
    with pytest.warns(wo.InferenceWarning, match="line 4.*'C'.*write 0"):
        assert read(chart).n_units == 1000
    assert read(chart + "0").n_units == 2000
