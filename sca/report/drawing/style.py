"""One style for every figure. Nothing here uses pyplot or changes rcParams, so threads may draw side by side.

Margins, wrapped titles and rotated category labels are worked out when the figure is drawn.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter
from numpy.typing import ArrayLike

from sca.report.drawing.canvas import (
    GREY,
    INK,
    LIGHT_GREY,
    PALETTE,
    TICK_SIZE,
    Panel,
    StyledFigure,
    render,
)
from sca.report.drawing.fonts import drawable
from sca.report.drawing.margins import EDGE, text_size, wrap
from sca.report.drawing.ticks import RoundTicks
from sca.tables import InputError

__all__ = [
    "ALARM",
    "BLUE",
    "GREEN",
    "GREY",
    "INK",
    "LIGHT_GREY",
    "ORANGE",
    "PALETTE",
    "RED",
    "age_axis",
    "band",
    "bars",
    "colours",
    "drawing_into",
    "label",
    "legend",
    "line_styles",
    "name_ticks",
    "new_figure",
    "panels",
    "render",
    "stamp",
    "year_axis",
]

# The palette is Okabe and Ito's, continued with Paul Tol's muted colours: both were made for colour-blind readers.
BLUE, RED, GREEN, _, ORANGE = PALETTE[:5]
WIDTH = 7.5
ALARM = "#b3261e"
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^DvPX<>*h"
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    width: float = WIDTH,
    height: float | None = None,
    sharex: Any = False,
    sharey: Any = False,
    squeeze: bool = True,
    **grid: Any,
) -> tuple[Figure, Any]:
    """A figure and its axes, shaped as by `pyplot.subplots`. Sizes are in inches; `grid` takes `height_ratios`, say."""
    if (given := _user_axes(rows * columns)) is not None:
        return given.figure, given if squeeze else np.array([[given]])
    figure = StyledFigure(width, height or _height(rows, columns))
    axes = figure.subplots(
        rows, columns, sharex=sharex, sharey=sharey, squeeze=squeeze, subplot_kw={"axes_class": Panel}, **grid
    )
    return figure, axes


def _height(rows: int, columns: int) -> float:
    if rows == 1:
        return 3.5 if columns == 1 else 3.0
    return 0.4 + rows * (2.1 if columns <= 2 and rows <= 3 else 1.7 if columns <= 3 else 1.3)


def panels(
    count: int,
    columns: int | None = None,
    *,
    sharex: bool = False,
    sharey: bool = False,
    xlabel: str | None = None,
    ylabel: str | None = None,
    width: float = WIDTH,
    height: float | None = None,
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels in reading order. `xlabel` and `ylabel` are written once for them all."""
    count = max(count, 1)
    if (given := _user_axes(count)) is not None:
        given.set(xlabel=xlabel or "", ylabel=ylabel or "")
        return given.figure, [given]
    columns = min(count, columns or (2 if count <= 6 else 3 if count <= 15 else 4 if count <= 28 else 5))
    rows = math.ceil(count / columns)
    figure = StyledFigure(width, height or _height(rows, columns))
    grid = figure.add_gridspec(rows, columns)
    axes: list[Axes] = []
    for index in range(count):
        shared = {name: axes[0] for name, share in (("sharex", sharex), ("sharey", sharey)) if share and axes}
        ax = figure.add_subplot(grid[index], axes_class=Panel, **shared)
        if sharex and index + columns < count:
            ax.tick_params(labelbottom=False)
        if sharey and index % columns:
            ax.tick_params(labelleft=False)
        axes.append(ax)
    if xlabel:
        (axes[0].set_xlabel if count == 1 else figure.supxlabel)(xlabel)
    if ylabel:
        (axes[0].set_ylabel if count == 1 else figure.supylabel)(ylabel)
    return figure, axes


def colours(names: Iterable[Any]) -> dict[Any, str]:
    """A colour for each name, by position: give every figure the same full list, and a fleet keeps its colour.

    Colours repeat after ten. `line_styles` keeps more series apart.
    """
    return {name: PALETTE[index % len(PALETTE)] for index, name in enumerate(dict.fromkeys(names))}


def line_styles(names: Iterable[Any], markers: bool = False) -> dict[Any, dict[str, Any]]:
    """Keywords for `plot`: a colour from `colours`, a dash that changes every five series, and perhaps a marker."""
    return {
        name: {"color": colour, "linestyle": _DASHES[index // 5 % len(_DASHES)]}
        | ({"marker": _MARKERS[index % len(_MARKERS)], "markersize": 3.5} if markers or index >= 20 else {})
        for index, (name, colour) in enumerate(colours(names).items())
    }


def label(text: object) -> str:
    """A user's text, made safe for a title, tick or legend. Apply it once."""
    literal = drawable(_CONTROL.sub(" ", str(text))).replace("$", r"\$")
    # Legends skip a label that begins with an underscore, so a space of no width goes first.
    return "\u200b" + literal if literal.startswith("_") else literal


def year_axis(ax: Axes, title: str | None = "Year", axis: Literal["x", "y"] = "x") -> None:
    """Whole years along an axis. The title is left off a panel whose shared axis is labelled elsewhere."""
    _whole_axis(ax, axis, title, 0.45 if axis == "x" else 0.25, None)


def age_axis(ax: Axes, title: str | None = "Age", axis: Literal["x", "y"] = "x", plus: int | None = None) -> None:
    """Whole ages along an axis, with the age `plus` written as a plus group."""
    _whole_axis(ax, axis, title, (0.28 if plus and plus > 9 else 0.22) if axis == "x" else 0.16, plus)


def _whole_axis(ax: Axes, which: str, title: str | None, inches_apart: float, plus: int | None) -> None:
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(RoundTicks(inches_apart, whole=True, through=plus or 0))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z.0f}{'+' if value == plus else ''}"))
    figure: Any = ax.figure
    shared_title = figure.get_supxlabel() if which == "x" else figure.get_supylabel()
    if title and not shared_title and not axis.get_label_text() and axis.majorTicks[0].label1.get_visible():
        axis.set_label_text(title)


def name_ticks(ax: Axes, axis: Literal["x", "y"], places: Iterable[Any], texts: Iterable[str]) -> None:
    """As `set_xticks` with labels, but far quicker, as it builds no ticks. It leaves the limits alone."""
    named, which = dict(zip(places, texts, strict=True)), ax.xaxis if axis == "x" else ax.yaxis
    which.set_major_locator(FixedLocator(list(named)))
    which.set_major_formatter(FuncFormatter(lambda place, _: named.get(place, "")))


def band(
    ax: Axes,
    x: ArrayLike,
    estimate: ArrayLike,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    colour: str = BLUE,
    **line: Any,
) -> Line2D:
    """An estimate with its interval, where it has one. Other keywords, such as `label`, go to the line."""
    colour = line.pop("color", colour)
    values = np.asarray(estimate, dtype=float)
    places = np.asarray(x)
    if "marker" not in line and (alone := _isolated(np.isfinite(values))).any():
        line |= {"marker": "o", "markersize": 3.5, "markevery": alone.tolist()}
    if lower is not None and upper is not None:
        low, high = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
        known = np.isfinite(low) & np.isfinite(high)
        if known.any():
            ax.fill_between(places, low, high, where=known.tolist(), color=colour, alpha=0.18, linewidth=0)
        if (alone := _isolated(known)).any():
            ax.vlines(places[alone], low[alone], high[alone], color=colour, alpha=0.35, linewidth=3)
    width: dict[str, Any] = {} if "lw" in line else {"linewidth": 1.6}
    return ax.plot(places, values, color=colour, **(width | line))[0]


def bars(
    ax: Axes, x: ArrayLike, top: ArrayLike, bottom: ArrayLike = 0, colour: Any = BLUE, width: float = 0.8, **style: Any
) -> PolyCollection:
    """As `ax.bar`, but one artist for all the bars, where that makes one for each."""
    middle, high, low = np.broadcast_arrays(*(np.asarray(part, dtype=float) for part in (x, top, bottom)))
    left, right = middle - width / 2, middle + width / 2
    corners = np.array([[left, low], [left, high], [right, high], [right, low]]).transpose(2, 0, 1)
    collection = PolyCollection(corners, facecolors=colour, linewidths=0, **style)  # type: ignore[arg-type]
    ax.add_collection(collection)
    ax.autoscale_view()
    return collection


def _isolated(known: np.ndarray) -> np.ndarray:
    """Points with a gap on both sides, which a line alone would not show."""
    padded = np.r_[False, known, False]
    return known & ~padded[:-2] & ~padded[2:]


def legend(
    figure: Any, handles: Sequence[Any] | None = None, labels: Sequence[str] | None = None, title: str | None = None
) -> Legend | None:
    """A legend below the panels. By default it lists each label used in any panel once."""
    if handles is None:
        found: dict[str, Any] = {}
        for ax in figure.axes:
            for handle, text in zip(*ax.get_legend_handles_labels(), strict=True):
                found.setdefault(text, handle)
        handles, labels = list(found.values()), labels or list(found)
    if not handles:
        return None
    font = FontProperties(size=TICK_SIZE)
    room, em = figure.stated_size[0] - 2 * EDGE, TICK_SIZE / 72
    texts = [wrap(str(text), font, room - 5 * em) for text in labels or [handle.get_label() for handle in handles]]
    widths = np.array([text_size(text, font)[0] + 4.2 * em for text in texts])
    fitting = (n for n in range(len(texts), 0, -1) if sum(part.max() for part in np.array_split(widths, n)) <= room)
    rows = math.ceil(len(texts) / next(fitting, 1))
    columns = math.ceil(len(texts) / rows)
    while columns > 1 and sum(part.max() for part in np.array_split(widths, columns)) > room:
        columns -= 1
    box = figure.legend(
        handles, texts, loc="lower center", ncols=columns, title=title, frameon=False, prop=font, labelcolor=INK,
        title_fontsize=TICK_SIZE, handlelength=2.2, handletextpad=0.6, columnspacing=1.4, labelspacing=0.4,
        borderpad=0, borderaxespad=0,
    )  # fmt: skip
    lines = np.array([text.count("\n") + 1 for text in texts])
    tallest = max(1.25 * part.sum() + 0.3 * len(part) for part in np.array_split(lines, columns))
    figure.outside_legends.append((box, (tallest + (1.6 if title else 0)) * em))
    return box


def stamp(figure: Figure, text: str, alarm: bool = True) -> None:
    """Write a warning, such as NOT CONVERGED, above the figure, or without `alarm` a quiet note below it."""
    text = label(text)
    if any(existing.get_gid() == "stamp" and existing.get_label() == text for existing in figure.texts):
        return
    style: dict[str, Any] = {"color": ALARM, "fontsize": 10, "fontweight": "bold", "va": "top"}
    if not alarm:
        style = {"color": GREY, "fontsize": 7.5, "fontstyle": "italic", "va": "bottom"}
    artist = figure.text(0.5, 0.995 if alarm else 0.005, text, ha="center", gid="stamp", label=text, **style)
    if isinstance(figure, StyledFigure):
        (figure.warnings if alarm else figure.footnotes).append(artist)


_USER_AXES: ContextVar[Axes | None] = ContextVar("user_axes", default=None)


@contextmanager
def drawing_into(ax: Axes | None) -> Iterator[None]:
    """Within this block, `new_figure` and `panels` hand out the user's own Axes. With None, nothing changes."""
    token = _USER_AXES.set(ax)
    try:
        yield
    finally:
        _USER_AXES.reset(token)


def _user_axes(panel_count: int) -> Any:
    ax = _USER_AXES.get()
    if ax is not None and panel_count > 1:
        raise InputError(f"This figure has {panel_count} panels, so it cannot be drawn into one Axes. Leave out ax=.")
    return ax
