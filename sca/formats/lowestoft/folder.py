"""Which file in a folder holds what. Names decide; type codes count only for files that an index file lists."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sca.formats.lowestoft.lines import Lines
from sca.formats.lowestoft.surveys import Survey, read_surveys
from sca.formats.lowestoft.tables import AgeTable, read_age_table
from sca.tables import InputError, Problems, read_text

# Each quantity's usual names, SAM's first, and its type codes.
KINDS = {
    "catch numbers": (("cn", "canum", "catch.n", "catchn", "caa"), (25,)),
    "catch weights": (("cw", "weca", "catch.wt", "catchwt"), (26,)),
    "stock weights": (("sw", "west", "stock.wt", "stockwt"), (4,)),
    "natural mortality": (("nm", "natmor", "natmort", "m"), (5,)),
    "maturity": (("mo", "matprop", "mat", "maturity", "propmat"), (6,)),
    "F before spawning": (("pf", "fprop", "propf", "harvest.spwn"), (7,)),
    "M before spawning": (("pm", "mprop", "propm", "m.spwn"), (8,)),
    "landed weights": (("lw", "weland", "wela", "landings.wt"), (3,)),
    "discard weights": (("dw", "wedis", "wedi", "discards.wt"), (23,)),
    "landed share": (("lf",), ()),
    "landed numbers": (("ln", "lanum", "landings.n"), (2,)),
    "discard numbers": (("dn", "dinum", "disnum", "discards.n"), (22,)),
    "total catch": (("caton",), (24,)),
    "total landings": (("laton", "la"), (1,)),
    "surveys": (("survey", "surveys", "fleet", "fleets", "tun", "tuning", "tune", "cpue", "indices"), ()),
}
_BY_NAME = {name: kind for kind, (names, _) in KINDS.items() for name in names}
_BY_CODE = {code: kind for kind, (_, codes) in KINDS.items() for code in codes}
_ONLY_COMPARED = ("landed share", "total catch", "total landings")
_SUFFIXES = ("", ".dat", ".txt", ".low", ".vpa", ".prn", ".tun", ".idx", ".ind", ".inx")
_MOST_FILES = 500


@dataclass
class Found:
    folder: Path
    paths: dict[str, Path] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


@dataclass
class Files:
    tables: dict[str, AgeTable]
    surveys: list[Survey]
    notices: list[str]


def _shape(text: str) -> str | None:
    """Whether the top of a file looks like an "index", "surveys" or a "table"."""
    lines = Lines(text[:4000], "")
    top = [line for ahead in range(4) if (line := lines.peek(ahead))]
    counts = [line.n_numbers for line in top]
    if len(top) > 1 and top[0].fields == ["1"] and all(line.n_numbers < len(line.fields) for line in top[1:]):
        return "index"
    if len(top) == 4 and re.fullmatch(r"[1-9]\d\d", top[0].fields[0]) and top[1].fields and counts[2:] == [2, 4]:
        return "surveys"
    return "table" if counts == [2, 2, 2, 1] else None


def is_lowestoft(text: str) -> bool:
    return _shape(text) is not None


def _shape_of(path: Path) -> str | None:
    try:
        return _shape(read_text(path)) if path.stat().st_size < 5_000_000 else None
    except InputError:
        return None


def _listing(folder: Path) -> list[Path]:
    files = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in _SUFFIXES and path.is_file())
    return [path for path in files if not path.name.startswith((".", "~"))]


def find_files(path: Path) -> Found | None:
    """`path` is a folder, which may keep the files in `data`; or an index file."""
    if path.is_dir():
        inner = [child for child in sorted(path.iterdir()) if child.name.lower() == "data" and child.is_dir()]
        return next(filter(None, (_find(folder, None) for folder in (path, *inner))), None)
    if _shape_of(path) != "index":
        raise InputError(f"{path}: this is one file of a Lowestoft stock. Give the folder that holds them all.")
    return _find(path.parent, path)


def _find(folder: Path, index: Path | None) -> Found | None:
    files, found = _listing(folder), Found(folder)
    shapes = {path: _shape_of(path) for path in files[:_MOST_FILES]}
    indexes = [index] if index else [path for path in shapes if shapes[path] == "index"]
    named = _by_name(path for path in files if path not in indexes)
    if len(indexes) > 1:
        raise InputError(f"{folder}: there are several index files ({_names(indexes)}). Give the one to read.")
    if indexes:
        _follow_index(indexes[0], found)
    elif not set(named) & {"catch numbers", "landed numbers"} and "table" not in shapes.values():
        return None
    named["surveys"] = named.get("surveys") or [path for path in shapes if shapes[path] == "surveys"]
    problems = Problems()
    for kind, paths in named.items():
        if kind in found.paths or not paths or (indexes and kind != "surveys"):
            continue
        if len(paths) > 1:
            problems.add(
                f"{folder}: {_names(paths)} could each hold the {kind}. Keep one in the folder, or call it"
                f" {KINDS[kind][0][0]}.dat. Several fleets need a stock.toml."
            )
        found.paths[kind] = paths[0]
    problems.raise_any()
    data = [path for path in shapes if shapes[path] or path.suffix.lower() == ".dat"]
    if unread := [path for path in data if path not in (*found.paths.values(), *indexes)]:
        found.notices.append(f"Not read: {_names(unread)}.")
    return found


def _names(paths: Iterable[Path]) -> str:
    return ", ".join(path.name for path in paths)


def _by_name(files: Iterable[Path]) -> dict[str, list[Path]]:
    """The best matches for each kind: the name itself; or else with a stock's name round it, as in cod_canum.txt."""
    stems = {path: path.stem.lower() for path in files}
    # Old programs joined the two, as in COD7CN.DAT. So short an ending counts only where several files share the rest.
    prefixes = {stem[:-2] for stem in stems.values() if stem.endswith("cn") and f"{stem[:-2]}nm" in stems.values()}
    ranked: dict[str, dict[int, list[Path]]] = {}
    for path, stem in stems.items():
        words = [word for word in re.split(r"[^a-z]+", stem) if len(word) > 1]
        guesses = [
            [stem.replace("_", "."), path.suffix.lower()[1:]],
            [stem.removeprefix(prefix).strip("_-. ") for prefix in prefixes if stem.startswith(prefix)],
            [*reversed(words), *(name for name in _BY_NAME if len(name) > 4 and stem.endswith(name))],
        ]
        for rank, name in ((rank, name) for rank, names in enumerate(guesses) for name in names if name in _BY_NAME):
            ranked.setdefault(_BY_NAME[name], {}).setdefault(rank, []).append(path)
            break
    return {kind: ranks[min(ranks)] for kind, ranks in ranked.items()}


def _follow_index(index: Path, found: Found) -> None:
    lines, problems = Lines(read_text(index), index.name), Problems()
    beside = {path.name.lower(): path for path in index.parent.iterdir()}
    codes: dict[Path, float] = {}
    lines.pop()
    while lines.peek():
        given = lines.pop().text.partition("#")[0].strip().strip("\"'").replace("\\", "/")
        if not given.strip("*"):
            continue
        # The path may be from someone else's computer.
        path = beside.get(given.rpartition("/")[2].lower(), index.parent / given)
        with problems.collect():
            try:
                text = read_text(path)
            except InputError as error:
                raise lines.error(str(error)) from None
            codes[path] = 0 if _shape(text) == "surveys" else Lines(text, path.name).numbers("the type code", 2)[1]
    problems.raise_any()
    by_name = {path: kind for kind, paths in _by_name(codes).items() for path in paths}
    # Files made for SAM may all carry one code; then only their names tell them apart.
    trusted = len(set(codes.values())) == len(codes)
    for path, code in codes.items():
        by_code = _BY_CODE.get(code) if trusted or path not in by_name else None  # type: ignore[call-overload]
        kind = by_name.get(path) or ("surveys" if code == 0 else by_code)
        if (kind, by_code) in (("catch numbers", "landed numbers"), ("catch weights", "landed weights")):
            kind = by_code if 22 in codes.values() and 25 not in codes.values() else kind
        if kind in found.paths:
            problems.add(
                f"{index.name}: {_names([found.paths[kind], path])} both seem to hold the {kind}."
                " Correct the type code on the second line of one, or take it off the list."
            )
        elif kind:
            found.paths[kind] = path
    problems.raise_any()


def read_files(found: Found) -> Files:
    listed = ", ".join(f"{path.name} ({kind})" for kind in KINDS if (path := found.paths.get(kind)))
    files, problems = Files({}, [], [f"Read {listed}.", *found.notices]), Problems()
    for needed in (
        ("catch numbers", "landed numbers"),
        ("stock weights", "catch weights", "landed weights"),
        ("natural mortality",),
        ("maturity",),
    ):
        if not set(needed) & set(found.paths):
            usual = " or ".join(f"{name}.dat" for name in KINDS[needed[0]][0][:2])
            problems.add(f"{found.folder}: no file holds the {needed[0]}. Add one, or rename it, as {usual}.")
    for kind, path in found.paths.items():
        try:
            if kind == "surveys":
                files.surveys, notices = read_surveys(read_text(path), path.name)
            else:
                files.tables[kind] = read_age_table(read_text(path), path.name, kind.startswith("total"))
                notices = list(files.tables[kind].notices)
            files.notices += notices
        except InputError as error:
            if kind in _ONLY_COMPARED:
                files.notices.append(f"{path.name} is not needed, and could not be read: {error}")
            else:
                problems.add(str(error))
    problems.raise_any()
    return files
