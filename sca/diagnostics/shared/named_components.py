"""Finding the components of a fit that the analyst means by a name."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from sca.assessment.fit import Fit
from sca.model.observations.component import Component
from sca.model.observations.kind import ComponentFit
from sca.model.observations.series_fit import SeriesFit
from sca.stock.settings.stock_settings import group_names
from sca.tables import InputError, did_you_mean

Names = str | Sequence[str] | None
AnyFit = TypeVar("AnyFit", bound=ComponentFit)


def matching(components: Iterable[Component], name: str, place: str = "") -> list[str]:
    """The components that a name reaches: it may be a component's own, or its kind, or its fleet or index.

    `place` says where the name was stated, for the message if it reaches none.
    """
    names_of = {component.name: _names_reaching(component) for component in components}
    reached = [component for component, names in names_of.items() if name in names]
    if reached:
        return reached
    known = sorted(set().union(*names_of.values()))
    problem = f'fit has no data called "{name}".{did_you_mean(name, known)}'
    raise InputError(f"{place}: the {problem}" if place else f"The {problem}")


def _names_reaching(component: Component) -> set[str]:
    return {*group_names(component.kind, component.owner), component.owner} - {""}


def fitted_data(fit: Fit, names: Names = None) -> dict[str, ComponentFit]:
    """The data that count in the objective, by component: those that the names reach, or all if there are none."""
    return _named(fit.component_fits, names)


def fitted_series(fit: Fit, names: Names = None) -> dict[str, SeriesFit]:
    """As `fitted_data`, but only those that form yearly series."""
    for name in _as_list(names):
        if name in fitted_data(fit) and name not in fit.predictions:
            raise InputError(f"This analysis takes yearly series, which {name} is not. Name other data.")
    return _named(fit.predictions, names)


def _named(component_fits: Mapping[str, AnyFit], names: Names) -> dict[str, AnyFit]:
    fitted = {name: data_fit for name, data_fit in component_fits.items() if data_fit.in_objective}
    if names is None:
        return fitted
    components = [data_fit.component for data_fit in fitted.values()]
    wanted = {component for name in _as_list(names) for component in matching(components, name)}
    return {name: data_fit for name, data_fit in fitted.items() if name in wanted}


def _as_list(names: Names) -> list[str]:
    if names is None:
        return []
    return [names] if isinstance(names, str) else list(names)
