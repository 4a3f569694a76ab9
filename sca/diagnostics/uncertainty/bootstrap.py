"""How much would the estimates vary if the data were collected again?"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.diagnostics.shared.replicates import Replicates, quantiles, refit_simulated
from sca.estimation.batch import Progress
from sca.estimation.estimate import Z_95
from sca.estimation.health import Check

_LEVELS = [0.025, 0.5, 0.975]
# The ratio of widths, either way, beyond which the two kinds of interval disagree.
_AGREEMENT = 1.33


def bootstrap(
    fit: Fit,
    replicates: int = 500,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> "Bootstrap":
    """The parametric bootstrap: refit to data simulated from the fit, and take percentiles of the estimates."""
    return Bootstrap(fit, seed, refit_simulated(fit, replicates, seed, executor, progress, "Bootstrap"))


@dataclass(frozen=True, repr=False)
class Bootstrap(Analysis):
    title = "Parametric bootstrap"
    fit: Fit
    seed: int
    replicates: Replicates

    def draws(self, name: str) -> pd.DataFrame:
        """A series' estimates, replicate by year. Replicates that failed are absent."""
        return self.fit.marked(self.replicates.draws(name))

    @cached_property
    def series(self) -> pd.DataFrame:
        """`lower` and `upper` are the 2.5% and 97.5% points."""
        draws, fit = self.replicates.series, self.fit
        lower, median, upper = quantiles(draws, _LEVELS)
        se = np.full(median.shape, np.nan)
        for row in range(len(se)) if len(draws) > 1 else ():
            se[row] = draws[:, row].std(axis=0, ddof=1, dtype=float)
        columns = {"estimate": fit.state.reported, "median": median, "lower": lower, "upper": upper}
        return self.replicates.by_series(columns | {"se": se, "delta_se": fit.estimate.reported_se})

    def _parameters(self) -> pd.DataFrame:
        table = self.fit.estimate.table()[["estimate", "status"]]
        points = [self.fit.assembly.parameters.natural(row) for row in quantiles(self.replicates.parameters, _LEVELS)]
        table = table.assign(median=points[1], lower=points[0], upper=points[2])
        return table[table.pop("status") != "fixed"]

    def _status(self) -> pd.DataFrame:
        status = self.fit.status()
        last = self.replicates.draws(status.series).iloc[:, -1]
        levels = {"threshold": status.threshold, "target": status.target}
        rows = [(status.series, name, level, (last < level).mean(), len(last)) for name, level in levels.items()]
        return pd.DataFrame(rows, columns=["series", "level", "value", "share_below", "replicates_used"])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "bootstrap": self.series[self.series["year"] == self.fit.stock.last_year].reset_index(drop=True),
            "bootstrap_series": self.series,
            "bootstrap_parameters": self._parameters(),
            "bootstrap_status": self._status(),
            "bootstrap_failures": self.replicates.failures_table(),
        }

    def checks(self) -> list[Check]:
        checks, name = [self.replicates.check("bootstrap")], self.fit.status().series
        if len(self.replicates.numbers) < 2:
            return checks
        row, delta = self.series[self.series["series"] == name].iloc[-1], self.fit.series(name).iloc[-1]
        width, delta_width = row["upper"] - row["lower"], delta["upper"] - delta["lower"]
        agree = delta_width / _AGREEMENT <= width <= delta_width * _AGREEMENT
        centred = abs(row["median"] - row["estimate"]) <= width / (4 * Z_95)
        finding = (
            f"The last {name} has a bootstrap interval of {row['lower']:.3f} to {row['upper']:.3f}; the delta method"
            f" gives {delta['lower']:.3f} to {delta['upper']:.3f}."
        )
        finding += f" The median, {row['median']:.3f}, is off the estimate, {row['estimate']:.3f}." * (not centred)
        advice = "a profile or MCMC. Penalties, weights and bounds all make these two differ."
        return [
            Check("bootstrap", "pass" if agree and centred else "look", finding, advice * (not (agree and centred))),
            *checks,
        ]
