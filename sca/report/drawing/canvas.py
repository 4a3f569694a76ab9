"""Turn a figure into the content of a PNG, SVG or PDF file."""

from __future__ import annotations

import io
import re

from matplotlib.figure import Figure

from sca.report.drawing.raster import png_bytes
from sca.tables import InputError, did_you_mean

FORMATS = ("png", "svg", "pdf")
_WITHOUT_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Where an SVG file defines or uses an id: the kind of thing that it names, then ten random hexadecimal digits.
_SVG_ID = re.compile(rb'((?:id="|href="#|url\(#)(?:[pmh]|image|C[0-9a-f]+_[0-9a-f]+_|Im_image))([0-9a-f]{10})\b')


def check_format(format: str) -> str:
    """The name of a file format in lower case, if figures can be saved in it."""
    if format.lower() not in FORMATS:
        raise InputError(f'Figures cannot be saved as "{format}".{did_you_mean(format, FORMATS)}')
    return format.lower()


def file_content(figure: Figure, format: str) -> bytes:
    """The figure as a file, without the dates and random ids that would make it differ from run to run."""
    format = check_format(format)
    if format == "png":
        return png_bytes(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, metadata=_WITHOUT_DATE[format])
    if format == "svg":
        return _renumber_ids(buffer.getvalue())
    return buffer.getvalue()


def _renumber_ids(svg: bytes) -> bytes:
    """Number the ids in order. matplotlib makes them at random unless one of its rcParams says otherwise."""
    numbers: dict[bytes, int] = {}

    def renumbered(match: re.Match[bytes]) -> bytes:
        kind, digits = match.groups()
        return b"%s%d" % (kind, numbers.setdefault(digits, len(numbers)))

    return _SVG_ID.sub(renumbered, svg)
