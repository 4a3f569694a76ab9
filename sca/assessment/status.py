"""The stock's standing against its threshold and target."""

from dataclasses import dataclass
from typing import Literal

from sca.assessment.intervals import chance_below, limits


@dataclass(frozen=True)
class Status:
    """From the last year's 3-year mean sSPR. The chances are asymptotic: they take its logit to be normal."""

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
    verdict: Literal["below threshold", "between threshold and target", "at or above target", "unknown"]

    def __str__(self) -> str:
        measure = f"{'3-year ' * (self.series == 'sspr_3yr')}sSPR in {self.year} is {self.estimate:.3f}"
        if self.verdict == "unknown":
            return f"No status, as the fit did NOT CONVERGE. Where it stopped, {measure}."
        return (
            f"{measure} (SE {self.se:.3f}; 95% limits {self.lower:.3f}-{self.upper:.3f}): {self.verdict}"
            f" (threshold {self.threshold:.2f}, target {self.target:.2f})."
        )


def judge(
    year: int, series: str, estimate: float, se: float, threshold: float, target: float, converged: bool
) -> Status:
    lower, upper = map(float, limits(estimate, se, is_share=True))
    chances = chance_below(estimate, se, threshold), chance_below(estimate, se, target)
    standing: Literal["below threshold", "between threshold and target", "at or above target"] = (
        "below threshold"
        if estimate < threshold
        else "between threshold and target"
        if estimate < target
        else "at or above target"
    )
    return Status(
        year, series, estimate, se, lower, upper, threshold, target, *chances, standing if converged else "unknown"
    )
