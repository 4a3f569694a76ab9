"""A panel for each group of a result."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from sca.report.drawing.style import label, stamp
from sca.surveys.columns import split

MOST_PANELS = 60


def grouped(table: pd.DataFrame, by: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    """The title and rows of each group, or of the last `MOST_PANELS` of them."""

    def title(group: dict[str, object]) -> str:
        bare = {name for name, value in group.items() if name == "year" or isinstance(value, str)}
        return label(", ".join(str(value) if name in bare else f"{name} {value}" for name, value in group.items()))

    return [(title(group), rows) for group, rows in split(table, by)][-MOST_PANELS:]


def note_omitted(figure: Figure, table: pd.DataFrame, by: Sequence[str]) -> None:
    if by and (count := len(table[list(by)].drop_duplicates())) > MOST_PANELS:
        stamp(figure, f"The last {MOST_PANELS} of {count} groups; the table has them all.", alarm=False)
