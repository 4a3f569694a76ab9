"""Quick PNG files for reports. The figure is left as it was, so its own `savefig` is matplotlib's usual one."""

import struct
import zlib
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Affine2D

from sca.report.drawing.fonts import font_for
from sca.report.drawing.lettering import lettering

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
METRES_PER_INCH = 0.0254
FARTHEST_PIXEL = 1e6  # Text beyond this, or at no finite place, is left for matplotlib to deal with.


def text_extent(text: str, font: FontProperties, dpi: float, is_math: Any) -> tuple[float, float, float]:
    """The width, height and descent of one line of text, in pixels."""
    letters = None if is_math else lettering(text, font)
    if letters is None:
        # `font_for` gives a copy, as the cache must not hold a font that its owner may change.
        return _extent_by_matplotlib(text, font_for(text, font), dpi, is_math)
    pixels_per_point = dpi / 72
    return letters.width * pixels_per_point, letters.height * pixels_per_point, letters.descent * pixels_per_point


@lru_cache(maxsize=2_000)
def _extent_by_matplotlib(text: str, font: FontProperties, dpi: float, is_math: Any) -> tuple[float, float, float]:
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, is_math)


class QuickRenderer(RendererAgg):
    """matplotlib's renderer of pixels, with text measured and drawn from the outlines that `lettering` keeps."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        return text_extent(s, prop, self.dpi, ismath)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        letters = None if ismath else lettering(s, prop)
        is_near = abs(x) + abs(y) < FARTHEST_PIXEL
        if letters is None or not is_near:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        gc.set_linewidth(0)
        gc.set_snap(False)
        # A baseline on a whole pixel keeps the letters sharp.
        place = Affine2D().scale(self.dpi / 72).rotate_deg(angle).translate(round(x), round(self.height - y))
        self.draw_path(gc, letters.outline, place, gc.get_rgb())


class _QuickCanvas(FigureCanvasAgg):
    """A canvas on which the layout measures text with the same renderer that then draws it."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        width, height = np.round(figure.bbox.size).astype(int)
        self._quick_renderer = QuickRenderer(width, height, figure.dpi)

    def get_renderer(self) -> QuickRenderer:
        return self._quick_renderer


def png_bytes(figure: Figure) -> bytes:
    """Lay a figure out and draw it as a PNG file, in one pass where `savefig` takes two."""
    usual_canvas = figure.canvas
    renderer = _QuickCanvas(figure).get_renderer()
    try:
        figure.draw(renderer)
    finally:
        figure.set_canvas(usual_canvas)
    return _encode(np.asarray(renderer.buffer_rgba()), figure.dpi)


def png_size(png: bytes) -> tuple[int, int]:
    """The width and height of a PNG file, in pixels."""
    width, height = struct.unpack(">II", png[16:24])
    return width, height


def _encode(pixels: np.ndarray, dpi: float) -> bytes:
    """Imaging libraries try every PNG filter on every row, which takes long and gains little on a plain figure."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # The first byte of a row names its filter: none.
    for channel in range(3):
        rows[:, 1 + channel :: 3] = pixels[:, :, channel]
    bits_per_channel, red_green_blue = 8, 2
    header = struct.pack(">IIBBBBB", width, height, bits_per_channel, red_green_blue, 0, 0, 0)
    per_metre = round(dpi / METRES_PER_INCH)
    chunks = [
        _chunk(b"IHDR", header),
        _chunk(b"pHYs", struct.pack(">IIB", per_metre, per_metre, 1)),
        _chunk(b"IDAT", zlib.compress(rows.data, 3)),
        _chunk(b"IEND", b""),
    ]
    return PNG_SIGNATURE + b"".join(chunks)


def _chunk(kind: bytes, content: bytes) -> bytes:
    """One part of a PNG file: its length, its kind, its content and a checksum."""
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
