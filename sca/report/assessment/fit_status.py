"""Where the stock stands: sSPR against its threshold and target, and the leading series side by side."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.assessment.fit import SCALE_UNKNOWN, Fit, series_units
from sca.assessment.intervals import chance_below, limits
from sca.model.series import SHARES
from sca.report.assessment.fit_style import (
    SERIES_TITLES,
    NothingToDraw,
    age_span,
    fit_figure,
    from_zero,
    series_title,
    span_years,
    spr_levels,
)
from sca.report.drawing.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    RED,
    band,
    label,
    legend,
    new_figure,
    panels,
    stamp,
)

# Any but the fit's own blue.
EARLIER_COLOURS = PALETTE[1:5]


def draw_series(ax: Axes, fit: Fit, name: str, colour: str = BLUE, **line: Any) -> None:
    """The estimate with its 95% band, on an axis that starts at 0."""
    estimate, se = fit.values(name)
    lower, upper = limits(estimate, se, name in SHARES)
    band(ax, fit.years, estimate, lower, upper, colour, **line)
    from_zero(ax, estimate, upper)
    span_years(ax, fit.years)
    # Without these words, the least certain results would look exact.
    if fit.converged and np.isfinite(estimate).any() and not np.isfinite(upper).any():
        ax.text(0.5, 0.06, "Too uncertain for limits", transform=ax.transAxes, ha="center", color=RED)


def draw_earlier(ax: Axes, fit: Fit, name: str) -> bool:
    """The same series from the earlier assessments that the stock file lists. Returns whether there was any."""
    stated = {title: getattr(series, name, None) for title, series in fit.stock.analyses.earlier.items()}
    found = {title: series for title, series in stated.items() if series is not None}
    for number, (title, series) in enumerate(found.items()):
        style: dict[str, Any] = {"color": EARLIER_COLOURS[number % 4], "marker": "sD^v"[number % 4], "mfc": "white"}
        ax.plot(series.years, series.values[:, 0], "--", linewidth=1.1, markersize=3.2, label=label(title), **style)
        ax.set_ylim(0, max(ax.get_ylim()[1], 1.06 * np.nanmax(series.values)))
        span_years(ax, [min(ax.get_xlim()[0] + 1, series.years[0]), max(ax.get_xlim()[1] - 1, series.years[-1])])
    return bool(found)


def _with_limits(fit: Fit, text: str) -> str:
    return f"{text}, with 95% limits" if fit.converged else text


@fit_figure("status")
def status(fit: Fit) -> Figure:
    figure, ax = new_figure(height=3.7)
    now = fit.status()
    if now.series != "sspr":
        ax.plot(fit.years, fit.values("sspr")[0], "o-", color=GREY, linewidth=0.6, markersize=2.6, label="Annual")
    draw_series(
        ax, fit, now.series, linewidth=2, label=_with_limits(fit, SERIES_TITLES[now.series].removesuffix(" sSPR"))
    )
    draw_earlier(ax, fit, now.series)
    spr_levels(ax, now.threshold, now.target)
    ax.set(ylim=(0, 1.02), ylabel="Static SPR (proportion of unfished)")
    legend(figure)
    if fit.scale_is_unknown:
        stamp(figure, SCALE_UNKNOWN)
    return figure


@fit_figure("summary")
def summary(fit: Fit) -> Figure:
    now, units = fit.status(), series_units(fit.stock)
    figure, axes = panels(4, 2, sharex=True, xlabel="Year")
    for ax, name in zip(axes, ("ssb", "recruits", "f_mean", now.series), strict=True):
        draw_series(ax, fit, name, label=_with_limits(fit, "Estimate"))
        ax.set(title=series_title(fit.stock, name), ylabel=label(units[name]))
    spr_levels(axes[-1], now.threshold, now.target)
    axes[-1].set_ylim(0, 1.02)
    legend(figure)
    if fit.scale_is_unknown:
        stamp(figure, SCALE_UNKNOWN)
    return figure


@fit_figure("status_density")
def status_density(fit: Fit) -> Figure:
    now = fit.status()
    if fit.scale_is_unknown:
        raise NothingToDraw(f"{fit.name} has no status, and so no density of it. {now.reason}")
    if not (now.se > 0 and 0 < now.estimate < 1):
        raise NothingToDraw(f"{fit.name} has no standard error of sSPR, and so no density.")
    first, last = limits(now.estimate, 2.2 * now.se, is_share=True)
    edges = np.linspace(first, last, 241)
    spr = (edges[1:] + edges[:-1]) / 2
    density = np.diff([chance_below(now.estimate, now.se, edge) for edge in edges]) / np.diff(edges)
    figure, ax = new_figure(height=3.0)
    for low, high, colour, text, chance in (
        (0, now.threshold, RED, f"Below the threshold, {now.threshold:.2f}", now.chance_below_threshold),
        (now.threshold, now.target, ORANGE, "Between", now.chance_below_target - now.chance_below_threshold),
        (now.target, 1, BLUE, f"Above the target, {now.target:.2f}", 1 - now.chance_below_target),
    ):
        part = np.unique(np.clip(spr, low, high))
        text = f"{text}: {percent(chance)}"
        ax.fill_between(part, np.interp(part, spr, density, 0, 0), color=colour, alpha=0.35, linewidth=0, label=text)
    ax.plot(spr, density, color=INK, linewidth=1.3)
    shades = ax.get_legend_handles_labels()
    spr_levels(ax, now.threshold, now.target, vertical=True)
    ax.set_xlim(max(min(float(first), now.threshold - 0.05), 0), min(max(float(last), now.target + 0.05), 1))
    ax.set(xlabel=f"{SERIES_TITLES[now.series]} in {now.year} (proportion)", ylabel="Probability density")
    from_zero(ax, density)
    legend(figure, *shades)
    return figure


def percent(chance: float) -> str:
    """Never 0% or 100%: an approximation does not warrant certainty."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


@fit_figure("escapement")
def escapement(fit: Fit) -> Figure:
    figure, ax = new_figure()
    draw_series(ax, fit, "sesc", label=_with_limits(fit, "Static (one year's F)"))
    draw_series(ax, fit, "tesc", RED, linestyle="--", label=_with_limits(fit, "Transitional (one cohort's F)"))
    ax.set(ylim=(0, 1.02), ylabel=f"Escapement over {age_span(*fit.stock.escapement_ages)} (proportion)")
    legend(figure)
    return figure
