"""Leaving out the comments among a table's rows, and the footnotes below them."""

import re

from sca.tables.cell_grid import Row, count_filled, is_comment, is_words, used_width
from sca.tables.cell_values import SPREADSHEET_ERROR, Cell, as_text, is_missing, is_number
from sca.tables.total_rows import is_total_label

# How a note above or below a table begins: "Source:", "* estimated" or "Exported from ...".
NOTE = re.compile(r"(sources?|notes?|nb|footnotes?|comments?)\s*[:.]|[*†]+\s*\w|(exported|generated|downloaded) ", re.I)
_MAX_FOOTNOTE_ROWS = 60
_TWO_LETTERS = re.compile(r"[^\W\d]{2}")


def without_comments(body: list[Row], width: int) -> list[Row]:
    """Drop comment rows, but keep a full row whose label begins with #, such as "#2 trawl"."""
    # The first two tests repeat part of `is_comment`, which saves calling it for every row of a long table.
    commented = {
        number for number, cells in body if type(cells[0]) is str and cells[0][:1] == "#" and is_comment(cells)
    }
    if not commented:
        return body
    other_first_cells = {cells[0] for number, cells in body if number not in commented}
    first_column_holds_labels = not any(map(is_number, other_first_cells))

    def is_data(cells: list[Cell]) -> bool:
        label = as_text(cells[0]).removeprefix("#")
        # "# trawl" and "## trawl" are comments, and so is "#trawl" if other rows are labelled "trawl".
        is_label = label[:1].strip() not in ("", "#") and label not in other_first_cells
        return first_column_holds_labels and is_label and len(cells) >= width and not is_words(cells)

    return [(number, cells) for number, cells in body if number not in commented or is_data(cells)]


def without_footnotes(body: list[Row], width: int) -> list[Row]:
    """Drop the notes under the table. A row that might be damaged data stays, so that it is refused with its number."""
    if width < 2 or len(body) < 2:
        return body
    _, first_row = body[0]
    under_numbers = is_number(first_row[0])
    earliest = max(1, len(body) - _MAX_FOOTNOTE_ROWS)
    start = len(body)
    while start > earliest and _could_be_footnote(body[start - 1][1], width, under_numbers):
        start -= 1
    # A blank line sets a note apart, unless the rows of data have blank lines between them too.
    double_spaced = start >= 2 and _follows_blank_line(body, 1)
    blank_line_counts = not double_spaced and not is_words(first_row)

    for index in range(start, len(body)):
        _, cells = body[index]
        if under_numbers:
            # A short row of totals can pass for a note. It stays, so that the user is told when it is left out.
            return body[:index] + [row for row in body[index:] if is_totals_row(row[1], width)]
        text = " ".join(map(as_text, cells)).strip()
        if NOTE.match(text):
            return body[:index]
        # Under a column of labels, a few words may be one more label whose values are missing. So more proof is needed.
        set_apart = blank_line_counts and _follows_blank_line(body, index)
        least_words = 3 if len(cells) < width else 6
        is_prose = count_filled(cells) == 1 and len(text.split()) >= least_words
        is_new_label = all(earlier[0] != cells[0] for _, earlier in body[:index])
        if is_new_label and (set_apart or is_prose):
            return body[:index]
    return body


def is_totals_row(cells: list[Cell], width: int) -> bool:
    """Whether the row has a label such as Total, then values, and fits under a header of this width."""
    return is_total_label(cells[0]) and used_width(cells) <= width and not is_words(cells)


def _follows_blank_line(body: list[Row], index: int) -> bool:
    (previous_number, _), (number, _) = body[index - 1], body[index]
    return number > previous_number + 1


def _could_be_footnote(cells: list[Cell], width: int, under_numbers: bool) -> bool:
    """`under_numbers` says that the table's first column holds numbers, such as years."""
    first = next(cell for cell in cells if cell != "")
    if not isinstance(first, str) or is_missing(first) or is_number(first) or SPREADSHEET_ERROR.match(first):
        return False
    if not _TWO_LETTERS.search(first):
        return False
    if first[0].isdigit() and count_filled(cells) > 1:
        return False  # Data with a remark on its year, such as "2019 (provisional)".
    if is_words(cells):
        return cells[0] != "" or count_filled(cells) == 1
    # "Source: NOAA, 2020" holds a number, but begins with a phrase, and has a colon or does not fill the row.
    begins_with_phrase = bool(NOTE.match(first)) or (under_numbers and " " in first)
    return begins_with_phrase and (len(cells) != width or ":" in first)
