"""Weights, maturity and mortality, brought to the model's years and ages."""

import numpy as np

from sca.formats.lowestoft.tables import BY_AGE, FULL, AgeTable
from sca.model.assembly.observations import spans
from sca.stock.settings.schedule import Schedule
from sca.tables import InputError


def schedule(
    table: AgeTable,
    years: range,
    ages: range,
    notices: list[str],
    highest: float = np.inf,
    spare: np.ndarray | None = None,
) -> Schedule:
    """Values carry on past the table's edges, with a notice. A gap within is refused, unless `spare` fills it."""
    values = table.over(years, ages)
    for row, column in np.argwhere(values > highest)[:1]:
        raise InputError(
            f"{table.where(years[row])}: the value for age {ages[column]} is {values[row, column]:g}, but must be"
            f" at most {highest:g}. Correct it; a share is not a percentage."
        )
    present = np.flatnonzero(~np.isnan(values).all(axis=1))
    if not len(present):
        raise InputError(
            f"{table.source}: it has no values for the catch's years and ages, {years[0]}-{years[-1]} and"
            f" {ages[0]}-{ages[-1]}. Correct its header."
        )
    nearest = np.clip(np.arange(len(years)), present[0], present[-1])
    if len(outside := np.flatnonzero(nearest != np.arange(len(years)))):
        values = values[nearest]
        notices.append(f"{table.source} lacks {spans(years[0] + outside)}. The nearest year's values are used.")
    known = ~np.isnan(values)
    oldest = len(ages) - 1 - known[:, ::-1].argmax(axis=1)
    if len(short := np.flatnonzero(oldest < len(ages) - 1)):
        values = np.take_along_axis(values, np.minimum(np.arange(len(ages)), oldest[:, None]), axis=1)
        notices.append(
            f"{table.source} stops short of age {ages[-1]} in {spans(years[0] + short)}. Its oldest value is used."
        )
    if table.ages[-1] > ages[-1] and table.layout in (FULL, BY_AGE):
        notices.append(
            f"{table.source} runs to age {table.ages[-1]}. The plus group takes the value of age {ages[-1]}."
        )
    if spare is not None and (filled := np.isnan(values) & ~np.isnan(spare)).any():
        values = np.where(filled, spare, values)
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise InputError(
            f"{table.where(years[nearest[row]])}: the value for age {ages[column]} in {years[nearest[row]]} is"
            " missing or negative, and the model needs it. Fill it in."
        )
    by_year, by_age = (values != values[:1]).any(), (values != values[:, :1]).any()
    return Schedule(
        values[: None if by_year else 1, : None if by_age else 1].copy(),
        np.array(years) if by_year else None,
        np.array(ages) if by_age else None,
        table.source,
    )
