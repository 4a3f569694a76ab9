"""Load a stock: recognise its format, read it, and check that it makes a model."""

import os
import re
from pathlib import Path

from sca.formats.lowestoft import is_lowestoft, read_lowestoft
from sca.formats.native.reading import read_native
from sca.model.assembly import assemble
from sca.stock import Stock
from sca.tables import InputError, read_text

_FORMATS = "a TOML stock file, a folder that holds stock.toml, an ASAP3 input file, or a folder of Lowestoft files"
# A stock file that is not named .toml is known by its `years = ...` line.
_YEARS_SETTING = re.compile(r"(?m)^[ \t]*years[ \t]*=")


def load(path: str | os.PathLike[str]) -> Stock:
    """Read a stock from its files, and check that it makes a model that can be fitted.

    The format is recognised from the files. An ASAP3 input file gives the model that ASAP3 would fit, with the same
    objective function. Lowestoft files hold data and no model, so they are given a default one.

    Parameters
    ----------
    path : str or path-like
        A TOML stock file or a folder that holds `stock.toml`; an input file of ASAP version 3; or a folder of
        Lowestoft (VPA) files, or the index file that lists them.

    Returns
    -------
    Stock
        The data and the settings of the model, ready for `fit`.

    Raises
    ------
    InputError
        If the files cannot be read or do not make a model. The message names the file, the cause and the cure.

    See Also
    --------
    save : Write a stock of any format as `stock.toml` and CSV files.

    Examples
    --------
    >>> stock = sca.load("stocks/simulated_survey")
    >>> isinstance(stock, sca.Stock)
    True
    >>> sca.fit(stock).converged
    True
    """
    location = Path(path)
    stock = _read_folder(location) if location.is_dir() else _read_file(location)
    # Some faults show only when the settings are put together as a model. The user should hear of them now.
    assemble(stock)
    return stock


def _read_folder(folder: Path) -> Stock:
    contents = sorted(folder.iterdir())
    for path in contents:
        if path.name.lower() == "stock.toml":
            return read_native(path)
    stock = read_lowestoft(folder)
    if stock is not None:
        return stock

    message = f"{folder}: this folder holds no stock.toml and no Lowestoft files."
    candidates = sorted(path.name for path in contents if path.suffix.lower() in (".toml", ".dat"))
    if candidates:
        message += f" To read one of its files, name it: {', '.join(candidates[:5])}."
    raise InputError(message)


def _read_file(path: Path) -> Stock:
    suffix = path.suffix.lower()
    if suffix == ".toml":
        return read_native(path)
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(
            f"{path}: a workbook holds data but no model. Write a stock.toml that names its sheets;"
            " sca new DIR --workbook shows how."
        )
    text = read_text(path)
    if _YEARS_SETTING.search(text):
        return read_native(path)
    if suffix in (".csv", ".json", ".html"):
        raise InputError(f"{path}: this is not a stock. Give {_FORMATS}.")
    if is_lowestoft(text):
        stock = read_lowestoft(path)
        if stock is not None:
            return stock

    # An ASAP3 file is bare numbers, with nothing to know it by, so it is tried last.
    from sca.formats.asap import read_asap

    return read_asap(path, text)
