"""Drawing one yearly series of a fit, and the same series from earlier assessments."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sca.assessment.fit import Fit
from sca.assessment.intervals import limits
from sca.model.series import SHARES
from sca.report.drawing.style import BLUE, PALETTE, RED, band, label
from sca.report.shared.axes import from_zero, span_years

# The colour and marker of each earlier assessment. The palette's first colour is the fit's own.
_EARLIER_STYLES = list(zip(PALETTE[1:5], "sD^v", strict=True))


def draw_series(ax: Axes, fit: Fit, name: str, colour: str = BLUE, **line: Any) -> None:
    """The estimate with its 95% band, on an axis that starts at 0."""
    estimate, se = fit.values(name)
    lower, upper = limits(estimate, se, name in SHARES)
    band(ax, fit.years, estimate, lower, upper, colour, **line)
    from_zero(ax, estimate, upper)
    span_years(ax, fit.years)
    # Without these words, the least certain results would look exact.
    if fit.converged and np.isfinite(estimate).any() and not np.isfinite(upper).any():
        ax.text(0.5, 0.06, "Too uncertain for limits", transform=ax.transAxes, ha="center", color=RED)


def draw_earlier(ax: Axes, fit: Fit, name: str) -> bool:
    """The series from each earlier assessment in the stock file that has it. Returns whether any had."""
    count = 0
    for title, assessment in fit.stock.analyses.earlier.items():
        series = getattr(assessment, name, None)
        if series is None:
            continue
        colour, marker = _EARLIER_STYLES[count % len(_EARLIER_STYLES)]
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 3.2, "markerfacecolor": "white"}
        ax.plot(series.years, series.values[:, 0], "--", linewidth=1.1, label=label(title), **style)
        # The earlier assessment may go higher than this fit, or cover other years.
        left, right = ax.get_xlim()
        _, top = ax.get_ylim()
        ax.set_ylim(0, max(top, 1.06 * np.nanmax(series.values)))
        span_years(ax, [min(left + 1, series.years[0]), max(right - 1, series.years[-1])])
        count += 1
    return count > 0
