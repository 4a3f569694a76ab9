"""A fit's estimates in the shapes that assessment reports print."""

import numpy as np
import pandas as pd

from sca.assessment.fit import Fit


def with_errors(fit: Fit, *names: str) -> pd.DataFrame:
    """By year: each series, its standard error and its CV."""
    columns: dict[str, np.ndarray] = {}
    for name in names:
        estimate, se = fit.values(name)
        cv = np.divide(se, estimate, out=np.full(len(se), np.nan), where=estimate > 0)
        columns |= {name: estimate, f"{name}_se": se, f"{name}_cv": cv}
    return fit.marked(pd.DataFrame(columns, pd.Index(fit.years, name="year")))


def selectivity_blocks(selectivity: pd.DataFrame) -> pd.DataFrame:
    """From the table of `fit.selectivity()`."""
    fleets = selectivity[selectivity["role"] == "fleet"].rename(columns={"owner": "fleet"})
    return fleets[["fleet", "first_year", "last_year", "curve", "form"]].drop_duplicates().reset_index(drop=True)
