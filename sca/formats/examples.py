"""The example stocks and tag studies that ship with sca."""

import os
from pathlib import Path

from sca.tables import InputError, Output, did_you_mean, match_name

_PACKAGE = Path(__file__).parent.parent


def examples() -> dict[str, Path]:
    """The folder of each example, by its name. An example is a folder that has a README.md."""
    folders = sorted(_examples_root().iterdir())
    return {folder.name: folder for folder in folders if (folder / "README.md").is_file()}


def copy_example(name: str, folder: str | os.PathLike[str]) -> list[Path]:
    """Copy an example's input files into `folder`, and return the paths of the copies."""
    available = examples()
    matched_name = match_name(name, available)
    if matched_name is None:
        raise InputError(f'There is no example "{name}".{did_you_mean(name, available)}')
    example = available[matched_name]
    files = [path.relative_to(example) for path in sorted(example.rglob("*")) if path.is_file()]
    with Output(folder, f"example {matched_name}") as output:
        return [output.bytes(file, (example / file).read_bytes()) for file in files if _is_input(file)]


def _examples_root() -> Path:
    """An installed package holds the examples itself. In a checkout of the source they are in `stocks`, beside it."""
    installed, checkout = _PACKAGE / "examples", _PACKAGE.parent / "stocks"
    if checkout.is_dir() and not installed.is_dir():
        return checkout
    return installed


def _is_input(file: Path) -> bool:
    """False for hidden files, Python's caches, and the results that an earlier run left in `out`."""
    return not any(part.startswith((".", "__")) or part == "out" for part in file.parts)
