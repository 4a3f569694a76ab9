"""A commented stock to start from, with simulated data in the layouts that users will fill."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from sca.formats.native.schema import FILE_NAME, stock_schema
from sca.tables import Output, csv_text, workbook_bytes

WORKBOOK = "data.xlsx"
_LABEL = "Simulated data. Replace them with your own."
# These must agree with stock.toml, beside this file.
_YEARS, _AGES = np.arange(2000, 2025), np.arange(1, 9)
_NATURAL_MORTALITY = 0.25
_SURVEY_TIMING, _JUVENILE_TIMING = 0.5, 0.75

_MEDIAN_RECRUITS = 10_000
_CATCHABILITY_DIVISOR = 100  # each index is the abundance that it sees, divided by this


def write_starter(folder: str | os.PathLike[str], workbook: bool = False) -> Path:
    """Write the stock, and return the path of its stock.toml. With `workbook`, the tables are sheets of one file."""
    settings = (Path(__file__).parent / "stock.toml").read_text("utf-8")
    tables, _ = simulate()
    with Output(folder, "new") as output:
        if workbook:
            output.bytes(WORKBOOK, workbook_bytes(tables, _LABEL))
            settings = re.sub(r'"(\w+)\.csv"', rf'{{ table = "{WORKBOOK}", sheet = "\1" }}', settings)
        else:
            for name, table in tables.items():
                output.text(f"{name}.csv", f"# {_LABEL}\n{csv_text(table)}")
        output.json(FILE_NAME, stock_schema())
        return output.text("stock.toml", settings)


def simulate() -> tuple[dict[str, pd.DataFrame], np.ndarray]:
    """The tables, and the true numbers at age behind them."""
    random = np.random.default_rng(1)
    weight = (4 * (1 - np.exp(-0.3 * _AGES)) ** 3).round(3)  # von Bertalanffy growth
    maturity = _logistic(3, 0.6).round(2)
    full_f = np.interp(_YEARS, [2000, 2012, 2024], [0.15, 0.55, 0.2])
    fishing = np.outer(full_f, _logistic(2.8, 0.5))
    mortality = fishing + _NATURAL_MORTALITY
    numbers = _numbers_at_age(mortality, random)

    # Baranov's equation:  C = N F / Z (1 - exp(-Z)).
    caught = numbers * fishing / mortality * -np.expm1(-mortality)
    surveyed = numbers * np.exp(-_SURVEY_TIMING * mortality) * _logistic(1.8, 0.5)
    juveniles = numbers[:, 0] * np.exp(-_JUVENILE_TIMING * mortality[:, 0])

    catch = _totals({"fleet": "trawl"}, caught @ weight, 0.05, random)
    catch_ages = _counts_at_age({"fleet": "trawl"}, caught, 100, random)
    survey = _totals({"index": "survey"}, surveyed.sum(axis=1) / _CATCHABILITY_DIVISOR, 0.2, random)
    juvenile_index = _totals({"index": "juveniles"}, juveniles / _CATCHABILITY_DIVISOR, 0.3, random)
    survey_ages = _counts_at_age({"index": "survey"}, surveyed, 80, random)
    tables = {
        "biology": pd.DataFrame({"age": _AGES, "weight": weight, "maturity": maturity}),
        "catch": catch,
        "catch_ages": catch_ages,
        "indices": pd.concat([survey, juvenile_index]),
        "survey_ages": survey_ages,
    }
    return tables, numbers


def _numbers_at_age(mortality: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """N[y + 1, a + 1] = N[y, a] exp(-Z[y, a]), with a plus group, from an equilibrium and lognormal recruits."""
    numbers = np.empty_like(mortality)
    numbers[0] = _MEDIAN_RECRUITS * np.exp(mortality[0] - mortality[0].cumsum())
    numbers[0, -1] /= -np.expm1(-mortality[0, -1])
    numbers[:, 0] = random.lognormal(np.log(_MEDIAN_RECRUITS), 0.6, len(_YEARS))
    for year in range(1, len(_YEARS)):
        survivors = numbers[year - 1] * np.exp(-mortality[year - 1])
        numbers[year, 1:] = survivors[:-1]
        numbers[year, -1] += survivors[-1]
    return numbers


def _totals(owner: dict[str, str], true: np.ndarray, cv: float, random: np.random.Generator) -> pd.DataFrame:
    """A tidy table of the true values with lognormal errors. `owner` is the header and content of its first column."""
    values = true * random.lognormal(0, np.sqrt(np.log1p(cv**2)), len(true))
    return pd.DataFrame({**owner, "year": _YEARS, "value": values.round(1), "cv": cv})


def _counts_at_age(owner: dict[str, str], true: np.ndarray, size: int, random: np.random.Generator) -> pd.DataFrame:
    """A wide table of multinomial samples from the true numbers at age."""
    counts = random.multinomial(size, true / true.sum(axis=1, keepdims=True))
    headers = [*map(str, _AGES[:-1]), f"{_AGES[-1]}+"]
    return pd.DataFrame({**owner, "year": _YEARS, "sample_size": size, **dict(zip(headers, counts.T, strict=True))})


def _logistic(a50: float, scale: float) -> np.ndarray:
    """1 / (1 + exp((a50 - age) / scale)), at each age."""
    return 1 / (1 + np.exp((a50 - _AGES) / scale))
