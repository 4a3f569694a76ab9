"""The lines of a Lowestoft file, and the header fields and rows that tables and surveys share."""

import math
import re
from typing import NamedTuple

import numpy as np

from sca.stock.limits import LARGEST_NUMBER, check_limit
from sca.tables import InputError
from sca.tables.cells import bare
from sca.tables.names import quoted

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_MISSING = ("na", "nan", "n/a")


def to_number(field: str) -> float | None:
    """NaN if missing; None if the field is no number."""
    text = bare(field).strip('"')
    if text.lower() in _MISSING:
        return math.nan
    value = float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.inf
    return value if abs(value) <= LARGEST_NUMBER else None


class Line(NamedTuple):
    number: int
    text: str
    fields: list[str]  # without any comment

    @property
    def is_words(self) -> bool:
        return not self.fields or (to_number(self.fields[0]) is None and not re.match(r"[+\-.]?\d", self.fields[0]))

    @property
    def n_numbers(self) -> int:
        """How many numbers it begins with."""
        return next((place for place, field in enumerate(self.fields) if to_number(field) is None), len(self.fields))

    @property
    def begins_with_years(self) -> bool:
        return all(re.fullmatch(r"(19|20)\d\d", field) for field in self.fields[: self.n_numbers])

    def is_remark(self, width: int) -> bool:
        """Whether this is prose, whatever it begins with, rather than a row of `width` numbers, whole or damaged."""
        if self.is_words:
            return True
        words = sum(
            to_number(field) is None and not re.fullmatch(r"[\d.,;+\-]*[,;][\d.,;+\-]*", field) for field in self.fields
        )
        if not words:
            return False
        if self.n_numbers >= width:
            return self.n_numbers <= 2 and (self.begins_with_years or words > self.n_numbers)
        return len(self.fields) - words <= max(words, width // 2)


class Lines:
    """Steps through the lines under the title."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.notices: list[str] = []
        stripped = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        # The first line is the title whatever it holds, and may be blank.
        kept = [(number, line) for number, line in stripped if number > 1 and not line.startswith("#'")]
        if any(line.startswith("#'") for _, line in stripped):
            self.notices.append(f"{source}: lines that begin with #' (SAM's weights and covariances) are not used.")
        self._rest = [Line(number, line, line.partition("#")[0].split()) for number, line in reversed(kept)]
        self.last = Line(1, "", [])
        self.skip_words()

    def peek(self, ahead: int = 0) -> Line | None:
        return self._rest[-1 - ahead] if ahead < len(self._rest) else None

    def pop(self) -> Line:
        self.last = self._rest.pop()
        return self.last

    def skip_words(self) -> None:
        while self._rest and self._rest[-1].is_words:
            self._rest.pop()

    def pass_remark(self, line: Line) -> None:
        """A remark that begins with a number is named, in case it was meant as a row."""
        if not line.is_words:
            self.notices.append(f"{self.source}, line {line.number}: {quoted(line.text)} is taken as a remark.")

    def error(self, text: str, line: Line | None = None) -> InputError:
        return InputError(f"{self.source}, line {(line or self.last).number}: {text}")

    def numbers(self, what: str, count: int) -> list[float]:
        """The first `count` numbers of the next line."""
        while self._rest and not self._rest[-1].fields:
            self._rest.pop()
        if not self._rest:
            raise self.error(f"the file ends before {what}. Add the missing lines, or correct the years in its header.")
        fields = self.pop().fields
        values = [to_number(field) for field in fields[:count]]
        for place in (place for place, value in enumerate(values) if value is None):
            cure = (
                "Use a decimal point, no thousands separator, and spaces or tabs between numbers."
                if re.search("[,;]", fields[place])
                else "Write NA for a missing value, put # before a comment, and check the years in the header."
            )
            raise self.error(f"field {place + 1}, {quoted(fields[place])}, is not a number; expected {what}. {cure}")
        if len(values) < count:
            raise self.error(
                f"{what} needs {count} numbers, but the line has {len(values)}. Write NA for a missing one."
            )
        return [value for value in values if value is not None]

    def whole(self, what: str, count: int) -> list[int]:
        values = self.numbers(what, count)
        if not all(value.is_integer() and abs(value) < 1e15 for value in values):
            raise self.error(f"{what} must be whole numbers, not {quoted(self.last.text)}. Is a header line missing?")
        return [int(value) for value in values]

    def span(self, what: str) -> range:
        """Of "years" or "ages"."""
        first, last = self.whole(f"the first and last {what}", 2)
        if first > last:
            raise self.error(f"the {what} run from {first} to {last}. Give the first, then the last.")
        place = f"{self.source}, line {self.last.number}"
        check_limit(what, last - first + 1 if what == "years" else last, place)
        if not -9999 <= first <= 9999:
            raise self.error(f"the {what} cannot begin at {first}. Correct the line.")
        return range(first, last + 1)

    def rows(self, years: range, width: int, owner: str = "") -> tuple[np.ndarray, np.ndarray]:
        """A row for each year, and the lines that they stand on."""
        rows, lines = [], []
        for year in years:
            rows.append(self.numbers(f"the row for {year}{owner}", width))
            lines.append(self.last)
        last = lines[-1]
        is_set_apart = len(lines) > 2 and last.number - lines[-2].number > lines[1].number - lines[0].number
        if is_set_apart and last.begins_with_years and last.is_remark(width):
            raise self.error(
                f"this looks like a remark, where the row for {years[-1]}{owner} should be. Add the row, or correct the"
                " years in the header. If it is the row, put # before its words."
            )
        values, surplus = np.array(rows), [line for line in lines if line.n_numbers > width]
        # A code for a missing value is a whole number. Anything else below 0 may be a logarithm or an anomaly.
        if len(odd := np.argwhere((values < 0) & (values != np.round(values)) & (values > -9))):
            self.notices.append(
                f"{self.source}, line {lines[odd[0][0]].number}: negative values{owner} such as"
                f" {values[tuple(odd[0])]:g} are taken as missing. If they are logarithms, give the values themselves."
            )
        if np.array_equal(values[:, 0], years) and (surplus or (len(years) > 1 and years[0] > 1)):
            raise self.error("each row begins with its year, but this format has no year column. Remove it.", lines[0])
        if surplus:
            self.notices.append(
                f"{self.source}, line {surplus[0].number}: {len(surplus)} row{'s' * (len(surplus) > 1)}{owner} with"
                " more values than the header's ages. Those on the right are left out, not added into the plus group."
            )
        return values, np.array([line.number for line in lines])
