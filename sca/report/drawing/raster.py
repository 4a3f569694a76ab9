"""Quick PNG files."""

import struct
import zlib
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Affine2D

from sca.report.drawing.fonts import font_for
from sca.report.drawing.lettering import lettering


@lru_cache(maxsize=2_000)
def _extent(text: str, font: FontProperties, dpi: float, is_math: Any) -> tuple[float, float, float]:
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, is_math)


def text_extent(text: str, font: FontProperties, dpi: float, is_math: Any) -> tuple[float, float, float]:
    """Width, height and descent in pixels."""
    if is_math or (found := lettering(text, font)) is None:
        # This font is a copy, as the cache must not hold one that its owner may change.
        return _extent(text, font_for(text, font), dpi, is_math)
    return found.width * dpi / 72, found.height * dpi / 72, found.descent * dpi / 72


class QuickRenderer(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        return text_extent(s, prop, self.dpi, ismath)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        if ismath or (found := lettering(s, prop)) is None or not abs(x) + abs(y) < 1e6:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        gc.set_linewidth(0)
        gc.set_snap(False)
        # A baseline on a whole pixel keeps the letters sharp.
        place = Affine2D().scale(self.dpi / 72).rotate_deg(angle).translate(round(x), round(self.height - y))
        self.draw_path(gc, found.outline, place, gc.get_rgb())


def png_bytes(figure: Figure) -> bytes:
    """Draw a figure that is already laid out.

    Imaging libraries try every PNG filter on every row, which takes longer than the drawing and gains little here.
    """
    width, height = figure.canvas.get_width_height()
    renderer = QuickRenderer(width, height, figure.dpi)
    figure.draw(renderer)
    pixels = np.asarray(renderer.buffer_rgba())
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # The first byte of a row names its filter: none.
    for channel in range(3):
        rows[:, 1 + channel :: 3] = pixels[:, :, channel]
    per_metre = round(figure.dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
