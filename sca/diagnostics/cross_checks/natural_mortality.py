"""What natural mortality at age does the stock's growth suggest?"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from sca.assessment.analysis import Analysis
from sca.assessment.analysis_settings import overlay
from sca.assessment.fit import Fit
from sca.stock import Stock
from sca.stock.settings.choices import Span
from sca.tables import InputError, Section, did_you_mean

# Lorenzen (1996), for natural ecosystems: M = 3 W^-0.288, with W in grams.
LORENZEN_AT_ONE_GRAM, LORENZEN_POWER = 3.0, -0.288
# Charnov, Gislason and Pope (2013): M = K (L / Linf)^-1.5.
CHARNOV_POWER = -1.5
_MOST_WEIGHT_POWER = 10


class _Growth(Section):
    linf: PositiveFloat
    k: PositiveFloat
    t0: float
    length_weight: tuple[PositiveFloat, PositiveFloat] | None = None
    timing: float = Field(ge=0, le=1)
    mean_m: PositiveFloat | None = None
    mean_ages: Span | None = None


@dataclass(frozen=True, repr=False, eq=False)
class NaturalMortality(Analysis):
    title: ClassVar[str] = "Natural mortality from growth"
    fit: Fit
    methods: tuple[str, ...]
    scaling: str
    _table: pd.DataFrame

    def stock(self, method: str) -> Stock:
        """The stock with one of the `methods` as its M in every year, ready to fit."""
        if method not in self.methods:
            raise InputError(f'There is no M called "{method}".{did_you_mean(method, self.methods)}')
        values = self._table[method].rename("natural_mortality").reset_index()
        return self.fit.stock.edit({"biology.natural_mortality": values})

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"natural_mortality": self._table.copy()}

    def _heading(self) -> list[str]:
        return [
            *super()._heading(),
            f"M is per year; assessed is the fit's in {self.fit.stock.last_year}. {self.scaling}",
        ]


def natural_mortality(
    fit: Fit,
    linf: float,
    k: float,
    t0: float = 0.0,
    *,
    length_weight: tuple[float, float] | None = None,
    timing: float = 0.5,
    mean_m: float | None = None,
    mean_ages: tuple[int, int] | None = None,
) -> NaturalMortality:
    """Charnov's and Lorenzen's M at age from von Bertalanffy growth, at the share `timing` of each year of age.

    Lorenzen's own level needs `length_weight`, the a and b of grams = a * length^b. The scaled curves average `mean_m`
    over `mean_ages`: by default, the fit's own mean M over all ages.
    """
    stated = {"linf": linf, "k": k, "t0": t0, "length_weight": length_weight, "timing": timing}
    growth = overlay(_Growth, "natural mortality", stated, {"mean_m": mean_m, "mean_ages": mean_ages})
    stock, biology = fit.stock, fit.assembly.data.biology
    ages = np.arange(stock.ages[0], stock.oldest_age + 1)
    first, last = growth.mean_ages or (ages[0], ages[-1])
    if first < ages[0] or last > ages[-1]:
        raise InputError(f"mean_ages: give ages within {ages[0]}-{ages[-1]}.")
    if growth.t0 >= ages[0] + growth.timing:
        raise InputError(f"t0: must be below {ages[0] + growth.timing:g}, or fish of age {ages[0]} have no length.")
    grown, counted = -np.expm1(-growth.k * (ages + growth.timing - growth.t0)), (ages >= first) & (ages <= last)
    assessed = biology.natural_mortality[-1] * fit.state.parameters[biology.m_multiplier]
    level, (a, b) = growth.mean_m or assessed[counted].mean(), growth.length_weight or (1.0, 3.0)
    if b > _MOST_WEIGHT_POWER:
        raise InputError(f"length_weight: give a, then b, which is near 3 for any fish and here is {b:g}.")
    grams = a * (growth.linf * grown) ** b
    curves = {"charnov": growth.k * grown**CHARNOV_POWER, "lorenzen": LORENZEN_AT_ONE_GRAM * grams**LORENZEN_POWER}
    curves |= {f"{name}_scaled": curve * level / curve[counted].mean() for name, curve in curves.items()}
    sizes = {"length": growth.linf * grown, "grams": grams}
    if growth.length_weight is None:
        del curves["lorenzen"], sizes["grams"]
    table = pd.DataFrame({**sizes, "assessed": assessed, **curves}, pd.Index(ages, name="age"))
    return NaturalMortality(fit, tuple(curves), f"Scaled curves average {level:.3g} over ages {first}-{last}.", table)
