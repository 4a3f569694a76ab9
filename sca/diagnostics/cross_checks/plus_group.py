"""Is the plus group fed by the fishery's survivors, or is it a store of fish that the first year put there?"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.diagnostics.shared.lifetime_spawning import Lifetimes
from sca.estimation.health import Check
from sca.management.conditions.future_conditions import survivors

MOST_TIMES_UNFISHED = 2.0
MOST_INHERITED_SSB = 0.25


@dataclass(frozen=True, repr=False, eq=False)
class PlusGroup(Analysis):
    title: ClassVar[str] = "The plus group"
    fit: Fit
    unfished_numbers: float  # in equilibrium with mean recruitment and the first year's M
    share_of_unfished_spawning: float  # per recruit, with the last year's biology
    net_decline: float  # per year, from a straight line through the log numbers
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
        stock, last = self.fit.stock, self._table.iloc[-1]
        times = self._table["numbers"].iloc[0] / self.unfished_numbers
        inherited = last["share_of_ssb"] * last["decay_alone"] / last["numbers"]
        finding = (
            f"In {stock.first_year} it holds {times:.3g} times what mean recruitment would give with no fishing."
            f" Those same fish make up {inherited:.0%} of SSB in {stock.last_year}."
        )
        if times > MOST_TIMES_UNFISHED or inherited > MOST_INHERITED_SSB:
            advice = (
                "a profile of its first-year numbers, or first_year_numbers.sd; until then, distrust the level of SSB."
            )
            return [Check("plus group", "look", finding, advice)]
        return [Check("plus group", "pass", finding)]

    def _heading(self) -> list[str]:
        stock = self.fit.stock
        return [
            *super()._heading(),
            f"Ages {stock.ages[1]}+, in {stock.units.numbers}. They hold {self.share_of_unfished_spawning:.0%} of"
            f" unfished spawning per recruit; their net decline is {self.net_decline:.3f} a year.",
        ]


def plus_group(fit: Fit) -> PlusGroup:
    """The plus group's path against decay alone, its shares of numbers and SSB, and its ratio to the age before it."""
    state, biology = fit.state, fit.assembly.data.biology
    numbers, m_multiplier = state.numbers[:, -1], state.parameters[biology.m_multiplier]
    lives = Lifetimes(fit, np.array(len(fit.years)), np.arange(biology.fecundity.shape[1]))
    with np.errstate(all="ignore"):
        columns = {
            "numbers": numbers,
            "decay_alone": numbers[0] * np.append(1.0, state.survival[:-1, -1].cumprod()),
            "share_of_numbers": numbers / state.numbers.sum(axis=1),
            "share_of_ssb": numbers * state.spawning[:, -1] / state.ssb,
            "ratio_to_previous_age": numbers / state.numbers[:, -2].mean(),
            "equilibrium_ratio": state.survival[:, -2] / (1 - state.survival[:, -1]),
        }
        natural = m_multiplier * biology.natural_mortality[0, : len(fit.ages)]
        unfished = state.numbers[:, 0].mean() * survivors(natural)[-1]
        spawning = lives.spawning(0.0, m_multiplier)
        share = spawning[len(fit.ages) - 1 :].sum() / spawning.sum()
        decline = -np.cov(fit.years, np.log(numbers))[0, 1] / fit.years.var(ddof=1)
    table = pd.DataFrame(columns, pd.Index(fit.years, name="year"), copy=True)
    return PlusGroup(fit, float(unfished), float(share), float(decline), table)
