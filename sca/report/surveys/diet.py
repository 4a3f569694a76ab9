"""Figures of diet, and of the prey caught in trawls."""

import math
from typing import Any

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
    """The main prey, by the percentage of stomachs that held each (%F) and its percentage of the weight (%W)."""
    table, stomachs = result.table(), result.table("stomachs")
    weight_of_prey = table.groupby("prey")["percent_weight"].sum()
    ranked = weight_of_prey.sort_values(ascending=False, kind="stable").index
    shown = ranked[:_MOST_PREY]
    groups = grouped(stomachs, result.by)
    columns = min(len(groups), 3)
    panel_height = 0.6 + 0.24 * max(len(shown), 3)
    height = 1 + math.ceil(len(groups) / columns) * panel_height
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
    """Histograms, over trawls, of the number of prey species, the number of prey and their diversity."""
    table = result.table()
    drawing, axes = new_figure(1, 3, sharey=True)
    titles = {"richness": "Species of prey", "count": "Number of prey", "shannon": "Shannon diversity, H'"}
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        bins: Any = "sturges"
        if column == "richness":  # A bin for each whole number of species.
            bins = np.arange(table[column].max() + 2) - 0.5
        ax.hist(table[column], bins, color=BLUE, edgecolor="white")
        ax.set_xlabel(title)
    axes[0].set_ylabel("Trawls")
    for axis in (axes[0].xaxis, axes[0].yaxis):
        axis.set_major_locator(RoundTicks(0.3, whole=True))
    return drawing
