"""A curve of free log values, divided by its top, so that F or q is that of fully selected fish in every block.

The largest value itself has a kink where two ages tie, and an optimum often lies on it. So the top is a mean of the log
values that gives nearly all its weight to the highest. It equals the largest where the highest ages tie or one stands
clear, and is about 1% below it where several are nearly tied.
"""

from sca.compiler.kernels import Floats, Ints, Value, Values, exp, kernel, log

# An age that is 10% below the highest has 0.5% of its weight.
SHARPNESS = 50.0


@kernel
def _log_top(parameters: Values, slots: Ints, counted: Floats, n_ages: int) -> tuple[Value, Value]:
    """The log of the top, T = sum(w x) over the counted ages. Returns T and log W.

    Here x is log selectivity, w = exp(SHARPNESS x) / W, and W makes the weights w sum to 1.
    """
    # The highest x is taken out of each exponent, so that none overflows.
    highest = -1e300
    for age in range(n_ages):
        if counted[age] > 0.0 and parameters[slots[age]].real > highest:
            highest = parameters[slots[age]].real
    weighted_sum = sum_of_weights = 0.0 * parameters[slots[0]]
    for age in range(n_ages):
        if counted[age] > 0.0:
            weight = exp(SHARPNESS * (parameters[slots[age]] - highest))
            weighted_sum += weight * parameters[slots[age]]
            sum_of_weights += weight
    return weighted_sum / sum_of_weights, SHARPNESS * highest + log(sum_of_weights)


@kernel
def curve(parameters: Values, slots: Ints, counted: Floats, selectivity: Values) -> None:
    log_top = _log_top(parameters, slots, counted, len(selectivity))[0]
    for age in range(len(selectivity)):
        selectivity[age] = exp(parameters[slots[age]] - log_top)


@kernel
def adjoint(
    parameters: Values, slots: Ints, counted: Floats, selectivity: Values, d_selectivity: Values, d_parameters: Values
) -> None:
    # dT / dx = w (1 + SHARPNESS (x - T))
    log_top, log_weights = _log_top(parameters, slots, counted, len(selectivity))
    d_log_top = 0.0 * log_top
    for age in range(len(selectivity)):
        d_parameters[slots[age]] += d_selectivity[age] * selectivity[age]
        d_log_top -= d_selectivity[age] * selectivity[age]
    for age in range(len(selectivity)):
        if counted[age] > 0.0:
            weight = exp(SHARPNESS * parameters[slots[age]] - log_weights)
            d_parameters[slots[age]] += d_log_top * weight * (1.0 + SHARPNESS * (parameters[slots[age]] - log_top))
