"""The figure of an abundance index through the years."""

from matplotlib.figure import Figure

from sca.report.drawing.style import BLUE, RED, label, legend, new_figure, stamp, year_axis
from sca.report.plot import figure
from sca.surveys import AbundanceIndex


@figure(AbundanceIndex, "index")
def index(result: AbundanceIndex) -> Figure:
    """Each year's estimate and 95% interval. A year that the table flags has a red outline round it."""
    table = result.table()
    drawing, ax = new_figure()
    ax.vlines(table["year"], table["lower"], table["upper"], color=BLUE, alpha=0.45, linewidth=2, label="95% interval")
    ax.plot(table["year"], table["estimate"], "o-", color=BLUE, markersize=4, linewidth=1, label="Estimate")
    flagged = table[table["flag"] != ""]
    outline = {"markersize": 9, "fillstyle": "none", "color": RED, "clip_on": False}
    for marker, (flag, rows) in zip("sD^v", flagged.groupby("flag"), strict=False):
        ax.plot(rows["year"], rows["estimate"], marker, label=flag[0].upper() + flag[1:], **outline)
    ax.set(title=result.title, ylabel=label(result.unit), ylim=(0, None))
    year_axis(ax)
    legend(drawing)
    if not result.converged:
        stamp(drawing, "NOT CONVERGED")
    return drawing
