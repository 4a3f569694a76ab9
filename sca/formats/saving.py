"""save(thing, folder)."""

import os
from pathlib import Path

from sca.assessment.fit import Fit
from sca.stock import Stock


def save(result: Stock | Fit, folder: str | os.PathLike[str]) -> Path:
    """Write a stock as stock.toml and CSV files, or a fit as results.json and CSV tables. Returns the main file."""
    if isinstance(result, Stock):
        from sca.formats.native.writing import save_stock

        return save_stock(result, folder)
    if isinstance(result, Fit):
        from sca.formats.results import save_results

        return save_results(result, folder)
    raise TypeError(f"save takes a Stock or a Fit, not {type(result).__name__}.")
