"""When, within its period, each cohort's fish were released."""

from dataclasses import dataclass, replace

import numpy as np

from sca.tagging.data.periods import Calendar


@dataclass(frozen=True, eq=False)
class ReleaseDates:
    """A row for each day on which fish of a cohort were released. They are at large from the start of that day."""

    cohort: np.ndarray
    date: np.ndarray
    released: np.ndarray
    initial_survival: np.ndarray
    dropped_within_days: np.ndarray  # fish recovered this soon are not in the data; -1 if none were left out
    by_month: bool  # only the month is known, and the date is its middle

    def only(self, cohorts: np.ndarray) -> "ReleaseDates":
        """The rows of the cohorts where this mask is true."""
        kept = cohorts[self.cohort]
        names = ("date", "released", "initial_survival", "dropped_within_days")
        rows = {name: getattr(self, name)[kept] for name in names}
        new_position = np.cumsum(cohorts) - 1
        return replace(self, cohort=new_position[self.cohort[kept]], **rows)

    @property
    def weight(self) -> np.ndarray:
        """Each row's share of the fish of its cohort that survived tagging; if none did, of those released."""
        fish = self.released * self.initial_survival
        fish = np.where(np.bincount(self.cohort, fish)[self.cohort] > 0, fish, self.released)
        return fish / np.bincount(self.cohort, fish)[self.cohort]

    def time_of_release(self, calendar: Calendar) -> np.ndarray:
        """For each row, the share of its period that had passed."""
        return self._time(calendar, self.date)

    def time_counted_from(self, calendar: Calendar) -> np.ndarray:
        """For each row, the time from which returns are in the data, in periods from the start of that of release."""
        first_day_counted = self.date + (self.dropped_within_days + 1).astype("timedelta64[D]")
        return self._time(calendar, first_day_counted)

    def _time(self, calendar: Calendar, day: np.ndarray) -> np.ndarray:
        """For each row, the time of this day in periods, counted from the start of the row's period of release."""
        period = calendar.of_dates(day)
        start, end = calendar.first_day(period), calendar.first_day(period + 1)
        return period - calendar.of_dates(self.date) + (day - start) / (end - start)
