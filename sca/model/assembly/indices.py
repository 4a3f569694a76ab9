"""Indices of abundance and their catchability."""

from functools import partial

import numpy as np

from sca.model.assembly.block_scale import scale_for_q
from sca.model.assembly.builder import LOG_LIMIT, Builder
from sca.model.assembly.curves import CurveSet
from sca.model.assembly.fleets import weight_rows
from sca.model.assembly.observations import (
    Source,
    account_for_ages,
    add_at_age,
    add_composition,
    add_totals,
    spans,
    years_with_data,
)
from sca.model.observations.samples import AVERAGE
from sca.stock.settings.samplers import Index
from sca.tables import InputError


def add_index(builder: Builder, curves: CurveSet, index: Index) -> np.ndarray:
    """Returns its curve by year, with -1 in years without data."""
    years = years_with_data(builder, index.values, index.composition, index.at_age)
    curve, seen = curves.by_year(index, years), builder.stock.ages_seen(index)
    first, stop = seen.start - builder.ages[0], seen.stop - builder.ages[0]
    source = Source(index.name, builder.new_samples(years), first, stop, _declare_q(builder, index))
    if source.log_q is not None:
        curve = scale_for_q(curves, index, curve, years, source.log_q)
    timing = AVERAGE if index.timing == "average" else index.timing
    builder.indices.add(
        len(years), row=source.samples[years], year=years, first=first, stop=stop, curve=curve[years], timing=timing
    )
    weights = partial(weight_rows, builder, index.weight)
    if index.values:
        per_fish = _per_fish(builder, index)
        add_totals(builder, "index", index.values, source, 0 if per_fish is None else builder.vectors.add(per_fish))
    if index.composition:
        add_composition(builder, "index_composition", index.composition, source, index, weights)
    if index.at_age:
        add_at_age(builder, "index_at_age", index.at_age, source, index, _per_fish(builder, index))
    _account_for(builder, index)
    return np.where(source.samples >= 0, curve, -1)


def _account_for(builder: Builder, index: Index) -> None:
    account, has_values = builder.account, bool(index.values or index.at_age)
    account_for_ages(builder, index)
    account.acts(index, "timing")
    account.acts_if(
        has_values or index.units == "numbers",
        index,
        "units",
        otherwise="an index with no values has only a composition, which states its own units",
    )
    weighed = (has_values and index.units == "weight") or (index.composition and index.composition.units == "weight")
    account.acts_if(weighed, index, "weight", otherwise='none of the data of that index have units = "weight"')


def _per_fish(builder: Builder, index: Index) -> np.ndarray | None:
    """What one fish adds to the index, by year and age. None for an index of numbers."""
    if index.units == "spawning_biomass":
        return builder.stock.fecundity(builder.ages)
    if index.units == "weight":
        return (index.weight or builder.stock.biology.weight).over(builder.years, builder.ages)
    return None


def _declare_q(builder: Builder, index: Index) -> np.ndarray | None:
    """The slot of log q by year. Years that are predicted but not fitted keep the last q that was."""
    series, catchability = index.values or index.at_age, index.catchability
    if series is None:
        builder.account.no_effect(index, "catchability", because="an index with no values has no catchability")
        return None
    years = builder.years[0] + years_with_data(builder, series)
    if series.fit_until is not None:
        years = years[years <= series.fit_until]
    if not len(years):
        raise InputError("no value is left to fit. Give it data, or remove it.")
    starts = years.tolist() if catchability.step_sd else None
    if catchability.blocks:
        if years[0] < catchability.blocks[0]:
            raise InputError(f"there are data for {years[0]}, before the first catchability block. Add that year.")
        starts = [
            catchability.blocks[block] for block in np.unique(np.searchsorted(catchability.blocks, years, "right") - 1)
        ]
        if empty := sorted(set(catchability.blocks) - set(starts)):
            builder.notices.append(
                f"indices.{index.name}.catchability.blocks: the block from {spans(np.array(empty))} has no effect, as"
                " no value is fitted in it."
            )
    builder.account.acts_if(
        starts and len(starts) > 1, catchability, "blocks", "step_sd", otherwise="the values all share one catchability"
    )
    slots = builder.parameters.declare(("q", index.name), starts, 0.0, -LOG_LIMIT, LOG_LIMIT, "log", guessed=True)
    if starts is None:
        return np.full(len(builder.years), slots[0])
    if catchability.step_sd:
        builder.penalise_steps(builder.component("q_steps", index.name), slots, catchability.step_sd)
    return slots[0] + np.maximum(np.searchsorted(starts, builder.years, "right") - 1, 0)
