"""Cell probabilities for fish with release dates, which enter part of the way through a period.

A leg is a stretch of time within one cell, over which some of a cohort's fish meet constant hazards. Fish released at
different times take different legs at first, and then join on one leg for each later period. On a leg,

    Z = fishing_share (H + R + U) + natural_share M + shedding

where H and R are the period's rates of harvest and of catch and release, and U is fishing that returns no tags. Of
the tags at large, fishing_share H (1 - exp(-Z)) / Z are harvested, likewise for R, and exp(-Z) go on to the next leg.

Fish that were reported soon after release may have been left out of the data. The cohort is then those that were
not, so its probabilities are divided by 1 less the chance of such a report.
"""

from typing import NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Ints, Value, Values, Values2, Values3, exp, fill, kernel
from sca.tagging.cells import Cohorts, mean_survival, mean_survival_slope
from sca.tagging.multinomial import FATES

# Layers of the rates. Only a stock has the last.
HARVEST, RELEASE, NATURAL, NEW_HARVEST, NEW_RELEASE, UNSEEN_FISHING = range(6)
# After the two fates, `probabilities[a cohort's first cell]` holds the chance that a fish stays in the data.
STAYS = FATES
NO_LEG = -1


class Legs(NamedTuple):
    """Each leg comes before the one that follows it. There are none if the releases have no dates."""

    cohort: Ints
    cell: Ints
    following: Ints
    entering: Floats  # the share of the cohort that is released at the start of the leg
    fishing_share: Floats  # of the period's rates
    natural_share: Floats
    shedding: Floats
    harvest_layer: Ints  # HARVEST, or NEW_HARVEST before the fish have mixed
    dropped: Ints  # 1 if the fish reported on this leg were left out of the data


def no_legs() -> Legs:
    whole, real = np.zeros(0, np.int64), np.zeros(0)
    return Legs(whole, whole, whole, real, real, real, real, whole, whole)


@kernel
def _total_hazard(cohorts: Cohorts, legs: Legs, leg: int, rates: Values3) -> Value:
    period, age, layer = cohorts.period[legs.cell[leg]], cohorts.age[legs.cell[leg]], legs.harvest_layer[leg]
    fishing = rates[layer, period, age] + rates[layer + 1, period, age]
    if rates.shape[0] > UNSEEN_FISHING:
        fishing = fishing + rates[UNSEEN_FISHING, period, age]
    return (
        legs.fishing_share[leg] * fishing + legs.natural_share[leg] * rates[NATURAL, period, age] + legs.shedding[leg]
    )


@kernel
def dated_probabilities(
    cohorts: Cohorts, legs: Legs, rates: Values3, reporting: Values3, at_large: Values, probabilities: Values2
) -> None:
    """`reporting` is by fate, group and period. `at_large` receives the share of its cohort that starts each leg."""
    counts = cohorts.counts
    fill(at_large, 0.0)
    for cell in range(probabilities.shape[0]):
        probabilities[cell, STAYS] = 1.0
        for fate in range(FATES):
            probabilities[cell, fate] = 0.0
    for leg in range(len(legs.cell)):
        cell, cohort = legs.cell[leg], legs.cohort[leg]
        period, age, group = cohorts.period[cell], cohorts.age[cell], cohorts.group[cohort]
        at_large[leg] += legs.entering[leg]
        total = _total_hazard(cohorts, legs, leg, rates)
        exposure = at_large[leg] * mean_survival(total) * (cohorts.retained[cell] * legs.fishing_share[leg])
        for fate in range(FATES):
            reported = exposure * rates[legs.harvest_layer[leg] + fate, period, age] * reporting[fate, group, period]
            if legs.dropped[leg]:
                probabilities[counts.first_cell[cohort], STAYS] -= reported
            elif counts.used[cell, fate]:
                probabilities[cell, fate] += reported
        if legs.following[leg] != NO_LEG:
            at_large[legs.following[leg]] += at_large[leg] * exp(-total)
    for cohort in range(len(counts.released)):
        stays = probabilities[counts.first_cell[cohort], STAYS]
        for cell in range(counts.first_cell[cohort], counts.first_cell[cohort + 1]):
            for fate in range(FATES):
                probabilities[cell, fate] = probabilities[cell, fate] / stays


@kernel
def dated_probabilities_adjoint(
    cohorts: Cohorts,
    legs: Legs,
    rates: Values3,
    reporting: Values3,
    at_large: Values,
    probabilities: Values2,
    d_probabilities: Values2,
    d_at_large: Values,
    d_rates: Values3,
    d_reporting: Values3,
) -> None:
    counts = cohorts.counts
    for cohort in range(len(counts.released)):
        first = counts.first_cell[cohort]
        for cell in range(first, counts.first_cell[cohort + 1]):
            for fate in range(FATES):
                d_probabilities[cell, fate] = d_probabilities[cell, fate] / probabilities[first, STAYS]
                d_probabilities[first, STAYS] -= d_probabilities[cell, fate] * probabilities[cell, fate]
    for leg in range(len(legs.cell) - 1, -1, -1):
        cell, cohort, layer = legs.cell[leg], legs.cohort[leg], legs.harvest_layer[leg]
        period, age, group = cohorts.period[cell], cohorts.age[cell], cohorts.group[cohort]
        total, scale = _total_hazard(cohorts, legs, leg, rates), cohorts.retained[cell] * legs.fishing_share[leg]
        mean, d_exposure = mean_survival(total), 0.0
        for fate in range(FATES):
            d_reported = counts.used[cell, fate] * d_probabilities[cell, fate]
            if legs.dropped[leg]:
                d_reported = -d_probabilities[counts.first_cell[cohort], STAYS]
            rate, reporting_rate = rates[layer + fate, period, age], reporting[fate, group, period]
            d_exposure += d_reported * rate * reporting_rate
            d_product = d_reported * at_large[leg] * mean * scale
            d_rates[layer + fate, period, age] += d_product * reporting_rate
            d_reporting[fate, group, period] += d_product * rate
        d_at_large[leg] = d_exposure * mean * scale
        d_total = d_exposure * at_large[leg] * mean_survival_slope(total) * scale
        if legs.following[leg] != NO_LEG:
            d_carried = d_at_large[legs.following[leg]] * exp(-total)
            d_at_large[leg] += d_carried
            d_total = d_total - d_carried * at_large[leg]
        for fate in range(FATES):
            d_rates[layer + fate, period, age] += legs.fishing_share[leg] * d_total
        d_rates[NATURAL, period, age] += legs.natural_share[leg] * d_total
        if rates.shape[0] > UNSEEN_FISHING:
            d_rates[UNSEEN_FISHING, period, age] += legs.fishing_share[leg] * d_total
