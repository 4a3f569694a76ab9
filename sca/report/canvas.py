"""The Figure and Axes classes that carry our style, so that rcParams need never change."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from sca.report.margins import Margins
from sca.tables import InputError, did_you_mean

INK, GREY, LIGHT_GREY, GRID = "#1f2933", "#66727f", "#c3cad2", "#e9edf0"
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933", "#555555")
TITLE_SIZE, LABEL_SIZE, TICK_SIZE = 10, 9.5, 8.5
DOTS_PER_INCH = 150
FORMATS = ("png", "svg", "pdf")


class PlainNumbers(Formatter):
    """Ticks that state their whole value, with no offset or multiplier in a corner to be overlooked."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        largest = max(map(abs, values), default=0.0)
        if getattr(self.axis, "get_scale", str)() == "log":
            texts = [f"{value:,.0f}" if 1e4 <= value < 1e9 else f"{value:.6g}" for value in values]
        elif largest >= 1e9 or 0 < largest < 1e-4:
            texts = [f"{value:.10g}" if largest < 1 else f"{value:.9e}" for value in values]
            texts = [text if abs(value) > 1e-12 * largest else "0" for text, value in zip(texts, values, strict=True)]
        else:
            step = min(np.abs(np.diff(values)), default=largest) or 1.0
            exact = (n for n in range(13) if all(abs(round(value, n) - value) <= 1e-3 * step for value in values))
            style = f"z{',' if largest >= 1e4 else ''}.{next(exact, 12)}f"
            texts = [format(value, style) for value in values]
        return [
            re.sub(r"\.?0*e\+?(-?)0*", r"e\1", text).replace("-", "−") if "e" in text else text.replace("-", "−")
            for text in texts
        ]


class RoundTicks(MaxNLocator):
    """A few round ticks, as many as the axis has room for, and none outside it."""

    def __init__(self, inches_apart: float, whole: bool = False) -> None:
        steps = [1, 2, 5, 10]
        super().__init__(5, steps=steps, integer=whole, min_n_ticks=1 if whole else 3)
        self._inches_apart, self._whole = inches_apart, whole
        self._known: tuple[tuple[float, float, int], np.ndarray] | None = None

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        across = axis.axis_name == "x"
        inches = axis.axes.bbox.size[0 if across else 1] / axis.axes.figure.dpi
        apart = max(self._inches_apart, 0.1 * len(f"{max(abs(low), abs(high)):,.0f}")) if across else self._inches_apart
        count = int(np.clip(inches / apart, 2, 30 if self._whole else 7))
        if self._known is None or self._known[0] != (low, high, count):
            self.set_params(nbins=count)
            ticks = np.asarray(self.tick_values(low, high))
            slack = 1e-9 * (high - low)
            keep = (ticks >= low - slack) & (ticks <= high + slack)
            self._known = (low, high, count), ticks[keep & (ticks == np.round(ticks)) if self._whole else keep]
        return self._known[1]


class _LogTicks(LogLocator):
    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        if high < 8 * low:
            return [tick for tick in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high) if tick > 0]
        self.set_params(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=7)
        return super().__call__()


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
                _style_ticks(axis)
        self.set_title("")

    def set_title(self, label: str, fontdict: Any = None, loc: Any = "center", pad: Any = None, **options: Any) -> Text:
        # A fixed height spares matplotlib from measuring the whole panel to place the title.
        style = {"fontsize": TITLE_SIZE, "color": INK, "y": 1.0} | options
        if "size" in options or fontdict:
            style = {"y": 1.0} | options
        return super().set_title(label, fontdict, loc, pad, **style)

    def set_xscale(self, value: Any, **options: Any) -> None:
        super().set_xscale(value, **options)
        _style_ticks(self.xaxis)

    def set_yscale(self, value: Any, **options: Any) -> None:
        super().set_yscale(value, **options)
        _style_ticks(self.yaxis)

    def twinx(self, *arguments: Any, **options: Any) -> Any:
        twin = super().twinx(*arguments, **options)
        twin.tick_params(labelsize=TICK_SIZE, color=GREY, labelcolor=INK, length=3, width=0.7, pad=2.5)
        twin.spines[["top", "left", "bottom"]].set_visible(False)
        twin.yaxis.label.set(fontsize=LABEL_SIZE, color=INK)
        _style_ticks(twin.yaxis)
        return twin


def _style_ticks(axis: Any) -> None:
    if axis.get_scale() not in ("linear", "log"):
        return
    axis.set_major_locator(
        _LogTicks() if axis.get_scale() == "log" else RoundTicks(0.6 if axis.axis_name == "x" else 0.33)
    )
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(PlainNumbers())
    # Dates and categories may still install their own ticks.
    axis.isDefault_majloc = axis.isDefault_majfmt = True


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
            parents = ax if ax is not None else getattr(mappable, "axes", None) or self.axes
            cax = self.add_axes((0.9, 0.2, 0.02, 0.6))
            self.colour_bars.append((cax, list(np.ravel(parents))))
            options = {
                key: value for key, value in options.items() if key not in ("shrink", "pad", "fraction", "aspect")
            }
        bar = super().colorbar(mappable, cax=cax, **({"format": PlainNumbers()} | options))
        bar.outline.set_visible(False)  # type: ignore[operator]
        cax.tick_params(labelsize=TICK_SIZE, color=GREY, labelcolor=INK, length=3, width=0.7, pad=2.5)
        cax.yaxis.label.set(fontsize=LABEL_SIZE, color=INK)
        return bar

    def arrange(self) -> None:
        """Lay the figure out. That may enlarge it, so it must come before a canvas takes its size."""
        if isinstance(engine := self.get_layout_engine(), Margins):
            engine.execute(self)

    def savefig(self, fname: Any, **options: Any) -> None:
        self.arrange()
        engine = self.get_layout_engine()
        if not isinstance(engine, Margins):
            return super().savefig(fname, **options)
        size = self.stated_size
        self._layout_engine = None  # With an engine, matplotlib draws everything twice.
        try:
            return super().savefig(fname, **options)
        finally:
            self._layout_engine, self.stated_size = engine, size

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
    buffer = io.BytesIO()
    if format == "png":
        figure.savefig(buffer, format="rgba", dpi=figure.dpi)
        width, height = (int(side) for side in figure.bbox.size)
        width, height = (width, height) if 4 * width * height == buffer.tell() else figure.canvas.get_width_height()
        image = Image.frombytes("RGB", (width, height), buffer.getvalue(), "raw", "RGBX")
        buffer = io.BytesIO()
        image.save(buffer, "png", compress_level=3, dpi=(figure.dpi, figure.dpi))
        return buffer.getvalue()
    figure.savefig(
        buffer, format=format, metadata={"Date" if format == "svg" else "CreationDate": None, "Creator": "sca"}
    )
    return _renumber_ids(buffer.getvalue()) if format == "svg" else buffer.getvalue()


def _renumber_ids(svg: bytes) -> bytes:
    """matplotlib salts its ids at random unless a global setting says otherwise."""
    numbers: dict[bytes, int] = {}
    pattern = rb'((?:id="|href="#|url\(#)(?:[pmh]|image|C[0-9a-f]+_[0-9a-f]+_|Im_image))([0-9a-f]{10})\b'
    return re.sub(pattern, lambda match: b"%s%d" % (match[1], numbers.setdefault(match[2], len(numbers))), svg)
