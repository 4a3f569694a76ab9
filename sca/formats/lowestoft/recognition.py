"""Tell what a Lowestoft file holds from its name and its first lines.

The type code in a file's header would seem the natural guide, but SAM ignores it, so it is often wrong.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from sca.formats.lowestoft.line_reader import TOP_CHARACTERS, LineReader
from sca.formats.lowestoft.quantities import QUANTITY_OF_NAME
from sca.tables import InputError, read_text

FileLayout = Literal["index", "surveys", "table"]
# A larger file is not opened just to see what it is.
_MOST_BYTES = 5_000_000


def layout_of_text(text: str) -> FileLayout | None:
    """Whether the top of a file looks like an index of other files, a file of surveys, or a table."""
    reader = LineReader(text[:TOP_CHARACTERS], "")
    first_lines = [reader.peek(ahead) for ahead in range(4)]
    top = [line for line in first_lines if line is not None]
    n_numbers = [line.n_numbers for line in top]

    # An index has a line that holds only 1, and then names of files.
    if len(top) > 1 and top[0].fields == ["1"] and all(line.n_numbers < len(line.fields) for line in top[1:]):
        return "index"
    # Surveys begin with a count of three digits, a name, two years, and a line of two codes and two times.
    if n_numbers[2:] == [2, 4] and re.fullmatch(r"[1-9]\d\d", top[0].fields[0]) and top[1].fields:
        return "surveys"
    # A table begins with two codes, two years, two ages and a format code.
    if n_numbers == [2, 2, 2, 1]:
        return "table"
    return None


def layout_of_file(path: Path) -> FileLayout | None:
    if path.stat().st_size >= _MOST_BYTES:
        return None
    try:
        return layout_of_text(read_text(path))
    except InputError:
        return None


def is_lowestoft(text: str) -> bool:
    return layout_of_text(text) is not None


def file_names(paths: Iterable[Path]) -> str:
    return ", ".join(path.name for path in paths)


def match_file_names(files: Iterable[Path]) -> dict[str, list[Path]]:
    """For each quantity, the files whose names match it best."""
    paths = list(files)
    prefixes = _stock_prefixes({path.stem.lower() for path in paths})
    matches: dict[str, dict[int, list[Path]]] = {}
    for path in paths:
        for rank, name in _readings_of_name(path, prefixes):
            if name in QUANTITY_OF_NAME:
                files_by_rank = matches.setdefault(QUANTITY_OF_NAME[name], {})
                files_by_rank.setdefault(rank, []).append(path)
                break
    return {quantity: files_by_rank[min(files_by_rank)] for quantity, files_by_rank in matches.items()}


def _stock_prefixes(stems: set[str]) -> set[str]:
    """Old programs joined the stock's name to the quantity's, as in COD7CN.DAT and COD7NM.DAT.

    Two letters could end any name, so a prefix counts only if it has both of those files: catch numbers and mortality.
    """
    prefixes = {stem.removesuffix("cn") for stem in stems if stem.endswith("cn")}
    return {prefix for prefix in prefixes if f"{prefix}nm" in stems}


def _readings_of_name(path: Path, prefixes: set[str]) -> list[tuple[int, str]]:
    """The parts of a file's name that could name its quantity, best first. A lower rank is a surer match."""
    stem = path.stem.lower()
    # As in canum.txt, catch_n.dat or cod.tun.
    whole_name = [stem.replace("_", "."), path.suffix.lower().removeprefix(".")]
    # As in COD7CN.DAT.
    after_prefix = [stem.removeprefix(prefix).strip("_-. ") for prefix in prefixes if stem.startswith(prefix)]
    # As in cod_canum.txt, last word first; or codcanum.txt, where only a long name is sure enough.
    words = [word for word in reversed(re.split(r"[^a-z]+", stem)) if len(word) > 1]
    endings = [name for name in QUANTITY_OF_NAME if len(name) > 4 and stem.endswith(name)]
    return [(rank, name) for rank, names in enumerate([whole_name, after_prefix, words + endings]) for name in names]
