"""Per-recruit and equilibrium curves, and the stock's path against a reference point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.assessment.fit import SCALE_UNKNOWN, Fit
from sca.management.reference_points.points import ReferencePoints
from sca.management.reference_points.search import spr_name
from sca.report.assessment.fit_style import NothingToDraw, from_zero, mark, series_title
from sca.report.drawing.style import BLUE, GREY, INK, RED, label, legend, line_styles, new_figure, panels, stamp
from sca.report.plot import figure


def _curves(result: ReferencePoints, titles: dict[str, str]) -> Figure:
    fit, curves = result.fit, result.curves()
    points = {name: result.point(name) for name in result.remarks}
    if not np.ptp(curves["f_mean"]) > 0:
        raise NothingToDraw(f"{fit.name} has no directed fishing, and so no curves.")
    if curves[list(titles)].isna().all(axis=None):
        raise NothingToDraw(f"The data do not determine these curves for {fit.name}.")
    drawn, axes = panels(len(titles), sharex=True, xlabel=f"{series_title(fit.stock, 'f_mean')} (per year)")
    for ax, (quantity, title) in zip(axes, titles.items(), strict=True):
        ax.plot(curves["f_mean"], curves[quantity], color=INK, linewidth=1.5)
        ax.axvline(fit.values("f_mean")[0][-1], color=GREY, linestyle=":", label=f"F in {fit.stock.last_year}")
        for name, style in line_styles(points, markers=True).items():
            f, value = points[name].loc["f_mean"], points[name].loc[quantity]
            if np.isfinite(f["estimate"]):
                ax.plot(f[["lower", "upper"]], [value["estimate"]] * 2, color=style["color"], linewidth=1)
                ax.plot([f["estimate"]] * 2, value[["lower", "upper"]], color=style["color"], linewidth=1)
                ax.plot(f["estimate"], value["estimate"], style["marker"], color=style["color"], ms=6, label=name)
        ax.set(title=title, ylabel=label(value["unit"]))
        ax.set_xlim(0, max(curves["f_mean"].max(), 1.05 * fit.values("f_mean")[0][-1]))
        from_zero(ax, curves[quantity], [point.loc[quantity, "upper"] for point in points.values()])
    legend(drawn, title="Points, with 95% limits" if fit.converged else None)
    return _marked(drawn, fit)


def _marked(drawn: Figure, fit: Fit) -> Figure:
    if fit.scale_is_unknown:
        stamp(drawn, SCALE_UNKNOWN)
    return mark(drawn, fit)


@figure(ReferencePoints, "per_recruit")
def per_recruit(result: ReferencePoints) -> Figure:
    return _curves(result, {"yield_per_recruit": "Yield per recruit", "spr": "Spawning potential ratio"})


@figure(ReferencePoints, "equilibrium")
def equilibrium(result: ReferencePoints) -> Figure:
    return _curves(result, {"yield": "Equilibrium yield", "ssb": "Equilibrium SSB"})


@figure(ReferencePoints, "kobe")
def kobe(result: ReferencePoints, point: str | None = None) -> Figure:
    """Against the target SPR, unless another point is named."""
    fit = result.fit
    point = point or spr_name(fit.stock.reporting.spr_target)
    at = result.point(point)
    if not at.loc["ssb", "estimate"] > 0:
        raise NothingToDraw(f"{point} has no SSB to compare with: {result.remarks[point]}.")
    ssb, f = (fit.values(name)[0] / at.loc[name, "estimate"] for name in ("ssb", "f_mean"))
    drawn, ax = new_figure(height=4.2)
    ax.plot(ssb, f, "o-", color=GREY, linewidth=0.8, markersize=2.8, label="Each year")
    ax.plot(ssb[0], f[0], "s", color=INK, mfc="white", label=str(fit.stock.first_year))
    ax.plot(at.loc["ssb_ratio", ["lower", "upper"]], [f[-1]] * 2, color=INK, linewidth=1.2)
    ax.plot([ssb[-1]] * 2, at.loc["f_ratio", ["lower", "upper"]], color=INK, linewidth=1.2)
    ax.plot(ssb[-1], f[-1], "o", color=INK, label=f"{fit.stock.last_year}{', with 95% limits' * fit.converged}")
    ax.set(xlabel=f"SSB / equilibrium SSB at {point}", ylabel=f"Mean F / {point}")
    ax.set_xlim(0, 1.08 * np.nanmax([1.2, *ssb, min(at.loc["ssb_ratio", "upper"], 2 * ssb.max())]))
    from_zero(ax, [1.2, *f], [at.loc["f_ratio", "upper"]])
    _quadrants(ax)
    legend(drawn)
    return _marked(drawn, fit)


def _quadrants(ax: Axes) -> None:
    """Blue stands in for the usual green, which many readers cannot tell from red."""
    right, top = ax.get_xlim()[1], ax.get_ylim()[1]
    for across, up, colour, text in (
        ((1, right), (0, 1), BLUE, "SSB above, F below"),
        ((0, 1), (0, 1), "#f0e442", "One on the wrong side"),
        ((1, right), (1, top), "#f0e442", None),
        ((0, 1), (1, top), RED, "SSB below, F above"),
    ):
        ax.fill_between(across, *up, color=colour, alpha=0.2, linewidth=0, zorder=0, label=text)
    ax.grid(False)
    for line in (ax.axhline, ax.axvline):
        line(1, color=GREY, linewidth=0.8)
