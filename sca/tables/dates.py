"""Dates as people write them. The order of day and month is never guessed."""

import datetime
import re
from collections.abc import Iterable

from sca.tables.cell_values import Cell, as_text, bare
from sca.tables.names import quoted

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
# A time of day, with any time zone, at the end of a date.
_TIME = re.compile(
    r"(?:T|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M)? ?(?:Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)?$", re.I
)
# The three parts of 2019-03-27, 27/3/2019 or March 27th, 2019.
_PARTS = re.compile(r"(\d{1,4}|[a-z]+)(?:st|nd|rd|th)?[-/., ]+(\d{1,2}|[a-z]+)(?:st|nd|rd|th)?[-/., ]+(\d{1,4})", re.A)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")  # 20190327
_SPREADSHEET_DAY_COUNT = re.compile(r"\d{5}([.,]\d+)?")
_CURE = "Write dates as year-month-day, such as 2019-03-27."


def _possible_dates(cell: Cell) -> dict[str, datetime.date]:
    """The dates that a cell could mean, keyed by "day" or "month" first, or by "any" if the order is plain."""
    if isinstance(cell, datetime.datetime):
        return {"any": cell.date()}
    if isinstance(cell, datetime.date):
        return {"any": cell}
    typed = bare(as_text(cell))[:80]  # No date is longer, and the patterns are slow on long text.
    text = _TIME.sub("", typed).lower()
    match = _PARTS.fullmatch(text) or _COMPACT.fullmatch(text)
    if not match:
        return {}
    first, second, third = match.groups()
    # For each possible order, the parts as (year, month, day).
    if first.isdigit() and len(first) == 4:
        orders = {"any": (first, second, third)}
    elif len(third) != 4:
        return {}
    elif first.isalpha():
        orders = {"any": (third, first, second)}
    elif second.isalpha():
        orders = {"any": (third, second, first)}
    else:
        orders = {"day": (third, second, first), "month": (third, first, second)}
    dates = {}
    for order, (year, month, day) in orders.items():
        try:
            dates[order] = datetime.date(int(year), _month(month), int(day))
        except ValueError:
            continue
    return dates


def _month(text: str) -> int:
    """The number of a month that is given as a number, or by at least three letters of its name."""
    for number, name in enumerate(_MONTHS, 1):
        if len(text) >= 3 and name.startswith(text):
            return number
    return int(text)


def proven_orders(cells: Iterable[Cell]) -> set[str]:
    """The orders of day and month that some cell can only be read in."""
    orders: set[str] = set()
    for cell in set(cells):
        dates = _possible_dates(cell)
        if len(dates) == 1:
            orders.update(dates.keys())
    return orders - {"any"}


def to_date(cell: Cell, orders: set[str]) -> datetime.date:
    """The cell's date, given the orders its column proves. Raises ValueError with the cause and cure."""
    dates = _possible_dates(cell)
    if not dates and _SPREADSHEET_DAY_COUNT.fullmatch(as_text(cell)):
        raise ValueError(
            f"{quoted(as_text(cell))} is not a date, but may be a spreadsheet's count of days. Format the column as"
            " dates, such as 2019-03-27, and save again."
        )
    if not dates:
        raise ValueError(f"{quoted(as_text(cell))} is not a date with a four-digit year. {_CURE}")
    if "any" in dates:
        return dates["any"]
    if len(orders) == 2:
        raise ValueError(f"{quoted(cell)} is in a column that has both day-first and month-first dates. {_CURE}")
    if orders:
        (order,) = orders
        return dates[order]
    if dates["day"] != dates["month"]:
        raise ValueError(
            f"{quoted(cell)} could be {dates['day']} or {dates['month']}: no date in the column shows whether"
            f" the day or the month comes first. {_CURE}"
        )
    return dates["day"]
