"""Measure text, and break it into lines that fit. Lengths are in inches."""

from __future__ import annotations

from matplotlib.font_manager import FontProperties

from sca.report.drawing.raster import text_extent
from sca.report.drawing.theme import DOTS_PER_INCH

LINE_SPACING = 1.25  # times the type size
HINTING_ALLOWANCE = 1.02  # Letters are fitted to whole pixels, so their width differs a little between resolutions.


def text_width(text: str, font: FontProperties) -> float:
    """The width of the longest line."""
    return max(_line_width(line, font) for line in text.split("\n"))


def text_height(text: str, font: FontProperties) -> float:
    """The height of all the lines."""
    return (text.count("\n") + 1) * LINE_SPACING * font.get_size_in_points() / 72


def wrap(text: str, font: FontProperties, room: float) -> str:
    """Break lines at spaces, or inside a word that is too long, so that none is wider than `room`."""
    if text_width(text, font) <= room or _is_mathtext(text):
        return text
    lines = [line for paragraph in text.split("\n") for line in _wrap_paragraph(paragraph, font, room)]
    return "\n".join(lines)


def _wrap_paragraph(paragraph: str, font: FontProperties, room: float) -> list[str]:
    lines: list[str] = []
    for word in paragraph.split(" "):
        if lines and _line_width(f"{lines[-1]} {word}", font) <= room:
            lines[-1] += f" {word}"
        else:
            lines += _split_word(word, font, room)
    return lines


def _split_word(word: str, font: FontProperties, room: float) -> list[str]:
    """The word in pieces that fit, cut after an underscore where there is one near the end of a piece."""
    pieces = []
    while len(word) > 3 and _line_width(word, font) > room:
        cut = max(2, int(0.9 * len(word) * room / _line_width(word, font)))
        underscore = word.rfind("_", cut // 2, cut)
        if underscore >= 0:
            cut = underscore + 1
        elif word[cut - 1] == "\\":  # A backslash must stay with the dollar sign that it escapes.
            cut += 1
        pieces.append(word[:cut])
        word = word[cut:]
    return [*pieces, word]


def _is_mathtext(text: str) -> bool:
    return text.count("$") - text.count(r"\$") >= 2


def _line_width(line: str, font: FontProperties) -> float:
    if not line:
        return 0.0
    is_math = _is_mathtext(line)
    shown = line if is_math else line.replace(r"\$", "$")
    pixels, _, _ = text_extent(shown, font, DOTS_PER_INCH, is_math)
    return HINTING_ALLOWANCE * pixels / DOTS_PER_INCH
