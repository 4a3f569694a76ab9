"""How much F on the old fish, whom the data hardly see, would change the stock's status?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.assessment.intervals import limits
from sca.diagnostics.shared.lifetime_spawning import Lifetimes
from sca.estimation.batch import check_whole
from sca.estimation.health import Check
from sca.management.delta_method import Nudges
from sca.management.reference_points.search import HIGHEST_F
from sca.model.state import State
from sca.tables import InputError

MOST_VALUES = 1000


@dataclass(frozen=True, repr=False, eq=False)
class ImposedF(Analysis):
    """Errors are those of the status series. The F at a level is NaN if no F on these ages gives that sSPR."""

    title: ClassVar[str] = "sSPR against an imposed F"
    fit: Fit
    from_age: int
    estimated_f: float  # the mean over those ages and the years of the status
    f_at_threshold: float
    f_at_target: float
    _table: pd.DataFrame

    def _tables(self) -> dict[str, pd.DataFrame]:
        reporting = self.fit.stock.reporting
        columns = {
            "sspr": [reporting.spr_threshold, reporting.spr_target],
            "imposed_f": [self.f_at_threshold, self.f_at_target],
            "from_age": self.from_age,
            "estimated_f": self.estimated_f,
        }
        levels = pd.DataFrame(columns, pd.Index(["threshold", "target"], name="level"))
        return {"imposed_f": self._table.copy(), "imposed_f_levels": levels}

    def checks(self) -> list[Check]:
        fit, name, ages = self.fit, "F on old fish", f"ages {self.from_age}+"
        if fit.scale_is_unknown:
            return fit.scale_doubts()
        if np.isnan(self.f_at_threshold):
            return [Check(name, "pass", f"No F on {ages} takes sSPR across the threshold.")]
        natural = (fit.state.mortality - fit.state.fishing)[-1, fit.ages >= self.from_age].mean()
        finding = (
            f"sSPR is at the threshold when F on {ages} is {self.f_at_threshold:.3g}."
            f" Their estimated F is {self.estimated_f:.3g}, and their M {natural:.3g}."
        )
        if 0 < self.f_at_threshold - self.estimated_f < natural / 2 and self.estimated_f < natural / 2:
            advice = "a profile of f_oldest; the status rests on old fish being almost unfished."
            return [Check(name, "look", finding, advice)]
        return [Check(name, "pass", finding)]

    def _heading(self) -> list[str]:
        year = self.fit.stock.last_year
        return [*super()._heading(), f"In {year}, with F at ages {self.from_age}+ replaced and nothing refitted."]


def imposed_f(fit: Fit, from_age: int | None = None, values: Sequence[float] | None = None) -> ImposedF:
    """The last year's sSPR and its 3-year mean, with total F from `from_age` up set to each of `values`.

    By default that is the first age at which half the fish are mature, or else the plus group.
    """
    stock, biology, series = fit.stock, fit.assembly.data.biology, fit.status().series
    from_age = _adult_age(fit) if from_age is None else from_age
    check_whole("from_age", from_age, *stock.ages)
    years, ages = np.arange(len(fit.years))[-3 if series == "sspr_3yr" else -1 :], np.arange(biology.fecundity.shape[1])
    lives, old = Lifetimes(fit, years[:, None], ages), ages >= from_age - stock.ages[0]

    def sspr(state: State, imposed: np.ndarray | float) -> np.ndarray:
        fishing = np.where(old, np.asarray(imposed)[..., None, None], state.fishing[lives.cells])
        return lives.spr(fishing, state.parameters[biology.m_multiplier])

    def crossing(level: float) -> float:
        def excess(imposed: float) -> float:
            return sspr(fit.state, imposed).mean() - level

        return brentq(excess, 0.0, HIGHEST_F) if excess(0.0) >= 0 > excess(HIGHEST_F) else np.nan

    with np.errstate(all="ignore"):
        estimated = float(fit.state.fishing[years][:, fit.ages >= from_age].mean())
        crossings = crossing(stock.reporting.spr_threshold), crossing(stock.reporting.spr_target)
        grid, nudges = _grid(values, np.nanmax([0.1, 1.5 * estimated, 1.5 * crossings[0]])), Nudges(fit)
        estimate, se = nudges.summarise(np.array([sspr(state, grid).mean(axis=-1) for state in nudges.states()]))
        annual = sspr(fit.state, grid)[:, -1]
    lower, upper = limits(estimate, se, is_share=True)
    columns = {"sspr": annual, series: estimate, "se": se, "lower": lower, "upper": upper}
    return ImposedF(fit, from_age, estimated, *crossings, pd.DataFrame(columns, pd.Index(grid, name="imposed_f")))


def _adult_age(fit: Fit) -> int:
    stock, maturity = fit.stock, fit.stock.biology.maturity
    mature = fit.ages[maturity.over(stock.year_range[-1:], stock.age_range)[0] >= 0.5] if maturity else []
    return int(mature[0]) if len(mature) else stock.ages[1]


def _grid(values: Sequence[float] | None, reach: float) -> np.ndarray:
    if values is None:
        step = next(
            step for step in (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, np.ceil(reach)) if 30 * step >= reach
        )
        return (step * np.arange(np.ceil(reach / step) + 1)).round(3)
    grid = np.unique(np.array(values, float))
    if not 0 < len(grid) <= MOST_VALUES or not (np.isfinite(grid) & (grid >= 0)).all():
        raise InputError(f"values: give from 1 to {MOST_VALUES:,} values of F, none of them below 0.")
    return grid
