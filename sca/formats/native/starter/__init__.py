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
_YEARS, _AGES = np.arange(2000, 2025), np.arange(1, 9)
_NATURAL_MORTALITY = 0.25


def write_starter(folder: str | os.PathLike[str], workbook: bool = False) -> Path:
    """With `workbook`, the tables are sheets of one file."""
    settings, tables = (Path(__file__).parent / "stock.toml").read_text("utf-8"), simulate()[0]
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
    weight = (4 * (1 - np.exp(-0.3 * _AGES)) ** 3).round(3)
    fishing = np.outer(np.interp(_YEARS, [2000, 2012, 2024], [0.15, 0.55, 0.2]), _logistic(2.8, 0.5))
    mortality = fishing + _NATURAL_MORTALITY
    numbers = np.empty_like(mortality)
    numbers[0] = 10_000 * np.exp(mortality[0] - mortality[0].cumsum())
    numbers[0, -1] /= -np.expm1(-mortality[0, -1])
    numbers[:, 0] = random.lognormal(np.log(10_000), 0.6, len(_YEARS))
    for year in range(1, len(_YEARS)):
        survivors = numbers[year - 1] * np.exp(-mortality[year - 1])
        numbers[year, 1:] = survivors[:-1]
        numbers[year, -1] += survivors[-1]
    caught = numbers * fishing / mortality * -np.expm1(-mortality)
    surveyed = numbers * np.exp(-0.5 * mortality) * _logistic(1.8, 0.5)
    juveniles = numbers[:, 0] * np.exp(-0.75 * mortality[:, 0])

    def totals(owner: dict[str, str], true: np.ndarray, cv: float) -> pd.DataFrame:
        values = true * random.lognormal(0, np.sqrt(np.log1p(cv**2)), len(true))
        return pd.DataFrame({**owner, "year": _YEARS, "value": values.round(1), "cv": cv})

    def aged(owner: dict[str, str], true: np.ndarray, size: int) -> pd.DataFrame:
        counts = random.multinomial(size, true / true.sum(axis=1, keepdims=True))
        headers = [*map(str, _AGES[:-1]), f"{_AGES[-1]}+"]
        return pd.DataFrame({**owner, "year": _YEARS, "sample_size": size, **dict(zip(headers, counts.T, strict=True))})

    tables = {
        "biology": pd.DataFrame({"age": _AGES, "weight": weight, "maturity": _logistic(3, 0.6).round(2)}),
        "catch": totals({"fleet": "trawl"}, caught @ weight, 0.05),
        "catch_ages": aged({"fleet": "trawl"}, caught, 100),
        "indices": pd.concat(
            [
                totals({"index": "survey"}, surveyed.sum(axis=1) / 100, 0.2),
                totals({"index": "juveniles"}, juveniles / 100, 0.3),
            ]
        ),
        "survey_ages": aged({"index": "survey"}, surveyed, 80),
    }
    return tables, numbers


def _logistic(middle: float, slope: float) -> np.ndarray:
    return 1 / (1 + np.exp((middle - _AGES) / slope))
