"""Reading stock.toml and the tables it names."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sca.formats.native.unread_files import unread_files, unread_sheets
from sca.model.observations.compositions import LIKELIHOODS
from sca.model.processes.selectivity import FORMS
from sca.stock import Stock
from sca.stock.building import build
from sca.stock.documents.plain_settings import merge, with_whole_names
from sca.stock.documents.statement import Statement
from sca.stock.edits import editing
from sca.stock.settings.schedule import Schedule
from sca.stock.stock import FORMAT
from sca.tables import InputError, did_you_mean, read_toml

_LONGEST_CHAIN = 10


def read_native(path: Path) -> Stock:
    notices: list[str] = []
    document, inherited = _read_document(path, 0, notices)
    folder = path.resolve().parent
    of_sheets, sheets = unread_sheets(folder, document)
    notices += [*unread_files(folder, document), *of_sheets]
    document.setdefault("name", folder.name if path.stem.lower() == "stock" else path.stem)
    try:
        stock = build(Statement(document, path.name, folder, tuple(notices), ignored=tuple(sheets)))
    except InputError as error:
        raise InputError(*error.problems, *_unknown_forms(document, path.name)) from None
    stock._inherited = inherited
    return stock


def _unknown_forms(settings: dict[str, Any], source: str, place: tuple[str, ...] = ()) -> Iterator[str]:
    """The model refuses these too, but a stock with other faults never gets that far."""
    for key, value in settings.items():
        is_form = key == "selectivity" or (key == "form" and (place[-1:] == ("selectivity",) or "curves" in place[:1]))
        if isinstance(value, dict) and key not in ("scenarios", "analyses"):
            yield from _unknown_forms(value, source, (*place, key))
        elif place and isinstance(value, str) and (is_form or key == "likelihood"):
            what, known = ("form", list(FORMS)) if is_form else (key, list(LIKELIHOODS))
            if value not in known:
                yield f'{source}, {".".join((*place, key))}: there is no {what} "{value}".{did_you_mean(value, known)}'


def _read_document(path: Path, depth: int, notices: list[str]) -> tuple[dict[str, Any], dict[str, Stock]]:
    """The settings; and, as after an edit, the stock in which each that comes from another file was typed."""
    document = with_whole_names(read_toml(path))
    version = document.pop("format", None)
    if version is None:
        raise InputError(f"{path.name}: the format's version is not given. Begin the file with: format = {FORMAT}")
    if type(version) is not int or version < 1:
        raise InputError(f"{path.name}, format: must be a whole number without quotes. Write: format = {FORMAT}")
    if version > FORMAT:
        raise InputError(
            f"{path.name}: format {version!r} is unknown to this sca, which reads format {FORMAT}. Upgrade sca."
        )
    base = document.pop("extends", None)
    if base is None:
        return document, {}
    if not isinstance(base, str) or "/" in base or "\\" in base:
        raise InputError(f"{path.name}, extends: name another stock file in the same folder.")
    if depth == _LONGEST_CHAIN:
        raise InputError(f"{path.name}, extends: these files extend each other in a circle. Remove one link.")
    typed, inherited = _read_document(path.parent / base, depth + 1, notices)
    extended = None
    # A file that others extend need not be a whole stock. Its faults are reported if they remain in the result.
    with suppress(InputError):
        extended = build(Statement(typed, base, path.resolve().parent))
        extended._inherited = inherited
        inherited = dict(editing.inherited(extended, document))
    notices += editing.side_effects(typed, document, extended)
    if any(key in typed and document.get(key, typed[key]) != typed[key] for key in ("years", "ages")):
        if extended:
            typed = _with_labelled_lists(typed, extended._statement.settings)
        elif lists := list(_inherited_lists(typed, document)):
            notices.append(
                f"{path.name} changes the years or ages of {base}, which is not a whole stock by itself, so its lists"
                f" are counted from the new first year and age: {', '.join(lists)}. If their values were meant for the"
                f" old ones, state them again in {path.name}."
            )
    return merge(typed, document, (), notices), inherited if extended else {}


def _with_labelled_lists(typed: Any, built: Any) -> Any:
    """The settings with each list by year or age as the stock read it, so that its values keep their labels."""
    if isinstance(typed, dict) and isinstance(built, dict):
        return {key: _with_labelled_lists(value, built.get(key)) for key, value in typed.items()}
    return built if isinstance(built, Schedule) else typed


def _inherited_lists(typed: dict[str, Any], changes: Any, place: tuple[str, ...] = ()) -> Iterator[str]:
    """The names of the lists of values that `changes` leave as they are."""
    if not isinstance(changes, dict):
        return
    for key, value in typed.items():
        if isinstance(value, dict) and key not in ("scenarios", "analyses"):
            yield from _inherited_lists(value, changes.get(key, {}), (*place, key))
        elif isinstance(value, list) and key not in changes:
            holds_labels = key.endswith(("years", "ages", "blocks")) or all(isinstance(one, str) for one in value)
            if not holds_labels:
                yield ".".join((*place, key))
