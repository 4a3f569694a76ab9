"""Text as outlines, set from glyphs that are each read from the font once.

matplotlib loads and hints every glyph of every label afresh, first to measure it and again to draw it.
"""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

# Letters that stand side by side, left to right. Scripts that join or combine are left to matplotlib.
_SIMPLE = re.compile("[ -~\u00a0-\u00ac\u00ae-\u017f\u0391-\u03a1\u03a3-\u03c9\u2013\u2014\u2212]+")


class Lettering(NamedTuple):
    """In points, from the left end of the baseline."""

    outline: Path
    width: float
    height: float
    descent: float


class _Face:
    """One font, in units of its size."""

    def __init__(self, font: FontProperties) -> None:
        self._font = font
        self._glyphs: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._widths: dict[str, float] = {}

    def glyph(self, letter: str) -> tuple[np.ndarray, np.ndarray]:
        if letter not in self._glyphs:
            outline: Any = text_to_path.get_text_path(self._font, letter) if letter.strip() else ([], [])
            points, codes = outline
            self._glyphs[letter] = (
                np.reshape(points, (-1, 2)) / text_to_path.FONT_SCALE,
                np.array(codes, Path.code_type),
            )
        return self._glyphs[letter]

    def advance(self, pair: str) -> float:
        """From the start of one letter to that of the next, with their kerning."""
        text = "f" if pair[0] == "f" else pair  # The font would set "fi" as one narrower glyph.
        return self._width(text) - self._width(text[1:])

    def _width(self, text: str) -> float:
        """Between bars, which give a space a width too."""
        if text not in self._widths:
            self._widths[text] = text_to_path.get_text_width_height_descent(f"|{text}|", self._font, False)[0]
        return self._widths[text]


@lru_cache(maxsize=200)
def _face(font: FontProperties) -> _Face:
    return _Face(font)


@lru_cache(maxsize=10_000)
def _set(text: str, font: FontProperties) -> Lettering:
    unit_font, size = font.copy(), font.get_size_in_points()
    unit_font.set_size(1)
    face = _face(unit_font)
    starts = np.cumsum([0.0, *(face.advance(text[place : place + 2]) for place in range(len(text)))])
    glyphs = [face.glyph(letter) for letter in text]
    points = size * np.concatenate(
        [outline + np.array([start, 0]) for (outline, _), start in zip(glyphs, starts, strict=False)]
    )
    codes = np.concatenate([codes for _, codes in glyphs])
    heights = points[codes != Path.CLOSEPOLY, 1]
    top, bottom = heights.max(initial=0.0), heights.min(initial=0.0)
    return Lettering(Path(points, codes), float(size * starts[-1]), float(top - bottom), float(-bottom))


def lettering(text: str, font: FontProperties) -> Lettering | None:
    """None if the text needs more than this can do."""
    return _set(text, font.copy()) if _SIMPLE.fullmatch(text) else None  # A cache must not hold a font that may change.
