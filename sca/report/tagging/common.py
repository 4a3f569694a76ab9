"""Titles, the time axis and the marks that every tagging figure carries."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.report.drawing.style import stamp, year_axis
from sca.tagging import Study
from sca.tagging.quantities import FAILED

TITLES = {
    "harvest": "Harvest F",
    "release": "Catch-and-release F",
    "fishing_mortality": "F with hooking deaths",
    "natural_mortality": "Natural mortality",
    "total_mortality": "Total mortality",
    "new_harvest": "Harvest F before mixing",
    "new_release": "Release F before mixing",
    "telemetry_harvest": "Harvest F, telemetry",
    "telemetry_natural_mortality": "Natural mortality, telemetry",
    "survival": "Survival",
    "exploitation": "Exploitation rate",
    "recovery": "Recovery rate",
    "new_recovery": "Recovery rate before mixing",
    "reporting": "Reporting rate",
    "detection": "Detection probability",
    "selectivity": "Selectivity",
}
CRITERIA = {"aic": "AIC", "aicc": "AICc", "qaic": "QAIC", "qaicc": "QAICc"}
PARTLY_FAILED = f"Some models {FAILED}: left out"


def times(periods: Iterable[Any]) -> np.ndarray:
    """Years with their fractions, from labels such as 1991 and "2005-04"."""
    parts = [str(period).partition("-") for period in periods]
    return np.array([int(year) + (int(month or 1) - 1) / 12 for year, _, month in parts])


def time_title(study: Study) -> str:
    return "Year" if times(study.periods[:1])[0] > 1000 or isinstance(study.periods[0], str) else "Period"


def time_axis(ax: Axes, study: Study) -> None:
    periods = study.periods
    if isinstance(periods[0], str) and np.ptp(times(periods)) < 2:
        shown = periods[:: -(-len(periods) // 4)]
        ax.set_xticks(times(shown), list(map(str, shown)))
    else:
        year_axis(ax, None)


def headline(result: Any) -> str:
    """The warning that goes wherever a result's numbers do, or nothing."""
    if result.converged:
        return ""
    return PARTLY_FAILED if hasattr(result, "best") and result.best.converged else FAILED


def marked(figure: Figure, result: Any, study: Study | None) -> Figure:
    if warning := headline(result):
        stamp(figure, warning)
    if study is not None and study.note:
        stamp(figure, study.note, alarm=False)
    return figure


def from_zero(ax: Axes, table: pd.DataFrame) -> None:
    """Show zero, and do not let one vast interval flatten everything else."""
    highest = np.nan_to_num(table["estimate"].max())
    top = min(max(np.nan_to_num(table["upper"].max()), highest), 3 * highest) or 1.0
    ax.set_ylim(-0.03 * top, 1.08 * top)
