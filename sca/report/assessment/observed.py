"""Drawing yearly observations against their predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sca.assessment.fit import Fit
from sca.report.drawing.style import GREY, INK, LIGHT_GREY, band, legend
from sca.report.shared.axes import upright_lines
from sca.report.shared.components import component_colour

_OBSERVED: dict[str, Any] = {"linestyle": "", "marker": "o", "color": INK, "mfc": "white", "mew": 0.8, "zorder": 2.2}


def year_columns(fit: Fit, names: Sequence[str]) -> int | None:
    """How many columns of panels suit these components, which need width more than height. None leaves it open."""
    longest_span = max(np.ptp(fit.assembly.components[name].years) for name in names)
    if len(names) == 3 or (len(names) < 3 and longest_span > 45):
        return 1
    if len(names) <= 10:
        return 2
    return None


def draw_observed(ax: Axes, years: np.ndarray, values: np.ndarray, lower: Any, upper: Any, fitted: np.ndarray) -> None:
    """Observations with bars for their 95% limits. One that the fit did not use is a cross."""
    size = 3.4 if np.ptp(years) < 60 else 2.4
    upright_lines(ax, years, lower, upper, color=LIGHT_GREY, linewidth=1.0)
    ax.plot(years[fitted], values[fitted], markersize=size, **_OBSERVED)
    if not fitted.all():
        ax.plot(years[~fitted], values[~fitted], "x", color=INK, markersize=size)


def draw_predicted(ax: Axes, years: np.ndarray, values: np.ndarray, colour: str) -> None:
    """A line that breaks at each year with no observation."""
    every_year = np.arange(years[0], years[-1] + 1)
    with_gaps = np.full(len(every_year), np.nan)
    with_gaps[years - years[0]] = values
    band(ax, every_year, with_gaps, colour=colour, zorder=2.5)


def observed_legend(figure: Figure, fit: Fit, names: Sequence[str]) -> None:
    colours = {component_colour(fit, name) for name in names} - {GREY}
    predicted_colour = colours.pop() if len(colours) == 1 else INK
    bar = Line2D([], [], color=LIGHT_GREY, marker="|", linestyle="", markersize=11)
    point = Line2D([], [], markersize=3.4, **_OBSERVED)
    keys: dict[str, Any] = {
        "Observed, with 95% limits": (bar, point),
        "Predicted": Line2D([], [], color=predicted_colour, linewidth=1.6),
    }
    if not all(fit.component_fits[name].fitted.all() for name in names):
        keys["Observed, but not fitted"] = Line2D([], [], color=INK, marker="x", linestyle="", markersize=4)
    legend(figure, list(keys.values()), list(keys))
