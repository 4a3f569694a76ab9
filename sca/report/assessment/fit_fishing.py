"""The estimated fishery: selectivity, and fishing mortality by fleet and by age."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sca.assessment.fit import Fit
from sca.estimation.estimate import Z_95
from sca.report.assessment.fit_status import draw_series
from sca.report.assessment.fit_style import NothingToDraw, fit_figure, sampler_colours
from sca.report.drawing.style import age_axis, band, label, new_figure, panels, year_axis

_BLOCK_STYLES = [("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"), ((0, (6, 2)), "v"), ((0, (1, 3)), "X")]
_KEY_ROW = 0.125  # The height of a row of a panel's key, as a share of the selectivity axis.


def _selectivity(fit: Fit, role: str) -> Figure:
    table = fit.selectivity()
    owners = [
        (str(owner), rows)
        for owner, rows in table[table["role"] == role].groupby("owner", sort=False)
        if role == "fleet" or (rows["age"].nunique() > 1 and fit.stock.indices[str(owner)].selectivity)
    ]
    if not owners:
        raise NothingToDraw(f"{fit.name} has no {role} with a selectivity curve.")
    columns = 1 if len(owners) == 1 else 2
    figure, axes = panels(len(owners), columns, sharey=True, xlabel="Age (years)", ylabel="Selectivity (proportion)")
    key_rows = 0
    for ax, (owner, rows) in zip(axes, owners, strict=True):
        blocks, colour = list(rows.groupby(["first_year", "last_year"])), sampler_colours(fit.stock)[owner]
        for number, ((first, last), block) in enumerate(blocks):
            ages, estimate, margin = block["age"], block["estimate"], Z_95 * block["se"].astype(float)
            text = f"{first}–{last}" if last > first else str(first)
            if len(blocks) > len(_BLOCK_STYLES):
                shade = colormaps["viridis"](0.9 * number / (len(blocks) - 1))
                named = number in (0, len(blocks) // 2, len(blocks) - 1)
                ax.plot(ages, estimate, color=shade, linewidth=0.9, label=text if named else None)
                continue
            dashes, marker = _BLOCK_STYLES[len(blocks) - 1 - number]
            newest = number == len(blocks) - 1
            lower, upper = np.maximum(estimate - margin, 0), np.minimum(estimate + margin, max(estimate.max(), 1))
            style: dict[str, Any] = {"ls": dashes, "marker": marker, "ms": 3.5, "mfc": colour if newest else "white"}
            band(ax, ages, estimate, lower if newest else None, upper, colour, lw=1.3, label=text, **style)
        if len(blocks) > 1:
            key_rows = max(key_rows, -(-len(ax.get_legend_handles_labels()[0]) // 3))
            ax.legend(loc="upper center", ncols=3, frameon=False, fontsize=7.5, borderpad=0, borderaxespad=0.1,
                      columnspacing=0.8, handletextpad=0.4, handlelength=2.4, labelspacing=0.2)  # fmt: skip
        ax.set(title=label(owner), xlim=(fit.ages[0] - 0.4, fit.ages[-1] + 0.4))
        age_axis(ax, plus=fit.ages[-1])
    # The keys lie in a strip above the curves, so that they cover none.
    top = max(max(rows["estimate"].max() for _, rows in owners), 1.0)
    if np.isfinite(top):
        axes[0].set_ylim(-0.02 * top, top * (1.06 + _KEY_ROW * key_rows))
        axes[0].set_yticks([tick for tick in MaxNLocator(2).tick_values(0, top) if tick <= top * (1 + 1e-9)])
    return figure


@fit_figure("selectivity")
def selectivity(fit: Fit) -> Figure:
    return _selectivity(fit, "fleet")


@fit_figure("index_selectivity")
def index_selectivity(fit: Fit) -> Figure:
    return _selectivity(fit, "index")


@fit_figure("f_by_fleet")
def f_by_fleet(fit: Fit) -> Figure:
    colours = sampler_colours(fit.stock)
    figure, axes = panels(len(fit.stock.fleets), sharex=True, xlabel="Year", ylabel="Full F (per year)")
    for ax, fleet in zip(axes, fit.stock.fleets, strict=True):
        draw_series(ax, fit, f"f.{fleet}", colours[fleet])
        ax.set_title(label(fleet))
    return figure


@fit_figure("f_at_age")
def f_at_age(fit: Fit) -> Figure:
    figure, ax = new_figure(height=float(np.clip(1.2 + 0.2 * len(fit.ages), 2.8, 4.4)))
    edges = [np.r_[labels, labels[-1] + 1] - 0.5 for labels in (fit.years, fit.ages)]
    cells = ax.pcolormesh(*edges, fit.state.fishing.T, cmap="magma_r", vmin=0)
    ax.grid(False)
    year_axis(ax)
    age_axis(ax, "Age (years)", "y", fit.ages[-1])
    figure.colorbar(cells, ax=ax, label="F of all fleets (per year)")
    return figure
