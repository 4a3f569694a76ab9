"""The weight of a fish that a fleet lands or discards, at every age of the model."""

import numpy as np

from sca.stock import Stock
from sca.stock.settings.samplers import Fleet
from sca.stock.settings.schedule import Schedule


def catch_weight(stock: Stock, fleet: Fleet, preferred: Schedule | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Weight by year and age, and where the biology's weight fills a gap in it.

    It is `preferred`, or else the fleet's own. A fleet kills fish outside the ages of its data too, and its table need
    not cover those. So a gap there, or a 0 there or in a closed year, is filled from the next in line.
    """
    years, ages = stock.year_range, np.array(stock.age_range)
    uncounted = np.isin(years, stock.closed_years(fleet))[:, None] | ~np.isin(ages, stock.ages_seen(fleet))
    weight = stock.biology.weight.over(years, stock.age_range)
    filled = np.full(weight.shape, bool(preferred or fleet.weight))
    for schedule in filter(None, [fleet.weight, preferred]):
        stated = schedule.over(years, stock.age_range)
        gaps = np.isnan(stated) | (uncounted & (stated == 0))
        if schedule.ages is not None:
            gaps |= ages > schedule.ages[-1]
        weight, filled = np.where(gaps, weight, stated), filled & gaps
    return weight, filled
