"""Read one Lowestoft table of values by year and age.

Under its title, the file has four header lines: a type code, the years, the ages and a format code.
"""

from dataclasses import dataclass

import numpy as np

from sca.formats.lowestoft.line_reader import LineReader, to_number

# The format codes: a row for each year, one row for all years, one number for every cell, and a number for each year.
FULL, BY_AGE, CONSTANT, BY_YEAR = 1, 2, 3, 5


@dataclass(frozen=True, eq=False)
class AgeTable:
    """Values for every year and age of a file's header. Missing and negative values are NaN; zeros stay."""

    source: str  # the file's name, for messages
    years: range
    ages: range
    values: np.ndarray
    lines: np.ndarray  # the line on which each year's values stand
    format_code: int = FULL
    notices: tuple[str, ...] = ()

    @property
    def is_given_by_age(self) -> bool:
        return self.format_code in (FULL, BY_AGE)

    def over(self, years: range, ages: range) -> np.ndarray:
        """The values on another grid of years and ages, with NaN wherever it lies outside the table."""
        grid = np.full((len(years), len(ages)), np.nan)
        shared_in_grid = np.ix_(np.isin(years, self.years), np.isin(ages, self.ages))
        shared_in_table = np.ix_(np.isin(self.years, years), np.isin(self.ages, ages))
        grid[shared_in_grid] = self.values[shared_in_table]
        return grid

    def years_with_values(self) -> np.ndarray:
        return self.years[0] + np.flatnonzero(~np.isnan(self.values).all(axis=1))

    def ages_above_zero(self, years: range) -> list[int]:
        """The ages that have a value above 0 in any of `years`."""
        above_zero = (self.over(years, self.ages) > 0).any(axis=0)
        return np.array(self.ages)[above_zero].tolist()

    def where(self, year: int) -> str:
        """The file and line of a year's values, for messages."""
        if year not in self.years:
            return self.source
        return f"{self.source}, line {self.lines[year - self.years[0]]}"


def read_age_table(text: str, source: str, yearly_total: bool = False) -> AgeTable:
    """A value given without ages is repeated across them, unless the file is a `yearly_total`, such as landings."""
    reader = LineReader(text, source)
    # SAM ignores the type code, so files made for it carry anything on this line.
    reader.numbers("the type code", 1)
    years, ages = reader.span("years"), reader.span("ages")
    if ages[0] < 0 and not yearly_total:
        raise reader.error(f"the first age is {ages[0]}, but must be 0 or more.")
    format_code = _read_format_code(reader, len(ages))

    width = len(ages) if format_code in (FULL, BY_AGE) else 1
    if format_code == CONSTANT:
        _refuse_row_by_age(reader, len(ages))
    if format_code == BY_YEAR and _years_share_a_line(reader, len(years)):
        values = np.array(reader.numbers("the yearly values", len(years)))[:, None]
        lines = np.array([reader.last.number])
    elif format_code in (FULL, BY_YEAR):
        values, lines = reader.rows(years, width)
    else:
        values, lines = reader.rows(years[:1], width)
    _read_to_end(reader, width, format_code, years)

    if yearly_total and format_code != FULL and width == 1:
        ages = range(1)
    values = np.broadcast_to(np.where(values < 0, np.nan, values), (len(years), len(ages)))
    return AgeTable(source, years, ages, values, np.broadcast_to(lines, len(years)), format_code, tuple(reader.notices))


def _read_format_code(reader: LineReader, n_ages: int) -> int:
    (format_code,) = reader.whole_numbers("the format code", 1)
    # If a header line is missing, the first row of values stands here, and may happen to begin with a valid code.
    is_row_of_values = n_ages > 2 and reader.last.n_numbers >= n_ages
    if format_code not in (FULL, BY_AGE, CONSTANT, BY_YEAR) or is_row_of_values:
        raise reader.error(
            "the format code must stand here alone, under a title, a type code, the years and the ages. It is 1 (a row"
            " for each year), 2 (one row for all years), 3 (one number) or 5 (a number for each year)."
        )
    return format_code


def _refuse_row_by_age(reader: LineReader, n_ages: int) -> None:
    """Under the code for one number, a row that differs by age would lose all but its first value."""
    line = reader.peek()
    if line is None or line.n_numbers < n_ages:
        return
    distinct_values = {to_number(field) for field in line.fields[:n_ages]}
    if len(distinct_values) > 1 and not line.is_remark(1):
        raise reader.error(
            "format code 3 means one number for all ages, but this row has a value for each age. Make the code 2"
            " (one row for all years), or keep one number.",
            line,
        )


def _years_share_a_line(reader: LineReader, n_years: int) -> bool:
    """Whether a yearly series is written along one line, and not down the page."""
    line, following = reader.peek(), reader.peek(1)
    if line is None or line.n_numbers != n_years:
        return False
    return following is None or following.is_remark(1)


def _read_to_end(reader: LineReader, width: int, format_code: int, years: range) -> None:
    """Only remarks may follow the values. An extra row means that the header is wrong."""
    while (line := reader.peek()) is not None:
        if not line.is_remark(width):
            if format_code in (FULL, BY_YEAR):
                expected = f"the years {years[0]}-{years[-1]} need"
            else:
                expected = f"format {format_code} has"
            raise reader.error(
                f"there are more rows than {expected}. Correct the header, or remove the extra rows.", line
            )
        reader.note_remark(reader.take())
