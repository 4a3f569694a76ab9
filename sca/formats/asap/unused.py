"""Notices of what an ASAP3 file states but ASAP3's rules leave out or replace. They change no number."""

from collections.abc import Iterator, Sequence
from types import SimpleNamespace

import numpy as np

from sca.formats.asap.ledger import Ledger
from sca.model.assembly.observations import spans


def unused_input(file: SimpleNamespace, ledger: Ledger, fleets: Sequence[str], indices: Sequence[str]) -> list[str]:
    notices = [*_biology(file), *_penalties(file, ledger)]
    for number, name in enumerate(fleets):
        notices += _fleet(file, number, name)
    used = np.flatnonzero(file.use_index).tolist()
    for number in used:
        notices += _index(file, number, indices[number])
    if replaced := [*_data_without_cv(file, fleets, indices), *ledger.cv_replaced]:
        notices.append(f"A CV of 0 or less is read as 100, as in ASAP3. The file has one for {_listing(replaced)}.")
    if early := [indices[number] for number in used if 0 <= file.months[number] < 1]:
        notices.append(
            f"The month of {_listing(early)} is below 1, which ASAP3 takes to lie before the year begins."
            " 1 January is month 1."
        )
    if blocks := [str(block + 1) for block in range(file.n_blocks) if not (file.blocks == block).any()]:
        notices.append(f"No fleet uses selectivity block {', '.join(blocks)} in any year.")
    return notices


def _listing(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _has_dead_discards(file: SimpleNamespace, fleet: int) -> bool:
    return bool(file.released[fleet].any() and file.release_mortality[fleet] > 0)


def _data_without_cv(file: SimpleNamespace, fleets: Sequence[str], indices: Sequence[str]) -> Iterator[str]:
    for number, name in enumerate(fleets):
        if file.catch_lambda[number] and (file.catch_cv[number] <= 0).any():
            yield f"the catch of {name}"
        if _has_dead_discards(file, number) and file.discard_lambda[number] and (file.discard_cv[number] <= 0).any():
            yield f"the discards of {name}"
    for number, name in enumerate(indices):
        values, cv = file.index_data[number][:, 1:3].T
        if file.use_index[number] and file.index_lambda[number] and (cv[values > 0] <= 0).any():
            yield f"the index {name}"
    if file.phase.recruitment >= 0 and file.recruitment_lambda and (file.recruitment_cv <= 0).any():
        yield "recruitment"


def _biology(file: SimpleNamespace) -> Iterator[str]:
    if not file.maturity_is_fecundity and file.maturity.max() > 1:
        yield (
            f"Maturity reaches {file.maturity.max():g}, and multiplies the spawning weights as it stands. If it is in"
            " percent, SSB is 100 times too large: give proportions."
        )
    named = {*file.pointers.ravel().tolist(), *file.index_weights.tolist()}
    if spare := [str(table + 1) for table in range(len(file.weights)) if table not in named]:
        yield f"Nothing points to weight matrix {', '.join(spare)}, so it is not used."
    if len(empty := np.flatnonzero(file.first_numbers[1:] == 0)):
        yield (
            f"The guess of first-year numbers is 0 at age {spans(empty + 2)}, and stays 0, as in ASAP3. To estimate"
            " them, give a guess above 0."
        )


def _penalties(file: SimpleNamespace, ledger: Ledger) -> Iterator[str]:
    phase, fixed = file.phase, list(ledger.penalised_but_fixed)
    for what, fixed_in, weights in (
        ("the steps in F", phase.f_steps, file.f_step_penalty[:, 0]),
        ("the steps in catchability", phase.q_steps, file.q_step_penalty[file.use_index, 0]),
        ("first-year numbers", phase.first_numbers, file.first_numbers_penalty[0]),
        ("the recruitment deviations", phase.recruitment, file.recruitment_lambda),
    ):
        if fixed_in < 0 and np.any(weights):
            fixed.append(what)
    if fixed:
        yield f"A negative phase fixes {_listing(fixed)}, so the lambda given there has no effect."
    if ledger.guess_replaced:
        yield (
            "The file says to ignore its guesses, so fixed parameters stand midway between their bounds, as in ASAP3:"
            f" {_listing(ledger.guess_replaced)}. Set that switch to 0 to fix them at the guesses."
        )


def _fleet(file: SimpleNamespace, number: int, name: str) -> Iterator[str]:
    years, (first, last) = file.first_year + np.arange(file.n_years), file.fleet_ages[number]
    released = file.released[number]
    kinds = [("catch", file.catch, file.catch_size)]
    if _has_dead_discards(file, number):
        kinds.append(("discard", file.discards, file.discard_size))
    for kind, data, sizes in kinds:
        at_age, totals = data[number][:, :-1], data[number][:, -1]
        sampled = (sizes[number] > 0) & (at_age > 0).any(axis=1)
        if (lost := sampled & (totals <= 0)).any():
            yield f"The {kind} composition of {name} in {spans(years[lost])} is left out, as its total is not above 0."
        yield from _outside_ages(f"the {kind} composition of {name}", at_age[sampled & (totals > 0)], first, last)
        if kind == "discard":
            unreleased = ((at_age > 0) & (released == 0) & sampled[:, None])[:, first - 1 : last].any(axis=0)
            if unreleased.any():
                ages = spans(first + np.flatnonzero(unreleased))
                yield f"{name} has discards at age {ages} where its share released is 0. They are left out."


def _index(file: SimpleNamespace, number: int, name: str) -> Iterator[str]:
    rows, (first, last) = file.index_data[number], file.index_ages[number]
    years, values, at_age = rows[:, 0].clip(-1e6, 1e6).astype(int), rows[:, 1], rows[:, 3:-1]
    kept = values > 0
    if not kept.any():
        return
    # Files pad the years before and after a survey with zeros, but a zero within it may be a true one.
    within = (years > years[kept].min()) & (years < years[kept].max())
    if (zeros := within & (values == 0)).any():
        yield f"{name} is 0 in {spans(np.unique(years[zeros]))}, which counts as missing, not as a low index."
    if file.fit_composition[number]:
        sampled = (rows[:, -1] > 0) & (at_age > 0).any(axis=1)
        if (lost := sampled & ~kept).any():
            when = spans(np.unique(years[lost]))
            yield f"The composition of {name} in {when} is left out, as its index is not above 0."
        yield from _outside_ages(f"the composition of {name}", at_age[sampled & kept], first, last)


def _outside_ages(what: str, at_age: np.ndarray, first: int, last: int) -> Iterator[str]:
    ages = 1 + np.flatnonzero((at_age > 0).any(axis=0))
    if len(outside := ages[(ages < first) | (ages > last)]):
        yield (
            f"Age {spans(outside)} in {what} is outside its age range, {first}-{last}. Those fish are left out, not"
            " pooled into the end ages."
        )
