"""Age-length keys and age compositions."""

import numpy as np
from matplotlib.figure import Figure

from sca.report.drawing.style import BLUE, INK, RED, age_axis, panels, stamp
from sca.report.plot import figure
from sca.report.surveys.groups import grouped, note_omitted
from sca.surveys import AgeComposition, AgeLengthKey


@figure(AgeLengthKey, "key")
def key(result: AgeLengthKey) -> Figure:
    table = result.table()
    groups = grouped(table, result.by)
    drawing, axes = panels(len(groups), sharex=True, sharey=True, xlabel="Length (lower edge of bin)", ylabel="Age")
    largest = 70 if len(groups) == 1 else 35 if len(groups) <= 6 else 14
    for ax, (title, rows) in zip(axes, groups, strict=True):
        ax.scatter(rows["length_bin"], rows["age"], largest * rows["proportion"], color=BLUE, alpha=0.8, linewidths=0)
        ax.set_title(title)
        age_axis(ax, None, "y", result.plus_age)
    stamp(drawing, "A circle's area is the share of its length bin at that age.", alarm=False)
    note_omitted(drawing, table, result.by)
    return drawing


@figure(AgeComposition, "composition")
def composition(result: AgeComposition) -> Figure:
    table = result.table()
    groups = grouped(table, result.by)
    drawing, axes = panels(len(groups), sharex=True, sharey=True, xlabel="Age", ylabel="Proportion")
    for ax, (title, rows) in zip(axes, groups, strict=True):
        share, reach = rows["proportion"], 1.96 * rows["se"]
        ax.bar(rows["age"], share, color=BLUE, alpha=0.75)
        ax.vlines(rows["age"], np.maximum(share - reach, 0), np.minimum(share + reach, 1), color=INK, linewidth=0.9)
        ax.set_title(title)
        if unaged := rows["unaged_share"].iloc[0]:
            text = f"{100 * unaged:.3g}% unaged"
            ax.text(0.98, 0.95, text, transform=ax.transAxes, ha="right", va="top", color=RED, fontsize=8)
        age_axis(ax, None, plus=result.plus_age)
    stamp(drawing, "Lines are 95% intervals.", alarm=False)
    note_omitted(drawing, table, result.by)
    return drawing
