"""Rows that stand with a table's data but are not data: units under the header, and totals or means."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from sca.tables.cells import SPREADSHEET_ERROR, Cell, as_text, is_missing, is_number, to_number
from sca.tables.names import normalise, quoted

Columns = Sequence[tuple[Cell, ...]]

_SUMMARY = r"(?:grand[ _]|sub[ _-]?|column |overall )?(?:total[set]?|totaal|sums?|summe|means?|averages?|avg|median)"
# "Total", "Mean 2001-2010", "Total catch (t)", Excel's subtotal "2001 Total", and "All years".
_TOTAL = re.compile(rf"{_SUMMARY}(?:[\s:.(].*)?|.+ (?:total|average)|all[ _](?:years|ages)\b.*|[σ∑]", re.IGNORECASE)
# These may as well mean "this value holds for every year", so the row's numbers must bear them out.
_PERHAPS_TOTAL = re.compile(r"(?:all|overall|combined|tot\.?):?", re.IGNORECASE)
_YEAR_OR_AGE = re.compile(r"(?:\w+_)?(?:years?|yr|ages?)")
_YEAR = re.compile(r"(?:\w+_)?(?:years?|yr)")
_THOUSANDS = re.compile(r"[x×'’]?\s?(?:1?[,. ]?000'?s?|10\^\d|1e\d)(?:\s*[^\W\d].*)?", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*(?:[%°]|\b(?:m?t|k?g|lbs?|pounds|ton(?:ne)?s|[mck]?m|inches|thousands|millions|numbers?|no|fish"
    r"|years?|yrs?|yyyy|days|hours|h|min|deg(?:rees)?|ppt|psu|units?|proportion|count)\b).*",
    re.IGNORECASE,
)
_NO_UNIT = ("", "-", "--", "–", "—")
# A sum of rounded numbers differs a little from their rounded sum.
_SUM_TOLERANCE = 0.002


def is_total_label(cell: Cell) -> bool:
    # The test of the two ends spares a long column of numbers the pattern.
    return isinstance(cell, str) and (cell[:1] > "9" or cell[-1:] > "9") and bool(_TOTAL.fullmatch(cell))


def are_units(cells: Sequence[Cell]) -> bool:
    """Whether each cell is a unit or a dash, and one at least is in brackets, as no column's name is."""
    texts = list(map(as_text, cells))
    return all(text in _NO_UNIT or _UNIT.fullmatch(text) for text in texts) and any(t[:1] in "([" for t in texts if t)


def without_margins(
    source: str, headers: Sequence[str], columns: Columns, rows: tuple[int, ...]
) -> tuple[list[tuple[Cell, ...]], tuple[int, ...], tuple[str, ...]]:
    """The columns and row numbers without rows of units and totals, and a note on what was left out."""
    if len(rows) < 2 or not columns:
        return list(columns), rows, ()
    notes = []
    units = {0} if _is_row_of_units(headers, columns) else set()
    if units:
        words = ", ".join(list(dict.fromkeys(quoted(cells[0]) for cells in columns if cells[0] != ""))[:4])
        notes.append(
            f"{source}, row {rows[0]}: left out as a row of units ({words}). The numbers below it are not converted."
        )
    totals = _labelled_totals(headers, columns) - units
    if _is_unlabelled_total(headers, columns, units | totals):
        totals.add(len(rows) - 1)
    if totals:
        notes.append(totals_note(source, [rows[index] for index in sorted(totals)]))
    if not notes:
        return list(columns), rows, ()
    kept = [index for index in range(len(rows)) if index not in units and index not in totals]
    return [tuple(cells[i] for i in kept) for cells in columns], tuple(rows[i] for i in kept), tuple(notes)


def totals_note(source: str, rows: Sequence[int]) -> str:
    if len(rows) == 1:
        return f"{source}, row {rows[0]}: left out as a row of totals or means."
    more = f" and {len(rows) - 8} more" if len(rows) > 8 else ""
    return f"{source}, rows {', '.join(map(str, rows[:8]))}{more}: left out as rows of totals or means."


def sums_under_names(columns: Columns) -> tuple[set[int], dict[str, int]]:
    """The rows named Total or the like whose numbers are sums, and the first row of each such name that is not.

    A sum is of the rows since the last row of totals, or of all rows. "Average" may be a level of a factor, and "total"
    a kind of length, so a name alone proves nothing.
    """
    marked: dict[str, list[int]] = {}
    for cells in columns:
        for label in filter(is_total_label, set(cells)):
            marked.setdefault(str(label), []).extend(index for index, cell in enumerate(cells) if cell == label)
    every = {index for rows in marked.values() for index in rows}
    block_starts = {index: before + 1 for before, index in pairwise([-1, *sorted(every)])}
    proven, doubtful = set(), {}
    for label, rows in marked.items():
        blocks = [(block_starts[index], index) for index in rows if index - block_starts[index] > 1]
        agree = sum(columns_summed([cells[a : b + 1] for cells in columns], b - a, {b - a}) > 0 for a, b in blocks)
        if 2 * agree > len(blocks) or (len(rows) == 1 and columns_summed(columns, rows[0], every)):
            proven.update(rows)
        elif len(rows) < len(columns[0]):
            doubtful[label] = min(rows)
    return proven, doubtful


def _is_row_of_units(headers: Sequence[str], columns: Columns) -> bool:
    """Whether the first row has words over the columns of numbers, and nothing that could be a value."""
    if all(cells[0] in _NO_UNIT for cells in columns) and any(cells[0] for cells in columns):
        return len(columns) > 1
    over_numbers, over_years = [], False
    for header, cells in zip(headers, columns, strict=True):
        first = cells[0]
        if not isinstance(first, str) or SPREADSHEET_ERROR.fullmatch(first):
            return False
        if re.match(r"\W*\d", first) and not _is_thousands(first.strip("()[]")):
            return False
        if _holds_numbers(cells[1:]):
            over_years |= bool(_YEAR.fullmatch(normalise(header))) and not re.search(r"\d{2}", first)
            if not is_missing(first):
                over_numbers.append(first)
        elif not is_missing(first) and first in cells[1:]:
            return False  # The row bears a name that other rows bear.
    if not over_numbers or is_total_label(columns[0][0]):
        return False
    return over_years or any(_UNIT.fullmatch(word) or _is_thousands(word) for word in over_numbers)


def _is_thousands(text: str) -> bool:
    """A multiplier such as "1000 t" or "'000". A bare 1000 is a value."""
    return bool(_THOUSANDS.fullmatch(text)) and not (is_number(text) and "1" in text)


def _labelled_totals(headers: Sequence[str], columns: Columns) -> set[int]:
    """The rows that are headed by a word such as Total, where no fleet or site of that name can be meant."""
    keys = [cells for header, cells in zip(headers, columns, strict=True) if _YEAR_OR_AGE.fullmatch(normalise(header))]
    found = set()
    for position, cells in enumerate(columns):
        is_key = any(cells is key for key in keys)
        # Elsewhere in a row, "mean" is a remark on a value. Only blanks may stand before a row's label.
        if not is_key and not all("" in earlier for earlier in columns[:position]):
            continue
        words = {cell for cell in set(cells) if isinstance(cell, str)}
        labels = {word for word in words if _TOTAL.fullmatch(word) or _PERHAPS_TOTAL.fullmatch(word)}
        if not labels:
            continue
        marked = {index for index, cell in enumerate(cells) if cell in labels}
        among_numbers = _holds_numbers([cell for cell in cells if cell not in labels])
        # A row under a name is data if it has a year or an age as the other rows do.
        needed = [key for key in keys if key is not cells and _is_filled(key, marked)]
        for index in marked:
            if not is_key and any(earlier[index] != "" for earlier in columns[:position]):
                continue
            if not among_numbers and all(key[index] != "" for key in needed):
                continue
            if is_total_label(cells[index]) or (len(marked) == 1 and columns_summed(columns, index, marked)):
                found.add(index)
    return found


def _is_unlabelled_total(headers: Sequence[str], columns: Columns, others: set[int]) -> bool:
    """Whether the last row holds the sums of the columns, and alone lacks a year or, with no years, a label."""
    last = len(columns[0]) - 1
    if last in others:
        return False
    skipped = others | {last}
    years = next((c for header, c in zip(headers, columns, strict=True) if _YEAR.fullmatch(normalise(header))), None)
    if years is not None:
        # The word for a total in any language, or the span of years that it covers.
        lacks_year = re.fullmatch(r"\D*|\d{4} ?[-–] ?\d{4}", as_text(years[last])) and years[last - 1] != ""
        return bool(lacks_year) and _holds_numbers(years[:last]) and columns_summed(columns, last, skipped) > 0
    label = next((cells for cells in columns if any(cell != "" for cell in cells)), columns[0])
    if label[last] != "" or not _is_filled(label, skipped):
        return False
    if any(not is_number(cells[last]) and not is_missing(cells[last]) for cells in columns):
        return False
    # One value can equal the sum of two others by chance.
    return columns_summed(columns, last, skipped) >= (1 if last - len(others) > 2 else 2)


def columns_summed(columns: Columns, index: int, skipped: set[int]) -> int:
    """How many of a row's numbers are their column's sum. 0 if any is neither the sum nor the mean."""
    sums = 0
    for cells in columns:
        if not is_number(cells[index]):
            continue
        is_sum = is_mean = False
        for mark in ".,":  # The file's decimal mark is not yet known.
            with suppress(ValueError):
                stated = to_number(cells[index], mark, True)
                values = [to_number(c, mark, True) for i, c in enumerate(cells) if i not in skipped and is_number(c)]
                if len(values) > 1:
                    total = math.fsum(values)
                    is_sum |= total != 0 and math.isclose(stated, total, rel_tol=_SUM_TOLERANCE)
                    is_mean |= math.isclose(stated, total / len(values), rel_tol=10 * _SUM_TOLERANCE)
        if not is_sum and not is_mean:
            return 0
        sums += is_sum
    return sums


def _holds_numbers(cells: Sequence[Cell]) -> bool:
    """Whether the column is one of numbers, dates or ages such as 7+, judged by its first cells."""
    sample = [cell for cell in cells[:200] if not is_missing(cell)]
    numbers = sum(not isinstance(cell, str) or is_number(as_text(cell).rstrip("+")) for cell in sample)
    return 2 * numbers > len(sample)


def _is_filled(cells: Sequence[Cell], skipped: set[int]) -> bool:
    return len(skipped) < len(cells) and all(cell != "" or index in skipped for index, cell in enumerate(cells))
