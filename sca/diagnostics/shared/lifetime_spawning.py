"""The spawning of one recruit along any path through the years and ages of a fit."""

import numpy as np

from sca.assessment.fit import Fit
from sca.management.conditions.future_conditions import survivors


class Lifetimes:
    """`years` and `ages` count from 0, and their last axis is a life. Past the last of either, its rates hold."""

    def __init__(self, fit: Fit, years: np.ndarray, ages: np.ndarray) -> None:
        biology = fit.assembly.data.biology
        years, ages = np.minimum(years, len(fit.years) - 1), np.minimum(ages, biology.fecundity.shape[1] - 1)
        self.cells = years, np.minimum(ages, len(fit.ages) - 1)
        self.natural_mortality, self.fecundity = biology.natural_mortality[years, ages], biology.fecundity[years, ages]
        self.f_before, self.m_before = biology.f_before_spawning[years, ages], biology.m_before_spawning[years, ages]
        self._unfished: dict[float, np.ndarray] = {}

    def spawning(self, fishing: np.ndarray | float, m_multiplier: float) -> np.ndarray:
        """At each step of each life, under F along it."""
        natural = m_multiplier * self.natural_mortality
        return (
            survivors(natural + fishing) * self.fecundity * np.exp(-self.f_before * fishing - self.m_before * natural)
        )

    def spr(self, fishing: np.ndarray, m_multiplier: float) -> np.ndarray:
        if m_multiplier not in self._unfished:
            self._unfished[m_multiplier] = self.spawning(0.0, m_multiplier).sum(axis=-1)
        return self.spawning(fishing, m_multiplier).sum(axis=-1) / self._unfished[m_multiplier]
