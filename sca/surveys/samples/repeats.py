"""Find samples that were entered twice, and labels that were given to more than one sample."""

import math
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from sca.surveys.samples.cell_text import cell_text, fold, header_subject, holds_dates, unread_labels
from sca.surveys.samples.result import listing
from sca.tables import Table, match_name
from sca.tables.names import quoted

# What a column that identifies a row may be headed. The empty name is a bare ID.
HAUL_IDS = ("", "haul", "tow", "set", "trawl", "sample")
FISH_IDS = ("", "fish", "tag", "otolith", "specimen")
MIN_DISTINCT_ROWS = 12  # with fewer, labels may all differ, or rows may all pair up, by chance
# What a column that says when or where a sample was taken may be headed.
_OCCASIONS = (
    *("year", "season", "month", "day", "date"),
    *("cruise", "trip", "vessel", "station", "site", "haul", "tow", "set", "trawl"),
)


def repeat_notes(table: Table, ids: Sequence[str] = (), measured: str | None = None) -> list[str]:
    """A note if rows seem to have been entered more than once.

    Equal rows alone prove nothing: many hauls catch 0, and many fish share a length. They must also share an
    identifier, or every row of the table must be repeated. An identifier is a column headed by one of `ids`, or a
    column of text that tells all the distinct rows apart. Rows with one identifier may differ in `measured`.
    """
    columns = {header: cell_text(table, header) for header in table.headers}
    rows = list(zip(*columns.values(), strict=True))
    copies = Counter(rows)
    identifiers = [header for header in columns if header_subject(header) in ids]
    enough_rows = len(copies) >= MIN_DISTINCT_ROWS
    if enough_rows and len(copies) < len(rows):
        identifiers += [header for header, cells in unread_labels(table).items() if len(set(cells)) == len(copies)]
    effect = "Each row counts as a sample, so repeats bias the result and make it look too precise."
    compared = [cells for header, cells in columns.items() if not (measured and match_name(header, [measured]))]
    for header in identifiers:
        repeats = _repeated_rows(table, columns[header], compared)
        if repeats:
            return [f"{table.source}, column {quoted(header)}: {listing(repeats, 3)}. {effect} Keep one row for each."]
    times = math.gcd(*copies.values())
    if enough_rows and times > 1:
        again = table.rows[rows.index(rows[0], 1)]
        return [
            f"{table.source}: every row appears {times} times or more, as row {again} repeats row {table.rows[0]} in"
            f" all columns. {effect} If the table was entered more than once, remove the copies."
        ]
    return []


def _repeated_rows(table: Table, identifiers: list[str], compared: list[list[str]]) -> list[str]:
    """In words, each row that has an identifier and equals an earlier row in all the `compared` columns."""
    first_rows: dict[tuple[str, ...], int] = {}
    repeats = []
    for row, identifier, cells in zip(table.rows, identifiers, zip(*compared, strict=True), strict=True):
        if not identifier:
            continue
        first_row = first_rows.setdefault(cells, row)
        if first_row != row:
            repeats.append(f"row {row} repeats row {first_row} ({quoted(identifier)})")
    return repeats


def shared_label_notes(table: Table, column: str, samples: pd.Series) -> list[str]:
    """A note if the rows of one sample come from several dates or places, as when numbering restarts each day.

    `column` holds the samples' labels, and `samples` numbers the sample that each row is summed into.
    """
    for header in table.unread_headers():
        cells = cell_text(table, header)
        if header_subject(header) not in _OCCASIONS and not holds_dates(cells):
            continue
        # Blanks are ignored, because a date is often written on a sample's first row only.
        folded = pd.Series([fold(text) for text in cells])
        occasions = folded.mask(folded == "").groupby(samples.to_numpy())
        shared = occasions.transform("nunique") > 1
        if shared.any():
            labels = pd.Series(cell_text(table, column))[shared].unique()
            return [
                f"{table.source}, column {quoted(column)}: the rows labelled {listing(map(quoted, labels), 3)} differ"
                f" in {quoted(header)}, yet each label counts as one sample. If the numbering restarts, different"
                f" samples are merged: give each its own label, or group by {quoted(header)} (--by)."
            ]
    return []
