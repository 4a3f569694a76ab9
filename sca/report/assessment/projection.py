"""Projected paths and risks under each catch option."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.assessment.fit import SCALE_UNKNOWN, series_names
from sca.management.projection.results import Projection
from sca.report.assessment.fit_style import from_zero, mark, series_title, span_years, spr_levels
from sca.report.drawing.style import BLUE, GREY, INK, band, label, legend, line_styles, panels, stamp
from sca.report.plot import figure

_TITLES = {"catch": "Directed landings", "bycatch": "Other fleets' landings", "dead_discards": "Dead discards"}
_YEARS_BEFORE = 15


def _title(result: Projection, name: str) -> str:
    return _TITLES.get(name) or series_title(result.fit.stock, name)


def _finish(drawn: Figure, result: Projection, title: str | None = None) -> Figure:
    legend(drawn, title=title)
    if result.warning:
        stamp(drawn, result.warning)
    if result.fit.scale_is_unknown:
        stamp(drawn, SCALE_UNKNOWN)
    return mark(drawn, result.fit)


def _past(ax: Axes, result: Projection, name: str) -> np.ndarray:
    """The fitted years that lead up to the projection, and any level that applies."""
    fit, years = result.fit, result.fit.years[-_YEARS_BEFORE:]
    values = fit.values(name)[0] if name in series_names(fit.stock) else np.full(len(years), np.nan)
    values = (result.past_catch if name == "catch" else values)[-_YEARS_BEFORE:]
    if np.isfinite(values).any():
        ax.plot(years, values, color=INK, linewidth=1.4, label="Fitted")
    if name.startswith("sspr"):
        spr_levels(ax, fit.stock.reporting.spr_threshold, fit.stock.reporting.spr_target)
    if name == "ssb" and result.settings.ssb_limit:
        ax.axhline(result.settings.ssb_limit, color=GREY, linestyle=":", label="SSB limit")
    span_years(ax, np.append(years, result.years))
    return values


def _styles(result: Projection) -> dict[str, dict[str, Any]]:
    styles = line_styles(result.options, markers=len(result.years) <= 15)
    return {option: style | {"label": label(option)} for option, style in styles.items()}


@figure(Projection, "options")
def options(result: Projection) -> Figure:
    drawn, axes = panels(4, 2, sharex=True, xlabel="Year")
    for ax, name in zip(axes, ("catch", "ssb", "f_mean", "sspr"), strict=True):
        table, past = result.series(name), _past(ax, result, name)
        for option, style in _styles(result).items():
            ax.plot(result.years, table.loc[option, "median"], **style)
        unit = result.units[name]
        ax.set(title=f"{_title(result, name)}: median", ylabel=label(unit))
        from_zero(ax, np.append(past, table["median"]))
    return _finish(drawn, result)


@figure(Projection, "fans")
def fans(result: Projection, series: str = "ssb") -> Figure:
    table = result.series(series)
    ylabel = label(f"{_title(result, series)} ({result.units[series]})")
    drawn, axes = panels(len(result.options), sharex=True, sharey=True, xlabel="Year", ylabel=ylabel)
    for ax, option in zip(axes, result.options, strict=True):
        past, part = _past(ax, result, series), table.loc[option]
        band(ax, result.years, part["median"], part["lower"], part["upper"], label="Median, with 50% and 95% limits")
        ax.fill_between(result.years, part["lower_quartile"], part["upper_quartile"], color=BLUE, alpha=0.25, lw=0)
        ax.set_title(label(option))
    from_zero(axes[0], np.append(past, table["median"]), table["upper"])
    return _finish(drawn, result)


@figure(Projection, "landings")
def landings(result: Projection) -> Figure:
    return fans(result, "catch")


@figure(Projection, "risks")
def risks(result: Projection) -> Figure:
    table, stock = result.risks(), result.fit.stock
    titles = {
        "sspr_below_threshold": f"Annual sSPR below the threshold, {stock.reporting.spr_threshold:g}",
        "sspr_below_target": f"Annual sSPR below the target, {stock.reporting.spr_target:g}",
        "ssb_below_last_fitted": f"SSB below that of {stock.last_year}",
    }
    titles |= {"ssb_below_limit": "SSB below its limit"} if "ssb_below_limit" in table else {}
    titles |= {"target_out_of_reach": "Target out of reach"} if len(titles) < 4 else {}
    drawn, axes = panels(len(titles), 2, sharex=True, sharey=True, xlabel="Year", ylabel="Chance")
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        for option, style in _styles(result).items():
            ax.plot(result.years, table.loc[option, column], **style)
        ax.set(title=title, ylim=(-0.03, 1.03))
        span_years(ax, result.years)
    return _finish(drawn, result)
