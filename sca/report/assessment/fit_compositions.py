"""Age compositions: as observed, against the model, and what is left over."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sca.assessment.fit import Fit
from sca.assessment.predictions import CompositionFit
from sca.estimation.estimate import Z_95
from sca.report.assessment.bubbles import bubbles, table_grid
from sca.report.assessment.fit_style import (
    Names,
    component_colour,
    component_title,
    components_of,
    fit_figure,
    from_zero,
    observed_legend,
    observed_points,
    panel_titles,
    plus_age,
    span_years,
    year_columns,
)
from sca.report.drawing.style import (
    GREY,
    INK,
    LIGHT_GREY,
    age_axis,
    band,
    bars,
    label,
    legend,
    name_ticks,
    new_figure,
    panels,
)

KINDS = ("catch_composition", "discard_composition", "index_composition")
_BAR_ALPHA = 0.55


def _compositions(fit: Fit, only: Names) -> list[tuple[str, str, CompositionFit]]:
    """The name, panel title and fit of each."""
    names = components_of(fit, KINDS, "age compositions", only)
    found = zip(names, panel_titles(fit, names), map(fit.predictions.get, names), strict=True)
    return [(name, title, one) for name, title, one in found if isinstance(one, CompositionFit)]


def _bubbles(fit: Fit, only: Names, residuals: bool) -> Figure:
    grids = []
    for name, title, one in _compositions(fit, only):
        values = np.where(one.fitted[:, None], one.pearson, np.nan) if residuals else one.component.observed
        years, ages = one.component.years, np.asarray(one.component.ages)
        grids.append(table_grid(title, years, ages, values, plus_age(fit, name), component_colour(fit, name)))
    return bubbles(grids, "Pearson residual" if residuals else "Proportion", signed=residuals)


@fit_figure("composition_bubbles")
def composition_bubbles(fit: Fit, component: Names = None) -> Figure:
    return _bubbles(fit, component, residuals=False)


@fit_figure("composition_residuals")
def composition_residuals(fit: Fit, component: Names = None) -> Figure:
    return _bubbles(fit, component, residuals=True)


def _bar_legend(figure: Figure, colour: str) -> None:
    keys = [Patch(color=colour, alpha=_BAR_ALPHA, lw=0), Line2D([], [], color=INK, linewidth=1, marker="o", ms=2.5)]
    legend(figure, keys, ["Observed", "Predicted"])


@fit_figure("pooled_compositions")
def pooled_compositions(fit: Fit, component: Names = None) -> Figure:
    found = _compositions(fit, component)
    columns = 3 if len(found) in (3, 5, 6) and len(fit.ages) <= 12 else None
    figure, axes = panels(len(found), columns, xlabel="Age (years)", ylabel="Proportion")
    for ax, (name, title, one) in zip(axes, found, strict=True):
        ages, shares = np.asarray(one.component.ages), one.effective_size / one.effective_size.sum()
        observed, predicted = shares @ one.component.observed, shares @ one.predicted
        bars(ax, ages, observed, 0, component_colour(fit, name), alpha=_BAR_ALPHA)
        ax.plot(ages, predicted, "o-", color=INK, linewidth=1, markersize=2.5)
        ax.set(title=title, xlim=(ages[0] - 0.7, ages[-1] + 0.7))
        from_zero(ax, np.r_[observed, predicted])
        age_axis(ax, plus=plus_age(fit, name))
    _bar_legend(figure, component_colour(fit, found[0][0]) if len(found) == 1 else GREY)
    return figure


@fit_figure("compositions")
def compositions(fit: Fit, component: str | None = None) -> Figure:
    """One component, year by year: the first, if none is named.

    The years share one pair of axes, each shifted to its own cell. A hundred real panels would take seconds to draw.
    """
    name, _, one = _compositions(fit, component)[0]
    years, ages, colour = one.component.years, np.asarray(one.component.ages), component_colour(fit, name)
    columns = min(
        len(years),
        3 if len(years) <= 12 else 4 if len(ages) > 15 and len(years) <= 48 else 5 if len(years) <= 60 else 7,
    )
    rows = -(-len(years) // columns)
    columns = -(-len(years) // rows)
    figure, ax = new_figure(height=0.9 + rows * (0.8 if rows <= 6 else 0.62))
    top = np.ceil(10 * np.nanmax([one.component.observed, one.predicted]) - 1e-9) / 10
    across, down = 1.12 * len(ages) + 0.5, 1.45 * top
    left, base = np.arange(len(years)) // rows * across, -(np.arange(len(years)) % rows) * down
    x, floor = left[:, None] + ages, base[:, None].repeat(len(ages), axis=1)
    bars(ax, x.ravel(), (floor + one.component.observed).ravel(), floor.ravel(), colour, alpha=_BAR_ALPHA)
    gap = np.full((len(years), 1), np.nan)
    path = np.hstack([x, gap]).ravel(), np.hstack([floor + one.predicted, gap]).ravel()
    ax.plot(*path, color=INK, linewidth=0.8, marker="o" if len(ages) <= 12 else "", markersize=1.8)
    start, end = left + ages[0] - 0.6, left + ages[-1] + 0.6
    frames = np.array([[start, base + top], [start, base], [end, base]]).transpose(2, 0, 1)
    ax.add_collection(LineCollection(list(frames), colors=LIGHT_GREY, linewidths=0.7))
    for year, size, fitted, at_x, at_y in zip(years, one.effective_size, one.fitted, end, base + top, strict=True):
        text = f"{year}  n = {size:.{0 if size >= 9.95 else 1}f}" if fitted else f"{year}  not fitted"
        ax.text(at_x, at_y, text, ha="right", va="baseline", fontsize=7.5, color=INK)
    shown = ages[:: -int(np.ceil(len(ages) * columns / (36 if ages[-1] < 10 else 22)))][::-1]
    texts = [f"{age}{'+' * int(age == plus_age(fit, name))}" for age in shown]
    name_ticks(ax, "x", np.add.outer(np.unique(left), shown).ravel(), texts * columns)
    name_ticks(ax, "y", np.add.outer(np.unique(base), [0, top]).ravel(), ["0", f"{top:g}"] * rows)
    ax.tick_params(labelsize=7.5, length=0)
    ax.set(xlim=(start[0] - 0.05, end[-1] + 0.1), ylim=(base.min() - 0.02 * top, 1.3 * top))
    ax.set(xlabel="Age (years)", ylabel="Proportion", title=label(component_title(fit, name)))
    ax.spines[:].set_visible(False)
    ax.grid(False)
    _bar_legend(figure, colour)
    return figure


@fit_figure("mean_age")
def mean_age(fit: Fit, component: Names = None) -> Figure:
    found = _compositions(fit, component)
    names = [name for name, _, _ in found]
    figure, axes = panels(len(found), year_columns(fit, names), xlabel="Year", ylabel="Mean age (years)")
    for ax, (name, title, one) in zip(axes, found, strict=True):
        years, (observed, predicted, se) = one.component.years, one.mean_ages()
        observed_points(ax, years, observed, observed - Z_95 * se, observed + Z_95 * se, one.fitted)
        line = np.full(np.ptp(years) + 1, np.nan)
        line[years - years[0]] = predicted
        band(ax, np.arange(years[0], years[-1] + 1), line, colour=component_colour(fit, name), zorder=2.5)
        ax.set_title(title)
        span_years(ax, years)
    observed_legend(figure, fit, names)
    return figure
