"""Split a survey result into its groups, such as years or regions, to give each a panel."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from sca.report.drawing.style import label, stamp
from sca.surveys.samples.columns import split

MOST_PANELS = 60


def grouped(table: pd.DataFrame, by: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    """The title and rows of each group, or of the last `MOST_PANELS` of them."""
    groups = [(_title(group), rows) for group, rows in split(table, by)]
    return groups[-MOST_PANELS:]


def _title(group: Mapping[str, object]) -> str:
    """A year or a name speaks for itself. Any other number needs the name of its column, as in "stratum 3"."""
    parts = []
    for column, value in group.items():
        if column == "year" or isinstance(value, str):
            parts.append(str(value))
        else:
            parts.append(f"{column} {value}")
    return label(", ".join(parts))


def note_omitted(figure: Figure, table: pd.DataFrame, by: Sequence[str]) -> None:
    """Say so on the figure if there were more groups than panels."""
    if not by:
        return
    count = len(table[list(by)].drop_duplicates())
    if count > MOST_PANELS:
        stamp(figure, f"The last {MOST_PANELS} of {count} groups; the table has them all.", alarm=False)
