"""Fleets: their F, what they keep and discard, and the tag-based F that measures them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from sca.model.assembly.block_scale import scale_for_f
from sca.model.assembly.builder import LOG_LIMIT, Builder
from sca.model.assembly.curves import CurveSet
from sca.model.assembly.observations import (
    Source,
    account_for_ages,
    add_at_age,
    add_composition,
    add_totals,
    spans,
    years_with_data,
)
from sca.model.observations.lognormal import LARGEST
from sca.stock import Stock
from sca.stock.settings.samplers import Fleet
from sca.stock.settings.schedule import Schedule
from sca.tables import InputError

LARGEST_F = 30.0
# Ties F in a year with no catch figure to its neighbours, unless the fleet has its own f_steps.
GAP_STEP_SD = 0.3


class FleetRows(NamedTuple):
    """By year."""

    log_f: np.ndarray
    curve: np.ndarray
    dead_share: np.ndarray


def fates(stock: Stock, fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """The shares of a fleet's F multiplier times selectivity that are landed, and that die after release."""
    shape = (len(stock.year_range), len(stock.age_range))
    if fleet.kind == "release":
        return np.zeros(shape), np.ones(shape)
    if fleet.release_share is None:
        return np.ones(shape), np.zeros(shape)
    released = fleet.release_share.over(stock.year_range, stock.age_range)
    return 1 - released, released * (fleet.release_mortality or 0.0)


def weight_rows(builder: Builder, *choices: Schedule | None) -> np.ndarray:
    """The first weight at age that is given, or else the biology's."""
    weight = next(filter(None, choices), builder.stock.biology.weight)
    return builder.vectors.add(weight.over(builder.years, builder.ages))


def add_fleet(builder: Builder, curves: CurveSet, number: int, fleet: Fleet) -> FleetRows:
    stock = builder.stock
    is_open, gaps = _fished_years(builder, fleet)
    fished = np.flatnonzero(is_open)
    curve = curves.by_year(fleet, fished)
    log_f = _declare_f(builder, fleet, is_open, gaps)
    if fleet.f_steps.sd is not None or fleet.f_steps.largest is not None:
        curve = scale_for_f(curves, fleet, curve, fished)
    elif gaps.any():
        tied = _beside_gaps(is_open, gaps)
        if (curve[tied] != curve[tied + 1]).any():
            curve = scale_for_f(curves, fleet, curve, fished)
    kept = dead = discarded = np.zeros(len(builder.years), int)
    if fleet.release_share is not None:
        landed, dying = fates(stock, fleet)
        kept, discarded, dead = (builder.vectors.add(share) for share in (landed, dying, landed + dying))
    elif fleet.release_mortality is not None:
        # The table counts fish released, and F is that of those who die.
        kept = builder.vectors.add(np.full((len(builder.years), len(builder.ages)), 1 / fleet.release_mortality))
    seen = stock.ages_seen(fleet)
    first, stop = seen.start - builder.ages[0], seen.stop - builder.ages[0]
    for kinds, totals, composition, at_age, share, weight in (
        (("catch", "catch_composition"), fleet.catch, fleet.catch_composition, fleet.catch_at_age, kept, None),
        (
            ("discards", "discard_composition"),
            fleet.discards,
            fleet.discard_composition,
            None,
            discarded,
            fleet.discard_weight,
        ),
    ):
        if not (totals or composition or at_age):
            continue
        years = years_with_data(builder, totals, composition, at_age)
        years = years[is_open[years]]
        source = Source(fleet.name, builder.new_samples(years), first, stop)
        rows = source.samples[years]
        builder.catches.add(len(years), row=rows, year=years, first=first, stop=stop, fleet=number, share=share[years])
        weights = partial(weight_rows, builder, weight, fleet.weight)
        if len(years):
            account_for_ages(builder, fleet)
        if (totals and fleet.units == "weight") or (composition and composition.units == "weight"):
            builder.account.acts(fleet, "discard_weight" if weight else "weight")
        if totals:
            add_totals(builder, kinds[0], totals, source, weights() if fleet.units == "weight" else 0)
        if composition:
            add_composition(builder, kinds[1], composition, source, fleet, weights)
        if at_age:
            add_at_age(builder, "catch_at_age", at_age, source, fleet)
    _account_for(builder, fleet, has_fished=len(fished) > 0)
    return FleetRows(log_f, curve, dead)


def _account_for(builder: Builder, fleet: Fleet, has_fished: bool) -> None:
    account = builder.account
    account.acts(fleet, "kind", "release_share")
    account.no_effect(fleet, "ages", "plus_group", because="they describe a fleet's data, and this one has none to fit")
    account.acts_if(
        (has_fished and (fleet.catch or fleet.discards)) or fleet.units == "numbers",
        fleet,
        "units",
        otherwise="the fleet has no catch or discard totals to fit, and catch_at_age is always in numbers",
    )
    releases = fleet.kind == "release" or bool(fleet.release_share and np.nanmax(fleet.release_share.values) > 0)
    account.acts_if(releases, fleet, "release_mortality", "discard_weight", otherwise="the fleet releases no fish")
    # Reference points and projections weigh what each fleet lands and discards.
    weighs_yield = fleet.kind == "harvest" and not builder.stock.reporting.yield_weight
    account.acts_if(
        weighs_yield or (releases and not fleet.discard_weight),
        fleet,
        "weight",
        otherwise="neither the fleet's data nor its yield is weighed by it",
    )


def _fished_years(builder: Builder, fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """By year: whether the fleet fished, and whether it did so with no figure for its catch."""
    first_year = builder.years[0]
    is_open, gaps = np.ones((2, len(builder.years)), bool)
    gaps[years_with_data(builder, fleet.catch, fleet.catch_at_age, fleet.discards)] = False
    closed = builder.stock.closed_years(fleet) - first_year
    if not len(closed):
        return is_open, gaps
    is_open[closed] = gaps[closed] = False
    builder.notices.append(
        f"{fleet.name}: the catch is 0 in {spans(first_year + closed)}, so F is 0. If it is unknown, leave it empty."
    )
    known, missing = np.flatnonzero(~gaps), np.flatnonzero(gaps)
    following = np.searchsorted(known, missing)
    before, after = known[np.maximum(following - 1, 0)], known[np.minimum(following, len(known) - 1)]
    still_closed = [
        year
        for year in missing[~is_open[before] & ~is_open[after]].tolist()
        if not builder.parameters.will_be_held(("f", fleet.name), first_year + year)
    ]
    if still_closed:
        is_open[still_closed] = gaps[still_closed] = False
        builder.notices.append(
            f"{fleet.name}: the catch is missing in {spans(first_year + np.array(still_closed))}, and the nearest known"
            " catches are 0, so F is 0 there too. If the fleet fished then, give its catch."
        )
    return is_open, gaps


def _declare_f(builder: Builder, fleet: Fleet, is_open: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    parameters, steps = builder.parameters, fleet.f_steps
    years = (builder.years[0] + np.flatnonzero(is_open)).tolist()
    start = float(np.log(0.2 / len(builder.stock.fleets)))
    own = years if steps.largest is None else years[:1]
    slots = list(parameters.declare(("f", fleet.name), own, start, -LOG_LIMIT, np.log(LARGEST_F), "log", guessed=True))
    if steps.largest is not None:
        moves = parameters.declare(("f_step", fleet.name), years[1:], 0.0, -steps.largest, steps.largest)
        _note_first_year_only(builder, fleet, slots)
        parameters.shaping += moves  # where F has fallen to nothing, the steps down and back up mimic each other
        slots += parameters.add_group(("f", fleet.name), years[1:], 0.0, scale="log")
        for before, slot, move in zip(slots, slots[1:], moves, strict=False):
            parameters.derive(slot, [before, move])
    log_f = np.full(len(is_open), -1)
    log_f[is_open] = slots
    builder.account.acts_if(
        len(years) > 1, steps, "sd", "largest", otherwise="the fleet fished in fewer than two years"
    )
    if steps.sd is not None:
        earlier, later = np.flatnonzero(is_open)[:-1], np.flatnonzero(is_open)[1:]
        # A year without a catch figure must not take its F from the far side of a closure.
        tied = (later == earlier + 1) | ~(gaps[earlier] | gaps[later])
        component = builder.component("f_steps", fleet.name)
        builder.penalise(component, log_f[later[tied]], steps.sd, minus=log_f[earlier[tied]])
        if gaps.any():
            builder.notices.append(
                f"{fleet.name}: the catch is missing in {spans(builder.years[0] + np.flatnonzero(gaps))}. F there"
                " follows the neighbouring years, by f_steps.sd."
            )
    elif gaps.any() and not all(parameters.fixed[slot] for slot in log_f[gaps]):
        tied = _beside_gaps(is_open, gaps)
        builder.penalise(builder.component("f_steps", fleet.name), log_f[tied + 1], GAP_STEP_SD, minus=log_f[tied])
        neighbours = "the neighbouring years" if is_open.all() else "those neighbouring years that were fished"
        builder.notices.append(
            f"{fleet.name}: the catch is missing in {spans(builder.years[0] + np.flatnonzero(gaps))}. F there is"
            f" estimated, and tied to {neighbours} with an sd of {GAP_STEP_SD}; f_steps.sd changes that."
        )
    return log_f


def _note_first_year_only(builder: Builder, fleet: Fleet, first_f: list[int]) -> None:
    """With `f_steps.largest`, a setting that seems to name every year's F reaches only the first."""
    keys = {
        by_slot[slot].key
        for by_slot in builder.parameters.statements.values()
        for slot in first_f
        if slot in by_slot and not by_slot[slot].by_label
    }
    for key in sorted(keys):
        builder.notices.append(
            f'parameters."{key}" reaches only the first F of {fleet.name}. With f_steps.largest, the later years are'
            f' set by "f_step.{fleet.name}".'
        )


def _beside_gaps(is_open: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """The first of each two successive fished years of which one has no catch figure."""
    return np.flatnonzero((gaps[:-1] | gaps[1:]) & is_open[:-1] & is_open[1:])


def _note_dead_releases(builder: Builder, series: str, fleets: list[str]) -> None:
    """Tag F measures all that its fleets kill, whereas a tag study's harvest F counts only the fish that are landed."""
    shares = {name: fates(builder.stock, builder.stock.fleets[name]) for name in fleets}
    releasing = [name for name, (_, dying) in shares.items() if dying.any()]
    if not releasing or not any(landed.any() for landed, _ in shares.values()):
        return
    notice = (
        f"tag_f.{series} is fitted as landings plus the deaths of fish released by {', '.join(releasing)}. If it holds"
        " only harvest F or only release F, the stock's F comes out too low. Give their sum as one series (tag_dead_f"
        " from sca tags export), or fit the returns in [tag_returns]."
    )
    if notice not in builder.notices:  # A table by age makes a series for each age.
        builder.notices.append(notice)


def add_tag_f(builder: Builder, name: str, log_f: np.ndarray) -> None:
    tags, names = builder.stock.tag_f[name], list(builder.stock.fleets)
    fleets = sorted({names.index(fleet) for fleet in tags.fleets or names})
    years = years_with_data(builder, tags.values)
    closed = (log_f[fleets][:, years] < 0).all(axis=0)
    for year in builder.years[0] + years[closed]:
        if tags.values.table.values[tags.values.table.years == year][0] > 0:
            raise InputError(f"F is above 0 in {year}, when its fleets caught nothing. Correct one or the other.")
    years = years[~closed]
    first = 0 if tags.age is None else tags.age - builder.ages[0]
    stop = len(builder.ages) if tags.age is None else first + 1
    source = Source(name, builder.new_samples(years), first, stop)
    builder.rates.add(
        len(years) * len(fleets),
        row=source.samples[years].repeat(len(fleets)),
        year=years.repeat(len(fleets)),
        first=first,
        stop=stop,
        fleet=fleets * len(years),
    )
    builder.account.acts(tags, "fleets", "age")
    _note_dead_releases(builder, name.removesuffix(f".age{tags.age}"), [names[fleet] for fleet in fleets])
    add_totals(builder, "tag_f", tags.values, source, LARGEST if tags.age is None else 0)
