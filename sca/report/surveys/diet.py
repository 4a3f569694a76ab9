"""Diet, and the prey in trawls."""

import numpy as np
from matplotlib.figure import Figure

from sca.report.drawing.style import BLUE, ORANGE, label, legend, new_figure, panels, stamp
from sca.report.drawing.ticks import RoundTicks
from sca.report.plot import figure
from sca.report.surveys.groups import grouped, note_omitted
from sca.surveys import Diet, PreyMetrics

_MOST_PREY = 15


@figure(Diet, "diet")
def diet(result: Diet) -> Figure:
    table, stomachs = result.table(), result.table("stomachs")
    ranked = table.groupby("prey")["percent_weight"].sum().sort_values(ascending=False, kind="stable").index
    shown, groups = ranked[:_MOST_PREY], grouped(stomachs, result.by)
    columns = min(len(groups), 3)
    height = 1 + -(-len(groups) // columns) * (0.6 + 0.24 * max(len(shown), 3))
    drawing, axes = panels(len(groups), columns, sharex=True, sharey=True, xlabel="Percent", height=height)
    places = np.arange(len(shown))
    for ax, (title, totals) in zip(axes, groups, strict=True):
        rows = table.merge(totals[list(result.by)]) if result.by else table
        rows = rows.set_index("prey").reindex(shown)
        ax.barh(places - 0.2, rows["percent_frequency"].fillna(0), 0.4, color=BLUE, label="Stomachs with food (%F)")
        ax.barh(places + 0.2, rows["percent_weight"].fillna(0), 0.4, color=ORANGE, label="Identified weight (%W)")
        ax.set_yticks(places, [label(prey) for prey in shown])
        sample = f"{totals['stomachs'].iloc[0]} stomachs, {totals['empty'].iloc[0]} empty"
        ax.set(title=f"{title}\n{sample}".strip(), ylim=(max(len(shown), 1) - 0.4, -0.6), xlim=(0, 100))
    legend(drawing)
    if len(ranked) > len(shown):
        stamp(drawing, f"The {len(shown)} of {len(ranked)} prey that weigh most.", alarm=False)
    note_omitted(drawing, stomachs, result.by)
    return drawing


@figure(PreyMetrics, "prey")
def prey(result: PreyMetrics) -> Figure:
    table = result.table()
    drawing, axes = new_figure(1, 3, sharey=True)
    titles = {"richness": "Species of prey", "count": "Number of prey", "shannon": "Shannon diversity, H'"}
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        bins = np.arange(table[column].max() + 2) - 0.5 if column == "richness" else "sturges"
        ax.hist(table[column], bins, color=BLUE, edgecolor="white")
        ax.set_xlabel(title)
    axes[0].set_ylabel("Trawls")
    for axis in (axes[0].xaxis, axes[0].yaxis):
        axis.set_major_locator(RoundTicks(0.3, whole=True))
    return drawing
