"""What one cell means: missing, a number in some convention, or text."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from sca.tables.names import quoted

Cell = str | float | int | datetime.date

MISSING = frozenset({"", "na", "n/a", "nan", "<na>", "null", "none", ".", "-", "--", "–", "—", "−"})
UNCALCULATED = "#CALC!"
NEVER_CALCULATED = (
    f"a formula was never calculated, so it counts as the spreadsheet error {UNCALCULATED}. Open the workbook in Excel"
    " or LibreOffice, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it, or write values in place of formulas."
)
SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!?|#{2,})|Err:\d+")

_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "．": ".", "，": ","}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
)
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_POINT = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[, ']\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII)
_COMMA = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}", re.ASCII)
_FROM_POINT = str.maketrans("dD", "ee", ", '")
_FROM_COMMA = str.maketrans("dD,", "ee.", ". '")
_FORMULA = re.compile(r"'*[\t\r\n]|'*\s*[=+\-@]")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, or that a reader would take for a comment."""
    return "'" + text if _FORMULA.match(text) or text.lstrip("'").startswith("#") else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and guard(text[1:]) == text else text


def as_text(cell: Cell) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return str(cell)


def bare(text: str) -> str:
    """The text of a number without its comment, typographic signs, or a spreadsheet's marks for 'keep as text'."""
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if "#" in text and not SPREADSHEET_ERROR.fullmatch(text):
        text = text.partition("#")[0].rstrip() or text
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bare(cell).lower() in MISSING


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    text = bare(cell)
    return bool(_POINT.fullmatch(text) or _COMMA.fullmatch(text))


def decimal_mark(cell: Cell) -> str:
    """The decimal mark that this cell proves, if any: "0,5" and "1.234.567" prove a comma; "1,234" proves nothing."""
    if not isinstance(cell, str):
        return ""
    text = bare(cell)
    point, comma = bool(_POINT.fullmatch(text)), bool(_COMMA.fullmatch(text))
    return "" if point == comma else "." if point else ","


def decimal_marks(columns: Iterable[Sequence[Cell]]) -> str:
    """Every decimal mark proved by a column of numbers."""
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
        sample = [cell for cell in column[:200] if not is_missing(cell)]
        if 2 * sum(map(is_number, sample)) < len(sample):
            continue
        # Each mark needs one witness, so look only at cells that could be one.
        for mark, other in (".,", ",."):
            if mark not in marks:
                grouped = re.compile(rf"[{other}]\d{{3}}[{other}]")
                possible = mark in joined or grouped.search(joined)
                if possible and any(
                    decimal_mark(text) == mark for text in texts if mark in text or grouped.search(text)
                ):
                    marks.add(mark)
    return "".join(sorted(marks))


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
    elif not isinstance(cell, str):
        raise ValueError(f"{cell} is a date, not a number. Format the column as numbers and retype the value.")
    else:
        text = bare(cell)
        if text.lower() in MISSING:
            return math.nan
        point = float(text.translate(_FROM_POINT)) if _POINT.fullmatch(text) else None
        comma = float(text.translate(_FROM_COMMA)) if _COMMA.fullmatch(text) else None
        if point is not None and comma is not None and point != comma:
            if not decimal or (decimal not in text and not grouping):
                raise AmbiguousNumberError(
                    f"{quoted(cell)} could be {min(point, comma, key=abs):g} or {max(point, comma, key=abs):g}:"
                    " the file does not show whether the mark is a decimal mark or a thousands separator."
                )
            value = point if decimal == "." else comma
        elif point is not None:
            value = point
        elif comma is not None:
            value = comma
        else:
            raise ValueError(_why_not_a_number(text))
    if math.isinf(value):
        raise ValueError(f"{quoted(cell)} is not a finite number. Correct it.")
    return value


def why_an_error(text: str) -> str:
    if text == UNCALCULATED:
        return NEVER_CALCULATED
    return f"the cell holds the spreadsheet error {text}. Mend the formula, or empty the cell, and save again."


def _why_not_a_number(text: str) -> str:
    if SPREADSHEET_ERROR.fullmatch(text):
        return why_an_error(text)
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return f"{quoted(text)} is not a finite number. Correct it."
    if text.endswith("%"):
        return f"{quoted(text)} is a percentage. Write it as a plain number, such as 0.25 for 25%."
    if text.lower().startswith(("total", "sum", "mean", "average")):
        return f"{quoted(text)} is not a number. Remove rows of totals and averages."
    return f"{quoted(text)} is not a number. Write the number alone, with no units or other marks."
