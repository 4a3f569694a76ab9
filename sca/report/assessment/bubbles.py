"""Values by year and age, drawn as circles whose area is their size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sca.report.assessment.fit_style import span_years
from sca.report.drawing.style import BLUE, GREY, RED, WIDTH, age_axis, legend, panels


class YearAgeValues(NamedTuple):
    """One panel. The three arrays have an entry for each circle."""

    title: str
    years: np.ndarray
    ages: np.ndarray
    values: np.ndarray
    plus: int | None
    colour: str = BLUE


def table_grid(
    title: str, years: np.ndarray, ages: np.ndarray, table: np.ndarray, plus: int | None, colour: str
) -> YearAgeValues:
    return YearAgeValues(title, years.repeat(len(ages)), np.tile(ages, len(years)), table.ravel(), plus, colour)


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9)))


def bubbles(grids: Sequence[YearAgeValues], key_title: str, signed: bool = False) -> Figure:
    """All panels share one scale. Signed values are filled where positive and open where negative."""
    n_years, n_ages = (max(np.ptp(getattr(grid, axis)) + 2 for grid in grids) for axis in ("years", "ages"))
    columns = 1 if len(grids) <= 4 or (n_years > 45 and len(grids) <= 5) else 2
    rows = -(-len(grids) // columns)
    tall = float(np.clip(0.17 * n_ages, 1.25 if rows > 1 else 2.4, 3.8 if rows == 1 else 2.6))
    figure, axes = panels(len(grids), columns, xlabel="Year", ylabel="Age (years)", height=rows * (tall + 0.5) + 0.1)
    sizes = np.abs(np.concatenate([grid.values for grid in grids]))
    largest = float(sizes[np.isfinite(sizes)].max(initial=0)) or 1.0
    cell = 72 * min((WIDTH / columns - 0.6) / n_years, tall / n_ages)
    # Residuals keep one scale from stock to stock, until an outlier would cover its neighbours.
    area = min((1.15 * cell) ** 2 / 3, (2.4 * cell) ** 2 / largest) if signed else (1.3 * cell) ** 2 / largest
    for ax, grid in zip(axes, grids, strict=True):
        for shown, style in ((grid.values > 0, _filled(BLUE if signed else grid.colour)), (grid.values < 0, _OPEN)):
            if shown.any():
                ax.scatter(
                    grid.years[shown], grid.ages[shown], area * np.abs(grid.values[shown]), clip_on=False, **style
                )
        ax.set_ylim(grid.ages.min() - 0.7, grid.ages.max() + 0.7)
        ax.grid(False)
        ax.set_title(grid.title)
        span_years(ax, [grid.years.min(), grid.years.max()])
        age_axis(ax, None, "y", grid.plus)
    top = round_down(max(largest, 2) if signed else largest)
    keys = [-top, -top / 2, top / 2, top] if signed else [top / 10, top / 2, top]
    handles = []
    for key in keys:
        style = _OPEN if key < 0 else _filled(BLUE if signed else grids[0].colour if len(grids) == 1 else GREY)
        size = np.sqrt(area * abs(key))
        handles.append(
            Line2D([], [], ls="", marker="o", ms=size, mfc=style["facecolors"], mec=style["edgecolors"], mew=0.6)
        )
    texts = [(f"{key:,.0f}" if abs(key) >= 100 else f"{key:{'+' * signed}g}").replace("-", "−") for key in keys]
    legend(figure, [Line2D([], [], ls=""), *handles], [f"{key_title}:", *texts])
    return figure


def _filled(colour: str) -> dict:
    return {"facecolors": to_rgba(colour, 0.55), "edgecolors": colour, "linewidths": 0.6}


_OPEN: dict = {"facecolors": "none", "edgecolors": RED, "linewidths": 0.7}
