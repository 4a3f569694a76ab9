"""Stocks for the tests of the refitting diagnostics. The small one is generated here, without the model's code."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import sca

STOCKS = Path(__file__).parents[2] / "stocks"
YEARS, AGES = np.arange(2001, 2019), np.arange(1, 7)


@cache
def red_drum(region):
    return sca.fit(sca.load(STOCKS / f"red_drum_{region}"))


def by_year(values, years=YEARS, **columns):
    return pd.DataFrame({"year": years, "value": values, **columns})


def by_age(values, ages=AGES, **columns):
    frame = pd.DataFrame({"year": YEARS.repeat(len(ages)), "age": np.tile(ages, len(YEARS)), "value": values.ravel()})
    return frame.assign(**{name: np.broadcast_to(one, len(YEARS)).repeat(len(ages)) for name, one in columns.items()})


@cache
def population():
    """Numbers, F and catch, by year and age."""
    random = np.random.default_rng(1)
    f = np.outer(0.35 + 0.2 * np.sin(YEARS / 2.5), 1 / (1 + np.exp(-(AGES - 2.5) * 1.6)))
    z, numbers = f + 0.2, np.zeros(f.shape)
    numbers[0] = 1000 * np.exp(-0.45 * (AGES - 1))
    numbers[1:, 0] = 1000 * np.exp(random.normal(0, 0.5, len(YEARS) - 1))
    for year in range(1, len(YEARS)):
        survivors = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year, 1:] = survivors[:-1]
        numbers[year, -1] += survivors[-1]
    return numbers, f, numbers * f / z * (1 - np.exp(-z))


def small_stock(seed=0, true_size=100, stated_size=100):
    """One fleet and two indices, with errors as stated unless the sizes differ. It has no penalties."""
    random, (numbers, _, catch) = np.random.default_rng(seed), population()

    def noisy(values, cv):
        return by_year(values * np.exp(random.normal(0, np.sqrt(np.log1p(cv**2)), len(values))), cv=cv)

    ages = np.array([random.multinomial(true_size, row / row.sum()) for row in catch])
    fleet = {"catch": noisy(catch.sum(axis=1), 0.05), "catch_composition": by_age(ages, sample_size=stated_size)}
    survey = {"timing": 0, "units": "numbers"}
    return sca.Stock(
        name="small",
        years=(2001, 2018),
        ages=(1, 6),
        biology={"natural_mortality": 0.2, "weight": list(0.3 * AGES), "maturity": [0, 0.2, 0.7, 1, 1, 1]},
        fleets={"trawl": {"selectivity": "logistic", "units": "numbers", **fleet}},
        indices={
            "young": {**survey, "ages": (1, 1), "values": noisy(numbers[:, 0] / 500, 0.2)},
            "adults": {**survey, "ages": (3, 6), "values": noisy(numbers[:, 2:].sum(axis=1) / 500, 0.15)},
        },
    )


@cache
def small_fit():
    return sca.fit(small_stock())


def stock_with_every_option():
    numbers, f, catch = population()
    random = np.random.default_rng(2)

    def noisy(values):
        return values * np.exp(random.normal(0, 0.25, values.shape))

    survey, gappy = {"timing": 0, "units": "numbers"}, noisy(numbers[:, 1]) / 100
    gappy[[3, 7]] = 0, np.nan
    older = np.column_stack([numbers[:, :5], numbers[:, 5:] * [0.6, 0.4]])
    shares = noisy(numbers[:, :4])
    shares[2, 3], shares[5] = 0, 0
    counts = np.array([random.multinomial(300, random.dirichlet(60 * row / row.sum())) for row in catch])
    return small_stock().edit(
        fleets={
            "trawl": {
                "catch_composition": {
                    "table": by_age(counts),
                    "sample_size": "counts",
                    "likelihood": "dirichlet_multinomial",
                    "ageing_error": [0.2] * 6,
                }
            }
        },
        indices={
            "gappy": {
                **survey,
                "ages": (2, 2),
                "values": {"table": by_year(gappy, cv=0.1), "zeros": "missing", "extra_sd": True},
            },
            "shifted": {
                **survey,
                "ages": (2, 3),
                "values": {"table": by_year(noisy(numbers[:, 1:3].sum(axis=1)), cv=0.25), "offset": 5.0},
            },
            "by_age": {"timing": 0, "at_age": {"table": by_age(noisy(older), np.arange(1, 8), cv=0.25), "fold": True}},
            "shares": {
                "timing": 0,
                "ages": (1, 4),
                "composition": {"table": by_age(shares, AGES[:4], sample_size=50), "likelihood": "logistic_normal"},
            },
        },
        tag_f={"tags": {"age": 4, "values": {"table": by_year(noisy(f[:, 3]), cv=0.1), "cv_multiplier": 2.5}}},
    )
