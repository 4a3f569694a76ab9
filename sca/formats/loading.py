"""load(path): recognise the format, read it, and check that it makes a model."""

import os
import re
from pathlib import Path

from sca.formats.lowestoft import is_lowestoft, read_lowestoft
from sca.formats.native.reading import read_native
from sca.model.assembly import assemble
from sca.stock import Stock
from sca.tables import InputError, read_text

_KINDS = "a TOML stock file, a folder that holds stock.toml, an ASAP3 input file, or a folder of Lowestoft files"


def load(path: str | os.PathLike[str]) -> Stock:
    """Read a TOML file, a folder holding stock.toml, an ASAP3 file, or a folder of Lowestoft files."""
    stock = _read(Path(path))
    assemble(stock)
    return stock


def _read(path: Path) -> Stock:
    if path.is_dir():
        for child in sorted(path.iterdir()):
            if child.name.lower() == "stock.toml":
                return read_native(child)
        if stock := read_lowestoft(path):
            return stock
        files = sorted(child.name for child in path.iterdir() if child.suffix.lower() in (".toml", ".dat"))
        hint = f" To read one of its files, name it: {', '.join(files[:5])}." if files else ""
        raise InputError(f"{path}: this folder holds no stock.toml and no Lowestoft files.{hint}")
    if path.suffix.lower() == ".toml":
        return read_native(path)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(
            f"{path}: a workbook holds data but no model. Write a stock.toml that names its sheets;"
            " sca new DIR --workbook shows how."
        )
    text = read_text(path)
    if re.search(r"(?m)^[ \t]*years[ \t]*=", text):
        return read_native(path)
    if path.suffix.lower() in (".csv", ".json", ".html"):
        raise InputError(f"{path}: this is not a stock. Give {_KINDS}.")
    if is_lowestoft(text) and (stock := read_lowestoft(path)):
        return stock
    from sca.formats.asap import read_asap

    return read_asap(path, text)
