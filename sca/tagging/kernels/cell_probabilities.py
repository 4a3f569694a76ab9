"""The cell probabilities of tag-return and telemetry models, from rates by period and age.

A cohort is the fish of one group released in one period at one age, and a cell is a cohort in one later period. For
fish released at the start of period i, the chance that a tag is reported with fate x in period j is

    initial survival × retention × reporting × survival to j × H_x / Z × (1 − exp(−Z))

H_x is F times selectivity for that fate (harvested, or caught and released), Z is both H plus M, and survival to j is
the product of exp(−Z) over the periods from i to j − 1.

The work has two stages. The first turns rates into `chances`: for a tag at large at the start of a period, the chance
of each fate in that period and of still being at large after it. The second follows each cohort through those chances.
Nothing here knows where the rates come from, so the catch-at-age model can supply its own.

Each `_adjoint` kernel runs its namesake backwards: `d_x` is the derivative of the objective with respect to `x`.
"""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Ints, Value, Values2, Values3, exp, kernel
from sca.tagging.kernels.multinomial import FATES, Counts

# Chances are indexed as `chances[LAYERS * phase + layer, period, age]`. The first two layers are the fates of a tag, or
# of a tracked fish. The third is the chance of still being at large, and unseen, when the period ends.
HARVESTED, RELEASED, CARRIED_ON = 0, 1, 2
FOUND_ALIVE, FOUND_DEAD = 0, 1
LAYERS = 3
# The phases of a cohort: its period of release, later periods before it has mixed with untagged fish, and all the rest.
FIRST, UNMIXED, MIXED = 0, 1, 2
PHASES = 3
# `probabilities[cell]` holds the two fates, then the chance of being at large as the period starts.
AT_LARGE = 2
# Below this Z, 1 - exp(-Z) loses digits to cancellation, so its Taylor series is used.
SERIES_BELOW = 0.05


class Cohorts(NamedTuple):
    """The cohorts and their cells, as the kernels read them."""

    counts: Counts
    group: Ints  # by cohort
    period: Ints  # by cell, like the next three
    age: Ints
    phase: Ints
    retained: Floats  # initial survival × retention: the share that survived tagging and still carries the tag
    fishing_share: Floats  # by age, the share of the first period's F that comes after release
    natural_share: Floats  # likewise for M
    non_mixing: int  # the number of periods, from release, in which fish have fishing rates of their own
    pulse: int  # 1 if all fishing comes at the start of a period, before any natural deaths


def work_shapes(cohorts: Cohorts, periods: int, ages: int) -> tuple[tuple[int, int, int], tuple[int, int]]:
    """The shapes of `chances` and `probabilities`."""
    return (LAYERS * PHASES, periods, ages), (len(cohorts.period), FATES + 1)


@kernel
def mean_survival(z: Value) -> Value:
    """The mean survival over a period with total hazard Z: (1 - exp(-Z)) / Z, which is 1 at Z = 0."""
    if z.real > SERIES_BELOW:
        return (1.0 - exp(-z)) / z
    total = 1.0
    for order in range(10, 1, -1):
        total = 1.0 - z * total / order
    return total


@kernel
def mean_survival_slope(z: Value) -> Value:
    """The derivative of `mean_survival`: (exp(-Z) - mean survival) / Z, which is -1/2 at Z = 0."""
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
    """Fill one phase's chances by Baranov's equation, with Z = H_harvest + H_release + M.

    The chance of fate x is H_x / Z × (1 - exp(-Z)), and that of staying at large is exp(-Z). With pulse fishing, M does
    not compete with fishing, so it is left out of the Z of the fates.
    """
    for period in range(chances.shape[1]):
        for age in range(chances.shape[2]):
            fishing_share = cohorts.fishing_share[age] if phase == FIRST else 1.0
            natural_share = cohorts.natural_share[age] if phase == FIRST else 1.0
            h_harvest = fishing_share * harvest[period, age]
            h_release = fishing_share * release[period, age]
            z = h_harvest + h_release + natural_share * natural[period, age]
            competing = h_harvest + h_release if cohorts.pulse else z
            exposure = mean_survival(competing)
            chances[LAYERS * phase + HARVESTED, period, age] = h_harvest * exposure
            chances[LAYERS * phase + RELEASED, period, age] = h_release * exposure
            chances[LAYERS * phase + CARRIED_ON, period, age] = exp(-z)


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
            h_harvest = fishing_share * harvest[period, age]
            h_release = fishing_share * release[period, age]
            z = h_harvest + h_release + natural_share * natural[period, age]
            competing = h_harvest + h_release if cohorts.pulse else z
            d_harvested = d_chances[LAYERS * phase + HARVESTED, period, age]
            d_released = d_chances[LAYERS * phase + RELEASED, period, age]
            d_competing = (d_harvested * h_harvest + d_released * h_release) * mean_survival_slope(competing)
            d_z = -d_chances[LAYERS * phase + CARRIED_ON, period, age] * exp(-z)
            exposure = mean_survival(competing)
            d_harvest[period, age] += fishing_share * (d_harvested * exposure + d_competing + d_z)
            d_release[period, age] += fishing_share * (d_released * exposure + d_competing + d_z)
            if cohorts.pulse:
                d_natural[period, age] += natural_share * d_z
            else:
                d_natural[period, age] += natural_share * (d_z + d_competing)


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
    """Fill the chances of every phase that some cell is in.

    Rates are for a whole period, by period and age. `new_harvest` and `new_release` act before the fish have mixed.
    """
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
    """Fill the chances of a tracked fish in the interval before a search, with Z = F + M.

    It is alive with chance exp(-Z), and has died naturally with chance M / Z × (1 - exp(-Z)). It stays at large if it
    is alive and missed: exp(-Z) × (1 - detection). Telemetry has one phase, age and group, each with the index 0.
    """
    for period in range(chances.shape[1]):
        z = harvest[period, 0] + natural[period, 0]
        survival = exp(-z)
        chances[FOUND_ALIVE, period, 0] = survival
        chances[FOUND_DEAD, period, 0] = natural[period, 0] * mean_survival(z)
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
        z = harvest[period, 0] + natural[period, 0]
        survival = exp(-z)
        d_dead = d_chances[FOUND_DEAD, period, 0]
        d_missed = d_chances[CARRIED_ON, period, 0]
        d_survival = d_chances[FOUND_ALIVE, period, 0] + d_missed * (1.0 - detection[0, period])
        d_z = d_dead * natural[period, 0] * mean_survival_slope(z) - d_survival * survival
        d_harvest[period, 0] += d_z
        d_natural[period, 0] += d_z + d_dead * mean_survival(z)
        d_detection[0, period] -= d_missed * survival


@kernel
def cell_probabilities(cohorts: Cohorts, chances: Values3, reporting: Values3, probabilities: Values2) -> None:
    """Follow each cohort through its cells: P = survival to the cell × retained × reporting × chance of the fate.

    `reporting` is by fate, group and period; for telemetry it is the chance of detection. An unused cell gets 0.
    """
    counts = cohorts.counts
    for cohort in range(len(counts.released)):
        survival_to_cell, group = 1.0, cohorts.group[cohort]
        for cell in range(counts.first_cell[cohort], counts.first_cell[cohort + 1]):
            layer, period, age = LAYERS * cohorts.phase[cell], cohorts.period[cell], cohorts.age[cell]
            probabilities[cell, AT_LARGE] = survival_to_cell
            for fate in range(FATES):
                share_seen = counts.used[cell, fate] * cohorts.retained[cell] * reporting[fate, group, period]
                probabilities[cell, fate] = survival_to_cell * share_seen * chances[layer + fate, period, age]
            survival_to_cell = survival_to_cell * chances[layer + CARRIED_ON, period, age]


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
        d_survival, group = 0.0, cohorts.group[cohort]
        for cell in range(counts.first_cell[cohort + 1] - 1, counts.first_cell[cohort] - 1, -1):
            layer, period, age = LAYERS * cohorts.phase[cell], cohorts.period[cell], cohorts.age[cell]
            survival_to_cell = probabilities[cell, AT_LARGE]
            d_chances[layer + CARRIED_ON, period, age] += d_survival * survival_to_cell
            d_survival = d_survival * chances[layer + CARRIED_ON, period, age]
            for fate in range(FATES):
                if counts.used[cell, fate]:
                    d_product = d_probabilities[cell, fate] * cohorts.retained[cell]
                    chance, reported = chances[layer + fate, period, age], reporting[fate, group, period]
                    d_chances[layer + fate, period, age] += d_product * survival_to_cell * reported
                    d_reporting[fate, group, period] += d_product * survival_to_cell * chance
                    d_survival += d_product * reported * chance
