"""Read a table's cells as text, for the checks that look over columns which no method has asked for."""

import re
import unicodedata

from sca.tables import Table
from sca.tables.cell_values import as_text, is_missing
from sca.tables.names import normalise

_REMARK_WORDS = {"remark", "remarks", "comment", "comments", "note", "notes"}
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}")
_DATE_OR_TIME = re.compile(_DATE.pattern + r"|\d{1,2}:\d\d")


def fold(label: object) -> str:
    """A label without its case, extra spaces, final stop or a whole number's ".0", so that spellings can be matched."""
    words = unicodedata.normalize("NFKC", str(label)).casefold().split()
    text = " ".join(words).rstrip(".")
    whole_number = text.removesuffix(".0")
    return whole_number if whole_number.isdecimal() else text


def cell_text(table: Table, header: str) -> list[str]:
    """A column as typed, with "" where a value is missing. No cell is refused, and the column stays unread."""
    cells = table.peek(header)
    text = {cell: "" if is_missing(cell) else as_text(cell) for cell in set(cells)}
    return [text[cell] for cell in cells]


def holds_dates(cells: list[str]) -> bool:
    """Whether every cell that has a value looks like a date."""
    return all(_DATE.match(text) for text in set(cells) if text)


def unread_labels(table: Table) -> dict[str, list[str]]:
    """The unread columns of text, by header, leaving out dates, times and free remarks."""
    numeric = table.unread_numbers()
    label_columns = {}
    for header in table.unread_headers():
        words = normalise(header).split("_")
        if header in numeric or any(word in _REMARK_WORDS for word in words):
            continue
        cells = cell_text(table, header)
        filled = [text for text in cells if text]
        # Remarks are written on a few rows only, whereas a label is given to most.
        mostly_filled = 2 * len(filled) >= len(cells)
        if mostly_filled and not all(map(_DATE_OR_TIME.match, set(filled))):
            label_columns[header] = cells
    return label_columns


def header_subject(header: str) -> str:
    """What a column identifies: "haul" for Haul, haul_id or HaulNo, and "" for a bare ID."""
    return re.sub(r"[_.]?(id|no\.?|num|number|code|name|#)$", "", normalise(header))
