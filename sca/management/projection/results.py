"""What a projection found: catch options, their risks, and each one's path."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit, series_units
from sca.estimation.health import Check, listing
from sca.stock.settings.analyses.projection import ProjectionSettings
from sca.tables import InputError, did_you_mean

QUANTILES = {"lower": 0.025, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "upper": 0.975}
# A target that is met exactly must not count as missed through rounding.
_MARGIN = 1 - 1e-8
_MOST_MISSED = 0.05


class SsbYears(NamedTuple):
    """The years whose SSB the table of options draws on, counted from the first projected year."""

    first_affected: int  # the first SSB that an option can change
    after_advice: int  # the first that follows the whole catch of the advice year
    last: int  # the last projected year, or the next if a catch that an option states would not show before then


@dataclass(frozen=True)
class Path:
    """One option's future."""

    series: dict[str, np.ndarray]  # draw by year, as is the next
    missed: np.ndarray
    ssb: np.ndarray  # draw by year, with one year more, in which the last target is kept
    numbers: np.ndarray  # median, by year and age
    fleet_landings: np.ndarray  # median, by year and fleet
    sspr_at_median_catch: np.ndarray | None  # by draw, in the first year of the options; None if nothing is landed


def below(values: np.ndarray, level: float | np.ndarray) -> np.ndarray:
    return (values < level * _MARGIN).mean(axis=0)


@dataclass(frozen=True, repr=False, eq=False)
class Projection(Analysis):
    """Every option meets the same draws of parameters and recruitment, so differences between them are not noise."""

    title: ClassVar[str] = "Projection"
    fit: Fit
    settings: ProjectionSettings
    seed: int
    conditions: str
    uncertainty: str
    catch_unit: str
    past_catch: np.ndarray  # as fitted, by year
    _paths: dict[str, Path]
    _last_ssb: np.ndarray
    _ssb_years: SsbYears
    _doubts: tuple[Check, ...]

    @property
    def options(self) -> list[str]:
        return list(self._paths)

    @property
    def years(self) -> np.ndarray:
        return self.fit.stock.last_year + 1 + np.arange(self.settings.years)

    @property
    def advice_year(self) -> int:
        """The first year of the options."""
        return int(self.years[len(self.settings.interim)])

    @property
    def units(self) -> dict[str, str]:
        """Of each projected series."""
        known = series_units(self.fit.stock)
        return {name: known.get(name, self.catch_unit) for name in self._paths[self.options[0]].series}

    def draws(self, option: str, series: str) -> pd.DataFrame:
        """A row for each draw and a column for each year."""
        for kind, name, known in (("option", option, self.options), ("projected series", series, self.units)):
            if name not in known:
                raise InputError(f'There is no {kind} "{name}".{did_you_mean(name, known)}')
        table = pd.DataFrame(self._paths[option].series[series], columns=pd.Index(self.years, name="year"), copy=True)
        return self._marked(table.rename_axis("draw"))

    def series(self, name: str) -> pd.DataFrame:
        """Median, quartiles, 95% limits and mean, by option and year."""
        if name not in self.units:
            raise InputError(f'There is no projected series "{name}".{did_you_mean(name, self.units)}')
        parts = {}
        for option, path in self._paths.items():
            columns = dict(zip(QUANTILES, np.quantile(path.series[name], [*QUANTILES.values()], axis=0), strict=True))
            parts[option] = columns | {"mean": path.series[name].mean(axis=0), "unit": self.units[name]}
        return self._marked(self._by_option_and_year(parts))

    def risks(self) -> pd.DataFrame:
        """The share of draws in which each thing happens, by option and year. NaN if the stock's scale is unknown."""
        return self._marked(self._by_option_and_year({name: self._risks(path) for name, path in self._paths.items()}))

    def _risk(self, values: np.ndarray, level: float | np.ndarray) -> np.ndarray:
        """Draws about a scale that the data do not set give no probabilities."""
        return below(values, level) * (np.nan if self.fit.scale_is_unknown else 1.0)

    def _risks(self, path: Path) -> dict[str, np.ndarray]:
        reporting, series = self.fit.stock.reporting, path.series
        risks = {
            "sspr_below_threshold": self._risk(series["sspr"], reporting.spr_threshold),
            "sspr_below_target": self._risk(series["sspr"], reporting.spr_target),
            "sspr_3yr_below_threshold": self._risk(series["sspr_3yr"], reporting.spr_threshold),
            "sspr_3yr_below_target": self._risk(series["sspr_3yr"], reporting.spr_target),
            "ssb_below_last_fitted": self._risk(series["ssb"], self._last_ssb[:, None]),
        }
        if limit := self.settings.ssb_limit:
            risks["ssb_below_limit"] = self._risk(series["ssb"], limit)
            risks["ssb_ever_below_limit"] = self._risk(np.minimum.accumulate(series["ssb"], axis=1), limit)
        return risks | {"target_out_of_reach": path.missed.mean(axis=0)}

    def _risk_as_quota(self, path: Path) -> float:
        if path.sspr_at_median_catch is None:
            return np.nan
        return float(self._risk(path.sspr_at_median_catch, self.fit.stock.reporting.spr_threshold))

    def _catch_options(self) -> pd.DataFrame:
        first, rows = len(self.settings.interim), {}
        first_affected, after_advice, last = self._ssb_years
        for option, path in self._paths.items():
            risks, series = self._risks(path), path.series
            lower, median, upper = np.quantile(series["catch"][:, first], [0.025, 0.5, 0.975])
            ssb, falls = np.median(path.ssb, axis=0), self._risk(path.ssb, self._last_ssb[:, None])
            rows[option] = {
                "year": self.advice_year,
                "catch": median,
                "catch_lower": lower,
                "catch_upper": upper,
                "f_mean": np.median(series["f_mean"][:, first]),
                "sspr": np.median(series["sspr"][:, first]),
                "risk_threshold": risks["sspr_below_threshold"][first],
                "risk_target": risks["sspr_below_target"][first],
                "risk_threshold_as_quota": self._risk_as_quota(path),
                "next_ssb": ssb[after_advice],
                "risk_next_ssb_falls": falls[after_advice],
                "last_year": self.years[0] + last,
                "last_ssb": ssb[last],
                "risk_ssb_falls": falls[last],
            }
            if limit := self.settings.ssb_limit:
                rows[option]["risk_ssb_limit"] = self._risk(path.ssb, limit)[first_affected : last + 1].max()
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("option")

    def _by_option_and_year(self, parts: dict[str, dict]) -> pd.DataFrame:
        years = pd.Index(self.years, name="year")
        return pd.concat({option: pd.DataFrame(columns, years) for option, columns in parts.items()}, names=["option"])

    def _medians(self, field: str, labels: list, name: str, unit: str) -> pd.DataFrame:
        parts = {option: dict(zip(labels, getattr(p, field).T, strict=True)) for option, p in self._paths.items()}
        return self._by_option_and_year(parts).rename_axis(columns=name).stack().to_frame("median").assign(unit=unit)

    def _tables(self) -> dict[str, pd.DataFrame]:
        stock = self.fit.stock
        tables = {
            "catch_options": self._catch_options(),
            "projection": pd.concat({name: self.series(name) for name in self.units}, names=["series"]),
            "projection_risks": self.risks(),
            "projection_landings": self._medians("fleet_landings", list(stock.fleets), "fleet", self.catch_unit),
            "projection_numbers": self._medians("numbers", list(stock.age_range), "age", stock.units.numbers),
        }
        return {name: self._marked(table) for name, table in tables.items()}

    @property
    def warning(self) -> str:
        """Set if the draws came from chains that did not converge."""
        return "MCMC NOT CONVERGED" if any(check.name == "projection posterior" for check in self._doubts) else ""

    def _marked(self, table: pd.DataFrame) -> pd.DataFrame:
        return self.fit.marked(table.assign(warning=self.warning) if self.warning else table)

    def checks(self) -> list[Check]:
        first = len(self.settings.interim)
        shares = {option: path.missed[:, first:].any(axis=1).mean() for option, path in self._paths.items()}
        # Every option has the same interim years.
        shares["the interim years"] = self._paths[self.options[0]].missed[:, :first].any(axis=1).mean()
        missed = [f"{option} ({share:.0%} of draws)" for option, share in shares.items() if share > _MOST_MISSED]
        if not missed:
            finding = f"Every target is met throughout in at least {1 - _MOST_MISSED:.0%} of draws."
            if any(shares.values()):
                finding += f" In up to {max(shares.values()):.1%}, F stops at 0 or at {self.settings.highest_f:g}."
            return [*self._doubts, Check("projection targets", "pass", finding)]
        finding = (
            f"In some year no directed full F from 0 to {self.settings.highest_f:g} meets the target of:"
            f" {listing(missed)}. The nearer end is used."
        )
        return [*self._doubts, Check("projection targets", "look", finding, "another target; see projection_risks.")]

    def _heading(self) -> list[str]:
        stock = self.fit.stock
        return [
            *super()._heading(),
            f"Under {self.conditions}. {self.uncertainty}",
            f"Medians, with 95% limits. Catch is the directed fleets' landings, in {self.catch_unit}; SSB is in"
            f" {stock.units.biomass}. Risks are that sSPR is below {stock.reporting.spr_threshold:g} (threshold) or"
            f" {stock.reporting.spr_target:g} (target), and that SSB is below that of {stock.last_year}."
            f" next_ssb is that of {self.years[0] + self._ssb_years.after_advice}, the first after the catch of"
            f" {self.advice_year}.",
        ]
