"""Cell probabilities for fish with release dates, which enter part of the way through a period.

A leg is a stretch of time within one cell, over which some of a cohort's fish meet constant hazards. Fish released at
different times take different legs at first, and then join on one leg for each later period. On a leg,

    Z = fishing_share × (H_harvest + H_release + U) + natural_share × M + shedding

where H_x is the period's F times selectivity for fate x, U is fishing that returns no tags, and the shares are the
parts of the period's rates that fall within the leg. A tag at large on the leg is reported with fate x with chance

    initial survival × reporting × fishing_share × H_x / Z × (1 − exp(−Z))

and the chance that it goes on to the next leg is exp(−Z). A cell's probability is the sum over its legs.

Fish that were reported soon after release may have been left out of the data (`drop_within_days`). The cohort then
consists of the other fish, so its probabilities are divided by 1 minus the chance of such an early report.
"""

from typing import NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Ints, Value, Values, Values2, Values3, exp, fill, kernel
from sca.tagging.kernels.cell_probabilities import Cohorts, mean_survival, mean_survival_slope
from sca.tagging.kernels.multinomial import FATES

# Rates are indexed as `rates[layer, period, age]`. A release layer directly follows its harvest layer, so that adding
# a fate to the harvest layer finds that fate's rate. Only a stock, in which some fleets return no tags, has the last.
HARVEST, RELEASE, NATURAL, NEW_HARVEST, NEW_RELEASE, UNSEEN_FISHING = range(6)
# After the two fates, `probabilities[a cohort's first cell]` holds the chance that a fish stays in the data.
STAYS = FATES
NO_LEG = -1


class Legs(NamedTuple):
    """The legs of all cohorts, each listed before the leg that it leads to. There are none without release dates."""

    cohort: Ints
    cell: Ints
    following: Ints  # the leg that the survivors take next, or NO_LEG
    entering: Floats  # the share of the cohort that is released at the start of the leg
    fishing_share: Floats  # of the period's rates
    natural_share: Floats
    shedding: Floats  # minus the log of retention over the leg
    harvest_layer: Ints  # HARVEST, or NEW_HARVEST before the fish have mixed
    dropped: Ints  # 1 if the fish reported on this leg were left out of the data


def no_legs() -> Legs:
    """The legs of a study whose fish are at large from the start of their period."""
    integers, floats = np.zeros(0, np.int64), np.zeros(0)
    return Legs(integers, integers, integers, floats, floats, floats, floats, integers, integers)


@kernel
def _total_hazard(cohorts: Cohorts, legs: Legs, leg: int, rates: Values3) -> Value:
    """Z on one leg."""
    cell, layer = legs.cell[leg], legs.harvest_layer[leg]
    period, age = cohorts.period[cell], cohorts.age[cell]
    fishing = rates[layer, period, age] + rates[layer + 1, period, age]
    if rates.shape[0] > UNSEEN_FISHING:
        fishing = fishing + rates[UNSEEN_FISHING, period, age]
    natural = rates[NATURAL, period, age]
    return legs.fishing_share[leg] * fishing + legs.natural_share[leg] * natural + legs.shedding[leg]


@kernel
def dated_probabilities(
    cohorts: Cohorts, legs: Legs, rates: Values3, reporting: Values3, at_large: Values, probabilities: Values2
) -> None:
    """Add up each cell's probabilities over its legs, by the equations at the top of this file.

    `reporting` is by fate, group and period. `at_large` receives the share of its cohort that starts each leg.
    """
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
        z = _total_hazard(cohorts, legs, leg, rates)
        exposure = at_large[leg] * mean_survival(z) * (cohorts.retained[cell] * legs.fishing_share[leg])
        for fate in range(FATES):
            reported = exposure * rates[legs.harvest_layer[leg] + fate, period, age] * reporting[fate, group, period]
            if legs.dropped[leg]:
                probabilities[counts.first_cell[cohort], STAYS] -= reported
            elif counts.used[cell, fate]:
                probabilities[cell, fate] += reported
        if legs.following[leg] != NO_LEG:
            at_large[legs.following[leg]] += at_large[leg] * exp(-z)
    # Condition each cohort on not having been left out for an early report.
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
    """`dated_probabilities` run backwards: first the conditioning, and then the legs from last to first."""
    counts = cohorts.counts
    for cohort in range(len(counts.released)):
        first_cell = counts.first_cell[cohort]
        for cell in range(first_cell, counts.first_cell[cohort + 1]):
            for fate in range(FATES):
                d_probabilities[cell, fate] = d_probabilities[cell, fate] / probabilities[first_cell, STAYS]
                d_probabilities[first_cell, STAYS] -= d_probabilities[cell, fate] * probabilities[cell, fate]
    for leg in range(len(legs.cell) - 1, -1, -1):
        cell, cohort, layer = legs.cell[leg], legs.cohort[leg], legs.harvest_layer[leg]
        period, age, group = cohorts.period[cell], cohorts.age[cell], cohorts.group[cohort]
        z = _total_hazard(cohorts, legs, leg, rates)
        scale = cohorts.retained[cell] * legs.fishing_share[leg]
        mean = mean_survival(z)
        d_exposure = 0.0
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
        d_z = d_exposure * at_large[leg] * mean_survival_slope(z) * scale
        if legs.following[leg] != NO_LEG:
            d_carried = d_at_large[legs.following[leg]] * exp(-z)
            d_at_large[leg] += d_carried
            d_z = d_z - d_carried * at_large[leg]
        for fate in range(FATES):
            d_rates[layer + fate, period, age] += legs.fishing_share[leg] * d_z
        d_rates[NATURAL, period, age] += legs.natural_share[leg] * d_z
        if rates.shape[0] > UNSEEN_FISHING:
            d_rates[UNSEEN_FISHING, period, age] += legs.fishing_share[leg] * d_z
