"""Headers that stand for an age or a year, as in a table with one column for each age."""

import re

from sca.tables.names import normalise

# An optional prefix, the number, and an optional mark of a plus group (which R turns into a full stop).
_NUMBERED = re.compile(r"(?:age|a|x|year|yr|y)?[_.]?(\d{1,9})(?:\.0+)?_?(?:\+|plus|p|\.)?", re.ASCII)
_NEARLY_NUMBERED = re.compile(
    r"(^|[\s<>=≤≥])-?\d|\d\+$"  # "<1", "1-2" or "ages7+"
    r"|^(age|plus)[\s_.]?(\d|group|gp)"  # "age 1a" or "plus group"
    r"|^(#\w.*[!?A]|n/?a|nan|inf\w*)$",  # what a failed formula leaves
    re.IGNORECASE,
)


def column_number(header: str) -> int | None:
    """The age or year that a header such as "7+", "Age 1" or "X1989" stands for."""
    match = _NUMBERED.fullmatch(normalise(header))
    if match is None or header.startswith("-"):
        return None
    return int(match[1])


def is_nearly_numbered(header: str) -> bool:
    """Whether the header looks like an attempt at an age or a year."""
    return bool(_NEARLY_NUMBERED.search(header))
