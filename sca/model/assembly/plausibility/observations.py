"""Observed values that look mistyped or in other units, and data that are lacking."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from sca.model.assembly.bound_model import BoundModel
from sca.model.assembly.plausibility.places import fitted_series, rows
from sca.model.observations.component import Component
from sca.model.spans import spans
from sca.stock import Stock
from sca.stock.settings.observed import AtAge, Composition

# Rounding moves the sum of a row of proportions by less than this share, or than a few times the usual miss.
ROUNDING, USUAL_MISSES = 0.025, 5.0
# A slip of units is a factor of 1,000. This finds one even where the true values differ threefold the other way.
LEAP = 300.0
# No fishery worth assessing takes a smaller share of the stock, and none can take more than all of it twice over.
LEAST_HARVEST, MOST_HARVEST = 1e-3, 2.0
# A year class is mostly caught within this many years, so an older index says little about the fish now alive.
MOST_YEARS_WITHOUT_INDEX = 5
# So many different values do not agree by chance.
FEWEST_TO_REPEAT = 4
# Databases write a run of nines for a missing value. A true one is seldom this many times beyond all other values.
NINES, CODE_RATIO = re.compile(r"9{3,}(\.9+)?"), 2.0
# An age with this share of a year's fish is well filled. Real ages do not end at such an age for years on end.
WELL_FILLED, FEWEST_PADDED_YEARS = 0.05, 3


def proportions(assembly: BoundModel) -> Iterator[str]:
    for component, series, table in fitted_series(assembly):
        if not isinstance(series, Composition):
            continue
        sums, is_whole = table.values.sum(axis=1), not (table.values % 1).any()
        if is_whole and (series.sample_size == "counts" or np.array_equal(sums, table.precision)):
            continue
        for whole in (1.0, 100.0):
            miss = np.abs(sums / whole - 1)
            if (miss < ROUNDING).mean() >= 0.5:
                odd = miss > max(ROUNDING, USUAL_MISSES * np.median(miss[miss < ROUNDING]))
            else:
                # Proportions with some ages left out sum to less than 1, but never to more.
                odd = (sums > 1 + ROUNDING) & (whole == 1 and np.median(sums) < 1)
            if odd.any():
                found = ", ".join(f"{total:.3g}" for total in sums[odd][:5])
                yield (
                    f"{component.name}: the {'proportions' if whole == 1 else 'percentages'} sum to {found}, not"
                    f" {whole:g}, in {rows(table, np.flatnonzero(odd))}. They are rescaled; look for a mistyped value."
                )


def proportions_as_numbers(assembly: BoundModel) -> Iterator[str]:
    """Numbers at age that have the same sum in every year say, falsely, that the total never changes."""
    for component, series, table in fitted_series(assembly):
        if not isinstance(series, AtAge) or min(table.values.shape) < 2:
            continue
        sums = np.nansum(table.values, axis=1)
        for whole in (1.0, 100.0):
            if (np.abs(sums[sums > 0] / whole - 1) < ROUNDING).sum() > 0.8 * len(sums):
                composition = "catch_composition" if component.kind == "catch_at_age" else "composition"
                yield (
                    f"{component.name}: the rows of {table.source} sum to {whole:g}, as proportions do, but are fitted"
                    f" as numbers. Give proportions as {composition}, beside the totals."
                )


def leaps(assembly: BoundModel) -> Iterator[str]:
    for component, series, table in fitted_series(assembly):
        if isinstance(series, Composition):
            continue
        by_age = table.values.reshape(len(table.years), -1)
        totals = np.nansum(by_age, axis=1)
        positive = np.flatnonzero(totals > 0)
        if len(odd := positive[_out_of_line(totals[positive])]):
            yield (
                f"{component.name}: the value changes more than {LEAP:g}-fold in {rows(table, odd)}. Check the units"
                " and the decimal mark."
            )
        elif table.ages is not None:
            # A strong year class stands out from the years beside it, but not from itself a year before or after.
            padded = np.pad(np.nan_to_num(by_age), 1)
            around = np.max([np.roll(padded, shift, (0, 1)) for shift in ((1, 0), (-1, 0), (1, 1), (-1, -1))], axis=0)
            around = around[1:-1, 1:-1]
            for row, column in np.argwhere((around > 0) & (by_age > LEAP * around))[:1]:
                yield (
                    f"{component.name}: age {table.ages[column]} in {rows(table, np.array([row]))} is more than"
                    f" {LEAP:g} times that age and that year class in the years beside it. Check the decimal mark."
                )


def _out_of_line(values: np.ndarray) -> np.ndarray:
    """Where a series leaps. One odd value makes two leaps, and is named once."""
    leapt = np.abs(np.diff(np.log(values))) > np.log(LEAP)
    if len(leapt) > 1 and leapt[0] and not leapt[1]:
        return np.array([0, *(np.flatnonzero(leapt[1:]) + 2)])
    return np.flatnonzero(leapt & ~np.append(False, leapt[:-1])) + 1


def codes_for_missing(assembly: BoundModel) -> Iterator[str]:
    """A value such as 999 or 9999.9 that is far from the rest of its series, or of its age."""
    for component, series, table in fitted_series(assembly):
        if isinstance(series, Composition):
            continue
        by_age = table.values.reshape(len(table.years), -1)
        codes = [value for value in np.unique(by_age[by_age >= 999]).tolist() if NINES.fullmatch(f"{value:.12g}")]
        for code in codes:
            is_other = (by_age > 0) & ~np.isin(by_age, codes)
            least, most = by_age.min(0, initial=np.inf, where=is_other), by_age.max(0, initial=0, where=is_other)
            is_apart = is_other.any(axis=0) & ((code > CODE_RATIO * most) | (code < least / CODE_RATIO))
            if len(odd := np.flatnonzero(((by_age == code) & is_apart).any(axis=1))):
                yield (
                    f"{component.name}: {code:.12g} in {rows(table, odd)} is far from the other values, and looks like"
                    " a code for a missing value. It is fitted as a number. If it is a code, leave the cell empty."
                )


def padded_plus_groups(assembly: BoundModel) -> Iterator[str]:
    """A run of early years that ends in a younger plus group, with zeros written for the ages past it."""
    for component, _, table in fitted_series(assembly):
        if table.ages is None or component.ages is None:
            continue
        sampled = table.take(np.nansum(table.values, axis=1) > 0)
        shares = sampled.values / np.nansum(sampled.values, axis=1, keepdims=True)
        # An empty cell is not a zero, so a year with one at its oldest age reaches that age.
        oldest = np.array([np.flatnonzero(year != 0)[-1] for year in shares], int)
        shares = np.nan_to_num(shares)
        for column, positions in groupby(range(len(oldest)), oldest.__getitem__):
            run, others, age = np.array(list(positions)), shares[oldest > column], table.ages[column]
            if len(run) < FEWEST_PADDED_YEARS or not len(others) or age >= component.ages.max():
                continue
            # Once older fish have been aged, later zeros are more likely small samples than a younger plus group.
            if (oldest[: run[0]] > column).any():
                continue
            # A plus group holds more than that one age does in the other years.
            is_heaped = np.median(shares[run, column]) > max(WELL_FILLED, np.median(others[:, column]))
            if is_heaped and np.median(others[:, column + 1 :].sum(axis=1)) > WELL_FILLED:
                yield (
                    f"{component.name}: age {age} is well filled in {spans(sampled.years[run])}, but all older ages are"
                    f" 0, though other years have many older fish. If age {age} was a plus group then, pool every year"
                    " at that age with ages and plus_group."
                )


def repeats(assembly: BoundModel) -> Iterator[str]:
    """Two series with the very same values are one series, pasted twice."""
    first_with: dict[tuple[str, bytes, bytes], str] = {}
    read_together = _owners_of_shared_cells(assembly.stock)
    for component, _, table in fitted_series(assembly):
        if len(table.years) < 2 or len(np.unique(table.values[table.values > 0])) < FEWEST_TO_REPEAT:
            continue
        first = first_with.setdefault((component.kind, table.years.tobytes(), table.values.tobytes()), component.name)
        if first != component.name and component.owner not in read_together:
            yield f"{component.name} has the very same values as {first}, so they count twice. Is one a copy?"


def _owners_of_shared_cells(stock: Stock) -> set[str]:
    """These have been refused, noted or declared as shared already, when their table was read."""
    uses = [use for use in stock._statement.uses if use.is_observed]
    cells = [(use.origin.table_key, use.origin.values, use.origin.rows) for use in uses]
    counts = Counter(cells)
    return {use.place[1] for use, own in zip(uses, cells, strict=True) if counts[own] > 1 or use.origin.is_shared}


def units_of_catch(assembly: BoundModel) -> Iterator[str]:
    """Nothing is converted, so catch in weight must be in the unit of numbers times weight."""
    stock, catch, largest_catch = assembly.stock, dict[str, np.ndarray](), dict[str, dict[str, float]]()
    for component, _, _ in fitted_series(assembly):
        if component.kind in ("catch", "catch_at_age"):
            fleet = stock.fleets[component.owner]
            units = "weight" if fleet.catch and fleet.units == "weight" else "numbers"
            weight = (fleet.weight or stock.biology.weight).over(stock.year_range, stock.ages_seen(fleet))
            in_weight = component.observed * (1.0 if units == "weight" else np.nanmean(weight))
            by_year = np.bincount(component.years - stock.first_year, in_weight, len(stock.year_range))
            catch[units] = catch.get(units, 0.0) + by_year
            largest_catch.setdefault(units, {})[component.owner] = by_year.max()
    for by_fleet in largest_catch.values():
        yield from _fleets_far_apart(by_fleet)
    if len(catch) == 2 and catch["numbers"].any() and catch["weight"].any():
        ratio = catch["numbers"].max() / catch["weight"].max()
        if not 1 / LEAP < ratio < LEAP:
            yield (
                f"At the stated weights, the catch that is given in numbers weighs about {ratio:.2g} times the catch"
                " given in weight. Nothing is converted: check that numbers times weight is in the unit of the latter."
            )
    if (numbers := stock.first_year_numbers.numbers) and (first_catch := sum(one[0] for one in catch.values())):
        biomass = numbers.over(stock.year_range[:1], stock.age_range)[0] @ assembly.data.reporting.weight[0]
        if biomass and not LEAST_HARVEST < first_catch / biomass < MOST_HARVEST:
            yield (
                f"The catch of {stock.first_year} is about {first_catch / biomass:.2g} times the biomass that"
                " first_year_numbers.numbers implies. Nothing is converted: check their units."
            )


def _fleets_far_apart(largest_catch: dict[str, float]) -> Iterator[str]:
    """Ranked by catch, fleets in the same unit seldom have a gap as wide as a slip of units makes."""
    ranked = sorted((name for name, catch in largest_catch.items() if catch > 0), key=largest_catch.__getitem__)
    for smaller, larger in pairwise(ranked):
        if (ratio := largest_catch[larger] / largest_catch[smaller]) > LEAP:
            yield (
                f"The catch of {larger} is about {ratio:,.0f} times that of {smaller}. Nothing is converted: check"
                " that both are in the same unit."
            )


def lack_of_index(assembly: BoundModel) -> Iterator[str]:
    stock, last_years = assembly.stock, []
    for component, _, table in fitted_series(assembly):
        if component.kind == "tag_f" or (
            component.kind in ("index", "index_at_age") and _is_index(assembly, component)
        ):
            last_years.append(int(table.years[-1]))
    if (tags := assembly.components.get("tag_returns")) and tags.weight:
        last_years.append(int(tags.years.max()))
    advice = "The catch alone says little about recent years, so do not rely on their estimates."
    if not last_years:
        yield f"There is no index of abundance in the fit, and there are no tags. {advice}"
    elif stock.last_year - max(last_years) >= MOST_YEARS_WITHOUT_INDEX:
        yield f"There is no index of abundance in the fit after {max(last_years)}, and there are no tags. {advice}"


def _is_index(assembly: BoundModel, component: Component) -> bool:
    """Whether anything stops catchability from following each year's value."""
    totals, priors = assembly.data.lognormals, assembly.data.priors
    fitted = totals.component[component.rows] >= 0
    slots = np.unique(totals.log_q[component.rows][fitted])
    penalised = priors.slot[(priors.series < 0) & (assembly.data.weights[priors.component] > 0)]
    unbound = np.isin(slots, assembly.parameters.free) & ~np.isin(slots, penalised)
    return bool(unbound.sum() < len(np.unique(component.years[fitted])))
