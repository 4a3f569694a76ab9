"""Figures of how a model fits: the residual matrix, returns by period, and the ranking of candidates."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.report.drawing.style import BLUE, GREY, INK, RED, label, legend, new_figure, panels, year_axis
from sca.report.plot import figure
from sca.report.tag_cells import of_cohorts, shade_residuals
from sca.report.tagging.common import CRITERIA, marked, time_axis, time_title, times
from sca.tagging import Comparison, Fit
from sca.tagging.multinomial import pearson

MOST_PANELS = 12
MOST_MODELS_DRAWN = 30


def _cells(result: Fit | Comparison) -> pd.DataFrame:
    table = (result.best if isinstance(result, Comparison) else result).residuals()
    return table[table["fate"] != "never seen"]


def _panel_names(cells: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Each cell's panel, named by its fate and by those of `keys` that tell tags apart."""
    tags = cells["data"] == "tags"
    names = cells["fate"].where(tags, "Telemetry, found " + cells["fate"])
    names = names.replace({"harvest": "Harvested", "release": "Released"})
    for key in keys:
        if cells.loc[tags, key].nunique() > 1:
            names = names.mask(
                tags, names + (", tagged at age " if key == "release_age" else ", ") + cells[key].astype(str)
            )
    return names


@figure(Comparison, "residuals")
@figure(Fit, "residuals")
def residuals(result: Fit | Comparison, group: str | None = None, age: Any = None) -> Figure:
    """Pearson residuals by release and recovery period. If panels would be too many, groups, then ages, are summed."""
    cells, study = _cells(result), result.study
    cells = of_cohorts(cells, group, age)
    choices = (_panel_names(cells, keys) for keys in (["group", "release_age"], ["release_age"], []))
    names = next(each for each in choices if each.nunique() <= MOST_PANELS)
    position, x = {period: index for index, period in enumerate(study.periods)}, times(study.periods)
    half = (x[1] - x[0]) / 2 if len(x) > 1 else 0.5
    title, count = time_title(study).lower(), names.nunique()
    drawing, axes = panels(
        count, min(count, 2), sharex=True, sharey=True, xlabel=f"Recovery {title}", ylabel=f"Release {title}",
        height=4.6 if count == 1 else 0.7 + (2.9 if count <= 4 else 2.2) * ((count + 1) // 2),
    )  # fmt: skip
    for ax, (name, rows) in zip(axes, cells.groupby(names, sort=False), strict=True):
        sums = rows.groupby([rows[key].map(position) for key in ("release_period", "recovery_period")])
        totals = sums[["observed", "expected"]].sum()
        matrix = np.full((len(x), len(x)), np.nan)
        at = tuple(totals.index.get_level_values(level).to_numpy(int) for level in (0, 1))
        matrix[at] = pearson(totals["observed"].to_numpy(), totals["expected"].to_numpy())
        edges = np.r_[x - half, x[-1] + half]
        shades = shade_residuals(ax, edges, matrix)
        if len(x) <= (14 if count == 1 else 9):
            for row, column in zip(*at, strict=True):
                ax.text(x[column], x[row], f"{matrix[row, column]:z.1f}", ha="center", va="center", size=7, color=INK)
        ax.set(title=label(name), ylim=(edges[-1], edges[0]))
        ax.grid(False)
        time_axis(ax, study)
        if isinstance(study.periods[0], str) and np.ptp(x) < 2:
            ax.set_yticks(ax.get_xticks(), [str(study.periods[np.abs(x - tick).argmin()]) for tick in ax.get_xticks()])
        else:
            year_axis(ax, None, "y")
    drawing.colorbar(shades, ax=axes, label="Pearson residual", extend="both")
    return marked(drawing, result, study)


@figure(Comparison, "returns")
@figure(Fit, "returns")
def returns(result: Fit | Comparison) -> Figure:
    """Observed and expected numbers in each period, summed over cohorts."""
    cells = _cells(result)
    names = next(
        each for each in (_panel_names(cells, ["group"]), _panel_names(cells, [])) if each.nunique() <= MOST_PANELS
    )
    drawing, axes = panels(names.nunique(), sharex=True, xlabel=time_title(result.study), ylabel="Fish")
    for ax, (name, rows) in zip(axes, cells.groupby(names, sort=False), strict=True):
        totals = rows.groupby(times(rows["recovery_period"]))[["observed", "expected"]].sum()
        totals = totals.reindex(times(result.study.periods))
        ax.plot(totals.index, totals["expected"], color=BLUE, label="Expected")
        ax.plot(totals.index, totals["observed"], "o", color=INK, markersize=3, label="Observed", clip_on=False)
        ax.set(title=label(name), ylim=(0, None))
        time_axis(ax, result.study)
    legend(drawing)
    return marked(drawing, result, result.study)


@figure(Comparison, "models")
def models(result: Comparison) -> Figure:
    table = result.table().head(MOST_MODELS_DRAWN)
    drawing, (left, right) = new_figure(1, 2, height=1.3 + 0.25 * len(table), sharey=True)
    rows = np.arange(len(table))
    left.barh(rows, table["delta"], color=GREY, height=0.6)
    right.barh(rows, table["weight"], color=BLUE, height=0.6)
    for row, status in enumerate(table["status"]):
        if status != "converged":
            left.text(0, row, f" {status}", va="center", size=8, color=RED)
    left.set_yticks(rows, list(map(label, table.index)))
    left.set(xlabel=f"{CRITERIA[result.criterion]} above the best", ylim=(len(table) - 0.5, -0.5), xlim=(0, None))
    right.set(xlabel="Weight", xlim=(0, 1))
    for ax in (left, right):
        ax.grid(False, axis="y")
    return marked(drawing, result, result.study)
