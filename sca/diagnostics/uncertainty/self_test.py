"""If the fit were the truth, would the model find it again, and would its intervals hold it?"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.diagnostics.shared.replicates import Replicates, quantiles, refit_simulated
from sca.diagnostics.shared.side_by_side import HEADLINES, relative_difference
from sca.estimation.batch import Progress
from sca.estimation.health import Check, Status

# For a pass, and for a look.
_MOST_BIAS, _LEAST_COVERAGE = (0.10, 0.20), (0.90, 0.80)


def self_test(
    fit: Fit,
    replicates: int = 100,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> "SimulationSelfTest":
    """Refit to data simulated from the fit, and measure the bias of its series and the coverage of their intervals."""
    return SimulationSelfTest(fit, seed, refit_simulated(fit, replicates, seed, executor, progress, "Self-test"))


@dataclass(frozen=True, repr=False)
class SimulationSelfTest(Analysis):
    title = "Simulation self-test"
    fit: Fit
    seed: int
    replicates: Replicates

    @cached_property
    def series(self) -> pd.DataFrame:
        """`bias` is the median relative error, and `lower` and `upper` hold 95% of the relative errors."""
        truth = self.fit.state.reported
        lower, bias, upper = relative_difference(quantiles(self.replicates.series, [0.025, 0.5, 0.975]), truth)
        columns = {"truth": truth, "bias": bias, "lower": lower, "upper": upper, "coverage": self.replicates.coverage}
        return self.replicates.by_series(columns)

    def _summary(self) -> pd.DataFrame:
        groups = self.series.groupby("series", sort=False)[["bias", "coverage"]]
        last = groups.last(skipna=False).add_prefix("last_year_")
        return groups.mean().add_prefix("mean_").join(last).assign(replicates_used=len(self.replicates.numbers))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "self_test": self._summary(),
            "self_test_series": self.series,
            "self_test_failures": self.replicates.failures_table(),
        }

    def checks(self) -> list[Check]:
        table, refits = self._summary().reindex(list(HEADLINES)), self.replicates.check("self-test")
        # The last recruits are barely seen, and any recruitment model rightly pulls them towards its mean.
        table.loc["recruits", "last_year_bias"] = np.nan
        biases, coverages = table[["mean_bias", "last_year_bias"]].abs().max(axis=1), table["mean_coverage"]
        if biases.isna().all() or coverages.isna().all():
            return [refits]
        grades: tuple[Status, ...] = ("pass", "look", "fail")
        bias = f"The largest median error, on average or in the last year, is {biases.max():.1%}, in {biases.idxmax()}."
        coverage = (
            f"95% intervals hold the truth {coverages.min():.1%} to {coverages.max():.1%} of the time, by series."
        )
        advice = "see whether a penalty or prior pulls the estimates; every refit is pulled again."
        bias_grade = grades[int(np.sum(biases.max() > np.array(_MOST_BIAS)))]
        coverage_grade = grades[int(np.sum(coverages.min() < np.array(_LEAST_COVERAGE)))]
        return [
            Check("self-test bias", bias_grade, bias, advice * (bias_grade != "pass")),
            Check("self-test coverage", coverage_grade, coverage, advice * (coverage_grade != "pass")),
            refits,
        ]
