"""Splitting text into rows and cells, with the delimiter found from the text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from sca.tables.cells import is_missing, is_number
from sca.tables.errors import InputError
from sca.tables.grid import CellGrid, Row, check_size
from sca.tables.header import expected_count, extent, find_header, is_comment

_DELIMITERS = "\t;|, "
_ONE_COLUMN = "\0"
_SAMPLE_LINES = 120
_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?![^ \t])|(#[ \t].*|[^ \t]+)')
_QUOTE_IN_COMMENT = re.compile(r'^#[ \t].*".*', re.MULTILINE)
_RULE = re.compile(r"^[ |+:]*[-=]{3}[-=|+: ]*$", re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\xad]")


def split_text(text: str, source: str, expect: Sequence[str]) -> CellGrid:
    check_size(source, rows=text.count("\n"))
    if not text.isascii():
        text = _INVISIBLE.sub("", text).replace("\xa0", " ")
    if "---" in text or "===" in text:
        text = _RULE.sub("", text)
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    if "#" in text:
        text = _QUOTE_IN_COMMENT.sub(lambda match: match[0].replace('"', "'"), text)
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
        if delimiter == '"':
            raise InputError(f"{source}, row 1: a quote cannot be the delimiter. Remove the sep= line.")
    else:
        delimiter = _find_delimiter(text, expect)
    check_size(source, cells=len(text) // 4 if delimiter == " " else text.count(delimiter))
    rows = list(_split(text, delimiter, source))
    check_size(source, columns=max((len(cells) for _, cells in rows), default=0))
    return CellGrid(source, rows, delimiter, text.rstrip().rpartition("\n")[2].startswith('"'))


def _split(text: str, delimiter: str, source: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(text.split("\n"), 1):
            if '"' in line or "#" in line:
                cells = [word or inner.replace('""', '"').strip() for inner, word in _WORD.findall(line)]
            else:
                cells = line.split()
            if any(cells):
                yield number, cells
        return
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and source:
                _refuse_runaway_quote(cells, delimiter, f"{source}, row {number}")
            cells = list(map(str.strip, cells))
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        if source:
            raise InputError(
                f"{source}, row {number}: a cell is far too long. Look for a quote that is never closed."
            ) from None


def _refuse_runaway_quote(cells: list[str], delimiter: str, where: str) -> None:
    """A stray quote swallows the rows after it, which would otherwise vanish into one cell."""
    for cell in cells:
        later_lines = cell.split("\n")[1:]
        holds_rows = len(cells) > 1 and any(
            line.count(delimiter) >= len(cells) - 1 and any(map(is_number, line.split(delimiter)))
            for line in later_lines
        )
        if holds_rows or cell.endswith("\n\n"):
            raise InputError(f'{where}: a quote (") opens here and is not closed in this row. Close or remove it.')


def _find_delimiter(text: str, expect: Sequence[str]) -> str:
    """The delimiter that finds the expected names, then the one that gives the most even rows and clean numbers."""
    lines = [line for line in text[:300_000].split("\n") if line.strip()]
    comments = [line for line in lines if line.startswith("#")][-3:]
    sample = "\n".join(comments + [line for line in lines if not line.startswith("#")][:_SAMPLE_LINES])
    if len(lines) <= _SAMPLE_LINES:
        sample = "\n".join(lines)
    best, best_score = _ONE_COLUMN, (0, 0.0)
    for delimiter in _DELIMITERS:
        if delimiter not in sample:
            continue
        rows = list(_split(sample, delimiter, ""))
        header = find_header(CellGrid("", rows, delimiter), expect)
        if header is None or extent(rows[header][1]) < 2 or (delimiter == " " and _holds_delimiter(rows[header][1])):
            continue
        body = [cells for _, cells in rows[header + 1 :] if not is_comment(cells)]
        body = body or [cells for _, cells in rows[header + 1 :]]
        width = len(rows[header][1])
        even = [cells[:40] for cells in body if len(cells) > 1 and abs(len(cells) - width) <= 1]
        if delimiter == " ":
            even = [cells for cells in even if not _holds_delimiter(cells)]
        if body and not even:
            continue
        kinds = Counter(is_number(cell) or (cell != "" and is_missing(cell)) for cells in even for cell in cells)
        exact = sum(len(cells) == width for cells in body)
        score = (1 + len(even) + exact) * (1 + kinds[True] / max(kinds.total(), 1))
        candidate = (expected_count(rows[header][1], expect), score)
        if candidate > best_score:
            best, best_score = delimiter, candidate
    if best == _ONE_COLUMN:
        return _without_header(lines)
    one_name_with_spaces = best == " " and not best_score[0] and expected_count([lines[0].strip('" ')], expect)
    return _ONE_COLUMN if one_name_with_spaces else best


def _without_header(lines: list[str]) -> str:
    """The delimiter of the first line, so that the table is refused for its true fault and not read as one column."""
    first = next((line for line in lines if not line.startswith(("#", '"'))), "")
    return next((delimiter for delimiter in "\t;|," if delimiter in first and lines[0] == first), _ONE_COLUMN)


def _holds_delimiter(cells: list[str]) -> bool:
    return any(
        re.search("[,;|]", cell) and not is_number(cell) and "#" not in cell and " " not in cell for cell in cells
    )
