"""The calendar of a study: how dates, months and labels map to periods.

Inside `sca`, a period is its count from the start of year 0, so that different sets of data share one grid. With one
period a year, that count is the year itself.
"""

import re
from dataclasses import dataclass

import numpy as np

from sca.tables import InputError, Table
from sca.tables.errors import refuse_each

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MOST_PERIODS = 600
DAYS_TO_MID_MONTH = np.timedelta64(15, "D")


@dataclass(frozen=True)
class Calendar:
    """Years begin in `first_month`, are named for the calendar year they begin in, and have `per_year` periods."""

    per_year: int = 1
    first_month: int = 1
    origin: int | None = None  # the period that tables number 1; by default the first of year 1

    @property
    def months(self) -> int:
        """The length of a period in months."""
        return 12 // self.per_year

    def of_month(self, year: np.ndarray, month: np.ndarray) -> np.ndarray:
        """The period of each calendar year and month (1 to 12)."""
        return (12 * year + month - self.first_month) // self.months

    def of_dates(self, dates: np.ndarray) -> np.ndarray:
        """The period of each date."""
        years, months = np.divmod(dates.astype("datetime64[M]").astype(np.int64), 12)
        return self.of_month(years + 1970, months + 1)

    def of_number(self, number: np.ndarray) -> np.ndarray:
        """The period that a table gives this number, counting from 1."""
        origin = self.per_year if self.origin is None else self.origin
        return origin + number - 1

    def month_count(self, period: np.ndarray) -> np.ndarray:
        """Months from January of year 0 to the start of the period."""
        return period * self.months + self.first_month - 1

    def first_day(self, period: np.ndarray) -> np.ndarray:
        """The date on which each period starts."""
        return _first_of_month(self.month_count(period))

    def label(self, period: int) -> int | str:
        """The year; or for shorter periods the year and month in which it starts, as in 2005-04."""
        if self.per_year == 1:
            return int(period)
        year, month = divmod(int(period) * self.months + self.first_month - 1, 12)
        return f"{year}-{month + 1:02d}"

    def labels(self, periods: np.ndarray) -> list[int | str]:
        return [self.label(period) for period in periods.tolist()]

    def parse(self, name: int | str, where: str, end: bool = False) -> int:
        """The period with this label.

        A year stands for its first period, or with `end` for its last. A month must be the first of a period, or with
        `end` may be its last.
        """
        match = re.fullmatch(r"(?P<year>\d{1,4})(?:-(?P<month>\d\d?))?", str(name).strip())
        if match is None or (match["month"] is not None and not 1 <= int(match["month"]) <= 12):
            raise InputError(f'{where}: "{name}" is not a period. Write a year, or a year and month such as "2005-04".')
        year = int(match["year"])
        if match["month"] is None:
            first_of_year = year * self.per_year
            return first_of_year + self.per_year - 1 if end else first_of_year
        period, months_into_period = divmod(12 * year + int(match["month"]) - self.first_month, self.months)
        ends_period = months_into_period == self.months - 1
        if months_into_period > 0 and not (end and ends_period):
            raise InputError(f'{where}: no period starts in "{name}". Write "{self.label(period)}" or a later start.')
        return period

    def has_time(self, table: Table, event: str) -> bool:
        """Whether the table gives the time of the event, which is "release" or "recovery"."""
        return any(table.has(f"{event}_{unit}") for unit in ("year", "date", "period"))

    def columns(self, table: Table, event: str) -> list[str]:
        """The columns that `read` takes the time from."""
        for unit in ("date", "period"):
            if table.has(f"{event}_{unit}"):
                return [f"{event}_{unit}"]
        if table.has(f"{event}_month"):
            return [f"{event}_year", f"{event}_month"]
        return [f"{event}_year"] if self.per_year == 1 else [f"{event}_year", f"{event}_season"]

    def dates(self, table: Table, event: str) -> np.ndarray:
        """Each row's date, or the middle of its month. It is NaT (not a time) if the table gives only the period."""
        columns = self.columns(table, event)
        if f"{event}_date" in columns:
            return table.dates(f"{event}_date")
        if f"{event}_month" in columns:
            months = 12 * table.integers(f"{event}_year") + table.integers(f"{event}_month") - 1
            return _first_of_month(months) + DAYS_TO_MID_MONTH
        return np.full(len(table), np.datetime64("NaT", "D"))

    def read(self, table: Table, event: str) -> np.ndarray:
        """The period of each row's release or recovery, from whichever columns give it."""
        year, month, season = f"{event}_year", f"{event}_month", f"{event}_season"
        if table.has(f"{event}_date"):
            return self.of_dates(table.dates(f"{event}_date"))
        if table.has(f"{event}_period"):
            if table.has(year):
                raise InputError(
                    f"{table.source}: {year} and {event}_period both give the time. Remove one; or, if periods are"
                    f" numbered within the year, rename {event}_period to {season}."
                )
            return self.of_number(whole_numbers(table, f"{event}_period", 1, 9999))
        years = whole_numbers(table, year, 0, 9999)
        if table.has(month):
            return self.of_month(years, whole_numbers(table, month, 1, 12))
        if self.per_year == 1:
            return years
        if not table.has(season):
            raise InputError(
                f"{table.source}: the study has {self.per_year} periods a year, so {year} is not enough. Add a column"
                f" {month} (1 to 12) or {season} (1 to {self.per_year})."
            )
        return years * self.per_year + whole_numbers(table, season, 1, self.per_year) - 1


def _first_of_month(month_count: np.ndarray) -> np.ndarray:
    """The first day of each month, counted from January of year 0. Numpy counts from 1970."""
    return (np.asarray(month_count, np.int64) - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")


def whole_numbers(table: Table, column: str, least: int, most: int) -> np.ndarray:
    """A column of whole numbers, each of which must lie from `least` to `most`."""
    values = table.integers(column)
    refuse_each(
        np.flatnonzero((values < least) | (values > most)).tolist(),
        lambda row: f"{table.where(row)}: {column} is {values[row]}, but must be from {least} to {most:,}. Correct it.",
        table.source,
    )
    return values
