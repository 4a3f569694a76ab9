"""Which file in a folder holds what. Each data file is either read or named as not read."""

from dataclasses import dataclass, field
from pathlib import Path

from sca.formats.lowestoft.index_file import follow_index
from sca.formats.lowestoft.kinds import KINDS, by_name, file_names, is_needed, shape_of
from sca.formats.lowestoft.surveys import SurveyBlock, read_surveys
from sca.formats.lowestoft.tables import AgeTable, read_age_table
from sca.tables import InputError, Problems, read_text

_SUFFIXES = ("", ".dat", ".txt", ".low", ".vpa", ".prn", ".tun", ".idx", ".ind", ".inx")
# Documents, pictures and scripts. Any other file may hold data.
_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".html", ".png", ".jpg", ".svg", ".r", ".rmd", ".py", ".sh", ".bat")
_MOST_FILES = 500
# The model needs one kind from each of these.
_REQUIRED = (
    ("catch numbers", "landed numbers"),
    ("stock weights", "catch weights", "landed weights"),
    ("natural mortality",),
    ("maturity",),
)


@dataclass
class Found:
    folder: Path
    index: Path | None = None
    paths: dict[str, Path] = field(default_factory=dict)
    unlisted: dict[str, list[Path]] = field(default_factory=dict)  # in the folder, but not in its index file
    notices: list[str] = field(default_factory=list)


@dataclass
class Files:
    tables: dict[str, AgeTable]
    surveys: list[SurveyBlock]
    notices: list[str]


def find_files(path: Path) -> Found | None:
    """`path` is a folder, which may keep the files in `data`; or an index file."""
    if path.is_dir():
        inner = [child for child in sorted(path.iterdir()) if child.name.lower() == "data" and child.is_dir()]
        found = next(filter(None, (_find(folder, None) for folder in (path, *inner))), None)
        folders = [path, *inner]
    elif shape_of(path) == "index":
        found, folders = _find(path.parent, path), [path.parent]
    else:
        raise InputError(f"{path}: this is one file of a Lowestoft stock. Give the folder that holds them all.")
    if found is not None and (unread := _unread(found, folders)):
        found.notices.append(f"Not read: {', '.join(unread)}.")
    return found


def _visible(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith((".", "~"))]


def _unread(found: Found, folders: list[Path]) -> list[str]:
    read = {*found.paths.values(), found.index}
    return [
        path.name if folder == found.folder else f"{folder.resolve().name}/{path.name}"
        for folder in folders
        for path in _visible(folder)
        if path not in read and path.suffix.lower() not in _NOT_DATA
    ]


def _find(folder: Path, index: Path | None) -> Found | None:
    files = [path for path in _visible(folder) if path.suffix.lower() in _SUFFIXES]
    shapes = {path: shape_of(path) for path in files[:_MOST_FILES]}
    indexes = [index] if index else [path for path in shapes if shapes[path] == "index"]
    named = by_name(path for path in files if path not in indexes)
    if len(indexes) > 1:
        raise InputError(f"{folder}: there are several index files ({file_names(indexes)}). Give the one to read.")
    found = Found(folder)
    if indexes:
        found.index = indexes[0]
        found.paths, found.notices = follow_index(found.index)
    elif not set(named) & {"catch numbers", "landed numbers"} and "table" not in shapes.values():
        return None
    named["surveys"] = named.get("surveys") or [path for path in shapes if shapes[path] == "surveys"]
    problems = Problems()
    for kind, paths in named.items():
        candidates = [path for path in paths if path not in found.paths.values()]
        if kind in found.paths or not candidates:
            continue
        # FLR keeps the surveys out of the index file.
        if found.index and kind != "surveys":
            found.unlisted[kind] = candidates
            found.notices.append(
                f"{found.index.name} does not list {file_names(candidates)} ({kind}). Add it to use it."
            )
            continue
        with problems.collect():
            found.paths[kind] = _choose(kind, candidates, found)
    problems.raise_any()
    if others := [path for path in shapes if shapes[path] == "surveys" and path not in found.paths.values()]:
        found.notices.append(
            f"The surveys in {file_names(others)} are not fitted. To use them, add them to the end of"
            f" {found.paths['surveys'].name if 'surveys' in found.paths else 'survey.dat'}."
        )
    return found


def _choose(kind: str, candidates: list[Path], found: Found) -> Path:
    """Among files that match equally well, the one with SAM's name."""
    if len(candidates) == 1:
        return candidates[0]
    usual = f"{KINDS[kind][0][0]}.dat"
    preferred = [path for path in candidates if path.name.lower() == usual]
    if len(preferred) != 1:
        raise InputError(
            f"{found.folder}: {file_names(candidates)} could each hold the {kind}. Keep one in the folder, or let one"
            f" alone be called {usual}. Several fleets need a stock.toml."
        )
    if kind != "surveys":
        others = file_names(path for path in candidates if path not in preferred)
        found.notices.append(f"{others} could also hold the {kind}. {preferred[0].name} is read, for its name.")
    return preferred[0]


def read_files(found: Found) -> Files:
    tables, surveys, notices, problems = {}, list[SurveyBlock](), [], Problems()
    for kinds in _REQUIRED:
        if not set(kinds) & set(found.paths):
            problems.add(_why_absent(kinds, found))
    paths = dict(found.paths)
    for kind, path in found.paths.items():
        try:
            if kind == "surveys":
                surveys, survey_notices = read_surveys(read_text(path), path.name)
                notices += survey_notices
            else:
                tables[kind] = read_age_table(read_text(path), path.name, kind.startswith("total"))
                notices += tables[kind].notices
        except InputError as error:
            if is_needed(kind, found.paths):
                problems.add(str(error))
            else:
                notices.append(f"{path.name} is not needed, and could not be read: {error}")
                del paths[kind]
    problems.raise_any()
    listed = ", ".join(f"{paths[kind].name} ({kind})" for kind in KINDS if kind in paths)
    return Files(tables, surveys, [f"Read {listed}.", *found.notices, *notices])


def _why_absent(kinds: tuple[str, ...], found: Found) -> str:
    usual = " or ".join(f"{name}.dat" for name in KINDS[kinds[0]][0][:2])
    if found.index is None:
        return f"{found.folder}: no file holds the {kinds[0]}. Add one, or rename it, as {usual}."
    if unlisted := [path for kind in kinds for path in found.unlisted.get(kind, ())]:
        return (
            f"{found.index}: this index does not list {file_names(unlisted)}, and the model needs the {kinds[0]}."
            " Add the file's name to it, on a line of its own."
        )
    return (
        f"{found.index}: of the files that this index lists, none that is in the folder holds the {kinds[0]}."
        f" Add one, as {usual}, and list it."
    )
