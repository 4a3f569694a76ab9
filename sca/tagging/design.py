"""A study and one of its models, turned into the estimator's data and parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sca.estimation.parameters import Parameters
from sca.estimation.problem import Problem
from sca.tables import InputError, did_you_mean
from sca.tables.names import quoted
from sca.tagging.cells import LAYERS, work_shapes
from sca.tagging.legs import HARVEST, NATURAL, NEW_HARVEST, NEW_RELEASE, RELEASE, no_legs
from sca.tagging.levels import (
    ONE,
    UNKNOWN,
    Factor,
    Slots,
    block_labels,
    factor,
    find_levels,
    look_up,
    same_label,
    time_labels,
)
from sca.tagging.model import MODEL, Products, StudyData
from sca.tagging.returns import TAG_FATES, no_returns
from sca.tagging.settings import RateStructure
from sca.tagging.time_at_large import tag_record

if TYPE_CHECKING:
    from sca.tagging.study import Study

# Limits far beyond any real value, so that a rate without a finite estimate stops somewhere and is named.
HIGHEST_HAZARD = 20.0
HIGHEST_SELECTIVITY = 100.0
MOST_RATES = 6000
PROBABILITIES = ("reporting", "detection", "survival", "recovery", "new_recovery")
_TIME_FACTORS = ("period", "year", "season", "quarter", "month", "block")


@dataclass(frozen=True, eq=False)
class StudyDesign:
    data: StudyData
    parameters: Parameters
    terms: np.ndarray  # the setting that each slot comes from
    units: np.ndarray
    hidden: np.ndarray  # slots that only complete a product, and mean nothing alone

    def problem(self, data: StudyData | None = None) -> Problem:
        data = data or self.data
        _, periods, ages = data.rates.level.shape
        shapes: dict[str, tuple[int, ...]] = {
            name: getattr(data, name).level.shape for name in ("rates", "reporting", "telemetry_rates", "detection")
        }
        shapes["reported"] = (sum(int(np.prod(shape)) for shape in shapes.values()),)
        shapes["chances"], shapes["probabilities"] = work_shapes(data.tags, periods, ages)
        shapes["at_large"] = data.legs.cell.shape
        shapes["telemetry_chances"] = (LAYERS, data.detection.level.shape[2], 1)
        shapes["telemetry_probabilities"] = work_shapes(data.telemetry, periods, 1)[1]
        return Problem(MODEL, data, shapes, self.parameters)


def design(study: Study, model: str) -> StudyDesign:
    return _Builder(study, model).build()


def _blank(shape: tuple[int, int, int]) -> Products:
    return Products(np.ones(shape), np.full(shape, UNKNOWN), np.full(shape, ONE))


class _Builder:
    """Rates are laid out on grids of (source or fate, period, age); reporting on (fate, group, period)."""

    def __init__(self, study: Study, model: str) -> None:
        self.study, self.structure, self.slots = study, study._structures[model], Slots()
        named = len(study.models) > 1 or model != "model"
        self.where = f"{study._source}, model {quoted(model)}, " if named else f"{study._source}, model."
        self.periods, self.ages, first = study._periods, study._ages, int(study._periods[0])
        self.shape = (2, len(self.periods), len(self.ages))
        if len(self.periods) * len(self.ages) > MOST_RATES:
            raise InputError(f"{study._source}: periods times ages is over {MOST_RATES:,}. Use fewer of either.")
        nothing = no_returns(study._calendar, first)
        self.tags, self.tracked = study._tags or nothing, study._telemetry or nothing
        whole = np.ones(len(self.ages))
        self.record, self.legs = nothing.record(first)._replace(fishing_share=whole, natural_share=whole), no_legs()
        if study._tags is not None:
            self.record, self.legs = tag_record(self.tags, self.structure, first, study._years_long, self.where)
        self.tracked_record = self.tracked.record(first)
        self.tracked_record.phase[:] = 0
        self.fates = len(self.tags.fates) if study._tags is not None else 1
        self.rates = _blank((5, *self.shape[1:]))
        self.reporting = _blank((2, len(self.tags.groups), len(self.periods)))
        searches = len(self.periods) if study._telemetry is not None else 0
        self.tracked_rates, self.detection = _blank((2, searches, 1)), _blank((2, 1, searches))
        self.hidden: list[int] = []
        # Cells after a cohort's last used one say nothing about their rates.
        cells, used = self.tags.cells, self.record.counts.used.any(axis=1)
        last_used = np.full(len(self.tags.period), -1)
        np.maximum.at(last_used, cells.cohort[used], cells.period[used])
        self.used, self.survived = used, cells.period < last_used[cells.cohort]
        self.unmixed = cells.at_large < self.record.non_mixing

    def build(self) -> StudyDesign:
        brownie = self.structure.kind == "brownie"
        if brownie and self.study._telemetry is not None:
            raise InputError(f"{self.where}kind: a Brownie model has no F or M to share with telemetry. Remove one.")
        if brownie:
            self._brownie()
        else:
            self._instantaneous()
        data = StudyData(
            self.record, self.legs, self.tracked_record,
            self.rates, self.reporting, self.tracked_rates, self.detection, brownie,
        )  # fmt: skip
        parameters = self.slots.parameters.finish()
        hidden = np.isin(np.arange(len(parameters)), [UNKNOWN, *self.hidden])
        return StudyDesign(data, parameters, np.array(self.slots.terms), np.array(self.slots.units), hidden)

    def _reached(self, cells: np.ndarray) -> np.ndarray:
        """The periods and ages that these cells of the tags lie in."""
        reached = np.zeros(self.shape[1:], bool)
        reached[self.record.period[cells], self.record.age[cells]] = True
        return reached

    def _factors(self, name: str, term: RateStructure, others: dict[str, Factor], axis: int = 1) -> list[Factor]:
        study, time, where = self.study, self.study._settings.time, self.where + name
        found = []
        for by in term.factors:
            if by in others:
                found.append(others[by])
                continue
            if by == "block":
                starts = term.blocks or time.blocks
                if starts is None:
                    raise InputError(f"{where}: say where blocks start, as blocks = [...] here or under [time].")
                periods = [study._calendar.parse(start, f"{where}.blocks") for start in starts]
                if term.blocks and periods[-1] > self.periods[-1]:
                    raise InputError(f"{where}.blocks: {starts[-1]} is after the end of the study. Remove it.")
                labels = block_labels(periods, starts, self.periods, f"{where}.blocks")
            elif by in _TIME_FACTORS:
                labels = time_labels(by, term, study._calendar, self.periods, time.quarters_start or time.first_month)
                if not labels:
                    raise InputError(f"{where}: periods do not fit within a {by}. Change time.periods_per_year.")
            else:
                hint = did_you_mean(by, ["constant", *_TIME_FACTORS, *others])
                raise InputError(f"{where}: this cannot vary by {quoted(by)}.{hint}")
            found.append(factor(labels, axis))
        if "age" in term.factors and self.ages == ("all",):
            raise InputError(f"{where}: this varies by age, but the data have no column release_age. Add it.")
        return found

    def _chance(
        self, name: str, term: RateStructure, factors: list[Factor], needed: np.ndarray, start: float
    ) -> np.ndarray:
        if term.effort is not None:
            raise InputError(f"{self.where}{name}: only a fishing mortality can follow effort. Remove effort.")
        if name != "survival" and term.upper is not None and term.upper > 1:
            raise InputError(f"{self.where}{name}.upper: a probability cannot be above 1. Lower it.")
        slots = self.slots.add(name, term, factors, needed, start, 1.0, self.where + name)
        if max(self.slots.parameters.start[slot] for slot in np.unique(slots)) > max(term.upper or 1, 1):
            raise InputError(f"{self.where}{name}: a probability cannot be above 1. Write 18% as 0.18.")
        return slots

    def _hazard(
        self, name: str, term: RateStructure, needed: np.ndarray, start: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Slots by source, period and age, and the multiple of each period. `start` is an annual rate."""
        multiple, unit = self.study._units_long, 1.0
        if term.effort is not None:
            if name == "natural_mortality":
                raise InputError(f"{self.where}{name}: only a fishing mortality can follow effort. Remove effort.")
            effort = self.study._by_period(term.effort, f"{self.where}{name}.effort")
            if not effort.any():
                raise InputError(f"{self.where}{name}.effort: every value is 0. Give the effort.")
            # Catchability is estimated on the scale of F, whatever the unit of effort.
            unit = multiple.mean() / effort.mean()
            multiple = effort * unit
        others = {"age": factor(self.ages, 2)}
        if name in ("harvest", "natural_mortality"):
            others["source"] = factor(("tags", "telemetry"), 0)
        slots = self.slots.add(
            name,
            term,
            self._factors(name, term, others),
            needed & (multiple > 0)[:, None],
            start * self.study._years_long.mean() / multiple.mean(),
            HIGHEST_HAZARD / multiple.mean(),
            self.where + name,
            unit,
        )
        return np.where((multiple > 0)[:, None], slots, ONE), multiple

    def _instantaneous(self) -> None:
        structure, record = self.structure, self.record
        if self.study._tags is not None and self.fates == 1 and structure.release is not None:
            raise InputError(
                f'{self.where}release: no return has the fate "release". Add a column fate, or remove this.'
            )
        informed, first = self.used | self.survived, self.tags.cells.at_large == 0
        fished = informed & ~(first & (record.fishing_share[record.age] == 0))
        mixed, unmixed = self._reached(fished & ~self.unmixed), self._reached(fished & self.unmixed)
        died = self._reached(self.survived if structure.pulse else informed)
        tracked, age = np.zeros(self.shape[1:], bool), self._telemetry_age()
        tracked[self.tracked_record.period, age] = True
        nowhere = np.zeros_like(tracked)
        release = structure.release or _like(structure.harvest)
        layers = [
            (HARVEST, "harvest", structure.harvest, mixed),
            (NATURAL, "natural_mortality", structure.natural_mortality, died),
        ]
        if self.fates == 2:
            layers.insert(1, (RELEASE, "release", release, mixed))
        if record.non_mixing:
            layers.append((NEW_HARVEST, "new_harvest", structure.new_harvest or _like(structure.harvest), unmixed))
        if record.non_mixing and self.fates == 2:
            layers.append((NEW_RELEASE, "new_release", structure.new_release or _like(release), unmixed))
        for layer, name, term, reached in layers:
            shared = layer in (HARVEST, NATURAL)
            slots, multiple = self._hazard(name, term, np.array([reached, tracked if shared else nowhere]), 0.2)
            self.rates.level[layer] = slots[0 if self.study._tags is not None else 1]
            self.rates.multiple[layer] = multiple[:, None]
            if shared and self.study._telemetry is not None:
                self.tracked_rates.level[int(layer == NATURAL), :, 0] = slots[1, :, age]
                self.tracked_rates.multiple[int(layer == NATURAL), :, 0] = multiple
        caught = mixed | unmixed
        selectivity = self._selectivity(np.array([caught | tracked, caught if self.fates == 2 else nowhere]))
        self.rates.modifier[[HARVEST, RELEASE]] = self.rates.modifier[[NEW_HARVEST, NEW_RELEASE]] = selectivity
        if self.study._tags is not None:
            self._reporting()
        if self.study._telemetry is not None:
            self.tracked_rates.modifier[0, :, 0] = selectivity[0, :, age]
            self._detection(tracked[:, age])

    def _telemetry_age(self) -> int:
        stated = self.study._settings.telemetry
        if stated is None or self.study._telemetry is None or (len(self.ages) == 1 and stated.age is None):
            return 0
        matches = [position for position, age in enumerate(self.ages) if age == "all" or same_label(age, stated.age)]
        if not matches:
            known = ", ".join(map(str, self.ages))
            raise InputError(
                f"{self.study._source}: give the age of the tracked fish as telemetry.age: one of {known}."
            )
        return matches[0]

    def _selectivity(self, needed: np.ndarray) -> np.ndarray:
        term, where = self.structure.selectivity, self.where + "selectivity"
        if not term.factors and term.fixed is None:
            return np.full(self.shape, ONE)
        if "age" not in term.factors or term.effort is not None:
            raise InputError(f'{where}: this must vary by age, as in by = "fate and age", and takes no effort.')
        factors = self._factors("selectivity", term, {"age": factor(self.ages, 2), "fate": factor(TAG_FATES, 0)})
        held = np.zeros(self.shape, bool)
        if term.full_age is not None:
            others = [each for name, each in zip(term.factors, factors, strict=True) if name != "age"]
            curve, labels = find_levels(others, self.shape)
            table = term.full_age if isinstance(term.full_age, dict) else {"others": term.full_age}
            for index, key in enumerate(look_up(table, labels, f"{where}.full_age")):
                ages = np.array([key is not None and same_label(age, table[key]) for age in self.ages])
                if not ages.any():
                    curve_name, known = ", ".join(labels[index]) or "the curve", ", ".join(map(str, self.ages))
                    raise InputError(f"{where}.full_age: give {curve_name} one of the ages {known}.")
                held |= (curve == index) & ages
            held[self.fates :] = False
        elif term.fixed is None:
            raise InputError(f"{where}: say which age is fully selected, and held at 1, as in full_age = 2.")
        return self.slots.add("selectivity", term, factors, needed, 0.5, HIGHEST_SELECTIVITY, where, held=held)

    def _reporting(self) -> None:
        term = self.structure.reporting
        if term is None:
            raise InputError(
                f'{self.where}reporting: give the reporting rate, as in reporting = 0.4, or "constant" to estimate it.'
            )
        needed = np.zeros(self.reporting.level.shape, bool)
        cell, fate = np.nonzero(self.record.counts.used)
        needed[fate, self.tags.group[self.tags.cells.cohort[cell]], self.record.period[cell]] = True
        others = {"fate": factor(TAG_FATES, 0), "group": factor(self.tags.groups, 1)}
        self.reporting.level[:] = self._chance(
            "reporting", term, self._factors("reporting", term, others, 2), needed, 0.5
        )

    def _detection(self, reached: np.ndarray) -> None:
        """A search belongs to the interval that it closes, but `search` and `blocks` count searches."""
        term, searches = self.structure.detection, self.periods - self.tracked.first + 2
        last = self.tracked.last - self.tracked.first + 2
        searches = np.clip(searches, 2, last)
        others = {"search": factor(searches.tolist(), 2)}
        if term.blocks is not None:
            starts = [start for start in term.blocks if isinstance(start, int) and start <= last]
            if len(starts) < len(term.blocks):
                raise InputError(f"{self.where}detection.blocks: list the numbers of searches, from 2 to {last}.")
            others["block"] = factor(block_labels(starts, starts, searches, f"{self.where}detection.blocks"), 2)
        factors = self._factors("detection", term, others, 2)
        slots = self._chance("detection", term, factors, reached[None, None], 0.7)
        self.detection.level[:] = np.where(reached, slots, UNKNOWN)

    def _brownie(self) -> None:
        structure, others = self.structure, {"age": factor(self.ages, 2), "fate": factor(TAG_FATES, 0)}
        self.reporting.level[:] = ONE
        # Small enough that no cohort's returns can start above its size.
        start = min(0.05, 0.2 / self.study._calendar.per_year / self.fates)
        layers = [([HARVEST, RELEASE], "recovery", structure.recovery, ~self.unmixed)]
        if self.record.non_mixing:
            term = structure.new_recovery or _like(structure.recovery)
            layers.append(([NEW_HARVEST, NEW_RELEASE], "new_recovery", term, self.unmixed))
        for layer, name, term, cells in layers:
            if self.fates == 2 and "fate" not in term.by:
                term = term.model_copy(update={"by": ("fate", *term.by)})
            needed = self._reached(self.used & cells) & (np.arange(2) < self.fates)[:, None, None]
            self.rates.level[layer] = self._chance(name, term, self._factors(name, term, others), needed, start)
        factors = self._factors("survival", structure.survival, {"age": others["age"]})
        self.rates.level[NATURAL] = self._chance(
            "survival", structure.survival, factors, self._reached(self.survived)[None], 0.6
        )[0]
        self._join_late_products()

    def _join_late_products(self) -> None:
        """After the last release only products of survival and recovery show. Hold survival at 1, and hide both."""
        last, parameters = int(self.tags.period.max() - self.periods[0]), self.slots.parameters
        survival, recovery = self.rates.level[NATURAL], self.rates.level[HARVEST : HARVEST + self.fates]

        def is_own(slots: np.ndarray, period: int) -> bool:
            own = np.setdiff1d(slots[..., period, :], UNKNOWN)
            shared = np.isin(np.delete(slots, period, axis=-2), own).any()
            return not shared and not any(parameters.fixed[slot] for slot in own)

        late = range(last, len(self.periods) - 1)
        if not late or not all(is_own(survival, period) and is_own(recovery, period + 1) for period in late):
            return
        self.hidden = np.setdiff1d(np.r_[survival[last:].ravel(), recovery[:, last + 1 :].ravel()], UNKNOWN).tolist()
        for period in late:
            slots = [slot for slot in survival[period].tolist() if slot != UNKNOWN]
            for slot in slots:
                parameters.upper[slot] = HIGHEST_SELECTIVITY
            if slots:
                parameters.start[slots[-1]], parameters.fixed[slots[-1]] = 1.0, True
        for slot in np.setdiff1d(recovery[:, last + 1 :], UNKNOWN).tolist():
            parameters.start[slot] = 0.2 / len(self.periods)


def _like(term: RateStructure) -> RateStructure:
    """The same structure, with every level estimated."""
    return term.model_copy(update={"fixed": None, "by": tuple(name for name in term.by if name != "source")})
