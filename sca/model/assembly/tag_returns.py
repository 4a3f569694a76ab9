"""Tag returns: what each fleet does to a tagged fish, and the parameters that belong to the tags alone."""

from typing import Any

import numpy as np

from sca.estimation.health import listing
from sca.model.assembly.builder import Builder
from sca.model.assembly.fleets import fates
from sca.model.assembly.observations import spans
from sca.model.observations.tag_returns import UNSEEN, TagStage
from sca.stock.settings.tag_returns import TAG_RETURNS, TagReturns
from sca.tables import InputError, did_you_mean
from sca.tables.names import quoted
from sca.tagging.cells import HARVESTED, LAYERS, RELEASED, Cohorts
from sca.tagging.doubts import doubtful_returns, doubtful_settings
from sca.tagging.idle_settings import idle_parts, idle_reading, idle_tag_types
from sca.tagging.left_out_groups import without_groups
from sca.tagging.levels import UNKNOWN, Factor, Slots, block_labels, factor
from sca.tagging.multinomial import FATES
from sca.tagging.returns import TAG_FATES
from sca.tagging.settings import RateStructure, Structure
from sca.tagging.time_at_large import tag_record, timing_notes

# A rate of exactly 0 would leave a returned tag with no likelihood.
SMALLEST_RATE = 1e-6
LARGEST_NON_MIXING = 100.0


def add_tag_returns(builder: Builder, tags: TagReturns, log_f: np.ndarray) -> TagStage:
    data, n_years, n_ages = tags.data, len(builder.years), len(builder.ages)
    structure = tags.structure
    record, legs = tag_record(data, structure, builder.years[0], np.ones(n_years), "")
    shares = _fate_shares(builder, tags) * (log_f >= 0)[:, None, :, None]
    record = _possible_cells(builder, tags, record, shares.sum(axis=0) > 0)
    cell, fate = np.nonzero(record.counts.used)
    if not len(cell):
        raise InputError("no cell is left to fit. Check ignore_years, most_years_at_large and fleets.")
    component = builder.component(TAG_RETURNS, family=TAG_RETURNS)
    component.years, component.observed = data.cells.period[cell], record.counts.observed[cell, fate]
    by_fate = {"fate": factor(TAG_FATES, 0)}

    needed = np.zeros((FATES, n_years, len(data.groups)), bool)
    needed[fate, record.period[cell], data.group[data.cells.cohort[cell]]] = True
    by_group = by_fate | {"group": factor(data.groups, 2)}
    reporting = _declare(builder, tags, "reporting", by_group, needed, 0.5, 1.0)[0].transpose(0, 2, 1)
    non_mixing = np.zeros((FATES, 0, n_ages), int)
    if record.non_mixing:
        unmixed = data.cells.at_large[cell] < record.non_mixing
        needed = np.zeros((FATES, n_years, n_ages), bool)
        needed[fate[unmixed], record.period[cell[unmixed]], record.age[cell[unmixed]]] = True
        by_age = by_fate | {"age": factor(builder.ages, 2)}
        non_mixing, spare = _declare(builder, tags, "non_mixing", by_age, needed, 1.0, LARGEST_NON_MIXING)
        _note_assumed_mixing(builder, tags, record, non_mixing, spare, shares.sum(axis=0) > 0)
    notices = [*data.notes, *timing_notes(data, structure), *_notices(builder, tags), *_idle(builder, tags, structure)]
    notices += doubtful_returns(data, "ignore_years", record.counts.used) + doubtful_settings(data, structure)
    notices += _absent_fates(record)
    builder.notices += [f"{TAG_RETURNS}: {notice}" for notice in notices]
    return TagStage(
        cohorts=record._replace(natural_share=np.ones(n_ages)),
        legs=legs,
        fate_share=shares.reshape(-1, n_years, n_ages),
        natural_share=record.natural_share,
        reporting=reporting,
        non_mixing=non_mixing,
        component=component.number,
        overdispersion=tags.overdispersion,
    )


def _fate_shares(builder: Builder, tags: TagReturns) -> np.ndarray:
    """By fleet, layer, year and age. A release that can be reported takes the tag out of the study, dead or alive."""
    stock, hooking_used = builder.stock, False
    shares = np.zeros((len(stock.fleets), LAYERS, len(builder.years), len(builder.ages)))
    for own, (name, fleet) in zip(shares, stock.fleets.items(), strict=True):
        landed, dying = fates(stock, fleet)
        reports = name in (tags.fleets or stock.fleets)
        own[HARVESTED if reports else UNSEEN] = landed
        if not reports or len(tags.data.fates) < FATES:
            own[UNSEEN] += dying
        elif fleet.kind == "harvest":
            own[RELEASED] = 1 - landed
        elif mortality := fleet.release_mortality or tags.hooking_mortality:
            own[RELEASED], hooking_used = 1 / mortality, hooking_used or not fleet.release_mortality
        else:
            raise InputError(
                f"the F of {name} counts only the released fish that die, but tags come from all that are released."
                " Give the share that dies as hooking_mortality."
            )
    if tags.hooking_mortality and not hooking_used:
        builder.notices.append(
            f"{TAG_RETURNS}: hooking_mortality is not used. It serves only release fleets that return tags and have no"
            " release_mortality."
        )
    return shares


def _met_fishing(tags: TagReturns, record: Cohorts) -> np.ndarray:
    """False for a year of release whose fishing was all over before the release."""
    return (tags.data.cells.at_large > 0) | (record.fishing_share[record.age] > 0)


def _possible_cells(builder: Builder, tags: TagReturns, record: Cohorts, fished: np.ndarray) -> Cohorts:
    """Cells in which no fleet could have met the fish hold no information, and must hold no returns."""
    data, counts = tags.data, record.counts
    at_risk = _met_fishing(tags, record) & (record.retained > 0)
    possible = fished[:FATES, record.period, record.age].T & at_risk[:, None]
    for cell, fate in np.argwhere((counts.observed > 0) & ~possible)[:1]:
        cohort, year = data.cells.cohort[cell], data.cells.period[cell]
        cause = (
            f"none of the fleets that return tags {TAG_FATES[fate]}s fish of that age in {year}."
            " Check fleets, their catches and the column fate, or list the year in ignore_years."
            if not fished[fate, record.period[cell], record.age[cell]]
            else "first_period_fishing or initial_survival is 0 for them. Correct it."
        )
        raise InputError(
            f"{counts.observed[cell, fate]:.0f} tags put on in {data.period[cohort]} at age"
            f' {builder.ages[data.age[cohort]]} came back in {year} with the fate "{TAG_FATES[fate]}", but {cause}'
        )
    return record._replace(counts=counts._replace(used=counts.used * possible))


def _declare(
    builder: Builder,
    tags: TagReturns,
    setting: str,
    others: dict[str, Factor],
    needed: np.ndarray,
    start: float,
    upper: float,
) -> tuple[np.ndarray, int]:
    """The slot of each fate, year and group or age; and the slot of the levels that no used cell bears on, or -1.

    Levels span the whole programme, so a peel keeps their names.
    """
    term = RateStructure.model_validate(getattr(tags, setting))
    if "group" in others:
        term = without_groups(term, tags.as_known.groups_left_out)
    span, years = _years_of_levels(tags, term), np.array(builder.years)
    if term.effort is not None:
        raise InputError(f"{setting}: only a fishing mortality can follow effort. Remove effort.")
    factors = [others.get(by) or _time_factor(by, term, span, setting, others) for by in term.factors]
    place, inside = np.clip(years - span[0], 0, len(span) - 1), np.isin(years, span)
    wanted = np.zeros((FATES, len(span), needed.shape[2]), bool)
    wanted[:, place[inside]] = needed[:, inside]
    levels = Slots()
    grid = levels.add(setting, term, factors, wanted, start, upper, setting)[:, place]
    own, found = slice(UNKNOWN + 1, None), levels.parameters
    if setting in tags.model_fields_set:
        n_levels = {"group": len(tags.data.groups), "fate": len(tags.data.fates)}
        for part, cause in idle_parts(setting, term, found.fixed[own], n_levels).items():
            builder.notices.append(f"{TAG_RETURNS}: {part} has no effect: {cause}.")
    if (
        max(found.upper[own] + found.start[own], default=0.0) > upper
        or (np.array(found.start)[grid[needed]] == 0).any()
    ):
        cure = "Write 18% as 0.18." if upper == 1 else "Correct it."
        raise InputError(f"{setting}: this must be above 0 and at most {upper:g}. {cure}")
    labels: Any = [", ".join(label) for label in levels.labels[own]] if factors or not found.names[own] else None
    # With no weight, nothing in the objective could estimate them.
    fixed = np.array(found.fixed[own], bool) | (builder.components[TAG_RETURNS].weight == 0)
    slots = builder.parameters.declare(
        (f"tag_{setting}",),
        labels,
        found.start[own],
        SMALLEST_RATE,
        found.upper[own],
        fixed=fixed,
        guessed=not fixed.any(),
    )
    for slot in slots:
        if max(builder.parameters.start[slot], builder.parameters.upper[slot]) > upper:
            name = builder.parameters.names[slot]
            raise InputError(f"{name} cannot be above {upper:g}. Correct its start or upper bound under parameters.")
    held = {
        slot: value for slot, value, is_fixed in zip(slots, found.start[own], found.fixed[own], strict=True) if is_fixed
    }
    _keep_fixed_values(builder, setting, held, all_fixed=len(held) == len(slots))
    # A level that no used cell bears on is 1: its fish count as mixed, and its reporting multiplies nothing.
    spare = builder.parameters.add([f"tag_{setting}_elsewhere"], 1.0, fixed=True)[0] if (grid == UNKNOWN).any() else -1
    return np.array([spare, spare, *slots])[grid], int(spare)


def _years_of_levels(tags: TagReturns, term: RateStructure) -> np.ndarray:
    """Those of the programme, and any later ones in the tables, unless a list by year stops at last_year."""
    if term.factors == ("year",) and isinstance(term.fixed, tuple) and len(term.fixed) == len(tags.span):
        return np.array(tags.span)
    return np.arange(tags.span.start, max(tags.span.stop, tags.read.returns.last + 1))


def _keep_fixed_values(builder: Builder, setting: str, held: dict[int, float], all_fixed: bool) -> None:
    """Settle between the values that the section fixes, `held` by slot, and what is stated under parameters.

    A start for a whole rate is meant for the levels that are estimated. It replaces a fixed value only if it names
    that level, or comes with fixed = true and has no other level to be meant for.
    """
    parameters, kept, replaced, freed = builder.parameters, [], [], []
    for slot, value in held.items():
        label = f"{parameters.names[slot]} at {value:g}"
        if not parameters.fixed[slot] or slot in parameters.statements["same_as"]:
            freed.append(label)
        elif parameters.start[slot] == value:
            continue
        elif parameters.stated[slot].by_label or (all_fixed and slot in parameters.statements["fixed"]):
            replaced.append(label)
        else:
            parameters.start[slot] = value
            kept.append(label)
    outcomes = {
        f"the start under parameters does not apply there. To change a fixed value, edit {setting}": kept,
        "the start under parameters replaces that. State the value in one place": replaced,
        "fixed = false or same_as under parameters frees that. If it should stay fixed, name only other levels": freed,
    }
    for outcome, labels in outcomes.items():
        if labels:
            builder.notices.append(f"{TAG_RETURNS}: {setting} fixes {listing(labels)}; {outcome}.")


def _note_assumed_mixing(
    builder: Builder, tags: TagReturns, record: Cohorts, slots: np.ndarray, spare: int, fished: np.ndarray
) -> None:
    """A level of non_mixing without returns of its own is 1, yet it sets how many fish survive to later cells."""
    cells = tags.data.cells
    assumed = fished[:FATES] & (slots == spare)
    used = record.counts.used.any(axis=1)
    last_used = np.full(len(tags.data.period), -1)
    np.maximum.at(last_used, cells.cohort[used], cells.period[used])
    survived = (cells.at_large < record.non_mixing) & (cells.period < last_used[cells.cohort])
    survived &= _met_fishing(tags, record)
    if len(years := np.unique(cells.period[survived & assumed.any(axis=0)[record.period, record.age]])):
        builder.notices.append(
            f"{TAG_RETURNS}: no fitted return bears on non_mixing in {spans(years)}, so newly tagged fish are taken to"
            " have mixed then. Share a level with other years, or fix its value."
        )


def _idle(builder: Builder, tags: TagReturns, structure: Structure) -> list[str]:
    whole = tags.read.returns
    idle = idle_tag_types(structure) | idle_reading(whole, whole.calendar.first_month, "first_month")
    if tags.most_years_at_large is not None and tags.most_years_at_large >= tags.span[-1] - tags.span[0]:
        idle["most_years_at_large"] = "no fish is followed for longer than that"
    if tags.overdispersion != 1 and not builder.components[TAG_RETURNS].weight:
        idle["overdispersion"] = "the tag returns have a weight of 0"
    return [f"{setting} has no effect: {cause}." for setting, cause in idle.items()]


def _time_factor(by: str, term: RateStructure, years: np.ndarray, setting: str, others: dict[str, Factor]) -> Factor:
    if by == "year":
        return factor(years.tolist(), 1)
    if by != "block":
        hint = did_you_mean(by, ["constant", "year", "block", *others])
        raise InputError(f"{setting}: this cannot vary by {quoted(by)}.{hint}")
    starts = [start for start in term.blocks or () if isinstance(start, int) and start <= years[-1]]
    if len(starts) < len(term.blocks or [0]):
        raise InputError(f"{setting}: list the first year of each block, up to {years[-1]}, as blocks = [...].")
    return factor(block_labels(starts, starts, years, f"{setting}.blocks"), 1)


def _reading_of_releases(builder: Builder, tags: TagReturns) -> list[str]:
    """Whether released fish keep their tags, if the counts had to decide it."""
    releasing = ", ".join(
        name
        for name, fleet in builder.stock.fleets.items()
        if name in (tags.fleets or builder.stock.fleets) and (fleet.release_share or fleet.kind == "release")
    )
    if tags.released_keep_tags is not None:
        if tags.released_keep_tags and not releasing:
            return ["released_keep_tags changes no rate, as no fleet that returns tags releases fish."]
        return []
    if not releasing:
        return []
    observed = tags.data.counts.observed
    if n_released := observed[:, RELEASED].sum():
        return [
            f'the fate is "release" in {n_released:,.0f} of the {observed.sum():,.0f} fitted returns, so every tagged'
            f" fish released by {releasing} is taken to leave the study and to be open to reporting. If such fish keep"
            " their tags and go unreported, set released_keep_tags = true."
        ]
    return [
        f'no fitted return has the fate "release", so fish released by {releasing} are taken to keep their tags.'
        " If their tags are taken and would be reported, set released_keep_tags = false."
    ]


def _absent_fates(record: Cohorts) -> list[str]:
    """A fate that the fleets give tagged fish, but that no return has."""
    counts = record.counts
    cures = {
        "harvest": "list only the fleets that return tags in fleets",
        "release": "set released_keep_tags = true if released fish keep their tags and go unreported",
    }
    return [
        f'no fitted return has the fate "{name}", though the fleets that return tags {name} fish. This is fitted as a'
        f" true zero, which can bias F. Look for missing rows or a missing column fate, or {cures[name]}."
        for fate, name in enumerate(TAG_FATES)
        if counts.observed.any() and counts.used[:, fate].any() and not counts.observed[:, fate].any()
    ]


def _notices(builder: Builder, tags: TagReturns) -> list[str]:
    stock, data, notices = builder.stock, tags.data, []
    if tags.last_year is None and data.last < min(stock.last_year, tags.years[1] if tags.years else stock.last_year):
        notices.append(f"the tables end in {data.last}. If tags were sought later and none came back, set last_year.")
    whole = tags.read.returns
    if tags.last_year is not None and (late := whole.returned[:, max(tags.last_year + 1 - whole.first, 0) :].sum()):
        notices.append(f"{late:,.0f} returns after last_year count as never seen.")
    if unused := data.returned.sum() - data.counts.observed.sum():
        notices.append(f"{unused:,.0f} returns lie in cells that are not used, and count as never seen.")
    if "fleets" in tags.model_fields_set and not tags.fleets:
        notices.append("fleets is empty, which is taken to mean all fleets. List those that return tags, or remove it.")
    notices += _reading_of_releases(builder, tags)
    if builder.components[TAG_RETURNS].weight and any(
        one.weight for one in builder.components.values() if one.kind == "tag_f"
    ):
        notices.append("tag_f is fitted too. If it was estimated from these returns they count twice; leave one out.")
    if not builder.components[TAG_RETURNS].weight:
        notices.append("with a weight of 0 the tags' own parameters are not estimated, and stay at their starts.")
    return notices
