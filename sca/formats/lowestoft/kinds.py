"""What a Lowestoft file holds, as far as its name and its first lines tell."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from sca.formats.lowestoft.lines import Lines
from sca.tables import InputError, read_text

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
BY_CODE = {code: kind for kind, (_, codes) in KINDS.items() for code in codes}
_ONLY_COMPARED = ("landed share", "total catch", "total landings")


def is_needed(kind: str, present: Collection[str]) -> bool:
    """Whether a file of this kind would enter the model, beside files of the kinds that are present."""
    if kind == "landed weights":
        return "catch weights" not in present
    if kind == "discard weights":
        return "discard numbers" in present and not {"catch numbers", "catch weights"} & set(present)
    if kind in ("landed numbers", "discard numbers"):
        return "catch numbers" not in present
    return kind not in _ONLY_COMPARED


def shape(text: str) -> str | None:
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
    return shape(text) is not None


def shape_of(path: Path) -> str | None:
    try:
        return shape(read_text(path)) if path.stat().st_size < 5_000_000 else None
    except InputError:
        return None


def file_names(paths: Iterable[Path]) -> str:
    return ", ".join(path.name for path in paths)


def by_name(files: Iterable[Path]) -> dict[str, list[Path]]:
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
