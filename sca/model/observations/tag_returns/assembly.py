"""From a stock's tag returns to their kernels' data: what each fleet does to a tagged fish, and which cells count.

A cell is one cohort of tagged fish in one year of recovery.
"""

import numpy as np

from sca.model.fates import fates
from sca.model.observations.builder import ObservationBuilder
from sca.model.observations.kind import Shapes
from sca.model.observations.tag_returns.kernels import UNSEEN, TagStage, state_shapes
from sca.model.observations.tag_returns.notices import tag_notices
from sca.model.observations.tag_returns.rates import NON_MIXING, REPORTING, declare_rate
from sca.model.spans import spans
from sca.stock.settings.tag_returns import TAG_RETURNS, TagReturns
from sca.tables import InputError
from sca.tagging.data.rate_levels import factor
from sca.tagging.data.returns import TAG_FATES
from sca.tagging.data.time_at_large import tag_record
from sca.tagging.kernels.cell_probabilities import HARVESTED, LAYERS, RELEASED, Cohorts
from sca.tagging.kernels.multinomial import FATES

STAGE_NAME = "tags"


def assemble_returns(builder: ObservationBuilder) -> tuple[TagStage, Shapes]:
    assert builder.stock.tag_returns is not None
    with builder.within(TAG_RETURNS):
        record = _record(builder, builder.stock.tag_returns)
    return record, state_shapes(record)


def _record(builder: ObservationBuilder, tags: TagReturns) -> TagStage:
    n_years, n_ages = len(builder.years), len(builder.ages)
    structure = tags.structure
    cohorts, legs = tag_record(tags.data, structure, builder.years[0], np.ones(n_years), "")
    shares = _fate_shares(builder, tags)
    is_fished = shares.sum(axis=0)[:FATES] > 0  # by fate, year and age
    cohorts = _without_impossible_cells(builder, tags, cohorts, is_fished)

    cell, fate = np.nonzero(cohorts.counts.used)
    if not len(cell):
        raise InputError("no cell is left to fit. Check ignore_years, most_years_at_large and fleets.")
    component = builder.component(TAG_RETURNS, stage=STAGE_NAME)
    component.observe(tags.data.cells.period[cell], cohorts.counts.observed[cell, fate])

    reporting = _declare_reporting(builder, tags, cohorts)
    non_mixing = _declare_non_mixing(builder, tags, cohorts, is_fished)
    builder.notices += [f"{TAG_RETURNS}: {notice}" for notice in tag_notices(builder, tags, structure, cohorts.counts)]
    return TagStage(
        cohorts=cohorts._replace(natural_share=np.ones(n_ages)),
        legs=legs,
        fate_share=shares.reshape(-1, n_years, n_ages),
        natural_share=cohorts.natural_share,
        reporting=reporting,
        non_mixing=non_mixing,
        component=component.number,
        overdispersion=tags.overdispersion,
    )


def _fate_shares(builder: ObservationBuilder, tags: TagReturns) -> np.ndarray:
    """By fleet, layer, year and age: what multiplies the fleet's F to give the rate at which tags leave by that layer.

    A release that can be reported takes the tag out of the study, whether the fish lives or dies.
    """
    stock = builder.stock
    shares = np.zeros((len(stock.fleets), LAYERS, len(builder.years), len(builder.ages)))
    releases_are_reported = len(tags.data.fates) == FATES
    hooking_mortality_is_used = False
    for by_layer, (name, fleet) in zip(shares, stock.fleets.items(), strict=True):
        landed, dying = fates(stock, fleet)
        if tags.fleets and name not in tags.fleets:
            by_layer[UNSEEN] = landed + dying
            continue
        by_layer[HARVESTED] = landed
        if not releases_are_reported:
            by_layer[UNSEEN] = dying
        elif fleet.kind == "harvest":
            by_layer[RELEASED] = 1 - landed
        elif fleet.release_mortality:
            by_layer[RELEASED] = 1 / fleet.release_mortality
        elif tags.hooking_mortality:
            by_layer[RELEASED] = 1 / tags.hooking_mortality
            hooking_mortality_is_used = True
        else:
            raise InputError(
                f"the F of {name} counts only the released fish that die, but tags come from all that are released."
                " Give the share that dies as hooking_mortality."
            )
    if tags.hooking_mortality and not hooking_mortality_is_used:
        builder.notices.append(
            f"{TAG_RETURNS}: hooking_mortality is not used. It serves only release fleets that return tags and have no"
            " release_mortality."
        )
    return np.where(builder.is_fishing()[:, None, :, None], shares, 0.0)


def _met_fishing(tags: TagReturns, cohorts: Cohorts) -> np.ndarray:
    """By cell: False for a year of release whose fishing was all over before the release."""
    return (tags.data.cells.at_large > 0) | (cohorts.fishing_share[cohorts.age] > 0)


def _without_impossible_cells(
    builder: ObservationBuilder, tags: TagReturns, cohorts: Cohorts, is_fished: np.ndarray
) -> Cohorts:
    """Cells in which no fleet could have met the fish hold no information, and must hold no returns."""
    data, counts = tags.data, cohorts.counts
    at_risk = _met_fishing(tags, cohorts) & (cohorts.retained > 0)
    cell_is_fished = is_fished[:, cohorts.period, cohorts.age].T
    possible = cell_is_fished & at_risk[:, None]
    contradictions = np.argwhere((counts.observed > 0) & ~possible)
    if len(contradictions):
        cell, fate = contradictions[0]
        cohort, year = data.cells.cohort[cell], data.cells.period[cell]
        if cell_is_fished[cell, fate]:
            cause = "first_period_fishing or initial_survival is 0 for them. Correct it."
        else:
            cause = (
                f"none of the fleets that return tags {TAG_FATES[fate]}s fish of that age in {year}."
                " Check fleets, their catches and the column fate, or list the year in ignore_years."
            )
        raise InputError(
            f"{counts.observed[cell, fate]:.0f} tags put on in {data.period[cohort]} at age"
            f' {builder.ages[data.age[cohort]]} came back in {year} with the fate "{TAG_FATES[fate]}", but {cause}'
        )
    return cohorts._replace(counts=counts._replace(used=counts.used * possible))


def _declare_reporting(builder: ObservationBuilder, tags: TagReturns, cohorts: Cohorts) -> np.ndarray:
    """The slots of the reporting rate, by fate, group and year."""
    data = tags.data
    cell, fate = np.nonzero(cohorts.counts.used)
    needed = np.zeros((FATES, len(builder.years), len(data.groups)), bool)
    needed[fate, cohorts.period[cell], data.group[data.cells.cohort[cell]]] = True
    factors = {"fate": factor(TAG_FATES, 0), "group": factor(data.groups, 2)}
    slots, _ = declare_rate(builder, tags, REPORTING, factors, needed)
    return slots.transpose(0, 2, 1)


def _declare_non_mixing(
    builder: ObservationBuilder, tags: TagReturns, cohorts: Cohorts, is_fished: np.ndarray
) -> np.ndarray:
    """The slots of the multiplier of F on fish that have not yet mixed, by fate, year and age."""
    if not cohorts.non_mixing:
        return np.zeros((FATES, 0, len(builder.ages)), int)
    is_unmixed = tags.data.cells.at_large < cohorts.non_mixing
    cell, fate = np.nonzero((cohorts.counts.used > 0) & is_unmixed[:, None])
    needed = np.zeros(is_fished.shape, bool)
    needed[fate, cohorts.period[cell], cohorts.age[cell]] = True
    factors = {"fate": factor(TAG_FATES, 0), "age": factor(builder.ages, 2)}
    slots, spare = declare_rate(builder, tags, NON_MIXING, factors, needed)
    _note_assumed_mixing(builder, tags, cohorts, is_assumed=(is_fished & (slots == spare)).any(axis=0))
    return slots


def _note_assumed_mixing(
    builder: ObservationBuilder, tags: TagReturns, cohorts: Cohorts, is_assumed: np.ndarray
) -> None:
    """A level of non_mixing without returns of its own is 1, yet it sets how many fish survive to later cells.

    `is_assumed` marks those levels by year and age.
    """
    cells = tags.data.cells
    used = cohorts.counts.used.any(axis=1)
    last_year_used = np.full(len(tags.data.period), -1)  # by cohort
    np.maximum.at(last_year_used, cells.cohort[used], cells.period[used])
    fished_unmixed = (cells.at_large < cohorts.non_mixing) & _met_fishing(tags, cohorts)
    has_later_cell = cells.period < last_year_used[cells.cohort]
    years = np.unique(cells.period[fished_unmixed & has_later_cell & is_assumed[cohorts.period, cohorts.age]])
    if len(years):
        builder.notices.append(
            f"{TAG_RETURNS}: no fitted return bears on non_mixing in {spans(years)}, so newly tagged fish are taken to"
            " have mixed then. Share a level with other years, or fix its value."
        )
