"""Simulate a stock and its field samples: python simulate.py [FOLDER]. It uses none of sca's own code."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

YEARS, AGES = np.arange(2001, 2021), np.arange(1, 9)
NATURAL_MORTALITY, SURVEY_TIME = 0.25, 0.7
FULL_F = np.interp(YEARS, [2001, 2010, 2020], [0.15, 0.6, 0.25])
STRATA = pd.DataFrame({"stratum": ["river", "sound", "inlet"], "area": [400, 1300, 300]})
PRESENCE, DENSITY = np.array([0.5, 1.2, -0.2]), np.array([1.6, 1.0, 0.5])


def logistic(x):
    return 1 / (1 + np.exp(-x))


def mean_length(age):
    return 90 * (1 - np.exp(-0.25 * (age + 0.3)))


def sample_fish(rng, at_age, time, n):
    """Measure n fish to the centimetre, and age up to 12 in each 4 cm bin."""
    age = rng.choice(AGES, n, p=at_age / at_age.sum())
    fish = pd.DataFrame({"length": (mean_length(age + time) * rng.normal(1, 0.07, n)).astype(int), "age": age})
    aged = fish.groupby(fish["length"] // 4).head(12)
    return (rows.value_counts().sort_index().reset_index() for rows in (fish[["length"]], aged))


def sample_hauls(rng, year, abundance):
    """Warm water raises the catch, and the survey's water warms over the years: a bias for the GLM to remove."""
    stratum = np.repeat([0, 1, 2], [30, 45, 20])
    hours = rng.choice([0.25, 0.33, 0.5], len(stratum))
    temperature = rng.normal(20 + 0.2 * (year - 2010), 2, len(stratum)).round(1)
    rate = abundance / 1e4 * DENSITY[stratum] * rng.lognormal(0.08 * (temperature - 20), 0.7)
    catch = rng.binomial(1, logistic(PRESENCE[stratum])) * np.ceil(rate * hours).astype(int)
    names = STRATA["stratum"].to_numpy()[stratum]
    return pd.DataFrame({"year": year, "stratum": names, "temperature": temperature, "hours": hours, "catch": catch})


def simulate(seed=2001):
    rng = np.random.default_rng(seed)
    weight, maturity = (1e-5 * mean_length(AGES) ** 3).round(3), logistic(2 * (AGES - 3.5)).round(3)
    fishing = np.outer(FULL_F, logistic(2 * (AGES - 2.5)))
    numbers = 1e6 * rng.lognormal(0, 0.4, len(AGES)) * np.exp(-0.35 * (AGES - 1))
    numbers[-1] /= 1 - np.exp(-0.4)
    rows = {
        name: [] for name in ("truth", "catch", "hauls", "trawl_lengths", "trawl_aged", "nets_lengths", "nets_aged")
    }
    for year, f in zip(YEARS, fishing, strict=True):
        z = f + NATURAL_MORTALITY
        truth = {"year": year, "recruits": numbers[0], "ssb": numbers @ (weight * maturity), "f_mean": f[2:6].mean()}
        rows["truth"].append(pd.DataFrame([truth]).round(4))

        seen = numbers * np.exp(-SURVEY_TIME * z) * logistic(1.5 * (AGES - 1.5))
        rows["hauls"].append(sample_hauls(rng, year, seen.sum()))
        lengths, aged = sample_fish(rng, seen, SURVEY_TIME, 600)
        rows["trawl_lengths"].append(lengths.assign(year=year))
        rows["trawl_aged"].append(aged.assign(year=year))

        halves = [numbers * np.exp(-start * z) * f / z * (1 - np.exp(-z / 2)) for start in (0, 0.5)]
        landed = round(np.sum(halves) * rng.lognormal(0, 0.05))
        rows["catch"].append(pd.DataFrame([{"fleet": "nets", "year": year, "value": landed, "cv": 0.05}]))
        for season, time, catch in zip(("Jan-Jun", "Jul-Dec"), (0.25, 0.75), halves, strict=True):
            lengths, aged = sample_fish(rng, catch, time, 400)
            rows["nets_lengths"].append(lengths.assign(year=year, season=season, raising=round(catch.sum() / 400)))
            rows["nets_aged"].append(aged.assign(year=year, season=season))

        survivors = numbers * np.exp(-z)
        numbers = np.r_[1e6 * rng.lognormal(0, 0.5), survivors[:-2], survivors[-2:].sum()]
    biology = pd.DataFrame(
        {"age": AGES, "natural_mortality": NATURAL_MORTALITY, "weight": weight, "maturity": maturity}
    )
    return {name: pd.concat(parts, ignore_index=True) for name, parts in rows.items()} | {
        "strata": STRATA,
        "biology": biology,
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in simulate().items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
