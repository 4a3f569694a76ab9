"""The spawning of one recruit along any path through the years and ages of a fit."""

import numpy as np

from sca.assessment.fit import Fit
from sca.model.processes.for_arrays import lifetime_output, numbers_per_recruit
from sca.model.processes.mortality import spawning_output


class Lifetimes:
    """The biology that recruits meet, step by step, along one or more lives.

    `years` and `ages` count from 0 and broadcast together; their last axis runs along a life. A life that passes the
    last year or the oldest age keeps the rates of that year or age, and its last step is a plus group.
    `state.fishing[lifetimes.cells]` is the fitted F along each life.
    """

    def __init__(self, fit: Fit, years: np.ndarray, ages: np.ndarray) -> None:
        biology = fit.assembly.data.biology
        years = np.minimum(years, len(fit.years) - 1)
        ages = np.minimum(ages, biology.fecundity.shape[1] - 1)
        self.cells = years, np.minimum(ages, len(fit.ages) - 1)
        self._stated_m = biology.natural_mortality[years, ages]
        self._fecundity = biology.fecundity[years, ages]
        self._f_before_spawning = biology.f_before_spawning[years, ages]
        self._m_before_spawning = biology.m_before_spawning[years, ages]
        self._unfished_by_m_multiplier: dict[complex, np.ndarray] = {}

    def unfished_spawning(self, m_multiplier: float) -> np.ndarray:
        """One recruit's spawning output at each step of each life, with no fishing."""
        m = m_multiplier * self._stated_m
        return numbers_per_recruit(m) * self._spawning_output(0.0, m)

    def spr(self, f: np.ndarray, m_multiplier: complex) -> np.ndarray:
        """The spawning potential ratio of each life: its spawning under `f` at each step, over that with no fishing."""
        m = m_multiplier * self._stated_m
        if m_multiplier not in self._unfished_by_m_multiplier:
            self._unfished_by_m_multiplier[m_multiplier] = lifetime_output(m, self._spawning_output(0.0, m))
        return lifetime_output(f + m, self._spawning_output(f, m)) / self._unfished_by_m_multiplier[m_multiplier]

    def _spawning_output(self, f: np.ndarray | float, m: np.ndarray) -> np.ndarray:
        return spawning_output(self._fecundity, f, m, self._f_before_spawning, self._m_before_spawning)
