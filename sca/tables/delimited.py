"""Splitting text into rows and cells, with the delimiter found from the text."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sca.tables.cell_grid import CellGrid, Row, is_comment, used_width
from sca.tables.cell_values import is_missing, is_number
from sca.tables.errors import InputError
from sca.tables.header import count_expected, find_header
from sca.tables.size_limits import check_size

_DELIMITERS = "\t;|, "
_ONE_COLUMN = "\0"  # a delimiter that no text holds
# The delimiter is judged from this much of the file.
_SAMPLE_CHARACTERS = 300_000
_SAMPLE_LINES = 120
_SAMPLE_COLUMNS = 40
# Excel's way to state the delimiter: a first line such as "sep=;".
_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
# A cell of space-separated text: either in quotes (group 1), or a comment or a plain word (group 2).
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?![^ \t])|(#[ \t].*|[^ \t]+)')
_QUOTE_IN_COMMENT = re.compile(r'^#[ \t].*".*', re.MULTILINE)
# The ruled lines and code fences of a table pasted from Markdown or a terminal.
_RULE = re.compile(r"^[ |+:]*[-=]{3}[-=|+: ]*$", re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\xad]")


def split_text(text: str, source: str, expect: Sequence[str]) -> CellGrid:
    """The rows and cells of a text file. `expect` holds column names that help to find the delimiter."""
    check_size(source, rows=text.count("\n"))
    text = _without_decoration(text)
    declared = _DECLARED.match(text)
    if declared:
        delimiter = declared[1]
        if delimiter == '"':
            raise InputError(f"{source}, row 1: a quote cannot be the delimiter. Remove the sep= line.")
        # Blank lines take the declaration's place, so that the rows keep their numbers.
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        delimiter = _find_delimiter(text, expect)
    # Aligned text has many spaces for each cell, so its cells are reckoned at four characters each.
    rough_cell_count = len(text) // 4 if delimiter == " " else text.count(delimiter)
    check_size(source, cells=rough_cell_count)
    rows = list(_split(text, delimiter, source))
    check_size(source, columns=max((len(cells) for _, cells in rows), default=0))
    last_line = text.rstrip().rpartition("\n")[2]
    return CellGrid(source, rows, delimiter, quotes_first_cell=last_line.startswith('"'))


def _without_decoration(text: str) -> str:
    """Remove invisible characters, ruled lines and code fences. The quick tests save searching most files."""
    if not text.isascii():
        text = _INVISIBLE.sub("", text).replace("\xa0", " ")
    if "---" in text or "===" in text:
        text = _RULE.sub("", text)
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    if "#" in text:
        # A lone quote in a comment would open a cell that swallows the rows below.
        text = _QUOTE_IN_COMMENT.sub(lambda match: match[0].replace('"', "'"), text)
    return text


def _split(text: str, delimiter: str, source: str | None) -> Iterator[Row]:
    """The rows that are not blank. With no `source`, the delimiter is only on trial, and nothing is refused."""
    if delimiter == " ":
        return _split_at_spaces(text)
    return _split_at_delimiter(text, delimiter, source)


def _split_at_spaces(text: str) -> Iterator[Row]:
    for number, line in enumerate(text.split("\n"), 1):
        if '"' in line or "#" in line:
            cells = [word if word else in_quotes.replace('""', '"').strip() for in_quotes, word in _WORD.findall(line)]
        else:
            cells = line.split()
        if any(cells):
            yield number, cells


def _split_at_delimiter(text: str, delimiter: str, source: str | None) -> Iterator[Row]:
    # The two added line breaks end up inside a cell only if its quote is never closed, which gives that fault away.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            spans_lines = reader.line_num > number
            if spans_lines and source:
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
    """The delimiter that reveals most expected names. A tie goes to the one with the most regular rows of numbers."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    sample = _sample(lines)
    best, best_score = _ONE_COLUMN, _Score(0, 0.0)
    for delimiter in _DELIMITERS:
        score = _try_delimiter(sample, delimiter, expect)
        if score is not None and score > best_score:
            best, best_score = delimiter, score
    if best == _ONE_COLUMN:
        return _first_line_delimiter(lines)
    if best == " " and best_score.expected_names == 0:
        # The first line may be the name of a single column, with spaces in it.
        whole_line = lines[0].strip('" ')
        if count_expected([whole_line], expect) > 0:
            return _ONE_COLUMN
    return best


def _sample(lines: list[str]) -> str:
    """The first lines of data, under the last few comments, one of which may be the header."""
    if len(lines) <= _SAMPLE_LINES:
        return "\n".join(lines)
    comments = [line for line in lines if line.startswith("#")]
    data = [line for line in lines if not line.startswith("#")]
    return "\n".join(comments[-3:] + data[:_SAMPLE_LINES])


class _Score(NamedTuple):
    """How well a delimiter splits a sample. The second field only breaks ties in the first."""

    expected_names: int
    regularity: float


def _try_delimiter(sample: str, delimiter: str, expect: Sequence[str]) -> _Score | None:
    """The delimiter's score, or None if it does not split the sample into a table."""
    if delimiter not in sample:
        return None
    rows = list(_split(sample, delimiter, source=None))
    header_index = find_header(CellGrid("", rows, delimiter), expect)
    if header_index is None:
        return None
    _, header = rows[header_index]
    if used_width(header) < 2 or (delimiter == " " and _holds_delimiter(header)):
        return None

    below = [cells for _, cells in rows[header_index + 1 :]]
    body = [cells for cells in below if not is_comment(cells)]
    if not body:
        body = below  # Every row may have a label that begins with #.
    # A row counts as even if it is within one cell of the header, as it is with row names or a final delimiter.
    even_rows = [cells[:_SAMPLE_COLUMNS] for cells in body if len(cells) > 1 and abs(len(cells) - len(header)) <= 1]
    if delimiter == " ":
        even_rows = [cells for cells in even_rows if not _holds_delimiter(cells)]
    if body and not even_rows:
        return None

    n_exact_rows = sum(len(cells) == len(header) for cells in body)
    n_cells = sum(map(len, even_rows))
    n_values = sum(is_number(cell) or (cell != "" and is_missing(cell)) for cells in even_rows for cell in cells)
    share_of_values = n_values / max(n_cells, 1)
    regularity = (1 + len(even_rows) + n_exact_rows) * (1 + share_of_values)
    return _Score(count_expected(header, expect), regularity)


def _first_line_delimiter(lines: list[str]) -> str:
    """The delimiter of the first line, so that the table is refused for its true fault and not read as one column."""
    if lines and not lines[0].startswith(("#", '"')):
        for delimiter in "\t;|,":
            if delimiter in lines[0]:
                return delimiter
    return _ONE_COLUMN


def _holds_delimiter(cells: list[str]) -> bool:
    """Whether cells that were split at spaces still hold another delimiter, which is then the likelier one."""
    return any(
        re.search("[,;|]", cell) and not is_number(cell) and "#" not in cell and " " not in cell for cell in cells
    )
