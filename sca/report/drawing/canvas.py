"""The Figure and Axes classes that carry our style, so that rcParams need never change."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform, Transform

from sca.report.drawing.axis import QuickXAxis, QuickYAxis
from sca.report.drawing.margins import DOTS_PER_INCH, Margins
from sca.report.drawing.raster import png_bytes
from sca.report.drawing.ticks import PlainNumbers, style_ticks
from sca.tables import InputError, did_you_mean

INK, GREY, LIGHT_GREY, GRID = "#1f2933", "#66727f", "#c3cad2", "#e9edf0"
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933", "#555555")
TITLE_SIZE, LABEL_SIZE, TICK_SIZE = 10, 9.5, 8.5
FORMATS = ("png", "svg", "pdf")


class _Backdrop(Rectangle):
    """The unit square. Every artist in a panel is clipped to it, and a Rectangle works out its place anew for each."""

    def get_patch_transform(self) -> Transform:
        return IdentityTransform()


class Panel(Axes):
    """Axes in our style."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.set_facecolor("white")
        self.set_axisbelow(True)
        self.set_prop_cycle(color=PALETTE)
        self.spines[["top", "right"]].set_visible(False)
        self.spines[["left", "bottom"]].set(color=GREY, linewidth=0.7)
        self.tick_params(labelsize=TICK_SIZE, color=GREY, labelcolor=INK, length=3, width=0.7, pad=2.5)
        self.grid(True, axis="y", color=GRID, linewidth=0.7)
        for axis, name in ((self.xaxis, "sharex"), (self.yaxis, "sharey")):
            axis.label.set(fontsize=LABEL_SIZE, color=INK)
            if options.get(name) is None:
                style_ticks(axis)
        self.set_title("")

    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = QuickXAxis(self, clear=False), QuickYAxis(self, clear=False)
        for side, spine in self.spines.items():
            spine.register_axis(self.xaxis if side in ("bottom", "top") else self.yaxis)

    def _gen_axes_patch(self) -> Rectangle:
        return _Backdrop((0, 0), 1, 1)

    def set_title(self, label: str, fontdict: Any = None, loc: Any = "center", pad: Any = None, **options: Any) -> Text:
        # A fixed height spares matplotlib from measuring the whole panel to place the title.
        style: dict[str, Any] = {"fontsize": TITLE_SIZE, "color": INK, "y": 1.0} | options
        if "size" in options or fontdict:
            style = {"y": 1.0} | options
        return super().set_title(label, fontdict, loc, pad, **style)

    def set_xscale(self, value: Any, **options: Any) -> None:
        super().set_xscale(value, **options)
        style_ticks(self.xaxis)

    def set_yscale(self, value: Any, **options: Any) -> None:
        super().set_yscale(value, **options)
        style_ticks(self.yaxis)

    def twinx(self, *arguments: Any, **options: Any) -> Any:
        twin = super().twinx(*arguments, **options)
        twin.tick_params(labelsize=TICK_SIZE, color=GREY, labelcolor=INK, length=3, width=0.7, pad=2.5)
        twin.spines[["top", "left", "bottom"]].set_visible(False)
        twin.yaxis.label.set(fontsize=LABEL_SIZE, color=INK)
        style_ticks(twin.yaxis)
        return twin


class StyledFigure(Figure):
    """A Figure that lays itself out with `Margins`, and shows in a notebook without pyplot."""

    def __init__(self, width: float, height: float) -> None:
        self.stated_size = (width, height)
        self.warnings: list[Text] = []
        self.footnotes: list[Text] = []
        self.outside_legends: list[tuple[Legend, float]] = []
        self.colour_bars: list[tuple[Axes, list[Axes]]] = []
        super().__init__(figsize=(width, height), dpi=DOTS_PER_INCH, facecolor="white", layout=Margins())
        FigureCanvasAgg(self)

    def set_size_inches(self, w: Any, h: float | None = None, forward: bool = True) -> None:
        super().set_size_inches(w, h, forward)
        self.stated_size = tuple(self.get_size_inches())

    def suptitle(self, t: str, **options: Any) -> Text:
        return super().suptitle(t, **_sized(TITLE_SIZE + 1, options))

    def supxlabel(self, t: str, **options: Any) -> Text:
        return super().supxlabel(t, **_sized(LABEL_SIZE, options))

    def supylabel(self, t: str, **options: Any) -> Text:
        return super().supylabel(t, **_sized(LABEL_SIZE, options))

    def colorbar(
        self, mappable: Any, cax: Any = None, ax: Any = None, use_gridspec: bool = True, **options: Any
    ) -> Any:
        """A colour bar to the right of the panels `ax`."""
        if cax is None:
            parents: Any = ax if ax is not None else getattr(mappable, "axes", None) or self.axes
            cax = self.add_axes((0.9, 0.2, 0.02, 0.6))
            self.colour_bars.append((cax, list(np.ravel(parents))))
            options = {
                key: value for key, value in options.items() if key not in ("shrink", "pad", "fraction", "aspect")
            }
        options.setdefault("format", PlainNumbers())
        bar = super().colorbar(mappable, cax=cax, **options)
        bar.outline.set_visible(False)
        cax.tick_params(labelsize=TICK_SIZE, color=GREY, labelcolor=INK, length=3, width=0.7, pad=2.5)
        cax.yaxis.label.set(fontsize=LABEL_SIZE, color=INK)
        return bar

    @contextmanager
    def arranged(self) -> Iterator[None]:
        """Lay the figure out once, before a canvas takes its size. With an engine set, matplotlib draws twice."""
        engine, size = self.get_layout_engine(), self.stated_size
        if isinstance(engine, Margins):
            engine.execute(self)
            self._layout_engine = None
        try:
            yield
        finally:
            self._layout_engine, self.stated_size = engine, size

    def savefig(self, fname: Any, **options: Any) -> None:
        with self.arranged():
            super().savefig(fname, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return render(self, "png"), {"width": round(96 * self.get_figwidth())}


def _sized(size: float, options: dict[str, Any]) -> dict[str, Any]:
    return {"color": INK} | ({} if "size" in options else {"fontsize": size}) | options


def check_format(format: str) -> str:
    if format.lower() not in FORMATS:
        raise InputError(f'Figures cannot be saved as "{format}".{did_you_mean(format, FORMATS)}')
    return format.lower()


def render(figure: Figure, format: str = "png") -> bytes:
    """The figure as a file's content. The same figure always gives the same bytes."""
    format = check_format(format)
    if format == "png" and isinstance(figure, StyledFigure):
        with figure.arranged():
            return png_bytes(figure)
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    figure.savefig(buffer, format=format, metadata=undated.get(format))
    return _renumber_ids(buffer.getvalue()) if format == "svg" else buffer.getvalue()


def _renumber_ids(svg: bytes) -> bytes:
    """matplotlib salts its ids at random unless a global setting says otherwise."""
    numbers: dict[bytes, int] = {}
    pattern = rb'((?:id="|href="#|url\(#)(?:[pmh]|image|C[0-9a-f]+_[0-9a-f]+_|Im_image))([0-9a-f]{10})\b'
    return re.sub(pattern, lambda match: b"%s%d" % (match[1], numbers.setdefault(match[2], len(numbers))), svg)
