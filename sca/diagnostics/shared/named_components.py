"""Finding the components of a fit that the analyst means by a name."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sca.assessment.fit import Fit
from sca.assessment.predictions import CompositionFit, LognormalFit
from sca.model.assembly.builder import Component
from sca.stock.stock import group_names
from sca.tables import InputError, did_you_mean


def matching(components: Iterable[Component], name: str, place: str = "") -> list[str]:
    """A name is a component's own, or its kind, or its fleet or index."""
    reached = {one.name: [*group_names(one.kind, one.owner), one.owner] for one in components}
    found = [component for component, names in reached.items() if name and name in names]
    if not found:
        known = sorted({label for names in reached.values() for label in names if label})
        raise InputError(
            f'{place}{": t" if place else "T"}he fit has no data called "{name}".{did_you_mean(name, known)}'
        )
    return found


def observed_components(fit: Fit) -> list[Component]:
    return [one.component for one in (*fit.predictions.values(), fit.tag_fit) if one]


def components_called(fit: Fit, names: str | Sequence[str] | None = None, tag_returns: bool = False) -> list[str]:
    """Among the observed components that count in the objective; all of them if there are no names.

    Tag returns are no yearly series, so they are among them only on request.
    """
    fitted = [one.component for one in fit.predictions.values() if one.component.weight and one.fitted.any()]
    if fit.tag_fit and fit.tag_fit.component.weight:
        if tag_returns:
            fitted.append(fit.tag_fit.component)
        elif fit.tag_fit.component.name in ([names] if isinstance(names, str) else names or ()):
            raise InputError("This analysis takes yearly series, which tag_returns is not. Name other data.")
    if names is None:
        return [one.name for one in fitted]
    wanted = {found for name in ([names] if isinstance(names, str) else names) for found in matching(fitted, name)}
    return [one.name for one in fitted if one.name in wanted]


def yearly_series(one: LognormalFit | CompositionFit) -> Iterator[tuple[str, np.ndarray]]:
    """A name and rows for each series with one value a year. Numbers at age give one for each age."""
    component = one.component
    if isinstance(one, CompositionFit) or component.ages is None:
        yield component.name, np.arange(len(component.years))
        return
    for age in np.unique(component.ages):
        yield f"{component.name}[{age}]", np.flatnonzero(component.ages == age)
