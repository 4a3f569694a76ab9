"""The strips above and below a figure's panels: warnings above, and the legend and quiet notes below.

matplotlib's layouts keep no room for a figure's own texts, and would put the legend on top of a shared axis label. So
these are stacked here, from the edge inwards, and the layout is given what is left. Lengths are in inches.
"""

from __future__ import annotations

from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox, ScaledTranslation, Transform

from sca.report.drawing.legends import reflow
from sca.report.drawing.raster import QuickRenderer
from sca.report.drawing.wrapping import text_height, wrap

EDGE = 0.07  # the blank border of a figure
GAP = 0.08  # between two things in a strip
# The gids that tell our artists from those that a user adds.
STAMP, LEGEND_BELOW = "stamp", "legend_below"


def stamps(texts: Any) -> list[Text]:
    """The warnings and notes among the texts of a figure or an Axes. Each has its unwrapped words as its label."""
    return [text for text in texts if text.get_gid() == STAMP]


def usable_width(figure: Figure) -> float:
    """The figure's width inside its border."""
    return figure.get_figwidth() - 2 * EDGE


def legend_height(figure: Figure, legend: Legend) -> float:
    return legend.get_window_extent(QuickRenderer(1, 1, figure.dpi)).height / figure.dpi


def stack_strips(figure: Figure) -> tuple[float, float]:
    """Fit both strips to the figure's present width, and return the heights of the top one and the bottom one."""
    top = bottom = 0.0
    for stamp in stamps(figure.texts):
        font = stamp.get_fontproperties()
        stamp.set_text(wrap(str(stamp.get_label()), font, usable_width(figure)))
        height = text_height(stamp.get_text(), font) + GAP
        if stamp.get_verticalalignment() == "top":
            stamp.set_transform(_raised(figure, -EDGE - top))
            top += height
        else:
            stamp.set_transform(_raised(figure, EDGE + bottom))
            bottom += height
    for legend in figure.legends:
        if legend.get_gid() == LEGEND_BELOW and legend.get_visible():
            reflow(legend, usable_width(figure))
            legend.set_bbox_to_anchor((0.5, 0), _raised(figure, EDGE + bottom))
            bottom += legend_height(figure, legend) + GAP

    # A layout puts these at the figure's edge, so they are moved in past the strips.
    shifts = {figure.get_suptitle(): -top, figure.get_supxlabel(): bottom, figure.get_supylabel(): (bottom - top) / 2}
    for text in shared_labels(figure):
        text.set_transform(_raised(figure, shifts[text.get_text()]))
    return top, bottom


def shared_labels(figure: Figure) -> list[Text]:
    """The figure's title and the axis labels that its panels share. matplotlib hands out only their words."""
    words = {figure.get_suptitle(), figure.get_supxlabel(), figure.get_supylabel()} - {""}
    return [text for text in figure.texts if text.get_text() in words and text.get_gid() != STAMP]


def _raised(figure: Figure, inches: float) -> Transform:
    """Figure coordinates, moved up by a distance that stays the same at any size or resolution."""
    return figure.transFigure + ScaledTranslation(0, inches, figure.dpi_scale_trans)


class RoomForStrips(Artist):
    """An unseen part of a panel in the top or bottom row, which makes `tight_layout` keep clear of the strips.

    `tight_layout` replaces our layout, and takes account only of what belongs to a panel.
    """

    def __init__(self) -> None:
        super().__init__()
        self.set_clip_on(False)

    def get_tightbbox(self, renderer: Any = None) -> Bbox | None:
        ax: Any = self.axes
        if not isinstance(ax.figure.get_layout_engine(), TightLayoutEngine):
            return None
        top, bottom = stack_strips(ax.figure)
        parts = [ax.bbox, ax.title.get_window_extent(renderer), ax.xaxis.get_tightbbox(renderer)]
        labelled = Bbox.union([part for part in parts if part is not None])
        highest, lowest = labelled.y1, labelled.y0
        if ax.get_subplotspec().is_first_row():
            highest += top * ax.figure.dpi
        if ax.get_subplotspec().is_last_row():
            lowest -= bottom * ax.figure.dpi
        return Bbox.from_extents(ax.bbox.x0, lowest, ax.bbox.x1, highest)
