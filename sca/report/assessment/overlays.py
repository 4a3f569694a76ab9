"""What the figures of refits share: runs drawn over the base fit, and the marks of those that failed."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.assessment.fit import Fit, series_units
from sca.assessment.intervals import limits
from sca.diagnostics.shared.refitting import Refit
from sca.diagnostics.shared.side_by_side import HEADLINES
from sca.estimation.health import listing
from sca.model.series import SHARES
from sca.report.assessment.fit_style import Draw, from_zero, mark, series_title, span_years, spr_levels
from sca.report.drawing.style import INK, RED, band, label, legend, line_styles, name_ticks, panels, stamp
from sca.report.plot import figure

Styles = dict[str, dict[str, Any]]
Series = str | Sequence[str]
THIN: dict[str, Any] = {"linewidth": 1.1}


def analysis_figure(result_class: type, kind: str) -> Callable[[Draw], Draw]:
    """Register a figure, marked with the stock's note, the base fit's failure and the names of failed refits."""

    def register(draw: Draw) -> Draw:
        @wraps(draw)
        def marked(result: Any, **options: Any) -> Figure:
            drawn = draw(result, **options)
            if failed := [refit.name for refit in getattr(result, "refits", ()) if not refit.converged]:
                stamp(drawn, f"NOT CONVERGED, and not drawn: {listing(failed, 6)}")
            return mark(drawn, result.fit)

        return figure(result_class, kind)(marked)

    return register


def named_styles(fit: Fit, refits: Sequence[Refit]) -> Styles:
    """A run without one index or fleet takes its colour."""
    own = [f"without {name}" for name in (*fit.stock.fleets, *fit.stock.indices)]
    names = [refit.name for refit in refits]
    styles = line_styles([*own, *names] if set(own) & set(names) else names)
    return {name: styles[name] | {"label": label(name)} for name in names}


def ordered_styles(refits: Sequence[Refit], prefix: str) -> Styles:
    """For runs that form a sequence. Each line ends in a dot."""
    shades = colormaps["viridis"](np.linspace(0.1, 0.85, len(refits)))
    return {
        refit.name: {
            "color": shade,
            "label": label(prefix + refit.name),
            "marker": "o",
            "markersize": 4,
            "markevery": [-1],
        }
        for refit, shade in zip(refits, shades, strict=True)
    }


def series_panels(fit: Fit, series: Series = HEADLINES, base_label: str = "Base fit") -> tuple[Figure, dict[str, Axes]]:
    """A panel for each series, holding the base fit and its interval."""
    names, units = [series] if isinstance(series, str) else list(series), series_units(fit.stock)
    drawn, axes = panels(len(names), 2, sharex=True, xlabel="Year")
    for ax, name in zip(axes, names, strict=True):
        estimate, se = fit.values(name)
        lower, upper = limits(estimate, se, name in SHARES)
        band(ax, fit.years, estimate, lower, upper, INK, label=f"{base_label}, with 95% limits", zorder=3)
        ax.set(title=label(series_title(fit.stock, name)), ylabel=label(units[name]))
        span_years(ax, fit.years)
    return drawn, dict(zip(names, axes, strict=True))


def finish(drawn: Figure, fit: Fit, axes: dict[str, Axes]) -> Figure:
    for name, ax in axes.items():
        from_zero(ax, np.concatenate([line.get_ydata() for line in ax.lines]), limits(*fit.values(name))[1])
        if name in SHARES:
            ax.set_ylim(0, 1.02)
        if name.startswith("sspr"):
            spr_levels(ax, fit.stock.reporting.spr_threshold, fit.stock.reporting.spr_target)
    legend(drawn)
    return drawn


def overlay(
    fit: Fit, refits: Sequence[Refit], styles: Styles, series: Series = HEADLINES
) -> tuple[Figure, dict[str, Axes]]:
    drawn, axes = series_panels(fit, series)
    for name, ax in axes.items():
        for refit in refits:
            if refit.fit is not None and refit.converged:
                ax.plot(refit.fit.years, refit.fit.values(name)[0], **(THIN | styles[refit.name]))
    return finish(drawn, fit, axes), axes


def rows_axis(ax: Axes, names: Sequence[str]) -> np.ndarray:
    """A named row for each item, from the top down."""
    places = np.arange(len(names))
    name_ticks(ax, "y", places, [label(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    return places


def mark_row(ax: Axes, row: int, text: str) -> None:
    """Say why a row has no point, on a ground that hides any line behind it."""
    ground = {"facecolor": "white", "linewidth": 0, "pad": 1}
    ax.text(0.02, row, text, color=RED, fontsize=8, va="center", transform=ax.get_yaxis_transform(), bbox=ground)


def rows_height(count: int) -> float:
    return min(1.2 + 0.22 * count, 40.0)
