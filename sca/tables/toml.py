"""Reading TOML, with errors that show the line and the cure."""

import re
import tomllib
from pathlib import Path
from typing import Any

from sca.tables.errors import InputError
from sca.tables.text_files import PathLike, read_text

MAX_TOML_CHARACTERS = 5_000_000
MAX_DEPTH = 32

_STRING_OR_COMMENT = re.compile(r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*\'|#.*')
# A dotted key with too many parts, which is refused before the parser spends time on it.
_DEEP_KEY = re.compile(rf"^[^=\n,.]*+(?:\.[^=\n,.]*+){{{MAX_DEPTH}}}", re.MULTILINE)
# "data\tags.csv" is valid TOML, with a tab in it.
_ESCAPED_PATH = re.compile(r'"[^"\n]*(?<!\\)\\[btnfr][^"\n]*\.(?:csv|tsv|txt|dat|toml|json|xls[xmb]?|ods)"', re.I)
_BACKSLASH_CURE = "In double quotes a backslash starts an escape. Write the path with / or put it in single quotes."
# A pattern for each common slip, with its cure. The first that matches the faulty line is shown.
_CURES = (
    (r"[“”‘’„]", 'The line has curly quotes, as a word processor writes them. Retype them as straight quotes (").'),
    (r'"[^"]*\\', _BACKSLASH_CURE),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no thousands separator, and lists in [brackets]."),
    (r"[=\[,]\s*-?\.\d|\d\.(\s|,|\]|$)", "A decimal point needs a digit on both sides, as in 0.5."),
    (r"=\s*(#|$)", "Give the key a value, or remove the line."),
    (r"=\s*[^\W\d]", 'Put text in quotes, as in name = "text".'),
    (r"=\s*\d+\s*[-:]\s*\d+\s*(#|$)", "Write a range as a list, as in [1, 5]."),
    (r"^[^=\[]*$", "Write each setting as key = value, and begin a comment with #."),
)


def read_toml(path: PathLike) -> dict[str, Any]:
    """The document in a TOML file."""
    source = Path(path).name
    text = read_text(path)
    if len(text) > MAX_TOML_CHARACTERS:
        raise InputError(f"{source}: over the limit of {MAX_TOML_CHARACTERS:,} characters. Move the data to CSV files.")
    too_deep = InputError(f"{source}: settings are nested more than {MAX_DEPTH} deep. Check the brackets and dots.")
    if _DEEP_KEY.search(_STRING_OR_COMMENT.sub("", text)):
        raise too_deep
    _refuse_escaped_paths(text, source)
    text = _plain_spaces(text)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(_explain(str(error), text, source)) from None
    if _depth(document) > MAX_DEPTH:
        raise too_deep
    return document


def _refuse_escaped_paths(text: str, source: str) -> None:
    """Refuse a Windows path in double quotes whose backslash TOML would silently turn into another character."""
    for match in _STRING_OR_COMMENT.finditer(text):
        if len(match[0]) < 1000 and _ESCAPED_PATH.fullmatch(match[0]):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{source}, line {line}: {match[0]} is not the path it looks like. {_BACKSLASH_CURE}")


def _plain_spaces(text: str) -> str:
    """Turn no-break spaces outside strings, which text pasted from a web page has, into spaces."""
    pieces, end = [], 0
    for match in _STRING_OR_COMMENT.finditer(text):
        between = text[end : match.start()]
        pieces += [between.replace("\xa0", " "), match[0]]
        end = match.end()
    return "".join(pieces) + text[end:].replace("\xa0", " ")


def _depth(document: dict[str, Any]) -> int:
    """How deeply tables and lists are nested, counted level by level so that no depth can overflow the stack."""
    level: list[Any] = [document]
    depth = 0
    while level:
        children: list[Any] = []
        for container in level:
            children.extend(container.values() if isinstance(container, dict) else container)
        level = [child for child in children if isinstance(child, dict | list)]
        depth += 1
    return depth


def _explain(message: str, text: str, source: str) -> str:
    """The parser's message, with the faulty line and a likely cure."""
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", message)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:160]
    cause = re.sub(r" \(at .*\)$", "", message)[:160]
    return f"{source}, line {number}: not valid TOML ({cause}). {_cure(cause, line)}\n    {line}"


def _cure(cause: str, line: str) -> str:
    if re.search("overwrite|twice|redefine|Duplicate", cause):
        return "This key or heading is given twice. Keep one."
    if "Unclosed" in cause and not re.search(r"[“”‘’„]", line):
        return "Look here and just above for a missing comma or closing bracket."
    for pattern, cure in _CURES:
        if re.search(pattern, line):
            return cure
    return "Check the quotes, commas and brackets here and just above."
