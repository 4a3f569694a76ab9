"""Notices about a stock's tag returns: what was assumed or left out, and what looks like a mistake."""

from collections.abc import Iterator

from sca.model.observations.builder import ObservationBuilder
from sca.stock import Stock
from sca.stock.settings.tag_returns import TAG_RETURNS, TagReturns
from sca.tagging.data.returns import TAG_FATES
from sca.tagging.data.settings import Structure
from sca.tagging.data.time_at_large import timing_notes
from sca.tagging.kernels.cell_probabilities import RELEASED
from sca.tagging.kernels.multinomial import Counts
from sca.tagging.notices.idle_settings import idle_reading, idle_tag_types
from sca.tagging.notices.implausible_input import doubtful_returns, doubtful_settings


def tag_notices(builder: ObservationBuilder, tags: TagReturns, structure: Structure, counts: Counts) -> Iterator[str]:
    """`counts` leaves out the cells in which no fleet could return a tag."""
    yield from tags.data.notes
    yield from timing_notes(tags.data, structure)
    yield from _returns_left_out(builder.stock, tags)
    if "fleets" in tags.model_fields_set and not tags.fleets:
        yield "fleets is empty, which is taken to mean all fleets. List those that return tags, or remove it."
    yield from _reading_of_releases(builder.stock, tags)
    yield from _effects_of_weight(builder)
    yield from _settings_without_effect(builder, tags, structure)
    yield from doubtful_returns(tags.data, "ignore_years", counts.used)
    yield from doubtful_settings(tags.data, structure)
    yield from _absent_fates(counts)


def _returns_left_out(stock: Stock, tags: TagReturns) -> Iterator[str]:
    data, as_read = tags.data, tags.read.returns
    if tags.last_year is None:
        last_wanted = min(stock.last_year, tags.years[1]) if tags.years else stock.last_year
        if data.last < last_wanted:
            yield f"the tables end in {data.last}. If tags were sought later and none came back, set last_year."
    else:
        first_late_column = max(tags.last_year + 1 - as_read.first, 0)
        n_late = as_read.returned[:, first_late_column:].sum()
        if n_late:
            yield f"{n_late:,.0f} returns after last_year count as never seen."
    n_unused = data.returned.sum() - data.counts.observed.sum()
    if n_unused:
        yield f"{n_unused:,.0f} returns lie in cells that are not used, and count as never seen."


def _reading_of_releases(stock: Stock, tags: TagReturns) -> Iterator[str]:
    """Whether released fish keep their tags, if the counts had to decide it."""
    returning = tags.fleets or stock.fleets
    releasing = ", ".join(
        name
        for name, fleet in stock.fleets.items()
        if name in returning and (fleet.release_share or fleet.kind == "release")
    )
    if not releasing:
        if tags.released_keep_tags:
            yield "released_keep_tags changes no rate, as no fleet that returns tags releases fish."
        return
    if tags.released_keep_tags is not None:
        return
    observed = tags.data.counts.observed
    n_released = observed[:, RELEASED].sum()
    if n_released:
        yield (
            f'the fate is "release" in {n_released:,.0f} of the {observed.sum():,.0f} fitted returns, so every tagged'
            f" fish released by {releasing} is taken to leave the study and to be open to reporting. If such fish keep"
            " their tags and go unreported, set released_keep_tags = true."
        )
    else:
        yield (
            f'no fitted return has the fate "release", so fish released by {releasing} are taken to keep their tags.'
            " If their tags are taken and would be reported, set released_keep_tags = false."
        )


def _effects_of_weight(builder: ObservationBuilder) -> Iterator[str]:
    if not builder.components[TAG_RETURNS].weight:
        yield "with a weight of 0 the tags' own parameters are not estimated, and stay at their starts."
    elif any(component.weight for component in builder.components.values() if component.kind == "tag_f"):
        yield "tag_f is fitted too. If it was estimated from these returns they count twice; leave one out."


def _settings_without_effect(builder: ObservationBuilder, tags: TagReturns, structure: Structure) -> Iterator[str]:
    as_read = tags.read.returns
    causes = idle_tag_types(structure) | idle_reading(as_read, as_read.calendar.first_month, "first_month")
    if tags.most_years_at_large is not None and tags.most_years_at_large >= tags.span[-1] - tags.span[0]:
        causes["most_years_at_large"] = "no fish is followed for longer than that"
    if tags.overdispersion != 1 and not builder.components[TAG_RETURNS].weight:
        causes["overdispersion"] = "the tag returns have a weight of 0"
    for setting, cause in causes.items():
        yield f"{setting} has no effect: {cause}."


def _absent_fates(counts: Counts) -> Iterator[str]:
    """A fate that the fleets give tagged fish, but that no return has."""
    if not counts.observed.any():
        return
    cures = {
        "harvest": "list only the fleets that return tags in fleets",
        "release": "set released_keep_tags = true if released fish keep their tags and go unreported",
    }
    for fate, name in enumerate(TAG_FATES):
        if counts.used[:, fate].any() and not counts.observed[:, fate].any():
            yield (
                f'no fitted return has the fate "{name}", though the fleets that return tags {name} fish. This is'
                " fitted as a true zero, which can bias F. Look for missing rows or a missing column fate, or"
                f" {cures[name]}."
            )
