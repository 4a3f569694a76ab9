"""Recognising a row of units, such as "(kg)" or "'000 t", that stands between a table's header and its data."""

import re
from collections.abc import Sequence

from sca.tables.cell_values import SPREADSHEET_ERROR, Cell, Columns, as_text, holds_numbers, is_missing, is_number
from sca.tables.names import quoted
from sca.tables.total_rows import is_total_label, is_year_header

_THOUSANDS = re.compile(r"[x×'’]?\s?(?:1?[,. ]?000'?s?|10\^\d|1e\d)(?:\s*[^\W\d].*)?", re.IGNORECASE)
# Anything in brackets, or text that names a common unit.
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*(?:[%°]|\b(?:m?t|k?g|lbs?|pounds|ton(?:ne)?s|[mck]?m|inches|thousands|millions|numbers?|no|fish"
    r"|years?|yrs?|yyyy|days|hours|h|min|deg(?:rees)?|ppt|psu|units?|proportion|count)\b).*",
    re.IGNORECASE,
)
_NO_UNIT = ("", "-", "--", "–", "—")


def are_units(cells: Sequence[Cell]) -> bool:
    """Whether each cell is a unit or a dash. One at least must be in brackets, or they could be names of columns."""
    texts = list(map(as_text, cells))
    any_in_brackets = any(text.startswith(("(", "[")) for text in texts)
    return any_in_brackets and all(text in _NO_UNIT or _UNIT.fullmatch(text) for text in texts)


def starts_with_units(headers: Sequence[str], columns: Columns) -> bool:
    """Whether the first row has words over the columns of numbers, and nothing that could be a value."""
    first_row = [cells[0] for cells in columns]
    only_dashes = any(first_row) and all(cell in _NO_UNIT for cell in first_row)
    if only_dashes:
        return len(columns) > 1  # In a table of one column, a dash is a missing value.
    words_over_numbers = []
    lacks_year = False
    for header, cells in zip(headers, columns, strict=True):
        first = cells[0]
        if not isinstance(first, str) or SPREADSHEET_ERROR.fullmatch(first):
            return False
        if re.match(r"\W*\d", first) and not _is_thousands(first.strip("()[]")):
            return False
        if holds_numbers(cells[1:]):
            if is_year_header(header) and not re.search(r"\d{2}", first):
                lacks_year = True
            if not is_missing(first):
                words_over_numbers.append(first)
        elif not is_missing(first) and first in cells[1:]:
            return False  # The row has a label that other rows have too, so it is data.
    if not words_over_numbers or is_total_label(first_row[0]):
        return False
    return lacks_year or any(_UNIT.fullmatch(word) or _is_thousands(word) for word in words_over_numbers)


def units_note(source: str, row: int, cells: Sequence[Cell]) -> str:
    """The note that tells the user that this row was left out."""
    units = list(dict.fromkeys(quoted(cell) for cell in cells if cell != ""))
    examples = ", ".join(units[:4])
    return f"{source}, row {row}: left out as a row of units ({examples}). The numbers below it are not converted."


def _is_thousands(text: str) -> bool:
    """Whether the text is a multiplier such as "1000 t" or "'000". A bare 1000 is a value."""
    is_value = is_number(text) and "1" in text
    return bool(_THOUSANDS.fullmatch(text)) and not is_value
