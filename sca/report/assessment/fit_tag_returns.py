"""Tag returns inside an assessment: observed against expected, and the residual matrix."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sca.assessment.fit import Fit
from sca.report.assessment.fit_style import NothingToDraw, fit_figure, from_zero, span_years
from sca.report.drawing.style import BLUE, INK, label, legend, panels, year_axis
from sca.report.tag_cells import of_cohorts, shade_residuals
from sca.tagging.multinomial import pearson

_FATES = {"harvest": "Harvested", "release": "Caught and released"}
_MOST_PANELS = 12
# One return where next to none is expected has a vast residual, which would hide every pattern.
_LEAST_EXPECTED = 0.5
_NUMBERS = ["observed", "expected"]


def _cells(fit: Fit, group: str | None, age: int | None) -> pd.DataFrame:
    if fit.tag_fit is None:
        raise NothingToDraw(f"{fit.name} has no tag returns to draw.")
    cells = fit.tag_fit.table().dropna(subset="recovery_year").astype({"recovery_year": int})
    cells = of_cohorts(cells, group, age)
    return cells.assign(panel=cells["fate"].map(_FATES))


def _split(cells: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """With a panel for each of these names too, unless there is one or there would be too many."""
    split = cells["panel"] + ", " + names
    return cells.assign(panel=split) if names.nunique() > 1 and split.nunique() <= _MOST_PANELS else cells


def _observed_and_expected(cells: pd.DataFrame, across: pd.Series, title: str) -> Figure:
    count = cells["panel"].nunique()
    figure, axes = panels(count, min(count, 2), sharex=True, xlabel=title, ylabel="Tags returned")
    for ax, (name, rows) in zip(axes, cells.groupby("panel", sort=False), strict=True):
        totals = rows.groupby(across)[_NUMBERS].sum().reindex(range(across.min(), across.max() + 1))
        ax.plot(totals.index, totals["expected"], ".-", color=BLUE, markersize=2, label="Expected")
        ax.plot(totals.index, totals["observed"], "o", color=INK, mfc="white", ms=3.4, label="Observed", clip_on=False)
        ax.set_title(label(str(name)))
        from_zero(ax, totals.to_numpy())
    legend(figure)
    return figure


@fit_figure("tag_returns")
def tag_returns(fit: Fit, group: str | None = None, age: int | None = None) -> Figure:
    """`group` and `age` pick the cohorts of one group, or of one age at release."""
    cells = _cells(fit, group, age)
    years = cells["recovery_year"]
    figure = _observed_and_expected(_split(cells, cells["group"]), years, "Year of recovery")
    for ax in figure.axes:
        span_years(ax, [years.min(), years.max()], None)
    return figure


@fit_figure("tag_returns_at_large")
def tag_returns_at_large(fit: Fit, group: str | None = None, age: int | None = None) -> Figure:
    cells = _cells(fit, group, age)
    cells = _split(cells, "tagged at age " + cells["release_age"].astype(str))
    figure = _observed_and_expected(cells, cells["recovery_year"] - cells["release_year"], "Years since release")
    for ax in figure.axes:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@fit_figure("tag_residuals")
def tag_residuals(fit: Fit, group: str | None = None, age: int | None = None) -> Figure:
    cells = _cells(fit, group, age)
    assert fit.stock.tag_returns is not None
    first, last, count = cells["release_year"].min(), cells["recovery_year"].max(), cells["panel"].nunique()
    figure, axes = panels(
        count, count, sharex=True, sharey=True, xlabel="Year of recovery", ylabel="Year of release", height=3.6
    )
    edges = np.arange(first, last + 2) - 0.5
    for ax, (name, rows) in zip(axes, cells.groupby("panel", sort=False), strict=True):
        matrix = np.full((len(edges) - 1, len(edges) - 1), np.nan)
        for released, row in rows.groupby(rows["release_year"] - first):
            totals = _merged(row.groupby(row["recovery_year"] - first)[_NUMBERS].sum())
            matrix[released, totals.index] = pearson(*totals.to_numpy().T)
        matrix /= np.sqrt(fit.stock.tag_returns.overdispersion)
        shades = shade_residuals(ax, edges, matrix)
        ax.set(title=name, ylim=(cells["release_year"].max() + 0.5, edges[0]))
        ax.grid(False)
        year_axis(ax, None)
        year_axis(ax, None, "y")
    figure.colorbar(shades, ax=axes, label="Pearson residual", extend="both")
    return figure


def _merged(totals: pd.DataFrame) -> pd.DataFrame:
    """From the last year back, each year that expects too few joins the one before."""
    numbers, kept = totals.to_numpy(copy=True), np.ones(len(totals), bool)
    for year in range(len(totals) - 1, 0, -1):
        if numbers[year, 1] < _LEAST_EXPECTED:
            numbers[year - 1] += numbers[year]
            kept[year] = False
    return pd.DataFrame(numbers[kept], totals.index[kept])
