"""What went into a fit: the years that the data cover, the catch, the indices and the biology."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sca.assessment.fit import Fit
from sca.assessment.predictions import LognormalFit
from sca.formats.results import unit_of
from sca.report.assessment.fit_style import (
    KIND_TITLES,
    component_colour,
    component_title,
    components_of,
    fit_figure,
    from_zero,
    span_years,
)
from sca.report.drawing.style import (
    BLUE,
    GREY,
    INK,
    WIDTH,
    age_axis,
    bars,
    label,
    legend,
    line_styles,
    new_figure,
    panels,
)


@fit_figure("coverage")
def coverage(fit: Fit) -> Figure:
    order = list(KIND_TITLES)
    kinds = {name: one.kind for name, one in fit.assembly.components.items() if len(one.years)}
    headings = sorted(
        dict.fromkeys(kinds.values()), key=lambda kind: order.index(kind) if kind in order else len(order)
    )
    rows = [
        row for kind in headings for row in ((kind, None), *((kind, name) for name in kinds if kinds[name] == kind))
    ]
    components_of(fit, headings, "data")
    figure, ax = new_figure(height=0.7 + 0.19 * len(rows))
    diameter = float(np.clip(72 * (WIDTH - 2) / len(fit.years), 3.5, 10))
    texts, any_unfitted = [], False
    for place, (kind, name) in enumerate(rows):
        if name is None:
            texts.append(label(KIND_TITLES.get(kind, kind.replace("_", " ")).upper()))
            continue
        texts.append(label(component_title(fit, name, with_kind=False)))
        component, one, colour = fit.assembly.components[name], fit.predictions.get(name), component_colour(fit, name)
        weight = np.ones(len(component.years))
        weight = 1 / one.sd if isinstance(one, LognormalFit) else np.sqrt(one.size) if one is not None else weight
        years, which = np.unique(component.years, return_inverse=True)
        weight = np.bincount(which, weight) / np.bincount(which)
        fitted = np.isin(years, component.years[one.fitted] if one else years) & (component.weight > 0)
        any_unfitted |= not fitted.all()
        faces = [colour if used else "white" for used in fitted]
        area = 0.8 * diameter**2 * np.clip(weight / np.quantile(weight, 0.9), 0.08, 1.3)
        ax.scatter(years, np.full(len(years), place), area, facecolors=faces, edgecolors=colour, linewidths=0.6)
    ax.set_yticks(range(len(rows)), texts)
    for text, (_, name) in zip(ax.get_yticklabels(), rows, strict=True):
        if name is None:
            text.set(fontweight="bold", fontsize=7.5)
    ax.set_ylim(len(rows) - 0.3, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    ax.grid(True, axis="x", color="#e9edf0")
    ax.spines["left"].set_visible(False)
    span_years(ax, fit.years)
    if any_unfitted:
        keys = [Line2D([], [], ls="", marker="o", color=GREY, mfc=face) for face in (GREY, "white")]
        legend(figure, keys, ["Fitted", "Not fitted"])
    return figure


@fit_figure("catch_history")
def catch_history(fit: Fit) -> Figure:
    names = components_of(fit, ("catch", "discards", "catch_at_age"), "catch")
    names = [name for name in names if name.replace("catch_at_age.", "catch.", 1) not in set(names) - {name}]
    # ASAP3 and Lowestoft files name no units, so equal labels do not make numbers and weights addable.
    measures = {name: (_is_weight(fit, name), unit_of(fit, name)) for name in names}
    units_apart = list(dict.fromkeys(measures.values()))
    figure, axes = panels(len(units_apart), 1, sharex=True, xlabel="Year")
    for ax, (is_weight, unit) in zip(axes, units_apart, strict=True):
        below = np.zeros(len(fit.years))
        for name in (name for name in names if measures[name] == (is_weight, unit)):
            component = fit.assembly.components[name]
            amount = np.bincount(component.years - fit.years[0], component.observed, len(below))
            discarded = component.kind == "discards"
            text = label(component_title(fit, name, with_kind=discarded))
            bars(
                ax,
                fit.years,
                below + amount,
                below,
                component_colour(fit, name),
                label=text,
                alpha=0.5 if discarded else 1,
            )
            below = below + amount
        ax.set_ylabel(label(f"Catch in {'weight' if is_weight else 'numbers'} ({unit})"))
        from_zero(ax, below)
        span_years(ax, fit.years)
    legend(figure)
    return figure


def _is_weight(fit: Fit, name: str) -> bool:
    component = fit.assembly.components[name]
    return component.kind != "catch_at_age" and fit.stock.fleets[component.owner].units == "weight"


@fit_figure("index_trends")
def index_trends(fit: Fit) -> Figure:
    names = components_of(fit, ("index",), "indices")
    styles = line_styles([*fit.stock.fleets, *fit.stock.indices], markers=True)
    figure, ax = new_figure()
    for name in names:
        component, relative = fit.assembly.components[name], np.full(len(fit.years), np.nan)
        relative[component.years - fit.years[0]] = component.observed / component.observed.mean()
        ax.plot(fit.years, relative, linewidth=1.1, label=label(component.owner), **styles[component.owner])
    ax.axhline(1, color=INK, linewidth=0.7, zorder=1.5)
    ax.set(ylim=(0, None), ylabel="Index ÷ its own mean")
    years = np.concatenate([fit.assembly.components[name].years for name in names])
    span_years(ax, [years.min(), years.max()])
    legend(figure)
    return figure


@fit_figure("biology")
def biology(fit: Fit) -> Figure:
    stock, stated = fit.stock, fit.stock.biology
    ages = range(stock.ages[0], stock.oldest_age + 1)
    multiplier = fit.estimate.parameters.natural(fit.state.parameters)[fit.assembly.data.biology.m_multiplier]
    shown = {
        "Natural mortality (per year)": stated.natural_mortality.over(stock.year_range, ages) * multiplier,
        f"Weight ({stock.units.weight})": stated.weight.over(stock.year_range, ages),
    }
    if stated.maturity:
        shown["Mature (proportion)"] = stated.maturity.over(stock.year_range, ages)
    else:
        shown["Spawning output per fish"] = stock.fecundity(ages)
    figure, axes = panels(3, 3, xlabel="Age (years)", height=2.5)
    for ax, (title, values) in zip(axes, shown.items(), strict=True):
        if np.ptp(values, axis=0).any():
            ax.fill_between(
                ages, values.min(axis=0), values.max(axis=0), color=BLUE, alpha=0.18, lw=0, label="Range over all years"
            )
        ax.plot(
            ages, values[-1], color=BLUE, marker="o" if len(ages) <= 15 else "", ms=3, label=f"In {stock.last_year}"
        )
        ax.set_ylabel(label(title))
        from_zero(ax, values)
        age_axis(ax, plus=ages[-1] if len(ages) <= 15 else None)
    if any(ax.collections for ax in axes):
        legend(figure)
    return figure
