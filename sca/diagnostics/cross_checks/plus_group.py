"""Is the plus group fed by the fishery's survivors, or is it a store of fish that the first year put there?"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.diagnostics.shared.lifetime_spawning import Lifetimes
from sca.estimation.health import Check
from sca.model.processes.for_arrays import numbers_per_recruit

# The check asks for a look if the first year's plus group is more than this many times its unfished size,
MOST_TIMES_UNFISHED = 2.0
# or if its survivors make up more than this share of the last year's spawning stock biomass (SSB).
MOST_INHERITED_SSB = 0.25


@dataclass(frozen=True, repr=False, eq=False)
class PlusGroup(Analysis):
    """The result of `sca.plus_group`. Its `table()` has a row for each year.

    Attributes
    ----------
    fit : Fit
        The fit whose plus group is described.
    unfished_numbers : float
        The plus group in equilibrium with mean recruitment, the first year's natural mortality and no fishing.
    share_of_unfished_spawning : float
        Its share of a recruit's lifetime spawning, with the last year's biology and no fishing.
    net_decline : float
        Its rate of decline per year, from a straight line through its log numbers.
    """

    title: ClassVar[str] = "The plus group"
    fit: Fit
    unfished_numbers: float
    share_of_unfished_spawning: float
    net_decline: float
    _table: pd.DataFrame

    def _tables(self) -> dict[str, pd.DataFrame]:
        facts = {
            "unfished_numbers": (self.unfished_numbers, self.fit.stock.units.numbers),
            "share_of_unfished_spawning": (self.share_of_unfished_spawning, "proportion"),
            "net_decline": (self.net_decline, "per year"),
        }
        summary = pd.DataFrame.from_dict(facts, orient="index", columns=["value", "unit"]).rename_axis("quantity")
        return {"plus_group": self._table.copy(), "plus_group_summary": summary}

    def checks(self) -> list[Check]:
        """Say whether the first year's plus group is implausibly large, or still makes up much of the spawners."""
        stock, first, last = self.fit.stock, self._table.iloc[0], self._table.iloc[-1]
        times_unfished = first["numbers"] / self.unfished_numbers
        inherited_ssb = last["share_of_ssb"] * last["decay_alone"] / last["numbers"]
        finding = (
            f"In {stock.first_year} the plus group holds {times_unfished:.3g} times as many fish as mean recruitment"
            f" would give with no fishing. Their survivors make up {inherited_ssb:.0%} of SSB in {stock.last_year}."
        )
        if times_unfished > MOST_TIMES_UNFISHED or inherited_ssb > MOST_INHERITED_SSB:
            advice = (
                "a profile of its first-year numbers, or first_year_numbers.sd; until then, distrust the level of SSB."
            )
            return [Check("plus group", "look", finding, advice)]
        return [Check("plus group", "pass", finding)]

    def heading(self) -> list[str]:
        stock = self.fit.stock
        return [
            *super().heading(),
            f"Ages {stock.ages[1]}+ give {self.share_of_unfished_spawning:.0%} of unfished spawning per recruit. Their"
            f" numbers ({stock.units.numbers}) decline at a net rate of {self.net_decline:.3f} a year.",
        ]


def plus_group(fit: Fit) -> PlusGroup:
    """Trace the plus group, to see whether younger fish feed it or the first year's estimate merely decays.

    Parameters
    ----------
    fit : Fit
        The fitted stock.

    Returns
    -------
    PlusGroup
        Its table has, by year, the plus group's `numbers`; `decay_alone`, the survivors of the first year's plus group;
        its shares of numbers and of spawning biomass; its ratio to the mean numbers at the age before it; and
        `equilibrium_ratio`, at which that ratio would settle under the year's mortality.

    Examples
    --------
    In the northern red drum, with reconstructed inputs, the first year's plus group is too large to believe:

    >>> result = sca.plus_group(sca.fit(sca.load("stocks/red_drum_north")))
    >>> result.checks()[0].status
    'look'
    """
    state, biology = fit.state, fit.assembly.data.biology
    n_years, n_ages = state.numbers.shape
    numbers = state.numbers[:, -1]
    m_multiplier = state.parameters[biology.m_multiplier]
    with np.errstate(all="ignore"):
        survival_since_first_year = np.append(1.0, state.survival[:-1, -1].cumprod())
        columns = {
            "numbers": numbers,
            "decay_alone": numbers[0] * survival_since_first_year,
            "share_of_numbers": numbers / state.numbers.sum(axis=1),
            "share_of_ssb": numbers * state.spawning[:, -1] / state.ssb,
            "ratio_to_previous_age": numbers / state.numbers[:, -2].mean(),
            # Each fish of the age before is treated as a recruit to a life of two ages.
            "equilibrium_ratio": numbers_per_recruit(state.mortality[:, -2:])[:, -1],
        }
        first_year_m = m_multiplier * biology.natural_mortality[0, :n_ages]
        unfished_numbers = state.numbers[:, 0].mean() * numbers_per_recruit(first_year_m)[-1]
        life_in_last_year = Lifetimes(fit, np.array(n_years - 1), np.arange(biology.fecundity.shape[1]))
        spawning_at_age = life_in_last_year.unfished_spawning(m_multiplier)
        share_of_spawning = spawning_at_age[n_ages - 1 :].sum() / spawning_at_age.sum()
        slope_of_log_numbers = np.cov(fit.years, np.log(numbers))[0, 1] / fit.years.var(ddof=1)
    table = pd.DataFrame(columns, pd.Index(fit.years, name="year"), copy=True)
    return PlusGroup(fit, float(unfished_numbers), float(share_of_spawning), -float(slope_of_log_numbers), table)
