"""Everything the model computes, and the known quantities that several stages share."""

from typing import NamedTuple

from sca.compiler.kernels import Floats2, Ints, Values, Values2


class State(NamedTuple):
    parameters: Values
    selectivity: Values2  # curve by age
    f_multiplier: Values2  # fleet by year
    fishing: Values2  # year by age, as are the next five: F of all fleets
    mortality: Values2  # Z
    survival: Values2  # exp(-Z)
    mean_alive: Values2  # the year's mean numbers for each fish alive at its start: (1 - exp(-Z)) / Z
    spawning: Values2  # spawning output for each fish alive at the start of the year
    numbers: Values2
    ssb: Values
    parents: Values  # the spawning biomass behind each year's recruits
    expected_recruits: Values
    stock_recruit: Values  # at the places named in `recruitment`
    log_decline: Values  # equilibrium numbers at age for one recruit, under the first year's mortality
    predicted: Values2  # sample by age
    available: Values2  # index sample by age: the share still alive when it is taken
    totals: Values  # the prediction of each lognormal observation
    proportions: Values2  # composition by age bin
    composition_sums: Values
    per_recruit: Values2  # working room
    likelihood: Values  # each component's negative log likelihood, unweighted
    reported: Values2  # series by year


class BiologyData(NamedTuple):
    """Arrays are year by age, and run past the plus group to the oldest age."""

    natural_mortality: Floats2
    fecundity: Floats2
    f_before_spawning: Floats2
    m_before_spawning: Floats2
    as_last_year: Ints  # 1 where all four equal the year before
    m_multiplier: int  # slot
