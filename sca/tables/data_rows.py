"""Keeping only the rows of a table that are data, with a note for the user on the units and totals left out."""

from collections.abc import Sequence

from sca.tables.cell_values import Cell, Columns
from sca.tables.total_rows import ends_with_unlabelled_total, labelled_totals, totals_note
from sca.tables.unit_rows import starts_with_units, units_note


def without_units_and_totals(
    source: str, headers: Sequence[str], columns: Columns, rows: tuple[int, ...]
) -> tuple[list[tuple[Cell, ...]], tuple[int, ...], tuple[str, ...]]:
    """The columns and the row numbers that remain, and the notes."""
    if len(rows) < 2 or not columns:
        return list(columns), rows, ()
    notes = []
    units = set()
    if starts_with_units(headers, columns):
        units.add(0)
        notes.append(units_note(source, rows[0], [cells[0] for cells in columns]))
    totals = labelled_totals(headers, columns) - units
    if ends_with_unlabelled_total(headers, columns, units | totals):
        totals.add(len(rows) - 1)
    if totals:
        notes.append(totals_note(source, [rows[index] for index in sorted(totals)]))

    left_out = units | totals
    if not left_out:
        return list(columns), rows, ()
    kept = [index for index in range(len(rows)) if index not in left_out]
    kept_columns = [tuple(cells[index] for index in kept) for cells in columns]
    return kept_columns, tuple(rows[index] for index in kept), tuple(notes)
