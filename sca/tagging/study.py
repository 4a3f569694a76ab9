"""A study: its data, its candidate models and the rule for choosing among them."""

import hashlib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sca.tables import InputError, Problems, did_you_mean, match_name, read_toml, validate
from sca.tables.names import quoted
from sca.tagging.design import design
from sca.tagging.doubts import (
    dead_after_a_miss,
    doubtful_lengths,
    doubtful_rates,
    doubtful_returns,
    doubtful_searches,
    doubtful_settings,
)
from sca.tagging.idle_settings import idle_settings, in_models
from sca.tagging.left_out_groups import for_fitted_groups
from sca.tagging.periods import MOST_PERIODS, Calendar
from sca.tagging.read_tags import chop, read_returns
from sca.tagging.read_telemetry import read_telemetry
from sca.tagging.returns import TAG_FATES, Returns
from sca.tagging.settings import FORMAT, ONLY_IN, Settings, Structure
from sca.tagging.time_at_large import dates_matter, timing_notes
from sca.tagging.write_tables import tag_tables, telemetry_tables

MOST_MODELS = 500
_TABLES = {"tags": ("fish", "releases", "returns"), "telemetry": ("histories", "releases", "m_array")}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Made by `load`. Edits return a new study."""

    name: str
    note: str
    _source: str
    _settings: Settings
    _structures: Mapping[str, Structure]
    _calendar: Calendar
    _tags: Returns | None
    _telemetry: Returns | None
    _tag_ages: tuple[int | str, ...]  # kept when the tags are dropped, so that models by age still apply

    @property
    def models(self) -> list[str]:
        """The names of the candidate models."""
        return list(self._structures)

    @property
    def periods(self) -> list[int | str]:
        """Years; or for shorter periods the year and month in which each starts."""
        return self._calendar.labels(self._periods)

    @property
    def rate_unit(self) -> str:
        """The time that mortality rates are stated per: "year" or "period"."""
        return self._settings.time.rate_unit or ("year" if self._tag_ages else "period")

    @property
    def notices(self) -> list[str]:
        """What was assumed or left out in reading the data, what is implausible, and settings that have no effect."""
        return list(self._notices)

    @cached_property
    def _notices(self) -> tuple[str, ...]:
        notices = [note for part in self._parts.values() for note in part.notes]
        for name, part in self._parts.items():
            if (unused := part.returned.sum() - part.counts.observed.sum()) > 0.5:
                seen = "returns" if name == "tags" else "relocations"
                notices.append(f"{unused:,.0f} {seen} lie in cells that are not used, and count as never seen.")
        if self._tags is not None:
            notices += doubtful_returns(self._tags, "tags.ignore_periods")
            harvested, released = self._tags.counts.observed.sum(axis=0)
            if self._tags.fates == TAG_FATES and harvested and not released:
                notices.append(
                    'No fitted return has the fate "release", but the table lists that fate, so the models have a'
                    " release F. If released fish were not reported, remove those rows."
                )
        if self._telemetry is not None:
            notices += dead_after_a_miss(self._telemetry) + doubtful_searches(self._telemetry)
        by_model = {name: self._model_notices(structure) for name, structure in self._structures.items()}
        for notice in dict.fromkeys(notice for own in by_model.values() for notice in own):
            notices.append(in_models(notice, [name for name, own in by_model.items() if notice in own], self.models))
        return (*notices, *doubtful_lengths(self._years_long, self._calendar.per_year), *idle_settings(self))

    def _model_notices(self, structure: Structure) -> list[str]:
        notices = doubtful_rates(structure, float(self._units_long.sum() / self._years_long.sum()))
        if self._tags is None:
            return notices
        return [*timing_notes(self._tags, structure), *doubtful_settings(self._tags, structure), *notices]

    def summary(self) -> pd.DataFrame:
        """Releases and returns in the used cells, for each group of tags and for telemetry."""
        rows = []
        for name, part in self._parts.items():
            for position, group in enumerate(part.groups):
                cohorts = part.group == position
                seen = part.counts.observed[cohorts[part.cells.cohort]].sum(axis=0)
                rows.append(
                    {"data": name, "group": group, "cohorts": int(cohorts.sum())}
                    | {"first": self._calendar.label(part.first), "last": self._calendar.label(part.last)}
                    | {"released": part.released[cohorts].sum()}
                    | dict(zip(part.fates, seen, strict=False))
                )
        return pd.DataFrame(rows)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The data as read: releases and returns, and for telemetry virtual_releases and m_array."""
        tags = self._tags
        if tags is not None and not any(dates_matter(tags, structure) for structure in self._structures.values()):
            tags = replace(tags, dates=None)
        return self._tables_of(tags)

    def _tables_of(self, returns: Returns | None) -> dict[str, pd.DataFrame]:
        tags = {} if returns is None else tag_tables(returns)
        return tags | ({} if self._telemetry is None else telemetry_tables(self._telemetry))

    def _tables_read(self) -> list[str]:
        """A line for each table: its setting, file, rows and the columns that were read."""
        return [
            f"{name}.{use.setting}: {use.source}, {use.rows:,} rows; columns {', '.join(use.read.values())}"
            for name, part in self._parts.items()
            for use in part.sources
        ]

    def _table_paths(self) -> list[str]:
        """The files that the study names, as it names them."""
        given = [getattr(getattr(self._settings, name), key, None) for name, keys in _TABLES.items() for key in keys]
        return [str(path).replace("\\", "/") for path in given if isinstance(path, str | os.PathLike)]

    def with_model(self, name: str, like: str | None = None, **settings: Any) -> "Study":
        """Add or replace a candidate: the model `like`, or else the study's [model], with these settings changed."""
        changes = validate(Structure, settings, f"model {quoted(name)}")
        base = self._settings.model if like is None else self._structures[self._model_name(like)]
        structure = _combine(base, [changes], f"model {quoted(name)}")
        structure = for_fitted_groups(structure, self._tags.groups_left_out if self._tags else ())
        return replace(self, _structures={**self._structures, name: structure})

    def only(self, *models: str) -> "Study":
        """The study with just these candidates."""
        names = [self._model_name(name) for name in models or [None]]
        choice = self._settings.comparison
        if choice.general_model is not None and match_name(choice.general_model, names) is None:
            choice = choice.model_copy(update={"general_model": None})
        settings = self._settings.model_copy(update={"comparison": choice})
        return replace(self, _structures={name: self._structures[name] for name in names}, _settings=settings)

    def without(self, part: str) -> "Study":
        """A joint study without its "tags" or its "telemetry"."""
        if part not in self._parts or len(self._parts) < 2:
            raise InputError(f'Only a study with both "tags" and "telemetry" can drop one, and not {quoted(part)}.')
        return replace(self, _tags=None) if part == "tags" else replace(self, _telemetry=None)

    def chopped(self, diagonals: int) -> "Study":
        """The study with this many diagonals of the whole recovery matrix left out."""
        if self._tags is None:
            raise InputError("Only tag returns can be chopped, and this study has none.")
        return replace(self, _tags=chop(self._tags, diagonals))

    def __repr__(self) -> str:
        lines = [self.name, self.note, self.summary().to_string(index=False, na_rep="-"), *self.notices]
        return "\n".join([*filter(None, lines), f"Models: {'; '.join(self.models)}"])

    @property
    def _parts(self) -> dict[str, Returns]:
        return {name: part for name, part in (("tags", self._tags), ("telemetry", self._telemetry)) if part is not None}

    @cached_property
    def _periods(self) -> np.ndarray:
        parts = self._parts.values()
        return np.arange(min(part.first for part in parts), max(part.last for part in parts) + 1)

    @property
    def _ages(self) -> tuple[int | str, ...]:
        return self._tag_ages or (self._telemetry_age,)

    @property
    def _telemetry_age(self) -> int | str:
        stated = self._settings.telemetry
        return "all" if stated is None or stated.age is None else stated.age

    @cached_property
    def _years_long(self) -> np.ndarray:
        """The length of each period in years."""
        time = self._settings.time
        if time.lengths is None:
            return np.full(len(self._periods), 1 / time.periods_per_year)
        lengths = self._by_period(time.lengths, f"{self._source}, time.lengths")
        return lengths / time.periods_per_year if time.rate_unit == "period" else lengths

    @property
    def _units_long(self) -> np.ndarray:
        """The length of each period in the unit of time that rates are stated in."""
        time = self._settings.time
        return self._years_long * (time.periods_per_year if time.rate_unit == "period" else 1)

    def _by_period(self, values: tuple[float, ...] | Mapping[str, float], where: str) -> np.ndarray:
        """Values for each season of the year or each period, as a list; or as a table by period."""
        periods, per_year = self._periods, self._calendar.per_year
        if isinstance(values, Mapping):
            known = {self._calendar.parse(name, where): value for name, value in values.items()}
            if lacking := [period for period in periods.tolist() if period not in known]:
                raise InputError(f"{where}: there is no value for {self._calendar.label(lacking[0])}. Add it.")
            return np.array([known[period] for period in periods.tolist()])
        if len(values) == per_year:
            return np.array(values)[periods % per_year]
        if len(values) != len(periods):
            seasons = f", or for each of the year's {per_year}" if per_year > 1 else ""
            raise InputError(
                f"{where}: {len(values)} values. Give one for each of the {len(periods)} periods{seasons}."
            )
        return np.array(values)

    def _model_name(self, name: str | None) -> str:
        if name is None and len(self._structures) > 1:
            raise InputError(f"The study has {len(self.models)} models. Name one.{did_you_mean('', self.models)}")
        match = self.models[0] if name is None else match_name(name, self.models)
        if match is None:
            raise InputError(f"The study has no model {quoted(name)}.{did_you_mean(str(name), self.models)}")
        return match

    def _checksum(self) -> str:
        digest = hashlib.sha256(repr((self._settings.time, self._settings.comparison, self._structures)).encode())
        for part in self._parts.values():
            digest.update(repr((part.ages, part.groups)).encode())
            for array in (*part.counts, part.period, part.age, part.group, part.initial_survival):
                digest.update(np.asarray(array, "<f8").tobytes())
            dates = part.dates
            if dates is not None and any(dates_matter(part, structure) for structure in self._structures.values()):
                for array in (dates.cohort, dates.date.astype(np.int64), dates.weight, dates.dropped_within_days):
                    digest.update(np.asarray(array, "<f8").tobytes())
        return digest.hexdigest()


def load(source: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
    """Read a study from its TOML file or its folder, or from a dict of the same settings that may hold DataFrames."""
    if isinstance(source, Mapping):
        document, folder, name = {"format": FORMAT, **source}, Path(), "study"
    else:
        path = Path(source) / "study.toml" if Path(source).is_dir() else Path(source)
        document, folder, name = read_toml(path), path.parent, path.name
    if document.get("format") != FORMAT:
        newer = isinstance(document.get("format"), int) and document["format"] > FORMAT
        cure = "A newer sca wrote it: upgrade." if newer else f"Begin the file with the line: format = {FORMAT}"
        raise InputError(f"{name}: this is not a study in format {FORMAT}. {cure}")
    settings = validate(Settings, document, name)
    calendar, tags, telemetry = _read_data(_with_paths(settings, folder), name)
    structures = _candidates(settings, name)
    if tags is not None and (left_out := tags.groups_left_out):
        structures = {model: for_fitted_groups(structure, left_out) for model, structure in structures.items()}
        settings = settings.model_copy(update={"model": for_fitted_groups(settings.model, left_out)})
    planned = settings.tags is not None and settings.tags.releases is not None and settings.tags.returns is None
    if tags is not None and planned and any(each.release is not None for each in structures.values()):
        tags = replace(tags, fates=TAG_FATES)
    title = settings.name or (name if isinstance(source, Mapping) else folder.resolve().name)
    study = Study(
        title, settings.note, name, settings, structures, calendar, tags, telemetry, tags.ages if tags else ()
    )
    if len(study._periods) > MOST_PERIODS:
        raise InputError(f"{name}: tags and telemetry span over {MOST_PERIODS} periods. Check telemetry.first_search.")
    problems = Problems()
    for model in structures:
        with problems.collect():
            design(study, model)
        if len(problems) > 4:
            break
    if (general := settings.comparison.general_model) is not None and match_name(general, structures) is None:
        problems.add(
            f"{name}, comparison.general_model: no model is {quoted(general)}.{did_you_mean(general, structures)}"
        )
    if tags is not None and settings.tags is not None:
        for group in settings.tags.sector_groups or ():
            if tags.sectors is None:
                problems.add(f"{name}, tags.sector_groups: no harvest return has a sector. Add that column.")
            elif match_name(group, tags.groups) is None:
                problems.add(
                    f"{name}, tags.sector_groups: no group is {quoted(group)}.{did_you_mean(group, tags.groups)}"
                )
    problems.raise_any()
    return study


def _with_paths(settings: Settings, folder: Path) -> Settings:
    sections = {}
    for name, keys in _TABLES.items():
        if (section := getattr(settings, name)) is not None:
            paths = {key: getattr(section, key) for key in keys if isinstance(getattr(section, key), str)}
            sections[name] = section.model_copy(update={k: folder / v.replace("\\", "/") for k, v in paths.items()})
    return settings.model_copy(update=sections)


def _read_data(settings: Settings, source: str) -> tuple[Calendar, Returns | None, Returns | None]:
    time, tracking = settings.time, settings.telemetry
    if settings.tags is None and tracking is None:
        raise InputError(f"{source}: there are no data. Add a [tags] or a [telemetry] section.")
    calendar = Calendar(time.periods_per_year, time.first_month)
    first = None if time.first is None else calendar.parse(time.first, f"{source}, time.first")
    last = None if time.last is None else calendar.parse(time.last, f"{source}, time.last", end=True)
    calendar = replace(calendar, origin=first)
    tags = None if settings.tags is None else read_returns(settings.tags, calendar, first, last)
    if tracking is None:
        return calendar, tags, None
    if tracking.first_search is not None:
        start = calendar.parse(tracking.first_search, f"{source}, telemetry.first_search")
    elif tags is not None:
        raise InputError(
            f"{source}: to share rates with the tags, give the period of search 1 as telemetry.first_search."
        )
    else:
        start = int(calendar.of_number(np.array(1)))
    telemetry = read_telemetry(tracking, calendar, start, last)
    kept = telemetry.until(telemetry.last if last is None else last)
    if first is not None and first > start:
        kept = kept.only(kept.period >= first)
    if not len(kept.period):
        raise InputError(f"{source}: no telemetry lies within time.first to time.last. Check telemetry.first_search.")
    if kept.last < telemetry.last or len(kept.period) < len(telemetry.period):
        kept = replace(kept, notes=(*kept.notes, "Searches outside time.first to time.last are left out."))
    return calendar, tags, kept


def _candidates(settings: Settings, source: str) -> dict[str, Structure]:
    if len(settings.models) + math.prod(map(len, settings.cross.values())) > MOST_MODELS + (not settings.cross):
        raise InputError(f"{source}: there are more than {MOST_MODELS} candidate models. State fewer.")
    changes = {name: [structure] for name, structure in settings.models.items()}
    for options in product(*(axis.items() for axis in settings.cross.values())) if settings.cross else ():
        name = ", ".join(f"{axis} {option}" for axis, (option, _) in zip(settings.cross, options, strict=True))
        stated = [key for _, structure in options for key in structure.model_fields_set]
        if name in changes or len(stated) > len(set(stated)):
            raise InputError(
                f"{source}, cross: model {quoted(name)} is stated twice, or gets a setting from two sides."
            )
        changes[name] = [structure for _, structure in options]
    changes = changes or {"model": [settings.model]}
    return {name: _combine(settings.model, parts, f"{source}, model {quoted(name)}") for name, parts in changes.items()}


def _combine(structure: Structure, changes: list[Structure], where: str) -> Structure:
    """A setting of the other kind of model may be inherited, and is then idle, but may not be stated."""
    for change in changes:
        structure = structure.overridden(change)
    stated = set().union(*(change.model_fields_set for change in changes))
    for kind, keys in ONLY_IN.items():
        if kind != structure.kind and (idle := sorted(stated & keys)):
            raise InputError(
                f'{where}: {idle[0]} belongs to a model of kind = "{kind}". Remove it, or change the kind.'
            )
    if not structure.non_mixing_periods and (idle := sorted(key for key in stated if key.startswith("new_"))):
        raise InputError(f"{where}: {idle[0]} acts only before fish have mixed. Add non_mixing_periods = 1.")
    return structure
