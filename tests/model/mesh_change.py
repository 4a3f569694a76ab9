"""A simulated stock whose one fleet changes its selectivity in 2010, in plain numpy."""

import numpy as np
import pandas as pd

import sca

YEARS, AGES = np.arange(2000, 2018), np.arange(1, 7)
BLOCKS = [2000, 2010]
WEIGHT, MATURITY = np.array([0.2, 0.6, 1.2, 1.9, 2.6, 3.2]), np.array([0, 0.2, 0.7, 1, 1, 1])
EARLY, LATE = np.array([0.4, 0.8, 1, 0.6, 0.6, 0.6]), np.array([0.02, 0.3, 1, 0.6, 0.6, 0.6])


class MeshChange:
    """Full F is `f`, by year. With `noise=0` the data are exact."""

    def __init__(self, early=EARLY, late=LATE, f=None, seed=0, noise=0.0):
        self.random, self.noise = np.random.default_rng(seed), noise
        self.selectivity = np.where((BLOCKS[1] > YEARS)[:, None], early, late)
        self.f = 0.4 + 0.2 * np.sin(np.arange(len(YEARS)) / 2) if f is None else np.broadcast_to(f, len(YEARS))
        fishing = self.f[:, None] * self.selectivity
        z, self.numbers = 0.2 + fishing, np.zeros_like(fishing)
        self.numbers[0] = 1000 * np.exp(-0.4 * np.arange(len(AGES)))
        self.numbers[:, 0] = self.random.lognormal(np.log(1000), 0.4, len(YEARS))
        for year in range(1, len(YEARS)):
            survivors = self.numbers[year - 1] * np.exp(-z[year - 1])
            self.numbers[year, 1:] = survivors[:-1]
            self.numbers[year, -1] += survivors[-1]
        self.catch, self.ssb = self.numbers * fishing / z * (1 - np.exp(-z)), self.numbers @ (WEIGHT * MATURITY)

    def totals(self, at_age, cv=0.1):
        errors = np.exp(self.noise * self.random.normal(0, cv, len(YEARS)))
        return pd.DataFrame({"year": YEARS, "value": at_age.sum(axis=1) * errors, "cv": cv})

    def composition(self, at_age, size=200):
        shares = at_age / np.maximum(at_age.sum(axis=1, keepdims=True), 1e-300)
        counts = self.random.multinomial(size, shares) if self.noise else shares * size
        return pd.DataFrame(counts, columns=AGES[: at_age.shape[1]]).assign(year=YEARS, sample_size=size)

    def survey(self, at_age=None, **settings):
        values = self.totals(0.01 * (self.numbers if at_age is None else at_age))
        return {"units": "numbers", "timing": 0, "values": values, **settings}

    def stock(self, selectivity, index=None, fleet=None, **settings):
        data = {"catch": self.totals(self.catch, 0.05), "catch_composition": self.composition(self.catch)}
        return sca.Stock(
            years=[2000, 2017],
            ages=[1, 6],
            biology={"natural_mortality": 0.2, "weight": WEIGHT, "maturity": MATURITY},
            fleets={"nets": {"units": "numbers", "selectivity": selectivity, **data, **(fleet or {})}},
            indices={"survey": index or self.survey()},
            **settings,
        )

    def error(self, stock):
        """The largest relative error in SSB."""
        fit = sca.fit(stock)
        assert fit.converged, fit.health.problem
        return np.abs(fit.series("ssb").estimate / self.ssb - 1).max()
