"""The cell probabilities of every tag-return and telemetry model, from rates by period and age.

There are two stages. The first turns rates into `chances`: for a tag at large at the start of a period, the chance
of each fate in it and of still being at large after it. The second follows each cohort through those chances.
Nothing here knows where the rates come from, so the catch-at-age model can supply its own.
"""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Ints, Value, Values2, Values3, exp, kernel
from sca.tagging.multinomial import FATES, Counts

# `chances[LAYERS * phase + layer, period, age]`. The first two layers are the fates.
HARVESTED, RELEASED, CARRIED_ON = 0, 1, 2
FOUND_ALIVE, FOUND_DEAD = 0, 1
LAYERS = 3
# The period of release; later periods before the fish have mixed; all after that.
FIRST, UNMIXED, MIXED = 0, 1, 2
PHASES = 3
# `probabilities[cell]` holds the two fates, then the chance of being at large as the period starts.
AT_LARGE = 2
SERIES_BELOW = 0.05


class Cohorts(NamedTuple):
    counts: Counts
    group: Ints  # by cohort
    period: Ints  # by cell, like the next three
    age: Ints
    phase: Ints
    retained: Floats  # survived tagging and still carries the tag
    fishing_share: Floats  # of the first period, by age
    natural_share: Floats
    non_mixing: int
    pulse: int


def work_shapes(cohorts: Cohorts, periods: int, ages: int) -> tuple[tuple[int, int, int], tuple[int, int]]:
    """The shapes of `chances` and `probabilities`."""
    return (LAYERS * PHASES, periods, ages), (len(cohorts.period), FATES + 1)


@kernel
def mean_survival(z: Value) -> Value:
    """(1 - exp(-z)) / z, which is 1 at 0."""
    if z.real > SERIES_BELOW:
        return (1.0 - exp(-z)) / z
    total = 1.0
    for order in range(10, 1, -1):
        total = 1.0 - z * total / order
    return total


@kernel
def mean_survival_slope(z: Value) -> Value:
    if z.real > SERIES_BELOW:
        return (exp(-z) - mean_survival(z)) / z
    total = 1.0
    for order in range(10, 1, -1):
        total = 1.0 - z * total * (order / ((order - 1.0) * (order + 1.0)))
    return -0.5 * total


@kernel
def phase_chances(
    cohorts: Cohorts, phase: int, harvest: Values2, release: Values2, natural: Values2, chances: Values3
) -> None:
    for period in range(chances.shape[1]):
        for age in range(chances.shape[2]):
            fishing_share = cohorts.fishing_share[age] if phase == FIRST else 1.0
            natural_share = cohorts.natural_share[age] if phase == FIRST else 1.0
            kept, let_go = fishing_share * harvest[period, age], fishing_share * release[period, age]
            total = kept + let_go + natural_share * natural[period, age]
            exposure = mean_survival(kept + let_go if cohorts.pulse else total)
            chances[LAYERS * phase + HARVESTED, period, age] = kept * exposure
            chances[LAYERS * phase + RELEASED, period, age] = let_go * exposure
            chances[LAYERS * phase + CARRIED_ON, period, age] = exp(-total)


@kernel
def phase_chances_adjoint(
    cohorts: Cohorts,
    phase: int,
    harvest: Values2,
    release: Values2,
    natural: Values2,
    d_chances: Values3,
    d_harvest: Values2,
    d_release: Values2,
    d_natural: Values2,
) -> None:
    for period in range(d_chances.shape[1]):
        for age in range(d_chances.shape[2]):
            fishing_share = cohorts.fishing_share[age] if phase == FIRST else 1.0
            natural_share = cohorts.natural_share[age] if phase == FIRST else 1.0
            kept, let_go = fishing_share * harvest[period, age], fishing_share * release[period, age]
            total = kept + let_go + natural_share * natural[period, age]
            competing = kept + let_go if cohorts.pulse else total
            d_kept = d_chances[LAYERS * phase + HARVESTED, period, age]
            d_let_go = d_chances[LAYERS * phase + RELEASED, period, age]
            d_competing = (d_kept * kept + d_let_go * let_go) * mean_survival_slope(competing)
            d_total = -d_chances[LAYERS * phase + CARRIED_ON, period, age] * exp(-total)
            exposure = mean_survival(competing)
            d_harvest[period, age] += fishing_share * (d_kept * exposure + d_competing + d_total)
            d_release[period, age] += fishing_share * (d_let_go * exposure + d_competing + d_total)
            d_natural[period, age] += natural_share * (d_total if cohorts.pulse else d_total + d_competing)


@kernel
def tag_chances(
    cohorts: Cohorts,
    harvest: Values2,
    release: Values2,
    natural: Values2,
    new_harvest: Values2,
    new_release: Values2,
    chances: Values3,
) -> None:
    """Rates are per period, by period and age. The `new` ones act on fish that have not yet mixed."""
    for phase in range(PHASES):
        if phase != MIXED and phase < cohorts.non_mixing:
            phase_chances(cohorts, phase, new_harvest, new_release, natural, chances)
        elif phase != UNMIXED:
            phase_chances(cohorts, phase, harvest, release, natural, chances)


@kernel
def tag_chances_adjoint(
    cohorts: Cohorts,
    harvest: Values2,
    release: Values2,
    natural: Values2,
    new_harvest: Values2,
    new_release: Values2,
    d_chances: Values3,
    d_harvest: Values2,
    d_release: Values2,
    d_natural: Values2,
    d_new_harvest: Values2,
    d_new_release: Values2,
) -> None:
    for phase in range(PHASES):
        if phase != MIXED and phase < cohorts.non_mixing:
            phase_chances_adjoint(
                cohorts, phase, new_harvest, new_release, natural, d_chances, d_new_harvest, d_new_release, d_natural
            )
        elif phase != UNMIXED:
            phase_chances_adjoint(cohorts, phase, harvest, release, natural, d_chances, d_harvest, d_release, d_natural)


@kernel
def telemetry_chances(harvest: Values2, natural: Values2, detection: Values2, chances: Values3) -> None:
    """One phase and one age. A fish carries on while it lives and is missed. `detection` is by group and period."""
    for period in range(chances.shape[1]):
        total = harvest[period, 0] + natural[period, 0]
        survival = exp(-total)
        chances[FOUND_ALIVE, period, 0] = survival
        chances[FOUND_DEAD, period, 0] = natural[period, 0] * mean_survival(total)
        chances[CARRIED_ON, period, 0] = survival * (1.0 - detection[0, period])


@kernel
def telemetry_chances_adjoint(
    harvest: Values2,
    natural: Values2,
    detection: Values2,
    d_chances: Values3,
    d_harvest: Values2,
    d_natural: Values2,
    d_detection: Values2,
) -> None:
    for period in range(d_chances.shape[1]):
        total = harvest[period, 0] + natural[period, 0]
        survival, d_dead, d_missed = exp(-total), d_chances[FOUND_DEAD, period, 0], d_chances[CARRIED_ON, period, 0]
        d_survival = d_chances[FOUND_ALIVE, period, 0] + d_missed * (1.0 - detection[0, period])
        d_total = d_dead * natural[period, 0] * mean_survival_slope(total) - d_survival * survival
        d_harvest[period, 0] += d_total
        d_natural[period, 0] += d_total + d_dead * mean_survival(total)
        d_detection[0, period] -= d_missed * survival


@kernel
def cell_probabilities(cohorts: Cohorts, chances: Values3, reporting: Values3, probabilities: Values2) -> None:
    """`reporting` is by fate, group and period."""
    counts = cohorts.counts
    for cohort in range(len(counts.released)):
        at_large, group = 1.0, cohorts.group[cohort]
        for cell in range(counts.first_cell[cohort], counts.first_cell[cohort + 1]):
            layer, period, age = LAYERS * cohorts.phase[cell], cohorts.period[cell], cohorts.age[cell]
            probabilities[cell, AT_LARGE] = at_large
            for fate in range(FATES):
                seen = counts.used[cell, fate] * cohorts.retained[cell] * reporting[fate, group, period]
                probabilities[cell, fate] = at_large * seen * chances[layer + fate, period, age]
            at_large = at_large * chances[layer + CARRIED_ON, period, age]


@kernel
def cell_probabilities_adjoint(
    cohorts: Cohorts,
    chances: Values3,
    reporting: Values3,
    probabilities: Values2,
    d_probabilities: Values2,
    d_chances: Values3,
    d_reporting: Values3,
) -> None:
    counts = cohorts.counts
    for cohort in range(len(counts.released)):
        d_at_large, group = 0.0, cohorts.group[cohort]
        for cell in range(counts.first_cell[cohort + 1] - 1, counts.first_cell[cohort] - 1, -1):
            layer, period, age = LAYERS * cohorts.phase[cell], cohorts.period[cell], cohorts.age[cell]
            at_large = probabilities[cell, AT_LARGE]
            d_chances[layer + CARRIED_ON, period, age] += d_at_large * at_large
            d_at_large = d_at_large * chances[layer + CARRIED_ON, period, age]
            for fate in range(FATES):
                if counts.used[cell, fate]:
                    d_product = d_probabilities[cell, fate] * cohorts.retained[cell]
                    chance, reported = chances[layer + fate, period, age], reporting[fate, group, period]
                    d_chances[layer + fate, period, age] += d_product * at_large * reported
                    d_reporting[fate, group, period] += d_product * at_large * chance
                    d_at_large += d_product * reported * chance
