"""A small stock simulated by plain loops, with data good enough that its likelihood is near normal."""

from functools import cache

import numpy as np
import pandas as pd

import sca
from sca.assessment.fit import Fit
from sca.estimation.estimate import estimate_at
from sca.model.assembly import assemble

M = 0.25
FORMS = {
    "free": {},
    "mean": {"form": "mean", "sd": 0.4},
    "beverton_holt": {"form": "beverton_holt", "sd": 0.4, "steepness": 0.75},
    "ricker": {"form": "ricker", "sd": 0.4, "steepness": 0.75},
}


@cache
def known_stock(form="beverton_holt", n_years=15, n_ages=6):
    years, ages = np.arange(2001, 2001 + n_years), np.arange(1, 1 + n_ages)
    weight, maturity = 3 * (1 - np.exp(-0.45 * ages)) ** 3, 1 / (1 + np.exp((2.5 - ages) / 0.5))
    random = np.random.default_rng(1)
    full_f = np.interp(years, [2001, 2008, 2015], [0.2, 0.7, 0.35]) * 6 / n_ages
    fishing = np.outer(full_f, 1 / (1 + np.exp((2.5 - ages) / 0.5)))
    numbers = np.zeros(fishing.shape)
    numbers[0], numbers[:, 0] = 1000 * np.exp(-0.35 * (ages - 1)), 1000 * random.lognormal(0, 0.4, len(years))
    for year in range(1, len(years)):
        alive = numbers[year - 1] * np.exp(-M - fishing[year - 1])
        numbers[year, 1:] = alive[:-1]
        numbers[year, -1] += alive[-1]
    caught = numbers * fishing / (fishing + M) * (1 - np.exp(-fishing - M))

    def totals(values, cv):
        return pd.DataFrame({"year": years, "value": values * random.lognormal(0, cv, len(years)), "cv": cv})

    def composition(at_age):
        counts = np.ravel([random.multinomial(300, row / row.sum()) for row in at_age])
        cells = {"year": years.repeat(len(ages)), "age": np.tile(ages, len(years))}
        return pd.DataFrame({**cells, "value": counts, "sample_size": 300})

    trawl = {"catch": totals(caught @ weight, 0.05), "catch_composition": composition(caught)}
    survey = {"values": totals(numbers.sum(axis=1) / 1000, 0.1), "composition": composition(numbers)}
    return sca.Stock(
        years=[2001, 2000 + n_years],
        ages=[1, n_ages],
        biology={
            "natural_mortality": M,
            "weight": weight.tolist(),
            "maturity": maturity.tolist(),
            "spawning_time": 0.3,
        },
        recruitment=FORMS[form],
        fleets={"trawl": {"units": "weight", "selectivity": "logistic", **trawl}},
        indices={"survey": {"units": "numbers", "timing": 0, **survey}},
        reporting={"f_ages": [3, 5]},
    )


@cache
def known_fit(form="beverton_holt"):
    fit = sca.fit(known_stock(form))
    assert fit.converged
    return fit


def fit_at(stock, values):
    """The stock at these parameter values, by name and on the scale of estimation, with no fitting."""
    assembly = assemble(stock)
    x = np.array([values[name] for name in assembly.parameters.free_names])
    return Fit(assembly, estimate_at(assembly.problem(), x))


def with_catch(stock, years, value):
    table = stock.fleets["trawl"].catch.table
    values = np.where(np.isin(table.years, years), value, table.values)
    return stock.edit({"fleets.trawl.catch": pd.DataFrame({"year": table.years, "value": values, "cv": 0.05})})
