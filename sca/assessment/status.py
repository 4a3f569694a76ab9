"""The stock's standing against its threshold and target."""

from dataclasses import dataclass
from math import nan
from typing import Literal

from sca.assessment.intervals import chance_below, limits
from sca.estimation.estimate import Estimate
from sca.model.series import SERIES
from sca.stock import Stock

Verdict = Literal["below threshold", "between threshold and target", "at or above target", "unknown"]


@dataclass(frozen=True)
class Status:
    """From the last year's 3-year mean sSPR. The chances are asymptotic: they take its logit to be normal.

    Where the verdict is "unknown", `reason` says why and the chances are NaN.
    """

    year: int
    series: str
    estimate: float
    se: float
    lower: float
    upper: float
    threshold: float
    target: float
    chance_below_threshold: float
    chance_below_target: float
    verdict: Verdict
    reason: str = ""

    def __str__(self) -> str:
        name = "3-year sSPR" if self.series == "sspr_3yr" else "sSPR"
        measure = f"{name} in {self.year} is {self.estimate:.3f}"
        if self.verdict == "unknown":
            return f"Status unknown. {self.reason} The estimate is not reliable: {measure}."
        return (
            f"{measure} (SE {self.se:.3f}; 95% limits {self.lower:.3f}-{self.upper:.3f}): {self.verdict}"
            f" (threshold {self.threshold:.2f}, target {self.target:.2f})."
        )


def status_years(stock: Stock) -> slice:
    """The years whose sSPR is averaged for the status: the last three, or the last alone if there are fewer."""
    return slice(-3 if len(stock.year_range) >= 3 else -1, None)


def judge(stock: Stock, estimate: Estimate, unknown_because: str = "") -> Status:
    series = "sspr_3yr" if len(stock.year_range) >= 3 else "sspr"
    row, threshold, target = SERIES.index(series), stock.reporting.spr_threshold, stock.reporting.spr_target
    sspr, se = float(estimate.state.reported[row, -1]), float(estimate.reported_se[row, -1])
    lower, upper = map(float, limits(sspr, se, is_share=True))
    numbers = (stock.last_year, series, sspr, se, lower, upper, threshold, target)
    if unknown_because:
        return Status(*numbers, nan, nan, "unknown", unknown_because)
    verdict: Verdict = "at or above target"
    if sspr < threshold:
        verdict = "below threshold"
    elif sspr < target:
        verdict = "between threshold and target"
    return Status(*numbers, chance_below(sspr, se, threshold), chance_below(sspr, se, target), verdict)
