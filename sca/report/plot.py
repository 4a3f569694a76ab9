"""`plot(result)`: one entry point for the figures of every kind of result."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from sca.tables import InputError, did_you_mean, match_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw = TypeVar("Draw", bound=Callable[..., Any])

# The package that defines a result, and the package whose import registers its figures.
FIGURE_PACKAGES = {
    "sca.surveys": "sca.report.surveys",
    "sca.tagging": "sca.report.tagging",
    "sca.assessment": "sca.report.assessment",
    "sca.diagnostics": "sca.report.assessment",
    "sca.formats": "sca.report.assessment",
    "sca.management": "sca.report.assessment",
    "sca.workflow": "sca.report.assessment",
}

_FIGURES: dict[type, dict[str, Callable[..., Figure]]] = {}


def figure(result_class: type, kind: str) -> Callable[[Draw], Draw]:
    """Register a function that draws one kind of figure of a result. A class's first kind is its default."""

    def register(draw: Draw) -> Draw:
        _FIGURES.setdefault(result_class, {})[kind] = draw
        return draw

    return register


def _figures(result: object) -> dict[str, Callable[..., Figure]]:
    classes = type(result).__mro__
    for result_class in classes:
        if package := FIGURE_PACKAGES.get(".".join(result_class.__module__.split(".")[:2])):
            import_module(package)
    found: dict[str, Callable[..., Figure]] = {}
    for result_class in classes:
        for kind, draw in _FIGURES.get(result_class, {}).items():
            found.setdefault(kind, draw)
    return found


def figure_kinds(result: object) -> list[str]:
    """The kinds of figure that `plot` can draw of this result, the default first."""
    return list(_figures(result))


def plot(result: object, kind: str | None = None, **options: Any) -> Figure:
    """Draw a figure of a result. It is neither shown nor saved, and no global state of matplotlib changes."""
    figures = _figures(result)
    name = type(result).__name__
    if not figures:
        raise InputError(f"There is no figure of a {name}. Give plot a result, such as a fit or a diagnostic.")
    match = next(iter(figures)) if kind is None else match_name(kind, figures)
    if match is None:
        raise InputError(f'A {name} has no figure "{kind}".{did_you_mean(str(kind), figures)}')
    draw = figures[match]
    parameters = list(inspect.signature(draw).parameters.values())[1:]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        known = [parameter.name for parameter in parameters]
        unknown = [option for option in options if option not in known]
        if unknown:
            raise InputError(*(f'Figure "{match}" has no option "{key}".{did_you_mean(key, known)}' for key in unknown))
    return draw(result, **options)
