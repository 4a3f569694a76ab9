"""Small stocks in the Lowestoft and ASAP3 formats, from a population whose truth is known."""

from types import SimpleNamespace

import numpy as np


def population(seed=0, n_years=20, ages=range(1, 7), noise=0.15):
    random, age = np.random.default_rng(seed), np.arange(len(ages))
    selectivity = 1 / (1 + np.exp(-1.5 * (age - min(1.5, len(age) / 4))))
    f = np.outer(0.4 * np.exp(0.15 * random.standard_normal(n_years).cumsum()), selectivity)
    z, numbers = f + 0.2, np.empty(f.shape)
    numbers[0] = 1e4 * np.exp(-0.5 * age)
    numbers[:, 0] = random.lognormal(np.log(1e4), 0.6, n_years)
    for year in range(1, n_years):
        alive = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year, 1:] = alive[:-1]
        numbers[year, -1] += alive[-1]
    weight, maturity = 0.5 * (age + 1.0), np.minimum(age / 2, 1)
    return SimpleNamespace(
        years=range(2000, 2000 + n_years),
        ages=ages,
        weight=weight,
        maturity=maturity,
        ssb=numbers @ (weight * maturity),
        catch=numbers * f / z * (1 - np.exp(-z)) * random.lognormal(0, noise, f.shape),
        survey=numbers * np.exp(-0.5 * z) / 100 * random.lognormal(0, 1.5 * noise, f.shape),
    )


def rows(values):
    return "".join(
        " ".join("NA" if np.isnan(v) else repr(float(v)) for v in row) + "\n" for row in np.atleast_2d(values)
    )


def table(values, years, ages, layout=1, code=2):
    return f"Made up\n1 {code}\n{years[0]} {years[-1]}\n{ages[0]} {ages[-1]}\n{layout}\n{rows(values)}"


def survey(name, values, years, ages, timing="0.4 0.6", effort=1.0):
    body = rows(np.column_stack([np.broadcast_to(effort, len(years)), values]))
    return f"{name}\n{years[0]} {years[-1]}\n1 1 {timing}\n{ages[0]} {ages[-1]}\n{body}"


def survey_file(*blocks):
    return f"Made up\n{100 + len(blocks)}\n" + "".join(blocks)


def lowestoft(truth):
    grid = (truth.years, truth.ages)
    return {
        "cn.dat": table(truth.catch, *grid, code=25),
        "cw.dat": table(truth.weight * 1.1, *grid, 2, 26),
        "sw.dat": table(np.tile(truth.weight, (len(truth.years), 1)), *grid, code=4),
        "nm.dat": table(0.2, *grid, 3, 5),
        "mo.dat": table(truth.maturity, *grid, 2, 6),
        "survey.dat": survey_file(survey("Trawl", truth.survey, *grid)),
    }


def write(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        if text is not None:
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def asap3(truth):
    """One fleet and one index, both logistic."""
    years, ages = truth.catch.shape
    curve = [[0.5, -1, 0, 1]] * ages + [[2, 1, 0, 1], [0.6, 1, 0, 1]] + [[1, -1, 0, 1]] * 4
    index = np.column_stack([truth.years, truth.survey.sum(axis=1), [0.2] * years, truth.survey, [50] * years])
    fields = [
        [years, truth.years[0], ages, 1, 1, 1],
        *(np.full((years, ages), 0.2), [0, 0], np.tile(truth.maturity, (years, 1))),
        *([1], np.tile(truth.weight, (years, 1)), [1] * 6, [1] * years, [2], curve, [1, ages, 2, 3, 1, 0, 0]),
        *(np.column_stack([truth.catch, truth.catch @ truth.weight]), np.zeros((years, 2 * ages + 1))),
        *([2, 2, 1, 7, -1, 2, 1, ages, 1, 1], curve, index, [1, 2, 2, 1, 1, -1, 1, -1], [0.6] * years, [1, 1, 0]),
        *([0.05] * 2 * years, [100] * years, [0] * years, [0, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1, 0, 1, 1]),
        *([5000] * ages, [0.3, 0.01, 1, 10000, 1, 5, 0, 0, 1, truth.years[-1]], [0] * 9, [-23456]),
    ]
    return "# Made up\n" + "".join(rows(np.array(field, float)) for field in fields) + "#$Trawl\n#$Survey\n"
