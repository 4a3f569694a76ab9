"""One file of values by year and age."""

from dataclasses import dataclass

import numpy as np

from sca.formats.lowestoft.lines import Lines, to_number

FULL, BY_AGE, CONSTANT, BY_YEAR = 1, 2, 3, 5


@dataclass(frozen=True, eq=False)
class AgeTable:
    """Missing and negative values are NaN; zeros stay."""

    source: str
    years: range
    ages: range
    values: np.ndarray
    lines: np.ndarray  # of each year
    layout: int = FULL
    notices: tuple[str, ...] = ()

    def over(self, years: range, ages: range) -> np.ndarray:
        """NaN outside the table."""
        grid = np.full((len(years), len(ages)), np.nan)
        inside = np.ix_(np.isin(years, self.years), np.isin(ages, self.ages))
        grid[inside] = self.values[np.ix_(np.isin(self.years, years), np.isin(self.ages, ages))]
        return grid

    def where(self, year: int) -> str:
        return f"{self.source}, line {self.lines[year - self.years[0]]}" if year in self.years else self.source


def read_age_table(text: str, source: str, yearly_total: bool = False) -> AgeTable:
    """A yearly series is repeated across the ages, unless it is a total."""
    lines = Lines(text, source)
    # Files made for SAM carry anything on this line.
    lines.numbers("the type code", 1)
    years, ages = lines.span("years"), lines.span("ages")
    if ages[0] < 0 and not yearly_total:
        raise lines.error(f"the first age is {ages[0]}, but must be 0 or more.")
    (layout,) = lines.whole("the format code", 1)
    if layout not in (FULL, BY_AGE, CONSTANT, BY_YEAR) or (len(ages) > 2 and lines.last.n_numbers >= len(ages)):
        raise lines.error(
            "the format code must stand here alone, under a title, a type code, the years and the ages. It is 1 (a row"
            " for each year), 2 (one row for all years), 3 (one number) or 5 (a number for each year)."
        )
    width, ahead = len(ages) if layout in (FULL, BY_AGE) else 1, lines.peek()
    after = lines.peek(1)
    if layout == CONSTANT and ahead and ahead.n_numbers >= len(ages):
        by_age = {to_number(field) for field in ahead.fields[: len(ages)]}
        if len(by_age) > 1 and not ahead.is_remark(1):
            raise lines.error(
                "format code 3 means one number for all ages, but this row has a value for each age. Make the code 2"
                " (one row for all years), or keep one number.",
                ahead,
            )
    if layout == BY_YEAR and ahead and ahead.n_numbers == len(years) and (after is None or after.is_remark(1)):
        values, numbers = np.array([lines.numbers("the yearly values", len(years))]).T, np.array([lines.last.number])
    else:
        values, numbers = lines.rows(years if layout in (FULL, BY_YEAR) else years[:1], width)
    while (remark := lines.peek()) and remark.is_remark(width):
        lines.pass_remark(lines.pop())
    if extra := lines.peek():
        expected = f"the years {years[0]}-{years[-1]} need" if layout in (FULL, BY_YEAR) else f"format {layout} has"
        raise lines.error(f"there are more rows than {expected}. Correct the header, or remove the extra rows.", extra)
    ages = range(1) if yearly_total and layout != FULL and width == 1 else ages
    values = np.broadcast_to(np.where(values < 0, np.nan, values), (len(years), len(ages)))
    return AgeTable(source, years, ages, values, np.broadcast_to(numbers, len(years)), layout, tuple(lines.notices))
