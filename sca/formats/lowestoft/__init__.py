"""Folders of Lowestoft (VPA) files, as ICES working groups, SAM and FLR keep them."""

from pathlib import Path

from sca.formats.lowestoft.default_model import DefaultModel
from sca.formats.lowestoft.folder import find_files, read_files
from sca.formats.lowestoft.kinds import is_lowestoft
from sca.stock import Stock
from sca.stock.building import build_stock

__all__ = ["is_lowestoft", "read_lowestoft"]


def read_lowestoft(path: Path) -> Stock | None:
    """From a folder or an index file. None if the folder holds no such files."""
    found = find_files(path)
    if found is None:
        return None
    folder = (path if path.is_dir() else path.parent).resolve()
    name = (folder.parent.name if folder.name.lower() == "data" else folder.name) or "stock"
    model = DefaultModel(read_files(found))
    return build_stock({"name": name, **model.document()}, name, folder, tuple(model.notices))
