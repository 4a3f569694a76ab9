"""The example stocks and studies that ship with sca."""

import os
from pathlib import Path

from sca.tables import InputError, Output, did_you_mean, match_name

_PACKAGE = Path(__file__).parent.parent


def examples() -> dict[str, Path]:
    """Inside the package when installed, and beside it in a checkout."""
    checkout = _PACKAGE.parent / "stocks"
    root = checkout if checkout.is_dir() and not (_PACKAGE / "examples").is_dir() else _PACKAGE / "examples"
    return {folder.name: folder for folder in sorted(root.iterdir()) if (folder / "README.md").is_file()}


def copy_example(name: str, folder: str | os.PathLike[str]) -> list[Path]:
    known = examples()
    match = match_name(name, known)
    if match is None:
        raise InputError(f'There is no example "{name}".{did_you_mean(name, known)}')
    files = [file.relative_to(known[match]) for file in sorted(known[match].rglob("*")) if file.is_file()]
    files = [file for file in files if not any(part.startswith((".", "__")) or part == "out" for part in file.parts)]
    with Output(folder, f"example {match}") as output:
        return [output.bytes(file, (known[match] / file).read_bytes()) for file in files]
