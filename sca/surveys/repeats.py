"""Samples that were entered twice, which add no information but shrink every standard error."""

import math
from collections import Counter
from collections.abc import Sequence

from sca.surveys.cell_text import cell_text, header_subject, unread_labels
from sca.surveys.result import listing
from sca.tables import Table, match_name
from sca.tables.names import quoted

# What a column that identifies a row may be headed. The empty name is a bare ID.
HAUL_IDS = ("", "haul", "tow", "set", "trawl", "sample")
FISH_IDS = ("", "fish", "tag", "otolith", "specimen")
MIN_DISTINCT_ROWS = 12  # with fewer, labels may all differ, or rows may all pair up, by chance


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
