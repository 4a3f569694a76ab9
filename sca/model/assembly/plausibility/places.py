"""The data that are fitted, and how a notice names rows and cells of them."""

from collections.abc import Iterator

import numpy as np

from sca.model.assembly.bound_model import BoundModel
from sca.model.observations.component import Component
from sca.model.spans import spans
from sca.stock import Stock
from sca.stock.settings.measurements import Measurements
from sca.stock.settings.observed import Observed

MOST_ROWS = 5


def fitted_series(assembly: BoundModel) -> Iterator[tuple[Component, Observed, Measurements]]:
    """Each series that has weight in the fit, with its table cut to the years fitted.

    The questions here are about the standard kinds of data. An optional kind gives its own notices as it is assembled.
    """
    for name, kind, _, series in assembly.stock.observed():
        if kind in assembly.optional_kinds:
            continue
        component, table = assembly.components[name], series.table
        years = component.years if series.fit_until is None else component.years[component.years <= series.fit_until]
        if component.weight and len(years):
            yield component, series, table.take(np.isin(table.years, years))


def rows(table: Measurements, positions: np.ndarray) -> str:
    """As "2014 (ages.csv, row 10)"."""
    if table.rows is None:
        return spans(table.years[positions])
    named = [f"{table.years[position]} ({table.where(position)})" for position in positions[:MOST_ROWS].tolist()]
    if len(positions) > MOST_ROWS:
        named.append(f"{len(positions) - MOST_ROWS} more years")
    return ", ".join(named)


def cells(stock: Stock, chosen: np.ndarray) -> str:
    """As "age 8 in 2003-2005", from an array of the stock's years by ages. The years go unsaid if they are all."""
    ages, years = np.flatnonzero(chosen.any(axis=0)), np.flatnonzero(chosen.any(axis=1))
    text = f"{'age' if len(ages) == 1 else 'ages'} {spans(stock.ages[0] + ages)}"
    return text if len(years) == len(chosen) else f"{text} in {spans(stock.first_year + years)}"
