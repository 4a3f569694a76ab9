"""A stock simulated by plain loops and observed without error, so that a sound model recovers it exactly."""

import numpy as np
import pandas as pd

import sca

YEARS, AGES, M = np.arange(2000, 2016), np.arange(1, 7), 0.25
WEIGHT, MATURITY = 4 * (1 - np.exp(-0.35 * (AGES + 0.5))) ** 3, np.clip((AGES - 1) / 3, 0, 1)
SELECTIVITY = (1 + np.exp(-3.5 / 0.6)) / (1 + np.exp((2.5 - AGES) / 0.6))


def totals(values, cv):
    return pd.DataFrame({"year": YEARS, "value": values, "cv": cv})


def composition(at_age):
    return pd.DataFrame(at_age, columns=AGES).assign(year=YEARS, sample_size=100)[at_age.any(axis=1)]


class ExactStock:
    """Each keyword is a fleet's F by year and age."""

    def __init__(self, recruitment_sd=0.3, **fishing):
        z = M + sum(fishing.values())
        deviations = np.random.default_rng(1).normal(0, recruitment_sd, len(YEARS))
        self.numbers = numbers = np.zeros(z.shape)
        numbers[0] = 1000 * np.exp(-0.4 * (AGES - 1)) * [1, 1, 1, 1, 1, 2]
        numbers[:, 0] = 1000 * np.exp(deviations - deviations.mean())
        for year in range(1, len(YEARS)):
            alive = numbers[year - 1] * np.exp(-z[year - 1])
            numbers[year, 1:] = alive[:-1]
            numbers[year, -1] += alive[-1]
        self.caught = {name: numbers * f / z * (1 - np.exp(-z)) for name, f in fishing.items()}
        self.index = totals(numbers.sum(axis=1) / 100, 0.2)

    def fleet(self, name, years=None, **changes):
        """With the data of the first `years` years."""
        caught = self.caught[name]
        tables = {"catch": totals(caught.sum(axis=1), 0.05)[:years], "catch_composition": composition(caught)[:years]}
        return {"units": "numbers", "selectivity": "logistic", **tables} | changes

    def survey(self, years=None, **changes):
        tables = {"values": self.index[:years], "composition": composition(self.numbers)[:years]}
        return {"units": "numbers", "timing": 0, **tables} | changes

    def fit(self, **changes):
        settings = {
            "years": [2000, 2015],
            "ages": [1, 6],
            "biology": {"natural_mortality": M, "weight": WEIGHT, "maturity": MATURITY},
            "fleets": {name: self.fleet(name) for name in self.caught},
            "indices": {"survey": self.survey()},
        }
        fit = sca.fit(sca.Stock(**settings | changes))
        assert fit.converged
        return fit


def fishing(full_f, selectivity=SELECTIVITY):
    return np.outer(np.broadcast_to(full_f, len(YEARS)), selectivity)
