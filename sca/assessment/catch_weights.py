"""The weight of a fish that a fleet lands or discards, at every age of the model."""

import numpy as np

from sca.stock import Stock
from sca.stock.settings.fleets_and_indices import Fleet
from sca.stock.settings.schedule import Schedule


def catch_weight(stock: Stock, fleet: Fleet, preferred: Schedule | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Weight by year and age, and a mask of where the biology's weight fills a gap in the weights that were stated.

    The weight is `preferred`, or else the fleet's, or else the biology's. A fleet also kills fish outside the ages of
    its data, which its table need not cover. So a missing value is filled from the next of those three, as is a 0
    outside those ages or in a year when the fleet is closed.
    """
    years, ages = stock.year_range, np.array(stock.age_range)
    is_closed = np.isin(years, stock.closed_years(fleet))
    is_uncounted = is_closed[:, None] | ~np.isin(ages, stock.ages_seen(fleet))
    schedules = [schedule for schedule in (fleet.weight, preferred) if schedule is not None]
    weight = stock.biology.weight.over(years, stock.age_range)
    is_filled = np.full(weight.shape, len(schedules) > 0)
    for schedule in schedules:
        stated = schedule.over(years, stock.age_range)
        is_gap = np.isnan(stated) | (is_uncounted & (stated == 0))
        if schedule.ages is not None:
            is_gap |= ages > schedule.ages[-1]
        weight = np.where(is_gap, weight, stated)
        is_filled &= is_gap
    return weight, is_filled
