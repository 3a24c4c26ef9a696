import contextlib
import datetime as dt
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearout import DataError, LifeData, PairedData, read_data

INF = np.inf
CLEAN = LifeData([450.5, 1150, 2000], [1, 1, 0])


def read(content, **options):
    return read_data(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


@pytest.mark.parametrize(
    "text",
    [
        "time,event\n450.5,1\n1150,1\n2000,0",
        " TIME ;\u00a0Event \r\n450,5; 1\r\n1.150 ;1\r\n;\r\n2.000;0\r\n",
        'time,event\r450.5,1.0\r"1,150" ,1.0\r"2,000",0.0\r',
        "time\tstatus\n450,5\tF\n1 150\tF\n2 000\tS\n",
        "sep=;\nFans, site A; 2024\n\nTempo;Falha;\n450,5;Sim;\n1150;sim;\n2000;Não;\n",
        "Unit:,hours\n,time,censored\n,450.5,FALSE\n,1150,false\n,2e3,True\n",
        "time,censored\n450.5,F\n1150,F\n2000,T\n",
        "time,censored\n450.5,failed\n1150,Failed\n2000,suspended\n",
        "time,how\n450.5,failed\n1150,failed\n2000,censored\n",
        "time   event\n 450.5  1\n1150    1\n2000    0\n",
        "450.5\n1150\n2000+\n",
        "Fan lives, site A\n450,5\n1150\n>2000\n",
        "Time to failure\n\uff14\uff15\uff10.5\n1150\n2000 +\n",
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(text):
    assert read(text) == CLEAN


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_are_detected(codec):
    data = read("time;local\n5;São João\n".encode(codec))
    assert data == LifeData([5], covariates={"local": ["São João"]})


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ('time\n"1,234"\n', "decimal=", {"decimal": ","}, LifeData([1.234])),
        ('time,event\n"1,234",1\n', "line 2.*decimal=", {"decimal": "."}, LifeData([1234])),
        ("time;event\n1.234;1\n", "decimal=", {"decimal": ","}, LifeData([1234])),
        ("time\n450\n1.150\n", "line 3.*decimal=", {"decimal": ","}, LifeData([450, 1150])),
        ("450,1\n460,0\n", "two columns", {"decimal": ","}, LifeData([450.1, 460])),
        ("time,event\n5,1\n6,2\n", "failed=", {"failed": 2}, LifeData([5, 6], [0, 1])),
        ("time,c\n5,1\n6,0\n", "failed=", {"failed": "0"}, LifeData([5, 6], [0, 1])),
        ("time,cens\n5,1\n6,0\n", "failed=", {"failed": True}, LifeData([5, 6], [1, 0])),
        ("time,event\n5,F\n", "failed=", {"failed": "f"}, LifeData([5])),
        ("time,status (0=failed)\n5,0\n", "failed=", {"failed": 0}, LifeData([5])),
        ("time,event\n5,x\n6,\n", "line 2", {"failed": "x"}, LifeData([5, 6], [1, 0])),
        ("time,broke\n5,1\n6,0\n", "event=", {"event": "broke"}, LifeData([5, 6], [1, 0])),
        ("time,n\n5,3\n", "count='n'", {"count": "n"}, LifeData([5], count=3)),
        ("time,No. of units\n5,3\n", "count=", {"ignore": "no. of units"}, LifeData([5])),
        ("time,start\n5,3\n", "entry=", {"entry": "start"}, LifeData([5], entry=3)),
        ("time,event,censored\n5,1,1\n", "a status", {"ignore": ["censored"]}, LifeData([5])),
        (
            "hours,cycles\n5,7\n",
            "time=",
            {"time": "cycles", "covariates": []},
            LifeData([7], unit="cycles"),
        ),
        (
            "time,coated\n5,1\n",
            "covariates=",
            {"covariates": "coated"},
            LifeData([5], covariates={"coated": [1]}),
        ),
        ("time,removed\n5,1\n", "removed=", {"removed": "removed"}, LifeData([5, 5], [1, 0])),
        (
            "start,end\n01/02/2023,01/03/2023\n",
            "dayfirst=",
            {"dayfirst": True},
            LifeData([28], unit="days"),
        ),
        (
            "start,end\n01/02/23,01/13/23\n",
            "dayfirst=",
            {"dayfirst": False},
            LifeData([11], unit="days"),
        ),
        (
            "start,end\n2023-01-01,\n",
            "as_of=",
            {"as_of": "2023-01-31"},
            LifeData([30], [0], unit="days"),
        ),
    ],
)
def test_ambiguity_is_refused_until_an_argument_settles_it(text, message, options, expected):
    with pytest.raises(DataError, match=message):
        read(text)
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Fans\n\ntime\n5\n\n-6\n", {}, "line 6 .*time is -6"),
        ("time,event\n5,1\n6,\n", {}, "line 3 .*blank"),
        ("time,event\n5,1\n6,0\n7,2\n", {}, "line 4 .*'2'"),
        ("time,censored\n5,1\n6,0\n", {"event": "censored"}, "either way"),
        ("time,event\n5,F\n6,Faild\n7,S\n", {"failed": "F"}, "neither"),
        ("time,event\n5,Failed\n", {"failed": "F"}, "neither"),
        ("time\n5\n", {"failed": 1}, "status column"),
        ("time,event\n5+,1\n", {}, "says that it failed"),
        ("time,event\n5,1\n6,1,0\n", {}, "line 3 .*more values"),
        ("time;event\n1,5;1\n2.5;1\n3,5;1\n", {}, "line 3 .*decimal mark"),
        ("time,event\nh,-\n5,1\n", {}, "line 2 .*continues the header"),
        ("time,celsius\n5,20\n6,30\n7,#REF!\n", {}, "line 4 .*column of numbers"),
        ("id,time\na,5\nb,6\nTotal,12\n", {}, "line 4 .*summary"),
        ('time,note\n5,"a\n6,b\n7,c"\n', {}, "quotation mark"),
        ('time,note\n5,a\n6,"b\n7,c\n', {}, "line 3 .*quotation mark"),
        ("time,code\n5,0\n6,1\n7,2\n", {}, "'code'.*a status"),
        ("time,type\n5,F\n6,S\n7,I\n", {}, "'type'.*a status"),
        ("time,mode\n5,seal\n6,-\n7,shaft\n", {}, "'mode'.*a status"),
        ("time,event,qty,n\n5,1,2,3\n", {}, "'n'.*a count"),
        ("suspensions\n500\n600\n", {}, "No column is named time"),
        ("45O\n460\n", {}, "line 1 .*'45O'"),
        ("5;1\n6;0\n", {}, "no header"),
        ("time,time\n5,6\n", {}, "Two columns"),
        ("a,b\n5,6\n", {}, "'a', 'b'.*time="),
        ("time\n5\n", {"event": "e"}, "not the name of a column"),
        ("lower,upper,count\n,,3\n", {}, "both bounds"),
        ("lower,upper,event\n5,,1\n", {}, "says that the unit failed"),
        ("lower (h),upper (days)\n5,6\n", {}, "one unit"),
        ("time1,time2,event1\n5,6,1\n", {}, "event2="),
        ("start,end\n2023-02-01,2023-01-01\n", {}, "before the start"),
        ("time,cause\n<100,\n200,wear\n", {}, "'<100', but 'cause' says that it is still working"),
        ("start,end\n13/01/2023,02/13/2023\n", {}, "one order"),
        ("start,end\n2023-02-30,2023-03-01\n", {}, "not a date"),
        ("time,x\n5,São João\n6,".encode() + b"\xe9\n", {}, "line 3 is not"),
        ("time\n5\n", {"encoding": "nope"}, "no encoding"),
        ("time\n", {}, "no rows"),
        ("\n \n", {}, "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not text"),
        (b"\xd0\xcf\x11\xe0", {}, "xls"),
        (b"PK\x03\x04cut short", {}, "cannot be read"),
    ],
)
def test_a_fault_is_named_with_its_line(content, options, message):
    with pytest.raises(DataError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "lower,upper,qty\n,6,2\n6,12,5\n12,,93\n",
            {},
            LifeData.from_intervals([0, 6, 12], [6, 12, INF], count=[2, 5, 93]),
        ),
        ("time,entry\n5,2\n6,\n", {}, LifeData([5, 6], entry=[2, 0])),
        ("time;volts\n1.150;2,5\n", {}, LifeData([1150], covariates={"volts": [2.5]})),
        ("time,lot\n5,007\n", {}, LifeData([5], covariates={"lot": ["007"]})),
        ("time,removed\n1,0\n2,3\n", {}, LifeData([1, 2, 2], [1, 1, 0], count=[1, 1, 3])),
        (
            "time,mode\n1,seal\n2,shaft\n3,none\n",
            {"event": "mode", "failed": "seal", "working": ["shaft", "none"]},
            LifeData([1, 2, 3], [1, 0, 0]),
        ),
        (
            "Time 1,Time 2,censored_1,censored_2\n3,4,0,1\n",
            {"resolution": 1},
            PairedData([3], [4], [1], [0], resolution=1),
        ),
        (
            "start;end;entry\n01/02/2023 06:00;13/02/2023 6:00 PM;2 fev 2023\n",
            {"unit": "hours"},
            LifeData([300], entry=[18], unit="hours"),
        ),
    ],
)
def test_each_layout_gives_its_data(text, options, expected):
    assert read(text, **options) == expected


def test_the_data_show_what_was_understood():
    shown = repr(read("Time (h),Censored,lot,note\n5,0,a,x\n6,1,b,y\n", ignore="note"))
    assert "'Censored': '0' = failed; '1' = still working" in shown
    assert "5 to 6 h" in shown
    assert "left out: 'note'" in shown
    assert "every time is a failure" in repr(read("5\n6\n"))


def test_frames_read_like_files():
    columns = {"Time": [450.5, 1150, None, 2000], "censored": [False, False, None, True]}
    assert read_data(pd.DataFrame(columns, index=[7, 7, 1, 0])) == CLEAN
    assert read_data(pd.DataFrame(columns).convert_dtypes()) == CLEAN
    assert read_data(CLEAN.to_frame()) == CLEAN
    waits = pd.DataFrame({"time": pd.to_timedelta([36], "h")})
    assert read_data(waits) == LifeData([1.5], unit="days")
    polars = pytest.importorskip("polars")
    assert read_data(polars.DataFrame(columns)) == CLEAN
    assert read_data(polars.LazyFrame(columns)) == CLEAN
    dated = polars.DataFrame({"start": [dt.date(2024, 2, 1)], "end": [dt.date(2024, 3, 1)]})
    assert read_data(dated) == LifeData([29], unit="days")


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_workbook_gives_its_one_sheet_of_data_or_asks():
    rows = [["Fans"], [], ["time", "failed"], ["450,5", True], [1150, "yes"], [2000, False]]
    assert read(workbook(notes=[["Site A"]], fans=rows)) == CLEAN
    two = workbook(pumps=[["time"], [1]], fans=rows)
    with pytest.raises(DataError, match="'pumps', 'fans'"):
        read(two)
    assert read(two, sheet="Fans") == CLEAN


def test_an_uncalculated_formula_is_not_an_open_end():
    with pytest.raises(DataError, match=r"B2 .*formula"):
        read(workbook(data=[["lower", "upper"], [5, "=A2+1"]]))


def test_a_workbook_that_would_swell_is_refused():
    file = io.BytesIO(workbook(data=[["time"], [1]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 20_000_000)
    with pytest.raises(DataError, match="would unpack to 20 MB"):
        read(file.getvalue())


def test_limits_and_missing_files_are_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(250_000_001)
    with pytest.raises(DataError, match="250 MB"):
        read_data(tmp_path / "large.csv")
    with pytest.raises(DataError, match="10,000,000 rows"):
        read("1\n" * 10_001_000)
    with pytest.raises(DataError, match="1,000 columns"):
        read("time," + ",".join(f"x{i}" for i in range(1000)) + "\n" + "1," * 1000 + "1\n")
    with pytest.raises(DataError, match="no file"):
        read_data(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="cannot be read"):
        read_data(tmp_path)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.tuples(st.integers(1, 10**9), st.booleans()), min_size=1, max_size=5),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from([".", ","]),
    st.sampled_from([0, 1, 2, 4]),
    st.sampled_from(["", ","]),
)
def test_numbers_are_read_right_or_asked_about(rows, delimiter, decimal, places, grouping):
    marks = str.maketrans(".,", ".," if decimal == "." else ",.")
    lines = [f"time{delimiter}censored"]
    for n, working in rows:
        number = f"{n / 10**places:{grouping}.{places}f}".translate(marks)
        lines.append(f'"{number}"{delimiter}{working}')
    text = "\n".join(lines)
    expected = LifeData([n / 10**places for n, _ in rows], [not working for _, working in rows])
    assert read(text, decimal=decimal) == expected
    # Only a column made up of numbers like 1.234 is taken at face value.
    if not (decimal == "," and grouping and places == 0):
        with contextlib.suppress(DataError):
            assert read(text) == expected


PIECES = ["time", "event", "lower", "upper", "start", "end", "count", "n", "1", "0", "2.5", "1,234"]
PIECES += [
    "F",
    "+",
    "NA",
    "1e999",
    "01/02/2023",
    "2023-05-06",
    "²",
    '"',
    " ",
    ",",
    ",",
    ";",
    "\n",
    "\n",
]


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    st.sampled_from(["", "time\n", "time,event\n", "start;end\n", "lower,upper,x\n"]),
    st.lists(st.sampled_from(PIECES), max_size=14),
)
def test_any_text_gives_data_or_a_data_error(header, pieces):
    with contextlib.suppress(DataError):
        assert np.isfinite(read(header + "".join(pieces)).lower).all()
