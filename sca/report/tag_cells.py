"""What the figures of tag returns share, in a study and inside an assessment."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap

from sca.report.drawing.style import BLUE, RED
from sca.tables import InputError

_SHADES = LinearSegmentedColormap.from_list("residuals", [RED, "#f1f1f1", BLUE])
_LARGEST_SHADE = 4.0


def of_cohorts(cells: pd.DataFrame, group: str | None, age: Any) -> pd.DataFrame:
    """The cells of one group, or one age at release, if either is named."""
    for key, wanted in (("group", group), ("release_age", age)):
        if wanted is not None:
            cells = cells[cells[key].astype(str) == str(wanted)]
            if cells.empty:
                raise InputError(f'No cohort has the {key} "{wanted}".')
    return cells


def shade_residuals(ax: Axes, edges: np.ndarray, matrix: np.ndarray) -> QuadMesh:
    return ax.pcolormesh(edges, edges, matrix, cmap=_SHADES, vmin=-_LARGEST_SHADE, vmax=_LARGEST_SHADE)
