"""Minimise within box bounds: limited-memory BFGS steps, preconditioned by an exact Hessian renewed now and then.

With f the objective, g its gradient and H its Hessian, each step from x is made in four parts.

1. A parameter on a bound, with a gradient that pushes it outwards, is pinned: it is left out of the step and stays
   exactly on the bound. The others are moving.
2. The direction is d = -B^-1 g. B starts as the exact H of the moving parameters, with its diagonal raised until it is
   positive definite, and is corrected by the BFGS (Broyden-Fletcher-Goldfarb-Shanno) update for each recent step.
3. The step is s = P(x + t d) - x, where P clips to the bounds. The length t starts at 1 or less, and is shortened
   until f(x + s) - f(x) <= 1e-4 g's, which is Armijo's condition.
4. The step s and the change y in the gradient are stored for the updates, if s'y > 0.

A Hessian costs as much as dozens of gradients, so each is used for many steps.

References
----------
Nocedal and Wright (2006), Numerical Optimization, 2nd edition, chapters 3 and 7. Springer.
"""

from typing import NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Floats2, Ints, copy, fill, kernel, sqrt
from sca.estimation.linear_algebra import Lapack, factorise, lapack, solve
from sca.estimation.sweeps import GRADIENT, OBJECTIVE, Binding, differentiate, evaluate

MEMORY = 20  # how many recent steps correct the Hessian
LONGEST_STEP = 2.0  # in any one parameter, on its scale of estimation
MOST_BACKTRACKS = 30
SUFFICIENT_DECREASE = 1e-4  # the share of the fall predicted by the gradient that a step must achieve
# Changes in the objective below this share of it are rounding error; the slope must then decide.
ROUNDING = 1e-12
MOST_DAMPING = 1e14
HUGE = 1e300  # `abs(value) < HUGE` is false for both infinity and NaN
# A kernel can change only the contents of arrays, so single numbers have places in `status` and `counts`.
VALUE, MAX_GRADIENT, DAMPING = range(3)
GRADIENTS, HESSIANS, STORED, MOVING = range(4)


class OptimiserState(NamedTuple):
    """The optimiser's working memory. Vectors run over the free parameters unless they say otherwise."""

    x: Floats
    gradient: Floats
    lower: Floats
    upper: Floats
    rows: Ints  # the parameters to estimate; the others stay where they are
    trial: Floats  # x + s
    trial_gradient: Floats
    direction: Floats
    scratch: Floats
    moving: Ints  # those of `rows` that the factor covers
    pinned: Ints  # 1 for a parameter that is pressed against a bound
    hessian: Floats2
    factor: Floats2  # the Cholesky factor of the damped Hessian of the moving parameters
    # By stored step, the newest overwriting the oldest:
    steps: Floats2  # s
    gradient_changes: Floats2  # y
    curvatures: Floats  # s'y
    alphas: Floats  # the coefficients of the two-loop recursion
    status: Floats  # the objective, the largest gradient of a moving parameter, and the damping
    counts: Ints  # of gradients and Hessians computed, steps stored and parameters moving
    routines: Lapack


def new_search(x: np.ndarray, lower: np.ndarray, upper: np.ndarray, rows: np.ndarray) -> OptimiserState:
    n = len(x)
    return OptimiserState(
        x=np.clip(x, lower, upper),
        gradient=np.zeros(n),
        lower=lower,
        upper=upper,
        rows=rows,
        trial=np.zeros(n),
        trial_gradient=np.zeros(n),
        direction=np.zeros(n),
        scratch=np.zeros(n),
        moving=np.zeros(n, np.int64),
        pinned=np.zeros(n, np.int64),
        hessian=np.zeros((n, n)),
        factor=np.empty((n, n)),
        steps=np.zeros((MEMORY, n)),
        gradient_changes=np.zeros((MEMORY, n)),
        curvatures=np.zeros(MEMORY),
        alphas=np.zeros(MEMORY),
        status=np.zeros(3),
        counts=np.zeros(4, np.int64),
        routines=lapack(),
    )


@kernel
def dot(a: Floats, b: Floats) -> float:
    # The compiler may not reorder the terms of one sum. Four separate sums can run side by side.
    sum_0 = sum_1 = sum_2 = sum_3 = 0.0
    blocks = len(a) // 4
    for block in range(blocks):
        i = 4 * block
        sum_0 += a[i] * b[i]
        sum_1 += a[i + 1] * b[i + 1]
        sum_2 += a[i + 2] * b[i + 2]
        sum_3 += a[i + 3] * b[i + 3]
    for i in range(4 * blocks, len(a)):
        sum_0 += a[i] * b[i]
    return (sum_0 + sum_1) + (sum_2 + sum_3)


@kernel
def add_multiple(target: Floats, multiple: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += multiple * source[i]


@kernel
def pin_at_bounds(search: OptimiserState) -> bool:
    """Mark the parameters pressed against a bound, note the largest other gradient, and say if the marks changed."""
    changed, largest = False, 0.0
    for row in range(len(search.rows)):
        i = search.rows[row]
        x, slope = search.x[i], search.gradient[i]
        pressed_down = x <= search.lower[i] and slope >= 0.0
        pressed_up = x >= search.upper[i] and slope <= 0.0
        pinned = 1 if pressed_down or pressed_up else 0
        if pinned != search.pinned[i]:
            changed = True
        search.pinned[i] = pinned
        if not pinned:
            largest = max(largest, abs(slope))
    search.status[MAX_GRADIENT] = largest
    return changed


@kernel
def precondition(search: OptimiserState, ridge: float) -> bool:
    """Factorise the Hessian of the moving parameters, with its diagonal raised until it is positive definite.

    H_ii becomes H_ii + (1 + 0.01 |H_ii|) damping + ridge, and the damping grows fourfold after each failure.
    """
    size = 0
    for row in range(len(search.rows)):
        if not search.pinned[search.rows[row]]:
            search.moving[size] = search.rows[row]
            size += 1
    search.counts[MOVING] = size
    while search.status[DAMPING] < MOST_DAMPING:
        for row in range(size):
            source, target = search.hessian[search.moving[row]], search.factor[row]
            for column in range(row + 1):
                target[column] = source[search.moving[column]]
            target[row] += (1.0 + 0.01 * abs(target[row])) * search.status[DAMPING] + ridge
        if factorise(search.routines, search.factor, size):
            return True
        search.status[DAMPING] = max(4.0 * search.status[DAMPING], ridge, 1e-12)
    return False


@kernel
def apply_inverse(search: OptimiserState, vector: Floats) -> None:
    """Multiply the moving parameters' part of `vector` by the inverse of the damped Hessian, and zero the rest."""
    for row in range(search.counts[MOVING]):
        search.scratch[row] = vector[search.moving[row]]
    solve(search.routines, search.factor, search.scratch)
    fill(vector, 0.0)
    for row in range(search.counts[MOVING]):
        vector[search.moving[row]] = search.scratch[row]


@kernel
def choose_direction(search: OptimiserState) -> None:
    """d = -B^-1 g, by the two-loop recursion of Nocedal (1980) over the stored steps s and gradient changes y."""
    direction, stored = search.direction, search.counts[STORED]
    fill(direction, 0.0)
    for row in range(search.counts[MOVING]):
        direction[search.moving[row]] = -search.gradient[search.moving[row]]
    oldest = max(0, stored - MEMORY)
    # From the newest step to the oldest:  alpha = s'd / s'y,  and then  d -= alpha y.
    for number in range(stored - 1, oldest - 1, -1):
        pair = number % MEMORY
        search.alphas[pair] = dot(search.steps[pair], direction) / search.curvatures[pair]
        add_multiple(direction, -search.alphas[pair], search.gradient_changes[pair])
    apply_inverse(search, direction)
    # From the oldest step to the newest:  beta = y'd / s'y,  and then  d += (alpha - beta) s.
    for number in range(oldest, stored):
        pair = number % MEMORY
        beta = dot(search.gradient_changes[pair], direction) / search.curvatures[pair]
        add_multiple(direction, search.alphas[pair] - beta, search.steps[pair])
    for i in range(len(direction)):
        if search.pinned[i]:
            direction[i] = 0.0


@kernel
def accept_trial(search: OptimiserState, objective: float) -> None:
    """Move to the trial point. Store the step s and the change in gradient y, if s'y shows positive curvature."""
    step, change = search.direction, search.scratch  # Neither array is needed again before the next step.
    fill(change, 0.0)
    for row in range(search.counts[MOVING]):
        i = search.moving[row]
        change[i] = search.trial_gradient[i] - search.gradient[i]
    for i in range(len(step)):
        step[i] = search.trial[i] - search.x[i]
    curvature = dot(step, change)
    if curvature > 1e-10 * sqrt(dot(step, step) * dot(change, change)):
        pair = search.counts[STORED] % MEMORY
        copy(step, search.steps[pair])
        copy(change, search.gradient_changes[pair])
        search.curvatures[pair] = curvature
        search.counts[STORED] += 1
    copy(search.trial, search.x)
    copy(search.trial_gradient, search.gradient)
    search.status[VALUE] = objective


@kernel
def lowest_allowed(search: OptimiserState, i: int) -> float:
    """How far one step may lower a parameter: one that cannot be negative goes at most 90% of the way to its bound.

    Likelihoods often soar as a positive quantity nears 0 and then go flat, so that a leap to the bound would stick.
    """
    room = search.x[i] - search.lower[i]
    if search.lower[i] >= 0.0 and room > 1e-6:
        return search.lower[i] + 0.1 * room
    return search.lower[i]


@kernel
def step_lengths(search: OptimiserState) -> tuple[float, float]:
    """The first length t to try along the direction, and the length at which a parameter first reaches a bound."""
    longest_move, to_first_bound = 0.0, HUGE
    for i in range(len(search.x)):
        move = search.direction[i]
        if move != 0.0:
            bound = search.upper[i] if move > 0.0 else lowest_allowed(search, i)
            room = bound - search.x[i]
            if room != 0.0:
                longest_move = max(longest_move, abs(move))
                # A trace more than the room, so that rounding cannot leave the parameter short of its bound.
                to_first_bound = min(to_first_bound, room / move * (1.0 + 1e-12))
    return min(1.0, LONGEST_STEP / longest_move), to_first_bound


@kernel
def slope_along_step(search: OptimiserState, gradient: Floats) -> float:
    """g's, for the step s to the trial point."""
    slope = 0.0
    for i in range(len(search.x)):
        slope += gradient[i] * (search.trial[i] - search.x[i])
    return slope


@kernel
def is_acceptable(objective: float, rise: float, first_slope: float, final_slope: float) -> bool:
    """Armijo's condition or, where rounding hides the change, that the step did not climb far up the other side."""
    is_finite = abs(objective) + abs(final_slope) < HUGE
    fell_enough = rise <= SUFFICIENT_DECREASE * first_slope
    is_level = rise <= ROUNDING * (100.0 + abs(objective)) and final_slope <= -0.9 * first_slope
    return is_finite and (fell_enough or is_level)


@kernel
def shortening(rise: float, first_slope: float) -> float:
    """The share of a rejected step to try next: the minimum of a parabola along it, kept between 0.1 and 0.5."""
    parabola_minimum = -0.5 * first_slope / (rise - first_slope)
    if parabola_minimum > 0.1:
        return min(parabola_minimum, 0.5)
    return 0.1  # also if the objective was NaN


@kernel
def take_step(binding: Binding, search: OptimiserState) -> bool:
    """Backtrack along the direction, clipped to the bounds, until the objective falls. False if it never does."""
    length, to_first_bound = step_lengths(search)
    for _ in range(MOST_BACKTRACKS):
        for i in range(len(search.x)):
            unclipped = search.x[i] + length * search.direction[i]
            search.trial[i] = min(max(unclipped, lowest_allowed(search, i)), search.upper[i])
        first_slope = slope_along_step(search, search.gradient)
        shorter = 0.5 * length
        # Clipping can turn a long step uphill, and such a step is not worth evaluating.
        if first_slope < 0.0:
            objective = evaluate(binding, search.trial, OBJECTIVE + GRADIENT, search.trial_gradient)
            search.counts[GRADIENTS] += 1
            rise = objective - search.status[VALUE]
            if is_acceptable(objective, rise, first_slope, slope_along_step(search, search.trial_gradient)):
                accept_trial(search, objective)
                return True
            shorter = length * shortening(rise, first_slope)
        # Land on a bound rather than creep towards it.
        length = to_first_bound if shorter < to_first_bound < length else shorter
    return False


@kernel
def improve(binding: Binding, search: OptimiserState, tolerance: float) -> float:
    """Take steps from one fresh Hessian, until no gradient exceeds `tolerance`. Returns how many were taken."""
    if search.counts[GRADIENTS] == 0:
        search.status[VALUE] = evaluate(binding, search.x, OBJECTIVE + GRADIENT, search.gradient)
        search.counts[GRADIENTS] = 1
    pin_at_bounds(search)
    if search.status[MAX_GRADIENT] <= tolerance or not abs(search.status[VALUE]) < HUGE:
        return 0.0
    unused_jacobian = search.hessian  # Without REPORT in the task, nothing is written to it.
    differentiate(binding, search.x, GRADIENT, search.rows, search.hessian, unused_jacobian, 0)
    search.counts[HESSIANS] += 1
    # The ridge keeps steps along flat directions short, and vanishes at the optimum.
    ridge = min(0.1 * search.status[MAX_GRADIENT], 10.0)
    search.status[DAMPING] *= 0.01
    search.counts[STORED] = 0
    # A Hessian costs more with more parameters, and so is used for more steps.
    most_steps = 10 + len(search.rows) // 8
    needs_factor, taken = True, 0
    while taken < most_steps and search.status[MAX_GRADIENT] > tolerance:
        if needs_factor and not precondition(search, ridge):
            break
        choose_direction(search)
        if not take_step(binding, search):
            break
        taken += 1
        needs_factor = pin_at_bounds(search)
    return float(taken)
