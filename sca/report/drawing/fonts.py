"""Make a user's text drawable as it was typed.

Where the figures' font lacks a letter, another installed font draws it, or else its Unicode code point stands in.
"""

import logging
import re
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager, get_font
from matplotlib.text import Text

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_lock = threading.Lock()
_reported: set[str] = set()  # the missing letters that the user has been told of
_fallbacks: set[str] = set()  # the font families that have been called on


def label(text: object) -> str:
    """A user's text, made safe for a title, tick or legend: dollar signs do not start mathtext. Apply it once."""
    literal = drawable(_CONTROL_CHARACTERS.sub(" ", str(text))).replace("$", r"\$")
    if literal.startswith("_"):
        # Legends skip a label that begins with an underscore, so a space of no width goes first.
        return "\u200b" + literal
    return literal


def drawable(text: str) -> str:
    """The text, with each letter that no installed font has written like <U+5730>, so that names stay distinct."""
    missing = [letter for letter in _outside_usual_font(text) if _family_with(letter) is None]
    if not missing:
        return text
    _report_once(text, missing)
    return "".join(_code_point(letter) if letter in missing else letter for letter in text)


def _report_once(text: str, missing: list[str]) -> None:
    with _lock:
        if _reported.issuperset(missing):
            return
        _reported.update(missing)
    # Quote the name alone, without the words of a title around it.
    stretch = text[text.index(missing[0]) : text.rindex(missing[-1]) + 1]
    name = re.findall(rf"[^\W_]*{re.escape(stretch)}[^\W_]*", text)[0]
    logging.getLogger("sca").warning(
        'No installed font has all the letters of "%s", so figures give their code points, like %s. Tables are not'
        " affected. Install a font for that script, such as one of the Noto family, or use another name.",
        name,
        _code_point(missing[0]),
    )


def font_for(text: str, font: FontProperties) -> FontProperties:
    """A copy of `font`, with further families for matplotlib to fall back on if the text needs them."""
    families = map(_family_with, _outside_usual_font(text))
    needed = {family for family in families if family is not None}
    widened = font.copy()
    widened.set_family([*font.get_family(), *sorted(needed.difference(font.get_family()))])
    return widened


def apply_fallbacks(drawing: Figure | Axes) -> None:
    """Give each text of a figure or an Axes, tick labels included, the font families that its letters need."""
    if not _fallbacks:  # No name has needed one, and searching a figure is slow.
        return
    for axis in drawing.findobj(Axis):
        tick_labels = "".join(axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs())))
        if _outside_usual_font(tick_labels):
            axis.set_tick_params(labelfontfamily=font_for(tick_labels, FontProperties()).get_family())
    for text in drawing.findobj(Text):
        if _outside_usual_font(text.get_text()):
            text.set_fontproperties(font_for(text.get_text(), text.get_fontproperties()))


def _code_point(letter: str) -> str:
    return f"<U+{ord(letter):04X}>"


def _outside_usual_font(text: str) -> list[str]:
    if text.isascii():
        return []
    usual = _letters(findfont(FontProperties()))
    return [letter for letter in text if not letter.isascii() and ord(letter) not in usual]


@cache
def _letters(file: str) -> frozenset[int]:
    """The code points that a font file can draw."""
    try:
        return frozenset(get_font(file).get_charmap())
    except (OSError, RuntimeError):  # The font was removed, or is damaged.
        return frozenset()


@cache
def _family_with(letter: str) -> str | None:
    """An installed family that has the letter. Sans-serif ones come first, as they look most like the usual font."""
    _find_new_fonts()
    for entry in sorted(fontManager.ttflist, key=lambda entry: ("Sans" not in entry.name, entry.name)):
        # The font "Last Resort" has every letter, but draws each as a box.
        if entry.name.startswith("Last Resort") or ord(letter) not in _letters(entry.fname):
            continue
        _fallbacks.add(entry.name)
        logging.getLogger("matplotlib.font_manager").addFilter(_is_worth_showing)
        # A family's bold or italic face may have letters that its regular one lacks.
        if ord(letter) in _letters(findfont(FontProperties(family=[entry.name]))):
            return entry.name
    return None


def _is_worth_showing(record: logging.LogRecord) -> bool:
    """A fallback font often has one weight only. matplotlib then uses that one, which is right, but warns each time."""
    message = record.getMessage()
    return "font weight" not in message or not any(family in message for family in tuple(_fallbacks))


@cache
def _find_new_fonts() -> None:
    """matplotlib lists the computer's fonts once and keeps the list, so it misses any that were installed later."""
    known = {Path(entry.fname).resolve() for entry in fontManager.ttflist}
    for file in sorted(findSystemFonts()):
        if Path(file).resolve() not in known:
            with suppress(OSError, RuntimeError):  # Some fonts, such as those of colour emoji, cannot be scaled.
                fontManager.addfont(file)
