"""Follow an index file, in which FLR lists a stock's other files.

It has a title, a line that holds 1, and then one file's name on each line. FLR tells those files apart by their type
codes, so this is the only place where we heed the codes.
"""

from collections.abc import Collection
from pathlib import Path

from sca.formats.lowestoft.line_reader import TOP_CHARACTERS, Line, LineReader
from sca.formats.lowestoft.quantities import QUANTITIES, QUANTITY_OF_CODE, is_needed
from sca.formats.lowestoft.recognition import file_names, layout_of_text, match_file_names
from sca.tables import InputError, Problems, read_text

# A file of surveys has no type code, so we give it one that no table uses.
_SURVEYS_CODE = 0
_LANDED_PART = {"catch numbers": "landed numbers", "catch weights": "landed weights", "total catch": "total landings"}


def follow_index(index: Path) -> tuple[dict[str, Path], list[str]]:
    """The file of each quantity, and notices of the listed files that are absent or are not data."""
    reader = LineReader(read_text(index), index.name)
    type_codes: dict[Path, int | None] = {}
    unopened: dict[Path, tuple[Line, InputError]] = {}
    for path, line in _listed_files(index, reader):
        try:
            type_codes[path] = _type_code(read_text(path))
        except InputError as error:
            unopened[path] = line, error
    paths, notices = _assign_quantities(index, type_codes)

    # A file that cannot be opened matters only if, to judge by its name, the model would have used it.
    problems = Problems()
    for path, (line, cause) in unopened.items():
        if any(quantity not in paths and is_needed(quantity, paths) for quantity in match_file_names([path])):
            problems.add(str(reader.error(f"{cause} To do without it, take it off the list.", line)))
    problems.raise_any()
    if unopened:
        notices.append(
            f"{index.name} lists files that are absent or are not text: {file_names(unopened)}. The model does without"
            " them; if one holds data that it should use, put it in the folder."
        )
    not_data = [path for path, code in type_codes.items() if code is None and path not in paths.values()]
    if not_data:
        notices.append(f"{index.name} lists files that are not Lowestoft tables or surveys: {file_names(not_data)}.")
    return paths, notices


def _listed_files(index: Path, reader: LineReader) -> list[tuple[Path, Line]]:
    """A listed path may be from someone else's computer, so a file of that name beside the index is taken first."""
    beside_index = {path.name.lower(): path for path in index.parent.iterdir()}
    reader.take()  # the line that holds 1
    listed = []
    while reader.peek() is not None:
        line = reader.take()
        without_comment = line.text.partition("#")[0].strip()
        stated_path = without_comment.strip("\"'").replace("\\", "/")
        # A line of asterisks holds the place of a file that the stock does not have.
        if stated_path.strip("*"):
            name = stated_path.rpartition("/")[2].lower()
            listed.append((beside_index.get(name, index.parent / stated_path), line))
    return listed


def _type_code(text: str) -> int | None:
    """None if the file is neither a table nor surveys. An index may also list another program's settings."""
    if layout_of_text(text) == "surveys":
        return _SURVEYS_CODE
    reader = LineReader(text[:TOP_CHARACTERS], "")
    try:
        _, code = reader.whole_numbers("the type code", 2)
        reader.span("years")
        reader.span("ages")
        reader.whole_numbers("the format code", 1)
    except InputError:
        return None
    return code


def _assign_quantities(index: Path, type_codes: dict[Path, int | None]) -> tuple[dict[str, Path], list[str]]:
    """A file's name decides what it holds. Its type code decides where the name says nothing."""
    by_name = {path: quantity for quantity, paths in match_file_names(type_codes).items() for path in paths}
    stated_codes = [code for code in type_codes.values() if code is not None]
    # Files made for SAM may all carry one code. Then a code that disagrees with a name means nothing.
    codes_are_distinct = len(set(stated_codes)) == len(stated_codes)

    paths: dict[str, Path] = {}
    notices: list[str] = []
    problems = Problems()
    for path, code in type_codes.items():
        if code is None:
            quantity = by_name.get(path)
        elif path not in by_name:
            quantity = "surveys" if code == _SURVEYS_CODE else QUANTITY_OF_CODE.get(code)
        elif codes_are_distinct:
            quantity = _reconcile(path, by_name[path], code, stated_codes, notices)
        else:
            quantity = by_name[path]

        if quantity is None:
            continue
        if quantity in paths:
            cure = "Join them into one file" if quantity == "surveys" else "Correct the type code on line 2 of one"
            problems.add(
                f"{index.name}: {file_names([paths[quantity], path])} both seem to hold the {quantity}. {cure}, or take"
                " one off the list."
            )
        else:
            paths[quantity] = path
    problems.raise_any()
    return paths, notices


def _reconcile(path: Path, by_name: str, code: int, stated_codes: Collection[int], notices: list[str]) -> str:
    """The quantity of a file whose name and type code may disagree."""
    by_code = QUANTITY_OF_CODE.get(code)
    if by_code is None or by_code == by_name:
        return by_name
    if by_code != _LANDED_PART.get(by_name):
        notices.append(f"{path.name} is read as the {by_name}, by its name. Its type code, {code}, means {by_code}.")
        return by_name

    # A file named for the catch often has the code for landings, because they are all the catch that is known. It
    # holds only a part of the catch if the discards have a file of their own and the whole catch has none.
    has_discards = QUANTITIES["discard numbers"].type_code in stated_codes
    has_whole_catch = QUANTITIES["catch numbers"].type_code in stated_codes
    if has_discards and not has_whole_catch and by_name != "total catch":
        return by_code
    return by_name
