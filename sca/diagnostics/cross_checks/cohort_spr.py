"""What share of its unfished spawning has each cohort kept, under the F that it really met?"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.assessment.intervals import limits
from sca.diagnostics.shared.lifetime_spawning import Lifetimes
from sca.management.delta_method import Nudges


@dataclass(frozen=True, repr=False, eq=False)
class CohortSpr(Analysis):
    """By the year of recruitment. `share_seen` is the share of unfished spawning that falls in the fitted years."""

    title: ClassVar[str] = "Cohort SPR"
    fit: Fit
    _table: pd.DataFrame

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"cohort_spr": self._table.copy()}


def cohort_spr(fit: Fit) -> CohortSpr:
    """SPR along each cohort. A life that runs past the last year is completed with that year's F and biology."""
    n_years, slot = len(fit.years), fit.assembly.data.biology.m_multiplier
    # Long enough that each life ends at the oldest age and past the last year, where its rates no longer change.
    steps = np.arange(max(n_years + 1, fit.assembly.data.biology.fecundity.shape[1]))
    years = np.arange(n_years)[:, None] + steps
    lives, nudges = Lifetimes(fit, years, steps), Nudges(fit)
    with np.errstate(all="ignore"):
        values = [lives.spr(state.fishing[lives.cells], state.parameters[slot]) for state in nudges.states()]
        estimate, se = nudges.summarise(np.array(values))
        unfished = lives.spawning(0.0, fit.state.parameters[slot])
        seen = unfished.sum(axis=1, where=years < n_years) / unfished.sum(axis=1)
    lower, upper = limits(estimate, se, is_share=True)
    columns = {"cohort": fit.years - fit.ages[0], "estimate": estimate, "se": se, "lower": lower, "upper": upper}
    columns |= {"share_seen": seen, "sspr": fit.values("sspr")[0]}
    return CohortSpr(fit, pd.DataFrame(columns, pd.Index(fit.years, name="year")))
