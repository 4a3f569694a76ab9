"""The catch at age, from whichever files give it, and what the files of landings and totals say about it."""

from dataclasses import replace

import numpy as np

from sca.formats.lowestoft.folder import Files
from sca.formats.lowestoft.kinds import is_needed
from sca.formats.lowestoft.tables import BY_AGE, FULL, AgeTable
from sca.model.assembly.observations import spans
from sca.tables import InputError


def total_catch(files: Files, notices: list[str]) -> tuple[AgeTable, AgeTable | None]:
    """Numbers and mean weights."""
    tables = files.tables
    numbers, weights = tables.get("catch numbers"), tables.get("catch weights")
    for kind in ("catch numbers", "landed numbers", "discard numbers"):
        if kind in tables and tables[kind].layout not in (FULL, BY_AGE) and len(tables[kind].ages) > 1:
            raise InputError(
                f"{tables[kind].source}: format {tables[kind].layout} has no numbers at age. Give a row for each year,"
                " with format code 1."
            )
    totals = [tables[kind] for kind in ("total catch", "total landings") if kind in tables]
    unused = [table.source for kind, table in tables.items() if not is_needed(kind, tables) and table not in totals]
    if numbers is None:
        if "total landings" in tables:
            landed = _without_unsampled_years(tables["landed numbers"], tables["total landings"], notices)
            tables = tables | {"landed numbers": landed}
        numbers, added_weights = _landings_and_discards(tables, notices)
        weights = weights or added_weights
        if unused:
            notices.append(f"The model has no use for {', '.join(unused)}.")
    elif unused:
        notices.append(
            f"{numbers.source} is taken as the whole catch{_landed_share(numbers, tables.get('landed share'))}."
            f" Landings and discards are not told apart, so {', '.join(unused)} are not"
            " used, and yield includes discards."
        )
    if weights is None and (weights := tables.get("landed weights")):
        notices.append(f"No file gives the catch weights, so {weights.source} is used for the whole catch.")
    for total in totals:
        numbers = _without_unsampled_years(numbers, total, notices)
    for total in totals:
        notices.append(f"{total.source} is not fitted{_against_total(numbers, weights, total)}.")
    return _without_younger_plus_groups(numbers, notices), weights


def _landings_and_discards(tables: dict[str, AgeTable], notices: list[str]) -> tuple[AgeTable, AgeTable | None]:
    landed, discarded = tables["landed numbers"], tables.get("discard numbers")
    if discarded is None:
        notices.append(f"{landed.source} holds landings, and is taken as the whole catch.")
        return landed, None
    grid = (landed.years, landed.ages)
    if not set(discarded.ages) <= set(landed.ages):
        raise InputError(f"{discarded.source}: it has ages that {landed.source} lacks. Give both the same ages.")
    gaps = np.isnan(discarded.over(*grid)) & ~np.isnan(landed.values)
    notices.append(f"The catch is {landed.source} plus {discarded.source}.")
    if gaps.any():
        notices.append(f"Discards count as 0 in the {gaps.sum()} cells that have none given.")
    lost = [
        year
        for year, row in zip(discarded.years, discarded.values, strict=True)
        if (row > 0)[np.isnan(landed.over(range(year, year + 1), discarded.ages)[0])].any()
    ]
    if lost:
        notices.append(
            f"{discarded.source}: discards in {spans(np.array(lost))} are left out where {landed.source} has no value."
        )
    parts = np.array([landed.values, np.nan_to_num(discarded.over(*grid))])
    numbers = replace(landed, values=parts.sum(axis=0))
    if "landed weights" not in tables:
        return numbers, None
    kept = tables["landed weights"]
    if "discard weights" not in tables and "catch weights" not in tables:
        notices.append(f"No file gives the discard weights, so {kept.source} is used for discards too.")
    each = np.array([kept.over(*grid), tables.get("discard weights", kept).over(*grid)])
    mass = np.where(parts > 0, parts * each, 0.0).sum(axis=0)
    mean = np.divide(mass, numbers.values, out=each[0].copy(), where=numbers.values > 0)
    return numbers, replace(landed, source=kept.source, values=mean)


def _without_unsampled_years(numbers: AgeTable, total: AgeTable, notices: list[str]) -> AgeTable:
    """A year whose total is above 0 was fished, so its row of zeros means that nobody aged the catch."""
    fished = (total.over(numbers.years, total.ages) > 0).any(axis=1)
    unsampled = fished & (numbers.values == 0).any(axis=1) & ~(numbers.values > 0).any(axis=1)
    if not unsampled.any():
        return numbers
    years = numbers.years[0] + np.flatnonzero(unsampled)
    notices.append(
        f"{numbers.source} is 0 at every age in {spans(years)}, but {total.source} shows a catch. The ages of that"
        f" catch are taken as missing. If there was no fishing, make the total 0 in {total.source}."
    )
    return replace(numbers, values=np.where(unsampled[:, None], np.nan, numbers.values))


def _landed_share(numbers: AgeTable, landed: AgeTable | None) -> str:
    if landed is None or not np.nansum(numbers.values):
        return ""
    given = landed.over(numbers.years, numbers.ages)
    # Some files of shares hold the landed numbers instead.
    counted = given if (given > 1 + 1e-6).any() else given * numbers.values
    return f", of which {np.nansum(counted) / np.nansum(numbers.values):.0%} by number was landed"


def _against_total(numbers: AgeTable, weights: AgeTable | None, total: AgeTable) -> str:
    if weights is None:
        return ""
    products = np.nansum(numbers.values * weights.over(numbers.years, numbers.ages), axis=1)
    stated = total.over(numbers.years, total.ages[:1])[:, 0]
    known = (products > 0) & (stated > 0)
    ratios, finding = stated[known] / products[known], ""
    if known.any():
        finding = f"; it is {ratios.min():.3g} to {ratios.max():.3g} times numbers times weights"
    if len(one_sided := np.flatnonzero((products > 0) != (stated > 0))):
        finding += f"; in {spans(numbers.years[0] + one_sided)} it cannot be compared, as only one side shows a catch"
    return finding


def _without_younger_plus_groups(numbers: AgeTable, notices: list[str]) -> AgeTable:
    """Where the early years stop short of the oldest age, their last value holds all older fish too."""
    known = ~np.isnan(numbers.values)
    stops_short, is_early = ~known[:, -1] & known.any(axis=1), np.cumsum(known[:, -1]) == 0
    early, later = np.flatnonzero(stops_short & is_early), np.flatnonzero(stops_short & ~is_early)
    if len(later):
        notices.append(
            f"{numbers.source}: the oldest ages are missing in {spans(numbers.years[0] + later)}. The last value of"
            " each of those years is fitted as one age. If it holds all older fish too, write NA in its place."
        )
    if not len(early):
        return numbers
    values = numbers.values.copy()
    oldest = len(numbers.ages) - 1 - known[early, ::-1].argmax(axis=1)
    if not known[:, -1].any():
        ages = numbers.ages[: oldest.max() + 1]
        notices.append(f"{numbers.source} has no values past age {ages[-1]}, which is taken as the plus group.")
        return _without_younger_plus_groups(replace(numbers, ages=ages, values=values[:, : len(ages)]), notices)
    values[early, oldest] = np.nan
    notices.append(
        f"{numbers.source}: the oldest ages are missing in {spans(numbers.years[0] + early)}. The last value of each of"
        " those years is taken for a younger plus group, and is left out."
    )
    return replace(numbers, values=values)
