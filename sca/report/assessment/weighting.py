"""Reweighting, and the weighting grid."""

from matplotlib.figure import Figure

from sca.diagnostics.refits.reweighting import Reweighting
from sca.diagnostics.refits.weighting_grid import WeightingGrid
from sca.diagnostics.shared.side_by_side import HEADLINES
from sca.report.assessment.fit_style import component_title, spr_levels
from sca.report.assessment.overlays import (
    Series,
    Styles,
    analysis_figure,
    finish,
    mark_row,
    overlay,
    rows_axis,
    rows_height,
    series_panels,
)
from sca.report.drawing.style import BLUE, GREY, INK, LIGHT_GREY, RED, band, label, legend, panels


@analysis_figure(Reweighting, "weights")
def weights(result: Reweighting) -> Figure:
    table = result.tables()["reweighting"]
    drawn, (left, right) = panels(2, sharey=True, height=rows_height(len(table)))
    rows = rows_axis(left, [component_title(result.fit, name) for name in table["component"]])
    for ax, before, after in ((left, "sdsr_before", "sdsr_after"), (right, "old", "final")):
        ax.hlines(rows, table[before], table[after], color=LIGHT_GREY, linewidth=1.5)
        ax.plot(table[before], rows, "o", color=GREY, mfc="white", markersize=6, label="Before")
        ax.plot(table[after], rows, "o", color=BLUE, markersize=4, label="After")
    left.plot(table["sdsr_limit"], rows, "|", color=RED, markersize=11, mew=1.4, label="SDSR limit")
    for ax in (left, right):
        ax.set_xlim(0, 1.06 * ax.dataLim.x1)
    left.set_xlabel("SDSR")
    right.set_xlabel(
        "Multiplier of "
        + " or ".join(dict.fromkeys(table["multiplies"].replace({"cv": "CV", "sample_size": "sample size"})))
    )
    legend(drawn)
    return drawn


@analysis_figure(Reweighting, "series")
def reweighted(result: Reweighting, series: Series = HEADLINES) -> Figure:
    drawn, axes = series_panels(result.fit, series)
    for name, ax in axes.items() if result.final is not result.fit else ():
        table = result.final.series(name)
        text = "Reweighted" + ", but NOT SETTLED" * (not result.settled)
        band(ax, table.index, table["estimate"], table["lower"], table["upper"], BLUE, label=text)
    return finish(drawn, result.fit, axes)


@analysis_figure(WeightingGrid, "ranking")
def ranking(result: WeightingGrid) -> Figure:
    table, choices = result.ranking, result.fit.stock.reporting
    drawn, (left, right) = panels(2, sharey=True, height=min(1.2 + 0.17 * len(table), 40))
    names = [
        result.refits[run - 1].name + " (base)" * base for run, base in zip(table["run"], table["is_base"], strict=True)
    ]
    rows = rows_axis(left, names)
    left.set_ylabel("Run: " + label(", ".join(result.hypotheses)))
    for ax, column in ((left, "total_rss"), (right, "sspr_3yr")):
        for chosen, text, style in (
            (table["passes"], "Passes the screens", {"color": BLUE}),
            (table["screened_out_by"] != "", "Screened out", {"color": GREY, "mfc": "white"}),
            (table["is_base"], "Base weights", {"color": INK, "mfc": "none", "markersize": 9}),
        ):
            if chosen.any():
                ax.plot(table[column][chosen], rows[chosen], "o", label=text, **({"markersize": 4.5} | style))
        for row in rows[table["rank"].isna()]:
            mark_row(ax, row, table["status"][row])
    if table["total_rss"].max() > 20 * table["total_rss"].min() > 0:
        left.set_xscale("log")
    else:
        left.set_xlim(0, None)
    left.set_xlabel("Total RSS")
    right.set(xlabel=f"3-year mean sSPR in {result.fit.stock.last_year}", xlim=(0, 1.02))
    spr_levels(right, choices.spr_threshold, choices.spr_target, vertical=True)
    legend(drawn)
    return drawn


@analysis_figure(WeightingGrid, "series")
def grid_series(result: WeightingGrid, series: Series = HEADLINES) -> Figure:
    """Only the runs that pass the screens, as a degenerate one would set the scale."""
    passing = [result.refits[run - 1] for run in result.ranking["run"][result.ranking["passes"]]]
    style = {"color": BLUE, "alpha": 0.4, "linewidth": 0.8, "label": f"The {len(passing)} runs that pass the screens"}
    styles: Styles = dict.fromkeys((refit.name for refit in passing), style)
    return overlay(result.fit, passing, styles, series)[0]
