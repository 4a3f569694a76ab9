"""Lowestoft files hold data and no model. This is the model that they are given, as a stock's settings.

Numbers at age are lognormal with estimated variances, as in ICES practice. F and selectivity follow random walks, whose
variances are fixed here because they cannot be estimated without random effects.
"""

from typing import Any

import numpy as np

from sca.formats.lowestoft.biology import schedule
from sca.formats.lowestoft.catch import total_catch
from sca.formats.lowestoft.folder import Files
from sca.formats.lowestoft.surveys import SurveyBlock
from sca.formats.lowestoft.tables import AgeTable
from sca.model.assembly.observations import spans
from sca.stock.documents.plain_settings import merge
from sca.stock.limits import check_limit
from sca.stock.settings.measurements import Measurements
from sca.tables import InputError, Problems, match_name

FLEET = "fishery"
BLOCK_YEARS = 4
SELECTIVITY_STEP_SD = 0.25
F_STEP_SD = 0.3
RECRUITMENT_SD = 1.0
FIRST_YEAR_SD = 1.5
# A series that the model can follow exactly would otherwise get a variance of 0, and all the weight.
LEAST_CV = 0.1
EXTRA_SD_PRIOR = {"median": 0.3, "cv": 1.0}
# Just enough to give a value to an age that has no data.
WEAK_PENALTY = 0.01
UNFISHED = 1e-8
_BIOLOGY = ("stock weights", "natural mortality", "maturity")


class DefaultModel:
    def __init__(self, files: Files) -> None:
        self.tables, self.surveys, self.notices = files.tables, files.surveys, list(files.notices)
        self.catch, self.catch_weights = total_catch(files, self.notices)
        self.parameters: dict[str, Any] = {"extra_sd": {"prior": EXTRA_SD_PRIOR}}
        caught = self.catch.values > 0
        if caught.any(axis=1).sum() < 2 or caught.any(axis=0).sum() < 2:
            raise InputError(f"{self.catch.source}: an assessment needs catches in at least two years and two ages.")
        self.ages = self._ages()
        self.years = self._years()
        cells = len(self.years) * len(self.ages) * (1 + len(self.surveys))
        check_limit("year-age cells over all fleets and indices", cells, self.catch.source)

    def document(self) -> dict[str, Any]:
        biology, indices = self._biology(), dict[str, Any]()
        stock_weights = biology["weight"].over(self.years, self.ages)
        fleet = self._fleet(stock_weights)
        for survey in self.surveys:
            name = survey.name
            while match_name(name, [FLEET, *indices]):
                name += f" ({len(indices) + 1})"
            if settings := self._index(name, survey):
                indices[name] = settings
        f_ages = self._f_ages(fleet["weight"].over(self.years, self.ages) if fleet["weight"] else stock_weights)
        self.notices += [
            f"Lowestoft files state no model, so this is the default one, with age {self.ages[-1]} as a plus group."
            f" Log F takes yearly steps with sd {F_STEP_SD}, and log selectivity a step with sd {SELECTIVITY_STEP_SD}"
            f" every {BLOCK_YEARS} years. Survival has no process error, so intervals are narrower than a"
            " state-space model's. Use sca convert to edit the model.",
            "The files state no units, mean F ages or SPR limits. Numbers are usually thousands and weights kg, which"
            f" makes biomass tonnes. Ages {f_ages[0]}-{f_ages[1]}, which give most of the catch weight, are used"
            " for mean F.",
        ]
        return merge(
            {},
            {
                "years": [self.years[0], self.years[-1]],
                "ages": [self.ages[0], self.ages[-1]],
                "biology": biology,
                "recruitment": {"form": "mean", "sd": RECRUITMENT_SD},
                "first_year_numbers": {"sd": FIRST_YEAR_SD},
                "reporting": {"f_ages": f_ages},
                "fleets": {FLEET: fleet},
                "indices": indices,
                "parameters": self.parameters,
            },
        )

    def _covers(self, years: range, ages: range) -> bool:
        tables = [self.tables.get(kind, self.catch_weights) for kind in _BIOLOGY]
        return all(table and not np.isnan(table.over(years, ages)).any() for table in tables)

    def _ages(self) -> range:
        """The catch's, and any younger ones that both a survey and the biology have."""
        first = self.catch.ages[0]
        surveyed = [age for one in self.surveys if one.has_ages for age in _ages_above_zero(one.table)]
        while first > min(surveyed, default=first) and self._covers(self.catch.years, range(first - 1, first)):
            first -= 1
        return range(first, self.catch.ages.stop)

    def _years(self) -> range:
        """The catch's, and the next one if both a survey and the biology have it."""
        known = self.catch.years[0] + np.flatnonzero(~np.isnan(self.catch.values).all(axis=1))
        first, last = int(known[0]), int(known[-1])
        following = range(last + 1, last + 2)
        surveyed = any((one.table.over(following, one.table.ages) > 0).any() for one in self.surveys)
        ahead = surveyed and self._covers(following, self.ages)
        if outside := [year for year in self.catch.years if not first <= year <= last + ahead]:
            self.notices.append(f"The catch is missing in {spans(np.array(outside))}, so the model leaves that out.")
        if ahead:
            self.notices.append(
                f"{last + 1} has survey data but no catch, so its F only follows {last}'s, and is no estimate."
                f" --until {last} leaves that year out."
            )
        return range(first, last + 1 + ahead)

    def _biology(self) -> dict[str, Any]:
        biology: dict[str, Any] = {}
        problems, grid = Problems(), (self.years, self.ages)
        for key, kind, highest in (
            ("natural_mortality", "natural mortality", 20),
            ("maturity", "maturity", 1),
            ("spawning_time", "M before spawning", 1),
            ("f_before_spawning", "F before spawning", 1),
        ):
            with problems.collect():
                biology[key] = schedule(self.tables[kind], *grid, self.notices, highest) if kind in self.tables else 0.0
            if kind not in self.tables:
                self.notices.append(f"No file gives the share of {kind}, so it is 0.")
        weights = self.tables.get("stock weights") or self.catch_weights
        assert weights is not None
        if "stock weights" not in self.tables:
            self.notices.append(f"No file gives the stock weights, so {weights.source} is used for SSB.")
        mature = biology["maturity"].over(*grid) > 0 if "maturity" in biology else np.zeros(1, bool)
        with problems.collect():
            biology["weight"] = schedule(weights, *grid, self.notices, spare=np.where(mature, np.nan, 0.0))
        problems.raise_any()
        weightless = biology["weight"].over(*grid) == 0
        if count := (weightless & np.isnan(weights.over(*grid))).sum():
            self.notices.append(f"{weights.source}: {count} missing weights of immature fish count as 0 in biomass.")
        return biology

    def _fleet(self, stock_weights: np.ndarray) -> dict[str, Any]:
        years, ages, weights = self.years, self.ages, None
        values = self.catch.over(years, ages)
        fished = [age for age in _ages_above_zero(self.catch) if age in ages]
        if self.catch_weights is None:
            self.notices.append("No file gives the catch weights, so yield uses the stock weights.")
        else:
            # They do not enter the fit, and a year without catch has none.
            table = self.catch_weights
            fishing = years[: np.flatnonzero(~np.isnan(values).all(axis=1))[-1] + 1]
            if count := np.isnan(table.over(fishing, self.catch.ages)).sum():
                self.notices.append(
                    f"{table.source} lacks {count} values. For yield, the nearest or the stock's are used."
                )
            weights = schedule(table, years, ages, [], spare=stock_weights)
        blocks = [years[0], *range(years[-1] + 1 - BLOCK_YEARS, years[0] + BLOCK_YEARS // 2, -BLOCK_YEARS)]
        flat_from = fished[-2] if len(fished) > 3 else fished[-1]
        if fished[0] > ages[0]:
            self.notices.append(f"There is no catch below age {fished[0]}, so F is 0 there.")
            for age in range(ages[0], fished[0]):
                self.parameters[f"selectivity.{FLEET}[{age}]"] = {"start": UNFISHED, "fixed": True}
            self.parameters[f"selectivity.{FLEET}[{flat_from}]"] = {"start": 1.0, "fixed": True}
        return {
            "ages": [self.catch.ages[0], ages[-1]] if self.catch.ages != ages else None,
            "weight": weights,
            "catch_at_age": _at_age(self.catch, years, self.catch.ages, [fished[0] + 1, fished[-1] - 1]),
            "selectivity": {
                "form": "by_age",
                "flat_from": flat_from,
                "blocks": sorted(blocks) if len(blocks) > 1 else None,
                "step_sd": SELECTIVITY_STEP_SD if len(blocks) > 1 else None,
                "penalty": self._penalty(self.catch.source, fished),
            },
            "f_steps": {"sd": F_STEP_SD},
        }

    def _penalty(self, name: str, ages: list[int]) -> float | None:
        gaps = sorted(set(range(ages[0], ages[-1])) - set(ages))
        if gaps:
            self.notices.append(
                f"{name} has no value above 0 at age {spans(np.array(gaps))}. Selectivity there is a guess."
            )
        return WEAK_PENALTY if gaps else None

    def _index(self, name: str, survey: SurveyBlock) -> dict[str, Any] | None:
        table, plus = survey.table, self.ages[-1]
        known = table.years[0] + np.flatnonzero(~np.isnan(table.values).all(axis=1))
        if len(outside := known[~np.isin(known, self.years)]):
            self.notices.append(f"{name}: {spans(outside)} left out, being outside the model's years.")
        values = table.over(self.years, table.ages)
        ages = [age for age, column in zip(table.ages, values.T, strict=True) if (column > 0).any()]
        if not ages:
            self.notices.append(f"{name} is left out, having no value above 0 in the model's years.")
            return None
        if survey.has_ages and (ages[0] > plus or ages[-1] < self.ages[0]):
            self.notices.append(
                f"{name} is left out: its ages, {spans(np.array(ages))}, are outside the model's,"
                f" {self.ages[0]}-{plus}. Correct them in {table.source}. The ages -1 -1 mark a biomass index."
            )
            return None
        if survey.has_ages and (young := [age for age in ages if age < self.ages[0]]):
            self.notices.append(f"{name}: age {spans(np.array(young))} left out, as the catch and biology start older.")
            ages = ages[len(young) :]
        if survey.has_ages and ages[0] > plus:
            self.notices.append(f"{name} is left out, as its other ages are past the plus group, {plus}.")
            return None
        timing = sum(survey.timing) / 2
        if not survey.has_ages:
            self.notices.append(f"{name} has no ages, and is taken as an index of spawning biomass.")
            series = _at_age(table, self.years, table.ages, None)
            return {"timing": timing, "units": "spawning_biomass", "values": series}
        # The plus group can be fitted only if its own age has values for the older ones to be added to.
        ages = [age for age in ages if age <= plus or plus in ages]
        first, last, seen = ages[0], min(ages[-1], plus), [age for age in ages if age <= plus]
        if table.ages[-1] > plus:
            fate = "are added into the plus group" if last == plus else "are left out"
            self.notices.append(f"{name}: ages past {plus} {fate}.")
        selectivity = {
            "form": "by_age",
            "flat_from": seen[-2] if last == plus and len(seen) > 2 else None,
            "penalty": self._penalty(name, seen),
        }
        series = _at_age(table, self.years, range(first, ages[-1] + 1), [first + 1] if len(seen) > 2 else [])
        return {
            "ages": [first, last],
            "timing": timing,
            "selectivity": selectivity if last > first else None,
            "at_age": series | {"fold": ages[-1] > plus or None},
        }

    def _f_ages(self, weights: np.ndarray) -> list[int]:
        """Those that hold the middle 80% of the catch weight, short of the plus group."""
        mass = np.nansum(self.catch.over(self.years, self.ages) * weights, axis=0)
        first, last = np.minimum(np.searchsorted(mass.cumsum(), mass.sum() * np.array([0.1, 0.9])), len(mass) - 2)
        return [self.ages[first], self.ages[last]]


def _ages_above_zero(table: AgeTable) -> list[int]:
    return [age for age, column in zip(table.ages, table.values.T, strict=True) if (column > 0).any()]


def _at_age(table: AgeTable, years: range, ages: range, sd_groups: list[int] | None) -> dict[str, Any]:
    """`sd_groups` holds the ages at which a new variance starts; None for an index with no ages."""
    years = range(max(years[0], table.years[0]), min(years.stop, table.years.stop))
    values = table.over(years, ages)
    values = values[:, 0] if sd_groups is None else values
    rows = table.lines[years[0] - table.years[0] :][: len(years)]
    labels = None if sd_groups is None else np.array(ages)
    starts = sorted({age for age in sd_groups or () if age > ages[0]})
    return {
        "table": Measurements(np.array(years), labels, values, np.full(values.shape, np.nan), table.source, rows),
        "cv": LEAST_CV,
        "extra_sd": [ages[0], *starts] if starts else True,
        "zeros": "missing",
    }
