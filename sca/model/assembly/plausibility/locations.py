"""Where a doubtful value lies: its rows in the analyst's table, or its cells among the stock's years and ages."""

import numpy as np

from sca.model.observations.component import Component
from sca.model.spans import spans
from sca.stock import Stock
from sca.stock.settings.measurements import Measurements

# A notice names this many rows, and counts the rest.
MOST_ROWS = 5


def name_rows(table: Measurements, positions: np.ndarray) -> str:
    """Text such as "2014 (ages.csv, row 10)", for these positions in the table."""
    if table.rows is None:
        return spans(table.years[positions])
    named = [f"{table.years[position]} ({table.where(position)})" for position in positions[:MOST_ROWS].tolist()]
    if len(positions) > MOST_ROWS:
        named.append(f"{len(positions) - MOST_ROWS} more years")
    return ", ".join(named)


def name_cells(stock: Stock, chosen: np.ndarray) -> str:
    """Text such as "age 8 in 2003-2005", from a mask by year and age. The years are left out if all are chosen."""
    ages = stock.ages[0] + np.flatnonzero(chosen.any(axis=0))
    years = stock.first_year + np.flatnonzero(chosen.any(axis=1))
    noun = "age" if len(ages) == 1 else "ages"
    if len(years) == len(chosen):
        return f"{noun} {spans(ages)}"
    return f"{noun} {spans(ages)} in {spans(years)}"


def by_year_and_age(stock: Stock, component: Component, chosen: np.ndarray) -> np.ndarray:
    """A mask of a component's observations at age, spread out over all of the stock's years and ages."""
    assert component.ages is not None
    years = component.years - stock.first_year
    ages = component.ages - stock.ages[0]
    mask = np.zeros((len(stock.year_range), len(stock.age_range)), bool)
    if component.stage == "compositions":  # a row for each year, and a column for each age
        mask[np.ix_(years, ages)] = chosen
    else:  # one list, in which each observation has its year and age
        mask[years, ages] = chosen
    return mask
