"""Tagged fish followed one by one in continuous time. It shares no code or equation with the models."""

import numpy as np
import pandas as pd

DAYS_IN_YEAR = 365.25


def release_days(random, n, year, first_day, last_day):
    """Dates spread evenly over these days of a year, counted from 0."""
    return np.datetime64(f"{year}-01-01") + random.integers(first_day, last_day + 1, n).astype("timedelta64[D]")


def follow(random, released, end, harvest, release, natural, reporting, shedding=0.0):
    """A row for each fish, at large from the start of its day of release. Rates are constant and annual.

    Each fish draws a waiting time for each thing that can befall it, and the shortest happens.
    """
    with np.errstate(divide="ignore"):
        waits = random.exponential(1.0, (len(released), 4)) / np.array([harvest, release, natural, shedding])
    event = waits.argmin(axis=1)
    date = released + np.floor(waits.min(axis=1) * DAYS_IN_YEAR).astype("timedelta64[D]")
    seen = (event < 2) & (date < np.datetime64(end)) & (random.random(len(released)) < reporting)
    return pd.DataFrame(
        {
            "tag": np.arange(len(released)),
            "release_date": released.astype(str),
            "recovery_date": np.where(seen, date.astype(str), ""),
            "fate": np.where(seen, np.where(event == 0, "harvest", "release"), ""),
        }
    )
