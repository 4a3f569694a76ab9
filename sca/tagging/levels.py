"""From a structure stated by name, such as "quarter and year", to one parameter for each of its levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sca.estimation.parameters import ParameterList
from sca.tables import InputError, did_you_mean
from sca.tables.names import normalise, quoted
from sca.tagging.periods import MONTHS, Calendar
from sca.tagging.settings import RateStructure

# The first two slots hold constants. Where no data bear on a rate, it points to UNKNOWN.
ONE, UNKNOWN = 0, 1
MOST_PARAMETERS = 1000
OTHERS = "others"


class Factor(NamedTuple):
    codes: np.ndarray  # broadcasts to the grid of the rate
    labels: list[str]


def factor(labels: Sequence[object], axis: int) -> Factor:
    """A factor with these labels along one axis of a three-dimensional grid."""
    positions: dict[str, int] = {}
    codes = np.array([positions.setdefault(str(label), len(positions)) for label in labels], np.int64)
    return Factor(codes.reshape([-1 if each == axis else 1 for each in range(3)]), list(positions))


def time_labels(
    name: str, term: RateStructure, calendar: Calendar, periods: np.ndarray, quarters_start: int
) -> list[object]:
    """Each period's level of a factor of time, or nothing if its periods are too long for that factor."""
    months = calendar.month_count(periods)
    quarter, into = np.divmod(months - quarters_start + 1, 3)
    quarter_ends = 3 * quarter + quarters_start + 1
    if name == "period":
        return list(calendar.labels(periods))
    if name == "year" and "quarter" in term.by:
        # A quarter that straddles the new year stays whole, in the year it ends in.
        return ((quarter_ends - calendar.first_month + 1) // 12).tolist()
    if name == "year":
        return (periods // calendar.per_year).tolist()
    if name == "season" or (name == "month" and calendar.per_year == 12):
        return [_span(month, calendar.months) for month in months.tolist()] if calendar.per_year > 1 else []
    if name == "quarter" and (into + calendar.months <= 3).all():
        return [_span(end - 2, 3) for end in quarter_ends.tolist()]
    return []


def _span(month: int, length: int) -> str:
    return MONTHS[month % 12] + (f"-{MONTHS[(month + length - 1) % 12]}" if length > 1 else "")


def block_labels(starts: list[int], names: Sequence[object], periods: np.ndarray, where: str) -> list[object]:
    if not starts or starts != sorted(set(starts)) or starts[0] > periods[0]:
        raise InputError(f"{where}: list the start of each block in order, the first at the start of the study.")
    return [names[block] for block in np.searchsorted(starts, periods, side="right") - 1]


def same_label(first: object, second: object) -> bool:
    return normalise(str(first)).rstrip("+") == normalise(str(second)).rstrip("+")


def look_up(table: Mapping[str, object], levels: list[tuple[str, ...]], where: str) -> list[str | None]:
    """The key that applies to each level. A key names a level's labels, or some of them; the fuller key wins."""
    spelled = [tuple(normalise(label).rstrip("+") for label in level) for level in levels]
    chosen: list[tuple[int, str | None]] = [(0, OTHERS if OTHERS in table else None)] * len(levels)
    known = {label for level in spelled for label in level}
    for key in table:
        whole = normalise(key).rstrip("+")
        parts = (whole,) if whole in known else tuple(normalise(part).rstrip("+") for part in key.split(","))
        matches = [index for index, level in enumerate(spelled) if level == parts]
        if not matches:
            places = [
                {place for level in spelled for place, label in enumerate(level) if label == part} for part in parts
            ]
            if any(len(place) > 1 for place in places):
                raise InputError(
                    f'{where}: {quoted(key)} is ambiguous. Name whole levels, like "{", ".join(levels[0])}".'
                )
            matches = [index for index, level in enumerate(spelled) if set(parts) <= set(level)]
        if not matches and key != OTHERS:
            hint = did_you_mean(key, [", ".join(level) for level in levels if level]) or " State by, to have levels."
            raise InputError(f"{where}: there is no level {quoted(key)}.{hint}")
        for index in matches:
            rank, rival = chosen[index]
            if rank == len(parts) and rival is not None and table[rival] != table[key]:
                raise InputError(f"{where}: {quoted(rival)} and {quoted(key)} disagree on one level. Name it in full.")
            if len(parts) > rank:
                chosen[index] = (len(parts), key)
    return [key for _, key in chosen]


def by_name(value: float | Mapping[str, float], names: Sequence[object], where: str) -> np.ndarray:
    """One value for all, or a table with a value for each age or group."""
    if not isinstance(value, Mapping):
        return np.full(len(names), float(value))
    keys = look_up(value, [(str(name),) for name in names], where)
    if None in keys:
        raise InputError(f'{where}: there is no value for "{names[keys.index(None)]}". Add one, or one for "{OTHERS}".')
    return np.array([value[str(key)] for key in keys])


def find_levels(factors: Sequence[Factor], shape: tuple[int, ...]) -> tuple[np.ndarray, list[tuple[str, ...]]]:
    """Each grid point's level, and each level's labels."""
    if not factors:
        return np.zeros(shape, np.int64), [()]
    sizes = [len(each.labels) for each in factors]
    keys = np.ravel_multi_index([np.broadcast_to(each.codes, shape) for each in factors], sizes)
    found, level = np.unique(keys, return_inverse=True)
    codes = np.column_stack(np.unravel_index(found, sizes)).tolist()
    return level.reshape(shape), [tuple(f.labels[code] for f, code in zip(factors, row, strict=True)) for row in codes]


@dataclass
class Slots:
    """The parameters of one model as they are collected. A parameter's value for users is `unit` times its own."""

    parameters: ParameterList = field(default_factory=ParameterList)
    terms: list[str] = field(default_factory=lambda: ["", ""])
    units: list[float] = field(default_factory=lambda: [1.0, 1.0])
    labels: list[tuple[str, ...]] = field(default_factory=lambda: [(), ()])

    def __post_init__(self) -> None:
        self.parameters.add(["one", "unknown"], [1.0, 0.0], fixed=True)

    def add(
        self,
        name: str,
        term: RateStructure,
        factors: Sequence[Factor],
        needed: np.ndarray,
        start: float,
        upper: float,
        where: str,
        unit: float = 1.0,
        held: np.ndarray | None = None,
    ) -> np.ndarray:
        """Add the levels that are fixed, or that some used cell depends on. Returns the slot of each grid point.

        Levels where `held` is true are fixed at 1.
        """
        level, labels = find_levels(factors, needed.shape)
        fixed = _fixed_values(term, labels, f"{where}.fixed") / unit
        if held is not None:
            if not np.isin(np.nan_to_num(fixed[level[held]], nan=1.0), 1.0).all():
                raise InputError(f"{where}: the full age must have the value 1. Change full_age or the fixed value.")
            fixed[level[held]] = 1.0
        upper = upper if term.upper is None else term.upper / unit
        kept = np.flatnonzero(~np.isnan(fixed) | np.isin(np.arange(len(labels)), level[needed]))
        free = np.isnan(fixed[kept])
        if free.sum() + self.parameters.fixed.count(False) > MOST_PARAMETERS:
            raise InputError(f"{where}: the model has over {MOST_PARAMETERS:,} parameters. Let fewer things vary.")
        start = min(start if term.start is None else term.start / unit, 0.95 * upper)
        names = [f"{name}[{', '.join(labels[index])}]" if labels[index] else name for index in kept]
        slots = np.full(len(labels), UNKNOWN)
        slots[kept] = self.parameters.add(names, np.where(free, start, fixed[kept]), 0.0, upper, fixed=~free)
        self.terms += [name] * len(kept)
        self.units += [unit] * len(kept)
        self.labels += [labels[index] for index in kept]
        return slots[level]


def _fixed_values(term: RateStructure, labels: list[tuple[str, ...]], where: str) -> np.ndarray:
    """NaN for the levels that are estimated."""
    if isinstance(term.fixed, dict):
        return np.array([np.nan if key is None else term.fixed[key] for key in look_up(term.fixed, labels, where)])
    if isinstance(term.fixed, tuple):
        # The order of a list is plain only along one factor of time or age.
        if len(term.factors) != 1 or term.factors[0] not in ("age", "block", "year", "period", "search"):
            raise InputError(f"{where}: a list fits only a rate by age, block, year or period. Use a table of names.")
        if len(term.fixed) != len(labels):
            raise InputError(f"{where}: {len(term.fixed)} values for {len(labels)} levels. Give one for each.")
        return np.array(term.fixed)
    return np.full(len(labels), np.nan if term.fixed is None else term.fixed)
