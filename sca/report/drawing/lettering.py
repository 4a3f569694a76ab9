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
    """A line of text, measured in points from the left end of its baseline."""

    outline: Path
    width: float
    height: float
    descent: float


class _Face:
    """The glyphs and widths of one font, in units of its size."""

    def __init__(self, font: FontProperties) -> None:
        self._font = font
        self._glyphs: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._widths: dict[str, float] = {}

    def glyph(self, letter: str) -> tuple[np.ndarray, np.ndarray]:
        """The points of a letter's outline, and the path codes that join them."""
        if letter not in self._glyphs:
            outline: Any = ([], [])
            if not letter.isspace():
                outline = text_to_path.get_text_path(self._font, letter)
            points, codes = outline
            scaled_points = np.reshape(points, (-1, 2)) / text_to_path.FONT_SCALE
            self._glyphs[letter] = (scaled_points, np.array(codes, Path.code_type))
        return self._glyphs[letter]

    def advance(self, pair: str) -> float:
        """The distance from the start of one letter to the start of the next, with their kerning."""
        text = "f" if pair[0] == "f" else pair  # The font would set "fi" as one narrower glyph.
        return self._width(text) - self._width(text[1:])

    def _width(self, text: str) -> float:
        """The width of the text between two bars, without which a space would have none."""
        if text not in self._widths:
            self._widths[text] = text_to_path.get_text_width_height_descent(f"|{text}|", self._font, False)[0]
        return self._widths[text]


@lru_cache(maxsize=200)
def _face(font: FontProperties) -> _Face:
    return _Face(font)


@lru_cache(maxsize=10_000)
def _typeset(text: str, font: FontProperties) -> Lettering:
    size = font.get_size_in_points()
    unit_font = font.copy()
    unit_font.set_size(1)
    face = _face(unit_font)
    outlines, codes_by_letter, cursor = [], [], 0.0
    for place, letter in enumerate(text):
        outline, letter_codes = face.glyph(letter)
        outlines.append(outline + np.array([cursor, 0]))
        codes_by_letter.append(letter_codes)
        cursor += face.advance(text[place : place + 2])
    points, codes = size * np.concatenate(outlines), np.concatenate(codes_by_letter)
    heights = points[codes != Path.CLOSEPOLY, 1]
    top, bottom = heights.max(initial=0.0), heights.min(initial=0.0)
    return Lettering(Path(points, codes), float(size * cursor), float(top - bottom), float(-bottom))


def lettering(text: str, font: FontProperties) -> Lettering | None:
    """One line of text as an outline, or None if its script is one that must be left to matplotlib."""
    if not _SIMPLE.fullmatch(text):
        return None
    return _typeset(text, font.copy())  # The cache must not hold a font that its owner may change.
