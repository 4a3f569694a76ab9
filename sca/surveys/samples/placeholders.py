"""Find numbers such as 9999 or -999, which field databases write where a value is missing."""

import re

import numpy as np

from sca.surveys.samples.result import listing
from sca.tables import Table
from sca.tables.names import quoted

_NINES = re.compile(r"(-9+|99+)(\.9+)?")
MIN_RATIO = 1.5  # a run of nines this many times the most extreme other value stands apart from the data
MIN_REPEATS = 3  # fewer repeats of one value than this happen by chance
NEIGHBOURHOOD = 0.2  # the values within this share of a run of nines show how common it should be


def placeholder_notes(table: Table, column: str, values: np.ndarray) -> list[str]:
    """A note for each run of nines that does not look like data. `values` has an entry for each row of `table`.

    A real catch or length may be 99, so the value must lie far beyond the others, or be heaped: more common than all
    the values near it together.
    """
    distinct = np.unique(values[np.isfinite(values) & ((values >= 99) | (values <= -9))])
    nines = [value for value in distinct.tolist() if _NINES.fullmatch(f"{value:.12g}")]
    others = values[np.isfinite(values) & ~np.isin(values, nines)]
    notes = []
    for value in nines:
        rows = np.asarray(table.rows)[values == value]
        extreme = np.max(np.sign(value) * others, initial=0)
        # Data so seldom end at exactly 9999 that it need only be the most extreme value.
        ratio = 1.0 if abs(value) >= 9999 else MIN_RATIO
        apart = abs(value) > ratio * extreme
        neighbours = np.sum(np.abs(others - value) <= NEIGHBOURHOOD * abs(value))
        heaped = len(rows) >= MIN_REPEATS and len(rows) > neighbours
        if apart or heaped:
            rest = f", as the other values run from {others.min():g} to {others.max():g}" if len(others) else ""
            noun = "rows" if len(rows) > 1 else "row"
            notes.append(
                f"{table.source}, {noun} {listing(rows)}, column {quoted(column)}:"
                f" {value:.12g} looks like a code for a missing value{rest}. It is used as a number. If it is a code,"
                " enter the true value or remove the row."
            )
    return notes
