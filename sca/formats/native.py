"""Reading stock.toml and the tables it names."""

from pathlib import Path
from typing import Any

from sca.stock import Stock
from sca.stock.documents import merge
from sca.stock.stock import FORMAT, build_stock
from sca.tables import InputError, read_toml

_LONGEST_CHAIN = 10


def read_native(path: Path) -> Stock:
    document = _read_document(path, 0)
    document.setdefault("name", path.resolve().parent.name if path.stem.lower() == "stock" else path.stem)
    return build_stock(document, path.name, path.resolve().parent)


def _read_document(path: Path, depth: int) -> dict[str, Any]:
    document = read_toml(path)
    version = document.pop("format", None)
    if version is None:
        raise InputError(f"{path.name}: the format's version is not given. Begin the file with: format = {FORMAT}")
    if type(version) is not int or not 1 <= version <= FORMAT:
        raise InputError(
            f"{path.name}: format {version!r} is unknown to this sca, which reads format {FORMAT}. Upgrade sca."
        )
    base = document.pop("extends", None)
    if base is None:
        return document
    if not isinstance(base, str) or "/" in base or "\\" in base:
        raise InputError(f"{path.name}, extends: name another stock file in the same folder.")
    if depth == _LONGEST_CHAIN:
        raise InputError(f"{path.name}, extends: these files extend each other in a circle. Remove one link.")
    return merge(_read_document(path.parent / base, depth + 1), document)
