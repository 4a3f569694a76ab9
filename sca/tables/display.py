"""A table's cells as text for people to read, in a terminal or on a page. Files keep every digit instead."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sca.tables.write import frame_columns

if TYPE_CHECKING:
    import pandas as pd

_LABEL_HEADER = re.compile(r"(^|[\W_])(years?|cohort|seed|id|row)($|[\W_])", re.IGNORECASE)
_FINE_HEADER = re.compile(r"objective|likelihood|(^|[\W_])(q?[ab]icc?|nll|deviance)($|[\W_])", re.IGNORECASE)


@dataclass(frozen=True)
class ShownColumn:
    header: str
    cells: list[str]
    numeric: bool


def show_number(value: float, digits: int = 4) -> str:
    """About `digits` significant digits. Separators start at 10,000, so a year never has one."""
    size = abs(value)
    if math.isnan(value):
        return "-"
    if math.isinf(value) or size >= 1e13 or 0 < size < 1e-4:
        return f"{value:.{digits - 1}g}"
    if size >= 10 ** (digits - 1) or float(value).is_integer():
        return f"{value + 0:,.0f}" if size >= 9999.5 else f"{value + 0:.0f}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(size)), 0)}f}"


def shown_columns(frame: pd.DataFrame) -> list[ShownColumn]:
    headers, columns = frame_columns(frame)
    return [_show_column(header, values) for header, values in zip(headers, columns, strict=True)]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _show_column(header: str, values: list[Any]) -> ShownColumn:
    numbers = [value for value in values if _is_number(value)]
    numeric = all(value is None or _is_number(value) for value in values)
    finite = [abs(value) for value in numbers if math.isfinite(value)]
    whole = all(size == int(size) for size in finite)
    largest, smallest = max(finite, default=0), min(filter(None, finite), default=0)
    style = None
    if whole and _LABEL_HEADER.search(header) and all(isinstance(value, int) or value < 1e4 for value in numbers):
        style = "d"
    elif numeric and largest < 1e13:
        # One number of decimals down a column, as long as its smallest value keeps two digits.
        decimals = 0 if whole else max(3 - math.floor(math.log10(largest)), 2 if _FINE_HEADER.search(header) else 0)
        needed = 0 if whole else 1 - math.floor(math.log10(smallest))
        if needed <= decimals + 1 and decimals <= 6:
            style = f"z{',' if largest >= 9999.5 else ''}.{max(decimals, needed)}f"

    def show(value: Any) -> str:
        if value is None:
            return "-" if numeric else ""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not _is_number(value):
            return str(value)
        if style is None or not math.isfinite(value):
            return f"{value:.2f}" if abs(value) >= 100 and _FINE_HEADER.search(header) else show_number(value)
        return str(int(value)) if style == "d" else format(value, style)

    return ShownColumn(header, [show(value) for value in values], numeric)
