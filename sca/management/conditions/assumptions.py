"""Which of a fit's years, weights and recruitment stand for the future, and the conditions that follow from them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sca.assessment.catch_weights import catch_weight
from sca.assessment.fit import Fit
from sca.assessment.health.unseen_cohorts import unseen_cohorts
from sca.management.conditions.future_conditions import FutureConditions
from sca.model.fates import fates
from sca.model.processes.for_arrays import StockRecruitCurve
from sca.model.processes.mortality import baranov_catch
from sca.model.processes.recruitment import UNFISHED_RECRUITS, UNFISHED_SSB
from sca.model.processes.stock_recruit import CURVES
from sca.model.state import State
from sca.stock.settings.analyses.reference_points import Conditions
from sca.tables import InputError


class FleetWeights(NamedTuple):
    """Both are by fleet, year and age."""

    values: np.ndarray
    is_filled: np.ndarray  # where the biology's weight fills a gap in the fleet's


class FutureAssumptions:
    """The analyst's settings, applied to one fit. Years are counted from 0.

    Attributes
    ----------
    directed_years, recent_years
        Those over which F at age is averaged: for the directed fleets, and for the others.
    biology_years
        Those over which natural mortality, weights and maturity are averaged.
    recruitment_years
        Those whose recruits stand for the future.
    unseen_years
        Those of young cohorts that the data do not determine.
    left_out_years
        Those of `unseen_years` that would otherwise be among `recruitment_years`.
    recruitment_form
        "mean", or the name of the stock-recruit curve.
    """

    def __init__(self, fit: Fit, settings: Conditions) -> None:
        self.fit = fit
        stock, years = fit.stock, np.arange(len(fit.years))
        fleets = stock.fleets.values()
        for key in ("selectivity_years", "biology_years"):
            if getattr(settings, key) > len(years):
                raise InputError(f"{key}: must be at most the stock's {len(years)} years.")

        self.is_directed = np.array([fleet.directed for fleet in fleets])
        self.biology_years = years[-settings.biology_years :]
        self.recent_years = years[-settings.selectivity_years :]
        # A closed year has no selectivity to speak of, so the directed pattern comes from the years before it.
        log_f_slots = fit.assembly.data.fishery.log_f  # by fleet and year; -1 where the fleet does not fish
        is_fished = (log_f_slots[self.is_directed] >= 0).any(axis=0)
        self.directed_years = self.recent_years
        if is_fished.any():
            self.directed_years = years[is_fished][-settings.selectivity_years :]

        stated_years = _stated_recruitment_years(fit, settings)
        self.unseen_years = unseen_cohorts(fit.estimate)
        self.left_out_years = np.intersect1d(stated_years, self.unseen_years)
        self.recruitment_years = np.setdiff1d(stated_years, self.unseen_years)
        if not len(self.recruitment_years):
            raise InputError(
                f"recruitment_years: the data do not determine the recruits of {self.span(self.left_out_years)}."
                " Give a span that takes in earlier years."
            )

        # By fleet, fate (landed, or dead after release), year and age.
        self._fates = np.array([fates(stock, fleet) for fleet in fleets])
        self.landed_weight = _by_fleet([catch_weight(stock, fleet, stock.reporting.yield_weight) for fleet in fleets])
        self.discard_weight = _by_fleet([catch_weight(stock, fleet, fleet.discard_weight) for fleet in fleets])
        self.recruitment_form = _recruitment_form(fit, settings)

    @property
    def uses_mean_recruitment(self) -> bool:
        return self.recruitment_form == "mean"

    def span(self, years: np.ndarray) -> str:
        """The first and last of these years as calendar years, such as "2010-2013"."""
        first, last = self.fit.years[years[[0, -1]]]
        return f"{first}" if first == last else f"{first}-{last}"

    def __str__(self) -> str:
        if self.uses_mean_recruitment:
            recruitment = f"mean recruitment of {self.span(self.recruitment_years)}"
        else:
            recruitment = f"the {CURVES[self.recruitment_form].title} curve"
        fishing = f"F at age of {self.span(self.directed_years)}"
        return f"{fishing}, biology of {self.span(self.biology_years)}, {recruitment}"

    def past_landings(self, units: str) -> np.ndarray:
        """The directed fleets' landings as fitted, by year, and measured as future ones are."""
        state, selectivity_rows = self.fit.state, self.fit.assembly.data.fishery.curve
        landed_share = self._fates[:, 0]
        landed_f = state.f_multiplier[..., None] * state.selectivity[selectivity_rows] * landed_share
        landings = baranov_catch(state.numbers, state.mean_alive, landed_f)
        if units == "weight":
            landings *= self.landed_weight.values
        return landings[self.is_directed].sum(axis=(0, 2))

    def conditions(self, states: Iterable[State]) -> FutureConditions:
        """The future's conditions, with a draw for each state. Each state may overwrite the one before it."""
        data = self.fit.assembly.data
        years, year_weights = self._years_of_f()
        fleets = np.arange(len(years))[:, None]
        selectivity_rows = data.fishery.curve[fleets, years]
        weighted_fates = self._fates[fleets, :, years] * year_weights[..., None, None]
        f_by_draw, m_multipliers, curve_parameters = [], [], []
        for state in states:
            # The mean over years (y) of multiplier times selectivity times share, by fate (k), fleet (f) and age (a).
            multipliers, selectivity = state.f_multiplier[fleets, years], state.selectivity[selectivity_rows]
            f_by_draw.append(np.einsum("fy,fya,fyka->kfa", multipliers, selectivity, weighted_fates))
            m_multipliers.append(state.parameters[data.biology.m_multiplier])
            curve_parameters.append(self._curve_parameters(state))
        landed_f, discard_f = np.array(f_by_draw).swapaxes(0, 1)

        def recent_mean(by_year: np.ndarray) -> np.ndarray:
            return by_year[self.biology_years].mean(axis=0)

        return FutureConditions(
            natural_mortality=np.outer(m_multipliers, recent_mean(data.biology.natural_mortality)),
            fecundity=recent_mean(data.biology.fecundity),
            f_before_spawning=recent_mean(data.biology.f_before_spawning),
            m_before_spawning=recent_mean(data.biology.m_before_spawning),
            weight=recent_mean(data.reporting.weight),
            f_weights=recent_mean(data.reporting.f_weights),
            f_by_numbers=bool(data.reporting.f_by_numbers),
            is_directed=self.is_directed,
            landed_f=landed_f,
            discard_f=discard_f,
            landed_weight=self.landed_weight.values[:, self.biology_years].mean(axis=1),
            discard_weight=self.discard_weight.values[:, self.biology_years].mean(axis=1),
            curve=StockRecruitCurve(self.recruitment_form, *np.array(curve_parameters).T),
            lag=int(data.recruitment.lag),
        )

    def _years_of_f(self) -> tuple[np.ndarray, np.ndarray]:
        """A row for each fleet: the years over which its F is averaged, and their weights.

        The directed fleets may have fished in fewer years than were asked for, so rows are padded with weights of 0.
        """
        years = np.zeros((len(self.is_directed), len(self.recent_years)), int)
        weights = np.zeros(years.shape)
        for fleet, is_directed in enumerate(self.is_directed):
            averaged = self.directed_years if is_directed else self.recent_years
            years[fleet, : len(averaged)] = averaged
            weights[fleet, : len(averaged)] = 1 / len(averaged)
        return years, weights

    def _curve_parameters(self, state: State) -> tuple[float, float, float]:
        """As `StockRecruitCurve` takes them. Mean recruitment needs only the first."""
        if self.uses_mean_recruitment:
            return state.numbers[self.recruitment_years, 0].mean(), np.nan, np.nan
        steepness = state.parameters[self.fit.assembly.data.recruitment.steepness]
        return state.stock_recruit[UNFISHED_RECRUITS], state.stock_recruit[UNFISHED_SSB], steepness


def _stated_recruitment_years(fit: Fit, settings: Conditions) -> np.ndarray:
    stock = fit.stock
    first, last = settings.recruitment_years or stock.years
    years = np.flatnonzero((fit.years >= first) & (fit.years <= last))
    if not len(years):
        raise InputError(f"recruitment_years: give years within {stock.first_year}-{stock.last_year}.")
    return years


def _recruitment_form(fit: Fit, settings: Conditions) -> str:
    fitted_form = fit.stock.recruitment.form
    if fitted_form in CURVES and settings.recruitment != "mean":
        return fitted_form
    if settings.recruitment == "curve":
        forms = " or ".join(f'"{form}"' for form in CURVES)
        raise InputError(
            f'recruitment: the form "{fitted_form}" has no stock-recruit curve. Use "mean", or fit the form {forms}.'
        )
    return "mean"


def _by_fleet(weights: list[tuple[np.ndarray, np.ndarray]]) -> FleetWeights:
    values, is_filled = zip(*weights, strict=True)
    return FleetWeights(np.array(values), np.array(is_filled))
