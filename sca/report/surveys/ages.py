"""Figures of age-length keys and age compositions."""

import numpy as np
from matplotlib.figure import Figure

from sca.estimation.estimate import Z_95
from sca.report.drawing.style import BLUE, INK, RED, age_axis, panels, stamp
from sca.report.plot import figure
from sca.report.surveys.groups import grouped, note_omitted
from sca.surveys import AgeComposition, AgeLengthKey


@figure(AgeLengthKey, "key")
def key(result: AgeLengthKey) -> Figure:
    """The share of each length bin that is of each age."""
    table = result.table()
    groups = grouped(table, result.by)
    drawing, axes = panels(len(groups), sharex=True, sharey=True, xlabel="Length (lower edge of bin)", ylabel="Age")
    for ax, (title, rows) in zip(axes, groups, strict=True):
        areas = _largest_area(len(groups)) * rows["proportion"]
        ax.scatter(rows["length_bin"], rows["age"], areas, color=BLUE, alpha=0.8, linewidths=0)
        ax.set_title(title)
        age_axis(ax, None, "y", result.plus_age)
    stamp(drawing, "A circle's area is the share of its length bin at that age.", alarm=False)
    note_omitted(drawing, table, result.by)
    return drawing


def _largest_area(panel_count: int) -> float:
    """The area of the circle for a whole length bin, in square points. Smaller panels need smaller circles."""
    if panel_count == 1:
        return 70
    if panel_count <= 6:
        return 35
    return 14


@figure(AgeComposition, "composition")
def composition(result: AgeComposition) -> Figure:
    """The proportion at each age, with its 95% interval."""
    table = result.table()
    groups = grouped(table, result.by)
    drawing, axes = panels(len(groups), sharex=True, sharey=True, xlabel="Age", ylabel="Proportion")
    for ax, (title, rows) in zip(axes, groups, strict=True):
        share, margin = rows["proportion"], Z_95 * rows["se"]
        ax.bar(rows["age"], share, color=BLUE, alpha=0.75)
        ax.vlines(rows["age"], np.maximum(share - margin, 0), np.minimum(share + margin, 1), color=INK, linewidth=0.9)
        ax.set_title(title)
        unaged = rows["unaged_share"].iloc[0]
        if unaged:
            text = f"{100 * unaged:.3g}% unaged"
            ax.text(0.98, 0.95, text, transform=ax.transAxes, ha="right", va="top", color=RED, fontsize=8)
        age_axis(ax, None, plus=result.plus_age)
    stamp(drawing, "Lines are 95% intervals.", alarm=False)
    note_omitted(drawing, table, result.by)
    return drawing
