"""`read_data`, which makes a table of cells, gives its columns roles, and builds the data."""

import datetime as dt
from collections.abc import Sequence
from numbers import Integral
from typing import Any

from wearout._reading.assembly import Options
from wearout._reading.cells import CellError, Table
from wearout._reading.footers import is_value
from wearout._reading.header import Extent, if_it_ends_above
from wearout._reading.histories import HistoryAssembly, owner_of
from wearout._reading.layouts import two_lists
from wearout._reading.lives import LifeAssembly
from wearout._reading.roles import as_list, assign_roles
from wearout._reading.sources import read_table
from wearout._reading.status import Values
from wearout._reading.vocabulary import key
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.guidance import explained
from wearout.likelihoods.rows.checks import as_unit


@explained
def read_data(
    path_or_frame: object,
    *,
    time: str | None = None,
    event: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    mode: str | None = None,
    cutoff: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    removed: str | None = None,
    inspected: str | None = None,
    at_risk: str | None = None,
    time1: str | None = None,
    time2: str | None = None,
    event1: str | None = None,
    event2: str | None = None,
    start: str | None = None,
    end: str | None = None,
    system: str | None = None,
    item: str | None = None,
    value: str | None = None,
    covariates: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] | None = None,
    failed: Values = None,
    working: Values = None,
    unit: str | None = None,
    resolution: float | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    as_of: str | dt.date | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    rows: int | None = None,
) -> Any:
    """Read life data from a file or a data frame. Print the result to see how it was understood.

    Each argument from `time` to `end` names a column, and by default looks for a column of its
    own name, in any letter case. Whatever could be read two ways is refused, with a message that
    names the argument to settle it.

    Parameters
    ----------
    path_or_frame : path, open file, or pandas or Polars data frame
        A file may be CSV, TSV, text with one number a line, or xlsx.
    time, event : str, optional
        Ages, and the status: 1/0, true/false, yes/no, F/S or failed/suspended/censored. A column
        named ``censored`` means the opposite of ``event``. ``1200+`` is a unit still working,
        ``<100`` failed before 100, and an age may carry its unit, as in ``450 h`` or ``450:30``.
    count, entry : str, optional
        Units in each row, and the age (or date) at which observation began.
    mode : str, optional
        How each unit failed: a label, ``a|b``, or "unknown". A column such as ``Cause`` or
        ``Failure mode`` is found, and stays a covariate too. With no status, a blank or "none"
        in it is a unit still working.
    cutoff : str, optional
        The age after which a failure would not be in the data. It is read only when named.
    lower, upper : str, optional
        Bounds of intervals, in place of `time`. A blank or ``*`` is an open end.
    removed : str, optional
        Working units taken off the test at each time. `count` is then the failures at that time.
    inspected : str, optional
        Units looked at once, at that time, of which `count` were found to have failed.
    at_risk : str, optional
        Units on test just before each time, of which `count` failed.
    time1, time2, event1, event2 : str, optional
        Times and status of pairs.
    start, end : str, optional
        Dates, in place of `time`. For repairs and wear, `start` is the date of entering service,
        and `time` then names each row's own date.
    system : str, optional
        For `RecurrentData`, the system of each repair. A column of that name is taken so by itself
        only if each system has one row with event 0, which is its last.
    item, value : str, optional
        For `DegradationData`, the item of each reading, and the reading.
    covariates : list of str, optional
        The columns to keep as covariates, even if they look like a status or a count. By default,
        all that have no other role.
    labels : list of str, optional
        Further covariates that are names, such as part numbers. ``1.10`` is then not ``1.1``.
    ignore : list of str, optional
        Columns to leave out, even if they look like a status or a count.
    failed, working : value or list of values, optional
        The status values that mean a failure, and a unit still working. One of the two is enough
        for a column with two values.
    unit : str, optional
        The unit of time; by default the one in a header such as ``Time (h)``. Dates, durations
        and ages that state their own unit are converted to it. Bare numbers are never converted.
    resolution : float, optional
        For pairs, the step to which times were rounded; see `PairedData`.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February, where the dates do not show it.
    as_of : date or str, optional
        The date on which units with a blank `end`, or one such as 9999-12-31, were still working.
        A unit that failed later is read as still working then, with a warning. For repairs, it
        ends every record that has no end of its own.
    encoding : str, optional
        For text without a byte-order mark. By default UTF-8 or UTF-16, then Windows-1252.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. Needed if several hold data.
    header : int, optional
        The row that holds the header, counting from 1 as an editor or a spreadsheet does.
    rows : int, optional
        How many rows to read below the header, not counting empty ones.

    Returns
    -------
    LifeData, PairedData, RecurrentData or DegradationData

    Raises
    ------
    DataError
        If the input is unreadable, wrong or ambiguous.

    Examples
    --------
    >>> import io
    >>> import wearout as wo
    >>> file = io.StringIO("Time (h);Censored\\n450,5;no\\n1.150,0;no\\n2.000,0;yes\\n")
    >>> wo.read_data(file)
    LifeData: 3 units in 3 rows, 2 failures
      exact failures  2
      right-censored  1
      times           450.5 to 2000 h
      read as         time from column 'Time (h)'
                      event from column 'Censored': 'no' = failed; 'yes' = still working
                      text in utf-8, separated by semicolons
                      decimal mark ','
    """
    check_options(decimal, dayfirst, header, rows)
    names = {"time": time, "event": event, "count": count, "entry": entry, "removed": removed}
    names |= {"lower": lower, "upper": upper, "start": start, "end": end}
    names |= {"inspected": inspected, "at_risk": at_risk, "mode": mode, "cutoff": cutoff}
    names |= {"system": system, "item": item, "value": value}
    names |= {"time1": time1, "time2": time2, "event1": event1, "event2": event2}
    given = {role: name for role, name in names.items() if name is not None}
    wanted = frozenset(key(name) for name in given.values() if isinstance(name, str)) - {""}
    options = Options(failed, working, decimal, dayfirst, as_of, as_unit(unit), resolution)

    extent = Extent(wanted, header, rows)
    table = read_table(path_or_frame, extent, encoding=encoding, decimal=decimal, sheet=sheet)
    assembly: HistoryAssembly | LifeAssembly
    try:
        if owner := owner_of(table, given, [*as_list(covariates), *as_list(ignore)]):
            assembly = HistoryAssembly(table, owner, given, covariates, ignore, labels, options)
        else:
            if not given and not options.coded:
                named = (*as_list(covariates), *as_list(labels), *as_list(ignore))
                table, given = two_lists(table, frozenset(key(str(name)) for name in named))
            roles = assign_roles(table, given, covariates, ignore, labels, options.coded)
            assembly = LifeAssembly(table, roles, options)
        return assembly.build()
    except DataError as error:
        raise _located(error, table) from None


def check_options(
    decimal: str | None, dayfirst: bool | None, header: int | None, rows: int | None
) -> None:
    """Check the arguments that every reader takes."""
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal is {decimal!r}. Give '.' or ','.")
    if dayfirst not in (None, True, False):
        raise DataError(f"dayfirst is {dayfirst!r}. Give True or False.")
    for name, number in (("header", header), ("rows", rows)):
        whole = isinstance(number, Integral) and not isinstance(number, bool)
        if number is not None and not (whole and 0 < number < 10**9):
            raise DataError(f"{name} is {number!r}. Give a whole number, counting from 1.")


def _located(error: DataError, table: Table) -> DataError:
    """The constructors count rows of data; the user is looking at the lines of a file."""
    if (row := vars(error).get("_row")) is not None:
        problem = vars(error)["_problem"]
        message, not_a_unit = f"{table.where(row)}, {problem}", " is missing" in problem
    elif isinstance(error, CellError):
        message, row, not_a_unit = str(error), error.row, not is_value(error.cell)
    else:
        return error
    numbers = table.rows if table.body is None else table.body
    return DataError(message + if_it_ends_above(numbers, table.position(row)) * not_a_unit)
