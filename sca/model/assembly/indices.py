"""Assembles an index of abundance: its samples, its catchability (q) and its data."""

from functools import partial

import numpy as np

from sca.model.assembly.block_scale import scale_for_q
from sca.model.assembly.builder import LOG_LIMIT, Builder
from sca.model.assembly.selectivity_curves import CurveSet
from sca.model.observations.compositions.assembly import add_composition
from sca.model.observations.lognormal.assembly import add_at_age, add_totals
from sca.model.observations.samples import AVERAGE
from sca.model.observations.sources import SampleSource, account_for_ages, places_of_ages, weight_rows, years_with_data
from sca.model.rows import ONES
from sca.model.spans import spans
from sca.stock.settings.fleets_and_indices import Index
from sca.tables import InputError


def add_index(builder: Builder, curves: CurveSet, index: Index) -> np.ndarray:
    """Returns its selectivity curve by year, with -1 in years without data."""
    years = years_with_data(builder, index.values, index.composition, index.at_age)
    curve = curves.by_year(index, years)
    log_q = _declare_q(builder, index)
    if log_q is not None:
        curve = scale_for_q(curves, index, curve, years, log_q)

    first, stop = places_of_ages(builder, index)
    source = SampleSource(index.name, builder.new_samples(years), first, stop, log_q)
    timing = AVERAGE if index.timing == "average" else index.timing
    builder.indices.add(
        len(years), row=source.samples[years], year=years, first=first, stop=stop, curve=curve[years], timing=timing
    )

    if index.values:
        per_fish = _per_fish(builder, index)
        add_totals(builder, "index", index.values, source, ONES if per_fish is None else builder.vectors.add(per_fish))
    if index.composition:
        weights = partial(weight_rows, builder, index.weight)
        add_composition(builder, "index_composition", index.composition, source, index, weights)
    if index.at_age:
        add_at_age(builder, "index_at_age", index.at_age, source, index, _per_fish(builder, index))
    _account_for(builder, index)
    return np.where(source.samples >= 0, curve, -1)


def _account_for(builder: Builder, index: Index) -> None:
    """Record which of the index's own settings act."""
    account = builder.account
    has_values = bool(index.values or index.at_age)
    account_for_ages(builder, index)
    account.acts(index, "timing")
    account.acts_if(
        has_values or index.units == "numbers",
        index,
        "units",
        otherwise="an index with no values has only a composition, which states its own units",
    )
    weighs_values = has_values and index.units == "weight"
    weighs_composition = index.composition is not None and index.composition.units == "weight"
    account.acts_if(
        weighs_values or weighs_composition,
        index,
        "weight",
        otherwise='none of the data of that index have units = "weight"',
    )


def _per_fish(builder: Builder, index: Index) -> np.ndarray | None:
    """What one fish adds to the index, by year and age. None for an index of numbers."""
    if index.units == "spawning_biomass":
        return builder.stock.fecundity(builder.ages)
    if index.units == "weight":
        return (index.weight or builder.stock.biology.weight).over(builder.years, builder.ages)
    return None


def _declare_q(builder: Builder, index: Index) -> np.ndarray | None:
    """The slot of log q by year. Years that are predicted but not fitted keep the last q that was."""
    catchability = index.catchability
    series = index.values or index.at_age
    if series is None:
        builder.account.no_effect(index, "catchability", because="an index with no values has no catchability")
        return None
    years = builder.years[0] + years_with_data(builder, series)
    if series.fit_until is not None:
        years = years[years <= series.fit_until]
    if not len(years):
        raise InputError("no value is left to fit. Give it data, or remove it.")

    # The first year of each q, or None if one serves all years.
    starts = None
    if catchability.blocks:
        starts = _blocks_with_data(builder, index, np.array(catchability.blocks), years)
    elif catchability.step_sd:
        starts = years.tolist()
    varies = starts is not None and len(starts) > 1
    builder.account.acts_if(
        varies, catchability, "blocks", "step_sd", otherwise="the values all share one catchability"
    )

    slots = builder.parameters.declare(("q", index.name), starts, 0.0, -LOG_LIMIT, LOG_LIMIT, "log", guessed=True)
    if starts is None:
        return np.full(len(builder.years), slots[0])
    if catchability.step_sd:
        builder.penalise_steps(builder.component("q_steps", index.name), slots, catchability.step_sd)
    block_of_year = np.maximum(np.searchsorted(starts, builder.years, "right") - 1, 0)
    return slots[0] + block_of_year


def _blocks_with_data(builder: Builder, index: Index, blocks: np.ndarray, years: np.ndarray) -> list[int]:
    """The first year of each block of catchability in which some value is fitted."""
    if years[0] < blocks[0]:
        raise InputError(f"there are data for {years[0]}, before the first catchability block. Add that year.")
    used = blocks[np.unique(np.searchsorted(blocks, years, "right") - 1)]
    empty = np.setdiff1d(blocks, used)
    if len(empty):
        builder.notices.append(
            f"indices.{index.name}.catchability.blocks: the block from {spans(empty)} has no effect, as no value is"
            " fitted in it."
        )
    return used.tolist()
