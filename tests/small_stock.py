"""A small stock with known truth, simulated in plain numpy and stated through DataFrames."""

import numpy as np
import pandas as pd

import sca


class SmallStock:
    """Two fleets and a survey. With `noise=0` the data are exact, and a fit should return the truth."""

    def __init__(self, seed=0, first_age=1, n_ages=10, n_years=20, noise=1.0):
        self.random, self.noise = np.random.default_rng(seed), noise
        self.years, self.ages = 2000 + np.arange(n_years), first_age + np.arange(n_ages)
        rank, wave = np.arange(n_ages), np.sin(np.arange(n_years) / 3)
        self.weight, self.maturity = (1 - np.exp(-0.3 * (rank + 1))) ** 3 * 4, np.clip(rank / 4, 0, 1)
        curves = {
            name: 1 / (1 + np.exp(middle - rank)) for name, middle in (("trawl", 1.5), ("line", 4), ("survey", 1))
        }
        self.selectivity = {name: curve / curve.max() for name, curve in curves.items()}
        self.f = {"trawl": np.outer(0.3 + 0.15 * wave, self.selectivity["trawl"])}
        self.f["line"] = np.outer(0.01 - 0.005 * wave, self.selectivity["line"])
        self.z = 0.2 + sum(self.f.values())
        self.numbers = np.zeros((n_years, n_ages))
        self.numbers[0], self.numbers[:, 0] = (
            1e6 * np.exp(-0.3 * rank),
            self.random.lognormal(np.log(1e6), 0.4, n_years),
        )
        for year in range(1, n_years):
            survivors = self.numbers[year - 1] * np.exp(-self.z[year - 1])
            self.numbers[year, 1:] = survivors[:-1]
            self.numbers[year, -1] += survivors[-1]
        self.ssb = self.numbers @ (self.weight * self.maturity)
        self.seen = {name: self.numbers * f / self.z * (1 - np.exp(-self.z)) for name, f in self.f.items()}
        self.seen["survey"] = 1e-3 * self.numbers * np.exp(-0.5 * self.z) * self.selectivity["survey"]

    def totals(self, at_age, cv=0.1):
        errors = np.exp(self.noise * self.random.normal(0, np.sqrt(np.log1p(cv**2)), len(self.years)))
        return pd.DataFrame({"year": self.years, "value": at_age.sum(axis=1) * errors, "cv": cv})

    def composition(self, at_age, ages=None, size=200):
        shares = at_age / at_age.sum(axis=1, keepdims=True)
        counts = self.random.multinomial(size, shares) if self.noise else shares * size
        table = pd.DataFrame(counts.astype(float), columns=self.ages if ages is None else ages)
        return table.assign(year=self.years, sample_size=size)

    def settings(self):
        fleets = {
            name: {"catch": self.totals(self.seen[name], 0.05), "catch_composition": self.composition(self.seen[name])}
            for name in self.f
        }
        survey = {"values": self.totals(self.seen["survey"]), "composition": self.composition(self.seen["survey"])}
        return {
            "years": self.years[[0, -1]].tolist(),
            "ages": self.ages[[0, -1]].tolist(),
            "units": {"numbers": "fish", "weight": "kg", "biomass": "kg"},
            "biology": {"natural_mortality": 0.2, "weight": self.weight, "maturity": self.maturity},
            "all_fleets": {"units": "numbers", "selectivity": "logistic"},
            "fleets": fleets,
            "indices": {"survey": {"timing": 0.5, "units": "numbers", "selectivity": "logistic", **survey}},
        }

    def stock(self):
        return sca.Stock(**self.settings())
