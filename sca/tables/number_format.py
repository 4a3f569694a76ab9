"""How a file writes its numbers (1,234.5 or 1.234,5), and the reading of cells in that convention."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sca.tables.cell_values import Cell, as_text, bare, decimal_marks, is_ambiguous, is_missing, is_number, to_number
from sca.tables.names import normalise, quoted

MISSING_VALUE = "the value is missing. Fill it in, or remove the row."
MAX_EXACT_INTEGER = 2**53  # above this, a float cannot hold every whole number
_PLUS_GROUP_MARK = re.compile(r"\s?(\+|plus)$", re.IGNORECASE)
_NOT_PLAIN = re.compile(r"[^0-9eE+\-.\n]")


@dataclass(frozen=True)
class NumberFormat:
    """What is known of a table's decimal mark and thousands separator."""

    decimal: str  # "." or ",", or "" if the table does not settle it
    grouping: bool  # whether the decimal mark is proved, so that the other mark can only separate thousands
    delimiter: str | None = field(default=None, compare=False)  # "" for a workbook, and None for a DataFrame

    @classmethod
    def of_file(cls, columns: Sequence[Sequence[Cell]], delimiter: str) -> Self:
        marks = decimal_marks(columns)
        if marks == ".":
            return cls(".", True, delimiter)
        if marks == ",":
            return cls(",", delimiter != ",", delimiter)
        # Semicolons hint at decimal commas, so "1.234" there needs proof. Other delimiters hint at decimal points.
        if marks == "" and delimiter != ";":
            return cls(".", False, delimiter)
        return cls("", False, delimiter)

    @classmethod
    def of_frame(cls, columns: Sequence[Sequence[Cell]]) -> Self:
        marks = decimal_marks(columns)
        if "," in marks:
            return cls("", False)
        return cls(".", marks == ".")

    def for_counts(self, cells: Sequence[Cell]) -> Self:
        """The format of a column of counts, in which "2,500" is 2500 if every other count is whole."""
        numbers = {cell for cell in set(cells) if is_number(cell)}
        ambiguous = {bare(str(cell)) for cell in numbers if is_ambiguous(cell)}
        marks = {text[-4] for text in ambiguous}  # the mark before the last three digits
        if len(marks) != 1 or self.grouping or self.decimal in marks:
            return self
        decimal = "." if marks == {","} else ","
        try:
            others = [to_number(cell, decimal, True) for cell in numbers if not is_ambiguous(cell)]
        except ValueError:
            return self  # The faulty cell is refused, with its row, when the column is converted.
        if not all(value.is_integer() for value in others):
            return self
        # A column of nothing but 3,000 and 12,000 may be 3 and 12, printed to three decimals.
        could_be_decimals = not others and all(text.endswith("000") for text in ambiguous)
        if could_be_decimals and self.delimiter not in (",", ""):
            return self
        return replace(self, decimal=decimal, grouping=True)

    def number(self, cell: Cell) -> float:
        """The cell's value, NaN if missing. Raises ValueError with the cause and cure."""
        return to_number(cell, self.decimal, self.grouping)

    def integer(self, cell: Cell, plus: bool) -> int:
        """The cell's whole number. With `plus`, "7+" is 7. Raises ValueError with the cause and cure."""
        number = cell
        if plus and isinstance(cell, str):
            number = _without_plus(bare(cell), cell)
        value = self.number(number)
        if math.isnan(value):
            raise ValueError(MISSING_VALUE)
        if not value.is_integer() or abs(value) > MAX_EXACT_INTEGER:
            raise ValueError(f"{quoted(cell)} is not a whole number of at most 15 digits. Correct it.")
        return int(value)

    def comparable(self, cell: Cell) -> float | str:
        """A value that is equal for cells that mean the same, such as "2001" and "2001.0", or "Trawl" and "trawl"."""
        if is_missing(cell):
            return as_text(cell).lower()
        try:
            return to_number(_without_plus(as_text(cell), cell), self.decimal, self.grouping)
        except ValueError:
            return normalise(as_text(cell))

    def plain_numbers(self, cells: Sequence[Any]) -> np.ndarray | None:
        """Convert a whole column at once, which is quick. None if any cell needs a closer look."""
        kinds = set(map(type, cells))
        if kinds == {str}:
            joined = "\n".join(cells)
            has_line_breaks = joined.count("\n") != len(cells) - 1
            if self.decimal == "," and "." not in joined and not has_line_breaks:
                joined = joined.replace(",", ".")
                cells = joined.split("\n")
            elif self.decimal != ".":
                return None
            if _NOT_PLAIN.search(joined):
                return None
        elif not kinds <= {int, float}:
            return None
        try:
            return np.fromiter(map(float, cells), float)
        except (ValueError, OverflowError):
            return None

    def ambiguity_cure(self) -> str:
        """What the user can do to settle a number such as 1,234."""
        if self.delimiter is None:
            return "Give the column as numbers, not as text."
        if self.delimiter == "":
            return "The cell holds text: format it as a number, and type the value again."
        if self.delimiter == ",":
            return "Write it with no thousands separator, and with a point for any decimals."
        return "Write it with no thousands separator or, if the mark is a decimal mark, add a 0 at its end."


def _without_plus(text: str, cell: Cell) -> Cell:
    """The cell's text without the mark of a plus group. A lone "+" stays, so that it does not pass for a blank."""
    number = _PLUS_GROUP_MARK.sub("", text)
    return number if number else cell
