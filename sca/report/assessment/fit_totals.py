"""Catch, indices, tag F and numbers at age: observed against predicted, and their residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.assessment.fit import Fit
from sca.assessment.predictions import LognormalFit
from sca.estimation.estimate import Z_95
from sca.formats.results import unit_of
from sca.report.assessment.bubbles import YearAgeValues, bubbles
from sca.report.assessment.fit_style import (
    Names,
    NothingToDraw,
    age_span,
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
    zero_line,
)
from sca.report.drawing.style import BLUE, GREY, INK, RED, band, bars, label, legend, name_ticks, new_figure, panels

# For each figure: the kinds of component in it, and what they measure.
TOTALS = {
    "catch": (("catch",), "Catch"),
    "discards": (("discards",), "Dead discards"),
    "indices": (("index",), "Index"),
    "tag_f": (("tag_f",), "F"),
}
AT_AGE = ("catch_at_age", "index_at_age")


def _lognormal(fit: Fit, name: str) -> LognormalFit:
    one = fit.predictions[name]
    assert isinstance(one, LognormalFit)
    return one


def _draw_fit(ax: Axes, one: LognormalFit, rows: np.ndarray | slice, colour: str, log: bool) -> None:
    years, observed, spread = one.component.years[rows], one.component.observed[rows], np.exp(Z_95 * one.sd[rows])
    observed_points(ax, years, observed, observed / spread, observed * spread, one.fitted[rows])
    every_year = np.arange(years[0], years[-1] + 1)
    predicted = np.full(len(every_year), np.nan)
    predicted[years - years[0]] = one.predicted[rows]
    band(ax, every_year, predicted, colour=colour, zorder=2.5)
    if log:
        ax.set_yscale("log")
    else:
        from_zero(ax, np.r_[observed, predicted], observed * spread, room=1.6)
    span_years(ax, years)


def _register(kind: str, kinds: tuple[str, ...], measure: str) -> None:
    @fit_figure(kind)
    def fitted(fit: Fit, component: Names = None, log: bool = False) -> Figure:
        names = components_of(fit, kinds, kind.replace("_f", " F"), component)
        units = [unit_of(fit, name) for name in names]
        shared = len(set(units)) == 1
        figure, axes = panels(
            len(names),
            year_columns(fit, names),
            xlabel="Year",
            ylabel=label(f"{measure} ({units[0]})") if shared else None,
        )
        for ax, name, title, unit in zip(axes, names, panel_titles(fit, names), units, strict=True):
            _draw_fit(ax, _lognormal(fit, name), slice(None), _line_colour(fit, name), log)
            ax.set_title(title)
            if not shared:
                ax.set_ylabel(label(f"{measure} ({unit})"))
        observed_legend(figure, fit, names)
        return figure

    @fit_figure(f"{kinds[0].removesuffix('s')}_residuals")
    def residuals(fit: Fit, component: Names = None) -> Figure:
        names = components_of(fit, kinds, kind.replace("_f", " F"), component)
        figure, axes = panels(
            len(names),
            year_columns(fit, names),
            sharex=True,
            sharey=True,
            xlabel="Year",
            ylabel="Standardised residual",
        )
        found = [_lognormal(fit, name) for name in names]
        for ax, name, title, one in zip(axes, names, panel_titles(fit, names), found, strict=True):
            ax.axhspan(-Z_95, Z_95, color=GREY, alpha=0.1, linewidth=0, label="Where 95% should fall")
            bars(ax, one.component.years[one.fitted], one.residuals[one.fitted], 0, _line_colour(fit, name), 0.7)
            zero_line(ax)
            ax.set_title(title)
            ax.grid(False)
            span_years(
                ax, [min(one.component.years[0] for one in found), max(one.component.years[-1] for one in found)]
            )
        sizes = np.abs(np.concatenate([one.residuals for one in found]))
        reach = 1.08 * sizes.max(initial=2.4, where=np.isfinite(sizes))
        axes[0].set_ylim(-reach, reach)
        legend(figure)
        return figure


def _line_colour(fit: Fit, name: str) -> str:
    colour = component_colour(fit, name)
    return INK if colour == GREY else colour


for _kind, (_kinds, _measure) in TOTALS.items():
    _register(_kind, _kinds, _measure)


@fit_figure("at_age")
def at_age(fit: Fit, component: str | None = None, log: bool = True) -> Figure:
    """One component's numbers, with a panel for each age: the first, if none is named."""
    name = components_of(fit, AT_AGE, "numbers at age", component)[0]
    one = _lognormal(fit, name)
    ages = np.unique(np.asarray(one.component.ages))
    figure, axes = panels(len(ages), xlabel="Year", ylabel=label(f"Numbers ({unit_of(fit, name)})"))
    for ax, age in zip(axes, ages, strict=True):
        _draw_fit(ax, one, one.component.ages == age, _line_colour(fit, name), log)
        ax.set_title(age_span(age, age, plus_age(fit, name)).capitalize())
    figure.suptitle(label(component_title(fit, name)))
    observed_legend(figure, fit, [name])
    return figure


@fit_figure("at_age_residuals")
def at_age_residuals(fit: Fit, component: Names = None) -> Figure:
    names, grids = components_of(fit, AT_AGE, "numbers at age", component), []
    for name, title in zip(names, panel_titles(fit, names), strict=True):
        one = _lognormal(fit, name)
        values = np.where(one.fitted, one.residuals, np.nan)
        grids.append(
            YearAgeValues(title, one.component.years, np.asarray(one.component.ages), values, plus_age(fit, name))
        )
    return bubbles(grids, "Standardised residual", signed=True)


@fit_figure("sdsr")
def sdsr(fit: Fit) -> Figure:
    table = fit.components().dropna(subset="sdsr")
    if table.empty:
        raise NothingToDraw(f"{fit.name} has no series long enough for an SDSR.")
    figure, ax = new_figure(height=0.8 + 0.2 * len(table))
    places, over = np.arange(len(table)), (table["sdsr"] > table["sdsr_limit"]).to_numpy()
    ax.axvline(1, color=INK, linewidth=0.7)
    ax.plot(table["sdsr_limit"], places, "|", color=GREY, markersize=9, markeredgewidth=1.6, label="Upper limit")
    for shown, marker, colour, text in ((~over, "o", BLUE, "Within its limit"), (over, "D", RED, "Above its limit")):
        if shown.any():
            ax.plot(table["sdsr"][shown], places[shown], marker, color=colour, markersize=5, label=text, clip_on=False)
    name_ticks(ax, "y", places, [label(component_title(fit, name)) for name in table.index])
    ax.set(ylim=(len(table) - 0.4, -0.6), xlim=(0, None), xlabel="Standard deviation of standardised residuals (SDSR)")
    legend(figure)
    return figure
