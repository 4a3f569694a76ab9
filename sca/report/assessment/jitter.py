"""Where jittered starts end."""

import numpy as np
from matplotlib.figure import Figure

from sca.diagnostics.refits.jitter import Jitter
from sca.report.assessment.overlays import analysis_figure
from sca.report.drawing.style import BLUE, INK, ORANGE, RED, legend, panels, stamp, year_axis

_OUTCOMES = {
    "same": ("The same optimum", BLUE),
    "worse": ("A worse optimum", ORANGE),
    "better": ("A better point", RED),
}


@analysis_figure(Jitter, "runs")
def runs(result: Jitter) -> Figure:
    table, fit = result.table(), result.fit
    failed = table["run"][table["problem"] != ""]
    drawn, axes = panels(2, xlabel="Run")
    for ax, column, base, least in zip(
        axes, ("objective_change", "sspr_3yr"), (0, fit.values("sspr_3yr")[0][-1]), (1, 0.05), strict=True
    ):
        ax.axhline(base, color=INK, linewidth=0.8, label="Base fit")
        for outcome, (text, colour) in _OUTCOMES.items():
            if len(rows := table[table["outcome"] == outcome]):
                ax.plot(rows["run"], rows[column], "o", color=colour, markersize=4, label=text)
        if len(failed):
            top = np.ones(len(failed))
            ax.plot(
                failed, top, "x", color=RED, clip_on=False, transform=ax.get_xaxis_transform(), label="Not converged"
            )
        # Rounding error must not look like scatter.
        ax.set_ylim(np.nanmin([ax.get_ylim()[0], base - least]), np.nanmax([ax.get_ylim()[1], base + least]))
        year_axis(ax, None)
    axes[0].set(title="Objective, less the base fit's", ylabel="Negative log likelihood")
    axes[1].set(title=f"3-year mean sSPR in {fit.stock.last_year}", ylabel="Proportion")
    if len(failed):
        stamp(drawn, f"NOT CONVERGED: {len(failed)} of {len(table)} runs")
    legend(drawn)
    return drawn
