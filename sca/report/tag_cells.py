"""What the figures of tag returns share, in a tagging study and inside an assessment.

A cell is the number of tags from one cohort of releases that came back in one period with one fate.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap

from sca.report.drawing.style import BLUE, RED
from sca.tables import InputError

_SHADES = LinearSegmentedColormap.from_list("residuals", [RED, "#f1f1f1", BLUE])
_DARKEST_RESIDUAL = 4.0  # Every figure has the same scale, so that a good fit looks pale.


def of_cohorts(cells: pd.DataFrame, group: str | None, age: Any) -> pd.DataFrame:
    """The cells of one group, or one age at release, if either is named."""
    for column, wanted in (("group", group), ("release_age", age)):
        if wanted is not None:
            cells = cells[cells[column].astype(str) == str(wanted)]
            if cells.empty:
                raise InputError(f'No cohort has the {column} "{wanted}".')
    return cells


def shade_residuals(ax: Axes, edges: np.ndarray, matrix: np.ndarray) -> QuadMesh:
    """Colour a matrix of residuals with a row for each release period and a column for each recovery period."""
    return ax.pcolormesh(edges, edges, matrix, cmap=_SHADES, vmin=-_DARKEST_RESIDUAL, vmax=_DARKEST_RESIDUAL)
