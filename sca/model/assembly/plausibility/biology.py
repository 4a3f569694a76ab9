"""Natural mortality, maturity and weights that no fish has. A blank saved as 0 is the usual cause."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sca.model.assembly.bound_model import BoundModel
from sca.model.assembly.plausibility.places import cells, fitted_series
from sca.model.fates import fates
from sca.stock.settings.schedule import Schedule

# The longest-lived fish have an M near 0.02. Adults of the shortest-lived have about 2, and their young more.
LEAST_M, MOST_ADULT_M, MOST_M = 0.01, 2.5, 5.0
# Maturity may be halved to count females only, but should reach this at some age.
LEAST_FULL_MATURITY = 0.25
# Sampling makes weight and maturity dip with age, but not to this share of a younger age's.
DIP = 0.2
# Weights of one age differ among years and gears by far less than this; grams and kilograms by far more.
OTHER_UNITS = 100.0


def natural_mortality(assembly: BoundModel) -> Iterator[str]:
    stock, mortality = assembly.stock, assembly.data.biology.natural_mortality
    setting, parameters, slot = "biology.natural_mortality", assembly.parameters, assembly.data.biology.m_multiplier
    if not parameters.moves[slot] and (multiplier := parameters.expand(parameters.start[parameters.free])[slot]) != 1:
        setting, mortality = f"{setting}, times its fixed multiplier,", multiplier * mortality
    if (low := mortality < LEAST_M).any():
        yield (
            f"{setting} is {mortality.min():g} at {cells(stock, low)}, so hardly any fish die but by"
            " fishing. Check for a blank saved as 0, and that it is a rate per year."
        )
    if (high := (mortality > MOST_M) | ((mortality > MOST_ADULT_M) & (mortality[:, -1:] > MOST_ADULT_M))).any():
        yield (
            f"{setting} reaches {mortality.max():g} at {cells(stock, high)}, so hardly any fish survive"
            " the year. It is an instantaneous rate, such as 0.2, not a percentage."
        )


def maturity(assembly: BoundModel) -> Iterator[str]:
    stock, biology = assembly.stock, assembly.stock.biology
    for setting in ("maturity", "fecundity"):
        if (schedule := getattr(biology, setting)) is None:
            continue
        values = schedule.over(stock.year_range, range(stock.ages[0], stock.oldest_age + 1))
        younger = _largest_younger(values)
        # Among ages that are hardly mature, a share may well be 0.01 at one age and 0 at the next.
        if (fallen := (values < DIP * younger) & (younger > DIP * values.max())).any():
            yield (
                f"biology.{setting} falls to {values[fallen].min():g} at {cells(stock, fallen)}, far below that of"
                " younger fish. Check for a blank saved as 0, and the order of the ages."
            )
        elif (blank := (values == 0) & (np.median(values, axis=0) > DIP * values.max())).any():
            yield (
                f"biology.{setting} is 0 at {cells(stock, blank)}, though well above 0 at that age in most years."
                " Check for a blank saved as 0."
            )
        if setting == "maturity" and values.max() < LEAST_FULL_MATURITY:
            yield f"biology.maturity is at most {values.max():g} at any age. It is the share mature: write 100% as 1."


def _largest_younger(values: np.ndarray) -> np.ndarray:
    return np.pad(np.fmax.accumulate(values, axis=1)[:, :-1], ((0, 0), (1, 0)))


class _Use(NamedTuple):
    """Arrays are by year and age."""

    setting: str
    weight: Schedule
    read: np.ndarray  # the cells that enter some result
    present: np.ndarray  # those in which fish are known to spawn or to be caught


def weights(assembly: BoundModel) -> Iterator[str]:
    stock, uses = assembly.stock, dict[str, _Use]()
    ages = range(stock.ages[0], stock.oldest_age + 1)
    for use in _uses(assembly):
        read, present = (np.pad(one, ((0, 0), (0, len(ages) - one.shape[1]))) for one in (use.read, use.present))
        if earlier := uses.get(use.setting):
            read, present = read | earlier.read, present | earlier.present
        uses[use.setting] = use._replace(read=read, present=present)
    standard = stock.biology.weight.over(stock.year_range, ages)
    for setting, weight, read, present in uses.values():
        values = np.where(read, weight.over(stock.year_range, ages), np.nan)
        younger, positive = _largest_younger(np.nan_to_num(values)), values > 0
        # The youngest fish may weigh next to nothing on 1 January, so their 0 is doubted only if it matters.
        if (zero := (values == 0) & (present | (younger > 0))).any():
            yield (
                f"{setting} is 0 at {cells(stock, zero)}, so those fish add nothing to the biomass, catch or index"
                " that it weighs. Check for a blank saved as 0."
            )
        if (odd := _out_of_line(values, younger)).any():
            yield (
                f"{setting} at {cells(stock, odd)} is far out of line with the other ages or years. Check the units,"
                " the decimal mark and the order of the ages."
            )
        # Catchability makes up for the unit of an index's weights.
        if not setting.startswith("indices.") and (both := positive & (standard > 0)).any():
            ratio = np.median(values[both] / standard[both])
            if not 1 / OTHER_UNITS < ratio < OTHER_UNITS:
                yield f"{setting} is about {ratio:.2g} times biology.weight. Nothing is converted: check their units."


def _out_of_line(values: np.ndarray, younger: np.ndarray) -> np.ndarray:
    known = np.ma.masked_array(values, ~(values > 0))
    usual = np.ma.median(known, axis=0).filled(np.nan)
    odd = (values > OTHER_UNITS * usual) | ((values > 0) & (values < usual / OTHER_UNITS))
    # The first two ages may differ a hundredfold, as larvae do from yearlings.
    odd[:, 2:] |= (younger[:, 2:] > 0) & (values[:, 2:] > OTHER_UNITS * younger[:, 2:]) & (values[:, :-2] > 0)
    # Growth moves the weight of one age or one year class, but not that of all ages at once, several-fold.
    of_year = np.ma.median(known / usual, axis=1).filled(1.0)
    odd |= ((of_year < DIP) | (of_year > 1 / DIP))[:, None] & (values > 0)
    if odd.any():
        return odd
    # Either side of a fall may be the mistake, so both are named.
    fall = (values[:, 1:] > 0) & (values[:, 1:] < DIP * values[:, :-1])
    odd[:, 1:] |= fall
    odd[:, :-1] |= fall
    reversed_ = (values[:, -1] > 0) & (values[:, -1] < DIP * values[:, 0]) & ~odd.any(axis=1)
    return odd | reversed_[:, None]


def _uses(assembly: BoundModel) -> Iterator[_Use]:
    stock, biology = assembly.stock, assembly.stock.biology
    shape, general = (len(stock.year_range), len(stock.age_range)), ("biology.weight", biology.weight)
    yield _Use(*general, np.ones(shape, bool), np.zeros(shape, bool))
    if biology.maturity:
        mature = biology.maturity.over(stock.year_range, range(stock.ages[0], stock.oldest_age + 1)) > 0
        yield _Use(*_first(("biology.spawning_weight", biology.spawning_weight), general), mature, mature)
    caught = {one.name: np.zeros(shape, bool) for one in assembly.components.values()}
    for component, _, _ in fitted_series(assembly):
        if component.ages is not None:
            years, ages = component.years - stock.first_year, component.ages - stock.ages[0]
            cell = np.ix_(years, ages) if component.stage == "compositions" else (years, ages)
            caught[component.name][cell] = component.observed > 0
    nowhere = np.zeros(shape, bool)
    for name, fleet in stock.fleets.items():
        fished, (landed, dying) = (assembly.curve_by_year[name] >= 0)[:, None], fates(stock, fleet)
        counted = fished & np.isin(stock.age_range, stock.ages_seen(fleet))
        own = (f"fleets.{name}.weight", fleet.weight)
        present = caught.get(f"catch_composition.{name}", caught.get(f"catch_at_age.{name}", nowhere))
        yield _Use(*_first(own, general), counted & ((landed > 0) | (fleet.kind == "release")), present)
        discarded = _first((f"fleets.{name}.discard_weight", fleet.discard_weight), own, general)
        yield _Use(*discarded, counted & (dying > 0), caught.get(f"discard_composition.{name}", nowhere))
    for name, index in stock.indices.items():
        if index.units == "weight" or (index.composition and index.composition.units == "weight"):
            counted = (assembly.curve_by_year[name] >= 0)[:, None] & np.isin(stock.age_range, stock.ages_seen(index))
            present = caught.get(f"index_composition.{name}", caught.get(f"index_at_age.{name}", nowhere))
            yield _Use(*_first((f"indices.{name}.weight", index.weight), general), counted, present)
    if stock.reporting.yield_weight:
        yield _Use("reporting.yield_weight", stock.reporting.yield_weight, np.ones(shape, bool), nowhere)


def _first(*choices: tuple[str, Schedule | None]) -> tuple[str, Schedule]:
    return next((setting, weight) for setting, weight in choices if weight)
