"""Choosing, naming and colouring the components of a fit. A component is one series of data, or one penalty."""

from collections.abc import Collection, Sequence
from typing import TypeVar

from sca.assessment.fit import Fit
from sca.model.observations.kind import ComponentFit
from sca.model.observations.series_fit import NormalFit
from sca.report.drawing.style import GREY, colours, label
from sca.report.plot import NothingToDraw
from sca.stock import Stock
from sca.tables import InputError, did_you_mean, match_name

# What a user may pass as `component`: the names of components, fleets or indices. None stands for all.
Names = str | Sequence[str] | None
AnyFit = TypeVar("AnyFit", bound=ComponentFit)

COMPOSITION_KINDS = ("catch_composition", "discard_composition", "index_composition")
AT_AGE_KINDS = ("catch_at_age", "index_at_age")
# Of the kinds with one value in each row, these have figures and captions that were written for them.
_KINDS_WITH_FIGURES = ("catch", "discards", "index", "tag_f", *AT_AGE_KINDS)


def fits_of_class(fit: Fit, fit_class: type[AnyFit]) -> dict[str, AnyFit]:
    """The data that offer the methods of this class, by the name of the component."""
    return {name: data_fit for name, data_fit in fit.component_fits.items() if isinstance(data_fit, fit_class)}


def other_kinds(fit: Fit) -> list[str]:
    """The fit's kinds of yearly data that have no figures of their own, and so get the default ones."""
    kinds = dict.fromkeys(data_fit.kind.name for data_fit in fits_of_class(fit, NormalFit).values())
    return [kind for kind in kinds if kind not in _KINDS_WITH_FIGURES]


def components_of_kind(fit: Fit, kinds: Collection[str]) -> list[str]:
    """The names of the observed components of these kinds."""
    return [name for name, data_fit in fit.component_fits.items() if data_fit.kind.name in kinds]


def components_to_draw(fit: Fit, kinds: Collection[str], description: str, only: Names = None) -> list[str]:
    """As `components_of_kind`, but there must be some, and `only` picks among them by name, fleet or index.

    `description` says in a message what was sought, such as "age compositions".
    """
    owners = {name: fit.component_fits[name].component.owner for name in components_of_kind(fit, kinds)}
    if not owners:
        raise NothingToDraw(f"{fit.name} has no {description} to draw.")
    if only is None:
        return list(owners)
    if isinstance(only, str):
        only = [only]
    known = [*owners, *(owner for owner in owners.values() if owner)]
    chosen = []
    for wanted in only:
        match = match_name(wanted, known)
        if match is None:
            raise InputError(f'{fit.name} has no {description} called "{wanted}".{did_you_mean(wanted, known)}')
        chosen += [name for name, owner in owners.items() if match in (name, owner)]
    return chosen


def sampler_colours(stock: Stock) -> dict[str, str]:
    """The colour of each fleet and index, the same in every figure."""
    return colours([*stock.fleets, *stock.indices])


def component_colour(fit: Fit, name: str) -> str:
    """The colour of the component's fleet or index, or grey if it has neither."""
    component = fit.assembly.components[name]
    if component.kind == "tag_f":
        return GREY
    return sampler_colours(fit.stock).get(component.owner, GREY)


def kind_title(fit: Fit, kind: str) -> str:
    """A kind of observation or of penalty, in words."""
    observed_kind = fit.assembly.kinds.get(kind)
    if observed_kind is not None and observed_kind.title:
        return observed_kind.title
    return kind.replace("_", " ")


def component_title(fit: Fit, name: str, with_kind: bool = True) -> str:
    """Plain text, such as "trawl: catch ages"."""
    component = fit.assembly.components[name]
    owner = component.owner
    if not owner:
        return kind_title(fit, component.kind)
    if component.kind == "tag_f":
        age = fit.stock.tag_f[owner].age
        if age is not None:
            owner = f"{owner.removesuffix(f'.age{age}')}, age {age}"
    return f"{owner}: {kind_title(fit, component.kind)}" if with_kind else owner


def panel_titles(fit: Fit, names: Sequence[str]) -> list[str]:
    """The kind of data is named only where a fleet's or index's name alone would not tell panels apart."""
    owners = [fit.assembly.components[name].owner for name in names]
    return [
        label(component_title(fit, name, with_kind=owners.count(owner) > 1))
        for name, owner in zip(names, owners, strict=True)
    ]


def yearly_series_titles(fit: Fit) -> dict[str, str]:
    """A title for each series with one value a year, by its name. Numbers at age give one series for each age."""
    titles = {}
    for name, series_fit in fit.predictions.items():
        ages = series_fit.component.ages
        for series, rows in series_fit.yearly_series():
            titles[series] = component_title(fit, name)
            is_one_of_several = series != name
            if is_one_of_several and ages is not None:
                titles[series] += f" {ages[rows[0]]}"
    return titles


def plus_age(fit: Fit, name: str) -> int | None:
    """The last age of a component's data, if it stands for older fish too."""
    data_fit, stock = fit.component_fits[name], fit.stock
    samplers = stock.indices if data_fit.kind.from_index else stock.fleets
    sampler = samplers.get(data_fit.component.owner)
    if sampler is None or stock.ages_seen(sampler)[-1] != stock.ages[1]:
        return None
    _, last_age = sampler.ages or stock.ages
    return last_age
