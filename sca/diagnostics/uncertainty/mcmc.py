"""How uncertain are the results, if the likelihood is not taken to be normal?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.analysis_settings import overlay
from sca.assessment.fit import Fit, series_names, series_units
from sca.estimation.batch import MOST_WORKERS, Progress, check_whole
from sca.estimation.health import Check, listing
from sca.estimation.prior_jacobian import PriorJacobian
from sca.estimation.sampling import Chains, mixing, sample
from sca.model.assembly import Assembly
from sca.model.priors import AS_IS, LOG
from sca.stock.settings.analyses.mcmc import McmcSettings
from sca.tables import InputError, did_you_mean

NOT_MIXED = "MCMC NOT CONVERGED"
# R-hat below 1.01 and 400 effective draws are the advice of Vehtari et al. (2021).
GOOD_R_HAT, WORST_R_HAT = 1.01, 1.05
GOOD_SIZE, LEAST_SIZE = 400, 100
MOST_DIVERGENT = 0.01
MOST_VALUES = 50_000_000
# In standard deviations of the posterior.
MOST_SHIFT = 0.5


def _summary(draws: np.ndarray) -> dict[str, np.ndarray]:
    flat = draws.reshape(-1, draws.shape[-1])
    lower, median, upper = np.quantile(flat, [0.025, 0.5, 0.975], axis=0)
    return {"median": median, "sd": flat.std(axis=0, ddof=1), "lower": lower, "upper": upper}


def _stated_priors(assembly: Assembly) -> np.ndarray:
    """The rows of the model's priors that the analyst stated and that have any weight. The rest are penalties."""
    weighted = [one.number for one in assembly.components.values() if one.kind == "prior" and one.weight > 0]
    return np.flatnonzero(np.isin(assembly.data.priors.component, weighted))


def prior_jacobian(assembly: Assembly) -> PriorJacobian:
    """What turns the stock's priors on parameters into densities of the values that are sampled.

    A prior on a yearly result has no such term, since many sets of parameters give one result. It acts as one
    observation of that result.
    """
    priors, lognormal, normal = assembly.data.priors, set[int](), set[int]()
    for row in _stated_priors(assembly):
        if priors.series[row] < 0:
            slot, transform = int(priors.slot[row]), priors.transform[row]
            if transform == LOG or (transform == AS_IS and assembly.parameters.scales[slot] == "log"):
                lognormal.add(slot)
            else:
                normal.add(slot)
    return PriorJacobian.of(assembly.parameters, lognormal, normal)


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Analysis):
    """If the chains did not converge, every table says so."""

    title: ClassVar[str] = "MCMC"
    fit: Fit
    settings: McmcSettings
    seed: int
    chains: Chains
    _reported: np.ndarray  # by chain, draw, series and year

    @property
    def x(self) -> np.ndarray:
        """The free parameters on the scale of estimation, a row for each draw."""
        return self.chains.x.reshape(-1, self.fit.n_parameters)

    @property
    def converged(self) -> bool:
        return all(check.status != "fail" for check in self._sampler_checks)

    @property
    def warning(self) -> str:
        return "" if self.converged else NOT_MIXED

    @property
    def status_series(self) -> str:
        return self.fit.status().series

    @property
    def chance_below_threshold(self) -> float:
        """Of the last year's 3-year mean sSPR."""
        return float((self._values(self.status_series)[..., -1] < self.fit.stock.reporting.spr_threshold).mean())

    @property
    def chance_below_target(self) -> float:
        return float((self._values(self.status_series)[..., -1] < self.fit.stock.reporting.spr_target).mean())

    def _values(self, name: str) -> np.ndarray:
        names = series_names(self.fit.stock)
        if name not in names:
            raise InputError(f'There is no series "{name}".{did_you_mean(name, names)}')
        return self._reported[:, :, names.index(name)]

    def draws(self, name: str) -> pd.DataFrame:
        """Of a series: a row for each chain and draw, and a column for each year."""
        values = self._values(name).reshape(-1, len(self.fit.years))
        return self._marked(pd.DataFrame(values, self._draw_index(), pd.Index(self.fit.years, name="year"), copy=True))

    def series(self, name: str) -> pd.DataFrame:
        """Median, sd and 95% limits by year, beside the fit's estimate, error and limits."""
        summary, fitted = _summary(self._values(name)), self.fit.series(name)
        beside = {"estimate": "estimate", "se": "se", "delta_lower": "lower", "delta_upper": "upper"}
        table = pd.DataFrame(summary | {key: fitted[column] for key, column in beside.items()}, fitted.index)
        return self._marked(table.assign(unit=series_units(self.fit.stock)[name]))

    def parameters(self) -> pd.DataFrame:
        """The sampled ones on their natural scale, with their mixing and the scale and bounds of their priors."""
        return self._marked(self._parameters.copy())

    def _draw_index(self) -> pd.MultiIndex:
        counts = self.settings.chains, self.settings.draws
        return pd.MultiIndex.from_product([range(1, count + 1) for count in counts], names=["chain", "draw"])

    @cached_property
    def _last_draws(self) -> dict[str, np.ndarray]:
        names = dict.fromkeys([self.status_series, "sspr", "ssb", "recruits", "f_mean"])
        return {name: self._values(name)[..., -1] for name in names}

    @cached_property
    def _last_year(self) -> pd.DataFrame:
        draws, year = np.stack(list(self._last_draws.values()), axis=-1), self.fit.stock.last_year
        estimate, se = np.array([np.array(self.fit.values(name))[:, -1] for name in self._last_draws]).T
        units = [series_units(self.fit.stock)[name] for name in self._last_draws]
        columns = {"year": year, **_summary(draws), "estimate": estimate, "se": se, **mixing(draws), "unit": units}
        return pd.DataFrame(columns, pd.Index(self._last_draws, name="series"))

    @cached_property
    def _parameters(self) -> pd.DataFrame:
        fitted, sampled = self.fit.estimate.table(), self.chains.sampled
        parameters, slots = self.fit.assembly.parameters, self.fit.assembly.parameters.free[sampled]
        values = np.tile(parameters.start, (len(self.x), 1))
        values[:, slots] = self.x[:, sampled]
        beside = {
            key: fitted[key].to_numpy()[slots] for key in ("estimate", "se", "scale", "lower_bound", "upper_bound")
        }
        other_scale = np.where(beside["scale"] == "log", "identity", "log")
        rescaled = prior_jacobian(self.fit.assembly).changes_scale()[sampled]
        beside["scale"] = np.where(rescaled, other_scale, beside["scale"])
        columns = _summary(parameters.natural(values)[:, slots]) | mixing(self.chains.x[..., sampled]) | beside
        return pd.DataFrame(columns, fitted.index[slots]).rename(columns={"scale": "prior_scale"})

    def _status(self) -> pd.DataFrame:
        status = self.fit.status()
        columns = {
            "sspr": [status.threshold, status.target],
            "chance_below": [self.chance_below_threshold, self.chance_below_target],
            "delta_chance_below": [status.chance_below_threshold, status.chance_below_target],
        }
        return pd.DataFrame(columns, pd.Index(["threshold", "target"], name="level"))

    def _tables(self) -> dict[str, pd.DataFrame]:
        each = {"objective": self.chains.objective, "diverged": self.chains.diverged, **self._last_draws}
        tables = {
            "mcmc": self._last_year.copy(),
            "mcmc_status": self._status(),
            "mcmc_series": pd.concat(
                {name: self.series(name) for name in series_names(self.fit.stock)}, names=["series"]
            ),
            "mcmc_parameters": self._parameters.copy(),
            "mcmc_draws": pd.DataFrame({name: values.ravel() for name, values in each.items()}, self._draw_index()),
        }
        return {name: self._marked(table) for name, table in tables.items()}

    def _marked(self, table: pd.DataFrame) -> pd.DataFrame:
        return table if self.converged else table.assign(warning=NOT_MIXED)

    @cached_property
    def _sampler_checks(self) -> list[Check]:
        both = pd.concat([self._parameters, self._last_year.dropna(subset="r_hat")])
        # A sampled parameter has no R-hat only if no chain ever moved.
        r_hat, size = both["r_hat"].fillna(np.inf), both[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0)
        diverged, total = int(self.chains.diverged.sum()), self.chains.diverged.size
        short = ""
        if self.chains.cut_short.any():
            short = f" {self.chains.cut_short.sum():,} were cut short at the greatest depth."
        longer = "more draws and warmup, or a prior or tighter bounds on that parameter."
        findings = [
            (
                "MCMC R-hat",
                (r_hat.max() >= GOOD_R_HAT) * 1 + (r_hat.max() >= WORST_R_HAT),
                f"The largest is {r_hat.max():.3f}, on {r_hat.idxmax()}; it should be below {GOOD_R_HAT}.",
                longer,
            ),
            (
                "MCMC effective size",
                (size.min() < GOOD_SIZE) * 1 + (size.min() < LEAST_SIZE),
                f"The smallest is {size.min():,.0f}, on {size.idxmin()}; it should be at least {GOOD_SIZE}.",
                longer,
            ),
            (
                "MCMC divergences",
                (diverged > 0) + (diverged > MOST_DIVERGENT * total),
                f"{diverged:,} of {total:,} trajectories diverged.{short}",
                "a higher target_accept, or priors on parameters that the data bound on one side only.",
            ),
        ]
        return [
            Check(name, ("pass", "look", "fail")[int(grade)], finding, advice if grade else "")
            for name, grade, finding, advice in findings
        ]

    def _priors(self) -> Check:
        names = np.array(self.fit.assembly.parameters.free_names)[self.chains.may_be_zero].tolist()
        if not names:
            return Check("MCMC priors", "pass", "The data rule out zero for every parameter sampled as a log.")
        finding = (
            f"The data do not rule out zero for {listing(names, 6)}. With flat priors on their logs, the posterior"
            " depends on their lower bounds, and mixes slowly."
        )
        advice = "priors or real bounds on them; for first-year numbers, first_year_numbers.sd."
        return Check("MCMC priors", "look", finding, advice, tuple(names))

    def _agreement(self) -> Check:
        row = self._last_year.loc[self.status_series]
        finding = (
            f"Last-year {self.status_series} has median {row['median']:.3f} and sd {row['sd']:.3f}; the fit has"
            f" {row['estimate']:.3f} and SE {row['se']:.3f}."
        )
        near = abs(row["median"] - row["estimate"]) <= MOST_SHIFT * row["sd"] + 1e-12
        if near and 2 / 3 * row["se"] <= row["sd"] <= 3 / 2 * row["se"] + 1e-12:
            return Check("MCMC against the delta method", "pass", finding)
        advice = (
            "a profile, which needs no priors; the posterior is not near normal, and flat priors may be driving it."
        )
        return Check("MCMC against the delta method", "look", finding, advice)

    def checks(self) -> list[Check]:
        return [*self._sampler_checks, self._priors(), self._agreement()]

    def _heading(self) -> list[str]:
        settings, status = self.settings, self.fit.status()
        names = np.array(self.fit.assembly.parameters.free_names)
        held = names[~self.chains.sampled].tolist()
        method = (
            f"{settings.chains} chains of {settings.draws:,} draws (seed {self.seed}). The stock's priors and"
            " penalties apply; other priors are flat between the bounds, on each parameter's scale of estimation."
        )
        assembly = self.fit.assembly
        if (assembly.data.priors.series[_stated_priors(assembly)] >= 0).any():
            method += " Each of the series_priors acts as one observation of its result."
        measure = "3-year sSPR" if status.series == "sspr_3yr" else "sSPR"
        chances = (
            f"Chance that {measure} in {status.year} is below the threshold"
            f" {status.threshold:g}: {self.chance_below_threshold:.3f}; below the target {status.target:g}:"
            f" {self.chance_below_target:.3f}."
        )
        if status.verdict == "unknown":
            chances += " The fit gives no status, so these chances rest on the priors and bounds, not on the data."
        return [
            *super()._heading(),
            f"{method} Held at their estimates: {listing(held)}." if held else method,
            chances if self.converged else f"{NOT_MIXED}. {chances}",
        ]


def mcmc(
    fit: Fit,
    draws: int | None = None,
    *,
    chains: int | None = None,
    warmup: int | None = None,
    target_accept: float | None = None,
    seed: int = 0,
    workers: int = 1,
    progress: Progress | None = None,
) -> Posterior:
    """Sample the posterior with nutpie's No-U-Turn sampler.

    Parameters
    ----------
    fit : Fit
        A converged fit. A prior stated on a parameter is sampled as the distribution that it names.
    draws, chains, warmup : int, optional
        Draws kept from each chain, chains, and draws spent by each on tuning. They override `[analyses.mcmc]`.
    target_accept : float, optional
        The acceptance rate to tune towards. A higher one takes smaller steps.
    seed : int, default 0
        One seed gives one answer.
    workers : int, default 1
        How many chains run at a time.
    progress : callable, optional
        Called with a label, the draws made and their total.

    Returns
    -------
    Posterior
        The draws of every yearly result, the chances that sSPR is too low, and checks of mixing.

    References
    ----------
    Hoffman and Gelman (2014), Journal of Machine Learning Research 15: 1593-1623.
    Vehtari et al. (2021), Bayesian Analysis 16: 667-718.
    """
    keywords = {"draws": draws, "chains": chains, "warmup": warmup, "target_accept": target_accept}
    settings = overlay(McmcSettings, "mcmc", fit.stock.analyses.mcmc, keywords)
    check_whole("workers", workers, 1, MOST_WORKERS)
    if not fit.converged:
        raise InputError(f"MCMC starts from a converged fit, and this one did NOT CONVERGE. {fit.health.problem}")
    each = settings.chains * (fit.state.reported.size + 4 * fit.n_parameters)
    if each * settings.draws > MOST_VALUES:
        raise InputError(
            f"mcmc, draws: {settings.chains} chains of this stock can keep {MOST_VALUES // each:,} each. Ask for fewer."
        )
    problem, jacobian = fit.problem(), prior_jacobian(fit.assembly)
    found = sample(
        problem, fit.estimate, jacobian, **settings.model_dump(), seed=seed, workers=workers, progress=progress
    )
    reported = np.empty((settings.chains, settings.draws, *fit.state.reported.shape))
    for place in np.ndindex(reported.shape[:2]):
        reported[place] = problem.state(found.x[place]).reported
    return Posterior(fit, settings, seed, found, reported)
