"""Tag returns inside an assessment: observed against expected, and their residuals.

In each figure, `group` and `age` pick the cohorts of one group, or of one age at release.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sca.assessment.fit import Fit
from sca.model.observations.tag_returns.fit import TagReturnFit
from sca.report.drawing.style import BLUE, INK, colour_bar, label, legend, panels, year_axis
from sca.report.plot import NothingToDraw
from sca.report.shared.axes import from_zero, span_years
from sca.report.shared.components import fits_of_class
from sca.report.shared.registering import fit_figure
from sca.report.tag_cells import of_cohorts, shade_residuals
from sca.stock.settings.tag_returns import TAG_RETURNS
from sca.tagging.kernels.multinomial import pearson

_FATE_TITLES = {"harvest": "Harvested", "release": "Caught and released"}
_MOST_PANELS = 12
# One return where next to none is expected has a vast residual, which would hide every pattern.
_LEAST_EXPECTED = 0.5
_COUNTS = ["observed", "expected"]


@fit_figure(
    "tag_returns",
    "Fit to tag returns",
    "The tags reported in each year, summed over cohorts. A run of years above or below the line means that the tags"
    " and the other data disagree about F, or that the reporting rate changed.",
)
def tag_returns(fit: Fit, group: str | None = None, age: int | None = None) -> Figure:
    cells = _cells(fit, group, age)
    cells = _split_panels(cells, cells["group"])
    years = cells["recovery_year"]
    figure, axes = _observed_and_expected(cells, years, "Year of recovery")
    for ax in axes:
        span_years(ax, [years.min(), years.max()], None)
    return figure


@fit_figure(
    "tag_returns_at_large",
    "Tag returns by time at large",
    "Too many returns in the year of release mean that the tagged fish had not yet mixed with the rest. Too few in"
    " later years suggest tag shedding, emigration or a higher natural mortality.",
)
def tag_returns_at_large(fit: Fit, group: str | None = None, age: int | None = None) -> Figure:
    cells = _cells(fit, group, age)
    cells = _split_panels(cells, "tagged at age " + cells["release_age"].astype(str))
    years_at_large = cells["recovery_year"] - cells["release_year"]
    figure, axes = _observed_and_expected(cells, years_at_large, "Years since release")
    for ax in axes:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@fit_figure(
    "tag_residuals",
    "Residuals of tag returns",
    "Pearson residuals of the returns summed over groups and ages at release, scaled for overdispersion. A row of one"
    " sign suggests unusual tagging mortality in that cohort, a column unusual reporting in that year, and a diagonal"
    " incomplete mixing or emigration. A cell in which under half a tag is expected is merged into the one to its"
    " left.",
)
def tag_residuals(fit: Fit, group: str | None = None, age: int | None = None) -> Figure:
    cells = _cells(fit, group, age)
    assert fit.stock.tag_returns is not None
    first_year, last_year = cells["release_year"].min(), cells["recovery_year"].max()
    edges = np.arange(first_year, last_year + 2) - 0.5
    count = cells["panel"].nunique()
    figure, axes = panels(
        count, count, sharex=True, sharey=True, xlabel="Year of recovery", ylabel="Year of release", height=3.6
    )
    for ax, (title, panel_cells) in zip(axes, cells.groupby("panel", sort=False), strict=True):
        residuals = _residual_matrix(panel_cells, first_year, last_year)
        shades = shade_residuals(ax, edges, residuals / np.sqrt(fit.stock.tag_returns.overdispersion))
        ax.set(title=title, ylim=(cells["release_year"].max() + 0.5, edges[0]))
        ax.grid(False)
        year_axis(ax, None)
        year_axis(ax, None, "y")
    colour_bar(shades, axes, label="Pearson residual", extend="both")
    return figure


def _cells(fit: Fit, group: str | None, age: int | None) -> pd.DataFrame:
    """The returns by cohort, year and fate, with the title of their panel in a column `panel`."""
    returns = fits_of_class(fit, TagReturnFit).get(TAG_RETURNS)
    if returns is None:
        raise NothingToDraw(f"{fit.name} has no tag returns to draw.")
    cells = returns.table().dropna(subset="recovery_year").astype({"recovery_year": int})
    cells = of_cohorts(cells, group, age)
    return cells.assign(panel=cells["fate"].map(_FATE_TITLES))


def _split_panels(cells: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Split each panel by these names, unless there is only one name or there would be too many panels."""
    titles = cells["panel"] + ", " + names
    if names.nunique() > 1 and titles.nunique() <= _MOST_PANELS:
        return cells.assign(panel=titles)
    return cells


def _observed_and_expected(cells: pd.DataFrame, x: pd.Series, xlabel: str) -> tuple[Figure, list[Axes]]:
    """The returns in each panel, summed over the cells that share a value of `x`."""
    count = cells["panel"].nunique()
    figure, axes = panels(count, min(count, 2), sharex=True, xlabel=xlabel, ylabel="Tags returned")
    for ax, (title, panel_cells) in zip(axes, cells.groupby("panel", sort=False), strict=True):
        totals = panel_cells.groupby(x)[_COUNTS].sum().reindex(range(x.min(), x.max() + 1))
        ax.plot(totals.index, totals["expected"], ".-", color=BLUE, markersize=2, label="Expected")
        ax.plot(totals.index, totals["observed"], "o", color=INK, mfc="white", ms=3.4, label="Observed", clip_on=False)
        ax.set_title(label(str(title)))
        from_zero(ax, totals.to_numpy())
    legend(figure)
    return figure, axes


def _residual_matrix(cells: pd.DataFrame, first_year: int, last_year: int) -> np.ndarray:
    """Pearson residuals, with a row for each year of release and a column for each year of recovery."""
    n_years = last_year - first_year + 1
    matrix = np.full((n_years, n_years), np.nan)
    for row, released_together in cells.groupby(cells["release_year"] - first_year):
        column = released_together["recovery_year"] - first_year
        totals = _merge_sparse_years(released_together.groupby(column)[_COUNTS].sum())
        matrix[row, totals.index] = pearson(totals["observed"].to_numpy(), totals["expected"].to_numpy())
    return matrix


def _merge_sparse_years(totals: pd.DataFrame) -> pd.DataFrame:
    """Working back from the last year, add each year in which too few tags are expected to the year before."""
    counts = totals.to_numpy(copy=True)
    kept = np.ones(len(totals), bool)
    for year in range(len(totals) - 1, 0, -1):
        _, expected = counts[year]
        if expected < _LEAST_EXPECTED:
            counts[year - 1] += counts[year]
            kept[year] = False
    return pd.DataFrame(counts[kept], totals.index[kept], _COUNTS)
