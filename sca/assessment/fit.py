"""A fitted stock."""

from __future__ import annotations

import html
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sca.assessment.health.scale import scale_checks
from sca.assessment.health.stand_ins import collapsed_start, stand_in_checks
from sca.assessment.health.unfished_recruits import run_off_checks
from sca.assessment.health.unseen_cohorts import unseen_cohorts
from sca.assessment.intervals import limits
from sca.assessment.predictions import CompositionFit, LognormalFit, predictions
from sca.assessment.status import Status, judge
from sca.estimation.estimate import Estimate
from sca.estimation.health import Check, Health
from sca.estimation.problem import Problem
from sca.model.assembly import Assembly
from sca.model.series import SERIES, SHARES
from sca.model.state import State
from sca.stock import Stock
from sca.tables import InputError, did_you_mean

if TYPE_CHECKING:
    import pandas as pd

    from sca.assessment.tag_returns import TagReturnFit

NOT_CONVERGED = "NOT CONVERGED"
SCALE_UNKNOWN = "STATUS UNKNOWN: the data do not set the stock's scale"


def series_names(stock: Stock) -> list[str]:
    return [*SERIES, *(f"f.{fleet}" for fleet in stock.fleets)]


def series_units(stock: Stock) -> dict[str, str]:
    units = dict.fromkeys(series_names(stock), "per year") | dict.fromkeys(SHARES, "proportion")
    return units | {"recruits": stock.units.numbers, "ssb": stock.units.biomass, "biomass": stock.units.biomass}


def series_frame(name: str, years: np.ndarray, estimate: np.ndarray, se: np.ndarray) -> pd.DataFrame:
    import pandas as pd

    lower, upper = limits(estimate, se, name in SHARES)
    return pd.DataFrame({"estimate": estimate, "se": se, "lower": lower, "upper": upper}, pd.Index(years, name="year"))


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """Estimates, their errors and the health of the fit. If it did not converge, every table says so.

    `assembly`, `estimate`, `state`, `predictions`, `tag_fit` and `problem` are the model's workings, for diagnostics.
    """

    assembly: Assembly
    estimate: Estimate

    def __post_init__(self) -> None:
        # The estimate itself is failed, so that whatever reads it finds no standard errors either.
        failure = collapsed_start(self.assembly, self.estimate)
        if failure and failure not in self.estimate.health.checks:
            object.__setattr__(self, "estimate", self.estimate.failing(failure))

    @property
    def stock(self) -> Stock:
        return self.assembly.stock

    @property
    def name(self) -> str:
        return self.stock.name

    @property
    def state(self) -> State:
        return self.estimate.state

    @property
    def converged(self) -> bool:
        return self.estimate.converged

    @cached_property
    def health(self) -> Health:
        """The checks of the optimum, then of the stock's scale and of any stand-in value that the fit has reached."""
        scale = scale_checks(self.assembly, self.estimate) if self.converged else []
        stand_ins = [*run_off_checks(self.assembly, self.estimate), *stand_in_checks(self.assembly, self.estimate)]
        return Health((*self.estimate.health.checks, *scale, *stand_ins))

    @property
    def scale_is_unknown(self) -> bool:
        """Whether the fit converged, but on data that do not set the size of the stock, and so give it no status."""
        return self.converged and self.health["scale"].status != "pass"

    def scale_doubts(self) -> list[Check]:
        """For an analysis that speaks of status to add to its own checks: the one of scale, unless that passes."""
        return [self.health["scale"]] if self.scale_is_unknown else []

    @property
    def objective(self) -> float:
        return self.estimate.objective

    @property
    def max_gradient(self) -> float:
        return self.estimate.max_gradient

    @property
    def n_parameters(self) -> int:
        """The free ones."""
        return len(self.estimate.x)

    @property
    def n_observations(self) -> int:
        return self.assembly.n_observations

    @property
    def notices(self) -> tuple[str, ...]:
        return self.assembly.notices

    @property
    def years(self) -> np.ndarray:
        return np.array(self.stock.year_range)

    @property
    def ages(self) -> np.ndarray:
        return np.array(self.stock.age_range)

    @cached_property
    def predictions(self) -> dict[str, LognormalFit | CompositionFit]:
        return predictions(self.assembly, self.state)

    @cached_property
    def tag_fit(self) -> TagReturnFit | None:
        """For the tag returns, what `predictions` is for the other data."""
        if self.stock.tag_returns is None:
            return None
        from sca.assessment.tag_returns import tag_return_fit

        return tag_return_fit(self.assembly, self.state)

    def problem(self) -> Problem:
        """The objective and its derivatives, with fresh working memory."""
        return self.assembly.problem()

    def values(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A series' estimates and standard errors, as bare arrays."""
        names = series_names(self.stock)
        if name not in names:
            raise InputError(f'There is no series "{name}".{did_you_mean(name, names)}')
        return self.state.reported[names.index(name)].copy(), self.estimate.reported_se[names.index(name)].copy()

    def series(self, name: str) -> pd.DataFrame:
        """Estimate, se and 95% limits by year, of recruits, ssb, biomass, f_mean, f_full, f_oldest, sspr, sspr_3yr,
        sesc, tesc, or a fleet's full F, "f.<fleet>".
        """
        return self.marked(series_frame(name, self.years, *self.values(name)))

    def status(self) -> Status:
        """The last year's sSPR against the threshold and the target.

        The verdict is "unknown", with a `reason`, if the fit did not converge or the data do not set the stock's scale.
        """
        reason = ""
        if not self.converged:
            reason = "The fit did NOT CONVERGE."
        elif self.scale_is_unknown:
            reason = self.health["scale"].finding
        return judge(self.stock, self.estimate, reason)

    def numbers_at_age(self) -> pd.DataFrame:
        """On 1 January."""
        return self._by_year_and_age(self.state.numbers)

    def f_at_age(self, fleet: str | None = None) -> pd.DataFrame:
        """Of one fleet, or of all. Released fish count only if they die."""
        return self._by_year_and_age(self.state.fishing if fleet is None else self.fleet_f(fleet))

    def fleet_f(self, fleet: str) -> np.ndarray:
        if fleet not in self.stock.fleets:
            raise InputError(f'There is no fleet "{fleet}".{did_you_mean(fleet, self.stock.fleets)}')
        number, fishery, state = list(self.stock.fleets).index(fleet), self.assembly.data.fishery, self.state
        dead = fishery.vectors[fishery.dead_share[number]]
        return state.f_multiplier[number][:, None] * state.selectivity[fishery.curve[number]] * dead

    def parameters(self) -> pd.DataFrame:
        return self.marked(self.estimate.table())

    def selectivity(self) -> pd.DataFrame:
        """By fleet or index, period and age."""
        return self._table("selectivity")

    def components(self) -> pd.DataFrame:
        """Each term of the objective: n, TSS, RSS, weight, NegLL unweighted and weighted, and SDSR with its limit."""
        return self._table("components")

    def residuals(self) -> pd.DataFrame:
        """Observed and predicted catch, indices, numbers at age and tag F, with standardised residuals."""
        return self._table("residuals")

    def compositions(self) -> pd.DataFrame:
        """Observed and predicted proportions at age, with Pearson residuals."""
        return self._table("compositions")

    def mean_ages(self) -> pd.DataFrame:
        return self._table("mean_ages")

    def tag_returns(self) -> pd.DataFrame:
        """Observed and expected returns of each cohort by year and fate, with Pearson residuals."""
        if self.tag_fit is None:
            raise InputError(f"{self.stock.source} has no tag returns. Add a section [tag_returns].")
        return self.marked(self.tag_fit.table())

    def is_undetermined(self, name: str) -> bool:
        """Whether the fit converged but leaves the last value of this series without a meaningful estimate."""
        unseen = name == "recruits" and len(self.years) - 1 in unseen_cohorts(self.estimate)
        return self.converged and (unseen or bool(np.isnan(self.values(name)[1][-1])))

    def marked(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table, with a column `warning` if the fit did not converge or its data do not set the stock's scale."""
        if not self.converged:
            return table.assign(warning=NOT_CONVERGED)
        if not self.scale_is_unknown:
            return table
        if "warning" not in table:
            return table.assign(warning=SCALE_UNKNOWN)
        # A table may be marked already, by this fit or by an analysis that has a warning of its own.
        others = (str(text).removesuffix(SCALE_UNKNOWN).removesuffix("; ") for text in table["warning"].fillna(""))
        return table.assign(warning=[f"{text}; {SCALE_UNKNOWN}" if text else SCALE_UNKNOWN for text in others])

    def _table(self, name: str) -> pd.DataFrame:
        from sca.assessment import fit_tables

        return self.marked(getattr(fit_tables, name)(self))

    def _by_year_and_age(self, values: np.ndarray) -> pd.DataFrame:
        import pandas as pd

        ages = pd.Index(self.ages, name="age" if self.converged else f"age ({NOT_CONVERGED})")
        return pd.DataFrame(values, pd.Index(self.years, name="year"), ages, copy=True)

    def __repr__(self) -> str:
        stock, units = self.stock, series_units(self.stock)
        lines = [
            f"{stock.name}, {stock.first_year}-{stock.last_year}: {'converged' if self.converged else NOT_CONVERGED}"
        ]
        if stock.note:
            lines.append(stock.note)
        lines += [
            f"Objective {self.objective:.4f}; {self.n_parameters} free parameters, {self.n_observations} observations."
        ]
        lines += ["", str(self.status())]
        if not {"spr_threshold", "spr_target"} & stock.reporting.model_fields_set:
            lines.append("The stock states no SPR levels, so these are defaults; set yours under [reporting].")
        for name, title in (
            ("ssb", "SSB"),
            ("recruits", "Recruits"),
            ("f_mean", "Mean F, ages {}-{},".format(*stock.f_ages)),
        ):
            estimate, se = (values[-1] for values in self.values(name))
            error = f"SE {_figure(se)}" if self.converged else NOT_CONVERGED
            figures = f"{_figure(estimate)} {units[name]} ({error})"
            if self.is_undetermined(name):
                figures = f"undetermined (the search stopped at {_figure(estimate)})"
            lines.append(f"{title} in {stock.last_year}: {figures}")
        return "\n".join([*lines, "", repr(self.health), *(f"note  {notice}" for notice in self.notices)])

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e13 else f"{value:.3g}"
