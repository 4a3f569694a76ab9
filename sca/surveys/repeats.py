"""Samples that were entered twice, and labels that were given to more than one sample."""

import math
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from sca.surveys.cell_text import cell_text, fold, header_subject, holds_dates, unread_headers, unread_labels
from sca.surveys.result import listing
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
    enough = len(copies) >= MIN_DISTINCT_ROWS
    if enough and len(copies) < len(rows):
        identifiers += [header for header, cells in unread_labels(table).items() if len(set(cells)) == len(copies)]
    effect = "Each row counts as a sample, so repeats bias the result and make it look too precise."
    for header in identifiers:
        compared = [cells for name, cells in columns.items() if not (measured and match_name(name, [measured]))]
        first: dict[tuple[str, ...], int] = {}
        repeats = [
            f"row {row} repeats row {first[key]} ({quoted(label)})"
            for row, label, key in zip(table.rows, columns[header], zip(*compared, strict=True), strict=True)
            if label and first.setdefault(key, row) != row
        ]
        if repeats:
            return [f"{table.source}, column {quoted(header)}: {listing(repeats, 3)}. {effect} Keep one row for each."]
    if enough and (times := math.gcd(*copies.values())) > 1:
        again = table.rows[rows.index(rows[0], 1)]
        return [
            f"{table.source}: every row appears {times} times or more, as row {again} repeats row {table.rows[0]} in"
            f" all columns. {effect} If the table was entered more than once, remove the copies."
        ]
    return []


def shared_label_notes(table: Table, column: str, samples: pd.Series) -> list[str]:
    """A note if the rows of one sample come from several dates or places, as when numbering restarts each day.

    `column` holds the samples' labels, and `samples` numbers the sample that each row is summed into.
    """
    for header in unread_headers(table):
        cells = cell_text(table, header)
        if header_subject(header) not in _OCCASIONS and not holds_dates(cells):
            continue
        # A blank is no other occasion: a date is often written on a sample's first row only.
        occasions = pd.Series([fold(text) or None for text in cells]).groupby(samples.to_numpy())
        if (shared := occasions.transform("nunique") > 1).any():
            labels = pd.Series(cell_text(table, column))[shared].unique()
            return [
                f"{table.source}, column {quoted(column)}: the rows labelled {listing(map(quoted, labels), 3)} differ"
                f" in {quoted(header)}, yet each label counts as one sample. If the numbering restarts, different"
                f" samples are merged: give each its own label, or group by {quoted(header)} (--by)."
            ]
    return []
