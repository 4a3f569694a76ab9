"""Dates as people write them. The order of day and month is never guessed."""

import datetime
import re
from collections.abc import Iterable

from sca.tables.cells import Cell, as_text, bare
from sca.tables.names import quoted

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME = re.compile(
    r"(?:T|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M)? ?(?:Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)?$", re.I
)
_PARTS = re.compile(r"(\d{1,4}|[a-z]+)(?:st|nd|rd|th)?[-/., ]+(\d{1,2}|[a-z]+)(?:st|nd|rd|th)?[-/., ]+(\d{1,4})", re.A)
_CURE = "Write dates as year-month-day, such as 2019-03-27."


def readings(cell: Cell) -> dict[str, datetime.date]:
    """The dates that a cell could mean, keyed by "day" or "month" first, or by "any" if the order is plain."""
    if isinstance(cell, datetime.date):
        return {"any": cell.date() if isinstance(cell, datetime.datetime) else cell}
    text = _TIME.sub("", bare(as_text(cell))[:80]).lower()
    match = _PARTS.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    if not match:
        return {}
    first, second, third = match.groups()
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
    found = {}
    for order, (year, month, day) in orders.items():
        try:
            found[order] = datetime.date(int(year), _month(month), int(day))
        except ValueError:
            continue
    return found


def _month(text: str) -> int:
    named = (number for number, name in enumerate(_MONTHS, 1) if len(text) >= 3 and name.startswith(text))
    return next(named, 0) or int(text)


def proven_orders(cells: Iterable[Cell]) -> set[str]:
    """The orders of day and month that some cell can only be read in."""
    return {next(iter(found)) for found in map(readings, set(cells)) if len(found) == 1} - {"any"}


def to_date(cell: Cell, orders: set[str]) -> datetime.date:
    """The cell's date, given the orders its column proves. Raises ValueError with the cause and cure."""
    found = readings(cell)
    if not found and re.fullmatch(r"\d{5}([.,]\d+)?", as_text(cell)):
        raise ValueError(
            f"{quoted(as_text(cell))} is not a date, but may be a spreadsheet's count of days. Format the column as"
            " dates, such as 2019-03-27, and save again."
        )
    if not found:
        raise ValueError(f"{quoted(as_text(cell))} is not a date with a four-digit year. {_CURE}")
    if "any" in found:
        return found["any"]
    if len(orders) == 2:
        raise ValueError(f"{quoted(cell)} is in a column that has both day-first and month-first dates. {_CURE}")
    if orders:
        return found[next(iter(orders))]
    if found["day"] != found["month"]:
        raise ValueError(
            f"{quoted(cell)} could be {found['day']} or {found['month']}: no date in the column shows whether"
            f" the day or the month comes first. {_CURE}"
        )
    return found["day"]
