"""ASAP3's fleets, indices and selectivity as settings."""

import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import gammaln

from sca.compiler.special_functions import HALF_LOG_TWO_PI
from sca.formats.asap.ledger import Ledger, log_sd, usable_cv
from sca.model.assembly.observations import spans
from sca.model.assembly.plausibility.observations import LEAP
from sca.model.observations.compositions.form import FLOOR
from sca.model.processes.selectivity.logistic import STEEPEST
from sca.stock.settings.measurements import Measurements
from sca.stock.settings.schedule import Schedule
from sca.tables import InputError

CATCH_OFFSET = 1e-5
LARGEST_STEP = 15.0
# ASAP3 fits a negative number in a composition as it stands. Below this share of the row, that is nearly a fit to 0.
_NEGLIGIBLE_SHARE = 0.01
_FORMS = {1: "proportions", 2: "logistic", 3: "double_logistic"}
_UNITS = {1: "weight", 2: "numbers"}


def schedule(file: SimpleNamespace, values: np.ndarray) -> Schedule:
    """Without the axes along which nothing changes."""
    by_year, by_age = bool((values != values[:1]).any()), bool((values != values[:, :1]).any())
    years = file.first_year + np.arange(file.n_years) if by_year else None
    ages = np.arange(1, file.n_ages + 1) if by_age else None
    return Schedule(values[: None if by_year else 1, : None if by_age else 1].copy(), years, ages)


def weights(file: SimpleNamespace, ledger: Ledger, matrix: int) -> np.ndarray:
    """One matrix of weights at age. It is checked here, as a matrix that nothing uses may hold anything."""
    values = file.weights[matrix]
    negative = np.argwhere(values < 0)
    for row, column in negative[:1]:
        others = f", the first of {len(negative)} negative values" if len(negative) > 1 else ""
        raise InputError(
            f"{ledger.source}, line {file.weight_lines[matrix, row, column]}: weight matrix {matrix + 1} has"
            f" {values[row, column]:g} in {file.first_year + row} at age {column + 1}{others}. ASAP3 has no code for a"
            " missing weight. Fill it in, for instance from the years around."
        )
    return values


def curve(
    file: SimpleNamespace, ledger: Ledger, name: str, shape: int, table: np.ndarray, in_use: bool
) -> dict[str, Any]:
    n = file.n_ages
    rows = table[{1: slice(n), 2: slice(n, n + 2), 3: slice(n + 2, n + 6)}[shape]]
    labels: Any = range(1, n + 1) if shape == 1 else ("a50", "slope", "falling_a50", "falling_slope")
    for label, (guess, phase, weight, cv) in zip(labels, rows.tolist(), strict=False):
        is_slope, highest = str(label).endswith("slope"), 1.0 if shape == 1 else float(n)
        guess = max(guess, 1e-9) if is_slope and guess >= 0 and not weight else guess
        bounds = (min(STEEPEST, guess) if is_slope and guess > 1e-6 else STEEPEST * is_slope, highest)
        key = f"selectivity.{name}[{label}]"
        ledger.parameter(
            key, guess, int(phase), (weight, cv), bounds, highest / 2, in_use=in_use, has_constant=phase != 0
        )
    return {"form": _FORMS[shape]}


def _without_negatives(
    ledger: Ledger, what: str, years: np.ndarray, first_age: int, cells: np.ndarray, sampled: np.ndarray, coded: bool
) -> np.ndarray:
    """A row whose sum is not above 0 is missing. In any other, a negative value is taken as 0.

    `coded` says that these data mark what is missing by negative values, as indices do and catches do not.
    """
    positive, sums = cells.clip(0), cells.sum(axis=1)
    mixed = sampled & (cells < 0).any(axis=1) & positive.any(axis=1)
    if (lost := mixed & (sums <= 0)).any():
        ledger.notices.append(
            f"Negative values outweigh the real ones in {what} in {spans(years[lost])}, so the whole row is left out."
            " To fit it, make them 0."
        )
    mended = mixed & (sums > 0)
    sizeable = mended & (sums < (1 - _NEGLIGIBLE_SHARE) * positive.sum(axis=1))
    if sizeable.any() and not coded:
        row = sizeable.argmax()
        raise ledger.refuse(
            f"{what} in {years[row]} has a negative value among real ones, at age {first_age + cells[row].argmin()}."
            " Make it 0, or the sample size 0."
        )
    for row in np.flatnonzero(mended):
        notice = (
            f"A negative value in {what} in {years[row]}, at age {spans(first_age + np.flatnonzero(cells[row] < 0))},"
            " is taken as 0."
        )
        if sizeable[row]:
            notice += " ASAP3 fits it as it stands, so its results will differ."
        ledger.notices.append(notice)
    return np.where((sums > 0)[:, None], positive, 0.0)


def _proportions(
    ledger: Ledger, what: str, years: np.ndarray, cells: np.ndarray, sizes: np.ndarray, usable: Any
) -> np.ndarray:
    sums = cells.sum(axis=1)
    fitted = usable & (sums > 0) & (sizes != 0)
    for year in years[fitted & (sizes < 0)][:1]:
        raise ledger.refuse(f"{what} in {year} has a negative sample size. Make it 0 to leave the year out.")
    proportions = np.divide(cells, sums[:, None], out=np.zeros_like(cells), where=fitted[:, None])
    counted = sizes > 0
    counts = np.floor(sizes[counted, None] * proportions[counted] + 0.5)
    ledger.optional_constant(gammaln(counts + 1).sum() - gammaln(np.floor(sizes[counted]) + 1).sum())
    return proportions


def _composition(
    ledger: Ledger, years: np.ndarray, ages: np.ndarray, proportions: np.ndarray, sizes: np.ndarray
) -> Any:
    used = proportions.any(axis=1)
    table = Measurements(years[used], np.arange(ages[0], ages[1] + 1), proportions[used], sizes[used], ledger.source)
    return {"table": table} if used.any() else None


def question_catch_units(file: SimpleNamespace, ledger: Ledger, names: Sequence[str]) -> None:
    """Catch at age may be in any unit. But where it adds up to one fleet's total, it should to the others' too."""
    ratios = {}
    for number, name in enumerate(names):
        at_age, totals = file.catch[number][:, :-1].clip(0), file.catch[number][:, -1]
        weighed = (at_age * file.weights[file.pointers[number, 0]]).sum(axis=1)
        known = (weighed > 0) & (totals > 0)
        sums = at_age.sum(axis=1)[known]
        # Proportions and percentages have the same sum in every year.
        if known.sum() > 1 and sums.max() > 1.1 * sums.min():
            ratios[name] = float(np.median(totals[known] / weighed[known]))
    agreeing = [name for name, ratio in ratios.items() if 0.5 < ratio < 2]
    for name, ratio in ratios.items():
        if agreeing and not 1 / LEAP < ratio < LEAP:
            ledger.notices.append(
                f"The total catch of {name} is about {ratio:.2g} times its catch at age times weight, whereas that of"
                f" {agreeing[0]} agrees with its own. Check that the totals of all fleets are in one unit."
            )


def fleet(file: SimpleNamespace, ledger: Ledger, number: int, name: str) -> dict[str, Any]:
    years, ages, blocks = file.first_year + np.arange(file.n_years), file.fleet_ages[number], file.blocks[number]
    if ages[0] > ages[1]:
        raise ledger.refuse(f"the first age of fleet {name} is above its last.")
    changes = [0, *(np.flatnonzero(np.diff(blocks)) + 1)]
    settings: dict[str, Any] = {
        "units": "weight",
        "ages": ages.tolist(),
        "weight": schedule(file, weights(file, ledger, file.pointers[number, 0])),
        "selectivity": {"curves": {int(years[row]): f"block_{blocks[row] + 1}" for row in changes}},
        "directed": None if file.directed[number] else False,
    }
    released, mortality = file.released[number], float(file.release_mortality[number])
    discarding = released.any() and mortality > 0
    if released.any():
        settings |= {"release_share": schedule(file, released), "release_mortality": mortality}
    if discarding:
        settings["discard_weight"] = schedule(file, weights(file, ledger, file.pointers[number, 1]))
    for kind, key, data, cv, sizes, weight in (
        ("catch", "catch_composition", file.catch, file.catch_cv, file.catch_size, file.catch_lambda[number]),
        (
            "discards",
            "discard_composition",
            file.discards,
            file.discard_cv,
            file.discard_size,
            file.discard_lambda[number],
        ),
    ):
        totals, cv, sizes, inside = (
            data[number][:, -1],
            usable_cv(cv[number]),
            sizes[number],
            slice(ages[0] - 1, ages[1]),
        )
        for year in years[(totals < 0) & (weight > 0)][:1]:
            raise ledger.refuse(
                f"the {kind} total of {name} in {year} is negative, but ASAP3 has no code for a missing total."
            )
        totals = np.maximum(totals, 0.0)
        logs = HALF_LOG_TWO_PI + np.log(totals[totals > 1e-15])
        ledger.optional_constant(weight * (logs if kind == "catch" else logs[-1:]).sum())
        what, sampled = f"the {kind} composition of {name}", (totals > 0) & (sizes != 0)
        cells = _without_negatives(ledger, what, years, ages[0], data[number][:, inside], sampled, coded=False)
        proportions = _proportions(ledger, what, years, cells, sizes, totals > 0)
        if kind == "discards":
            # Leaving out the ages that are never released is the same as a smaller sample of the others.
            proportions = proportions * (released[:, inside] > 0)
            sizes = sizes * proportions.sum(axis=1)
        if kind == "catch" or discarding:
            settings[kind] = {"table": Measurements(years, None, totals, cv, ledger.source), "offset": CATCH_OFFSET}
            settings[key] = _composition(ledger, years, ages, proportions, sizes)
            ledger.weigh(f"{kind}.{name}", weight)
        else:
            z = np.log1p(totals / CATCH_OFFSET) / log_sd(cv)
            ledger.constant += float(weight * (np.log(log_sd(cv)) + z**2 / 2).sum() - sizes.sum() * math.log(FLOOR))
            if totals.any():
                ledger.notices.append(
                    f"{name} has discards but no releases that die, so they have no effect on the fit."
                )
    return settings | {"f_steps": _fishing(file, ledger, number, name) or None}


def _fishing(file: SimpleNamespace, ledger: Ledger, number: int, name: str) -> dict[str, Any]:
    phase, first, steps = file.phase, f"f.{name}[{file.first_year}]", {}
    bounds = (math.exp(-15), math.exp(2))
    ledger.parameter(first, file.first_f[number], phase.first_f, file.first_f_penalty[number], bounds, math.exp(-6.5))
    later: dict[str, Any] = {"phase": phase.f_steps} if phase.f_steps > 1 else {}
    # Only where a catch of 0 drives F down without end does ASAP3's bound on the yearly step matter.
    if phase.f_steps < 0 or not (file.catch[number][:, -1] > 0).all():
        steps["largest"] = LARGEST_STEP
        ledger.parameters[f"f_step.{name}"] = {"fixed": phase.f_steps < 0, **later}
    else:
        guess = {"start": ledger.parameters[first]["start"]} if "start" in ledger.parameters[first] else {}
        ledger.parameters[f"f.{name}"] = {**guess, **later, "upper": 1e3}
        ledger.parameters[first].setdefault("phase", 1)
    if phase.f_steps >= 0 and file.f_step_penalty[number][0]:
        steps["sd"] = ledger.one_log_sd(f"f_steps.{name}", file.f_step_penalty[number], file.n_years - 1)
    return steps


def index(file: SimpleNamespace, ledger: Ledger, number: int, name: str, fleets: list[str]) -> dict[str, Any] | None:
    """None if it has no value above 0."""
    ages, units, borrowed, month = (
        file.index_ages[number],
        file.index_units[number],
        file.borrowed[number],
        file.months[number],
    )
    rows = file.index_data[number][file.index_data[number][:, 1] > 0]
    years, with_ages = rows[:, 0].clip(-1e6, 1e6).astype(int), file.fit_composition[number]
    in_weight = units[0] == 1 or (with_ages and units[1] == 1)
    outside = years[(years < file.first_year) | (years >= file.first_year + file.n_years)]
    for wrong, fault in (
        (file.index_shapes[number] not in _FORMS, "a selectivity option other than 1, 2 or 3"),
        (not 1 <= ages[0] <= ages[1] <= file.n_ages, f"ages {ages[0]}-{ages[1]}, outside 1-{file.n_ages}"),
        (
            units[0] not in _UNITS or (with_ages and units[1] not in _UNITS),
            "units other than 1 (weight) or 2 (numbers)",
        ),
        (
            in_weight and not 0 <= file.index_weights[number] < len(file.weights),
            "a weight table that is not in the file",
        ),
        ((rows[:, 0] % 1 != 0).any(), "a year that is not a whole number"),
        (len(outside) > 0, f"a value in {', '.join(map(str, outside[:5]))}, outside the file's years"),
        (borrowed >= file.n_fleets, "the selectivity of a fleet that is not in the file"),
        (month != -1 and not 0 <= month <= 13, f"month {month:g}, which is neither -1 nor in the year"),
        (
            len(set(years)) < len(years) or (file.phase.q_steps >= 0 and (np.diff(years) < 0).any()),
            "years repeated or out of order",
        ),
    ):
        if wrong:
            raise ledger.refuse(f"index {name} has {fault}. Correct it, or mark the index unused.")
    rows, years, used = rows[years.argsort()], np.sort(years), len(rows) > 0
    own = curve(file, ledger, name, file.index_shapes[number], file.index_tables[number], used and borrowed < 0)
    walks = file.phase.q_steps >= 0
    first = f"q.{name}[{years[0]}]" if walks and used else f"q.{name}"
    bounds, penalty = (math.exp(-30), math.exp(5)), file.first_q_penalty[number]
    ledger.parameter(first, file.first_q[number], file.phase.first_q, penalty, bounds, math.exp(-12.5), in_use=used)
    sd = (
        ledger.one_log_sd(f"q_steps.{name}" if used else None, file.q_step_penalty[number], max(len(rows) - 1, 0))
        if walks
        else None
    )
    if not used:
        return None
    ledger.weigh(f"index.{name}", file.index_lambda[number])
    ledger.optional_constant(file.index_lambda[number] * (HALF_LOG_TWO_PI + np.log(rows[:, 1])).sum())
    composition = None
    if with_ages:
        what, cells, sizes = f"the composition of {name}", rows[:, 2 + ages[0] : 3 + ages[1]], rows[:, -1]
        cells = _without_negatives(ledger, what, years, ages[0], cells, sizes != 0, coded=True)
        composition = _composition(ledger, years, ages, _proportions(ledger, what, years, cells, sizes, True), sizes)
    return {
        "ages": ages.tolist(),
        "timing": "average" if month == -1 else float(month - 1) / 12,
        "units": _UNITS[units[0]],
        "weight": schedule(file, weights(file, ledger, file.index_weights[number])) if in_weight else None,
        "selectivity": own if borrowed < 0 else {"same_as": fleets[borrowed]},
        "catchability": {"step_sd": sd} if walks else None,
        "values": {"table": Measurements(years, None, rows[:, 1], usable_cv(rows[:, 2]), ledger.source)},
        "composition": composition and composition | ({"units": "weight"} if units[1] == 1 else {}),
    }
