"""Per-recruit curves and the reference points on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.analysis_settings import overlay
from sca.assessment.fit import Fit
from sca.assessment.intervals import limits
from sca.estimation.health import Check
from sca.management.conditions.future_conditions import FutureConditions, Outlook
from sca.management.conditions.idle_settings import idle_in_reference_points
from sca.management.delta_method import Nudges
from sca.management.reference_points.search import HIGHEST_F, ReferencePoint, ReferencePointSearch, spr_name
from sca.stock import Stock
from sca.stock.settings.analyses.reference_points import ReferencePointSettings
from sca.tables import InputError, did_you_mean

CURVE_POINTS = 201
# The quantities that depend on the height of the stock-recruit curve.
_ABSOLUTE = ["recruits", "ssb", "yield"]


def _units(stock: Stock) -> dict[str, str]:
    units = stock.units
    return {
        "f_mean": "per year",
        "f_full": "per year",
        "spr": "proportion",
        "ssb_per_recruit": units.weight,
        "yield_per_recruit": units.weight,
        "recruits": units.numbers,
        "ssb": units.biomass,
        "yield": units.biomass,
        "multiplier": "ratio",
        "f_ratio": "ratio",
        "ssb_ratio": "ratio",
    }


@dataclass(frozen=True, repr=False, eq=False)
class ReferencePoints(Analysis):
    """A point that does not exist has NaN for every number, and a remark that says why."""

    title: ClassVar[str] = "Reference points"
    fit: Fit
    conditions: str
    remarks: dict[str, str]  # by point
    _estimates: pd.DataFrame
    _curves: pd.DataFrame
    _doubts: tuple[Check, ...]

    def point(self, name: str) -> pd.DataFrame:
        """Every quantity at one point, such as "F40%" or "Fmsy", with its error, limits and unit."""
        if name not in self.remarks:
            raise InputError(f'There is no reference point "{name}".{did_you_mean(name, self.remarks)}')
        return self.fit.marked(self._estimates.loc[name].copy())

    def curves(self) -> pd.DataFrame:
        """Per-recruit and equilibrium quantities, as the directed fleets' F is scaled."""
        return self.fit.marked(self._curves.copy())

    def _tables(self) -> dict[str, pd.DataFrame]:
        def column(quantity: str, part: str = "estimate") -> pd.Series:
            return self._estimates.xs(quantity, level="quantity")[part]

        main = {"exists": column("f_mean").notna()}
        for quantity in ("f_mean", "spr", "ssb", "yield", "f_ratio", "ssb_ratio"):
            main[quantity] = column(quantity)
            if quantity in ("f_mean", "ssb", "yield"):
                main[f"{quantity}_se"] = column(quantity, "se")
        return {
            "reference_points": pd.DataFrame(main).assign(remark=list(self.remarks.values())),
            "reference_point_details": self._estimates.copy(),
            "per_recruit": self._curves.copy(),
        }

    def checks(self) -> list[Check]:
        reporting = self.fit.stock.reporting
        needed = dict.fromkeys(map(spr_name, (reporting.spr_threshold, reporting.spr_target)))
        if missing := [name for name in needed if np.isnan(self._estimates.loc[(name, "f_mean"), "estimate"])]:
            finding = " ".join(f"{name} does not exist: {self.remarks[name]}." for name in missing)
            return [
                *self._doubts,
                Check("reference points", "look", finding, "checking selectivity and which fleets are directed."),
            ]
        return [*self._doubts]

    def _heading(self) -> list[str]:
        stock = self.fit.stock
        return [
            *super()._heading(),
            f"Under {self.conditions}. F is the mean over ages {stock.f_ages[0]}-{stock.f_ages[1]}; SSB and yield are"
            f" in {stock.units.biomass}; ratios are {stock.last_year} over the point.",
        ]


def reference_points(
    fit: Fit,
    spr: float | Sequence[float] | None = None,
    *,
    selectivity_years: int | None = None,
    biology_years: int | None = None,
    recruitment: str | None = None,
    recruitment_years: tuple[int, int] | None = None,
) -> ReferencePoints:
    """F at the stock's SPR threshold and target and at any other `spr`, F0.1, Fmax and Fmsy, with standard errors.

    Keywords override the stock's `[analyses.reference_points]`.
    """
    keywords = {
        "spr": [spr] if isinstance(spr, int | float) else spr,
        "selectivity_years": selectivity_years,
        "biology_years": biology_years,
        "recruitment": recruitment,
        "recruitment_years": recruitment_years,
    }
    stock = fit.stock
    settings = overlay(ReferencePointSettings, "reference points", stock.analyses.reference_points, keywords)
    outlook, nudges = Outlook(fit, settings), Nudges(fit)
    with np.errstate(all="ignore"):
        best, nudged = outlook.regime([fit.state]), outlook.regime(nudges.states())
        search = ReferencePointSearch(best)
        levels = sorted({stock.reporting.spr_threshold, stock.reporting.spr_target, *settings.spr})
        points = [*map(search.at_spr, levels), search.f_01(), search.f_max(), search.f_msy()]
        last_f, last_ssb = (nudges.series(name)[:, -1] for name in ("f_mean", "ssb"))
        rows = [_quantities(point, best, nudged, last_f, last_ssb) for point in points]
        units = _units(stock)
        estimate, se = nudges.summarise(np.array([row[name] for row in rows for name in units]).T)
        curves = _curves(best, points)
    index = pd.MultiIndex.from_product([[point.name for point in points], units], names=["point", "quantity"])
    notes = {point.name: _note(point, row) for point, row in zip(points, rows, strict=True)}
    if curve_doubts := outlook.curve_checks():
        arbitrary = index.get_level_values("quantity").isin([*_ABSOLUTE, "ssb_ratio"])
        estimate, se = np.where(arbitrary, np.nan, [estimate, se])
        curves[_ABSOLUTE] = np.nan
        withheld = "SSB and yield are withheld, as unfished_recruits is undetermined"
        notes |= {
            point.name: "; ".join(filter(None, [notes[point.name], withheld])) for point in points if point.condition
        }
    is_share = index.get_level_values("quantity") == "spr"
    # What is left of the error of an SPR that was itself the target is rounding.
    se = np.where(se < 1e-7 * estimate, 0.0, se)
    lower, upper = np.where(is_share, limits(estimate, se, is_share=True), limits(estimate, se))
    columns = {"estimate": estimate, "se": se, "lower": lower, "upper": upper, "unit": [*units.values()] * len(points)}
    doubts = [
        *fit.scale_doubts(),
        *curve_doubts,
        *outlook.weight_checks(best),
        *idle_in_reference_points(outlook, settings),
    ]
    if outlook.form == "mean":
        doubts += outlook.recruitment_checks()
    return ReferencePoints(fit, str(outlook), notes, pd.DataFrame(columns, index), curves, tuple(doubts))


def _quantities(
    point: ReferencePoint, best: FutureConditions, nudged: FutureConditions, last_f: np.ndarray, last_ssb: np.ndarray
) -> dict[str, np.ndarray]:
    multiplier = point.nearby(best, nudged) if point.condition else np.full(len(last_f), np.nan)
    found = {name: values + 0 * multiplier for name, values in nudged.equilibrium(multiplier).items()}
    for name, ratio in (("f_ratio", last_f / found["f_mean"]), ("ssb_ratio", last_ssb / found["ssb"])):
        found[name] = np.where(np.isfinite(ratio), ratio, np.nan)
    return found | {"multiplier": multiplier}


def _note(point: ReferencePoint, quantities: dict[str, np.ndarray]) -> str:
    collapse = "the stock collapses at this F" if quantities["recruits"][0] == 0 else ""
    return "; ".join(filter(None, [point.note, collapse]))


def _curves(best: FutureConditions, points: list[ReferencePoint]) -> pd.DataFrame:
    """Far enough to show every point and recent F."""
    reach = 1.5 * max([1.0, *(point.multiplier for point in points if point.condition)])
    top = best.directed.max()
    multipliers = np.linspace(0.0, min(reach, HIGHEST_F / top) if top > 0 else reach, CURVE_POINTS)
    return pd.DataFrame(best.equilibrium(multipliers), pd.Index(multipliers, name="multiplier"))
