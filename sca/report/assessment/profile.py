"""A likelihood profile: by component, as a density, and what changes along it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import chdtri

from sca.assessment.fit import series_units
from sca.diagnostics.uncertainty.profile import LikelihoodProfile
from sca.report.assessment.fit_style import (
    KIND_TITLES,
    SERIES_TITLES,
    NothingToDraw,
    component_colour,
    component_title,
    from_zero,
    series_title,
    spr_levels,
)
from sca.report.assessment.overlays import analysis_figure
from sca.report.drawing.style import BLUE, GREY, INK, RED, label, legend, line_styles, new_figure, panels, stamp

# A component that moves less than this along the whole profile says nothing of the target.
_LEAST_CHANGE = 0.05
_MOST_COMPONENTS = 8
_DASHES, _MARKERS = ("-", "--", "-."), "sD^v<>PXph"


def _title(result: LikelihoodProfile) -> str:
    stem, _, year = result.name.rstrip("]").partition("[")
    name = f"{SERIES_TITLES[stem]} in {year}" if stem in SERIES_TITLES else result.name
    return label(name + f" ({result.unit})" * bool(result.unit))


def _finish(drawn: Figure, axes: list[Axes], result: LikelihoodProfile) -> Figure:
    table = result.table()
    failed, values = table["value"][table["problem"] != ""], table["value"]
    for ax in axes:
        if result.target.scale == "log" and values.max() > 30 * values.min():
            ax.set_xscale("log")
        if len(failed):
            style: dict[str, Any] = {"color": RED, "clip_on": False, "transform": ax.get_xaxis_transform()}
            ax.plot(failed, np.zeros(len(failed)), "x", label="Not converged", **style)
    if len(failed):
        stamp(drawn, f"NOT CONVERGED at {len(failed)} of {len(table)} values")
    legend(drawn)
    return drawn


@analysis_figure(LikelihoodProfile, "components")
def components(result: LikelihoodProfile) -> Figure:
    parts, table = result.components(), result.table()
    if parts.empty:
        raise NothingToDraw("No point of the profile converged.")
    drawn, (left, right) = panels(2, xlabel=_title(result), ylabel="Rise in the objective", height=3.4)
    kinds, singles = (parts.pivot_table("change", "value", key, "sum", sort=False) for key in ("kind", "component"))
    reach = (singles.max() - singles.min()).nlargest(_MOST_COMPONENTS)
    left.plot(table["value"], table["rise"], "o-", color=INK, markersize=2.5, linewidth=1.7, label="Total", zorder=3)
    left.axhline(chdtri(1, 1 - result.level) / 2, color=GREY, linewidth=0.8, linestyle=":")
    kinds = kinds.loc[:, kinds.max() - kinds.min() > _LEAST_CHANGE]
    # Colours belong to the fleets and indices, so kinds of data are told apart by their dashes and markers.
    for number, kind in enumerate(kinds):
        style: dict[str, Any] = {
            "linestyle": _DASHES[number % len(_DASHES)],
            "marker": _MARKERS[number % len(_MARKERS)],
        }
        text = KIND_TITLES.get(kind, kind.replace("_", " "))
        left.plot(
            kinds.index,
            kinds[kind] - kinds[kind].min(),
            label=f"{text[:1].upper()}{text[1:]}, in all",
            color=GREY,
            linewidth=1.1,
            markersize=4,
            markerfacecolor="white",
            markevery=(number % 3, 3),
            **style,
        )
    for name, style in line_styles(reach.index[reach > _LEAST_CHANGE], markers=True).items():
        text = label(component_title(result.fit, name))
        style["color"] = component_colour(result.fit, name)
        right.plot(singles.index, singles[name] - singles[name].min(), label=text, linewidth=0.9, markevery=3, **style)
    left.set(title="By kind of data", ylim=(0, None))
    right.set(title="The components that move most", ylim=(0, None))
    return _finish(drawn, [left, right], result)


@analysis_figure(LikelihoodProfile, "density")
def density(result: LikelihoodProfile) -> Figure:
    table, (lower, upper) = result.density(), result.interval
    if table.empty:
        raise NothingToDraw("Too few points of the profile converged to give a density.")
    drawn, ax = new_figure()
    ax.plot(table["value"], table["density"], color=BLUE, linewidth=1.6, label="From the profile")
    inside = ~((table["value"] < lower) | (table["value"] > upper))
    text = f"{100 * result.level:g}% interval" + ", open-ended" * bool(np.isnan(lower + upper))
    ax.fill_between(table["value"], table["density"], where=inside, color=BLUE, alpha=0.18, linewidth=0, label=text)
    ax.axvline(result.estimate, color=INK, linewidth=0.9, linestyle=":", label=f"The fit, {result.estimate:.3g}")
    if levels := result.reference_levels:
        spr_levels(ax, levels["threshold"], levels["target"], vertical=True)
    ax.set(xlabel=_title(result), ylabel="Probability density", ylim=(0, None))
    return _finish(drawn, [ax], result)


@analysis_figure(LikelihoodProfile, "results")
def results(result: LikelihoodProfile) -> Figure:
    table, stock = result.table(), result.fit.stock
    titles = {name: (series_title(stock, name), series_units(stock)[name]) for name in ("sspr_3yr", "ssb", "f_mean")}
    titles["abundance"] = ("Total numbers", stock.units.numbers)
    drawn, axes = panels(len(titles), 2, sharex=True, xlabel=_title(result))
    for ax, (name, (title, unit)) in zip(axes, titles.items(), strict=True):
        ax.plot(table["value"], table[name], "o-", color=BLUE, markersize=2.5, linewidth=1.3)
        ends = np.where(np.isnan(result.interval), table["value"].iloc[[0, -1]], result.interval)
        ax.axvspan(*ends, color=BLUE, alpha=0.1, linewidth=0, label=f"{100 * result.level:g}% interval")
        ax.set(title=label(f"{title}, {stock.last_year}"), ylabel=label(unit))
        from_zero(ax, table[name])
    return _finish(drawn, axes, result)
