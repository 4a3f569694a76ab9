"""Input files of ASAP version 3 (Legault and Restrepo 1999)."""

from pathlib import Path

from sca.formats.asap.fields import read_fields
from sca.formats.asap.translation import Translation
from sca.stock import Stock
from sca.stock.building import build_stock


def read_asap(path: Path, text: str) -> Stock:
    translation = Translation(read_fields(text, path.name), path.name)
    name = path.resolve().parent.name if path.stem.lower() in ("input", "asap3") else path.stem
    return build_stock({"name": name, **translation.document()}, path.name, path.parent, tuple(translation.notices))
