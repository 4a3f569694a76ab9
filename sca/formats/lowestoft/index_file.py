"""FLR's index file, which lists a stock's other files. Only for these do type codes count."""

from pathlib import Path

from sca.formats.lowestoft.kinds import BY_CODE, by_name, file_names, is_needed, shape
from sca.formats.lowestoft.lines import Line, Lines
from sca.tables import InputError, Problems, read_text

_SURVEYS_CODE = 0
# Code 2 or 3 on a file named for the catch is usual, where the landings are all the catch that is known.
_LANDED_PART = {"catch numbers": "landed numbers", "catch weights": "landed weights", "total catch": "total landings"}


def follow_index(index: Path) -> tuple[dict[str, Path], list[str]]:
    """The file of each kind, and notices of the listed files that are absent or are not data."""
    lines = Lines(read_text(index), index.name)
    codes: dict[Path, int | None] = {}
    unopened: dict[Path, tuple[Line, InputError]] = {}
    for path, line in _listed(index, lines):
        try:
            codes[path] = _type_code(read_text(path))
        except InputError as error:
            unopened[path] = line, error
    paths, notices = _assign_kinds(index, codes)
    problems = Problems()
    for path, (line, cause) in unopened.items():
        if any(kind not in paths and is_needed(kind, paths) for kind in by_name([path])):
            problems.add(str(lines.error(f"{cause} To do without it, take it off the list.", line)))
    problems.raise_any()
    if unopened:
        notices.append(
            f"{index.name} lists files that are absent or are not text: {file_names(unopened)}. The model does without"
            " them; if one holds data that it should use, put it in the folder."
        )
    if others := [path for path, code in codes.items() if code is None and path not in paths.values()]:
        notices.append(f"{index.name} lists files that are not Lowestoft tables or surveys: {file_names(others)}.")
    return paths, notices


def _listed(index: Path, lines: Lines) -> list[tuple[Path, Line]]:
    beside, listed = {path.name.lower(): path for path in index.parent.iterdir()}, []
    lines.pop()
    while lines.peek():
        line = lines.pop()
        given = line.text.partition("#")[0].strip().strip("\"'").replace("\\", "/")
        if given.strip("*"):
            # The path may be from someone else's computer.
            listed.append((beside.get(given.rpartition("/")[2].lower(), index.parent / given), line))
    return listed


def _type_code(text: str) -> int | None:
    """None unless the file begins as a table or surveys do, which another program's settings do not."""
    if shape(text) == "surveys":
        return _SURVEYS_CODE
    lines = Lines(text[:4000], "")
    try:
        code = lines.whole("the type code", 2)[1]
        lines.span("years")
        lines.span("ages")
        lines.whole("the format code", 1)
    except InputError:
        return None
    return code


def _assign_kinds(index: Path, codes: dict[Path, int | None]) -> tuple[dict[str, Path], list[str]]:
    named = {path: kind for kind, paths in by_name(codes).items() for path in paths}
    stated = [code for code in codes.values() if code is not None]
    # Files made for SAM may all carry one code; then only their names tell them apart.
    trusted = len(set(stated)) == len(stated)
    paths: dict[str, Path] = {}
    notices, problems = [], Problems()
    for path, code in codes.items():
        by_code = BY_CODE.get(code) if code is not None and (trusted or path not in named) else None
        kind = named.get(path) or ("surveys" if code == _SURVEYS_CODE else by_code)
        if kind is None:
            continue
        if by_code and by_code == _LANDED_PART.get(kind):
            discards_apart = 22 in stated and 25 not in stated and kind != "total catch"
            kind = by_code if discards_apart else kind
        elif by_code and by_code != kind:
            notices.append(f"{path.name} is read as the {kind}, by its name. Its type code, {code}, means {by_code}.")
        if kind in paths:
            cure = "Join them into one file" if kind == "surveys" else "Correct the type code on line 2 of one"
            problems.add(
                f"{index.name}: {file_names([paths[kind], path])} both seem to hold the {kind}. {cure}, or take one off"
                " the list."
            )
        paths.setdefault(kind, path)
    problems.raise_any()
    return paths, notices
