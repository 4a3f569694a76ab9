"""Data and settings that contradict each other, whatever values the parameters take."""

from collections.abc import Iterator

import numpy as np

from sca.estimation.parameters import to_natural
from sca.model.assembly.bound_model import BoundModel
from sca.model.assembly.plausibility.places import cells, fitted_series
from sca.model.observations.component import Component
from sca.model.processes.selectivity import FORMS, TOP_SCALED
from sca.model.spans import spans
from sca.stock.settings.observed import AtAge, Composition
from sca.tables import match_name

# A selectivity or an F below this is 0 in all but name.
NEGLIGIBLE = 1e-6
# A first catch of this share of the usual one is no fishery's beginning.
ESTABLISHED = 0.5
# Misreading a smaller share of an age than this moves no estimate by much.
MOST_MISREAD = 0.02
# A prior centred this many times above the upper bound is on another scale.
FAR_ABOVE_BOUND = 2.0
_CATCH = ("catch", "catch_at_age")


def impossible_fish(assembly: BoundModel) -> Iterator[str]:
    """Fish observed at an age, or in a year, at which the model can predict none."""
    stock, data, possible = assembly.stock, assembly.data, _possible_samples(assembly)
    cause = "Check for a selectivity, F, release share or weight that is fixed at 0, or leave those ages out with ages."
    for component, _, _ in fitted_series(assembly):
        if component.stage == "compositions":
            predictable = _possible_bins(assembly, component, possible)
        else:
            rows = data.lognormals
            counted = possible[rows.sample[component.rows]] & _within(assembly, rows.first, rows.stop, component)
            # Tag F at the most fished age has no weights; row 0 is all ones.
            predictable = (counted & (data.fishery.vectors[np.maximum(rows.weights[component.rows], 0)] > 0)).any(
                axis=1
            )
        impossible = (component.observed > 0) & ~predictable
        if not impossible.any():
            continue
        if component.ages is None:
            where = f"a value above 0 in {spans(component.years[impossible])}"
        else:
            years, ages = component.years - stock.first_year, component.ages - stock.ages[0]
            chosen = np.zeros((len(stock.year_range), len(stock.age_range)), bool)
            chosen[np.ix_(years, ages) if component.stage == "compositions" else (years, ages)] = impossible
            where = f"fish of {cells(stock, chosen)}"
        yield f"{component.name} has {where}, which the model can never predict. {cause}"


def _within(assembly: BoundModel, first: np.ndarray, stop: np.ndarray, component: Component) -> np.ndarray:
    ages = np.arange(len(assembly.stock.age_range))
    return (ages >= first[component.rows, None]) & (ages < stop[component.rows, None])


def _possible_bins(assembly: BoundModel, component: Component, possible: np.ndarray) -> np.ndarray:
    rows, row = assembly.data.compositions, component.rows.start
    counted = possible[rows.sample[component.rows]] & _within(assembly, rows.first, rows.stop, component)
    counted &= assembly.data.fishery.vectors[rows.weights[component.rows]] > 0
    n_bins = rows.n_bins[row]
    if rows.reading[row] >= 0:
        return counted @ rows.readings[rows.reading[row], :, :n_bins] > NEGLIGIBLE
    bin_of_age = np.minimum(np.arange(counted.shape[1]) - rows.first[row], n_bins - 1)
    return counted @ (bin_of_age[:, None] == np.arange(n_bins))


def _possible_samples(assembly: BoundModel) -> np.ndarray:
    """For each row of `state.predicted` and each age, whether it can be above 0."""
    data, parameters, selected = assembly.data, assembly.parameters, _selected_ages(assembly)
    fishery, possible = data.fishery, np.zeros(assembly.shapes["predicted"], bool)
    fishing = parameters.moves | (parameters.expand(parameters.start[parameters.free]) > np.log(NEGLIGIBLE))
    caught = selected[fishery.curve] & (fishing[fishery.log_f] & (fishery.log_f >= 0))[..., None]
    catches, rates = data.catches, data.rates
    possible[catches.row] = caught[catches.fleet, catches.year] & (fishery.vectors[catches.share] > 0)
    possible[data.indices.row] = selected[data.indices.curve]
    dying = caught & (fishery.vectors[fishery.dead_share] > 0)
    np.logical_or.at(possible, rates.row, dying[rates.fleet, rates.year])
    return possible


def _selected_ages(assembly: BoundModel) -> np.ndarray:
    """By curve and age, whether selectivity is above 0 at the start or at either of two points within the bounds."""
    parameters, curves = assembly.parameters, assembly.data.curves
    lower, upper = (np.clip(bound[parameters.free], -100.0, 100.0) for bound in (parameters.lower, parameters.upper))
    start = np.clip(parameters.start[parameters.free], lower, upper)
    selected, values = np.zeros(assembly.shapes["selectivity"], bool), np.zeros(len(assembly.stock.age_range))
    for free in (start, 0.7 * lower + 0.3 * upper, 0.3 * lower + 0.7 * upper):
        everything = parameters.expand(free)
        for number, (_, form) in enumerate(assembly.curves):
            if not selected[number].all():
                with np.errstate(all="ignore"):
                    FORMS[form].curve(everything, curves.slots[number], curves.constants[number], values)
                selected[number] |= values > NEGLIGIBLE * values.max()
    return selected


def misread_from_outside(assembly: BoundModel) -> Iterator[str]:
    """The model counts fish by true age, but a fleet's or index's `ages` usually mean the ages as read."""
    stock = assembly.stock
    for component, series, _ in fitted_series(assembly):
        if not isinstance(series, AtAge | Composition) or series.ageing_error is None:
            continue
        sampler = stock.indices[component.owner] if component.owner in stock.indices else stock.fleets[component.owner]
        counted = np.isin(stock.age_range, stock.ages_seen(sampler))
        misread = series.ageing_error[np.ix_(~counted, counted)].sum(axis=1)
        if (misread > MOST_MISREAD).any():
            outside = np.array(stock.age_range)[~counted][misread > MOST_MISREAD]
            yield (
                f"{component.name}: its ageing_error reads up to {misread.max():.0%} of fish of age {spans(outside)} as"
                f" ages that are fitted, but the model leaves those fish out, as they are outside the ages of"
                f" {component.owner}. If the gear catches them, widen its ages."
            )


def priors_out_of_bounds(assembly: BoundModel) -> Iterator[str]:
    parameters = assembly.parameters
    for slot, (_, prior) in assembly.named_parameters.priors.items():
        centre = prior.median or prior.mean or 0.0
        lower, upper = to_natural(parameters.scales[slot], np.array([parameters.lower[slot], parameters.upper[slot]]))
        if prior.weight and slot in parameters.free and centre > FAR_ABOVE_BOUND * upper > 0:
            yield (
                f"The prior on {parameters.names[slot]} is centred on {centre:g}, but the parameter lies between"
                f" {lower:g} and {upper:g}. If that is a percentage, write 70% as 0.7."
            )


def tag_f_of_one_fleet(assembly: BoundModel) -> Iterator[str]:
    """Tag F that names no fleets is the F of all, whatever the series or its column is called."""
    stock = assembly.stock
    for use in stock._statement.uses if len(stock.fleets) > 1 else ():
        if use.place[0] == "tag_f" and use.place[1] in stock.tag_f and not stock.tag_f[use.place[1]].fleets:
            name = use.place[1].removesuffix(f".age{stock.tag_f[use.place[1]].age}")
            if fleet := match_name(name, stock.fleets) or match_name(use.origin.values[0], stock.fleets):
                yield (
                    f"tag_f.{name} bears the name of {fleet}, but is fitted as the F of all fleets. If it is that"
                    f' fleet\'s alone, give fleets = ["{fleet}"].'
                )


def unfished_years(assembly: BoundModel) -> Iterator[str]:
    stock, parameters = assembly.stock, assembly.parameters
    fitted = {component.name: component for component, _, _ in fitted_series(assembly)}
    for name in stock.fleets:
        # With an offset, a catch of 0 is fitted, and drives F towards 0.
        if (catch := fitted.get(f"catch.{name}")) is None or catch.observed.all():
            continue
        yield (
            f"{catch.name} is 0 in {spans(catch.years[catch.observed == 0])}, which drives F there towards 0. That is"
            " right for a closed fishery, but not for a catch that is unknown."
        )
        for other in filter(None, (fitted.get(f"{kind}.{name}") for kind in ("catch_composition", "discards"))):
            has_fish = other.observed.reshape(len(other.years), -1).any(axis=1)
            if len(years := np.intersect1d(catch.years[catch.observed == 0], other.years[has_fish])):
                yield (
                    f"{other.name} has fish in {spans(years)}, when the catch of {name} is 0. If that catch is unknown,"
                    " leave its cell empty."
                )
    slot = assembly.data.recruitment.first_f_multiplier
    if parameters.moves[slot] or parameters.start[slot] > NEGLIGIBLE or slot in assembly.named_parameters.idle:
        return
    catches = [one for one in fitted.values() if one.kind in _CATCH]
    by_year = [np.bincount(one.years - stock.first_year, one.observed, len(stock.year_range)) for one in catches]
    if busy := [
        one.owner
        for one, catch in zip(catches, by_year, strict=True)
        if catch[0] > 0 and catch[0] >= ESTABLISHED * np.median(catch[catch > 0])
    ]:
        yield (
            f"equilibrium_f_multiplier is 0, so the stock is unfished until {stock.first_year}, but the catch of"
            f" {', '.join(busy)} is at its usual level in that year already. If there was fishing before, free the"
            " multiplier or start the model earlier."
        )


def multipliers_of_centred_curves(assembly: BoundModel) -> Iterator[str]:
    """A q or F that is known from elsewhere is that of fully selected fish, which these parameters are not."""
    parameters, named, curves = assembly.parameters, assembly.named_parameters, assembly.data.curves
    held = {*named.statements["prior"], *(slot for slot, one in named.statements["fixed"].items() if one.value)}
    identities = [parameters.identities[slot] for slot in sorted(held)]
    for role, (owner,) in dict.fromkeys(one[:2] for one in identities if one.role in ("q", "f")):
        for number in set(assembly.curve_by_year[owner].tolist()) - {-1}:
            slots = curves.slots[number, : len(assembly.stock.age_range)]
            is_raw = FORMS[assembly.curves[number][1]].rescale and curves.form[number] != TOP_SCALED
            if is_raw and parameters.moves[slots].all():
                yield (
                    f"{role}.{owner} is fixed or has a prior, but it multiplies a selectivity whose logs sum to zero,"
                    " so it is not that of fully selected fish. Fix the selectivity of a fully selected age at 1."
                )
