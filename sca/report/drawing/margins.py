"""A layout engine that sets margins in inches from the size of the text.

matplotlib's own engines draw the whole figure to measure it. This one asks the font, and remembers the answers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryLocator
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import LayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from sca.report.drawing.fonts import apply_fallbacks
from sca.report.drawing.raster import text_extent

EDGE = 0.08
TICK = 0.09
LABEL_GAP = 0.06
BAR_GAP, BAR_WIDTH = 0.12, 0.14
USUAL_MARGINS = 0.7
SMALLEST_PANEL = (1.2, 0.9)

DOTS_PER_INCH = 150


def _line_width(line: str, font: FontProperties) -> float:
    is_math = (line.count("$") - line.count(r"\$")) >= 2
    width = text_extent(line if is_math else line.replace(r"\$", "$"), font, DOTS_PER_INCH, is_math)[0]
    return 1.02 * width / DOTS_PER_INCH  # Hinting differs a little between resolutions.


def text_size(text: str, font: FontProperties) -> tuple[float, float]:
    """Width and height in inches."""
    if not text:
        return 0.0, 0.0
    lines = text.split("\n")
    return max(_line_width(line, font) for line in lines), len(lines) * 1.25 * font.get_size_in_points() / 72


def wrap(text: str, font: FontProperties, room: float) -> str:
    """Break lines at spaces, or inside a word that is too long, to fit `room` inches."""
    if text_size(text, font)[0] <= room or text.count("$") - text.count(r"\$") >= 2:
        return text
    lines: list[str] = []
    for paragraph in text.split("\n"):
        line = ""
        for word in paragraph.split(" "):
            if line and text_size(f"{line} {word}", font)[0] <= room:
                line += f" {word}"
                continue
            lines += [line] if line else []
            line = word
            while len(line) > 3 and (width := text_size(line, font)[0]) > room:
                cut = max(2, int(0.9 * len(line) * room / width))
                cut = line.rfind("_", cut // 2, cut) + 1 or cut + (line[cut - 1] == "\\")
                lines.append(line[:cut])
                line = line[cut:]
        lines.append(line)
    return "\n".join(lines)


@dataclass
class _Needs:
    """Inches that a panel's decorations take on each side."""

    left: float = 0.0
    right: float = 0.0
    top: float = 0.0
    bottom: float = 0.0

    def at_least(self, side: str, inches: float) -> None:
        setattr(self, side, max(getattr(self, side), inches))


def _tick_labels(axis: Axis) -> tuple[list[tuple[float, str]], Text, bool]:
    """Visible labels with their positions as fractions of the axis, a label to copy, and whether on the far side."""
    tick = axis.majorTicks[0]
    far = tick.label2.get_visible()
    sample = tick.label2 if far else tick.label1
    if not (axis.get_visible() and axis.axes.axison and sample.get_visible()):
        return [], sample, far
    places = np.asarray(axis.get_majorticklocs(), dtype=float)
    texts = axis.get_major_formatter().format_ticks(list(places))
    low, high, *scaled = axis.get_transform().transform(np.r_[axis.get_view_interval(), places])
    fractions = (np.array(scaled) - low) / (high - low)
    return [pair for pair in zip(fractions, texts, strict=True) if -1e-6 <= pair[0] <= 1 + 1e-6], sample, far


def _tick_places(panels: list[Axes]) -> list[list[float]]:
    return [list(axis.get_majorticklocs()) for ax in panels for axis in (ax.xaxis, ax.yaxis)]


class Margins(LayoutEngine):
    """Places a grid of panels, their colour bars, and the figure's title, labels, legend and stamps."""

    _adjust_compatible = False
    _colorbar_gridspec = False

    def __init__(self) -> None:
        super().__init__()
        self._wrapped: dict[Text, tuple[str, str]] = {}
        self._overhangs: dict[Axes, _Needs] = {}

    def set(self) -> None:
        """There is nothing to tune."""

    def execute(self, fig: Any) -> None:
        apply_fallbacks(fig)
        bars = {bar for bar, _ in fig.colour_bars}
        panels = [ax for ax in fig.axes if ax.get_visible() and ax.get_subplotspec() is not None and ax not in bars]
        if not panels:
            return
        # Margins depend on ticks and wrapping, which depend on the panels' size, so repeat until they settle.
        self._overhangs.clear()
        ticks = _tick_places(panels)
        for attempt in range(6):
            before, earlier_ticks = [self._panel_size(ax) for ax in panels], ticks
            self._arrange(fig, panels)
            change = np.array([self._panel_size(ax) for ax in panels]) - before
            ticks = _tick_places(panels)
            could_unwrap = not attempt and self._wrapped and change.max() > 0.02
            if ticks == earlier_ticks and change.min() > -0.02 and not could_unwrap:
                break

    @staticmethod
    def _panel_size(ax: Any) -> tuple[float, float]:
        width, height = ax.get_position(original=True).size * ax.figure.get_size_inches()
        return width, height

    def _fit(self, text: Text | None, room: float) -> float:
        """Wrap a text to the room it has, and return its height."""
        if text is None or not text.get_visible() or not text.get_text():
            return 0.0
        original, shown = self._wrapped.get(text, ("", ""))
        original = original if shown == text.get_text() else text.get_text()
        wrapped = wrap(original, text.get_fontproperties(), room)
        if wrapped != text.get_text():
            self._wrapped[text] = (original, wrapped)
            text.set_text(wrapped)
        return text_size(wrapped, text.get_fontproperties())[1]

    def _arrange(self, figure: Any, panels: list[Axes]) -> None:
        outer, stacks = self._outer_needs(figure)
        grid = panels[0].get_gridspec()
        assert grid is not None
        columns, rows = [_Needs() for _ in range(grid.ncols)], [_Needs() for _ in range(grid.nrows)]
        cells: dict[Axes, Any] = {ax: ax.get_subplotspec() for ax in panels if ax.get_gridspec() is grid}
        bar_room = {bar: BAR_GAP + BAR_WIDTH + self._needs(bar).right for bar, _ in figure.colour_bars}
        for ax, cell in cells.items():
            needs = self._needs(ax)
            for bar, parents in figure.colour_bars:
                if ax in parents and cell.colspan.stop == max(cells[p].colspan.stop for p in parents if p in cells):
                    needs.at_least("right", bar_room[bar])
            columns[cell.colspan[0]].at_least("left", needs.left)
            columns[cell.colspan[-1]].at_least("right", needs.right)
            rows[cell.rowspan[0]].at_least("top", needs.top)
            rows[cell.rowspan[-1]].at_least("bottom", needs.bottom)
        across, width = _share(
            figure.stated_size[0], (outer.left, outer.right), [(c.left, c.right) for c in columns],
            grid.get_width_ratios(), SMALLEST_PANEL[0] if grid.ncols < 5 else 0.5,
        )  # fmt: skip
        # A legend, a stamp or long labels make the figure taller, not the panels shorter.
        extra = outer.top + outer.bottom - 2 * EDGE + sum(max(r.top + r.bottom - USUAL_MARGINS, 0) for r in rows)
        down, height = _share(
            figure.stated_size[1] + extra, (outer.top, outer.bottom),
            [(r.top, r.bottom) for r in rows], grid.get_height_ratios(), SMALLEST_PANEL[1] if grid.nrows < 5 else 0.4,
        )  # fmt: skip
        width, height = round(width * 50) / 50, round(height * 50) / 50  # Whole pixels at the usual resolutions.
        figure.bbox_inches.p1 = (width + 1e-9, height + 1e-9)
        for ax, cell in cells.items():
            left, right = across[cell.colspan[0]][0], across[cell.colspan[-1]][1]
            top, bottom = down[cell.rowspan[0]][0], down[cell.rowspan[-1]][1]
            _place(ax, Bbox.from_extents(left / width, 1 - bottom / height, right / width, 1 - top / height))
        for bar, parents in figure.colour_bars:
            box = Bbox.union([parent.get_position(original=True) for parent in parents])
            _place(bar, Bbox.from_bounds(box.x1 + BAR_GAP / width, box.y0, BAR_WIDTH / width, box.height))
        middle = (across[0][0] + across[-1][1]) / 2 / width, 1 - (down[0][0] + down[-1][1]) / 2 / height
        for side, artist, offset in stacks:
            if side == "legend":
                artist.set_bbox_to_anchor((0.5, offset / height))
            elif side == "left":
                artist.set(position=(offset / width, middle[1]), ha="left", va="center")
            elif side == "top":
                artist.set(position=(0.5, 1 - offset / height), ha="center", va="top")
            else:
                wide = text_size(artist.get_text(), artist.get_fontproperties())[0] > width / 2
                centred = wide or artist in figure.footnotes
                artist.set(position=(0.5 if centred else middle[0], offset / height), ha="center", va="bottom")

    def _outer_needs(self, figure: Any) -> tuple[_Needs, list[tuple[str, Any, float]]]:
        """The room round all the panels, and how far from its edge each thing in that room lies."""
        width, height = figure.stated_size
        outer = _Needs(EDGE, EDGE, EDGE, EDGE)
        stacks: list[tuple[str, Any, float]] = []

        def stack(side: str, texts: Sequence[Text | None], room: float) -> None:
            for text in texts:
                if size := self._fit(text, room):
                    stacks.append((side, text, getattr(outer, side)))
                    outer.at_least(side, getattr(outer, side) + size + LABEL_GAP)

        stack("top", [*figure.warnings, figure._suptitle], width - 2 * EDGE)
        stack("bottom", figure.footnotes, width - 2 * EDGE)
        for legend, legend_height in figure.outside_legends:
            stacks.append(("legend", legend, outer.bottom))
            outer.bottom += legend_height + LABEL_GAP
        stack("bottom", [figure._supxlabel], width - 2 * EDGE)
        stack("left", [figure._supylabel], height - 0.7)
        return outer, stacks

    def _needs(self, ax: Any) -> _Needs:
        width, height = self._panel_size(ax)
        needs = _Needs(top=0.05, right=0.05)
        labels, sample, far = _tick_labels(ax.yaxis)
        font = sample.get_fontproperties()
        depth = max((text_size(text, font)[0] + TICK for _, text in labels), default=0.04)
        needs.at_least("right" if far else "left", depth)
        self._axis_label(ax, ax.yaxis, needs, height + 0.1)

        labels, sample, far = _tick_labels(ax.xaxis)
        sizes = np.array([text_size(text, sample.get_fontproperties()) for _, text in labels]).reshape(-1, 2)
        places = np.array([place for place, _ in labels]) * width
        crowded = np.any(np.abs(np.diff(places)) < (sizes[1:, 0] + sizes[:-1, 0]) / 2 + 0.03)
        is_named = isinstance(ax.xaxis.get_major_locator(), FixedLocator | StrCategoryLocator)
        if crowded and not sample.get_rotation() and is_named:
            ax.tick_params(axis="x", labelrotation=90)
        angle = math.radians(sample.get_rotation())
        sine, cosine = abs(math.sin(angle)), abs(math.cos(angle))
        before = {"left": 0.0, "center": 0.5, "right": 1.0}[sample.get_horizontalalignment()]
        needs.at_least("top" if far else "bottom", 0.06)
        # Room once made for an end label stays. Giving it back could bring the label back, and so on for ever.
        overhang = self._overhangs.setdefault(ax, _Needs())
        for place, (text_width, text_height) in zip(places, sizes, strict=True):
            span = text_width * cosine + text_height * sine
            needs.at_least("top" if far else "bottom", text_width * sine + text_height * cosine + TICK)
            overhang.at_least("left", before * span - place)
            overhang.at_least("right", (1 - before) * span - (width - place))
        needs.at_least("left", overhang.left)
        needs.at_least("right", overhang.right)
        self._axis_label(ax, ax.xaxis, needs, width)

        title_height = max(self._fit(title, width) for title in (ax.title, ax._left_title, ax._right_title))
        if title_height:
            pad = needs.top + 0.02
            for title in (ax.title, ax._left_title, ax._right_title):
                title.set_transform(ax.transAxes + ScaledTranslation(0, pad, ax.figure.dpi_scale_trans))
            needs.top = pad + title_height
        return needs

    def _axis_label(self, ax: Any, axis: Axis, needs: _Needs, room: float) -> None:
        size = self._fit(axis.label, room) if ax.axison and axis.get_visible() else 0.0
        side = axis.get_label_position()
        offset = getattr(needs, side) + LABEL_GAP - 0.03
        x, y, dx, dy = {
            "left": (0, 0.5, -offset, 0),
            "right": (1, 0.5, offset, 0),
            "bottom": (0.5, 0, 0, -offset),
            "top": (0.5, 1, 0, offset),
        }[side]
        # A fixed place also spares matplotlib from measuring every tick label again.
        axis.set_label_coords(x, y, ax.transAxes + ScaledTranslation(dx, dy, ax.figure.dpi_scale_trans))
        if size:
            needs.at_least(side, offset + size)


def _place(ax: Axes, box: Bbox) -> None:
    ax.set_position(box)
    ax.set_in_layout(True)  # set_position opts out, which would hide the panel from bbox_inches="tight".


def _share(
    length: float, outer: tuple[float, float], margins: list[tuple[float, float]], ratios: Any, smallest: float
) -> tuple[list[tuple[float, float]], float]:
    """Where each panel starts and ends along one side, and that side's length: longer if the panels need it."""
    gap = 0.12
    taken = sum(outer) + sum(map(sum, margins)) + gap * (len(margins) - 1)
    free = max(length - taken, smallest * len(margins))
    spans, position = [], outer[0]
    for (before, after), ratio in zip(margins, ratios, strict=True):
        start = position + before
        spans.append((start, start + free * ratio / sum(ratios)))
        position = spans[-1][1] + after + gap
    return spans, taken + free
