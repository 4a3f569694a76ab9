"""What one cell means: missing, a number in some convention, or text."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from sca.tables.names import quoted

Cell = str | float | int | datetime.date
Columns = Sequence[tuple[Cell, ...]]

MISSING = frozenset({"", "na", "n/a", "nan", "<na>", "null", "none", ".", "-", "--", "–", "—", "−"})
# What the reader puts in a cell whose formula has no stored result.
UNCALCULATED = "#CALC!"
NEVER_CALCULATED = (
    f"a formula was never calculated, so it counts as the spreadsheet error {UNCALCULATED}. Open the workbook in Excel"
    " or LibreOffice, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it, or write values in place of formulas."
)
SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!?|#{2,})|Err:\d+")

# Typographic dashes, spaces and apostrophes, and full-width digits and marks, each with its plain twin.
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "．": ".", "，": ","}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
)
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"  # Fortran writes D for E.
# A number with a decimal point (1,234.5), and one with a decimal comma (1.234,5). Thousands marks are optional.
_POINT = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[, ']\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII)
_COMMA = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}", re.ASCII)
# These rewrite each kind as Python's `float` reads it.
_FROM_POINT = str.maketrans("dD", "ee", ", '")
_FROM_COMMA = str.maketrans("dD,", "ee.", ". '")
_SAMPLE_CELLS = 200  # A column is judged by this many of its first cells.
_FORMULA = re.compile(r"'*[\t\r\n]|'*\s*[=+\-@]")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, or that a reader would take for a comment."""
    if _FORMULA.match(text) or text.lstrip("'").startswith("#"):
        return "'" + text
    return text


def unguard(text: str) -> str:
    """Remove the apostrophe that `guard` would have added, and no other."""
    if text.startswith("'") and guard(text[1:]) == text:
        return text[1:]
    return text


def as_text(cell: Cell) -> str:
    """The cell as a spreadsheet shows it, so that the year 2001.0 is "2001"."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return str(cell)


def bare(text: str) -> str:
    """The text of a number without its comment, typographic signs, or a spreadsheet's marks for 'keep as text'."""
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if "#" in text and not SPREADSHEET_ERROR.fullmatch(text):
        before_comment = text.partition("#")[0].rstrip()
        if before_comment:
            text = before_comment
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.removeprefix("'")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bare(cell).lower() in MISSING


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    text = bare(cell)
    return bool(_POINT.fullmatch(text) or _COMMA.fullmatch(text))


def holds_numbers(cells: Sequence[Cell]) -> bool:
    """Whether the column is mostly numbers, dates or ages such as 7+, judged by its first cells."""
    sample = [cell for cell in cells[:_SAMPLE_CELLS] if not is_missing(cell)]
    n_numbers = sum(not isinstance(cell, str) or is_number(cell.rstrip("+")) for cell in sample)
    return 2 * n_numbers > len(sample)


def decimal_mark(cell: Cell) -> str:
    """The decimal mark that this cell proves, if any: "0,5" and "1.234.567" prove a comma; "1,234" proves nothing."""
    if not isinstance(cell, str):
        return ""
    text = bare(cell)
    fits_point, fits_comma = bool(_POINT.fullmatch(text)), bool(_COMMA.fullmatch(text))
    if fits_point == fits_comma:
        return ""
    return "." if fits_point else ","


def decimal_marks(columns: Iterable[Sequence[Cell]]) -> str:
    """The decimal marks that the columns of numbers prove: "", ".", "," or both."""
    marks: set[str] = set()
    for column in columns:
        texts: Sequence[Any] = column
        try:
            joined = "\n".join(texts)
        except TypeError:  # A spreadsheet's column, with true numbers in it.
            texts = [cell for cell in column if isinstance(cell, str)]
            joined = "\n".join(texts)
        if "." not in joined and "," not in joined:
            continue
        sample = [cell for cell in column[:_SAMPLE_CELLS] if not is_missing(cell)]
        if 2 * sum(map(is_number, sample)) < len(sample):
            continue  # A column of text says nothing about numbers.
        for mark in ".,":
            if mark not in marks and _any_cell_proves(mark, texts, joined):
                marks.add(mark)
    return "".join(sorted(marks))


def _any_cell_proves(mark: str, texts: Sequence[str], joined: str) -> bool:
    """Whether a cell proves this decimal mark. `joined` is the column as one text, which is quick to search."""
    # Only a cell that has the mark, or has the other mark twice as in 1.234.567, can prove it.
    other_mark = "," if mark == "." else "."
    grouped = re.compile(rf"[{other_mark}]\d{{3}}[{other_mark}]")
    if mark not in joined and not grouped.search(joined):
        return False
    return any(decimal_mark(text) == mark for text in texts if mark in text or grouped.search(text))


class AmbiguousNumberError(ValueError):
    """A number such as 1,234, in a file that does not show what the mark means. The cure depends on the file."""


def is_ambiguous(cell: Cell) -> bool:
    """Whether the cell has one mark, with three digits after it, that could be a decimal or a thousands mark."""
    return isinstance(cell, str) and bool(re.fullmatch(r"\+?[1-9]\d{0,2}[.,]\d{3}", bare(cell)))


def to_number(cell: Cell, decimal: str, grouping: bool) -> float:
    """The cell's value, NaN if missing. Raises ValueError with the cause and cure.

    `decimal` is the file's decimal mark, or "" if unknown. `grouping` says that the file proves that mark, so that
    the other one can be taken to separate thousands.
    """
    if isinstance(cell, int | float):
        value = float(cell)
    elif isinstance(cell, str):
        value = _parse_number(cell, decimal, grouping)
    else:
        raise ValueError(f"{cell} is a date, not a number. Format the column as numbers and retype the value.")
    if math.isinf(value):
        raise ValueError(f"{quoted(cell)} is not a finite number. Correct it.")
    return value


def _parse_number(cell: str, decimal: str, grouping: bool) -> float:
    text = bare(cell)
    if text.lower() in MISSING:
        return math.nan
    with_point = float(text.translate(_FROM_POINT)) if _POINT.fullmatch(text) else None
    with_comma = float(text.translate(_FROM_COMMA)) if _COMMA.fullmatch(text) else None
    if with_point is None:
        if with_comma is None:
            refuse_spreadsheet_error(text)
            raise ValueError(_why_not_a_number(text))
        return with_comma
    if with_comma is None or with_comma == with_point:
        return with_point
    # The text has a different value in each convention, so the rest of the file must decide.
    is_settled = decimal != "" and (decimal in text or grouping)
    if not is_settled:
        smaller, larger = sorted((with_point, with_comma), key=abs)
        raise AmbiguousNumberError(
            f"{quoted(cell)} could be {smaller:g} or {larger:g}:"
            " the file does not show whether the mark is a decimal mark or a thousands separator."
        )
    return with_point if decimal == "." else with_comma


def refuse_spreadsheet_error(cell: Cell) -> None:
    """Raise ValueError, with the cause and cure, if the cell holds an error such as #DIV/0!."""
    if cell == UNCALCULATED:
        raise ValueError(NEVER_CALCULATED)
    if isinstance(cell, str) and SPREADSHEET_ERROR.fullmatch(cell):
        raise ValueError(
            f"the cell holds the spreadsheet error {cell}. Mend the formula, or empty the cell, and save again."
        )


def _why_not_a_number(text: str) -> str:
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return f"{quoted(text)} is not a finite number. Correct it."
    if text.endswith("%"):
        return f"{quoted(text)} is a percentage. Write it as a plain number, such as 0.25 for 25%."
    if text.lower().startswith(("total", "sum", "mean", "average")):
        return f"{quoted(text)} is not a number. Remove rows of totals and averages."
    return f"{quoted(text)} is not a number. Write the number alone, with no units or other marks."
