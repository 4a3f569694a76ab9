"""The bootstrap and the self-test."""

import numpy as np
from matplotlib.figure import Figure

from sca.diagnostics.shared.replicates import Replicates
from sca.diagnostics.shared.side_by_side import HEADLINES
from sca.diagnostics.uncertainty.bootstrap import Bootstrap
from sca.diagnostics.uncertainty.self_test import SimulationSelfTest
from sca.report.assessment.fit_style import NothingToDraw, series_title, span_years, spr_levels, zero_line
from sca.report.assessment.overlays import Series, analysis_figure, finish, series_panels
from sca.report.drawing.style import BLUE, GREY, INK, band, label, legend, new_figure, panels, stamp


def _counted(drawn: Figure, replicates: Replicates) -> Figure:
    used, failed = len(replicates.numbers), len(replicates.failures)
    if failed:
        stamp(drawn, f"NOT CONVERGED, and left out: {failed:,} of {used + failed:,} replicates")
    else:
        stamp(drawn, f"{used:,} replicates.", alarm=False)
    return drawn


@analysis_figure(Bootstrap, "series")
def intervals(result: Bootstrap, series: Series = HEADLINES) -> Figure:
    drawn, axes = series_panels(result.fit, series)
    for name, ax in axes.items():
        rows = result.series[result.series["series"] == name]
        band(ax, rows["year"], rows["median"], rows["lower"], rows["upper"], label="Bootstrap median, with 95% limits")
    return _counted(finish(drawn, result.fit, axes), result.replicates)


@analysis_figure(Bootstrap, "status")
def status(result: Bootstrap) -> Figure:
    standing = result.fit.status()
    draws = result.replicates.draws(standing.series).iloc[:, -1]
    if draws.empty:
        raise NothingToDraw("No replicate converged.")
    drawn, ax = new_figure()
    ax.hist(draws, int(np.clip(np.sqrt(len(draws)) * 1.5, 8, 60)), color=BLUE, alpha=0.6, label="Bootstrap estimates")
    ax.axvline(standing.estimate, color=INK, linewidth=1.1, linestyle=":", label=f"The fit, {standing.estimate:.3f}")
    spr_levels(ax, standing.threshold, standing.target, vertical=True)
    ax.set(xlabel=f"{series_title(result.fit.stock, standing.series)} in {standing.year}", ylabel="Replicates")
    legend(drawn)
    return _counted(drawn, result.replicates)


def _by_series(result: SimulationSelfTest, columns: list[str], ylabel: str, text: str) -> tuple[Figure, list]:
    drawn, axes = panels(len(HEADLINES), 2, sharex=True, xlabel="Year", ylabel=ylabel)
    for ax, name in zip(axes, HEADLINES, strict=True):
        rows = result.series[result.series["series"] == name]
        band(ax, rows["year"], *(100 * rows[column] for column in columns), label=text)
        ax.set_title(label(series_title(result.fit.stock, name)))
        span_years(ax, result.fit.years)
    return drawn, axes


@analysis_figure(SimulationSelfTest, "errors")
def errors(result: SimulationSelfTest) -> Figure:
    drawn, axes = _by_series(
        result, ["bias", "lower", "upper"], "Error of the estimate (%)", "Median, with 95% of replicates"
    )
    for ax in axes:
        zero_line(ax)
    legend(drawn)
    return _counted(drawn, result.replicates)


@analysis_figure(SimulationSelfTest, "coverage")
def coverage(result: SimulationSelfTest) -> Figure:
    drawn, axes = _by_series(result, ["coverage"], "Intervals that hold the truth (%)", "Coverage of 95% intervals")
    spread = 196 * np.sqrt(0.95 * 0.05 / max(len(result.replicates.numbers), 1))
    for ax in axes:
        ax.axhspan(95 - spread, min(95 + spread, 100), color=GREY, alpha=0.2, linewidth=0, label="Expected by chance")
        ax.set_ylim(min(ax.get_ylim()[0], 75), 100.5)
    legend(drawn)
    return _counted(drawn, result.replicates)
