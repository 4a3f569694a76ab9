"""The estimated population: recruits, biomass, numbers at age, and stock and recruits."""

import numpy as np
from matplotlib.figure import Figure

from sca.assessment.fit import Fit, series_units
from sca.assessment.intervals import limits
from sca.assessment.stock_recruit import expected_curve, recruitment_deviations, spawners_and_recruits
from sca.report.assessment.bubbles import bubbles, table_grid
from sca.report.assessment.fit_status import draw_earlier, draw_series
from sca.report.assessment.fit_style import (
    NothingToDraw,
    age_span,
    fit_figure,
    from_zero,
    series_title,
    span_years,
    upright_lines,
    zero_line,
)
from sca.report.drawing.style import BLUE, INK, LIGHT_GREY, RED, bars, label, legend, new_figure, panels
from sca.report.drawing.ticks import RoundTicks


def _register(name: str) -> None:
    @fit_figure(name)
    def series(fit: Fit) -> Figure:
        figure, ax = new_figure(height=3.1)
        draw_series(ax, fit, name, marker="o" if name == "recruits" else "", markersize=3, label="This fit")
        if draw_earlier(ax, fit, name):
            legend(figure)
        ax.set_ylabel(label(f"{series_title(fit.stock, name)} ({series_units(fit.stock)[name]})"))
        return figure


for _name in ("recruits", "ssb", "biomass", "f_mean"):
    _register(_name)


@fit_figure("abundance")
def abundance(fit: Fit) -> Figure:
    """By age group. The plus group stands alone, as it may outnumber all the rest."""
    groups = [*np.array_split(fit.ages[:-1], min(2, len(fit.ages) - 1)), fit.ages[-1:], fit.ages]
    figure, axes = panels(
        len(groups), sharex=True, xlabel="Year", ylabel=label(f"Numbers on 1 January ({fit.stock.units.numbers})")
    )
    for ax, ages in zip(axes, groups, strict=True):
        numbers = fit.state.numbers[:, ages - fit.ages[0]].sum(axis=1)
        ax.plot(fit.years, numbers, color=BLUE, linewidth=1.6)
        ax.set_title(
            "All ages" if len(ages) == len(fit.ages) else age_span(ages[0], ages[-1], fit.ages[-1]).capitalize()
        )
        from_zero(ax, numbers)
        span_years(ax, fit.years)
    return figure


@fit_figure("numbers_at_age")
def numbers_at_age(fit: Fit) -> Figure:
    """Each age against its own mean: on one scale, recruits or a large plus group would hide every cohort."""
    relative = fit.state.numbers / fit.state.numbers.mean(axis=0)
    return bubbles([table_grid("", fit.years, fit.ages, relative, fit.ages[-1], BLUE)], "Numbers ÷ that age's mean")


@fit_figure("stock_recruit")
def stock_recruit(fit: Fit) -> Figure:
    year_classes, ssb, recruits, se = spawners_and_recruits(fit)
    if len(ssb) < 2:
        raise NothingToDraw(f"{fit.name} has too few years to pair recruits with their spawners.")
    figure, ax = new_figure(height=4.0)
    lower, upper = limits(recruits, se)
    upright_lines(ax, ssb, lower, upper, color=LIGHT_GREY, linewidth=0.8)
    points = ax.scatter(ssb, recruits, 26, year_classes, cmap="viridis", edgecolors=INK, linewidths=0.4, zorder=3)
    right = 1.06 * np.nanmax(ssb) or 1
    spawners = np.linspace(0, right, 400)[1:]
    if (curve := expected_curve(fit, spawners)) is not None:
        ax.plot(spawners, curve[1], color=RED, linewidth=1.5, label=curve[0])
        legend(figure)
    units = fit.stock.units
    ax.set(xlim=(0, right), xlabel=label(f"SSB ({units.biomass})"))
    ax.set_ylabel(label(f"{series_title(fit.stock, 'recruits')} ({units.numbers})"))
    from_zero(ax, recruits, upper)
    figure.colorbar(points, ax=ax, label="Year class", format="{x:.0f}", ticks=RoundTicks(0.4, whole=True))
    return figure


@fit_figure("recruitment_deviations")
def deviations(fit: Fit) -> Figure:
    values = recruitment_deviations(fit)
    if values is None:
        raise NothingToDraw(f"{fit.name} has free recruitment, with no expectation to deviate from.")
    figure, ax = new_figure(height=2.8)
    bars(ax, fit.years, values, 0, [BLUE if value > 0 else RED for value in values])
    zero_line(ax)
    ax.set_ylabel("ln(recruits ÷ expected recruits)")
    span_years(ax, fit.years)
    return figure
